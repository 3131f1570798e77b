//! Says why a move is held or a state does not hold, and what can be done about it.

mod notices;
mod rules;
mod sentences;

use std::time::Duration;

use crate::{
    Actor, ElementId, Expr, Facet, Guard, Interlocking, Kind, Language, MoveId, Provenance, Value,
    ValueSet, VarId, Why, say, text::capitalised,
};

/// One cause, and what lies behind it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Reason {
    /// A sentence for people.
    pub text: String,
    /// The elements that it is about, in their standard words.
    pub elements: Vec<String>,
    /// Where the rule comes from.
    pub provenance: Provenance,
    /// The move that takes this cause away, as a drill line.
    pub remedy: Option<String>,
    /// Whether that move would be accepted now.
    pub remedy_is_free: bool,
    /// What has to happen first.
    pub behind: Vec<Reason>,
}

impl Reason {
    fn saying(text: String) -> Self {
        Self { text, ..Self::default() }
    }
}

/// How many steps an explanation follows. Deeper than this, a reader has lost the thread.
const MAX_DEPTH: usize = 5;

impl Interlocking {
    /// Every cause that holds a move. Empty if it is free.
    pub fn why_held(&self, id: MoveId, now: Duration, language: Language) -> Vec<Reason> {
        let mut explainer = Explainer::new(self, now, language);
        explainer.followed_moves.push(id);
        explainer.causes(id, 0)
    }

    /// Why an element is not in a named state. `None` if it is.
    pub fn why_not(
        &self,
        element: ElementId,
        state: Value,
        now: Duration,
        language: Language,
    ) -> Option<Reason> {
        if self.is(element, state) {
            return None;
        }
        let it = self.model.title(element, language);
        let (shown, wanted) = (self.shown_words(element, language), state.word(language));
        let text = say!(
            language,
            "{it} is not {wanted}: it is {shown}.",
            "{it} is niet {wanted}, maar {shown}."
        );
        let mut behind =
            Explainer::new(self, now, language).wishes(&self.model.state(element, state), 0);
        let name = self.model.element_name(element);
        // "It must be clear" adds nothing to "it is not clear".
        if let [only] = &mut behind[..]
            && only.remedy.is_none()
            && only.elements == [name.as_str()]
        {
            behind = std::mem::take(&mut only.behind);
        }
        Some(Reason { elements: vec![name], behind, ..Reason::saying(capitalised(&text)) })
    }

    /// What is not as at the start.
    pub fn why_not_normal(&self, language: Language) -> Vec<Reason> {
        let mut elements: Vec<ElementId> =
            self.off_normal().map(|it| self.model[it].element).collect();
        elements.sort_unstable();
        elements.dedup();
        elements.into_iter().map(|element| self.as_it_is(element, language)).collect()
    }

    pub(crate) fn as_it_is(&self, element: ElementId, language: Language) -> Reason {
        let (it, shown) =
            (self.model.title(element, language), self.shown_words(element, language));
        let text = capitalised(&format!("{it} is {shown}."));
        Reason { elements: vec![self.model.element_name(element)], ..Reason::saying(text) }
    }

    pub(crate) fn shown_words(&self, element: ElementId, language: Language) -> String {
        self.shown(element).map(|state| state.word(language)).collect::<Vec<_>>().join(", ")
    }
}

struct Explainer<'a> {
    station: &'a Interlocking,
    now: Duration,
    language: Language,
    /// Each move and wish is followed once, which keeps the answer short and ends every loop.
    followed_moves: Vec<MoveId>,
    followed_vars: Vec<VarId>,
}

impl<'a> Explainer<'a> {
    fn new(station: &'a Interlocking, now: Duration, language: Language) -> Self {
        Self { station, now, language, followed_moves: Vec::new(), followed_vars: Vec::new() }
    }

    fn causes(&mut self, id: MoveId, depth: usize) -> Vec<Reason> {
        let station = self.station;
        let guards = station.model.guards[id].iter();
        let mut failing: Vec<&Guard> = guards.filter(|it| !station.meets(it.holds)).collect();
        // What would lock a lever that is over already is beside the point.
        if failing.iter().any(|guard| guard.why == Why::Position) {
            failing.retain(|guard| guard.why == Why::Position);
        }
        let mut causes: Vec<Reason> = Vec::new();
        for guard in failing {
            let cause = self.cause(id, guard, depth);
            if !causes.iter().any(|earlier| earlier.text == cause.text) {
                causes.push(cause);
            }
        }
        causes
    }

    fn cause(&mut self, id: MoveId, guard: &Guard, depth: usize) -> Reason {
        let model = &self.station.model;
        let behind = match guard.why {
            Why::Control => Vec::new(),
            Why::Position if self.is_done_already(id) => Vec::new(),
            _ => self.wishes(&model.expr(guard.holds), depth),
        };
        let mut elements = Vec::new();
        for var in model.vars_in(guard.holds) {
            let name = model.element_name(model[var].element);
            if !elements.contains(&name) {
                elements.push(name);
            }
        }
        let provenance = match guard.why {
            Why::Rule(rule) => model[rule].provenance.clone(),
            Why::Seal => model[model[id].element].provenance.clone(),
            _ => Provenance::default(),
        };
        Reason { elements, provenance, behind, ..Reason::saying(self.guard_sentence(id, guard)) }
    }

    fn is_done_already(&self, id: MoveId) -> bool {
        let input = &self.station.model[id];
        let main_effect = self.station.model.effects[id].first();
        main_effect.is_some_and(|effect| self.station.value(effect.var) == effect.value)
            && self.station.model[input.element].kind != Kind::Window
    }

