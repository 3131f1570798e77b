//! Automatic posts.
//!
//! A [`Job`] follows one route from the wish for it until its train is clear. `watch` keeps the
//! jobs up to date, `wants` makes new ones, `set` works their routes, and `restore` puts back all
//! that no job needs. `limits` says what those two may not touch.

mod carry;
mod ground;
mod limits;
mod restore;
mod set;
mod status;
mod wants;
mod watch;

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

pub use carry::Snapshot;
use ground::{Lead, Seen};
use seinhuis_interlocking::{ElementId, Interlocking, Model, MoveId, PostId, VarId};
use seinhuis_station::input::Diagnostic;
use serde::{Deserialize, Serialize};
pub use status::{Progress, RouteStatus};

use crate::{
    Guide,
    actions::{ActionId, Position},
    goal::{ends, parse_signal, routes_to},
};

/// The most requests that can stand in one station.
const MAX_REQUESTS: usize = 64;

/// The automatic posts of one station, and the routes that they work.
///
/// Time is a [`Duration`] since any moment that the caller likes. The caller:
///
/// 1. calls [`handle_change`](Self::handle_change) after each input to the interlocking, also while
///    no post is automatic, [`handle_trains`](Self::handle_trains) when the simulated trains have
///    news, and [`handle_reload`](Self::handle_reload) when there is a new model;
/// 2. calls [`plan`](Self::plan) for as long as [`is_due`](Self::is_due), and makes the moves that
///    it gives. That searches, so it can be done on a clone in another thread; the clone counts
///    only if [`revision`](Self::revision) has not changed meanwhile;
/// 3. looks again at [`next_deadline`](Self::next_deadline).
#[derive(Clone)]
pub struct Automation {
    model: Arc<Model>,
    guide: Arc<OnceLock<Guide>>,
    automatic: Vec<PostId>,
    jobs: Vec<Job>,
    last_id: u32,
    offers: Vec<Offer>,
    trains: Vec<Seen>,
    /// The tracks on which a train that only detectors saw has come in, and not left.
    standing: Vec<usize>,
    /// The neighbours whose train has come in, and has yet to be reported.
    arrived: Vec<ElementId>,
    revision: u64,
    is_stale: bool,
    /// The state in which there was last found to be nothing to restore.
    tidy_in: Option<u64>,
    /// The states in which moves were given lately, and when.
    recent: Vec<(u64, Duration)>,
}

/// One route, from the wish for it until its train is clear.
#[derive(Clone)]
struct Job {
    id: u32,
    origin: Origin,
    /// The routes that would do, best first, as indices into `Model::routes`.
    choices: Vec<usize>,
    route: usize,
    phase: Phase,
    /// The train that has to be led over points to the signal, and its way there.
    lead: Option<Lead>,
    /// The simulated train that has passed the signal.
    train: Option<String>,
    /// Whether its signal has been off, so that a train may be running towards it.
    was_set: bool,
    /// Whether its crossings and distant signals have been seen to.
    is_finished: bool,
    /// The apparatus that has been or will be worked for it.
    worked: Vec<VarId>,
    /// The steps that are left.
    way: Vec<ActionId>,
    /// The routes that could not be set, each with the state in which that was found.
    failed: Vec<(usize, u64)>,
    hindrance: Option<Hindrance>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Origin {
    Request,
    /// Another post has freed a window for it.
    Answer,
    /// A train or a neighbour needs it.
    Own,
    /// A person has cleared its signal.
    Found,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Phase {
    Waiting,
    Setting,
    Set,
    Entered,
    /// The route can be restored, but the train has yet to clear its last points or crossings. For
    /// a train that only detectors see, that is taken to be so at this time.
    Clearing(Option<Duration>),
}

/// What a job waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hindrance {
    Route(usize),
    TrainOn(usize),
    StandingOn(usize),
    Section(ElementId),
    Line(ElementId),
    Move(MoveId),
    Timer(usize),
    Locking,
}

/// A window that another has freed, and that is normally blocked.
#[derive(Clone)]
struct Offer {
    window: VarId,
    /// The routes that have been used or given up since.
    over: Vec<usize>,
}

impl Job {
    fn is_pending(&self) -> bool {
        matches!(self.phase, Phase::Waiting | Phase::Setting)
    }

