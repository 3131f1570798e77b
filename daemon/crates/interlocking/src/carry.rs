//! Carries a running state over to an edited model, unless that would upset a route.

use std::{collections::HashMap, sync::Arc, time::Duration};

use crate::{
    Actor, ElementId, ExprId, Facet, Guard, Interlocking, Kind, Language, Model, MoveId, Reason,
    Role, RuleId, Value, VarId, Why, interlocking::OFF, say,
};

impl Interlocking {
    /// This station's state under an edited model: values and running timers carry over by name,
    /// and no signal is cleared. An error says what has to be restored first.
    pub fn carried_to(
        &self,
        model: Arc<Model>,
        now: Duration,
        language: Language,
    ) -> Result<Self, Vec<Reason>> {
        let keys: HashMap<String, VarId> =
            VarId::all(&model).map(|var| (model.var_key(var), var)).collect();
        let twins = VarId::all(&self.model).map(|var| {
            let twin = keys.get(&self.model.var_key(var)).copied();
            twin.filter(|twin| model[*twin].domain.contains(self.value(var)))
        });
        let mut edit = Edit {
            twins: twins.collect(),
            old: self,
            new: Self::new(model, now),
            language,
            objections: Vec::new(),
        };
        edit.carry(now);
        edit.object_to_lost_state();
        edit.object_to_broken_locks();
        let held = edit.object_to_released_moves();
        edit.object_to_changes(&held);
        if edit.objections.is_empty() { Ok(edit.new) } else { Err(edit.objections) }
    }

    /// What shows that a route is set or a train is under way: signals that are off, worked
    /// apparatus that locks something, and lines in use. Points and bolts alone are no route.
    pub fn routes_in_use(&self, language: Language) -> Vec<Reason> {
        let model = &self.model;
        let is_worked = |id: ElementId| {
            model.var(id, Facet::Position).is_some_and(|var| self.value(var) != model[var].normal)
        };
        let holds_a_lock = |id: ElementId| {
            let mut rules = RuleId::all(model).filter(|rule| model[*rule].element == id);
            rules.any(|rule| model.lock_in_force(rule).is_some_and(|it| self.holds(&it)))
        };
        let in_use = ElementId::all(model).filter(|id| match (model[*id].kind, model[*id].role) {
            (Kind::Signal, _) => is_worked(*id) && self.is(*id, Value::Off),
            (Kind::Neighbour, _) => !self.is(*id, Value::Free),
            (_, Role::Points | Role::Bolt) => false,
            _ => is_worked(*id) && holds_a_lock(*id),
        });
        in_use.map(|id| self.as_it_is(id, language)).collect()
    }
}

struct Edit<'a> {
    old: &'a Interlocking,
    new: Interlocking,
    /// For each old variable, the new one that takes its value.
    twins: Vec<Option<VarId>>,
    language: Language,
    objections: Vec<Reason>,
}

