//! The bindings of switches, buttons, lamps and magnets.

use std::{sync::Arc, time::Duration};

use seinhuis_input::{Placed, text};
use seinhuis_interlocking::Kind;

use super::{names, wiring::Wiring};
use crate::{
    driver::Duty,
    file::Place,
    link::Purpose,
    parts::{ButtonPlan, DetectorPlan, Lamp, PanelPlan, Position, SwitchPlan, When},
};

/// Longer than contacts bounce.
const DEBOUNCE: Duration = Duration::from_millis(50);

/// The two positions of whatever a switch can work, each with the move that leads to it.
const TWO_POSITIONS: [[Position; 2]; 6] = [
    [Position::new("normal", "restore"), Position::new("reversed", "reverse")],
    [Position::new("in", "return"), Position::new("out", "take")],
    [Position::new("released", "release"), Position::new("held", "hold")],
    [Position::new("open", "open"), Position::new("closed", "close")],
    [Position::new("unlocked", "unlock"), Position::new("locked", "lock")],
    [Position::new("on", "on"), Position::new("off", "off")],
];
const SIDES: [Position; 2] = [Position::new("left", "left"), Position::new("right", "right")];

impl Wiring<'_, '_> {
    fn two_positions(&self) -> Option<[Position; 2]> {
        let mut pairs = TWO_POSITIONS.into_iter().chain([SIDES]);
        let mut pair = pairs.find(|pair| pair.iter().all(|it| self.has_move(it.verb)))?;
        if self.kind.is_some_and(Kind::is_in_field)
            && self.element.normal.iter().any(|it| it == pair[1].state)
        {
            pair.reverse();
        }
        Some(pair)
    }

    /// Whether one input can stand for it.
    pub(super) fn is_worked(&self) -> bool {
        self.has_move("operate") || self.two_positions().is_some()
    }

    pub(super) fn panel(&mut self) -> PanelPlan {
        let mut panel = PanelPlan::default();
        match self.kind {
            Some(kind) if kind.is_in_field() => {
                panel.switch =
                    self.binding.switch.as_ref().and_then(|it| self.switch(it, DEBOUNCE, false));
            }
            Some(Kind::Lamp | Kind::Bell | Kind::Relay) => {
                let is_active =
                    |state: &&String| !matches!(state.as_str(), "dark" | "silent" | "off");
                let when =
                    When::States(self.element.states.iter().filter(is_active).cloned().collect());
                panel
                    .lamps
                    .extend(self.main_place().and_then(|place| self.lamp(place, when, true)));
            }
            _ if self.is_worked() => self.own_input(&mut panel),
            _ => {}
        }
        for (word, place) in self.binding.buttons.iter().flatten() {
            let verb = self.context.check(names::a_move(self.element, word));
            panel.buttons.extend(verb.and_then(|verb| self.button(place, verb, DEBOUNCE, false)));
        }
        for (word, places) in self.binding.show.iter().flatten() {
            let Some(state) = self.context.check(names::state(self.element, word)) else {
                continue;
            };
            for place in places.iter() {
                panel.lamps.extend(self.lamp(place, When::States(vec![state.clone()]), false));
            }
        }
        for (place, when) in
            [(&self.binding.free, When::Free), (&self.binding.magnet, When::FreeOrAstray)]
        {
            panel.lamps.extend(place.as_ref().and_then(|place| self.lamp(place, when, false)));
        }
        panel
    }

    fn own_input(&mut self, panel: &mut PanelPlan) {
        let hold = self.time(&self.binding.hold, DEBOUNCE);
        if self.has_move("left") {
            panel.switch = self.two_way_switch(hold);
            return;
        }
        let Some(place) = self.main_place() else { return };
        match (self.has_move("operate"), self.has_move("press")) {
            (true, _) => panel.buttons.extend(self.button(place, "operate".to_owned(), hold, true)),
            (_, true) => panel.buttons.extend(self.button(place, "hold".to_owned(), hold, true)),
            _ => panel.switch = self.switch(place, hold, true),
        }
    }

    fn switch(
        &mut self,
        place: &Placed<Place>,
        hold: Duration,
        is_main: bool,
    ) -> Option<SwitchPlan> {
        let Some([off, on]) = self.two_positions() else {
            return self.error(
                &place.span,
                text!(
                    "nobody works this directly; bind its lever instead",
                    "niemand bedient dit rechtstreeks; koppel het handel ervan"
                ),
            );
        };
        Some(SwitchPlan {
            rest: off,
            contacts: vec![(self.input(place, Purpose::Contact, is_main)?, on)],
            hold,
        })
    }

    fn two_way_switch(&mut self, hold: Duration) -> Option<SwitchPlan> {
        let (left, right) = match (&self.binding.left, &self.binding.right) {
            (Some(left), Some(right)) => (left, right),
            (None, None) => return None,
            _ => {
                return self.error(
                    &self.key.span,
                    text!(
                        "a two-way crank needs both `left` and `right`",
                        "een dubbel krukje heeft `left` en `right` allebei nodig"
                    ),
                );
            }
        };
        let [left, right] = [left, right].map(|place| self.input(place, Purpose::Contact, true));
        Some(SwitchPlan {
            rest: TWO_POSITIONS[0][0],
            contacts: vec![(left?, SIDES[0]), (right?, SIDES[1])],
            hold,
        })
    }

    fn button(
        &mut self,
        place: &Placed<Place>,
        verb: String,
        hold: Duration,
        is_main: bool,
    ) -> Option<ButtonPlan> {
        let input = self.input(place, Purpose::Contact, is_main)?;
        Some(ButtonPlan {
            contact: DetectorPlan { inputs: vec![input], hold, needs_power: false },
            verb,
        })
    }

    fn lamp(&mut self, place: &Placed<Place>, when: When, is_main: bool) -> Option<Lamp> {
        let output = self.fit(place, Purpose::Lamp, is_main)?;
        Some(Lamp {
            tasks: [false, true].map(|is_on| Arc::new(output.task(Duty::Show, is_on))),
            when,
        })
    }
}
