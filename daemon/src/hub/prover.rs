//! The one thread that proves stations, behind everything else.

use std::{
    collections::HashMap,
    hash::{BuildHasher, RandomState},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, OnceLock, Weak, mpsc},
    thread,
    time::{Duration, Instant},
};

use seinhuis_interlocking::Model;
use seinhuis_proof::{Verdict, prove};
use seinhuis_runtime::ProofTask;

/// Each station first gets the short time, so that a hard one does not keep the others waiting.
const TIME_LIMITS: [Duration; 2] = [Duration::from_secs(10), Duration::from_secs(300)];

/// The way to the thread.
pub(super) struct Prover {
    queue: mpsc::Sender<Weak<ProofTask>>,
    hasher: RandomState,
    /// By the hash of their text.
    tasks: HashMap<u64, Weak<ProofTask>>,
}

impl Prover {
    /// `notify` is called on the thread after each answer.
    pub(super) fn start(notify: impl Fn() + Send + 'static) -> Self {
        let (queue, incoming) = mpsc::channel();
        thread::spawn(move || work(&incoming, &notify));
        Self { queue, hasher: RandomState::new(), tasks: HashMap::new() }
    }

    /// The proof of this model, shared with every station that has the same text. Work on it
    /// stops when nobody holds it any more.
    pub(super) fn task(&mut self, model: &Arc<Model>) -> Arc<ProofTask> {
        let key = self.hasher.hash_one(&model.text);
        let tasks = &mut self.tasks;
        let known = tasks.get(&key).and_then(Weak::upgrade);
        known.filter(|task| task.model.text == model.text).unwrap_or_else(|| {
            let task = Arc::new(ProofTask { model: Arc::clone(model), proof: OnceLock::new() });
            tasks.retain(|_, task| task.strong_count() > 0);
            tasks.insert(key, Arc::downgrade(&task));
            let _ = self.queue.send(Arc::downgrade(&task));
            task
        })
    }
}

fn work(incoming: &mpsc::Receiver<Weak<ProofTask>>, notify: &impl Fn()) {
    // Only on Linux is this the priority of the thread, and not of the whole daemon.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);
    let (mut fresh, mut hard) = (Vec::new(), Vec::new());
    loop {
        if fresh.is_empty() && hard.is_empty() {
            let Ok(task) = incoming.recv() else { return };
            fresh.push(task);
        }
        fresh.extend(incoming.try_iter());
        // The newest first: somebody has just saved that one.
        if let Some(task) = fresh.pop() {
            if !attempt(&task, false, &|| false) {
                hard.push(task);
            }
        } else if let Some(task) = hard.pop() {
            let news = OnceLock::new();
            let has_news =
                || news.get().is_some() || incoming.try_recv().is_ok_and(|it| news.set(it).is_ok());
            if !attempt(&task, true, &has_news) {
                hard.push(task);
            }
            fresh.extend(news.into_inner());
        }
        notify();
    }
}

/// False if it has to be tried again.
fn attempt(task: &Weak<ProofTask>, is_last: bool, must_yield: &dyn Fn() -> bool) -> bool {
    let Some(model) = task.upgrade().map(|task| Arc::clone(&task.model)) else { return true };
    let deadline = Instant::now() + TIME_LIMITS[usize::from(is_last)];
    let is_put_off = || must_yield() || (!is_last && Instant::now() > deadline);
    let should_stop = || task.strong_count() == 0 || is_put_off() || Instant::now() > deadline;
    // Whatever goes wrong here, the station is undecided and the others still get their proof.
    let proof = catch_unwind(AssertUnwindSafe(|| prove(&model, &should_stop))).unwrap_or_default();
    let is_final = proof.verdict() != Verdict::Undecided || !is_put_off();
    if let Some(task) = task.upgrade().filter(|_| is_final) {
        let _ = task.proof.set(proof);
    }
    is_final
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use seinhuis_station::{input::Source, load};

    use super::*;

    fn model(text: &str) -> Arc<Model> {
        load(&Source::new("test.toml", text)).model.unwrap()
    }

    #[test]
    fn the_same_text_is_proved_once() {
        let (told, news) = mpsc::channel();
        let mut prover = Prover::start(move || _ = told.send(()));
        let text = seinhuis_stations::STARTER.file;
        let [one, same, other] =
            [text, text, &format!("{text}\n")].map(|it| prover.task(&model(it)));
        assert!(Arc::ptr_eq(&one, &same) && !Arc::ptr_eq(&one, &other));
        news.iter().take(2).for_each(drop);
        assert!(one.proof.get().is_some() && other.proof.get().is_some());
    }

    #[test]
    fn a_proof_stops_once_nobody_wants_it_and_is_put_off_for_a_newer_one() {
        let model = model(seinhuis_stations::STARTER.file);
        let task = Arc::new(ProofTask { model, proof: OnceLock::new() });
        let weak = Arc::downgrade(&task);
        assert!(!attempt(&weak, true, &|| true));
        assert!(task.proof.get().is_none());

        let (holder, asked) = (Mutex::new(Some(task)), std::cell::Cell::new(0));
        assert!(attempt(&weak, true, &|| {
            asked.set(asked.get() + 1);
            holder.lock().unwrap().take();
            false
        }));
        assert!(asked.get() <= 2, "{}", asked.get());
    }
}
