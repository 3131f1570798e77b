//! Two real interlockings at the ends of a bad network.

mod checker;
mod pair;
mod simulation;

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{ElementId, Interlocking, Model, MoveId, Value, Verb};
use seinhuis_modules::{End, Memory, Topics};
use seinhuis_station::{
    input::Source,
    load,
    phrase::{parse_element, parse_move},
};

const NAMES: [&str; 2] = ["west", "east"];
const GIVE: &str = "T window release operate";

fn model(side: usize, block: &str) -> Arc<Model> {
    let other = NAMES[1 - side];
    let text = format!(
        "format = 1
        name = 'Halt'
        [neighbour.N]
        block = '{block}'
        send = 'T window send'
        exits = 'T lever exit'
        release = 'T window release'
        receive = 'T window receive'
        joins = {{ station = '{other}', neighbour = 'N' }}
        [post.T]
        lever.exit = {{}}
        window = {{ send = {{}}, release = {{}}, receive = {{}} }}"
    );
    let loaded = load(&Source::new("halt.toml", text));
    loaded.model.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics))
}

/// A station with its end of the line, worked as the daemon does.
struct Module {
    station: Interlocking,
    neighbour: ElementId,
    topics: Topics,
    end: End,
}

impl Module {
    fn new(side: usize, block: &str, random: u64) -> Self {
        let model = model(side, block);
        let topics = Topics::new("test", NAMES[side], &model, &model.joins[0]);
        Self {
            neighbour: model.joins[0].element,
            station: Interlocking::new(model, Duration::ZERO),
            end: End::new(&topics, Memory::Blank, random),
            topics,
        }
    }

    fn move_of(&self, line: &str) -> MoveId {
        parse_move(self.station.model(), line).unwrap()
    }

    fn try_move(&mut self, line: &str, now: Duration) -> bool {
        let id = self.move_of(line);
        self.end.admits(&self.station, self.neighbour, id, now)
            && self.station.handle_move(id, now).is_ok()
    }

    fn may_send(&self) -> bool {
        self.station.is(parse_element(self.station.model(), "T window send").unwrap(), Value::Free)
    }

    fn poll(&mut self, now: Duration) -> Option<Vec<u8>> {
        while let Some(id) = self.end.poll_move(&self.station, self.neighbour, now) {
            self.station.handle_move(id, now).unwrap();
        }
        self.end.poll_message(&self.station, self.neighbour, now)
    }

    fn restart(&mut self, random: u64, now: Duration) {
        let memory = Memory::of_stored(&self.station, self.neighbour);
        self.station.restart(now);
        self.end = End::new(&self.topics, memory, random);
    }

    fn reset(&mut self, now: Duration) {
        let lose = self.station.model().move_of(self.neighbour, Verb::Lose).unwrap();
        let _ = self.station.handle_move(lose, now);
        self.station = self.station.reset(false, now);
        self.end.handle_reset();
    }

    fn lose_state(&mut self, memory: Memory, random: u64, now: Duration) {
        self.station = Interlocking::new(self.station.model().clone(), now);
        self.end = End::new(&self.topics, memory, random);
    }
}
