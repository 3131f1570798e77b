//! Trains and derailers.

use seinhuis_interlocking::Language;
use seinhuis_traffic::Order;

use crate::{Yard, from};

const SIDING: &str = r#"
format = 1
name = "Siding"
post.T.lever.1.works = "signal A"
signal.A = {}
derailer.St = {}
track.1.plan = ["line West at 0,0", "signal A > at 8,0", "derailer St at 12,0", "buffer at 20,0"]
"#;

fn at_the_signal() -> Yard {
    let mut yard = Yard::new(SIDING);
    yard.add(from("West"));
    yard.work("wait 1m");
    yard
}

#[test]
fn a_signalled_train_is_derailed_unless_the_derailer_is_off() {
    let mut yard = at_the_signal();
    yard.work("T lever 1 reverse; wait 1m");
    let incident = yard.traffic.incidents().next().unwrap();
    assert_eq!(incident.text.get(Language::English), "Train 1 is derailed by derailer St.");
    assert_eq!((yard.incidents(), &*yard.covers("1")), (vec!["derailment"], "1:200-300"));

    let mut yard = at_the_signal();
    yard.work("derailer St off; T lever 1 reverse; wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track 1 at the buffer.");
}

#[test]
fn a_shunting_driver_waits_for_it() {
    let mut yard = at_the_signal();
    yard.order("1", Order::Pass);
    yard.work("wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track 1 at derailer St.");
    yard.work("derailer St off; wait 1m");
    assert_eq!((yard.incidents(), &*yard.covers("1")), (vec![], "1:400-500"));
}

#[test]
fn putting_it_on_under_a_train_derails_that() {
    let mut yard = at_the_signal();
    yard.work("derailer St off; T lever 1 reverse; wait 8s; derailer St on");
    assert_eq!(yard.incidents(), ["derailment"]);
}

#[test]
fn a_train_stops_for_one_that_is_unknown() {
    let mut yard = at_the_signal();
    yard.work("derailer St off; T lever 1 reverse; wait 1s; derailer St lose; wait 1m");
    assert_eq!(yard.trains(), "Train 1 stands on track 1 at derailer St.");
}
