//! The examples and links of the README and the manual are true.

use std::{
    fs,
    path::{Path, PathBuf},
};

use crate::support::{Daemon, binary, run};

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let (mut folders, mut pages) = (vec![root.join("docs")], vec![root.join("README.md")]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|ending| ending == "md") {
                pages.push(path);
            }
        }
    }
    pages.into_iter().map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> Vec<&'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

#[test]
fn the_first_session_in_the_readme_goes_as_printed() {
    let daemon = Daemon::serving(&["wijlre"]);
    for step in blocks(&pages()[0].1, "console")[0].split("$ seinhuis ").skip(1) {
        let (words, printed) = step.split_once('\n').unwrap();
        assert_eq!(daemon.command(words).1, printed);
    }
}

#[test]
fn whole_stations_check_and_drills_pass() {
    let mut tried = 0;
    for (path, page) in pages() {
        let home = tempfile::tempdir().unwrap();
        let stations = blocks(&page, "toml")
            .into_iter()
            .filter(|it| it.contains("\nname = ") && it.contains("format = "));
        let drills =
            blocks(&page, "drill").into_iter().filter(|it| it.starts_with("station wijlre"));
        let examples = stations
            .map(|it| ("check", "a.toml", it))
            .chain(drills.map(|it| ("drill", "a.drill", it)));
        for (command, file, text) in examples {
            fs::write(home.path().join(file), text).unwrap();
            let (status, printed) = run(binary().args([command, file]).current_dir(&home));
            assert_eq!(status, 0, "{}\n{printed}", path.display());
            tried += 1;
        }
    }
    assert!(tried >= 2);
}

#[test]
fn every_link_leads_somewhere() {
    for (path, page) in pages() {
        let links = page.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            assert!(target.exists(), "{}: {link}", path.display());
            let slug = |heading: &str| {
                let kept = heading.chars().filter(|it| it.is_alphanumeric() || " -_".contains(*it));
                kept.collect::<String>().trim().to_lowercase().replace(' ', "-")
            };
            let has_anchor = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|it| it.starts_with('#') && slug(it) == anchor)
            };
            assert!(anchor.is_empty() || has_anchor(), "{}: {link}", path.display());
        }
    }
}