impl Edit<'_> {
    fn pairs(&self) -> Vec<(VarId, VarId)> {
        let twins = VarId::all(&self.old.model).zip(&self.twins);
        twins.filter_map(|(var, twin)| Some((var, (*twin)?))).collect()
    }

    fn is_off_normal(&self, var: VarId) -> bool {
        self.old.value(var) != self.old.model[var].normal
    }

    fn carry(&mut self, now: Duration) {
        let (old, model) = (self.old, Arc::clone(&self.new.model));
        let mut was_off = vec![None; model.vars.len()];
        for (var, twin) in self.pairs() {
            // What was at rest takes the new normal, but what the field reported stands.
            let is_reported = old.model[var].facet == Facet::Detection
                && old.facet(old.model[var].element, Facet::Control) != Some(Value::Simulated);
            if self.is_off_normal(var) || is_reported {
                self.new.state.values[twin.index()] = old.value(var);
            }
            was_off[twin.index()] = Some(old.value(var)).filter(|stage| OFF.contains(stage));
        }
        for (index, timer) in model.timers.iter().enumerate() {
            let var = self.twins.iter().position(|twin| *twin == Some(timer.var)).map(VarId::new);
            let deadline = var.and_then(|var| old.deadline(var)).unwrap_or(now + timer.duration);
            let is_running = self.new.value(timer.var) == Value::Running;
            self.new.deadlines[index] = is_running.then_some(deadline);
        }

        // A signal that only the edit would clear must not be seen clear even by a relay.
        let mut trial = self.new.clone();
        trial.state.settle_all(&model);
        let newly_off = |station: &Interlocking, stage: VarId| {
            OFF.contains(&station.value(stage)) && was_off[stage.index()].is_none()
        };
        for signal in model.of_kind(Kind::Signal) {
            let stage = model.var(signal, Facet::Position);
            if let Some(stage) = stage.filter(|stage| newly_off(&trial, *stage)) {
                self.new.state.values[stage.index()] = Value::Replaced;
            }
        }
        self.new.state.settle_all(&model);
        let settled = self.new.clone();
        self.new.replace_signals(|stage| newly_off(&settled, stage));
        self.new.start_timers(now);
    }

    fn object(&mut self, element: String, text: String) {
        if !self.objections.iter().any(|objection| objection.text == text) {
            self.objections.push(Reason { text, elements: vec![element], ..Reason::default() });
        }
    }

    fn object_about_old(&mut self, element: ElementId, sentence: impl Fn(&str, &str) -> String) {
        let shown = self.old.shown_words(element, self.language);
        let text = sentence(&self.old.model.title(element, self.language), &shown);
        self.object(self.old.model.element_name(element), text);
    }

    /// Half a file is a valid edit too, so nothing that has been worked may drop out.
    fn object_to_lost_state(&mut self) {
        let (old, language) = (self.old, self.language);
        for var in old.off_normal() {
            let element = old.model[var].element;
            let is_derived = matches!(old.model[element].kind, Kind::Lamp | Kind::Bell)
                || matches!(old.model[var].facet, Facet::Detection | Facet::Motor | Facet::Travel);
            if self.twins[var.index()].is_none() && !is_derived {
                self.object_about_old(element, |it, state| {
                    say!(
                        language,
                        "The edit has no place for the state of {it}, which is {state}.",
                        "De wijziging laat de toestand van {it} ({state}) vervallen."
                    )
                });
            }
        }
    }

    fn object_to_broken_locks(&mut self) {
        let (model, language) = (Arc::clone(&self.new.model), self.language);
        for rule in RuleId::all(&model) {
            let Some(invariant) = model.invariant(rule) else { continue };
            // The field and the relays break a lock without any edit, so only what people set counts.
            let set_by_hand = invariant.vars().into_iter().all(|var| {
                model[var].facet != Facet::Detection && model.reaction_of(var).is_none()
            });
            let text = model.describe_rule(rule, language);
            if !self.new.holds(&invariant) && (set_by_hand || !self.was_broken(&text)) {
                let text = say!(
                    language,
                    "The apparatus now stands against this rule of the edit: {text}",
                    "De toestellen staan nu in strijd met deze regel uit de wijziging: {text}"
                );
                self.object(model.element_name(model[rule].element), text);
            }
        }
    }

    fn was_broken(&self, text: &str) -> bool {
        let model = &self.old.model;
        RuleId::all(model).any(|rule| {
            model.invariant(rule).is_some_and(|invariant| !self.old.holds(&invariant))
                && model.describe_rule(rule, self.language) == text
        })
    }

    /// Whatever is held now because something has been worked must stay held, by the same things.
    /// Gives the variables that are so held, or do the holding.
    fn object_to_released_moves(&mut self) -> Vec<VarId> {
        let (old, language) = (self.old, self.language);
        let new_moves: HashMap<String, MoveId> = MoveId::all(&self.new.model)
            .map(|id| (self.new.model.move_name(id).to_lowercase(), id))
            .collect();
        let mut involved = Vec::new();
        for id in MoveId::all(&old.model).filter(|id| old.model[*id].actor == Actor::Signalman) {
            let input = &old.model[id];
            let failing = || old.model.guards[id].iter().filter(|guard| !old.meets(guard.holds));
            if failing().any(|guard| guard.why == Why::Position) {
                continue;
            }
            for guard in failing() {
                let Some(rule) = self.holding_rule(id, guard) else { continue };
                involved.extend(
                    old.model
                        .vars_in(guard.holds)
                        .into_iter()
                        .chain(old.model[input.element].position),
                );
                let twin = new_moves.get(&old.model.move_name(id).to_lowercase());
                if !twin.is_some_and(|twin| self.still_holds(*twin, guard.holds)) {
                    let rule = old.model.describe_rule(rule, language);
                    let text = say!(
                        language,
                        "The edit would lift a lock that is in force: {rule}",
                        "De wijziging zou een werkende sluiting opheffen: {rule}"
                    );
                    self.object(old.model.element_name(input.element), text);
                }
            }
        }
        involved
    }

    /// The rule of a failing guard, if it holds something in place rather than only keeping a
    /// route from being started.
    fn holding_rule(&self, id: MoveId, guard: &Guard) -> Option<RuleId> {
        let Why::Rule(rule) = guard.why else { return None };
        let model = &self.old.model;
        let is_worked = |var: &VarId| {
            self.is_off_normal(*var) && !matches!(model[*var].facet, Facet::Detection)
        };
        let is_holding = match model.lock_in_force(rule) {
            Some(in_force) if self.old.holds(&in_force) => {
                in_force.vars().iter().chain(&model.vars_in(guard.holds)).any(is_worked)
            }
            _ => {
                let is_memory = |var: &VarId| {
                    let element = &model[model[*var].element];
                    matches!(element.kind, Kind::Relay | Kind::Timer | Kind::Neighbour)
                };
                model[model[id].element].position.iter().any(is_worked)
                    || model.vars_in(guard.holds).iter().filter(|var| is_memory(var)).any(is_worked)
            }
        };
        is_holding.then_some(rule)
    }

    fn still_holds(&self, id: MoveId, old_guard: ExprId) -> bool {
        let twins: Option<Vec<VarId>> =
            self.old.model.vars_in(old_guard).iter().map(|var| self.twins[var.index()]).collect();
        self.new.model.guards[id].iter().any(|guard| {
            let vars = self.new.model.vars_in(guard.holds);
            !self.new.meets(guard.holds)
                && twins.as_ref().is_some_and(|twins| twins.iter().all(|it| vars.contains(it)))
        })
    }

    /// Nothing that takes part in a route may move because of the edit.
    fn object_to_changes(&mut self, involved: &[VarId]) {
        let (old, language) = (self.old, self.language);
        let new_elements: HashMap<String, ElementId> = ElementId::all(&self.new.model)
            .map(|id| (self.new.model.element_name(id).to_lowercase(), id))
            .collect();
        for id in ElementId::all(&old.model) {
            let element = &old.model[id];
            let takes_part = match element.kind {
                Kind::Signal => old.facet(id, Facet::Position).is_some_and(|it| OFF.contains(&it)),
                Kind::Window | Kind::Catch | Kind::Relay | Kind::Timer => !involved.is_empty(),
                _ => element.position.is_some_and(|var| involved.contains(&var)),
            };
            if !takes_part {
                continue;
            }
            let twin = new_elements.get(&old.model.element_name(id).to_lowercase());
            let is_same = match twin {
                Some(twin) => {
                    old.command(id) == self.new.command(*twin)
                        && old.facet(id, Facet::Position) == self.new.facet(*twin, Facet::Position)
                        && self.is_worked_alike(id, *twin)
                }
                None => old.model.commands[id].is_empty(),
            };
            if !is_same {
                self.object_about_old(id, |it, state| {
                    say!(
                        language,
                        "The edit would change {it}, which is {state} while a route is set.",
                        "De wijziging zou {it} ({state}) veranderen terwijl er een rijweg ligt."
                    )
                });
            }
        }
    }

    /// Points that pass to another lever, or to none, are no longer held by the locks on the old.
    fn is_worked_alike(&self, old: ElementId, new: ElementId) -> bool {
        let twin = self.old.model[old].position.and_then(|var| self.twins[var.index()]);
        twin == self.new.model[new].position
    }
}
