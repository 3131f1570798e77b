//! Making, storing and revoking tokens.

use std::fs;

use serde_json::{Value, json};
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};

use super::{
    caller::{BOTH, Call, ask, code},
    mint, run_in, serve,
};
use crate::support::{Daemon, binary, run, soon};

/// The first release wrote this file, for the token below.
const FORMAT_1: &str = r#"{
  "format": 1,
  "tokens": [
    {
      "name": "tablet",
      "roles": ["work", "field"],
      "posts": ["T"],
      "stations": ["wijlre"],
      "sha256": "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
    }
  ]
}"#;
const FORMAT_1_TOKEN: &str = "abc";

#[test]
fn a_token_is_shown_once_and_stored_as_a_hash_for_its_owner_alone() {
    let home = tempfile::tempdir().unwrap();
    let add =
        "token add Tablet --role work --post T,I --station Elst --address pi.local --tokens a/t";
    let (status, text) = run_in(&home, add);
    let token = text.lines().find_map(|it| it.strip_prefix("token: ")).unwrap();
    assert!(status == 0 && token.len() == 32 && text.contains("▄▄▄▄▄"), "{text}");
    assert!(text.contains(&format!("link:  http://pi.local:7346/#token={token}\n")), "{text}");
    let file = home.path().join("a/t");
    assert!(!fs::read_to_string(&file).unwrap().contains(token));
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&file.metadata().unwrap()) & 0o777, 0o600);
    assert_eq!(run_in(&home, "token list --tokens a/t").1, "Tablet  work T, I at elst\n");

    for (words, why) in [
        ("add tablet --role watch", "`tablet` already"),
        ("add x --role work", "needs its posts"),
        ("add x --role watch --post T", "only the role `work`"),
        ("add x --role watch --station elst", "watches every station"),
        ("add x --role administer --station elst", "holds everywhere"),
        ("add x --role watch --address pi:port", "is not a valid address"),
        ("revoke tablat", "did you mean `Tablet`?"),
    ] {
        let (status, text) = run_in(&home, &format!("token {words} --tokens a/t"));
        assert!(status == 2 && text.contains(why), "{words}: {text}");
    }
    assert_eq!(run_in(&home, "token revoke TABLET --tokens a/t"), (0, "revoked: Tablet\n".into()));
    assert_eq!(run_in(&home, "token list --json --tokens a/t").1, "{\"tokens\":[]}\n");
}

#[test]
fn a_link_has_the_address_as_it_was_meant() {
    let home = tempfile::tempdir().unwrap();
    for (number, (options, start)) in [
        ("--address 192.0.2.7:80 --https", "https://192.0.2.7:80/#token="),
        ("--address HTTPS://Club.example/", "https://club.example/#token="),
        ("--address ::1", "http://[::1]:7346/#token="),
    ]
    .into_iter()
    .enumerate()
    {
        let (_, text) =
            run_in(&home, &format!("token add {number} --role watch --state . --json {options}"));
        let made: Value = serde_json::from_str(&text).unwrap();
        assert_eq!(made["link"], format!("{start}{}", made["token"].as_str().unwrap()));
    }
}

#[test]
fn tokens_that_are_made_at_the_same_time_are_all_kept() {
    let home = tempfile::tempdir().unwrap();
    std::thread::scope(|scope| {
        for name in 0..8 {
            let home = &home;
            scope.spawn(move || mint(home, &format!("{name} --role watch")));
        }
    });
    assert_eq!(run_in(&home, "token list --state state").1.lines().count(), 8);
}

#[test]
fn a_daemon_that_strangers_could_reach_does_not_start_without_tokens() {
    let home = tempfile::tempdir().unwrap();
    let refuses = |options: &str, wanted: i32, why: &str| {
        let (status, text) = run_in(&home, &format!("serve --state state {options}"));
        assert!(status == wanted && text.contains(why), "{options}: {text}");
    };
    refuses("--listen 0.0.0.0:0", 2, "seinhuis token add");
    refuses("--listen 127.0.0.1:0 --allow-host club.example", 2, "seinhuis token add");
    refuses("--listen 127.0.0.1:0 --tokens slip.json", 2, "no file slip.json");
    mint(&home, "gone --role watch");
    run_in(&home, "token revoke gone --state state");
    refuses("--listen 0.0.0.0:0", 2, "no access tokens");
    for (text, why) in [
        (String::new(), "line 1"),
        (FORMAT_1.replace("\"format\": 1", "\"format\": 2"), "has format 2"),
        (FORMAT_1.replace("stations", "until"), "unknown field `until`"),
        (FORMAT_1.replace("ba78", "é"), "64 hexadecimal digits"),
    ] {
        fs::write(home.path().join("state/tokens.json"), &text).unwrap();
        refuses("--listen 127.0.0.1:0", 1, why);
        assert_eq!(run_in(&home, "token add x --role watch --state state").0, 1);
        assert_eq!(fs::read_to_string(home.path().join("state/tokens.json")).unwrap(), text);
    }
}

