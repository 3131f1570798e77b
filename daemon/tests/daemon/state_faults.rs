//! A second daemon, a damaged or newer database, a full disk, and a folder that moves.

use std::{collections::BTreeMap, fs, path::Path};

use crate::{
    state::{SERVE, kill, restart_as},
    support::{CLEAR_D1, Daemon, binary, run},
};

fn serve_again(daemon: &Daemon) -> (i32, String) {
    run(binary().args(SERVE).current_dir(&daemon.home))
}

fn database_files(folder: &Path) -> BTreeMap<&'static str, Vec<u8>> {
    let files = ["state.db", "state.db-wal"].into_iter();
    files.filter_map(|name| Some((name, fs::read(folder.join(name)).ok()?))).collect()
}

#[tokio::test]
async fn a_second_daemon_on_the_folder_is_refused() {
    let daemon = Daemon::serving(&["wijlre"]);
    let (status, printed) = serve_again(&daemon);
    assert!(status == 2 && printed.contains("in state: another daemon is using it"), "{printed}");
    daemon.signalman("wijlre").await.work(CLEAR_D1).await;
}

#[tokio::test]
async fn a_damaged_database_stops_the_start_and_is_kept() {
    let mut daemon = Daemon::serving(&["wijlre"]);
    daemon.signalman("wijlre").await.work(CLEAR_D1).await;
    kill(&mut daemon);
    let folder = daemon.home.path().join("state");
    fs::write(folder.join("state.db"), "").unwrap();
    let damaged = database_files(&folder);

    let (status, printed) = serve_again(&daemon);
    assert!(status == 1 && printed.contains("it is damaged: state.db is empty"), "{printed}");
    assert!(printed.contains("--set-aside-damaged") && !printed.contains("listening"));
    assert!(database_files(&folder) == damaged);

    restart_as(&mut daemon, binary().args(SERVE).arg("--set-aside-damaged"));
    assert!(daemon.log().contains("EVERY STATION STARTS AT NORMAL"));
    assert!(database_files(&folder.join("damaged-1")) == damaged);
    daemon.signalman("wijlre").await.work("expect normal; T lever 10 reverse").await;
    restart_as(&mut daemon, binary().args(SERVE).arg("--set-aside-damaged"));
    daemon.signalman("wijlre").await.work("expect T lever 10 reversed").await;
}

#[test]
fn a_database_of_a_newer_release_is_left_alone() {
    let home = tempfile::tempdir().unwrap();
    let sample = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/format-1/state.db");
    let mut bytes = fs::read(sample).unwrap();
    // SQLite's `user_version`.
    bytes[60..64].copy_from_slice(&99_u32.to_be_bytes());
    fs::write(home.path().join("state.db"), &bytes).unwrap();
    let options = ["serve", "--listen", "127.0.0.1:0", "--set-aside-damaged", "--state"];
    let (status, printed) = run(binary().args(options).arg(home.path()));
    assert!(status == 1 && printed.contains("a newer release wrote it, in format 99"), "{printed}");
    assert!(fs::read(home.path().join("state.db")).unwrap() == bytes);
}

#[cfg(unix)]
mod full {
    use std::{env, path::PathBuf, process::Command};

    use seinhuis_proto::v1::FieldState;
    use tonic::Code;

    use super::*;
    use crate::{
        field::FieldClient,
        state::{restart, snapshot},
        support::{Signalman, soon},
    };

    const HALT: &str = "format = 1\nname = 'Halt'\nsection.s = {}\nsection.t = {}\nsection.u = {}
        post.T.lever = { 1.works = 'signal A', 2.works = 'signal B', 3.works = 'signal C', 4 = {} }
        signal = { A = {}, B.proves = 'section s vacant', C.proves = 'section t vacant' }";

    /// Clears A and B, and leaves C waiting for its section.
    async fn set_up(daemon: &Daemon) -> (Signalman, FieldClient) {
        let claims = ["signal A", "signal B", "signal C", "section s", "section t"];
        let mut field = FieldClient::claim(daemon, &claims).await.unwrap();
        let mut box_ = daemon.signalman("wijlre").await;
        field.report("section s", FieldState::Vacant);
        field.report("section t", FieldState::Occupied);
        box_.until("section t occupied").await;
        box_.work("lever 1 reverse; lever 2 reverse; lever 3 reverse; expect signal B clear").await;
        field.commands(5).await;
        (box_, field)
    }

