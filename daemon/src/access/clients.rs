//! The connections of a daemon, and who is on each.

use std::{
    collections::HashMap,
    net::IpAddr,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::http::{HeaderMap, header::AUTHORIZATION};
use seinhuis_runtime::{Author, AuthorKind};
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore, SetOnce},
    task::coop::consume_budget,
    time::{Instant, sleep},
};
use tonic::Status;

use super::{
    Keyring, Pass, Role,
    limits::{
        ADMINISTRATOR_RATE, Allowance, FRAME_RATE, MAX_CALLS, MAX_CONNECTIONS,
        MAX_CONNECTIONS_OF_AN_ADDRESS, Pace, STRANGER_RATE, TIMEOUT, TOKEN_RATE,
    },
    locked,
};

/// How often the token file is read while anyone is connected.
const LOOK_AGAIN: Duration = Duration::from_millis(500);
/// Open files that connections must leave for the state, the stations and the layout.
const SPARE_FILES: usize = 128;
/// A flood of connections must not become a flood in the log.
const BETWEEN_COMPLAINTS: Duration = Duration::from_secs(60);

pub(crate) struct Clients {
    keyring: Keyring,
    /// The size of `near` and of `far`.
    room: usize,
    /// Room for connections from this machine, and from others.
    near: Arc<Semaphore>,
    far: Arc<Semaphore>,
    calls: Arc<Semaphore>,
    hosts: Mutex<HashMap<IpAddr, Arc<Host>>>,
    arrived: Notify,
    complained: Mutex<Option<Instant>>,
}

/// The connections from one address share its allowances, so opening more of them gains nothing.
struct Host {
    strangers: Arc<Allowance>,
    by_token: Mutex<HashMap<[u8; 32], Arc<Allowance>>>,
}

impl Host {
    fn new() -> Arc<Self> {
        let strangers = Allowance::new(STRANGER_RATE, None);
        Arc::new(Self { strangers, by_token: Mutex::default() })
    }

    fn is_at_rest(&self) -> bool {
        self.strangers.pace.is_at_rest()
            && locked(&self.by_token).values().all(|it| it.pace.is_at_rest())
    }
}

impl Clients {
    pub(crate) fn new(keyring: Keyring) -> Arc<Self> {
        let wanted = 2 * MAX_CONNECTIONS + SPARE_FILES;
        let files = rlimit::increase_nofile_limit(wanted as u64).map_or(wanted, |it| it as usize);
        let room = (files.min(wanted).saturating_sub(SPARE_FILES) / 2).max(8);
        if room < MAX_CONNECTIONS {
            tracing::info!("the system allows {files} open files, so {room} connections at most");
        }
        Arc::new(Self {
            keyring,
            room,
            near: Arc::new(Semaphore::new(room)),
            far: Arc::new(Semaphore::new(room)),
            calls: Arc::new(Semaphore::new(MAX_CALLS)),
            hosts: Mutex::default(),
            arrived: Notify::new(),
            complained: Mutex::default(),
        })
    }

    /// Takes in a connection, if there is room for it.
    pub(crate) fn admit(self: &Arc<Self>, address: IpAddr) -> Option<Arc<Client>> {
        let address = address.to_canonical();
        let mut hosts = locked(&self.hosts);
        if !hosts.contains_key(&address) {
            hosts.retain(|_, host| Arc::strong_count(host) > 1 || !host.is_at_rest());
        }
        let host = hosts.entry(address).or_insert_with(Host::new);
        let connections = Arc::strong_count(host) - 1;
        let room = if address.is_loopback() {
            Some(&self.near)
        } else {
            (connections < MAX_CONNECTIONS_OF_AN_ADDRESS).then_some(&self.far)
        };
        let Some(Ok(place)) = room.map(|it| Arc::clone(it).try_acquire_owned()) else {
            let mut complained = locked(&self.complained);
            if complained.is_none_or(|when| when.elapsed() > BETWEEN_COMPLAINTS) {
                *complained = Some(Instant::now());
                tracing::warn!(
                    "too many connections: {address} has {connections}, and gets no more"
                );
            }
            return None;
        };
        self.arrived.notify_one();
        Some(Arc::new(Client {
            clients: Arc::clone(self),
            host: Arc::clone(host),
            author: Author::new(AuthorKind::Client, &address.to_string()),
            known: Mutex::default(),
            frames: Pace::new(FRAME_RATE),
            is_relied_on: SetOnce::new(),
            _place: place,
        }))
    }

