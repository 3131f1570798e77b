//! One bench owns the interlocking, the engine, a command station and the clock.

mod bindings;
mod broker;
mod bytes;
mod dead_rails;
mod edits;
mod faults;
mod garbage;
mod hooks;
mod mishaps;
mod obedience;
mod panel;
mod peer;
mod reports;
mod retained;
mod setting_up;
mod signal_box;
mod simulation;
mod trains;

use std::time::Duration;

use indexmap::IndexMap;
use peer::{Dialect, Frames, Railway};
use seinhuis_input::Source;
use signal_box::SignalBox;

use crate::{Loaded, PROTOCOLS, compile::OpenedFile, driver::LinkKey, engine::Engine};

/// The keys of a link, and a peer for it.
#[derive(Clone, Copy)]
struct Way(&'static str, fn() -> Box<dyn Dialect>);

const DCC_EX: Way = Way("protocol = 'dcc-ex'", || Box::<peer::DccEx>::default());
const Z21: Way = Way("protocol = 'z21'", || Box::<peer::Z21>::default());
const LBSERVER: Way = Way("protocol = 'loconet'", || Box::new(peer::LocoNet::lbserver()));
const LOCONET: Way =
    Way("protocol = 'loconet'\nframing = 'binary'", || Box::new(peer::LocoNet::binary()));
const JMRI: Way = Way("protocol = 'jmri'", || Box::<peer::Jmri>::default());
const MQTT: Way = Way("protocol = 'mqtt'", || Box::<broker::Broker>::default());
const ALL: [Way; 6] = [DCC_EX, Z21, LBSERVER, LOCONET, JMRI, MQTT];

const POINTS: u32 = 257;
const SECTION: u32 = 12;
const SIGNAL: u32 = 5;
const BOUND: &str =
    "'points 33' = { number = 257 }\n'section sog' = { number = 12 }\n'signal D1' = { number = 5 }";

const SET_ROUTE: &str =
    "T lever 7 reverse; T lever 10 reverse; T lever 5 reverse; T crank 9 reverse
    T window 9 operate; T crossing Elkenraderweg close; T button sperm-ovw hold; T crank 12 reverse
    T button sperm-ovw release; T lever 12 reverse";

const HALT: &str = include_str!("halt.toml");
const HALT_BOUND: &str =
    "'points 1' = { number = 257 }\n'section s' = { number = 12 }\n'signal A' = { number = 5 }";

fn wijlre() -> &'static str {
    seinhuis_stations::named("wijlre").unwrap().file
}

fn load(text: &str, signal_box: &SignalBox) -> Loaded {
    crate::load(&Source::new("layout.toml", text), PROTOCOLS, |_| Ok(signal_box.describe()))
}

fn layout_file(way: Way, bindings: &str) -> String {
    format!("[link.main]\naddress = 'peer'\n{}\n[station.here]\n{bindings}", way.0)
}

struct Bench {
    way: Way,
    engine: Engine,
    signal_box: SignalBox,
    railway: Railway,
    /// In the order of the drivers.
    peers: IndexMap<LinkKey, Box<dyn Dialect>>,
    /// The peer hears, and its answers are lost.
    is_mute: bool,
    /// What the peer says comes a byte at a time.
    is_trickling: bool,
    sent: Frames,
    now: Duration,
}

impl Bench {
    /// Wijlre, with nothing attached or connected yet.
    fn cold(way: Way, bindings: &str) -> Self {
        Self::cold_at(wijlre(), way, bindings)
    }

    fn cold_at(station_file: &str, way: Way, bindings: &str) -> Self {
        println!("{}", way.0);
        let signal_box = SignalBox::new(station_file);
        let loaded = load(&layout_file(way, bindings), &signal_box);
        let engine =
            Engine::new(loaded.layout.unwrap_or_else(|| panic!("{}", loaded.diagnostics[0])));
        let peers = engine.drivers.keys().map(|key| (*key, way.1())).collect();
        let railway =
            Railway { sensors: (1..=40).map(|it| (it, false)).collect(), ..Railway::default() };
        Self {
            way,
            engine,
            signal_box,
            railway,
            peers,
            is_mute: false,
            is_trickling: false,
            sent: Vec::new(),
            now: Duration::ZERO,
        }
    }

    fn new(way: Way, bindings: &str) -> Self {
        Self::cold(way, bindings).started()
    }

    fn started(mut self) -> Self {
        self.attach();
        self.connect();
        self.wait(6.0);
        self
    }

    /// Wijlre with D1 off.
    fn cleared(way: Way, bindings: &str) -> Self {
        let mut bench = Self::new(way, bindings);
        bench.work(SET_ROUTE);
        bench.wait(3.0);
        bench.work("expect signal D1 clear");
        bench
    }

