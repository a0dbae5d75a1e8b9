//! The nodes that repeating a step reaches.
//!
//! First the part of the graph that a block's starts reach is discovered, by running the step on
//! each new frontier: a cycle per step. Then each start is searched in that small, dense graph. So
//! memory grows with the edges reached, never with the pairs in the answer.

use std::time::Instant;

use starfold_planner::plan::{Closure, Edge, GraphSet, Slot, ZeroLength};
use starfold_storage::term::Id;
use starfold_storage::{Order, Snapshot};

use super::keys::{KeyTable, group_by_key};
use super::matches::Lists;
use super::seek::EdgeReader;
use crate::Result;
use crate::block::{Block, DistinctIds};
use crate::exec::{Reservation, Task};

pub(super) async fn closure(task: &mut Task, closure: &Closure) -> Result<()> {
    let (level, mut input) = (task.level([closure.from])?, task.input(0)?);
    let mut graph = Discovered::new(task.execution.reserve());
    while let Some(block) = input.next().await? {
        let starts = DistinctIds::of(&block.column_at(&level, closure.from));
        let numbers = graph.discover(task, closure, &starts.values).await?;
        let reaches_itself = match &closure.zero {
            ZeroLength::Never => vec![false; numbers.len()],
            ZeroLength::Always => vec![true; numbers.len()],
            ZeroLength::IfIn(graphs) => {
                in_graph(&task.execution.snapshot, graphs, &starts.values, |place| {
                    !graph.next(numbers[place]).is_empty()
                })?
            }
        };
        let (mut first_key, mut offsets, mut reached) = (0, vec![0], Vec::new());
        for (place, &start) in numbers.iter().enumerate() {
            task.execution.check()?;
            graph.search(start, reaches_itself[place], closure.repeat, &mut reached);
            offsets.push(reached.len() as u32);
            if reached.len() >= task.settings().batch_cells() || place + 1 == numbers.len() {
                let ids: Vec<_> =
                    reached.drain(..).map(|number| graph.nodes.column(0)[number as usize]).collect();
                let items = Block::flat(ids.len(), [(closure.to, ids)]);
                Lists { first_key, offsets, items, optional: false }
                    .emit(task, &block, &level, &starts, closure.fold)
                    .await?;
                (first_key, offsets) = (place + 1, vec![0]);
            }
        }
        if !closure.repeat || !graph.reservation.allows(graph.bytes()) {
            graph = Discovered::new(task.execution.reserve());
        }
    }
    Ok(())
}

/// The nodes found so far, numbered as they were found, and the steps from those that were expanded.
struct Discovered {
    nodes: KeyTable,
    offsets: Vec<usize>,
    targets: Vec<u32>,
    /// For each node, the last search that reached it.
    visits: Vec<u64>,
    searches: u64,
    reservation: Reservation,
}

impl Discovered {
    fn new(reservation: Reservation) -> Self {
        Self {
            nodes: KeyTable::new(1),
            offsets: vec![0],
            targets: Vec::new(),
            visits: Vec::new(),
            searches: 0,
            reservation,
        }
    }

    fn bytes(&self) -> usize {
        self.nodes.bytes() + 24 * self.nodes.len() + 6 * self.targets.len()
    }

    fn next(&self, node: u32) -> &[u32] {
        self.offsets
            .get(node as usize..=node as usize + 1)
            .map_or(&[], |range| &self.targets[range[0]..range[1]])
    }

    /// Discovers what the starts reach, and gives their numbers.
    async fn discover(&mut self, task: &Task, closure: &Closure, starts: &[Id]) -> Result<Vec<u32>> {
        let [from, to] = closure.step;
        let numbers = self.nodes.insert(&Block::flat(starts.len(), [(from, starts.to_vec())]));
        for step in 0..if closure.repeat { usize::MAX } else { 1 } {
            let (frontier, began, edges) =
                (self.offsets.len() - 1..self.nodes.len(), Instant::now(), self.targets.len());
            if frontier.is_empty() {
                break;
            }
            for first in frontier.clone().step_by(task.settings().batch_cells()) {
                let seeds = DistinctIds::of(
                    &self.nodes.column(0)[first..frontier.end.min(first + task.settings().batch_cells())],
                )
                .values;
                let (count, mut sources, mut targets) = (seeds.len(), Vec::new(), Vec::new());
                let mut steps = task.seeded_input(Block::flat(count, [(from, seeds)]))?;
                while let Some(block) = steps.next().await? {
                    sources.extend(
                        self.nodes
                            .find(&block.view(&[], [from]))
                            .into_iter()
                            .map(|number| number - first as u32),
                    );
                    targets.extend(self.nodes.insert(&block.view(&[], [to])));
                    self.reservation.require(
                        self.bytes() + 16 * targets.len(),
                        "the part of the graph that a path reaches",
                    )?;
                }
                let (offsets, order) = group_by_key(&sources, count);
                self.offsets.extend(offsets[1..].iter().map(|&offset| self.targets.len() + offset as usize));
                self.targets.extend(order.into_iter().map(|edge| targets[edge as usize]));
            }
            task.execution.meters.path_step(
                task.id,
                step,
                frontier.len(),
                self.targets.len() - edges,
                began.elapsed(),
            );
        }
        self.visits.resize(self.nodes.len(), 0);
        Ok(numbers)
    }

    /// Appends the nodes that a start reaches, each once.
    fn search(&mut self, start: u32, reaches_itself: bool, repeat: bool, reached: &mut Vec<u32>) {
        self.searches += 1;
        let mut visits = std::mem::take(&mut self.visits);
        let mut visit = |node: u32, reached: &mut Vec<u32>| {
            if std::mem::replace(&mut visits[node as usize], self.searches) != self.searches {
                reached.push(node);
            }
        };
        if reaches_itself {
            visit(start, reached);
        }
        let (mut node, mut queue) = (Some(start), reached.len());
        while let Some(current) = node {
            self.next(current).iter().for_each(|&next| visit(next, reached));
            node = reached.get(queue).copied().filter(|_| repeat);
            queue += 1;
        }
        self.visits = visits;
    }
}

/// Whether each of some ascending ids is a subject or object in the graphs. Those `known` to be are not sought.
fn in_graph(
    snapshot: &Snapshot,
    graphs: &GraphSet,
    ids: &[Id],
    known: impl Fn(usize) -> bool,
) -> Result<Vec<bool>> {
    let mut found: Vec<_> = (0..ids.len()).map(known).collect();
    for order in [Order::Subject, Order::Object] {
        let edge = Edge {
            order,
            predicate: Slot::Ignored,
            key: Slot::Ignored,
            value: Slot::Ignored,
            graph: None,
            graphs: graphs.clone(),
        };
        let (places, sought): (Vec<_>, Vec<_>) =
            ids.iter().copied().enumerate().filter(|(place, _)| !found[*place]).unzip();
        EdgeReader::new(snapshot, &edge)
            .find(&sought, |_| None)?
            .iter()
            .for_each(|span| found[places[span.key as usize]] = true);
    }
    Ok(found)
}
