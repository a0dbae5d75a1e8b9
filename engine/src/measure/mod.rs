//! Measures every cycle, from the blocks that really pass.

#[cfg(feature = "cluster")]
mod counts;
mod meters;
mod redundancy;
mod report;

pub(crate) use meters::Meters;
pub use report::{Cycle, Cycles, Stats};
