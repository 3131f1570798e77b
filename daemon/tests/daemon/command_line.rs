use std::{
    fs,
    io::{BufRead, BufReader},
    process::Stdio,
};

use serde_json::Value;

use crate::support::{Daemon, binary, run};

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn the_exit_status_tells_done_from_refused_from_wrong() {
    let daemon = Daemon::serving(&["wijlre"]);
    for (words, status, start) in [
        ("do wijlre T handel 7 om", 0, "done: T lever 7 reverse"),
        ("do wijlre T lever 12 reverse", 1, "refused: T lever 12 reverse\n  - T lever 12 needs"),
        (
            "do --lang nl wijlre T lever 7 reverse",
            1,
            "geweigerd: T lever 7 reverse\n  - T handel 7 is al",
        ),
        ("do wijlre expect T lever 7 reversed", 0, "holds"),
        ("do wijlre expect normal", 1, "does not hold: normal\n  - T lever 7 is reversed."),
        ("do wijlre refuse T lever 12 reverse", 0, "held"),
        ("do wijlre refuse T lever 10 reverse", 1, "free"),
        ("why wijlre T lever 10 reverse", 0, "free"),
        ("why wijlre signal D1 clear", 1, "does not hold"),
        ("do wijlre T lever 99 reverse", 2, "error: there is no lever `99`"),
        ("do nowhere T lever 7 reverse", 2, "error: there is no station"),
        ("show wijlre handel 7", 0, "Wijlre (* is not normal)\n* T lever 7  reversed"),
    ] {
        let (actual, text) = daemon.command(words);
        assert!(actual == status && text.starts_with(start), "{words}: {actual} {text}");
    }
    assert_eq!(json(&daemon.command("do --json wijlre T lever 12 reverse").1)["accepted"], false);
    assert_eq!(json(&daemon.command("show --json").1)["stations"][0]["name"], "Wijlre");

    let address = daemon.address.clone();
    drop(daemon);
    let (status, text) = run(binary().args(["show", "--connect", &address]));
    assert!(status == 2 && text.contains("no daemon answers"), "{text}");
}

#[test]
fn watch_prints_a_line_of_json_for_each_event() {
    let daemon = Daemon::serving(&["wijlre"]);
    let mut watch = binary()
        .args(["watch", "wijlre", "--json", "--connect", &daemon.address])
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines =
        BufReader::new(watch.stdout.take().unwrap()).lines().map(|line| json(&line.unwrap()));
    assert!(lines.next().unwrap()["snapshot"].is_object());
    daemon.command("do wijlre T lever 7 reverse");
    let event = lines.find(|event| event["proof"].is_null());
    assert_eq!(event.unwrap()["change"]["move"], "T lever 7 reverse");
    drop(daemon);
    assert_eq!(watch.wait().unwrap().code(), Some(2));
}

#[test]
fn init_writes_files_that_check_and_drill_and_overwrites_none() {
    let home = tempfile::tempdir().unwrap();
    let here = |words: &str| run(binary().args(words.split(' ')).current_dir(&home));
    assert_eq!(here("init box").0, 0);
    assert_eq!(here("check box box/example.drill").0, 0);
    assert!(here("drill box/example.drill").1.ends_with("\n1 passed, 0 failed\n"));

    let example = home.path().join("box/example.toml");
    fs::write(
        &example,
        fs::read_to_string(&example).unwrap().replace("\"crank 3 or 4 reversed\"", "[]"),
    )
    .unwrap();
    assert!(here("init box").1.contains("kept"));
    let (status, text) = here("drill box/example.drill");
    assert!(
        status == 1
            && text.contains("example.drill:4:1")
            && text.ends_with("\n0 passed, 1 failed\n"),
        "{text}"
    );

    fs::write(&example, "format = 1\nnaem = 'X'").unwrap();
    let (status, text) = here("check --json box/example.toml");
    assert_eq!((status, &json(&text)["files"][0]["diagnostics"][1]["line"]), (1, &Value::from(2)));
}

