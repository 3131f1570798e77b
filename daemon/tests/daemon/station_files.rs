//! Upgrading station files, their faults in Dutch, and text in them that tries to forge a line.

use std::fs;

use seinhuis_proto::v1::FileState;

use crate::support::{Daemon, binary, run};

const OLD: &str = include_str!("../samples/format-1/sample.toml");

#[test]
fn an_upgrade_rewrites_a_file_once_and_leaves_a_faulty_one_alone() {
    let home = tempfile::tempdir().unwrap();
    let seinhuis = |words: &str| run(binary().args(words.split(' ')).current_dir(&home));
    let [good, faulty] = ["sample.toml", "faulty.toml"].map(|it| home.path().join(it));
    fs::write(&good, OLD.replace('\n', "\r\n")).unwrap();
    fs::write(&faulty, OLD.replace("points 1\"", "points 9\"")).unwrap();
    fs::write(home.path().join("sample.drill"), include_str!("../samples/format-1/sample.drill"))
        .unwrap();

    let (status, printed) = seinhuis("upgrade .");
    assert!(status == 1 && printed.contains("there is no points `9`"), "{printed}");
    assert!(
        printed.contains("faulty.toml: not changed")
            && printed.contains("sample.toml: now in format 2")
    );
    assert_eq!(fs::read_to_string(&faulty).unwrap(), OLD.replace("points 1\"", "points 9\""));
    let expected =
        OLD.replace("format = 1", "format = 2").replace("Lane]\n", "Lane]\ninterlocked = false\n");
    assert_eq!(fs::read_to_string(&good).unwrap(), expected.replace('\n', "\r\n"));
    assert_eq!(seinhuis("drill sample.drill").0, 0);

    assert_eq!(
        seinhuis("upgrade sample.toml"),
        (0, "sample.toml: already in format 2\n".to_owned())
    );
    assert_eq!(fs::read_to_string(&good).unwrap(), expected.replace('\n', "\r\n"));
}

#[test]
fn each_command_gives_the_faults_of_a_file_in_dutch() {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("a.toml"), OLD.replace("points 1\"", "points 9\"")).unwrap();
    fs::write(home.path().join("a.drill"), "station a\ndrill A\nrestart").unwrap();
    fs::write(home.path().join("b.drill"), "station wijlre\ndrill B\nT handel 99 om").unwrap();
    let layout = "[link.a]\nprotocol = 'z21'\naddress = 'z21'\npulse = true\n[station.wijlre]\n'signal D1'.number = '9999'";
    fs::write(home.path().join("l.toml"), layout).unwrap();
    let station = "fout: er is geen wissel `9`";
    let drill = "fout: er is geen handel `99` in post T";
    for (words, expected) in [
        ("check a.toml", station),
        ("prove a.toml", station),
        ("routes a.toml", station),
        ("doc a.toml", station),
        ("upgrade a.toml", station),
        ("drill a.drill", station),
        ("check b.drill", drill),
        ("drill b.drill", drill),
        ("doc wijlre --drills b.drill", drill),
        ("check l.toml", "fout: `pulse` moet tekst tussen aanhalingstekens zijn"),
        ("check l.toml", "fout: er is geen accessory 9999: de nummers lopen van 1"),
        ("check none.toml", "fout: kan none.toml niet lezen: het bestaat niet"),
    ] {
        let (status, printed) =
            run(binary().args(words.split(' ')).args(["--lang", "nl"]).current_dir(&home));
        assert!(status == 1 && printed.contains(expected), "{words}: {printed}");
    }
}

#[test]
fn a_faulty_file_is_drawn_as_a_draft() {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("a.toml"), OLD.replace("buffer at 24,4", "<b>")).unwrap();
    assert_eq!(run(binary().args(["doc", "a.toml", "-o", "a.html"]).current_dir(&home)).0, 1);
    let page = fs::read_to_string(home.path().join("a.html")).unwrap();
    assert!(
        page.contains("only a draft")
            && page.contains("class=\"fault\"")
            && page.contains("&lt;b&gt;")
    );
    assert!(!page.contains("Locking table") && !page.contains("<b>"));
}

