//! `StationService`.

use std::{future::poll_fn, mem, sync::Arc, task::Poll};

use seinhuis_proto::v1::{self, station_service_server::StationService};
use tokio::sync::mpsc;
use tokio_stream::{StreamExt, wrappers::ReceiverStream};
use tonic::{Request, Response, Status, codegen::BoxStream};

use crate::{
    access::Pass,
    hub::{Hub, Site, View, WATCHER_QUEUE},
    wire,
};

type Answer<T> = Result<Response<T>, Status>;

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
        let stations = self.hub.call(|world| world.list()).await?;
        Ok(Response::new(v1::ListStationsResponse { stations }))
    }

    async fn describe_station(
        &self,
        request: Request<v1::DescribeStationRequest>,
    ) -> Answer<v1::DescribeStationResponse> {
        let v1::DescribeStationRequest { station, language } = request.into_inner();
        let (model, revision) =
            self.hub.at(&station, |site| Ok((site.model()?, site.revision()))).await?;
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
        let (sequence, snapshot) =
            self.hub.at(&station, move |site| site.model().map(|_| site.snapshot(view))).await?;
        Ok(Response::new(v1::GetStateResponse { sequence, snapshot: Some(snapshot) }))
    }

    async fn make_move(
        &self,
        request: Request<v1::MakeMoveRequest>,
    ) -> Answer<v1::MakeMoveResponse> {
        let pass = Pass::of(&request)?;
        let v1::MakeMoveRequest { station, r#move, language } = request.into_inner();
        let make = move |site: &mut Site| {
            site.model()?;
            site.rights(&pass, language).line(&r#move)?;
            site.make_move(&r#move, wire::language(language))
        };
        let answer = self.hub.at_with_turn(&station, make).await;
        let_commands_go_first().await;
        answer.map(Response::new)
    }

    async fn explain(&self, request: Request<v1::ExplainRequest>) -> Answer<v1::ExplainResponse> {
        let v1::ExplainRequest { station, question, language } = request.into_inner();
        self.hub
            .at(&station, move |site| site.explain(&question, wire::language(language)))
            .await
            .map(Response::new)
    }

    type WatchStream = BoxStream<v1::WatchResponse>;

    async fn watch(&self, request: Request<v1::WatchRequest>) -> Answer<Self::WatchStream> {
        let v1::WatchRequest { station, language, free_moves } = request.into_inner();
        let view = View { language: wire::language(language), free_moves };
        let (queue, events) = mpsc::channel(WATCHER_QUEUE);
        self.hub
            .at(&station, move |site| {
                site.watch(view, queue);
                Ok(())
            })
            .await?;
        let events = ReceiverStream::new(events).map(|event| event.map(Arc::unwrap_or_clone));
        Ok(Response::new(Box::pin(events)))
    }
}
