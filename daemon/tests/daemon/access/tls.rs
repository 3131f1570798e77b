//! TLS, between the daemon and its own command line.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::TcpListener,
    process::Stdio,
};

use super::{mint, run_in, serve};
use crate::support::{Daemon, binary};

const TLS: &str = "--listen 127.0.0.1:0 --tls-cert own/certificate.pem --tls-key own/key.pem";

#[test]
fn a_client_gets_in_only_with_tls_and_trusts_only_what_it_is_told_to() {
    let home = tempfile::tempdir().unwrap();
    assert_eq!((run_in(&home, "certificate own").0, run_in(&home, "certificate other").0), (0, 0));
    assert_eq!(run_in(&home, "certificate own").0, 1);
    let token = mint(&home, "me --role administer");
    let daemon = serve(binary(), home, TLS);
    let address = &daemon.address;
    let show = |options: &str| run_in(&daemon.home, &format!("show --token {token} {options}"));
    assert_eq!(show(&format!("--connect {address} --trust own/certificate.pem")).0, 0);
    let plain = Daemon::serving(&[]);
    for (options, why) in [
        (format!("--connect {address}"), "has TLS; connect to https://"),
        (format!("--connect https://{address}"), "--trust FILE"),
        (format!("--connect {address} --trust other/certificate.pem"), "is not trusted"),
        (format!("--connect {address} --trust own/key.pem"), "has no certificate"),
        (format!("--connect {} --trust own/certificate.pem", plain.address), "does not speak TLS"),
    ] {
        let (status, text) = show(&options);
        assert!(status == 2 && text.contains(why), "{options}: {text}");
    }
}

#[test]
fn a_bad_certificate_or_key_is_named_with_its_fault() {
    let home = tempfile::tempdir().unwrap();
    run_in(&home, "certificate own");
    run_in(&home, "certificate other");
    let read = |file: &str| fs::read_to_string(home.path().join(file)).unwrap();
    let (certificate, key) = (read("own/certificate.pem"), read("own/key.pem"));
    let hollow = |label| format!("-----BEGIN {label}-----\nAAAA\n-----END {label}-----\n");
    for (certificate, key, why) in [
        (&*key, &*certificate, "own/certificate.pem has no certificate"),
        (&certificate[..200], &key, "own/certificate.pem is damaged"),
        (&hollow("CERTIFICATE"), &key, "own/certificate.pem is no valid X.509"),
        ("0\u{82}\0\0\0\u{1}", &key, "own/certificate.pem"),
        (&certificate, &certificate, "own/key.pem has no private key"),
        (&certificate, &key[..100], "own/key.pem is damaged"),
        (&certificate, &hollow("PRIVATE KEY"), "cannot use the key in own/key.pem"),
        (&certificate, &hollow("ENCRYPTED PRIVATE KEY"), "has a password"),
        (&certificate, &read("other/key.pem"), "does not belong to"),
    ] {
        fs::write(home.path().join("own/certificate.pem"), certificate).unwrap();
        fs::write(home.path().join("own/key.pem"), key).unwrap();
        let (status, text) = run_in(&home, &format!("serve {TLS}"));
        assert!(status == 1 && text.contains(why), "{why}: {text}");
    }
    // One file with both, as Notepad saves it.
    let both = format!("\u{feff}{key}{certificate}").replace('\n', "\r\n");
    let both: Vec<u8> = both.encode_utf16().flat_map(u16::to_le_bytes).collect();
    fs::write(home.path().join("both"), both).unwrap();
    let daemon = serve(binary(), home, "--listen 127.0.0.1:0 --tls-cert both --tls-key both");
    assert_eq!(
        run_in(&daemon.home, &format!("show --connect {} --trust both", daemon.address)).0,
        0
    );
}

#[test]
fn the_daemons_own_layout_needs_no_token_and_a_bridge_does() {
    let home = tempfile::tempdir().unwrap();
    let silent_booster = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = silent_booster.local_addr().unwrap();
    for (station, section) in [("wijlre", "sog"), ("ruurlo", "vd")] {
        let layout = format!(
            "[link.booster]\nprotocol = 'dcc-ex'\naddress = '{address}'\n\
             [station.{station}]\n'section {section}' = {{ link = 'booster', number = 1 }}"
        );
        fs::write(home.path().join(station), layout).unwrap();
    }
    run_in(&home, "certificate own");
    let (watch, field) = (mint(&home, "w --role watch"), mint(&home, "f --role field"));
    let daemon = serve(binary(), home, &format!("{TLS} --layout wijlre"));
    let way = format!("--connect {} --trust own/certificate.pem", daemon.address);
    let watching = |words: &str| run_in(&daemon.home, &format!("{words} {way} --token {watch}"));
    assert_eq!(watching("do wijlre expect section sog unknown").0, 0);
    let (status, text) = watching("bridge ruurlo");
    assert!(status == 2 && text.contains("takes the role `work` or `field`"), "{text}");

    let mut bridge = binary();
    bridge.args(["bridge", "ruurlo"]).args(way.split(' ')).env("SEINHUIS_TOKEN", field);
    bridge.current_dir(&daemon.home).stdout(Stdio::piped()).stderr(Stdio::null());
    let (mut bridge, mut line) = (bridge.spawn().unwrap(), String::new());
    let _ = BufReader::new(bridge.stdout.as_mut().unwrap()).read_line(&mut line);
    let claimed = watching("do ruurlo expect section vd unknown").0;
    let _ = (bridge.kill(), bridge.wait());
    assert_eq!((line.as_str(), claimed), ("running ruurlo\n", 0));
}
