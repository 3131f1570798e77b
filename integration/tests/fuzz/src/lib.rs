//! Feeds arbitrary bytes to every parser, and uses whatever it accepts. None may panic or hang.

mod line;

use std::{
    fs,
    hint::black_box,
    sync::{Arc, LazyLock},
    time::Duration,
};

use seinhuis_interlocking::{ElementId, Interlocking, Language, Model, MoveId};
use seinhuis_layout::{
    Layout, PROTOCOLS,
    link::{Protocol, Wire},
};
use seinhuis_openrails::{Around, Database};
use seinhuis_proto::v1;
use seinhuis_station::{
    drill::{self, Runner},
    input::{Diagnostics, Source},
    load,
};

/// Takes any bytes.
pub type Target = fn(&[u8]);

/// Each has a folder of that name in `corpus/`.
pub const TARGETS: [(&str, Target); 6] = [
    ("station", station),
    ("drill", drills),
    ("layout", layout),
    ("database", database),
    ("wire", wire),
    ("line", line::messages),
];

/// The station that drills and layouts are tried against: it has every kind of apparatus.
static SUBJECT: LazyLock<Arc<Model>> = LazyLock::new(|| {
    let text = include_str!("../corpus/station/everything.toml");
    load(&Source::new("everything.toml", text)).model.expect("the seed is a good station")
});

fn station(bytes: &[u8]) {
    let Some(model) = load(&Source::new("fuzz.toml", bytes)).model else { return };
    let mut running = Interlocking::new(Arc::clone(&model), Duration::ZERO);
    for (step, id) in MoveId::all(&model).step_by(3).take(40).enumerate() {
        let now = Duration::from_secs(step as u64);
        while running.handle_timeout(now).is_some() {}
        match running.handle_move(id, now) {
            Ok(()) => _ = black_box(running.notices(now, Language::Dutch)),
            Err(_) => {
                assert!(!running.why_held(id, now, Language::English).is_empty());
                let _ = black_box(running.plan_preparation(id));
            }
        }
    }
    let _ =
        black_box(running.carried_to(Arc::clone(&SUBJECT), Duration::MAX / 2, Language::English));
}

fn drills(bytes: &[u8]) {
    let source = Source::new("fuzz.drill", bytes);
    let mut faults = Diagnostics::default();
    for each in drill::split(&source, &mut faults) {
        let failed = Runner::new(Arc::clone(&SUBJECT), Language::Dutch).run(&each).err();
        failed.into_iter().flatten().for_each(|fault| faults.push(fault));
    }
    black_box(faults.locate(&source));
}

fn load_layout(bytes: &[u8]) -> seinhuis_layout::Loaded {
    static DESCRIBED: LazyLock<v1::Station> = LazyLock::new(|| v1::Station {
        elements: ElementId::all(&SUBJECT).map(describe).collect(),
        ..Default::default()
    });
    let protocols: Vec<&Protocol> =
        PROTOCOLS.iter().copied().chain([&seinhuis_openrails::PROTOCOL]).collect();
    // Paths in a layout file start at its own folder.
    let name = concat!(env!("CARGO_MANIFEST_DIR"), "/corpus/layout/fuzz.toml");
    seinhuis_layout::load(&Source::new(name, bytes), &protocols, |_| Ok(DESCRIBED.clone()))
}

fn describe(id: ElementId) -> v1::Element {
    let (model, element) = (&*SUBJECT, &SUBJECT[id]);
    let states: Vec<String> = model.states[id].iter().map(|it| it.value.to_string()).collect();
    v1::Element {
        element: model.element_name(id),
        post: element.post.map(|post| model[post].name.clone()).unwrap_or_default(),
        kind: element.kind.to_string(),
        name: element.name.clone(),
        moves: model.moves_of[id].iter().map(|it| model[*it].verb.to_string()).collect(),
        normal: states[..1].to_vec(),
        states,
        ..Default::default()
    }
}

fn layout(bytes: &[u8]) {
    black_box(load_layout(bytes).diagnostics);
}

fn database(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().expect("a scratch file");
    fs::write(&file, bytes).expect("room for it");
    if let Ok(database) = Database::read(file.path()) {
        black_box((database.list(), database.list_json(), database.draw(Around::Everything)));
    }
}

/// Every codec gets the bytes, in pieces that end at each `|`.
fn wire(bytes: &[u8]) {
    thread_local! {
        static LINKS: Layout = {
            let loaded = load_layout(include_bytes!("../corpus/layout/every-link.toml"));
            loaded.layout.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics))
        };
    }
    for mut codec in LINKS.with(Layout::codecs) {
        let mut wire = Wire::default();
        codec.greet(&mut wire);
        for piece in bytes.split(|byte| *byte == b'|') {
            codec.receive(piece, &mut wire);
            codec.probe(&mut wire);
        }
    }
}
