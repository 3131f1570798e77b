//! From the file as written to links and bound elements, with every fault reported.
//!
//! Links are read once for each version of the file. Bindings are held against the stations again
//! whenever one of those changes.

mod context;
mod mover;
pub(crate) mod names;
mod overrun;
mod panel;
mod signal;
mod station;
mod wiring;

use std::{collections::BTreeSet, path::Path, sync::Arc};

use context::BindingContext;
pub(crate) use context::coupling;
use seinhuis_input::{Diagnostics, Fault, Language, Source, read_toml, suggest, text};
use seinhuis_proto::v1;
use station::StationBinder;
pub(crate) use station::StationPlan;
pub(crate) use wiring::{find_link, fit};

use crate::{
    Layout,
    driver::{LinkKey, LinkPlan},
    file::{LanguageCode, LayoutFile},
    link::{COMMON_KEYS, Protocol, Settings, same_key},
    polarity::Polarities,
};

const FORMAT: u32 = 1;
/// As many as the daemon shows for a station.
const MAX_LINKS: usize = 64;
const MAX_OFFSET: i64 = 65_535;

/// A station's description, or why there is none and what to do about that.
pub(crate) type Described = Result<Arc<v1::Station>, (String, Option<String>)>;

/// One version of a layout file, with its links read.
pub(crate) struct OpenedFile {
    pub(crate) source: Source,
    /// `None` if it is not TOML.
    file: Option<LayoutFile>,
    links: Vec<LinkPlan>,
    /// Each link's name, and its key unless it is faulty.
    pub(crate) link_names: Vec<(String, Option<LinkKey>)>,
    pub(crate) diagnostics: Diagnostics,
}

