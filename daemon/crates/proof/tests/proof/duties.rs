use std::time::Duration;

use seinhuis_interlocking::{Interlocking, MoveId};
use seinhuis_proof::{Duties, DutyKind, TrainCover, TrainPosition, group_duties};

use crate::{case, whole_model};

fn starter() -> (Duties, Interlocking) {
    let model = whole_model(
        r#"
        format = 1
        name = "Halt"
        [post.T.lever]
        1.works = "points 1"
        A = { works = "signal A", locks = "lever 1 either way" }
        [points]
        1 = { normal = "left", at = [8, 0] }
        [signal.A]
        [track]
        main.plan = ["line West at 0,0", "signal A > at 4,0", "points 1 toe"]
        1.plan = ["points 1 left", "buffer at 18,0"]
        2.plan = ["points 1 right", "at 10,2", "buffer at 18,2"]
        "#,
    );
    (Duties::new(&model), Interlocking::new(model, Duration::ZERO))
}

fn the_move(station: &Interlocking, name: &str) -> MoveId {
    MoveId::all(station.model()).find(|id| station.model().move_name(*id) == name).unwrap()
}

fn train(track: usize, head_metres: f32, is_under_way: bool) -> [TrainPosition; 1] {
    let cover = TrainCover { track, tail_metres: head_metres - 20.0, head_metres, forward: true };
    [TrainPosition::on_tracks(vec![cover], is_under_way)]
}

#[test]
fn a_duty_is_neglected_only_with_a_train_in_the_way() {
    let (duties, mut station) = starter();
    let neglected = |station: &Interlocking, trains: &[TrainPosition], name: &str| {
        let all = duties.neglected(station, trains, the_move(station, name));
        assert!(all.iter().all(|it| it.before.contains(&the_move(station, name))));
        all.iter().map(|it| it.text.english.to_string()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(neglected(&station, &[], "T lever A reverse"), "");
    assert_eq!(neglected(&station, &train(2, 200.0, false), "T lever A reverse"), "");
    assert!(
        neglected(&station, &train(1, 200.0, false), "T lever A reverse")
            .contains("to track 1 is empty")
    );
    assert!(
        neglected(&station, &train(0, 150.0, true), "T lever 1 reverse")
            .contains("Before moving points 1")
    );
    assert_eq!(neglected(&station, &train(0, 50.0, true), "T lever 1 reverse"), "");

    station.handle_move(the_move(&station, "T lever A reverse"), Duration::ZERO).unwrap();
    assert!(duties.overdue(&station, &train(0, 50.0, true)).is_empty());
    assert_eq!(duties.overdue(&station, &train(0, 150.0, true))[0].kind, DutyKind::PutBack);
}

#[test]
fn sections_everywhere_leave_only_the_lines() {
    let duties = Duties::new(&whole_model(&case("haven")));
    let kinds: Vec<DutyKind> = duties.list().iter().map(|it| it.kind).collect();
    assert_eq!(
        kinds,
        [DutyKind::LineClear, DutyKind::LineClear, DutyKind::Accept, DutyKind::Accept]
    );
}

#[test]
fn the_duties_of_each_station_fit_on_a_screen() {
    for station in seinhuis_stations::STATIONS {
        let model = whole_model(station.file);
        let duties = Duties::new(&model);
        assert!(duties.list().iter().all(|it| it.text.english != it.text.dutch));
        let groups = group_duties(&model, duties.list());
        let lines: usize = groups.iter().map(|it| it.text.english.len().div_ceil(95)).sum();
        assert!((3..40).contains(&lines), "{}: {lines}", station.name);
    }
}
