//! A daemon of one station: the runtime and a real store, with no sockets and the test's clock.

use std::{
    mem,
    path::Path,
    sync::{Arc, OnceLock},
    time::Duration,
};

use seinhuis_interlocking::Model;
use seinhuis_proto::v1::attach_response::Response;
use seinhuis_runtime::{
    Answer, Author, ClientId, Event, Host, Input, Options, ProofTask, Request, Runtime, Station,
    Storage,
};
use seinhuis_station::Compiled;
use seinhuis_store::Store;

use crate::{
    hub::storage::{Journals, stored},
    wire,
};

pub(super) struct Daemon {
    name: &'static str,
    pub(super) now: Duration,
    runtime: Runtime,
    host: TestHost,
}

#[derive(Default)]
struct TestHost {
    journals: Option<Journals>,
    messages: Vec<(ClientId, Response)>,
}

impl Daemon {
    pub(super) fn new(name: &'static str) -> Self {
        let runtime = Runtime::new(Options::default());
        Self { name, now: Duration::ZERO, runtime, host: TestHost::default() }
    }

    /// Ends without a word, and starts again with this file.
    pub(super) fn start(&mut self, folder: &Path, file: Option<Compiled>) {
        *self = Self::new(self.name);
        let mut options = seinhuis_store::Options::default();
        options.most_bytes = 4 << 20;
        let (store, stations) = Store::open(folder, options).unwrap();
        self.runtime =
            Runtime::new(Options { stored: stored(&store, stations), ..Options::default() });
        self.host.journals = Some(Journals::new(store));
        self.save(file);
        self.tell(Input::Start);
    }

    pub(super) fn station(&self) -> &Station {
        self.runtime.find(self.name).unwrap()
    }

    pub(super) fn save(&mut self, loaded: Option<Compiled>) {
        self.tell(Input::File { station: self.name.to_owned(), loaded });
    }

    pub(super) fn ask<T: TryFrom<Answer, Error = ()>>(&mut self, request: Request) -> T {
        let (station, author) = (self.name.to_owned(), Author::daemon().clone());
        self.tell(Input::Request { station, author, request }).try_into().unwrap()
    }

    pub(super) fn catch_up(&mut self) {
        self.runtime.handle_timeout(self.now, &mut self.host);
    }

    pub(super) fn take_messages(&mut self) -> Vec<(ClientId, Response)> {
        mem::take(&mut self.host.messages)
    }

    fn tell(&mut self, input: Input) -> Answer {
        self.runtime.handle_input(input, self.now, &mut self.host).unwrap()
    }
}

impl Host for TestHost {
    fn handle_event(&mut self, event: Event<'_>) {
        if let Event::Field { client, message } = event {
            self.messages.push((client, wire::field_response(message)));
        }
    }

    fn storage(&mut self) -> Option<&mut dyn Storage> {
        self.journals.as_mut().map(|journals| journals as _)
    }

    fn prove(&mut self, model: &Arc<Model>) -> Arc<ProofTask> {
        Arc::new(ProofTask { model: Arc::clone(model), proof: OnceLock::new() })
    }

    fn is_watched(&self, _: &str) -> bool {
        true
    }
}
