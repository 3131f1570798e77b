//! Where `seinhuis serve` keeps its state.

use std::path::{Path, PathBuf};

use clap::{Args, builder::FalseyValueParser};
use seinhuis_store::{Error, Store};

use super::output::Failure;
use crate::server;

#[derive(Args)]
pub(super) struct StateArgs {
    /// The folder for the state and the event log. Without it: one in the user's state folder
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Store nothing, and start every station at normal, unless --state is given
    #[arg(long, env = "SEINHUIS_NO_STATE", value_parser = FalseyValueParser::new())]
    no_state: bool,
    /// If the stored state is damaged, move it to a subfolder and start every station at normal
    #[arg(long)]
    pub(super) set_aside_damaged: bool,
}

/// The user's state folder for Seinhuis.
pub(super) fn user_folder() -> Option<PathBuf> {
    Some(dirs::state_dir().or_else(dirs::data_local_dir)?.join("seinhuis"))
}

impl StateArgs {
    /// Where the access tokens are. A user's own hold for every folder of stations.
    pub(super) fn folder_of_tokens(&self) -> Option<PathBuf> {
        self.state.clone().or_else(|| user_folder().filter(|_| !self.no_state))
    }

    /// The state folder for this folder of stations, or for the built-in ones.
    pub(super) fn folder(&self, stations: Option<&Path>) -> Result<Option<PathBuf>, Failure> {
        // A missing folder is reported when it is read; a slip must not leave a state folder behind.
        if self.state.is_some() || self.no_state || stations.is_some_and(|it| !it.is_dir()) {
            return Ok(self.state.clone());
        }
        let home = user_folder().ok_or_else(|| {
            Failure::usage("this user has no state folder; name one with `--state DIR`")
        })?;
        Ok(Some(Store::folder_within(&home, stations)))
    }
}

/// Adds which option helps, if the trouble is with the state.
pub(super) fn failure(failure: server::Error) -> Failure {
    let error = match &failure {
        server::Error::State { error, .. } => error,
        server::Error::Unflushed(_) => return Failure::faulty(failure),
        _ => return Failure::usage(failure),
    };
    let with = |help: &str| format!("{failure}\nhelp: {help}");
    match error {
        Error::InUse => Failure::usage(with(
            "stop that daemon, or give this one a folder of its own with `--state DIR`",
        )),
        Error::Newer(_) => Failure::faulty(with(
            "nothing has been changed. Run that release, or use another folder with `--state DIR`",
        )),
        Error::Damaged(_) => Failure::faulty(with(
            "nothing has been changed. Put back a copy of the whole folder, or see that no train \
             is under way and add `--set-aside-damaged`, which starts every station at normal",
        )),
        _ => Failure::usage(with(
            "put that right, use another folder with `--state DIR`, or run with `--no-state`",
        )),
    }
}
