//! Duties in English and Dutch: each by itself, and those of a kind in one paragraph.

use seinhuis_interlocking::{ElementId, Kind, Language, Model, Text, say};

use super::{Duty, DutyKind};
use crate::network::Network;

/// The duties of one kind, short enough to read at a glance.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DutyGroup {
    /// Their kind.
    pub kind: DutyKind,
    /// What has to be done, and at which places.
    pub text: Text,
}

fn both(text: impl Fn(Language) -> String) -> Text {
    Text::new(text(Language::English), text(Language::Dutch))
}

/// "A", "A or B", "A, B or C".
fn listed(mut names: Vec<&str>, word: &str) -> String {
    let mut met = std::collections::HashSet::new();
    names.retain(|name| met.insert(*name));
    match &names[..] {
        [most @ .., last] if !most.is_empty() => format!("{} {word} {last}", most.join(", ")),
        _ => names.concat(),
    }
}

pub(super) fn instruction(model: &Model, network: &Network, duty: &Duty) -> Text {
    both(|language| {
        let name = |id: ElementId| model[id].name.as_str();
        let track_name = |track: usize| model.plan.tracks[track].name.as_str();
        let it = duty.element.map(|it| model.title(it, language)).unwrap_or_default();
        let line = duty.line.as_deref().unwrap_or_default();
        let ways = || duty.ways.iter().map(|way| &network.ways[*way]);
        let signals =
            listed(ways().map(|way| name(way.signal())).collect(), language.pick("or", "of"));
        let tracks = listed(
            duty.tracks.iter().map(|it| track_name(*it)).collect(),
            language.pick("and", "en"),
        );
        let is_named = duty.element.is_some_and(|it| network.watched.has(it));
        match duty.kind {
            DutyKind::RouteClear => {
                let to =
                    ways().map(|way| track_name(way.route.last_track())).next().unwrap_or_default();
                let is_own = |track: &usize| {
                    ways().any(|way| way.route.stretches.iter().any(|it| it.track == *track))
                };
                match &duty.tracks[..] {
                    all if !all.iter().any(is_own) => say!(
                        language,
                        "Before clearing {it} for track {to}, look that no train on track {tracks} is in its way or running into it.",
                        "Kijk voor het bedienen van {it} naar spoor {to} of geen trein op spoor {tracks} in de weg staat of erheen rijdt."
                    ),
                    [_] if tracks == to => say!(
                        language,
                        "Before clearing {it}, look that track {to} is empty and that no train is on its way there.",
                        "Kijk voor het bedienen van {it} of spoor {to} vrij is en er geen trein heen rijdt."
                    ),
                    _ => say!(
                        language,
                        "Before clearing {it}, look that the way to track {to} is empty and that no train is running into it.",
                        "Kijk voor het bedienen van {it} of de weg naar spoor {to} vrij is en er geen trein in rijdt."
                    ),
                }
            }
            DutyKind::NoneOpposing => say!(
                language,
                "Before {it} sends or calls a train on sight, look that no other train is running into its way.",
                "Kijk, voor {it} een trein op zicht laat rijden, of geen andere trein zijn weg in rijdt."
            ),
            DutyKind::PutBack => say!(
                language,
                "Put {it} back behind each train, before another reaches it.",
                "Neem {it} achter elke trein terug, voor een volgende het bereikt."
            ),
            DutyKind::KeepStill if is_named => say!(
                language,
                "Have {it} right for each train, and leave that so until it has passed.",
                "Zorg dat {it} voor elke trein goed ligt, en laat dat zo tot hij voorbij is."
            ),
            DutyKind::KeepStill => say!(
                language,
                "Before moving {it}, look that no train is there or on its way there.",
                "Kijk voor het bewegen van {it} of daar geen trein staat of heen rijdt."
            ),
            DutyKind::KeepClosed => say!(
                language,
                "Have {it} closed for each train, until it has passed.",
                "Houd {it} voor elke trein gesloten, tot hij voorbij is."
            ),
            DutyKind::Flank => say!(
                language,
                "Have {it} protect the flank while signal {signals} is off.",
                "Laat {it} de flank dekken zolang sein {signals} veilig staat."
            ),
            DutyKind::LineClear => say!(
                language,
                "Before clearing signal {signals} towards {line}, make sure that the line is clear and that no train is coming.",
                "Overtuig je er voor het bedienen van sein {signals} richting {line} van dat de baan vrij is en er geen trein aankomt."
            ),
            DutyKind::Accept => say!(
                language,
                "Accept a train from {line}, or report one in, only when the line is empty up to {it} and nothing is sent towards it.",
                "Neem een trein van {line} alleen aan, of meld hem binnen, als de baan tot {it} vrij is en er niets heen gestuurd is."
            ),
            DutyKind::LeadByHand if duty.line.is_some() => say!(
                language,
                "No signal stops a train from {line} on track {tracks}: lead it in by hand, clear of all other moves.",
                "Geen sein houdt een trein van {line} op spoor {tracks} tegen: leid hem met de hand binnen, vrij van alle andere bewegingen."
            ),
            DutyKind::LeadByHand => say!(
                language,
                "Lead each move past {it} by hand: see to its points and crossings, and keep it clear of all other moves.",
                "Leid elke beweging langs {it} met de hand: zorg voor haar wissels en overwegen, en houd haar vrij van alle andere bewegingen."
            ),
            DutyKind::Release => say!(
                language,
                "Use {it} only while signal {signals} is at stop and no train is on its way from there.",
                "Gebruik {it} alleen als sein {signals} stop toont en er geen trein van daar onderweg is."
            ),
            DutyKind::Never => never(model, duty, language),
        }
    })
}

