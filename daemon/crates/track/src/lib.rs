//! The track graph, and the routes through it. This crate is internal to Seinhuis, and may change
//! in any release.
//!
//! A [`Graph`] is made from tracks alone, so it needs no compiled station, and any `Id` will do for
//! the points, signals and sections on them. The plan may be half finished: a walk that finds
//! nothing to go on to [ends there](End::Loose).
//!
//! | To find | Use |
//! |---|---|
//! | What lies along one track | [`Graph::along`], [`Graph::ahead`] |
//! | Where a train goes as the points lie | [`Graph::through`], [`Graph::follow`] |
//! | Everywhere that it could go | [`Graph::paths`] |
//! | Named routes, with their flanks and conflicts | [`Graph::routes_from`], [`conflicts`] |
//!
//! ```
//! use seinhuis_track::{Feature, Graph, Leg, Mark, SignalPost, SignalRole, Track};
//!
//! let track = |name: &str, features: Vec<Feature<&'static str>>| Track {
//!     name: name.into(),
//!     marks: (0..).zip(features).map(|(at, feature)| Mark { at, feature }).collect(),
//! };
//! let signal = Feature::Signals(SignalPost::new([("A", SignalRole::Main)], true).into());
//! let tracks = [
//!     track("in", vec![Feature::Buffer, signal, Feature::Points("7", Leg::Toe)]),
//!     track("1", vec![Feature::Points("7", Leg::Left), Feature::Buffer]),
//!     track("2", vec![Feature::Points("7", Leg::Right), Feature::Buffer]),
//! ];
//! let routes = Graph::new(tracks, []).routes_from("A", |id| id).unwrap();
//! assert_eq!([&routes[0].name, &routes[1].name], ["A to 1", "A to 2"]);
//! ```

mod conflicts;
mod feature;
mod flank;
mod graph;
mod length;
mod path;
mod route;
mod walk;

pub use conflicts::conflicts;
pub use feature::{Feature, Leg, Lie, Line, Mark, SignalPost, SignalRole, Track};
pub use flank::Flank;
pub use graph::{Graph, Heading, PointsFacts, Span, Way};
pub use length::{Distance, METRE, distance, metres};
pub use path::{End, Passage, Path, Stretch};
pub use route::{MAX_ROUTE_POINTS, MAX_ROUTES, Route, TooManyRoutes};
pub use walk::Until;
