//! Why a shared line is out of order, and what to do about it.

use seinhuis_interlocking::{Join, Language, Model, Text, say};
use seinhuis_traffic::join::Fault;

/// Why a shared line is out of order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trouble {
    /// The broker is out of reach, for this reason.
    Broker(Text),
    /// The other end has not been heard lately.
    Silent,
    /// The two are getting into step.
    Greeting,
    /// What comes on its topic is no message.
    Unreadable,
    /// It speaks this other version.
    Version(u64),
    /// Another daemon publishes as this end.
    Twin,
    /// The line has been given, and the sending end cannot tell whether it has used that.
    Forgotten,
    /// The two ends do not fit, or disagree.
    Ends(Fault),
}

impl Trouble {
    /// A sentence for the signalman. `own` is our station's name.
    pub fn describe(&self, model: &Model, join: &Join, own: &str, language: Language) -> String {
        let (name, other, theirs) = (&model[join.element].name, &join.station, &join.neighbour);
        let cause = match self {
            Self::Ends(fault) => return fault.describe(model, join.element, own, language),
            Self::Broker(why) => why.get(language).to_owned(),
            Self::Silent => say!(
                language,
                "station {other} does not answer. Its daemon needs the same `--broker` and `--meeting`, and its neighbour {theirs} needs `joins = {{ station = \"{own}\", neighbour = \"{name}\" }}`",
                "station {other} antwoordt niet. Zijn daemon heeft dezelfde `--broker` en `--meeting` nodig, en zijn buurpost {theirs} `joins = {{ station = \"{own}\", neighbour = \"{name}\" }}`"
            ),
            Self::Greeting => say!(
                language,
                "it is getting into step with station {other}",
                "het wordt gelijkgezet met station {other}"
            ),
            Self::Unreadable => say!(
                language,
                "what comes from station {other} is no block message. See what else publishes under `seinhuis/line`",
                "wat van station {other} komt, is geen blokbericht. Kijk wat er nog meer onder `seinhuis/line` publiceert"
            ),
            Self::Version(version) => say!(
                language,
                "station {other} sends messages of version {version}. Run the same release of Seinhuis at both ends",
                "station {other} stuurt berichten van versie {version}. Gebruik aan beide einden dezelfde uitgave van Seinhuis"
            ),
            Self::Twin => say!(
                language,
                "another daemon also runs station {own} at this meeting. Stop it, or give it another `--meeting`",
                "een andere daemon draait op deze bijeenkomst ook station {own}. Stop die, of geef hem een andere `--meeting`"
            ),
            Self::Forgotten => say!(
                language,
                "the line was given, but the sending end was reset or restarted, and cannot tell whether a train has left on that. Take the trains off the line, and use `seinhuis reset` at the station that gave it",
                "er is ontblokt, maar het vertrekstation is teruggezet of herstart, en weet niet of daarop een trein vertrokken is. Haal de treinen van de baan, en gebruik `seinhuis reset` op het station dat ontblokt heeft"
            ),
        };
        say!(
            language,
            "The line to {name} is out of order: {cause}.",
            "Het blok met {name} is gestoord: {cause}."
        )
    }
}
