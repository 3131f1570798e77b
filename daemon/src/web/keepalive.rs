//! Notices clients that are gone, without keeping the daemon awake for those that do not matter.
//!
//! A lost field client must put signals to stop within seconds, so it is pinged. A lost watcher
//! only takes up room, and the system can find that out by itself.

use std::{
    pin::Pin,
    sync::Arc,
    task::{Context, Poll},
    time::{Duration, Instant},
};

use hyper::rt::{Sleep, Timer};
use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;

use crate::access::Client;

/// A client that is frozen or unplugged is noticed within twice this.
pub(super) const PING: Duration = Duration::from_secs(2);
/// The silence after which the system starts to probe a connection.
const BEFORE_PROBES: Duration = Duration::from_secs(30);
const BETWEEN_PROBES: Duration = Duration::from_secs(5);

pub(super) fn have_probed(stream: &TcpStream) {
    let probes = TcpKeepalive::new().with_time(BEFORE_PROBES).with_interval(BETWEEN_PROBES);
    let _ = SockRef::from(stream).set_tcp_keepalive(&probes);
}

/// The clock for a connection's HTTP/2 pings. It does not ring until the client is relied on,
/// because hyper cannot switch pings on later.
pub(super) struct PingClock(pub(super) Arc<Client>);

impl Timer for PingClock {
    fn sleep(&self, duration: Duration) -> Pin<Box<dyn Sleep>> {
        self.sleep_until(Instant::now() + duration)
    }

    fn sleep_until(&self, deadline: Instant) -> Pin<Box<dyn Sleep>> {
        let client = Arc::clone(&self.0);
        Box::pin(Alarm(Box::pin(async move {
            client.relied_on().await;
            tokio::time::sleep_until(deadline.into()).await;
        })))
    }
}

struct Alarm(Pin<Box<dyn Future<Output = ()> + Send + Sync>>);

impl Future for Alarm {
    type Output = ();

    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        self.0.as_mut().poll(cx)
    }
}

impl Sleep for Alarm {}
