//! Peers that talk nonsense, or in pieces.

use super::*;

#[test]
fn frames_can_be_split_anywhere() {
    for way in [DCC_EX, LBSERVER, LOCONET, MQTT] {
        let mut bench = Bench::cold(way, BOUND);
        bench.is_trickling = true;
        let mut bench = bench.started();
        bench.work(SET_ROUTE);
        bench.wait(3.0);
        assert!(!bench.shows_stop());
    }
}

#[test]
fn garbage_never_wedges_a_link() {
    let mut random = fastrand::Rng::with_seed(1954);
    for way in ALL {
        let mut bench = Bench::new(way, BOUND);
        let peer = &bench.peers[0];
        let mut real =
            [peer.sensor(SECTION, &bench.railway), peer.power(true), peer.thrown(POINTS, false)]
                .concat();
        real.extend(bench.sent.iter().take(12).cloned());
        for round in 0..600 {
            let mut frame = real[random.usize(..real.len())].clone();
            match round % 4 {
                0 => frame = (0..random.usize(1..700)).map(|_| random.u8(..)).collect(),
                1 => frame.truncate(random.usize(1..=frame.len())),
                _ => {
                    let place = random.usize(..frame.len());
                    frame[place] = random.u8(..);
                }
            }
            bench.receive(vec![frame]);
            bench.connect();
        }
        for _ in 0..12 {
            bench.wait(1.0);
            bench.connect();
        }
        bench.power(true);
        bench.sensor(SECTION, true);
        bench.work("T lever 10 reverse");
        bench.wait(3.0);
        bench.work("expect points 33 left; expect section sog occupied");
    }
}
