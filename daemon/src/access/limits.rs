//! How much a client may ask. docs/limits.md states these figures.

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{Instant, sleep},
};
use tonic::Status;

use super::locked;

/// One message from a client, over gRPC or the WebSocket.
pub(crate) const MAX_MESSAGE: usize = 64 * 1024;
/// The time to finish a request, and to show a token after connecting.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(10);

/// From this machine, and as many again from all others, so that the operator always gets in.
pub(super) const MAX_CONNECTIONS: usize = 2048;
pub(super) const MAX_CONNECTIONS_OF_AN_ADDRESS: usize = 256;
pub(super) const MAX_CALLS: usize = 16_384;
pub(crate) const MAX_CALLS_OF_A_CLIENT: usize = 2048;
/// The calls of one client that are worked on at once: all that another's can be behind.
const TURNS: usize = 16;

/// Requests a second.
pub(super) const ADMINISTRATOR_RATE: u32 = 250_000;
pub(super) const TOKEN_RATE: u32 = 5000;
pub(super) const STRANGER_RATE: u32 = 1000;
/// Frames a second on a WebSocket, whatever is in them.
pub(super) const FRAME_RATE: u32 = 50_000;
/// A client may be this far ahead of its rate, and a call waits at most this long for it.
const LEEWAY: Duration = Duration::from_secs(1);

/// Spaces requests out to a rate.
pub(super) struct Pace {
    rate: u32,
    /// When all that was asked so far is paid off.
    due: Mutex<Instant>,
}

impl Pace {
    pub(super) fn new(rate: u32) -> Self {
        Self { rate, due: Mutex::new(Instant::now()) }
    }

    /// Books `count` requests and gives their wait, unless that is more than `longest`.
    fn book(&self, count: u32, now: Instant, longest: Duration) -> Option<Duration> {
        let mut due = locked(&self.due);
        let end = (*due).max(now) + Duration::from_secs(count.into()) / self.rate;
        let wait = (end - now).saturating_sub(LEEWAY);
        (wait <= longest).then(|| {
            *due = end;
            wait
        })
    }

    /// For the messages of a stream, which are slowed down and never dropped.
    pub(super) fn delay(&self, count: u32) -> Option<Duration> {
        self.book(count, Instant::now(), Duration::MAX).filter(|wait| !wait.is_zero())
    }

    pub(super) fn is_at_rest(&self) -> bool {
        *locked(&self.due) <= Instant::now()
    }
}

/// What one client may use.
pub(super) struct Allowance {
    pub(super) pace: Pace,
    pub(super) turns: Semaphore,
    calls: Arc<Semaphore>,
    /// The calls of all clients. Strangers take no part in it.
    all_calls: Option<Arc<Semaphore>>,
}

/// Counts as an open call until it is dropped.
pub(super) struct OpenCall {
    _own: OwnedSemaphorePermit,
    _of_all: Option<OwnedSemaphorePermit>,
}

impl Allowance {
    pub(super) fn new(rate: u32, all_calls: Option<Arc<Semaphore>>) -> Arc<Self> {
        let calls = Arc::new(Semaphore::new(MAX_CALLS_OF_A_CLIENT));
        Arc::new(Self { pace: Pace::new(rate), turns: Semaphore::new(TURNS), calls, all_calls })
    }

    pub(super) async fn open_call(&self) -> Result<OpenCall, Status> {
        let take = |from: &Arc<Semaphore>, whose: &str, most: usize| {
            Arc::clone(from).try_acquire_owned().map_err(|_| {
                Status::resource_exhausted(format!("{whose} can have at most {most} calls open"))
            })
        };
        let call = OpenCall {
            _own: take(&self.calls, "a client", MAX_CALLS_OF_A_CLIENT)?,
            _of_all: self
                .all_calls
                .as_ref()
                .map(|it| take(it, "a daemon", MAX_CALLS))
                .transpose()?,
        };
        match self.pace.book(1, Instant::now(), LEEWAY) {
            Some(Duration::ZERO) => {}
            Some(wait) => sleep(wait).await,
            // A move that is made seconds late is worse than none. An answer at once would only
            // bring the next request.
            None => {
                sleep(LEEWAY).await;
                return Err(Status::resource_exhausted(format!(
                    "this client may make {} requests a second",
                    self.pace.rate
                )));
            }
        }
        Ok(call)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::future::join_all;

    use super::*;

    #[test]
    fn a_second_of_requests_goes_at_once_and_the_rest_at_the_rate() {
        let pace = Pace::new(100);
        let start = Instant::now();
        let waits: Vec<_> = (0..300).map(|_| pace.book(1, start, LEEWAY)).collect();
        assert_eq!(waits[..100], [Some(Duration::ZERO); 100]);
        assert_eq!(waits[149], Some(Duration::from_millis(500)));
        assert_eq!(waits[200..], [None; 100]);
        // What was refused costs nothing, and a long rest earns no more than one second.
        assert_eq!(pace.book(100, start + 2 * LEEWAY, LEEWAY), Some(Duration::ZERO));
        assert_eq!(pace.book(150, start + 60 * LEEWAY, LEEWAY), Some(LEEWAY / 2));
    }

    #[tokio::test]
    async fn a_call_that_would_wait_too_long_is_refused() {
        let allowance = Allowance::new(1, None);
        let calls = join_all((0..100).map(|_| allowance.open_call())).await;
        assert!(calls[0].is_ok() && calls[1].is_ok());
        let refusal = calls[99].as_ref().err().unwrap();
        assert_eq!(refusal.message(), "this client may make 1 requests a second");
    }

    #[tokio::test]
    async fn clients_share_the_calls_of_the_daemon() {
        let all = Arc::new(Semaphore::new(1));
        let client = || Allowance::new(TOKEN_RATE, Some(Arc::clone(&all)));
        let first = client().open_call().await.unwrap();
        assert!(client().open_call().await.is_err());
        assert!(Allowance::new(STRANGER_RATE, None).open_call().await.is_ok());
        drop(first);
        assert!(client().open_call().await.is_ok());
    }

    #[test]
    fn the_manual_states_these_figures() {
        let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/limits.md");
        let page = std::fs::read_to_string(page).unwrap().replace(',', "");
        let rates = [ADMINISTRATOR_RATE, TOKEN_RATE, STRANGER_RATE, FRAME_RATE];
        let counts = [MAX_CONNECTIONS, MAX_CONNECTIONS_OF_AN_ADDRESS, MAX_CALLS];
        let others = [MAX_CALLS_OF_A_CLIENT, TURNS, MAX_MESSAGE / 1024];
        for figure in rates.map(|it| it as usize).iter().chain(&counts).chain(&others) {
            assert!(page.contains(&format!("| {figure} ")), "{figure}");
        }
    }
}
