//! `cut-power`: which detector shows that a train has passed a signal, and what else could trip it.

use std::ops::Range;

use seinhuis_input::text;

use super::context::BindingContext;
use crate::parts::{OverrunPlan, Passed, Routes, Tripwire, WayIn};

pub(super) fn plan(
    signal: &str,
    routes: &Routes,
    has_detector: impl Fn(&str) -> bool,
    span: &Range<usize>,
    context: &mut BindingContext<'_>,
) -> Option<OverrunPlan> {
    let detected = |passed: &Passed| match passed {
        Passed::Section(section) if has_detector(section) => Some(section.clone()),
        _ => None,
    };
    let own = routes.all.iter().filter(|route| route.signal == signal);
    let mut sections: Vec<String> =
        own.filter_map(|route| route.passes.iter().find_map(detected)).collect();
    sections.sort();
    sections.dedup();
    if sections.is_empty() {
        let message = text!(
            "`cut-power` needs a section beyond {signal} that is bound to a detector",
            "`cut-power` vraagt voorbij {signal} een sectie die aan een melder is gekoppeld"
        );
        context.error(span, message);
        return None;
    }
    if !context.links.values().any(|plan| plan.link.can_cut_power()) {
        let message = text!(
            "no link of this file can switch track power off",
            "geen verbinding in dit bestand kan de baanspanning uitschakelen"
        );
        context.error(span, message);
    }
    let mut tripwires = Vec::new();
    for section in sections {
        let (mut ways_in, mut unwatched) = (Vec::new(), None);
        for route in &routes.all {
            let Some(index) =
                route.passes.iter().position(|it| detected(it).as_ref() == Some(&section))
            else {
                continue;
            };
            let other =
                |passed: &Passed| detected(passed).filter(|it| *it != section).map(WayIn::Section);
            let behind = route.passes[..index].iter().rev().find_map(other);
            ways_in.push(behind.unwrap_or_else(|| WayIn::Signal(route.signal.clone())));
            let before = ways_in.len();
            for passed in &route.passes[index..] {
                match passed {
                    Passed::Opposing(signal) => ways_in.push(WayIn::Signal(signal.clone())),
                    _ if other(passed).is_none() => {}
                    _ => {
                        let is_signalled = ways_in.len() > before;
                        ways_in.extend(other(passed).filter(|_| !is_signalled));
                        break;
                    }
                }
            }
            unwatched = unwatched.or((ways_in.len() == before).then_some(&route.to));
        }
        if let Some(track) = unwatched {
            let message = text!(
                "a train that enters {section} from track {track} will cut the power too, \
                 as that side has no signal or detector",
                "ook een trein die {section} vanaf spoor {track} inrijdt schakelt de baanspanning uit, \
                 want die kant heeft geen sein of melder"
            );
            context.warn(span, message);
        }
        tripwires.push(Tripwire { section, ways_in });
    }
    Some(OverrunPlan { tripwires })
}
