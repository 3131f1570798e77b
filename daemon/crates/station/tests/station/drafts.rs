//! A half-finished file still gives a plan, and each piece of it knows its place in the text.

use std::sync::Arc;

use seinhuis_interlocking::{Kind, plan::Feature};
use seinhuis_station::{Draft, compile, compile_or_reuse, input::Source};

use crate::{HEIDE, JUNCTION, format_2, source};

/// The number of tracks, and of their open ends.
#[track_caller]
fn drawn(source: &Source) -> (usize, usize) {
    let draft = Draft::new(source);
    assert!(draft.has_errors() && compile(source).model.is_none());
    let plan = &draft.model.as_ref().unwrap().plan;
    let is_open = |feature: &Feature| matches!(feature, Feature::Line(name, _) if name == "?");
    (plan.tracks.len(), plan.marks().filter(|(.., mark)| is_open(&mark.feature)).count())
}

#[test]
fn each_piece_knows_its_place() {
    let source = source(JUNCTION);
    let Draft { model, places, .. } = Draft::new(&source);
    let model = model.unwrap();
    let at = |span: &std::ops::Range<usize>| &source.text[span.clone()];
    assert_eq!(at(&places.posts[0]), "T");
    assert!(places.elements.iter().map(at).eq(model.elements.iter().map(|it| &it.name)));
    assert!(places.tracks.iter().map(at).eq(["in", "1", "2"]));
    assert_eq!(at(&places.marks[0][1]), "\"signal A >\"");
    assert_eq!(places.rules.len(), model.rules.len());
    assert_eq!(at(&places.rules[1]), "\"crank 3 reversed\"");

    let source = format_2(HEIDE);
    let Draft { model, places, .. } = Draft::new(&source);
    let signal = model.unwrap().named(Kind::Signal, "c2")[0];
    assert_eq!(places.elements[signal.index()].start, source.text.find("C2").unwrap());
}

#[test]
fn faults_cost_only_what_they_are_in() {
    let junction = |from, to| drawn(&source(&JUNCTION.replace(from, to)));
    assert_eq!(junction("[signal.A]", ""), (3, 0));
    assert_eq!(junction("[points.1]", "[points.1"), (3, 0));
    assert_eq!(junction("\"points 1\" }", "[\"points 1\" }"), (3, 0));
    assert_eq!(junction(", \"buffer at 18,0\"", ""), (3, 1));
    assert_eq!(junction("buffer at 18,0", "bufer"), (3, 1));
    assert_eq!(junction("\"points 1 toe\"]", "\"points 1 toe\","), (2, 0));
    assert_eq!(junction("\"signal A >\"", "\n\"signal A >,\n"), (2, 0));
}

#[test]
fn a_fault_is_found_on_the_plan() {
    let draft = Draft::new(&source(&JUNCTION.replace("[signal.A]", "")));
    assert_eq!(draft.faulty_marks(), [(0, 1)]);
}

#[test]
fn every_stage_of_typing_and_every_slip_can_be_drawn() {
    let mut random = fastrand::Rng::with_seed(1);
    let whole = format_2(HEIDE).text;
    let pieces = [
        "",
        "\"",
        "]",
        ",",
        "toe",
        "left",
        "\"buffer\",",
        "\"diamond x\",",
        "\"at 3,3\",",
        "points 1",
        "\n",
    ];
    for length in (0..whole.len()).step_by(3) {
        let mut slipped = whole.clone();
        for _ in 0..3 {
            let words: Vec<_> = slipped.match_indices(' ').map(|(at, _)| at + 1).collect();
            let at = random.choice(words).unwrap();
            slipped.replace_range(
                at..(at + random.usize(..2) * 4).min(slipped.len()),
                random.choice(pieces).unwrap(),
            );
        }
        for text in [&whole[..length], &slipped] {
            let model = Draft::new(&Source::new("", text)).model.unwrap();
            assert!(
                model.plan.marks().all(|(.., mark)| mark.at.iter().all(|it| it.is_finite())),
                "{text}"
            );
        }
        let tracks =
            Draft::new(&Source::new("", &whole[..length])).model.unwrap().plan.tracks.len();
        assert!(tracks >= whole[..length].matches("\"]").count(), "{}", &whole[..length]);
    }
}

#[test]
fn a_model_is_reused_only_when_asked_and_never_hides_a_warning() {
    let clean = source(JUNCTION);
    let first = compile(&clean).model.unwrap();
    assert!(!Arc::ptr_eq(&first, &compile(&clean).model.unwrap()));
    assert!(Arc::ptr_eq(&first, &compile_or_reuse(&clean, Some(&first)).model.unwrap()));

    let warned = source("[signal.A]");
    let other = compile_or_reuse(&warned, Some(&first)).model.unwrap();
    assert_eq!(other.elements.len(), 1);
    assert_eq!(compile_or_reuse(&warned, Some(&other)).diagnostics.len(), 1);
}
