//! Relays, timers and notices.

use seinhuis_input::text;
use seinhuis_interlocking::{ElementId, Expr, Facet, Notice, Value};

use super::Compiler;
use crate::{
    file::{self, Described, StationFile, Wording},
    phrase::Moment,
};

impl Compiler<'_> {
    pub(super) fn build_relay(&mut self, id: ElementId, relay: &file::Relay) {
        self.position(id, &[Value::Off, Value::On], &relay.normal);
    }

    pub(super) fn connect_relay(&mut self, id: ElementId, relay: &file::Relay) {
        let has_memory = !relay.set.is_empty() || !relay.reset.is_empty();
        let is_whole = if has_memory {
            relay.when.is_empty() && !relay.set.is_empty() && !relay.reset.is_empty()
        } else {
            !relay.when.is_empty()
        };
        if !is_whole {
            self.error(
                &self.span(id),
                text!(
                    "a relay needs either `when`, or both `set` and `reset`",
                    "een relais heeft `when` nodig, of zowel `set` als `reset`"
                ),
                None,
            );
        }
        let follows = self.any_of(id, &relay.when);
        let (reset, set) = (self.any_of(id, &relay.reset), self.any_of(id, &relay.set));
        let cases = if has_memory {
            vec![(reset, Value::Off), (set, Value::On)]
        } else {
            vec![(follows, Value::On), (Expr::TRUE, Value::Off)]
        };
        self.react(self.main_var(id), cases);
        self.add_locks(id, Value::On, &relay.locks);
    }

    pub(super) fn build_timer(&mut self, id: ElementId) {
        let var = self.var(id, Facet::Position, &Self::TIMER_VALUES);
        self.state(id, Value::Idle, Expr::is(var, Value::Idle));
        self.state(id, Value::Running, Expr::is(var, Value::Running));
        self.state(id, Value::Expired, Self::expired(var));
    }

    pub(super) fn connect_timer(&mut self, id: ElementId, timer: &file::Timer) {
        let runs = self.any_of(id, &timer.when);
        match &timer.after {
            Some(after) if !timer.when.is_empty() => self.time(self.main_var(id), runs, after),
            _ => self.error(
                &self.span(id),
                text!(
                    "a timer needs `when` and `after`",
                    "een tijdrelais heeft `when` en `after` nodig"
                ),
                text!("write `after = \"120s\"`", "schrijf `after = \"120s\"`"),
            ),
        }
    }

    pub(super) fn add_notices(&mut self, file: &StationFile) {
        for (name, notice) in &file.notice {
            if notice.when.is_empty() || notice.label.is_none() {
                self.error(
                    &name.span,
                    text!(
                        "a notice needs `when` and `label`",
                        "een `notice` heeft `when` en `label` nodig"
                    ),
                    None,
                );
            }
            let mut conditions = Vec::new();
            for line in notice.when.iter() {
                let condition = self.read_alone(line, |it| it.condition(Moment::AtRest));
                conditions.extend(condition.map(|it| it.expr(&self.model)));
            }
            let provenance = self.citations.provenance(&notice.description());
            self.model.notices.push(Notice {
                when: Expr::any(conditions),
                text: Wording::text(notice.label.as_ref()),
                provenance,
            });
        }
    }
}
