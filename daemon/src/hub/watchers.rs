//! Numbers a station's events, and hands them to its watchers without ever waiting for one.

use std::sync::Arc;

use seinhuis_interlocking::Language;
use seinhuis_proto::v1::{WatchResponse, watch_response::Event};
use tokio::sync::mpsc;
use tonic::Status;

/// How far a watcher may fall behind, and one more place for the news that it has.
pub(crate) const WATCHER_QUEUE: usize = 1024 + 1;

pub(crate) type WatchQueue = mpsc::Sender<Result<Arc<WatchResponse>, Status>>;

/// How a watcher wants its events. Those with one view share one message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct View {
    pub(crate) language: Language,
    pub(crate) free_moves: bool,
}

#[derive(Default)]
pub(super) struct Watchers {
    list: Vec<(View, WatchQueue)>,
    sequence: u64,
}

impl Watchers {
    /// The number of the last event.
    pub(super) fn sequence(&self) -> u64 {
        self.sequence
    }

    pub(super) fn add(&mut self, view: View, queue: WatchQueue, first: Event) {
        self.list.retain(|(_, queue)| !queue.is_closed());
        let first = WatchResponse { sequence: self.sequence, event: Some(first) };
        if queue.try_send(Ok(Arc::new(first))).is_ok() {
            self.list.push((view, queue));
        }
    }

    pub(super) fn views(&self) -> Vec<View> {
        let mut views = Vec::new();
        for (view, _) in &self.list {
            if !views.contains(view) {
                views.push(*view);
            }
        }
        views
    }

    pub(super) fn want_free_moves(&self) -> bool {
        self.list.iter().any(|(view, _)| view.free_moves)
    }

    pub(super) fn publish(&mut self, event_for: impl Fn(View) -> Event) {
        self.sequence += 1;
        for view in self.views() {
            let message =
                Arc::new(WatchResponse { sequence: self.sequence, event: Some(event_for(view)) });
            self.list.retain(|(each, queue)| *each != view || deliver(queue, &message));
        }
    }

    pub(super) fn end_all(&mut self, why: &Status) {
        self.list.drain(..).for_each(|(_, queue)| _ = queue.try_send(Err(why.clone())));
    }
}

/// False if the watcher is gone, or is sent away rather than be left with a gap.
fn deliver(queue: &WatchQueue, message: &Arc<WatchResponse>) -> bool {
    if queue.capacity() > 1 {
        return queue.try_send(Ok(Arc::clone(message))).is_ok();
    }
    let _ = queue
        .try_send(Err(Status::resource_exhausted("this watcher fell too far behind; watch again")));
    false
}
