//! A neighbour that is another station. The daemon claims it for as long as the two ends work
//! together; in a drill nobody does, and it is a neighbour like any other.

use seinhuis_input::text;
use seinhuis_interlocking::{Actor, ElementId, Expr, Facet, Join, MoveId, Value, VarId, Verb, Why};

use super::{Compiler, Table};
use crate::resolve::check_name;

impl Compiler<'_> {
    pub(super) fn connect_join(&mut self, id: ElementId, table: Table<'_>) {
        let Table::Neighbour(neighbour) = table else { return };
        let Some(joins) = &neighbour.joins else { return };
        let written = joins.station.trim().to_lowercase();
        let station = written.strip_suffix(".toml").unwrap_or(&written).to_owned();
        if station.is_empty() {
            self.error(
                &joins.station.span,
                text!(
                    "`station` must be the name of the other station's file",
                    "`station` moet de naam van het bestand van het andere station zijn"
                ),
                None,
            );
        }
        check_name(&joins.neighbour, self.diagnostics);
        let join = Join {
            element: id,
            station,
            neighbour: joins.neighbour.value.clone(),
            span: joins.station.span.clone(),
        };
        let is_twin = |it: &Join| {
            it.station == join.station
                && it.neighbour.to_lowercase() == join.neighbour.to_lowercase()
        };
        if self.model.joins.iter().any(is_twin) {
            self.error(
                &joins.neighbour.span,
                text!(
                    "another neighbour joins that one already",
                    "een andere buurpost is daar al mee verbonden"
                ),
                None,
            );
        }
        self.model.joins.push(join);

        let control =
            self.var(id, Facet::Control, &[Value::Simulated, Value::Claimed, Value::Lost]);
        self.shift(
            Verb::Claim,
            Actor::Field,
            control,
            &[Value::Simulated, Value::Lost],
            Value::Claimed,
        );
        self.shift(
            Verb::Lose,
            Actor::Field,
            control,
            &[Value::Simulated, Value::Claimed],
            Value::Lost,
        );
        let reported = self.var(id, Facet::Reported, &[Value::Idle, Value::Waiting]);
        self.shift(Verb::Release, Actor::Field, reported, &[Value::Waiting], Value::Idle);
        self.guard_line(id, control, reported);
    }

    /// The line is given again only when the other end has seen the last train reported in.
    /// Otherwise it could not tell that from a line that was never used.
    fn guard_line(&mut self, id: ElementId, control: VarId, reported: VarId) {
        let is_in_order = !Expr::is(control, Value::Lost);
        for each in MoveId::all(&self.model) {
            let sets = |facet, value| {
                let var = self.model.var(id, facet);
                let mut effects = self.model.effects[each].iter();
                effects
                    .find(|it| Some(it.var) == var && it.value == value)
                    .map(|it| self.model.expr(it.when))
            };
            let gives = sets(Facet::Inbound, Value::Expecting).is_some();
            let (reports, sends) =
                (sets(Facet::Inbound, Value::Idle), sets(Facet::OneTime, Value::Used));
            if gives || sends.is_some() {
                self.guard(each, is_in_order.clone(), Why::Control);
            }
            if gives {
                self.guard(each, Expr::is(reported, Value::Idle), Why::Control);
            }
            if let Some(when) = reports {
                let when = when & !Expr::is(control, Value::Simulated);
                self.effect(each, reported, Value::Waiting, &when);
            }
        }
    }
}
