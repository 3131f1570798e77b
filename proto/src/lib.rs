//! The `seinhuis.v1` gRPC API: messages, clients and servers, generated from the .proto files.

pub mod json;
mod released;

/// Version 1 of the API.
#[allow(missing_docs, clippy::large_enum_variant, reason = "generated code")]
pub mod v1 {
    tonic::include_proto!("seinhuis.v1");
}

/// The encoded `FileDescriptorSet` of the API, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
