//! Tests against the real binary.

mod api;
mod command_line;
mod field;
mod manual;
mod reload;
mod support;
mod web;
