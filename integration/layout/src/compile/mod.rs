//! From the file as written to links and bound elements, with every fault reported.

mod field;
mod names;
mod panel;
mod wiring;

use std::{collections::BTreeSet, path::Path};

use indexmap::IndexMap;
use seinhuis_input::{Diagnostic, Diagnostics, did_you_mean};
use seinhuis_interlocking::Language;
use seinhuis_proto::v1;
use wiring::{BindingContext, Wiring};

use crate::{
    Found, Layout,
    driver::LinkPlan,
    engine::Station,
    file::{Binding, LanguageCode, LayoutFile, Line},
    link::{COMMON_KEYS, Protocol, Settings, same_key},
    parts::Bound,
};

const FORMAT: u32 = 1;
/// As many as the daemon shows for a station.
const MAX_LINKS: usize = 64;
const MAX_OFFSET: i64 = 65_535;

pub(crate) fn compile(
    file: &LayoutFile,
    folder: &Path,
    protocols: &[&'static Protocol],
    find: Option<&mut dyn FnMut(&str) -> Found>,
    diagnostics: &mut Diagnostics,
) -> Layout {
    if let Some(format) = file.format.as_ref().filter(|it| it.value != FORMAT) {
        let fault = format!("this release reads format {FORMAT} only");
        diagnostics.push(Diagnostic::error(format.span.clone(), fault));
    }
    if file.link.is_empty() {
        let help = "add `[link.NAME]` with its `protocol` and `address`".to_owned();
        diagnostics.push(Diagnostic::error(0..0, "a layout file needs a link").help(help));
    }
    let mut context = BindingContext::new(diagnostics);
    for (index, (name, table)) in file.link.iter().enumerate() {
        if index == MAX_LINKS {
            context.error(&name.span, format!("a layout has at most {MAX_LINKS} links"));
            break;
        }
        if context.names.iter().any(|(known, _)| known.to_lowercase() == name.to_lowercase()) {
            context.error(&name.span, format!("there is a link `{}` already", name.value));
        }
        let mut settings = Settings { name, table, folder, diagnostics: context.diagnostics };
        let link = open_link(&mut settings, protocols);
        context.names.push((name.value.clone(), link.as_ref().map(|_| context.links.len())));
        context.links.extend(link);
    }
    let stations = find.map_or(Vec::new(), |find| bind_stations(file, find, &mut context));
    let language = match file.language {
        Some(LanguageCode::Nl) => Language::Dutch,
        Some(LanguageCode::En) | None => Language::English,
    };
    Layout { language, links: context.links, stations }
}

fn open_link(settings: &mut Settings<'_>, protocols: &[&'static Protocol]) -> Option<LinkPlan> {
    let names: Vec<&str> = protocols.iter().map(|it| it.name).collect();
    if settings.text("protocol").is_none() {
        let fault = Diagnostic::error(settings.span("protocol"), "a link needs the key `protocol`");
        settings.diagnostics.push(fault.help(did_you_mean("", &names)));
    }
    let chosen = settings.choice("protocol", &names)?;
    let protocol = protocols.iter().find(|it| it.name == chosen)?;
    let known: Vec<&str> = COMMON_KEYS.iter().chain(protocol.keys).map(|key| key.name).collect();
    let mut given = BTreeSet::new();
    for key in settings.table.keys() {
        let fault = |message| Diagnostic::error(key.span.clone(), message);
        match known.iter().find(|it| same_key(it, key)) {
            Some(name) if given.insert(name) => {}
            Some(name) => settings.diagnostics.push(fault(format!("`{name}` is given twice"))),
            None => settings.diagnostics.push(
                fault(format!("a {chosen} link has no key `{}`", key.value))
                    .help(did_you_mean(key, &known)),
            ),
        }
    }
    let timeout = settings.time("timeout", 200..=60_000);
    let gap = settings.time("gap", 0..=1_000);
    let offsets = ["offset", "input-offset"]
        .map(|key| settings.number(key, -MAX_OFFSET..=MAX_OFFSET).unwrap_or(0));
    let heeds_power = settings.flag("track-power").unwrap_or(true);
    let mut plan = LinkPlan::new(settings.name, protocol.name, (protocol.open)(settings)?);
    plan.timing.timeout = timeout.unwrap_or(plan.timing.timeout);
    plan.timing.gap = gap.unwrap_or(plan.timing.gap);
    if (plan.timing.pulse.unwrap_or_default() + plan.timing.gap) * 2 > plan.timing.timeout {
        settings.error("timeout", "`timeout` has to be at least twice `pulse` and `gap` together");
    }
    Some(LinkPlan { offsets, heeds_power, ..plan })
}

fn bind_stations(
    file: &LayoutFile,
    find: &mut dyn FnMut(&str) -> Found,
    context: &mut BindingContext<'_>,
) -> Vec<Station> {
    let mut stations: Vec<Station> = Vec::new();
    for (written, bindings) in &file.station {
        let name = written.trim().to_lowercase();
        if stations.iter().any(|it| it.name == name) {
            context.error(&written.span, format!("station {name} is given twice"));
            continue;
        }
        let found = find(&name)
            .map_err(|(message, help)| Diagnostic::error(written.span.clone(), message).help(help));
        if let Some(described) = context.diagnostics.accept(found) {
            stations.push(bind_station(name, &described, bindings, context));
        }
    }
    if !context.diagnostics.has_errors() {
        for (index, name) in file.link.keys().enumerate() {
            if !stations.iter().any(|it| it.links.contains(&index)) {
                context.warn(&name.span, "nothing is bound to this link yet");
            }
        }
    }
    stations
}

fn bind_station(
    name: String,
    described: &v1::Station,
    bindings: &IndexMap<Line, Binding>,
    context: &mut BindingContext<'_>,
) -> Station {
    let (mut bound, mut links) = (Vec::<Bound>::new(), BTreeSet::new());
    for (key, binding) in bindings {
        let Some(element) = context.diagnostics.accept(names::element(described, key)) else {
            continue;
        };
        if bound.iter().any(|it| it.element == element.element) {
            context.error(&key.span, format!("{} is bound twice", element.element));
            continue;
        }
        let mut wiring = Wiring::new(context, &name, element, key, binding);
        wiring.check_keys();
        let field = wiring.field();
        let panel = wiring.panel();
        links.extend(wiring.links);
        bound.push(Bound::new(element.element.clone(), field, panel, wiring.inputs));
    }
    Station::new(name, bound, links)
}
