//! Lines to stations that another daemon runs.

mod broker;

use std::{
    hash::{BuildHasher, RandomState},
    time::Duration,
};

pub(crate) use broker::Broker;
use broker::{Connection, News};
use seinhuis_interlocking::{ElementId, Interlocking, Join, Language, MoveId, Text, Verb, say};
use seinhuis_modules::{End, Memory, Topics, Trouble};
use seinhuis_proto::v1;
use tokio::sync::{oneshot, watch};
use tonic::Status;

use super::{Hub, Site, World};

pub(super) struct Meeting {
    broker: Broker,
    /// `None` until every station has been loaded: till then, any of them may turn out to be here.
    hub: Option<Hub>,
}

/// The shared lines of one station.
#[derive(Default)]
pub(super) struct SiteLines {
    lines: Vec<Line>,
    /// The lines that were in step when the daemon ended, by their topics without a meeting.
    intact: Vec<Topics>,
}

struct Line {
    id: u64,
    /// Its topics without a meeting, which tell it from every other across reloads.
    key: Topics,
    join: Join,
    end: End,
    outbox: watch::Sender<Vec<u8>>,
    /// Whether the job at hand has had a move refused for want of the turn.
    has_refused: bool,
    /// Dropped when there is no more point in waiting for the turn.
    waiting: Vec<oneshot::Sender<()>>,
    awaited_turn: bool,
    told: Option<Option<Trouble>>,
}

impl Hub {
    /// Like [`Hub::at`], for a move. One that needs the turn on a single line waits for that, and
    /// is tried once more.
    pub(crate) async fn at_with_turn<T: Send + 'static>(
        &self,
        station: &str,
        make: impl Fn(&mut Site) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let first = move |site: &mut Site| Ok((make(site)?, site.when_turn_comes(), make));
        let (answer, turn, make) = self.at(station, first).await?;
        let Some(turn) = turn else { return Ok(answer) };
        let _ = turn.await;
        self.at(station, make).await
    }
}

impl World {
    /// Call this before any file is offered.
    pub(crate) fn meet_at(&mut self, broker: Broker) {
        self.meeting = Some(Meeting { broker, hub: None });
    }

    /// Call this once every file has been offered.
    pub(crate) fn open_meeting(&mut self, hub: Hub) {
        let Some(meeting) = &mut self.meeting else { return };
        meeting.hub = Some(hub);
        for name in self.names() {
            self.visit(&name, |_| ());
        }
        self.sites.values_mut().for_each(|site| site.lines.intact.clear());
        if self.sites.values().all(|site| site.lines.lines.is_empty()) {
            tracing::warn!(
                "the broker is not used yet: no neighbour `joins` a station that is not in this daemon"
            );
        }
    }

    /// Whether the station at the other end is looked for through the broker.
    pub(super) fn is_elsewhere(&self, join: &Join) -> bool {
        self.meeting.is_some() && self.edition(&join.station).is_none()
    }

    /// Opens, closes and works the shared lines of a station.
    pub(super) fn work_shared_lines(&mut self, name: &str) {
        let Some(meeting) = &self.meeting else { return };
        let Some(site) = self.sites.get(name) else { return };
        let joins = site.station.model().joins.iter().filter(|_| !site.is_removed());
        let joins: Vec<Join> = joins.filter(|it| self.is_elsewhere(it)).cloned().collect();
        if joins.is_empty() && site.lines.lines.is_empty() && site.field.shared_lines.is_empty() {
            return;
        }
        let is_known = |join| site.lines.lines.iter().any(|it| it.key == site.line_key(join));
        let new = joins.iter().filter(|join| !is_known(join));
        let new: Vec<Line> = new.filter_map(|join| meeting.open_line(site, join)).collect();
        self.touch(name, |site| {
            let keys: Vec<Topics> = joins.iter().map(|it| site.line_key(it)).collect();
            site.lines.lines.retain(|it| keys.contains(&it.key));
            site.lines.lines.extend(new);
            site.work_lines();
        });
    }
}

impl Meeting {
    fn open_line(&self, site: &Site, join: &Join) -> Option<Line> {
        let (hub, broker, key) = (self.hub.clone()?, self.broker.clone(), site.line_key(join));
        let topics = Topics::new(&broker.meeting, &site.name, site.station.model(), join);
        let memory = if site.lines.intact.contains(&key) { Memory::Intact } else { Memory::Blank };
        // The keys of a `RandomState` come from the system's source of randomness.
        let id = RandomState::new().hash_one(0);
        let mut end = End::new(&topics, memory, id);
        let Broker { host, port, .. } = &broker;
        let why = Text::new(
            format!("the broker at {host}:{port} has not answered yet"),
            format!("de broker op {host}:{port} heeft nog niet geantwoord"),
        );
        end.handle_broker(Err(why), site.now);
        let (outbox, messages) = watch::channel(Vec::new());
        tokio::spawn(
            Connection { hub, broker, station: site.name.clone(), topics, id }.run(messages),
        );
        Some(Line {
            id,
            key,
            join: join.clone(),
            end,
            outbox,
            has_refused: false,
            waiting: Vec::new(),
            awaited_turn: false,
            told: None,
        })
    }
}

impl Site {
    fn line_key(&self, join: &Join) -> Topics {
        Topics::new("", &self.name, self.station.model(), join)
    }

    /// Call with a stored station, before it is restarted.
    pub(super) fn recall_lines(&mut self, stored: &Interlocking) {
        let model = stored.model();
        let is_intact = |it: &&Join| Memory::of_stored(stored, it.element) == Memory::Intact;
        let intact = model.joins.iter().filter(is_intact);
        self.lines.intact = intact.map(|it| Topics::new("", &self.name, model, it)).collect();
    }

