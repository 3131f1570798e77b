//! Each role allows what it should and no more, over gRPC and the WebSocket alike.

use std::collections::BTreeMap;

use seinhuis_proto::json::POOL;
use serde_json::{Value, json};

use super::{
    caller::{BOTH, Call, ask, code, raw},
    mint,
};
use crate::support::Daemon;

const DENIED: &str = "PERMISSIONDENIED";

/// A daemon with a token of each sort, under a name of one letter.
fn club() -> (Daemon, BTreeMap<char, String>) {
    let daemon = Daemon::serving(&["wijlre", "wormerveer"]);
    let tokens = [
        "w --role watch",
        "t --role work --post t",
        "i --role work --post I --station Wormerveer",
        "p --role work --all-posts --station wormerveer",
        "f --role field",
        "j --role field,work --post T --station wijlre",
        "a --role administer",
    ];
    let tokens = tokens.map(|words| (words.chars().next().unwrap(), mint(&daemon.home, words)));
    (daemon, tokens.into())
}

/// Moves in Wormerveer, and the tokens that may make each.
const MOVES: &[(&str, &str)] = &[
    ("T window 9 shield", "tpa"),
    ("I window 18 shield", "ipa"),
    ("prepare I normal", "ipa"),
    ("prepare I window 18 operate", "ipa"),
    ("bereid T venster 9 bedien", "tpa"),
    ("points 4A left", "tipfa"),
    ("bridge brug open", "tipfa"),
    ("neighbour Kma ask", "tipfa"),
    ("neighbour Kma grant", "fa"),
    ("neighbour Kma dispatch", "fa"),
    ("section kma-in occupy", "fa"),
];

/// The other calls that change something, and the tokens that may make each.
fn other_calls() -> Vec<(&'static str, Value, &'static str)> {
    vec![
        ("GuideService/SetAutomatic", json!({ "posts": ["i"] }), "ipa"),
        ("GuideService/SetAutomatic", json!({ "posts": ["I", "T"] }), "pa"),
        ("GuideService/SetAutomatic", json!({}), "pa"),
        ("GuideService/RequestRoute", json!({ "signal": "none" }), "tipa"),
        ("GuideService/RequestRoute", json!({ "signal": "none", "handOver": true }), "pa"),
        ("GuideService/CancelRoute", json!({ "signal": "none" }), "tipa"),
        ("TrafficService/AddTrain", json!({}), "fa"),
        ("TrafficService/OrderTrain", json!({}), "fa"),
        ("TrafficService/SetNeighbour", json!({}), "fa"),
        ("TrafficService/SetPace", json!({ "pace": 1 }), "fa"),
        ("AdminService/ResetStation", json!({}), "a"),
        ("LayoutService/SetUp", json!({}), "a"),
    ]
}

#[tokio::test]
async fn a_move_takes_its_post_or_the_field() {
    let (daemon, tokens) = club();
    for transport in BOTH {
        for (name, token) in &tokens {
            let claim = json!({ "claim": { "station": "wormerveer" } });
            let mut panel =
                Call::start((&daemon, transport), token, "FieldService/Attach", claim).await;
            let attached = panel.next().await;
            assert_eq!(code(&attached), if "wj".contains(*name) { DENIED } else { "OK" }, "{name}");
            for (line, allowed) in MOVES {
                let is_allowed = allowed.contains(*name);
                let request = json!({ "station": "WORMERVEER ", "move": line });
                let answer =
                    ask((&daemon, transport), token, "StationService/MakeMove", request).await;
                let about = format!("{transport:?} {name} {line}: {answer:?}");
                assert_eq!(code(&answer), if is_allowed { "OK" } else { DENIED }, "{about}");
                if attached.is_ok() {
                    panel.send(json!({ "move": { "move": line } }));
                    let answer = panel.next().await.unwrap();
                    assert!(
                        answer[if is_allowed { "moved" } else { "rejected" }].is_object(),
                        "{about}"
                    );
                }
            }
        }
    }
}

#[tokio::test]
async fn a_denied_move_changes_nothing_and_says_why_in_the_signalmans_language() {
    let (daemon, tokens) = club();
    let (work, watch) = (&tokens[&'i'], &tokens[&'w']);
    for line in ["T lever 10 reverse", "prepare T crank 9 reverse", "lever 10 reverse"] {
        let (status, text) = daemon.command(&format!("do wijlre {line} --token {work}"));
        assert_eq!((status, text.trim()), (2, "error: this token does not work post T of wijlre"));
    }
    let (_, text) = daemon.command(&format!("do wijlre T lever 10 om --lang nl --token {work}"));
    assert!(text.contains("dit token bedient post T van wijlre niet"), "{text}");
    assert_eq!(daemon.command(&format!("do wijlre expect normal --token {watch}")).0, 0);
}

