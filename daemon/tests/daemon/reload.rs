use std::{fs, io::Write, path::Path, thread::sleep, time::Duration};

use seinhuis_proto::v1::FileState;

use crate::support::{CLEAR_D1, Daemon, soon, station_file};

fn with_lever(name: &str) -> String {
    format!("{}\n[post.T.lever.{name}]\n", station_file("wijlre"))
}

fn in_place(path: &Path, text: &str) {
    fs::write(path, text).unwrap();
}

fn by_rename(path: &Path, text: &str) {
    let draft = path.with_file_name(".draft.toml");
    fs::write(&draft, text).unwrap();
    fs::rename(draft, path).unwrap();
}

fn with_a_backup(path: &Path, text: &str) {
    fs::rename(path, path.with_extension("toml~")).unwrap();
    sleep(Duration::from_millis(120));
    fs::write(path, text).unwrap();
}

/// Each part but the last ends at a table, so that some of them are valid stations by themselves.
fn in_slow_parts(path: &Path, text: &str) {
    let mut file = fs::File::create(path).unwrap();
    for part in text.split_inclusive("# ----") {
        file.write_all(part.as_bytes()).unwrap();
        sleep(Duration::from_millis(70));
    }
}

#[tokio::test]
async fn every_way_of_saving_takes_effect_and_loses_nothing() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut box_ = daemon.signalman("wijlre").await;
    box_.work(CLEAR_D1).await;
    let (mut watcher, _) = box_.watch(false).await;
    let ways: [fn(&Path, &str); 4] = [in_place, by_rename, with_a_backup, in_slow_parts];
    for (number, save) in ways.into_iter().enumerate() {
        save(&daemon.path("wijlre.toml"), &with_lever(&format!("new{number}")));
        while !box_
            .try_move(&format!("T lever new{number} reverse"))
            .await
            .is_ok_and(|it| it.accepted)
        {
            watcher.file(FileState::Current).await;
        }
        box_.work(&format!(
            "T lever new{number} restore; expect signal D1 clear; refuse T crank 9 restore"
        ))
        .await;
    }
}

#[tokio::test]
async fn a_faulty_file_leaves_the_station_running_and_is_reported() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut box_ = daemon.signalman("wijlre").await;
    let (mut watcher, _) = box_.watch(false).await;
    by_rename(&daemon.path("wijlre.toml"), &(with_lever("x") + "lokcs = []"));
    let status = watcher.file(FileState::Faulty).await;
    assert_eq!(status.diagnostics[0].help, "did you mean `locks`?");
    assert!(daemon.log().contains("unknown key `lokcs`"));
    assert!(daemon.command("show").1.contains("unknown key `lokcs`"));
    box_.work("T lever 7 reverse").await;

    by_rename(&daemon.path("wijlre.toml"), station_file("wijlre"));
    assert_eq!(watcher.file(FileState::Current).await.diagnostics, []);
    box_.work("expect T lever 7 reversed").await;
}

#[tokio::test]
async fn an_edit_that_would_release_a_route_waits_for_it() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut box_ = daemon.signalman("wijlre").await;
    box_.work("prepare T crank 9 reverse; T crank 9 reverse").await;
    let (mut watcher, _) = box_.watch(false).await;
    by_rename(
        &daemon.path("wijlre.toml"),
        &station_file("wijlre").replace("lever 7, 10, 5", "lever 10, 5"),
    );
    let status = watcher.file(FileState::Waiting).await;
    assert!(
        status.waits_for[0].text.ends_with("T crank 9 (reversed) locks T lever 7 reversed."),
        "{status:?}"
    );

    box_.work("refuse T lever 7 restore; T crank 9 restore").await;
    assert_eq!(watcher.file(FileState::Current).await.revision, 2);
    box_.work("T lever 7 restore; T crank 9 reverse").await;
}

