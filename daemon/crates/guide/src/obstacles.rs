//! What stands in the way of a goal.

use seinhuis_interlocking::{
    ElementId, Facet, Interlocking, Language, Reason, Value, Verb, say, track::settings,
};

use crate::{
    Guide,
    actions::{ActionId, Permission, Position},
    goal::Aim,
    search::Stuck,
};

impl Guide {
    /// The shield, collar or seal that this action takes off.
    pub(crate) fn obstacle(&self, action: ActionId, language: Language) -> Option<Reason> {
        let id = self.actions[action].as_move()?;
        let element = self.model[id].element;
        let it = self.model.title(element, language);
        let text = match self.model[id].verb {
            Verb::Unshield => {
                say!(language, "A shield hangs on {it}.", "Aan {it} hangt een schild.")
            }
            Verb::Uncollar => say!(language, "A collar is on {it}.", "In {it} zit een klos."),
            _ => say!(
                language,
                "The way needs {it}, which is sealed.",
                "Hiervoor is {it} nodig, en die is verzegeld."
            ),
        };
        Some(Reason {
            text,
            elements: vec![self.model.element_name(element)],
            remedy: Some(self.model.move_name(id)),
            remedy_is_free: true,
            ..Reason::default()
        })
    }

    pub(crate) fn why_not(
        &self,
        start: &Position,
        aim: &Aim,
        stuck: Stuck,
        language: Language,
    ) -> Vec<Reason> {
        let (station, now) = (&start.station, start.now);
        let unmet = |element: ElementId, state| station.why_not(element, state, now, language);
        let mut reasons = self.unknowns(station, language);
        match aim {
            Aim::Signal(signal, paths) => {
                let needed = settings(&self.model.routes()[paths[0]].path);
                let is_off = station.is(*signal, Value::Off);
                let wrong = needed.filter(|_| is_off).filter_map(|(it, state)| unmet(it, state));
                reasons.extend(
                    unmet(*signal, Value::Clear).filter(|_| !is_off).into_iter().chain(wrong),
                );
            }
            Aim::States(it, states) => {
                reasons.extend(states.iter().filter_map(|state| unmet(*it, *state)))
            }
            Aim::Move(id) => reasons.extend(station.why_held(*id, now, language)),
            Aim::Normal => reasons.extend(station.why_not_normal(language)),
        }
        if stuck == Stuck::GaveUp {
            let text = say!(
                language,
                "The search was given up; there may still be a way.",
                "Het zoeken is gestaakt; misschien is er toch een weg."
            );
            reasons.push(Reason { text, ..Reason::default() });
        }
        reasons
    }

    /// No move mends a lost detector, and the other reasons may be too far from it to show it.
    pub(crate) fn unknowns(&self, station: &Interlocking, language: Language) -> Vec<Reason> {
        let is_unknown =
            |it: &ElementId| station.facet(*it, Facet::Detection) == Some(Value::Unknown);
        let reason = |element| {
            let it = self.model.title(element, language);
            let text = say!(language, "Nothing is known of {it}.", "Van {it} is niets bekend.");
            Reason { text, elements: vec![self.model.element_name(element)], ..Reason::default() }
        };
        ElementId::all(&self.model).filter(is_unknown).take(5).map(reason).collect()
    }

    /// The shields and collars that are in use.
    pub(crate) fn reminders(&self, station: &Interlocking, language: Language) -> Vec<Reason> {
        let hung = (0..self.actions.len()).filter(|id| {
            let action = &self.actions[*id];
            action.permission == Permission::TakeOffReminder && station.holds(&action.needs)
        });
        hung.filter_map(|id| self.obstacle(id, language)).collect()
    }
}
