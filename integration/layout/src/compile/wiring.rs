//! From addresses in the file to ports, each of which has one use.

use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    sync::Arc,
    time::Duration,
};

use seinhuis_input::{Diagnostic, Diagnostics, Placed, did_you_mean};
use seinhuis_interlocking::Kind;
use seinhuis_proto::v1;

use crate::{
    driver::{Duty, LinkPlan, Task},
    file::{Binding, Line, Place, Written, parse_time},
    link::{Id, Level, Port, PortRequest, PortSpec, Purpose, Step},
    parts::Input,
};

const MAX_ID: usize = 200;
const MAX_TIME_MS: u64 = 600_000;

/// What all bindings share.
pub(super) struct BindingContext<'a> {
    pub(super) diagnostics: &'a mut Diagnostics,
    pub(super) links: Vec<LinkPlan>,
    /// Each link's name, and its place in `links` unless it is faulty.
    pub(super) names: Vec<(String, Option<usize>)>,
    users: HashMap<(usize, Port), User>,
    last_order: usize,
}

#[derive(Clone, PartialEq)]
struct User {
    station: String,
    element: String,
    purpose: Purpose,
}

impl<'a> BindingContext<'a> {
    pub(super) fn new(diagnostics: &'a mut Diagnostics) -> Self {
        Self {
            diagnostics,
            links: Vec::new(),
            names: Vec::new(),
            users: HashMap::new(),
            last_order: 0,
        }
    }

    pub(super) fn error(&mut self, span: &Range<usize>, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::error(span.clone(), message));
    }

    pub(super) fn warn(&mut self, span: &Range<usize>, message: impl Into<String>) {
        self.diagnostics.push(Diagnostic::warning(span.clone(), message));
    }

    pub(super) fn new_order(&mut self) -> usize {
        self.last_order += 1;
        self.last_order
    }
}

/// An address that its link has accepted.
#[derive(Clone)]
pub(super) struct Fitted {
    pub(super) link: usize,
    pub(super) spec: PortSpec,
}

impl Fitted {
    pub(super) fn step(&self, is_on: bool) -> Step {
        let level = if is_on == self.spec.is_inverted { Level::Off } else { Level::On };
        Step::new(self.spec.port.clone(), level)
    }
}

/// One binding, while it is checked.
pub(super) struct Wiring<'a, 'w> {
    pub(super) context: &'a mut BindingContext<'w>,
    station: &'a str,
    pub(super) element: &'a v1::Element,
    pub(super) kind: Option<Kind>,
    pub(super) key: &'a Line,
    pub(super) binding: &'a Binding,
    pub(super) links: BTreeSet<usize>,
    pub(super) inputs: Vec<Input>,
}

impl<'a, 'w> Wiring<'a, 'w> {
    pub(super) fn new(
        context: &'a mut BindingContext<'w>,
        station: &'a str,
        element: &'a v1::Element,
        key: &'a Line,
        binding: &'a Binding,
    ) -> Self {
        let kind = Kind::parse(&element.kind);
        Self {
            context,
            station,
            element,
            kind,
            key,
            binding,
            links: BTreeSet::new(),
            inputs: Vec::new(),
        }
    }

    pub(super) fn error<T>(
        &mut self,
        span: &Range<usize>,
        message: impl Into<String>,
    ) -> Option<T> {
        self.context.error(span, message);
        None
    }

    pub(super) fn has_move(&self, word: &str) -> bool {
        self.element.moves.iter().any(|it| it == word)
    }

