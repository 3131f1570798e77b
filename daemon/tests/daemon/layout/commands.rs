//! `bridge`, `check` and `layout`, and the manual's examples.

use std::path::Path;

use super::*;
use crate::support::{binary, run};

fn write(home: &TempDir, name: &str, text: &str) {
    fs::write(home.path().join(name), text).unwrap();
}

fn command(home: &TempDir, words: &str) -> Command {
    let mut command = binary();
    command.args(words.split(' ')).current_dir(home);
    command
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bridge_that_loses_its_daemon_shows_stop_and_finds_the_next() {
    let rig = Rig::tcp(|| Box::<DccEx>::default()).await;
    let (daemon, home) = (Daemon::serving(&["wijlre"]), tempfile::tempdir().unwrap());
    let address = daemon.address.clone();
    write(&home, "layout.toml", &layout_file("dcc-ex", &rig.address, ""));
    let words = format!("bridge layout.toml --connect {address}");
    let bridge = Running::start(&mut command(&home, &words));
    clear_d1(&mut daemon.signalman("wijlre").await, &rig).await;

    let (status, printed) = run(&mut command(&home, &words));
    assert!(status == 1 && printed.contains("is claimed by the layout"), "{printed}");

    drop(daemon);
    rig.signal(false).await;
    assert_eq!(run(&mut command(&home, &words)).0, 2);
    let _next = Running::start(&mut command(&home, &format!("serve --listen {address}")));
    bridge.prints("the daemon is back").await;
    rig.points(false).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn the_monitor_prints_detectors_that_the_file_does_not_know_and_sets_nothing() {
    let rigs = [
        ("z21", "rbus 31", Rig::udp(|| Box::<Z21>::default()).await),
        ("jmri", "sensor IS31", Rig::websocket(|| Box::<Jmri>::default()).await),
    ];
    for (protocol, port, rig) in rigs {
        let home = tempfile::tempdir().unwrap();
        write(&home, "layout.toml", &layout_file(protocol, &rig.address, ""));
        let monitor = Running::start(&mut command(&home, "layout monitor layout.toml"));
        monitor.prints("link booster is up").await;
        rig.sensor(31, true);
        monitor.prints(&format!("booster: {port} active")).await;
        rig.sensor(31, false);
        monitor.prints(&format!("booster: {port} inactive")).await;
        assert_eq!(monitor.printed().lines().count(), 3);
        assert_eq!(rig.with(|it| it.railway.commands), 0);
    }
}

#[test]
fn a_faulty_layout_file_stops_the_start_and_fails_the_check() {
    let home = tempfile::tempdir().unwrap();
    write(&home, "layout.toml", &layout_file("z21", "127.0.0.1:0", "").replace("sog", "sgo"));
    for words in ["check layout.toml", "check .", "serve --listen 127.0.0.1:0 --layout layout.toml"]
    {
        let (status, printed) = run(&mut command(&home, words));
        assert!(
            status == 1 && printed.contains("layout.toml:7:1") && !printed.contains("listening"),
            "{printed}"
        );
    }
}

#[test]
fn a_new_layout_file_checks_even_under_its_stations_name_and_overwrites_nothing() {
    let home = tempfile::tempdir().unwrap();
    let new = "layout new wijlre wijlre.toml --protocol z21";
    assert_eq!(run(&mut command(&home, new)).0, 0);
    let text =
        fs::read_to_string(home.path().join("wijlre.toml")).unwrap().replace("\n# \"", "\n\"");
    write(&home, "wijlre.toml", &text);
    assert_eq!(run(&mut command(&home, "check wijlre.toml")), (0, "wijlre.toml: ok\n".to_owned()));
    assert_eq!(run(&mut command(&home, new)).0, 1);
    assert!(run(&mut command(&home, "layout schema")).1.contains("\"const\": \"loconet\""));
}

#[test]
fn the_manual_has_a_right_example_for_each_link() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
    let links = seinhuis_layout::PROTOCOLS.iter().map(|it| format!("links/{}.md", it.name));
    for page in links.chain(["layouts.md".to_owned()]) {
        let text = fs::read_to_string(docs.join(&page)).unwrap();
        let examples: Vec<&str> =
            text.split("```toml\n").skip(1).filter_map(|it| it.split("```").next()).collect();
        assert!(!examples.is_empty(), "{page}");
        // One that has no link of its own continues the first.
        let link = examples[0].split("[station.").next().unwrap();
        for example in examples {
            let home = tempfile::tempdir().unwrap();
            let head = if example.contains("[link.") {
                String::new()
            } else {
                format!("{link}[station.wijlre]\n")
            };
            write(&home, "a.toml", &(head + example));
            assert_eq!(
                run(&mut command(&home, "check a.toml")),
                (0, "a.toml: ok\n".to_owned()),
                "{page}"
            );
        }
    }
}
