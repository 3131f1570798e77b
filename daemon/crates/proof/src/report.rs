//! What the proof says.

use seinhuis_interlocking::{ElementId, Language, Model, Text, plan::Reliance, say};

use crate::duty::Duty;

/// An answer, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// It holds in every state that can be reached.
    Proved,
    /// It could be neither proved nor broken.
    Undecided,
    /// There are moves that break it.
    Unsafe,
}

/// One property of a safe station.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Property {
    /// Under a clear signal the points lie right, are detected and cannot be moved.
    Points,
    /// Conflicting signals are never off together, nor a distant without its main signal.
    Conflicts,
    /// Interlocked crossings and bridges are closed under a clear signal.
    Crossings,
    /// One release admits one train to a block line, and never one from each end.
    Block,
    /// Declared route holding outlasts the signal.
    Holding,
    /// Every signal can be cleared.
    Clearable,
    /// No signal is clear onto a section that has a train on it.
    Occupied,
    /// Nothing moves, or stands open, in front of a train or under it.
    Passage,
    /// No signal gives away track that a train has yet to run over.
    Opposing,
    /// Shunting signals and group signals hold their points, and exclude each other.
    Shunting,
    /// The points and derailers that can close a flank do so.
    Flanks,
    /// The track beyond the end of a route is kept free where the station asks for it.
    Overlaps,
    /// Every route can be set.
    Routes,
}

impl Property {
    pub(crate) const ALL: [Self; 13] = [
        Self::Points,
        Self::Conflicts,
        Self::Crossings,
        Self::Block,
        Self::Holding,
        Self::Clearable,
        Self::Occupied,
        Self::Passage,
        Self::Opposing,
        Self::Shunting,
        Self::Flanks,
        Self::Overlaps,
        Self::Routes,
    ];

    /// Its name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Points => "points",
            Self::Conflicts => "conflicts",
            Self::Crossings => "crossings",
            Self::Block => "block",
            Self::Holding => "holding",
            Self::Clearable => "clearable",
            Self::Occupied => "occupied",
            Self::Passage => "passage",
            Self::Opposing => "opposing",
            Self::Shunting => "shunting",
            Self::Flanks => "flanks",
            Self::Overlaps => "overlaps",
            Self::Routes => "routes",
        }
    }

    /// What it says.
    pub fn text(self, language: Language) -> &'static str {
        let [english, dutch] = match self {
            Self::Points => [
                "Under a clear signal the points lie right, are detected and cannot be moved.",
                "Onder een veilig sein liggen de wissels goed, gecontroleerd en vast.",
            ],
            Self::Conflicts => [
                "Conflicting signals are never off together, nor a distant without its main signal.",
                "Strijdige seinen staan nooit samen veilig, en een voorsein nooit zonder hoofdsein.",
            ],
            Self::Crossings => [
                "Interlocked crossings and bridges are closed under a clear signal.",
                "Overwegen en bruggen in de beveiliging zijn gesloten onder een veilig sein.",
            ],
            Self::Block => [
                "One release admits one train to a block line, and never one from each end.",
                "Eén ontblokking laat één trein op de baan toe, en nooit een van beide kanten.",
            ],
            Self::Holding => [
                "A held route is freed only by the train, a timer or a sealed button.",
                "Alleen de trein, een tijdrelais of een verzegelde knop maakt een vastgelegde rijweg vrij.",
            ],
            Self::Clearable => ["Every signal can be cleared.", "Elk sein kan veilig komen."],
            Self::Occupied => [
                "No signal is clear onto a section that has a train on it.",
                "Geen sein staat veilig naar een sectie waarop een trein staat.",
            ],
            Self::Passage => [
                "Nothing moves, or stands open, in front of a train or under it.",
                "Niets beweegt of staat open vóór of onder een trein.",
            ],
            Self::Opposing => [
                "No signal gives away track that a train has yet to run over.",
                "Geen sein geeft spoor weg dat een trein nog moet berijden.",
            ],
            Self::Shunting => [
                "Shunting signals and group signals hold their points, and exclude each other.",
                "Rangeerseinen en groepsseinen leggen hun wissels vast, en sluiten elkaar uit.",
            ],
            Self::Flanks => [
                "The points and derailers that can close a flank do so.",
                "De wissels en stop-ontspoorblokken die een flank kunnen dekken, doen dat.",
            ],
            Self::Overlaps => [
                "The overlap beyond a route is set and free.",
                "De doorschietlengte achter een rijweg ligt goed en is vrij.",
            ],
            Self::Routes => ["Every route can be set.", "Elke rijweg kan ingesteld worden."],
        };
        language.pick(english, dutch)
    }
}

