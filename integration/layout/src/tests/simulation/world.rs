//! The box, the engine, a cable with delays and losses, a command station, and the halt behind it.

use std::{collections::VecDeque, time::Duration};

use indexmap::IndexMap;
use seinhuis_input::Source;
use seinhuis_interlocking::ElementId;
use seinhuis_station::phrase::parse_element;

use super::{
    super::{
        HALT, POINTS, load,
        peer::{Dialect, Frames, Railway},
        signal_box::SignalBox,
    },
    Cable, Setup,
    checker::{InBox, OnLayout, Sight},
};
use crate::{PROTOCOLS, compile::OpenedFile, driver::LinkKey, engine::Engine};

/// The section has two detectors, and the signal two decoders, for the file to choose from.
pub(super) const DETECTORS: [u32; 2] = [12, 13];
pub(super) const SIGNALS: [u32; 2] = [5, 6];

const MAX_DELAY_MS: u64 = 20;
const MAX_STEP: Duration = Duration::from_millis(250);
const RECONNECT_PAUSE: Duration = Duration::from_millis(250);
const LOST_IN_HUNDRED: u8 = 20;

pub(super) type Judge<'a> = dyn FnMut(&Sight) -> Result<(), String> + 'a;

/// Frames on their way, each with the time at which it arrives.
type Queue = VecDeque<(Duration, Vec<u8>)>;

struct Connection {
    peer: Box<dyn Dialect>,
    to_peer: Queue,
    from_peer: Queue,
}

struct Watched {
    signal: ElementId,
    points: ElementId,
    section: ElementId,
    lever: ElementId,
}

impl Watched {
    fn find(signal_box: &SignalBox) -> Self {
        let find = |name| parse_element(signal_box.core.model(), name);
        Self {
            signal: find("signal A").unwrap(),
            points: find("points 1").unwrap(),
            section: find("section s").or_else(|_| find("section t")).unwrap(),
            lever: find("T lever 1").unwrap(),
        }
    }
}

pub(super) struct World {
    setup: Setup,
    has_aspects: bool,
    random: fastrand::Rng,
    pub(super) now: Duration,
    pub(super) engine: Engine,
    pub(super) signal_box: SignalBox,
    watched: Watched,
    pub(super) railway: Railway,
    connections: IndexMap<LinkKey, Connection>,
    reconnect_at: Duration,
    pub(super) has_train: bool,
    pub(super) is_unplugged: bool,
    pub(super) is_noisy: bool,
    pub(super) meddled_at: Option<Duration>,
    frames: usize,
    throws: usize,
    pub(super) story: Vec<String>,
}

impl World {
    pub(super) fn new(setup: Setup, seed: u64, layout_file: &str, has_aspects: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(!seed);
        let mut signal_box = SignalBox::new(HALT);
        let loaded = load(layout_file, &signal_box);
        let mut engine =
            Engine::new(loaded.layout.unwrap_or_else(|| panic!("{}", loaded.diagnostics[0])));
        signal_box.attach(&mut engine);
        let railway = Railway {
            sensors: DETECTORS.map(|number| (number, false)).into(),
            outputs: [(POINTS, random.bool())].into(),
            ..Railway::default()
        };
        Self {
            setup,
            has_aspects,
            random,
            now: Duration::ZERO,
            engine,
            watched: Watched::find(&signal_box),
            signal_box,
            railway,
            connections: IndexMap::new(),
            reconnect_at: Duration::ZERO,
            has_train: false,
            is_unplugged: false,
            is_noisy: false,
            meddled_at: None,
            frames: 0,
            throws: 0,
            story: vec![layout_file.to_owned()],
        }
    }

    pub(super) fn note(&mut self, what: &str) {
        let Sight { layout, shown, .. } = self.sight();
        let sides = (shown.are_points_right, layout.are_points_right);
        let signals = (shown.is_signal_clear, layout.is_signal_clear);
        self.story.push(format!("{:.2?} (right {sides:?}, clear {signals:?}) {what}", self.now));
    }

    pub(super) fn save_layout(&mut self, text: &str) {
        let file = OpenedFile::open(Source::new("layout.toml", text), PROTOCOLS);
        self.engine.handle_file(Ok(file), Default::default(), self.now);
    }

    /// How an output is set that shows a signal at stop.
    pub(super) fn stop(&self) -> bool {
        self.setup.way.1().stop()
    }

