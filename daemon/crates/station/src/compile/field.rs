//! Points, sections, crossings and bridges: commanded and detected apart, and simulated until a
//! field client claims them.

use seinhuis_input::text;
use seinhuis_interlocking::{
    Actor, Effect, ElementId, Expr, Facet, Kind, Showing, Value, VarId, Verb, Why,
};

use super::Compiler;
use crate::file::{self, Line};

const SIDES: [Value; 2] = [Value::Left, Value::Right];

impl Compiler<'_> {
    /// Adds detection, and the moves by which a field client claims, reports and is lost.
    /// `detectable` starts with what is detected at first.
    pub(super) fn add_detection(
        &mut self,
        id: ElementId,
        detectable: &[Value],
        on_claim: Value,
    ) -> VarId {
        let values = [detectable, &[Value::Unknown]].concat();
        let detection = self.var(id, Facet::Detection, &values);
        let control =
            self.var(id, Facet::Control, &[Value::Simulated, Value::Claimed, Value::Lost]);
        let claim = self.shift(
            Verb::Claim,
            Actor::Field,
            control,
            &[Value::Simulated, Value::Lost],
            Value::Claimed,
        );
        self.model.effects.push(claim, Effect::set(detection, on_claim));
        let lose = self.shift(
            Verb::Lose,
            Actor::Field,
            control,
            &[Value::Simulated, Value::Claimed],
            Value::Lost,
        );
        self.model.effects.push(lose, Effect::set(detection, Value::Unknown));
        for (verb, value) in
            values.iter().filter_map(|value| Some((Verb::reporting(*value)?, *value)))
        {
            let report = self.add_move(id, verb, Actor::Field, vec![Effect::set(detection, value)]);
            self.guard(report, Expr::is(control, Value::Claimed), Why::Control);
        }
        detection
    }

    fn is_simulated(&self, id: ElementId) -> Expr {
        self.model.var(id, Facet::Control).map_or(Expr::TRUE, |it| Expr::is(it, Value::Simulated))
    }

    pub(super) fn build_section(&mut self, id: ElementId) {
        let detection = self.add_detection(id, &[Value::Vacant, Value::Occupied], Value::Unknown);
        for value in [Value::Vacant, Value::Occupied, Value::Unknown] {
            self.state(id, value, Expr::is(detection, value));
        }
        let event = self.var(id, Facet::Event, &[Value::Idle, Value::Entered, Value::Passed]);
        for value in [Value::Entered, Value::Passed] {
            self.named_state(id, value, Expr::is(event, value), Showing::Momentary);
        }
        for (verb, value) in [(Verb::Occupy, Value::Occupied), (Verb::Vacate, Value::Vacant)] {
            let train = self.add_move(id, verb, Actor::Train, vec![Effect::set(detection, value)]);
            self.guard(train, self.is_simulated(id), Why::Control);
        }

        // A train has passed only if it was seen to come and seen to go. Neither edge can be an
        // edge from or to `unknown`.
        let passage = self.var(id, Facet::Passage, &[Value::Off, Value::On]);
        let lifted = vec![Effect::set(detection, Value::Vacant), Effect::set(passage, Value::Off)];
        let lift = self.add_move(id, Verb::Lift, Actor::Field, lifted);
        self.guard(lift, self.is_simulated(id), Why::Control);
        let enters = self.model.store(&Expr::is(detection, Value::Vacant));
        let leaves = Expr::is(detection, Value::Occupied) & Expr::is(passage, Value::On);
        let leaves = self.model.store(&leaves);
        for each in self.moves_so_far(id) {
            let effects = match self.model[each].verb {
                Verb::Occupy | Verb::ReportOccupied => [
                    Effect { var: passage, value: Value::On, when: enters },
                    Effect { var: event, value: Value::Entered, when: enters },
                ],
                Verb::Vacate | Verb::ReportVacant => [
                    Effect::set(passage, Value::Off),
                    Effect { var: event, value: Value::Passed, when: leaves },
                ],
                _ => continue,
            };
            self.model.effects.edit(each).extend(effects);
            self.model.after.push(each, Effect::set(event, Value::Idle));
        }
    }

    /// The states of something with two end positions. It is in one only if it was told to be
    /// there, its motor has had the power to follow, and it is detected there.
    pub(super) fn add_end_states(
        &mut self,
        id: ElementId,
        detection: VarId,
        motor: Option<VarId>,
        wanted: &[(Value, Expr); 2],
    ) {
        let is_at = |end: Value| {
            Expr::all(motor.into_iter().chain([detection]).map(|it| Expr::is(it, end)))
        };
        for (value, is_wanted) in wanted {
            self.state(id, *value, is_wanted.clone() & is_at(*value));
        }
        self.state(id, Value::Unknown, Expr::is(detection, Value::Unknown));
        let detected = wanted.iter().map(|(value, it)| Expr::when(it.clone(), is_at(*value)));
        self.named_state(id, Value::Detected, Expr::all(detected), Showing::Summary);
        self.command(id, wanted);
    }

    /// A simulation in which it is wherever it is told to be, at once.
    pub(super) fn follow_at_once(&mut self, id: ElementId, detection: VarId) {
        let commands = self.commands(id).into_iter();
        let cases =
            commands.map(|(value, is_commanded)| (self.is_simulated(id) & is_commanded, value));
        self.react(detection, cases.collect());
    }

    /// The two positions, normal first, each with when it is wanted: by a lever, or by `own`.
    pub(super) fn wanted(
        &mut self,
        id: ElementId,
        [normal, other]: [Value; 2],
    ) -> ([(Value, Expr); 2], Option<VarId>) {
        let (var, is_over, own) = match self.lever_of(id) {
            Some((lever, is_over)) => (lever, is_over, None),
            None => {
                let var = self.var(id, Facet::Position, &[normal, other]);
                (var, Expr::is(var, other), Some(var))
            }
        };
        self.model[id].position = Some(var);
        ([(normal, !is_over.clone()), (other, is_over)], own)
    }

    pub(super) fn normal_first(
        &mut self,
        normal: &Option<Line>,
        [first, second]: [Value; 2],
    ) -> [Value; 2] {
        if self.choice(normal, &[first, second]) == Some(second) {
            [second, first]
        } else {
            [first, second]
        }
    }

    pub(super) fn build_points(&mut self, id: ElementId, points: &file::Points) {
        if points.normal.is_none() && self.model.format < 2 {
            let help = text!(
                "add `normal = \"left\"` or `normal = \"right\"`, as seen from the toe",
                "voeg `normal = \"left\"` of `normal = \"right\"` toe, gezien vanaf de voorkant"
            );
            self.error(
                &self.span(id),
                text!(
                    "these points do not say how they normally lie",
                    "bij dit wissel staat niet hoe het normaal ligt"
                ),
                help,
            );
        }
        let sides = self.normal_first(&points.normal, SIDES);
        let (wanted, own) = self.wanted(id, sides);
        let detection =
            self.add_detection(id, &[sides[0], sides[1], Value::Moving], Value::Unknown);
        let motor = (!points.powered.is_empty()).then(|| self.var(id, Facet::Motor, &sides));
        self.add_end_states(id, detection, motor, &wanted);
        let is_moving =
            !self.model.state(id, Value::Detected) & !Expr::is(detection, Value::Unknown);
        self.state(id, Value::Moving, is_moving);
        match (own, points.when.first()) {
            // No guard on the position: a drill need not know how hand points lay before.
            (Some(var), None) => [(Verb::Left, Value::Left), (Verb::Right, Value::Right)]
                .into_iter()
                .for_each(|(verb, side)| {
                    _ = self.add_move(id, verb, Actor::Signalman, vec![Effect::set(var, side)])
                }),
            (Some(_), Some(_)) => self.model[id].position = None,
            (None, Some(line)) => self.error(
                &line.span,
                text!("a lever works these points already", "een handel bedient dit wissel al"),
                text!("leave `when` out", "laat `when` weg"),
            ),
            (None, None) => {}
        }
    }

    pub(super) fn connect_points(&mut self, id: ElementId, points: &file::Points) {
        self.add_needs(id, &[Verb::Left, Verb::Right], &points.needs);
        self.add_move_rules(id, Verb::Left, Value::Left, &points.left);
        self.add_move_rules(id, Verb::Right, Value::Right, &points.right);
        let [normal, other] = [0, 1].map(|index| self.model.commands[id][index].0);
        if let Some(var) = self.model.var(id, Facet::Position).filter(|_| !points.when.is_empty()) {
            let is_over = self.any_of(id, &points.when);
            self.react(var, vec![(is_over, other), (Expr::TRUE, normal)]);
        }
        let mut is_powered = Expr::TRUE;
        if let Some(motor) = self.model.var(id, Facet::Motor) {
            is_powered = self.any_of(id, &points.powered);
            let driven = [normal, other].map(|side| (side, Expr::is(motor, side)));
            let wanted = self.commands(id);
            self.command(id, &driven);
            self.react(
                motor,
                wanted.into_iter().map(|(side, it)| (is_powered.clone() & it, side)).collect(),
            );
        }
        let detection = self.model.var(id, Facet::Detection).expect("an earlier pass added it");
        match &points.travel {
            Some(travel) => self.follow_after(id, detection, is_powered, travel),
            None => self.follow_at_once(id, detection),
        }
    }

    /// A simulation in which the points are between their positions for a while.
    fn follow_after(&mut self, id: ElementId, detection: VarId, is_powered: Expr, travel: &Line) {
        let timer = self.var(id, Facet::Travel, &Self::TIMER_VALUES);
        let is_simulated = self.is_simulated(id);
        self.time(
            timer,
            is_simulated.clone() & is_powered & Expr::is(detection, Value::Moving),
            travel,
        );
        let mut cases = Vec::new();
        for (side, is_commanded) in self.commands(id) {
            let is_due = is_simulated.clone() & is_commanded;
            cases.push((is_due.clone() & Expr::is(timer, Value::Passed), side));
            cases.push((is_due & !Expr::is(detection, side), Value::Moving));
        }
        self.react(detection, cases);
    }

    pub(super) fn build_barrier(&mut self, id: ElementId, barrier: &file::Barrier) {
        let is_bridge = self.model[id].kind == Kind::Bridge;
        let ends =
            if is_bridge { [Value::Closed, Value::Open] } else { [Value::Open, Value::Closed] };
        let ends = self.normal_first(&barrier.normal, ends);
        let (wanted, own) = self.wanted(id, ends);
        let detection = self.add_detection(id, &[ends[0], ends[1], Value::Moving], Value::Unknown);
        self.add_end_states(id, detection, None, &wanted);
        for (end, is_wanted) in wanted {
            let under_way = if end == Value::Closed { Value::Closing } else { Value::Opening };
            self.state(id, under_way, is_wanted & !Expr::is(detection, [end, Value::Unknown]));
        }
        self.follow_at_once(id, detection);
        if let Some(var) = own {
            self.add_move_pair(var, [(Verb::Close, Value::Closed), (Verb::Open, Value::Open)]);
        }
        if barrier.interlocked.unwrap_or(is_bridge || self.model.format >= 2) {
            self.model.plan.interlocked.push(id);
        }
    }

    pub(super) fn connect_barrier(&mut self, id: ElementId, barrier: &file::Barrier) {
        self.add_move_rules(id, Verb::Open, Value::Open, &barrier.open);
        self.add_move_rules(id, Verb::Close, Value::Closed, &barrier.close);
    }
}
