//! Ways past derailers, bells and closed posts.

use crate::{railway::Railway, support::Cabin};

const SIDING: &str = r#"
format = 1
name = "Siding"
signal.A = {}
derailer.St = {}
track.1.plan = ["line West at 0,0", "signal A > at 8,0", "derailer St", "buffer at 20,0"]

[post.T]
bell.I.calls = "I"
lever.1 = { works = "signal A", needs = "bell I announced" }
lever.2.works = "derailer St"

[post.I]
bell.T.calls = "T"
closed = "key door out"
key.door = {}
"#;

#[test]
fn a_way_takes_the_derailer_off_and_gets_the_announcement_that_is_needed() {
    let mut way = Cabin::from_text(SIDING).work("I key door take").way("signal A clear");
    assert_eq!(way.pop().as_deref(), Some("T lever 1 reverse"));
    way.sort();
    assert_eq!(way, ["I bell T announce", "I key door return", "T lever 2 reverse"]);
}

#[test]
fn automatic_posts_do_the_same() {
    let mut railway = Railway::new(Cabin::from_text(SIDING), 1);
    railway.hand_over(0, "");
    railway.request("A", None).work("expect signal A clear; expect derailer St off");
}

#[test]
fn an_automatic_post_answers_its_bell() {
    let mut railway = Railway::new(Cabin::from_text(SIDING), 1);
    railway.hand_over(0, "I");
    railway.work("T bell I call; expect I bell T silent; I bell T call; expect T bell I ringing");
}
