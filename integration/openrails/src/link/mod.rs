//! `protocol = "openrails"`: holds a layout file against the track database.

mod conversation;

use std::{net::SocketAddr, path::Path, sync::Arc};

use conversation::Conversation;
use seinhuis_input::{Text, text};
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
        settings.refuse(
            "database",
            text!(
                "an openrails link needs `database`: the route's .tdb file",
                "een openrails-verbinding heeft `database` nodig: het .tdb-bestand van de route"
            ),
        );
        return None;
    };
    let database = Database::read(&path).map_err(|fault| {
        let place = if fault.line == 1 {
            String::new()
        } else {
            format!("{}:{}: ", fault.file, fault.line)
        };
        let cause = fault.message;
        settings.refuse(
            "database",
            text!("{place}{cause}", "de spoordatabase is niet te lezen: {place}{cause}"),
        );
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
        Some(_) => text!(
            "this file was made for another track database, so its numbers may be wrong; \
             check them with `seinhuis openrails list`, and then write `fingerprint = \"{actual}\"`",
            "dit bestand is voor een andere spoordatabase gemaakt, dus de nummers kunnen verkeerd zijn; \
             controleer ze met `seinhuis openrails list`, en schrijf dan `fingerprint = \"{actual}\"`"
        ),
        None => text!(
            "to notice later changes to the track database, this link needs `fingerprint = \"{actual}\"`",
            "om latere wijzigingen in de spoordatabase te zien heeft deze verbinding `fingerprint = \"{actual}\"` nodig"
        ),
    };
    settings.refuse("fingerprint", fault);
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
        None => settings.refuse(
            "address",
            text!("the script listens on 127.0.0.1 only; run `seinhuis bridge` where Open Rails runs", "het script luistert alleen op 127.0.0.1; start `seinhuis bridge` waar Open Rails draait"),
        ),
        Some(address) if script_port.is_some() && address != usual => {
            settings.caution("address", text!("the route's script listens on {usual}", "het script van de route luistert op {usual}"));
        }
        Some(_) => {}
    }
    address
}

impl Link for OpenRails {
    fn transport(&self) -> Transport {
        Transport::Tcp(self.address.to_string())
    }

