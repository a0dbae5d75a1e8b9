//! Measures every cycle, from the blocks that really pass.

mod meters;
mod redundancy;
mod report;

pub(crate) use meters::Meters;
pub use report::{Cycle, Cycles, Stats};
