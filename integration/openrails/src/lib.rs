//! Puts the signals and points of an Open Rails route under a Seinhuis interlocking.
//!
//! A C# signal script runs inside the simulator, and a link talks to it over loopback TCP. This
//! crate holds the script, the link, and the tools for the route's author.

mod brackets;
mod database;
mod drawing;
mod geometry;
mod install;
mod inventory;
mod link;
mod route_file;

pub use database::Database;
pub use drawing::Around;
pub use install::{Change, Route};
pub use link::PROTOCOL;
use seinhuis_station::input::Located;

/// What is wrong with a route's files, and where.
pub type Fault = Box<Located>;
