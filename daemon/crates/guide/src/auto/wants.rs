//! The routes that nobody has asked for in so many words: for a window that another post has freed,
//! for a train at a signal, and for a neighbour who wants the line.

use seinhuis_interlocking::{ElementId, Facet, Interlocking, Kind, Model, MoveId, Value, VarId};
use seinhuis_traffic::{TrainState, Wish};

use super::{
    Automation, Job, Origin, Phase,
    ground::{Lead, same_post},
};
use crate::{Guide, goal::routes_from, paths::ends_at};

/// The most signals through which a train's wish is followed.
const MAX_SIGNALS_AHEAD: usize = 4;

pub(super) struct Want {
    pub(super) choices: Vec<usize>,
    pub(super) lead: Option<Lead>,
}

impl Want {
    fn is_for(&self, model: &Model, job: &Job) -> bool {
        let is_other_train = match (&self.lead, &job.lead) {
            (Some(one), Some(other)) => one.train != other.train,
            // A train that stands at the signal goes before those that wait in the yard.
            (None, Some(_)) => job.phase == Phase::Waiting,
            _ => false,
        };
        job.is_ahead() && same_post(model, job.route, self.choices[0]) && !is_other_train
    }
}

impl Automation {
    /// Makes and drops jobs to match what is wanted, and gives what trains and neighbours want.
    pub(super) fn take_up_wants(&mut self, guide: &Guide, station: &Interlocking) -> Vec<Want> {
        let model = guide.model();
        let mut wants = self.wants_of_trains();
        for want in
            model.of_kind(Kind::Neighbour).filter_map(|it| self.want_of_line(guide, station, it))
        {
            if !wants.iter().any(|it| same_post(model, it.choices[0], want.choices[0])) {
                wants.push(want);
            }
        }
        self.give_up(|job| {
            job.origin == Origin::Own && !wants.iter().any(|it| it.is_for(model, job))
        });
        self.answer_windows(guide, station, &wants);
        for want in &wants {
            let mut choices = want.choices.clone();
            choices.retain(|it| {
                guide.recipe(*it).is_possible && self.works(guide.recipe(*it).starter)
            });
            match self.jobs.iter_mut().find(|job| want.is_for(model, job)) {
                _ if choices.is_empty() => {}
                Some(job) if job.origin == Origin::Own && job.phase == Phase::Waiting => {
                    (job.route, job.choices) = (choices[0], choices);
                    job.lead.clone_from(&want.lead);
                }
                Some(_) => {}
                None => self.add_job(Origin::Own, choices).lead.clone_from(&want.lead),
            }
        }
        wants
    }

    fn wants_of_trains(&self) -> Vec<Want> {
        let model = &self.model;
        let mut wants: Vec<Want> = Vec::new();
        let is_about = |state| !matches!(state, TrainState::Offered | TrainState::Wrecked);
        for train in self.trains.iter().filter(|it| is_about(it.state)) {
            let choices = self.suiting(routes_of(model, &train.facing), &train.wish);
            // Of two trains in a row the older is in front.
            if choices
                .first()
                .is_some_and(|new| !wants.iter().any(|it| same_post(model, it.choices[0], *new)))
            {
                wants.push(Want { choices, lead: None });
            }
            let led = train.leads(model).into_iter().map(|lead| {
                let choices = self.suiting(routes_of(model, lead.path.end_signals()), &train.wish);
                Want { choices, lead: Some(lead) }
            });
            let line = train.wish.line.as_deref();
            let misses = |it: &Want| {
                line.is_some_and(|line| !leads_to(model, it.choices[0], line, MAX_SIGNALS_AHEAD))
            };
            wants.extend(led.filter(|it| !it.choices.is_empty()).min_by_key(misses));
        }
        wants
    }

    fn want_of_line(
        &self,
        guide: &Guide,
        station: &Interlocking,
        neighbour: ElementId,
    ) -> Option<Want> {
        let gives = || self.giving(guide, neighbour).is_some();
        let is_wanted = match station.facet(neighbour, Facet::Inbound)? {
            Value::Idle => station.is(neighbour, Value::Asking) && gives(),
            // A person who has given the line gets time to say which track he wants.
            Value::Expecting => gives(),
            _ => true,
        };
        let routes = arrivals(guide, neighbour);
        let signal = self.model.routes()[*routes.first().filter(|_| is_wanted)?].signal;
        let offered =
            self.trains.iter().find(|it| it.spans.is_empty() && it.facing.contains(&signal));
        let choices = self.suiting(routes, &offered.map(|it| it.wish.clone()).unwrap_or_default());
        // The train may have passed its signal, and not yet what would show that it has arrived.
        let is_coming_in =
            |it: &Job| !it.is_ahead() && guide.paths[it.route].from_block == Some(neighbour);
        let is_in = station.facet(neighbour, Facet::Inbound) != Some(Value::Idle)
            && (self.has_arrived(station, neighbour)
                || self.jobs.iter().any(|it| it.phase == Phase::Entered && is_coming_in(it)));
        (!is_in).then_some(Want { choices, lead: None })
    }