    fn is_unreachable(&self) -> bool {
        let is_gone = self.railway.is_station_dead && !self.setup.has_bus;
        match self.setup.cable {
            Cable::Tcp => self.is_unplugged || is_gone,
            Cable::Serial => self.is_unplugged,
            Cable::Udp => false,
        }
    }

    fn is_losing_frames(&self) -> bool {
        self.is_noisy || (self.is_unplugged && self.setup.cable == Cable::Udp)
    }

    fn is_lost(&mut self) -> bool {
        self.is_unplugged || (self.is_noisy && self.random.u8(..100) < LOST_IN_HUNDRED)
    }

    fn arrival(&mut self) -> Duration {
        self.now + Duration::from_millis(self.random.u64(1..=MAX_DELAY_MS))
    }

    fn answer(&mut self, index: usize, frames: Frames) {
        for mut frame in frames {
            match (self.is_lost(), self.setup.cable) {
                (true, Cable::Serial) => frame.truncate(1),
                (true, _) => continue,
                (false, _) => {}
            }
            let arrival = self.arrival();
            self.connections[index].from_peer.push_back((arrival, frame));
        }
    }

    /// The peer says this to every client.
    pub(super) fn broadcast(&mut self, say: impl Fn(&dyn Dialect, &Railway) -> Frames) {
        if self.railway.is_station_dead && !self.setup.has_bus {
            return;
        }
        for index in 0..self.connections.len() {
            let frames = say(self.connections[index].peer.as_ref(), &self.railway);
            self.answer(index, frames);
        }
    }

    /// The detectors sense current, and a coil gets its own from the rails.
    pub(super) fn feel_rails(&mut self) {
        let is_active = self.has_train && !self.railway.is_dead();
        for number in DETECTORS {
            if self.railway.sensors.insert(number, is_active) != Some(is_active) {
                self.broadcast(|peer, railway| peer.sensor(number, railway));
            }
        }
        if self.railway.is_dead() {
            self.railway.energised.clear();
        }
    }

    pub(super) fn start_station(&mut self) {
        self.railway.is_station_dead = false;
        self.railway.forget();
        if !self.setup.has_bus {
            self.connections.values_mut().for_each(|it| it.peer = self.setup.way.1());
        }
        self.broadcast(|peer, _| peer.started());
    }

    /// Makes and breaks connections, as the transport does.
    fn connect(&mut self) {
        for index in 0..self.engine.drivers.len() {
            let driver = &self.engine.drivers[index];
            let (key, may_connect) = (driver.plan.key, self.engine.may_connect(driver));
            if driver.is_connected() && self.is_unreachable() {
                self.engine.drivers[index].handle_lost("the connection is lost".to_owned());
                self.engine.drivers[index].poll_frames();
                self.connections.shift_remove(&key);
            } else if !driver.is_connected() && self.connections.contains_key(&key) {
                self.drain(key);
                self.reconnect_at = self.now + RECONNECT_PAUSE;
            } else if !driver.is_connected()
                && may_connect
                && !self.is_unreachable()
                && self.now >= self.reconnect_at
            {
                self.engine.drivers[index].handle_connected(self.now);
                let (to_peer, from_peer) = Default::default();
                self.connections
                    .insert(key, Connection { peer: self.setup.way.1(), to_peer, from_peer });
            }
        }
    }

    /// What was written before we closed a connection still arrives.
    fn drain(&mut self, key: LinkKey) {
        let Some(index) = self.connections.get_index_of(&key) else { return };
        while let Some((_, frame)) = self.connections[index].to_peer.pop_front() {
            self.hear(index, &frame);
        }
        self.connections.shift_remove(&key);
    }

    fn hear(&mut self, index: usize, frame: &[u8]) {
        let before = self.railway.outputs[&POINTS];
        let answers = self.connections[index].peer.hear(frame, &mut self.railway);
        self.throws += usize::from(self.railway.outputs[&POINTS] != before);
        self.answer(index, answers);
    }

    fn carry_frames(&mut self, judge: &mut Judge<'_>) -> Result<(), String> {
        let now = self.now;
        let arrived = |queue: &mut Queue| {
            queue.front().filter(|(arrival, _)| *arrival <= now)?;
            queue.pop_front()
        };
        for index in 0..self.connections.len() {
            while let Some((_, frame)) = arrived(&mut self.connections[index].to_peer) {
                self.hear(index, &frame);
                judge(&self.sight())?;
            }
            let (key, connection) = self.connections.get_index_mut(index).unwrap();
            while let Some((_, frame)) = arrived(&mut connection.from_peer) {
                self.engine.drivers.get_mut(key).into_iter().for_each(|it| it.handle_bytes(&frame));
            }
        }
        Ok(())
    }

