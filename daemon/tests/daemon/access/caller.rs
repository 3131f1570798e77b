//! Makes any call, with JSON messages, over either transport.

use bytes::{Buf, BufMut, Bytes};
use futures_util::{SinkExt, StreamExt};
use prost::Message as _;
use prost_reflect::{DynamicMessage, MethodDescriptor};
use seinhuis_proto::json::POOL;
use serde_json::{Value, json};
use tokio::{net::TcpStream, sync::mpsc};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_tungstenite::{client_async, tungstenite::Message};
use tonic::{
    Request, Status, Streaming,
    client::Grpc,
    codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder},
    transport::Channel,
};

use crate::support::{Daemon, soon};

#[derive(Clone, Copy, Debug)]
pub(super) enum Transport {
    Grpc,
    Socket,
}

pub(super) const BOTH: [Transport; 2] = [Transport::Grpc, Transport::Socket];

/// A response, or an error as "CODE: message" with the code in capitals and one word.
pub(super) type Answer = Result<Value, String>;

pub(super) struct Call {
    requests: mpsc::UnboundedSender<Value>,
    answers: mpsc::UnboundedReceiver<Answer>,
}

impl Call {
    /// An empty `token` sends none.
    pub(super) async fn start(
        (daemon, transport): (&Daemon, Transport),
        token: &str,
        name: &str,
        first: Value,
    ) -> Self {
        let (service, method) = name.split_once('/').unwrap();
        let service = POOL.get_service_by_name(&format!("seinhuis.v1.{service}")).unwrap();
        let method = service.methods().find(|it| it.name() == method).unwrap();
        let ((requests, later), (found, answers)) =
            (mpsc::unbounded_channel(), mpsc::unbounded_channel());
        let token = token.to_owned();
        match transport {
            Transport::Grpc => {
                tokio::spawn(over_grpc(daemon.channel().await, token, method, first, later, found))
            }
            Transport::Socket => {
                let metadata = match token.as_str() {
                    "" => json!({}),
                    _ => json!({ "authorization": format!("Bearer {token}") }),
                };
                let first = json!({ "call": name, "request": first, "metadata": metadata });
                tokio::spawn(over_socket(daemon.address.clone(), first, later, found))
            }
        };
        Self { requests, answers }
    }

    /// Skips a station's proof, which turns up among a watcher's events at any moment.
    pub(super) async fn next(&mut self) -> Answer {
        loop {
            match soon(self.answers.recv()).await.unwrap_or(Err("ENDED: ".to_owned())) {
                Ok(event) if event["proof"].is_object() => {}
                answer => return answer,
            }
        }
    }

    pub(super) fn send(&self, request: Value) {
        self.requests.send(request).unwrap();
    }

    /// Skips responses, and gives the error that ends the call.
    pub(super) async fn ending(&mut self) -> String {
        loop {
            if let Err(error) = self.next().await {
                return error;
            }
        }
    }
}

/// The first answer of a call.
pub(super) async fn ask(
    way: (&Daemon, Transport),
    token: &str,
    name: &str,
    first: Value,
) -> Answer {
    Call::start(way, token, name, first).await.next().await
}

/// "OK", or the code of the error.
pub(super) fn code(answer: &Answer) -> &str {
    answer.as_ref().err().map_or("OK", |error| error.split(':').next().unwrap())
}

async fn over_grpc(
    channel: Channel,
    token: String,
    method: MethodDescriptor,
    first: Value,
    later: mpsc::UnboundedReceiver<Value>,
    found: mpsc::UnboundedSender<Answer>,
) {
    let input = method.input();
    let encode =
        move |json| DynamicMessage::deserialize(input.clone(), json).unwrap().encode_to_vec();
    let count = if method.is_client_streaming() { usize::MAX } else { 1 };
    let all = tokio_stream::once(first).chain(UnboundedReceiverStream::new(later)).take(count);
    let path = format!("/{}/{}", method.parent_service().full_name(), method.name());
    let passing_on = async {
        let mut responses = raw(channel, &token, &path, all.map(encode)).await?;
        while let Some(bytes) = responses.message().await? {
            let message = DynamicMessage::decode(method.output(), bytes).unwrap();
            let _ = found.send(Ok(json!(message)));
        }
        Ok::<(), Status>(())
    };
    tokio::select! {
        Err(status) = passing_on => {
            let code = format!("{:?}", status.code()).to_uppercase();
            let _ = found.send(Err(format!("{code}: {}", status.message())));
        }
        () = found.closed() => {}
    }
}

async fn over_socket(
    address: String,
    first: Value,
    mut later: mpsc::UnboundedReceiver<Value>,
    found: mpsc::UnboundedSender<Answer>,
) {
    let stream = TcpStream::connect(&address).await.unwrap();
    let mut socket = client_async(format!("ws://{address}/ws"), stream).await.unwrap().0;
    let _ = socket.send(Message::text(first.to_string())).await;
    loop {
        let frame = tokio::select! {
            request = later.recv() => {
                let Some(request) = request else { return };
                let _ = socket.send(Message::text(json!({ "request": request }).to_string())).await;
                continue;
            }
            frame = socket.next() => match frame {
                Some(Ok(Message::Text(text))) => serde_json::from_str::<Value>(&text).unwrap(),
                Some(Ok(_)) => continue,
                _ => return,
            },
        };
        let _ = found.send(match frame["error"]["code"].as_str() {
            Some(code) => Err(format!("{}: {}", code.replace('_', ""), frame["error"]["message"])),
            None => Ok(frame["response"].clone()),
        });
    }
}

/// A gRPC call to any path, with messages as bytes.
pub(super) async fn raw(
    channel: Channel,
    token: &str,
    path: &str,
    messages: impl futures_util::Stream<Item = Vec<u8>> + Send + 'static,
) -> Result<Streaming<Bytes>, Status> {
    let mut request = Request::new(messages);
    if !token.is_empty() {
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    }
    let mut client = Grpc::new(channel);
    client.ready().await.unwrap();
    Ok(client.streaming(request, path.parse().unwrap(), Raw).await?.into_inner())
}

struct Raw;

impl Codec for Raw {
    type Encode = Vec<u8>;
    type Decode = Bytes;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }

    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for Raw {
    type Item = Vec<u8>;
    type Error = Status;

    fn encode(&mut self, bytes: Vec<u8>, to: &mut EncodeBuf<'_>) -> Result<(), Status> {
        to.put_slice(&bytes);
        Ok(())
    }
}

impl Decoder for Raw {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, from: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        Ok(Some(from.copy_to_bytes(from.remaining())))
    }
}
