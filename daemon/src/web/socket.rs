//! The WebSocket: many calls at once, each under a number that the client chooses.

use std::{
    collections::{BTreeMap, HashMap},
    sync::Arc,
};

use axum::{
    extract::{
        FromRequestParts,
        ws::{Message, WebSocket, WebSocketUpgrade},
    },
    http::{Extensions, HeaderMap, HeaderName, HeaderValue, header, request::Parts},
    response::{IntoResponse, Response},
};
use futures_util::{SinkExt, StreamExt};
use prost_reflect::{DynamicMessage, MethodDescriptor};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::{
    sync::{mpsc, oneshot},
    time::{MissedTickBehavior, interval, timeout},
};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Status, metadata::MetadataMap};

use super::{PING, call};
use crate::access::{Client, Gate, limits::MAX_MESSAGE};

const MAX_CALLS: usize = 64;
const QUEUE: usize = 64;

/// What a client sends.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Frame {
    #[serde(default)]
    id: u64,
    call: Option<String>,
    request: Option<Value>,
    #[serde(default)]
    metadata: BTreeMap<String, String>,
    #[serde(default)]
    end: bool,
    #[serde(default)]
    cancel: bool,
    #[serde(default)]
    ping: bool,
}

struct OpenCall {
    method: MethodDescriptor,
    /// Gone once the client has said all that it will.
    requests: Option<mpsc::Sender<DynamicMessage>>,
    /// Using or dropping it ends the call. Closed if the call is over.
    abort: oneshot::Sender<Status>,
}

struct Calls {
    api: Gate,
    /// What every call takes over from the request that opened the socket.
    headers: HeaderMap,
    extensions: Extensions,
    open: HashMap<u64, OpenCall>,
    outgoing: mpsc::Sender<Value>,
}

pub(super) async fn open(mut head: Parts, api: Gate, client: Arc<Client>) -> Response {
    let upgrade = match WebSocketUpgrade::from_request_parts(&mut head, &()).await {
        Ok(upgrade) => upgrade.max_message_size(MAX_MESSAGE).max_frame_size(MAX_MESSAGE),
        Err(rejection) => return rejection.into_response(),
    };
    let authorization = head.headers.remove(header::AUTHORIZATION);
    let headers = authorization.map(|it| (header::AUTHORIZATION, it)).into_iter().collect();
    let (outgoing, to_send) = mpsc::channel(QUEUE);
    let calls = Calls { api, headers, extensions: head.extensions, open: HashMap::new(), outgoing };
    upgrade.on_upgrade(|socket| converse(socket, client, calls, to_send))
}

/// Ends when the client leaves, falls silent, stops reading or shows no token. That ends all
/// its calls.
async fn converse(
    socket: WebSocket,
    client: Arc<Client>,
    mut calls: Calls,
    mut to_send: mpsc::Receiver<Value>,
) {
    let (mut sink, mut stream) = socket.split();
    let reading = async {
        while let Ok(Some(Ok(message))) = timeout(2 * PING, stream.next()).await {
            if let Message::Text(_) | Message::Binary(_) = message {
                calls.handle(&message.into_data()).await;
            }
            client.next_frame().await;
        }
    };
    let writing = async {
        let mut pings = interval(PING);
        pings.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            let message = tokio::select! {
                _ = pings.tick() => Message::Ping(Default::default()),
                Some(frame) = to_send.recv() => Message::text(frame.to_string()),
            };
            let Ok(Ok(())) = timeout(2 * PING, sink.send(message)).await else { break };
        }
    };
    tokio::select! {
        () = reading => {}
        () = writing => {}
        () = client.overstays() => {}
    }
}

impl Calls {
    async fn handle(&mut self, text: &[u8]) {
        let (id, outcome) = match serde_json::from_slice::<Frame>(text) {
            Ok(frame) => (Some(frame.id), self.follow(frame).await),
            Err(error) => {
                let json = serde_json::from_slice::<Value>(text).unwrap_or_default();
                (json["id"].as_u64(), Err(Status::invalid_argument(format!("bad frame: {error}"))))
            }
        };
        let Err(status) = outcome else { return };
        // An error is always the last word on its call: after a lost request, a stream is wrong.
        let untold = match id.and_then(|id| self.open.remove(&id)) {
            Some(call) => call.abort.send(status).err(),
            None => Some(status),
        };
        if let Some(status) = untold {
            let _ = self.outgoing.send(error_frame(id, &status)).await;
        }
    }

