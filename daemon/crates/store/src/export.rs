//! The log as drills.
//!
//! Each line is tried out as it is written. Wherever a drill cannot lead to the state that was
//! stored, a new one starts from that state, and says why.

use std::{fmt::Write, mem, sync::Arc, time::Duration};

use seinhuis_interlocking::{ElementId, Interlocking, Kind, Language, Model, MoveId};
use seinhuis_station::{
    drill::{Runner, Step},
    phrase::parse_move,
};

use crate::{
    Entry, EntryKind, Error, Store,
    read::Log,
    state::{self, Recorded},
};

/// Half of what `seinhuis drill` reads.
const FILE_BYTES: usize = (seinhuis_station::drill::MAX_DRILL_BYTES / 2) as usize;
const MAX_WAIT: Duration = Duration::from_secs(7 * 24 * 3600);
const TICK: Duration = Duration::from_millis(1);

impl Store {
    /// The name and the text of each drill file for the entries from `first` to `last`, and of each
    /// version of the station file that they need.
    pub fn export(
        &self,
        station: &str,
        first: i64,
        last: i64,
    ) -> Result<Vec<(String, String)>, Error> {
        let connection = self.0.reader()?;
        let log = Log::named(&connection, station)?;
        let (first, last) = (first.max(log.first), last.min(log.last));
        if first > last {
            let Log { first, last, .. } = log;
            let message = format!("the log of {station} has the entries from {first} to {last}");
            return Err(Error::NotFound(message));
        }
        let mut files = Files::new(station);
        let (mut recorded, mut replay) = (None, None::<Replay>);
        log.for_each((first - 1).max(log.first), last, |entry| {
            let recorded = log.follow(&mut recorded, &entry)?;
            if entry.number < first - 1 {
                return Ok(());
            }
            let lines = replay.as_mut().and_then(|it| it.lines_for(&entry, recorded));
            lines.iter().for_each(|lines| files.add(lines));
            if lines.is_none() || files.is_full() {
                let why = match (&replay, &lines) {
                    (None, _) if entry.number == log.first && log.first > 1 => {
                        "what came before has been pruned"
                    }
                    (None, _) if entry.number > 1 => "what came before was not asked for",
                    (_, Some(_)) => "it goes on from the file before",
                    _ => why_anew(entry.kind),
                };
                let (anew, givens) = Replay::starting_at(recorded);
                files.start_drill(&entry, why, recorded, givens);
                replay = Some(anew);
            }
            Ok(())
        })?;
        Ok(files.finish())
    }
}

fn why_anew(kind: EntryKind) -> &'static str {
    match kind {
        EntryKind::Load => "the station file was loaded",
        EntryKind::Reset => "the station was reset",
        EntryKind::Gap => "what came just before could not be stored",
        _ => "a drill does not come to the state that was stored here",
    }
}

/// A drill, run as far as it has been written.
struct Replay {
    runner: Runner,
    version: i64,
    /// The daemon's clock at the last entry, and the time in the drill that stands for it.
    clock: Duration,
    time: Duration,
    lines: String,
}

impl Replay {
    /// Also gives the lines that lead to this state.
    fn starting_at(recorded: &Recorded) -> (Self, String) {
        let station = &recorded.station;
        let mut replay = Self {
            runner: Runner::new(station.model().clone(), Language::English),
            version: recorded.version,
            clock: recorded.clock,
            time: Duration::ZERO,
            lines: String::new(),
        };
        for var in state::whole(station) {
            // A timer with no time left would end before the input that the log has first.
            let left = recorded.left(var).map(|left| left.clamp(TICK, MAX_WAIT));
            replay.step(&Step::Given(var, station.value(var), left), "");
        }
        let givens = mem::take(&mut replay.lines);
        (replay, givens)
    }

    /// `None` if no lines lead to the state that the entry has.
    fn lines_for(&mut self, entry: &Entry, recorded: &Recorded) -> Option<String> {
        if recorded.version != self.version {
            return None;
        }
        let mut note = format!("{}, {}", entry.number, entry.local_time);
        if !matches!(&*entry.author, "" | "daemon") {
            let _ = write!(note, ", {}", entry.author.replace(char::is_control, " "));
        }
        let (model, before) = (recorded.station.model(), self.runner.station.clone());
        if entry.kind != EntryKind::Restart {
            self.time += recorded.clock.saturating_sub(self.clock);
        }
        self.clock = recorded.clock;
        match entry.kind {
            EntryKind::Reset | EntryKind::Gap => return None,
            EntryKind::Restart => self.step(&Step::Restart, &note)?,
            EntryKind::Load | EntryKind::Stop => {
                self.wait()?;
                let what = if entry.kind == EntryKind::Load { "file loaded" } else { "stopped" };
                let _ = writeln!(self.lines, "# {note}: {what}");
            }
            EntryKind::Order | EntryKind::Incident | EntryKind::Alarm | EntryKind::Handover => {
                self.wait()?;
                let _ = writeln!(self.lines, "# {note}: {}", entry.text()?.english);
            }
            EntryKind::Timer => {
                self.expire(parse_move(model, &entry.line).ok()?, recorded, &note)?
            }
            _ => {
                self.wait()?;
                self.step(&Step::Move(parse_move(model, &entry.line).ok()?), &note)?;
            }
        }
        for step in changed_signals(model, &before, &recorded.station) {
            self.step(&step, "")?;
        }
        let is_alike = self.runner.station.values() == recorded.station.values();
        is_alike.then(|| mem::take(&mut self.lines))
    }

