//! Conditions as briefly as a table needs them.

use indexmap::IndexMap;
use seinhuis_interlocking::{Condition, ElementId, Expr, Facet, PostId, Value, ValueSet, VarId};

use crate::Sheet;

pub(crate) fn capitalised(sentence: &str) -> String {
    let mut letters = sentence.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

impl Sheet<'_> {
    /// An element as seen from a post, which need not name itself.
    pub(crate) fn name_from(&self, home: Option<PostId>, id: ElementId) -> String {
        let element = &self.model[id];
        match element.post == home {
            true => format!("{} {}", element.kind.word(self.language), element.name),
            false => self.model.title(id, self.language),
        }
    }

    /// Several elements, with each post and kind named once: "lever 7, 10 and 5".
    pub(crate) fn names_from(
        &self,
        home: Option<PostId>,
        elements: &[ElementId],
        word: &str,
    ) -> String {
        let mut names = Vec::new();
        for run in elements.chunk_by(|a, b| self.sort_of(*a) == self.sort_of(*b)) {
            names.push(self.name_from(home, run[0]));
            names.extend(run[1..].iter().map(|it| self.model[*it].name.clone()));
        }
        match names.split_last() {
            Some((last, rest)) if !rest.is_empty() => format!("{} {word} {last}", rest.join(", ")),
            _ => names.concat(),
        }
    }

    fn sort_of(&self, id: ElementId) -> impl std::hash::Hash + Eq + use<> {
        (self.model[id].post, self.model[id].kind)
    }

    pub(crate) fn condition(&self, home: Option<PostId>, condition: &Condition) -> String {
        let (parts, word, between) = match condition {
            Condition::Is(id, state) => {
                return format!("{} {}", self.name_from(home, *id), state.word(self.language));
            }
            Condition::Not(inner) => {
                return format!("{} {}", self.pick("not", "niet"), self.nested(home, inner));
            }
            Condition::All(parts) | Condition::Any(parts) if parts.is_empty() => {
                return condition.describe(self.model, self.language);
            }
            Condition::All(parts) => (parts, self.pick("and", "en"), self.pick(", and ", ", en ")),
            Condition::Any(parts) => (parts, self.pick("or", "of"), self.pick(", or ", ", of ")),
        };
        let mut alike = IndexMap::<_, Vec<ElementId>>::new();
        let mut others = Vec::new();
        for part in parts {
            match part {
                Condition::Is(id, state) => {
                    let elements = alike.entry((self.sort_of(*id), *state)).or_default();
                    elements.extend(Some(*id).filter(|id| !elements.contains(id)));
                }
                _ => others.push(self.nested(home, part)),
            }
        }
        let alike = alike.iter().map(|((_, state), elements)| {
            format!("{} {}", self.names_from(home, elements, word), state.word(self.language))
        });
        alike.chain(others).collect::<Vec<_>>().join(between)
    }

    fn nested(&self, home: Option<PostId>, condition: &Condition) -> String {
        match condition {
            Condition::All(parts) | Condition::Any(parts) if parts.len() > 1 => {
                format!("({})", self.condition(home, condition))
            }
            _ => self.condition(home, condition),
        }
    }

    /// Relay logic is kept only as expressions over variables. This reads one back as states.
    pub(crate) fn as_condition(&self, expr: &Expr) -> Condition {
        let all = |parts: &[Expr]| parts.iter().map(|it| self.as_condition(it)).collect();
        match expr {
            Expr::Const(true) => Condition::ALWAYS,
            Expr::Const(false) => Condition::Any(Vec::new()),
            Expr::Is(var, values) => self.atom(*var, *values),
            Expr::All(parts) => Condition::All(all(parts)),
            Expr::Any(parts) => Condition::Any(all(parts)),
            Expr::When(parts) => Condition::Any(all(&[!parts[0].clone(), parts[1].clone()])),
        }
    }

    fn atom(&self, var: VarId, values: ValueSet) -> Condition {
        let about = &self.model[var];
        let values = values & about.domain;
        let named = |wanted: ValueSet| {
            let is_it = |holds| matches!(self.model.expr(holds), Expr::Is(it, set) if it == var && set & about.domain == wanted);
            let state = self.model.states[about.element].iter().find(|state| is_it(state.holds));
            state.map(|state| Condition::Is(about.element, state.value))
        };
        let opposite = || named(!values & about.domain).map(|it| Condition::Not(Box::new(it)));
        named(values).or_else(opposite).unwrap_or_else(|| {
            let mut others = (!values & about.domain).iter();
            if let (Some(other), None, Facet::Detection) =
                (others.next(), others.next(), about.facet)
            {
                return Condition::Not(Box::new(Condition::Is(about.element, other)));
            }
            let shown =
                values.iter().filter(|it| about.facet != Facet::Event || *it != Value::Idle);
            let mut states: Vec<Condition> =
                shown.map(|it| Condition::Is(about.element, it)).collect();
            if states.len() == 1 { states.remove(0) } else { Condition::Any(states) }
        })
    }
}
