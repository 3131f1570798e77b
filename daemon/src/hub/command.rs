//! All that the hub can be sent.

use std::sync::Arc;

use seinhuis_interlocking::Language;
use seinhuis_proto::v1;
use seinhuis_runtime::{Answer, Author, ClientId, Input, Runtime};
use tokio::sync::oneshot;
use tonic::Status;

use super::{FieldQueue, station_key, watchers::WatchQueue};
use crate::{access::Rights, wire::View};

pub(super) type Reply<T> = oneshot::Sender<Result<T, Status>>;

/// Most is an [`Input`] that is only passed on. The others need what the runtime lacks: access
/// rights, a queue to a client, or a way to wait.
pub(super) enum Command {
    Input {
        input: Input,
        reply: Reply<Answer>,
    },
    /// The caller's rights are held against the model here, so that no reload can come between.
    Move {
        station: String,
        caller: Caller,
        line: String,
        language: Language,
        reply: Reply<Answer>,
    },
    /// What a field client says, likewise. Its first request brings its queue.
    Field {
        station: String,
        caller: Caller,
        client: ClientId,
        request: v1::attach_request::Request,
        queue: Option<FieldQueue>,
        reply: Reply<()>,
    },
    Detach {
        station: String,
        client: ClientId,
        reply: Reply<()>,
    },
    List {
        reply: Reply<Vec<v1::StationSummary>>,
    },
    State {
        station: String,
        view: View,
        reply: Reply<v1::GetStateResponse>,
    },
    /// Sends a snapshot to `queue`, and all news after it.
    Watch {
        station: String,
        view: View,
        queue: WatchQueue,
        reply: Reply<()>,
    },
    /// Is answered as soon as the condition holds.
    Wait {
        condition: Condition,
        reply: Reply<()>,
    },
    Stop {
        reply: Reply<()>,
    },
}

/// Who makes a call, and what they may do.
#[derive(Clone)]
pub(crate) struct Caller {
    pub(crate) author: Author,
    pub(crate) rights: Arc<Rights>,
}

/// Something to wait for.
pub(crate) enum Condition {
    /// Every file of the start has been loaded or kept out.
    Started,
    /// The automatic posts of this station have done what they can do at once.
    PostsAtRest(String),
    /// This station has got the turn on a single line, or will not get it.
    TurnSettled(String),
}

impl Condition {
    pub(super) fn holds(&self, runtime: &Runtime) -> bool {
        let find = |name| runtime.find(&station_key(name));
        match self {
            Self::Started => runtime.has_started(),
            Self::PostsAtRest(name) => find(name).is_none_or(|station| !station.is_planning()),
            Self::TurnSettled(name) => find(name).is_none_or(|station| !station.awaits_turn()),
        }
    }
}
