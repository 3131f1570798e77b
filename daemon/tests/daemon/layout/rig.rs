//! A test command station behind a real socket or pseudo-terminal.

use std::sync::{Arc, Mutex};

use futures_util::{SinkExt, StreamExt};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, UdpSocket},
    sync::mpsc,
};
use tokio_tungstenite::tungstenite::Message;

use super::{
    peer::{Dialect, Frames, Railway},
    until,
};

type Maker = fn() -> Box<dyn Dialect>;
type Outgoing = mpsc::UnboundedReceiver<Vec<u8>>;

pub(super) struct State {
    pub(super) railway: Railway,
    pub(super) dialect: Box<dyn Dialect>,
    pub(super) heard: Frames,
    out: mpsc::UnboundedSender<Vec<u8>>,
}

#[derive(Clone)]
pub(super) struct Rig {
    pub(super) address: String,
    state: Arc<Mutex<State>>,
    make: Maker,
}

impl Rig {
    fn new(address: impl ToString, make: Maker) -> Self {
        let railway =
            Railway { sensors: (1..=40).map(|it| (it, false)).collect(), ..Default::default() };
        let state =
            State { railway, dialect: make(), heard: Vec::new(), out: mpsc::unbounded_channel().0 };
        Self { address: address.to_string(), state: Arc::new(Mutex::new(state)), make }
    }

    pub(super) async fn tcp(make: Maker) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let rig = Self::new(listener.local_addr().unwrap(), make);
        let own = rig.clone();
        tokio::spawn(async move {
            loop {
                own.converse(listener.accept().await.unwrap().0).await;
            }
        });
        rig
    }

    #[cfg(unix)]
    pub(super) fn serial(make: Maker) -> Self {
        use tokio_serial::{SerialPort, SerialStream};
        let (master, slave) = SerialStream::pair().unwrap();
        let rig = Self::new(slave.name().unwrap(), make);
        let own = rig.clone();
        tokio::spawn(async move {
            own.converse(master).await;
            // Until here, because a pseudo-terminal that nobody has open hangs up.
            drop(slave);
        });
        rig
    }

    pub(super) async fn udp(make: Maker) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
        let rig = Self::new(socket.local_addr().unwrap(), make);
        let (own, mut outgoing) = (rig.clone(), rig.connect());
        tokio::spawn(async move {
            let (mut bytes, mut client) = ([0; 1500], None);
            loop {
                tokio::select! {
                    Ok((length, from)) = socket.recv_from(&mut bytes) => {
                        client = Some(from);
                        own.hear(&bytes[..length]);
                    }
                    Some(frame) = outgoing.recv() => drop(socket.send_to(&frame, client.unwrap()).await),
                }
            }
        });
        rig
    }

    pub(super) async fn websocket(make: Maker) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let rig = Self::new(listener.local_addr().unwrap(), make);
        let own = rig.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let mut socket = tokio_tungstenite::accept_async(stream).await.unwrap();
                let mut outgoing = own.connect();
                loop {
                    tokio::select! {
                        message = socket.next() => match message {
                            Some(Ok(Message::Text(text))) => own.hear(text.as_bytes()),
                            _ => break,
                        },
                        frame = outgoing.recv() => match frame {
                            Some(frame) => drop(socket.send(Message::text(String::from_utf8_lossy(&frame).into_owned())).await),
                            None => break,
                        },
                    }
                }
            }
        });
        rig
    }

    fn connect(&self) -> Outgoing {
        let (out, outgoing) = mpsc::unbounded_channel();
        self.with(|it| (it.dialect, it.out) = ((self.make)(), out));
        outgoing
    }

    async fn converse(&self, mut stream: impl AsyncRead + AsyncWrite + Unpin) {
        let (mut outgoing, mut bytes) = (self.connect(), [0; 1500]);
        loop {
            tokio::select! {
                length = stream.read(&mut bytes) => match length {
                    Ok(length @ 1..) => self.hear(&bytes[..length]),
                    _ => return,
                },
                frame = outgoing.recv() => match frame {
                    Some(frame) => drop(stream.write_all(&frame).await),
                    None => return,
                },
            }
        }
    }

    fn hear(&self, bytes: &[u8]) {
        self.say(self.with(|it| {
            it.heard.push(bytes.to_vec());
            it.dialect.hear(bytes, &mut it.railway)
        }));
    }

    pub(super) fn with<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        work(&mut self.state.lock().unwrap())
    }

    pub(super) fn say(&self, frames: Frames) {
        self.with(|it| frames.into_iter().for_each(|frame| drop(it.out.send(frame))));
    }

    pub(super) fn hang_up(&self) {
        self.with(|it| it.out = mpsc::unbounded_channel().0);
    }
}

impl super::Layout for Rig {
    fn sensor(&self, number: u32, is_active: bool) {
        self.say(self.with(|it| {
            it.railway.sensors.insert(number, is_active);
            it.dialect.sensor(number, &it.railway)
        }));
    }

    async fn points(&self, is_thrown: bool) {
        until(|| self.with(|it| it.railway.outputs.get(&257) == Some(&is_thrown))).await;
    }

    async fn signal(&self, is_clear: bool) {
        until(|| {
            self.with(|it| it.railway.outputs.get(&5) == Some(&(is_clear != it.dialect.stop())))
        })
        .await;
    }
}
