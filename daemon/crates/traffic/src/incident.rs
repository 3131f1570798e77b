//! What can go wrong with a train.

use seinhuis_interlocking::{ElementId, Kind, Language, Text, say};

use crate::{Traffic, train::Duty};

const MAX_INCIDENTS: usize = 20;

/// Something that went wrong with a train.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Incident {
    /// Counts the incidents of the station, from 1.
    pub number: u64,
    /// What it was.
    pub kind: IncidentKind,
    /// The names of the trains.
    pub trains: Vec<String>,
    /// The points, derailer, bridge or crossing, in their standard words.
    pub element: Option<String>,
    /// A sentence for people.
    pub text: Text,
}

/// A sort of incident. The first three wreck their trains.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum IncidentKind {
    /// Two trains touched.
    Collision,
    /// A train ran into trailing points that lay against it.
    RunThrough,
    /// Points or a bridge moved under a train, or it ran onto a derailer or moving points.
    Derailment,
    /// A signal sent a train towards a bridge that was not closed. It stopped in time.
    OpenBridge,
    /// A signal sent a train over an interlocked crossing that was not closed.
    OpenCrossing,
    /// An edit to the station left no place for a train.
    LostInReload,
}

impl IncidentKind {
    /// Its word in the API.
    pub fn word(self) -> &'static str {
        match self {
            Self::Collision => "collision",
            Self::RunThrough => "run-through",
            Self::Derailment => "derailment",
            Self::OpenBridge => "open-bridge",
            Self::OpenCrossing => "open-crossing",
            Self::LostInReload => "lost-in-reload",
        }
    }

    /// `it` is the element, or in a collision the other train.
    fn sentence(self, train: &str, it: &str, language: Language) -> String {
        match self {
            Self::Collision => say!(
                language,
                "Train {train} has collided with train {it}.",
                "Trein {train} is op trein {it} gebotst."
            ),
            Self::RunThrough => say!(
                language,
                "Train {train} has run through {it}, which lay against it.",
                "Trein {train} heeft {it} opengereden."
            ),
            Self::Derailment => say!(
                language,
                "Train {train} is derailed: {it} moved under it.",
                "Trein {train} is ontspoord: {it} bewoog onder de trein."
            ),
            Self::OpenBridge => say!(
                language,
                "Train {train} was signalled towards {it}, which is not closed. It stopped in time.",
                "Trein {train} kreeg een sein naar {it}, die niet gesloten is. Hij stopte op tijd."
            ),
            Self::OpenCrossing => say!(
                language,
                "Train {train} was signalled over {it}, which was not closed.",
                "Trein {train} reed op een sein over {it}, die niet gesloten was."
            ),
            Self::LostInReload => say!(
                language,
                "Train {train} is removed: the edited track plan has no place for it.",
                "Trein {train} is verwijderd: het gewijzigde sporenplan heeft er geen plaats voor."
            ),
        }
    }
}

impl Traffic {
    /// Records an incident, and wrecks its trains if it is an accident.
    pub(crate) fn report(
        &mut self,
        kind: IncidentKind,
        trains: &[usize],
        element: Option<ElementId>,
    ) {
        use IncidentKind::{Collision, Derailment, RunThrough};
        let names: Vec<String> = trains.iter().map(|it| self.trains[*it].name.clone()).collect();
        let [english, dutch] = [Language::English, Language::Dutch].map(|language| {
            let it = element.map(|it| self.model().title(it, language)).or(names.get(1).cloned());
            let (train, it) = (&names[0], it.unwrap_or_default());
            match element.map(|it| self.model()[it].kind) {
                Some(Kind::Derailer) => {
                    say!(
                        language,
                        "Train {train} is derailed by {it}.",
                        "Trein {train} is ontspoord op {it}."
                    )
                }
                _ => kind.sentence(train, &it, language),
            }
        });
        let incident = Incident {
            number: self.incidents.back().map_or(1, |last| last.number + 1),
            kind,
            trains: names,
            element: element.map(|it| self.model().element_name(it)),
            text: Text::new(english, dutch),
        };
        if self.incidents.len() == MAX_INCIDENTS {
            self.incidents.pop_front();
        }
        self.incidents.push_back(incident);
        if matches!(kind, Collision | RunThrough | Derailment) {
            trains.iter().for_each(|it| self.trains[*it].stand(Duty::Wrecked));
        }
        self.mark_dirty();
    }
}
