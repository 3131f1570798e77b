//! Runs stations, without I/O, a clock or async. This crate is internal to Seinhuis: its items
//! can change in any release.
//!
//! A [`Runtime`] takes [`Input`]s and gives [`Event`]s to its [`Host`], which has the sockets, the
//! clock and the disk.
//!
//! | To see | Read |
//! |---|---|
//! | All that can be asked of it | [`Input`], and [`Request`] within that |
//! | All that it tells and asks in return | [`Event`], and [`Storage`] |
//! | All that it wakes for | [`Deadline`] |
//! | The life cycle of the field, the trains, the automatic posts and the lines | `parts::Part` |
//! | The way of one move | `station/moves.rs` |

mod author;
mod deadline;
mod event;
mod input;
mod joins;
mod lookout;
mod parts;
mod proof;
mod requests;
mod runtime;
mod station;
mod storage;

pub use author::{Author, AuthorKind};
pub use deadline::Deadline;
pub use event::{Description, Event, FieldMessage, Host, News};
pub use input::{
    Answer, BrokerNews, Error, Explanation, FieldRequest, Input, MoveOutcome, NeighboursOutcome,
    Request, TrainOutcome, Version,
};
pub use lookout::Lookout;
pub use parts::{
    field::{Alarm, ClientId, FieldStatus, Link, printable},
    lines::{BrokerSettings, LineId},
    posts::{Plan, PostsStatus, RequestedRoute, SearchSnapshot},
    trains::{NeighbourStatus, TrafficStatus, TrainStatus},
};
pub use proof::{ProofState, ProofTask};
pub use runtime::{Options, Runtime};
use seinhuis_interlocking::{Language, Text};
pub use station::{FileState, FileStatus, Station};
pub use storage::{Entry, Milestone, NoteKind, Storage, Stored};

/// A sentence in both languages.
fn in_both(sentence: impl Fn(Language) -> String) -> Text {
    Text::new(sentence(Language::English), sentence(Language::Dutch))
}

/// As much of a name from a request as an error repeats.
fn shortened(name: &str) -> String {
    name.trim().chars().take(80).collect()
}
