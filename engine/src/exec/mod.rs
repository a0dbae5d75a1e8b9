//! Runs a plan on DataFusion.
//!
//! ```text
//! Plan ──lower──► ExecutionPlan ──run──► a task per partition ──► the reader
//! ```
//!
//! Exchanges, unions, sorts and merges of partitions are DataFusion's own operators. Each of ours is
//! an async function in [`crate::operators`], which [`physical`] presents to DataFusion.

#[cfg_attr(not(feature = "cluster"), path = "no_cluster.rs")]
mod cluster;
mod execution;
mod lower;
mod memory;
mod physical;
mod pool;
mod run;
mod scratch;
mod spill;
mod task;
mod turns;

pub(crate) use cluster::{Cluster, Session};
#[cfg(feature = "cluster")]
pub use cluster::{Executor, Scheduler};
pub(crate) use execution::{Execution, Scope, Settings};
pub(crate) use memory::{Memory, Reservation};
pub(crate) use run::{Running, Sender, on_engine_thread};
pub(crate) use spill::{Buckets, Spill};
pub(crate) use task::{Input, Task};
pub(crate) use turns::take_turns;