    /// Keeps the tokens up to date, for ever. While nobody is connected it does not wake.
    pub(crate) async fn follow_tokens(&self) {
        loop {
            self.arrived.notified().await;
            while self.near.available_permits() + self.far.available_permits() < 2 * self.room {
                sleep(LOOK_AGAIN).await;
                self.keyring.refresh().await;
            }
        }
    }
}

/// One connection. It counts until the last handle is gone, so also after it became a WebSocket.
pub(crate) struct Client {
    clients: Arc<Clients>,
    host: Arc<Host>,
    /// How the log names it, unless it shows a token.
    pub(super) author: Author,
    /// The last pass that it showed.
    known: Mutex<Option<(Arc<Pass>, Arc<Allowance>)>>,
    frames: Pace,
    is_relied_on: SetOnce<()>,
    _place: OwnedSemaphorePermit,
}

impl Client {
    /// A token that was made or revoked a moment ago holds for a new connection.
    pub(crate) async fn catch_up(&self) {
        self.clients.keyring.refresh().await;
    }

    /// Notes that a station may depend on this connection from now on.
    pub(super) fn rely_on(&self) {
        let _ = self.is_relied_on.set(());
    }

    /// Ends once a station may depend on this connection.
    pub(crate) async fn relied_on(&self) {
        self.is_relied_on.wait().await;
    }

    /// Who makes a request, and whose allowance it counts against.
    pub(super) fn identify(
        &self,
        headers: &HeaderMap,
    ) -> (Result<Arc<Pass>, Status>, Arc<Allowance>) {
        let mut known = locked(&self.known);
        let likely = known.as_ref().map(|(pass, _)| pass);
        let pass = match self.clients.keyring.find(headers.get(AUTHORIZATION), likely) {
            Ok(pass) => pass,
            refusal => return (refusal, Arc::clone(&self.host.strangers)),
        };
        known.take_if(|(last, _)| !Arc::ptr_eq(last, &pass));
        let (_, allowance) =
            known.get_or_insert_with(|| (Arc::clone(&pass), self.allowance(&pass)));
        (Ok(pass), Arc::clone(allowance))
    }

    fn allowance(&self, pass: &Pass) -> Arc<Allowance> {
        let rate = if pass.rights.has(Role::Administer) { ADMINISTRATOR_RATE } else { TOKEN_RATE };
        let new = || Allowance::new(rate, Some(Arc::clone(&self.clients.calls)));
        match &pass.token {
            Some((_, hash)) => locked(&self.host.by_token).entry(*hash).or_insert_with(new).clone(),
            // Without tokens all are on loopback, and only the connection tells them apart.
            None => new(),
        }
    }

    /// The panel's files and the opening of a WebSocket need no token, but they count as requests.
    pub(crate) async fn ask_page(&self, headers: &HeaderMap) -> Result<(), Status> {
        self.identify(headers).1.open_call().await.map(drop)
    }

    /// Waits until the next frame of a WebSocket may be read.
    pub(crate) async fn next_frame(&self) {
        let cost = if self.is_known() { 1 } else { FRAME_RATE / STRANGER_RATE };
        match self.frames.delay(cost) {
            Some(wait) => sleep(wait).await,
            // Thousands of frames can come in one read, and other tasks must get their turn.
            None => consume_budget().await,
        }
    }

    fn is_known(&self) -> bool {
        locked(&self.known).as_ref().is_some_and(|(pass, _)| !pass.withdrawn.is_cancelled())
    }

    /// Ends when the connection has been here too long without a valid pass.
    pub(crate) async fn overstays(&self) {
        loop {
            sleep(TIMEOUT).await;
            let pass = locked(&self.known).as_ref().map(|(pass, _)| Arc::clone(pass));
            match pass {
                Some(pass) if !pass.withdrawn.is_cancelled() => pass.withdrawn.cancelled().await,
                _ => return,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use super::*;

    #[test]
    fn other_machines_cannot_take_the_room_of_this_one_nor_one_of_them_all() {
        let clients = Clients::new(Keyring::load(None).unwrap());
        let fill = |last: u8| -> Vec<Arc<Client>> {
            std::iter::from_fn(|| clients.admit(Ipv4Addr::new(192, 0, 2, last).into())).collect()
        };
        let first = fill(0);
        assert_eq!(first.len(), MAX_CONNECTIONS_OF_AN_ADDRESS.min(clients.room));
        let others: Vec<_> = (1..20).flat_map(fill).collect();
        assert_eq!(first.len() + others.len(), clients.room);
        assert!(clients.admit(Ipv4Addr::LOCALHOST.to_ipv6_mapped().into()).is_some());
        let freed = first.len();
        drop(first);
        assert_eq!(fill(20).len(), freed);
    }
}
