//! What happens in a run: a signalman at work, trains, mishaps, and edits of both files.

use std::time::Duration;

use super::{
    super::{HALT, POINTS},
    Cable, Setup,
    world::{DETECTORS, Judge, SIGNALS, World},
};

/// Longer than the slowest retry.
const RECOVERY: Duration = Duration::from_secs(35);

/// What begins, and ends some time later.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Spell {
    Train,
    PowerCut,
    Short,
    Restart,
    Unplugged,
    Noise,
    Refusing(u32),
    Stubborn(u32),
    FaultyLayoutFile,
    SectionRenamedInStation,
    SectionRenamedInLayout,
    NormalChanged,
}

pub(super) struct Director {
    setup: Setup,
    random: fastrand::Rng,
    has_aspects: bool,
    /// What the layout file says.
    signal: u32,
    detector: u32,
    gap_ms: u32,
    /// The signal's decoder has not been the same for long, or may not be in use at all.
    rebound_at: Duration,
    /// With many at once, the signal seldom gets to clear.
    max_spells: usize,
    /// Each with the time at which it ends.
    spells: Vec<(Spell, Duration)>,
}

impl Director {
    pub(super) fn new(setup: Setup, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        Self {
            has_aspects: setup.aspects.is_some() && random.bool(),
            max_spells: random.usize(1..=5),
            setup,
            random,
            signal: SIGNALS[0],
            detector: DETECTORS[0],
            gap_ms: 50,
            rebound_at: Duration::ZERO,
            spells: Vec::new(),
        }
    }

    pub(super) fn has_aspects(&self) -> bool {
        self.has_aspects
    }

    fn is_under(&self, spell: Spell) -> bool {
        self.spells.iter().any(|(each, _)| *each == spell)
    }

    pub(super) fn layout_file(&self) -> String {
        let Self { setup: Setup { way, plain, aspects, .. }, detector, gap_ms, .. } = self;
        let signal = match aspects.filter(|_| self.has_aspects) {
            Some(aspects) => aspects.binding.replace('#', &self.signal.to_string()),
            None => format!("number = {}{plain}", self.signal),
        };
        let section = if self.is_under(Spell::SectionRenamedInLayout) { "t" } else { "s" };
        let slip = if self.is_under(Spell::FaultyLayoutFile) { "'signal" } else { "" };
        format!(
            "[link.main]\naddress = 'peer'\ngap = '{gap_ms}ms'\n{}\n[station.here]\n\
             'points 1' = {{ number = {POINTS}{plain} }}\n'signal A' = {{ {signal} }}\n\
             'section {section}' = {{ number = {detector} }}\n{slip}",
            way.0
        )
    }

    fn station_file(&self) -> String {
        let mut text = HALT.to_owned();
        if self.is_under(Spell::SectionRenamedInStation) {
            text = text.replace("section s", "section t").replace("s = {}", "t = {}");
            text = text.replace("\"s\"", "\"t\"");
        }
        if self.is_under(Spell::NormalChanged) {
            text = text.replace("normal = \"left\"", "normal = \"right\"");
        }
        text
    }

    /// Mishaps for a while, and then none: after that everything has to work again.
    pub(super) fn play(
        &mut self,
        world: &mut World,
        length: Duration,
        judge: &mut Judge<'_>,
    ) -> Result<(), String> {
        while world.now < length || !self.spells.is_empty() {
            // Often in the middle of a command, and sometimes after a long calm.
            let longest_ms = [60, 600, 600, 2_000, 4_000][self.random.usize(..5)];
            world.run_until(
                world.now + Duration::from_millis(self.random.u64(1..longest_ms)),
                judge,
            )?;
            if let Some(index) = self.spells.iter().position(|(_, end)| *end <= world.now) {
                let (spell, _) = self.spells.remove(index);
                self.cast(spell, false, world);
            } else if world.now < length {
                self.act(world);
            }
        }
        self.recover(world, judge)
    }

