//! Writes one partition of an answer as text.
//!
//! Each distinct term of a folded block is written once. Then the block is unfolded with the places
//! of those texts in place of its ids, and a row is only copied together.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use starfold_planner::plan::Var;

use super::syntax::Syntax;
use crate::Result;
use crate::block::{Block, DistinctIds};
use crate::exec::{Execution, Input, Sender};
use crate::terms::Terms;

const CHUNK_BYTES: usize = 256 << 10;
/// Few enough that their places stay in the cache until they are copied.
const UNFOLDED_ROWS: usize = 1024;
/// The most ids whose texts are held at once, unless one row has more.
const RENDERED_CELLS: usize = 1 << 18;

pub(super) async fn write_partition(
    execution: Arc<Execution>,
    syntax: Arc<Syntax>,
    rows: Arc<AtomicU64>,
    mut input: Input,
    sender: Sender<Bytes>,
) -> Result<()> {
    let vars: Vec<_> = execution.plan.columns.iter().map(|column| column.var).collect();
    let mut cells = Cells {
        syntax: &syntax,
        vars: &vars,
        terms: Terms::new(&execution.computed),
        text: Vec::new(),
        places: Vec::new(),
    };
    let (start, separator, end) = syntax.row();
    let mut chunk = Vec::new();
    while let Some(whole) = input.next().await? {
        let step = (whole.len / whole.cells(0..whole.len).div_ceil(RENDERED_CELLS).max(1)).max(1);
        for first in (0..whole.len).step_by(step) {
            let mut block = whole.slice(first..whole.len.min(first + step));
            cells.start(&mut block)?;
            for piece in block.unfold(UNFOLDED_ROWS) {
                execution.check()?;
                rows.fetch_add(piece.len as u64, Relaxed);
                let columns: Vec<_> = vars
                    .iter()
                    .enumerate()
                    .map(|(column, &var)| {
                        piece.column(var).cloned().unwrap_or_else(|| vec![column as u64; piece.len].into())
                    })
                    .collect();
                for row in 0..piece.len {
                    chunk.extend_from_slice(start);
                    let before = chunk.len();
                    for column in &columns {
                        let cell = column[row] as usize;
                        chunk.extend_from_slice(&cells.text[cells.places[cell]..cells.places[cell + 1]]);
                    }
                    chunk.truncate(chunk.len() - usize::from(separator.is_some() && chunk.len() > before));
                    chunk.extend_from_slice(end);
                    if chunk.len() >= CHUNK_BYTES {
                        sender
                            .send(
                                std::mem::replace(
                                    &mut chunk,
                                    Vec::with_capacity(CHUNK_BYTES + CHUNK_BYTES / 16),
                                )
                                .into(),
                            )
                            .await?;
                    }
                }
            }
        }
    }
    if chunk.is_empty() { Ok(()) } else { sender.send(chunk.into()).await }
}

/// The texts of a block's cells. The first ones are each column's unbound cell.
struct Cells<'a> {
    syntax: &'a Syntax,
    vars: &'a [Var],
    terms: Terms,
    text: Vec<u8>,
    /// Where each cell starts, and where the last one ends.
    places: Vec<usize>,
}

impl Cells<'_> {
    /// Writes the block's terms, and replaces its ids by the numbers of their cells.
    fn start(&mut self, block: &mut Block) -> Result<()> {
        self.text.clear();
        self.places.clear();
        self.places.push(0);
        for column in 0..self.vars.len() {
            self.syntax.cell(column, None, &mut self.text)?;
            self.places.push(self.text.len());
        }
        self.render(block)
    }

    fn render(&mut self, block: &mut Block) -> Result<()> {
        for (var, ids) in &mut block.columns {
            let Some(column) = self.vars.iter().position(|selected| selected == var) else { continue };
            let (distinct, first) = (DistinctIds::of(ids), self.places.len() - 1);
            for &id in &distinct.values {
                self.syntax.cell(column, self.terms.get(id)?, &mut self.text)?;
                self.places.push(self.text.len());
            }
            *ids = (0..ids.len()).map(|row| (first + distinct.place(row)) as u64).collect();
        }
        block.nests.iter_mut().try_for_each(|nest| self.render(&mut nest.items))
    }
}
