//! Trains and neighbours.

use seinhuis_interlocking::Language;
use seinhuis_proto::v1::{self, NeighbourMode};
use seinhuis_runtime::{NeighbourStatus, TrafficStatus, TrainStatus};
use seinhuis_traffic::{Cover, Incident, Mode, TrainState};

pub(crate) fn traffic(status: TrafficStatus, language: Language) -> v1::Traffic {
    v1::Traffic {
        trains: status.trains.into_iter().map(train).collect(),
        neighbours: status.neighbours.into_iter().map(neighbour).collect(),
        incidents: status.incidents.into_iter().map(|it| incident(it, language)).collect(),
        pace: status.pace,
        lines: status.lines,
    }
}

pub(crate) fn train(status: TrainStatus) -> v1::Train {
    let TrainStatus { train, metres_outside: [metres_to_enter, metres_left], .. } = status;
    let state = match train.state() {
        TrainState::Offered => v1::TrainState::Offered,
        TrainState::Approaching => v1::TrainState::Approaching,
        TrainState::Running => v1::TrainState::Running,
        TrainState::Wrecked => v1::TrainState::Wrecked,
        _ => v1::TrainState::Standing,
    };
    let cover = |(track, cover): (String, Cover)| v1::Cover {
        track,
        tail_metres: cover.tail_metres,
        head_metres: cover.head_metres,
        forward: cover.forward,
    };
    let wish = train.wish().clone();
    v1::Train {
        name: train.name().to_owned(),
        state: state.into(),
        text: status.text,
        length_metres: train.length_metres(),
        metres_per_second: status.metres_per_second,
        covers: status.covers.into_iter().map(cover).collect(),
        metres_to_enter,
        metres_left,
        from_line: train.origin().unwrap_or_default().to_owned(),
        waits_for: status.waits_for.unwrap_or_default(),
        wish: Some(v1::Wish {
            track: wish.track.unwrap_or_default(),
            line: wish.line.unwrap_or_default(),
        }),
    }
}

pub(crate) fn neighbour(status: NeighbourStatus) -> v1::NeighbourStatus {
    let (mode, interval_seconds) = match status.mode {
        Mode::Answer => (NeighbourMode::Answer, 0),
        Mode::Offer(interval) => (NeighbourMode::Offer, interval.as_secs() as u32),
        Mode::Joined => (NeighbourMode::Joined, 0),
        _ => (NeighbourMode::Hand, 0),
    };
    v1::NeighbourStatus {
        neighbour: status.name,
        mode: mode.into(),
        out_of_order: status.is_out_of_order,
        text: status.text,
        joined_station: status.joined_station.unwrap_or_default(),
        interval_seconds,
    }
}

fn incident(incident: Incident, language: Language) -> v1::Incident {
    v1::Incident {
        number: incident.number,
        kind: incident.kind.word().to_owned(),
        text: incident.text.get(language).to_owned(),
        trains: incident.trains,
        element: incident.element.unwrap_or_default(),
    }
}