    /// Call when the station has a new model.
    pub(super) fn reload_lines(&mut self) {
        let model = self.station.model();
        self.lines.lines.retain_mut(|line| {
            let is_it = |it: &&Join| Topics::new("", &self.name, model, it) == line.key;
            model.joins.iter().find(is_it).map(|it| line.join = it.clone()).is_some()
        });
    }

    /// Call before a reset, so that no stored state ever shows a reset line as being in step.
    pub(super) fn reset_lines(&mut self) {
        for index in 0..self.lines.lines.len() {
            self.lines.lines[index].end.handle_reset();
            self.try_input(self.lines.lines[index].join.element, Verb::Lose);
        }
    }

    pub(super) fn lines_deadline(&self) -> Option<Duration> {
        self.lines.lines.iter().map(|it| it.end.next_deadline()).min()
    }

    /// False for a move that gives a single line while the other end may do so.
    pub(super) fn lines_admit(&mut self, id: MoveId) -> bool {
        self.lines.lines.iter_mut().all(|line| {
            let is_admitted = line.end.admits(&self.station, line.join.element, id, self.now);
            line.has_refused |= !is_admitted;
            is_admitted
        })
    }

    /// Why the move that was just tried was not admitted.
    pub(super) fn turn_notice(&self, language: Language) -> Option<v1::Reason> {
        let join = &self.lines.lines.iter().find(|it| it.has_refused)?.join;
        let (model, other) = (self.station.model(), &join.station);
        let name = &model[join.element].name;
        let text = say!(
            language,
            "The line to {name} is single, and station {other} may be giving it at this moment. \
             It has been asked to leave that to this end: try again.",
            "De baan naar {name} is enkelsporig, en station {other} kan op dit moment ontblokken. \
             Het is gevraagd dat aan deze post te laten: probeer het opnieuw."
        );
        let elements = vec![model.element_name(join.element)];
        Some(v1::Reason { text, elements, ..Default::default() })
    }

    /// If the move that was just tried needs the turn: is dropped when it is worth trying again.
    fn when_turn_comes(&mut self) -> Option<oneshot::Receiver<()>> {
        let line = self.lines.lines.iter_mut().find(|it| it.has_refused)?;
        let (comes, come) = oneshot::channel();
        line.waiting.retain(|it| !it.is_closed());
        line.waiting.push(comes);
        Some(come)
    }

    /// Why the shared line to this neighbour is out of order.
    pub(super) fn line_trouble(&self, neighbour: ElementId, language: Language) -> Option<String> {
        let line = self.lines.lines.iter().find(|it| it.join.element == neighbour)?;
        Some(line.end.trouble()?.describe(self.station.model(), &line.join, &self.name, language))
    }

    fn hear(&mut self, id: u64, news: News) {
        let Some(line) = self.lines.lines.iter_mut().find(|it| it.id == id) else { return };
        match news {
            News::Broker(state) => line.end.handle_broker(state, self.now),
            News::Theirs(message) => line.end.handle_message(&message, self.now),
            News::Ours(message) => line.end.handle_own_topic(&message, self.now),
        }
        self.work_lines();
    }

    fn work_lines(&mut self) {
        let mut has_news = self.lines.lines.len() != self.field.shared_lines.len();
        for index in 0..self.lines.lines.len() {
            self.work_line(index);
            has_news |= self.log_line(index);
        }
        if has_news {
            let before = self.field.status();
            self.field.shared_lines = self.lines.lines.iter().map(|it| self.link_of(it)).collect();
            self.publish_field(&before);
            self.publish_traffic();
        }
    }

    /// Each move is stored before the message that tells of it is sent.
    fn work_line(&mut self, index: usize) {
        let (neighbour, now) = (self.lines.lines[index].join.element, self.now);
        while let Some(id) = self.lines.lines[index].end.poll_move(&self.station, neighbour, now)
            && self.input(id).is_ok()
        {}
        let line = &mut self.lines.lines[index];
        if let Some(message) = line.end.poll_message(&self.station, neighbour, now) {
            line.outbox.send_replace(message);
        }
        let was_waiting = line.awaited_turn || line.has_refused;
        (line.awaited_turn, line.has_refused) = (line.end.awaits_turn(), false);
        if was_waiting && !line.awaited_turn {
            line.waiting.clear();
            // It may have been an automatic post that was refused.
            self.automation.core.mark_dirty();
        }
    }

    /// True if there was news.
    fn log_line(&mut self, index: usize) -> bool {
        let line = &mut self.lines.lines[index];
        if line.told.as_ref().is_some_and(|it| it.as_ref() == line.end.trouble()) {
            return false;
        }
        let is_first = line.told.replace(line.end.trouble().cloned()).is_none();
        let is_passing = is_first || line.end.trouble() == Some(&Trouble::Greeting);
        let neighbour = line.join.element;
        let (name, neighbour_name) = (&self.name, &self.station.model()[neighbour].name);
        match self.line_trouble(neighbour, Language::English) {
            Some(_) if is_passing => {}
            Some(sentence) => tracing::warn!("{name}: {sentence}"),
            None => tracing::info!("{name}: the line to {neighbour_name} is in order"),
        }
        true
    }

    fn link_of(&self, line: &Line) -> v1::LinkStatus {
        let trouble = self.line_trouble(line.join.element, Language::English);
        v1::LinkStatus {
            name: self.station.model().element_name(line.join.element),
            protocol: "mqtt".to_owned(),
            up: trouble.is_none(),
            detail: trouble.unwrap_or_default(),
        }
    }
}
