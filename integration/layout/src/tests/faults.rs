//! Faults in layout files, and the file that is written to start from.

use super::*;
use crate::{is_layout, template};

#[track_caller]
fn assert_fault(text: &str, words: &str, signal_box: &SignalBox) {
    let loaded = load(text, signal_box);
    let all: Vec<&str> = loaded.diagnostics.iter().map(|it| it.rendered.as_str()).collect();
    assert!(
        loaded.layout.is_none() && all.len() == 1 && all[0].contains(words),
        "{text}\n{}",
        all.join("\n")
    );
}

#[test]
fn each_fault_in_a_binding_is_named_once() {
    let signal_box = SignalBox::new(wijlre());
    for (bindings, words) in [
        ("'points 34' = { number = 1 }", "choose from: points 3"),
        ("'pionts 33' = { number = 1 }", "did you mean `points 33`?"),
        ("'points 33' = { link = 'mian', number = 1 }", "did you mean `main`?"),
        ("'points 33' = { nummer = 1 }", "did you mean `number`?"),
        ("'points 33' = { link = 'main' }", "needs an address"),
        ("'points 33' = { number = 2045 }", "from 1 to 2044"),
        ("'points 33' = { number = -1 }", "at least 0"),
        ("'points 33' = { number = [1, 2] }", "only a section"),
        ("'points 33' = { number = 1, hold = '1s' }", "`hold` does not apply"),
        ("'points 33' = { number = 1, travel = 3 }", "this is not a length of time"),
        ("'points 33' = { number = 1, feedback = true }", "measures no positions"),
        ("'points 33' = { number = 1, as = 'coil' }", "accessory, turnout, pin"),
        ("'points 33' = { number = 1, left = 2, right = 2 }", "used already"),
        ("'points 33' = { switch = 1 }", "bind its lever"),
        ("'points 33' = { number = 1 }\n'Wissel 33' = { number = 2 }", "bound twice"),
        (
            "'points 33' = { number = 1 }\n'signal D1' = { number = '1' }",
            "used already, for points 33",
        ),
        (
            "'section sog' = { number = 1 }\n'lever 7' = { number = 1 }",
            "used already, for section sog",
        ),
        ("'signal D1' = { number = 1, aspects = { clear = 32 } }", "from 0 to 31"),
        ("'signal D1' = { number = 1, aspects = { clear = 0 } }", "look the same"),
        ("'signal D1' = { number = 1, aspects = { green = 2 } }", "not a state of signal D1"),
        ("'signal D1' = { outputs = { clear = 2 } }", "how to show `stop`"),
        ("'signal D1' = { send = { stop = '5', clear = '5 on' } }", "\"5 off\""),
        ("'signal D1' = { number = 1, outputs = { stop = 2, clear = 3 } }", "just one of"),
        ("'points 33' = { number = 1 }\n'points 31' = { number = 1 }", "if one lever works both"),
        ("'points 33' = { coils = { left = { number = 1, as = 'pin' } } }", "how to show `right`"),
        ("'points 33' = { number = 1, pulse = '1s' }", "only with `coils`"),
        ("'points 33' = { number = 1, off = 'open' }", "write `right` or `left`"),
        ("'points 33' = { send = { left = '1 on', right = '1 on' } }", "the same commands"),
        ("'signal D1' = { number = 1, cut-power = true }", "bound to a detector"),
        ("'window 9' = { buttons = { reverse = 1 } }", "not a move of T window 9"),
    ] {
        assert_fault(&layout_file(DCC_EX, bindings), words, &signal_box);
    }
}

#[test]
fn each_fault_in_a_link_is_named_once() {
    let signal_box = SignalBox::new(wijlre());
    for (keys, words) in [
        ("address = 'a'", "needs the key `protocol`"),
        ("protocol = 'dccex'", "did you mean `dcc-ex`?"),
        ("protocol = 'z21'", "`address` must be"),
        ("protocol = 'z21'\naddress = '192.168.0'", "`address` must be"),
        ("protocol = 'z21'\naddress = 'a:65536'", "`address` must be"),
        ("protocol = 'z21'\naddress = 'a'\nbaud = 9600", "has no key `baud`"),
        ("protocol = 'z21'\naddress = 'a'\npulse = '1h'", "from 10ms to 2s"),
        ("protocol = 'z21'\naddress = 'a'\npulse = '2s'", "at least twice"),
        ("protocol = 'z21'\naddress = 'a'\noffset = -1", "with the offset of -1"),
        ("protocol = 'mqtt'\naddress = 'a'\nsensor = 's'", "must have {id}"),
        ("protocol = 'mqtt'\naddress = 'a'\nprefix = '#'", "without + and #"),
        ("protocol = 'mqtt'\naddress = 'a'\nturnout-state = 'track/turnout/{id}'", "echo"),
    ] {
        assert_fault(
            &format!("[link.a]\n{keys}\n[station.here]\n'points 33' = {{ number = 1 }}"),
            words,
            &signal_box,
        );
    }
    assert_fault(&format!("format = 2\n{}", layout_file(Z21, BOUND)), "format 1 only", &signal_box);
}

