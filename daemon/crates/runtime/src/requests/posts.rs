//! What clients ask of the automatic posts.

use std::sync::Arc;

use seinhuis_interlocking::{Language, Model, PostId, say};
use seinhuis_station::input::{Diagnostic, did_you_mean};

use super::Call;
use crate::{Answer, Error, NoteKind, shortened};

pub(super) fn set_automatic(
    call: &mut Call<'_>,
    names: &[String],
    is_automatic: bool,
) -> Result<Answer, Error> {
    let model = Arc::clone(call.station.core.model());
    let posts: Vec<PostId> = match names {
        [] => PostId::all(&model).collect(),
        _ => names.iter().map(|name| post_named(&model, name)).collect::<Result<_, _>>()?,
    };
    call.station.parts.posts.recover();
    for post in posts {
        let automation = &mut call.station.parts.posts.automation;
        if automation.automatic().contains(&post) == is_automatic {
            continue;
        }
        automation.set_automatic(post, is_automatic);
        let [english, dutch] = match is_automatic {
            true => ["is automatic", "is automatisch"],
            false => ["is worked by hand", "wordt met de hand bediend"],
        };
        let post = &model[post].name;
        tracing::info!("{}: post {post} {english}", call.station.name());
        call.note(NoteKind::Handover, |language| {
            say!(language, "Post {post} {english}.", "Post {post} {dutch}.")
        });
    }
    call.confirm(())
}

pub(super) fn request_route(
    call: &mut Call<'_>,
    signal: &str,
    to: Option<&str>,
    track_is_empty: bool,
    hand_over: bool,
) -> Result<Answer, Error> {
    // Tried on a copy, so that a slip hands nothing over and a refusal leaves no request.
    let mut trial = call.station.parts.posts.automation.clone();
    trial.request(signal, to, track_is_empty)?;
    if hand_over {
        set_automatic(call, &[], true)?;
    } else if trial.automatic().is_empty() {
        return Ok(Answer::Requested(None));
    }
    let id = call.station.parts.posts.automation.request(signal, to, track_is_empty)?;
    let routes = call.station.posts_status(Language::English).routes;
    if let Some(route) = routes.iter().find(|route| route.status.id == id) {
        let (model, to) = (Arc::clone(call.station.core.model()), &route.status.to);
        call.note(NoteKind::Order, |language| {
            let signal = model.title(route.status.signal, language);
            say!(
                language,
                "The route from {signal} to {to} is asked for.",
                "De rijweg van {signal} naar {to} is aangevraagd."
            )
        });
    }
    call.confirm(Answer::Requested(Some(id)))
}

pub(super) fn cancel_route(call: &mut Call<'_>, signal: &str) -> Result<Answer, Error> {
    let before = call.station.posts_status(Language::English).routes;
    if !call.station.parts.posts.automation.cancel(signal)? {
        return Ok(Answer::Cancelled(false));
    }
    let after = call.station.posts_status(Language::English).routes;
    let model = Arc::clone(call.station.core.model());
    for route in before.iter().filter(|old| after.iter().all(|it| it.status.id != old.status.id)) {
        call.note(NoteKind::Order, |language| {
            let (signal, to) = (model.title(route.status.signal, language), &route.status.to);
            say!(
                language,
                "The route from {signal} to {to} is withdrawn.",
                "De rijweg van {signal} naar {to} is ingetrokken."
            )
        });
    }
    call.confirm(Answer::Cancelled(true))
}

#[expect(clippy::disallowed_methods, reason = "a faulty request is answered in English")]
fn post_named(model: &Model, name: &str) -> Result<PostId, Diagnostic> {
    let name = shortened(name);
    model.post_named(&name).ok_or_else(|| {
        let help = did_you_mean(&name, model.posts.iter().map(|post| &post.name));
        Diagnostic::error(0..0, format!("there is no post `{name}`")).help(help)
    })
}
