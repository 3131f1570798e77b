//! All that the runtime tells its host, and asks of it.

use std::sync::Arc;

use seinhuis_interlocking::{ElementId, Language, Model, MoveId, Value};
use seinhuis_modules::Topics;

use crate::{ClientId, LineId, MoveOutcome, Plan, ProofTask, Station, Storage};

/// The world around a runtime. No method may wait for anything but the disk.
///
/// Events are handed over as they happen, not queued: news is read from the station as it is at
/// that moment, and a command to the field is on its way before the move has its answer.
pub trait Host {
    /// Takes the next event.
    fn handle_event(&mut self, event: Event<'_>);

    /// Where the state is kept, if anywhere.
    fn storage(&mut self) -> Option<&mut dyn Storage>;

    /// Starts the proof of a model, or gives the one that its text already has. The host says
    /// [`ProofsAnswered`](crate::Input::ProofsAnswered) when that is done.
    fn prove(&mut self, model: &Arc<Model>) -> Arc<ProofTask>;

    /// Whether anyone follows the news of a station. If so, it is kept when its file goes.
    fn is_watched(&self, station: &str) -> bool;
}

/// Something for the host to pass on or to do.
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum Event<'a> {
    /// For those who watch a station. Its number is the station's [`sequence`](Station::sequence).
    News { station: &'a Station, news: News<'a> },
    /// For one field client.
    Field { client: ClientId, message: FieldMessage<'a> },
    /// The automatic posts have to think. That takes a while, so the host [runs](Plan::run) it
    /// elsewhere and gives it back as [`Planned`](crate::Input::Planned).
    Plan(Box<Plan>),
    /// A line to another daemon needs a connection to the broker, with these topics.
    OpenLine { station: &'a str, line: LineId, topics: Topics },
    /// A message for that line's own topic. It takes the place of any that has not been sent.
    Publish { line: LineId, message: Vec<u8> },
    /// The line is gone.
    CloseLine { line: LineId },
    /// A station whose file is gone has nothing left to remember.
    Forgotten { station: &'a str },
}

/// What has changed in a station.
#[derive(Clone, Copy, Debug)]
pub enum News<'a> {
    /// This input has been handled, and these elements may show something else.
    Input(MoveId, &'a [ElementId]),
    /// Anything may have, also the model.
    Everything,
    /// How it stands to its file.
    File,
    /// The links or the alarms.
    Field,
    /// The trains or the neighbours.
    Traffic,
    /// The automatic posts or their routes.
    Posts,
    /// The proof has its answer.
    Proof,
}

/// What a field client is told.
#[expect(missing_docs, reason = "each variant explains its fields")]
pub enum FieldMessage<'a> {
    /// All that it holds. One that follows edits also gets the station.
    Claimed { elements: &'a [String], description: Option<Description<'a>> },
    /// What an element has to do, with the number of the news that causes it.
    Command { element: String, value: Value, sequence: u64 },
    /// A request made no sense, and was ignored.
    Rejected { subject: String, message: String },
    /// The answer to its move.
    Moved(MoveOutcome),
}

/// A station, for a field client that wants it described.
#[derive(Clone, Copy)]
pub struct Description<'a> {
    /// Its name.
    pub station: &'a str,
    /// Which of its versions runs.
    pub revision: u32,
    /// That version.
    pub model: &'a Arc<Model>,
    /// The client's language.
    pub language: Language,
}
