//! Judges the signals as someone beside the layout would: from the track plan, from what has been
//! commanded, and from what has been reported. It never looks at the interlocking or its locking.

use std::collections::{BTreeMap, BTreeSet};

use seinhuis_interlocking::{
    ElementId, Kind, Model, Role,
    plan::{Feature, Leg},
};
use seinhuis_proto::v1::FieldState;

/// The field by element name. What is missing is unknown, or at stop.
#[derive(Default)]
pub(super) struct Outside {
    pub(super) commanded: BTreeMap<String, FieldState>,
    pub(super) reported: BTreeMap<String, FieldState>,
    /// True from a restart until someone has worked something.
    pub(super) is_unattended: bool,
}

/// What a train would touch.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Place<'a> {
    /// Of a track, the piece after a mark.
    Piece(usize, usize),
    Points(ElementId),
    Diamond(&'a str),
}

struct Checker<'a> {
    model: &'a Model,
    outside: &'a Outside,
}

/// Gives the signals that are off, or the first danger.
pub(super) fn check(model: &Model, outside: &Outside) -> Result<Vec<String>, String> {
    let checker = Checker { model, outside };
    let off: Vec<ElementId> =
        model.of_kind(Kind::Signal).filter(|it| checker.is_off(*it)).collect();
    let mut taken = BTreeMap::new();
    for signal in off.iter().copied() {
        let danger = |what: String| format!("{} is off, but {what}", model.element_name(signal));
        if outside.is_unattended {
            return Err(danger("nobody has worked it since the restart".to_owned()));
        }
        checker.known(signal).map_err(danger)?;
        let mut mains = model.plan.announces.iter().filter(|it| it.0 == signal).map(|it| it.1);
        match model[signal].role {
            Role::Distant if !mains.any(|main| off.contains(&main)) => {
                return Err(danger("its main signal is at stop".to_owned()));
            }
            Role::Main => {
                for place in checker.path(signal).map_err(danger)? {
                    if let Some(other) = taken.insert(place, signal) {
                        let other = model.element_name(other);
                        return Err(danger(format!("its train could meet that of {other}")));
                    }
                }
            }
            _ => {}
        }
    }
    Ok(off.into_iter().map(|signal| model.element_name(signal)).collect())
}

impl<'a> Checker<'a> {
    fn is_off(&self, signal: ElementId) -> bool {
        let aspect = self.outside.commanded.get(&self.model.element_name(signal));
        matches!(aspect, Some(FieldState::Clear | FieldState::OnSight))
    }

    fn known(&self, id: ElementId) -> Result<FieldState, String> {
        let name = self.model.element_name(id);
        let reported = self.outside.reported.get(&name).filter(|it| **it != FieldState::Unknown);
        reported.copied().ok_or_else(|| format!("nothing is known of {name}"))
    }

    /// Where points or a bridge lie, if they are there and are to stay there.
    fn at_rest(&self, id: ElementId) -> Result<FieldState, String> {
        let (name, reported) = (self.model.element_name(id), self.known(id)?);
        let is_at_rest = self.outside.commanded.get(&name) == Some(&reported);
        if is_at_rest { Ok(reported) } else { Err(format!("{name} is on the move")) }
    }

