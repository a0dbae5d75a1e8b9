#![doc = include_str!("../README.md")]

mod api;
mod block;
mod error;
mod exec;
mod expr;
mod measure;
mod operators;
mod output;
mod shown;
mod terms;

pub use api::{
    Answer, Comparison, Explanation, Form, Load, LoadPhase, LoadProgress, Loaded, PlanStep, PredicateInfo,
    Query, Rejected, SegmentBy, Store, StoreInfo, Strategy, Syntax, blocking, read_query,
};
/// The version of Arrow that answers come in.
pub use arrow;
pub use error::{Error, ErrorKind, Position, Result};
pub use measure::{Cycle, Cycles, Stats};
pub use output::{Encoded, Format};
