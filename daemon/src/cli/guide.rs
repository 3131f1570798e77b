//! `seinhuis how`, `seinhuis auto` and `seinhuis route`.

use clap::{Args, ValueEnum};
use seinhuis_interlocking::say;
use seinhuis_proto::v1::{
    self, RouteProgress, StepActor, guide_service_client::GuideServiceClient,
};

use super::{
    connection::Connection,
    output::{Failure, Outcome, Report, table},
};

#[derive(Args)]
pub(super) struct How {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// Allow steps that break a seal
    #[arg(long)]
    break_seals: bool,
    /// The station
    station: String,
    /// The goal: `signal D1 clear`, `signal D1 clear to 1`, another state, a move, or `normal`
    #[arg(required = true, value_name = "WORD")]
    goal: Vec<String>,
}

#[derive(Args)]
pub(super) struct Auto {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station
    station: String,
    /// Hand posts to the daemon, or take them back; without it, show which are automatic
    #[arg(value_enum, ignore_case = true)]
    switch: Option<Switch>,
    /// The posts; without any, all of them
    #[arg(value_name = "POST", value_delimiter = ',')]
    posts: Vec<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Switch {
    #[value(alias = "aan")]
    On,
    #[value(alias = "uit")]
    Off,
}

#[derive(Args)]
pub(super) struct Route {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// First hand every post to the daemon
    #[arg(long)]
    hand_over: bool,
    /// The train that last came in on that track is gone, although no detector saw it leave
    #[arg(long)]
    empty: bool,
    /// Withdraw the requests for this signal
    #[arg(long, conflicts_with_all = ["hand_over", "empty"])]
    cancel: bool,
    /// The station
    station: String,
    /// The signal, and the track or line if it leads to several: `D1`, `A2-3 to II`
    #[arg(required = true, value_name = "WORD")]
    words: Vec<String>,
}

impl How {
    pub(super) async fn run(self) -> Outcome {
        let request = v1::FindWayRequest {
            station: self.station,
            goal: self.goal.join(" "),
            break_seals: self.break_seals,
            language: self.report.language_number(),
        };
        let mut client = GuideServiceClient::new(self.connection.channel().await?);
        let answer = client.find_way(request).await?.into_inner();
        self.report.print(&answer, || way_text(&answer, self.report));
        Ok(answer.found)
    }
}

/// Drill lines, with a comment on each that is no move of the signalman.
fn way_text(answer: &v1::FindWayResponse, report: Report) -> String {
    let (language, goal) = (report.language(), &answer.goal);
    if !answer.found {
        let line = say!(language, "no way: {goal}", "geen weg: {goal}");
        let text = report.with_reasons(&line, &answer.reasons);
        return match answer.reasons.iter().any(|it| it.remedy.ends_with(" unseal")) {
            true => say!(
                language,
                "{text}\nAdd --break-seals to allow that.",
                "{text}\nMet --break-seals mag dat."
            ),
            false => text,
        };
    }
    if answer.steps.is_empty() {
        return say!(language, "# nothing to do: {goal}", "# niets te doen: {goal}");
    }
    let row = |step: &v1::WayStep| match step.actor() {
        StepActor::Signalman if step.warnings.is_empty() => [step.line.clone(), String::new()],
        StepActor::Signalman => [step.line.clone(), format!("# {}", step.warnings.join(" "))],
        _ => [step.line.clone(), format!("# {}", step.text)],
    };
    table(&answer.steps.iter().map(row).collect::<Vec<_>>())
}

impl Auto {
    pub(super) async fn run(self) -> Outcome {
        let (station, language) = (self.station, self.report.language_number());
        let automation = match self.switch {
            Some(switch) => {
                let automatic = switch == Switch::On;
                let request =
                    v1::SetAutomaticRequest { station, posts: self.posts, automatic, language };
                let mut client = GuideServiceClient::new(self.connection.channel().await?);
                client.set_automatic(request).await?.into_inner().automation
            }
            None => {
                let request = v1::GetStateRequest { station, language };
                let state = self.connection.stations().await?.get_state(request).await?;
                state.into_inner().snapshot.and_then(|it| it.automation)
            }
        };
        let automation = automation.unwrap_or_default();
        self.report.print(&automation, || automation_text(&automation, self.report));
        Ok(true)
    }
}

impl Route {
    pub(super) async fn run(self) -> Outcome {
        let (signal, to) = self.signal_and_track()?;
        let (report, language) = (self.report, self.report.language());
        let mut client = GuideServiceClient::new(self.connection.channel().await?);
        if self.cancel {
            let request = v1::CancelRouteRequest {
                station: self.station,
                signal: signal.clone(),
                language: report.language_number(),
            };
            let answer = client.cancel_route(request).await?.into_inner();
            report.print(&answer, || match answer.cancelled {
                true => say!(language, "withdrawn: {signal}", "ingetrokken: {signal}"),
                false => say!(language, "not asked for: {signal}", "niet aangevraagd: {signal}"),
            });
            return Ok(answer.cancelled);
        }
        let request = v1::RequestRouteRequest {
            station: self.station,
            signal: signal.clone(),
            to,
            hand_over: self.hand_over,
            track_is_empty: self.empty,
            language: report.language_number(),
        };
        let answer = client.request_route(request).await?.into_inner();
        report.print(&answer, || match (&answer.route, answer.accepted) {
            (Some(route), _) => route_text(route, report),
            (None, true) => {
                say!(language, "set, and used: {signal}", "ingesteld en bereden: {signal}")
            }
            (None, false) => {
                let text = report.with_reasons(
                    &say!(language, "refused: {signal}", "geweigerd: {signal}"),
                    &answer.reasons,
                );
                say!(
                    language,
                    "{text}\nUse `seinhuis auto`, or add --hand-over.",
                    "{text}\nGebruik `seinhuis auto`, of voeg --hand-over toe."
                )
            }
        });
        Ok(answer.accepted)
    }

