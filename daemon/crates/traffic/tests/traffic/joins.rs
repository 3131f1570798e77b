use std::time::Duration;

use seinhuis_interlocking::{Actor, ElementId, Interlocking, Kind, MoveId, Value, Verb};
use seinhuis_traffic::join::{Fault, LineEnd, follow};

use crate::model;

/// The bare apparatus of a block, with the neighbour `N`.
fn end(block: &str, parts: &str) -> Interlocking {
    let text = format!(
        "format = 1\nname = 'End'
         [post.T]\nlever.exit = {{}}\nwindow = {{ send = {{}}, release = {{}}, receive = {{}} }}
         [neighbour.N]\nblock = '{block}'\njoins = {{ station = 'other', neighbour = 'N' }}\n{parts}"
    );
    Interlocking::new(model(&text), Duration::ZERO)
}

const SENDS: &str = "send = 'T window send'\nexits = 'T lever exit'\n";
const RECEIVES: &str = "release = 'T window release'\nreceive = 'T window receive'\n";

fn whole_end(block: &str) -> Interlocking {
    end(block, &format!("{SENDS}{RECEIVES}"))
}

fn neighbour(station: &Interlocking) -> ElementId {
    station.model().named(Kind::Neighbour, "N")[0]
}

fn seen(station: &Interlocking) -> LineEnd {
    LineEnd::of(station, neighbour(station))
}

fn signalman(station: &Interlocking, kind: Kind, name: &str, verb: Verb) -> MoveId {
    station.model().move_of(station.model().named(kind, name)[0], verb).unwrap()
}

/// One move of one end, if it has one to make.
fn follow_once(ends: &mut [Interlocking; 2], side: usize) -> Option<Verb> {
    let id = follow(&ends[side], neighbour(&ends[side]), Some(seen(&ends[1 - side])))?;
    ends[side].handle_move(id, Duration::ZERO).unwrap();
    Some(ends[side].model()[id].verb)
}

fn settle(ends: &mut [Interlocking; 2]) {
    while follow_once(ends, 0).or_else(|| follow_once(ends, 1)).is_some() {}
}

/// Works both ends at random. The ends follow each other at once, or else late and in any order.
fn walk(block: &str, at_once: bool) {
    let mut random = fastrand::Rng::with_seed(1954);
    let mut ends = [whole_end(block), whole_end(block)];
    settle(&mut ends);
    // For the trains that each end sends: given the line, blocked, and reported in.
    let mut counts = [[0; 3]; 2];
    for _ in 0..5000 {
        let side = random.usize(..2);
        let model = ends[side].model().clone();
        let moves = MoveId::all(&model).filter(|id| model[*id].actor == Actor::Signalman);
        let id =
            random.choice(moves.filter(|id| ends[side].is_free(*id)).collect::<Vec<_>>()).unwrap();
        ends[side].handle_move(id, Duration::ZERO).unwrap();
        match model[model[id].element].name.as_str() {
            "release" => counts[1 - side][0] += 1,
            "send" => counts[side][1] += 1,
            "receive" => counts[1 - side][2] += 1,
            _ => {}
        }
        if at_once {
            settle(&mut ends);
        } else {
            follow_once(&mut ends, random.usize(..2));
        }
        assert_eq!(seen(&ends[0]).check(seen(&ends[1])), Ok(()));
        for [given, blocked, reported] in counts {
            assert!(given >= blocked && blocked >= reported && given - reported <= 1, "{counts:?}");
        }
        let in_use = counts.iter().filter(|[given, _, reported]| given > reported).count();
        assert!(block != "A" || in_use <= 1, "{counts:?}");
    }
    assert!(counts.iter().all(|it| it[2] > 20), "{counts:?}");
}

#[test]
fn a_single_line_holds_one_train_whatever_both_ends_do() {
    walk("A", true);
}

#[test]
fn a_double_line_holds_one_train_each_way_however_late_the_news() {
    walk("III", true);
    walk("III", false);
}

#[test]
fn ends_that_both_gave_a_single_line_clear_no_exit() {
    let mut ends = [whole_end("A"), whole_end("A")];
    settle(&mut ends);
    for end in &mut ends {
        end.handle_move(signalman(end, Kind::Window, "release", Verb::Operate), Duration::ZERO)
            .unwrap();
    }
    settle(&mut ends);
    assert_eq!(seen(&ends[0]).check(seen(&ends[1])), Err(Fault::OutOfStep));
    assert!(ends.iter().all(|it| !it.is_free(signalman(it, Kind::Lever, "exit", Verb::Reverse))));
}

#[test]
fn an_end_that_has_forgotten_a_train_does_not_report_it_in() {
    let mut ends = [whole_end("III"), whole_end("III")];
    for (side, kind, name, verb) in [
        (1, Kind::Window, "release", Verb::Operate),
        (0, Kind::Lever, "exit", Verb::Reverse),
        (0, Kind::Lever, "exit", Verb::Restore),
        (0, Kind::Window, "send", Verb::Operate),
    ] {
        ends[side].handle_move(signalman(&ends[side], kind, name, verb), Duration::ZERO).unwrap();
        settle(&mut ends);
    }
    ends[1] = whole_end("III");
    settle(&mut ends);
    assert!(ends[0].is(neighbour(&ends[0]), Value::Departed));
    assert!(!ends[1].is_free(signalman(&ends[1], Kind::Window, "release", Verb::Operate)));
}

#[test]
fn ends_must_have_one_system_and_matching_directions() {
    let check = |a: Interlocking, b: Interlocking| seen(&a).check(seen(&b));
    assert_eq!(check(whole_end("A"), whole_end("III")), Err(Fault::OtherSystem));
    assert_eq!(check(end("III", SENDS), whole_end("III")), Err(Fault::OtherDirections));
    assert_eq!(check(end("III", SENDS), end("III", RECEIVES)), Ok(()));
}
