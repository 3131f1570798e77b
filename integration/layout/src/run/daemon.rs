//! The streams of one station. Its task claims, carries messages, and claims again after a loss.

use std::time::Duration;

use seinhuis_proto::v1::{
    self, attach_request::Request, attach_response::Response,
    field_service_client::FieldServiceClient, station_service_client::StationServiceClient,
};
use tokio::{
    sync::{mpsc, watch},
    time::sleep,
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming, body::Body, client::GrpcService, codegen::StdError};

const PAUSE: Duration = Duration::from_millis(500);
/// A daemon that is this many requests behind counts as lost.
const QUEUE: usize = 16_384;
/// Room for the description of the largest station.
pub(super) const MAX_MESSAGE_BYTES: usize = 64 << 20;

/// The way to a daemon: a tonic `Channel`, or any service wrapped around one.
///
/// Give it HTTP/2 keep-alive, or a daemon that is frozen or unplugged goes unnoticed.
pub trait Connection:
    GrpcService<Body, ResponseBody: Answer, Error: Into<StdError>, Future: Send>
    + Clone
    + Send
    + 'static
{
}

impl<T> Connection for T where
    T: GrpcService<Body, ResponseBody: Answer, Error: Into<StdError>, Future: Send>
        + Clone
        + Send
        + 'static
{
}

use answer::Answer;

#[allow(unreachable_pub, reason = "a bound of `Connection` that nobody has to name")]
mod answer {
    use tonic::codegen::{Body, Bytes, StdError};

    pub trait Answer: Body<Data = Bytes, Error: Into<StdError> + Send> + Send + 'static {}
    impl<T: Body<Data = Bytes, Error: Into<StdError> + Send> + Send + 'static> Answer for T {}
}

pub(super) enum StationNews {
    /// The claim is granted. Dropping the sender ends the stream.
    Attached(mpsc::Sender<v1::AttachRequest>, v1::Follow),
    Response(Box<Response>),
    Watched(Box<v1::WatchResponse>),
    Detached(Status),
}

/// What a station's streams should ask for.
#[derive(Clone, PartialEq)]
pub(super) struct Subscription {
    /// For a new stream. One that is open hears of changes from the engine.
    pub(super) follow: v1::Follow,
    pub(super) needs_watching: bool,
}

pub(super) struct StationStreams {
    /// The station's place in the engine.
    pub(super) index: usize,
    pub(super) subscription: watch::Receiver<Subscription>,
    pub(super) news: mpsc::Sender<(usize, StationNews)>,
}

impl StationStreams {
    pub(super) async fn keep(mut self, connection: impl Connection) {
        loop {
            let ending = self.attach(connection.clone()).await.err();
            let ending =
                ending.unwrap_or_else(|| Status::unavailable("the daemon has ended the stream"));
            self.tell(StationNews::Detached(ending)).await;
            sleep(PAUSE).await;
        }
    }

    async fn tell(&self, what: StationNews) {
        let _ = self.news.send((self.index, what)).await;
    }

    async fn watch(
        &mut self,
        connection: impl Connection,
    ) -> Result<Option<Streaming<v1::WatchResponse>>, Status> {
        let Subscription { follow, needs_watching } = self.subscription.borrow_and_update().clone();
        if !needs_watching {
            return Ok(None);
        }
        let request = v1::WatchRequest {
            station: follow.station,
            language: follow.language,
            free_moves: true,
        };
        let mut client =
            StationServiceClient::new(connection).max_decoding_message_size(MAX_MESSAGE_BYTES);
        Ok(Some(client.watch(request).await?.into_inner()))
    }

    async fn attach(&mut self, connection: impl Connection) -> Result<(), Status> {
        let (requests, outgoing) = mpsc::channel(QUEUE);
        let follow = self.subscription.borrow().follow.clone();
        let _ =
            requests.try_send(v1::AttachRequest { request: Some(Request::Follow(follow.clone())) });
        let mut field = FieldServiceClient::new(connection.clone())
            .max_decoding_message_size(MAX_MESSAGE_BYTES);
        let mut responses = field.attach(ReceiverStream::new(outgoing)).await?.into_inner();
        let Some(claimed) = responses.message().await?.and_then(|it| it.response) else {
            return Ok(());
        };
        let mut changes = self.watch(connection.clone()).await?;
        self.tell(StationNews::Attached(requests, follow)).await;
        self.tell(StationNews::Response(Box::new(claimed))).await;
        loop {
            let news = tokio::select! {
                response = responses.message() => response?.map(|it| it.response.map(|it| StationNews::Response(Box::new(it)))),
                change = next(&mut changes) => change?.map(|it| Some(StationNews::Watched(Box::new(it)))),
                Ok(()) = self.subscription.changed() => {
                    if self.subscription.borrow().needs_watching != changes.is_some() {
                        changes = self.watch(connection.clone()).await?;
                    }
                    continue;
                }
            };
            match news {
                Some(Some(news)) => self.tell(news).await,
                // A kind of response from a later release.
                Some(None) => {}
                None => return Ok(()),
            }
        }
    }
}

async fn next<T>(stream: &mut Option<Streaming<T>>) -> Result<Option<T>, Status> {
    match stream {
        Some(stream) => stream.message().await,
        None => std::future::pending().await,
    }
}
