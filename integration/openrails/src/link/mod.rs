//! `protocol = "openrails"`: holds a layout file against the track database.

mod conversation;

use std::{net::SocketAddr, path::Path, sync::Arc};

use conversation::Conversation;
use seinhuis_layout::link::{
    Codec, Id, Key, Link, Port, PortRequest, PortSpec, Ports, Protocol, Purpose, Settings,
    Transport,
};

use crate::{Database, Route, database::Kind, install::DEFAULT_PORT};

/// The link to the script in a running Open Rails.
pub static PROTOCOL: Protocol = Protocol {
    name: "openrails",
    keys: &[
        Key::text("database", "The route's .tdb file."),
        Key::text("fingerprint", "That of the track database which these numbers come from."),
    ],
    sample_address: "127.0.0.1:7347",
    open,
};

const SIGNAL: &str = "signal";
const POINTS: &str = "points";
/// The occupation of a track, or of points.
const TRACK: &str = "track";
const BEFORE: &str = "before";
const BEYOND: &str = "beyond";

const ASPECTS: [&str; 8] = [
    "STOP",
    "STOP_AND_PROCEED",
    "RESTRICTING",
    "APPROACH_1",
    "APPROACH_2",
    "APPROACH_3",
    "CLEAR_1",
    "CLEAR_2",
];
/// For stop, caution, clear and on-sight.
const USUAL_ASPECTS: [&str; 4] = ["STOP", "APPROACH_1", "CLEAR_2", "RESTRICTING"];

struct OpenRails {
    address: SocketAddr,
    database: Database,
    /// `None` if the database has no sigcfg.dat beside it.
    scripted_types: Option<Vec<String>>,
}

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let Some(path) = settings.path("database") else {
        settings.error("database", "an openrails link needs `database`: the route's .tdb file");
        return None;
    };
    let database = Database::read(&path).map_err(|fault| match fault.line {
        1 => settings.error("database", fault.message),
        line => settings.error("database", format!("{}:{line}: {}", fault.file, fault.message)),
    });
    let database = database.ok()?;
    check_fingerprint(settings, &database.fingerprint());
    let folder = path.parent().filter(|it| *it != Path::new("")).unwrap_or(Path::new("."));
    let route = Route::open(folder).ok();
    let address = address(settings, route.as_ref().and_then(Route::port))?;
    let scripted_types = route.and_then(|it| it.scripted_types().ok());
    Some(Arc::new(OpenRails { address, database, scripted_types }))
}

fn check_fingerprint(settings: &mut Settings<'_>, actual: &str) {
    let fault = match settings.text("fingerprint") {
        Some(written) if written.trim().eq_ignore_ascii_case(actual) => return,
        Some(_) => {
            "this file was made for another track database, so its numbers may be wrong; \
                    check them with `seinhuis openrails list`, and then write"
        }
        None => "to notice later changes to the track database, this link needs",
    };
    settings.error("fingerprint", format!("{fault} `fingerprint = \"{actual}\"`"));
}

fn address(settings: &mut Settings<'_>, script_port: Option<u16>) -> Option<SocketAddr> {
    let script_port = script_port.filter(|port| *port != 0);
    let usual = SocketAddr::from(([127, 0, 0, 1], script_port.unwrap_or(DEFAULT_PORT)));
    if settings.text("address").is_none() {
        return Some(usual);
    }
    let written =
        settings.address(usual.port())?.to_lowercase().replace("localhost:", "127.0.0.1:");
    let address = written.parse::<SocketAddr>().ok().filter(|it| it.ip() == usual.ip());
    match address {
        None => settings.error(
            "address",
            "the script listens on 127.0.0.1 only; run `seinhuis bridge` where Open Rails runs",
        ),
        Some(address) if script_port.is_some() && address != usual => {
            settings.warn("address", format!("the route's script listens on {usual}"));
        }
        Some(_) => {}
    }
    address
}

impl Link for OpenRails {
    fn transport(&self) -> Transport {
        Transport::Tcp(self.address.to_string())
    }

    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String> {
        if request.sort.is_some() {
            return Err("an openrails link has no use for `as`".to_owned());
        }
        let text = request.id.to_string().to_lowercase();
        let words: Vec<&str> = text.split_whitespace().collect();
        match request.purpose {
            Purpose::Points => self.fit_points(words.strip_prefix(&[POINTS]).unwrap_or(&words)),
            Purpose::Detector => self.fit_detector(&words),
            Purpose::Signal | Purpose::Aspects | Purpose::SignalPart => {
                self.fit_signal(words.strip_prefix(&[SIGNAL]).unwrap_or(&words), request.purpose)
            }
            _ => Err("an openrails link has only signals, points and sections".to_owned()),
        }
    }

