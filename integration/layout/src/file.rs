//! The layout file as it is written. The comments on fields end up in the schema for editors.

use std::{ops::RangeInclusive, time::Duration};

use indexmap::IndexMap;
use schemars::JsonSchema;
use seinhuis_input::{Fault, Many, Placed, Source, read_duration, text};
use serde::Deserialize;
use serde_json::json;
use toml::de::DeTable;

use crate::link::{COMMON_KEYS, Protocol};

pub(crate) type Line = Placed<String>;
pub(crate) type LinkTable = IndexMap<Line, Placed<Scalar>>;
pub(crate) type ByWord<T> = IndexMap<Line, T>;

/// Says which hardware belongs to which part of a station.
#[derive(Deserialize, JsonSchema)]
#[schemars(title = "Seinhuis layout file")]
#[serde(deny_unknown_fields)]
pub(crate) struct LayoutFile {
    /// The version of this format: 1.
    pub(crate) format: Option<Placed<u32>>,
    /// The language of alarms.
    pub(crate) language: Option<LanguageCode>,
    /// The command stations, brokers and simulators, each under a name that you choose.
    #[serde(default)]
    #[schemars(with = "IndexMap<String, IndexMap<String, Scalar>>")]
    pub(crate) link: IndexMap<Line, LinkTable>,
    /// For each station, what is bound: "points 33" = { link = "booster", number = 257 }.
    #[serde(default)]
    #[schemars(with = "IndexMap<String, IndexMap<String, Binding>>")]
    pub(crate) station: IndexMap<Line, IndexMap<Line, Binding>>,
}

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum LanguageCode {
    En,
    Nl,
}

#[derive(Hash, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Scalar {
    Flag(bool),
    Number(i64),
    Text(String),
}

/// A number, or a name in quotes.
#[derive(Clone, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Written {
    Number(u32),
    Text(String),
}

/// An input or output: its address alone, or a table that says more.
#[derive(Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Place {
    Short(Written),
    Long(LongPlace),
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct LongPlace {
    /// Its link, if that is another.
    pub(crate) link: Option<String>,
    /// Its number.
    pub(crate) number: Option<Written>,
    /// Its name, where the protocol has names.
    pub(crate) id: Option<Written>,
    /// Which sort of input or output it is, where the protocol has several.
    #[serde(rename = "as")]
    pub(crate) sort: Option<String>,
    /// On and off change places.
    pub(crate) invert: Option<bool>,
}

/// The hardware of one element.
#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Binding {
    /// The link. It can be left out if the file has only one.
    pub(crate) link: Option<Line>,
    /// Its output or input. A section can have a list of detectors.
    pub(crate) number: Option<Many<Placed<Place>>>,
    /// The same as `number`, for an address that is a name.
    pub(crate) id: Option<Many<Placed<Place>>>,
    /// Which sort of input or output it is, where the protocol has several.
    #[serde(rename = "as")]
    pub(crate) sort: Option<Line>,
    /// On and off change places.
    pub(crate) invert: Option<Placed<bool>>,
    /// How long points, a crossing or a bridge take to move: "1s".
    pub(crate) travel: Option<Line>,
    /// The position for which the output is off, if that is not to follow the station's `normal`.
    pub(crate) off: Option<Line>,
    /// For each position, the output of the coil that moves it there: { left = 5, right = 6 }.
    #[schemars(with = "Option<IndexMap<String, Place>>")]
    pub(crate) coils: Option<ByWord<Placed<Place>>>,
    /// How long each of `coils` is on: "250ms".
    pub(crate) pulse: Option<Line>,
    /// The peer measures where the points lie, and reports that.
    pub(crate) feedback: Option<Placed<bool>>,
    /// The contact that is made when points, or a two-way crank, lie left.
    pub(crate) left: Option<Placed<Place>>,
    /// The contact that is made when points, or a two-way crank, lie right.
    pub(crate) right: Option<Placed<Place>>,
    /// The contact that is made when a crossing or bridge is open.
    pub(crate) open: Option<Placed<Place>>,
    /// The contact that is made when a crossing or bridge is closed.
    pub(crate) closed: Option<Placed<Place>>,
    /// How long an input has to be quiet before it counts: "1.5s" for a section.
    pub(crate) hold: Option<Line>,
    /// For each aspect of a signal, its number or name at the peer.
    #[schemars(with = "Option<IndexMap<String, Written>>")]
    pub(crate) aspects: Option<ByWord<Placed<Written>>>,
    /// For each aspect of a signal, the outputs that are on. Its other outputs are off.
    #[schemars(with = "Option<IndexMap<String, Many<Place>>>")]
    pub(crate) outputs: Option<ByWord<Many<Placed<Place>>>>,
    /// For each aspect or position, the commands to send, in order: ["5 on", "6 off"].
    #[schemars(with = "Option<IndexMap<String, Many<String>>>")]
    pub(crate) send: Option<ByWord<Many<Line>>>,
    /// The brake module before a signal: an output that is on while the signal is at stop.
    pub(crate) brake: Option<Placed<Place>>,
    /// The relay that feeds the rails before a signal: an output that is on while it is off stop.
    #[serde(rename = "stop-section")]
    pub(crate) stop_section: Option<Placed<Place>>,
    /// Cut the track power when a train passes this signal at stop.
    #[serde(rename = "cut-power")]
    pub(crate) cut_power: Option<Placed<bool>>,
    /// The switch on a panel that works a crossing, a bridge or hand points.
    pub(crate) switch: Option<Placed<Place>>,
    /// For each move, the push button on a panel that makes it.
    #[schemars(with = "Option<IndexMap<String, Place>>")]
    pub(crate) buttons: Option<ByWord<Placed<Place>>>,
    /// For each state, the outputs on a panel that are on while it holds.
    #[schemars(with = "Option<IndexMap<String, Many<Place>>>")]
    pub(crate) show: Option<ByWord<Many<Placed<Place>>>>,
    /// The lamp that is lit while it can be moved.
    pub(crate) free: Option<Placed<Place>>,
    /// The lock magnet, which is energised while it can be moved or has to be put back.
    pub(crate) magnet: Option<Placed<Place>>,
}