fn never(model: &Model, duty: &Duty, language: Language) -> String {
    let declared = duty.reliance.iter().flat_map(|it| &model.plan.reliances[*it].never);
    let own = declared.filter(|(id, _)| duty.before.contains(id)).map(|(id, when)| {
        let (name, when) = (model.move_name(*id), when.describe(model, language));
        say!(language, "Never {name}, when: {when}.", "Nooit {name}, als: {when}.")
    });
    own.collect::<Vec<_>>().join(" ")
}

/// One paragraph for each kind of duty that a station has.
pub fn group_duties(model: &Model, duties: &[Duty]) -> Vec<DutyGroup> {
    let group = |duties: &[Duty]| DutyGroup {
        kind: duties[0].kind,
        text: match duties {
            [only] => only.text.clone(),
            _ => both(|language| paragraph(model, duties, language)),
        },
    };
    duties.chunk_by(|one, other| one.kind == other.kind).map(group).collect()
}

/// "points 1, 2; bridge B", for the places of these duties.
fn places(model: &Model, duties: &[Duty], language: Language) -> String {
    let mut by_kind: Vec<(&str, Vec<&str>)> = Vec::new();
    for duty in duties {
        let (kind, name) = match (&duty.line, duty.element) {
            (Some(line), _) => (language.pick("line", "baan"), line.as_str()),
            (None, Some(it)) => (Kind::word(model[it].kind, language), model[it].name.as_str()),
            (None, None) => continue,
        };
        match by_kind.iter_mut().find(|(each, _)| *each == kind) {
            Some((_, names)) => names.extend((!names.contains(&name)).then_some(name)),
            None => by_kind.push((kind, vec![name])),
        }
    }
    let parts = by_kind.iter().map(|(kind, names)| format!("{kind} {}", names.join(", ")));
    parts.collect::<Vec<_>>().join("; ")
}

/// "A to 1, 2; B, C to east": signals that lead to the same tracks stand together.
fn destinations(model: &Model, duties: &[Duty], language: Language) -> String {
    let mut rows: Vec<(Vec<&str>, Vec<&str>)> = Vec::new();
    for own in duties.chunk_by(|one, other| one.element == other.element) {
        let signal = own[0].element.map_or("", |it| model[it].name.as_str());
        let tracks = own.iter().filter_map(|it| it.destination);
        let tracks: Vec<&str> = tracks.map(|it| model.plan.tracks[it].name.as_str()).collect();
        match rows.iter_mut().find(|(_, each)| *each == tracks) {
            Some((signals, _)) => signals.push(signal),
            None => rows.push((vec![signal], tracks)),
        }
    }
    let to = language.pick("to", "naar");
    let rows = rows
        .iter()
        .map(|(signals, tracks)| format!("{} {to} {}", signals.join(", "), tracks.join(", ")));
    rows.collect::<Vec<_>>().join("; ")
}

fn paragraph(model: &Model, duties: &[Duty], language: Language) -> String {
    let [english, dutch] = match duties[0].kind {
        DutyKind::RouteClear => [
            "Before clearing a signal, look that its way is empty and that no train is running into it",
            "Kijk voor het bedienen van een sein of zijn weg vrij is en er geen trein in rijdt",
        ],
        DutyKind::NoneOpposing => [
            "Before a train is sent or called on sight, look that no other is running into its way",
            "Kijk voor een trein op zicht gaat rijden of geen andere zijn weg in rijdt",
        ],
        DutyKind::PutBack => [
            "Put these back behind each train, before another reaches them",
            "Neem deze achter elke trein terug, voor een volgende ze bereikt",
        ],
        DutyKind::KeepStill => [
            "Have these right for each train, and move them only when none is there or on its way",
            "Zorg dat deze voor elke trein goed liggen, en beweeg ze alleen als er geen staat of heen rijdt",
        ],
        DutyKind::KeepClosed => [
            "Have these closed for each train, until it has passed",
            "Houd deze voor elke trein gesloten, tot hij voorbij is",
        ],
        DutyKind::LineClear => [
            "Before sending a train out, make sure that the line is clear and that none is coming",
            "Overtuig je er voor een vertrek van dat de baan vrij is en er geen trein aankomt",
        ],
        DutyKind::Accept => [
            "Accept a train, or report one in, only when the line is empty up to the home signal and nothing is sent towards it",
            "Neem een trein alleen aan, of meld hem binnen, als de baan tot het inrijsein vrij is en er niets heen gestuurd is",
        ],
        DutyKind::LeadByHand => [
            "Lead moves from here by hand, with their points and crossings, clear of all other moves",
            "Leid bewegingen van hier met de hand, met hun wissels en overwegen, vrij van alle andere",
        ],
        DutyKind::Release => [
            "Use these only while the signals of their routes are at stop and no train is on its way",
            "Gebruik deze alleen als de seinen van hun rijwegen stop tonen en er geen trein onderweg is",
        ],
        DutyKind::Flank | DutyKind::Never => {
            return duties.iter().map(|it| it.text.get(language)).collect::<Vec<_>>().join(" ");
        }
    };
    let places = match duties[0].kind {
        DutyKind::RouteClear => destinations(model, duties, language),
        _ => places(model, duties, language),
    };
    format!("{}: {places}.", language.pick(english, dutch))
}
