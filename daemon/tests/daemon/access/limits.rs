//! Limits hold, and a client that meets one harms no other.

use std::time::{Duration, Instant};

use futures_util::{SinkExt, StreamExt, future::join_all};
use prost::Message as _;
use seinhuis_proto::v1;
use serde_json::json;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_tungstenite::{client_async, tungstenite::Message};
use tonic::Code;

use super::{
    caller::{BOTH, Call, Transport, ask, code, raw},
    mint,
};
use crate::support::{Daemon, soon};

const HEALTH: &str = "/grpc.health.v1.Health/Check";

#[tokio::test]
async fn a_message_over_the_limit_ends_its_call_and_its_claims() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut signalman = daemon.signalman("wijlre").await;
    for (transport, refusal) in BOTH.into_iter().zip(["RESOURCEEXHAUSTED", "ENDED"]) {
        let way = (&daemon, transport);
        for (length, wanted) in [(65_000, "NOTFOUND"), (65_537, refusal)] {
            let request = json!({ "station": "x".repeat(length) });
            assert_eq!(code(&ask(way, "", "StationService/GetState", request).await), wanted);
        }
        let claim = json!({ "claim": { "station": "wijlre", "elements": ["section sog"] } });
        let mut field = Call::start(way, "", "FieldService/Attach", claim).await;
        field
            .send(json!({ "report": { "element": "section sog", "state": "FIELD_STATE_VACANT" } }));
        signalman.until("section sog vacant").await;
        field.send(json!({ "link": { "detail": "x".repeat(65_537) } }));
        assert!(field.ending().await.starts_with(refusal));
        signalman.until("section sog unknown").await;
    }
}

#[tokio::test]
async fn open_calls_are_counted_over_all_connections_of_a_token() {
    let daemon = Daemon::serving(&["wijlre"]);
    let greedy = mint(&daemon.home, "greedy --role watch");
    let modest = mint(&daemon.home, "modest --role watch");
    let channels = [daemon.channel().await, daemon.channel().await];
    let watch = |number: usize| {
        let empty = tokio_stream::once(Vec::new());
        raw(channels[number % 2].clone(), &greedy, "/grpc.health.v1.Health/Watch", empty)
    };
    let mut open = Vec::new();
    for _ in 0..2048 / 64 {
        open.extend(join_all((0..64).map(watch)).await.into_iter().map(Result::unwrap));
    }
    let list = async |transport, token| {
        ask((&daemon, transport), token, "StationService/ListStations", json!({})).await
    };
    for transport in BOTH {
        assert!(list(transport, &greedy).await.unwrap_err().contains("at most 2048 calls"));
        assert_eq!(code(&list(transport, &modest).await), "OK");
    }
    open.pop();
    soon(async { while list(Transport::Grpc, &greedy).await.is_err() {} }).await;
}

/// Only the least time is asserted, which a busy machine cannot break.
#[tokio::test]
async fn a_stranger_is_held_to_his_rate_while_the_club_gets_through() {
    let daemon = Daemon::serving(&["wijlre"]);
    let token = mint(&daemon.home, "club --role watch");
    let (club, start) = (daemon.channel().await, Instant::now());
    let check = |channel, token| raw(channel, token, HEALTH, tokio_stream::once(Vec::new()));
    for _ in 0..3000 / 100 {
        // A new connection gains him nothing, and one that is refused without end gets closed.
        let stranger = daemon.channel().await;
        let strangers = join_all((0..100).map(|_| check(stranger.clone(), "x")));
        let (member, strangers) = tokio::join!(check(club.clone(), &token), strangers);
        member.unwrap();
        for refusal in strangers.into_iter().map(Result::unwrap_err) {
            assert_eq!(refusal.code(), Code::Unauthenticated, "{refusal:?}");
        }
    }
    assert!(start.elapsed() >= Duration::from_secs(2));
}