    fn settle(&mut self) -> Result<(), String> {
        for _ in 0..100 {
            self.signal_box.now = self.now;
            self.engine.settle(self.now, |_, _| ());
            for index in 0..self.engine.drivers.len() {
                let key = self.engine.drivers[index].plan.key;
                for frame in self.engine.drivers[index].poll_frames() {
                    let (arrival, is_lost) = (self.arrival(), self.is_lost());
                    self.frames += 1;
                    if let Some(connection) = self.connections.get_mut(&key).filter(|_| !is_lost) {
                        connection.to_peer.push_back((arrival, frame));
                    }
                }
            }
            let requests = self.engine.stations[0].poll_requests();
            if requests.is_empty() && self.engine.deadline().is_none_or(|it| it > self.now) {
                return Ok(());
            }
            requests.into_iter().for_each(|it| self.signal_box.hear(it, &mut self.engine));
        }
        Err("the engine does not come to rest".to_owned())
    }

    pub(super) fn run_until(&mut self, end: Duration, judge: &mut Judge<'_>) -> Result<(), String> {
        loop {
            judge(&self.sight())?;
            self.carry_frames(judge)?;
            self.settle()?;
            if self.now >= end {
                return Ok(());
            }
            let queues = self.connections.values().flat_map(|it| [&it.to_peer, &it.from_peer]);
            let arrivals = queues.filter_map(|queue| Some(queue.front()?.0));
            let next = arrivals.chain(self.engine.deadline()).fold(end, Duration::min);
            self.now = next.clamp(self.now, self.now + MAX_STEP);
            self.connect();
        }
    }

    pub(super) fn shows_clear(&self, number: u32) -> bool {
        match self.setup.aspects.filter(|_| self.has_aspects) {
            Some(aspects) => {
                self.railway.aspects.get(&number).is_some_and(|it| it == aspects.clear)
            }
            None => self.railway.outputs.get(&number).is_some_and(|it| *it != self.stop()),
        }
    }

    /// False if the edit has to wait for a route.
    pub(super) fn save_station(&mut self, text: &str) -> bool {
        let is_taken = self.signal_box.edit(text, &mut self.engine);
        self.watched = Watched::find(&self.signal_box);
        is_taken
    }

    /// Whether the box shows an element in the first of two states, or in the second.
    fn shown(&self, id: ElementId, states: [&str; 2]) -> Option<bool> {
        let core = &self.signal_box.core;
        let shown: Vec<String> = core.shown(id).map(|it| it.to_string()).collect();
        states.iter().position(|state| shown.iter().any(|it| it == state)).map(|index| index == 0)
    }

    pub(super) fn sight(&self) -> Sight {
        let alarm =
            |element: &str| self.signal_box.alarms.get(element).cloned().unwrap_or_default();
        let Watched { signal, points, section, lever } = self.watched;
        // The daemon keeps a section unknown that has lost its binding, and the test box does not.
        let fits = !alarm("").contains("does not fit");
        // A file that is not in use explains nothing.
        let of_station = alarm("").split("The layout file is faulty").take(1).collect::<String>();
        let shown = InBox {
            is_signal_clear: self.shown(signal, ["clear", "stop"]) == Some(true),
            are_points_right: self.shown(points, ["right", "left"]),
            has_train: self.shown(section, ["occupied", "vacant"]).filter(|_| fits),
            is_lever_reversed: self.shown(lever, ["reversed", "normal"]) == Some(true),
            notice: of_station + &self.signal_box.link.detail,
            signal_alarm: alarm("signal A"),
            points_alarm: alarm("points 1"),
        };
        let layout = OnLayout {
            is_signal_clear: SIGNALS.iter().any(|number| self.shows_clear(*number)),
            are_points_right: self.railway.outputs[&POINTS],
            has_train: self.has_train,
            is_coil_on: !self.railway.energised.is_empty(),
            is_cut_off: self.is_unplugged,
            is_losing_frames: self.is_losing_frames(),
            meddled_at: self.meddled_at,
            frames: self.frames,
            commands: self.railway.commands,
            throws: self.throws,
        };
        Sight { now: self.now, layout, shown }
    }
}