    async fn follow(&mut self, mut frame: Frame) -> Result<(), Status> {
        if frame.ping {
            let _ = self.outgoing.send(json!({ "pong": true })).await;
            return Ok(());
        }
        self.open.retain(|_, call| !call.abort.is_closed());
        if frame.cancel {
            let call = self.open.remove(&frame.id);
            call.map(|call| call.abort.send(Status::cancelled("the call was cancelled")));
            return Ok(());
        }
        if let Some(name) = &frame.call {
            let method = call::find_method(name)?;
            if !method.is_client_streaming() {
                frame.request.get_or_insert_with(|| json!({}));
                frame.end = true;
            }
            self.start(&frame, method)?;
        }
        let no_call = || Status::failed_precondition("no call with this id takes requests");
        let call = self.open.get_mut(&frame.id).ok_or_else(no_call)?;
        if let Some(json) = frame.request {
            let request = call::from_json(&call.method, json)?;
            let requests = call.requests.as_ref().ok_or_else(no_call)?;
            // If the call has ended meanwhile, it tells why by itself.
            let sent = timeout(PING, requests.send(request)).await;
            let _ = sent.map_err(|_| Status::resource_exhausted("the requests come too fast"))?;
        }
        call.requests.take_if(|_| frame.end);
        Ok(())
    }

    fn start(&mut self, frame: &Frame, method: MethodDescriptor) -> Result<(), Status> {
        if self.open.contains_key(&frame.id) {
            return Err(Status::invalid_argument("this id was still in use; both calls are off"));
        }
        if self.open.len() >= MAX_CALLS {
            return Err(Status::resource_exhausted(format!("at most {MAX_CALLS} calls at once")));
        }
        let mut headers = self.headers.clone();
        for (name, value) in &frame.metadata {
            let pair = HeaderName::try_from(name).ok().zip(HeaderValue::try_from(value).ok());
            let unfit = || Status::invalid_argument(format!("metadata `{name}` is no HTTP header"));
            let (name, value) = pair.ok_or_else(unfit)?;
            headers.insert(name, value);
        }
        let (requests, incoming) = mpsc::channel(QUEUE);
        let metadata = MetadataMap::from_headers(headers);
        let incoming =
            Request::from_parts(metadata, self.extensions.clone(), ReceiverStream::new(incoming));
        let (abort, aborted) = oneshot::channel();
        let (id, outgoing) = (frame.id, self.outgoing.clone());
        let answering = answer(self.api.clone(), method.clone(), incoming, id, outgoing.clone());
        tokio::spawn(async move {
            // `aborted` is dropped before the last frame goes, so the id is free when that arrives.
            let outcome = tokio::select! {
                biased;
                why = aborted => Err(why.unwrap_or_else(|_| Status::cancelled("the socket closed"))),
                outcome = answering => outcome,
            };
            let _ = outgoing.send(outcome.unwrap_or_else(|why| error_frame(Some(id), &why))).await;
        });
        self.open.insert(id, OpenCall { method, requests: Some(requests), abort });
        Ok(())
    }
}

/// Passes on the responses of a stream, and gives the call's last frame.
async fn answer(
    api: Gate,
    method: MethodDescriptor,
    requests: Request<ReceiverStream<DynamicMessage>>,
    id: u64,
    outgoing: mpsc::Sender<Value>,
) -> Result<Value, Status> {
    let mut responses = call::start(api, &method, requests).await?;
    while let Some(message) = responses.message().await? {
        let response = call::to_json(&message)?;
        if !method.is_server_streaming() {
            return Ok(json!({ "id": id, "response": response, "end": true }));
        }
        let _ = outgoing.send(json!({ "id": id, "response": response })).await;
    }
    Ok(json!({ "id": id, "end": true }))
}

fn error_frame(id: Option<u64>, status: &Status) -> Value {
    let error = json!({ "code": code_name(status.code()), "message": status.message() });
    json!({ "id": id, "error": error, "end": true })
}

/// `NotFound` as gRPC writes it: `NOT_FOUND`.
fn code_name(code: Code) -> String {
    let mut name = String::new();
    for letter in format!("{code:?}").chars() {
        if letter.is_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_uppercase());
    }
    name
}
