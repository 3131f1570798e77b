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
pub mod plan;
mod prepare;
mod restart;
mod settle;
mod text;
mod unrest;
mod words;

pub use condition::Condition;
pub use explain::Reason;
pub use expr::{Expr, ValueSet};
pub use expr_table::ExprId;
pub use file_text::FileText;
pub use ids::{ElementId, MOST_IDS, MoveId, PostId, RuleId, VarId};
pub use interlocking::{Interlocking, Refused};
pub use lists::Lists;
pub use locking::{Demand, Provenance, Rule};
pub use model::{
    Actor, BlockSystem, Effect, Element, Facet, Guard, Join, Model, Move, NamedState, Notice, Post,
    Reaction, Role, Showing, Timer, Var, Why,
};
pub use prepare::Unprepared;
pub use settle::MOST_SWEEPS;
pub use text::{Language, Text};
pub use unrest::Unrest;
pub use words::{Kind, Value, Verb};
