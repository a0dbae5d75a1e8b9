//! What stands for the module `cluster` in a build without the feature: types that have no values.

use std::sync::Arc;

use super::lower::{Physical, Timed};
use super::{Execution, Scope};
use crate::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(crate) enum Cluster {}

impl Cluster {
    pub async fn connect(_: &str) -> Result<Self> {
        Err(Error::new(
            ErrorKind::Unsupported,
            "this build cannot use a cluster; build Starfold with `--features cluster`",
        ))
    }
}

pub(crate) struct Session(Cluster);

impl Session {
    pub fn new(cluster: Cluster, _: &Execution) -> Result<Self> {
        Ok(Self(cluster))
    }

    pub fn notes(&self) -> Vec<String> {
        match self.0 {}
    }

    pub(super) fn lower(&self, _: &Arc<Scope>, _: &mut Timed) -> Result<Physical> {
        match self.0 {}
    }

    pub(super) async fn cancel(&self) {}

    pub(super) fn cancel_now(&self) {}
}
