//! Writes one partition of an answer as text.
//!
//! Each distinct term of a folded block is written once. Then the block is unfolded with the places
//! of those texts in place of its ids, and a row is only copied together.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;

use super::cells::Cells;
use super::syntax::Syntax;
use crate::Result;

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
    let mut cells = Cells::new(&syntax, &vars, Terms::new(&execution.computed));
    let (start, separator, end) = syntax.row();
    let mut chunk = Vec::new();
    while let Some(whole) = input.next().await? {
        let step = (whole.len / whole.cells(0..whole.len).div_ceil(RENDERED_CELLS).max(1)).max(1);
        for first in (0..whole.len).step_by(step) {
            let mut block = whole.slice(first..whole.len.min(first + step));
            cells.prepare(&mut block)?;
            for piece in block.unfold(UNFOLDED_ROWS) {
                execution.check()?;
                rows.fetch_add(piece.len as u64, Relaxed);
                let columns = cells
                    .runs
                    .iter()
                    .map(|&var| Ok(&piece.required(var)?[..]))
                    .collect::<Result<Vec<_>>>()?;
                for row in 0..piece.len {
                    chunk.extend_from_slice(start);
                    let before = chunk.len();
                    columns.iter().for_each(|spans| chunk.extend_from_slice(cells.get(spans[row])));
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
