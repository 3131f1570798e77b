//! `TrafficService`.

use std::time::Duration;

use seinhuis_proto::v1::{
    self, NeighbourMode, TrainOrder,
    traffic_service_server::{TrafficService, TrafficServiceServer},
};
use seinhuis_runtime::{
    NeighboursOutcome,
    Request::{AddTrain, OrderTrain, SetNeighbour, SetPace, Traffic},
    TrainOutcome,
};
use seinhuis_traffic::{Mode, NewTrain, Order, Start, Wish};
use tonic::{Request, Response, Status};

use super::{Answer, caller, given};
use crate::{hub::Hub, wire};

const DEFAULT_INTERVAL_SECONDS: u32 = 180;

pub(super) struct Trains {
    hub: Hub,
}

pub(super) fn server(hub: &Hub) -> TrafficServiceServer<Trains> {
    TrafficServiceServer::new(Trains { hub: hub.clone() })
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

#[tonic::async_trait]
impl TrafficService for Trains {
    async fn get_traffic(
        &self,
        request: Request<v1::GetTrafficRequest>,
    ) -> Answer<v1::GetTrafficResponse> {
        let v1::GetTrafficRequest { station, language } = request.into_inner();
        let language = wire::language(language);
        let status = self.hub.read(&station, Traffic { language }).await?;
        Ok(Response::new(v1::GetTrafficResponse { traffic: Some(wire::traffic(status, language)) }))
    }

    async fn add_train(
        &self,
        request: Request<v1::AddTrainRequest>,
    ) -> Answer<v1::AddTrainResponse> {
        let (author, request) = (caller(&request)?.author, request.into_inner());
        let add =
            AddTrain { train: new_train(&request)?, language: wire::language(request.language) };
        let TrainOutcome { refusal, train } = self.hub.ask(&request.station, &author, add).await?;
        Ok(Response::new(v1::AddTrainResponse {
            accepted: refusal.is_none(),
            refusal: refusal.unwrap_or_default(),
            train: train.map(|train| wire::train(*train)),
        }))
    }

    async fn order_train(
        &self,
        request: Request<v1::OrderTrainRequest>,
    ) -> Answer<v1::OrderTrainResponse> {
        let (author, request) = (caller(&request)?.author, request.into_inner());
        let order = match request.order() {
            TrainOrder::Go => Order::Go,
            TrainOrder::Pass => Order::Pass,
            TrainOrder::Stop => Order::Stop,
            TrainOrder::Turn => Order::Turn,
            TrainOrder::Remove => Order::Remove,
            TrainOrder::Unspecified => return Err(Status::invalid_argument("no order is given")),
        };
        let order =
            OrderTrain { train: request.train, order, language: wire::language(request.language) };
        let TrainOutcome { refusal, train } =
            self.hub.ask(&request.station, &author, order).await?;
        Ok(Response::new(v1::OrderTrainResponse {
            accepted: refusal.is_none(),
            refusal: refusal.unwrap_or_default(),
            train: train.map(|train| wire::train(*train)),
        }))
    }

    async fn set_neighbour(
        &self,
        request: Request<v1::SetNeighbourRequest>,
    ) -> Answer<v1::SetNeighbourResponse> {
        let (author, request) = (caller(&request)?.author, request.into_inner());
        let seconds = Some(request.interval_seconds).filter(|it| *it != 0);
        let interval = Duration::from_secs(seconds.unwrap_or(DEFAULT_INTERVAL_SECONDS).into());
        let mode = match request.mode() {
            NeighbourMode::Answer => Mode::Answer,
            NeighbourMode::Offer => Mode::Offer(interval),
            NeighbourMode::Hand => Mode::Hand,
            NeighbourMode::Joined => Mode::Joined,
            NeighbourMode::Unspecified => return Err(Status::invalid_argument("no mode is given")),
        };
        let language = wire::language(request.language);
        let set = SetNeighbour { neighbour: request.neighbour, mode, language };
        let NeighboursOutcome { refusal, neighbours } =
            self.hub.ask(&request.station, &author, set).await?;
        Ok(Response::new(v1::SetNeighbourResponse {
            accepted: refusal.is_none(),
            refusal: refusal.unwrap_or_default(),
            neighbours: neighbours.into_iter().map(wire::neighbour).collect(),
        }))
    }

    async fn set_pace(&self, request: Request<v1::SetPaceRequest>) -> Answer<v1::SetPaceResponse> {
        let author = caller(&request)?.author;
        let v1::SetPaceRequest { station, pace } = request.into_inner();
        self.hub.ask::<()>(&station, &author, SetPace { pace }).await?;
        Ok(Response::new(v1::SetPaceResponse {}))
    }
}