    /// Reads `[signal] NAME [[to] TRACK]`.
    fn signal_and_track(&self) -> Result<(String, String), Failure> {
        let line = self.words.join(" ");
        let words: Vec<&str> = line.split_whitespace().collect();
        let is = |word: &str, spellings: [&str; 2]| {
            spellings.iter().any(|it| it.eq_ignore_ascii_case(word))
        };
        let words = match &words[..] {
            [kind, rest @ ..] if is(kind, ["signal", "sein"]) && !rest.is_empty() => rest,
            all => all,
        };
        match words {
            [] => Err(Failure::usage("say which signal")),
            [signal, to, track @ ..] if is(to, ["to", "naar"]) && !track.is_empty() => {
                Ok(((*signal).to_owned(), track.join(" ")))
            }
            [signal, track @ ..] => Ok(((*signal).to_owned(), track.join(" "))),
        }
    }
}

fn route_text(route: &v1::RequestedRoute, report: Report) -> String {
    let (language, signal, to) = (report.language(), &route.signal, &route.to);
    let progress = match route.progress() {
        RouteProgress::Set => language.pick("set", "ingesteld"),
        RouteProgress::Setting => language.pick("being set", "wordt ingesteld"),
        RouteProgress::Waiting | RouteProgress::Unspecified => language.pick("waiting", "wacht"),
    };
    let line = say!(language, "{progress}: {signal} to {to}", "{progress}: {signal} naar {to}");
    report.with_reasons(&line, &route.waits_for)
}

pub(super) fn automation_text(automation: &v1::Automation, report: Report) -> String {
    let (language, posts) = (report.language(), automation.posts.join(", "));
    let heading = match posts.is_empty() {
        true => say!(language, "no post is automatic", "geen enkele post is automatisch"),
        false => say!(language, "automatic: {posts}", "automatisch: {posts}"),
    };
    automation
        .routes
        .iter()
        .fold(heading, |text, route| format!("{text}\n{}", route_text(route, report)))
}

/// For a snapshot: `None` if nothing is automatic or asked for.
pub(super) fn automation_news(snapshot: &v1::Snapshot, report: Report) -> Option<String> {
    let automation = snapshot.automation.as_ref().filter(|it| **it != v1::Automation::default())?;
    Some(automation_text(automation, report))
}
