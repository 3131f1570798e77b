//! The signalman's duties, held against where the trains are now.

use std::{sync::Arc, time::Duration};

use seinhuis_interlocking::{
    Actor, Facet, Interlocking, Language, MoveId, Reason, Text, Value, plan::Feature, say,
};
use seinhuis_proof::{Duties, TrainCover, TrainPosition};
use seinhuis_traffic::{Cover, Traffic, Train, TrainState};

/// Trains run in whole millimetres, so one that stands at a signal can seem to be just past it.
const ROUNDING_METRES: f32 = 0.01;

/// What a signalman would see from his window at one moment.
pub struct Lookout {
    duties: Arc<Duties>,
    trains: Vec<TrainPosition>,
}

fn position(traffic: &Traffic, train: &Train) -> Option<TrainPosition> {
    let cover = |Cover { track, tail_metres, mut head_metres, forward, .. }| {
        if train.state() != TrainState::Running {
            head_metres -= (head_metres - tail_metres).clamp(-ROUNDING_METRES, ROUNDING_METRES);
        }
        TrainCover { track, tail_metres, head_metres, forward }
    };
    match train.state() {
        TrainState::Offered => None,
        TrainState::Approaching => train.origin().map(TrainPosition::on_line),
        state => {
            let covers = traffic.covers(train).into_iter().map(cover).collect();
            Some(TrainPosition::on_tracks(covers, state == TrainState::Running))
        }
    }
}

/// Of a real train only its section is known, so it is taken to fill that.
fn detected(interlocking: &Interlocking) -> impl Iterator<Item = TrainPosition> {
    let plan = &interlocking.model().plan;
    plan.marks().filter_map(|(track, index, mark)| {
        let Feature::Section(section) = mark.feature else { return None };
        let is_real = interlocking.facet(section, Facet::Control) != Some(Value::Simulated);
        let [tail_metres, head_metres] =
            [index - 1, index + 1].map(|it| plan.tracks[track].marks[it].metres);
        let cover = TrainCover { track, tail_metres, head_metres, forward: true };
        (is_real && interlocking.is(section, Value::Occupied))
            .then(|| TrainPosition::on_tracks(vec![cover], false))
    })
}

impl Lookout {
    pub(crate) fn new(duties: Arc<Duties>, interlocking: &Interlocking, traffic: &Traffic) -> Self {
        let simulated = traffic.trains().iter().filter_map(|train| position(traffic, train));
        Self { duties, trains: simulated.chain(detected(interlocking)).collect() }
    }

    /// The duties that a signalman would neglect by this move, each as a sentence.
    pub(crate) fn neglected(&self, interlocking: &Interlocking, id: MoveId) -> Vec<Text> {
        if interlocking.model()[id].actor != Actor::Signalman {
            return Vec::new();
        }
        let neglected = self.duties.neglected(interlocking, &self.trains, id).into_iter();
        neglected.map(|duty| duty.text.clone()).collect()
    }

    /// The same, as warnings.
    pub(crate) fn warnings(
        &self,
        interlocking: &Interlocking,
        id: MoveId,
        language: Language,
    ) -> Vec<Reason> {
        let element = interlocking.model().element_name(interlocking.model()[id].element);
        let warning = |duty: Text| {
            let duty = duty.get(language);
            let text =
                say!(language, "This neglects a duty: {duty}", "Dit verzuimt een plicht: {duty}");
            Reason { text, elements: vec![element.clone()], ..Reason::default() }
        };
        self.neglected(interlocking, id).into_iter().map(warning).collect()
    }

    /// The warnings for each step of a way; `None` is a step in which only time passes. Once a way
    /// has waited for a train or the clock, nobody knows where the trains will be.
    pub fn along(
        &self,
        start: &Interlocking,
        steps: impl Iterator<Item = Option<MoveId>>,
        language: Language,
    ) -> Vec<Vec<Reason>> {
        let mut here = Some(start.clone());
        let step = |id: Option<MoveId>| {
            let id =
                id.filter(|id| !matches!(start.model()[*id].actor, Actor::Train | Actor::Clock));
            let Some((mut next, id)) = here.take().zip(id) else { return Vec::new() };
            let warnings = self.warnings(&next, id, language);
            here = next.handle_move(id, Duration::ZERO).ok().map(|()| next);
            warnings
        };
        steps.map(step).collect()
    }
}
