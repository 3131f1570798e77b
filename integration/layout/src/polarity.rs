//! Remembers which position each output of points stood for.
//!
//! An output is off for the station's `normal` position, so an edit of `normal` would turn its
//! meaning round while the wires stay. Only a memory that outlasts a restart can notice that.

use std::{
    collections::BTreeMap,
    fs, io,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Polarity {
    /// Without its link, whose name and address can change while the wires stay.
    pub(crate) output: String,
    #[serde(rename = "inverted")]
    pub(crate) is_inverted: bool,
    /// The position for which it is off, before it is inverted.
    pub(crate) off: String,
}

impl Polarity {
    /// Whoever changes the address or `invert` has looked at the wiring, and is believed.
    pub(crate) fn reverses(&self, known: &Self) -> bool {
        (&self.output, self.is_inverted) == (&known.output, known.is_inverted)
            && self.off != known.off
    }
}

/// By station and element.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Polarities {
    stations: BTreeMap<String, BTreeMap<String, Polarity>>,
}

/// A crossing is the same one whichever post works it.
fn key(element: &str) -> String {
    let words: Vec<&str> = element.split(' ').collect();
    words[words.len().saturating_sub(2)..].join(" ").to_lowercase()
}

impl Polarities {
    /// What is known of an element's output, perhaps under a name that the station no longer has.
    pub(crate) fn get(
        &self,
        station: &str,
        element: &str,
        output: &str,
        present: &[&str],
    ) -> Option<&Polarity> {
        let known = self.stations.get(station)?;
        let is_gone = |name: &String| present.iter().all(|it| key(it) != *name);
        let renamed = || known.iter().find(|(name, it)| it.output == output && is_gone(name));
        known.get(&key(element)).or_else(|| renamed().map(|(_, polarity)| polarity))
    }

    /// True if that is news.
    pub(crate) fn remember(&mut self, station: &str, polarities: &[(String, Polarity)]) -> bool {
        let mut is_news = !self.stations.contains_key(station);
        let known = self.stations.entry(station.to_owned()).or_default();
        for (element, polarity) in polarities {
            is_news |= known.insert(key(element), polarity.clone()).as_ref() != Some(polarity);
        }
        is_news
    }

    pub(crate) fn has_run(&self, station: &str) -> bool {
        self.stations.contains_key(station)
    }

    /// The hidden file beside a layout file.
    pub(crate) fn path(layout: &Path) -> PathBuf {
        let name = layout.file_name().unwrap_or_default().to_string_lossy();
        layout.with_file_name(format!(".{name}.wiring"))
    }

    pub(crate) fn read(layout: &Path) -> io::Result<Self> {
        match fs::read(Self::path(layout)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Self::default()),
            bytes => Ok(serde_json::from_slice(&bytes?)?),
        }
    }

    pub(crate) fn write(&self, layout: &Path) -> io::Result<()> {
        seinhuis_input::save_atomically(&Self::path(layout), &serde_json::to_vec_pretty(self)?)
    }
}
