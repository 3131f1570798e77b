//! What automation has to tell people.

use std::time::Duration;

use seinhuis_interlocking::{Actor, ElementId, Interlocking, Language, Reason, Value, say};

use super::{Automation, Hindrance, Job, Origin, Phase};
use crate::{Goal, Seals, Step, actions::Position, paths::track_name};

/// A route that has been asked for, or that the automatic posts have taken up themselves.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RouteStatus {
    /// Its number.
    pub id: u32,
    /// Its signal.
    pub signal: ElementId,
    /// The name of the track on which it ends.
    pub to: String,
    /// How far it has got.
    pub progress: Progress,
    /// What it waits for.
    pub waits_for: Vec<Reason>,
}

/// How far a route has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// Nothing has been locked for it yet.
    Waiting,
    /// It is being set.
    Setting,
    /// Its signal is off.
    Set,
}

impl Automation {
    /// As [`Guide::find_way`](crate::Guide::find_way), but it has followed the trains, and so knows
    /// better which signals have yet to be passed.
    pub fn find_way(
        &self,
        station: &Interlocking,
        now: Duration,
        goal: &Goal,
        seals: Seals,
        language: Language,
    ) -> Result<Vec<Step>, Vec<Reason>> {
        let guide = self.guide();
        let is_due = |route: &usize| {
            let signal = guide.paths[*route].signal;
            guide.is_announced(station, *route)
                || self.trains.iter().any(|it| !it.spans.is_empty() && it.facing.contains(&signal))
        };
        let set = self.jobs.iter().filter(|it| it.phase == Phase::Set).map(|it| it.route);
        let due: Vec<usize> = set.filter(is_due).collect();
        guide.find_way_with(
            &Position { station: station.clone(), now },
            goal,
            seals,
            &due,
            language,
        )
    }

    /// The routes whose train has yet to pass the signal, oldest first.
    pub fn routes(
        &self,
        station: &Interlocking,
        now: Duration,
        language: Language,
    ) -> Vec<RouteStatus> {
        let status = |job: &Job| {
            let route = &self.model.routes()[job.route];
            RouteStatus {
                id: job.id,
                signal: route.signal,
                to: track_name(&self.model, route).to_owned(),
                progress: match job.phase {
                    Phase::Waiting => Progress::Waiting,
                    Phase::Set => Progress::Set,
                    _ => Progress::Setting,
                },
                waits_for: job
                    .hindrance
                    .iter()
                    .map(|it| self.reason(station, now, job, *it, language))
                    .collect(),
            }
        };
        self.jobs
            .iter()
            .filter(|it| it.is_ahead() && it.origin != Origin::Found)
            .map(status)
            .collect()
    }

    fn reason(
        &self,
        station: &Interlocking,
        now: Duration,
        job: &Job,
        hindrance: Hindrance,
        language: Language,
    ) -> Reason {
        let model = &self.model;
        let about = |element: Option<ElementId>, text| Reason {
            text,
            elements: element.map(|it| model.element_name(it)).into_iter().collect(),
            ..Reason::default()
        };
        match hindrance {
            Hindrance::Route(other) => {
                let other = &model.routes()[other];
                let (it, to) = (model.title(other.signal, language), track_name(model, other));
                let text = say!(
                    language,
                    "The route from {it} to {to} is in the way.",
                    "De rijweg van {it} naar {to} ligt in de weg."
                );
                about(Some(other.signal), text)
            }
            Hindrance::TrainOn(track) => {
                let it = &model.plan.tracks[track].name;
                about(
                    None,
                    say!(
                        language,
                        "There is a train on track {it}.",
                        "Er is een trein op spoor {it}."
                    ),
                )
            }
            Hindrance::StandingOn(track) => {
                let it = &model.plan.tracks[track].name;
                let text = say!(
                    language,
                    "A train has come in on track {it} and has not been seen to leave. If it is gone, ask again and say that the track is empty.",
                    "Er is een trein op spoor {it} binnengekomen en niet vertrokken gezien. Is hij weg, vraag dan opnieuw en meld het spoor leeg."
                );
                about(None, text)
            }
            Hindrance::Section(it) => {
                let reason = station.why_not(it, Value::Vacant, now, language).unwrap_or_default();
                Reason { behind: Vec::new(), ..reason }
            }
            Hindrance::Line(neighbour) => {
                let it = &model[neighbour].name;
                about(
                    Some(neighbour),
                    say!(
                        language,
                        "The line with {it} is in use.",
                        "De baan met {it} is in gebruik."
                    ),
                )
            }
            Hindrance::Move(id) => Reason {
                remedy: (model[id].actor != Actor::Field).then(|| model.move_name(id)),
                remedy_is_free: model[id].actor != Actor::Field && station.is_free(id),
                ..about(Some(model[id].element), self.guide().step(id, language).text)
            },
            Hindrance::Timer(timer) => about(None, self.guide().wait_sentence(timer, language)),
            Hindrance::Locking => {
                let signal = model.routes()[job.route].signal;
                let mut behind = self.guide().unknowns(station, language);
                behind.extend(self.guide().reminders(station, language));
                behind.extend(station.why_not(signal, Value::Off, now, language));
                let text = say!(
                    language,
                    "The locking does not let it be set now.",
                    "De sluiting laat het nu niet toe."
                );
                Reason { behind, ..about(Some(signal), text) }
            }
        }
    }
}
