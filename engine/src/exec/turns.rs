//! Shares the engine's threads among tasks.
//!
//! Tokio counts a task's turn in operations, and one of ours may take milliseconds. Meanwhile a task
//! that it has woken waits in a slot that no idle thread may steal from.

use std::cell::Cell;
use std::task::Poll;
use std::time::{Duration, Instant};

const TURN: Duration = Duration::from_millis(1);

/// Lets other tasks have the thread, if that was last done a while ago.
pub(crate) async fn take_turns() {
    thread_local!(static BEGAN: Cell<Instant> = Cell::new(Instant::now()));
    let (now, mut waited) = (Instant::now(), false);
    if now - BEGAN.get() < TURN {
        return;
    }
    BEGAN.set(now);
    // Unlike `yield_now`, this leaves the task where another thread can take it at once.
    let once = |context: &mut std::task::Context<'_>| {
        if std::mem::replace(&mut waited, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    };
    std::future::poll_fn(once).await;
}
