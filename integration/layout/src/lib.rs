//! Connects a Seinhuis daemon to model railways, simulators and physical panels, through the
//! public API alone.
//!
//! [`load`] checks a layout file against the stations that it names, and [`Bridge::start`] runs
//! it. [`link`] says how a protocol is added.

mod compile;
mod driver;
mod engine;
mod file;
pub mod link;
mod parts;
mod protocols;
mod released;
mod run;
mod template;
#[cfg(test)]
mod tests;

use std::path::Path;

pub use file::{is_layout, schema};
use link::Protocol;
pub use protocols::PROTOCOLS;
#[allow(deprecated)]
pub use released::MOST_LAYOUT_BYTES;
pub use run::{Bridge, Connection, Sighting, monitor};
use seinhuis_input::{Diagnostics, Located, Source, read_toml};
use seinhuis_interlocking::Language;
use seinhuis_proto::v1;
pub use template::template;

/// The largest layout file that is read.
pub const MAX_LAYOUT_BYTES: u64 = 1 << 20;

/// A checked layout file.
pub struct Layout {
    language: Language,
    links: Vec<driver::LinkPlan>,
    stations: Vec<engine::Station>,
}

impl Layout {
    /// A fresh codec for each link, for a tool that feeds them bytes itself.
    pub fn codecs(&self) -> Vec<Box<dyn link::Codec>> {
        self.links.iter().map(|plan| plan.link.codec(&plan.ports)).collect()
    }
}

/// What came of reading a layout file.
#[non_exhaustive]
pub struct Loaded {
    /// The layout, unless the file has errors.
    pub layout: Option<Layout>,
    /// Its errors and warnings, in the order of the file.
    pub diagnostics: Vec<Located>,
}

/// A station's description, or why there is none and what to do about that.
pub type Found = Result<v1::Station, (String, Option<String>)>;

/// The stations that a layout file names, in lower case.
pub fn station_names(source: &Source) -> Vec<String> {
    let file = read_toml::<file::LayoutFile>(source, &mut Diagnostics::default());
    file.iter().flat_map(|it| it.station.keys()).map(|name| name.trim().to_lowercase()).collect()
}

/// Checks a layout file. `find` describes a station, given its name in lower case. Paths in the
/// file start at the folder of `source.name`.
pub fn load(
    source: &Source,
    protocols: &[&'static Protocol],
    mut find: impl FnMut(&str) -> Found,
) -> Loaded {
    read(source, protocols, Some(&mut find))
}

/// Checks the links of a layout file and leaves its stations out, as [`monitor`] needs it.
pub fn load_links(source: &Source, protocols: &[&'static Protocol]) -> Loaded {
    read(source, protocols, None)
}

fn read(
    source: &Source,
    protocols: &[&'static Protocol],
    find: Option<&mut dyn FnMut(&str) -> Found>,
) -> Loaded {
    let mut diagnostics = Diagnostics::default();
    let folder = Path::new(&source.name).parent().unwrap_or(Path::new(""));
    let layout = read_toml(source, &mut diagnostics)
        .map(|file| compile::compile(&file, folder, protocols, find, &mut diagnostics));
    Loaded {
        layout: layout.filter(|_| !diagnostics.has_errors()),
        diagnostics: diagnostics.locate(source),
    }
}
