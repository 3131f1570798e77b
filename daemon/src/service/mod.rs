//! The gRPC services. They hold no state: each call is a command for the hub.

mod admin;
mod field;
mod guide;
mod layout;
mod log;
mod station;
mod traffic;

use seinhuis_proto::v1::{
    admin_service_server::AdminServiceServer, field_service_server::FieldServiceServer,
    log_service_server::LogServiceServer, station_service_server::StationServiceServer,
};
use seinhuis_store::Store;
use tonic::{Request, Response, Status, service::Routes};

use crate::hub::{Caller, Hub};

type Answer<T> = Result<Response<T>, Status>;

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Who the gate has found to make a call.
fn caller<T>(request: &Request<T>) -> Result<Caller, Status> {
    let caller = request.extensions().get().cloned();
    caller.ok_or_else(|| Status::unauthenticated("this call did not come through the gate"))
}

/// `None` for a field of a request that was left empty.
fn given(text: &str) -> Option<String> {
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

/// Every service. gRPC and the WebSocket both call into this.
pub(crate) async fn routes(hub: Hub, store: Option<Store>) -> Result<Routes, Failure> {
    let (health, health_service) = tonic_health::server::health_reporter();
    for service in seinhuis_proto::json::POOL.services() {
        health.set_service_status(service.full_name(), tonic_health::ServingStatus::Serving).await;
    }
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(seinhuis_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let routes = Routes::default()
        .add_service(health_service)
        .add_service(reflection().build_v1()?)
        // Most tools still ask for the older name.
        .add_service(reflection().build_v1alpha()?)
        .add_service(AdminServiceServer::new(admin::Admin { hub: hub.clone() }))
        .add_service(LogServiceServer::new(log::Logs::new(store)))
        .add_service(traffic::server(&hub))
        .add_service(guide::server(&hub))
        .add_service(layout::server(&hub))
        .add_service(StationServiceServer::new(station::Stations { hub: hub.clone() }))
        .add_service(FieldServiceServer::new(field::Fields { hub }));
    Ok(routes)
}
