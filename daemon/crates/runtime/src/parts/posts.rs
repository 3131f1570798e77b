//! The automatic posts of a station. They are told here what happens, and think elsewhere.

use std::{sync::Arc, time::Duration};

use seinhuis_guide::{Automation, Progress, RouteStatus};
use seinhuis_interlocking::{Interlocking, Language, Model, MoveId, PostId, Reason, Text, say};
use seinhuis_traffic::Traffic;

use super::{Core, Fingerprint, Part, to_json};
use crate::{Author, AuthorKind, Deadline, Host, Lookout};

/// The automatic posts of a station, and their routes.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PostsStatus {
    /// The names of the automatic posts.
    pub posts: Vec<String>,
    /// The routes whose train has yet to pass the signal, oldest first.
    pub routes: Vec<RequestedRoute>,
}

/// A route that the automatic posts work.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RequestedRoute {
    /// Its signal, in the standard words.
    pub signal: String,
    /// How far it has got.
    pub status: RouteStatus,
}

/// A copy of a station, to search in away from the runtime.
pub struct SearchSnapshot {
    /// What the automatic posts know of routes and trains.
    pub automation: Automation,
    /// The interlocking.
    pub interlocking: Interlocking,
    /// When it was taken.
    pub now: Duration,
    /// The number of the last news before it.
    pub sequence: u64,
    /// For a search that a person will follow.
    pub lookout: Option<Lookout>,
}

/// What the automatic posts of one station have to think about, and then what they have decided.
pub struct Plan {
    station: Arc<str>,
    snapshot: SearchSnapshot,
    moves: Vec<MoveId>,
}

impl Plan {
    /// The station that it is for.
    pub fn station(&self) -> &Arc<str> {
        &self.station
    }

