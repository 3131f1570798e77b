//! Connects a Seinhuis daemon to model railways, simulators and physical panels, through the
//! public API alone.
//!
//! [`load`] checks a layout file against the stations that it names, and [`Bridge::start`] runs
//! it. [`link`] says how a protocol is added.

mod compile;
mod driver;
mod edit;
mod engine;
mod file;
pub mod link;
mod parts;
mod polarity;
mod protocols;
mod released;
mod run;
mod template;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use compile::OpenedFile;
pub use file::{is_layout, schema};
use link::Protocol;
pub use protocols::PROTOCOLS;
#[allow(deprecated)]
pub use released::MOST_LAYOUT_BYTES;
pub use run::{Bridge, Connection, Sighting, monitor};
#[doc(hidden)]
pub use run::{Reloader, load_running};
use seinhuis_input::{Language, Located, Source};
use seinhuis_proto::v1;
pub use template::template;

/// The largest layout file that is read.
pub const MAX_LAYOUT_BYTES: u64 = 1 << 20;

/// A checked layout file.
pub struct Layout {
    file: Arc<OpenedFile>,
    links: Vec<driver::LinkPlan>,
    stations: Vec<Arc<compile::StationPlan>>,
    /// `None` if it cannot be read again.
    origin: Option<run::Origin>,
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
    let file = seinhuis_input::read_toml::<file::LayoutFile>(source, &mut Default::default());
    file.iter().flat_map(|it| it.station.keys()).map(|name| name.trim().to_lowercase()).collect()
}

/// Checks a layout file. `find` describes a station, given its name in lower case. Paths in the
/// file start at the folder of `source.name`.
pub fn load(
    source: &Source,
    protocols: &[&'static Protocol],
    find: impl FnMut(&str) -> Found,
) -> Loaded {
    load_in(source, protocols, find, Language::English)
}

/// [`load`], with the faults in this language. `find` should answer in it too.
#[doc(hidden)]
pub fn load_in(
    source: &Source,
    protocols: &[&'static Protocol],
    mut find: impl FnMut(&str) -> Found,
    language: Language,
) -> Loaded {
    let file = OpenedFile::open(source.clone(), protocols);
    let (layout, diagnostics) = file.bind(|name| find(name).map(Arc::new), &Default::default());
    Loaded {
        layout: (!diagnostics.has_errors()).then_some(layout),
        diagnostics: diagnostics.locate_in(source, language),
    }
}

/// Checks the links of a layout file and leaves its stations out, as [`monitor`] needs it.
pub fn load_links(source: &Source, protocols: &[&'static Protocol]) -> Loaded {
    let file = OpenedFile::open(source.clone(), protocols);
    let layout = (!file.diagnostics.has_errors()).then(|| file.without_stations());
    Loaded { layout, diagnostics: file.diagnostics.locate_in(source, file.language()) }
}
