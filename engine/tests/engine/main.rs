//! The engine, through its public API. One binary, because each link is slow.

mod cases;
mod differential;
mod language;
mod limits;
mod paths;
mod search;
mod solutions;
mod strategies;
mod support;
mod w3c;
mod workloads;
