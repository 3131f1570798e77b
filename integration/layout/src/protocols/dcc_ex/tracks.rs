//! Whether the outputs of a DCC-EX, A to H, have live rails.
//!
//! Switching is broadcast, but a short circuit and its end are not: those show in the currents.
//! Asked during a short, version 5.4 and later say that the track is off, and never correct that.

use std::mem;

const COUNT: usize = 8;
/// The command station tries the track again and again, so one good reading proves little.
const PROBES_AFTER_SHORT: u8 = 2;

/// 0 for "A".
pub(super) fn index(letter: &str) -> Option<usize> {
    match letter.to_ascii_uppercase().as_bytes() {
        [letter @ b'A'..=b'H'] => Some(usize::from(letter - b'A')),
        _ => None,
    }
}

fn letter(index: usize) -> char {
    char::from(b'A' + index as u8)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Main,
    Programming,
    Other,
}

#[derive(Clone, Copy, Default)]
struct Track {
    /// `None` if the command station has not listed it.
    mode: Option<Mode>,
    is_on: bool,
    limit_ma: Option<i32>,
    /// During a short circuit: the probes that have to pass before a good reading ends it.
    short: Option<u8>,
}

#[derive(Default)]
pub(super) struct Tracks {
    /// Those that the file names.
    named: Vec<usize>,
    all: [Track; COUNT],
    is_power_known: bool,
    /// From 5.4, each track is reported by its letter, and a summary follows.
    has_letters: bool,
    /// A track may have been called off only because it was overloaded at that moment.
    is_in_doubt: bool,
}

impl Tracks {
    pub(super) fn new(named: Vec<usize>) -> Self {
        Self { named, ..Self::default() }
    }

    /// The tracks that feed the layout: those that are named, or else all main tracks, or else A.
    fn feeding(&self) -> Vec<usize> {
        let named = self.named.iter().copied().filter(|it| !self.lacks(*it));
        let main = (0..COUNT).filter(|it| self.all[*it].mode == Some(Mode::Main));
        let mut choices = [Vec::from_iter(named), Vec::from_iter(main)].into_iter();
        choices.find(|tracks| !tracks.is_empty()).unwrap_or_else(|| vec![0])
    }

    fn lacks(&self, index: usize) -> bool {
        self.all[index].mode.is_none() && self.all.iter().any(|it| it.mode.is_some())
    }

    pub(super) fn feeds_layout(&self, letter: &str) -> bool {
        index(letter).is_some_and(|it| self.feeding().contains(&it))
    }

    /// `None` until the command station has told.
    pub(super) fn has_power(&self) -> Option<bool> {
        let is_live = |it: &usize| self.all[*it].is_on && self.all[*it].short.is_none();
        self.is_power_known.then(|| self.feeding().iter().all(is_live))
    }

    pub(super) fn troubles(&self) -> Vec<String> {
        let feeding = self.feeding();
        let is_any_on = feeding.iter().any(|it| self.all[*it].is_on);
        let dead = feeding.iter().filter_map(|index| match self.all[*index] {
            Track { short: Some(_), .. } => {
                Some(format!("track {} has a short circuit", letter(*index)))
            }
            Track { is_on: false, .. } if is_any_on => {
                Some(format!("track {} is switched off", letter(*index)))
            }
            _ => None,
        });
        let missing = self.named.iter().filter(|it| self.lacks(**it));
        dead.chain(missing.map(|it| format!("the command station has no track {}", letter(*it))))
            .collect()
    }

    /// `<= A MAIN>`
    pub(super) fn read_mode(&mut self, letter: &str, mode: &str) {
        let mode = match mode.split('_').next() {
            Some("MAIN" | "BOOST" | "EXT") => Mode::Main,
            Some("PROG") => Mode::Programming,
            _ => Mode::Other,
        };
        if let Some(index) = index(letter) {
            self.all[index].mode = Some(mode);
        }
    }

    /// `<p1>`, `<p0 A>` or `<p1 MAIN>`
    pub(super) fn read_power(&mut self, is_on: bool, which: Option<&str>) {
        let had_power = self.has_power() != Some(false);
        match (which, which.and_then(index)) {
            (_, Some(index)) => (self.all[index].is_on, self.has_letters) = (is_on, true),
            (Some(_), _) if self.has_letters && is_on => {}
            (None | Some("JOIN"), _) => self.switch(is_on, is_on),
            // Up to 5.0 this names all that is on, so `<p1 PROG>` means that the rest is off.
            (Some("MAIN"), _) => self.switch(is_on, false),
            (Some("PROG"), _) if is_on => self.switch(false, true),
            _ => return,
        }
        self.is_power_known = true;
        self.is_in_doubt |= had_power && self.has_power() == Some(false);
    }

    fn switch(&mut self, main: bool, programming: bool) {
        for track in &mut self.all {
            track.is_on = if track.mode == Some(Mode::Programming) { programming } else { main };
        }
    }

    /// `<jG 1499 1499>`
    pub(super) fn read_limits(&mut self, limits: &[&str]) {
        for (track, limit) in self.all.iter_mut().zip(limits) {
            track.limit_ma = limit.parse().ok().filter(|limit| *limit > 0);
        }
    }

    /// `<jI 320 -1>`. A short reads as -1 while the track is cut off, and as too much while it is
    /// being tried.
    pub(super) fn read_currents(&mut self, currents: &[&str]) {
        for (index, current) in currents.iter().take(COUNT).enumerate() {
            let Ok(current) = current.parse::<i32>() else { continue };
            if current < 0 || self.all[index].limit_ma.is_some_and(|limit| current >= limit) {
                self.begin_short(index);
            } else {
                self.all[index].short.take_if(|probes| *probes == 0);
            }
        }
    }

    pub(super) fn begin_short(&mut self, index: usize) {
        self.all[index].short = Some(PROBES_AFTER_SHORT);
        self.is_in_doubt |= self.feeding().contains(&index);
    }

    /// Counts a probe. True if it has to ask once more which tracks are on.
    pub(super) fn handle_probe(&mut self) -> bool {
        for probes in self.all.iter_mut().filter_map(|it| it.short.as_mut()) {
            *probes = probes.saturating_sub(1);
        }
        let is_calm = self.feeding().iter().all(|it| self.all[*it].short.is_none());
        is_calm && mem::take(&mut self.is_in_doubt) && self.has_power() == Some(false)
    }
}
