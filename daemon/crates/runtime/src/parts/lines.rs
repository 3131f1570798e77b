//! A station's lines to stations that another daemon runs.

use std::time::Duration;

use seinhuis_interlocking::{ElementId, Interlocking, Join, Language, Model, MoveId, Reason, say};
use seinhuis_modules::{End, Memory, Topics, Trouble};

use super::{Core, Part};
use crate::{BrokerNews, Deadline, Event, Host, Link, in_both};

/// Tells a line from every other, here and at the broker.
pub type LineId = u64;

/// Where the modules of a meeting find each other.
pub struct BrokerSettings {
    /// Keeps these modules apart from others on the same broker.
    pub name: String,
    /// The broker's address, for messages to people.
    pub broker: String,
}

#[derive(Default)]
pub(crate) struct Lines {
    lines: Vec<Line>,
    /// The keys of the lines that were in step when the daemon ended.
    intact: Vec<Topics>,
    /// The lines as watchers were last told them.
    links: Vec<Link>,
}

struct Line {
    id: LineId,
    key: Topics,
    join: Join,
    end: End,
    /// Whether the input at hand has had a move refused for want of the turn.
    has_refused: bool,
    awaits_turn: bool,
    told: Option<Option<Trouble>>,
}

/// A line's topics without a meeting, which tell it from every other across reloads.
fn key(station: &str, model: &Model, join: &Join) -> Topics {
    Topics::new("", station, model, join)
}

impl Lines {
    pub(crate) fn is_empty(&self) -> bool {
        self.lines.is_empty() && self.links.is_empty()
    }

    pub(crate) fn neighbours(&self) -> Vec<ElementId> {
        self.lines.iter().map(|line| line.join.element).collect()
    }

    pub(crate) fn links(&self) -> &[Link] {
        &self.links
    }

    /// A line that opens after the start may have missed anything.
    pub(crate) fn forget_stored(&mut self) {
        self.intact.clear();
    }

    /// Opens the lines of these joins, and closes all others.
    pub(crate) fn open_exactly(
        &mut self,
        joins: &[Join],
        meeting: &BrokerSettings,
        core: &Core,
        random: &mut fastrand::Rng,
        host: &mut dyn Host,
    ) {
        let is_wanted = |line: &Line| joins.iter().any(|it| it.element == line.join.element);
        for line in self.lines.extract_if(.., |line| !is_wanted(line)) {
            host.handle_event(Event::CloseLine { line: line.id });
        }
        for join in joins {
            if self.line(join.element).is_some() {
                continue;
            }
            let (id, key) = (random.u64(..), key(&core.name, core.model(), join));
            let topics = Topics::new(&meeting.name, &core.name, core.model(), join);
            let memory = if self.intact.contains(&key) { Memory::Intact } else { Memory::Blank };
            let (mut end, broker) = (End::new(&topics, memory, id), &meeting.broker);
            let why = in_both(|language| {
                say!(
                    language,
                    "the broker at {broker} has not answered yet",
                    "de broker op {broker} heeft nog niet geantwoord"
                )
            });
            end.handle_broker(Err(why), core.now);
            host.handle_event(Event::OpenLine { station: &core.name, line: id, topics });
            let join = join.clone();
            let (has_refused, awaits_turn) = (false, false);
            self.lines.push(Line { id, key, join, end, has_refused, awaits_turn, told: None });
        }
    }

    pub(crate) fn hear(&mut self, id: LineId, news: BrokerNews, now: Duration) {
        let Some(line) = self.lines.iter_mut().find(|line| line.id == id) else { return };
        match news {
            BrokerNews::Connection(state) => line.end.handle_broker(state, now),
            BrokerNews::Theirs(message) => line.end.handle_message(&message, now),
            BrokerNews::Ours(message) => line.end.handle_own_topic(&message, now),
        }
    }

    /// False for a move that gives a single line while the other end may do so.
    pub(crate) fn admit(&mut self, core: &Core, id: MoveId) -> bool {
        self.lines.iter_mut().all(|line| {
            let is_admitted = line.end.admits(&core.interlocking, line.join.element, id, core.now);
            line.has_refused |= !is_admitted;
            is_admitted
        })
    }

    /// Why the move that was just tried was not admitted.
    pub(crate) fn turn_notice(&self, model: &Model, language: Language) -> Option<Reason> {
        let join = &self.lines.iter().find(|line| line.has_refused)?.join;
        let (name, other) = (&model[join.element].name, &join.station);
        let text = say!(
            language,
            "The line to {name} is single, and station {other} may be giving it at this moment. \
             It has been asked to leave that to this end: try again.",
            "De baan naar {name} is enkelsporig, en station {other} kan op dit moment ontblokken. \
             Het is gevraagd dat aan deze post te laten: probeer het opnieuw."
        );
        Some(Reason { text, elements: vec![model.element_name(join.element)], ..Reason::default() })
    }