    /// Its train has yet to pass the signal.
    fn is_ahead(&self) -> bool {
        self.is_pending() || self.phase == Phase::Set
    }
}

impl Automation {
    /// No post is automatic.
    pub fn new(station: &Interlocking) -> Self {
        let mut it = Self {
            model: Arc::clone(station.model()),
            guide: Arc::default(),
            automatic: Vec::new(),
            jobs: Vec::new(),
            last_id: 0,
            offers: Vec::new(),
            trains: Vec::new(),
            standing: Vec::new(),
            arrived: Vec::new(),
            revision: 0,
            is_stale: false,
            tidy_in: None,
            recent: Vec::new(),
        };
        it.note_signals(station, |_| true);
        it
    }

    /// The guide to its model. The first call works it out, for all clones.
    fn guide(&self) -> &Guide {
        self.guide.get_or_init(|| Guide::new(Arc::clone(&self.model)))
    }

    /// The automatic posts, in the order of the model.
    pub fn automatic(&self) -> &[PostId] {
        &self.automatic
    }

    /// Hands a post over, or takes it back.
    pub fn set_automatic(&mut self, post: PostId, is_automatic: bool) {
        self.automatic.retain(|it| *it != post);
        self.automatic.extend(is_automatic.then_some(post));
        self.automatic.sort_unstable();
        if self.automatic.is_empty() {
            self.jobs.retain(|it| it.origin == Origin::Request || !it.is_pending() || it.was_set);
        }
        for job in &mut self.jobs {
            (job.is_finished, job.hindrance) = (false, None);
            job.way.clear();
        }
        self.start_afresh();
    }

    /// Asks for the route from a signal to a track or a line, and gives the number of the request.
    /// With `is_empty` the caller says that no train is left where detectors last saw one arrive.
    #[expect(clippy::disallowed_methods, reason = "a faulty request is answered in English")]
    pub fn request(
        &mut self,
        signal: &str,
        to: Option<&str>,
        is_empty: bool,
    ) -> Result<u32, Diagnostic> {
        let model = Arc::clone(&self.model);
        let signal = parse_signal(&model, signal)?;
        let choices = self.best_first(routes_to(&model, signal, to)?);
        if let ends @ [_, _, ..] = &ends(&model, choices.iter().copied())[..] {
            let message =
                format!("say where to: {} leads to several tracks", model.element_name(signal));
            return Err(
                Diagnostic::error(0..0, message).help(format!("they are {}", ends.join(", ")))
            );
        }
        if self.jobs.iter().filter(|it| it.origin == Origin::Request).count() >= MAX_REQUESTS {
            return Err(Diagnostic::error(
                0..0,
                format!("at most {MAX_REQUESTS} requests can stand"),
            ));
        }
        let route = &model.routes()[choices[0]];
        self.standing.retain(|track| !is_empty || *track != route.path.last_way().track);
        self.start_afresh();
        let is_same = |it: &&mut Job| it.is_ahead() && choices.contains(&it.route);
        if let Some(job) = self.jobs.iter_mut().find(is_same) {
            if job.origin != Origin::Request {
                (job.origin, job.choices) = (Origin::Request, choices);
            }
            return Ok(job.id);
        }
        self.give_up(|it| {
            it.origin == Origin::Own && ground::same_post(&model, it.route, choices[0])
        });
        Ok(self.add_job(Origin::Request, choices).id)
    }

    /// Withdraws the routes from a signal. One that is off stays off. False if there were none.
    pub fn cancel(&mut self, signal: &str) -> Result<bool, Diagnostic> {
        let model = Arc::clone(&self.model);
        let signal = parse_signal(&model, signal)?;
        let is_meant = |it: &Job| {
            model.routes()[it.route].signal == signal && it.is_ahead() && it.origin != Origin::Found
        };
        let were_some = self.jobs.iter().any(is_meant);
        self.give_up(is_meant);
        self.jobs.iter_mut().filter(|it| is_meant(it)).for_each(|it| it.origin = Origin::Found);
        self.start_afresh();
        Ok(were_some)
    }

