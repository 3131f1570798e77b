//! From what the search has settled to what the proof says.

use seinhuis_interlocking::{ElementId, Language, Model, Text, say};

use crate::{
    claims::{Claims, Scope, Target},
    report::{Finding, Outcome, Property, Verdict},
    sat::Interrupted,
    sentence::sentence,
};

/// So many elements are named of what is not settled; `elements` has them all.
const MAX_NAMED: usize = 12;

/// Why there is no answer.
#[derive(Clone, Copy)]
pub(crate) enum Abort {
    Interrupted(Interrupted),
    /// The relay logic of this element is not sure to come to rest.
    Oscillating(ElementId),
    /// A step has been found in which the relays need more sweeps than the circuit has.
    TooFewSweeps,
    /// One way of working something out contradicts another.
    Contradiction,
}

impl From<Interrupted> for Abort {
    fn from(interrupted: Interrupted) -> Self {
        Self::Interrupted(interrupted)
    }
}

impl Abort {
    pub(crate) fn finding(&self, model: &Model) -> Finding {
        let text = match self {
            Self::Interrupted(Interrupted::Stopped) => {
                Text::new("The time for the proof ran out.", "De tijd voor het bewijs was om.")
            }
            Self::Interrupted(Interrupted::TooLarge) => Text::new(
                "The station is too large to prove.",
                "Het station is te groot om te bewijzen.",
            ),
            Self::Oscillating(element) => sentence!(
                model,
                "The relay logic around {element} may never come to rest.",
                "De schakeling rond {element} komt misschien nooit tot rust.",
                element = *element,
            ),
            Self::TooFewSweeps | Self::Contradiction => Text::new(
                "The prover's answer failed its own check. That is a fault in Seinhuis.",
                "Het antwoord doorstond de eigen controle niet. Dat is een fout in Seinhuis.",
            ),
        };
        Finding::undecided(model, None, &[], text)
    }
}

/// Where the search stands with the claims of some scopes.
#[derive(Default)]
pub(crate) struct Standing {
    scopes: &'static [Scope],
    /// The claims that are neither proved nor broken yet.
    pub(crate) open: Vec<usize>,
    /// The targets that are neither reached nor known to be out of reach.
    pub(crate) unreached: Vec<usize>,
    /// The targets that are out of reach.
    pub(crate) dead: Vec<usize>,
    /// Each broken claim, with its drill.
    pub(crate) dangers: Vec<(usize, Vec<String>)>,
    pub(crate) abort: Option<Abort>,
}

fn property_of(target: &Target) -> Property {
    if target.track.is_some() { Property::Routes } else { Property::Clearable }
}

fn dead_target(model: &Model, target: &Target) -> Finding {
    let text = match target.track.map(|it| &model.plan.tracks[it].name) {
        Some(track) => sentence!(
            model,
            "No moves ever clear {signal} for track {track}: that route can never be set.",
            "Geen enkele bediening brengt {signal} veilig naar spoor {track}: die rijweg is nooit in te stellen.",
            signal = target.signal,
        ),
        None => sentence!(
            model,
            "No moves ever clear {signal}, so the proof says nothing about it.",
            "Geen enkele bediening brengt {signal} veilig, dus het bewijs zegt er niets over.",
            signal = target.signal,
        ),
    };
    Finding::undecided(model, property_of(target), &[target.signal], text)
}

impl Standing {
    pub(crate) fn new(claims: &Claims, scopes: &'static [Scope]) -> Self {
        Self {
            scopes,
            open: (0..claims.list.len())
                .filter(|it| scopes.contains(&claims.list[*it].scope))
                .collect(),
            unreached: (0..claims.targets.len())
                .filter(|it| scopes.contains(&claims.targets[*it].scope()))
                .collect(),
            ..Self::default()
        }
    }

