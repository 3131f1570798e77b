//! `LayoutService`: passes an administrator's errand to the program that runs the layout file.

mod in_use;

use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use seinhuis_proto::v1::{
    self,
    layout_service_server::{LayoutService, LayoutServiceServer},
    serve_request,
};
use seinhuis_runtime::{Request::Search, SearchSnapshot};
use tokio::{sync::mpsc, time::sleep};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};

use crate::hub::Hub;

/// How often a running errand is told what has come into use.
const IN_USE_INTERVAL: Duration = Duration::from_millis(100);
const QUEUE: usize = 256;

type Outgoing<T> = mpsc::Sender<Result<T, Status>>;

pub(super) fn server(hub: &Hub) -> LayoutServiceServer<Layouts> {
    LayoutServiceServer::new(Layouts { hub: hub.clone(), runners: Arc::default() })
}

#[derive(Clone)]
pub(super) struct Layouts {
    hub: Hub,
    runners: Arc<Mutex<Runners>>,
}

#[derive(Default)]
struct Runners {
    all: Vec<Runner>,
    last_errand: u64,
}

/// A program that runs a layout file.
struct Runner {
    outline: v1::LayoutOutline,
    errands: Outgoing<v1::ServeResponse>,
    /// Where news of its errand goes. It is free again once that is closed.
    news: Option<mpsc::Sender<v1::ErrandNews>>,
}

struct Errand {
    number: u64,
    /// Those on which it can bear.
    stations: Vec<String>,
    to_runner: Outgoing<v1::ServeResponse>,
    news: mpsc::Receiver<v1::ErrandNews>,
}

impl Runners {
    /// The layout with the request's link, or else with its station.
    fn choose(&mut self, request: &v1::SetUpRequest) -> Result<&mut Runner, Status> {
        let has = |names: &[String], name: &str| {
            names.iter().any(|it| it.to_lowercase() == name.trim().to_lowercase())
        };
        let fitness = |it: &Runner| {
            (has(&it.outline.links, &request.link), has(&it.outline.stations, &request.station))
        };
        let best = self.all.iter().map(fitness).max();
        let mut fittest = self.all.iter_mut().filter(|it| Some(fitness(it)) == best);
        match (fittest.next(), fittest.next()) {
            (Some(only), None) => Ok(only),
            (Some(_), Some(_)) => Err(Status::invalid_argument(
                "several layout files are running; name a link that only one has",
            )),
            (None, _) => Err(Status::failed_precondition(
                "no layout file is running; start one with `seinhuis serve --layout FILE` or `seinhuis bridge FILE`",
            )),
        }
    }

    fn book(&mut self, request: &v1::SetUpRequest) -> Result<Errand, Status> {
        self.last_errand += 1;
        let (number, runner) = (self.last_errand, self.choose(request)?);
        if runner.news.as_ref().is_some_and(|it| !it.is_closed()) {
            return Err(Status::failed_precondition(
                "someone else is testing or learning on this layout",
            ));
        }
        let (sender, news) = mpsc::channel(QUEUE);
        runner.news = Some(sender);
        let mut stations = runner.outline.stations.clone();
        let named = request.station.trim().to_lowercase();
        stations.extend(Some(named).filter(|it| !it.is_empty() && !stations.contains(it)));
        Ok(Errand { number, stations, to_runner: runner.errands.clone(), news })
    }
}

impl Layouts {
    fn runners(&self) -> MutexGuard<'_, Runners> {
        self.runners.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn in_use(&self, stations: &[String]) -> Result<Vec<v1::InUse>, Status> {
        let mut all = Vec::new();
        for name in stations {
            match self.hub.read::<Box<SearchSnapshot>>(name, Search).await {
                Ok(snapshot) => all.extend(in_use::in_use(name, &snapshot.interlocking)),
                // The layout says so itself, if it matters.
                Err(status)
                    if matches!(status.code(), Code::NotFound | Code::FailedPrecondition) => {}
                Err(status) => return Err(status),
            }
        }
        Ok(all)
    }