    /// Changes with every input, order and piece of news.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// Whether there is something to think about.
    pub fn is_due(&self, now: Duration) -> bool {
        !self.automatic.is_empty()
            && (self.is_stale || self.next_deadline().is_some_and(|it| it <= now))
    }

    /// When there is next something to think about although nothing has happened.
    pub fn next_deadline(&self) -> Option<Duration> {
        let deadline = |job: &Job| match job.phase {
            Phase::Clearing(until) if !self.automatic.is_empty() => until,
            _ => None,
        };
        self.jobs.iter().filter_map(deadline).min()
    }

    /// The moves to make now, in order. All are a signalman's, in automatic posts.
    pub fn plan(&mut self, station: &Interlocking, now: Duration) -> Vec<MoveId> {
        self.is_stale = false;
        self.end_clearing(now);
        let here = Position { station: station.clone(), now };
        if self.automatic.is_empty() || self.is_going_round(&here) {
            return Vec::new();
        }
        let shared = Arc::clone(&self.guide);
        let guide = shared.get_or_init(|| Guide::new(Arc::clone(&self.model)));
        let wants = self.take_up_wants(guide, station);
        // What the last train has left must be put back before the next can rely on it.
        let mut moves = self.restore(guide, &here);
        for index in 0..self.jobs.len() {
            if moves.is_empty() {
                moves = self.work_on(guide, &here, index, &wants);
            }
        }
        if moves.is_empty() {
            moves.extend(self.line_to_give(guide, station));
        }
        self.recent.extend((!moves.is_empty()).then(|| (here.fingerprint(), now)));
        moves
    }

    /// Odd logic could make two aims undo each other for ever, at full speed.
    fn is_going_round(&mut self, here: &Position) -> bool {
        self.recent.retain(|(_, then)| here.now < *then + Duration::from_secs(1));
        let state = here.fingerprint();
        self.recent.iter().filter(|(each, _)| *each == state).count() >= 8
    }

    /// Has the posts think again, as when the caller would now take a move that it has refused.
    pub fn mark_dirty(&mut self) {
        self.revision += 1;
        self.is_stale = true;
    }

    fn start_afresh(&mut self) {
        self.mark_dirty();
        self.tidy_in = None;
        self.recent.clear();
        self.jobs.iter_mut().for_each(|job| job.failed.clear());
    }

    fn add_job(&mut self, origin: Origin, choices: Vec<usize>) -> &mut Job {
        self.last_id = self.last_id.checked_add(1).unwrap_or(1);
        let index = self.jobs.len();
        self.jobs.push(Job {
            id: self.last_id,
            origin,
            route: choices[0],
            choices,
            phase: Phase::Waiting,
            lead: None,
            train: None,
            was_set: false,
            is_finished: false,
            worked: Vec::new(),
            way: Vec::new(),
            failed: Vec::new(),
            hindrance: None,
        });
        &mut self.jobs[index]
    }

    /// Drops the chosen jobs whose signal has not been off, so that their windows are given back.
    fn give_up(&mut self, chosen: impl Fn(&Job) -> bool) {
        for job in self.jobs.extract_if(.., |it| it.is_pending() && !it.was_set && chosen(it)) {
            self.offers.iter_mut().for_each(|offer| offer.note_over(job.route));
        }
    }

    /// Whether the daemon works what belongs to this post. What belongs to none it works only when
    /// it has all posts.
    fn works(&self, post: Option<PostId>) -> bool {
        post.map_or(self.automatic.len() == self.model.posts.len(), |it| {
            self.automatic.contains(&it)
        })
    }

    /// Straight routes first.
    fn best_first(&self, mut routes: Vec<usize>) -> Vec<usize> {
        let model = &self.model;
        routes.sort_by_key(|route| {
            let points = model.routes()[*route].path.points.iter();
            points.filter(|it| model.graph().normal_lie(it.points) != it.lie).count()
        });
        routes
    }
}

impl Offer {
    fn note_over(&mut self, route: usize) {
        if !self.over.contains(&route) {
            self.over.push(route);
        }
    }
}
