//! Edits of both files under a running layout, and a signal that will not go to stop.

use super::*;
use crate::support::binary;

fn renamed() -> String {
    HALT.replace("section s", "section t").replace("s = {}", "t = {}").replace("\"s\"", "\"t\"")
}

async fn clear_a(signalman: &mut Signalman, rig: &Rig) {
    signalman.until("expect points 1 left").await;
    signalman.work("T lever A reverse").await;
    rig.signal(true).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn what_was_real_is_not_simulated_after_a_rename_or_without_its_binding() {
    let rig = Rig::tcp(|| Box::<DccEx>::default()).await;
    let layout = halt_layout("dcc-ex", &rig);
    let daemon = serve_halt(&layout);
    let mut signalman = daemon.signalman("halt").await;
    signalman.until("expect section s vacant").await;

    fs::write(daemon.path("halt.toml"), renamed()).unwrap();
    shows(&daemon, "signals stay at stop. layout.toml, line 7: Halt has no `section s`").await;
    rig.sensor(12, true);
    signalman
        .work(
            "expect section t unknown; T lever A reverse; expect signal A stop; T lever A restore",
        )
        .await;

    let without: Vec<&str> = layout.lines().filter(|it| !it.contains("section")).collect();
    fs::write(daemon.path("layout.toml"), without.join("\n")).unwrap();
    until(|| !daemon.command("show halt").1.contains("stay at stop")).await;
    shows(&daemon, "alarm: section t: It is, or may replace, something real").await;

    fs::write(daemon.path("layout.toml"), layout.replace("section s", "section t")).unwrap();
    signalman.until("expect section t occupied").await;
    until(|| !daemon.command("show halt").1.contains("alarm")).await;
    assert!(rig.with(|it| !it.railway.history.contains(&(5, true))));
    assert_eq!(daemon.log().matches("link booster is up").count(), 1);

    fs::write(daemon.path("layout.toml"), without.join("\n")).unwrap();
    signalman.until("expect section t unknown").await;
    assert_eq!(daemon.command("reset halt --simulate-lost").0, 0);
    until(|| !daemon.command("show halt").1.contains("alarm")).await;
    clear_a(&mut signalman, &rig).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_restart_on_files_that_no_longer_agree_puts_signals_to_stop_and_says_why() {
    let flipped = HALT.replace("normal = \"left\"", "normal = \"right\"");
    for (station, cause) in [(renamed(), "has no `section s`"), (flipped, "add `off = \"left\"`")] {
        let rig = Rig::tcp(|| Box::<DccEx>::default()).await;
        let mut daemon = serve_halt(&halt_layout("dcc-ex", &rig));
        clear_a(&mut daemon.signalman("halt").await, &rig).await;
        until(|| daemon.path(".layout.toml.wiring").exists()).await;
        daemon.process.kill().unwrap();
        daemon.process.wait().unwrap();

        fs::write(daemon.path("halt.toml"), station).unwrap();
        let words =
            ["serve", "stations", "--layout", "stations/layout.toml", "--listen", &daemon.address];
        let _next = Running::start(binary().args(words).current_dir(&daemon.home));
        rig.signal(false).await;
        shows(&daemon, cause).await;
        daemon.signalman("halt").await.work("T lever A reverse; expect signal A stop").await;
        assert!(rig.with(|it| !it.railway.history.contains(&(257, true))));
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_bridge_reloads_its_file_and_outlives_faults_and_a_claim_that_is_taken() {
    let (rig, other_rig) =
        (Rig::tcp(|| Box::<DccEx>::default()).await, Rig::udp(|| Box::<Z21>::default()).await);
    let daemon = Daemon::start(&[("halt", HALT), ("crossing", HALT)], &[]);
    let (layout, path) = (halt_layout("dcc-ex", &rig), daemon.home.path().join("layout.toml"));
    let bridge = |file: &str| {
        Running::start(
            binary().args(["bridge", file, "--connect", &daemon.address]).current_dir(&daemon.home),
        )
    };
    fs::write(&path, &layout).unwrap();
    let _bridge = bridge("layout.toml");
    let mut signalman = daemon.signalman("halt").await;
    shows(&daemon, "link booster (dcc-ex): up").await;
    clear_a(&mut signalman, &rig).await;

    fs::write(&path, layout.replace("257", "2570")).unwrap();
    shows(&daemon, "the last good one runs. layout.toml, line 6").await;
    fs::remove_file(&path).unwrap();
    shows(&daemon, "the last good one runs. (cannot read").await;
    let second = format!(
        "[link.z]\nprotocol = 'z21'\naddress = '{}'\n[station.crossing]\n'points 1' = {{ link = 'z', number = 257 }}",
        other_rig.address
    );
    fs::write(
        &path,
        format!(
            "{layout}\n'lever A' = {{ link = 'booster', show = {{ reversed = 60 }} }}\n{second}"
        ),
    )
    .unwrap();
    other_rig.points(false).await;
    until(|| rig.with(|it| it.railway.outputs.get(&60) == Some(&true))).await;
    signalman.work("expect signal A clear").await;
    assert!(!daemon.command("show halt").1.contains("alarm"));

    let (kept, points) = layout.split_at(layout.find("\"points 1\"").unwrap());
    fs::write(&path, format!("{kept}{}", points.split_once('\n').unwrap().1)).unwrap();
    rig.signal(false).await;
    until(|| !daemon.command("show crossing").1.contains("link z")).await;
    fs::write(daemon.home.path().join("other.toml"), second.replace("crossing", "halt")).unwrap();
    let rival = bridge("other.toml");
    signalman.until("expect points 1 left").await;
    fs::write(&path, &layout).unwrap();
    shows(&daemon, "stay at stop: points 1 is claimed by the layout other.toml").await;
    drop(rival);
    until(|| !daemon.command("show halt").1.contains("alarm")).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_signal_that_stays_clear_holds_the_lever_of_its_points() {
    let rig = Rig::websocket(|| Box::<Jmri>::default()).await;
    let daemon = serve_halt(&halt_layout("jmri", &rig));
    let mut signalman = daemon.signalman("halt").await;
    clear_a(&mut signalman, &rig).await;
    rig.with(|it| it.railway.stubborn.insert(5));
    signalman.work("T lever A restore").await;
    shows(&daemon, "alarm: signal A: It cannot be set").await;
    let (status, printed) = daemon.command("do halt T lever 1 reverse");
    assert!(
        status == 1 && printed.contains("signal A may still show clear, which holds points 1"),
        "{printed}"
    );

    rig.with(|it| it.railway.stubborn.clear());
    rig.hang_up();
    signalman.until("T lever 1 reverse").await;
    rig.signal(false).await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_killed_bridge_leaves_the_points_of_another_layout_held_under_its_signal() {
    let (rig, signals) =
        (Rig::tcp(|| Box::<DccEx>::default()).await, Rig::tcp(|| Box::<DccEx>::default()).await);
    let without = |rig, word| {
        halt_layout("dcc-ex", rig)
            .lines()
            .filter(|it| !it.contains(word))
            .collect::<Vec<_>>()
            .join("\n")
    };
    let daemon = serve_halt(&without(&rig, "signal"));
    let own = without(&signals, "points").replace("\"section", "# \"section");
    fs::write(daemon.home.path().join("signals.toml"), own).unwrap();
    let start = || {
        Running::start(
            binary()
                .args(["bridge", "signals.toml", "--connect", &daemon.address])
                .current_dir(&daemon.home),
        )
    };
    let (bridge, mut signalman) = (start(), daemon.signalman("halt").await);
    signals.signal(false).await;
    clear_a(&mut signalman, &signals).await;
    drop(bridge);
    signalman.until("expect signal A stop").await;
    signalman.work("T lever A restore; refuse T lever 1 reverse").await;
    let _bridge = start();
    signalman.until("T lever 1 reverse").await;
    signals.signal(false).await;
}
