//! Answers what clients ask of a station.

mod field;
mod moves;
mod posts;
mod trains;

use std::sync::Arc;

pub(crate) use field::detach_all;
use seinhuis_interlocking::Language;

use crate::{Answer, Author, Error, Host, NoteKind, Request, Station, Version, in_both};

/// One request on its way through a station.
struct Call<'a> {
    station: &'a mut Station,
    author: &'a Author,
    host: &'a mut dyn Host,
}

impl Call<'_> {
    /// Logs what the caller has done, and stores its effect with that.
    fn note(&mut self, kind: NoteKind, sentence: impl Fn(Language) -> String) {
        self.station.note(kind, &in_both(sentence), self.author, self.host);
    }

    /// The answer to an order that has been noted.
    fn confirm(&self, answer: impl Into<Answer>) -> Result<Answer, Error> {
        self.station.check_stored("the order").map(|()| answer.into())
    }
}

pub(crate) fn handle(
    station: &mut Station,
    author: &Author,
    request: Request,
    host: &mut dyn Host,
) -> Result<Answer, Error> {
    if !matches!(request, Request::Refresh) {
        station.model()?;
    }
    let call = &mut Call { station, author, host };
    let Call { station, .. } = call;
    match request {
        Request::Refresh => Ok(().into()),
        Request::Version => {
            let (model, revision) = (Arc::clone(station.core.model()), station.core.revision);
            Ok(Version { model, revision }.into())
        }
        Request::Move { line, language } => moves::make(call, &line, language).map(Answer::from),
        Request::Explain { question, language } => moves::explain(station, &question, language),
        Request::Reset { simulate_lost } => {
            call.station.reset(simulate_lost, author, call.host)?;
            Ok(call.station.sequence().into())
        }

        Request::Attach { client, name, claim } => field::attach(call, client, &name, &claim),
        Request::Field { client, request } => field::handle(call, client, &request),
        Request::Detach { client } => {
            field::detach(call.station, client, call.host);
            Ok(().into())
        }

        Request::Traffic { language } => Ok(station.traffic_status(language).into()),
        Request::AddTrain { train, language } => trains::add(call, &train, language),
        Request::OrderTrain { train, order, language } => {
            trains::order(call, &train, order, language)
        }
        Request::SetNeighbour { neighbour, mode, language } => {
            trains::set_neighbour(call, neighbour.trim(), mode, language)
        }
        Request::SetPace { pace } => trains::set_pace(call, pace),

        Request::Posts { language } => Ok(station.posts_status(language).into()),
        Request::Search => {
            let mut snapshot = Box::new(station.parts.posts.search_snapshot(&station.core));
            snapshot.lookout = Some(station.lookout());
            Ok(snapshot.into())
        }
        Request::SetAutomatic { posts, is_automatic } => {
            posts::set_automatic(call, &posts, is_automatic)
        }
        Request::RequestRoute { signal, to, track_is_empty, hand_over } => {
            posts::request_route(call, &signal, to.as_deref(), track_is_empty, hand_over)
        }
        Request::CancelRoute { signal } => posts::cancel_route(call, &signal),
    }
}
