//! The storage crate, tested through its public API.

mod graphs;
mod round_trip;
mod support;