/// The answer for one property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// The property.
    pub property: Property,
    /// Whether it holds.
    pub verdict: Verdict,
    /// How many separate claims it comes to in this station.
    pub claims: usize,
}

/// One thing that is unsafe or undecided.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// Its property; `None` if it stands in the way of all.
    pub property: Option<Property>,
    /// Unsafe or undecided.
    pub verdict: Verdict,
    /// What is wrong.
    pub text: Text,
    /// The elements that it concerns, in their standard words.
    pub elements: Vec<String>,
    /// If unsafe: the lines of a drill that leads from the normal state to the danger.
    pub drill: Vec<String>,
    /// Lines for the station file with which it is gone, if [`add_mends`](crate::add_mends) found any.
    pub mend: Vec<String>,
}

impl Finding {
    pub(crate) fn undecided(
        model: &Model,
        property: impl Into<Option<Property>>,
        elements: &[ElementId],
        text: Text,
    ) -> Self {
        let elements = elements.iter().map(|it| model.element_name(*it)).collect();
        let property = property.into();
        Self {
            property,
            verdict: Verdict::Undecided,
            text,
            elements,
            drill: Vec::new(),
            mend: Vec::new(),
        }
    }
}

/// All that the proof of a station has found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Proof {
    /// The answer for each property that applies to the station.
    pub outcomes: Vec<Outcome>,
    /// What is unsafe, and then what is undecided. Empty if the station is proved.
    pub findings: Vec<Finding>,
    /// What is left to the signalman, and was taken for granted.
    pub relies_on: Vec<Reliance>,
    /// What the signalman has to see to, for the whole proof to hold.
    pub duties: Vec<Duty>,
    /// Whether the whole proof gave the verdict. If not, only the locking under clear signals did.
    pub is_whole: bool,
    /// What the whole proof finds besides, where it does not give the verdict.
    pub warnings: Vec<Finding>,
}

impl Proof {
    /// The answer for the whole station.
    pub fn verdict(&self) -> Verdict {
        let findings = self.findings.iter().map(|it| it.verdict);
        findings
            .chain(self.outcomes.iter().map(|it| it.verdict))
            .max()
            .unwrap_or(Verdict::Undecided)
    }

    /// Whether the whole theorem holds, which a verdict on the locking alone does not say.
    pub fn is_proved_safe(&self) -> bool {
        self.verdict() == Verdict::Proved && self.warnings.is_empty()
    }

    /// The answer in a sentence.
    pub fn summary(&self, language: Language) -> String {
        let first = self.findings.iter().chain(&self.warnings).next();
        let first = first.map_or("", |it| it.text.get(language));
        match self.verdict() {
            Verdict::Proved if !self.is_proved_safe() => say!(
                language,
                "The locking holds under clear signals, but the proof with trains warns. {first}",
                "De sluitingen kloppen onder veilige seinen, maar het bewijs met treinen waarschuwt. {first}"
            ),
            Verdict::Proved if self.relies_on.is_empty() && self.duties.is_empty() => {
                say!(language, "Proved safe.", "Bewezen veilig.")
            }
            Verdict::Proved => say!(
                language,
                "Proved safe. That holds as long as the signalman keeps the listed duties.",
                "Bewezen veilig. Dat geldt zolang de bediener de genoemde plichten nakomt."
            ),
            Verdict::Unsafe => say!(language, "Unsafe. {first}", "Onveilig. {first}"),
            Verdict::Undecided => say!(language, "Undecided. {first}", "Onbeslist. {first}"),
        }
    }
}