#[tokio::test]
async fn a_stream_over_its_rate_is_slowed_down_and_loses_nothing() {
    let daemon = Daemon::serving(&["wijlre"]);
    let token = mint(&daemon.home, "panel --role work --post T");
    let request = |request| v1::AttachRequest { request }.encode_to_vec();
    let claim = v1::Claim { station: "wijlre".into(), ..Default::default() };
    let hold =
        v1::MakeMoveRequest { r#move: "T button sperm-ovw hold".into(), ..Default::default() };
    // An unknown field makes each 1 KiB, so that the last is not read along with the first.
    let filler = [&[0x7a, 0x80, 0x08][..], &[0; 1024]].concat();
    let all = [request(Some(v1::attach_request::Request::Claim(claim)))]
        .into_iter()
        .chain(std::iter::repeat_n(filler, 16_000))
        .chain([request(Some(v1::attach_request::Request::Move(hold)))]);
    let (path, start) = ("/seinhuis.v1.FieldService/Attach", Instant::now());
    let mut answers =
        raw(daemon.channel().await, &token, path, tokio_stream::iter(all)).await.unwrap();
    soon(answers.message()).await.unwrap();
    let last = v1::AttachResponse::decode(soon(answers.message()).await.unwrap().unwrap()).unwrap();
    assert!(matches!(last.response, Some(v1::attach_response::Response::Moved(it)) if it.accepted));
    assert!(start.elapsed() >= Duration::from_secs(2));
}

#[tokio::test]
async fn a_report_gets_through_while_its_token_can_open_no_call() {
    let daemon = Daemon::serving(&["wijlre"]);
    let token = mint(&daemon.home, "layout --role field");
    let watcher = mint(&daemon.home, "watcher --role watch");
    let way = (&daemon, Transport::Grpc);
    let claim = json!({ "claim": { "station": "wijlre", "elements": ["section sog"] } });
    let mut field = Call::start(way, &token, "FieldService/Attach", claim).await;
    field.next().await.unwrap();
    let mut changes =
        Call::start(way, &watcher, "StationService/Watch", json!({ "station": "wijlre" })).await;
    changes.next().await.unwrap();

    let (channel, mut open) = (daemon.channel().await, Vec::new());
    let watch = |_| {
        raw(channel.clone(), &token, "/grpc.health.v1.Health/Watch", tokio_stream::once(vec![]))
    };
    while open.iter().all(Result::is_ok) {
        open.extend(join_all((0..64).map(watch)).await);
    }
    for state in ["vacant", "occupied"].repeat(100) {
        let name = format!("FIELD_STATE_{}", state.to_uppercase());
        field.send(json!({ "report": { "element": "section sog", "state": name } }));
        let change = changes.next().await.unwrap();
        assert!(change["change"]["elements"].to_string().contains(state), "{change}");
    }
}

#[tokio::test]
async fn slow_silent_and_nameless_connections_are_closed_and_a_quiet_watcher_is_not() {
    let daemon = Daemon::serving(&["wijlre"]);
    let token = mint(&daemon.home, "club --role work --post T");
    let way = (&daemon, Transport::Socket);
    let mut watcher =
        Call::start(way, &token, "StationService/Watch", json!({ "station": "wijlre" })).await;
    watcher.next().await.unwrap();
    let connect = async || TcpStream::connect(&daemon.address).await.unwrap();
    let is_closed_after = async |start: &str| {
        let mut stream = connect().await;
        stream.write_all(start.as_bytes()).await.unwrap();
        let _ = stream.read_to_end(&mut Vec::new()).await;
    };
    let starts = [
        "",
        "GET / HT",
        "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
        "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n",
    ];
    let nameless = async {
        let mut socket = client_async("ws://localhost/ws", connect().await).await.unwrap().0;
        socket.send(Message::text(r#"{"ping":true}"#)).await.unwrap();
        // Reading answers the daemon's pings.
        while let Some(Ok(_)) = socket.next().await {}
    };
    let unfinished = async {
        let refusal = raw(daemon.channel().await, &token, HEALTH, tokio_stream::pending()).await;
        assert_eq!(refusal.unwrap_err().code(), Code::DeadlineExceeded);
    };
    soon(async { tokio::join!(join_all(starts.map(is_closed_after)), nameless, unfinished) }).await;
    let request = json!({ "station": "wijlre", "move": "T lever 10 reverse" });
    ask(way, &token, "StationService/MakeMove", request).await.unwrap();
    assert!(watcher.next().await.is_ok());
}

#[cfg(unix)]
#[tokio::test]
async fn connections_leave_the_daemon_files_of_its_own() {
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -n 168 && exec \"$0\" \"$@\"", env!("CARGO_BIN_EXE_seinhuis")]);
    let daemon = super::serve(shell, tempfile::tempdir().unwrap(), "--listen 127.0.0.1:0");
    let mut signalman = daemon.signalman("wijlre").await;
    signalman.work("T lever 10 reverse").await;
    let mut sockets = Vec::new();
    for _ in 0..40 {
        let stream = TcpStream::connect(&daemon.address).await.unwrap();
        if let Ok((mut socket, _)) = client_async("ws://localhost/ws", stream).await {
            sockets
                .push(tokio::spawn(async move { while let Some(Ok(_)) = socket.next().await {} }));
        }
    }
    assert_eq!(sockets.len() + 1, (168 - 128) / 2);
    assert_eq!(daemon.log().matches("too many connections").count(), 1);
    signalman.work("T lever 10 restore").await;
    sockets[0].abort();
    let is_let_in = async || {
        let stream = TcpStream::connect(&daemon.address).await.unwrap();
        client_async("ws://localhost/ws", stream).await.is_ok()
    };
    soon(async { while !is_let_in().await {} }).await;
}
