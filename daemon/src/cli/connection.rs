//! Reaching a running daemon.

use std::time::Duration;

use clap::Args;
use seinhuis_proto::v1::station_service_client::StationServiceClient;
use tonic::transport::{Channel, Endpoint};

use super::output::Failure;

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:7346";
const PATIENCE: Duration = Duration::from_secs(5);

#[derive(Args)]
pub(super) struct Connection {
    /// The address of the daemon
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS, env = "SEINHUIS_CONNECT")]
    connect: String,
}

impl Connection {
    pub(super) async fn channel(&self) -> Result<Channel, Failure> {
        let address = &self.connect;
        let uri =
            if address.contains("://") { address.clone() } else { format!("http://{address}") };
        let endpoint = Endpoint::from_shared(uri).map_err(|_| {
            Failure::usage(format!("`{address}` is no address; write it as {DEFAULT_ADDRESS}"))
        })?;
        let endpoint = endpoint.connect_timeout(PATIENCE).timeout(PATIENCE);
        let endpoint = endpoint.http2_keep_alive_interval(PATIENCE).keep_alive_timeout(PATIENCE);
        endpoint.connect().await.map_err(|_| {
            Failure::usage(format!(
                "no daemon answers at {address}; start one with `seinhuis serve`"
            ))
        })
    }

    pub(super) async fn stations(&self) -> Result<StationServiceClient<Channel>, Failure> {
        Ok(StationServiceClient::new(self.channel().await?))
    }
}
