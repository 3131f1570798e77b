//! Two stations at the ends of one line, so that the windows of each work those of the other.
//!
//! What an end has to do follows from the states of both ends alone, so a message that is lost or
//! repeated does no harm. Give each end the other's [`LineEnd`] whenever either changes, and make
//! the moves that [`follow`] gives until there are none.
//!
//! On a single line, neither end may get another input between a change and the other's following
//! it. If both do give the line, that is found, and neither can clear an exit signal.

use seinhuis_interlocking::{
    BlockSystem, ElementId, ExprId, Facet, Interlocking, Join, Kind, Language, Model, MoveId, Role,
    Value, Verb, say,
};

/// One end of a line, as the other end has to know it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LineEnd {
    /// Its block system.
    pub system: Option<BlockSystem>,
    /// Idle, expecting or approaching. `None` if it has no windows to receive trains.
    pub inbound: Option<Value>,
    /// Idle, granted or departed. `None` if it has no window to send trains.
    pub outbound: Option<Value>,
    /// Whether it asks for the line.
    pub asks: bool,
    /// Whether it has reported a train in, and has not yet seen the other end take note.
    pub has_reported: bool,
}

/// Why two ends do not work together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// The other station is not there, or has never loaded.
    NoStation,
    /// It has no neighbour of that name.
    NoNeighbour,
    /// That neighbour does not name us in its `joins`.
    NotMutual,
    /// The two have different block systems.
    OtherSystem,
    /// One sends in a direction in which the other does not receive.
    OtherDirections,
    /// Their windows are in states that cannot both be true.
    OutOfStep,
}

/// Whether the block has the part that a move of a neighbour works.
pub(crate) fn has_move(model: &Model, neighbour: ElementId, verb: Verb) -> bool {
    let id = model.move_of(neighbour, verb);
    id.is_some_and(|id| model.guards[id].iter().all(|guard| guard.holds != ExprId::FALSE))
}

/// The neighbour by which `other` knows the station `own_name`, if the two files name each other.
pub fn other_end(
    own_name: &str,
    own: &Model,
    join: &Join,
    other: &Model,
) -> Result<ElementId, Fault> {
    let named = other.named(Kind::Neighbour, &join.neighbour).first().copied();
    let is_itself = |theirs: &ElementId| join.station == own_name && *theirs == join.element;
    let theirs = named.filter(|it| !is_itself(it)).ok_or(Fault::NoNeighbour)?;
    let names_us = |it: &&Join| {
        it.station == own_name && own.named(Kind::Neighbour, &it.neighbour) == [join.element]
    };
    other.join_of(theirs).filter(names_us).map(|_| theirs).ok_or(Fault::NotMutual)
}

impl LineEnd {
    /// Our end of the line to a neighbour.
    pub fn of(station: &Interlocking, neighbour: ElementId) -> Self {
        let model = station.model();
        let part = |facet, verb| {
            station.facet(neighbour, facet).filter(|_| has_move(model, neighbour, verb))
        };
        Self {
            system: match model[neighbour].role {
                Role::Block(system) => Some(system),
                _ => None,
            },
            inbound: part(Facet::Inbound, Verb::Dispatch),
            outbound: part(Facet::Outbound, Verb::Grant),
            asks: station.facet(neighbour, Facet::Asked) == Some(Value::Asked),
            has_reported: station.facet(neighbour, Facet::Reported) == Some(Value::Waiting),
        }
    }

    /// Whether the two ends can work together. The answer is the same from either.
    pub fn check(self, other: Self) -> Result<(), Fault> {
        let fits = |from: Self, to: Self| from.outbound.is_some() == to.inbound.is_some();
        let is_busy = |from: Self, to: Self| {
            [from.outbound, to.inbound].iter().flatten().any(|it| *it != Value::Idle)
        };
        let is_head_on =
            self.system == Some(BlockSystem::A) && is_busy(self, other) && is_busy(other, self);
        if self.system != other.system {
            Err(Fault::OtherSystem)
        } else if !fits(self, other) || !fits(other, self) {
            Err(Fault::OtherDirections)
        } else if is_head_on || !self.is_in_step_to(other) || !other.is_in_step_to(self) {
            Err(Fault::OutOfStep)
        } else {
            Ok(())
        }
    }