#[tokio::test]
async fn no_text_in_a_file_starts_a_line() {
    let good = r#"format = 2
        name = "X"
        post.T.label = "X"
        post.T.lever.1 = { label = "X", source = "X", locks = { rule = "lever 2 reversed", because = "X" } }
        post.T.lever.2 = { works = "signal A", inferred = "X" }
        notice.n = { when = "lever 2 reversed", label = "X" }
        neighbour.W.label = "X"
        reliance.r = { label = "X", source = "X", watches = "W" }
        track.a = { label = "X", plan = ["line W", "signal A >", "points 1 toe"] }
        track.b = { label = "X", plan = ["points 1 left", "buffer"] }
        track.c.plan = ["points 1 right", "buffer"]"#;
    let bad = "format = 1\nname = 'B'\n\"X\" = 1\nsection.\"X\" = {}\nsection.s.label.\"X\" = 1
        relay.r = { normal = \"X\", when = 'section q vacant' }";
    let [good, bad] =
        [good, bad].map(|it| it.replace('X', r"x\nFORGED\rFORGED\u2028FORGED\u001b[2J"));
    let odd = if cfg!(windows) { "odd" } else { "odd\nFORGED" };
    let daemon = Daemon::start(&[("good", &good), ("bad", &bad), (odd, &bad)], &[]);
    let (good, bad) = (daemon.path("good.toml"), daemon.path("bad.toml"));
    let drill = daemon.path("good.drill");
    fs::write(&drill, "station good\ndrill a\u{2028}FORGED\nT lever 1 reverse").unwrap();

    let mut outputs = Vec::new();
    for (command, file) in [("check", &bad), ("prove", &good), ("routes", &good), ("drill", &drill)]
    {
        outputs.push(run(binary().arg(command).arg(file)).1);
    }
    let commands = "do good lever 1 reverse; how good lever 1 reverse; do good lever 2 reverse; \
                    train add good --from W; neighbour good; show; show good; show bad; log good";
    for words in commands.split("; ") {
        outputs.push(run(binary().args(words.split(' ')).args(["--connect", &daemon.address])).1);
    }
    outputs.push(daemon.log());
    assert!(outputs.iter().filter(|it| it.contains("FORGED")).count() >= 8, "{outputs:#?}");
    for output in outputs {
        assert!(!output.contains(['\r', '\u{2028}', '\u{1b}']), "{output}");
        assert!(
            !output
                .lines()
                .any(|it| it.trim_start_matches([' ', '#']).to_uppercase().starts_with("FORGED")),
            "{output}"
        );
    }
}

#[tokio::test]
async fn a_client_gets_the_faults_of_a_file_in_its_language() {
    let daemon = Daemon::start(&[("a", OLD)], &[]);
    let (mut watcher, _) = daemon.signalman("a").await.watch(false).await;
    fs::write(daemon.path("a.new"), OLD.replace("points 1\"", "points 9\"")).unwrap();
    fs::rename(daemon.path("a.new"), daemon.path("a.toml")).unwrap();
    assert_eq!(
        watcher.file(FileState::Faulty).await.diagnostics[0].message,
        "there is no points `9`"
    );
    let (_, printed) = daemon.command("show a --lang nl");
    assert!(printed.contains("fout: er is geen wissel `9`"), "{printed}");
}

#[test]
fn the_format_of_a_token_file_can_be_in_quotes() {
    let home = tempfile::tempdir().unwrap();
    for (format, is_read) in [("\"1\"", true), ("\"2\"", false)] {
        fs::write(home.path().join("t.json"), format!("{{\"format\": {format}, \"tokens\": []}}"))
            .unwrap();
        let (status, printed) =
            run(binary().args(["token", "list", "--tokens", "t.json"]).current_dir(&home));
        assert_eq!(status == 0, is_read, "{printed}");
    }
}
