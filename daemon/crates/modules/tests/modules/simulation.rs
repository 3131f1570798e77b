//! Signalmen who try everything, on a network that does everything wrong.

use std::time::Duration;

use fastrand::Rng;
use seinhuis_interlocking::Text;
use seinhuis_modules::{Memory, Trouble};

use crate::{
    GIVE, Module,
    checker::{Checker, Danger, Seen},
};

const STEP: Duration = Duration::from_millis(100);
const STEPS: u32 = 6_000;
const SEEDS: u64 = 6;

#[derive(Clone, Copy, PartialEq)]
enum Weather {
    /// Only messages go wrong.
    BadNetwork,
    /// Daemons and the broker restart too, and stations are reset or lose their state.
    Storm,
}

/// A rule of the protocol that is broken on purpose.
#[derive(Clone, Copy, PartialEq)]
enum Flaw {
    NoTurn,
    NoOrder,
    NeverBlank,
}

struct Meeting {
    random: Rng,
    now: Duration,
    flaw: Option<Flaw>,
    is_single: bool,
    modules: [Module; 2],
    /// When it arrives, and at which side.
    under_way: Vec<(Duration, usize, Vec<u8>)>,
    /// All that was ever sent to each side. Any of it can turn up as a retained message.
    history: [Vec<Vec<u8>>; 2],
    cut_until: [Duration; 2],
    checker: Checker,
    was_free: [bool; 2],
    /// If both ends forget a train, nothing is left that could know of it.
    forgetful: Option<usize>,
    arrivals: [u32; 2],
    repairs: u32,
}

impl Meeting {
    fn new(block: &str, seed: u64, flaw: Option<Flaw>) -> Self {
        let mut random = Rng::with_seed(seed);
        Self {
            modules: [0, 1].map(|side| Module::new(side, block, random.u64(..))),
            random,
            now: Duration::ZERO,
            flaw,
            is_single: block == "A",
            under_way: Vec::new(),
            history: Default::default(),
            cut_until: Default::default(),
            checker: Checker::new(block == "A"),
            was_free: [false; 2],
            forgetful: None,
            arrivals: [0; 2],
            repairs: 0,
        }
    }

    fn run(&mut self, weather: Weather, steps: u32) -> Result<(), Danger> {
        for _ in 0..steps {
            self.now += STEP;
            self.deliver()?;
            for side in 0..2 {
                self.work(side)?;
                self.settle(side)?;
                if weather == Weather::Storm {
                    self.upset(side)?;
                    self.settle(side)?;
                }
            }
            self.repair()?;
        }
        Ok(())
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.random.u32(..times) == 0
    }

    fn settle(&mut self, side: usize) -> Result<(), Danger> {
        if let Some(message) = self.modules[side].poll(self.now) {
            self.send(1 - side, message);
        }
        let is_free = self.modules[side].may_send();
        if !std::mem::replace(&mut self.was_free[side], is_free) && is_free {
            self.checker.see(Seen::WindowFreed(side))?;
        }
        Ok(())
    }

    fn send(&mut self, to: usize, message: Vec<u8>) {
        let copies =
            if self.now < self.cut_until[to] { 0 } else { [0, 1, 1, 2][self.random.usize(..4)] };
        for _ in 0..copies {
            let most = if self.one_in(8) { 200 } else { 5 };
            let due = self.now + STEP * self.random.u32(..most);
            self.under_way.push((due, to, message.clone()));
        }
        self.history[to].push(message);
        if self.one_in(20) {
            let old = self.random.choice(&self.history[to]).unwrap().clone();
            self.under_way.push((self.now, to, old));
        }
    }

    fn deliver(&mut self) -> Result<(), Danger> {
        let now = self.now;
        let mut due: Vec<_> = self.under_way.extract_if(.., |it| it.0 <= now).collect();
        self.random.shuffle(&mut due);
        for (_, side, mut message) in due {
            if self.flaw == Some(Flaw::NoOrder) {
                let mut fields: serde_json::Value = serde_json::from_slice(&message).unwrap();
                (fields["count"], fields["taken"]) =
                    ((now.as_millis() as u64).into(), false.into());
                message = fields.to_string().into_bytes();
            }
            self.modules[side].end.handle_message(&message, now);
            self.settle(side)?;
        }
        Ok(())
    }

