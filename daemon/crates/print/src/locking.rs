//! The locking table: for each piece of apparatus what it works, locks and needs, and on whose word.

use indexmap::IndexMap;
use maud::{Markup, html};
use seinhuis_interlocking::{
    Condition, Demand, ElementId, Expr, ExprId, Facet, Kind, PostId, Provenance, Role, Rule,
    RuleId, Value, Verb, say,
};

use crate::{Sheet, wording::capitalised};

/// One line of the table.
struct Entry<'a> {
    text: String,
    provenance: &'a Provenance,
}

impl Sheet<'_> {
    pub(crate) fn locking(&self) -> Option<Markup> {
        let model = self.model;
        model.elements.first()?;
        let mut rules = vec![Vec::new(); model.elements.len()];
        RuleId::all(model).for_each(|id| rules[model[id].element.index()].push(id));
        let is_logic = |id: &ElementId| matches!(model[*id].kind, Kind::Relay | Kind::Timer);
        let of_post = |post| ElementId::all(model).filter(move |id| model[*id].post == post);
        let (logic, field): (Vec<_>, Vec<_>) = of_post(None).partition(is_logic);
        Some(html! {
            p.note {
                (self.pick(
                    "A lock works both ways: the apparatus cannot be moved until what it locks is so, and then holds it so. What it needs counts only at the moment of the move. What is marked inferred is a reconstruction.",
                    "Een sluiting werkt naar twee kanten: het toestel kan pas bediend worden als het genoemde zo staat, en legt dat dan vast. Wat het vereist, telt alleen op het ogenblik van de handeling. Wat als afgeleid is aangeduid, is een reconstructie.",
                ))
            }
            @for post in PostId::all(model) {
                @let title = match model[post].label.get(self.language) {
                    "" => format!("Post {}", model[post].name),
                    label => label.to_owned(),
                };
                (self.table(&title, &of_post(Some(post)).collect::<Vec<_>>(), &rules))
            }
            (self.table(self.pick("In the field and along the line", "Buiten en langs de baan"), &field, &rules))
            (self.table(self.pick("Relay logic", "Relaislogica"), &logic, &rules))
        })
    }

    fn table(&self, title: &str, elements: &[ElementId], rules: &[Vec<RuleId>]) -> Markup {
        html! {
            @if !elements.is_empty() {
                h3 { (title) }
                table {
                    colgroup { col.name; col.short; col; col.origin; }
                    thead { tr {
                        th { (self.pick("Apparatus", "Toestel")) }
                        th { (self.pick("Normal", "Normaal")) }
                        th { (self.pick("Working and locking", "Werking en sluiting")) }
                        th { (self.pick("Source", "Bron")) }
                    } }
                    @for id in elements { (self.rows(*id, &rules[id.index()])) }
                }
            }
        }
    }

    /// One row for each source that an element's lines have, its own first.
    fn rows(&self, id: ElementId, rules: &[RuleId]) -> Markup {
        let element = &self.model[id];
        let mut rows = vec![(&element.provenance, self.workings(id))];
        for Entry { text, provenance } in self.rule_entries(element.post, rules) {
            match rows.iter_mut().find(|(each, _)| *each == provenance) {
                Some((_, lines)) if lines.contains(&text) => {}
                Some((_, lines)) => lines.push(text),
                None => rows.push((provenance, vec![text])),
            }
        }
        if matches!(&rows[..], [(origin, lines), _, ..] if lines.is_empty() && **origin == Provenance::default())
        {
            rows.remove(0);
        }
        let normal: Vec<&str> = self.normal.shown(id).map(|it| it.word(self.language)).collect();
        html! {
            tbody {
                @for (index, (provenance, lines)) in rows.iter().enumerate() {
                    tr {
                        @if index == 0 {
                            th rowspan=(rows.len()) {
                                (capitalised(&self.name_from(element.post, id)))
                                span.plate { (element.label.get(self.language)) }
                            }
                            td rowspan=(rows.len()) { (normal.join(", ")) }
                        }
                        td { @for line in lines { div { (line) } } }
                        td.source { (self.origin(provenance)) }
                    }
                }
            }
        }
    }

    fn origin(&self, provenance: &Provenance) -> Markup {
        html! {
            @if let Some(source) = &provenance.source { div { (source) } }
            @if let Some(inferred) = &provenance.inferred {
                div.inferred { (self.pick("Inferred: ", "Afgeleid: ")) (inferred) }
            }
        }
    }

    /// What no lock sees to.
    pub(crate) fn reliances(&self) -> Option<Markup> {
        let reliances = &self.model.plan.reliances;
        reliances.first()?;
        Some(html! {
            table {
                colgroup { col; col.origin; }
                @for it in reliances {
                    tbody { tr { td { (it.text.get(self.language)) } td.source { (self.origin(&it.provenance)) } } }
                }
            }
        })
    }

    /// Rules that differ only in what they ask are said in one breath.
    fn rule_entries(&self, home: Option<PostId>, rules: &[RuleId]) -> Vec<Entry<'_>> {
        let is_alike = |a: &RuleId, b: &RuleId| {
            let (a, b) = (&self.model[*a], &self.model[*b]);
            let is_same_demand = match (&a.demand, &b.demand) {
                (Demand::Locks(a, _), Demand::Locks(b, _)) => a == b,
                (Demand::LocksEitherWay(a, _), Demand::LocksEitherWay(b, _)) => a == b,
                (Demand::Needs(a, _), Demand::Needs(b, _)) => a == b,
                _ => false,
            };
            is_same_demand
                && (&a.when, &a.because, &a.provenance) == (&b.when, &b.because, &b.provenance)
        };
        let entry = |run: &[RuleId]| {
            let run: Vec<&Rule> = run.iter().map(|id| &self.model[*id]).collect();
            Entry { text: self.rule_text(home, &run), provenance: &run[0].provenance }
        };
        rules.chunk_by(is_alike).map(entry).collect()
    }

    fn rule_text(&self, home: Option<PostId>, run: &[&Rule]) -> String {
        let (rule, language) = (run[0], self.language);
        let (mut conditions, mut held) = (Vec::new(), Vec::new());
        for each in run {
            match &each.demand {
                Demand::Locks(_, Condition::All(parts))
                | Demand::Needs(_, Condition::All(parts)) => {
                    conditions.extend(parts.iter().cloned());
                }
                Demand::Locks(_, it) | Demand::Needs(_, it) => conditions.push(it.clone()),
                Demand::LocksEitherWay(_, it) => held.push(*it),
                Demand::BuiltIn => {}
            }
        }
        let what = match &conditions[..] {
            [] if !held.is_empty() => self.names_from(home, &held, self.pick("and", "en")),
            [only] => self.condition(home, only),
            _ => self.condition(home, &Condition::All(conditions)),
        };
        let because = rule.because.as_ref().map_or("", |it| it.get(language));
        let mut text = match rule.demand {
            Demand::Locks(state, _) => {
                let state = state.word(language);
                say!(language, "{state}, it locks {what}", "{state} legt vast: {what}")
            }
            Demand::LocksEitherWay(state, _) => {
                let state = state.word(language);
                say!(
                    language,
                    "{state}, it locks {what} either way",
                    "{state} legt in beide standen vast: {what}"
                )
            }
            Demand::Needs(verb, _) => {
                // In Dutch the infinitive, where there is one, is the third spelling.
                let dutch = verb.spellings().get(2).unwrap_or(&verb.spellings()[1]);
                let go = if matches!(verb, Verb::Left | Verb::Right) { "go " } else { "" };
                say!(language, "To {go}{verb}, it needs {what}", "{dutch} vereist: {what}")
            }
            Demand::BuiltIn => return because.to_owned(),
        };
        if rule.when != Condition::ALWAYS {
            let when = self.condition(home, &rule.when);
            text += &say!(language, " — only when {when}", " — alleen bij {when}");
        }
        format!("{}. {because}", capitalised(&text)).trim_end().to_owned()
    }

    /// What an element does, apart from locking.
    fn workings(&self, id: ElementId) -> Vec<String> {
        let (model, language) = (self.model, self.language);
        let element = &model[id];
        let mut lines = Vec::new();
        if !model.works[id].is_empty() {
            let mut works = model.works[id].to_vec();
            works.sort_unstable();
            works.dedup();
            let what = self.names_from(element.post, &works, self.pick("and", "en"));
            lines.push(say!(language, "Works {what}.", "Bedient {what}."));
        }
        let workers: Vec<ElementId> =
            ElementId::all(model).filter(|it| model.works[*it].contains(&id)).collect();
        if !workers.is_empty() {
            let by = self.names_from(element.post, &workers, self.pick("or", "of"));
            lines.push(say!(language, "Worked by {by}.", "Bediend met {by}."));
        }
        if workers.is_empty() {
            lines.extend(self.without_lever(id));
        }
        if let Role::Block(system) = element.role {
            lines.push(say!(language, "Block system {system:?}.", "Blokstelsel {system:?}."));
        }
        lines.extend(self.partners(id));
        lines.extend(self.causes(id));
        lines
    }

    /// How a signal, points or a derailer are worked that have no lever.
    fn without_lever(&self, id: ElementId) -> Option<String> {
        let (model, language) = (self.model, self.language);
        let reaction = model.reaction_of(model.var(id, Facet::Position)?);
        let is_worked = match (model[id].kind, reaction.and_then(|it| model.cases(it).next())) {
            (Kind::Points | Kind::Derailer, None) => {
                return Some(say!(language, "Worked by hand.", "Met de hand bediend."));
            }
            (Kind::Points | Kind::Derailer, Some((is_over, _))) => is_over,
            (Kind::Signal, Some((is_at_rest, Value::Idle))) => !is_at_rest,
            _ => return None,
        };
        let when = self.condition(None, &self.as_condition(&is_worked));
        Some(say!(language, "Worked when {when}.", "Bediend bij {when}."))
    }

    /// The windows and catches that a window frees, or takes along.
    fn partners(&self, id: ElementId) -> Vec<String> {
        let (model, home) = (self.model, self.model[id].post);
        let mut groups = IndexMap::<_, Vec<ElementId>>::new();
        for effect in model.move_of(id, Verb::Operate).iter().flat_map(|it| &model.effects[*it]) {
            let partner = &model[effect.var];
            if partner.element != id && partner.facet == Facet::Position {
                let group = groups.entry((effect.value, effect.when)).or_default();
                group.extend(Some(partner.element).filter(|it| !group.contains(it)));
            }
        }
        let line = |((value, when), partners): ((Value, ExprId), Vec<ElementId>)| {
            let what = self.names_from(home, &partners, self.pick("and", "en"));
            let does = match value {
                Value::Free => say!(self.language, "Frees {what}", "Ontblokt {what}"),
                _ => say!(self.language, "Takes {what} along", "Neemt {what} mee"),
            };
            let condition = self.condition(home, &self.as_condition(&model.expr(when)));
            match when == ExprId::TRUE {
                true => format!("{does}."),
                false => say!(self.language, "{does} when {condition}.", "{does} bij {condition}."),
            }
        };
        groups.into_iter().map(line).collect()
    }

    /// When a relay, timer, lamp, bell or catch changes by itself. The first line that applies wins.
    fn causes(&self, id: ElementId) -> Vec<String> {
        let (model, language) = (self.model, self.language);
        let element = &model[id];
        let is_told = matches!(
            element.kind,
            Kind::Relay | Kind::Lamp | Kind::Bell | Kind::Catch | Kind::Window | Kind::Timer
        );
        let var = model.var(id, Facet::Position).filter(|_| is_told);
        let Some(reaction) = var.and_then(|var| model.reaction_of(var)) else { return Vec::new() };
        if let Some(timer) = model.timers.iter().find(|timer| timer.var == reaction.var) {
            let own =
                |var, values| if var == timer.var { Expr::TRUE } else { Expr::Is(var, values) };
            let runs = model.cases(reaction).filter(|(_, value)| *value == Value::Running);
            let runs = Expr::any(runs.map(|(case, _)| case.map_atoms(&own)));
            let (when, seconds) =
                (self.condition(None, &self.as_condition(&runs)), timer.duration.as_secs_f64());
            return vec![say!(
                language,
                "Expires after {seconds} s of {when}.",
                "Verloopt na {seconds} s van {when}."
            )];
        }
        let line = |(case, value): (Expr, Value)| {
            let (state, when) =
                (value.word(language), self.condition(element.post, &self.as_condition(&case)));
            capitalised(&say!(language, "{state} when {when}.", "{state} bij {when}."))
        };
        model.cases(reaction).filter(|(case, _)| *case != Expr::TRUE).map(line).collect()
    }
}
