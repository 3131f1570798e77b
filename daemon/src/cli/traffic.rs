//! `seinhuis train` and `seinhuis neighbour`.

use std::time::Duration;

use clap::{ArgGroup, Args, Subcommand, ValueEnum};
use seinhuis_input::one_line;
use seinhuis_interlocking::say;
use seinhuis_proto::v1::{
    self, NeighbourMode, TrainOrder, traffic_service_client::TrafficServiceClient,
};
use seinhuis_station::{drill::parse_duration, input::did_you_mean};

use super::{
    connection::{Channel, Connection},
    output::{Failure, Outcome, Report},
};

#[derive(Subcommand)]
pub(super) enum Train {
    /// Starts a train from a line, or places one on a track
    Add(Add),
    /// Lists the trains, and what has gone wrong
    List(Target),
    /// Sends a train on, on sight, up to the next signal at stop, stop mark or buffer
    Go(Named),
    /// Sends a train past the signal at which it stands
    Pass(Named),
    /// Holds a train until it is told to go
    Stop(Named),
    /// Stops a train, and turns it round
    Turn(Named),
    /// Takes a train away. This releases no route
    Remove(Named),
    /// Makes the trains and neighbours of a station faster or slower
    Pace {
        #[command(flatten)]
        target: Target,
        /// How many times faster than the real clock: 0.1 to 100
        #[arg(value_parser = above_zero)]
        pace: f32,
    },
}

#[derive(Args)]
pub(super) struct Target {
    #[command(flatten)]
    connection: Connection,
    #[command(flatten)]
    report: Report,
    /// The station
    station: String,
}

#[derive(Args)]
pub(super) struct Named {
    #[command(flatten)]
    target: Target,
    /// The name of the train
    train: String,
}

#[derive(Args)]
#[command(group(ArgGroup::new("start").required(true)))]
pub(super) struct Add {
    #[command(flatten)]
    target: Target,
    /// The line that it comes from
    #[arg(long, value_name = "LINE", group = "start")]
    from: Option<String>,
    /// The track to place it on
    #[arg(long, value_name = "TRACK", group = "start")]
    on: Option<String>,
    /// With --on: left or right in the diagram, or a signal of that track
    #[arg(long, value_name = "WAY", conflicts_with = "from")]
    facing: Option<String>,
    /// Its name, if not the next number
    #[arg(long)]
    name: Option<String>,
    /// Its length, if not 100
    #[arg(long, value_name = "METRES", value_parser = above_zero)]
    length: Option<f32>,
    /// Its full speed, if not 60
    #[arg(long, value_name = "KM/H", value_parser = above_zero)]
    speed: Option<f32>,
    /// The track at which it is meant to call
    #[arg(long, value_name = "TRACK")]
    via: Option<String>,
    /// The line by which it is meant to leave
    #[arg(long, value_name = "LINE")]
    to: Option<String>,
}

#[derive(Args)]
pub(super) struct Neighbour {
    #[command(flatten)]
    target: Target,
    /// The neighbour, or `all`
    #[arg(default_value = "all")]
    neighbour: String,
    /// Who is to play it. Without this, it is only shown
    #[arg(value_enum, ignore_case = true)]
    mode: Option<Mode>,
    /// With offer: the mean time between trains, if not 3m
    #[arg(long, value_name = "TIME", value_parser = time, requires = "mode")]
    every: Option<Duration>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mode {
    /// The daemon answers requests, and sends the trains that you start
    Answer,
    /// The daemon also thinks up trains
    Offer,
    /// You do, with `seinhuis do`
    Hand,
}

/// In the API, 0 would mean that it is left out.
fn above_zero(text: &str) -> Result<f32, &'static str> {
    text.replace(',', ".")
        .parse()
        .ok()
        .filter(|it| *it > 0.0)
        .ok_or("this must be a number above 0")
}

fn time(text: &str) -> Result<Duration, String> {
    parse_duration(text).map_err(|fault| fault.to_string())
}