    /// A train is on the line from its exit signal until it is reported in.
    fn work(&mut self, side: usize) -> Result<(), Danger> {
        let (line, seen) = match self.random.u32(..12) {
            0 => (GIVE, Some(Seen::Gives(side))),
            1 | 2 => ("T lever exit reverse", Some(Seen::TrainLeaves(side))),
            3 | 4 => ("T lever exit restore", None),
            5 | 6 => ("T window send operate", None),
            7 | 8 => ("T window receive operate", Some(Seen::ReportsIn(side))),
            9 if self.one_in(10) => ("neighbour N ask", None),
            _ => return Ok(()),
        };
        let module = &mut self.modules[side];
        let is_made = match self.flaw {
            Some(Flaw::NoTurn) => {
                module.station.handle_move(module.move_of(line), self.now).is_ok()
            }
            _ => module.try_move(line, self.now),
        };
        let Some(seen) = seen.filter(|_| is_made) else { return Ok(()) };
        self.arrivals[side] += u32::from(matches!(seen, Seen::ReportsIn(_)));
        self.checker.see(seen)
    }

    fn upset(&mut self, side: usize) -> Result<(), Danger> {
        let (now, random) = (self.now, self.random.u64(..));
        self.forgetful.take_if(|_| self.checker.is_at_rest());
        let may_forget = self.forgetful != Some(1 - side);
        let module = &mut self.modules[side];
        match self.random.u32(..2_000) {
            0..4 => module.restart(random, now),
            4 => self.cut_until[side] = now + STEP * self.random.u32(..150),
            5 => self.cut_until = [now + STEP * self.random.u32(..150); 2],
            6 => module.end.handle_broker(Err(Text::default()), now),
            7 => self.under_way.push((now + STEP * self.random.u32(..50), side, Vec::new())),
            kind @ 8..12 if may_forget => {
                match self.flaw {
                    Some(Flaw::NeverBlank) => module.lose_state(Memory::Intact, random, now),
                    _ if kind < 10 => module.lose_state(Memory::Blank, random, now),
                    _ => module.reset(now),
                }
                self.forgetful = Some(side);
                self.checker.see(Seen::Forgets(side))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Does what the line says when the ends disagree, but is in no hurry.
    fn repair(&mut self) -> Result<(), Danger> {
        let asks_for_it =
            |it: &Module| matches!(it.end.trouble(), Some(Trouble::Forgotten | Trouble::Ends(_)));
        if self.modules.iter().all(asks_for_it) && self.one_in(30) {
            self.modules.iter_mut().for_each(|it| it.reset(self.now));
            self.checker = Checker::new(self.is_single);
            self.repairs += 1;
            (0..2).try_for_each(|side| self.settle(side))?;
        }
        Ok(())
    }
}

#[test]
fn a_bad_network_never_needs_a_reset() {
    for (block, seed) in ["A", "III"].into_iter().flat_map(|it| (0..2).map(move |seed| (it, seed)))
    {
        let mut meeting = Meeting::new(block, seed, None);
        assert_eq!(meeting.run(Weather::BadNetwork, STEPS), Ok(()), "block {block}, seed {seed}");
        assert_eq!(meeting.repairs, 0, "block {block}, seed {seed}");
        assert!(meeting.arrivals.iter().all(|it| *it >= 10), "{:?}", meeting.arrivals);
    }
}

fn storms(block: &str) {
    let seeds = std::env::var("SEINHUIS_SEEDS").map_or(SEEDS, |it| it.parse().unwrap());
    let (mut trains, mut repairs) = (0, 0);
    for seed in 0..seeds {
        let mut meeting = Meeting::new(block, seed, None);
        assert_eq!(meeting.run(Weather::Storm, STEPS), Ok(()), "seed {seed}");
        let in_storm: u32 = std::mem::take(&mut meeting.arrivals).iter().sum();
        assert_eq!(meeting.run(Weather::BadNetwork, STEPS / 3), Ok(()), "seed {seed}");
        assert!(in_storm >= 5 && !meeting.arrivals.contains(&0), "seed {seed}: the line is stuck");
        trains += in_storm;
        repairs += meeting.repairs;
    }
    println!("block {block}: {trains} trains in {seeds} storms, {repairs} disagreements shown");
    assert!(repairs > 0);
}

#[test]
fn a_single_line_is_safe_and_alive_in_a_storm() {
    storms("A");
}

#[test]
fn a_double_line_is_safe_and_alive_in_a_storm() {
    storms("III");
}

#[test]
fn the_checker_finds_each_broken_rule() {
    for (flaw, weather, danger) in [
        (Flaw::NoTurn, Weather::BadNetwork, Danger::BothGive),
        (Flaw::NoOrder, Weather::BadNetwork, Danger::FreedTwice),
        (Flaw::NeverBlank, Weather::Storm, Danger::FreedTwice),
    ] {
        let finds = |seed| Meeting::new("A", seed, Some(flaw)).run(weather, STEPS) == Err(danger);
        assert!((0..20).any(finds), "{danger:?}");
    }
}
