//! `FieldService`.

use std::sync::atomic::{AtomicU64, Ordering};

use seinhuis_proto::v1::{self, field_service_server::FieldService};
use seinhuis_runtime::ClientId;
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use super::caller;
use crate::{
    hub::{Caller, FieldQueue, Hub, stopping},
    wire,
};

/// More than the commands for the largest station, which come all at once after a claim.
const QUEUE: usize = 4096;

type Outgoing = mpsc::Sender<Result<v1::AttachResponse, Status>>;

pub(super) struct Fields {
    pub(super) hub: Hub,
}

#[tonic::async_trait]
impl FieldService for Fields {
    type AttachStream = ReceiverStream<Result<v1::AttachResponse, Status>>;

    async fn attach(
        &self,
        request: Request<Streaming<v1::AttachRequest>>,
    ) -> Result<Response<Self::AttachStream>, Status> {
        let (outgoing, responses) = mpsc::channel(QUEUE);
        let (hub, caller) = (self.hub.clone(), caller(&request)?);
        tokio::spawn(async move {
            if let Err(status) = serve_client(&hub, &caller, request.into_inner(), &outgoing).await
            {
                let _ = outgoing.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(responses)))
    }
}

/// Once the claim has succeeded, every way out of here detaches the client.
async fn serve_client(
    hub: &Hub,
    caller: &Caller,
    mut incoming: Streaming<v1::AttachRequest>,
    outgoing: &Outgoing,
) -> Result<(), Status> {
    static LAST_ID: AtomicU64 = AtomicU64::new(0);
    let id: ClientId = LAST_ID.fetch_add(1, Ordering::Relaxed) + 1;
    let no_claim = || Status::invalid_argument("the first request must be a claim");
    let first = incoming.message().await?.and_then(|it| it.request).ok_or_else(no_claim)?;
    let station = wire::introduction(&first).ok_or_else(no_claim)?.station.to_owned();
    let (stalled, has_stalled) = oneshot::channel();
    let queue = FieldQueue::new(outgoing.clone(), stalled);
    hub.field(&station, caller.clone(), id, first, Some(queue)).await?;

    let forward = async {
        while let Some(message) = incoming.message().await? {
            // A kind of request from a later release is skipped.
            let Some(request) = message.request else { continue };
            hub.field(&station, caller.clone(), id, request, None).await?;
        }
        Ok(())
    };
    let ending = tokio::select! {
        ending = forward => ending,
        () = outgoing.closed() => Ok(()),
        stalled = has_stalled => Err(match stalled {
            Ok(()) => Status::resource_exhausted("this client does not take its commands"),
            Err(_) => stopping(),
        }),
    };
    hub.detach(&station, id).await?;
    ending
}
