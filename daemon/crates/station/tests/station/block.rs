use crate::drill;

const DOUBLE_TRACK: &str = r#"
[post.T]
lever.exit = {}
window = { send = {}, release = {}, receive = {}, in = { freed-by = "button b held" } }
catch.c.freed-by = "section s entered"
button.b = {}
[section.s]
[neighbour.N]
block = "III"
send = "T window send"
exits = "T lever exit"
release = "T window release"
receive = "T window receive"
catch = "T catch c"
arrived = "T window in"
"#;

#[test]
fn block_iii_sends_one_train_for_each_release() {
    drill(
        DOUBLE_TRACK,
        "refuse T lever exit reverse; neighbour N grant; refuse T window send operate
         T lever exit reverse; refuse T window send operate; T lever exit restore
         refuse T lever exit reverse; refuse neighbour N acknowledge; T window send operate
         refuse neighbour N grant; neighbour N acknowledge; expect normal",
    );
}

#[test]
fn block_iii_reports_a_train_in_only_when_it_is_blocked_and_has_come() {
    drill(
        DOUBLE_TRACK,
        "section s occupy; section s vacate; expect T catch c blocked
         T window release operate; T button b press; refuse T window in operate
         neighbour N dispatch; refuse T window receive operate; refuse T window in operate
         section s occupy; section s vacate; T window in operate; expect normal",
    );
}

#[test]
fn the_directions_of_block_iii_stand_alone() {
    drill(
        DOUBLE_TRACK,
        "T window release operate; neighbour N grant; expect neighbour N expecting granted",
    );
}

#[test]
fn a_call_stands_until_the_line_is_given() {
    drill(
        DOUBLE_TRACK,
        "neighbour N ring; expect neighbour N asking; T window release operate
         neighbour N dispatch; neighbour N ring; expect neighbour N asking approaching",
    );
}
