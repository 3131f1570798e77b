//! Keeps joined stations in step. It is done within the input that changed one of them, so no
//! client ever sees one end of a line ahead of the other.

use std::sync::Arc;

use seinhuis_interlocking::{ElementId, Join, Kind, say};
use seinhuis_traffic::{
    Departure, Rejection,
    join::{self, Fault, LineEnd, follow},
};

use crate::{Author, AuthorKind, Host, NoteKind, Runtime, Station, in_both};

impl Runtime {
    /// Lets the other ends follow what has happened at a station.
    pub(crate) fn work_joins(&mut self, name: &str, is_reloaded: bool, host: &mut dyn Host) {
        self.pass_trains_on(name, host);
        self.work_shared_lines(name, host);
        let mut due: Vec<String> = Vec::new();
        if is_reloaded {
            let names_it = |it: &Station| it.core.model().joins.iter().any(|it| it.station == name);
            let others = self.stations.values().filter(|station| names_it(station));
            due.extend(others.map(|station| station.name().to_owned()));
            due.sort();
        }
        let joins = self.running(name).map_or(&[][..], |station| &station.core.model().joins);
        due.extend(joins.iter().flat_map(|join| [name.to_owned(), join.station.clone()]));
        while let Some(each) = due.pop() {
            let Some(model) = self.running(&each).map(|it| Arc::clone(it.core.model())) else {
                continue;
            };
            if each != name {
                self.work_shared_lines(&each, host);
            }
            for join in model.joins.iter().filter(|it| self.follow_other_end(&each, it, host)) {
                due.extend([each.clone(), join.station.clone()]);
            }
        }
    }

    fn running(&self, name: &str) -> Option<&Station> {
        self.find(name).filter(|station| station.running_revision().is_some())
    }

    /// Whether the station at the other end is looked for through the broker.
    fn is_elsewhere(&self, join: &Join) -> bool {
        self.meeting.is_some() && self.running(&join.station).is_none()
    }

    /// The station at the other end, and the neighbour by which it knows us.
    fn other_end(&self, name: &str, join: &Join) -> Result<(&Station, ElementId), Fault> {
        let own = self.find(name).ok_or(Fault::NoStation)?.core.model();
        let other = self.running(&join.station).ok_or(Fault::NoStation)?;
        Ok((other, join::other_end(name, own, join, other.core.model())?))
    }

    /// Unlike a visit, this lets nothing else happen at the station first: an automatic post there
    /// could give a line that this very input is about to take. What is due gets its own visit.
    fn touch<T>(
        &mut self,
        name: &str,
        host: &mut dyn Host,
        action: impl FnOnce(&mut Station, &mut dyn Host) -> T,
    ) -> Option<T> {
        let station = self.stations.get_mut(name)?;
        station.core.now = self.now;
        let result = action(station, host);
        self.leave(name, host);
        Some(result)
    }

    /// True if it made a move.
    fn follow_other_end(&mut self, name: &str, join: &Join, host: &mut dyn Host) -> bool {
        let neighbour = join.element;
        if self.is_elsewhere(join) {
            self.touch(name, host, |station, _| station.parts.trains.set_fault(neighbour, None));
            return false;
        }
        let theirs = self.other_end(name, join).map(|(it, id)| LineEnd::of(it.interlocking(), id));
        let step = |station: &mut Station, host: &mut dyn Host| {
            let interlocking = station.interlocking();
            let checked = theirs.and_then(|it| LineEnd::of(interlocking, neighbour).check(it));
            let id = follow(interlocking, neighbour, theirs.ok());
            let has_moved = id.is_some_and(|id| station.make_neighbours_move(id, host).is_ok());
            if station.parts.trains.set_fault(neighbour, checked.err()) {
                station.publish_line_fault(neighbour, host);
            }
            has_moved
        };
        self.touch(name, host, step).unwrap_or(false)
    }

    fn pass_trains_on(&mut self, name: &str, host: &mut dyn Host) {
        while let Some(station) = self.stations.get_mut(name).filter(|it| it.has_started)
            && let Some(departure) = station.parts.trains.traffic.poll_departure()
        {
            let model = Arc::clone(station.core.model());
            let neighbour = model.named(Kind::Neighbour, &departure.line).first();
            let Some(join) = neighbour.and_then(|it| model.join_of(*it)) else { continue };
            let (train, other) = (departure.train.name().to_owned(), &join.station);
            let author = Author::new(AuthorKind::Train, &train);
            match self.deliver(name, join, departure, host) {
                Ok(new_name) => {
                    let gone = in_both(|language| {
                        say!(
                            language,
                            "Train {train} has left for station {other}.",
                            "Trein {train} is vertrokken naar station {other}."
                        )
                    });
                    let coming = in_both(|language| {
                        say!(
                            language,
                            "Train {new_name} is on its way from station {name}.",
                            "Trein {new_name} is onderweg van station {name}."
                        )
                    });
                    for (station, text) in [(name, gone), (other, coming)] {
                        self.touch(station, host, |station, host| {
                            station.note(NoteKind::Handover, &text, &author, host);
                        });
                    }
                }
                Err(cause) => {
                    tracing::warn!("{name}: train {train} does not reach {other}: {cause}");
                }
            }
        }
    }

    /// Gives the train's name at the other station, or why it does not get there.
    fn deliver(
        &mut self,
        name: &str,
        join: &Join,
        departure: Departure,
        host: &mut dyn Host,
    ) -> Result<String, String> {
        let theirs = self.other_end(name, join).map(|(_, id)| id).ok();
        let is_elsewhere = self.is_elsewhere(join);
        let Some((neighbour, other)) = theirs.zip(self.stations.get_mut(&*join.station)) else {
            let cause =
                if is_elsewhere { "another daemon runs that" } else { "the line is out of order" };
            return Err(cause.to_owned());
        };
        let train = other.parts.trains.receive(neighbour, departure, self.now);
        let train = train.map_err(|rejection| match rejection {
            Rejection::Invalid(cause) => cause,
            Rejection::Refused(cause) => cause.english.to_string(),
        })?;
        // In one write, or a crash could leave the train in both stations or in neither. If that
        // fails, the notes that follow find it out.
        if let Some(storage) = host.storage() {
            let both = [name, &join.station];
            for each in both {
                self.stations.get_mut(each).map(|station| station.set_parts(storage));
            }
            let _ = storage.flush(&both[usize::from(name == join.station)..], self.now);
        }
        Ok(train)
    }

    /// Opens, closes and works a station's lines to other daemons.
    fn work_shared_lines(&mut self, name: &str, host: &mut dyn Host) {
        let Some(meeting) = &self.meeting else { return };
        let Some(station) = self.find(name) else { return };
        let is_open = station.has_started && !station.is_removed();
        let joins = station.core.model().joins.iter().filter(|it| is_open && self.is_elsewhere(it));
        let joins: Vec<Join> = joins.cloned().collect();
        if joins.is_empty() && station.parts.lines.is_empty() {
            return;
        }
        let Some(station) = self.stations.get_mut(name) else { return };
        station.core.now = self.now;
        station.parts.lines.open_exactly(&joins, meeting, &station.core, &mut self.random, host);
        self.touch(name, host, Station::work_lines);
    }
}
