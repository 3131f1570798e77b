//! One binding, from the addresses in the file to ports.

use std::{collections::BTreeSet, ops::Range, time::Duration};

use seinhuis_input::{Fault, Placed, Text, suggest, text};
use seinhuis_interlocking::Kind;
use seinhuis_proto::v1;

use super::context::{BindingContext, Fitted, User};
use crate::{
    driver::{LinkKey, LinkPlan},
    file::{Binding, Line, Place, Written, parse_time},
    link::{Id, Port, PortRequest, Purpose},
    parts::{DetectorPlan, FieldPlan, Input},
    polarity::Polarity,
};

const MAX_ID: usize = 200;
const MAX_TIME_MS: u64 = 600_000;
const SECTION_HOLD: Duration = Duration::from_millis(1500);

/// One binding, while it is checked.
pub(super) struct Wiring<'a, 'w> {
    pub(super) context: &'a mut BindingContext<'w>,
    pub(super) station_name: &'a str,
    pub(super) station: &'a v1::Station,
    pub(super) element: &'a v1::Element,
    pub(super) kind: Option<Kind>,
    pub(super) key: &'a Line,
    pub(super) binding: &'a Binding,
    pub(super) links: &'a mut BTreeSet<LinkKey>,
    pub(super) inputs: Vec<Input>,
    pub(super) polarity: Option<Polarity>,
}

impl<'a> Wiring<'a, '_> {
    pub(super) fn error<T>(&mut self, span: &Range<usize>, message: Text) -> Option<T> {
        self.context.error(span, message);
        None
    }

    pub(super) fn has_move(&self, word: &str) -> bool {
        self.element.moves.iter().any(|it| it == word)
    }

    /// `is_file_sound`: no address has been left out of the file for a fault.
    pub(super) fn check_keys(&mut self, is_file_sound: bool) {
        const MAIN: &[&str] = &["number", "id", "as", "invert"];
        const MOVER: &[&str] = &[
            "number", "id", "as", "invert", "off", "coils", "pulse", "send", "travel", "feedback",
        ];
        let (main, own): (&[&str], &[&str]) = match self.kind {
            Some(Kind::Points) => (MOVER, &["left", "right", "switch"]),
            Some(Kind::Derailer) => (MOVER, &["switch"]),
            Some(Kind::Crossing | Kind::Bridge) => (MOVER, &["open", "closed", "switch"]),
            Some(Kind::Signal) if self.element.variant == "distant" => {
                (MAIN, &["aspects", "outputs", "send"])
            }
            Some(Kind::Signal) => {
                (MAIN, &["aspects", "outputs", "send", "brake", "stop-section", "cut-power"])
            }
            Some(Kind::Section) => (MAIN, &["hold"]),
            Some(Kind::Lamp | Kind::Bell | Kind::Relay) => (MAIN, &[]),
            _ if self.has_move("left") => (&["as", "invert"], &["left", "right", "hold"]),
            _ if self.is_worked() => (MAIN, &["hold"]),
            _ => (&[], &[]),
        };
        let for_moves: &[&str] =
            if self.element.moves.is_empty() { &[] } else { &["buttons", "free", "magnet"] };
        let allowed = [main, own, &["show"], for_moves].concat();
        let (it, span, name) = (self.binding, &self.key.span, &self.element.element);
        let faults = self.context.faults.len();
        for key in it.keys().filter(|key| !allowed.contains(key)) {
            let message = text!("`{key}` does not apply to {name}", "`{key}` past niet bij {name}");
            self.context
                .faults
                .push(Fault::error(span.clone(), message).help(suggest("", &allowed)));
        }
        if it.number.is_some() && it.id.is_some() {
            self.context.error(
                span,
                text!("give `number` or `id`, not both", "geef `number` of `id`, niet allebei"),
            );
        }
        if !is_file_sound || self.context.faults.len() > faults {
            return;
        }
        let lists = [&it.number, &it.id];
        let is_detail = |key| {
            matches!(
                key,
                "as" | "invert" | "off" | "pulse" | "travel" | "feedback" | "hold" | "aspects"
            )
        };
        if lists.into_iter().flatten().any(|it| it.is_empty()) || it.keys().all(is_detail) {
            let message = text!(
                "{name} needs an address, such as `number = 1`",
                "{name} heeft een adres nodig, zoals `number = 1`"
            );
            return self.context.error(span, message);
        }
        let has_main = !self.main_places().is_empty();
        let lone = [
            ("pulse", "coils", it.pulse.is_some() && it.coils.is_none()),
            ("off", "number", it.off.is_some() && !has_main),
        ];
        for (key, other, _) in lone.into_iter().filter(|(.., is_alone)| *is_alone) {
            self.context.error(
                span,
                text!("`{key}` goes only with `{other}`", "`{key}` hoort alleen bij `{other}`"),
            );
        }
    }

    /// `None` if the binding is for a panel alone, so that the element stays simulated.
    pub(super) fn field(&mut self) -> Option<FieldPlan> {
        match self.kind? {
            Kind::Points | Kind::Derailer | Kind::Crossing | Kind::Bridge => {
                self.mover().map(FieldPlan::Mover)
            }
            Kind::Signal => self.signal().map(FieldPlan::Signal),
            Kind::Section => {
                let hold = self.time(&self.binding.hold, SECTION_HOLD);
                let places = self.main_places().iter();
                let inputs: Vec<_> =
                    places.filter_map(|it| self.input(it, Purpose::Detector, true)).collect();
                let detector = DetectorPlan { inputs, hold, needs_power: true };
                (!detector.inputs.is_empty()).then_some(FieldPlan::Section(detector))
            }
            _ => None,
        }
    }

    /// What `number` or `id` gives.
    fn main_places(&self) -> &'a [Placed<Place>] {
        self.binding.number.as_ref().or(self.binding.id.as_ref()).map_or(&[], |it| &it.0)
    }

    pub(super) fn main_place(&mut self) -> Option<&'a Placed<Place>> {
        match self.main_places() {
            [_, second, ..] => {
                let message = text!(
                    "only a section can have a list here",
                    "alleen een sectie kan hier een lijst hebben"
                );
                self.error(&second.span, message)
            }
            places => places.first(),
        }
    }

    pub(super) fn time(&mut self, text: &Option<Line>, default: Duration) -> Duration {
        let time = text.as_ref().map(|text| parse_time(text, 0..=MAX_TIME_MS));
        time.and_then(|it| self.context.check(it)).unwrap_or(default)
    }

    fn link(&mut self, own: Option<&str>, span: &Range<usize>) -> Option<LinkKey> {
        let shared = self.binding.link.as_ref().map(|it| (it.as_str(), &it.span));
        let (written, span) = own.map(|name| (name, span)).or(shared).unzip();
        let found = find_link(self.context.names, written, span.unwrap_or(&self.key.span));
        self.context.check(found)?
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
                _ => {
                    return self.error(
                        span,
                        text!(
                            "this needs either `number` or `id`",
                            "dit heeft `number` of `id` nodig"
                        ),
                    );
                }
            },
        };
        let link = self.link(long.and_then(|it| it.link.as_deref()), span)?;
        let request = PortRequest {
            purpose,
            id: id_of(written),
            sort: long
                .and_then(|it| it.sort.as_deref())
                .or_else(|| Some(shared?.sort.as_ref()?.as_str())),
            feedback: shared.and_then(|it| it.feedback.as_deref()) == Some(&true),
        };
        let fitted = fit(&self.context.links[&link], request);
        let mut fitted = self.context.check(fitted.map_err(|it| Fault::error(span.clone(), it)))?;
        let invert = long.and_then(|it| it.invert).or_else(|| Some(shared?.invert.as_ref()?.value));
        fitted.spec.is_inverted ^= invert.unwrap_or(false);
        fitted.spec.warning_text().into_iter().for_each(|it| self.context.warn(span, it));
        let user = User {
            station: self.station_name.to_owned(),
            element: self.element.element.clone(),
            link,
            purpose,
            is_for_field: self.kind.is_some_and(Kind::is_in_field)
                && (is_main || purpose == Purpose::Contact),
            may_repeat: is_main && (self.binding.send.is_some() || self.binding.outputs.is_some()),
        };
        self.links.insert(link);
        self.context.occupy(&fitted.spec, user, self.station, span);
        Some(fitted)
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

    pub(super) fn read(&mut self, link: LinkKey, port: Port, is_inverted: bool) -> Input {
        self.context.links[&link].ports.inputs.insert(port.clone());
        let input = Input { link, port, is_inverted };
        self.inputs.push(input.clone());
        input
    }
}

