//! Carries automation over to an edited model, by name, and over a reset.

use seinhuis_interlocking::{ElementId, Interlocking, Kind, Model, VarId, track::Route};

use super::{Automation, Job, Offer, Origin, Phase};
use crate::paths::track_name;

impl Automation {
    /// Takes in a new model. What the edit has removed is forgotten.
    pub fn handle_reload(&mut self, station: &Interlocking) {
        let old = std::mem::replace(self, Self::new(station));
        let (model, was) = (station.model(), &old.model);
        let keys: Vec<String> = model.routes().iter().map(|it| route_key(model, it)).collect();
        let route = |old: &usize| {
            let key = route_key(was, &was.routes()[*old]);
            keys.iter().position(|it| *it == key)
        };
        let var =
            |old: &VarId| VarId::all(model).find(|it| model.var_key(*it) == was.var_key(*old));
        let element =
            |old: &ElementId| model.named(Kind::Neighbour, &was[*old].name).first().copied();
        let track = |old: &usize| {
            model.plan.tracks.iter().position(|it| it.name == was.plan.tracks[*old].name)
        };

        let job = |job: &Job| {
            let is_kept = job.was_set || job.origin == Origin::Request;
            Some(Job {
                route: route(&job.route).filter(|_| is_kept)?,
                choices: job.choices.iter().filter_map(route).collect(),
                phase: if job.was_set { job.phase } else { Phase::Waiting },
                // Without its way to the signal, a train's points are held as all that was worked.
                lead: None,
                worked: job.worked.iter().filter_map(var).collect(),
                way: Vec::new(),
                failed: Vec::new(),
                hindrance: None,
                ..job.clone()
            })
        };
        let offer = |it: &Offer| {
            Some(Offer {
                window: var(&it.window)?,
                over: it.over.iter().filter_map(route).collect(),
            })
        };
        self.jobs = old.jobs.iter().filter_map(job).collect();
        self.offers = old.offers.iter().filter_map(offer).collect();
        self.standing = old.standing.iter().filter_map(track).collect();
        self.arrived = old.arrived.iter().filter_map(element).collect();
        self.automatic =
            old.automatic.iter().filter_map(|it| model.post_named(&was[*it].name)).collect();
        self.automatic.sort_unstable();
        (self.last_id, self.revision) = (old.last_id, old.revision);
        let known: Vec<ElementId> = self
            .jobs
            .iter()
            .filter(|it| it.was_set)
            .map(|it| model.routes()[it.route].signal)
            .collect();
        self.note_signals(station, |signal| !known.contains(&signal));
        self.mark_dirty();
    }

    /// Takes in that the station has been put in its normal state. The posts stay as they are.
    pub fn handle_reset(&mut self, station: &Interlocking) {
        let old = std::mem::replace(self, Self::new(station));
        (self.automatic, self.guide) = (old.automatic, old.guide);
        (self.last_id, self.revision) = (self.last_id.max(old.last_id), old.revision);
        self.mark_dirty();
    }
}

fn route_key(model: &Model, route: &Route) -> String {
    let points =
        route.path.points.iter().map(|it| format!(" {} {:?}", model[it.points].name, it.lie));
    let (signal, to) = (&model[route.signal].name, track_name(model, route));
    format!("{signal} {to}{}", points.collect::<String>()).to_lowercase()
}
