//! What format 2 assumes, and that format 1 does not.

use std::sync::Arc;

use seinhuis_input::Document;
use seinhuis_interlocking::{Kind, Model, Value};
use seinhuis_station::{behaves_the_same, input::Source, load, upgrade};

use crate::{HEIDE, JUNCTION, format_2, model, source};

fn sections(model: &Model) -> Vec<String> {
    let pairs = model.plan.points_sections.iter();
    pairs
        .map(|(points, section)| format!("{} in {}", model[*points].name, model[*section].name))
        .collect()
}

fn messages(tables: &str) -> Vec<String> {
    let all = load(&format_2(tables)).diagnostics.into_iter().map(|it| it.message);
    all.filter(|it| !it.starts_with("nothing works")).collect()
}

#[test]
fn a_plan_declares_what_it_names() {
    assert_eq!(messages(HEIDE), [""; 0]);
    let heide = load(&format_2(HEIDE)).model.unwrap();
    let count = |kind| heide.of_kind(kind).count();
    assert_eq!(
        [Kind::Points, Kind::Signal, Kind::Section, Kind::Neighbour].map(count),
        [2, 6, 6, 2]
    );
    assert_eq!(sections(&heide), ["2 in 2T", "1 in 1T"]);
    let normal = |name| heide.commands[heide.named(Kind::Points, name)[0]][0].0;
    assert_eq!(["1", "2"].map(normal), [Value::Left, Value::Right]);
    assert_eq!((heide.format, heide.plan.routes.len()), (2, 8));
    assert!(load(&source(HEIDE)).model.is_none());
}

#[test]
fn any_other_mention_is_checked() {
    assert_eq!(messages(&format!("{HEIDE}2.section = '3T'")), ["there is no section `3T`"]);
    assert_eq!(
        messages(&format!("{HEIDE}[post.T.lever.1]\nworks = 'signal E'")),
        ["there is no signal `E`"]
    );
    assert_eq!(messages(&HEIDE.replace("points 2 toe", "points 3 toe")).len(), 2);
    assert_eq!(messages(&HEIDE.replace("signal A >", "signal >")), ["there is no signal `>`"]);
}

#[test]
fn points_between_two_sections_lie_in_neither() {
    let plan = "[track]\na.plan = ['buffer', 'section a', 'points 1 toe']
        b.plan = ['points 1 left', 'section b', 'buffer']\nc.plan = ['points 1 right', 'buffer']\n";
    assert!(messages(plan)[0].starts_with("different sections touch points 1"));
    assert!(sections(&load(&format_2(plan)).model.unwrap()).is_empty());
    let chosen = format!("{plan}[points.1]\nsection = 'b'");
    assert_eq!(messages(&chosen), [""; 0]);
    assert_eq!(sections(&load(&format_2(&chosen)).model.unwrap()), ["1 in b"]);
}

#[test]
fn only_format_2_interlocks_a_crossing_by_itself() {
    let crossings = "[crossing]\na = {}\nb.interlocked = false";
    assert_eq!(load(&format_2(crossings)).model.unwrap().plan.interlocked.len(), 1);
    assert!(model(crossings).plan.interlocked.is_empty());
    assert!(sections(&model(JUNCTION)).is_empty());
}

#[test]
fn deriving_is_refused_plainly() {
    let found = load(&format_2(&format!("{HEIDE}[post.T]\nderive = 'nx'"))).diagnostics;
    assert_eq!(found.len(), 1);
    assert_eq!(found[0].message, "this release cannot derive a box from the plan yet");
}

#[track_caller]
fn upgraded(bytes: &[u8]) -> Document {
    let old = Document::new("old.toml", bytes.to_vec());
    let new = upgrade(&old).unwrap().unwrap();
    let [before, after]: [Arc<Model>; 2] = [&old, &new].map(|it| load(it.source()).model.unwrap());
    assert_eq!((before.format, after.format), (1, 2));
    assert!(behaves_the_same(&before, &after));
    assert!(upgrade(&new).unwrap().is_none());
    new
}

#[test]
fn an_upgrade_says_what_format_2_would_assume_otherwise() {
    let old = format!(
        "# é\n{}\n[Post.t.Crossing.x]  # ours\n[crossing]\ny = {{}}\n",
        source(JUNCTION).text
    );
    let new = old
        .replace("format = 1", "format = 2")
        .replace("line West", "line West without neighbour")
        .replace("[8, 0]\n", "[8, 0]\nsection = false\n")
        .replace("# ours\n", "# ours\ninterlocked = false\n")
        .replace("y = {}", "y = { interlocked = false }");
    let utf16 = |text: &str| -> Vec<u8> {
        format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect()
    };
    assert_eq!(upgraded(old.as_bytes()).source().text, new);
    assert_eq!(upgraded(&utf16(&old)).bytes(), utf16(&new));
    upgraded(
        old.replace("line West at", "BAAN \\u0057est  op")
            .replace("format = 1", "FORMAT = '1'")
            .as_bytes(),
    );

    let unchanged = load(&Source::new("", old.replace("format = 1", "format = 2"))).model.unwrap();
    assert!(!behaves_the_same(&load(&Source::new("", old)).model.unwrap(), &unchanged));
}

#[test]
fn the_built_in_stations_and_the_samples_upgrade_with_their_comments() {
    let sample = include_str!("../../../../tests/samples/format-1/sample.toml");
    let built_in =
        seinhuis_stations::STATIONS.iter().chain([&seinhuis_stations::STARTER]).map(|it| it.file);
    for text in built_in.chain([sample]).filter(|text| text.contains("\nformat = 1")) {
        let comments = |text: &str| -> Vec<String> {
            text.lines().filter_map(|line| Some(line.split_once('#')?.1.to_owned())).collect()
        };
        assert_eq!(comments(&upgraded(text.as_bytes()).source().text), comments(text));
    }
}
