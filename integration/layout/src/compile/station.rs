//! The bindings of one station, held against its description.

use std::{collections::BTreeSet, sync::Arc};

use indexmap::IndexMap;
use seinhuis_input::{Fault, Severity, text};
use seinhuis_interlocking::Kind;
use seinhuis_proto::v1;

use super::{
    context::{BindingContext, Coupling, coupling},
    names, overrun,
    wiring::Wiring,
};
use crate::{
    driver::LinkKey,
    file::{Binding, Line},
    parts::{ElementPlan, FieldPlan, Routes},
    polarity::{Polarities, Polarity},
};

/// What a layout file binds of one station.
#[derive(Default)]
pub(crate) struct StationPlan {
    pub(crate) name: String,
    pub(crate) description: Arc<v1::Station>,
    pub(crate) elements: Vec<Arc<ElementPlan>>,
    /// What the file binds in the field, as it is written there, and the station lacks.
    pub(crate) missing: Vec<String>,
    pub(crate) links: BTreeSet<LinkKey>,
    pub(crate) routes: Routes,
    pub(crate) mismatches: Vec<Mismatch>,
    pub(crate) polarities: Vec<(String, Polarity)>,
}

/// A binding that does not fit the station.
pub(crate) struct Mismatch {
    pub(crate) fault: Fault,
    /// It is of something in the field, so no signal can be trusted.
    pub(crate) stops_signals: bool,
    /// Only an edit of the station can have made it so, or a slip in a name.
    pub(crate) is_about_station: bool,
}

impl StationPlan {
    /// The names of all that it takes out of the simulation.
    pub(crate) fn field_elements(&self) -> Vec<String> {
        let in_field = self.elements.iter().filter(|it| it.field.is_some());
        in_field.map(|it| it.element.clone()).chain(self.missing.iter().cloned()).collect()
    }

    /// Whether it has to see the whole station, and not just its own commands.
    pub(crate) fn needs_watching(&self) -> bool {
        self.elements.iter().any(|it| !it.panel.is_empty() || it.overrun.is_some())
    }
}

pub(super) struct StationBinder<'a, 'w> {
    pub(super) context: &'a mut BindingContext<'w>,
    pub(super) polarities: &'a Polarities,
    pub(super) is_file_sound: bool,
    pub(super) plan: StationPlan,
}

impl StationBinder<'_, '_> {
    pub(super) fn bind(mut self, bindings: &IndexMap<Line, Binding>) -> StationPlan {
        let description = Arc::clone(&self.plan.description);
        self.plan.routes = Routes::read(&description);
        let mut elements: Vec<(ElementPlan, &Binding)> = Vec::new();
        for (key, binding) in bindings {
            let first_fault = self.context.faults.len();
            let is_real = binding.is_for_field()
                && key
                    .split_whitespace()
                    .rev()
                    .nth(1)
                    .and_then(Kind::parse)
                    .is_some_and(Kind::is_in_field);
            let Some(element) = self.context.check(names::element(&description, key)) else {
                self.plan.missing.extend(is_real.then(|| key.value.clone()));
                self.note_mismatch(first_fault, is_real, true);
                continue;
            };
            let name = &element.element;
            if elements.iter().any(|(it, _)| it.element == *name) {
                self.context.error(
                    &key.span,
                    text!("{name} is bound twice", "{name} is twee keer gekoppeld"),
                );
                self.note_mismatch(first_fault, is_real, false);
                continue;
            }
            let (bound, polarity) = self.bind_element(element, key, binding);
            elements.iter().for_each(|(other, _)| self.check_shared_motor([other, &bound], key));
            let fits = !self.note_mismatch(first_fault, is_real, false)
                && polarity
                    .is_none_or(|polarity| self.check_polarity(name, polarity, key, binding));
            match (fits, is_real) {
                (true, _) => elements.push((bound, binding)),
                (false, true) => elements.push((ElementPlan::unusable(name.clone()), binding)),
                (false, false) => {}
            }
        }
        self.add_overruns(&mut elements);
        self.plan.elements = elements.into_iter().map(|(element, _)| Arc::new(element)).collect();
        self.plan
    }

