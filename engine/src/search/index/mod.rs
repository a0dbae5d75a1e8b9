//! The index of a snapshot: the words of its terms, and the neighbours of its nodes.
//!
//! It lies outside the store, in a folder whose files are mapped into memory.

mod cache;
mod graph;
mod graph_writer;
mod text;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;
use starfold_storage::{Interrupt, Snapshot};
use tempfile::TempDir;

pub(super) use self::graph::{Graph, Node, Triple};
use self::text::Text;
use crate::{Error, ErrorKind, Result, Store};

/// Is told the steps that are done, and how many there are.
pub(crate) type Progress = Arc<dyn Fn(u64, u64) + Send + Sync>;

pub(super) struct Index {
    pub graph: Graph,
    pub text: Text,
    /// A folder that could not be removed while its files are mapped.
    leftover: Option<TempDir>,
}

impl Index {
    /// Fails if any byte of the index is not as it was written.
    fn open(folder: &Path, snapshot: &Snapshot) -> Result<Self> {
        Ok(Self { graph: Graph::open(folder, snapshot)?, text: Text::open(folder)?, leftover: None })
    }

    fn write(folder: &Path, store: &Store, progress: &Progress, interrupt: &Interrupt) -> Result<()> {
        // A term takes about as long as this many edges.
        const TERM_STEPS: u64 = 32;
        let edges = 2 * store.snapshot.triples();
        let total = edges + TERM_STEPS * graph::Numbering::of(&store.snapshot)?.stored();
        let advance = |done: u64| {
            progress(done.min(total), total);
            Ok(interrupt.check()?)
        };
        graph_writer::write(folder, store, &advance)?;
        let graph = Graph::open(folder, &store.snapshot)?;
        text::write(folder, store, &graph, &|terms| advance(edges + TERM_STEPS * terms))?;
        advance(total)
    }
}

/// Where a store keeps its index once a search has opened it.
#[derive(Clone, Default)]
pub(crate) struct IndexSlot(Arc<Mutex<Option<Arc<Index>>>>);

impl IndexSlot {
    pub(super) fn get(
        &self,
        store: &Store,
        progress: &Progress,
        interrupt: &Interrupt,
    ) -> Result<Arc<Index>> {
        loop {
            interrupt.check()?;
            let Some(mut slot) = self.0.try_lock_for(Duration::from_millis(20)) else { continue };
            if let Some(index) = &*slot {
                return Ok(Arc::clone(index));
            }
            let write = |folder: &Path| Index::write(folder, store, progress, interrupt);
            return Ok(Arc::clone(slot.insert(Arc::new(cache::open_or_write(&store.snapshot, write)?))));
        }
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    let variable = cache::VARIABLE;
    Error::new(
        ErrorKind::Io,
        format_args!("cannot keep the search index: {cause}; set {variable} to a writable folder with room"),
    )
}
