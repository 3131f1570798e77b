//! Buttons, lamps and bells.

use seinhuis_input::text;
use seinhuis_interlocking::{
    Actor, Effect, ElementId, Expr, Facet, Role, Showing, Value, Verb, Why,
};

use super::Compiler;
use crate::file::{self, Lines};

fn colours(lamp: &file::Lamp) -> impl Iterator<Item = (Value, &Lines)> {
    let colours = [Value::Red, Value::Yellow, Value::Green, Value::White];
    let lines = [&lamp.red, &lamp.yellow, &lamp.green, &lamp.white];
    colours.into_iter().zip(lines).filter(|(_, lines)| !lines.is_empty())
}

impl Compiler<'_> {
    pub(super) fn build_button(&mut self, id: ElementId, button: &file::Button) {
        let var = self.position(id, &[Value::Released, Value::Held], &button.normal);
        if button.switch {
            self.model[id].role = Role::Switch;
        } else {
            let press =
                self.shift(Verb::Press, Actor::Signalman, var, &[Value::Released], Value::Held);
            self.model.after.push(press, Effect::set(var, Value::Released));
            if let Some(normal) =
                button.normal.as_ref().filter(|_| self.model[var].normal == Value::Held)
            {
                self.error(
                    &normal.span,
                    text!(
                        "only a switch can start held",
                        "alleen een schakelaar kan ingedrukt beginnen"
                    ),
                    text!("add `switch = true`", "voeg `switch = true` toe"),
                );
            }
        }
        self.add_move_pair(var, [(Verb::Hold, Value::Held), (Verb::Release, Value::Released)]);
        if button.sealed {
            self.seal(id);
        }
        self.add_reminders(id);
    }

    /// One unsealing gives one use, so that the log shows every use.
    fn seal(&mut self, id: ElementId) {
        let seal = self.var(id, Facet::Seal, &[Value::Sealed, Value::Unsealed]);
        for each in self.moves_so_far(id) {
            let verb = self.model[each].verb;
            if verb != Verb::Release {
                self.guard(each, Expr::is(seal, Value::Unsealed), Why::Seal);
            }
            if verb != Verb::Hold {
                self.model.after.push(each, Effect::set(seal, Value::Sealed));
            }
        }
        for value in [Value::Sealed, Value::Unsealed] {
            self.state(id, value, Expr::is(seal, value));
        }
        self.shift(Verb::Unseal, Actor::Signalman, seal, &[Value::Sealed], Value::Unsealed);
        self.shift(Verb::Seal, Actor::Signalman, seal, &[Value::Unsealed], Value::Sealed);
    }

    pub(super) fn connect_button(&mut self, id: ElementId, button: &file::Button) {
        self.add_locks(id, Value::Held, &button.locks);
        self.add_needs(id, &[if button.switch { Verb::Hold } else { Verb::Press }], &button.needs);
    }

    pub(super) fn build_lamp(&mut self, id: ElementId, lamp: &file::Lamp) {
        let values: Vec<Value> =
            [Value::Dark].into_iter().chain(colours(lamp).map(|it| it.0)).collect();
        let var = self.position(id, &values, &None);
        self.named_state(id, Value::Lit, !Expr::is(var, Value::Dark), Showing::Summary);
    }

    pub(super) fn connect_lamp(&mut self, id: ElementId, lamp: &file::Lamp) {
        let mut cases: Vec<_> =
            colours(lamp).map(|(colour, lines)| (self.any_of(id, lines), colour)).collect();
        cases.push((Expr::TRUE, Value::Dark));
        self.react(self.main_var(id), cases);
    }

    pub(super) fn build_bell(&mut self, id: ElementId) {
        self.position(id, &[Value::Silent, Value::Ringing], &None);
    }

    pub(super) fn connect_bell(&mut self, id: ElementId, bell: &file::Bell) {
        let rings = self.any_of(id, &bell.when);
        self.react(self.main_var(id), vec![(rings, Value::Ringing), (Expr::TRUE, Value::Silent)]);
    }
}
