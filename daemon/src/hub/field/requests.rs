//! What a field client says, and what follows when it is gone.

use std::collections::{BTreeMap, BTreeSet};

use seinhuis_interlocking::{ElementId, Kind, Model, Role, Value, Verb};
use seinhuis_proto::v1::{
    self, attach_request::Request, attach_response::Response, watch_response::Event,
};
use seinhuis_station::phrase::{parse_element, parse_move};
use tonic::Status;

use super::{Client, ClientId, Edition, FieldQueue, is_claimed_by_all, key};
use crate::{access::Pass, hub::Site, wire};

const MAX_LINKS: usize = 64;
const MAX_FOLLOWED: usize = 65_536;
const MAX_TEXT: usize = 500;

/// A client's own words end up in the log and on panels.
fn tidy(text: &str) -> String {
    text.chars().map(|it| if it.is_control() { ' ' } else { it }).take(MAX_TEXT).collect()
}

impl Site {
    pub(crate) fn attach(
        &mut self,
        id: ClientId,
        claim: &v1::Claim,
        queue: FieldQueue,
    ) -> Result<(), Status> {
        let index = self.add_client(id, &claim.client, queue);
        self.claim(index, claim).inspect_err(|_| _ = self.field.clients.pop())
    }

    pub(crate) fn attach_follower(
        &mut self,
        id: ClientId,
        follow: &v1::Follow,
        queue: FieldQueue,
    ) -> Result<(), Status> {
        let index = self.add_client(id, &follow.client, queue);
        self.follow(index, follow).inspect_err(|_| _ = self.field.clients.pop())
    }

    fn add_client(&mut self, id: ClientId, name: &str, queue: FieldQueue) -> usize {
        let name = Some(tidy(name)).filter(|name| !name.is_empty());
        self.field.clients.push(Client {
            id,
            name: name.unwrap_or_else(|| format!("client {id}")),
            queue,
            claims_all: false,
            claims: BTreeSet::new(),
            holds: BTreeMap::new(),
            told: Vec::new(),
            held_buttons: BTreeSet::new(),
            alarms: Vec::new(),
            follows: None,
            stuck: BTreeSet::new(),
        });
        self.field.clients.len() - 1
    }

    /// Of what a pass does not allow, only a claim ends the stream: a slip must not cost a
    /// client its field.
    pub(crate) fn handle_field_with(
        &mut self,
        pass: &Pass,
        id: ClientId,
        request: Request,
    ) -> Result<(), Status> {
        let Err(denial) = self.rights(pass, 0).request(&request) else {
            return self.handle_field(id, request);
        };
        let subject = tidy(match &request {
            Request::Claim(_) | Request::Follow(_) => return Err(denial),
            Request::Stuck(stuck) => &stuck.signal,
            Request::Report(report) => &report.element,
            Request::Link(link) => &link.name,
            Request::Alarm(alarm) => &alarm.element,
            Request::Move(request) => &request.r#move,
        });
        if let Some(client) = self.field.clients.iter_mut().find(|client| client.id == id) {
            let message = denial.message().to_owned();
            client.queue.send(Response::Rejected(v1::Rejected { subject, message }));
        }
        Ok(())
    }