#[test]
fn two_links_to_one_peer_cannot_drive_the_same_address() {
    let signal_box = SignalBox::new(wijlre());
    let file = |one: &str, other: &str| {
        format!(
            "[link.a]\n{one}\n[link.b]\n{other}\n[station.here]
            'points 33' = {{ link = 'a', number = 5 }}\n'points 31' = {{ link = 'b', number = 1 }}"
        )
    };
    let z21 = |address: &str| format!("protocol = 'z21'\naddress = '{address}'\noffset = 4");
    let first = "protocol = 'z21'\naddress = 'LocalHost'";
    assert_fault(&file(first, &z21("127.0.0.1:21105")), "lead to the same machine", &signal_box);
    assert_eq!(load(&file(first, &z21("127.0.0.1:21106")), &signal_box).diagnostics, []);

    let two_protocols =
        load(&file("protocol = 'loconet'\naddress = 'dr5000'", &z21("dr5000")), &signal_box);
    assert!(
        two_protocols.layout.is_some()
            && two_protocols.diagnostics[0].message.contains("used already")
    );

    let mqtt = |keys: &str| format!("protocol = 'mqtt'\naddress = 'broker'\n{keys}");
    assert_fault(&file(&mqtt(""), &mqtt("offset = 4")), "used already", &signal_box);
    assert_eq!(
        load(&file(&mqtt(""), &mqtt("offset = 4\nprefix = 'b/'")), &signal_box).diagnostics,
        []
    );
}

#[test]
fn letter_case_and_dutch_make_no_difference() {
    let text = "FORMAT = 1\n[Link.Main]\nProtocol = 'DCC-EX'\nADDRESS = 'COM3'\nFlow_Control = true
        [STATION.Here]\n'WISSEL 33' = { Link = 'MAIN', Number = 1, As = 'Turnout' }
        'sein d1' = { outputs = { Onveilig = 2, VEILIG = 3 } }\n't overweg elkenraderweg' = { number = 4 }";
    let loaded = load(text, &SignalBox::new(wijlre()));
    assert_eq!(loaded.diagnostics, []);
    assert_eq!(
        loaded.layout.unwrap().stations[0].field_elements(),
        ["points 33", "signal D1", "T crossing Elkenraderweg"]
    );
}

#[test]
fn a_new_file_is_right_for_every_station_and_protocol_once_its_lines_are_switched_on() {
    for station in seinhuis_stations::STATIONS {
        let signal_box = SignalBox::new(station.file);
        assert!(!is_layout(&Source::new("", station.file)));
        // The panel of a large station has more inputs than a Z21 has.
        for protocol in if station.name == "wijlre" { PROTOCOLS } else { &PROTOCOLS[..1] } {
            let text = template(&signal_box.describe(), protocol);
            assert!(
                is_layout(&Source::new("", &text)) && load(&text, &signal_box).layout.is_some()
            );
            let loaded = load(&text.replace("\n# \"", "\n\""), &signal_box);
            let layout = loaded.layout.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics));
            let in_field = |it: &&seinhuis_proto::v1::Element| {
                ["points", "derailer", "signal", "section", "crossing", "bridge"]
                    .contains(&it.kind.as_str())
            };
            assert_eq!(
                layout.stations[0].field_elements().len(),
                signal_box.describe().elements.iter().filter(in_field).count()
            );
        }
    }
}

#[test]
fn a_layout_file_with_broken_syntax_is_still_one() {
    assert!(is_layout(&Source::new("", "[link.a]\nprotocol = z21\n[station.b]\npoints 33 = {")));
}
