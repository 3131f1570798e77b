//! Carries out the runtime's events.

use std::{collections::HashMap, sync::Arc};

use seinhuis_interlocking::Model;
use seinhuis_runtime::{
    ClientId, Event, FieldMessage, Host, Input, LineId, Plan, ProofTask, Storage,
};
use tokio::{
    sync::{mpsc, oneshot, watch},
    task::spawn_blocking,
};

use super::{
    Broker, Command, FieldQueue, Hub, broker::Connection, prover::Prover, stopping,
    storage::Journals, watchers::Watchers,
};
use crate::wire;

/// Everything outside that the runtime's events go to.
pub(super) struct Connections {
    /// Weak, so that the task does not keep itself alive.
    commands: mpsc::WeakSender<Command>,
    pub(super) watchers: HashMap<String, Watchers>,
    pub(super) field_clients: HashMap<ClientId, FieldQueue>,
    journals: Option<Journals>,
    prover: Prover,
    broker: Option<Broker>,
    /// The last message of each line to another daemon. Its connection ends when this is dropped.
    outboxes: HashMap<LineId, watch::Sender<Vec<u8>>>,
}

impl Connections {
    pub(super) fn new(
        commands: mpsc::WeakSender<Command>,
        journals: Option<Journals>,
        broker: Option<Broker>,
    ) -> Self {
        let for_prover = commands.clone();
        let prover = Prover::start(move || {
            let command =
                Command::Input { input: Input::ProofsAnswered, reply: oneshot::channel().0 };
            let _ = for_prover.upgrade().map(|commands| commands.blocking_send(command).is_ok());
        });
        Self {
            commands,
            watchers: HashMap::new(),
            field_clients: HashMap::new(),
            journals,
            prover,
            broker,
            outboxes: HashMap::new(),
        }
    }

    pub(super) fn send(&mut self, client: ClientId, message: FieldMessage<'_>) {
        if let Some(queue) = self.field_clients.get_mut(&client) {
            queue.send(wire::field_response(message));
        }
    }

    pub(super) fn end_streams(&mut self) {
        self.field_clients.clear();
        self.watchers.drain().for_each(|(_, watchers)| watchers.end(&stopping()));
    }

    fn hub(&self) -> Option<Hub> {
        self.commands.upgrade().map(|commands| Hub { commands })
    }
}

impl Host for Connections {
    fn handle_event(&mut self, event: Event<'_>) {
        match event {
            Event::News { station, news } => {
                if let Some(watchers) = self.watchers.get_mut(station.name()) {
                    watchers.publish(station, news);
                }
            }
            Event::Field { client, message } => self.send(client, message),
            Event::Plan(plan) => _ = self.hub().map(|hub| tokio::spawn(run_plan(hub, plan))),
            Event::OpenLine { station, line, topics } => {
                let Some((hub, broker)) = self.hub().zip(self.broker.clone()) else { return };
                let (outbox, messages) = watch::channel(Vec::new());
                self.outboxes.insert(line, outbox);
                let station = station.to_owned();
                tokio::spawn(Connection { hub, broker, station, topics, id: line }.run(messages));
            }
            Event::Publish { line, message } => {
                self.outboxes.get(&line).map(|outbox| outbox.send_replace(message));
            }
            Event::CloseLine { line } => _ = self.outboxes.remove(&line),
            Event::Forgotten { station } => {
                self.watchers.remove(station);
                self.journals.iter_mut().for_each(|journals| journals.forget(station));
            }
        }
    }

    fn storage(&mut self) -> Option<&mut dyn Storage> {
        self.journals.as_mut().map(|journals| journals as _)
    }

    fn prove(&mut self, model: &Arc<Model>) -> Arc<ProofTask> {
        self.prover.task(model)
    }

    fn is_watched(&self, station: &str) -> bool {
        self.watchers.get(station).is_some_and(|watchers| !watchers.is_empty())
    }
}

/// Lets automatic posts think on another thread, and gives the runtime what comes of it.
async fn run_plan(hub: Hub, mut plan: Box<Plan>) {
    let station = plan.station().to_string();
    let planned = spawn_blocking(move || {
        plan.run();
        Input::Planned(plan)
    });
    let _ = hub.tell(planned.await.unwrap_or(Input::PlanFailed { station })).await;
}