    /// Runs a train from a signal, over the points as they lie, to where it has to stop.
    fn path(&self, signal: ElementId) -> Result<BTreeSet<Place<'a>>, String> {
        let (model, plan) = (self.model, &self.model.plan);
        let mut places = BTreeSet::new();
        let Some(mut at) = plan.signal_heading(signal) else { return Ok(places) };
        loop {
            let next = if at.forward { at.mark + 1 } else { at.mark - 1 };
            if !places.insert(Place::Piece(at.track, at.mark.min(next))) {
                return Err("its train would run in a circle".to_owned());
            }
            at.mark = next;
            match &plan.tracks[at.track].marks[next].feature {
                Feature::Points(points, leg) => {
                    places.insert(Place::Points(*points));
                    let onward = self.through(*points, *leg)?;
                    at = plan.leaving(*points, onward).expect("each leg is on a track");
                }
                Feature::Section(section) => _ = self.known(*section)?,
                Feature::Crossing(it) | Feature::Bridge(it)
                    if plan.interlocked.contains(it)
                        && self.at_rest(*it)? != FieldState::Closed =>
                {
                    return Err(format!("{} is open", model.element_name(*it)));
                }
                Feature::Diamond(name) => _ = places.insert(Place::Diamond(name)),
                Feature::Signals(signals, facing)
                    if *facing == at.forward
                        && signals.iter().any(|it| model[*it].role == Role::Main) =>
                {
                    break;
                }
                Feature::Stop(facing) if *facing == at.forward => break,
                Feature::Line(..) | Feature::Buffer => break,
                _ => {}
            }
        }
        let mut meant = plan.routes.iter().filter(|it| it.signal == signal && it.intended);
        if meant.any(|route| route.last_track() == at.track) {
            Ok(places)
        } else {
            Err(format!("the points lead to track {}", plan.tracks[at.track].name))
        }
    }

    fn through(&self, points: ElementId, by: Leg) -> Result<Leg, String> {
        for (_, section) in self.model.plan.points_sections.iter().filter(|it| it.0 == points) {
            self.known(*section)?;
        }
        let lie = if self.at_rest(points)? == FieldState::Left { Leg::Left } else { Leg::Right };
        match by {
            Leg::Toe => Ok(lie),
            _ if by == lie => Ok(Leg::Toe),
            _ => Err(format!("its train would run through {}", self.model.element_name(points))),
        }
    }
}

#[test]
fn the_checker_sees_each_danger() {
    use FieldState::{Clear, Closed, Left, Moving, Open, Right, Unknown, Vacant, Working};
    let text = r#"
        format = 1
        name = "Junction"
        points.1 = { normal = "left", at = [8, 0] }
        bridge.b = {}
        section.s = {}
        signal.A = { when = "never", to = "1" }
        signal.Av = { when = "never", type = "distant", announces = "A" }
        signal.B.when = "never"
        signal.C.when = "never"
        track.main.plan = ["line W at 0,0", "signal Av >", "signal A >", "bridge b", "section s", "points 1 toe"]
        track.1.plan = ["points 1 left", "signal B <", "buffer at 18,0"]
        track.2.plan = ["points 1 right", "signal C <", "buffer at 18,2"]"#;
    let source = seinhuis_station::input::Source::new("junction.toml", text);
    let model = seinhuis_station::load(&source).model.unwrap();
    let judge =
        |commanded: &[(&str, FieldState)], reported: &[(&str, FieldState)], is_unattended| {
            let with = |base: &[(&str, FieldState)], more: &[(&str, FieldState)]| {
                let lying = [("points 1", Left), ("bridge b", Closed)];
                lying
                    .iter()
                    .chain(base)
                    .chain(more)
                    .map(|(it, state)| (it.to_string(), *state))
                    .collect()
            };
            let working = ["signal A", "signal Av", "signal B", "signal C"].map(|it| (it, Working));
            let reported = with(&working, &[&[("section s", Vacant)], reported].concat());
            let commanded = with(&[("signal A", Clear)], commanded);
            check(&model, &Outside { commanded, reported, is_unattended })
        };
    assert_eq!(judge(&[("signal Av", Clear)], &[], false).unwrap(), ["signal A", "signal Av"]);
    let (right, open) = ([("points 1", Right)], [("bridge b", Open)]);
    for (outcome, danger) in [
        (judge(&[], &[], true), "nobody has worked it"),
        (judge(&[], &[("points 1", Moving)], false), "points 1 is on the move"),
        (judge(&right, &[], false), "points 1 is on the move"),
        (judge(&right, &right, false), "the points lead to track 2"),
        (judge(&[], &[("section s", Unknown)], false), "nothing is known of section s"),
        (judge(&open, &open, false), "bridge b is open"),
        (judge(&[("signal B", Clear)], &[], false), "could meet that of signal A"),
        (judge(&[("signal C", Clear)], &[], false), "would run through points 1"),
        (
            judge(&[("signal A", Unknown), ("signal Av", Clear)], &[], false),
            "main signal is at stop",
        ),
    ] {
        assert!(outcome.as_ref().is_err_and(|it| it.contains(danger)), "{danger}: {outcome:?}");
    }
}