    seinhuis_layout::checks_in_english!();

    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        if request.sort.is_some() {
            return Err(text!(
                "an openrails link has no use for `as`",
                "een openrails-verbinding gebruikt `as` niet"
            ));
        }
        let text = request.id.to_string().to_lowercase();
        let words: Vec<&str> = text.split_whitespace().collect();
        match request.purpose {
            Purpose::Points => self.fit_points(words.strip_prefix(&[POINTS]).unwrap_or(&words)),
            Purpose::Detector => self.fit_detector(&words),
            Purpose::Signal | Purpose::Aspects | Purpose::SignalPart => {
                self.fit_signal(words.strip_prefix(&[SIGNAL]).unwrap_or(&words), request.purpose)
            }
            _ => Err(text!(
                "an openrails link has only signals, points and sections",
                "een openrails-verbinding heeft alleen seinen, wissels en secties"
            )),
        }
    }

    fn check_aspect(&self, _: &Port, aspect: &Id) -> Result<Id, Text> {
        let text = aspect.to_string();
        let (name, draw_state) = text.split_once(' ').unwrap_or((&text, ""));
        let name = name.to_uppercase().replace('-', "_");
        if !ASPECTS.contains(&name.as_str()) {
            let all = ASPECTS.join(", ");
            return Err(text!(
                "an aspect is one of {all}; the name of a draw state may follow",
                "een seinbeeld is een van {all}; daarna mag de naam van een draw state volgen"
            ));
        }
        if draw_state.len() > 200 || draw_state.contains(char::is_control) {
            return Err(text!(
                "a draw state has a name of at most 200 ordinary characters",
                "de naam van een draw state heeft hoogstens 200 gewone tekens"
            ));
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
    fn node(&self, word: &str, kinds: &[Kind], what: &str) -> Result<i32, Text> {
        let is_there =
            |it: &i32| self.database.node(*it).is_some_and(|it| kinds.contains(&it.kind));
        word.parse().ok().filter(is_there).ok_or_else(|| missing(what, word))
    }

    fn head(&self, word: &str) -> Result<(i32, &str), Text> {
        let find = |number| Some((number, self.database.head(number)?.signal_type.as_str()));
        word.parse().ok().and_then(find).ok_or_else(|| missing(SIGNAL, word))
    }

    fn fit_signal(&self, words: &[&str], purpose: Purpose) -> Result<PortSpec, Text> {
        let (number, signal_type) = self.head(&words.join(" "))?;
        let mut spec = spec(SIGNAL, number);
        spec.aspects = (purpose != Purpose::SignalPart).then(|| USUAL_ASPECTS.map(Id::from));
        let signal_type = signal_type.to_lowercase();
        let is_handed_over = match &self.scripted_types {
            Some(types) => types.contains(&signal_type),
            None => signal_type.starts_with("seinhuis"),
        };
        if !is_handed_over {
            spec.warn(&text!(
                "signal {number} does not obey Seinhuis yet; \
                 run `seinhuis openrails install ROUTE --signals {number}`",
                "sein {number} gehoorzaamt Seinhuis nog niet; \
                 voer `seinhuis openrails install ROUTE --signals {number}` uit"
            ));
        }
        Ok(spec)
    }

    /// "143 to 140" names the track that they lead to when they lie normal.
    fn fit_points(&self, words: &[&str]) -> Result<PortSpec, Text> {
        let ([word] | [word, "to", _]) = words else {
            return Err(text!(
                "write points as \"143 to 140\", with the track of their normal position",
                "schrijf een wissel als \"143 to 140\", met het spoor van de normale stand"
            ));
        };
        let number = self.node(word, &[Kind::Points], POINTS)?;
        let node = self.database.node(number).ok_or_else(|| missing(POINTS, word))?;
        let [_, first, second, ..] = node.pins[..] else {
            return Err(text!(
                "in the track database, points {number} lack a leg",
                "in de spoordatabase mist wissel {number} een been"
            ));
        };
        let (one, other) = (first.node, second.node);
        let choices = match self.database.sides(node) {
            Some([left, right]) => text!(
                "\"{number} to {left}\" (left) or \"{number} to {right}\" (right)",
                "\"{number} to {left}\" (links) of \"{number} to {right}\" (rechts)"
            ),
            None => text!(
                "\"{number} to {one}\" or \"{number} to {other}\"",
                "\"{number} to {one}\" of \"{number} to {other}\""
            ),
        };
        let mut spec = spec(POINTS, number);
        spec.measured = Some(spec.port.clone());
        match words.get(2).map(|track| track.parse()) {
            None if first.node == second.node => {}
            None => spec.warn(&text!("these points are taken to lie normal to track {one}; to be sure, write {choices}", "aangenomen wordt dat dit wissel normaal naar spoor {one} ligt; schrijf voor de zekerheid {choices}", choices = choices)),
            Some(track) if track == Ok(first.node) => {}
            Some(track) if track == Ok(second.node) => spec.is_inverted = true,
            Some(_) => return Err(text!("points {number} have no such leg; write {choices}", "wissel {number} heeft dat been niet; schrijf {choices}", choices = choices)),
        }
        Ok(spec)
    }

    fn fit_detector(&self, words: &[&str]) -> Result<PortSpec, Text> {
        Ok(match *words {
            [word] => {
                spec(TRACK, self.node(word, &[Kind::Track, Kind::Points], "track or points")?)
            }
            [TRACK, word] => spec(TRACK, self.node(word, &[Kind::Track], TRACK)?),
            [POINTS, word] => spec(TRACK, self.node(word, &[Kind::Points], POINTS)?),
            [BEFORE, word] | [BEFORE, SIGNAL, word] => spec(BEFORE, self.head(word)?.0),
            [BEYOND, word] | [BEYOND, SIGNAL, word] => spec(BEYOND, self.head(word)?.0),
            _ => {
                let forms = r#""track 140", "points 143", "before signal 9""#;
                return Err(text!(
                    "a section is made of parts such as {forms} or \"beyond signal 9\"",
                    "een sectie bestaat uit delen zoals {forms} of \"beyond signal 9\""
                ));
            }
        })
    }
}

fn missing(what: &str, word: &str) -> Text {
    text!(
        "the track database has no {what} {word}; `seinhuis openrails list` gives the numbers",
        "de spoordatabase heeft geen `{what} {word}`; `seinhuis openrails list` geeft de nummers"
    )
}
