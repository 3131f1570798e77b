//! What one stream to the daemon has said and been told, so that nothing is told twice.

use std::{
    collections::{BTreeMap, HashMap, HashSet, VecDeque},
    mem,
    time::Duration,
};

use seinhuis_proto::v1::{self, FieldState, attach_request::Request, watch_response::Event};

/// How long after a rejection a claim is made again.
const CLAIM_RETRY: Duration = Duration::from_secs(2);

/// The name by which an element is known across reloads, which can change its letter case.
pub(super) fn key(element: &str) -> String {
    element.to_lowercase()
}

/// Elements go by their key.
#[derive(Default)]
pub(super) struct Attachment {
    pub(super) outbox: Vec<Request>,
    /// The claim that was made last.
    followed: v1::Follow,
    /// Why that was rejected, and when to make it again.
    pub(super) rejection: Option<(String, Duration)>,
    held: HashSet<String>,
    reports: HashMap<String, FieldState>,
    /// With the name under which the daemon has each.
    alarms: HashMap<String, v1::Alarm>,
    stuck: HashSet<String>,
    links: BTreeMap<String, v1::LinkStatus>,
    pub(super) states: HashMap<String, v1::ElementState>,
    /// The panel's moves that have no answer yet.
    pub(super) moves: VecDeque<PanelMove>,
    /// The numbers of the last answered move, and of the last change that watching has shown.
    pub(super) moved: u64,
    watched: u64,
}

pub(super) struct PanelMove {
    pub(super) key: String,
    pub(super) line: String,
}

impl Attachment {
    pub(super) fn new(followed: v1::Follow) -> Self {
        Self { followed, ..Self::default() }
    }

    /// Claims anew if the wish has changed.
    pub(super) fn follow(&mut self, wish: v1::Follow) {
        if (&wish.elements, wish.language) != (&self.followed.elements, self.followed.language) {
            self.followed = wish;
            self.outbox.push(Request::Follow(self.followed.clone()));
        }
    }

    pub(super) fn handle_claimed(&mut self, elements: &[String]) {
        self.held = elements.iter().map(|it| key(it)).collect();
        self.reports.clear();
        self.rejection = None;
    }

    pub(super) fn handle_claim_rejected(&mut self, why: String, now: Duration) {
        self.rejection = Some((why, now + CLAIM_RETRY));
    }

    pub(super) fn retry_claim(&mut self, now: Duration) {
        if let Some((_, due)) = self.rejection.as_mut().filter(|(_, due)| *due <= now) {
            *due = now + CLAIM_RETRY;
            self.outbox.push(Request::Follow(self.followed.clone()));
        }
    }

    pub(super) fn holds(&self, key: &str) -> bool {
        self.held.contains(key)
    }

    pub(super) fn handle_watched(&mut self, watched: v1::WatchResponse) {
        self.watched = watched.sequence;
        let elements = match watched.event {
            Some(Event::Snapshot(snapshot)) => {
                self.states.clear();
                snapshot.elements
            }
            Some(Event::Change(change)) => change.elements,
            _ => return,
        };
        self.states.extend(elements.into_iter().map(|state| (key(&state.element), state)));
    }

    /// A switch is ahead of its lever until the move has come back by way of watching.
    pub(super) fn is_move_under_way(&self, key: &str) -> bool {
        self.watched < self.moved || self.moves.iter().any(|it| it.key == key)
    }

    pub(super) fn make_move(&mut self, key: &str, line: String) {
        self.moves.push_back(PanelMove { key: key.to_owned(), line: line.clone() });
        let language = self.followed.language;
        self.outbox.push(Request::Move(v1::MakeMoveRequest {
            r#move: line,
            language,
            ..Default::default()
        }));
    }

    pub(super) fn report(&mut self, key: &str, element: &str, state: FieldState) {
        if self.holds(key) && self.reports.get(key) != Some(&state) {
            self.reports.insert(key.to_owned(), state);
            self.outbox.push(Request::Report(v1::Report {
                element: element.to_owned(),
                state: state.into(),
            }));
        }
    }

    pub(super) fn tell_stuck(&mut self, key: &str, signal: &str, may_show_clear: bool) {
        let is_news = match may_show_clear {
            true => self.holds(key) && self.stuck.insert(key.to_owned()),
            false => self.stuck.remove(key),
        };
        if is_news {
            self.outbox
                .push(Request::Stuck(v1::Stuck { signal: signal.to_owned(), may_show_clear }));
        }
    }

    /// Raises or ends an alarm. True if that is news.
    pub(super) fn alarm(&mut self, key: &str, element: &str, text: Option<&str>) -> bool {
        if self.alarms.get(key).map(|it| it.text.as_str()) == text {
            return false;
        }
        let new = text.map(|text| v1::Alarm { element: element.to_owned(), text: text.to_owned() });
        let old = self.alarms.remove(key).filter(|old| new.is_none() || old.element != element);
        let ending = old.map(|old| v1::Alarm { text: String::new(), ..old });
        self.outbox.extend(ending.into_iter().chain(new.clone()).map(Request::Alarm));
        self.alarms.extend(new.map(|alarm| (key.to_owned(), alarm)));
        true
    }

    pub(super) fn tell_links(&mut self, links: impl Iterator<Item = v1::LinkStatus>) {
        let mut old =
            mem::replace(&mut self.links, links.map(|it| (it.name.clone(), it)).collect());
        let changed: Vec<_> =
            self.links.values().filter(|it| old.remove(&it.name).as_ref() != Some(it)).collect();
        let gone = old.into_keys().map(|name| v1::LinkStatus { name, ..Default::default() });
        self.outbox.extend(gone.chain(changed.into_iter().cloned()).map(Request::Link));
    }
}
