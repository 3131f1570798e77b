//! Stations that are alike share tables, which must never change what either does.

use std::{ptr, sync::Barrier, thread};

use crate::{JUNCTION, SET_ROUTE, drill, model};

#[test]
fn a_copy_shares_the_tables_that_it_has_not_changed() {
    let original = model(JUNCTION);
    let labelled = model(&JUNCTION.replace("[signal.A]", "[signal.A]\nlabel = 'Home'"));
    assert!(ptr::eq(&*original.moves, &*labelled.moves));
    assert!(ptr::eq(&*original.plan, &*labelled.plan));
    assert!(!ptr::eq(&*original.elements, &*labelled.elements));
}

#[test]
fn copies_that_load_at_the_same_time_share_too() {
    for round in 0..50 {
        let start = Barrier::new(2);
        let load = |copy: u8| {
            let text = format!("{JUNCTION}[post.T.key.round{round}]\n# copy {copy}");
            start.wait();
            model(&text)
        };
        let (first, second) = thread::scope(|scope| {
            let first = scope.spawn(|| load(1));
            let second = load(2);
            (first.join().unwrap(), second)
        });
        assert!(ptr::eq(&*first.moves, &*second.moves), "round {round}");
    }
}

#[test]
fn a_copy_with_one_lock_less_does_not_get_the_locking_of_the_original() {
    let loose = JUNCTION.replace("lever 1, 2 reversed", "lever 1 reversed");
    let _both = [model(JUNCTION), model(&loose)];
    drill(JUNCTION, &format!("{SET_ROUTE}; expect T lever 2 reversed; refuse T lever 2 restore"));
    drill(&loose, &format!("{SET_ROUTE}; expect T lever 2 normal"));
}
