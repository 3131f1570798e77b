//! `FieldService`.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

use seinhuis_proto::v1::{self, attach_request, field_service_server::FieldService};
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

use crate::{
    access::Pass,
    hub::{ClientId, FieldQueue, Hub},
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
        let (hub, pass) = (self.hub.clone(), Pass::of(&request)?);
        tokio::spawn(async move {
            if let Err(status) = converse(&hub, &pass, request.into_inner(), &outgoing).await {
                let _ = outgoing.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(responses)))
    }
}

/// Once the claim has succeeded, every way out of here detaches the client.
async fn converse(
    hub: &Hub,
    pass: &Arc<Pass>,
    mut incoming: Streaming<v1::AttachRequest>,
    outgoing: &Outgoing,
) -> Result<(), Status> {
    static LAST_ID: AtomicU64 = AtomicU64::new(0);
    let id: ClientId = LAST_ID.fetch_add(1, Ordering::Relaxed) + 1;
    let no_claim = || Status::invalid_argument("the first request must be a claim");
    let first = incoming.message().await?.and_then(|it| it.request).ok_or_else(no_claim)?;
    let station = match &first {
        attach_request::Request::Claim(claim) => claim.station.trim().to_lowercase(),
        attach_request::Request::Follow(follow) => follow.station.trim().to_lowercase(),
        _ => return Err(no_claim()),
    };
    let (stalled, has_stalled) = oneshot::channel();
    let queue = FieldQueue::new(outgoing.clone(), stalled);
    let shown = Arc::clone(pass);
    hub.at(&station, move |site| {
        site.model()?;
        site.rights(&shown, 0).request(&first)?;
        match first {
            attach_request::Request::Claim(claim) => site.attach(id, &claim, queue),
            attach_request::Request::Follow(follow) => site.attach_follower(id, &follow, queue),
            _ => Err(no_claim()),
        }
    })
    .await?;

    let ending = tokio::select! {
        ending = pass_on(hub, pass, &station, id, &mut incoming) => ending,
        () = outgoing.closed() => Ok(()),
        stalled = has_stalled => Err(match stalled {
            Ok(()) => Status::resource_exhausted("this client does not take its commands"),
            Err(_) => Status::unavailable("the daemon is stopping"),
        }),
    };
    hub.call(move |world| world.visit(&station, |site| site.detach(id))).await?;
    ending
}

async fn pass_on(
    hub: &Hub,
    pass: &Arc<Pass>,
    station: &str,
    id: ClientId,
    incoming: &mut Streaming<v1::AttachRequest>,
) -> Result<(), Status> {
    while let Some(message) = incoming.message().await? {
        // A kind of request from a later release is skipped.
        let Some(request) = message.request else { continue };
        let (station, pass) = (station.to_owned(), Arc::clone(pass));
        hub.call(move |world| {
            world.visit(&station, |site| site.handle_field_with(&pass, id, request))
        })
        .await?
        .transpose()?;
    }
    Ok(())
}
