//! `how`, `auto` and `route`, and their service.

use std::fs;

use seinhuis_proto::v1::{
    self, RouteProgress, StepActor, guide_service_client::GuideServiceClient, watch_response::Event,
};

use crate::support::{Daemon, binary, run, station_file};

#[test]
fn what_how_prints_replays_as_a_drill() {
    let daemon = Daemon::serving(&["ruurlo"]);
    let (status, way) = daemon.command("how ruurlo signal C3 clear to Ltv");
    assert_eq!(status, 0, "{way}");
    assert!(way.contains("# Wait until Ltv gives the line.") && way.contains("wait 3s"), "{way}");
    let drill = daemon.home.path().join("way.drill");
    fs::write(&drill, format!("station ruurlo\ndrill way\n{way}expect signal C3 clear\n")).unwrap();
    assert!(run(binary().arg("drill").arg(drill)).1.ends_with("1 passed, 0 failed\n"));
    assert_eq!(daemon.command("how ruurlo normal"), (0, "# nothing to do: normal\n".to_owned()));
}

#[test]
fn refusals_and_slips_have_their_exit_status() {
    let daemon = Daemon::serving(&["wijlre", "ruurlo"]);
    daemon.command("do wijlre T window 6 shield");
    for (words, status, printed) in [
        ("how wijlre signal C2 clear", 1, "A shield hangs on T window 6."),
        ("how wijlre sein C2 veilig --lang nl", 1, "Aan T venster 6 hangt een schild."),
        ("how wijlre T button sper-5 press", 1, "--break-seals"),
        ("how wijlre T button sper-5 press --break-seals", 0, "T button sper-5 unseal"),
        ("how wijlre signal D1 clear to 7", 2, "does not lead to `7`"),
        ("how nowhere normal", 2, "there is no station"),
        ("auto wijlre on X", 2, "there is no post `X`"),
        ("route wijlre D1", 1, "No post is automatic."),
        ("route wijlre Dv --hand-over", 2, "no route of the track plan starts at signal Dv"),
        ("route ruurlo A2-3 --hand-over", 2, "say where to"),
        ("route wijlre D1 --cancel", 1, "not asked for"),
        ("auto wijlre", 0, "no post is automatic"),
        ("auto ruurlo", 0, "no post is automatic"),
    ] {
        let outcome = daemon.command(words);
        assert!(outcome.0 == status && outcome.1.contains(printed), "{words}: {outcome:?}");
    }
}

#[tokio::test]
async fn a_way_says_who_takes_each_step() {
    let daemon = Daemon::serving(&["wormerveer"]);
    let request = v1::FindWayRequest {
        station: "wormerveer".into(),
        goal: "signal C4 clear".into(),
        ..Default::default()
    };
    let way = GuideServiceClient::new(daemon.channel().await)
        .find_way(request)
        .await
        .unwrap()
        .into_inner();
    let mut takers: Vec<_> = way.steps.iter().map(|it| (it.actor(), it.post.as_str())).collect();
    takers.dedup();
    let signalman = |post| (StepActor::Signalman, post);
    assert_eq!(takers, [signalman(""), (StepActor::Neighbour, ""), signalman("T"), signalman("I")]);
}

#[tokio::test]
async fn one_call_sets_a_route_and_watchers_follow_it() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut signalman = daemon.signalman("wijlre").await;
    let (mut watcher, snapshot) = signalman.watch(false).await;
    assert_eq!(snapshot.automation, Some(v1::Automation::default()));

    assert_eq!(daemon.command("route wijlre D1 to 1 --hand-over").0, 0);
    let news = |wanted: fn(&v1::Automation) -> bool| {
        move |event| match event {
            Event::Automation(it) if wanted(&it) => Some(it),
            _ => None,
        }
    };
    let set = watcher
        .find(news(|it| it.routes.iter().any(|it| it.progress() == RouteProgress::Set)))
        .await;
    assert_eq!((&set.posts[0][..], &set.routes[0].signal[..]), ("T", "signal D1"));
    signalman.work("expect signal D1 clear; section sog occupy; section sog vacate").await;
    watcher.find(news(|it| it.routes.is_empty())).await;
    signalman.until("normal").await;

    assert_eq!(daemon.command("auto wijlre off").1, "no post is automatic\n");
    signalman.work("T lever 4 reverse").await;
    assert_eq!(daemon.command("how wijlre normal").1, "T lever 4 restore\n");
    assert_eq!(daemon.command("auto wijlre on t").1, "automatic: T\n");
    signalman.until("normal").await;
}

#[tokio::test]
async fn posts_stay_automatic_over_an_edit_and_a_reset() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut signalman = daemon.signalman("wijlre").await;
    daemon.command("route wijlre D1 --hand-over");
    signalman.until("signal D1 clear").await;
    let (mut watcher, _) = signalman.watch(false).await;
    fs::write(
        daemon.path("wijlre.toml"),
        format!("{}\n[post.T.lever.99]\n", station_file("wijlre")),
    )
    .unwrap();
    watcher.file(v1::FileState::Current).await;
    assert_eq!(daemon.command("auto wijlre").1, "automatic: T\nset: signal D1 to 1\n");

    assert_eq!(daemon.command("reset wijlre").0, 0);
    assert_eq!(daemon.command("auto wijlre").1, "automatic: T\n");
    daemon.command("route wijlre C2");
    signalman.until("signal C2 clear").await;
}