    /// Works lever 4 until that is refused, and gives the last state that was acknowledged.
    async fn until_refused(box_: &mut Signalman, cause: &str) -> &'static str {
        let moves = [("lever 4 reverse", "normal"), ("lever 4 restore", "reversed")];
        for (line, before) in moves.iter().cycle().take(100_000) {
            let answer = box_.try_move(line).await.unwrap();
            if let Some(reason) = answer.reasons.first() {
                assert!(!answer.accepted && reason.text.contains(cause), "{reason:?}");
                box_.work(&format!("expect lever 4 {before}")).await;
                return before;
            }
        }
        panic!("every move was accepted");
    }

    async fn only_the_restrictive_works(box_: &mut Signalman, field: &mut FieldClient) {
        let stop = |signal: &str| [(signal.to_owned(), FieldState::Stop)];
        box_.work("expect signal A clear; expect signal B clear").await;
        field.report("section t", FieldState::Vacant);
        field.report("section s", FieldState::Occupied);
        assert_eq!(field.commands(1).await, stop("signal B"));
        box_.work("expect section t vacant; expect signal C stop; refuse lever 1 restore").await;
        assert_eq!(field.commands(1).await, stop("signal A"));
        assert_eq!(box_.try_move("section u occupy").await.unwrap_err().code(), Code::DataLoss);
        box_.work("expect section u occupied; expect lever 1 reversed").await;
    }

    /// The system refuses to let a file grow. That needs no privileges, unlike a small disk.
    #[tokio::test]
    async fn a_write_that_fails_is_never_acknowledged() {
        let mut daemon = Daemon::start(&[("wijlre", HALT)], &[]);
        let mut limited = Command::new("sh");
        limited.args(["-c", "ulimit -f 200; exec \"$0\" \"$@\""]);
        restart_as(&mut daemon, limited.arg(env!("CARGO_BIN_EXE_seinhuis")).args(SERVE));
        let (mut box_, _field) = set_up(&daemon).await;
        let last = until_refused(&mut box_, "a file is at its size limit").await;
        assert!(daemon.log().contains("the state cannot be stored"));
        restart(&mut daemon);
        daemon.signalman("wijlre").await.work(&format!("expect lever 4 {last}")).await;
    }

    /// No folder can be made where a file is, so this failure lasts for as long as the test needs.
    #[tokio::test]
    async fn while_nothing_can_be_stored_only_the_restrictive_works() {
        let daemon = Daemon::start(&[("wijlre", HALT)], &[]);
        let (mut box_, mut field) = set_up(&daemon).await;
        let [folder, moved] = ["state", "moved"].map(|name| daemon.home.path().join(name));
        fs::rename(&folder, &moved).unwrap();
        fs::write(&folder, "").unwrap();
        until_refused(&mut box_, "cannot be stored").await;
        only_the_restrictive_works(&mut box_, &mut field).await;
        assert_eq!(daemon.command("reset wijlre").0, 1);
        assert_eq!(snapshot(&daemon, "wijlre").await.notices.len(), 1);

        fs::remove_file(&folder).unwrap();
        recovers(daemon, box_, binary().args(SERVE)).await;
    }

    #[tokio::test]
    async fn a_folder_that_is_swapped_for_an_older_copy_loses_no_move() {
        let mut daemon = Daemon::start(&[("wijlre", HALT)], &[]);
        let mut box_ = daemon.signalman("wijlre").await;
        let [folder, copy, old] = ["state", "copy", "old"].map(|it| daemon.home.path().join(it));
        assert_eq!(run(Command::new("cp").arg("-Rp").args([&folder, &copy])).0, 0);
        box_.work("lever 1 reverse").await;
        fs::rename(&folder, &old).unwrap();
        fs::rename(&copy, &folder).unwrap();

        soon(async { while !box_.try_move("lever 4 reverse").await.unwrap().accepted {} }).await;
        restart(&mut daemon);
        let mut box_ = daemon.signalman("wijlre").await;
        box_.work("expect lever 1 reversed; expect lever 4 reversed").await;
        assert!(daemon.command("log wijlre").1.contains("T lever 1 reverse"));
    }

    async fn recovers(mut daemon: Daemon, mut box_: Signalman, serve: &mut Command) {
        box_.until("lever 3 restore").await;
        assert_eq!(snapshot(&daemon, "wijlre").await.notices, []);
        assert!(daemon.command("log wijlre").1.contains("storing works again"));
        box_.work("expect signal C stop; lever 3 restore; lever 3 reverse").await;
        box_.work("expect signal C clear").await;
        restart_as(&mut daemon, serve);
        daemon.signalman("wijlre").await.work("expect section u occupied").await;
    }

    #[tokio::test]
    #[ignore = "needs a small disk of its own; integration/tests/state/test.sh makes one"]
    async fn a_disk_that_is_really_full() {
        let disk = PathBuf::from(env::var("SMALL_DISK").unwrap());
        let serve = || {
            let mut command = binary();
            command.args(&SERVE[..5]).arg(disk.join("state"));
            command
        };
        let mut daemon = Daemon::start(&[("wijlre", HALT)], &[]);
        restart_as(&mut daemon, &mut serve());
        let (mut box_, mut field) = set_up(&daemon).await;
        let fill = || fs::write(disk.join("filler"), vec![0; 16 << 20]).unwrap_err();
        fill();
        until_refused(&mut box_, "cannot be stored: the disk is full.").await;
        only_the_restrictive_works(&mut box_, &mut field).await;

        let new = run(binary().args(&SERVE[..5]).arg(disk.join("new")).current_dir(&daemon.home));
        assert!(new.0 == 2 && new.1.contains("the disk is full"), "{new:?}");
        fs::remove_file(disk.join("filler")).unwrap();
        recovers(daemon, box_, &mut serve()).await;
    }
}