    pub(crate) fn await_turn(&self) -> bool {
        self.lines.iter().any(|line| line.awaits_turn)
    }

    /// Why the line to this neighbour is out of order.
    pub(crate) fn trouble(
        &self,
        core: &Core,
        neighbour: ElementId,
        language: Language,
    ) -> Option<String> {
        let line = self.line(neighbour)?;
        Some(line.end.trouble()?.describe(core.model(), &line.join, &core.name, language))
    }

    /// The next move that brings the line to this neighbour into step.
    pub(crate) fn poll_move(&mut self, core: &Core, neighbour: ElementId) -> Option<MoveId> {
        let line = self.lines.iter_mut().find(|line| line.join.element == neighbour)?;
        line.end.poll_move(&core.interlocking, neighbour, core.now)
    }

    /// Tells the other ends, once the moves have been made and stored. True if a move that was
    /// refused for want of the turn is worth another try.
    pub(crate) fn transmit(&mut self, core: &Core, host: &mut dyn Host) -> bool {
        let mut has_stopped_waiting = false;
        for line in &mut self.lines {
            let message = line.end.poll_message(&core.interlocking, line.join.element, core.now);
            if let Some(message) = message {
                host.handle_event(Event::Publish { line: line.id, message });
            }
            let was_waiting = line.awaits_turn || line.has_refused;
            (line.awaits_turn, line.has_refused) = (line.end.awaits_turn(), false);
            has_stopped_waiting |= was_waiting && !line.awaits_turn;
        }
        has_stopped_waiting
    }

    /// True once for each change to the links.
    pub(crate) fn poll_news(&mut self, core: &Core) -> bool {
        let is_told =
            |line: &Line| line.told.as_ref().is_some_and(|it| it.as_ref() == line.end.trouble());
        if self.lines.len() == self.links.len() && self.lines.iter().all(is_told) {
            return false;
        }
        let (station, model) = (&core.name, core.model());
        self.links.clear();
        for line in &mut self.lines {
            let trouble = line.end.trouble();
            let sentence =
                trouble.map(|it| it.describe(model, &line.join, station, Language::English));
            let is_passing = line.told.is_none() || trouble == Some(&Trouble::Greeting);
            match &sentence {
                _ if is_told(line) => {}
                Some(_) if is_passing => {}
                Some(sentence) => tracing::warn!("{station}: {sentence}"),
                None => {
                    let neighbour = &model[line.join.element].name;
                    tracing::info!("{station}: the line to {neighbour} is in order");
                }
            }
            line.told = Some(trouble.cloned());
            self.links.push(Link {
                name: model.element_name(line.join.element),
                protocol: "mqtt".to_owned(),
                is_up: sentence.is_none(),
                detail: sentence.unwrap_or_default(),
            });
        }
        true
    }

    fn line(&self, neighbour: ElementId) -> Option<&Line> {
        self.lines.iter().find(|line| line.join.element == neighbour)
    }
}

impl Part for Lines {
    fn next_deadline(&self, _: &Core) -> Option<(Duration, Deadline)> {
        self.lines.iter().map(|line| (line.end.next_deadline(), Deadline::LineHeartbeat)).min()
    }

    /// All that a line may believe after a restart is in the interlocking.
    fn snapshot(&mut self, _: &Core) -> Option<String> {
        None
    }

    fn mark_unstored(&mut self) {}

    fn restore(
        &mut self,
        core: &Core,
        stored: &Interlocking,
        _: Option<&str>,
    ) -> serde_json::Result<()> {
        let is_intact = |join: &&Join| Memory::of_stored(stored, join.element) == Memory::Intact;
        let intact = stored.model().joins.iter().filter(is_intact);
        self.intact = intact.map(|join| key(&core.name, stored.model(), join)).collect();
        Ok(())
    }

    fn reload(&mut self, core: &mut Core, _: &Model, host: &mut dyn Host) {
        let model = core.model();
        self.lines.retain_mut(|line| {
            let join = model.joins.iter().find(|join| key(&core.name, model, join) == line.key);
            match join {
                Some(join) => line.join = join.clone(),
                None => host.handle_event(Event::CloseLine { line: line.id }),
            }
            join.is_some()
        });
    }

    fn reset(&mut self, _: &Core, _: bool) {
        self.lines.iter_mut().for_each(|line| line.end.handle_reset());
    }

    fn is_untouched(&self) -> bool {
        self.lines.is_empty()
    }
}
