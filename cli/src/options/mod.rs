//! The groups of flags that several commands share.

mod answer;
mod input;
mod limits;
mod source;

pub(crate) use answer::AnswerOptions;
pub(crate) use input::InputOptions;
pub(crate) use limits::Limits;
pub(crate) use source::{QueryOptions, Source};
