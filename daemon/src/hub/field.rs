//! The way to a field client.

use seinhuis_proto::v1::{self, attach_response::Response};
use tokio::sync::{mpsc, oneshot};
use tonic::Status;

pub(crate) struct FieldQueue {
    messages: mpsc::Sender<Result<v1::AttachResponse, Status>>,
    /// Tells the client's task to end its stream.
    stalled: Option<oneshot::Sender<()>>,
}

impl FieldQueue {
    pub(crate) fn new(
        messages: mpsc::Sender<Result<v1::AttachResponse, Status>>,
        stalled: oneshot::Sender<()>,
    ) -> Self {
        Self { messages, stalled: Some(stalled) }
    }

    /// A client that has missed a command cannot be trusted with the next.
    pub(super) fn send(&mut self, response: Response) {
        let message = Ok(v1::AttachResponse { response: Some(response) });
        if self.stalled.is_some() && self.messages.try_send(message).is_err() {
            self.stalled.take().map(|stalled| stalled.send(()));
        }
    }
}
