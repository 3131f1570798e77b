//! What clients ask of trains and neighbours.

use std::time::Duration;

use seinhuis_interlocking::{ElementId, Kind, Language};
use seinhuis_proto::v1::{self, NeighbourMode, TrainOrder};
use seinhuis_station::input::did_you_mean;
use seinhuis_traffic::{Mode, NewTrain, Order, Rejection, Start, Wish};
use tonic::Status;

use super::Clock;
use crate::{hub::Site, wire};

const USUAL_INTERVAL_SECONDS: u32 = 180;

fn given(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|it| !it.is_empty())
}

/// What was done, or else the sentence of the refusal.
fn outcome<T>(
    result: Result<T, Rejection>,
    language: Language,
) -> Result<Result<T, String>, Status> {
    match result {
        Ok(done) => Ok(Ok(done)),
        Err(Rejection::Refused(text)) => Ok(Err(text.get(language).to_owned())),
        Err(Rejection::Invalid(message)) => Err(Status::invalid_argument(message)),
    }
}

fn new_train(request: &v1::AddTrainRequest) -> Result<NewTrain, Status> {
    let start = match (given(&request.from_line), given(&request.on_track), given(&request.facing))
    {
        (Some(line), None, None) => Start::Line(line),
        (None, Some(track), facing) => Start::Track(track, facing),
        _ => {
            return Err(Status::invalid_argument(
                "give either the line that the train comes from, or its track and the way it faces",
            ));
        }
    };
    let wish = request.wish.clone().unwrap_or_default();
    let mut train = NewTrain::new(start);
    train.name = given(&request.name);
    train.length_metres = Some(request.length_metres).filter(|it| *it != 0.0);
    train.kilometres_per_hour = Some(request.kilometres_per_hour).filter(|it| *it != 0.0);
    train.wish = Wish { track: given(&wish.track), line: given(&wish.line) };
    Ok(train)
}

impl Site {
    pub(crate) fn add_train(
        &mut self,
        request: &v1::AddTrainRequest,
    ) -> Result<v1::AddTrainResponse, Status> {
        self.model()?;
        let language = wire::language(request.language);
        let added = outcome(self.traffic.core.add(&new_train(request)?), language)?;
        self.move_traffic();
        Ok(v1::AddTrainResponse {
            accepted: added.is_ok(),
            train: added.as_ref().ok().and_then(|name| self.train_status(name, language)),
            refusal: added.err().unwrap_or_default(),
        })
    }

    pub(crate) fn order_train(
        &mut self,
        request: &v1::OrderTrainRequest,
    ) -> Result<v1::OrderTrainResponse, Status> {
        self.model()?;
        let language = wire::language(request.language);
        let order = match request.order() {
            TrainOrder::Go => Order::Go,
            TrainOrder::Pass => Order::Pass,
            TrainOrder::Stop => Order::Stop,
            TrainOrder::Turn => Order::Turn,
            TrainOrder::Remove => Order::Remove,
            TrainOrder::Unspecified => return Err(Status::invalid_argument("no order is given")),
        };
        let done = outcome(self.traffic.core.order(&request.train, order), language)?;
        self.move_traffic();
        Ok(v1::OrderTrainResponse {
            accepted: done.is_ok(),
            refusal: done.err().unwrap_or_default(),
            train: self.train_status(&request.train, language),
        })
    }

    pub(crate) fn set_neighbour(
        &mut self,
        request: &v1::SetNeighbourRequest,
    ) -> Result<v1::SetNeighbourResponse, Status> {
        let language = wire::language(request.language);
        let seconds =
            Some(request.interval_seconds).filter(|it| *it != 0).unwrap_or(USUAL_INTERVAL_SECONDS);
        let mode = match request.mode() {
            NeighbourMode::Answer => Mode::Answer,
            NeighbourMode::Offer => Mode::Offer(Duration::from_secs(seconds.into())),
            NeighbourMode::Hand => Mode::Hand,
            NeighbourMode::Joined => Mode::Joined,
            NeighbourMode::Unspecified => return Err(Status::invalid_argument("no mode is given")),
        };
        let named = self.neighbours_named(request.neighbour.trim())?;
        let (mut accepted, mut refusals) = (false, Vec::new());
        for id in &named {
            match outcome(self.traffic.core.set_mode(*id, mode), language)? {
                Ok(()) => accepted = true,
                Err(refusal) => refusals.push(refusal),
            }
        }
        let neighbours = self.traffic.core.neighbours().filter(|(id, _)| named.contains(id));
        Ok(v1::SetNeighbourResponse {
            accepted,
            refusal: if accepted { String::new() } else { refusals.join(" ") },
            neighbours: neighbours.map(|it| self.neighbour_status(it, language)).collect(),
        })
    }

    /// The one of this name, or without a name all of them.
    fn neighbours_named(&self, name: &str) -> Result<Vec<ElementId>, Status> {
        let model = self.model()?;
        let all = model.of_kind(Kind::Neighbour);
        let found: Vec<ElementId> = if name.is_empty() {
            all.clone().collect()
        } else {
            model.named(Kind::Neighbour, name).to_vec()
        };
        if !found.is_empty() {
            return Ok(found);
        }
        let name: String = name.chars().take(80).collect();
        Err(Status::invalid_argument(match did_you_mean(&name, all.map(|it| &model[it].name)) {
            Some(help) => format!("there is no neighbour `{name}`; {help}"),
            None => format!("station {} has no neighbours", self.name),
        }))
    }

    pub(crate) fn set_pace(&mut self, pace: f32) -> Result<(), Status> {
        self.model()?;
        if !(0.1..=100.0).contains(&pace) {
            return Err(Status::invalid_argument("the pace is 0.1 to 100"));
        }
        let origin = (self.now, self.traffic.clock.at(self.now));
        self.traffic.clock = Clock { pace: pace.into(), origin };
        self.publish_traffic();
        Ok(())
    }
}
