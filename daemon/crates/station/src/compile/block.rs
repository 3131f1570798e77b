//! Block systems A and III, written once. A station only says which window plays which part.
//!
//! Each direction of the line goes round in three steps: the receiver gives the line, the sender
//! blocks behind the train, and the receiver reports it in. In block A the two directions share
//! one track, and so exclude each other.

use seinhuis_input::text;
use seinhuis_interlocking::{
    Actor, BlockSystem, Condition, Demand, Effect, ElementId, Expr, Facet, Kind, MoveId, Role,
    Rule, Value, VarId, Verb,
};

use super::{Compiler, Table};
use crate::{
    file::{self, Block, Line},
    phrase::{Moment, Phrase},
};

const SINGLE_TRACK: [&str; 2] = [
    "The line to {} is single, and is in use in the other direction.",
    "Het enkelspoor naar {} is in de andere richting in gebruik.",
];

/// The line to one neighbour.
#[derive(Clone, Copy)]
struct BlockLine {
    neighbour: ElementId,
    is_single_track: bool,
    inbound: VarId,
    outbound: VarId,
}

impl<'a> Compiler<'a> {
    pub(super) fn build_neighbour(&mut self, id: ElementId, neighbour: &file::Neighbour) {
        self.model[id].role = match neighbour.block {
            Some(Block::A) => Role::Block(BlockSystem::A),
            Some(Block::Three) => Role::Block(BlockSystem::III),
            None => Role::Plain,
        };
        let inbound =
            self.var(id, Facet::Inbound, &[Value::Idle, Value::Expecting, Value::Approaching]);
        let outbound =
            self.var(id, Facet::Outbound, &[Value::Idle, Value::Granted, Value::Departed]);
        let one_time = self.var(id, Facet::OneTime, &[Value::Free, Value::Used]);
        let asking = self.var(id, Facet::Asking, &[Value::Idle, Value::Asking]);
        let asked = self.var(id, Facet::Asked, &[Value::Idle, Value::Asked]);
        let is_idle = |var| Expr::is(var, Value::Idle);
        self.state(id, Value::Free, is_idle(inbound) & is_idle(outbound));
        for var in [inbound, outbound, one_time, asking, asked] {
            let busy =
                self.model[var].domain.iter().filter(|it| !matches!(it, Value::Idle | Value::Free));
            busy.for_each(|value| self.state(id, value, Expr::is(var, value)));
        }

        // A request for the line stands until the line is given; without a block it is only a bell.
        for (verb, actor, call, value, line, is_blocked) in [
            (
                Verb::Ring,
                Actor::Neighbour,
                asking,
                Value::Asking,
                inbound,
                neighbour.release.is_some(),
            ),
            (Verb::Ask, Actor::Signalman, asked, Value::Asked, outbound, neighbour.send.is_some()),
        ] {
            let effects = is_blocked.then(|| Effect::set(call, value));
            self.add_move(id, verb, actor, effects.into_iter().collect());
            self.react(
                call,
                vec![(Expr::is(line, [Value::Expecting, Value::Granted]), Value::Idle)],
            );
        }
        for (verb, var, value) in [
            (Verb::Grant, outbound, Value::Granted),
            (Verb::Dispatch, inbound, Value::Approaching),
            (Verb::Acknowledge, outbound, Value::Idle),
        ] {
            self.add_move(id, verb, Actor::Neighbour, vec![Effect::set(var, value)]);
        }
    }

    pub(super) fn connect_block(&mut self, id: ElementId, table: Table<'a>) {
        let Table::Neighbour(neighbour) = table else { return };
        self.check_parts(id, neighbour);
        let line = BlockLine {
            neighbour: id,
            is_single_track: neighbour.block == Some(Block::A),
            inbound: self.part_var(id, Facet::Inbound),
            outbound: self.part_var(id, Facet::Outbound),
        };
        let release = self.part(id, &neighbour.release, Kind::Window, Value::Free);
        let receive = self.part(id, &neighbour.receive, Kind::Window, Value::Blocked);
        match release.zip(receive) {
            Some((release, receive)) => self.connect_inbound(line, neighbour, release, receive),
            None => self.forbid(line, Verb::Dispatch),
        }
        match self.part(id, &neighbour.send, Kind::Window, Value::Blocked) {
            Some(send) => self.connect_outbound(line, neighbour, send, release),
            None => [Verb::Grant, Verb::Acknowledge]
                .into_iter()
                .for_each(|verb| self.forbid(line, verb)),
        }
    }