    fn act(&mut self, world: &mut World) {
        let output = [POINTS, self.signal][self.random.usize(..2)];
        let spell = match self.random.u8(..26) {
            0 => return toggle("T lever A", world),
            1..=4 if world.sight().shown.is_signal_clear => return,
            1..=4 => {
                world.signal_box.work("T lever A restore", &mut world.engine);
                return toggle("T lever A", world);
            }
            5..=6 => return toggle("T lever 1", world),
            7..=8 => {
                world.signal_box.work("T lever A restore", &mut world.engine);
                return toggle("T lever 1", world);
            }
            9..=10 => return self.use_handheld(output, world),
            11..=12 => return self.edit_layout(world),
            13..=14 => Spell::Train,
            15 => Spell::PowerCut,
            16 => Spell::Short,
            17 => Spell::Restart,
            18 => Spell::Unplugged,
            19 if self.setup.cable != Cable::Tcp => Spell::Noise,
            20 => Spell::Refusing(output),
            21 if self.is_reported(output, world) => Spell::Stubborn(output),
            22 => Spell::FaultyLayoutFile,
            23 => Spell::SectionRenamedInStation,
            24 => Spell::SectionRenamedInLayout,
            25 => Spell::NormalChanged,
            _ => return,
        };
        if !self.is_under(spell) && self.spells.len() < self.max_spells {
            let length = Duration::from_millis(self.random.u64(100..15_000));
            self.spells.push((spell, world.now + length));
            self.cast(spell, true, world);
        }
    }

    /// Whether the command station knows this output, and would tell what becomes of it. Nothing
    /// can be asked of a link whose peer does not.
    fn is_reported(&self, output: u32, world: &World) -> bool {
        let railway = &world.railway;
        match self.setup.aspects.filter(|_| self.has_aspects && output != POINTS) {
            Some(aspects) => {
                let shown = railway.aspects.get(&output);
                aspects.are_reported
                    && shown.is_some()
                    && railway.believed_aspects.get(&output) == shown
            }
            None => railway.outputs.contains_key(&output) && !railway.beliefs.contains_key(&output),
        }
    }

    fn cast(&mut self, spell: Spell, begins: bool, world: &mut World) {
        world.note(&format!("{spell:?} {}", if begins { "begins" } else { "ends" }));
        let railway = &mut world.railway;
        match spell {
            Spell::Train => world.has_train = begins,
            Spell::PowerCut | Spell::Short => self.switch_rails(spell, begins, world),
            Spell::Restart if begins => railway.is_station_dead = true,
            Spell::Restart => {
                railway.stubborn.clear();
                world.start_station();
                let is_on = !world.railway.is_unpowered;
                world.broadcast(|peer, _| peer.power(is_on));
            }
            Spell::Unplugged => world.is_unplugged = begins,
            Spell::Noise => world.is_noisy = begins,
            Spell::Refusing(output) => {
                _ = railway.refusals.insert(output, u32::from(begins) * 1000)
            }
            Spell::Stubborn(output) if begins => _ = railway.stubborn.insert(output),
            Spell::Stubborn(output) => _ = railway.stubborn.remove(&output),
            Spell::FaultyLayoutFile | Spell::SectionRenamedInLayout => {
                self.rebound_at = world.now;
                world.save_layout(&self.layout_file());
            }
            Spell::SectionRenamedInStation | Spell::NormalChanged => {
                self.rebound_at = world.now;
                // An edit waits for a route that is set.
                while !world.save_station(&self.station_file()) {
                    let mut moves = ["T lever A restore", "T lever 1 restore"].into_iter();
                    if !moves.any(|it| world.signal_box.work(it, &mut world.engine)) {
                        self.spells.retain(|(each, _)| *each != spell);
                        self.spells.extend((!begins).then_some((spell, world.now)));
                        break;
                    }
                }
            }
        }
        world.feel_rails();
    }

