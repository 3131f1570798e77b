//! What to tell a signalman whose move was accepted, but did not do what he hoped.

use std::time::Duration;

use super::{Explainer, Reason};
use crate::{
    Facet, Interlocking, Kind, Language, Notice, Value, interlocking::OFF, say, text::capitalised,
};

impl Interlocking {
    /// What the last input gives cause to say: a signal that stays at stop although it was worked,
    /// and the station's own notices that have come to apply.
    pub fn notices(&self, now: Duration, language: Language) -> Vec<Reason> {
        let model = &self.model;
        let mut notices = Vec::new();
        if !self.came_to_rest {
            notices.push(Reason::saying(say!(
                language,
                "The relay logic does not come to rest, so every signal has been put to stop.",
                "De relaislogica komt niet tot rust; daarom zijn alle seinen op stop gezet."
            )));
        }
        let mut explainer = Explainer::new(self, now, language);
        for (var, old) in self.changes() {
            let signal = model[*var].element;
            let was_worked = model[signal].kind == Kind::Signal
                && model[*var].facet == Facet::Position
                && *old == Value::Idle;
            if was_worked && matches!(self.value(*var), Value::Waiting | Value::Replaced) {
                let it = model.title(signal, language);
                let text =
                    say!(language, "{it} does not clear.", "{it} komt niet uit de stand stop.");
                let wish = explainer.wish(*var, OFF.into(), 0);
                notices.push(Reason { text: capitalised(&text), ..wish });
            }
        }
        let mut applying = model.notices.iter().filter(|it| self.holds(&it.when)).peekable();
        if applying.peek().is_some() {
            let before = self.values_before();
            let fresh = applying.filter(|notice| !notice.when.holds(&before));
            notices.extend(fresh.map(|notice| self.reason_of(notice, language)));
        }
        notices
    }

    /// The station's own notices that apply now.
    pub fn standing_notices(&self, language: Language) -> Vec<Reason> {
        let applying = self.model.notices.iter().filter(|notice| self.holds(&notice.when));
        applying.map(|notice| self.reason_of(notice, language)).collect()
    }

    fn reason_of(&self, notice: &Notice, language: Language) -> Reason {
        let vars = notice.when.vars().into_iter();
        let mut elements: Vec<String> =
            vars.map(|var| self.model.element_name(self.model[var].element)).collect();
        elements.dedup();
        let text = notice.text.get(language).to_owned();
        Reason { elements, provenance: notice.provenance.clone(), ..Reason::saying(text) }
    }
}