impl OpenedFile {
    /// This can read other files, which start at the folder of `source.name`.
    pub(crate) fn open(source: Source, protocols: &[&'static Protocol]) -> Arc<Self> {
        let mut diagnostics = Diagnostics::default();
        let file = read_toml::<LayoutFile>(&source, &mut diagnostics);
        let mut opened =
            Self { source, file: None, links: Vec::new(), link_names: Vec::new(), diagnostics };
        file.iter().for_each(|file| opened.open_links(file, protocols));
        Arc::new(Self { file, ..opened })
    }

    fn open_links(&mut self, file: &LayoutFile, protocols: &[&'static Protocol]) {
        let diagnostics = &mut self.diagnostics;
        if let Some(format) = file.format.as_ref().filter(|it| it.value != FORMAT) {
            let message = text!(
                "this release reads format {FORMAT} only",
                "deze versie leest alleen formaat {FORMAT}"
            );
            diagnostics.add(Fault::error(format.span.clone(), message));
        }
        if file.link.is_empty() {
            let message =
                text!("a layout file needs a link", "een baanbestand heeft een verbinding nodig");
            let help = text!(
                "add `[link.NAME]` with its `protocol` and `address`",
                "voeg `[link.NAAM]` toe, met `protocol` en `address`"
            );
            diagnostics.add(Fault::error(0..0, message).help(help));
        }
        if let Some((name, _)) = file.link.get_index(MAX_LINKS) {
            let message = text!(
                "a layout has at most {MAX_LINKS} links",
                "een baan heeft hoogstens {MAX_LINKS} verbindingen"
            );
            return diagnostics.add(Fault::limit(name.span.clone(), message));
        }
        let folder = Path::new(&self.source.name).parent().unwrap_or(Path::new(""));
        let mut feeders = Vec::new();
        for (key, table) in &file.link {
            let name = key.value.clone();
            if self.link_names.iter().any(|(known, _)| known.to_lowercase() == name.to_lowercase())
            {
                let message =
                    text!("there is a link `{name}` already", "er is al een verbinding `{name}`");
                diagnostics.add(Fault::error(key.span.clone(), message));
            }
            let mut settings = Settings { name: key, table, folder, diagnostics };
            let link = open_link(&mut settings, protocols);
            self.link_names.push((name, link.as_ref().map(|it| it.key)));
            feeders.extend(
                link.as_ref().map(|_| (settings.text("power-from"), settings.span("power-from"))),
            );
            self.links.extend(link);
        }
        for (link, (feeder, span)) in self.links.iter_mut().zip(feeders) {
            let found = feeder.map(|name| find_link(&self.link_names, Some(&name), &span));
            link.power_from = found.and_then(|found| diagnostics.check(found)?);
        }
    }

    pub(crate) fn language(&self) -> Language {
        match self.file.as_ref().and_then(|it| it.language) {
            Some(LanguageCode::Nl) => Language::Dutch,
            Some(LanguageCode::En) | None => Language::English,
        }
    }

    /// In lower case.
    pub(crate) fn station_names(&self) -> Vec<String> {
        let written = self.file.iter().flat_map(|it| it.station.keys());
        written.map(|name| name.trim().to_lowercase()).collect()
    }

    pub(crate) fn without_stations(self: &Arc<Self>) -> Layout {
        Layout {
            file: Arc::clone(self),
            links: self.links.clone(),
            stations: Vec::new(),
            origin: None,
        }
    }

    /// Binds all that fits the stations. It is the whole file unless there are errors.
    pub(crate) fn bind(
        self: &Arc<Self>,
        mut find: impl FnMut(&str) -> Described,
        polarities: &Polarities,
    ) -> (Layout, Diagnostics) {
        let (mut layout, mut diagnostics) = (self.without_stations(), self.diagnostics.clone());
        let Some(file) = &self.file else { return (layout, diagnostics) };
        let mut context = BindingContext::new(&self.links, &self.link_names);
        for (written, bindings) in &file.station {
            let name = written.trim().to_lowercase();
            if layout.stations.iter().any(|it| it.name == name) {
                context.error(
                    &written.span,
                    text!("station {name} is given twice", "station {name} staat er twee keer"),
                );
                continue;
            }
            let found = find(&name).map_err(|(message, help)| {
                Fault::error(written.span.clone(), crate::link::untranslated(message))
                    .help(help.map(crate::link::untranslated))
            });
            let Some(description) = context.check(found) else { continue };
            let binder = StationBinder {
                context: &mut context,
                polarities,
                is_file_sound: !diagnostics.has_errors(),
                plan: StationPlan { name, description, ..StationPlan::default() },
            };
            layout.stations.push(Arc::new(binder.bind(bindings)));
        }
        context.faults.into_iter().for_each(|fault| diagnostics.add(fault));
        for (name, link) in file.link.keys().zip(&self.links) {
            if !diagnostics.has_errors()
                && !layout.stations.iter().any(|it| it.links.contains(&link.key))
            {
                let message = text!(
                    "nothing is bound to this link yet",
                    "aan deze verbinding is nog niets gekoppeld"
                );
                diagnostics.add(Fault::warning(name.span.clone(), message));
            }
        }
        layout.links = context.links.into_values().collect();
        (layout, diagnostics)
    }
}

fn open_link(settings: &mut Settings<'_>, protocols: &[&'static Protocol]) -> Option<LinkPlan> {
    let names: Vec<&str> = protocols.iter().map(|it| it.name).collect();
    if settings.text("protocol").is_none() {
        let message = text!(
            "a link needs the key `protocol`",
            "een verbinding heeft de sleutel `protocol` nodig"
        );
        settings
            .diagnostics
            .add(Fault::error(settings.span("protocol"), message).help(suggest("", &names)));
    }
    let chosen = settings.choice("protocol", &names)?;
    let protocol = protocols.iter().find(|it| it.name == chosen)?;
    check_link_keys(settings, protocol);
    let timeout = settings.time("timeout", 200..=60_000);
    let gap = settings.time("gap", 0..=1_000);
    let [output_offset, input_offset] = ["offset", "input-offset"]
        .map(|key| settings.number(key, -MAX_OFFSET..=MAX_OFFSET).unwrap_or(0));
    let [heeds_power, confirms] =
        ["track-power", "confirm"].map(|key| settings.flag(key).unwrap_or(true));
    let mut written: Vec<_> =
        settings.table.iter().map(|(key, it)| (key.to_lowercase(), &it.value)).collect();
    written.sort_by(|(one, _), (other, _)| one.cmp(other));
    let key = LinkKey::of((&settings.name.value, written));
    let mut plan = LinkPlan::new(key, settings.name, protocol.name, (protocol.open)(settings)?);
    plan.timing.timeout = timeout.unwrap_or(plan.timing.timeout);
    plan.timing.gap = gap.unwrap_or(plan.timing.gap);
    if (plan.timing.pulse.unwrap_or_default() + plan.timing.gap) * 2 > plan.timing.timeout {
        let message = text!(
            "`timeout` has to be at least twice `pulse` and `gap` together",
            "`timeout` moet minstens twee keer `pulse` en `gap` samen zijn"
        );
        settings.diagnostics.add(Fault::error(settings.span("timeout"), message));
    }
    Some(LinkPlan { output_offset, input_offset, heeds_power, confirms, ..plan })
}

fn check_link_keys(settings: &mut Settings<'_>, protocol: &Protocol) {
    let known: Vec<&str> = COMMON_KEYS.iter().chain(protocol.keys).map(|key| key.name).collect();
    let (mut given, protocol) = (BTreeSet::new(), protocol.name);
    for key in settings.table.keys() {
        let (fault, written) = (|message| Fault::error(key.span.clone(), message), key.as_str());
        match known.iter().find(|it| same_key(it, key)) {
            Some(name) if given.insert(name) => {}
            Some(name) => settings
                .diagnostics
                .add(fault(text!("`{name}` is given twice", "`{name}` staat er twee keer"))),
            None => {
                let message = text!(
                    "a {protocol} link has no key `{written}`",
                    "een {protocol}-verbinding heeft geen sleutel `{written}`"
                );
                settings.diagnostics.add(fault(message).help(suggest(key, &known)));
            }
        }
    }
}