    async fn follow(
        &self,
        errand: &mut Errand,
        request: v1::SetUpRequest,
        caller: &Outgoing<v1::SetUpResponse>,
    ) -> Result<(), Status> {
        let gone = || Status::unavailable("the layout is gone");
        let (mut request, mut told) = (Some(request), Vec::new());
        loop {
            let in_use = self.in_use(&errand.stations).await?;
            if request.is_some() || in_use != told {
                told.clone_from(&in_use);
                let message = v1::ServeResponse {
                    errand: errand.number,
                    request: request.take(),
                    in_use,
                    cancel: false,
                };
                errand.to_runner.try_send(Ok(message)).map_err(|_| gone())?;
            }
            let news = tokio::select! {
                news = errand.news.recv() => news.ok_or_else(gone)?,
                () = caller.closed() => return Err(Status::cancelled("the caller is gone")),
                () = sleep(IN_USE_INTERVAL) => continue,
            };
            if news.errand != errand.number {
                continue;
            }
            let _ = news.response.map(|response| caller.try_send(Ok(response)));
            match (news.done, Code::from(news.code)) {
                (false, _) => {}
                (true, Code::Ok) => return Ok(()),
                (true, code) => return Err(Status::new(code, news.failure)),
            }
        }
    }

    fn hear(&self, errands: &Outgoing<v1::ServeResponse>, request: serve_request::Request) {
        let mut runners = self.runners();
        match (runners.all.iter_mut().find(|it| it.errands.same_channel(errands)), request) {
            (Some(runner), serve_request::Request::Outline(outline)) => runner.outline = outline,
            (None, serve_request::Request::Outline(outline)) => {
                runners.all.push(Runner { outline, errands: errands.clone(), news: None });
            }
            (runner, serve_request::Request::News(news)) => {
                let _ = runner.and_then(|it| it.news.as_ref()).map(|it| it.try_send(news));
            }
        }
    }
}

#[tonic::async_trait]
impl LayoutService for Layouts {
    type SetUpStream = ReceiverStream<Result<v1::SetUpResponse, Status>>;
    type ServeStream = ReceiverStream<Result<v1::ServeResponse, Status>>;

    async fn set_up(
        &self,
        request: Request<v1::SetUpRequest>,
    ) -> Result<Response<Self::SetUpStream>, Status> {
        let (this, request) = (self.clone(), request.into_inner());
        let mut errand = self.runners().book(&request)?;
        let (caller, responses) = mpsc::channel(QUEUE);
        tokio::spawn(async move {
            let outcome = this.follow(&mut errand, request, &caller).await;
            errand.news.close();
            if let Err(status) = outcome {
                let cancel =
                    v1::ServeResponse { errand: errand.number, cancel: true, ..Default::default() };
                let _ = errand.to_runner.try_send(Ok(cancel));
                let _ = caller.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(responses)))
    }

    async fn serve(
        &self,
        request: Request<Streaming<v1::ServeRequest>>,
    ) -> Result<Response<Self::ServeStream>, Status> {
        let (this, mut incoming) = (self.clone(), request.into_inner());
        let (errands, responses) = mpsc::channel(QUEUE);
        tokio::spawn(async move {
            let first = incoming.message().await.ok().flatten().and_then(|it| it.request);
            let Some(outline @ serve_request::Request::Outline(_)) = first else {
                let _ = errands.try_send(Err(Status::invalid_argument(
                    "the first request must be an outline",
                )));
                return;
            };
            this.hear(&errands, outline);
            let listening = async {
                while let Ok(Some(message)) = incoming.message().await {
                    // A kind of request from a later release is skipped.
                    message.request.into_iter().for_each(|request| this.hear(&errands, request));
                }
            };
            tokio::select! {
                () = listening => {}
                () = errands.closed() => {}
            }
            this.runners().all.retain(|it| !it.errands.same_channel(&errands));
        });
        Ok(Response::new(ReceiverStream::new(responses)))
    }
}