#[tokio::test]
async fn beyond_loopback_the_daemon_takes_its_tokens_and_its_own_names() {
    let home = tempfile::tempdir().unwrap();
    let as_notepad_saves_it = format!("\u{feff}{}", FORMAT_1.replace('\n', "\r\n"));
    fs::write(home.path().join("club.json"), as_notepad_saves_it).unwrap();
    let options = "--listen 0.0.0.0:0 --tokens club.json --allow-host Pi.local,2001:db8::1";
    let daemon = serve(binary(), home, options);

    let (status, text) = daemon.command("show");
    assert!(status == 2 && text.contains("needs an access token"), "{text}");
    let mut by_variable = binary();
    by_variable.env("SEINHUIS_TOKEN", FORMAT_1_TOKEN).env("SEINHUIS_CONNECT", &daemon.address);
    assert_eq!(run(by_variable.args(["do", "wijlre", "T lever 10 reverse"])).0, 0);
    let link = format!("http://{}/#token={FORMAT_1_TOKEN}", daemon.address);
    assert_eq!(run(binary().args(["show", "--connect", &link])).0, 0);

    for (host, origin, status) in [
        ("pi.local:7346", "http://pi.local:7346", "200"),
        ("[2001:db8::1]", "https://[2001:db8::1]", "200"),
        ("pi.local:7346", "http://other.example", "403"),
        ("pi.local.other.example", "http://pi.local.other.example", "403"),
        ("0.0.0.0:7346", "http://0.0.0.0:7346", "403"),
    ] {
        let mut stream = TcpStream::connect(&daemon.address).await.unwrap();
        let request = format!("GET / HTTP/1.1\r\nHost: {host}\r\nOrigin: {origin}\r\n\r\n");
        stream.write_all(request.as_bytes()).await.unwrap();
        let mut start = [0; 12];
        soon(stream.read_exact(&mut start)).await.unwrap();
        assert_eq!(&start[9..], status.as_bytes(), "{host} {origin}");
    }
}

#[tokio::test]
async fn revoking_ends_the_open_streams_of_that_token_alone() {
    for transport in BOTH {
        let daemon = Daemon::serving(&["wijlre"]);
        let way = (&daemon, transport);
        let watch = async |token: &str| {
            let station = json!({ "station": "wijlre" });
            let mut call = Call::start(way, token, "StationService/Watch", station).await;
            call.next().await.unwrap();
            call
        };
        let mut before_tokens = watch("").await;
        let kept = mint(&daemon.home, "kept --role watch");
        let lost = mint(&daemon.home, "lost --role field");
        assert!(before_tokens.ending().await.contains("now needs an access token"));

        let claim = json!({ "claim": { "station": "wijlre", "elements": ["section sog"] } });
        let mut field = Call::start(way, &lost, "FieldService/Attach", claim).await;
        field.next().await.unwrap();
        let (mut staying, mut leaving) = (watch(&kept).await, watch(&lost).await);
        field
            .send(json!({ "report": { "element": "section sog", "state": "FIELD_STATE_VACANT" } }));
        assert!(staying.next().await.unwrap().to_string().contains("vacant"));

        assert_eq!(run_in(&daemon.home, "token revoke lost --state state").0, 0);
        for call in [&mut field, &mut leaving] {
            let ending = call.ending().await;
            assert!(
                ending.starts_with("UNAUTHENTICATED") && ending.contains("revoked"),
                "{ending}"
            );
        }
        assert!(staying.next().await.unwrap().to_string().contains("unknown"));
        let log = daemon.log();
        assert!(log.contains("`lost` is revoked") && !log.contains(&lost) && !log.contains(&kept));
    }
}

#[tokio::test]
async fn a_damaged_or_missing_file_never_opens_a_running_daemon() {
    let daemon = Daemon::serving(&["wijlre"]);
    let token = mint(&daemon.home, "one --role watch");
    let list = async |token: &str| {
        code(&ask((&daemon, BOTH[0]), token, "StationService/ListStations", json!({})).await)
            .to_owned()
    };
    assert_eq!([list(&token).await, list("").await], ["OK", "UNAUTHENTICATED"]);
    let file = daemon.home.path().join("state/tokens.json");
    fs::write(&file, "{").unwrap();
    assert_eq!([list(&token).await, list("").await], ["OK", "UNAUTHENTICATED"]);
    assert!(daemon.log().contains("the tokens stay as they were"));
    fs::remove_file(&file).unwrap();
    assert_eq!([list(&token).await, list("").await], ["UNAUTHENTICATED"; 2]);
}