    pub(super) fn check_keys(&mut self) {
        const MAIN: &[&str] = &["number", "id", "as", "invert"];
        let (main, own): (&[&str], &[&str]) = match self.kind {
            Some(Kind::Points) => (MAIN, &["travel", "feedback", "left", "right", "switch"]),
            Some(Kind::Crossing | Kind::Bridge) => {
                (MAIN, &["travel", "feedback", "open", "closed", "switch"])
            }
            Some(Kind::Signal) => (MAIN, &["aspects", "outputs", "send"]),
            Some(Kind::Section) => (MAIN, &["hold"]),
            Some(Kind::Lamp | Kind::Bell | Kind::Relay) => (MAIN, &[]),
            _ if self.has_move("left") => (&["as", "invert"], &["left", "right", "hold"]),
            _ if self.is_worked() => (MAIN, &["hold"]),
            _ => (&[], &[]),
        };
        let for_moves: &[&str] =
            if self.element.moves.is_empty() { &[] } else { &["buttons", "free", "magnet"] };
        let allowed = [main, own, &["show"], for_moves].concat();
        let (span, name) = (&self.key.span, &self.element.element);
        for key in self.binding.keys().filter(|key| !allowed.contains(key)) {
            let fault =
                Diagnostic::error(span.clone(), format!("`{key}` does not apply to {name}"));
            self.context.diagnostics.push(fault.help(did_you_mean("", &allowed)));
        }
        if self.binding.number.is_some() && self.binding.id.is_some() {
            self.context.error(span, "give `number` or `id`, not both");
        }
        let is_empty_list =
            [&self.binding.number, &self.binding.id].into_iter().flatten().any(|it| it.is_empty());
        let is_detail =
            |key| matches!(key, "as" | "invert" | "travel" | "feedback" | "hold" | "aspects");
        // An address with a fault has been left out by now, and has been reported.
        if (is_empty_list || self.binding.keys().all(is_detail))
            && !self.context.diagnostics.has_errors()
        {
            self.context.error(span, format!("{name} needs an address, such as `number = 1`"));
        }
    }

