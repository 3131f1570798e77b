//! The layout file on disk. One task reads and writes it, so that those never cross.

use std::{
    collections::HashMap,
    io,
    path::{Path, PathBuf},
    sync::Arc,
    time::Duration,
};

use seinhuis_input::{Diagnostic, Document, Language, Report, Source};
use seinhuis_proto::v1::{self, station_service_client::StationServiceClient};
use tokio::{
    sync::{Notify, mpsc},
    task::spawn_blocking,
    time::sleep,
};
use tonic::{Code, Status};

use super::{Connection, daemon::MAX_MESSAGE_BYTES};
use crate::{
    Loaded, MAX_LAYOUT_BYTES,
    compile::{Described, OpenedFile},
    edit::Edit,
    link::Protocol,
    polarity::Polarities,
};

/// How often the daemon is asked again for a station that it did not have.
const STATION_RETRY: Duration = Duration::from_secs(1);

/// Where a layout came from.
#[derive(Clone)]
pub(crate) struct Origin {
    /// Absolute, because the working folder may be replaced.
    path: PathBuf,
    protocols: Vec<&'static Protocol>,
    pub(crate) polarities: Polarities,
}

/// Has a running layout look at its file again.
#[derive(Clone, Default)]
pub struct Reloader(Arc<Notify>);

impl Reloader {
    /// Returns at once. Nothing happens if the file is as it was.
    pub fn reload(&self) {
        self.0.notify_one();
    }
}

/// Checks a layout file against the stations of a running daemon, so that it can be reloaded.
///
/// A file that has run before is given in spite of names that its stations no longer have: it has
/// to run to keep its signals at stop.
///
/// # Errors
/// If the daemon does not answer.
pub async fn load_running(
    source: &Source,
    protocols: &[&'static Protocol],
    connection: impl Connection,
) -> Result<Loaded, Status> {
    let path = std::path::absolute(&source.name).unwrap_or_else(|_| source.name.clone().into());
    let polarities = Polarities::read(&path).unwrap_or_else(|error| {
        tracing::warn!(
            "{}; an edit of `normal` since the last run goes unnoticed",
            trouble("read", &path, &error)
        );
        Polarities::default()
    });
    let (file, mut found) = (OpenedFile::open(source.clone(), protocols), HashMap::new());
    for name in file.station_names() {
        found.insert(name.clone(), describe(&name, connection.clone()).await?);
    }
    let (mut layout, diagnostics) = file.bind(|name| found[name].clone(), &polarities);
    let reports = diagnostics.reports(source);
    let known = layout.stations.iter().filter(|it| polarities.has_run(&it.name));
    let excused: Vec<Report> = known
        .flat_map(|it| &it.mismatches)
        .filter(|it| it.is_about_station)
        .map(|it| it.fault.report(source))
        .collect();
    let can_run = reports.iter().all(|it| !it.is_error() || excused.contains(it));
    layout.origin = Some(Origin { path, protocols: protocols.to_vec(), polarities });
    let diagnostics = reports.iter().map(|it| it.get(file.language()).clone()).collect();
    Ok(Loaded { layout: can_run.then_some(layout), diagnostics })
}

fn trouble(verb: &str, layout: &Path, error: &io::Error) -> String {
    format!("cannot {verb} {}: {error}", Polarities::path(layout).display())
}

/// An error if the daemon could not say.
pub(super) async fn describe(name: &str, connection: impl Connection) -> Result<Described, Status> {
    let mut client =
        StationServiceClient::new(connection).max_decoding_message_size(MAX_MESSAGE_BYTES);
    match client
        .describe_station(v1::DescribeStationRequest { station: name.to_owned(), language: 0 })
        .await
    {
        Ok(answer) => Ok(Ok(Arc::new(answer.into_inner().station.unwrap_or_default()))),
        Err(status) if matches!(status.code(), Code::NotFound | Code::FailedPrecondition) => {
            let first_line = status.message().lines().next().unwrap_or_default();
            Ok(Err((first_line.trim_end_matches(':').to_owned(), None)))
        }
        Err(status) => Err(status),
    }
}

pub(super) enum FileJob {
    Write(Edit),
    Remember(Polarities),
}

pub(super) enum FileNews {
    Changed(Result<Arc<OpenedFile>, Box<Report>>, HashMap<String, Described>),
    /// The binding as it now stands. The changed file has come before this.
    Written(Result<String, Status>),
}

pub(super) struct FileKeeper<C> {
    pub(super) origin: Origin,
    /// The file as it was last read, and what messages call it.
    pub(super) seen: Source,
    pub(super) connection: C,
    pub(super) news: mpsc::Sender<FileNews>,
    /// The newest file, while it names a station that was not found.
    pub(super) incomplete: Option<Arc<OpenedFile>>,
}

async fn off_thread<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> T {
    spawn_blocking(work).await.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))
}