    /// What has to change for `wanted` to hold.
    fn wishes(&mut self, wanted: &Expr, depth: usize) -> Vec<Reason> {
        if self.station.holds(wanted) {
            return Vec::new();
        }
        match wanted {
            Expr::Const(_) => Vec::new(),
            Expr::Is(var, values) if self.awaits_command(*var, *values) => Vec::new(),
            Expr::Is(var, values) => vec![self.wish(*var, *values, depth)],
            Expr::When(parts) => self.wishes(&parts[1], depth),
            Expr::All(parts) => {
                let mut all: Vec<Reason> = Vec::new();
                for wish in parts.iter().flat_map(|part| self.wishes(part, depth)) {
                    if !all.iter().any(|earlier| earlier.text == wish.text) {
                        all.push(wish);
                    }
                }
                all
            }
            Expr::Any(parts) => {
                let ways = parts.iter().map(|part| self.wishes(part, depth)).collect();
                self.one_of(ways)
            }
        }
    }

    /// Points that have not been thrown yet need not be told to be detected too.
    fn awaits_command(&self, var: VarId, values: ValueSet) -> bool {
        let (station, about) = (self.station, &self.station.model[var]);
        about.facet == Facet::Detection
            && station.is(about.element, Value::Detected)
            && station.command(about.element).is_some_and(|it| !values.contains(it))
            && (values & about.domain).iter().count() == 1
    }

    fn one_of(&self, mut ways: Vec<Vec<Reason>>) -> Vec<Reason> {
        ways.retain(|way| !way.is_empty());
        if ways.len() <= 1 {
            return ways.pop().unwrap_or_default();
        }
        let group = |english, dutch, behind| Reason {
            behind,
            ..Reason::saying(self.language.pick::<&str>(english, dutch).to_owned())
        };
        let as_one = |mut way: Vec<Reason>| match way.len() {
            1 => way.remove(0),
            _ => group("All of these:", "Dit alles:", way),
        };
        vec![group("One of these:", "Een van deze:", ways.into_iter().map(as_one).collect())]
    }

    fn wish(&mut self, var: VarId, values: ValueSet, depth: usize) -> Reason {
        let station = self.station;
        let model = &station.model;
        let (element, values) = (model[var].element, values & model[var].domain);
        let movers = self.movers(var, values);
        if let [only] = movers[..]
            && model[only].element == element
            && model[var].facet != Facet::Event
        {
            return self.remedy(only, depth);
        }
        let mut reason = Reason::saying(self.wish_sentence(var, values));
        reason.elements.push(model.element_name(element));
        let is_followed = depth < MAX_DEPTH && !self.followed_vars.contains(&var);
        if is_followed && model[var].facet != Facet::Event {
            self.followed_vars.push(var);
            let mut ways: Vec<_> =
                movers.iter().map(|id| vec![self.remedy(*id, depth + 1)]).collect();
            ways.push(self.wishes(&self.reaction_into(var, values), depth + 1));
            reason.behind = self.one_of(ways);
        }
        reason
    }

    /// The moves by which a person, a neighbour or a simulated train can set `var` so.
    fn movers(&self, var: VarId, values: ValueSet) -> Vec<MoveId> {
        let model = &self.station.model;
        let is_mover = |id: &MoveId| {
            let sets =
                model.effects[*id].iter().any(|it| it.var == var && values.contains(it.value));
            let is_possible = match model[*id].actor {
                Actor::Field | Actor::Clock => false,
                Actor::Train => self.station.is_free(*id),
                _ => true,
            };
            // A press ends with the button up again; a release only comes after holding it.
            sets && is_possible && !model.after[*id].iter().any(|undone| undone.var == var)
        };
        MoveId::all(model).filter(is_mover).collect()
    }

    /// When the reaction of `var` gives it one of these values.
    fn reaction_into(&self, var: VarId, values: ValueSet) -> Expr {
        let model = &self.station.model;
        let is_field = matches!(model[var].facet, Facet::Detection);
        let is_running = self.station.deadline(var).is_some();
        let Some(reaction) = model.reaction_of(var).filter(|_| !is_field && !is_running) else {
            return Expr::FALSE;
        };
        // A timer gets to its end by running.
        let is_timer = model.timers.iter().any(|timer| timer.var == var);
        let values = if is_timer && values.contains(Value::Expired) {
            Value::Running.into()
        } else {
            values
        };
        let mut unless = Vec::new();
        let mut ways = Vec::new();
        for (case, value) in model.cases(reaction) {
            if values.contains(value) {
                ways.push(Expr::all(unless.iter().chain([&case]).cloned()));
            } else {
                unless.push(!case);
            }
        }
        // Each way to clear a signal asks the same of the signalman.
        if model[model[var].element].kind == Kind::Signal {
            ways.truncate(1);
        }
        Expr::any(ways)
    }

    fn remedy(&mut self, id: MoveId, depth: usize) -> Reason {
        let model = &self.station.model;
        let is_followed = depth < MAX_DEPTH && !self.followed_moves.contains(&id);
        self.followed_moves.push(id);
        Reason {
            elements: vec![model.element_name(model[id].element)],
            remedy: Some(model.move_name(id)),
            remedy_is_free: self.station.is_free(id),
            behind: if is_followed { self.causes(id, depth + 1) } else { Vec::new() },
            ..Reason::saying(model.describe_move(id, self.language))
        }
    }
}