    fn is_in_step_to(self, receiver: Self) -> bool {
        match self.outbound.zip(receiver.inbound) {
            // A receiver that has merely forgotten the train has not seen it arrive.
            Some((Value::Departed, Value::Idle)) => receiver.has_reported,
            Some((Value::Granted, inbound)) => inbound == Value::Expecting,
            Some((Value::Idle, Value::Approaching)) => false,
            _ => true,
        }
    }
}

/// The next move that brings our end into step with the other; `theirs` is `None` if that is out
/// of reach. A line that is out of order cannot be given, and clears no exit signal.
pub fn follow(
    station: &Interlocking,
    neighbour: ElementId,
    theirs: Option<LineEnd>,
) -> Option<MoveId> {
    let ours = LineEnd::of(station, neighbour);
    let control = station.facet(neighbour, Facet::Control)?;
    let is_asking = station.facet(neighbour, Facet::Asking) == Some(Value::Asking);
    let verb = match theirs.filter(|theirs| ours.check(*theirs).is_ok()) {
        None => (control != Value::Lost).then_some(Verb::Lose)?,
        Some(_) if control != Value::Claimed => Verb::Claim,
        Some(theirs) => {
            match (ours.outbound.zip(theirs.inbound), theirs.outbound.zip(ours.inbound)) {
                (Some((Value::Departed, Value::Idle)), _) => Verb::Acknowledge,
                (Some((Value::Idle, Value::Expecting)), _) => Verb::Grant,
                (_, Some((Value::Departed, Value::Expecting))) => Verb::Dispatch,
                (_, Some((Value::Idle, _))) if ours.has_reported => Verb::Release,
                (_, Some((_, Value::Idle | Value::Approaching))) if theirs.asks && !is_asking => {
                    Verb::Ring
                }
                _ => return None,
            }
        }
    };
    station.model().move_of(neighbour, verb).filter(|id| station.is_free(*id))
}

impl Fault {
    /// What is wrong with the join of this neighbour, and what to do. `own` is our station's name.
    pub fn describe(
        self,
        model: &Model,
        neighbour: ElementId,
        own: &str,
        language: Language,
    ) -> String {
        let name = &model[neighbour].name;
        let (other, theirs) =
            model.join_of(neighbour).map_or(("", ""), |it| (&it.station, &it.neighbour));
        let cause = match self {
            Self::NoStation => {
                say!(
                    language,
                    "there is no working station {other} here. If another daemon runs it, serve both with `--broker`",
                    "er is hier geen werkend station {other}. Draait het in een andere daemon, start dan beide met `--broker`"
                )
            }
            Self::NoNeighbour => say!(
                language,
                "station {other} has no other neighbour called {theirs}",
                "station {other} heeft geen andere buurpost die {theirs} heet"
            ),
            Self::NotMutual => say!(
                language,
                "neighbour {theirs} of station {other} needs `joins = {{ station = \"{own}\", neighbour = \"{name}\" }}`",
                "buurpost {theirs} van station {other} mist `joins = {{ station = \"{own}\", neighbour = \"{name}\" }}`"
            ),
            Self::OtherSystem => say!(
                language,
                "neighbour {theirs} of station {other} has another block system",
                "buurpost {theirs} van station {other} heeft een ander blokstelsel"
            ),
            Self::OtherDirections => say!(
                language,
                "each `send` needs a `release` at the other end, in station {other}, and the reverse",
                "bij elke `send` hoort een `release` aan het andere eind, in station {other}, en omgekeerd"
            ),
            Self::OutOfStep => say!(
                language,
                "its windows disagree with those of station {other}. Take the trains off the line, and use `seinhuis reset` until it is free at both ends",
                "de vensters kloppen niet met die van station {other}. Haal de treinen van de baan, en gebruik `seinhuis reset` tot het blok aan beide einden in rust is"
            ),
        };
        say!(
            language,
            "The line to {name} is out of order: {cause}.",
            "Het blok met {name} is gestoord: {cause}."
        )
    }
}
