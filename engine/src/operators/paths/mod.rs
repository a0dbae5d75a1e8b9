//! Operators that repeat a step: SPARQL's closures and RDFPath's searches.
//!
//! They share one [`graph`], which runs the step on each new frontier, a cycle for each, and keeps
//! what it finds. So memory grows with the edges reached, never with the paths in the answer. A lone
//! start whose paths are not wanted needs less: see [`sweep`].

mod closure;
mod farthest;
mod graph;
mod search;
mod sweep;
mod tree;

pub(super) use closure::closure;
pub(super) use search::search;