impl Target {
    async fn client(&self) -> Result<TrafficServiceClient<Channel>, Failure> {
        Ok(TrafficServiceClient::new(self.connection.channel().await?))
    }

    async fn traffic(&self) -> Result<v1::Traffic, Failure> {
        let request = v1::GetTrafficRequest {
            station: self.station.clone(),
            language: self.report.language_number(),
        };
        Ok(self
            .client()
            .await?
            .get_traffic(request)
            .await?
            .into_inner()
            .traffic
            .unwrap_or_default())
    }

    async fn list(&self) -> Outcome {
        let traffic = self.traffic().await?;
        let none = || self.report.language().pick("no trains", "geen treinen").to_owned();
        self.report.print(&traffic, || trains_text(&traffic).unwrap_or_else(none));
        Ok(true)
    }

    fn verdict(&self, refusal: &str, done: &str) -> String {
        match &*one_line(refusal) {
            "" => done.to_owned(),
            refusal => say!(self.report.language(), "refused: {refusal}", "geweigerd: {refusal}"),
        }
    }
}

impl Train {
    pub(super) async fn run(self) -> Outcome {
        match self {
            Self::Add(add) => add.run().await,
            Self::List(target) => target.list().await,
            Self::Go(named) => named.order(TrainOrder::Go).await,
            Self::Pass(named) => named.order(TrainOrder::Pass).await,
            Self::Stop(named) => named.order(TrainOrder::Stop).await,
            Self::Turn(named) => named.order(TrainOrder::Turn).await,
            Self::Remove(named) => named.order(TrainOrder::Remove).await,
            Self::Pace { target, pace } => {
                let request = v1::SetPaceRequest { station: target.station.clone(), pace };
                let answer = target.client().await?.set_pace(request).await?.into_inner();
                let language = target.report.language();
                target.report.print(&answer, || {
                    say!(language, "The pace is {pace}.", "Het tempo is {pace}.")
                });
                Ok(true)
            }
        }
    }
}

impl Add {
    async fn run(self) -> Outcome {
        let target = &self.target;
        let request = v1::AddTrainRequest {
            station: target.station.clone(),
            language: target.report.language_number(),
            name: self.name.unwrap_or_default(),
            from_line: self.from.unwrap_or_default(),
            on_track: self.on.unwrap_or_default(),
            facing: self.facing.unwrap_or_default(),
            length_metres: self.length.unwrap_or_default(),
            kilometres_per_hour: self.speed.unwrap_or_default(),
            wish: Some(v1::Wish {
                track: self.via.unwrap_or_default(),
                line: self.to.unwrap_or_default(),
            }),
        };
        let answer = target.client().await?.add_train(request).await?.into_inner();
        let done = answer.train.as_ref().map_or(String::new(), train_text);
        target.report.print(&answer, || target.verdict(&answer.refusal, &done));
        Ok(answer.accepted)
    }
}

impl Named {
    async fn order(self, order: TrainOrder) -> Outcome {
        let Self { target, train } = self;
        let gone =
            say!(target.report.language(), "Train {train} is gone.", "Trein {train} is weg.");
        let request = v1::OrderTrainRequest {
            station: target.station.clone(),
            language: target.report.language_number(),
            train,
            order: order.into(),
        };
        let answer = target.client().await?.order_train(request).await?.into_inner();
        let done = answer.train.as_ref().map_or(gone, train_text);
        target.report.print(&answer, || target.verdict(&answer.refusal, &done));
        Ok(answer.accepted)
    }
}

