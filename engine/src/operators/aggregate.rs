//! Grouping, on folded rows: a value counts as often as the lists around it would repeat it.

use starfold_planner::plan::{Aggregate, Expr, Var};

use super::accumulate::{Accumulator, Rows};
use super::emit_in_batches;
use super::grouping::Grouping;
use super::keys::KeyTable;
use crate::Result;
use crate::block::{Block, Level};
use crate::exec::Task;
use crate::expr::{Evaluator, Vector};

pub(super) async fn aggregate(
    task: &mut Task,
    keys: &[Var],
    aggregates: &[Aggregate],
    partial: bool,
) -> Result<()> {
    let (mut grouping, mut evaluator) = (Grouping::new(task, keys)?, Evaluator::new(&task.execution));
    let mut columns =
        aggregates.iter().map(|aggregate| Column::new(task, aggregate)).collect::<Result<Vec<_>>>()?;
    if keys.is_empty() && !partial {
        // No solutions still make one group.
        grouping.keys.insert(&Block::flat(1, []));
    }
    loop {
        let next = grouping.next().await?;
        if let Some((block, key_columns)) = &next {
            let groups = if keys.is_empty() {
                grouping.keys.insert(&Block::flat(1, [])).repeat(block.len)
            } else {
                grouping.keys.insert(key_columns)
            };
            for column in &mut columns {
                column.update(block, (&grouping.level, &groups), grouping.keys.len(), &mut evaluator)?;
            }
            let bytes = columns.iter().map(Column::bytes).sum();
            if grouping.fits(bytes) {
                continue;
            }
            if !partial {
                grouping.close();
                grouping.reservation.require(bytes, "what one group concatenates or counts as distinct")?;
                continue;
            }
        }
        let groups = grouping.take_keys();
        let mut block = Block::flat(groups.len(), keys.iter().copied().zip(groups.into_columns()));
        for column in &mut columns {
            let finished = std::mem::replace(column, Column::new(task, column.aggregate)?);
            block.columns.push((
                column.aggregate.var,
                finished.accumulator.finish(block.len, &evaluator.terms)?.into(),
            ));
        }
        emit_in_batches(task, block).await?;
        if next.is_none() && !grouping.next_pass() {
            return Ok(());
        }
    }
}

struct Column<'a> {
    aggregate: &'a Aggregate,
    vars: Vec<Var>,
    /// Where its arguments are: above the keys, beside them, or below.
    level: Vec<usize>,
    accumulator: Accumulator,
    /// For a distinct aggregate: each group with each of its values.
    seen: KeyTable,
}

impl<'a> Column<'a> {
    fn new(task: &Task, aggregate: &'a Aggregate) -> Result<Self> {
        let vars: Vec<_> = aggregate.args.iter().flat_map(Expr::vars).collect();
        let (level, seen) = (task.level(vars.iter().copied())?, KeyTable::new(1 + aggregate.args.len()));
        Ok(Self { aggregate, vars, level, accumulator: Accumulator::new(&aggregate.kind), seen })
    }

    fn bytes(&self) -> usize {
        self.accumulator.bytes() + self.seen.bytes()
    }

    fn update(
        &mut self,
        block: &Block,
        (key_level, groups): (Level<'_>, &[u32]),
        group_count: usize,
        evaluator: &mut Evaluator,
    ) -> Result<()> {
        let (own, view) = (&self.level[..], block.view(&self.level, self.vars.iter().copied()));
        let level = if own.len() > key_level.len() { own } else { key_level };
        let groups = block.at(key_level).spread(&level[key_level.len()..], groups);
        // For each row at the deeper of the two levels, the row that holds its arguments.
        let sources = (own != level)
            .then(|| block.at(own).spread(&level[own.len()..], &(0..view.len as u32).collect::<Vec<_>>()));
        let weights = if self.aggregate.distinct {
            let ids = self
                .aggregate
                .args
                .iter()
                .map(|arg| evaluator.ids(arg, &view))
                .collect::<Result<Vec<_>>>()?;
            let mut keys = Block {
                columns: ids.into_iter().map(|ids| (self.aggregate.var, ids)).collect(),
                ..Block::flat(view.len, [])
            };
            keys = sources.as_ref().map_or(keys.clone(), |sources| keys.take(sources));
            keys.columns.push((self.aggregate.var, groups.iter().map(|&group| u64::from(group)).collect()));
            Some(self.seen.insert_noting_new(&keys).into_iter().map(u64::from).collect())
        } else {
            block.weights(level)
        };
        let values = match self.aggregate.args.first().filter(|_| !self.aggregate.of_rows) {
            Some(arg) => evaluator.values(arg, &view)?,
            None => Vector::Constant(crate::terms::TRUE),
        };
        let rows = Rows { groups: &groups, sources: sources.as_deref(), weights: weights.as_deref() };
        self.accumulator.update(group_count, &rows, &values, &mut evaluator.terms)
    }
}
