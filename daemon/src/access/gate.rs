//! The one way to the services, for every transport.

use std::{
    convert::Infallible,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
};

use axum::http::{Request, Response, Version};
use seinhuis_runtime::{Author, AuthorKind};
use tonic::{Status, body::Body, service::Routes};
use tower::{Service, ServiceExt};

use super::{
    Client, Pass, Role,
    bodies::{Requests, Responses, Single},
    methods::{Method, Need},
};
use crate::hub::Hub;

/// The services, behind tokens, roles and limits. A request needs a [`Client`] in its extensions.
#[derive(Clone)]
pub(crate) struct Gate {
    routes: Routes,
    hub: Hub,
}

impl Gate {
    pub(crate) fn new(routes: Routes, hub: Hub) -> Self {
        Self { routes: routes.prepare(), hub }
    }

    /// The services for the daemon's own use, with every right and no limits.
    pub(crate) fn inside(&self) -> Routes {
        let router = self.routes.clone().into_axum_router();
        let caller = Pass::without_token().caller(&Author::new(AuthorKind::Layout, ""));
        Routes::from(router.layer(axum::Extension(caller))).prepare()
    }

    pub(crate) async fn answer(self, request: Request<Body>) -> Response<Body> {
        self.admit(request).await.unwrap_or_else(Status::into_http)
    }

    async fn admit(self, request: Request<Body>) -> Result<Response<Body>, Status> {
        let (mut head, body) = request.into_parts();
        let client = head.extensions.get::<Arc<Client>>();
        let client = client.ok_or_else(|| Status::internal("this call has no connection"))?;
        let (pass, allowance) = client.identify(&head.headers);
        let call = allowance.open_call().await?;
        let (pass, method) = (pass?, Method::at(head.uri.path()));
        method.need.check_role(&pass.rights)?;

        let body = if method.streams_in {
            if head.version < Version::HTTP_2 {
                // There would be no pings, and a frozen field client would go unnoticed.
                return Err(Status::unimplemented("a stream of requests needs HTTP/2"));
            }
            client.rely_on();
            // A report must never wait behind a rate. Such a stream has one command in the hub at a
            // time, so it cannot crowd others out.
            let is_field = method.need == Need::EachMove && pass.rights.has(Role::Field);
            Body::new(Requests::new(body, &pass, (!is_field).then(|| Arc::clone(&allowance))))
        } else {
            let request = Single::read(body).await?;
            method.need.check_request(&pass.rights, request.message(), &self.hub).await?;
            Body::new(request)
        };

        let _turn = allowance.turns.acquire().await;
        if pass.withdrawn.is_cancelled() {
            return Err(pass.farewell());
        }
        let caller = pass.caller(&client.author);
        head.extensions.insert(caller);
        let Ok(response) = self.routes.oneshot(Request::from_parts(head, body)).await;
        let ends_with = method.streams_out.then_some(&pass);
        Ok(response.map(|body| Body::new(Responses::new(body, call, ends_with))))
    }
}

impl Service<Request<Body>> for Gate {
    type Response = Response<Body>;
    type Error = Infallible;
    type Future = Pin<Box<dyn Future<Output = Result<Response<Body>, Infallible>> + Send>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let gate = self.clone();
        Box::pin(async move { Ok(gate.answer(request).await) })
    }
}
