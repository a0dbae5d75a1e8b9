//! The harness, at a tiny scale. No test asserts a time.

mod harness;
mod templates;
