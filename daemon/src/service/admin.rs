//! `AdminService`.

use seinhuis_proto::v1::{self, admin_service_server::AdminService};
use seinhuis_runtime::Request::Reset;
use tonic::{Request, Response};

use super::{Answer, caller};
use crate::hub::Hub;

pub(super) struct Admin {
    pub(super) hub: Hub,
}

#[tonic::async_trait]
impl AdminService for Admin {
    async fn reset_station(
        &self,
        request: Request<v1::ResetStationRequest>,
    ) -> Answer<v1::ResetStationResponse> {
        let author = caller(&request)?.author;
        let v1::ResetStationRequest { station, simulate_lost } = request.into_inner();
        let sequence = self.hub.ask(&station, &author, Reset { simulate_lost }).await?;
        Ok(Response::new(v1::ResetStationResponse { sequence }))
    }
}