    /// The elements for which a property is not settled.
    fn unsettled(&self, claims: &Claims, property: Property) -> Vec<ElementId> {
        let open =
            self.open.iter().map(|it| &claims.list[*it]).filter(|it| it.property == property);
        let targets = self.unreached.iter().map(|it| &claims.targets[*it]);
        let targets = targets.filter(|it| property_of(it) == property).map(|it| it.signal);
        let mut elements: Vec<ElementId> = open.map(|it| it.elements[0]).chain(targets).collect();
        elements.sort_unstable();
        elements.dedup();
        elements
    }

    /// What is unsafe, the shortest drill of each property first, and then what is undecided.
    pub(crate) fn findings(&self, model: &Model, claims: &Claims) -> Vec<Finding> {
        let danger = |(index, drill): &(usize, Vec<String>)| {
            let claim = &claims.list[*index];
            let finding =
                Finding::undecided(model, claim.property, &claim.elements, claim.text.clone());
            Finding { verdict: Verdict::Unsafe, drill: drill.clone(), ..finding }
        };
        let mut findings: Vec<Finding> = self.dangers.iter().map(danger).collect();
        findings.sort_by_key(|it| (it.property, it.drill.len()));
        findings.extend(
            claims.gaps.iter().filter(|it| self.scopes.contains(&it.0)).map(|it| it.1.clone()),
        );
        findings.extend(self.dead.iter().map(|it| dead_target(model, &claims.targets[*it])));
        let is_news = |it: &&Abort| self.dangers.is_empty() || matches!(it, Abort::Contradiction);
        if let Some(abort) = self.abort.as_ref().filter(is_news) {
            findings.push(abort.finding(model));
            let left = Property::ALL.map(|property| (property, self.unsettled(claims, property)));
            let left = left.iter().filter(|(_, elements)| !elements.is_empty());
            findings
                .extend(left.map(|(property, elements)| not_settled(model, *property, elements)));
        }
        findings
    }
}

fn not_settled(model: &Model, property: Property, elements: &[ElementId]) -> Finding {
    let text = |language: Language| {
        let named = elements.iter().take(MAX_NAMED).map(|it| model.title(*it, language));
        let (named, more) =
            (named.collect::<Vec<_>>().join(", "), elements.len().saturating_sub(MAX_NAMED));
        let more = if more > 0 {
            say!(language, " and {more} more", " en nog {more}")
        } else {
            String::new()
        };
        let claim = property.text(language);
        say!(
            language,
            "Not settled for {named}{more}: {claim}",
            "Niet beslist voor {named}{more}: {claim}"
        )
    };
    Finding::undecided(
        model,
        property,
        elements,
        Text::new(text(Language::English), text(Language::Dutch)),
    )
}

/// The answer for each property that has a claim or a finding.
pub(crate) fn outcomes(claims: &Claims, standing: &Standing, findings: &[Finding]) -> Vec<Outcome> {
    let outcome = |property: Property| {
        let stated = claims
            .list
            .iter()
            .filter(|it| standing.scopes.contains(&it.scope) && it.property == property);
        let targets = claims
            .targets
            .iter()
            .filter(|it| standing.scopes.contains(&it.scope()) && property_of(it) == property);
        let count = stated.count() + targets.count();
        let is_open = !standing.unsettled(claims, property).is_empty();
        let found = findings.iter().filter(|it| it.property == Some(property));
        let verdicts = (found.map(|it| it.verdict))
            .chain(is_open.then_some(Verdict::Undecided))
            .chain((count > 0).then_some(Verdict::Proved));
        Some(Outcome { property, verdict: verdicts.max()?, claims: count })
    };
    let mut outcomes: Vec<Outcome> = Property::ALL.into_iter().filter_map(outcome).collect();
    // The other claims are about the routes that a signal is meant for, set as they should be.
    if outcomes.iter().any(|it| it.property == Property::Points && it.verdict != Verdict::Proved) {
        let stands_alone = |it: Property| matches!(it, Property::Clearable | Property::Routes);
        let dependent = outcomes.iter_mut().filter(|it| !stands_alone(it.property));
        dependent.for_each(|it| it.verdict = it.verdict.max(Verdict::Undecided));
    }
    outcomes
}
