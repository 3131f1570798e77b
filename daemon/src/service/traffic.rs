//! `TrafficService`.

use seinhuis_proto::v1::{
    self,
    traffic_service_server::{TrafficService, TrafficServiceServer},
};
use tonic::{Request, Response, Status};

use crate::{hub::Hub, wire};

type Answer<T> = Result<Response<T>, Status>;

pub(super) struct Trains {
    hub: Hub,
}

pub(super) fn server(hub: &Hub) -> TrafficServiceServer<Trains> {
    TrafficServiceServer::new(Trains { hub: hub.clone() })
}

#[tonic::async_trait]
impl TrafficService for Trains {
    async fn get_traffic(
        &self,
        request: Request<v1::GetTrafficRequest>,
    ) -> Answer<v1::GetTrafficResponse> {
        let v1::GetTrafficRequest { station, language } = request.into_inner();
        let language = wire::language(language);
        let traffic =
            self.hub.at(&station, move |site| site.model().map(|_| site.traffic_status(language)));
        Ok(Response::new(v1::GetTrafficResponse { traffic: Some(traffic.await?) }))
    }

    async fn add_train(
        &self,
        request: Request<v1::AddTrainRequest>,
    ) -> Answer<v1::AddTrainResponse> {
        let request = request.into_inner();
        self.hub
            .at(&request.station.clone(), move |site| site.add_train(&request))
            .await
            .map(Response::new)
    }

    async fn order_train(
        &self,
        request: Request<v1::OrderTrainRequest>,
    ) -> Answer<v1::OrderTrainResponse> {
        let request = request.into_inner();
        self.hub
            .at(&request.station.clone(), move |site| site.order_train(&request))
            .await
            .map(Response::new)
    }

    async fn set_neighbour(
        &self,
        request: Request<v1::SetNeighbourRequest>,
    ) -> Answer<v1::SetNeighbourResponse> {
        let request = request.into_inner();
        self.hub
            .at(&request.station.clone(), move |site| site.set_neighbour(&request))
            .await
            .map(Response::new)
    }

    async fn set_pace(&self, request: Request<v1::SetPaceRequest>) -> Answer<v1::SetPaceResponse> {
        let v1::SetPaceRequest { station, pace } = request.into_inner();
        self.hub.at(&station, move |site| site.set_pace(pace)).await?;
        Ok(Response::new(v1::SetPaceResponse {}))
    }
}
