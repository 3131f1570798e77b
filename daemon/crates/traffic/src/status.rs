//! Trains and neighbours in a sentence.

use seinhuis_interlocking::{ElementId, Language, say};

use crate::{
    Mode, Traffic, Train,
    train::{Authority, Duty, Wait},
};

impl Traffic {
    /// What one of the trains is doing.
    pub fn describe(&self, train: &Train, language: Language) -> String {
        let (name, line) = (&train.name, train.origin().unwrap_or_default());
        let track = train.front().map_or("", |(way, _)| self.rails.name(way));
        let doing = match (train.duty, train.wait) {
            (Duty::Offered(entry), _) => self.describe_offer(entry, language),
            (Duty::Approaching(..), _) => {
                say!(language, "is on its way from {line}", "is onderweg van {line}")
            }
            (Duty::Wrecked, _) if track.is_empty() => {
                say!(
                    language,
                    "is wrecked on the line from {line}",
                    "is verongelukt op de baan van {line}"
                )
            }
            (Duty::Wrecked, _) => {
                say!(language, "is wrecked on track {track}", "is verongelukt op spoor {track}")
            }
            (Duty::Held, _) => {
                say!(language, "is held on track {track}", "wordt opgehouden op spoor {track}")
            }
            (Duty::Resting, _) => {
                say!(language, "stands on track {track}", "staat op spoor {track}")
            }
            (Duty::Driving, Some(wait)) => {
                let place = self.describe_wait(wait, language);
                say!(language, "stands on track {track} {place}", "staat op spoor {track} {place}")
            }
            _ if matches!(train.authority, Authority::OnSight | Authority::Order) => {
                say!(language, "runs on sight on track {track}", "rijdt op zicht op spoor {track}")
            }
            _ => say!(language, "runs on track {track}", "rijdt op spoor {track}"),
        };
        say!(language, "Train {name} {doing}.", "Trein {name} {doing}.")
    }

    fn describe_wait(&self, wait: Wait, language: Language) -> String {
        match wait {
            Wait::Signal(it) | Wait::Field(it) => {
                let it = self.model().title(it, language);
                say!(language, "at {it}", "voor {it}")
            }
            Wait::StopMark => {
                say!(language, "at the end of its route", "aan het eind van zijn rijweg")
            }
            Wait::Buffer => say!(language, "at the buffer", "voor het stootjuk"),
            Wait::Train => say!(language, "at another train", "voor een andere trein"),
        }
    }

    fn describe_offer(&self, entry: usize, language: Language) -> String {
        let entry = &self.rails.entries[entry];
        let line = &entry.line;
        let is_by_hand =
            self.neighbours().any(|(id, mode)| Some(id) == entry.neighbour && mode == Mode::Hand);
        match (self.has_block(entry), is_by_hand) {
            (false, _) => say!(
                language,
                "waits at {line} until the line is clear",
                "wacht in {line} tot de baan vrij is"
            ),
            (true, false) => {
                say!(language, "waits at {line} for the block", "wacht in {line} op het blok")
            }
            (true, true) => say!(
                language,
                "waits until {line}, which is played by hand, dispatches it",
                "wacht tot {line}, die met de hand gespeeld wordt, hem blokt"
            ),
        }
    }

    /// Who plays a neighbour.
    pub fn describe_neighbour(&self, neighbour: ElementId, language: Language) -> String {
        let name = &self.model()[neighbour].name;
        match self.neighbours().find(|(id, _)| *id == neighbour).map(|(_, mode)| mode) {
            Some(Mode::Answer) => {
                say!(language, "{name} answers by itself.", "{name} antwoordt vanzelf.")
            }
            Some(Mode::Offer(interval)) => {
                let seconds = interval.as_secs();
                say!(
                    language,
                    "{name} answers by itself, and offers a train about every {seconds} s.",
                    "{name} antwoordt vanzelf, en biedt ongeveer elke {seconds} s een trein aan."
                )
            }
            Some(Mode::Joined) => {
                let other = self.model().join_of(neighbour).map_or("", |join| &join.station);
                say!(
                    language,
                    "{name} is played by station {other}.",
                    "{name} wordt gespeeld door station {other}."
                )
            }
            _ => say!(language, "{name} is played by hand.", "{name} wordt met de hand gespeeld."),
        }
    }
}
