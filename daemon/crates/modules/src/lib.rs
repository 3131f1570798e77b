//! One end of a block line whose other end is in another daemon, without I/O, a clock or async.
//!
//! Two joined stations keep in step from each other's state alone. An [`End`] makes that safe over
//! a network that loses, repeats, delays and reorders, by three rules:
//!
//! - **An end never sees the other go back in time.** It believes only messages that name its own
//!   present session, from the one session that it has paired with, in rising order.
//! - **A single line is given only by the end that has the turn.** Each pair has one.
//! - **An end that may have forgotten a train does not take a release that was already standing.**

mod end;
mod message;
mod topics;
mod trouble;

pub use end::{End, Memory};
pub use topics::Topics;
pub use trouble::Trouble;
