//! The engine, through its public API. One binary, because each link is slow.

mod cases;
mod support;
