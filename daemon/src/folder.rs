//! Follows a folder of station files.
//!
//! After each change the folder is read anew, and files are compared by their text.

use std::{
    collections::BTreeMap,
    fs,
    hash::{DefaultHasher, Hash, Hasher},
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use seinhuis_input::{Language, Report, Source, text};
use seinhuis_interlocking::Model;
use seinhuis_runtime::Input;
use seinhuis_station::{Compiled, MAX_STATION_BYTES, compile_or_reuse, station_name};
use seinhuis_stations::BuiltIn;
use tokio::task::spawn_blocking;

use crate::{compile_queue::CompileQueue, hub::Hub, watch::Watch};

type Contents = Result<Source, Report>;

/// By station, the models that the stored state came with. An unchanged file need not be compiled
/// a second time.
pub(crate) type StoredModels = BTreeMap<String, Arc<Model>>;

pub(crate) fn built_in_source(station: &BuiltIn) -> Source {
    Source::new(format!("{}.toml", station.name), station.file)
}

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
    is_layout(&read(&[path.to_owned()], path))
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
    read.map_err(|fault| &fault.get(Language::English).rendered).hash(&mut hasher);
    hasher.finish()
}

/// A station's file as it is now.
struct Change {
    station: String,
    /// `None` if it is gone.
    contents: Option<Contents>,
}

fn compile(contents: Option<Contents>, stored: Option<&Arc<Model>>) -> Option<Compiled> {
    Some(match contents? {
        Ok(source) => compile_or_reuse(&source, stored),
        Err(fault) => Compiled::failed(fault),
    })
}

pub(crate) struct Folder {
    /// As the user gave it, which is how messages name it.
    name: PathBuf,
    watch: Watch,
    seen: BTreeMap<String, Seen>,
    is_gone: bool,
}

impl Folder {
    pub(crate) fn open(path: &Path) -> io::Result<Self> {
        fs::read_dir(path)?;
        let watch = Watch::start(path, |file| station_name(file).is_some())?;
        Ok(Self { name: path.to_owned(), watch, seen: BTreeMap::new(), is_gone: false })
    }

    /// Gives the hub every station that the folder has at the start.
    pub(crate) async fn load_all(mut self, hub: &Hub, stored: StoredModels) -> Option<Self> {
        let (folder, stations) = spawn_blocking(move || {
            let stations = self.scan().into_iter().map(|Change { station, contents }| {
                let compiled = compile(contents, stored.get(&station));
                (station, compiled)
            });
            (self, stations.collect::<Vec<_>>())
        })
        .await
        .ok()?;
        for (station, loaded) in stations {
            offer(hub, station, loaded).await?;
        }
        Some(folder)
    }

    /// Ends only if the hub does.
    pub(crate) async fn follow(mut self, hub: Hub) -> Option<()> {
        let mut queue = CompileQueue::new();
        loop {
            tokio::select! {
                () = self.watch.changed() => {
                    let changes;
                    (changes, self) = spawn_blocking(move || (self.scan(), self)).await.ok()?;
                    for Change { station, contents } in changes {
                        queue.push(station, move || compile(contents, None));
                    }
                }
                compiled = queue.next() => {
                    let (station, loaded) = compiled.ok()?;
                    offer(&hub, station, loaded).await?;
                }
            }
        }
    }

    /// What has changed since the last time.
    fn scan(&mut self) -> Vec<Change> {
        let Some(files) = self.list() else { return Vec::new() };
        let gone = self.seen.extract_if(.., |station, _| !files.contains_key(station));
        let gone = gone.filter(|(_, seen)| !seen.is_layout);
        let mut changes: Vec<_> =
            gone.map(|(station, _)| Change { station, contents: None }).collect();
        for (station, paths) in files {
            let name = self.name.join(paths[0].file_name().unwrap_or_default());
            let contents = read(&paths, &name);
            let (hash, before) = (hash(&contents), self.seen.get(&station));
            if before.is_none_or(|it| it.hash != hash) {
                let is_layout = is_layout(&contents);
                if !is_layout || before.is_some_and(|it| !it.is_layout) {
                    let contents = (!is_layout).then_some(contents);
                    changes.push(Change { station: station.clone(), contents });
                }
                self.seen.insert(station, Seen { hash, is_layout });
            }
        }
        changes
    }

    /// `None` if it is not known which files there are.
    fn list(&mut self) -> Option<BTreeMap<String, Vec<PathBuf>>> {
        let (name, was_gone) = (self.name.display(), std::mem::take(&mut self.is_gone));
        match station_files(self.watch.path()) {
            Ok(files) => Some(files),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                if !was_gone {
                    tracing::warn!("the folder {name} is gone; its stations come back with it");
                }
                self.is_gone = true;
                Some(BTreeMap::new())
            }
            Err(error) => {
                tracing::error!("cannot read {name}: {error}; the stations run on as they are");
                None
            }
        }
    }
}

async fn offer(hub: &Hub, station: String, loaded: Option<Compiled>) -> Option<()> {
    hub.tell(Input::File { station, loaded }).await.ok()
}

/// Reads a station's one file, which messages call `name`.
fn read(paths: &[PathBuf], name: &Path) -> Contents {
    if let Some(second) = paths.get(1) {
        let second = name.with_file_name(second.file_name().unwrap_or_default());
        let (first, second) = (name.display(), second.display());
        let message = text!(
            "{first} and {second} are the same station; remove one",
            "{first} en {second} zijn hetzelfde station; verwijder er één"
        );
        return Err(Report::of_file(name, &message));
    }
    let mut source = Source::read(&paths[0], MAX_STATION_BYTES)
        .map_err(|error| Report::unreadable(name, &error))?;
    source.name = name.display().to_string();
    Ok(source)
}
