//! Exact bytes, at the numbers where an address carries into the next bits.

use locodrive::{args::SwitchDirection, protocol::Message};
use rumqttc::Packet;

use super::*;
use crate::link::{
    Codec, Event, Id, Level, Link, Port, PortRequest, Ports, Purpose, Reading, Step, Wire,
};

pub(super) fn link(way: Way) -> std::sync::Arc<dyn Link> {
    let source = Source::new("layout.toml", layout_file(way, ""));
    crate::load_links(&source, PROTOCOLS).layout.unwrap().links.remove(0).link
}

pub(super) fn port(
    way: Way,
    purpose: Purpose,
    sort: Option<&str>,
    number: u32,
) -> Result<Port, String> {
    Ok(link(way).fit(&PortRequest { purpose, id: Id::Number(number), sort, feedback: false })?.port)
}

fn codec(way: Way, input: Option<&Port>) -> Box<dyn Codec> {
    link(way).codec(&Ports { inputs: input.into_iter().cloned().collect(), ..Ports::default() })
}

fn sent(way: Way, port: Port, level: Level) -> Frames {
    let (mut codec, mut wire, step) = (codec(way, None), Wire::default(), Step::new(port, level));
    codec.set(&step, &mut wire);
    codec.release(&step, &mut wire);
    wire.frames
}

fn thrown(way: Way, number: u32) -> Frames {
    sent(way, port(way, Purpose::Points, None, number).unwrap(), Level::On)
}

fn aspect(way: Way, number: u32, aspect: u32) -> Vec<u8> {
    sent(way, port(way, Purpose::Aspects, None, number).unwrap(), Level::Aspect(Id::Number(aspect)))
        .remove(0)
}

pub(super) fn hex(text: &str) -> Vec<u8> {
    text.split(' ').map(|it| u8::from_str_radix(it, 16).unwrap()).collect()
}

#[track_caller]
fn assert_active(way: Way, sort: Option<&str>, number: u32, frame: &[u8]) {
    let (port, mut wire) = (port(way, Purpose::Detector, sort, number).unwrap(), Wire::default());
    codec(way, Some(&port)).receive(frame, &mut wire);
    wire.events.retain(|it| matches!(it, Event::Input(_, Reading::Active)));
    assert_eq!(wire.events, [Event::Input(port, Reading::Active)]);
}

const NUMBERS: [u32; 6] = [1, 4, 5, 256, 257, 258];

#[test]
fn dcc_ex() {
    for number in NUMBERS.into_iter().chain([2044]) {
        assert_eq!(thrown(DCC_EX, number), [format!("<a {number} 1><#>").as_bytes()]);
        assert_eq!(aspect(DCC_EX, number, 31), format!("<A {number} 31><#>").as_bytes());
        assert_active(DCC_EX, None, number, format!("<* <q {number} *><Q {number}>").as_bytes());
    }
    for (sort, level, text) in [
        ("turnout", Level::Off, "<T 7 0><#>"),
        ("pin", Level::Off, "<z -7><#>"),
        ("pin", Level::On, "<z 7><#>"),
    ] {
        assert_eq!(
            sent(DCC_EX, port(DCC_EX, Purpose::Lamp, Some(sort), 7).unwrap(), level),
            [text.as_bytes()]
        );
    }
}

#[test]
fn z21() {
    let rows = [
        (1, "00 00 88 DB", "00 00 80 D3", "00 04 02 00 52"),
        (4, "00 03 88 D8", "00 03 80 D0", "00 07 02 00 51"),
        (5, "00 04 88 DF", "00 04 80 D7", "00 08 02 00 5E"),
        (256, "00 FF 88 24", "00 FF 80 2C", "01 03 02 00 54"),
        (257, "01 00 88 DA", "01 00 80 D2", "01 04 02 00 53"),
        (258, "01 01 88 DB", "01 01 80 D3", "01 05 02 00 52"),
        (2044, "07 FB 88 27", "07 FB 80 2F", "07 FF 02 00 AE"),
    ];
    let switch = |rest| hex(&format!("09 00 40 00 53 {rest}"));
    for (number, on, off, extended) in rows {
        let frames = thrown(Z21, number);
        assert_eq!([&frames[0], &frames[2]], [&switch(on), &switch(off)]);
        assert_eq!(aspect(Z21, number, 2), hex(&format!("0A 00 40 00 54 {extended}")));
    }
    assert_eq!(thrown(Z21, 2048)[..2], [switch("07 FF 88 23"), hex("08 00 40 00 43 07 FF BB")]);
    assert_active(Z21, None, 1, &hex("0F 00 80 00 00 01 00 00 00 00 00 00 00 00 00"));
    assert_active(
        Z21,
        None,
        12,
        &hex("07 00 40 00 61 01 60 0F 00 80 00 00 00 08 00 00 00 00 00 00 00 00"),
    );
    assert_active(Z21, None, 160, &hex("0F 00 80 00 01 00 00 00 00 00 00 00 00 00 80"));
    assert_active(Z21, Some("loconet"), 257, &hex("08 00 A4 00 01 00 01 01"));
}

