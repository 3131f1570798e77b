//! Trains and neighbours.

use seinhuis_interlocking::{Language, Model};
use seinhuis_proto::v1::{self, NeighbourMode};
use seinhuis_traffic::{Cover, Incident, Mode, Traffic, Train, TrainState};

pub(crate) fn train(
    model: &Model,
    traffic: &Traffic,
    train: &Train,
    language: Language,
) -> v1::Train {
    let state = match train.state() {
        TrainState::Offered => v1::TrainState::Offered,
        TrainState::Approaching => v1::TrainState::Approaching,
        TrainState::Running => v1::TrainState::Running,
        TrainState::Wrecked => v1::TrainState::Wrecked,
        _ => v1::TrainState::Standing,
    };
    let cover = |it: Cover| v1::Cover {
        track: model.plan.tracks[it.track].name.clone(),
        tail_metres: it.tail_metres,
        head_metres: it.head_metres,
        forward: it.forward,
    };
    let ([metres_to_enter, metres_left], wish) =
        (traffic.metres_outside(train), train.wish().clone());
    v1::Train {
        name: train.name().to_owned(),
        state: state.into(),
        text: traffic.describe(train, language),
        length_metres: train.length_metres(),
        metres_per_second: train.metres_per_second(),
        covers: traffic.covers(train).into_iter().map(cover).collect(),
        metres_to_enter,
        metres_left,
        from_line: train.origin().unwrap_or_default().to_owned(),
        waits_for: train.waits_for().map_or(String::new(), |it| model.element_name(it)),
        wish: Some(v1::Wish {
            track: wish.track.unwrap_or_default(),
            line: wish.line.unwrap_or_default(),
        }),
    }
}

pub(crate) fn incident(incident: &Incident, language: Language) -> v1::Incident {
    v1::Incident {
        number: incident.number,
        kind: incident.kind.word().to_owned(),
        text: incident.text.get(language).to_owned(),
        trains: incident.trains.clone(),
        element: incident.element.clone().unwrap_or_default(),
    }
}

/// The mode, and the seconds between offers.
pub(crate) fn neighbour_mode(mode: Mode) -> (NeighbourMode, u32) {
    match mode {
        Mode::Answer => (NeighbourMode::Answer, 0),
        Mode::Offer(interval) => (NeighbourMode::Offer, interval.as_secs() as u32),
        Mode::Joined => (NeighbourMode::Joined, 0),
        _ => (NeighbourMode::Hand, 0),
    }
}
