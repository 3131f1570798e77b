//! The station file as serde reads it. The doc comments become the help in editors.

/// Declares a table that also has `label`, `source` and `inferred`. serde's `flatten` would lose
/// the places in the file.
macro_rules! apparatus {
    ($(#[$about:meta])* struct $name:ident { $($(#[$help:meta])* $field:ident: $type:ty,)* }) => {
        $(#[$about])*
        #[derive(Debug, Default, serde::Deserialize, schemars::JsonSchema)]
        #[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
        pub(crate) struct $name {
            /// The text on its plate.
            pub(crate) label: Option<$crate::file::Wording>,
            /// The document, and the place in it, that states this.
            pub(crate) source: Option<String>,
            /// What you reconstructed, and why.
            pub(crate) inferred: Option<String>,
            $($(#[$help])* pub(crate) $field: $type,)*
        }

        impl $crate::file::Described for $name {
            fn description(&self) -> $crate::file::Description<'_> {
                $crate::file::Description {
                    label: self.label.as_ref(),
                    source: self.source.as_deref(),
                    inferred: self.inferred.as_deref(),
                }
            }
        }
    };
}

mod declared;
mod indoors;
mod outdoors;
mod rule;

pub(crate) use declared::*;
use indexmap::IndexMap;
pub(crate) use indoors::*;
pub(crate) use outdoors::*;
pub(crate) use rule::*;
use schemars::JsonSchema;
use seinhuis_interlocking::Text;
use serde::Deserialize;

use crate::input::{Many, Placed};

/// A piece of text that the compiler reads further.
pub(crate) type Line = Placed<String>;
pub(crate) type Lines = Many<Line>;
/// Tables by name, in the order of the file.
pub(crate) type Named<T> = IndexMap<Line, T>;

/// A Seinhuis station: its apparatus, its locking and its track plan.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(title = "Seinhuis station")]
pub(crate) struct StationFile {
    /// The version of this file format: 2, or 1 for an older file.
    pub(crate) format: Option<Placed<u32>>,
    /// The name of the station, for people.
    pub(crate) name: Option<String>,
    /// A few lines about it.
    pub(crate) about: Option<Wording>,
    /// The signal boxes, with their apparatus.
    pub(crate) post: Named<Post>,
    /// The points.
    pub(crate) points: Named<Points>,
    /// The derailers.
    pub(crate) derailer: Named<Derailer>,
    /// The signals.
    pub(crate) signal: Named<Signal>,
    /// The track sections that detect trains.
    pub(crate) section: Named<Section>,
    /// Level crossings that belong to no post.
    pub(crate) crossing: Named<Barrier>,
    /// Movable bridges.
    pub(crate) bridge: Named<Barrier>,
    /// The next boxes on the line.
    pub(crate) neighbour: Named<Neighbour>,
    /// Relays: named conditions and memories.
    pub(crate) relay: Named<Relay>,
    /// Timers.
    pub(crate) timer: Named<Timer>,
    /// Things to tell the signalman when they happen.
    pub(crate) notice: Named<Notice>,
    /// The track plan.
    pub(crate) track: Named<Track>,
    /// For the proof: the routes that stay held when their signal is put back.
    pub(crate) holding: Named<Holding>,
    /// For the proof: what is left to the signalman.
    pub(crate) reliance: Named<Reliance>,
}

/// Text for people.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields)]
pub(crate) enum Wording {
    /// The same in every language.
    Plain(String),
    /// One for each language.
    Translated {
        /// In English.
        en: Option<String>,
        /// In Dutch.
        nl: Option<String>,
    },
}

impl Wording {
    pub(crate) fn text(wording: Option<&Self>) -> Text {
        let or = |first: &Option<String>, second: &Option<String>| {
            first.as_ref().or(second.as_ref()).map_or("", |text| text.trim()).to_owned()
        };
        match wording {
            None => Text::default(),
            Some(Self::Plain(text)) => Text::new(text.trim(), text.trim()),
            Some(Self::Translated { en, nl }) => Text::new(or(en, nl), or(nl, en)),
        }
    }
}

pub(crate) struct Description<'a> {
    pub(crate) label: Option<&'a Wording>,
    pub(crate) source: Option<&'a str>,
    pub(crate) inferred: Option<&'a str>,
}

pub(crate) trait Described {
    fn description(&self) -> Description<'_>;
}
