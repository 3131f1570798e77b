//! The rules of a classic Dutch interlocking, without I/O, a clock or async.
//!
//! A station is a [`Model`]: a finite transition system of variables, guarded moves, reactions
//! and timers. An [`Interlocking`] runs one. The daemon, the drills and the explanations all read
//! this one model.

mod carry;
mod condition;
mod explain;
mod expr;
mod expr_table;
mod file_text;
mod ids;
mod interlocking;
mod lists;
mod locking;
mod model;
mod oscillation;
pub mod plan;
mod prepare;
mod released;
mod restart;
mod settle;
mod text;
#[doc(hidden)]
pub mod track;
mod value_set;
mod words;

pub use condition::Condition;
pub use explain::Reason;
pub use expr::Expr;
pub use expr_table::ExprId;
pub use file_text::FileText;
pub use ids::{ElementId, MAX_IDS, MoveId, PostId, RuleId, VarId};
pub use interlocking::{Interlocking, Refused};
pub use lists::Lists;
pub use locking::{Demand, Provenance, Rule};
pub use model::{
    Actor, BlockSystem, Effect, Element, Facet, Guard, Join, Model, Move, NamedState, Notice, Post,
    Reaction, Role, Showing, Timer, Var, Why,
};
pub use oscillation::Oscillation;
pub use prepare::Unprepared;
#[allow(deprecated)]
pub use released::{MOST_IDS, MOST_SWEEPS, Unrest};
pub use settle::MAX_SWEEPS;
pub use text::{Language, Text};
pub use value_set::ValueSet;
pub use words::{Kind, Value, Verb};
