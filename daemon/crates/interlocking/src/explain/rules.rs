//! Rules and moves as sentences.

use crate::{
    Condition, Demand, Kind, Language, Model, MoveId, RuleId, Verb, say, text::capitalised,
};

impl Model {
    /// A rule as a line of the locking table.
    pub fn describe_rule(&self, id: RuleId, language: Language) -> String {
        let rule = &self[id];
        let it = self.title(rule.element, language);
        let sentence = match &rule.demand {
            Demand::Locks(state, condition) => {
                let (state, what) = (state.word(language), condition.describe(self, language));
                say!(language, "{it} ({state}) locks {what}", "{it} ({state}) legt vast: {what}")
            }
            Demand::LocksEitherWay(state, held) => {
                let (state, what) = (state.word(language), self.title(*held, language));
                say!(
                    language,
                    "{it} ({state}) locks {what} either way",
                    "{it} ({state}) legt {what} in beide standen vast"
                )
            }
            Demand::Needs(_, condition) => return self.describe_need(id, condition, language),
            Demand::BuiltIn => String::new(),
        };
        self.complete(id, &sentence, language)
    }

    /// A rule as seen by the element that asks something of others.
    pub(super) fn describe_need(
        &self,
        id: RuleId,
        wanted: &Condition,
        language: Language,
    ) -> String {
        let it = self.title(self[id].element, language);
        let what = wanted.describe(self, language);
        let sentence = match self[id].demand {
            Demand::Needs(verb, _) => {
                let verb = verb.word(language);
                say!(language, "{it} ({verb}) needs {what}", "{it} ({verb}) vereist {what}")
            }
            _ => say!(language, "{it} needs {what}", "{it} vereist {what}"),
        };
        self.complete(id, &sentence, language)
    }

    fn complete(&self, id: RuleId, sentence: &str, language: Language) -> String {
        let rule = &self[id];
        let mut text = capitalised(sentence);
        if rule.when != Condition::ALWAYS {
            let when = rule.when.describe(self, language);
            text += &say!(language, ", when {when}", ", bij {when}");
        }
        if !text.is_empty() {
            text.push('.');
        }
        let because = rule.because.as_ref().map_or("", |because| because.get(language));
        format!("{text} {because}").trim().to_owned()
    }

    /// A move as an instruction: "Reverse T lever 7."
    pub fn describe_move(&self, id: MoveId, language: Language) -> String {
        let element = &self[self[id].element];
        let (it, name) = (self.title(self[id].element, language), &element.name);
        let is_slide = element.kind == Kind::Slide;
        // A bell that calls another post works the bell there.
        let called = self.works[self[id].element].first().and_then(|bell| self[*bell].post);
        let post = called.map_or("", |post| &self[post].name);
        match self[id].verb {
            Verb::Reverse if is_slide => say!(language, "Pull {it}.", "Trek {it} uit."),
            Verb::Restore if is_slide => say!(language, "Push {it} back.", "Duw {it} terug."),
            Verb::Reverse => say!(language, "Reverse {it}.", "Leg {it} om."),
            Verb::Restore => say!(language, "Restore {it}.", "Leg {it} terug."),
            Verb::Left => say!(language, "Put {it} to the left.", "Leg {it} naar links."),
            Verb::Right => say!(language, "Put {it} to the right.", "Leg {it} naar rechts."),
            Verb::Operate => say!(language, "Operate {it}.", "Bedien {it}."),
            Verb::Press => say!(language, "Press {it}.", "Druk op {it}."),
            Verb::Hold => say!(language, "Press or hold {it}.", "Druk op {it}, of houd die vast."),
            Verb::Release => say!(language, "Let go of {it}.", "Laat {it} los."),
            Verb::Unseal => say!(language, "Break the seal of {it}.", "Ontzegel {it}."),
            Verb::Seal => say!(language, "Seal {it}.", "Verzegel {it}."),
            Verb::Take => say!(language, "Take {it} out.", "Neem {it} uit."),
            Verb::Return => say!(language, "Put {it} back.", "Steek {it} terug."),
            Verb::Close => say!(language, "Close {it}.", "Sluit {it}."),
            Verb::Open => say!(language, "Open {it}.", "Open {it}."),
            Verb::Lock => say!(language, "Lock {it}.", "Sluit {it}."),
            Verb::Unlock => say!(language, "Unlock {it}.", "Ontsluit {it}."),
            Verb::On => say!(language, "Put {it} on the rail.", "Leg {it} op."),
            Verb::Off => say!(language, "Take {it} off the rail.", "Leg {it} af."),
            Verb::Call => {
                say!(language, "Call post {post} with {it}.", "Wek post {post} met {it}.")
            }
            Verb::Announce => say!(
                language,
                "Announce the train to post {post} with {it}.",
                "Kondig post {post} de trein aan met {it}."
            ),
            Verb::Answer => {
                say!(language, "Answer post {post} with {it}.", "Antwoord post {post} met {it}.")
            }
            Verb::Occupy => say!(language, "A train occupies {it}.", "Een trein bezet {it}."),
            Verb::Vacate => say!(language, "The train leaves {it}.", "De trein verlaat {it}."),
            Verb::Ask => say!(language, "Ask {name} for the line.", "Vraag {name} ontblokking."),
            Verb::Ring => say!(language, "{name} rings.", "{name} wekt."),
            Verb::Grant => say!(language, "{name} gives the line.", "{name} ontblokt."),
            Verb::Dispatch => {
                say!(language, "{name} blocks behind a train.", "{name} blokt achter een trein.")
            }
            Verb::Acknowledge => {
                say!(language, "{name} reports the train arrived.", "{name} meldt de trein binnen.")
            }
            Verb::Shield => say!(language, "Hang a shield on {it}.", "Hang een schild aan {it}."),
            Verb::Unshield => {
                say!(language, "Take the shield off {it}.", "Verwijder het schild van {it}.")
            }
            Verb::Collar => say!(language, "Put a collar on {it}.", "Plaats een klos in {it}."),
            Verb::Uncollar => {
                say!(language, "Take the collar off {it}.", "Verwijder de klos uit {it}.")
            }
            Verb::Expire => say!(language, "The time of {it} is up.", "De tijd van {it} is om."),
            Verb::Claim => say!(language, "The field claims {it}.", "Het veld neemt {it} over."),
            Verb::Lift => {
                say!(language, "The train is lifted off {it}.", "De trein wordt van {it} getild.")
            }
            Verb::Lose => {
                say!(language, "The link to {it} is lost.", "De verbinding met {it} valt weg.")
            }
            _ => {
                let (_, reported) =
                    self[id].verb.word(language).split_once('-').unwrap_or_default();
                say!(
                    language,
                    "The field reports {it} {reported}.",
                    "Het veld meldt {it} {reported}."
                )
            }
        }
    }
}
