//! The runtime, on a clock and a disk that the test owns.

mod disk;
mod duties;
mod fixture;
mod joins;
mod log;
mod restart;
mod storing;
mod trains;
