//! A station as watchers see it.

use seinhuis_interlocking::{ElementId, Language};
use seinhuis_proto::v1::{self, watch_response::Event};
use seinhuis_runtime::{FileState, News, ProofState, Station};

use super::{diagnostic, field::field_status, proof, proof_verdict, reasons, state};

/// How a watcher wants its news.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct View {
    pub(crate) language: Language,
    pub(crate) free_moves: bool,
}

pub(crate) fn event(station: &Station, news: News<'_>, view: View) -> Event {
    let (interlocking, language) = (station.interlocking(), view.language);
    match news {
        News::Input(id, elements) => Event::Change(v1::Change {
            r#move: interlocking.model().move_name(id),
            elements: elements.iter().map(|each| element_state(station, *each, view)).collect(),
            notices: reasons(interlocking.notices(station.now(), language)),
        }),
        News::Everything => Event::Snapshot(snapshot(station, view)),
        News::File => Event::File(file_status(station, language)),
        News::Field => Event::Field(field_status(station.field_status())),
        News::Traffic => Event::Trains(super::traffic(station.traffic_status(language), language)),
        News::Posts => Event::Automation(super::automation(station.posts_status(language))),
        News::Proof => Event::Proof(proof_status(station, language)),
    }
}

pub(crate) fn snapshot(station: &Station, view: View) -> v1::Snapshot {
    let (elements, language) = (ElementId::all(station.interlocking().model()), view.language);
    v1::Snapshot {
        elements: elements.map(|id| element_state(station, id, view)).collect(),
        file: Some(file_status(station, language)),
        field: Some(field_status(station.field_status())),
        notices: reasons(station.standing_notices(language)),
        trains: Some(super::traffic(station.traffic_status(language), language)),
        proof: Some(proof_status(station, language)),
        automation: Some(super::automation(station.posts_status(language))),
    }
}

pub(crate) fn summary(station: &Station) -> v1::StationSummary {
    v1::StationSummary {
        station: station.name().to_owned(),
        name: station.interlocking().model().name.clone(),
        file: Some(file_status(station, Language::English)),
        proof: verdict(station.proof()).into(),
    }
}

fn element_state(station: &Station, id: ElementId, view: View) -> v1::ElementState {
    let interlocking = station.interlocking();
    let mut state = state::element_state(interlocking, id, station.now());
    if view.free_moves {
        let free = state::free_moves(interlocking, id);
        state.free_moves = free.map(|each| interlocking.model()[each].verb.to_string()).collect();
    }
    state
}

fn file_status(station: &Station, language: Language) -> v1::FileStatus {
    let status = station.file_status(language);
    let state = match status.state {
        FileState::Current => v1::FileState::Current,
        FileState::Faulty => v1::FileState::Faulty,
        FileState::Waiting => v1::FileState::Waiting,
        FileState::Removed => v1::FileState::Removed,
    };
    v1::FileStatus {
        state: state.into(),
        revision: status.revision,
        diagnostics: status.diagnostics.iter().copied().map(diagnostic).collect(),
        waits_for: reasons(status.waits_for.to_vec()),
    }
}

fn verdict(state: ProofState<'_>) -> v1::ProofVerdict {
    match state {
        ProofState::Answered(proof) => proof_verdict(proof.verdict()),
        ProofState::Pending => v1::ProofVerdict::Pending,
        ProofState::NoModel => v1::ProofVerdict::Unspecified,
    }
}

fn proof_status(station: &Station, language: Language) -> v1::Proof {
    match station.proof() {
        ProofState::Answered(answer) => proof(answer, station.interlocking().model(), language),
        state => v1::Proof {
            verdict: verdict(state).into(),
            summary: language.pick("Not proved yet.", "Nog niet bewezen.").to_owned(),
            ..v1::Proof::default()
        },
    }
}