    /// An error ends the stream.
    pub(crate) fn handle_field(&mut self, id: ClientId, request: Request) -> Result<(), Status> {
        let index = self.field.clients.iter().position(|client| client.id == id);
        let index = index.ok_or_else(|| Status::unavailable("the daemon is stopping"))?;
        let (subject, outcome) = match request {
            Request::Claim(claim) => return self.claim(index, &claim),
            Request::Follow(follow) => {
                let outcome = self.follow(index, &follow);
                ("follow".to_owned(), outcome.map_err(|status| status.message().to_owned()))
            }
            Request::Stuck(stuck) => (stuck.signal.clone(), self.stuck(index, &stuck)),
            Request::Report(report) => (report.element.clone(), self.report(index, &report)),
            Request::Link(link) => (link.name.clone(), self.link(id, link)),
            Request::Alarm(alarm) => (alarm.element.clone(), self.alarm(index, &alarm)),
            Request::Move(request) => (request.r#move.clone(), self.panel_move(index, &request)),
        };
        if let Err(message) = outcome {
            let rejected = v1::Rejected { subject: tidy(&subject), message };
            self.field.clients[index].queue.send(Response::Rejected(rejected));
        }
        Ok(())
    }

    fn claim(&mut self, index: usize, claim: &v1::Claim) -> Result<(), Status> {
        let model = self.model()?;
        let wanted = self.free_among(index, &claim.station, claimed_elements(&model, claim)?)?;
        self.field.clients[index].claims_all |= claim.all;
        self.grant(index, &wanted);
        Ok(())
    }

    fn follow(&mut self, index: usize, follow: &v1::Follow) -> Result<(), Status> {
        let model = self.model()?;
        if follow.elements.len() > MAX_FOLLOWED {
            let message = format!("a client holds at most {MAX_FOLLOWED} elements");
            return Err(Status::invalid_argument(message));
        }
        let claims: BTreeSet<String> =
            follow.elements.iter().filter_map(|it| key_of_name(it)).collect();
        let is_named = |id: &ElementId| claims.contains(&key(&model, *id));
        let named = ElementId::all(&model).filter(is_named).collect();
        let wanted = self.free_among(index, &follow.station, named)?;
        let held = self.field.clients[index].holds.keys().copied();
        let dropped: Vec<ElementId> = held.filter(|id| !is_named(id)).collect();
        self.lose(dropped.clone());
        let client = &mut self.field.clients[index];
        client.holds.retain(|id, _| !dropped.contains(id));
        (client.claims, client.claims_all) = (claims, false);
        client.follows = Some(wire::language(follow.language));
        self.grant(index, &wanted);
        Ok(())
    }

    /// Those that a client does not hold yet, unless another client holds one.
    fn free_among(
        &self,
        index: usize,
        station: &str,
        mut wanted: Vec<ElementId>,
    ) -> Result<Vec<ElementId>, Status> {
        if !station.is_empty() && station.trim().to_lowercase() != self.name {
            let message = format!("this stream is for station {}", self.name);
            return Err(Status::invalid_argument(message));
        }
        wanted.retain(|id| !self.field.clients[index].holds.contains_key(id));
        for id in &wanted {
            if let Some(other) = self.field.clients.iter().find(|it| it.holds.contains_key(id)) {
                let element = self.station.model().element_name(*id);
                return Err(Status::already_exists(format!(
                    "{element} is claimed by {}",
                    other.name
                )));
            }
        }
        Ok(wanted)
    }

    fn grant(&mut self, index: usize, wanted: &[ElementId]) {
        let (model, before) = (self.station.model().clone(), self.field.status());
        wanted.iter().for_each(|id| _ = self.try_input(*id, Verb::Claim));

        let sequence = self.sequence();
        let client = &mut self.field.clients[index];
        tracing::info!(
            "{}: {} claims {} things in the field",
            self.name,
            client.name,
            wanted.len()
        );
        client.claims.extend(wanted.iter().map(|id| key(&model, *id)));
        client.holds.extend(wanted.iter().map(|id| (*id, None)));
        self.field.ever_claimed.extend(wanted.iter().map(|id| key(&model, *id)));
        client.tell_claims(&model, Edition { name: &self.name, revision: self.file.revision });
        client.send_commands(&self.station, wanted, sequence);
        self.field.note_lost(&self.station);
        self.publish_field(&before);
    }

    /// Signals first, and while their client can still be told.
    fn lose(&mut self, mut elements: Vec<ElementId>) {
        let model = self.station.model().clone();
        elements
            .sort_by_key(|it| (model[*it].kind != Kind::Signal, !self.station.is(*it, Value::Off)));
        elements.iter().for_each(|each| _ = self.try_input(*each, Verb::Lose));
    }

    fn stuck(&mut self, index: usize, stuck: &v1::Stuck) -> Result<(), String> {
        let client = &mut self.field.clients[index];
        let key = key_of_name(&stuck.signal).unwrap_or_default();
        if !stuck.may_show_clear {
            client.stuck.remove(&key);
            return Ok(());
        }
        if !client.claims.contains(&key) {
            return Err("this client has not claimed it".to_owned());
        }
        client.stuck.insert(key);
        Ok(())
    }

    fn report(&mut self, index: usize, report: &v1::Report) -> Result<(), String> {
        let id =
            parse_element(self.station.model(), &report.element).map_err(|it| it.to_string())?;
        if !self.field.clients[index].holds.contains_key(&id) {
            return Err("this client has not claimed it".to_owned());
        }
        let verb = wire::reported_value(report.state()).and_then(Verb::reporting);
        if verb.is_some_and(|verb| self.try_input(id, verb)) {
            return Ok(());
        }
        // Whatever the client meant, the last report no longer stands.
        self.try_input(id, Verb::ReportUnknown);
        Err(format!(
            "{} cannot be detected of it, so it counts as unknown",
            report.state().as_str_name()
        ))
    }

    fn link(&mut self, id: ClientId, link: v1::LinkStatus) -> Result<(), String> {
        let link = v1::LinkStatus {
            name: tidy(&link.name),
            protocol: tidy(&link.protocol),
            detail: tidy(&link.detail),
            up: link.up,
        };
        let before = self.field.status();
        let follows = self.field.clients.iter().any(|it| it.id == id && it.follows.is_some());
        let has_room = self.field.links.len() < MAX_LINKS;
        let is_present = |owner: &ClientId| self.field.clients.iter().any(|it| it.id == *owner);
        let known =
            self.field.links.iter().position(|(owner, it)| {
                it.name == link.name && (*owner == id || !is_present(owner))
            });
        let is_withdrawn = !link.up && link.protocol.is_empty() && link.detail.is_empty();
        match known {
            _ if is_withdrawn && follows => _ = known.map(|index| self.field.links.remove(index)),
            Some(index) => self.field.links[index] = (id, link),
            None if has_room => self.field.links.push((id, link)),
            None => return Err(format!("a station has at most {MAX_LINKS} links")),
        }
        self.publish_field(&before);
        Ok(())
    }

    fn alarm(&mut self, index: usize, alarm: &v1::Alarm) -> Result<(), String> {
        let model = self.station.model();
        let (before, text) = (self.field.status(), tidy(&alarm.text));
        let element = match parse_element(model, &alarm.element) {
            Ok(id) => model.element_name(id),
            // An edit can take away an element whose alarm still has to be ended.
            Err(_) if alarm.element.is_empty() || text.is_empty() => alarm.element.clone(),
            Err(fault) => return Err(fault.to_string()),
        };
        let alarms = &mut self.field.clients[index].alarms;
        alarms.retain(|it| it.element != element);
        alarms.extend((!text.is_empty()).then_some(v1::Alarm { element, text }));
        self.publish_field(&before);
        Ok(())
    }

    fn panel_move(&mut self, index: usize, request: &v1::MakeMoveRequest) -> Result<(), String> {
        if self.is_removed() {
            return Err("the station's file is gone".to_owned());
        }
        let moved = self.make_move(&request.r#move, wire::language(request.language));
        let moved = moved.map_err(|status| status.message().to_owned())?;
        let (model, client) = (self.station.model(), &mut self.field.clients[index]);
        if let Some(made) =
            parse_move(model, &moved.r#move).ok().filter(|_| moved.accepted).map(|id| &model[id])
        {
            let name = model.element_name(made.element);
            match made.verb {
                Verb::Hold if model[made.element].role != Role::Switch => {
                    _ = client.held_buttons.insert(name)
                }
                Verb::Release => _ = client.held_buttons.remove(&name),
                _ => {}
            }
        }
        client.queue.send(Response::Moved(moved));
        Ok(())
    }

    pub(in crate::hub) fn publish_field(&mut self, before: &v1::FieldStatus) {
        let status = self.field.status();
        if status != *before {
            self.watchers.publish(|_| Event::Field(status.clone()));
        }
    }

    /// All that the client held becomes unknown.
    pub(crate) fn detach(&mut self, id: ClientId) {
        let Some(index) = self.field.clients.iter().position(|client| client.id == id) else {
            return;
        };
        let (model, before) = (self.station.model().clone(), self.field.status());
        let holds: Vec<ElementId> = self.field.clients[index].holds.keys().copied().collect();
        self.lose(holds.clone());

        let client = self.field.clients.remove(index);
        tracing::warn!(
            "{}: {} is gone; {} things in the field are unknown",
            self.name,
            client.name,
            holds.len()
        );
        for button in client.held_buttons.iter().filter_map(|name| parse_element(&model, name).ok())
        {
            self.try_input(button, Verb::Release);
        }
        for (_, link) in self.field.links.iter_mut().filter(|(owner, _)| *owner == id) {
            (link.up, link.detail) = (false, format!("{} is gone", client.name));
        }
        self.field.note_lost(&self.station);
        self.publish_field(&before);
    }

    pub(in crate::hub) fn detach_all(&mut self) {
        while let Some(client) = self.field.clients.first() {
            self.detach(client.id);
        }
    }
}

fn claimed_elements(model: &Model, claim: &v1::Claim) -> Result<Vec<ElementId>, Status> {
    let mut wanted: BTreeSet<ElementId> = ElementId::all(model)
        .filter(|id| claim.all && is_claimed_by_all(model[*id].kind))
        .collect();
    for name in &claim.elements {
        let id =
            parse_element(model, name).map_err(|it| Status::invalid_argument(it.to_string()))?;
        if !model[id].kind.is_in_field() {
            return Err(Status::invalid_argument(format!(
                "{} is not in the field",
                model.element_name(id)
            )));
        }
        wanted.insert(id);
    }
    Ok(wanted.into_iter().collect())
}

/// The [`key`] of `[POST] KIND NAME`, whether the station has it or not.
fn key_of_name(name: &str) -> Option<String> {
    let words: Vec<&str> = name.split_whitespace().collect();
    let ([kind, name] | [_, kind, name]) = words[..] else { return None };
    let kind = Kind::parse(kind).filter(|kind| kind.is_in_field())?;
    Some(format!("{kind} {}", tidy(name)).to_lowercase())
}
