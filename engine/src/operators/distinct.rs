//! `DISTINCT`, which streams.

use super::grouping::Grouping;
use crate::Result;
use crate::exec::Task;

/// A partial distinct forgets its rows beyond this many, so that its table stays in the cache.
const PARTIAL_ROWS: usize = 1 << 17;

pub(super) async fn distinct(task: &mut Task, ordered: bool, partial: bool) -> Result<()> {
    let mut grouping = Grouping::new(task, &task.node().shape.vars)?;
    loop {
        while let Some((block, keys)) = grouping.next().await? {
            let new = grouping.keys.insert_noting_new(&keys);
            task.emit(block.filter(&[], new)).await?;
            if ordered {
                grouping.reservation.require(
                    grouping.keys.bytes(),
                    "a DISTINCT that is ordered by something that it does not select",
                )?;
            } else if partial && (grouping.keys.len() > PARTIAL_ROWS || !grouping.fits(0)) {
                grouping.take_keys();
            } else if !grouping.fits(0) {
                grouping.close();
            }
        }
        if !grouping.next_pass() {
            return Ok(());
        }
    }
}