    fn aspect(&self, _: &Port, aspect: &Id) -> Result<Id, String> {
        let text = aspect.to_string();
        let (name, draw_state) = text.split_once(' ').unwrap_or((&text, ""));
        let name = name.to_uppercase().replace('-', "_");
        if !ASPECTS.contains(&name.as_str()) {
            let all = ASPECTS.join(", ");
            return Err(format!("an aspect is one of {all}; the name of a draw state may follow"));
        }
        if draw_state.len() > 200 || draw_state.contains(char::is_control) {
            return Err("a draw state has a name of at most 200 ordinary characters".to_owned());
        }
        Ok(Id::from(format!("{name} {}", draw_state.trim()).trim_end()))
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        let nodes =
            |kind, sort| self.database.nodes(kind).map(move |(number, _)| spec(sort, number).port);
        let tracks = nodes(Kind::Track, TRACK).chain(nodes(Kind::Points, TRACK));
        let everything = tracks.chain(nodes(Kind::Points, POINTS)).collect();
        Box::new(Conversation::new(self.database.fingerprint(), everything, ports))
    }
}

fn spec(sort: &'static str, number: i32) -> PortSpec {
    PortSpec::new(sort, Id::Number(number.unsigned_abs()))
}

impl OpenRails {
    fn node(&self, word: &str, kinds: &[Kind], what: &str) -> Result<i32, String> {
        let is_there =
            |it: &i32| self.database.node(*it).is_some_and(|it| kinds.contains(&it.kind));
        word.parse().ok().filter(is_there).ok_or_else(|| missing(what, word))
    }

    fn head(&self, word: &str) -> Result<(i32, &str), String> {
        let find = |number| Some((number, self.database.head(number)?.signal_type.as_str()));
        word.parse().ok().and_then(find).ok_or_else(|| missing(SIGNAL, word))
    }

    fn fit_signal(&self, words: &[&str], purpose: Purpose) -> Result<PortSpec, String> {
        let (number, signal_type) = self.head(&words.join(" "))?;
        let mut spec = spec(SIGNAL, number);
        spec.aspects = (purpose != Purpose::SignalPart).then(|| USUAL_ASPECTS.map(Id::from));
        let signal_type = signal_type.to_lowercase();
        let is_handed_over = match &self.scripted_types {
            Some(types) => types.contains(&signal_type),
            None => signal_type.starts_with("seinhuis"),
        };
        spec.warning = (!is_handed_over).then(|| {
            format!(
                "signal {number} does not obey Seinhuis yet; \
                 run `seinhuis openrails install ROUTE --signals {number}`"
            )
        });
        Ok(spec)
    }

    /// "143 to 140" names the track that they lead to when they lie normal.
    fn fit_points(&self, words: &[&str]) -> Result<PortSpec, String> {
        let ([word] | [word, "to", _]) = words else {
            return Err("write points as \"143 to 140\", with the track of their normal position"
                .to_owned());
        };
        let number = self.node(word, &[Kind::Points], POINTS)?;
        let node = self.database.node(number).ok_or_else(|| missing(POINTS, word))?;
        let [_, first, second, ..] = node.pins[..] else {
            return Err(format!("in the track database, points {number} lack a leg"));
        };
        let choices = match self.database.sides(node) {
            Some([left, right]) => {
                format!("\"{number} to {left}\" (left) or \"{number} to {right}\" (right)")
            }
            None => format!("\"{number} to {}\" or \"{number} to {}\"", first.node, second.node),
        };
        let mut spec = spec(POINTS, number);
        spec.measured = Some(spec.port.clone());
        match words.get(2).map(|track| track.parse()) {
            None if first.node == second.node => {}
            None => {
                let taken = format!("these points are taken to lie normal to track {}", first.node);
                spec.warning = Some(format!("{taken}; to be sure, write {choices}"));
            }
            Some(track) if track == Ok(first.node) => {}
            Some(track) if track == Ok(second.node) => spec.is_inverted = true,
            Some(_) => return Err(format!("points {number} have no such leg; write {choices}")),
        }
        Ok(spec)
    }

    fn fit_detector(&self, words: &[&str]) -> Result<PortSpec, String> {
        Ok(match *words {
            [word] => {
                spec(TRACK, self.node(word, &[Kind::Track, Kind::Points], "track or points")?)
            }
            [TRACK, word] => spec(TRACK, self.node(word, &[Kind::Track], TRACK)?),
            [POINTS, word] => spec(TRACK, self.node(word, &[Kind::Points], POINTS)?),
            [BEFORE, word] | [BEFORE, SIGNAL, word] => spec(BEFORE, self.head(word)?.0),
            [BEYOND, word] | [BEYOND, SIGNAL, word] => spec(BEYOND, self.head(word)?.0),
            _ => {
                let forms = r#""track 140", "points 143", "before signal 9" or "beyond signal 9""#;
                return Err(format!("a section is made of parts such as {forms}"));
            }
        })
    }
}

fn missing(what: &str, word: &str) -> String {
    format!("the track database has no {what} {word}; `seinhuis openrails list` gives the numbers")
}