impl<C: Connection> FileKeeper<C> {
    pub(super) async fn keep(
        mut self,
        reloader: Reloader,
        mut jobs: mpsc::UnboundedReceiver<FileJob>,
    ) {
        loop {
            tokio::select! {
                job = jobs.recv() => match job {
                    Some(FileJob::Write(edit)) => {
                        let outcome = self.write(&edit).await;
                        let _ = self.news.send(FileNews::Written(outcome)).await;
                    }
                    Some(FileJob::Remember(polarities)) => self.remember(polarities).await,
                    None => return,
                },
                () = reloader.0.notified() => self.reload().await,
                () = sleep(STATION_RETRY), if self.incomplete.is_some() => {
                    if let Some(file) = self.incomplete.take() {
                        self.hand_over(file).await;
                    }
                }
            }
        }
    }

    async fn read(&mut self) -> io::Result<Document> {
        let (path, name) = (self.origin.path.clone(), self.seen.name.clone());
        let document = off_thread(move || Document::read(&path, MAX_LAYOUT_BYTES)).await?;
        Ok(Document::new(name, document.bytes().to_vec()))
    }

    async fn open(&mut self, source: &Source) -> Arc<OpenedFile> {
        let (source, protocols) = (source.clone(), self.origin.protocols.clone());
        off_thread(move || OpenedFile::open(source, &protocols)).await
    }

    async fn describe_all(&mut self, file: &OpenedFile) -> HashMap<String, Described> {
        let mut found = HashMap::new();
        for name in file.station_names() {
            let described = describe(&name, self.connection.clone()).await;
            found.insert(name, described.unwrap_or_else(|it| Err((it.message().to_owned(), None))));
        }
        found
    }

    async fn reload(&mut self) {
        match self.read().await {
            Ok(document) if *document.source() == self.seen => {}
            Ok(document) => {
                let file = self.open(document.source()).await;
                self.hand_over(file).await;
            }
            Err(error) => {
                // No file has this text, so whatever comes next is news.
                (self.seen.text, self.incomplete) = ("\0".to_owned(), None);
                let report = Report::unreadable(Path::new(&self.seen.name), &error);
                let _ = self.news.send(FileNews::Changed(Err(report.into()), HashMap::new())).await;
            }
        }
    }

    async fn hand_over(&mut self, file: Arc<OpenedFile>) {
        let found = self.describe_all(&file).await;
        self.seen = file.source.clone();
        // A station that is not attached cannot tell of the edit that would make the file fit.
        let has_errors =
            || file.bind(|name| found[name].clone(), &Polarities::default()).1.has_errors();
        self.incomplete =
            (!file.diagnostics.has_errors() && has_errors()).then(|| Arc::clone(&file));
        let _ = self.news.send(FileNews::Changed(Ok(file), found)).await;
    }

    /// Nothing is written that would not run.
    async fn write(&mut self, edit: &Edit) -> Result<String, Status> {
        let name = self.seen.name.clone();
        let failed = |what: &str, why: String| {
            Status::failed_precondition(format!("cannot {what} {name}: {why}"))
        };
        let mut document = self.read().await.map_err(|it| failed("read", it.to_string()))?;
        let before = document.bytes().to_vec();
        let station = describe(&edit.station, self.connection.clone())
            .await?
            .map_err(|(why, _)| Status::not_found(why))?;
        let binding = edit
            .apply(&mut document, &station)
            .map_err(|it| failed("change", Diagnostic::from(it.0).to_string()))?;
        let file = self.open(document.source()).await;
        let found = self.describe_all(&file).await;
        let (_, diagnostics) = file.bind(|name| found[name].clone(), &Polarities::default());
        if let Some(error) = diagnostics.reports(&file.source).iter().find(|it| it.is_error()) {
            let error = error.get(Language::English);
            return Err(Status::invalid_argument(format!(
                "{name} is not changed, as it would be faulty:\n{error}"
            )));
        }
        if self.read().await.ok().is_none_or(|now| now.bytes() != before) {
            return Err(Status::aborted(format!(
                "{name} was saved by someone else meanwhile; try again"
            )));
        }
        let path = self.origin.path.clone();
        off_thread(move || document.save(&path))
            .await
            .map_err(|it| failed("write", it.to_string()))?;
        self.hand_over(file).await;
        Ok(binding)
    }

    async fn remember(&mut self, polarities: Polarities) {
        let path = self.origin.path.clone();
        if let Err(error) = off_thread(move || polarities.write(&path)).await {
            let trouble = trouble("write", &self.origin.path, &error);
            tracing::warn!(
                "{trouble}; give all points `off`, or an edit of `normal` goes unnoticed after a restart"
            );
        }
    }
}
