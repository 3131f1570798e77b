//! MQTT values that outlive their sender.

use rumqttc::Packet;

use super::{
    broker::{message, packet},
    *,
};

#[test]
fn a_dead_daemon_leaves_no_clear_signal_on_a_broker() {
    let bench = Bench::cleared(MQTT, BOUND);
    let (mut retained, mut wills) = (Vec::new(), Vec::new());
    for frame in &bench.sent {
        match packet(frame) {
            Packet::Publish(it) if it.topic == "track/signalmast/5" => {
                retained.push((it.payload, it.retain))
            }
            Packet::Connect(it) => {
                wills.extend(it.last_will.map(|it| (it.topic, it.message, it.retain)))
            }
            _ => {}
        }
    }
    assert_eq!(
        retained,
        [("Stop; Lit; Unheld".into(), true), ("Clear; Lit; Unheld".into(), false)]
    );
    assert!(wills.contains(&("track/signalmast/5".to_owned(), "Stop; Lit; Unheld".into(), true)));

    let mut bench = bench;
    bench.engine.drivers[1].handle_lost("the will's connection".to_owned());
    bench.wait(0.1);
    assert!(bench.shows_stop() && bench.signal_box.alarms["signal D1"].contains("will's"));
}

#[test]
fn a_dead_detector_is_not_believed() {
    let hearing = |keys: &'static str, messages: &[(&str, &str, bool)], state: &str| {
        let mut bench = Bench::cold(Way(keys, MQTT.1), BOUND);
        bench.railway.sensors.clear();
        let mut bench = bench.started();
        bench.receive(messages.iter().map(|it| message(it.0, it.1, it.2)).collect());
        bench.wait(6.0);
        bench.work(&format!("expect section sog {state}"));
    };
    let [old, new] = [true, false].map(|is_retained| ("track/sensor/12", "INACTIVE", is_retained));
    let (living, dead, revived) =
        (("board", "online", true), ("board", "offline", false), ("board", "online", false));
    let alive = "protocol = 'mqtt'\nalive = 'board'";
    hearing(MQTT.0, &[old], "unknown");
    hearing(MQTT.0, &[new], "vacant");
    hearing(MQTT.0, &[new, ("track/sensor/12", "", false)], "unknown");
    hearing("protocol = 'mqtt'\ntrust-retained = true", &[old], "vacant");
    hearing("protocol = 'mqtt'\nexpire = '3s'", &[new], "unknown");
    hearing(alive, &[living, old], "vacant");
    hearing(alive, &[old, living], "vacant");
    hearing(alive, &[living, new, dead], "unknown");
    hearing(alive, &[dead, old, revived], "unknown");
    hearing(alive, &[dead, new, revived], "vacant");
}
