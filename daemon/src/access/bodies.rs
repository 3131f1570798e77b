//! The bytes of a call, in both directions: measured, slowed down, and cut off with their token.

use std::{
    future::poll_fn,
    pin::Pin,
    sync::Arc,
    task::{Context, Poll, ready},
};

use axum::http::HeaderMap;
use bytes::Bytes;
use http_body::{Body as _, Frame, SizeHint};
use tokio::time::{Sleep, sleep, timeout};
use tokio_util::sync::WaitForCancellationFutureOwned;
use tonic::{Status, body::Body};

use super::{
    Pass,
    limits::{Allowance, MAX_MESSAGE, OpenCall, TIMEOUT},
};

/// In front of each gRPC message: a flag for compression, and the length in four bytes.
const PREFIX: usize = 5;

type Polled = Poll<Option<Result<Frame<Bytes>, Status>>>;

/// Follows the messages in a stream of bytes, without keeping them.
#[derive(Default)]
struct Framing {
    prefix: [u8; PREFIX],
    prefix_seen: usize,
    message_left: usize,
}

impl Framing {
    /// Gives the number of messages that begin in these bytes.
    fn count(&mut self, mut bytes: &[u8]) -> Result<u32, Status> {
        let mut begun = 0;
        loop {
            let skipped = self.message_left.min(bytes.len());
            self.message_left -= skipped;
            let Some((byte, rest)) = bytes[skipped..].split_first() else { return Ok(begun) };
            (bytes, self.prefix[self.prefix_seen]) = (rest, *byte);
            self.prefix_seen = (self.prefix_seen + 1) % PREFIX;
            if self.prefix_seen == 0 {
                let [is_compressed, length @ ..] = self.prefix;
                self.message_left = u32::from_be_bytes(length) as usize;
                if is_compressed != 0 {
                    return Err(Status::unimplemented("messages cannot be compressed"));
                }
                if self.message_left > MAX_MESSAGE {
                    let limit = format!("a message has at most {} KiB", MAX_MESSAGE / 1024);
                    return Err(Status::resource_exhausted(limit));
                }
                begun += 1;
            }
        }
    }
}

/// The request of a call that takes one message, read to its end.
pub(super) struct Single(Option<Bytes>);

impl Single {
    pub(super) async fn read(mut body: Body) -> Result<Self, Status> {
        let not_one = || Status::invalid_argument("this call takes one message");
        let reading = async {
            let (mut framing, mut messages, mut all) = (Framing::default(), 0, Vec::new());
            while let Some(frame) = poll_fn(|cx| Pin::new(&mut body).poll_frame(cx)).await {
                let Ok(bytes) = frame?.into_data() else { continue };
                messages += framing.count(&bytes)?;
                if messages > 1 {
                    return Err(not_one());
                }
                all.extend_from_slice(&bytes);
            }
            let is_whole = messages == 1 && framing.message_left + framing.prefix_seen == 0;
            is_whole.then(|| Self(Some(all.into()))).ok_or_else(not_one)
        };
        let too_slow = |_| Status::deadline_exceeded("the request did not come in time");
        timeout(TIMEOUT, reading).await.map_err(too_slow)?
    }

    pub(super) fn message(&self) -> &[u8] {
        self.0.as_ref().map_or(&[], |bytes| &bytes[PREFIX..])
    }
}

impl http_body::Body for Single {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Polled {
        Poll::Ready(self.0.take().map(|bytes| Ok(Frame::data(bytes))))
    }
}

/// Wakes a stream when its pass is withdrawn.
struct Withdrawal {
    pass: Arc<Pass>,
    news: Pin<Box<WaitForCancellationFutureOwned>>,
}

impl Withdrawal {
    fn of(pass: &Arc<Pass>) -> Self {
        Self { pass: Arc::clone(pass), news: Box::pin(pass.withdrawn.clone().cancelled_owned()) }
    }

    fn poll(&mut self, cx: &mut Context<'_>) -> Option<Status> {
        self.news.as_mut().poll(cx).is_ready().then(|| self.pass.farewell())
    }
}

/// A stream of requests.
pub(super) struct Requests {
    body: Body,
    withdrawal: Withdrawal,
    framing: Framing,
    /// What its messages count against, if anything.
    allowance: Option<Arc<Allowance>>,
    pause: Option<Pin<Box<Sleep>>>,
}

impl Requests {
    pub(super) fn new(body: Body, pass: &Arc<Pass>, allowance: Option<Arc<Allowance>>) -> Self {
        let withdrawal = Withdrawal::of(pass);
        Self { body, withdrawal, framing: Framing::default(), allowance, pause: None }
    }
}

impl http_body::Body for Requests {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if let Some(farewell) = self.withdrawal.poll(cx) {
            return Poll::Ready(Some(Err(farewell)));
        }
        if let Some(pause) = &mut self.pause {
            ready!(pause.as_mut().poll(cx));
            self.pause = None;
        }
        let frame = ready!(Pin::new(&mut self.body).poll_frame(cx)?);
        if let Some(bytes) = frame.as_ref().and_then(Frame::data_ref) {
            let messages = self.framing.count(bytes)?;
            let delay = self.allowance.as_ref().and_then(|it| it.pace.delay(messages));
            self.pause = delay.map(|it| Box::pin(sleep(it)));
        }
        Poll::Ready(frame.map(Ok))
    }
}

/// The responses of a call, which is open for as long as they last.
pub(super) struct Responses {
    body: Body,
    withdrawal: Option<Withdrawal>,
    _call: OpenCall,
}

impl Responses {
    /// With a pass, they end when that is withdrawn.
    pub(super) fn new(body: Body, call: OpenCall, pass: Option<&Arc<Pass>>) -> Self {
        Self { body, withdrawal: pass.map(Withdrawal::of), _call: call }
    }
}

impl http_body::Body for Responses {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Polled {
        if let Some(farewell) = self.withdrawal.as_mut().and_then(|it| it.poll(cx)) {
            (self.body, self.withdrawal) = (Body::empty(), None);
            let mut trailers = HeaderMap::new();
            farewell.add_header(&mut trailers)?;
            return Poll::Ready(Some(Ok(Frame::trailers(trailers))));
        }
        Pin::new(&mut self.body).poll_frame(cx)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(length: usize) -> Vec<u8> {
        [&[0][..], &(length as u32).to_be_bytes(), &vec![0xff; length]].concat()
    }

    #[test]
    fn messages_are_counted_and_measured_however_the_bytes_are_cut() {
        let fitting = [0, 1, 300, 0, MAX_MESSAGE, 7].map(message).concat();
        for size in (1..20).chain([16_384, usize::MAX]) {
            let mut framing = Framing::default();
            assert_eq!(fitting.chunks(size).map(|it| framing.count(it).unwrap()).sum::<u32>(), 6);
            let too_long = message(MAX_MESSAGE + 1);
            assert!(too_long[..PREFIX].chunks(size).any(|it| framing.count(it).is_err()));
        }
    }

    #[tokio::test]
    async fn a_single_request_is_exactly_one_whole_message() {
        let read = |bytes: Vec<u8>| Single::read(Body::new(Single(Some(bytes.into()))));
        assert_eq!(read(message(2)).await.unwrap().message(), [0xff; 2]);
        let two = [message(2), message(2)].concat();
        for end in (0..=two.len()).filter(|end| *end != PREFIX + 2) {
            assert!(read(two[..end].to_vec()).await.is_err(), "{end}");
        }
    }
}
