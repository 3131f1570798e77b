use std::fs;

use seinhuis_openrails::{Around, Database, Fault};

use crate::{DATABASE, SAVINGS};

const LIST: &str = r#"signal 0     type Voorsein; 100 m along track 2, towards points 3; tile -5700 14900, x 0.0 z 300.0
signal 2     type hoofdsein; 800 m along track 2, towards points 3; tile -5700 14900, x 0.0 z 1000.0
signal 3     type Hoofdsein; 80 m along track 4, towards points 3; tile -5700 14901, x 0.0 z -768.0
points 3     toe 2, left 4, right 6; world object 3; tile -5700 14901, x 0.0 z -848.0
track  2     1000 m from the end to points 3; heads 0, 2
track  4     300 m from points 3 to the end; heads 3; "Eén <oost> & (kop"
track  6     300 m from the end to points 3"#;

fn read(bytes: impl AsRef<[u8]>) -> Result<Database, Fault> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a.tdb"), bytes).unwrap();
    Database::read(&folder.path().join("a.tdb"))
}

fn fingerprint(text: &str) -> String {
    read(text).unwrap().list_json()["fingerprint"].as_str().unwrap().to_owned()
}

#[test]
fn every_way_of_saving_lists_the_same() {
    for save in SAVINGS {
        let list = read(save(DATABASE)).unwrap().list();
        assert_eq!(list, format!("fingerprint da573911\n{LIST}"));
    }
}

#[test]
fn letter_case_spacing_and_comments_do_not_matter() {
    let others = [
        DATABASE.to_uppercase(),
        DATABASE.replace(" ( ", "(").replace(" )", ")"),
        DATABASE.replace("\t\tSignalItem", "_note ( SignalItem ( ) ) SignalItem"),
        DATABASE.replace("TrPin ( 4 1 )", "# TrPin ( 9 9 ) TrPin ( comment ( x ) 4 1 )"),
    ];
    for text in others {
        assert_eq!(fingerprint(&text), fingerprint(DATABASE));
    }
}

#[test]
fn the_fingerprint_follows_what_the_numbers_mean() {
    let after = |old, new| {
        assert!(DATABASE.contains(old));
        fingerprint(&DATABASE.replace(old, new))
    };
    let first = fingerprint(DATABASE);
    assert_eq!(after("Voorsein", "Seinhuis_Voorsein"), first);
    assert_eq!(after("( 800 0", "( 790 0"), first);
    assert_ne!(after("TrItemRef ( 3 )", "TrItemRef ( 2 )"), first);
    assert_ne!(after("00000000 1 3.14", "00000000 0 3.14"), first);
    assert_ne!(after("TrPin ( 6 0 )", "TrPin ( 4 1 )"), first);
    assert_ne!(after("UiD ( -5700 14901 3", "UiD ( -5700 14901 8"), first);
}

#[test]
fn mirrored_points_swap_their_sides() {
    let mirrored = DATABASE.replace(" 4.996", " -4.996").replace(" 2.498", " -2.498");
    let list = read(mirrored.replace("3.241593", "3.041593")).unwrap().list();
    assert!(list.contains("toe 2, left 6, right 4"), "{list}");
}

#[test]
fn faults_name_their_place_and_cause() {
    let cases = [
        (DATABASE.replace("1 -548 0 0 0", "1 far 0 0 0"), 52, "kind of number"),
        (DATABASE.replace("( 800 0", "( NaN 0"), 91, "too large"),
        (DATABASE.replace("Sections ( 2 1", "Sections ( 4000000000 1"), 17, "is missing"),
        (DATABASE.replace("Serial ( 1 )", "include ( more.tdb )"), 5, "`include`"),
        (DATABASE.lines().take(20).collect::<Vec<_>>().join("\n"), 20, "the file ends"),
        ("SIMISA@F\u{1}\u{2}@@@@x".to_owned(), 1, "is compressed"),
        (String::new(), 1, "is no track database"),
    ];
    for (text, line, cause) in cases {
        let fault = read(text).unwrap_err();
        assert!(fault.line == line && fault.message.contains(cause), "{fault}");
    }
}

#[test]
fn damaged_files_never_panic() {
    let words: Vec<&str> = DATABASE.split_whitespace().collect();
    let odd = ["(", ")", "\"", "\"\\", "#", "-1", "0", "2147483647", "1e8", "é", ""];
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(5), 0);
    for _ in 0..500 {
        let mut damaged = words.clone();
        for _ in 0..random.usize(1..4) {
            damaged[random.usize(..words.len())] = odd[random.usize(..odd.len())];
        }
        if let Ok(database) = read(damaged.join(" ")) {
            assert!(database.list().starts_with("fingerprint "));
            roxmltree::Document::parse(&database.draw(Around::Everything).unwrap()).unwrap();
            accepted += 1;
        }
    }
    assert!((50..450).contains(&accepted), "{accepted}");
}

/// Each label with its place.
fn labels(around: Around) -> Vec<(String, f64)> {
    let picture = read(DATABASE).unwrap().draw(around).unwrap();
    let document = roxmltree::Document::parse(&picture).unwrap();
    let texts = document.descendants().filter(|it| it.has_tag_name("text")).skip(1);
    texts
        .map(|it| (it.text().unwrap().into(), it.attribute("x").unwrap().parse().unwrap()))
        .collect()
}

#[test]
fn the_drawing_names_everything_in_its_order_along_the_line() {
    let mut labels = labels(Around::Everything);
    assert_eq!(labels.len(), 7);
    assert!(labels.iter().any(|(text, _)| text == "track 4 Eén <oost> & (kop"));
    labels.retain(|(text, _)| !text.starts_with("track"));
    labels.sort_by(|one, other| one.1.total_cmp(&other.1));
    let order: Vec<_> = labels.into_iter().map(|(text, _)| text).collect();
    assert_eq!(
        order,
        ["signal 0 Voorsein", "signal 2 hoofdsein", "points 3", "signal 3 Hoofdsein"]
    );
}

#[test]
fn a_part_can_be_drawn() {
    let near = labels(Around::Points(3, 100.0));
    let signals: Vec<_> = near.iter().filter(|(text, _)| text.starts_with("signal")).collect();
    assert!(matches!(signals[..], [(text, _)] if text == "signal 3 Hoofdsein"), "{near:?}");
    assert!(read(DATABASE).unwrap().draw(Around::Signal(1, 100.0)).is_none());
}
