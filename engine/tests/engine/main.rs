//! The engine, through its public API. One binary, because each link is slow.

mod cases;
mod differential;
mod solutions;
mod support;
mod w3c;
