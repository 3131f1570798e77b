//! Codecs against their peers alone: changed ports, learning, cutting power, and disobedience.

use super::{
    bytes::{link, port},
    *,
};
use crate::link::{Codec, Event, Level, Port, Ports, Purpose, Reading, Step, Wire};

struct Line {
    codec: Box<dyn Codec>,
    peer: Box<dyn Dialect>,
    railway: Railway,
    wire: Wire,
}

impl Line {
    fn new(way: Way, ports: &Ports) -> Self {
        println!("{}", way.0);
        let sensors = [(SECTION, true), (20, false)].into();
        let railway = Railway { sensors, turnouts: [9].into(), ..Railway::default() };
        let mut line =
            Self { codec: link(way).codec(ports), peer: way.1(), railway, wire: Wire::default() };
        line.codec.greet(&mut line.wire);
        assert!(line.idle().contains(&Event::Alive));
        line
    }

    fn exchange(&mut self, mut answers: Frames) -> Vec<Event> {
        while !answers.is_empty() || !self.wire.frames.is_empty() {
            answers.drain(..).for_each(|frame| self.codec.receive(&frame, &mut self.wire));
            for frame in std::mem::take(&mut self.wire.frames) {
                answers.extend(self.peer.hear(&frame, &mut self.railway));
            }
        }
        std::mem::take(&mut self.wire.events)
    }

    fn idle(&mut self) -> Vec<Event> {
        let mut events = self.exchange(Vec::new());
        for _ in 0..3 {
            self.codec.probe(&mut self.wire);
            events.extend(self.exchange(Vec::new()));
        }
        events
    }

    fn update(&mut self, ports: &Ports) -> Vec<Event> {
        assert!(self.codec.update_ports(ports, &mut self.wire));
        self.idle()
    }
}

fn detector(way: Way, number: u32) -> Port {
    port(way, Purpose::Detector, None, number).unwrap()
}

fn turnout(way: Way, number: u32) -> Port {
    port(way, Purpose::Points, (way.0 == DCC_EX.0).then_some("turnout"), number).unwrap()
}

#[test]
fn a_new_input_is_asked_for_on_the_same_connection() {
    for way in ALL {
        let (mut line, mut ports) = (Line::new(way, &Ports::default()), Ports::default());
        ports.inputs.insert(detector(way, SECTION));
        let active = Event::Input(detector(way, SECTION), Reading::Active);
        assert!(line.update(&ports).contains(&active));
        line.update(&Ports::default());
        assert!(line.update(&ports).contains(&active));
    }
}

#[test]
fn learning_tells_of_what_changes_and_of_no_other_output() {
    for way in ALL {
        let mut line = Line::new(way, &Ports::default());
        let events = line.update(&Ports { is_learning: true, ..Ports::default() });
        assert!(!events.iter().any(|it| matches!(it, Event::Output(..))), "{events:?}");
        line.railway.sensors.insert(20, true);
        let events = line
            .exchange([line.peer.sensor(20, &line.railway), line.peer.thrown(9, true)].concat());
        assert!(events.contains(&Event::Input(detector(way, 20), Reading::Active)));
        let outputs = events.iter().filter(|it| matches!(it, Event::Output(..)));
        assert_eq!(Vec::from_iter(outputs), [&Event::Output(turnout(way, 9), Some(Level::On))]);
    }
}

#[test]
fn power_can_be_cut() {
    assert!(!link(MQTT).can_cut_power());
    let mqtt = Way("protocol = 'mqtt'\npower = 'track/power'", MQTT.1);
    for way in [DCC_EX, Z21, LBSERVER, LOCONET, JMRI, mqtt] {
        assert!(link(way).can_cut_power());
        let mut line = Line::new(way, &Ports::default());
        line.codec.cut_power(&mut line.wire);
        assert!(line.idle().contains(&Event::Power(false)) && line.railway.is_unpowered);
    }
}

#[test]
fn the_last_word_on_an_output_that_disobeys_is_the_peers() {
    for way in ALL {
        let port = turnout(way, POINTS);
        let mut line =
            Line::new(way, &Ports { outputs: [port.clone()].into(), ..Ports::default() });
        line.railway.outputs.insert(POINTS, false);
        line.railway.stubborn.insert(POINTS);
        line.codec.set(&Step::new(port.clone(), Level::On), &mut line.wire);
        let events = line.exchange(Vec::new());
        let last = events.iter().rfind(|it| matches!(it, Event::Done | Event::Output(..)));
        assert_eq!(last, Some(&Event::Output(port, Some(Level::Off))));
    }
}

#[test]
fn an_aspect_on_loconet_is_read_back_as_it_was_sent() {
    let mut line = Line::new(LOCONET, &Ports::default());
    for (number, aspect) in [(1, 0), (252, 9), (253, 127), (2044, 2)] {
        let port = port(LOCONET, Purpose::Aspects, None, number).unwrap();
        let level = Level::Aspect(crate::link::Id::Number(aspect));
        line.codec.set(&Step::new(port.clone(), level.clone()), &mut line.wire);
        assert!(
            line.exchange(Vec::new()).ends_with(&[Event::Done, Event::Output(port, Some(level))])
        );
        assert_eq!(line.railway.aspects[&number], aspect.to_string());
    }
}

#[test]
fn a_z21_command_cannot_be_lost_apart_from_its_question() {
    let library = Way(Z21.0, || Box::new(peer::Z21::library()));
    for (way, lost) in [Z21, library].into_iter().flat_map(|way| [(way, 0), (way, 1)]) {
        let step = Step::new(turnout(way, POINTS), Level::On);
        let mut line = Line::new(way, &Ports::default());
        line.railway.is_unpowered = true;
        line.codec.set(&step, &mut line.wire);
        line.exchange(Vec::new());
        line.railway.is_unpowered = false;
        line.codec.set(&step, &mut line.wire);
        line.wire.frames.remove(lost.min(line.wire.frames.len() - 1));
        let is_done = line.exchange(Vec::new()).contains(&Event::Done);
        assert_eq!(is_done, line.railway.outputs.contains_key(&POINTS));
    }
}
