//! The `starfold` binary, run as a user would. One test binary, because each link is slow.

#[cfg(feature = "cluster")]
mod cluster;
mod commands;
mod export;
mod path;
mod s3;
mod search;
mod serve;
mod stopping;
mod support;
