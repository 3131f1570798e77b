//! Cuts the track power when a train passes a signal at stop.
//!
//! A detector does not tell which way a train runs. So it has passed the signal if the first
//! section beyond becomes occupied, and no other way into that section explains it.

use std::time::Duration;

use seinhuis_interlocking::say;

use super::Context;

/// A train that was at the signal when it went to stop, or a slow detector, is no overrun.
const LEEWAY: Duration = Duration::from_secs(2);

#[derive(PartialEq)]
pub(crate) struct OverrunPlan {
    pub(crate) tripwires: Vec<Tripwire>,
}

/// The first section with a detector on a route of the signal.
#[derive(PartialEq)]
pub(crate) struct Tripwire {
    pub(crate) section: String,
    pub(crate) ways_in: Vec<WayIn>,
}

#[derive(PartialEq)]
pub(crate) enum WayIn {
    /// Past this signal, if it is off.
    Signal(String),
    /// Out of this section, unless that is vacant.
    Section(String),
}

#[derive(Default)]
pub(crate) struct Overrun {
    /// For each tripwire: whether its section was occupied, and until when a train is expected.
    watched: Vec<(Option<bool>, Duration)>,
    /// The tripwire that a train has met, and whether the power has been seen off since.
    tripped: Option<(usize, bool)>,
}

impl Overrun {
    /// Gives its alarm.
    pub(crate) fn update(
        &mut self,
        plan: &OverrunPlan,
        is_occupied: impl Fn(&str) -> Option<bool>,
        is_off: impl Fn(&str) -> bool,
        context: &mut Context<'_>,
    ) -> Option<String> {
        self.watched.resize(plan.tripwires.len(), (None, Duration::ZERO));
        for (index, (wire, (before, expected_until))) in
            plan.tripwires.iter().zip(&mut self.watched).enumerate()
        {
            let is_expected = wire.ways_in.iter().any(|way| match way {
                WayIn::Signal(signal) => is_off(signal),
                WayIn::Section(section) => is_occupied(section) != Some(false),
            });
            *expected_until = if is_expected {
                Duration::MAX
            } else {
                (*expected_until).min(context.now + LEEWAY)
            };
            let is_entered = std::mem::replace(before, is_occupied(&wire.section)) == Some(false)
                && *before == Some(true);
            if is_entered && context.now >= *expected_until {
                context.drivers.values_mut().for_each(|driver| driver.cut_power(context.now));
                self.tripped = Some((index, false));
            }
        }
        let (index, was_cut) = self.tripped.as_mut()?;
        let section = &plan.tripwires[*index].section;
        let mut cutters =
            context.drivers.values().filter(|it| it.plan.link.can_cut_power() && !it.plan.is_guard);
        let is_cut = cutters.all(|driver| driver.told_power() == Some(false));
        *was_cut |= is_cut;
        if !is_cut && is_occupied(section) == Some(false) {
            self.tripped = None;
            return None;
        }
        let power = match (is_cut, *was_cut) {
            (true, _) => context.language.pick(
                " Track power was cut: see to the train, and switch it on again.",
                " De baanspanning is uitgeschakeld: kijk naar de trein, en schakel haar weer in.",
            ),
            (false, true) => "",
            (false, false) => context.language.pick(
                " Track power is not known to be off.",
                " Het is niet zeker dat de baanspanning uit is.",
            ),
        };
        Some(say!(
            context.language,
            "A train has entered {section} with this signal at stop.{power}",
            "Een trein is {section} ingereden terwijl dit sein op stop stond.{power}"
        ))
    }
}
