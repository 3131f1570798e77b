//! Keeps joined stations in step. It is done within the job that changed one of them, so no
//! client ever sees one end of a line ahead of the other.

use seinhuis_interlocking::{ElementId, Join, Kind, Language};
use seinhuis_traffic::{
    Departure, Rejection,
    join::{self, Fault, LineEnd, follow},
};

use crate::hub::{Site, World};

/// Tells whether a station has been loaded anew or removed.
pub(in crate::hub) type Edition = Option<u32>;

impl World {
    pub(in crate::hub) fn edition(&self, name: &str) -> Edition {
        self.running(name).map(Site::revision)
    }

    fn running(&self, name: &str) -> Option<&Site> {
        self.sites.get(name).filter(|site| !site.is_removed() && site.revision() > 0)
    }

    /// Lets the other ends follow what has happened at a station, whose edition was `before`.
    pub(in crate::hub) fn work_joins(&mut self, name: &str, before: Edition) {
        self.pass_trains_on(name);
        self.work_shared_lines(name);
        let mut due = Vec::new();
        if self.edition(name) != before {
            let names_it =
                |site: &Site| site.station.model().joins.iter().any(|it| it.station == name);
            due.extend(self.sites.values().filter(|it| names_it(it)).map(|it| it.name.clone()));
        }
        let joins = self.running(name).map_or(&[][..], |site| &site.station.model().joins);
        due.extend(joins.iter().flat_map(|join| [name.to_owned(), join.station.clone()]));
        while let Some(each) = due.pop() {
            let Some(model) = self.running(&each).map(|site| site.station.model().clone()) else {
                continue;
            };
            if each != name {
                self.work_shared_lines(&each);
            }
            for join in model.joins.iter().filter(|join| self.follow_other_end(&each, join)) {
                due.extend([each.clone(), join.station.clone()]);
            }
        }
    }

    /// The neighbour by which the station at the other end knows us.
    fn other_end(&self, name: &str, join: &Join) -> Result<(&Site, ElementId), Fault> {
        let own = self.sites.get(name).ok_or(Fault::NoStation)?.station.model();
        let other = self.running(&join.station).ok_or(Fault::NoStation)?;
        Ok((other, join::other_end(name, own, join, other.station.model())?))
    }

    /// True if it made a move.
    fn follow_other_end(&mut self, name: &str, join: &Join) -> bool {
        if self.is_elsewhere(join) {
            self.touch(name, |site| site.traffic.faults.retain(|(id, _)| *id != join.element));
            return false;
        }
        let theirs = self.other_end(name, join).map(|(site, id)| LineEnd::of(&site.station, id));
        let step = |site: &mut Site| {
            let checked = theirs.and_then(|it| LineEnd::of(&site.station, join.element).check(it));
            let id = follow(&site.station, join.element, theirs.ok());
            let has_moved = id.is_some_and(|id| site.input(id).is_ok());
            site.note_fault(join.element, checked.err());
            has_moved
        };
        self.touch(name, step).unwrap_or(false)
    }

    fn pass_trains_on(&mut self, name: &str) {
        while let Some(site) = self.sites.get_mut(name)
            && let Some(departure) = site.traffic.core.poll_departure()
        {
            let model = site.station.model().clone();
            let neighbour = model.named(Kind::Neighbour, &departure.line).first();
            let Some(join) = neighbour.and_then(|it| model.join_of(*it)) else { continue };
            let train = departure.train.name().to_owned();
            let theirs = self.other_end(name, join).map(|(_, id)| id).ok();
            let arrival =
                theirs.and_then(|id| self.touch(&join.station, |it| it.receive(id, departure)));
            let cause = match arrival {
                Some(Ok(())) => continue,
                Some(Err(Rejection::Invalid(cause))) => cause,
                Some(Err(Rejection::Refused(cause))) => cause.english.to_string(),
                None if self.is_elsewhere(join) => "another daemon runs that".to_owned(),
                None => "the line is out of order".to_owned(),
            };
            tracing::warn!("{name}: train {train} does not reach {}: {cause}", join.station);
        }
    }

    /// Unlike a visit, this lets nothing else happen at the station first: an automatic post there
    /// could give a line that this very job is about to take. What is due gets its own visit.
    pub(in crate::hub) fn touch<T>(
        &mut self,
        name: &str,
        job: impl FnOnce(&mut Site) -> T,
    ) -> Option<T> {
        let site = self.sites.get_mut(name)?;
        let old = site.next_deadline();
        site.now = self.started.elapsed();
        let result = job(site);
        old.map(|old| self.deadlines.remove(&(old, name.to_owned())));
        self.deadlines.extend(site.next_deadline().map(|new| (new, name.to_owned())));
        Some(result)
    }
}

impl Site {
    fn receive(&mut self, neighbour: ElementId, departure: Departure) -> Result<(), Rejection> {
        let now = self.traffic.clock.at(self.now);
        self.traffic.core.handle_arrival(neighbour, departure, now)
    }

    fn note_fault(&mut self, neighbour: ElementId, fault: Option<Fault>) {
        let faults = &mut self.traffic.faults;
        if faults.iter().find(|(id, _)| *id == neighbour).map(|(_, it)| *it) == fault {
            return;
        }
        faults.retain(|(id, _)| *id != neighbour);
        faults.extend(fault.map(|it| (neighbour, it)));
        let (name, neighbour_name) = (&self.name, &self.station.model()[neighbour].name);
        match self.join_fault(neighbour, Language::English) {
            Some(sentence) => tracing::warn!("{name}: {sentence}"),
            None => tracing::info!("{name}: the line to {neighbour_name} is in order"),
        }
        self.publish_traffic();
    }
}
