//! The engine, through its public API. One binary, because each link is slow.

mod cases;
mod differential;
mod language;
mod limits;
mod search;
mod paths;
mod solutions;
mod strategies;
mod support;
mod w3c;
mod workloads;
