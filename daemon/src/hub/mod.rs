//! Gives the [runtime](seinhuis_runtime) its sockets, its clock and its disk.
//!
//! One task owns the runtime. All else holds a [`Hub`] and sends it a [`Command`]. No command waits
//! for anything but its own write to the disk.

mod broker;
mod command;
mod field;
mod host;
mod prover;
#[cfg(test)]
mod simulation;
mod storage;
mod task;
mod watchers;

pub(crate) use broker::Broker;
pub(crate) use command::{Caller, Condition};
use command::{Command, Reply};
pub(crate) use field::FieldQueue;
use seinhuis_interlocking::Language;
use seinhuis_proto::v1;
use seinhuis_runtime::{Answer, Author, ClientId, Input, MoveOutcome, Request};
pub(crate) use task::Config;
use tokio::{
    sync::{mpsc, oneshot},
    task::JoinHandle,
};
use tonic::Status;
pub(crate) use watchers::WATCHER_QUEUE;
use watchers::WatchQueue;

use crate::wire::View;

const QUEUE: usize = 1024;

/// The way to the task that owns the stations. A station can be named in any letter case.
#[derive(Clone)]
pub(crate) struct Hub {
    commands: mpsc::Sender<Command>,
}

fn station_key(name: &str) -> String {
    name.trim().to_lowercase()
}

pub(crate) fn stopping() -> Status {
    Status::unavailable("the daemon is stopping")
}

impl Hub {
    /// Starts the task. It ends only when every handle is gone.
    pub(crate) fn start(config: Config) -> (Self, JoinHandle<()>) {
        let (commands, queue) = mpsc::channel(QUEUE);
        let task = task::Task::new(config, commands.downgrade());
        (Self { commands }, tokio::spawn(task.run(queue)))
    }

    async fn send<T>(&self, command: impl FnOnce(Reply<T>) -> Command) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        // If the task is gone the command is dropped, and with it the reply.
        let _ = self.commands.send(command(reply)).await;
        answer.await.map_err(|_| stopping())?
    }

    /// Gives the runtime an input, and waits until it has been handled.
    pub(crate) async fn tell(&self, input: Input) -> Result<(), Status> {
        self.send(|reply| Command::Input { input, reply }).await.map(drop)
    }

    /// Asks something of a station. `T` is the content of the answer that the request names.
    pub(crate) async fn ask<T: TryFrom<Answer>>(
        &self,
        station: &str,
        author: &Author,
        request: Request,
    ) -> Result<T, Status> {
        let input =
            Input::Request { station: station_key(station), author: author.clone(), request };
        content(self.send(|reply| Command::Input { input, reply }).await?)
    }

    /// The same, for a request that changes nothing.
    pub(crate) async fn read<T: TryFrom<Answer>>(
        &self,
        station: &str,
        request: Request,
    ) -> Result<T, Status> {
        self.ask(station, Author::daemon(), request).await
    }

    pub(crate) async fn make_move(
        &self,
        station: &str,
        caller: Caller,
        line: String,
        language: Language,
    ) -> Result<MoveOutcome, Status> {
        let station = station_key(station);
        content(self.send(|reply| Command::Move { station, caller, line, language, reply }).await?)
    }

    /// Passes on what a field client says. `queue` comes with its first request.
    pub(crate) async fn field(
        &self,
        station: &str,
        caller: Caller,
        client: ClientId,
        request: v1::attach_request::Request,
        queue: Option<FieldQueue>,
    ) -> Result<(), Status> {
        let station = station_key(station);
        self.send(|reply| Command::Field { station, caller, client, request, queue, reply }).await
    }

    pub(crate) async fn detach(&self, station: &str, client: ClientId) -> Result<(), Status> {
        self.send(|reply| Command::Detach { station: station_key(station), client, reply }).await
    }

    pub(crate) async fn list(&self) -> Result<Vec<v1::StationSummary>, Status> {
        self.send(|reply| Command::List { reply }).await
    }

    pub(crate) async fn state(
        &self,
        station: &str,
        view: View,
    ) -> Result<v1::GetStateResponse, Status> {
        self.send(|reply| Command::State { station: station_key(station), view, reply }).await
    }

    pub(crate) async fn watch(
        &self,
        station: &str,
        view: View,
        queue: WatchQueue,
    ) -> Result<(), Status> {
        self.send(|reply| Command::Watch { station: station_key(station), view, queue, reply })
            .await
    }

    pub(crate) async fn until(&self, condition: Condition) -> Result<(), Status> {
        self.send(|reply| Command::Wait { condition, reply }).await
    }

    /// Puts every claimed signal to stop, and ends every stream.
    pub(crate) async fn stop(&self) -> Result<(), Status> {
        self.send(|reply| Command::Stop { reply }).await
    }
}

fn content<T: TryFrom<Answer>>(answer: Answer) -> Result<T, Status> {
    T::try_from(answer).map_err(|_| Status::internal("the request got another kind of answer"))
}