    /// Searches for the next moves.
    pub fn run(&mut self) {
        let SearchSnapshot { automation, interlocking, now, .. } = &mut self.snapshot;
        self.moves = automation.plan(interlocking, *now);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Planner {
    Idle,
    Busy,
    Failed,
}

#[derive(Clone)]
pub(crate) struct Posts {
    pub(crate) automation: Automation,
    planner: Planner,
    /// The duty for which the last plan was broken off.
    kept_duty: Option<Text>,
    seen_traffic: Option<u64>,
    published: PostsStatus,
    published_revision: Option<u64>,
    stored: Fingerprint,
}

impl Posts {
    pub(crate) fn new(core: &Core) -> Self {
        Self {
            automation: Automation::new(&core.interlocking),
            planner: Planner::Idle,
            kept_duty: None,
            seen_traffic: None,
            published: PostsStatus::default(),
            published_revision: None,
            stored: Fingerprint::default(),
        }
    }

    pub(crate) fn show_trains(&mut self, core: &Core, traffic: &Traffic) {
        if self.seen_traffic.replace(traffic.revision()) != Some(traffic.revision()) {
            self.automation.handle_trains(&core.interlocking, traffic);
        }
    }

    pub(crate) fn search_snapshot(&self, core: &Core) -> SearchSnapshot {
        SearchSnapshot {
            automation: self.automation.clone(),
            interlocking: core.interlocking.clone(),
            now: core.now,
            sequence: core.sequence,
            lookout: None,
        }
    }

    /// What there is to think about, unless that is being done.
    pub(crate) fn poll_plan(&mut self, core: &Core) -> Option<Box<Plan>> {
        if self.planner != Planner::Idle || !self.automation.is_due(core.now) {
            return None;
        }
        self.planner = Planner::Busy;
        let (station, snapshot) = (Arc::clone(&core.name), self.search_snapshot(core));
        Some(Box::new(Plan { station, snapshot, moves: Vec::new() }))
    }

    /// The moves to make. What was planned for a state that has passed is dropped, and planned again.
    pub(crate) fn handle_plan(&mut self, core: &Core, plan: Plan) -> Vec<MoveId> {
        self.planner = Planner::Idle;
        let SearchSnapshot { automation, interlocking, .. } = plan.snapshot;
        if automation.revision() != self.automation.revision()
            || !Arc::ptr_eq(interlocking.model(), core.model())
        {
            return Vec::new();
        }
        (self.automation, self.published_revision) = (automation, None);
        self.kept_duty = None;
        plan.moves
    }

    /// The rest of the plan is not carried out. They think again when something changes.
    pub(crate) fn wait_for_duty(&mut self, duty: Text) {
        self.kept_duty = Some(duty);
    }

    /// Who makes a move in this post. What belongs to no post is the work of them all.
    pub(crate) fn author(&self, model: &Model, post: Option<PostId>) -> Author {
        let posts = post.as_ref().map_or(self.automation.automatic(), std::slice::from_ref);
        let names: Vec<&str> = posts.iter().map(|post| model[*post].name.as_str()).collect();
        Author::new(AuthorKind::Post, &names.join(", "))
    }

    pub(crate) fn is_planning(&self) -> bool {
        self.planner == Planner::Busy
    }

    pub(crate) fn fail(&mut self) {
        self.planner = Planner::Failed;
    }

    pub(crate) fn recover(&mut self) {
        if self.planner == Planner::Failed {
            self.planner = Planner::Idle;
        }
    }

    /// True once for each change to the status.
    pub(crate) fn poll_news(&mut self, core: &Core) -> bool {
        let revision = Some(self.automation.revision());
        if std::mem::replace(&mut self.published_revision, revision) == revision {
            return false;
        }
        let status = self.status(core, Language::English);
        let is_news = status != self.published;
        self.published = status;
        is_news
    }

    pub(crate) fn status(&self, core: &Core, language: Language) -> PostsStatus {
        let model = core.model();
        let routes = self.automation.routes(&core.interlocking, core.now, language).into_iter();
        let duty = self.kept_duty.as_ref().filter(|_| !self.automation.automatic().is_empty()).map(
            |duty| {
                let duty = duty.get(language);
                let text = say!(
                    language,
                    "The post waits, to keep a duty: {duty}",
                    "De post wacht, om een plicht na te komen: {duty}"
                );
                Reason { text, ..Reason::default() }
            },
        );
        let named = |mut status: RouteStatus| {
            status.waits_for.splice(..0, duty.clone().filter(|_| status.progress != Progress::Set));
            RequestedRoute { signal: model.element_name(status.signal), status }
        };
        PostsStatus {
            posts: self.automation.automatic().iter().map(|it| model[*it].name.clone()).collect(),
            routes: routes.map(named).collect(),
        }
    }
}

impl Part for Posts {
    fn next_deadline(&self, core: &Core) -> Option<(Duration, Deadline)> {
        let due = self.automation.next_deadline().filter(|due| *due > core.now)?;
        Some((due, Deadline::RouteClear))
    }

    fn snapshot(&mut self, core: &Core) -> Option<String> {
        let has_changed = self.stored.update(|hasher| self.automation.hash_snapshot(hasher));
        has_changed.then(|| to_json(&self.automation.snapshot(core.now)))
    }

    fn mark_unstored(&mut self) {
        self.stored = Fingerprint::default();
    }

    fn restore(
        &mut self,
        core: &Core,
        _: &Interlocking,
        snapshot: Option<&str>,
    ) -> serde_json::Result<()> {
        let snapshot = snapshot.map(serde_json::from_str).transpose()?.unwrap_or_default();
        self.automation = Automation::after_restart(&core.interlocking, snapshot, core.now);
        (self.seen_traffic, self.published_revision) = (None, None);
        Ok(())
    }

    fn reload(&mut self, core: &mut Core, _: &Model, _: &mut dyn Host) {
        self.automation.handle_reload(&core.interlocking);
        self.seen_traffic = None;
    }

    fn reset(&mut self, core: &Core, _: bool) {
        self.automation.handle_reset(&core.interlocking);
        self.seen_traffic = None;
    }

    fn is_untouched(&self) -> bool {
        self.automation.automatic().is_empty()
    }
}
