//! The WebSocket, the pages and the guard in front of both.

use futures_util::{SinkExt, StreamExt};
use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use tokio_tungstenite::{WebSocketStream, client_async, tungstenite::Message};
use tonic::transport::Endpoint;

use crate::support::{Daemon, soon};

struct Socket(WebSocketStream<TcpStream>);

impl Socket {
    async fn open(daemon: &Daemon) -> Self {
        let stream = TcpStream::connect(&daemon.address).await.unwrap();
        Self(client_async(format!("ws://{}/ws", daemon.address), stream).await.unwrap().0)
    }

    async fn next(&mut self) -> Value {
        loop {
            if let Message::Text(text) = soon(self.0.next()).await.unwrap().unwrap() {
                return serde_json::from_str(&text).unwrap();
            }
        }
    }

    async fn ask(&mut self, frame: impl ToString) -> Value {
        self.0.send(Message::text(frame.to_string())).await.unwrap();
        self.next().await
    }

    async fn hold_a_button(&mut self) {
        let claim = json!({ "claim": { "station": "wijlre" } });
        self.ask(json!({ "id": 1, "call": "FieldService/Attach", "request": claim })).await;
        let hold = json!({ "move": { "move": "T button sperm-ovw hold" } });
        let answer = self.ask(json!({ "id": 1, "request": hold })).await;
        assert_eq!(answer["response"]["moved"]["accepted"], true, "{answer}");
    }
}

/// The head of the answer to a request.
async fn http(daemon: &Daemon, request: &str) -> String {
    let mut stream = TcpStream::connect(&daemon.address).await.unwrap();
    stream.write_all(format!("{request}\r\n\r\n").as_bytes()).await.unwrap();
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        head.push(soon(stream.read_u8()).await.unwrap().into());
    }
    head
}

const UPGRADE: &str = "Connection: upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
    Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==";

#[tokio::test]
async fn the_examples_in_the_manual_go_as_printed() {
    let daemon = Daemon::serving(&["wijlre"]);
    // Waits for the proof, whose event would otherwise land among the answers.
    daemon.signalman("wijlre").await.watch(false).await;
    let mut socket = Socket::open(&daemon).await;
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/websocket.md");
    let mut answers = 0;
    for line in std::fs::read_to_string(page).unwrap().lines() {
        if let Some(frame) = line.strip_prefix("> {") {
            socket.0.send(Message::text(format!("{{{frame}"))).await.unwrap();
        } else if let Some(frame) = line.strip_prefix("< ") {
            let answer = socket.next().await.to_string();
            assert!(frame.split('…').all(|part| answer.contains(part)), "{frame}\n{answer}");
            answers += 1;
        }
    }
    assert!(answers >= 6);
}

#[tokio::test]
async fn every_method_of_every_service_is_reached() {
    let daemon = Daemon::serving(&["wijlre"]);
    for service in seinhuis_proto::json::POOL.services() {
        for method in service.methods() {
            let call = format!("{}/{}", service.full_name(), method.name());
            let frame = json!({ "id": 7, "call": call, "request": {} });
            let answer = Socket::open(&daemon).await.ask(frame).await;
            assert_eq!(answer["id"], 7);
            assert_ne!(answer["error"]["code"], "INTERNAL", "{call}: {answer}");
            assert!(!answer.to_string().contains("there is no call"), "{answer}");
        }
    }
}

