//! A whole layout without I/O: its links on one side, the daemon's streams on the other.
//!
//! Hand drivers and stations their input, call [`Engine::settle`], and take their output. Do that
//! again by the time that [`Engine::deadline`] gives.

mod attachment;
mod errand;
mod learn;
mod reload;
mod station;
mod trial;

use std::{collections::HashMap, sync::Arc, time::Duration};

use errand::Errands;
use indexmap::IndexMap;
use reload::{Leftovers, Waiting};
use seinhuis_proto::v1::attach_response::Response;
pub(crate) use station::Station;

use crate::{
    Layout,
    compile::{Described, OpenedFile},
    driver::Driver,
    link::Event,
    parts::{Context, Drivers},
    polarity::Polarities,
};

pub(crate) struct Engine {
    pub(crate) drivers: Drivers,
    /// By name. One that the file has dropped stays, so that the daemon says what it has lost.
    pub(crate) stations: IndexMap<String, Station>,
    pub(crate) file: Arc<OpenedFile>,
    /// The file as it is on disk, if that cannot run.
    waiting: Option<Waiting>,
    descriptions: HashMap<String, Described>,
    polarities: Polarities,
    are_polarities_saved: bool,
    leftovers: Leftovers,
    pub(crate) errands: Errands,
    wake: Option<Duration>,
}

impl Engine {
    pub(crate) fn new(layout: Layout) -> Self {
        let described =
            layout.stations.iter().map(|it| (it.name.clone(), Ok(Arc::clone(&it.description))));
        let mut engine = Self {
            drivers: Drivers::new(),
            stations: IndexMap::new(),
            file: Arc::clone(&layout.file),
            waiting: None,
            descriptions: described.collect(),
            polarities: layout.origin.as_ref().map(|it| it.polarities.clone()).unwrap_or_default(),
            are_polarities_saved: true,
            leftovers: Leftovers::default(),
            errands: Errands::default(),
            wake: None,
        };
        engine.apply(layout, Duration::ZERO);
        engine
    }

    /// Takes a message from the daemon's stream for a station.
    pub(crate) fn handle_response(&mut self, station: &str, mut response: Response, now: Duration) {
        if let Response::Claimed(claimed) = &mut response
            && let Some(description) = claimed.station.take()
        {
            self.handle_description(station, description, now);
        }
        if let Some(station) = self.stations.get_mut(station) {
            station.handle_response(response, now);
        }
    }

    /// Draws the consequences of all that drivers and stations have been handed, and of the time.
    pub(crate) fn settle(&mut self, now: Duration, mut listener: impl FnMut(&Driver, Event)) {
        self.close_retired_links(now);
        for index in 0..self.drivers.len() {
            while let Some(news) = self.drivers[index].poll_event(now) {
                // A button can go down and up within one read, so each edge gets a look.
                if news.is_fresh {
                    self.hear_for_errand(index, &news.event, now);
                    self.update(now);
                }
                listener(&self.drivers[index], news.event);
            }
        }
        // Before, so that no command is sent that has just been overtaken; after, for its result.
        self.update(now);
        self.drivers.values_mut().for_each(|driver| driver.handle_time(now));
        self.update(now);
    }

    fn update(&mut self, now: Duration) {
        let errand_wake = self.work_errand(now);
        let mut context = Context {
            drivers: &mut self.drivers,
            now,
            language: self.file.language(),
            wake: errand_wake,
        };
        self.leftovers.update(&mut context);
        for station in self.stations.values_mut() {
            let file_alarm = self.waiting.as_ref().map(|it| it.alarm.as_str());
            let alarms = self.leftovers.alarm(&station.plan.name).into_iter().chain(file_alarm);
            station.former_outputs = self.leftovers.doubts(&station.plan.name);
            station.update(alarms, &mut context);
        }
        self.wake = context.wake;
    }

    pub(crate) fn deadline(&self) -> Option<Duration> {
        self.drivers.values().filter_map(Driver::deadline).chain(self.wake).min()
    }

    /// What has to be stored for the next start, if that has changed.
    pub(crate) fn poll_polarities(&mut self) -> Option<Polarities> {
        (!std::mem::replace(&mut self.are_polarities_saved, true)).then(|| self.polarities.clone())
    }

    /// Signals go to stop and lamps out. Settle until no driver is busy.
    pub(crate) fn wind_down(&mut self) {
        self.abort_errand("the layout is stopping");
        self.stations.values_mut().for_each(Station::handle_detached);
        self.drivers.values_mut().for_each(Driver::wind_down);
    }
}