#[tokio::test]
async fn files_come_and_go() {
    let daemon = Daemon::serving(&["wijlre"]);
    by_rename(&daemon.path("Copy.TOML"), station_file("wijlre"));
    let mut copy = daemon.signalman("copy").await;
    soon(async { while copy.try_move("prepare T crank 9 reverse").await.is_err() {} }).await;
    copy.work("T crank 9 reverse").await;

    let (mut watcher, _) = copy.watch(false).await;
    fs::remove_file(daemon.path("Copy.TOML")).unwrap();
    let waits_for = watcher.file(FileState::Waiting).await.waits_for;
    assert!(waits_for[0].text.starts_with("The station's file is gone."), "{waits_for:?}");
    assert_eq!(waits_for[1].text, "T crank 9 is reversed.");
    copy.work("T crank 9 restore").await;
    watcher.file(FileState::Removed).await;
    assert_eq!(daemon.command("show"), (0, "wijlre  Wijlre  running\n".to_owned()));

    by_rename(&daemon.path("copy.toml"), station_file("wijlre"));
    watcher.file(FileState::Current).await;
    copy.work("expect T lever 7 reversed").await;
}

#[tokio::test]
async fn a_station_that_has_never_loaded_says_why() {
    let daemon = Daemon::start(&[("broken", "format = 1")], &[]);
    let (status, text) = daemon.command("do broken T lever 1 reverse");
    assert!(status == 1 && text.contains("the station has no name"), "{text}");
}

#[cfg(unix)]
#[tokio::test]
async fn a_folder_that_is_replaced_and_a_file_behind_a_link_are_followed() {
    let daemon = Daemon::serving(&["wijlre"]);
    let (mut watcher, _) = daemon.signalman("wijlre").await.watch(false).await;
    let home = daemon.home.path();
    let elsewhere = tempfile::tempdir().unwrap();
    let real = elsewhere.path().join("real.txt");
    fs::write(&real, with_lever("a")).unwrap();
    fs::create_dir(home.join("next")).unwrap();
    std::os::unix::fs::symlink(&real, home.join("next/wijlre.toml")).unwrap();
    fs::rename(home.join("stations"), home.join("old")).unwrap();
    fs::rename(home.join("next"), home.join("stations")).unwrap();
    assert_eq!(watcher.file(FileState::Current).await.revision, 2);
    by_rename(&real, &with_lever("b"));
    assert_eq!(watcher.file(FileState::Current).await.revision, 3);
}

#[cfg(unix)]
#[tokio::test]
async fn a_replaced_parent_and_a_repointed_link_are_followed() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    let home = daemon.home.path().to_owned();
    let prepare = |club: &str, lever: &str| {
        fs::create_dir_all(home.join(club).join("stations")).unwrap();
        fs::write(home.join(club).join("stations/wijlre.toml"), with_lever(lever)).unwrap();
    };
    let lead_to = |club: &str| {
        std::os::unix::fs::symlink(home.join(club).join("stations"), home.join("new")).unwrap();
        fs::rename(home.join("new"), home.join("current")).unwrap();
    };
    prepare("club", "a");
    lead_to("club");
    let serve = ["serve", "current", "--listen", "127.0.0.1:0"];
    crate::state::restart_as(&mut daemon, crate::support::binary().args(serve));
    let mut box_ = daemon.signalman("wijlre").await;
    let mut gets = async |lever: &str| {
        let line = format!("prepare T lever {lever} reverse");
        soon(async { while box_.try_move(&line).await.is_err() {} }).await;
    };

    prepare("copy", "b");
    fs::rename(home.join("club"), home.join("old")).unwrap();
    fs::rename(home.join("copy"), home.join("club")).unwrap();
    gets("b").await;
    prepare("other", "c");
    lead_to("other");
    gets("c").await;
    prepare("other", "d");
    gets("d").await;

    fs::remove_dir_all(home.join("other")).unwrap();
    let mut other = daemon.signalman("wijlre").await;
    soon(async { while other.try_move("prepare T lever d reverse").await.is_ok() {} }).await;
    prepare("other", "e");
    gets("e").await;
}
