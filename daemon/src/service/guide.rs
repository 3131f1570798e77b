//! `GuideService`.

use std::{sync::Arc, time::Duration};

use seinhuis_guide::{Goal, Seals};
use seinhuis_interlocking::{Language, say};
use seinhuis_proto::v1::{
    self,
    guide_service_server::{GuideService, GuideServiceServer},
};
use tokio::sync::Semaphore;
use tonic::{Request, Response, Status};

use crate::{
    hub::{Hub, SearchSnapshot, Site},
    wire,
};

type Answer<T> = Result<Response<T>, Status>;

/// More searches than this wait their turn, so that they cannot take every core.
const MAX_SEARCHES: usize = 2;
/// An answer waits this long at most for the automatic posts. They go on after it.
const TIMEOUT: Duration = Duration::from_secs(3);

pub(super) struct Guides {
    hub: Hub,
    searches: Arc<Semaphore>,
}

pub(super) fn server(hub: &Hub) -> GuideServiceServer<Guides> {
    GuideServiceServer::new(Guides {
        hub: hub.clone(),
        searches: Arc::new(Semaphore::new(MAX_SEARCHES)),
    })
}

impl Guides {
    /// Gives the posts an order, and gives their state once they have acted on it.
    async fn order<T: Send + 'static>(
        &self,
        station: &str,
        language: i32,
        order: impl FnOnce(&mut Site, &Hub) -> Result<T, Status> + Send + 'static,
    ) -> Result<(T, v1::Automation), Status> {
        let hub = self.hub.clone();
        let given = move |site: &mut Site| Ok((order(site, &hub)?, site.when_automation_rests()));
        let (outcome, rested) = self.hub.at(station, given).await?;
        let _ = tokio::time::timeout(TIMEOUT, rested).await;
        let status = move |site: &mut Site| Ok(site.automation_status(wire::language(language)));
        Ok((outcome, self.hub.at(station, status).await?))
    }
}

fn find_way(
    study: &SearchSnapshot,
    request: &v1::FindWayRequest,
) -> Result<v1::FindWayResponse, Status> {
    let model = study.station.model();
    let goal =
        Goal::parse(model, &request.goal).map_err(|it| Status::invalid_argument(it.to_string()))?;
    let seals = if request.break_seals { Seals::Break } else { Seals::Keep };
    let language = wire::language(request.language);
    let way = study.automation.find_way(&study.station, study.now, &goal, seals, language);
    let mut answer = v1::FindWayResponse {
        found: way.is_ok(),
        goal: goal.words().to_owned(),
        sequence: study.sequence,
        ..Default::default()
    };
    match way {
        Ok(steps) => answer.steps = steps.into_iter().map(|it| wire::way_step(model, it)).collect(),
        Err(reasons) => answer.reasons = wire::reasons(reasons),
    }
    Ok(answer)
}

fn nobody_to_ask(language: Language) -> v1::Reason {
    let text = say!(
        language,
        "No post is automatic. Hand one over first, or all of them with this request.",
        "Geen enkele post is automatisch. Draag er eerst een over, of alle bij deze aanvraag."
    );
    v1::Reason { text, ..Default::default() }
}

#[tonic::async_trait]
impl GuideService for Guides {
    async fn find_way(&self, request: Request<v1::FindWayRequest>) -> Answer<v1::FindWayResponse> {
        let request = request.into_inner();
        let turn = Arc::clone(&self.searches).acquire_owned().await;
        let study = self.hub.at(&request.station, |site| site.study()).await?;
        let search = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            find_way(&study, &request)
        });
        search.await.map_err(|_| Status::internal("the search failed"))?.map(Response::new)
    }

    async fn set_automatic(
        &self,
        request: Request<v1::SetAutomaticRequest>,
    ) -> Answer<v1::SetAutomaticResponse> {
        let v1::SetAutomaticRequest { station, posts, automatic, language } = request.into_inner();
        let order = move |site: &mut Site, hub: &Hub| site.set_automatic(hub, &posts, automatic);
        let ((), automation) = self.order(&station, language, order).await?;
        Ok(Response::new(v1::SetAutomaticResponse { automation: Some(automation) }))
    }

    async fn request_route(
        &self,
        request: Request<v1::RequestRouteRequest>,
    ) -> Answer<v1::RequestRouteResponse> {
        let request = request.into_inner();
        let (station, language) = (request.station.clone(), request.language);
        let order = move |site: &mut Site, hub: &Hub| site.request_route(hub, &request);
        let (id, automation) = self.order(&station, language, order).await?;
        Ok(Response::new(v1::RequestRouteResponse {
            accepted: id.is_some(),
            route: automation.routes.into_iter().find(|route| Some(route.id) == id),
            reasons: id
                .is_none()
                .then(|| nobody_to_ask(wire::language(language)))
                .into_iter()
                .collect(),
        }))
    }

    async fn cancel_route(
        &self,
        request: Request<v1::CancelRouteRequest>,
    ) -> Answer<v1::CancelRouteResponse> {
        let v1::CancelRouteRequest { station, signal, language } = request.into_inner();
        let order = move |site: &mut Site, _: &Hub| site.cancel_route(&signal);
        let (cancelled, automation) = self.order(&station, language, order).await?;
        Ok(Response::new(v1::CancelRouteResponse { cancelled, automation: Some(automation) }))
    }
}