#[test]
fn loconet() {
    let rows = [
        (1, "B0 00 10 5F", "B0 00 00 4F", "B2 00 50 1D"),
        (4, "B0 03 10 5C", "B0 03 00 4C", "B2 01 70 3C"),
        (5, "B0 04 10 5B", "B0 04 00 4B", "B2 02 50 1F"),
        (256, "B0 7F 11 21", "B0 7F 01 31", "B2 7F 70 42"),
        (257, "B0 00 12 5D", "B0 00 02 4D", "B2 00 51 1C"),
        (258, "B0 01 12 5C", "B0 01 02 4C", "B2 00 71 3C"),
        (2048, "B0 7F 1F 2F", "B0 7F 0F 3F", "B2 7F 77 45"),
    ];
    for (number, on, off, sensor) in rows {
        assert_eq!(thrown(LOCONET, number), [hex(on), hex(off)]);
        assert_eq!(thrown(LBSERVER, number)[0], format!("SEND {on}\r\n").as_bytes());
        assert_active(LOCONET, None, number, &hex(sensor));
        assert_active(LBSERVER, None, number, format!("VERSION 1\nRECEIVE {sensor}\n").as_bytes());
    }
    assert_active(LOCONET, None, 4096, &hex("B2 7F 7F 4D"));
    assert_eq!(aspect(LOCONET, 1, 2), hex("ED 0B 7F 31 01 01 71 02 00 00 24"));
    assert_eq!(aspect(LOCONET, 258, 200), hex("ED 0B 7F 31 05 01 63 48 00 00 78"));
}

#[test]
fn locodrive_reads_our_loconet_the_same() {
    for number in 1..=2048 {
        for (frame, is_energised) in thrown(LOCONET, number).iter().zip([true, false]) {
            let Ok(Message::SwReq(it)) = Message::parse(frame) else { panic!("{frame:02X?}") };
            assert_eq!(
                (u32::from(it.address()) + 1, it.direction(), it.state()),
                (number, SwitchDirection::Curved, is_energised)
            );
        }
    }
    for frame in Bench::new(LOCONET, BOUND).sent {
        assert!(matches!(Message::parse(&frame), Ok(Message::SwReq(_) | Message::RqSlData(_))));
    }
}

#[test]
fn jmri_and_mqtt() {
    for number in NUMBERS.into_iter().chain([u32::MAX]) {
        let post = format!(
            r#"{{"type":"turnout","method":"post","data":{{"name":"IT{number}","state":4}},"id":1}}"#
        );
        assert_eq!(thrown(JMRI, number), [post.as_bytes()]);
        assert_active(
            JMRI,
            None,
            number,
            format!(r#"[{{"type":"sensor","data":{{"name":"IS{number}","state":2}}}}]"#).as_bytes(),
        );

        let topic = format!("track/turnout/{number}");
        let length = topic.len() as u8;
        assert_eq!(
            thrown(MQTT, number),
            [[&[0x33, length + 10, 0, length], topic.as_bytes(), b"\0\x01THROWN"].concat()]
        );
        assert_active(
            MQTT,
            None,
            number,
            &broker::message(&format!("track/sensor/{number}"), "ACTIVE", false),
        );
    }
}

#[test]
fn numbers_beyond_the_ends_are_refused() {
    let (points, detector) = (Purpose::Points, Purpose::Detector);
    for (way, purpose, last) in [
        (DCC_EX, points, 2044),
        (Z21, points, 2048),
        (Z21, detector, 160),
        (LOCONET, points, 2048),
        (LOCONET, detector, 4096),
        (Z21, Purpose::Aspects, 2044),
    ] {
        let fits = [0, 1, last, last + 1].map(|number| port(way, purpose, None, number).is_ok());
        assert_eq!(fits, [false, true, true, false]);
    }
}

#[test]
fn mqtt_topics_and_payloads_can_be_chosen() {
    let keys = "protocol = 'mqtt'\nprefix = 'club/'\nturnout = 'w/{id}/set'\nthrown = 'af'\nturnout-state = 'w/{id}'";
    let mut bench =
        Bench::cold(Way(keys, MQTT.1), "'points 33' = { id = 'oost', feedback = true }");
    bench.attach();
    bench.connect();
    bench.work("T lever 10 reverse");
    bench.wait(1.5);
    let Packet::Publish(last) =
        bench.sent.iter().map(|it| broker::packet(it)).rfind(|it| *it != Packet::PingReq).unwrap()
    else {
        panic!()
    };
    assert_eq!((last.topic.as_str(), &last.payload[..]), ("club/w/oost/set", &b"af"[..]));
    bench.receive(vec![
        vec![0x40, 2, 0, last.pkid as u8],
        broker::message("club/w/oost/set", "af", false),
    ]);
    bench.work("expect points 33 unknown");
    bench.receive(vec![broker::message("club/w/oost", "af", false)]);
    bench.work("expect points 33 left");
}

#[test]
fn a_jmri_name_stays_text_and_a_mast_takes_its_aspect_as_state() {
    let mut bench = Bench::cold(
        JMRI,
        r#"'signal D1' = { id = 'a"b', as = 'mast', aspects = { stop = 'Rood' } }"#,
    );
    bench.attach();
    let driver = &mut bench.engine.drivers[0];
    driver.handle_connected(Duration::ZERO);
    driver.handle_bytes(br#"{"type":"pong"}"#);
    bench.engine.settle(Duration::ZERO, |_, _| ());
    let post = bench.engine.drivers[0].poll_frames().pop().unwrap();
    assert_eq!(
        str::from_utf8(&post).unwrap(),
        r#"{"type":"signalMast","method":"post","data":{"name":"a\"b","state":"Rood"},"id":2}"#
    );
}
