//! Judges a simulation from the trains and the track alone. It knows no lever, signal or route.

use std::{collections::HashMap, time::Duration};

use seinhuis_interlocking::{
    ElementId, Value,
    plan::{Feature, Mark, Plan},
};
use seinhuis_traffic::Cover;

/// A train that has not moved for this long never will.
const MAX_STAND: Duration = Duration::from_secs(4 * 3600);
const HAIR: f32 = 0.005;

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Collision(String, String),
    /// Points under a train do not lie as it runs.
    PointsMoved(String),
    /// A crossing or a bridge under a train is not closed.
    NotClosed(String),
    Deadlock(String),
}

#[derive(Default)]
pub(crate) struct Checker {
    /// Where each train is, and since when.
    places: HashMap<String, (Vec<Cover>, Duration)>,
}

impl Checker {
    /// `lies` gives where the blades of points are, or the barriers of a crossing.
    pub(crate) fn look(
        &mut self,
        plan: &Plan,
        trains: &[(String, Vec<Cover>)],
        lies: impl Fn(ElementId) -> Option<Value>,
        now: Duration,
    ) -> Result<(), Fault> {
        self.places.retain(|name, _| trains.iter().any(|it| it.0 == *name));
        for (index, (name, covers)) in trains.iter().enumerate() {
            if let Some((other, _)) = trains[..index].iter().find(|it| touch(plan, covers, &it.1)) {
                return Err(Fault::Collision(other.clone(), name.clone()));
            }
            if joints(plan, covers).any(|(points, lie)| lies(points) != Some(lie)) {
                return Err(Fault::PointsMoved(name.clone()));
            }
            let is_open = |mark: &Mark| match mark.feature {
                Feature::Crossing(it) | Feature::Bridge(it) => lies(it) != Some(Value::Closed),
                _ => false,
            };
            if beneath(plan, covers).any(is_open) {
                return Err(Fault::NotClosed(name.clone()));
            }
            match self.places.get(name).filter(|(place, _)| place == covers) {
                Some((_, since)) if now - *since > MAX_STAND => {
                    return Err(Fault::Deadlock(name.clone()));
                }
                Some(_) => {}
                None => _ = self.places.insert(name.clone(), (covers.clone(), now)),
            }
        }
        Ok(())
    }
}

fn span(cover: &Cover) -> (f32, f32) {
    (cover.tail_metres.min(cover.head_metres), cover.tail_metres.max(cover.head_metres))
}

fn beneath<'a>(plan: &'a Plan, covers: &'a [Cover]) -> impl Iterator<Item = &'a Mark> {
    covers.iter().flat_map(|cover| {
        let (from, to) = span(cover);
        plan.tracks[cover.track]
            .marks
            .iter()
            .filter(move |it| from + HAIR < it.metres && it.metres < to - HAIR)
    })
}

/// The points that a train stands astride, and how they must lie for that.
fn joints<'a>(plan: &'a Plan, covers: &'a [Cover]) -> impl Iterator<Item = (ElementId, Value)> {
    let end = |cover: &Cover, is_last: bool| {
        let marks = &plan.tracks[cover.track].marks;
        match marks[if is_last { marks.len() - 1 } else { 0 }].feature {
            Feature::Points(points, leg) => (points, leg.lie()),
            _ => panic!("a train is on two tracks that no points join"),
        }
    };
    covers.windows(2).map(move |pair| {
        let (from, onto) = (end(&pair[0], pair[0].forward), end(&pair[1], !pair[1].forward));
        assert_eq!(from.0, onto.0);
        (from.0, from.1.xor(onto.1).expect("one of the two is the toe"))
    })
}

fn touch(plan: &Plan, one: &[Cover], other: &[Cover]) -> bool {
    let overlap = |a: &Cover, b: &Cover| {
        a.track == b.track && span(a).0.max(span(b).0) <= span(a).1.min(span(b).1) + HAIR
    };
    let mut diamonds = beneath(plan, one).filter(|it| matches!(it.feature, Feature::Diamond(_)));
    one.iter().any(|a| other.iter().any(|b| overlap(a, b)))
        || joints(plan, one).any(|a| joints(plan, other).any(|b| a.0 == b.0))
        || diamonds.any(|a| beneath(plan, other).any(|b| a.feature == b.feature))
}