    fn attach(&mut self) {
        self.signal_box.attach(&mut self.engine);
        self.settle();
    }

    /// Makes every connection that is not there.
    fn connect(&mut self) {
        for index in 0..self.peers.len() {
            let driver = &self.engine.drivers[index];
            if !driver.is_connected() && self.engine.may_connect(driver) {
                self.peers[index] = self.way.1();
                self.engine.drivers[index].handle_connected(self.now);
            }
        }
        self.settle();
    }

    /// Saves the layout file with these bindings.
    fn rebind(&mut self, bindings: &str) {
        self.save_layout(&layout_file(self.way, bindings));
    }

    fn save_layout(&mut self, text: &str) {
        let file = OpenedFile::open(Source::new("layout.toml", text), PROTOCOLS);
        self.engine.handle_file(Ok(file), Default::default(), self.now);
        self.settle();
    }

    #[track_caller]
    fn save_station(&mut self, text: &str) {
        assert!(self.signal_box.edit(text, &mut self.engine), "the edit waits");
        self.settle();
    }

    fn disconnect(&mut self) {
        for driver in self.engine.drivers.values_mut() {
            driver.handle_lost("unplugged".to_owned());
            driver.poll_frames();
        }
        self.settle();
    }

    fn settle(&mut self) {
        for _ in 0..1000 {
            self.signal_box.now = self.now;
            self.engine.settle(self.now, |_, _| ());
            let requests = self.engine.stations[0].poll_requests();
            let mut is_quiet =
                requests.is_empty() && self.engine.deadline().is_none_or(|it| it > self.now);
            requests.into_iter().for_each(|it| self.signal_box.hear(it, &mut self.engine));
            let mut peers = std::mem::take(&mut self.peers);
            let peer = |key: &LinkKey| (*key, peers.shift_remove(key).unwrap_or_else(self.way.1));
            self.peers = self.engine.drivers.keys().map(peer).collect();
            for link in 0..self.peers.len() {
                for frame in self.engine.drivers[link].poll_frames() {
                    let answers = self.peers[link].hear(&frame, &mut self.railway);
                    self.deliver(link, answers);
                    self.sent.push(frame);
                    is_quiet = false;
                }
            }
            if is_quiet {
                return;
            }
        }
        panic!("the engine does not come to rest");
    }

    fn deliver(&mut self, link: usize, frames: Frames) {
        for frame in frames.into_iter().filter(|_| !self.is_mute) {
            let pieces = frame.chunks(if self.is_trickling { 1 } else { usize::MAX });
            pieces.for_each(|piece| self.engine.drivers[link].handle_bytes(piece));
        }
    }

    fn receive(&mut self, frames: Frames) {
        self.deliver(0, frames);
        self.settle();
    }

    fn wait(&mut self, seconds: f64) {
        let until = self.now + Duration::from_secs_f64(seconds);
        while self.now < until {
            self.now = self.engine.deadline().map_or(until, |it| it.min(until));
            self.settle();
        }
    }

    /// Follows drill lines, which may also be parted by `;`.
    #[track_caller]
    fn work(&mut self, lines: &str) {
        for line in lines.split(['\n', ';']).map(str::trim) {
            let holds = self.signal_box.work(line, &mut self.engine);
            assert!(holds, "{line}\n{:?}\n{:?}", self.signal_box.link, self.signal_box.reports);
            self.settle();
        }
    }

    fn sensor(&mut self, number: u32, is_active: bool) {
        self.railway.sensors.insert(number, is_active);
        self.receive(self.peers[0].sensor(number, &self.railway));
    }

    fn power(&mut self, is_on: bool) {
        self.railway.is_unpowered = !is_on;
        self.receive(self.peers[0].power(is_on));
    }

    fn handheld(&mut self, number: u32, is_on: bool) {
        self.railway.outputs.insert(number, is_on);
        self.receive(self.peers[0].thrown(number, is_on));
    }

    /// What the signal on the layout shows.
    fn shows_stop(&self) -> bool {
        self.railway.outputs[&SIGNAL] == self.peers[0].stop()
    }

    /// `element` is empty for an alarm of the whole station, and `words` if there should be none.
    #[track_caller]
    fn expect_alarm(&self, element: &str, words: &str) {
        let alarms = &self.signal_box.alarms;
        let text = alarms.get(element).map_or("", String::as_str);
        assert!(text.contains(words) && text.is_empty() == words.is_empty(), "{alarms:#?}");
    }

    #[track_caller]
    fn expect_link(&self, is_up: bool, detail: &str) {
        let link = &self.signal_box.link;
        assert!(
            link.up == is_up
                && link.detail.contains(detail)
                && link.detail.is_empty() == detail.is_empty(),
            "{link:?}"
        );
    }
}
