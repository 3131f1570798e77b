//! All that can be asked of the runtime, and what it answers.

use std::sync::Arc;

use seinhuis_interlocking::{Language, Model, Reason, Text, Value};
use seinhuis_station::{Compiled, input::Diagnostic};
use seinhuis_traffic::{Mode, NewTrain, Order};

use crate::{
    Alarm, Author, ClientId, LineId, Link, NeighbourStatus, Plan, PostsStatus, SearchSnapshot,
    TrafficStatus, TrainStatus,
};

/// Something that the runtime is told or asked. Names of stations are in lower case.
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Input {
    /// A client asks something of one station.
    Request { station: String, author: Author, request: Request },
    /// A station's file as it is now; `None` if it is gone.
    File { station: String, loaded: Option<Compiled> },
    /// Every file that was there at the start has been given. Until then trains stand, automatic
    /// posts wait and no line to another daemon opens, since any station may still turn up.
    Start,
    /// One or more [proofs](crate::Host::prove) have their answer.
    ProofsAnswered,
    /// The host has [run](Plan::run) what [`Event::Plan`](crate::Event::Plan) gave it.
    Planned(Box<Plan>),
    /// Running it has failed. The posts stop until they are handed over again.
    PlanFailed { station: String },
    /// The connection of a line to another daemon has news.
    Broker { station: String, line: LineId, news: BrokerNews },
    /// The daemon is about to end: field clients lose their claims, and everything is stored.
    Stop,
}

/// What a client can ask of one station. Unless a variant names its answer, that is
/// [`Answer::Done`].
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Request {
    /// Only brings the station up to the present time, before the host reads it.
    Refresh,
    /// Gives the [`Version`] that runs.
    Version,
    /// Makes the move or the preparation of a drill line, and gives a [`MoveOutcome`].
    Move { line: String, language: Language },
    /// Gives an [`Explanation`] of what holds a move, or why a state does not hold.
    Explain { question: String, language: Language },
    /// Puts the station in its normal state, and gives the number of the news that says so.
    Reset { simulate_lost: bool },

    /// Takes in a field client with its first claim, or else does not take it in.
    Attach { client: ClientId, name: String, claim: FieldRequest },
    /// What an attached client says. An error means that its stream has to end.
    Field { client: ClientId, request: FieldRequest },
    /// A field client is gone, and all that it held becomes unknown.
    Detach { client: ClientId },

    /// Gives the [`TrafficStatus`].
    Traffic { language: Language },
    /// Starts a simulated train, and gives a [`TrainOutcome`].
    AddTrain { train: NewTrain, language: Language },
    /// Gives a train an order, and gives a [`TrainOutcome`].
    OrderTrain { train: String, order: Order, language: Language },
    /// Says who plays a neighbour, or all of them if the name is empty. Gives a
    /// [`NeighboursOutcome`].
    SetNeighbour { neighbour: String, mode: Mode, language: Language },
    /// Sets how much faster than the real clock the traffic runs.
    SetPace { pace: f32 },

    /// Gives the [`PostsStatus`].
    Posts { language: Language },
    /// Gives a [`SearchSnapshot`].
    Search,
    /// Hands these posts to the daemon or takes them back; all of them, if none is named.
    SetAutomatic { posts: Vec<String>, is_automatic: bool },
    /// Asks the automatic posts for a route, after handing all posts over if `hand_over`. Gives
    /// [`Answer::Requested`].
    RequestRoute { signal: String, to: Option<String>, track_is_empty: bool, hand_over: bool },
    /// Withdraws the routes from a signal, and gives [`Answer::Cancelled`].
    CancelRoute { signal: String },
}