/// The link of this name, or the only one. `None` if its fault has been reported where it stands.
pub(crate) fn find_link(
    names: &[(String, Option<LinkKey>)],
    written: Option<&str>,
    span: &Range<usize>,
) -> Result<Option<LinkKey>, Fault> {
    let message = match (written, names) {
        (None, [(_, only)]) => return Ok(*only),
        (_, []) => return Ok(None),
        (None, _) => text!("say with `link` where this is", "zeg met `link` waar dit zit"),
        (Some(name), _) => {
            let wanted = name.trim().to_lowercase();
            if let Some((_, key)) = names.iter().find(|(each, _)| each.to_lowercase() == wanted) {
                return Ok(*key);
            }
            text!("there is no link `{name}`", "er is geen verbinding `{name}`")
        }
    };
    let help = suggest(written.unwrap_or_default(), names.iter().map(|(name, _)| name));
    Err(Fault::error(span.clone(), message).help(help))
}

/// Has a link check an address, which is as the file writes it: without the link's offset.
pub(crate) fn fit(plan: &LinkPlan, mut request: PortRequest<'_>) -> Result<Fitted, Text> {
    let offset = plan.offset(request.purpose.is_input());
    match &mut request.id {
        Id::Number(number) => {
            *number = u32::try_from(i64::from(*number) + offset).map_err(|_| {
                text!(
                    "the link's offset of {offset} takes this out of range",
                    "met de verschuiving van {offset} valt dit buiten het bereik"
                )
            })?;
        }
        Id::Text(text)
            if text.is_empty() || text.len() > MAX_ID || text.contains(char::is_control) =>
        {
            return Err(text!(
                "a name has 1 to {MAX_ID} ordinary characters",
                "een naam heeft 1 tot {MAX_ID} gewone tekens"
            ));
        }
        Id::Text(_) => {}
    }
    let spec = plan.link.check_address(&request).map_err(|fault| match offset {
        0 => fault,
        _ => text!(
            "with the offset of {offset}, {fault}",
            "met de verschuiving van {offset}: {fault}",
            fault = fault
        ),
    })?;
    if request.feedback && spec.measured.is_none() {
        return Err(text!(
            "this link measures no positions; name the contacts instead of `feedback`",
            "deze verbinding meet geen standen; noem de contacten in plaats van `feedback`"
        ));
    }
    Ok(Fitted { link: plan.key, spec })
}

pub(super) fn id_of(written: &Written) -> Id {
    match written {
        Written::Number(number) => Id::Number(*number),
        Written::Text(text) => Id::from(text.trim()),
    }
}
