//! `seinhuis show`.

use clap::Args;
use seinhuis_input::one_line;
use seinhuis_interlocking::Kind;
use seinhuis_proto::v1::{self, Control, FileState, ProofVerdict};

use super::{
    connection::Connection,
    output::{Failure, Outcome, Report, table},
    prove::{proof_text, verdict_word},
};

#[derive(Args)]
pub(super) struct Show {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station; without one, all are listed
    station: Option<String>,
    /// Show only elements with these words in their name: T, lever, signal D1
    #[arg(value_name = "WORD")]
    filter: Vec<String>,
}

impl Show {
    pub(super) async fn run(self) -> Outcome {
        let mut client = self.connection.stations().await?;
        let Some(station) = self.station.clone() else {
            let list = client.list_stations(v1::ListStationsRequest {}).await?.into_inner();
            self.report.print(&list, || station_list(&list.stations, self.report));
            return Ok(true);
        };
        let language = self.report.language_number();
        let mut state = client
            .get_state(v1::GetStateRequest { station: station.clone(), language })
            .await?
            .into_inner();
        let described =
            client.describe_station(v1::DescribeStationRequest { station, language }).await?;
        let described = described.into_inner().station.unwrap_or_default();

        let snapshot = state.snapshot.get_or_insert_default();
        snapshot.elements.retain(|each| self.is_wanted(&each.element));
        if snapshot.elements.is_empty() && !self.filter.is_empty() {
            return Err(Failure::usage(format!(
                "nothing in {} is called `{}`",
                one_line(&described.name),
                self.filter.join(" ")
            )));
        }
        let text = station_text(&described, snapshot, self.report);
        self.report.print(&state, || text);
        Ok(true)
    }

    fn is_wanted(&self, element: &str) -> bool {
        let is_same = |own: &str, word: &str| {
            own.to_lowercase() == word.to_lowercase()
                || Kind::parse(own).is_some_and(|it| it.is_spelled(word))
        };
        let mut words = self.filter.iter().flat_map(|it| it.split_whitespace());
        words.all(|word| element.split(' ').any(|own| is_same(own, word)))
    }
}

fn station_list(stations: &[v1::StationSummary], report: Report) -> String {
    let row = |it: &v1::StationSummary| {
        let status = it.file.as_ref().map_or("", |file| file_summary(file, report));
        let is_doubtful = matches!(it.proof(), ProofVerdict::Unsafe | ProofVerdict::Undecided);
        let doubt = if is_doubtful { verdict_word(it.proof(), report) } else { "" };
        [it.station.clone(), it.name.clone(), status.to_owned(), doubt.to_owned()]
    };
    let mut parts = vec![table(&stations.iter().map(row).collect::<Vec<_>>())];
    parts.extend(stations.iter().filter_map(|it| file_text(it.file.as_ref()?, report)));
    parts.join("\n\n")
}

fn station_text(described: &v1::Station, snapshot: &v1::Snapshot, report: Report) -> String {
    let row = |state: &v1::ElementState| {
        let element = described.elements.iter().find(|it| it.element == state.element);
        let is_normal = element.is_none_or(|it| it.normal == state.states);
        let name = format!("{} {}", if is_normal { ' ' } else { '*' }, state.element);
        [name, state_words(state), element.map_or(String::new(), |it| it.label.clone())]
    };
    let rows: Vec<_> = snapshot.elements.iter().map(row).collect();
    let mut parts =
        vec![format!("{} (* is not normal)\n{}", one_line(&described.name), table(&rows))];
    parts.extend(snapshot.proof.as_ref().map(proof_text));
    parts.extend(snapshot.notices.iter().map(|notice| one_line(&notice.text).into_owned()));
    parts.extend(super::guide::automation_news(snapshot, report));
    parts.extend(snapshot.trains.as_ref().and_then(super::traffic::trains_text));
    parts.extend(snapshot.field.as_ref().and_then(field_text));
    parts.extend(snapshot.file.as_ref().and_then(|file| file_text(file, report)));
    parts.join("\n\n")
}

pub(super) fn state_words(state: &v1::ElementState) -> String {
    let mut words = state.states.join(" ");
    if state.remaining_ms > 0 {
        words += &format!(" ({} s left)", state.remaining_ms.div_ceil(1000));
    }
    match state.control() {
        Control::Claimed => words + " (claimed)",
        Control::Lost => words + " (lost)",
        Control::Simulated | Control::Unspecified => words,
    }
}

pub(super) fn file_summary(file: &v1::FileStatus, report: Report) -> &'static str {
    let [english, dutch] = match file.state() {
        FileState::Faulty if file.revision == 0 => [
            "the file is faulty, and has never loaded",
            "het bestand bevat fouten, en is nooit geladen",
        ],
        FileState::Faulty => [
            "the file is faulty; the last good version runs",
            "het bestand bevat fouten; de laatste goede versie draait",
        ],
        FileState::Waiting => [
            "a change to the file waits until the route is restored",
            "een wijziging van het bestand wacht tot de rijweg is teruggelegd",
        ],
        FileState::Removed => ["the file is gone", "het bestand is weg"],
        FileState::Current | FileState::Unspecified => ["running", "draait"],
    };
    report.language().pick(english, dutch)
}

/// `None` if there is nothing to say.
pub(super) fn file_text(file: &v1::FileStatus, report: Report) -> Option<String> {
    let standing = (file.state() != FileState::Current)
        .then(|| report.with_reasons(file_summary(file, report), &file.waits_for));
    let parts: Vec<String> =
        standing.into_iter().chain(file.diagnostics.iter().map(|it| it.rendered.clone())).collect();
    (!parts.is_empty()).then(|| parts.join("\n"))
}

/// `None` if there are no links and no alarms.
pub(super) fn field_text(field: &v1::FieldStatus) -> Option<String> {
    let links = field.links.iter().map(|link| {
        let state = if link.up { "up" } else { "down" };
        format!("link {} ({}): {state}: {}", link.name, link.protocol, link.detail)
            .trim_end_matches(": ")
            .to_owned()
    });
    let alarms = field.alarms.iter().map(|alarm| match alarm.element.as_str() {
        "" => format!("alarm: {}", alarm.text),
        element => format!("alarm: {element}: {}", alarm.text),
    });
    let lines: Vec<String> = links.chain(alarms).map(|it| one_line(&it).into_owned()).collect();
    (!lines.is_empty()).then(|| lines.join("\n"))
}