#[tokio::test]
async fn every_call_needs_a_token_and_each_that_changes_something_a_role() {
    let (daemon, tokens) = club();
    let changing = other_calls();
    for transport in BOTH {
        let way = (&daemon, transport);
        for (call, mut request, allowed) in changing.clone() {
            request["station"] = "wormerveer".into();
            for (name, token) in &tokens {
                let answer = ask(way, token, call, request.clone()).await;
                let about = format!("{transport:?} {name} {call} {request}: {answer:?}");
                assert_eq!(code(&answer) != DENIED, allowed.contains(*name), "{about}");
            }
        }
        for service in POOL.services() {
            for method in service.methods() {
                let call = format!("{}/{}", service.name(), method.name());
                for token in ["", "0123456789abcdef0123456789abcdef", &tokens[&'a'][1..]] {
                    let answer = ask(way, token, &call, json!({})).await;
                    assert_eq!(code(&answer), "UNAUTHENTICATED", "{transport:?} {call}");
                }
                let is_changing = changing.iter().any(|it| it.0 == call)
                    || ["MakeMove", "Attach", "Serve"].contains(&method.name());
                let answer = ask(way, &tokens[&'w'], &call, json!({})).await;
                assert_eq!(code(&answer) == DENIED, is_changing, "{call}: {answer:?}");
            }
        }
    }
}

#[tokio::test]
async fn reflection_and_health_need_a_token_and_what_is_unknown_an_administrator() {
    use tonic::Code::{Ok, PermissionDenied, Unauthenticated, Unimplemented};
    let (daemon, tokens) = club();
    let list_services = vec![0x3a, 0];
    for (path, message, codes) in [
        ("/grpc.health.v1.Health/Check", vec![], [Ok, Ok]),
        ("/grpc.health.v1.Health/Watch", vec![], [Ok, Ok]),
        (
            "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo",
            list_services.clone(),
            [Ok, Ok],
        ),
        ("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", list_services, [Ok, Ok]),
        ("/seinhuis.v1.StationService/Later", vec![], [PermissionDenied, Unimplemented]),
    ] {
        let wanted = [("", Unauthenticated), (&tokens[&'w'], codes[0]), (&tokens[&'a'], codes[1])];
        for (token, code) in wanted {
            let call =
                raw(daemon.channel().await, token, path, tokio_stream::once(message.clone()));
            assert_eq!(call.await.err().map_or(Ok, |it| it.code()), code, "{path}");
        }
    }
}

#[tokio::test]
async fn a_panel_holds_buttons_but_cannot_be_the_field() {
    let (daemon, tokens) = club();
    let holds =
        |line| daemon.command(&format!("do wijlre expect {line} --token {}", tokens[&'w'])).0;
    for transport in BOTH {
        let attach = async |name: char, claim: Value| {
            let claim = json!({ "claim": claim });
            Call::start((&daemon, transport), &tokens[&name], "FieldService/Attach", claim).await
        };
        for claim in [
            json!({ "station": "wijlre", "all": true }),
            json!({ "station": "wijlre", "elements": ["section sog"] }),
        ] {
            assert_eq!(code(&attach('t', claim).await.next().await), DENIED);
        }
        let elsewhere = json!({ "station": "wormerveer", "all": true });
        assert_eq!(code(&attach('j', elsewhere).await.next().await), DENIED);

        let mut panel = attach('t', json!({ "station": "wijlre" })).await;
        panel.next().await.unwrap();
        panel.send(json!({ "alarm": { "element": "signal D1", "text": "on fire" } }));
        assert!(panel.next().await.unwrap()["rejected"].is_object());
        panel.send(json!({ "move": { "move": "T button sperm-ovw hold" } }));
        assert_eq!(panel.next().await.unwrap()["moved"]["accepted"], true);
        assert_eq!(holds("T button sperm-ovw held"), 0);
        panel.send(json!({ "claim": { "elements": ["section sog"] } }));
        assert_eq!(code(&panel.next().await), DENIED);
        assert_eq!((holds("T button sperm-ovw released"), holds("section sog vacant")), (0, 0));
    }
    let claim = json!({ "claim": { "station": "wijlre", "elements": ["section sog"] } });
    let answer = ask((&daemon, BOTH[0]), &tokens[&'j'], "FieldService/Attach", claim).await;
    assert_eq!(answer.unwrap()["claimed"]["elements"], json!(["section sog"]));
}
