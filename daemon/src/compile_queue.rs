//! Compiles station files away from the hub, so that a slow one holds up no other.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use tokio::{
    task::{JoinError, JoinSet},
    time::{Instant, sleep_until},
};

/// The next file waits no longer than this for the one before. Hundreds of quick files thus take
/// turns on one thread, and only a slow one gets a thread to itself.
const HEAD_START: Duration = Duration::from_millis(25);

type Job<T> = Box<dyn FnOnce() -> T + Send>;

/// One station's jobs end in the order in which they came.
pub(crate) struct CompileQueue<T> {
    waiting: BTreeMap<String, Job<T>>,
    running: JoinSet<(String, T)>,
    running_names: BTreeSet<String>,
    next_start: Instant,
}

impl<T: Send + 'static> CompileQueue<T> {
    pub(crate) fn new() -> Self {
        Self {
            waiting: BTreeMap::new(),
            running: JoinSet::new(),
            running_names: BTreeSet::new(),
            next_start: Instant::now(),
        }
    }

    /// This takes the place of a job of the same station that has not begun.
    pub(crate) fn push(&mut self, station: String, job: impl FnOnce() -> T + Send + 'static) {
        self.waiting.insert(station, Box::new(job));
    }

    /// Waits for a job to end, for ever if there is none. It can be cancelled without losing one.
    pub(crate) async fn next(&mut self) -> Result<(String, T), JoinError> {
        loop {
            let is_free = |name: &&String| !self.running_names.contains(*name);
            let startable = self.waiting.keys().find(is_free).cloned();
            if let Some(name) = startable.as_ref().filter(|_| self.next_start <= Instant::now()) {
                self.start(name);
                continue;
            }
            tokio::select! {
                Some(ended) = self.running.join_next() => {
                    let (name, outcome) = ended?;
                    self.running_names.remove(&name);
                    self.next_start = Instant::now();
                    return Ok((name, outcome));
                }
                () = sleep_until(self.next_start), if startable.is_some() => {}
                else => std::future::pending().await,
            }
        }
    }

    fn start(&mut self, name: &str) {
        let Some((name, job)) = self.waiting.remove_entry(name) else { return };
        self.running_names.insert(name.clone());
        self.running.spawn_blocking(move || (name, job()));
        self.next_start = Instant::now() + HEAD_START;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    #[tokio::test]
    async fn a_slow_file_holds_up_only_its_own_later_saves() {
        let mut queue = CompileQueue::new();
        let (release, released) = mpsc::channel();
        queue.push("a".to_owned(), move || released.recv_timeout(Duration::from_secs(30)).unwrap());
        queue.push("b".to_owned(), || "other");
        assert_eq!(queue.next().await.unwrap().1, "other");

        queue.push("a".to_owned(), || "overtaken");
        queue.push("a".to_owned(), || "latest");
        queue.push("b".to_owned(), || "other again");
        assert_eq!(queue.next().await.unwrap().1, "other again");

        release.send("slow").unwrap();
        assert_eq!(queue.next().await.unwrap().1, "slow");
        assert_eq!(queue.next().await.unwrap().1, "latest");
    }
}
