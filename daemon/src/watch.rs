//! Tells when what a path leads to may have changed.
//!
//! The system watches a folder, not its name, and says nothing when the name comes to mean another
//! folder. So every folder on the way is watched too, through each link, and after each change
//! the way is walked anew. Editors save in many ways, and each system reports that differently, so
//! the news is only ever "look again".

use std::{
    collections::{BTreeMap, BTreeSet},
    fs, io,
    path::{Component, Path, PathBuf},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{self, Receiver, RecvTimeoutError, Sender},
    },
    thread,
    time::{Duration, Instant, SystemTime},
};

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use tokio::sync::Notify;

/// A change is told once all has been quiet for this long, or busy for the longer time.
const QUIET: Duration = Duration::from_millis(50);
const MAX_WAIT: Duration = Duration::from_millis(150);
/// How often to look at what the system does not watch.
const POLL: Duration = Duration::from_secs(1);
/// More links than this on one way go round in a circle.
const MAX_LINKS: u32 = 40;
/// macOS can only watch a folder with all that is below it, which for `/` is every write there is.
const WATCHES_THE_WAY: bool = !cfg!(target_os = "macos");

/// Follows a file or a folder, which need not exist, until it is dropped.
pub(crate) struct Watch {
    path: PathBuf,
    changed: Arc<Notify>,
    messages: Sender<Message>,
}

enum Message {
    Event,
    Stop,
}

impl Watch {
    /// Of a folder, the files for which `is_wanted` holds are followed too; for a file it is not
    /// asked. Read [`path`](Self::path) after this, and no change is missed.
    pub(crate) fn start(path: &Path, is_wanted: fn(&Path) -> bool) -> io::Result<Self> {
        Self::start_with(path, is_wanted, |on_event| {
            // Reading a file is no news, least of all our own reading.
            let changes_only = Config::default().with_event_kinds(EventKindMask::CORE);
            RecommendedWatcher::new(on_event, changes_only)
        })
    }

    fn start_with(
        path: &Path,
        is_wanted: fn(&Path) -> bool,
        new_watcher: impl FnOnce(OnEvent) -> notify::Result<RecommendedWatcher>,
    ) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        let (messages, inbox) = mpsc::channel();
        let interest = Arc::new(Mutex::new(Interest::default()));
        let (shared, events) = (Arc::clone(&interest), messages.clone());
        let watcher = new_watcher(Box::new(move |event| {
            let matters = |path: &PathBuf| lock(&shared).has(path, is_wanted);
            if event.map_or(true, |it| it.need_rescan() || it.paths.iter().any(matters)) {
                let _ = events.send(Message::Event);
            }
        }));
        let mut follower = Follower {
            path: path.clone(),
            is_wanted,
            watcher: watcher.map_err(|error| error.to_string()),
            watched: BTreeSet::new(),
            interest,
            found: BTreeMap::new(),
            trouble: None,
        };
        follower.watch_anew();
        let changed = Arc::new(Notify::new());
        let tell = Arc::clone(&changed);
        thread::Builder::new()
            .name("watch".to_owned())
            .spawn(move || follower.run(&inbox, &tell))?;
        Ok(Self { path, changed, messages })
    }

    /// The path to read. It is absolute, because the working folder may be replaced as well.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Waits for a change since the last call. It can be cancelled without losing one.
    pub(crate) async fn changed(&self) {
        self.changed.notified().await;
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        let _ = self.messages.send(Message::Stop);
    }
}

type OnEvent = Box<dyn FnMut(notify::Result<notify::Event>) + Send>;

/// Which events matter. No path here has a link in it, except as its last part.
#[derive(Default)]
struct Interest {
    steps: BTreeSet<PathBuf>,
    /// The folder that the path leads to, if it leads to one.
    folder: Option<PathBuf>,
}

impl Interest {
    fn has(&self, path: &Path, is_wanted: fn(&Path) -> bool) -> bool {
        self.steps.contains(path) || (path.parent() == self.folder.as_deref() && is_wanted(path))
    }
}

fn lock(interest: &Mutex<Interest>) -> MutexGuard<'_, Interest> {
    interest.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Enough of a file for polling to tell that it has changed.
#[derive(PartialEq)]
struct Stamp {
    bytes: u64,
    modified: Option<SystemTime>,
}

struct Follower {
    path: PathBuf,
    is_wanted: fn(&Path) -> bool,
    watcher: Result<RecommendedWatcher, String>,
    watched: BTreeSet<PathBuf>,
    interest: Arc<Mutex<Interest>>,
    /// The files that the last walk came to.
    found: BTreeMap<PathBuf, Stamp>,
    /// Why the system does not watch all that it was asked to.
    trouble: Option<String>,
}

