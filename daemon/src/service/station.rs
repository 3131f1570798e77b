//! `StationService`.

use std::{future::poll_fn, mem, sync::Arc, task::Poll};

use seinhuis_proto::v1::{self, station_service_server::StationService};
use seinhuis_runtime::{Explanation, Request::Explain, Version};
use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Request, Response, codegen::BoxStream};

use super::{Answer, caller};
use crate::{
    hub::{Condition, Hub, WATCHER_QUEUE},
    wire::{self, View},
};

pub(super) struct Stations {
    pub(super) hub: Hub,
}

/// Goes to the back of the queue once, behind the connections that the move has just woken.
/// Tokio's `yield_now` would also poll the system.
async fn let_commands_go_first() {
    let mut has_waited = false;
    poll_fn(|cx| {
        if mem::replace(&mut has_waited, true) {
            return Poll::Ready(());
        }
        cx.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

#[tonic::async_trait]
impl StationService for Stations {
    async fn list_stations(
        &self,
        _: Request<v1::ListStationsRequest>,
    ) -> Answer<v1::ListStationsResponse> {
        let stations = self.hub.list().await?;
        Ok(Response::new(v1::ListStationsResponse { stations }))
    }

    async fn describe_station(
        &self,
        request: Request<v1::DescribeStationRequest>,
    ) -> Answer<v1::DescribeStationResponse> {
        let v1::DescribeStationRequest { station, language } = request.into_inner();
        let Version { model, revision } =
            self.hub.read(&station, seinhuis_runtime::Request::Version).await?;
        let station = wire::describe(
            &station.trim().to_lowercase(),
            revision,
            &model,
            wire::language(language),
        );
        Ok(Response::new(v1::DescribeStationResponse { station: Some(station) }))
    }

    async fn get_state(
        &self,
        request: Request<v1::GetStateRequest>,
    ) -> Answer<v1::GetStateResponse> {
        let v1::GetStateRequest { station, language } = request.into_inner();
        let view = View { language: wire::language(language), free_moves: true };
        self.hub.state(&station, view).await.map(Response::new)
    }

    async fn make_move(
        &self,
        request: Request<v1::MakeMoveRequest>,
    ) -> Answer<v1::MakeMoveResponse> {
        let caller = caller(&request)?;
        let v1::MakeMoveRequest { station, r#move, language } = request.into_inner();
        let language = wire::language(language);
        let mut outcome = self.hub.make_move(&station, caller.clone(), r#move, language).await?;
        if outcome.needs_turn {
            self.hub.until(Condition::TurnSettled(station.clone())).await?;
            outcome = self.hub.make_move(&station, caller, outcome.line, language).await?;
        }
        let_commands_go_first().await;
        Ok(Response::new(wire::move_response(outcome)))
    }

    async fn explain(&self, request: Request<v1::ExplainRequest>) -> Answer<v1::ExplainResponse> {
        let v1::ExplainRequest { station, question, language } = request.into_inner();
        let explain = Explain { question, language: wire::language(language) };
        let Explanation { question, reasons, warnings } = self.hub.read(&station, explain).await?;
        let (holds, reasons) = (reasons.is_empty(), wire::reasons(reasons));
        Ok(Response::new(v1::ExplainResponse {
            holds,
            question,
            reasons,
            warnings: wire::reasons(warnings),
        }))
    }

    type WatchStream = BoxStream<v1::WatchResponse>;

    async fn watch(&self, request: Request<v1::WatchRequest>) -> Answer<Self::WatchStream> {
        let v1::WatchRequest { station, language, free_moves } = request.into_inner();
        let view = View { language: wire::language(language), free_moves };
        let (queue, events) = mpsc::channel(WATCHER_QUEUE);
        self.hub.watch(&station, view, queue).await?;
        let events = ReceiverStream::new(events).map(|event| event.map(Arc::unwrap_or_clone));
        Ok(Response::new(Box::pin(events)))
    }
}
