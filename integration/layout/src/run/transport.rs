//! Sockets and serial ports. Each link has a task that connects, carries bytes and connects again.

use std::{io, time::Duration};

use futures_util::{SinkExt, StreamExt};
use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::{TcpListener, TcpStream, UdpSocket, lookup_host},
    sync::{mpsc, oneshot},
    time::{Instant, sleep, timeout},
};
use tokio_serial::{FlowControl, SerialPortBuilderExt};
use tokio_tungstenite::{
    WebSocketStream, client_async_with_config,
    tungstenite::{Message, protocol::WebSocketConfig},
};

use crate::{driver::LinkKey, link::Transport};

/// For connecting, and for a peer to take a frame.
const TIMEOUT: Duration = Duration::from_secs(4);
const FIRST_PAUSE: Duration = Duration::from_millis(250);
const MAX_PAUSE: Duration = Duration::from_secs(2);
/// Closing a socket that has unread bytes can throw away what was last written to it.
const LINGER: Duration = Duration::from_millis(200);
const MAX_MESSAGE: usize = 4 << 20;

pub(super) enum LinkNews {
    /// Dropping the sender closes the connection, once all its frames are written.
    Connected(mpsc::UnboundedSender<Vec<u8>>),
    Bytes(Vec<u8>),
    /// The connection that was made is gone.
    Ended(String),
    Lost(String),
}

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

enum Pipe {
    Stream(Box<dyn Stream>),
    Udp(UdpSocket),
    WebSocket(Box<WebSocketStream<TcpStream>>),
}

/// Ends once the sender of `wanted` is dropped and the last frames are written.
pub(super) async fn carry(
    key: LinkKey,
    transport: Transport,
    news: mpsc::Sender<(LinkKey, LinkNews)>,
    mut wanted: oneshot::Receiver<()>,
) {
    let tell = |what| news.send((key, what));
    let (mut listener, mut pause) = (None, FIRST_PAUSE);
    loop {
        let opened = tokio::select! {
            opened = open(&transport, &mut listener, &tell) => opened,
            _ = &mut wanted => return,
        };
        let started = Instant::now();
        match opened {
            Ok(pipe) => {
                if let Err(error) = converse(pipe, &tell).await {
                    _ = tell(LinkNews::Ended(format!("lost {}: {error}", transport.place()))).await;
                }
            }
            Err(error) => {
                _ = tell(LinkNews::Lost(format!("cannot open {}: {error}", transport.place())))
                    .await
            }
        }
        if started.elapsed() > MAX_PAUSE || listener.is_some() {
            pause = FIRST_PAUSE;
        }
        if timeout(pause, &mut wanted).await.is_ok() {
            return;
        }
        pause = MAX_PAUSE.min(pause * 2);
    }
}

async fn in_time<T>(work: impl Future<Output = io::Result<T>>) -> io::Result<T> {
    timeout(TIMEOUT, work).await.unwrap_or_else(|_| Err(io::Error::other("no answer")))
}

async fn connect(address: &str) -> io::Result<TcpStream> {
    let stream = in_time(TcpStream::connect(address)).await?;
    stream.set_nodelay(true)?;
    Ok(stream)
}

async fn open<F: Future>(
    transport: &Transport,
    listener: &mut Option<TcpListener>,
    tell: &impl Fn(LinkNews) -> F,
) -> io::Result<Pipe> {
    Ok(match transport {
        Transport::Tcp(address) => Pipe::Stream(Box::new(connect(address).await?)),
        Transport::Listen(address) => {
            let listener = match listener {
                Some(listener) => listener,
                None => {
                    let bound = listener.insert(TcpListener::bind(address).await?);
                    tell(LinkNews::Lost(format!(
                        "waiting for a connection on {}",
                        bound.local_addr()?
                    )))
                    .await;
                    bound
                }
            };
            let (stream, _) = listener.accept().await?;
            stream.set_nodelay(true)?;
            Pipe::Stream(Box::new(stream))
        }
        Transport::Udp(address) => {
            let peer = in_time(lookup_host(address)).await?.min_by_key(|it| it.is_ipv6());
            let peer = peer.ok_or_else(|| io::Error::other("the name has no address"))?;
            let socket =
                UdpSocket::bind(if peer.is_ipv6() { "[::]:0" } else { "0.0.0.0:0" }).await?;
            socket.connect(peer).await?;
            Pipe::Udp(socket)
        }
        Transport::WebSocket { address, path } => {
            let limit = Some(MAX_MESSAGE);
            let config = WebSocketConfig::default().max_message_size(limit).max_frame_size(limit);
            let upgrade = client_async_with_config(
                format!("ws://{address}{path}"),
                connect(address).await?,
                Some(config),
            );
            let (socket, _) = in_time(async { upgrade.await.map_err(io::Error::other) }).await?;
            Pipe::WebSocket(Box::new(socket))
        }
        Transport::Serial { path, baud, flow_control } => {
            let flow = if *flow_control { FlowControl::Hardware } else { FlowControl::None };
            Pipe::Stream(Box::new(
                tokio_serial::new(path, *baud).flow_control(flow).open_native_async()?,
            ))
        }
    })
}

/// `Ok` if it is our side that ends the connection.
async fn converse<F: Future>(mut pipe: Pipe, tell: &impl Fn(LinkNews) -> F) -> io::Result<()> {
    let (sender, mut frames) = mpsc::unbounded_channel();
    tell(LinkNews::Connected(sender)).await;
    loop {
        tokio::select! {
            biased;
            frame = frames.recv() => match frame {
                Some(frame) => in_time(pipe.write(frame)).await?,
                None => break,
            },
            bytes = pipe.read() => drop(tell(LinkNews::Bytes(bytes?)).await),
        }
    }
    tokio::select! {
        () = pipe.close() => {}
        () = sleep(LINGER) => {}
    }
    Ok(())
}

impl Pipe {
    async fn read(&mut self) -> io::Result<Vec<u8>> {
        let closed = || io::Error::other("the peer has closed the connection");
        let mut bytes = Vec::with_capacity(2048);
        match self {
            Self::Stream(stream) => {
                if stream.read_buf(&mut bytes).await? == 0 {
                    return Err(closed());
                }
            }
            Self::Udp(socket) => _ = socket.recv_buf(&mut bytes).await?,
            Self::WebSocket(socket) => match socket.next().await.ok_or_else(closed)? {
                Ok(Message::Text(text)) => bytes.extend(text.as_bytes()),
                Ok(Message::Close(_)) => return Err(closed()),
                Ok(_) => {}
                Err(error) => return Err(io::Error::other(error)),
            },
        }
        Ok(bytes)
    }

    async fn write(&mut self, frame: Vec<u8>) -> io::Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(&frame).await,
            Self::Udp(socket) => socket.send(&frame).await.map(drop),
            Self::WebSocket(socket) => {
                let text = String::from_utf8(frame).map_err(io::Error::other)?;
                socket.send(Message::text(text)).await.map_err(io::Error::other)
            }
        }
    }

    async fn close(&mut self) {
        match self {
            Self::Stream(stream) => _ = stream.shutdown().await,
            Self::WebSocket(socket) => _ = socket.as_mut().close(None).await,
            Self::Udp(_) => return,
        }
        while self.read().await.is_ok() {}
    }
}
