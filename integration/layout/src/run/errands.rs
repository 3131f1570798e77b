//! The stream on which the daemon hands out errands for setting up.

use std::time::Duration;

use seinhuis_proto::v1::{
    self, layout_service_client::LayoutServiceClient, serve_request::Request,
};
use tokio::{sync::mpsc, time::sleep};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Status};

use super::{Connection, file::describe};
use crate::compile::Described;

const PAUSE: Duration = Duration::from_millis(500);

pub(super) enum ErrandInput {
    Connected(mpsc::UnboundedSender<v1::ServeRequest>),
    /// With the station that it names.
    Message(Box<v1::ServeResponse>, Option<Described>),
    Lost,
}

pub(super) async fn take_errands(connection: impl Connection, inputs: mpsc::Sender<ErrandInput>) {
    loop {
        let ending = serve(connection.clone(), &inputs).await;
        let _ = inputs.send(ErrandInput::Lost).await;
        // A panel's token does not reach this far, and the layout runs as well without.
        if ending.is_err_and(|it| matches!(it.code(), Code::PermissionDenied | Code::Unimplemented))
        {
            return;
        }
        sleep(PAUSE).await;
    }
}

async fn serve(
    connection: impl Connection,
    inputs: &mpsc::Sender<ErrandInput>,
) -> Result<(), Status> {
    let (requests, outgoing) = mpsc::unbounded_channel();
    let _ = inputs.send(ErrandInput::Connected(requests)).await;
    let mut client = LayoutServiceClient::new(connection.clone());
    let mut errands = client.serve(UnboundedReceiverStream::new(outgoing)).await?.into_inner();
    while let Some(message) = errands.message().await? {
        let station = match message.request.as_ref().filter(|it| !it.station.is_empty()) {
            Some(request) => Some(describe(&request.station, connection.clone()).await?),
            None => None,
        };
        let _ = inputs.send(ErrandInput::Message(Box::new(message), station)).await;
    }
    Ok(())
}

pub(super) fn send(sender: Option<&mpsc::UnboundedSender<v1::ServeRequest>>, request: Request) {
    let _ = sender.map(|it| it.send(v1::ServeRequest { request: Some(request) }));
}
