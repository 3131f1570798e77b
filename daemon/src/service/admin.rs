//! `AdminService`.

use seinhuis_proto::v1::{self, admin_service_server::AdminService};
use tonic::{Request, Response, Status};

use crate::hub::Hub;

pub(super) struct Admin {
    pub(super) hub: Hub,
}

#[tonic::async_trait]
impl AdminService for Admin {
    async fn reset_station(
        &self,
        request: Request<v1::ResetStationRequest>,
    ) -> Result<Response<v1::ResetStationResponse>, Status> {
        let v1::ResetStationRequest { station, simulate_lost } = request.into_inner();
        let sequence = self.hub.at(&station, move |site| site.reset(simulate_lost)).await?;
        Ok(Response::new(v1::ResetStationResponse { sequence }))
    }
}
