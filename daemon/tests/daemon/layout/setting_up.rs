//! From a file with only a link to a working layout, by commands alone.

use super::*;
use crate::support::binary;

fn start(daemon: &Daemon, words: &str) -> Running {
    Running::start(binary().args(words.split(' ')).args(["--connect", &daemon.address]))
}

#[track_caller]
fn expect(daemon: &Daemon, words: &str, status: i32, text: &str) {
    let printed = daemon.command(words);
    assert!(printed.0 == status && printed.1.contains(text), "{printed:?}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_layout_is_learnt_tested_and_inverted_while_it_runs() {
    let rig = Rig::udp(|| Box::<Z21>::default()).await;
    let link = format!(
        "# Our layout\r\n[link.z]\r\nprotocol = 'z21' # black\r\naddress = '{}'\r\n",
        rig.address
    );
    let daemon = serve_halt(&link);
    let mut signalman = daemon.signalman("halt").await;
    until(|| daemon.log().contains("link z is up")).await;

    let learning = start(&daemon, "layout learn halt section s");
    learning.prints("run a wagon").await;
    expect(&daemon, "layout fire 1 on", 1, "someone else is testing");
    rig.sensor(12, true);
    learning.prints("\"section s\" = { link = \"z\", number = 12 }").await;
    signalman.until("expect section s occupied").await;
    expect(&daemon, "layout learn halt points 1", 1, "in use: section s is occupied");
    rig.sensor(12, false);
    signalman.until("expect section s vacant").await;

    let learning = start(&daemon, "layout learn halt wissel 1");
    learning.prints("from a handheld").await;
    rig.say(rig.with(|it| it.dialect.thrown(257, true)));
    learning.prints("number = 257").await;
    rig.points(false).await;
    expect(&daemon, "layout bind halt signal A --to 257", 2, "used already");
    expect(&daemon, "layout bind halt signal A --to 5", 0, "wrote stations/layout.toml");
    rig.signal(false).await;
    signalman.until("expect points 1 left").await;

    expect(
        &daemon,
        "layout test halt points 1 --hold 10ms",
        0,
        "points 1: right\npoints 1: left\n",
    );
    expect(&daemon, "layout invert halt points 1", 0, "invert = true");
    rig.points(true).await;
    expect(&daemon, "layout fire 9 on", 0, "accessory 9 of link z: on");
    assert!(rig.with(|it| it.railway.outputs[&9]));

    let testing = start(&daemon, "layout test halt signal A --only clear --hold 60s");
    rig.signal(true).await;
    drop(testing);
    rig.signal(false).await;

    signalman.until("expect points 1 left").await;
    signalman.work("T lever A reverse").await;
    rig.signal(true).await;
    for words in ["test halt points 1", "fire 257 off", "fire 5 on", "invert halt section s"] {
        expect(&daemon, &format!("layout {words}"), 1, "is in use");
    }
    signalman.work("expect signal A clear").await;
    let text = fs::read_to_string(daemon.path("layout.toml")).unwrap();
    assert!(
        text.starts_with(&link) && text.matches('\n').count() == text.matches("\r\n").count(),
        "{text}"
    );
}

#[test]
fn without_a_layout_there_is_nothing_to_set_up() {
    expect(
        &Daemon::start(&[("halt", HALT)], &[]),
        "layout test halt points 1",
        1,
        "no layout file is running",
    );
}