impl Neighbour {
    pub(super) async fn run(self) -> Outcome {
        let (target, name) = (&self.target, self.neighbour.trim());
        let name = if name.eq_ignore_ascii_case("all") { "" } else { name };
        let mode = match (self.mode, self.every) {
            (None, _) => return self.show(name).await,
            (Some(Mode::Offer), _) => NeighbourMode::Offer,
            (_, Some(_)) => return Err(Failure::usage("--every goes with `offer`")),
            (Some(Mode::Answer), _) => NeighbourMode::Answer,
            (Some(Mode::Hand), _) => NeighbourMode::Hand,
        };
        let request = v1::SetNeighbourRequest {
            station: target.station.clone(),
            language: target.report.language_number(),
            neighbour: name.to_owned(),
            mode: mode.into(),
            interval_seconds: self.every.map_or(0, |it| it.as_secs().max(1) as u32),
        };
        let answer = target.client().await?.set_neighbour(request).await?.into_inner();
        target
            .report
            .print(&answer, || target.verdict(&answer.refusal, &sentences(&answer.neighbours)));
        Ok(answer.accepted)
    }

    /// Does not hold if a join is out of order.
    async fn show(&self, name: &str) -> Outcome {
        let Target { report, station, .. } = &self.target;
        let mut traffic = self.target.traffic().await?;
        let Some(help) = did_you_mean(name, traffic.neighbours.iter().map(|it| &it.neighbour))
        else {
            return Err(Failure::usage(format!("station {station} has no neighbours")));
        };
        traffic
            .neighbours
            .retain(|it| name.is_empty() || it.neighbour.to_lowercase() == name.to_lowercase());
        if traffic.neighbours.is_empty() {
            let help = match Mode::from_str(name, true) {
                Ok(_) => format!("did you mean `seinhuis neighbour {station} all {name}`?"),
                Err(_) => help,
            };
            return Err(Failure::usage(format!("there is no neighbour `{name}`; {help}")));
        }
        report.print(&traffic, || sentences(&traffic.neighbours));
        Ok(!traffic.neighbours.iter().any(|it| it.out_of_order))
    }
}

fn sentences(neighbours: &[v1::NeighbourStatus]) -> String {
    neighbours.iter().map(|it| one_line(&it.text)).collect::<Vec<_>>().join("\n")
}

fn train_text(train: &v1::Train) -> String {
    let wish = train.wish.clone().unwrap_or_default();
    if wish == v1::Wish::default() {
        return one_line(&train.text).into_owned();
    }
    let journey = [&train.from_line, &wish.track, &wish.line].map(String::as_str);
    let journey: Vec<&str> = journey.into_iter().filter(|it| !it.is_empty()).collect();
    format!("{} ({})", one_line(&train.text), journey.join(" > "))
}

/// The trains, the incidents and the joins that are out of order. `None` if there are none.
pub(super) fn trains_text(traffic: &v1::Traffic) -> Option<String> {
    let incidents = traffic
        .incidents
        .iter()
        .map(|it| format!("incident {}: {}", it.number, one_line(&it.text)));
    let faults = traffic
        .neighbours
        .iter()
        .filter(|it| it.out_of_order)
        .map(|it| one_line(&it.text).into_owned());
    let lines: Vec<String> =
        traffic.trains.iter().map(train_text).chain(incidents).chain(faults).collect();
    (!lines.is_empty()).then(|| lines.join("\n"))
}

/// What is in the new traffic and was not in the old, for `watch`.
pub(super) fn news(old: &v1::Traffic, new: &v1::Traffic, report: Report) -> String {
    let lines = |it: &v1::Traffic| {
        let text =
            format!("{}\n{}", trains_text(it).unwrap_or_default(), sentences(&it.neighbours));
        text.lines().filter(|line| !line.is_empty()).map(str::to_owned).collect::<Vec<_>>()
    };
    let (known, mut news) = (lines(old), lines(new));
    news.retain(|line| !known.contains(line));
    news.dedup();
    for v1::Train { name, .. } in
        old.trains.iter().filter(|it| new.trains.iter().all(|new| new.name != it.name))
    {
        news.push(say!(report.language(), "Train {name} is gone.", "Trein {name} is weg."));
    }
    news.join("\n")
}
