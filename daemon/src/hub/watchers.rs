//! Hands a station's news to its watchers, without ever waiting for one.

use std::sync::Arc;

use seinhuis_interlocking::{ElementId, Interlocking, MoveId};
use seinhuis_proto::v1::WatchResponse;
use seinhuis_runtime::{News, Station};
use tokio::sync::mpsc;
use tonic::Status;

use crate::wire::{self, View};

/// How far a watcher may fall behind, and one more place for the news that it has.
pub(crate) const WATCHER_QUEUE: usize = 1024 + 1;

pub(crate) type WatchQueue = mpsc::Sender<Result<Arc<WatchResponse>, Status>>;

/// The watchers of one station.
#[derive(Default)]
pub(super) struct Watchers {
    /// Those with one view share one message.
    groups: Vec<(View, Vec<WatchQueue>)>,
    /// For each element, its free moves as watchers last saw them. Kept only while one asks.
    free_moves: Vec<Vec<MoveId>>,
}

impl Watchers {
    pub(super) fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub(super) fn add(&mut self, station: &Station, view: View, queue: WatchQueue) {
        self.groups.iter_mut().for_each(|(_, queues)| queues.retain(|it| !it.is_closed()));
        if deliver(&queue, &message(station, News::Everything, view)) {
            match self.groups.iter_mut().find(|(each, _)| *each == view) {
                Some((_, queues)) => queues.push(queue),
                None => self.groups.push((view, vec![queue])),
            }
        }
        self.groups.retain(|(_, queues)| !queues.is_empty());
        self.remember_free_moves(station.interlocking());
    }

    pub(super) fn publish(&mut self, station: &Station, news: News<'_>) {
        let mut with_free_moves = Vec::new();
        match news {
            News::Input(_, changed) if self.want_free_moves() => {
                with_free_moves = self.refresh_free_moves(station.interlocking(), changed);
            }
            News::Input(..) | News::Everything => self.remember_free_moves(station.interlocking()),
            _ => {}
        }
        self.groups.retain_mut(|(view, queues)| {
            let news = match news {
                News::Input(id, _) if view.free_moves => News::Input(id, &with_free_moves),
                news => news,
            };
            let message = message(station, news, *view);
            queues.retain(|queue| deliver(queue, &message));
            !queues.is_empty()
        });
    }

    pub(super) fn end(self, why: &Status) {
        let queues = self.groups.into_iter().flat_map(|(_, queues)| queues);
        queues.for_each(|queue| _ = queue.try_send(Err(why.clone())));
    }

    fn want_free_moves(&self) -> bool {
        self.groups.iter().any(|(view, _)| view.free_moves)
    }

    fn remember_free_moves(&mut self, interlocking: &Interlocking) {
        let all = ElementId::all(interlocking.model());
        let all = all.map(|id| wire::free_moves(interlocking, id).collect());
        self.free_moves = if self.want_free_moves() { all.collect() } else { Vec::new() };
    }

    /// The changed elements, and those whose free moves have changed.
    fn refresh_free_moves(
        &mut self,
        interlocking: &Interlocking,
        changed: &[ElementId],
    ) -> Vec<ElementId> {
        let differs = |id: &ElementId| {
            let seen = &mut self.free_moves[id.index()];
            let differs = !wire::free_moves(interlocking, *id).eq(seen.iter().copied());
            if differs {
                *seen = wire::free_moves(interlocking, *id).collect();
            }
            differs || changed.contains(id)
        };
        ElementId::all(interlocking.model()).filter(differs).collect()
    }
}

fn message(station: &Station, news: News<'_>, view: View) -> Arc<WatchResponse> {
    let event = Some(wire::event(station, news, view));
    Arc::new(WatchResponse { sequence: station.sequence(), event })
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
