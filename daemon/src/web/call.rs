//! One call of the API, found by name and made with messages in JSON.

use axum::http::uri::PathAndQuery;
use prost::Message;
use prost_reflect::{DynamicMessage, MessageDescriptor, MethodDescriptor, SerializeOptions};
use seinhuis_proto::json::POOL;
use seinhuis_station::input::did_you_mean;
use serde_json::Value;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{
    Request, Status, Streaming,
    client::Grpc,
    codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder},
};

use crate::access::Gate;

/// `name` is `StationService/Watch`, with or without the package in front.
pub(super) fn find_method(name: &str) -> Result<MethodDescriptor, Status> {
    let short = |it: &MethodDescriptor| format!("{}/{}", it.parent_service().name(), it.name());
    let methods = || POOL.services().flat_map(|service| service.methods().collect::<Vec<_>>());
    let wanted = name.trim_start_matches('/').trim_start_matches("seinhuis.v1.");
    methods().find(|it| short(it).eq_ignore_ascii_case(wanted)).ok_or_else(|| {
        let names: Vec<String> = methods().map(|it| short(&it)).collect();
        let hint = did_you_mean(wanted, names.iter().map(String::as_str));
        let hint = hint.map_or(String::new(), |hint| format!("; {hint}"));
        Status::unimplemented(format!("there is no call `{name}`{hint}"))
    })
}

pub(super) fn from_json(method: &MethodDescriptor, json: Value) -> Result<DynamicMessage, Status> {
    let input = method.input();
    DynamicMessage::deserialize(input.clone(), json).map_err(|error| {
        Status::invalid_argument(format!("this is not a valid {}: {error}", input.name()))
    })
}

/// Fields at their default are written too, as the command line's `--json` does.
pub(super) fn to_json(message: &DynamicMessage) -> Result<Value, Status> {
    let options = SerializeOptions::new().skip_default_fields(false);
    let json = message.serialize_with_options(serde_json::value::Serializer, &options);
    json.map_err(|error| Status::internal(error.to_string()))
}

/// To gRPC every kind of call is a stream each way, so one form serves them all.
pub(super) async fn start(
    api: Gate,
    method: &MethodDescriptor,
    requests: Request<ReceiverStream<DynamicMessage>>,
) -> Result<Streaming<DynamicMessage>, Status> {
    let path = format!("/{}/{}", method.parent_service().full_name(), method.name());
    let path = PathAndQuery::try_from(path).map_err(|it| Status::internal(it.to_string()))?;
    let mut client = Grpc::new(api).max_decoding_message_size(usize::MAX);
    client.ready().await.map_err(|it| Status::internal(it.to_string()))?;
    Ok(client.streaming(requests, path, Dynamic(method.output())).await?.into_inner())
}

/// Encodes any message, and decodes those of one type.
#[derive(Clone)]
struct Dynamic(MessageDescriptor);

impl Codec for Dynamic {
    type Encode = DynamicMessage;
    type Decode = DynamicMessage;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        self.clone()
    }

    fn decoder(&mut self) -> Self {
        self.clone()
    }
}

impl Encoder for Dynamic {
    type Item = DynamicMessage;
    type Error = Status;

    fn encode(&mut self, item: DynamicMessage, to: &mut EncodeBuf<'_>) -> Result<(), Status> {
        item.encode(to).map_err(|error| Status::internal(error.to_string()))
    }
}

impl Decoder for Dynamic {
    type Item = DynamicMessage;
    type Error = Status;

    fn decode(&mut self, from: &mut DecodeBuf<'_>) -> Result<Option<DynamicMessage>, Status> {
        let message = DynamicMessage::decode(self.0.clone(), from);
        message.map(Some).map_err(|error| Status::internal(error.to_string()))
    }
}
