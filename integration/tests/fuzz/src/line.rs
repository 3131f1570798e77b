//! One end of a line between two daemons, with anything at all at the other end.

use std::{
    hint::black_box,
    sync::{Arc, LazyLock},
    time::Duration,
};

use seinhuis_interlocking::{Interlocking, Model};
use seinhuis_modules::{End, Memory, Topics};
use seinhuis_station::{input::Source, load};

/// Makes the session that the seed answers.
const RANDOM: u64 = 0xe1;
/// More than it takes to follow any one message.
const MAX_MOVES: usize = 32;

static JOINED: LazyLock<Arc<Model>> = LazyLock::new(|| {
    let text = "format = 1
        name = 'Halt'
        [neighbour.N]
        block = 'A'
        send = 'T window send'
        exits = 'T lever exit'
        release = 'T window release'
        receive = 'T window receive'
        joins = { station = 'west', neighbour = 'N' }
        [post.T]
        lever.exit = {}
        window = { send = {}, release = {}, receive = {} }";
    load(&Source::new("east.toml", text)).model.expect("it is a good station")
});

/// Each line of the bytes is a message, and they come a second apart.
pub(crate) fn messages(bytes: &[u8]) {
    black_box(hear(bytes));
}

fn hear(bytes: &[u8]) -> Interlocking {
    let join = &JOINED.joins[0];
    let mut station = Interlocking::new(Arc::clone(&JOINED), Duration::ZERO);
    let mut end = End::new(&Topics::new("club", "east", &JOINED, join), Memory::Blank, RANDOM);
    for (second, message) in bytes.split(|byte| *byte == b'\n').enumerate() {
        let now = Duration::from_secs(second as u64);
        match message.strip_prefix(b"own ") {
            Some(message) => end.handle_own_topic(message, now),
            None => end.handle_message(message, now),
        }
        let mut moves = 0;
        while let Some(id) = end.poll_move(&station, join.element, now) {
            moves += 1;
            assert!(station.handle_move(id, now).is_ok() && moves <= MAX_MOVES);
        }
        black_box(end.poll_message(&station, join.element, now));
    }
    station
}

#[test]
fn the_seed_gets_as_far_as_a_release() {
    use seinhuis_interlocking::{Facet, Value};
    let station = hear(include_bytes!("../corpus/line/release").trim_ascii_end());
    assert_eq!(station.facet(JOINED.joins[0].element, Facet::Outbound), Some(Value::Granted));
}
