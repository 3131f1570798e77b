//! Reads station files and drills, and reports their faults as a compiler would.

pub mod input;
