use seinhuis_input::{Document, Key};
use seinhuis_proof::add_mends;

use crate::{case, strictly, whole_model};

/// Does with a mend what a reader would: each key goes into the table above it.
fn mended(text: &str, mend: &[String]) -> String {
    let (mut document, mut table) = (Document::new("test.toml", text.into()), "");
    for line in mend {
        match line.split_once(" = ") {
            None => table = line.trim_matches(['[', ']']),
            Some((key, value)) => {
                let path: Vec<Key> =
                    table.split('.').chain(key.split('.')).map(Key::Name).collect();
                document.set(&path, value.parse::<seinhuis_input::Value>().unwrap()).unwrap();
            }
        }
    }
    String::from_utf8(document.bytes().to_vec()).unwrap()
}

/// Takes the first mend again and again. Gives how many it took.
#[track_caller]
fn mend_until_safe(mut text: String) -> usize {
    for count in 0..20 {
        let mut proof = strictly(&text);
        if proof.is_proved_safe() {
            return count;
        }
        proof.findings.truncate(1);
        add_mends(&whole_model(&text), &mut proof, &|| false);
        assert!(!proof.findings[0].mend.is_empty(), "{:#?}", proof.findings[0]);
        text = mended(&text, &proof.findings[0].mend);
    }
    panic!("{text}");
}

#[test]
fn following_the_mends_makes_a_station_safe() {
    let names = ["headon", "dwarfs", "open-crossing", "group-signal", "dead-route"];
    assert_eq!(names.map(|name| mend_until_safe(case(name))), [2, 1, 1, 1, 1]);
    assert!(mend_until_safe(case("meerbeek")) > 2);
}

#[test]
fn each_rule_that_is_lost_can_be_mended() {
    let haven = case("haven");
    for (at, _) in haven.lines().enumerate().filter(|(_, line)| line.ends_with(" # rule")) {
        let kept = haven.lines().enumerate().filter(|(each, _)| *each != at).map(|(_, line)| line);
        mend_until_safe(kept.collect::<Vec<_>>().join("\n"));
    }
}