    fn bind_element(
        &mut self,
        element: &v1::Element,
        key: &Line,
        binding: &Binding,
    ) -> (ElementPlan, Option<Polarity>) {
        let mut wiring = Wiring {
            context: self.context,
            station_name: &self.plan.name,
            station: &self.plan.description,
            element,
            kind: Kind::parse(&element.kind),
            key,
            binding,
            links: &mut self.plan.links,
            inputs: Vec::new(),
            polarity: None,
        };
        wiring.check_keys(self.is_file_sound);
        let (field, panel) = (wiring.field(), wiring.panel());
        let element = element.element.clone();
        (
            ElementPlan { element, field, panel, overrun: None, inputs: wiring.inputs },
            wiring.polarity,
        )
    }

    /// True if there is an error among the faults from this one on.
    fn note_mismatch(
        &mut self,
        first_fault: usize,
        stops_signals: bool,
        is_about_station: bool,
    ) -> bool {
        let error =
            self.context.faults[first_fault..].iter().find(|it| it.severity == Severity::Error);
        self.plan.mismatches.extend(error.map(|fault| Mismatch {
            fault: fault.clone(),
            stops_signals,
            is_about_station,
        }));
        error.is_some()
    }

    fn check_shared_motor(&mut self, pair: [&ElementPlan; 2], key: &Line) {
        let [Some(one), Some(other)] = pair.map(ElementPlan::mover) else { return };
        let (Some([normal, over]), Some([first, second])) = (&one.tasks, &other.tasks) else {
            return;
        };
        let coupling = coupling(&self.plan.description, pair.map(|it| it.element.as_str()));
        let agree = (normal.is_like(first) && over.is_like(second))
            || (coupling == Some(Coupling::Relays)
                && normal.is_like(second)
                && over.is_like(first));
        if one.shares_motor_with(other) && coupling.is_some() && !agree {
            let name = &pair[0].element;
            let message = text!(
                "this moves together with {name}, but would set their shared address otherwise",
                "dit loopt samen met {name}, maar zou hun gedeelde adres anders stellen"
            );
            let help = text!(
                "give both the same `invert` and outputs",
                "geef beide dezelfde `invert` en uitgangen"
            );
            self.context.faults.push(Fault::error(key.span.clone(), message).help(help));
        }
    }

    /// False if the same output now stands for the other position, and the file does not say so.
    fn check_polarity(
        &mut self,
        name: &str,
        polarity: Polarity,
        key: &Line,
        binding: &Binding,
    ) -> bool {
        let present: Vec<&str> =
            self.plan.description.elements.iter().map(|it| it.element.as_str()).collect();
        let known = self.polarities.get(&self.plan.name, name, &polarity.output, &present);
        let Some(known) = known.filter(|known| binding.off.is_none() && polarity.reverses(known))
        else {
            self.plan.polarities.push((name.to_owned(), polarity));
            return true;
        };
        let (was, is) = (&known.off, &polarity.off);
        let message = text!(
            "{name} was wired with its output off for {was}, but its normal position is now {is}",
            "{name} was aangesloten met de uitgang uit voor {was}, maar de normale stand is nu {is}"
        );
        let help = text!(
            "add `off = \"{was}\"` to its binding if the wiring is the same, or else `off = \"{is}\"`",
            "zet `off = \"{was}\"` bij de koppeling als de bedrading gelijk is, en anders `off = \"{is}\"`"
        );
        let fault = Fault::warning(key.span.clone(), message).help(help);
        self.context.faults.push(fault.clone());
        self.plan.mismatches.push(Mismatch { fault, stops_signals: true, is_about_station: true });
        false
    }

    fn add_overruns(&mut self, elements: &mut [(ElementPlan, &Binding)]) {
        let sections =
            elements.iter().filter(|(it, _)| matches!(it.field, Some(FieldPlan::Section(_))));
        let sections: Vec<String> = sections.map(|(it, _)| it.element.clone()).collect();
        let is_sound =
            self.is_file_sound && !self.plan.mismatches.iter().any(|it| it.stops_signals);
        for (element, binding) in elements {
            let Some(flag) = binding.cut_power.as_ref().filter(|it| it.value) else { continue };
            let (first_fault, has_detector) =
                (self.context.faults.len(), |name: &str| sections.iter().any(|it| it == name));
            element.overrun = overrun::plan(
                &element.element,
                &self.plan.routes,
                has_detector,
                &flag.span,
                self.context,
            );
            // A section whose binding has a fault would only be reported a second time.
            self.context.faults.truncate(if is_sound { usize::MAX } else { first_fault });
            self.note_mismatch(first_fault, false, true);
        }
    }
}
