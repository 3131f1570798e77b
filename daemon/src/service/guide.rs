//! `GuideService`.

use std::{sync::Arc, time::Duration};

use seinhuis_guide::{Goal, Seals};
use seinhuis_interlocking::{Language, say};
use seinhuis_proto::v1::{
    self,
    guide_service_server::{GuideService, GuideServiceServer},
};
use seinhuis_runtime::{
    Author,
    Request::{CancelRoute, Posts, RequestRoute, Search, SetAutomatic},
    SearchSnapshot,
};
use tokio::sync::Semaphore;
use tonic::{Request, Response, Status};

use super::{Answer, caller, given};
use crate::{
    hub::{Condition, Hub},
    wire,
};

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
    async fn order<T: TryFrom<seinhuis_runtime::Answer>>(
        &self,
        station: &str,
        author: &Author,
        language: i32,
        order: seinhuis_runtime::Request,
    ) -> Result<(T, v1::Automation), Status> {
        let outcome = self.hub.ask(station, author, order).await?;
        let at_rest = self.hub.until(Condition::PostsAtRest(station.to_owned()));
        let _ = tokio::time::timeout(TIMEOUT, at_rest).await;
        let status = self.hub.read(station, Posts { language: wire::language(language) }).await?;
        Ok((outcome, wire::automation(status)))
    }
}

fn find_way(
    snapshot: &SearchSnapshot,
    request: &v1::FindWayRequest,
) -> Result<v1::FindWayResponse, Status> {
    let model = snapshot.interlocking.model();
    let goal =
        Goal::parse(model, &request.goal).map_err(|it| Status::invalid_argument(it.to_string()))?;
    let seals = if request.break_seals { Seals::Break } else { Seals::Keep };
    let language = wire::language(request.language);
    let way =
        snapshot.automation.find_way(&snapshot.interlocking, snapshot.now, &goal, seals, language);
    let mut answer = v1::FindWayResponse {
        found: way.is_ok(),
        goal: goal.words().to_owned(),
        sequence: snapshot.sequence,
        ..Default::default()
    };
    match way {
        Ok(steps) => {
            let inputs = steps.iter().map(|step| step.input);
            let along = snapshot
                .lookout
                .as_ref()
                .map(|it| it.along(&snapshot.interlocking, inputs, language));
            let mut warnings = along.into_iter().flatten();
            let step = |step| wire::way_step(model, step, warnings.next().unwrap_or_default());
            answer.steps = steps.into_iter().map(step).collect();
        }
        Err(reasons) => answer.reasons = wire::reasons(reasons),
    }
    Ok(answer)
}

fn no_automatic_post(language: Language) -> v1::Reason {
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
        let permit = Arc::clone(&self.searches).acquire_owned().await;
        let snapshot: Box<SearchSnapshot> = self.hub.read(&request.station, Search).await?;
        let search = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            find_way(&snapshot, &request)
        });
        search.await.map_err(|_| Status::internal("the search failed"))?.map(Response::new)
    }

    async fn set_automatic(
        &self,
        request: Request<v1::SetAutomaticRequest>,
    ) -> Answer<v1::SetAutomaticResponse> {
        let author = caller(&request)?.author;
        let v1::SetAutomaticRequest { station, posts, automatic, language } = request.into_inner();
        let order = SetAutomatic { posts, is_automatic: automatic };
        let ((), automation) = self.order(&station, &author, language, order).await?;
        Ok(Response::new(v1::SetAutomaticResponse { automation: Some(automation) }))
    }

    async fn request_route(
        &self,
        request: Request<v1::RequestRouteRequest>,
    ) -> Answer<v1::RequestRouteResponse> {
        let author = caller(&request)?.author;
        let v1::RequestRouteRequest { station, signal, to, track_is_empty, hand_over, language } =
            request.into_inner();
        let order = RequestRoute { signal, to: given(&to), track_is_empty, hand_over };
        let (id, automation): (Option<u32>, _) =
            self.order(&station, &author, language, order).await?;
        Ok(Response::new(v1::RequestRouteResponse {
            accepted: id.is_some(),
            route: automation.routes.into_iter().find(|route| Some(route.id) == id),
            reasons: id
                .is_none()
                .then(|| no_automatic_post(wire::language(language)))
                .into_iter()
                .collect(),
        }))
    }

    async fn cancel_route(
        &self,
        request: Request<v1::CancelRouteRequest>,
    ) -> Answer<v1::CancelRouteResponse> {
        let author = caller(&request)?.author;
        let v1::CancelRouteRequest { station, signal, language } = request.into_inner();
        let order = CancelRoute { signal };
        let (cancelled, automation) = self.order(&station, &author, language, order).await?;
        Ok(Response::new(v1::CancelRouteResponse { cancelled, automation: Some(automation) }))
    }
}
