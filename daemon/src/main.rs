//! The `seinhuis` command.

fn main() {}
