//! The `starfold` binary, run as a user would. One test binary, because each link is slow.

#[cfg(feature = "cluster")]
mod cluster;
mod commands;
mod s3;
mod search;
mod stopping;
mod support;