    /// Whether the train to which the line was given is in.
    pub(super) fn has_arrived(&self, station: &Interlocking, neighbour: ElementId) -> bool {
        let model = &self.model;
        let inbound = model.var(neighbour, Facet::Inbound);
        let mut catches = model.reactions.iter().filter(|it| {
            model[model[it.var].element].kind == Kind::Catch && station.value(it.var) == Value::Free
        });
        self.arrived.contains(&neighbour)
            || catches.any(|it| {
                let is_armed_by_line = inbound.is_some_and(|var| model.reads(it).contains(&var));
                is_armed_by_line && station.facet(neighbour, Facet::Inbound) != Some(Value::Idle)
            })
    }

    /// The move that gives a neighbour the line, if it is in an automatic post.
    pub(super) fn giving(&self, guide: &Guide, neighbour: ElementId) -> Option<MoveId> {
        guide
            .givings
            .iter()
            .find_map(|(each, id)| (*each == neighbour).then_some(*id))
            .filter(|id| guide.action_for(*id).is_some_and(|it| self.works(guide.actions[it].post)))
    }

    /// Where a person chooses the track, a neighbour gets the line as soon as there is one to choose.
    pub(super) fn line_to_give(&self, guide: &Guide, station: &Interlocking) -> Option<MoveId> {
        let asking =
            self.model.of_kind(Kind::Neighbour).filter(|it| station.is(*it, Value::Asking));
        asking.into_iter().find_map(|neighbour| {
            let routes = arrivals(guide, neighbour);
            let has_job = self.jobs.iter().any(|it| it.is_pending() && routes.contains(&it.route));
            let has_room =
                routes.iter().any(|it| self.in_the_way(guide, station, None, *it, None).is_none());
            self.giving(guide, neighbour).filter(|id| !has_job && has_room && station.is_free(*id))
        })
    }

    /// Those of these routes that best suit a train, best first.
    fn suiting(&self, mut routes: Vec<usize>, wish: &Wish) -> Vec<usize> {
        let model = &self.model;
        let mut prefer = |suits: &dyn Fn(usize) -> bool| {
            if routes.iter().any(|it| suits(*it)) {
                routes.retain(|it| suits(*it));
            }
        };
        for place in wish.track.iter().chain(&wish.line) {
            prefer(&|route| leads_to(model, route, place, MAX_SIGNALS_AHEAD));
        }
        prefer(&|route| model.routes()[route].path.runs_on());
        self.best_first(routes)
    }

    fn answer_windows(&mut self, guide: &Guide, station: &Interlocking, wants: &[Want]) {
        let model = guide.model();
        let serves = |route: &usize, window: VarId| guide.recipe(*route).worked.contains(&window);
        self.offers.retain(|offer| !offer.over.iter().any(|route| serves(route, offer.window)));
        for window in self.offers.iter().map(|it| it.window).collect::<Vec<_>>() {
            let has_job = self.jobs.iter().any(|job| match job.phase {
                Phase::Waiting => {
                    job.origin != Origin::Own && job.choices.iter().any(|it| serves(it, window))
                }
                Phase::Clearing(_) => false,
                _ => serves(&job.route, window),
            });
            if has_job || !self.works(model[model[window].element].post) {
                continue;
            }
            let intended = (0..guide.paths.len()).filter(|it| model.routes()[*it].is_intended);
            let mut choices: Vec<usize> = intended.filter(|it| serves(it, window)).collect();
            let misfit = |route: &usize| self.misfit(guide, station, *route, wants);
            let Some(best) = choices.iter().copied().min_by_key(misfit) else {
                self.offers.retain(|offer| offer.window != window);
                continue;
            };
            choices.retain(|it| misfit(it) == misfit(&best) && same_post(model, *it, best));
            self.jobs.retain(|it| {
                !(it.origin == Origin::Own
                    && it.is_pending()
                    && !it.was_set
                    && same_post(model, it.route, best))
            });
            self.add_job(Origin::Answer, self.best_first(choices));
        }
    }

    /// How badly a route fits what people have done so far, and the trains that are there.
    fn misfit(
        &self,
        guide: &Guide,
        station: &Interlocking,
        route: usize,
        wants: &[Want],
    ) -> (usize, bool) {
        let model = guide.model();
        let points = model.routes()[route].path.points.iter();
        let wrong = points.filter(|it| {
            !self.works_element(it.points) && station.command(it.points) != Some(it.lie.into())
        });
        (wrong.count(), !wants.iter().any(|it| it.choices.contains(&route)))
    }
}

fn routes_of(model: &Model, signals: &[ElementId]) -> Vec<usize> {
    signals.iter().flat_map(|signal| routes_from(model, *signal)).collect()
}

fn arrivals(guide: &Guide, neighbour: ElementId) -> Vec<usize> {
    let is_arrival = |route: &usize| {
        guide.paths[*route].from_block == Some(neighbour)
            && guide.model.routes()[*route].is_intended
    };
    (0..guide.paths.len()).filter(is_arrival).collect()
}

fn leads_to(model: &Model, route: usize, place: &str, signals_left: usize) -> bool {
    let route = &model.routes()[route];
    let onward = || routes_of(model, route.path.end_signals()).into_iter();
    ends_at(model, route, place)
        || (signals_left > 0 && onward().any(|it| leads_to(model, it, place, signals_left - 1)))
}
