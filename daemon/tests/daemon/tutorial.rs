//! The tutorial, followed to the letter.

use std::{fs, path::Path, time::Instant};

use crate::support::{Daemon, TIMEOUT, binary, run};

/// Whether a command printed what the page shows, in which `...` stands for the rest.
fn is_as_shown(printed: &str, shown: &str) -> bool {
    shown.split_once("...").map_or(printed == shown, |(start, _)| printed.starts_with(start))
}

#[test]
fn the_tutorial_goes_as_printed_and_ends_in_its_files() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs");
    let page = fs::read_to_string(docs.join("tutorial.md")).unwrap();
    let home = tempfile::tempdir().unwrap();
    let (mut station, mut drills, mut daemon) = (Vec::new(), Vec::new(), None);
    for (language, block) in
        page.split("```").skip(1).step_by(2).filter_map(|it| it.split_once('\n'))
    {
        match language {
            "toml" => station.push(block),
            "drill" => drills.push(block),
            "sh" => {
                let started = Daemon::start(&[("heide", &station.join("\n"))], &[]);
                assert_eq!(started.command("train pace heide 100").0, 0);
                daemon = Some(started);
            }
            _ => {}
        }
        fs::write(home.path().join("heide.toml"), station.join("\n")).unwrap();
        fs::write(home.path().join("heide.drill"), drills.join("\n")).unwrap();
        for step in block.split("$ seinhuis ").skip(1) {
            let (words, shown) = step.split_once('\n').unwrap();
            let mut command = binary();
            command.args(words.split(' ')).current_dir(&home);
            command.envs(daemon.iter().map(|it| ("SEINHUIS_CONNECT", &it.address)));
            // A reader waits for the trains too.
            let may_wait = words.starts_with("train list") || words.contains(" expect ");
            let start = Instant::now();
            while let (_, printed) = run(&mut command)
                && !is_as_shown(&printed, shown)
            {
                assert!(may_wait && start.elapsed() < TIMEOUT, "{words}:\n{printed}");
                std::thread::sleep(TIMEOUT / 1000);
            }
        }
    }
    assert!(daemon.is_some() && home.path().join("heide.html").exists());
    for (file, blocks) in [("heide.toml", station), ("heide.drill", drills)] {
        assert_eq!(
            fs::read_to_string(docs.join("tutorial").join(file)).unwrap(),
            blocks.join("\n")
        );
    }
}
