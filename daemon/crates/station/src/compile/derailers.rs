//! Derailers: on the rail or off it, by a lever, by a condition or by hand.

use seinhuis_input::text;
use seinhuis_interlocking::{ElementId, Expr, Facet, Value, Verb};

use super::Compiler;
use crate::file;

impl Compiler<'_> {
    pub(super) fn build_derailer(&mut self, id: ElementId, derailer: &file::Derailer) {
        let ends = self.normal_first(&derailer.normal, [Value::On, Value::Off]);
        let (wanted, own) = self.wanted(id, ends);
        let detection = self.add_detection(id, &[ends[0], ends[1], Value::Moving], Value::Unknown);
        self.add_end_states(id, detection, None, &wanted);
        let is_moving =
            !self.model.state(id, Value::Detected) & !Expr::is(detection, Value::Unknown);
        self.state(id, Value::Moving, is_moving);
        self.follow_at_once(id, detection);
        match (own, derailer.when.first()) {
            (Some(var), None) => {
                self.add_move_pair(var, [(Verb::On, Value::On), (Verb::Off, Value::Off)]);
            }
            (Some(_), Some(_)) => self.model[id].position = None,
            (None, Some(line)) => self.error(
                &line.span,
                text!(
                    "a lever works this derailer already",
                    "een handel bedient dit ontspoorblok al"
                ),
                text!("leave `when` out", "laat `when` weg"),
            ),
            (None, None) => {}
        }
    }

    pub(super) fn connect_derailer(&mut self, id: ElementId, derailer: &file::Derailer) {
        self.add_move_rules(id, Verb::On, Value::On, &derailer.on);
        self.add_move_rules(id, Verb::Off, Value::Off, &derailer.off);
        if let Some(var) = self.model.var(id, Facet::Position).filter(|_| !derailer.when.is_empty())
            && let [(normal, _), (other, _)] = self.model.commands[id][..]
        {
            let is_over = self.any_of(id, &derailer.when);
            self.react(var, vec![(is_over, other), (Expr::TRUE, normal)]);
        }
    }
}
