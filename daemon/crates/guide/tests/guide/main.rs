//! Tests of the guide and the automatic posts, on the built-in stations.

mod apparatus;
mod checker;
mod posts;
mod railway;
mod simulation;
mod support;
mod timetable;
mod ways;
