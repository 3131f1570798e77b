//! `seinhuis watch`.

use clap::Args;
use seinhuis_proto::v1::{self, watch_response::Event};

use super::{
    connection::Connection,
    guide::{automation_news, automation_text},
    output::{Failure, Outcome, Report},
    prove::proof_text,
    show::{field_text, file_summary, file_text, state_words},
    traffic::{news, trains_text},
};

#[derive(Args)]
pub(super) struct Watch {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station
    station: String,
}

impl Watch {
    pub(super) async fn run(self) -> Outcome {
        let request = v1::WatchRequest {
            station: self.station.clone(),
            language: self.report.language_number(),
            free_moves: false,
        };
        let mut events = self.connection.stations().await?.watch(request).await?.into_inner();
        let mut traffic = v1::Traffic::default();
        while let Some(message) = events.message().await? {
            let text =
                message.event.as_ref().map_or(String::new(), |event| self.text(event, &traffic));
            if let Some(
                Event::Trains(new) | Event::Snapshot(v1::Snapshot { trains: Some(new), .. }),
            ) = &message.event
            {
                traffic = new.clone();
            }
            if text.is_empty() && !self.report.json {
                continue;
            }
            if !self.report.print(&message, || {
                format!("{:>5}  {}", message.sequence, text.replace('\n', "\n       "))
            }) {
                return Ok(true);
            }
        }
        Err(Failure::usage("the daemon has stopped"))
    }

    fn text(&self, event: &Event, traffic: &v1::Traffic) -> String {
        let with_states = |heading: String, elements: &[v1::ElementState]| {
            elements
                .iter()
                .fold(heading, |text, it| format!("{text}\n  {}: {}", it.element, state_words(it)))
        };
        match event {
            Event::Snapshot(snapshot) => {
                let file = snapshot.file.clone().unwrap_or_default();
                let states = with_states(
                    format!("{}, revision {}", self.station, file.revision),
                    &snapshot.elements,
                );
                let more = [
                    snapshot.proof.as_ref().map(proof_text),
                    automation_news(snapshot, self.report),
                    snapshot.trains.as_ref().and_then(trains_text),
                    snapshot.field.as_ref().and_then(field_text),
                    file_text(&file, self.report),
                ];
                more.into_iter().flatten().fold(states, |text, more| format!("{text}\n{more}"))
            }
            Event::Change(change) => self.report.with_reasons(
                &with_states(change.r#move.clone(), &change.elements),
                &change.notices,
            ),
            Event::File(file) => file_text(file, self.report)
                .unwrap_or_else(|| file_summary(file, self.report).to_owned()),
            Event::Field(field) => {
                field_text(field).unwrap_or_else(|| "no links, no alarms".to_owned())
            }
            Event::Trains(it) => news(traffic, it, self.report),
            Event::Proof(proof) => proof_text(proof),
            Event::Automation(it) => automation_text(it, self.report),
        }
    }
}