    /// What `number` or `id` gives.
    pub(super) fn main_places(&self) -> &'a [Placed<Place>] {
        self.binding.number.as_ref().or(self.binding.id.as_ref()).map_or(&[], |it| &it.0)
    }

    pub(super) fn main_place(&mut self) -> Option<&'a Placed<Place>> {
        match self.main_places() {
            [_, second, ..] => self.error(&second.span, "only a section can have a list here"),
            places => places.first(),
        }
    }

    pub(super) fn time(&mut self, text: &Option<Line>, default: Duration) -> Duration {
        let time = text.as_ref().map(|text| parse_time(text, 0..=MAX_TIME_MS));
        time.and_then(|it| self.context.diagnostics.accept(it)).unwrap_or(default)
    }

    fn link(&mut self, own: Option<&str>, span: &Range<usize>) -> Option<usize> {
        let shared = self.binding.link.as_ref().map(|it| (it.as_str(), &it.span));
        let names = &self.context.names;
        let (written, fault) = match (own.map(|name| (name, span)).or(shared), &names[..]) {
            (None, [(_, only)]) => return *only,
            (_, []) => return None,
            (None, _) => {
                ("", Diagnostic::error(self.key.span.clone(), "say with `link` where this is"))
            }
            (Some((name, span)), _) => {
                let wanted = name.trim().to_lowercase();
                if let Some((_, index)) = names.iter().find(|it| it.0.to_lowercase() == wanted) {
                    return *index;
                }
                (name, Diagnostic::error(span.clone(), format!("there is no link `{name}`")))
            }
        };
        let help = did_you_mean(written, names.iter().map(|it| &it.0));
        self.context.diagnostics.push(fault.help(help));
        None
    }

    fn id(&mut self, written: &Written, offset: i64, span: &Range<usize>) -> Option<Id> {
        match id_of(written) {
            Id::Number(number) => {
                u32::try_from(i64::from(number) + offset).ok().map(Id::Number).or_else(|| {
                    self.error(
                        span,
                        format!("the link's offset of {offset} takes this out of range"),
                    )
                })
            }
            Id::Text(text)
                if text.is_empty() || text.len() > MAX_ID || text.contains(char::is_control) =>
            {
                self.error(span, format!("a name has 1 to {MAX_ID} ordinary characters"))
            }
            text => Some(text),
        }
    }

    /// Checks an address. The binding's `as`, `invert` and `feedback` apply if it `is_main`.
    pub(super) fn fit(
        &mut self,
        place: &Placed<Place>,
        purpose: Purpose,
        is_main: bool,
    ) -> Option<Fitted> {
        let (span, shared) = (&place.span, Some(self.binding).filter(|_| is_main));
        let (written, long) = match &place.value {
            Place::Short(written) => (written, None),
            Place::Long(long) => match (&long.number, &long.id) {
                (Some(written), None) | (None, Some(written)) => (written, Some(long)),
                _ => return self.error(span, "this needs either `number` or `id`"),
            },
        };
        let link = self.link(long.and_then(|it| it.link.as_deref()), span)?;
        let offset = self.context.links[link].offsets[usize::from(purpose.is_input())];
        let request = PortRequest {
            purpose,
            id: self.id(written, offset, span)?,
            sort: long
                .and_then(|it| it.sort.as_deref())
                .or_else(|| Some(shared?.sort.as_ref()?.as_str())),
            feedback: shared.and_then(|it| it.feedback.as_deref()) == Some(&true),
        };
        let mut spec = match self.context.links[link].link.fit(&request) {
            Ok(spec) => spec,
            Err(fault) if offset == 0 => return self.error(span, fault),
            Err(fault) => return self.error(span, format!("with the offset of {offset}, {fault}")),
        };
        if request.feedback && spec.measured.is_none() {
            return self.error(
                span,
                "this link measures no positions; name the contacts instead of `feedback`",
            );
        }
        let invert = long.and_then(|it| it.invert).or_else(|| Some(shared?.invert.as_ref()?.value));
        spec.is_inverted ^= invert.unwrap_or(false);
        spec.warning.iter().for_each(|warning| self.context.warn(span, warning));
        self.occupy(link, &spec.port, purpose, span);
        Some(Fitted { link, spec })
    }

    fn occupy(&mut self, link: usize, port: &Port, purpose: Purpose, span: &Range<usize>) {
        self.links.insert(link);
        let plan = &mut self.context.links[link];
        let ports =
            if purpose.is_input() { &mut plan.ports.inputs } else { &mut plan.ports.outputs };
        ports.insert(port.clone());
        let user = User {
            station: self.station.to_owned(),
            element: self.element.element.clone(),
            purpose,
        };
        let Some(other) = self.context.users.insert((link, port.clone()), user.clone()) else {
            return;
        };
        let may_share = other.purpose == purpose
            && match purpose {
                // Two stations can see one stretch of line.
                Purpose::Detector => other.station != user.station,
                Purpose::SignalPart => other == user,
                _ => false,
            };
        if !may_share {
            let message = format!(
                "{port} of link {} is used already, for {} of {}",
                plan.name, other.element, other.station
            );
            self.context.error(span, message);
        }
    }

    pub(super) fn input(
        &mut self,
        place: &Placed<Place>,
        purpose: Purpose,
        is_main: bool,
    ) -> Option<Input> {
        let Fitted { link, spec } = self.fit(place, purpose, is_main)?;
        Some(self.read(link, spec.port, spec.is_inverted))
    }

    pub(super) fn read(&mut self, link: usize, port: Port, is_inverted: bool) -> Input {
        self.context.links[link].ports.inputs.insert(port.clone());
        let input = Input { link, port, is_inverted };
        self.inputs.push(input.clone());
        input
    }

    /// The tasks that put one output off and on.
    pub(super) fn off_and_on(&mut self, output: &Fitted, duty: Duty) -> [Arc<Task>; 2] {
        let order = self.context.new_order();
        [false, true].map(|is_on| {
            Arc::new(Task {
                link: output.link,
                order,
                duty,
                steps: vec![output.step(is_on)],
                ports: vec![output.spec.port.clone()],
                needs_power: output.spec.needs_power,
                in_any_case: Vec::new(),
            })
        })
    }
}

pub(super) fn id_of(written: &Written) -> Id {
    match written {
        Written::Number(number) => Id::Number(*number),
        Written::Text(text) => Id::from(text.trim()),
    }
}