    /// Lets the time of the entry come, but never lets a timer end: the log says when one did.
    fn wait(&mut self) -> Option<()> {
        let deadline = self.runner.station.next_deadline();
        let until = deadline.map_or(self.time, |it| self.time.min(it.saturating_sub(TICK)));
        while until > self.runner.now {
            self.step(&Step::Wait((until - self.runner.now).min(MAX_WAIT)), "")?;
        }
        Some(())
    }

    /// By waiting, unless that would end another timer as well.
    fn expire(&mut self, expiry: MoveId, recorded: &Recorded, note: &str) -> Option<()> {
        let left = self.runner.station.next_deadline()?.saturating_sub(self.runner.now);
        let (wait, mut trial) = (Step::Wait(left), self.runner.clone());
        if trial.step(&wait).is_ok() && trial.station.values() == recorded.station.values() {
            let line = recorded.station.model().move_name(expiry);
            return self.step(&wait, &format!("{note}: {line}"));
        }
        self.wait()?;
        self.step(&Step::Move(expiry), note)
    }

    fn step(&mut self, step: &Step, note: &str) -> Option<()> {
        self.runner.step(step).ok()?;
        let line = step.line(self.runner.station.model());
        let _ = match note {
            "" => writeln!(self.lines, "{line}"),
            _ => writeln!(self.lines, "{line:40} # {note}"),
        };
        Some(())
    }
}

/// What makes the replay a test: a station file that behaves otherwise fails at that line.
fn changed_signals(model: &Model, before: &Interlocking, after: &Interlocking) -> Vec<Step> {
    let changed = |id: &ElementId| before.command(*id) != after.command(*id);
    let signals = model.of_kind(Kind::Signal).filter(changed);
    signals.map(|id| Step::Expect(id, after.command(id).into_iter().collect())).collect()
}

/// Gathers drills into files. A drill without entries is left out, unless it is the last.
struct Files {
    /// The station's name, as far as it suits a file and a line of a drill.
    stem: String,
    done: Vec<(String, String)>,
    text: String,
    drill_files: usize,
    /// The version of the station file that was given last, and how many have been.
    version: (i64, usize),
    waiting: Option<Opening>,
}

struct Opening {
    version: i64,
    model: Arc<Model>,
    title: String,
    givens: String,
}

impl Files {
    fn new(station: &str) -> Self {
        let stem = station.replace(|it: char| !it.is_alphanumeric() && it != '_', "-");
        Self {
            stem,
            done: Vec::new(),
            text: String::new(),
            drill_files: 0,
            version: (0, 0),
            waiting: None,
        }
    }

    fn is_full(&self) -> bool {
        self.text.len() >= FILE_BYTES
    }

    fn start_drill(&mut self, entry: &Entry, why: &str, recorded: &Recorded, givens: String) {
        if self.is_full() {
            self.end_file();
        }
        let title = format!("After entry {}, {}: {why}", entry.number, entry.local_time);
        let (version, model) = (recorded.version, recorded.station.model().clone());
        self.waiting = Some(Opening { version, model, title, givens });
    }

    fn add(&mut self, lines: &str) {
        if let Some(Opening { version, model, title, givens }) = self.waiting.take() {
            let is_new = self.version.0 != version;
            self.version = (version, self.version.1 + usize::from(is_new));
            let station = format!("{}-v{}", self.stem, self.version.1);
            if is_new {
                self.done.push((format!("{station}.toml"), model.text.read()));
            }
            let start = if givens.is_empty() { "expect normal\n" } else { &givens };
            let gap = if self.text.is_empty() { "" } else { "\n" };
            let _ = write!(self.text, "{gap}station {station}\ndrill {title}\n{start}");
        }
        self.text.push_str(lines);
    }

    fn end_file(&mut self) {
        self.drill_files += 1;
        let name = match self.drill_files {
            1 => format!("{}.drill", self.stem),
            number => format!("{}-{number}.drill", self.stem),
        };
        self.done.push((name, mem::take(&mut self.text)));
    }

    fn finish(mut self) -> Vec<(String, String)> {
        self.add("");
        self.end_file();
        self.done
    }
}
