//! The task that owns the runtime.

use std::hash::{BuildHasher, RandomState};

use seinhuis_interlocking::Language;
use seinhuis_proto::v1::{self, attach_request};
use seinhuis_runtime::{
    Answer, Author, ClientId, FieldMessage, Input, Options, Request, Runtime, Station, printable,
};
use seinhuis_store::{Stations, Store};
use tokio::{
    sync::mpsc,
    time::{Instant, sleep_until},
};
use tonic::Status;

use super::{
    Broker, Caller, Command, Condition, FieldQueue, Reply,
    host::Connections,
    storage::{self, Journals},
    watchers::WatchQueue,
};
use crate::wire::{self, View};

/// How a hub begins.
#[derive(Default)]
pub(crate) struct Config {
    /// The store, and the stations that were in it.
    pub(crate) store: Option<(Store, Stations)>,
    pub(crate) broker: Option<Broker>,
    pub(crate) require_proof: bool,
}

pub(super) struct Task {
    runtime: Runtime,
    host: Connections,
    waiting: Vec<(Condition, Reply<()>)>,
    started: Instant,
}

impl Task {
    pub(super) fn new(config: Config, commands: mpsc::WeakSender<Command>) -> Self {
        let (store, stations) = config.store.unzip();
        let stored = store.as_ref().zip(stations).map(|(store, it)| storage::stored(store, it));
        let runtime = Runtime::new(Options {
            stored: stored.unwrap_or_default(),
            meeting: config.broker.as_ref().map(Broker::meeting),
            require_proof: config.require_proof,
            // The keys of a `RandomState` come from the system's source of randomness.
            seed: RandomState::new().hash_one(0),
        });
        let host = Connections::new(commands, store.map(Journals::new), config.broker);
        Self { runtime, host, waiting: Vec::new(), started: Instant::now() }
    }

    pub(super) async fn run(mut self, mut commands: mpsc::Receiver<Command>) {
        loop {
            let deadline = self.runtime.next_deadline().map(|due| self.started + due);
            tokio::select! {
                command = commands.recv() => match command {
                    Some(command) => self.handle(command),
                    None => return,
                },
                () = async { sleep_until(deadline.unwrap_or(self.started)).await }, if deadline.is_some() => {
                    self.runtime.handle_timeout(self.started.elapsed(), &mut self.host);
                }
            }
            let is_over = |(condition, reply): &mut (Condition, Reply<()>)| {
                reply.is_closed() || condition.holds(&self.runtime)
            };
            self.waiting.extract_if(.., is_over).for_each(|(_, reply)| _ = reply.send(Ok(())));
        }
    }

    fn handle(&mut self, command: Command) {
        match command {
            Command::Input { input, reply } => _ = reply.send(self.input(input)),
            Command::Move { station, caller, line, language, reply } => {
                _ = reply.send(self.make_move(station, caller, line, language));
            }
            Command::Field { station, caller, client, request, queue, reply } => {
                _ = reply.send(match queue {
                    Some(queue) => self.attach(station, caller, client, request, queue),
                    None => self.field(station, caller, client, request),
                });
            }
            Command::Detach { station, client, reply } => {
                let _ = self.request(station, Author::daemon().clone(), Request::Detach { client });
                self.host.field_clients.remove(&client);
                _ = reply.send(Ok(()));
            }
            Command::List { reply } => {
                _ = reply.send(Ok(self
                    .runtime
                    .stations()
                    .into_iter()
                    .map(wire::summary)
                    .collect()));
            }
            Command::State { station, view, reply } => _ = reply.send(self.state(&station, view)),
            Command::Watch { station, view, queue, reply } => {
                _ = reply.send(self.watch(station, view, queue));
            }
            Command::Wait { condition, reply } => self.waiting.push((condition, reply)),
            Command::Stop { reply } => {
                let stopped = self.input(Input::Stop);
                self.host.end_streams();
                _ = reply.send(stopped.map(drop));
            }
        }
    }

    fn input(&mut self, input: Input) -> Result<Answer, Status> {
        let now = self.started.elapsed();
        self.runtime.handle_input(input, now, &mut self.host).map_err(wire::status)
    }

    fn request(
        &mut self,
        station: String,
        author: Author,
        request: Request,
    ) -> Result<Answer, Status> {
        self.input(Input::Request { station, author, request })
    }

    /// A station that has a model.
    fn loaded(&self, name: &str) -> Result<&Station, Status> {
        let station = self.runtime.station(name);
        station.and_then(|station| station.model().map(|_| station)).map_err(wire::status)
    }

    fn make_move(
        &mut self,
        station: String,
        caller: Caller,
        line: String,
        language: Language,
    ) -> Result<Answer, Status> {
        let model = self.loaded(&station)?.interlocking().model();
        caller.rights.at(&station, model, wire::language_number(language)).line(&line)?;
        self.request(station, caller.author, Request::Move { line, language })
    }

    fn attach(
        &mut self,
        station: String,
        caller: Caller,
        client: ClientId,
        request: attach_request::Request,
        queue: FieldQueue,
    ) -> Result<(), Status> {
        let model = self.loaded(&station)?.interlocking().model();
        caller.rights.at(&station, model, 0).request(&request)?;
        let name = wire::introduction(&request).map_or("", |it| it.client).to_owned();
        self.host.field_clients.insert(client, queue);
        let claim = wire::field_request(request);
        let attached =
            self.request(station, caller.author, Request::Attach { client, name, claim });
        attached.map(drop).inspect_err(|_| _ = self.host.field_clients.remove(&client))
    }

    /// Of what the rights do not allow, only a claim ends the stream: a slip must not cost a client
    /// its field.
    fn field(
        &mut self,
        station: String,
        caller: Caller,
        client: ClientId,
        request: attach_request::Request,
    ) -> Result<(), Status> {
        let Some(model) = self.runtime.find(&station).map(|it| it.interlocking().model()) else {
            return Ok(());
        };
        let allowed = caller.rights.at(&station, model, 0).request(&request);
        let is_claim = wire::introduction(&request).is_some();
        let request = wire::field_request(request);
        match allowed {
            Ok(()) => {
                self.request(station, caller.author, Request::Field { client, request }).map(drop)
            }
            Err(denial) if is_claim => Err(denial),
            Err(denial) => {
                let (subject, message) =
                    (printable(request.subject()), denial.message().to_owned());
                self.host.send(client, FieldMessage::Rejected { subject, message });
                Ok(())
            }
        }
    }

    fn state(&mut self, name: &str, view: View) -> Result<v1::GetStateResponse, Status> {
        self.request(name.to_owned(), Author::daemon().clone(), Request::Refresh)?;
        let station = self.loaded(name)?;
        let snapshot = Some(wire::snapshot(station, view));
        Ok(v1::GetStateResponse { sequence: station.sequence(), snapshot })
    }

    fn watch(&mut self, name: String, view: View, queue: WatchQueue) -> Result<(), Status> {
        self.request(name.clone(), Author::daemon().clone(), Request::Refresh)?;
        let station = self.runtime.station(&name).map_err(wire::status)?;
        self.host.watchers.entry(name).or_default().add(station, view, queue);
        Ok(())
    }
}