    fn check_parts(&mut self, id: ElementId, it: &file::Neighbour) {
        let (sends, receives) = (it.send.is_some(), it.release.is_some());
        let fault = match it.block {
            None if sends || receives => {
                text!(
                    "these windows need a block system: `block = \"A\"` or `\"III\"`",
                    "deze vensters hebben een blokstelsel nodig: `block = \"A\"` of `\"III\"`"
                )
            }
            Some(Block::A) if !(sends && receives) => {
                text!(
                    "block A needs `send`, `release` and `receive`",
                    "blok A heeft `send`, `release` en `receive` nodig"
                )
            }
            Some(Block::Three) if !(sends || receives) => {
                text!(
                    "block III needs `send`, or `release` and `receive`",
                    "blok III heeft `send` nodig, of `release` en `receive`"
                )
            }
            _ if receives != it.receive.is_some() => text!(
                "give both `release` and `receive`, or neither",
                "geef zowel `release` als `receive`, of geen van beide"
            ),
            _ if !receives && (it.catch.is_some() || !it.arrived.is_empty()) => {
                text!(
                    "`catch` and `arrived` need `release`",
                    "`catch` en `arrived` hebben `release` nodig"
                )
            }
            _ if sends == it.exits.is_empty() || (!sends && !it.trip.is_empty()) => {
                text!(
                    "`send` needs `exits`, and `exits` and `trip` need `send`",
                    "`send` heeft `exits` nodig, en `exits` en `trip` hebben `send` nodig"
                )
            }
            _ => return,
        };
        self.error(&self.span(id), fault, None);
    }

    fn part_var(&self, id: ElementId, facet: Facet) -> VarId {
        self.model.var(id, facet).expect("every neighbour has this variable")
    }

    fn their_move(&self, line: BlockLine, verb: Verb) -> MoveId {
        self.model.move_of(line.neighbour, verb).expect("every neighbour has this move")
    }

    /// Finds a window or catch, and makes it start as its part asks.
    fn part(
        &mut self,
        id: ElementId,
        line: &Option<Line>,
        kind: Kind,
        normal: Value,
    ) -> Option<ElementId> {
        let part =
            self.read(id, line.as_ref()?, |it: &mut Phrase<'_, '_>| it.element_of(&[kind]))?;
        let var = self.main_var(part);
        let stated = match self.tables[part.index()] {
            Table::Window(window) => window.normal.as_ref(),
            Table::Catch(catch) => catch.normal.as_ref(),
            _ => None,
        };
        if let Some(stated) = stated.filter(|_| self.model[var].normal != normal) {
            let message = text!(
                "because of its part in the block, this {kind} must start {normal}",
                "door de rol in het blok moet {kind} hier {normal} beginnen",
                kind = kind,
                normal = normal
            );
            self.error(&stated.span, message, text!("leave `normal` out", "laat `normal` weg"));
        }
        self.model[var].normal = normal;
        Some(part)
    }

    fn require(&mut self, line: BlockLine, id: MoveId, holds: Expr, [english, dutch]: [&str; 2]) {
        let because = self.sentence(line.neighbour, english, dutch);
        self.built_in(line.neighbour, id, holds, because);
    }

    fn forbid(&mut self, line: BlockLine, verb: Verb) {
        let because = [
            "There is no block with {} in this direction.",
            "Er is in deze richting geen blok met {}.",
        ];
        self.require(line, self.their_move(line, verb), Expr::FALSE, because);
    }

    fn connect_inbound(
        &mut self,
        line: BlockLine,
        parts: &file::Neighbour,
        release: ElementId,
        receive: ElementId,
    ) {
        let give = self.operation(release);
        self.model.effects.push(give, Effect::set(line.inbound, Value::Expecting));
        if line.is_single_track {
            self.require(line, give, Expr::is(line.outbound, Value::Idle), SINGLE_TRACK);
        }

        let dispatch = self.their_move(line, Verb::Dispatch);
        self.also_set(dispatch, receive, Value::Free, Expr::TRUE);
        self.require(
            line,
            dispatch,
            Expr::is(line.inbound, Value::Expecting),
            [
                "{} can send one train each time that it is given the line.",
                "{} kan na elke ontblokking één trein sturen.",
            ],
        );

        let catch = self.part(line.neighbour, &parts.catch, Kind::Catch, Value::Blocked);
        if let Some(catch) = catch {
            self.free_only_when(catch, &!Expr::is(line.inbound, Value::Idle));
        }
        let mut reporters: Vec<(ElementId, Condition)> = parts
            .arrived
            .iter()
            .filter_map(|it| self.partner(line.neighbour, it, &[Kind::Window]))
            .collect();
        if parts.arrived.is_empty() {
            reporters.push((receive, Condition::ALWAYS));
        } else if reporters.iter().all(|(window, _)| *window != receive) {
            self.forbid_alone(line.neighbour, receive);
        }
        for (window, when) in reporters {
            let (when, report) = (when.expr(&self.model), self.operation(window));
            for partner in [receive].into_iter().chain(catch).filter(|partner| *partner != window) {
                self.take_along(line.neighbour, window, partner, &when);
            }
            self.also_set(report, release, Value::Free, when.clone());
            self.effect(report, line.inbound, Value::Idle, &when);
        }
    }

