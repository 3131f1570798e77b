//! A disk in memory, which remembers what it held after each write.

use std::{collections::BTreeMap, mem, time::Duration};

use seinhuis_interlocking::{Interlocking, Text, VarId};
use seinhuis_runtime::{Author, Entry, Storage, Stored};

pub(crate) type Image = BTreeMap<String, Stored>;

#[derive(Default)]
pub(crate) struct Disk {
    pub(crate) image: Image,
    pub(crate) history: Vec<Image>,
    /// `STATION: AUTHOR: WHAT`.
    pub(crate) log: Vec<String>,
    pub(crate) is_full: bool,
    last_states: BTreeMap<String, Interlocking>,
    new_parts: BTreeMap<String, BTreeMap<String, String>>,
}

impl Disk {
    fn check_room(&self) -> Result<(), Text> {
        if self.is_full { Err(Text::new("the disk is full", "de schijf is vol")) } else { Ok(()) }
    }

    fn write(&mut self, stations: &[&str], now: Duration) {
        for station in stations {
            let mut interlocking = self.last_states[*station].clone();
            for var in VarId::all(&interlocking.model().clone()) {
                let left = interlocking.deadline(var).map(|due| due.saturating_sub(now));
                interlocking.put(var, interlocking.value(var), left);
            }
            let mut parts = self.image.remove(*station).map(|it| it.parts).unwrap_or_default();
            parts.extend(self.new_parts.get_mut(*station).map(mem::take).unwrap_or_default());
            self.image.insert(station.to_string(), Stored { interlocking, parts });
        }
        self.history.push(self.image.clone());
    }
}

impl Storage for Disk {
    fn set_part(&mut self, station: &str, part: &'static str, text: String) {
        self.new_parts.entry(station.to_owned()).or_default().insert(part.to_owned(), text);
    }

    fn append(
        &mut self,
        station: &str,
        entry: Entry<'_>,
        author: &Author,
        interlocking: &Interlocking,
        now: Duration,
    ) -> Result<(), Text> {
        self.check_room()?;
        let what = match entry {
            Entry::Input(id) => interlocking.model().move_name(id),
            Entry::Milestone(milestone) => format!("{milestone:?}"),
            Entry::Note(kind, text) => format!("{kind:?}: {}", text.english),
        };
        self.log.push(format!("{station}: {}: {what}", author.as_str()));
        self.skip(station, interlocking);
        self.write(&[station], now);
        Ok(())
    }

    fn flush(&mut self, stations: &[&str], now: Duration) -> Result<(), Text> {
        self.check_room().map(|()| self.write(stations, now))
    }

    fn last_state(&mut self, station: &str) -> &Interlocking {
        &self.last_states[station]
    }

    fn skip(&mut self, station: &str, interlocking: &Interlocking) {
        self.last_states.insert(station.to_owned(), interlocking.clone());
    }
}
