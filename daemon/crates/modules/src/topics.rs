//! Where the two ends of a line publish.

use seinhuis_interlocking::{Join, Model};

/// The MQTT topics of one line, as one end sees them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Topics {
    /// Where this end publishes.
    pub ours: String,
    /// Where the other end does.
    pub theirs: String,
}

impl Topics {
    /// Each topic names both ends, so only two stations that name each other ever meet.
    pub fn new(meeting: &str, station: &str, model: &Model, join: &Join) -> Self {
        let end = |station, neighbour| format!("{}/{}", level(station), level(neighbour));
        let (here, there) =
            (end(station, &model[join.element].name), end(&join.station, &join.neighbour));
        let root = format!("seinhuis/line/{}", level(meeting));
        Self { ours: format!("{root}/{here}/{there}"), theirs: format!("{root}/{there}/{here}") }
    }
}

/// A name as one level of a topic, whatever is in it.
fn level(name: &str) -> String {
    let written = |byte: u8| match byte {
        b'a'..=b'z' | b'0'..=b'9' | b'-' | b'_' | b'.' => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    name.trim().to_lowercase().bytes().map(written).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_stays_one_level() {
        assert_eq!(super::level(" Ltv "), "ltv");
        assert_eq!(super::level("a/+#$ %2f\0É"), "a%2F%2B%23%24%20%252f%00%C3%A9");
    }
}
