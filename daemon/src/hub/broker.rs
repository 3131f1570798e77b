//! The connection of one shared line to the MQTT broker. Each line has its own, and so its own
//! last will.

use std::{io::ErrorKind, time::Duration};

use rumqttc::{
    AsyncClient, ConnectReturnCode, ConnectionError, Event, EventLoop, LastWill, MqttOptions,
    Packet, QoS, SubscribeFilter, SubscribeReasonCode,
};
use seinhuis_interlocking::Text;
use seinhuis_modules::Topics;
use seinhuis_runtime::{BrokerNews, BrokerSettings, Input, LineId};
use tokio::{sync::watch, time::sleep};

use super::Hub;

const RETRY_INTERVAL: Duration = Duration::from_secs(1);
const KEEP_ALIVE: Duration = Duration::from_secs(5);
/// Far above any message, so that a stray one is skipped and does not end the connection.
const MAX_PACKET_BYTES: usize = 64 << 10;

/// Where the modules of a meeting find each other.
#[derive(Clone)]
pub(crate) struct Broker {
    pub(crate) host: String,
    pub(crate) port: u16,
    /// The user and the password.
    pub(crate) login: Option<(String, String)>,
    pub(crate) meeting: String,
}

impl Broker {
    pub(super) fn meeting(&self) -> BrokerSettings {
        BrokerSettings {
            name: self.meeting.clone(),
            broker: format!("{}:{}", self.host, self.port),
        }
    }
}

pub(super) struct Connection {
    pub(super) hub: Hub,
    pub(super) broker: Broker,
    pub(super) station: String,
    pub(super) topics: Topics,
    pub(super) id: LineId,
}

impl Connection {
    /// Runs for as long as the line is there to fill `outbox`.
    pub(super) async fn run(self, outbox: watch::Receiver<Vec<u8>>) {
        let mut line = outbox.clone();
        let connecting = async {
            loop {
                let (client, mut events) = AsyncClient::new(self.options(), 16);
                events.network_options.set_tcp_nodelay(true);
                let why = tokio::select! {
                    why = self.listen(&client, &mut events, &outbox) => why,
                    () = self.publish(&client, outbox.clone()) => return,
                };
                drop(events);
                self.tell(BrokerNews::Connection(Err(why))).await;
                sleep(RETRY_INTERVAL).await;
            }
        };
        tokio::select! {
            () = connecting => {}
            () = async { while line.changed().await.is_ok() {} } => {}
        }
    }

    fn options(&self) -> MqttOptions {
        // Brokers need only take 23 letters and digits.
        let client = format!("sh{:016x}", self.id);
        let mut options = MqttOptions::new(client, &self.broker.host, self.broker.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        options.set_last_will(LastWill::new(&self.topics.ours, "", QoS::AtMostOnce, true));
        if let Some((user, password)) = &self.broker.login {
            options.set_credentials(user, password);
        }
        options
    }

    async fn publish(&self, client: &AsyncClient, mut outbox: watch::Receiver<Vec<u8>>) {
        while outbox.changed().await.is_ok() {
            let message = outbox.borrow_and_update().clone();
            self.send(client, message);
        }
    }

    /// A message that finds no room is lost, and the next makes up for it.
    fn send(&self, client: &AsyncClient, message: Vec<u8>) {
        let _ = client.try_publish(&self.topics.ours, QoS::AtMostOnce, true, message);
    }

    /// Gives the reason why the connection has ended.
    async fn listen(
        &self,
        client: &AsyncClient,
        events: &mut EventLoop,
        outbox: &watch::Receiver<Vec<u8>>,
    ) -> Text {
        // First, so that it replaces whatever the broker has retained in our name.
        self.send(client, outbox.borrow().clone());
        let topics = [&self.topics.theirs, &self.topics.ours];
        let _ = client
            .try_subscribe_many(topics.map(|it| SubscribeFilter::new(it.clone(), QoS::AtMostOnce)));
        loop {
            let news = match events.poll().await {
                Ok(Event::Incoming(Packet::SubAck(answer))) => {
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) {
                        return self.sentence(
                            "does not let this user read `seinhuis/line/#`",
                            "laat deze gebruiker `seinhuis/line/#` niet lezen",
                        );
                    }
                    BrokerNews::Connection(Ok(()))
                }
                Ok(Event::Incoming(Packet::Publish(it))) if it.topic == self.topics.theirs => {
                    BrokerNews::Theirs(it.payload.into())
                }
                Ok(Event::Incoming(Packet::Publish(it))) if !it.retain => {
                    BrokerNews::Ours(it.payload.into())
                }
                Ok(_) => continue,
                Err(error) => return self.describe(&error),
            };
            self.tell(news).await;
        }
    }

    async fn tell(&self, news: BrokerNews) {
        let _ = self
            .hub
            .tell(Input::Broker { station: self.station.clone(), line: self.id, news })
            .await;
    }

    fn describe(&self, error: &ConnectionError) -> Text {
        match error {
            ConnectionError::ConnectionRefused(
                ConnectReturnCode::BadUserNamePassword | ConnectReturnCode::NotAuthorized,
            ) => self.sentence(
                "refuses the login; check `--broker-user` and `--broker-password`",
                "weigert de aanmelding; controleer `--broker-user` en `--broker-password`",
            ),
            ConnectionError::Io(error) if error.kind() == ErrorKind::ConnectionRefused => self
                .sentence(
                    "is not running, or does not listen on that address",
                    "draait niet, of luistert niet op dat adres",
                ),
            ConnectionError::MqttState(error) => self.sentence(
                &format!("has stopped answering, or sent what cannot be read ({error})"),
                &format!("antwoordt niet meer, of stuurde iets onleesbaars ({error})"),
            ),
            _ => self.sentence(
                &format!("is out of reach ({error})"),
                &format!("is onbereikbaar ({error})"),
            ),
        }
    }

    fn sentence(&self, english: &str, dutch: &str) -> Text {
        let Broker { host, port, .. } = &self.broker;
        Text::new(
            format!("the broker at {host}:{port} {english}"),
            format!("de broker op {host}:{port} {dutch}"),
        )
    }
}