impl Follower {
    fn run(&mut self, inbox: &Receiver<Message>, changed: &Notify) {
        loop {
            let must_poll = self.trouble.is_some() || !WATCHES_THE_WAY;
            match inbox.recv_timeout(if must_poll { POLL } else { Duration::MAX }) {
                Ok(Message::Event) => {}
                Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    let before = std::mem::take(&mut self.found);
                    self.walk_all();
                    if self.found == before {
                        continue;
                    }
                }
            }
            let first = Instant::now();
            while first.elapsed() < MAX_WAIT - QUIET {
                match inbox.recv_timeout(QUIET) {
                    Ok(Message::Event) => {}
                    Ok(Message::Stop) => return,
                    Err(_) => break,
                }
            }
            self.watch_anew();
            changed.notify_one();
        }
    }

    /// What changes meanwhile is not missed, because the path is read after this.
    fn watch_anew(&mut self) {
        for folder in std::mem::take(&mut self.watched) {
            // One that is gone has lost its watch already.
            let _ = self.watcher.as_mut().map(|watcher| watcher.unwatch(&folder));
        }
        *lock(&self.interest) = Interest::default();
        self.found.clear();
        let told = self.trouble.take();
        self.walk_all();
        if let Some(trouble) = self.trouble.as_ref().filter(|_| self.trouble != told) {
            let path = self.path.display();
            tracing::warn!("{trouble}; looking for changes to {path} once a second instead");
        }
    }

    fn walk_all(&mut self) {
        let Some(end) = self.walk(PathBuf::new(), &self.path.clone(), &mut 0) else { return };
        if !end.is_dir() {
            return self.arrive_at(end);
        }
        lock(&self.interest).folder = Some(end.clone());
        self.watch(&end);
        for entry in fs::read_dir(&end).into_iter().flatten().flatten() {
            if (self.is_wanted)(&entry.path())
                && let Some(file) = self.walk(end.clone(), entry.file_name().as_ref(), &mut 0)
            {
                self.arrive_at(file);
            }
        }
    }

    /// Follows `way` from the folder `at`, and gives where it ends, if that exists. Each folder is
    /// watched before it is looked into.
    fn walk(&mut self, mut at: PathBuf, way: &Path, links: &mut u32) -> Option<PathBuf> {
        for part in way.components() {
            match part {
                Component::Prefix(_) | Component::RootDir => at.push(part),
                Component::CurDir => {}
                Component::ParentDir => _ = at.pop(),
                Component::Normal(name) => {
                    let step = at.join(name);
                    lock(&self.interest).steps.insert(step.clone());
                    if WATCHES_THE_WAY {
                        self.watch(&at);
                    }
                    at = if fs::symlink_metadata(&step).ok()?.is_symlink() {
                        *links += 1;
                        let target = fs::read_link(&step).ok().filter(|_| *links <= MAX_LINKS)?;
                        self.walk(at, &target, links)?
                    } else {
                        step
                    };
                }
            }
        }
        Some(at)
    }

    fn arrive_at(&mut self, file: PathBuf) {
        file.parent().into_iter().for_each(|folder| self.watch(folder));
        if let Ok(metadata) = fs::metadata(&file) {
            let stamp = Stamp { bytes: metadata.len(), modified: metadata.modified().ok() };
            self.found.insert(file, stamp);
        }
    }

    fn watch(&mut self, folder: &Path) {
        if !self.watched.insert(folder.to_owned()) {
            return;
        }
        let failure = match &mut self.watcher {
            Ok(watcher) => {
                watcher.watch(folder, RecursiveMode::NonRecursive).err().map(|it| it.to_string())
            }
            Err(error) => Some(error.clone()),
        };
        // If it has only just gone, the folder above tells of that.
        if let Some(error) = failure.filter(|_| folder.exists()) {
            self.trouble.get_or_insert(format!("cannot watch {}: {error}", folder.display()));
        }
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    /// Waits until `watch` tells of a change after which the file has this text.
    async fn sees(watch: &Watch, text: &str) {
        let seeing = async {
            loop {
                watch.changed().await;
                if fs::read_to_string(watch.path()).unwrap_or_default() == text {
                    break;
                }
            }
        };
        tokio::time::timeout(Duration::from_secs(30), seeing).await.expect(text);
    }

    fn write(path: PathBuf, text: &str) {
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn repoint(link: PathBuf, target: &str) {
        symlink(target, link.with_extension("new")).unwrap();
        fs::rename(link.with_extension("new"), link).unwrap();
    }

    #[tokio::test]
    async fn a_file_is_followed_whatever_changes_on_the_way_to_it() {
        let home = tempfile::tempdir().unwrap();
        let at = |path: &str| home.path().join(path);
        let watch = Watch::start(&at("link/b/file"), |_| false).unwrap();

        write(at("a/b/file"), "appears");
        repoint(at("link"), "a");
        sees(&watch, "appears").await;

        write(at("next/b/file"), "its grandparent is replaced");
        fs::rename(at("a"), at("old")).unwrap();
        fs::rename(at("next"), at("a")).unwrap();
        sees(&watch, "its grandparent is replaced").await;
        write(at("a/b/file"), "and is watched in turn");
        sees(&watch, "and is watched in turn").await;

        repoint(at("old/inner"), "../a");
        repoint(at("link"), "old/inner");
        write(at("a/b/file"), "behind two links");
        sees(&watch, "behind two links").await;
        repoint(at("old/inner"), ".");
        sees(&watch, "appears").await;

        repoint(at("old/inner"), "../link");
        sees(&watch, "").await;
        repoint(at("old/inner"), "../a");
        sees(&watch, "behind two links").await;
    }

    #[tokio::test]
    async fn a_system_that_cannot_watch_is_polled() {
        let home = tempfile::tempdir().unwrap();
        let path = home.path().join("file");
        let no_watcher = |_| Err(notify::Error::new(notify::ErrorKind::MaxFilesWatch));
        let watch = Watch::start_with(&path, |_| false, no_watcher).unwrap();
        write(path, "polled");
        sees(&watch, "polled").await;
    }
}
