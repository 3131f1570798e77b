//! `LogService`. It reads the store on a thread of its own, and leaves the hub alone.

use std::sync::Arc;

use seinhuis_proto::v1::{self, LogAuthorKind, LogKind, log_service_server::LogService};
use seinhuis_runtime::{Author, AuthorKind};
use seinhuis_store::{Entry, EntryKind, Error, Store};
use tokio::{
    sync::{Mutex, mpsc},
    task::spawn_blocking,
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status};

use crate::hub::stopping;

const DEFAULT_ENTRIES: u32 = 100;
const MAX_ENTRIES: u32 = 10_000;
/// Far below the size of message that any gRPC client takes.
const PIECE_BYTES: usize = 256 << 10;

const KINDS: [(EntryKind, LogKind); 13] = [
    (EntryKind::Move, LogKind::Move),
    (EntryKind::Unseal, LogKind::Unseal),
    (EntryKind::Field, LogKind::Field),
    (EntryKind::Timer, LogKind::Timer),
    (EntryKind::Load, LogKind::Load),
    (EntryKind::Stop, LogKind::Stop),
    (EntryKind::Restart, LogKind::Restart),
    (EntryKind::Reset, LogKind::Reset),
    (EntryKind::Gap, LogKind::Gap),
    (EntryKind::Order, LogKind::Order),
    (EntryKind::Incident, LogKind::Incident),
    (EntryKind::Alarm, LogKind::Alarm),
    (EntryKind::Handover, LogKind::Handover),
];

#[derive(Clone)]
pub(super) struct Logs {
    store: Option<Store>,
    /// One reader at a time, so that reading never takes more than one core from the moves.
    reading: Arc<Mutex<()>>,
}

impl Logs {
    pub(super) fn new(store: Option<Store>) -> Self {
        Self { store, reading: Arc::default() }
    }

    async fn read<T: Send + 'static>(
        &self,
        station: &str,
        read: impl FnOnce(&Store, &str) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Status> {
        let store = self.store.clone().ok_or_else(|| {
            Status::failed_precondition("this daemon keeps no log; it runs with `--no-state`")
        })?;
        let station = station.trim().to_lowercase();
        let guard = Arc::clone(&self.reading).lock_owned().await;
        let outcome = spawn_blocking(move || (read(&store, &station), drop(guard)).0).await;
        outcome.map_err(|_| stopping())?.map_err(|error| match error {
            Error::NotFound(message) => Status::not_found(message),
            _ => Status::data_loss(format!("the log cannot be read: {error}")),
        })
    }
}

/// `None` for 0, which stands for "no limit".
fn entry_number(number: u64) -> Option<i64> {
    (number > 0).then(|| i64::try_from(number).unwrap_or(i64::MAX))
}

fn log_author(author: &Author) -> v1::LogAuthor {
    let kind = match author.kind() {
        AuthorKind::Daemon => LogAuthorKind::Daemon,
        AuthorKind::Token => LogAuthorKind::Token,
        AuthorKind::Client => LogAuthorKind::Client,
        AuthorKind::Layout => LogAuthorKind::Layout,
        AuthorKind::Post => LogAuthorKind::Post,
        AuthorKind::Neighbour => LogAuthorKind::Neighbour,
        AuthorKind::Train => LogAuthorKind::Train,
    };
    v1::LogAuthor { kind: kind.into(), name: author.name().to_owned() }
}

fn log_entry(entry: Entry) -> v1::LogEntry {
    let kind = KINDS.iter().find(|(kind, _)| *kind == entry.kind);
    let text = entry.text().unwrap_or_default();
    v1::LogEntry {
        author: Author::parse(&entry.author).as_ref().map(log_author),
        text: text.english.to_string(),
        dutch_text: text.dutch.to_string(),
        number: entry.number.unsigned_abs(),
        unix_ms: entry.unix_ms,
        local_time: entry.local_time,
        kind: kind.map_or(LogKind::Unspecified, |(_, kind)| *kind).into(),
        r#move: entry.line,
    }
}

fn pieces((file, text): (String, String)) -> impl Iterator<Item = v1::ExportLogResponse> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let piece = &text[start..text.floor_char_boundary(start + PIECE_BYTES)];
        start += piece.len();
        (!piece.is_empty())
            .then(|| v1::ExportLogResponse { file: file.clone(), text: piece.to_owned() })
    })
}

#[tonic::async_trait]
impl LogService for Logs {
    async fn read_log(
        &self,
        request: Request<v1::ReadLogRequest>,
    ) -> Result<Response<v1::ReadLogResponse>, Status> {
        let v1::ReadLogRequest { station, limit, before, kinds } = request.into_inner();
        let is_wanted = |kind: LogKind| kinds.is_empty() || kinds.contains(&kind.into());
        let kinds: Vec<_> = KINDS.iter().filter(|it| is_wanted(it.1)).map(|it| it.0).collect();
        let last = entry_number(before).map_or(i64::MAX, |before| before - 1);
        let limit = if limit == 0 { DEFAULT_ENTRIES } else { limit.min(MAX_ENTRIES) };
        let page = self.read(&station, move |it, name| it.read(name, &kinds, last, limit)).await?;
        Ok(Response::new(v1::ReadLogResponse {
            entries: page.entries.into_iter().map(log_entry).collect(),
            first_kept: page.first_kept.unsigned_abs(),
        }))
    }

    type ExportLogStream = ReceiverStream<Result<v1::ExportLogResponse, Status>>;

    async fn export_log(
        &self,
        request: Request<v1::ExportLogRequest>,
    ) -> Result<Response<Self::ExportLogStream>, Status> {
        let v1::ExportLogRequest { station, first, last } = request.into_inner();
        let (first, last) =
            (entry_number(first).unwrap_or(0), entry_number(last).unwrap_or(i64::MAX));
        // A long log takes a while, so the stream opens first: clients give up on a silent call.
        let (logs, (outgoing, stream)) = (self.clone(), mpsc::channel(1));
        tokio::spawn(async move {
            match logs.read(&station, move |it, name| it.export(name, first, last)).await {
                Ok(files) => {
                    for piece in files.into_iter().flat_map(pieces) {
                        outgoing.send(Ok(piece)).await.ok()?;
                    }
                }
                Err(status) => outgoing.send(Err(status)).await.ok()?,
            }
            Some(())
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}