    fn switch_rails(&mut self, spell: Spell, begins: bool, world: &mut World) {
        let railway = &mut world.railway;
        let is_told = match spell {
            Spell::Short => {
                railway.is_shorted = begins;
                !railway.is_unpowered
            }
            _ => {
                railway.is_unpowered = begins;
                true
            }
        };
        let is_shorted = railway.is_shorted;
        // The detectors can be quicker than the command station.
        if self.random.bool() {
            world.feel_rails();
        }
        if !is_told || world.railway.is_station_dead {
            return;
        }
        if spell == Spell::PowerCut {
            world.broadcast(|peer, _| peer.power(!begins));
        }
        if spell == Spell::Short || (is_shorted && !begins) {
            world.broadcast(|peer, _| peer.short(is_shorted));
        }
    }

    fn use_handheld(&mut self, output: u32, world: &mut World) {
        let is_in_use = output == POINTS
            || (world.now > self.rebound_at + Duration::from_secs(8) && self.do_files_agree());
        // On a LocoNet, and for aspects, a report that is lost cannot be asked for again.
        let is_lost_for_good = (world.is_noisy || world.is_unplugged)
            && (self.setup.has_bus || (self.has_aspects && output != POINTS));
        let is_obeyed = !self.is_under(Spell::Restart)
            && !self.is_under(Spell::Refusing(output))
            && !self.is_under(Spell::Stubborn(output));
        if !is_in_use || is_lost_for_good || !is_obeyed || !self.is_reported(output, world) {
            return;
        }
        world.note(&format!("a handheld sets {output}"));
        world.meddled_at = Some(world.now);
        if let Some(aspects) = self.setup.aspects.filter(|_| self.has_aspects && output != POINTS) {
            world.railway.show(output, aspects.clear);
            return world.broadcast(|peer, _| peer.shown(output, aspects.clear));
        }
        let is_on = !world.railway.outputs[&output];
        world.railway.set(output, is_on);
        world.broadcast(|peer, _| peer.thrown(output, is_on));
    }

    fn do_files_agree(&self) -> bool {
        !self.is_under(Spell::FaultyLayoutFile)
            && !self.is_under(Spell::NormalChanged)
            && self.is_under(Spell::SectionRenamedInStation)
                == self.is_under(Spell::SectionRenamedInLayout)
    }

    fn edit_layout(&mut self, world: &mut World) {
        let other = |pair: [u32; 2], one| pair[usize::from(pair[0] == one)];
        // Nobody answers for a decoder that a handheld has cleared just as it leaves the file.
        let is_meddled = world.meddled_at.is_some()
            && world.shows_clear(self.signal)
            && !world.sight().shown.is_signal_clear;
        match self.random.u8(..3) {
            0 if !is_meddled => self.signal = other(SIGNALS, self.signal),
            1 => self.detector = other(DETECTORS, self.detector),
            _ => self.gap_ms = other([50, 60], self.gap_ms),
        }
        world.note(&format!(
            "the file has signal {}, detector {}, gap {}",
            self.signal, self.detector, self.gap_ms
        ));
        self.rebound_at = world.now;
        world.save_layout(&self.layout_file());
    }

    /// Does what the alarms ask of a signalman, and then sets a route.
    fn recover(&mut self, world: &mut World, judge: &mut Judge<'_>) -> Result<(), String> {
        world.run_until(world.now + RECOVERY, judge)?;
        world.signal_box.work("T lever A restore", &mut world.engine);
        for lever in ["T lever 1", "T lever 1", "T lever A"] {
            world.run_until(world.now + Duration::from_secs(3), judge)?;
            toggle(lever, world);
        }
        world.run_until(world.now + Duration::from_secs(2), judge)?;
        let is_sound = world.shows_clear(self.signal) && world.signal_box.alarms.is_empty();
        is_sound.then_some(()).ok_or_else(|| "it does not recover".to_owned())
    }
}

fn toggle(lever: &str, world: &mut World) {
    let mut lines = ["reverse", "restore"].into_iter().map(|verb| format!("{lever} {verb}"));
    if let Some(line) = lines.find(|line| world.signal_box.work(line, &mut world.engine)) {
        world.note(&line);
    }
}
