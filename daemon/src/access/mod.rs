//! Who gets in, what they may do, and how much of it.
//!
//! A connection becomes a [`Client`]. Each of its calls, over gRPC or the WebSocket, goes through
//! the [`Gate`], which finds its [`Pass`] and holds it against the table in `methods`.

mod bodies;
mod clients;
mod gate;
mod keyring;
pub(crate) mod limits;
mod methods;
pub(crate) mod network;
mod private_file;
mod rights;
pub(crate) mod tls;
pub(crate) mod tokens;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub(crate) use clients::{Client, Clients};
pub(crate) use gate::Gate;
pub(crate) use keyring::Keyring;
use keyring::Pass;
pub(crate) use rights::{EVERY_POST, Rights, Role};

/// One task's panic must not lock every client out.
fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