#[test]
fn a_drill_cannot_pass_by_mistake() {
    let home = tempfile::tempdir().unwrap();
    for (drill, words) in [
        ("", "this file has no drills"),
        ("station wijlre\ndrill Empty", "has no steps"),
        ("station wijlre\nT lever 7 reverse", "`drill TITLE` must come before"),
        ("station wijler\ndrill A\nexpect normal", "did you mean `wijlre`?"),
        ("station wijlre\ndrill A\nrefuse T lever 99 reverse", "there is no lever `99`"),
        ("station wijlre\ndrill A\nrefuse T lever 7 reverse", "this move is accepted"),
        ("station wijlre\ndrill A\nexpcet normal", "did you mean `expect`?"),
        ("station wijlre\ndrill A\nexpect T window 9 free white", "is not white"),
        ("station wijlre\ndrill A\nwait 120", "this is not a length of time"),
    ] {
        fs::write(home.path().join("a.drill"), drill).unwrap();
        let (status, text) = run(binary().args(["drill", "a.drill"]).current_dir(&home));
        assert!(
            status == 1 && text.contains(words) && text.ends_with("0 passed, 1 failed\n"),
            "{text}"
        );
    }
}

#[test]
fn a_file_past_the_limit_is_refused() {
    let home = tempfile::tempdir().unwrap();
    fs::write(home.path().join("big.toml"), vec![b'#'; 2 << 20]).unwrap();
    let (status, text) = run(binary().args(["check", "big.toml"]).current_dir(&home));
    assert!(status == 1 && text.contains("larger than the limit of 1024 KiB"), "{text}");
}

#[test]
fn the_daemon_does_not_listen_beyond_loopback() {
    let (status, text) = run(binary().args(["serve", "--listen", "0.0.0.0:0"]));
    assert!(status == 2 && text.contains("not a loopback address"), "{text}");
}

#[test]
fn shells_get_completions() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let (status, script) = run(binary().args(["completions", shell]));
        assert!(status == 0 && script.contains("serve"), "{shell}");
    }
}

#[test]
fn a_folder_stands_for_its_files_and_a_manifest_is_no_station() {
    let home = tempfile::tempdir().unwrap();
    let here = |words: &str| run(binary().args(words.split(' ')).current_dir(&home));
    let starter = seinhuis_stations::STARTER;
    for (file, text) in
        [("example.toml", starter.file), ("a.drill", starter.drills), ("Cargo.toml", "[package]")]
    {
        fs::write(home.path().join(file), text).unwrap();
    }
    for words in [
        "check .",
        "check Cargo.toml example.toml",
        "prove .",
        "prove Cargo.toml example.toml",
        "drill .",
    ] {
        assert_eq!(here(words).0, 0, "{words}");
    }
    fs::write(home.path().join("b.drill"), "nonsense").unwrap();
    assert_eq!((here("check .").0, here("drill .").0), (1, 1));
}

#[test]
fn a_station_goes_by_its_name_or_its_file_and_a_slip_gets_a_hint() {
    let daemon = Daemon::serving(&["wormerveer"]);
    let here = |words: &str| run(binary().args(words.split(' ')).current_dir(&daemon.home));
    for (words, status, said) in [
        ("check Wijlre", 0, "Wijlre: ok"),
        ("drill wijlre", 0, " passed, 0 failed"),
        ("layout new stations/wormerveer.toml", 0, "[station.wormerveer]"),
        ("check wijler", 2, "did you mean `wijlre`?"),
        ("drill wijler", 2, "did you mean `wijlre`?"),
        ("prove wijler", 2, "did you mean `wijlre`?"),
        ("drill wijlre.toml", 2, "did you mean `wijlre.drill`?"),
        ("doc wijlre -o wijlre.pdf", 2, "print it to PDF from a browser"),
    ] {
        let (actual, text) = here(words);
        assert!(actual == status && text.contains(said), "{words}: {actual} {text}");
    }
    assert!(daemon.command("neighbour wormerveer offer").1.contains("wormerveer all offer`?"));
    assert!(daemon.command("auto wormerveer on I,70").1.starts_with("automatic: 70, I"));
}
