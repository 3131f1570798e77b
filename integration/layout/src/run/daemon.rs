//! The streams of one station. Its task claims, carries messages, and claims again after a loss.

use std::time::Duration;

use seinhuis_proto::v1::{
    self, attach_request::Request, attach_response::Response,
    field_service_client::FieldServiceClient, station_service_client::StationServiceClient,
};
use tokio::{sync::mpsc, time::sleep};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Status, Streaming, body::Body, client::GrpcService, codegen::StdError};

const PAUSE: Duration = Duration::from_millis(500);
/// A daemon that is this many requests behind counts as lost.
const QUEUE: usize = 16_384;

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
    Attached(mpsc::Sender<v1::AttachRequest>),
    Response(Response),
    Watched(Box<v1::WatchResponse>),
    Detached(Status),
}

pub(super) struct Attachment {
    pub(super) index: usize,
    pub(super) claim: v1::Claim,
    /// Only a panel needs to see the station.
    pub(super) watch: Option<v1::WatchRequest>,
    pub(super) news: mpsc::Sender<(usize, StationNews)>,
}

impl Attachment {
    pub(super) async fn keep(self, connection: impl Connection) {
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

    async fn attach(&self, connection: impl Connection) -> Result<(), Status> {
        let (requests, outgoing) = mpsc::channel(QUEUE);
        let claim = v1::AttachRequest { request: Some(Request::Claim(self.claim.clone())) };
        let _ = requests.try_send(claim);
        let mut field = FieldServiceClient::new(connection.clone());
        let mut responses = field.attach(ReceiverStream::new(outgoing)).await?.into_inner();
        let Some(claimed) = responses.message().await?.and_then(|it| it.response) else {
            return Ok(());
        };
        let mut changes = match self.watch.clone() {
            Some(watch) => {
                Some(StationServiceClient::new(connection).watch(watch).await?.into_inner())
            }
            None => None,
        };
        self.tell(StationNews::Attached(requests)).await;
        self.tell(StationNews::Response(claimed)).await;
        loop {
            let news = tokio::select! {
                response = responses.message() => response?.map(|it| it.response.map(StationNews::Response)),
                change = next(&mut changes) => change?.map(|it| Some(StationNews::Watched(Box::new(it)))),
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
