//! Ways and requested routes.

use seinhuis_guide::{Progress, Step};
use seinhuis_interlocking::{Actor, Model, Reason};
use seinhuis_proto::v1::{self, RouteProgress, StepActor};
use seinhuis_runtime::{PostsStatus, RequestedRoute};

pub(crate) fn way_step(model: &Model, step: Step, warnings: Vec<Reason>) -> v1::WayStep {
    let input = step.input.map(|id| &model[id]);
    let actor = match step.actor {
        Actor::Signalman | Actor::Reminder => StepActor::Signalman,
        Actor::Neighbour => StepActor::Neighbour,
        Actor::Train => StepActor::Train,
        Actor::Field | Actor::Clock => StepActor::Clock,
    };
    let post = input.and_then(|it| model[it.element].post);
    v1::WayStep {
        line: step.line,
        actor: actor.into(),
        post: post.map_or(String::new(), |it| model[it].name.clone()),
        element: input.map_or(String::new(), |it| model.element_name(it.element)),
        r#move: input.map_or(String::new(), |it| it.verb.to_string()),
        text: step.text,
        warnings: warnings.into_iter().map(|warning| warning.text).collect(),
    }
}

pub(crate) fn automation(status: PostsStatus) -> v1::Automation {
    v1::Automation {
        posts: status.posts,
        routes: status.routes.into_iter().map(requested_route).collect(),
    }
}

fn requested_route(RequestedRoute { signal, status: route }: RequestedRoute) -> v1::RequestedRoute {
    let progress = match route.progress {
        Progress::Waiting => RouteProgress::Waiting,
        Progress::Setting => RouteProgress::Setting,
        Progress::Set => RouteProgress::Set,
    };
    v1::RequestedRoute {
        id: route.id,
        signal,
        to: route.to,
        progress: progress.into(),
        waits_for: super::reasons(route.waits_for),
    }
}
