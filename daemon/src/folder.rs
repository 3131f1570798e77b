//! Follows a folder of station files.
//!
//! Editors save in many ways, and each system reports that differently. So an event only says
//! "look again": the folder is read anew, and files are compared by their text.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use notify::{Config, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use seinhuis_station::{
    Loaded, MAX_STATION_BYTES,
    input::{Located, Source},
    load, station_name,
};
use tokio::{
    sync::Notify,
    task::spawn_blocking,
    time::{Instant, timeout},
};

use crate::hub::Hub;

/// A file is read once the folder has been quiet for this long, or busy for the longer time.
const QUIET: Duration = Duration::from_millis(50);
const MAX_WAIT: Duration = Duration::from_millis(150);

type Contents = Result<Source, Located>;

/// The station files of a folder, by station name. Names that differ only in case share an entry.
pub(crate) fn station_files(folder: &Path) -> io::Result<BTreeMap<String, Vec<PathBuf>>> {
    let mut files = BTreeMap::<String, Vec<PathBuf>>::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if let Some(name) = station_name(&path).filter(|_| path.is_file()) {
            files.entry(name).or_default().push(path);
        }
    }
    files.values_mut().for_each(|paths| paths.sort());
    Ok(files)
}

/// A layout file can lie among the station files, and is told from them by its content.
pub(crate) fn is_layout_file(path: &Path) -> bool {
    is_layout(&read(&[path.to_owned()]))
}

fn is_layout(contents: &Contents) -> bool {
    contents.as_ref().is_ok_and(seinhuis_layout::is_layout)
}

/// Enough of a file to tell that it has changed. Its model has the text already.
struct Seen {
    hash: u64,
    is_layout: bool,
}

fn hash(contents: &Contents) -> u64 {
    let mut hasher = DefaultHasher::new();
    let read = contents.as_ref().map(|source| (&source.name, &source.text));
    read.map_err(|fault| &fault.rendered).hash(&mut hasher);
    hasher.finish()
}

pub(crate) struct Folder {
    path: PathBuf,
    absolute: PathBuf,
    seen: BTreeMap<String, Seen>,
    watcher: RecommendedWatcher,
    /// What matters besides station files: the folder itself, and the files that links point to.
    also_watched: Arc<Mutex<BTreeSet<PathBuf>>>,
    stirred: Arc<Notify>,
}

impl Folder {
    pub(crate) fn open(path: &Path) -> Result<Self, notify::Error> {
        fs::read_dir(path)?;
        let absolute = fs::canonicalize(path)?;
        let also_watched = Arc::new(Mutex::new(BTreeSet::from([absolute.clone()])));
        let stirred = Arc::new(Notify::new());
        let (others, stir) = (Arc::clone(&also_watched), Arc::clone(&stirred));
        let on_event = move |event: notify::Result<notify::Event>| {
            let matters = |path: &PathBuf| {
                station_name(path).is_some() || others.lock().is_ok_and(|it| it.contains(path))
            };
            if event.map_or(true, |it| it.need_rescan() || it.paths.iter().any(matters)) {
                stir.notify_one();
            }
        };
        // Reading a file is no news, least of all our own reading.
        let changes_only = Config::default().with_event_kinds(EventKindMask::CORE);
        let mut watcher = RecommendedWatcher::new(on_event, changes_only)?;
        watcher.watch(&absolute, RecursiveMode::NonRecursive)?;
        // The parent tells when the folder itself is replaced. Without it, all else still works.
        let _ = absolute.parent().map(|parent| watcher.watch(parent, RecursiveMode::NonRecursive));
        Ok(Self {
            path: path.to_owned(),
            absolute,
            seen: BTreeMap::new(),
            watcher,
            also_watched,
            stirred,
        })
    }

    /// Gives the hub whatever has changed since the last time.
    pub(crate) async fn refresh(mut self, hub: &Hub) -> Option<Self> {
        let (folder, changes) = spawn_blocking(move || {
            let changes = self.scan();
            (self, changes)
        })
        .await
        .ok()?;
        for (name, loaded) in changes {
            hub.call(move |world| world.file_changed(&name, loaded)).await.ok()?;
        }
        Some(folder)
    }

    /// Ends only if the hub does.
    pub(crate) async fn follow(mut self, hub: Hub) -> Option<()> {
        loop {
            self.stirred.notified().await;
            let first = Instant::now();
            while first.elapsed() < MAX_WAIT - QUIET
                && timeout(QUIET, self.stirred.notified()).await.is_ok()
            {}
            self = self.refresh(&hub).await?;
        }
    }

    fn scan(&mut self) -> Vec<(String, Option<Loaded>)> {
        // A folder that was replaced is a new one to the system.
        let _ = self.watcher.watch(&self.absolute, RecursiveMode::NonRecursive);
        let files = match station_files(&self.path) {
            Ok(files) => files,
            Err(error) if error.kind() == io::ErrorKind::NotFound => BTreeMap::new(),
            Err(error) => {
                tracing::error!(
                    "cannot read {}: {error}; the stations run on as they are",
                    self.path.display()
                );
                return Vec::new();
            }
        };
        let gone = self.seen.extract_if(.., |name, _| !files.contains_key(name));
        let gone = gone.filter(|(_, seen)| !seen.is_layout);
        let mut changes: Vec<_> = gone.map(|(name, _)| (name, None)).collect();
        for (name, paths) in files {
            self.watch_link(&paths[0]);
            let contents = read(&paths);
            let (hash, before) = (hash(&contents), self.seen.get(&name));
            if before.is_none_or(|it| it.hash != hash) {
                let unread =
                    |fault: &Located| Loaded { model: None, diagnostics: vec![fault.clone()] };
                let is_layout = is_layout(&contents);
                if !is_layout {
                    changes.push((name.clone(), Some(contents.as_ref().map_or_else(unread, load))));
                } else if before.is_some_and(|it| !it.is_layout) {
                    changes.push((name.clone(), None));
                }
                self.seen.insert(name, Seen { hash, is_layout });
            }
        }
        changes
    }

    fn watch_link(&mut self, path: &Path) {
        let Some(target) = path.is_symlink().then(|| fs::canonicalize(path).ok()).flatten() else {
            return;
        };
        let is_new = self.also_watched.lock().is_ok_and(|mut it| it.insert(target.clone()));
        if let Some(Err(error)) = target
            .parent()
            .filter(|_| is_new)
            .map(|it| self.watcher.watch(it, RecursiveMode::NonRecursive))
        {
            tracing::warn!("changes to {} will go unnoticed: {error}", target.display());
        }
    }
}

fn read(paths: &[PathBuf]) -> Contents {
    match paths {
        [first, second, ..] => {
            let message = format!(
                "{} and {} are the same station; remove one",
                first.display(),
                second.display()
            );
            Err(Located::of_file(first, message))
        }
        _ => Source::read(&paths[0], MAX_STATION_BYTES)
            .map_err(|error| Located::unreadable(&paths[0], &error)),
    }
}
