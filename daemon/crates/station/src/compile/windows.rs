//! Block windows and catches.

use seinhuis_input::text;
use seinhuis_interlocking::{
    Actor, Condition, Effect, ElementId, Expr, Facet, Kind, Language, MoveId, Showing, Text, Value,
    VarId, Verb, Why,
};

use super::{Compiler, Table};
use crate::{
    file::{self, Colours, Line},
    phrase::{Moment, Phrase},
};

const COLOURS: &[Value] = &[Value::Red, Value::White, Value::Green, Value::Yellow];
const INDICATORS: &[Kind] = &[Kind::Window, Kind::Catch];

impl Compiler<'_> {
    /// What windows and catches share: free or blocked, and a colour for each.
    pub(super) fn build_indicator(
        &mut self,
        id: ElementId,
        normal: &Option<Line>,
        colours: &Colours,
    ) -> VarId {
        let var = self.position(id, &[Value::Blocked, Value::Free], normal);
        let (free, blocked) =
            (self.choice(&colours.free, COLOURS), self.choice(&colours.blocked, COLOURS));
        let other_than =
            |colour| if colour == Some(Value::Red) { Value::White } else { Value::Red };
        let blocked = blocked.unwrap_or(other_than(free));
        let free = free.unwrap_or(other_than(Some(blocked)));
        if free == blocked {
            self.state(id, free, Expr::TRUE);
        } else {
            self.state(id, free, Expr::is(var, Value::Free));
            self.state(id, blocked, Expr::is(var, Value::Blocked));
        }
        var
    }

    pub(super) fn build_window(&mut self, id: ElementId, window: &file::Window) {
        let var = self.build_indicator(id, &window.normal, &window.colours);
        let operate =
            self.shift(Verb::Operate, Actor::Signalman, var, &[Value::Free], Value::Blocked);
        let event = self.var(id, Facet::Event, &[Value::Idle, Value::Operated]);
        self.named_state(id, Value::Operated, Expr::is(event, Value::Operated), Showing::Momentary);
        self.model.effects.push(operate, Effect::set(event, Value::Operated));
        self.model.after.push(operate, Effect::set(event, Value::Idle));
        self.model[id].position = Some(var);
        self.add_reminders(id);
    }

    pub(super) fn operation(&self, window: ElementId) -> MoveId {
        self.model.move_of(window, Verb::Operate).expect("every window has this move")
    }

    /// Reads `ELEMENT [when CONDITION]`.
    pub(super) fn partner(
        &mut self,
        id: ElementId,
        line: &Line,
        kinds: &[Kind],
    ) -> Option<(ElementId, Condition)> {
        self.read(id, line, |it: &mut Phrase<'_, '_>| {
            Ok((it.element_of(kinds)?, it.proviso(Moment::AtRest)?))
        })
    }

    /// As [`Self::partner`], for a partner that must be another than `id` itself.
    fn other_indicator(&mut self, id: ElementId, line: &Line) -> Option<(ElementId, Expr)> {
        let (partner, when) = self.partner(id, line, INDICATORS)?;
        if partner == id {
            self.error(
                &line.span,
                text!(
                    "a window cannot be its own partner",
                    "een venster kan niet met zichzelf gekoppeld zijn"
                ),
                None,
            );
            return None;
        }
        Some((partner, when.expr(&self.model)))
    }

    pub(super) fn connect_window(&mut self, id: ElementId, window: &file::Window) {
        self.add_locks(id, Value::Blocked, &window.locks);
        self.add_needs(id, &[Verb::Operate], &window.needs);
        for line in window.frees.iter() {
            if let Some((partner, when)) = self.other_indicator(id, line) {
                self.also_set(self.operation(id), partner, Value::Free, when);
            }
        }
        if window.alone == Some(false) {
            self.forbid_alone(id, id);
        }
        let freed = self.any_of(id, &window.freed_by);
        self.react(self.main_var(id), vec![(freed, Value::Free)]);
    }

    pub(super) fn forbid_alone(&mut self, owner: ElementId, window: ElementId) {
        let because =
            self.sentence(window, "{} has no button of its own.", "{} heeft geen eigen knop.");
        self.built_in(owner, self.operation(window), Expr::FALSE, because);
    }

    pub(super) fn connect_catch(&mut self, id: ElementId, catch: &file::Catch) {
        self.add_locks(id, Value::Blocked, &catch.locks);
        let (blocked, freed) =
            (self.any_of(id, &catch.blocked_by), self.any_of(id, &catch.freed_by));
        self.react(self.main_var(id), vec![(blocked, Value::Blocked), (freed, Value::Free)]);
    }

    /// A window that goes along does what it would do alone, but takes no others along in turn.
    pub(super) fn couple_all_windows(&mut self) {
        let alone = self.model.effects.clone();
        for id in self.model.of_kind(Kind::Window).collect::<Vec<_>>() {
            let Table::Window(window) = self.tables[id.index()] else { continue };
            for line in window.with.iter() {
                let Some((partner, when)) = self.other_indicator(id, line) else { continue };
                let operate = self.operation(id);
                self.take_along(id, id, partner, &when);
                let own =
                    self.model.move_of(partner, Verb::Operate).map_or(&[][..], |it| &alone[it]);
                for effect in own.iter().filter(|effect| effect.value == Value::Free) {
                    let when = when.clone() & self.model.expr(effect.when);
                    self.effect(operate, effect.var, effect.value, &when);
                }
            }
        }
    }

    /// Lets the button of `window` block `partner` too, which must be free for that.
    pub(super) fn take_along(
        &mut self,
        owner: ElementId,
        window: ElementId,
        partner: ElementId,
        when: &Expr,
    ) {
        let operate = self.operation(window);
        let because = text!(
            "{window} is worked together with {partner}.",
            "{window} wordt samen met {partner} bediend.",
            window = self.title(window),
            partner = self.title(partner)
        );
        let is_free = self.model.state(partner, Value::Free);
        self.built_in(owner, operate, Expr::when(when.clone(), is_free), because);
        self.also_set(operate, partner, Value::Blocked, when.clone());
        for reminder in [Facet::Shield, Facet::Collar]
            .map(|facet| self.model.var(partner, facet))
            .into_iter()
            .flatten()
        {
            self.guard(
                operate,
                Expr::when(when.clone(), Expr::is(reminder, Value::Free)),
                Why::Reminder,
            );
        }
        if let Some(event) = self.model.var(partner, Facet::Event) {
            self.effect(operate, event, Value::Operated, when);
            self.model.after.push(operate, Effect::set(event, Value::Idle));
        }
    }

    pub(super) fn also_set(&mut self, id: MoveId, indicator: ElementId, value: Value, when: Expr) {
        self.effect(id, self.main_var(indicator), value, &when);
    }

    /// A sentence in both languages, with the element in place of `{}`.
    pub(super) fn sentence(&self, id: ElementId, english: &str, dutch: &str) -> Text {
        let name = |language| match self.model[id].kind {
            Kind::Neighbour => self.model[id].name.clone(),
            _ => self.model.title(id, language),
        };
        Text::new(
            english.replace("{}", &name(Language::English)),
            dutch.replace("{}", &name(Language::Dutch)),
        )
    }
}
