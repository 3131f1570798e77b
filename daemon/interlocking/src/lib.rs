//! The rules of a classic Dutch interlocking, without I/O, a clock or async.
//!
//! A station is a [`Model`]: a finite transition system of variables, guarded moves, reactions
//! and timers. An [`Interlocking`] runs one. The daemon, the drills and the explanations all read
//! this one model.

mod carry;
mod condition;
mod explain;
mod expr;
mod interlocking;
mod locking;
mod model;
pub mod plan;
mod prepare;
mod restart;
mod settle;
mod shared;
mod text;
mod unrest;
mod words;

pub use condition::Condition;
pub use explain::Reason;
pub use expr::{Expr, ValueSet};
pub use interlocking::{Interlocking, Refused};
pub use locking::{Demand, Provenance, Rule};
pub use model::{
    Actor, BlockSystem, Effect, Element, ElementId, Facet, Guard, Join, Model, Move, MoveId,
    NamedState, Notice, Post, PostId, Reaction, Role, RuleId, Showing, Timer, Var, VarId, Why,
};
pub use prepare::Unprepared;
pub use settle::MOST_SWEEPS;
pub use shared::Shared;
pub use text::{Language, Text};
pub use unrest::Unrest;
pub use words::{Kind, Value, Verb};
