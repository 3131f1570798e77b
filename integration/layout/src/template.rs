//! A new layout file that lists everything in a station.

use std::fmt::Write;

use seinhuis_proto::v1;

use crate::link::Protocol;

const INTRODUCTION: &str = "\
# Which hardware belongs to which part of the station. Take the # from the lines that you need,
# and put in your own numbers. What is not bound stays simulated.
#
#   seinhuis serve --layout FILE             runs it, and follows each save
#   seinhuis layout learn STATION points 1   writes a line for you, from a handheld or a wagon
#   seinhuis layout test STATION points 1    tries it out
#   seinhuis check FILE                      finds mistakes
format = 1
";

/// The kinds that belong together, under their heading.
const GROUPS: [(&str, &[&str]); 7] = [
    (
        "Points. Also: invert = true, travel = \"2s\", and contacts as left = 21, right = 22.",
        &["points", "derailer"],
    ),
    ("Signals. Also: invert = true, or aspects = { stop = 0, clear = 2 }.", &["signal"]),
    ("Sections. Also: number = [12, 13], hold = \"2s\".", &["section"]),
    (
        "Crossings and bridges. Also: travel = \"5s\", and contacts as open = 23, closed = 24.",
        &["crossing", "bridge"],
    ),
    (
        "A panel's switches and buttons. Also: free = 60 for a lamp, magnet = 61.",
        &["lever", "crank", "slide", "key", "button", "bolt", "neighbour"],
    ),
    (
        "A panel's windows: the button that operates one, and the output that shows white.",
        &["window", "catch"],
    ),
    ("A panel's lamps and bells.", &["lamp", "bell"]),
];

/// Writes a layout file with a line for everything in a station, each still a comment.
pub fn template(station: &v1::Station, protocol: &Protocol) -> String {
    let (name, address) = (protocol.name, protocol.sample_address);
    let mut text =
        format!("{INTRODUCTION}\n[link.main]\nprotocol = \"{name}\"\naddress = \"{address}\"\n");
    let is_bare = station.station.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it));
    let key = if is_bare { station.station.clone() } else { quoted(&station.station) };
    let _ = writeln!(text, "\n[station.{key}]");
    let mut numbers = Numbers::default();
    for (heading, kinds) in GROUPS {
        let elements = station.elements.iter().filter(|it| kinds.contains(&it.kind.as_str()));
        let lines: String = elements.filter_map(|it| line(it, &mut numbers)).collect();
        if !lines.is_empty() {
            let _ = write!(text, "\n# ---- {heading}\n{lines}");
        }
    }
    text
}

/// A JSON string is a TOML string too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

#[derive(Default)]
struct Numbers {
    inputs: u32,
    outputs: u32,
}

fn next(last: &mut u32) -> u32 {
    *last += 1;
    *last
}

fn line(element: &v1::Element, Numbers { inputs, outputs }: &mut Numbers) -> Option<String> {
    let has = |word: &str| element.moves.iter().any(|it| it == word);
    let keys = match element.kind.as_str() {
        "points" | "derailer" | "signal" | "crossing" | "bridge" | "lamp" | "bell" => {
            format!("number = {}", next(outputs))
        }
        "window" if has("operate") => {
            format!("number = {}, show = {{ white = {} }}", next(inputs), next(outputs))
        }
        "window" | "catch" => format!("show = {{ white = {} }}", next(outputs)),
        "neighbour" => format!("buttons = {{ {} = {} }}", element.moves.first()?, next(inputs)),
        "bolt" if !has("lock") => format!("show = {{ locked = {} }}", next(outputs)),
        _ if has("left") => format!("left = {}, right = {}", next(inputs), next(inputs)),
        _ => format!("number = {}", next(inputs)),
    };
    let label = element.label.replace(char::is_control, " ");
    let label = if label.is_empty() { label } else { format!("  # {label}") };
    Some(format!("# {} = {{ link = \"main\", {keys} }}{label}\n", quoted(&element.element)))
}
