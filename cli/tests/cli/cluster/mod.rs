//! Queries on a real scheduler and real executors.

mod answers;
mod failures;
mod nodes;

fn sorted(text: &str) -> Vec<&str> {
    let mut lines: Vec<_> = text.lines().collect();
    lines.sort_unstable();
    lines
}