/// What a field client can say.
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum FieldRequest {
    /// Takes over these elements too; with `all`, every signal, set of points and section.
    /// `station` is empty, or the one that the client is attached to.
    Claim { station: String, elements: Vec<String>, all: bool },
    /// Takes over exactly these, also if they do not exist yet, and asks to hear of each reload.
    Follow { station: String, elements: Vec<String>, language: Language },
    /// Tells what is detected. `word` is the client's own for `value`.
    Report { element: String, value: Option<Value>, word: &'static str },
    /// Tells whether a signal that should be at stop may still show clear.
    Stuck { signal: String, may_show_clear: bool },
    /// Tells how one of the client's own links is doing.
    Link(Link),
    /// Raises an alarm, or ends it if the text is empty.
    Alarm(Alarm),
    /// Works a physical panel.
    Move { line: String, language: Language },
}

impl FieldRequest {
    /// What a rejection of it names.
    pub fn subject(&self) -> &str {
        match self {
            Self::Claim { .. } => "claim",
            Self::Follow { .. } => "follow",
            Self::Report { element, .. } | Self::Alarm(Alarm { element, .. }) => element,
            Self::Stuck { signal, .. } => signal,
            Self::Link(link) => &link.name,
            Self::Move { line, .. } => line,
        }
    }
}

/// What the connection of a line to another daemon can tell.
pub enum BrokerNews {
    /// The broker has been reached, or is out of reach for this reason.
    Connection(Result<(), Text>),
    /// A message on the other end's topic.
    Theirs(Vec<u8>),
    /// A message on our own.
    Ours(Vec<u8>),
}

macro_rules! answers {
    ($($(#[$doc:meta])* $variant:ident($content:ty),)*) => {
        /// What comes of an input. `try_into` takes out the content.
        pub enum Answer {
            $($(#[$doc])* $variant($content),)*
        }

        $(impl From<$content> for Answer {
            fn from(content: $content) -> Self {
                Self::$variant(content)
            }
        }

        impl TryFrom<Answer> for $content {
            type Error = ();

            fn try_from(answer: Answer) -> Result<Self, ()> {
                if let Answer::$variant(content) = answer { Ok(content) } else { Err(()) }
            }
        })*
    };
}

answers! {
    /// There is no more to say.
    Done(()),
    /// The version that runs.
    Version(Version),
    /// Whether a move was made.
    Moved(MoveOutcome),
    /// The answer to a question.
    Explained(Explanation),
    /// The number of a piece of news.
    Sequence(u64),
    /// The trains and neighbours.
    Traffic(TrafficStatus),
    /// Whether a train took its order.
    Train(TrainOutcome),
    /// The neighbours that were named.
    Neighbours(NeighboursOutcome),
    /// The automatic posts.
    Posts(PostsStatus),
    /// A copy to search in.
    Search(Box<SearchSnapshot>),
    /// The number of the request, or `None` if no post is automatic.
    Requested(Option<u32>),
    /// False if there was no such route.
    Cancelled(bool),
}

/// The version of a station that runs.
pub struct Version {
    /// Its model.
    pub model: Arc<Model>,
    /// Counts the versions that have run since the start, from 1.
    pub revision: u32,
}

/// What came of a move.
#[derive(Debug, Default)]
pub struct MoveOutcome {
    /// The move, in its standard words.
    pub line: String,
    /// Whether it was made, and stored.
    pub accepted: bool,
    /// Why not.
    pub reasons: Vec<Reason>,
    /// What it caused that a signalman should know.
    pub notices: Vec<Reason>,
    /// The number of the last news.
    pub sequence: u64,
    /// It gives a single line out of turn, and is worth one more try once the station no longer
    /// [awaits that](crate::Station::awaits_turn).
    pub needs_turn: bool,
}

/// The answer to a question.
#[derive(Debug)]
pub struct Explanation {
    /// The question, in its standard words.
    pub question: String,
    /// Empty if the move is free, or the state holds.
    pub reasons: Vec<Reason>,
    /// The duties that the move would neglect, although it is free.
    pub warnings: Vec<Reason>,
}

/// What came of adding a train, or of an order to one.
#[derive(Debug)]
pub struct TrainOutcome {
    /// Why nothing was done.
    pub refusal: Option<String>,
    /// The train as it is now, if it is there.
    pub train: Option<Box<TrainStatus>>,
}

/// What came of setting the mode of neighbours.
#[derive(Debug)]
pub struct NeighboursOutcome {
    /// Why none of them took the mode.
    pub refusal: Option<String>,
    /// Those that were named.
    pub neighbours: Vec<NeighbourStatus>,
}

/// Why a request has no answer. A move that the locking holds is no error.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// There is no such station.
    #[error("{0}")]
    NotFound(String),
    /// The request makes no sense.
    #[error("{0}")]
    Invalid(String),
    /// The station cannot do it as things stand.
    #[error("{0}")]
    NotReady(String),
    /// Another field client holds it.
    #[error("{0}")]
    Taken(String),
    /// It has taken effect, but would not outlast the daemon.
    #[error("{0}")]
    NotStored(String),
    /// The field client is no longer attached, because of [`Input::Stop`].
    #[error("the daemon is stopping")]
    Stopping,
}

impl From<Diagnostic> for Error {
    fn from(fault: Diagnostic) -> Self {
        Self::Invalid(fault.to_string())
    }
}