impl Binding {
    /// The keys that are given, besides `link`.
    pub(crate) fn keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("number", self.number.is_some()),
            ("id", self.id.is_some()),
            ("as", self.sort.is_some()),
            ("invert", self.invert.is_some()),
            ("travel", self.travel.is_some()),
            ("off", self.off.is_some()),
            ("coils", self.coils.is_some()),
            ("pulse", self.pulse.is_some()),
            ("brake", self.brake.is_some()),
            ("stop-section", self.stop_section.is_some()),
            ("cut-power", self.cut_power.is_some()),
            ("feedback", self.feedback.is_some()),
            ("left", self.left.is_some()),
            ("right", self.right.is_some()),
            ("open", self.open.is_some()),
            ("closed", self.closed.is_some()),
            ("hold", self.hold.is_some()),
            ("aspects", self.aspects.is_some()),
            ("outputs", self.outputs.is_some()),
            ("send", self.send.is_some()),
            ("switch", self.switch.is_some()),
            ("buttons", self.buttons.is_some()),
            ("show", self.show.is_some()),
            ("free", self.free.is_some()),
            ("magnet", self.magnet.is_some()),
        ];
        keys.into_iter().filter_map(|(key, is_given)| is_given.then_some(key))
    }

    /// Whether it would take something in the field out of the simulation.
    pub(crate) fn is_for_field(&self) -> bool {
        let is_other =
            |key| matches!(key, "switch" | "buttons" | "show" | "free" | "magnet" | "cut-power");
        !self.keys().all(is_other)
    }
}

pub(crate) fn parse_time(text: &Line, range_ms: RangeInclusive<u64>) -> Result<Duration, Fault> {
    let time = read_duration(text).map_err(|fault| fault.inside(text))?;
    let [least, most] = [range_ms.start(), range_ms.end()].map(|ms| Duration::from_millis(*ms));
    if (least..=most).contains(&time) {
        return Ok(time);
    }
    let message = text!(
        "this must be from {least:?} to {most:?}",
        "dit moet van {least:?} tot {most:?} zijn"
    );
    Err(Fault::error(text.span.clone(), message))
}

/// Tells a layout file from a station file, also when it has faults.
pub fn is_layout(source: &Source) -> bool {
    let (table, _) = DeTable::parse_recoverable(&source.text);
    let has = |words: &[&str]| {
        let mut keys = table.get_ref().keys();
        keys.any(|key| words.iter().any(|word| word.eq_ignore_ascii_case(key.get_ref())))
    };
    has(&["link", "links", "station"]) && !has(&["post", "track", "signal", "points"])
}

/// The JSON Schema of a layout file with these protocols, for editors.
pub fn schema(protocols: &[&Protocol]) -> serde_json::Value {
    let generator = schemars::generate::SchemaSettings::draft07().into_generator();
    let mut schema = generator.into_root_schema_for::<LayoutFile>().to_value();
    let form = |protocol: &&Protocol| {
        let mut keys = json!({});
        for key in COMMON_KEYS.iter().chain(protocol.keys) {
            keys[key.name] = json!({ "type": key.json_type, "description": key.about });
        }
        keys["protocol"]["const"] = protocol.name.into();
        json!({ "type": "object", "properties": keys, "required": ["protocol"], "additionalProperties": false })
    };
    let forms: Vec<_> = protocols.iter().map(form).collect();
    schema["properties"]["link"]["additionalProperties"] = json!({ "oneOf": forms });
    schema
}