#[tokio::test]
async fn a_bad_frame_is_answered_and_the_socket_goes_on() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut socket = Socket::open(&daemon).await;
    for (frame, code, words) in [
        ("hello", "INVALID_ARGUMENT", "bad frame"),
        (r#"{"id":1,"cal":"x"}"#, "INVALID_ARGUMENT", "`cal`"),
        (r#"{"id":1,"call":"StationService/Wach"}"#, "UNIMPLEMENTED", "StationService/Watch"),
        (r#"{"call":"StationService/Watch","request":{"x":1}}"#, "INVALID_ARGUMENT", "'x'"),
        (r#"{"call":"StationService/Watch","metadata":{" ":""}}"#, "INVALID_ARGUMENT", "metadata"),
        (r#"{"id":9,"request":{}}"#, "FAILED_PRECONDITION", "no call"),
    ] {
        let answer = socket.ask(frame).await;
        assert_eq!(answer["error"]["code"], code, "{answer}");
        assert!(answer["error"]["message"].as_str().unwrap().contains(words), "{answer}");
    }
    for _ in 0..100 {
        let answer = socket.ask(json!({ "call": "StationService/ListStations" })).await;
        assert_eq!(answer["response"]["stations"][0]["name"], "Wijlre");
    }
}

#[tokio::test]
async fn calls_and_frames_have_a_limit() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut socket = Socket::open(&daemon).await;
    for id in 0..=64 {
        let claim = json!({ "claim": { "station": "wijlre" } });
        let answer =
            socket.ask(json!({ "id": id, "call": "FieldService/Attach", "request": claim })).await;
        assert_eq!(answer["error"]["code"] == "RESOURCE_EXHAUSTED", id == 64, "{answer}");
    }
    let _ = socket.0.send(Message::text(" ".repeat(70_000))).await;
    while let Some(Ok(message)) = soon(socket.0.next()).await {
        assert!(!message.is_text(), "{message}");
    }
}

#[tokio::test]
async fn a_held_button_is_released_however_the_panel_goes() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut signalman = daemon.signalman("wijlre").await;
    for way in ["closes", "end", "cancel", "falls silent"] {
        let mut socket = Socket::open(&daemon).await;
        socket.hold_a_button().await;
        match way {
            "closes" => drop(socket),
            // It answers pings only while it is read.
            "falls silent" => {}
            _ => assert_eq!(socket.ask(json!({ "id": 1, way: true })).await["end"], true),
        }
        signalman.until("expect T button sperm-ovw released").await;
    }
}

#[tokio::test]
async fn a_foreign_host_or_origin_is_forbidden_on_every_path() {
    let daemon = Daemon::serving(&["wijlre"]);
    let own = &daemon.address;
    let grpc = "POST /seinhuis.v1.StationService/ListStations HTTP/1.1\r\n\
        Content-Type: application/grpc\r\nContent-Length: 0";
    let socket = format!("GET /ws HTTP/1.1\r\n{UPGRADE}");
    for start in ["GET / HTTP/1.1", "GET /_panel/index.html HTTP/1.1", &socket, grpc] {
        for (headers, is_own) in [
            (format!("Host: {own}"), true),
            (format!("Host: {own}\r\nOrigin: http://{own}"), true),
            ("Host: LocalHost:9\r\nOrigin: http://localhost:9".to_owned(), true),
            ("Host: [::1]:9".to_owned(), true),
            ("Host: other.example\r\nOrigin: http://other.example".to_owned(), false),
            ("Host: 127.0.0.1.other.example".to_owned(), false),
            ("Host: other.example@localhost".to_owned(), false),
            ("Host: 192.0.2.1".to_owned(), false),
            ("Accept: */*".to_owned(), false),
            (format!("Host: {own}\r\nOrigin: http://other.example"), false),
            (format!("Host: {own}\r\nOrigin: http://127.0.0.1:9"), false),
            (format!("Host: {own}\r\nOrigin: null"), false),
        ] {
            let head = http(&daemon, &format!("{start}\r\n{headers}")).await;
            let is_served = ["200", "101"].contains(&&head[9..12]);
            assert!(if is_own { is_served } else { &head[9..12] == "403" }, "{headers}\n{head}");
        }
    }
}

#[tokio::test]
async fn grpc_under_a_foreign_authority_is_forbidden() {
    use seinhuis_proto::v1::{ListStationsRequest, station_service_client::StationServiceClient};
    let daemon = Daemon::serving(&["wijlre"]);
    let authority = "http://other.example".parse().unwrap();
    let endpoint = Endpoint::from_shared(format!("http://{}", daemon.address)).unwrap();
    let mut client = StationServiceClient::connect(endpoint.origin(authority)).await.unwrap();
    let refusal = client.list_stations(ListStationsRequest {}).await.unwrap_err();
    assert_eq!(refusal.code(), tonic::Code::PermissionDenied, "{refusal}");
}

#[tokio::test]
async fn each_station_and_post_has_an_address_under_a_strict_policy() {
    let daemon = Daemon::serving(&["wijlre"]);
    let get = async |path| http(&daemon, &format!("GET {path} HTTP/1.1\r\nHost: localhost")).await;
    for path in ["/", "/wijlre", "/wijlre/T"] {
        let head = get(path).await;
        assert!(head.contains("text/html") && head.contains("default-src 'none'"), "{head}");
    }
    for path in ["/_panel/none.js", "/_panel/../Cargo.toml", "/a/b/c"] {
        assert!(get(path).await.starts_with("HTTP/1.1 404"));
    }
}
