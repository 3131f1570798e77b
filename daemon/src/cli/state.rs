//! Where `seinhuis serve` keeps its state.

use std::path::{Path, PathBuf};

use clap::{Args, builder::FalseyValueParser};
use seinhuis_store::{Error, Options, Store};

use super::output::Failure;
use crate::hub::Hub;

#[derive(Args)]
pub(super) struct State {
    /// The folder for the state and the event log. Without it: one in the user's state folder
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    /// Store nothing, and start every station at normal, unless --state is given
    #[arg(long, env = "SEINHUIS_NO_STATE", value_parser = FalseyValueParser::new())]
    no_state: bool,
    /// If the stored state is damaged, move it to a subfolder and start every station at normal
    #[arg(long)]
    set_aside_damaged: bool,
}

/// The user's state folder for Seinhuis.
pub(super) fn user_folder() -> Option<PathBuf> {
    Some(dirs::state_dir().or_else(dirs::data_local_dir)?.join("seinhuis"))
}

impl State {
    /// Where the access tokens are. A user's own hold for every folder of stations.
    pub(super) fn folder_of_tokens(&self) -> Option<PathBuf> {
        self.state.clone().or_else(|| user_folder().filter(|_| !self.no_state))
    }

    /// Gives the hub its store, for this folder of stations or for the built-in ones.
    pub(super) async fn open(&self, stations: Option<&Path>, hub: &Hub) -> Result<(), Failure> {
        let folder = match &self.state {
            Some(folder) => folder.clone(),
            None if self.no_state => return Ok(()),
            // Its absence is reported when it is read; a slip must not leave a state folder behind.
            None if stations.is_some_and(|it| !it.is_dir()) => return Ok(()),
            None => {
                let home = user_folder().ok_or_else(|| {
                    Failure::usage("this user has no state folder; name one with `--state DIR`")
                })?;
                Store::folder_within(&home, stations)
            }
        };
        let mut options = Options::default();
        options.set_aside_damaged = self.set_aside_damaged;
        let (store, stored) = Store::open(&folder, options).map_err(|it| refusal(&folder, &it))?;
        tracing::info!("the state is kept in {}", folder.display());
        Ok(hub.call(|world| world.store_in(store, stored)).await?)
    }

    /// Call this when the hub has shut down.
    pub(super) async fn close(hub: &Hub) -> Result<(), Failure> {
        let flushed = hub.call(|world| world.store()).await?.map_or(Ok(()), |store| store.flush());
        flushed.map_err(|error| Failure::faulty(format!("the state is not all on disk: {error}")))
    }
}

fn refusal(folder: &Path, error: &Error) -> Failure {
    let with = |help: &str| {
        format!("cannot use the stored state in {}: {error}\nhelp: {help}", folder.display())
    };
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
