//! Tokens, roles, TLS and limits.

mod caller;
mod limits;
mod roles;
mod tls;
mod tokens;

use std::{
    fs::File,
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
};

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Daemon, binary, run};

/// Runs a command in a folder.
fn run_in(home: impl AsRef<Path>, words: &str) -> (i32, String) {
    run(binary().args(words.split_whitespace()).current_dir(home))
}

/// Makes a token in `home/state`. `words` is a name and its options.
fn mint(home: impl AsRef<Path>, words: &str) -> String {
    let (status, text) = run_in(home, &format!("token add {words} --state state --json"));
    assert_eq!(status, 0, "{text}");
    serde_json::from_str::<Value>(&text).unwrap()["token"].as_str().unwrap().to_owned()
}

/// Serves the built-in stations from a folder that is ready. Clients reach it over loopback.
fn serve(mut command: Command, home: TempDir, options: &str) -> Daemon {
    command.args(["serve", "--state", "state"]).args(options.split_whitespace());
    let log = File::create(home.path().join("log")).unwrap();
    let mut process =
        command.current_dir(&home).stdout(Stdio::piped()).stderr(log).spawn().unwrap();
    let mut lines = BufReader::new(process.stdout.as_mut().unwrap()).lines();
    let line = lines.next().and_then(Result::ok).unwrap_or_default();
    let port = line.rsplit(':').next().unwrap_or_default();
    let daemon = Daemon { process, address: format!("127.0.0.1:{port}"), home };
    assert!(line.starts_with("listening on "), "{}", daemon.log());
    daemon
}