    /// Shunting over the section must not count as the arrival of a train that nobody expects.
    fn free_only_when(&mut self, catch: ElementId, is_armed: &Expr) {
        let var = self.main_var(catch);
        let mut reactions = std::mem::take(&mut self.model.reactions);
        let cases = reactions.iter_mut().filter(|it| it.var == var).flat_map(|it| &mut it.cases);
        for (case, _) in cases.filter(|(_, value)| *value == Value::Free) {
            *case = self.model.store(&(self.model.expr(*case) & is_armed.clone()));
        }
        self.model.reactions = reactions;
    }

    fn connect_outbound(
        &mut self,
        line: BlockLine,
        parts: &file::Neighbour,
        send: ElementId,
        release: Option<ElementId>,
    ) {
        let grant = self.their_move(line, Verb::Grant);
        self.also_set(grant, send, Value::Free, Expr::TRUE);
        self.require(
            line,
            grant,
            Expr::is(line.outbound, Value::Idle),
            [
                "{} can give the line again only when the last train has arrived there.",
                "{} kan pas weer ontblokken als de vorige trein daar binnen is.",
            ],
        );

        let (block, one_time) =
            (self.operation(send), self.part_var(line.neighbour, Facet::OneTime));
        self.model.effects.edit(block).extend([
            Effect::set(line.outbound, Value::Departed),
            Effect::set(one_time, Value::Free),
        ]);
        self.require(
            line,
            block,
            Expr::is(one_time, Value::Used),
            [
                "A train is blocked to {} only after its exit signal has been worked.",
                "Er kan pas naar {} geblokt worden nadat het uitrijsein bediend is.",
            ],
        );
        parts.exits.iter().for_each(|exit| self.connect_exit(line, exit, send, one_time));
        let is_tripped =
            self.any_of(line.neighbour, &parts.trip) & Expr::is(line.outbound, Value::Granted);
        self.react(one_time, vec![(is_tripped, Value::Used)]);

        let acknowledge = self.their_move(line, Verb::Acknowledge);
        self.require(
            line,
            acknowledge,
            Expr::is(line.outbound, Value::Departed),
            [
                "{} can report only a train that has been blocked to it.",
                "{} kan alleen een geblokte trein binnen melden.",
            ],
        );
        if let Some(shared) = release.filter(|_| line.is_single_track) {
            self.require(line, grant, Expr::is(line.inbound, Value::Idle), SINGLE_TRACK);
            self.take_along(line.neighbour, send, shared, &Expr::TRUE);
            self.also_set(acknowledge, shared, Value::Free, Expr::TRUE);
        }
    }

    fn connect_exit(&mut self, line: BlockLine, exit: &Line, send: ElementId, one_time: VarId) {
        let read = |it: &mut Phrase<'_, '_>| {
            let lever = it.element_of(&[Kind::Lever, Kind::Crank, Kind::Slide])?;
            let side = it.peek().map(|_| it.state(lever, Moment::AtRest)).transpose()?;
            Ok((lever, side.unwrap_or(Value::Reversed)))
        };
        let Some((lever, state)) = self.read(line.neighbour, exit, read) else { return };
        let demand = Demand::Locks(state, Condition::Is(send, Value::Free));
        self.add_rule(
            Rule { element: lever, ..self.plain_rule(line.neighbour, demand) },
            &exit.span,
        );
        let Expr::Is(var, over) = self.model.state(lever, state) else { return };
        for pull in self.moves_so_far(lever) {
            if self.model.effects[pull]
                .first()
                .is_some_and(|it| it.var == var && over.contains(it.value))
            {
                self.model.effects.push(pull, Effect::set(one_time, Value::Used));
                self.require(
                    line,
                    pull,
                    Expr::is(one_time, Value::Free),
                    [
                        "One release from {} clears one exit signal, once.",
                        "Eén ontblokking van {} geeft eenmalige bediening van één uitrijsein.",
                    ],
                );
            }
        }
    }
}
