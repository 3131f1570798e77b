//! What it takes to set each route from the normal state.

use std::time::Duration;

use seinhuis_interlocking::{Facet, Interlocking, PostId, VarId, Verb};

use crate::{
    Guide,
    actions::{Permission, Position},
    goal::Aim,
};

#[derive(Default)]
pub(crate) struct Recipe {
    /// False if no way to set the route was found.
    pub(crate) is_possible: bool,
    /// The apparatus that is not normal once it is set.
    pub(crate) worked: Vec<VarId>,
    /// The post that takes the first step: it works the first window, or else the signal.
    pub(crate) starter: Option<PostId>,
    /// The routes of other signals that come off with it.
    pub(crate) opens: Vec<usize>,
}

impl Guide {
    pub(crate) fn recipe(&self, route: usize) -> &Recipe {
        self.recipes[route].get_or_init(|| self.find_recipe(route).unwrap_or_default())
    }

    fn find_recipe(&self, route: usize) -> Option<Recipe> {
        let (model, now) = (&self.model, Duration::ZERO);
        let mut here = Position { station: Interlocking::new(model.clone(), now), now };
        let was_set: Vec<bool> =
            self.paths.iter().map(|it| here.station.holds(&it.is_set)).collect();
        let aim = Aim::Signal(self.paths[route].signal, vec![route]);
        let way = self.way(&here, &aim, &[Permission::Ordinary], &[]).ok()?;
        let steps = || way.iter().map(|id| &self.actions[*id]);
        steps().for_each(|action| here.take(action, &self.paths, &mut |_| ()));

        let window =
            steps().find(|it| it.as_move().is_some_and(|id| model[id].verb == Verb::Operate));
        let is_opened = |other: &usize| {
            *other != route && !was_set[*other] && here.station.holds(&self.paths[*other].is_set)
        };
        Some(Recipe {
            is_possible: true,
            worked: here
                .station
                .off_normal()
                .filter(|it| model[*it].facet == Facet::Position)
                .collect(),
            starter: window.and_then(|it| it.post).or_else(|| steps().rev().find_map(|it| it.post)),
            opens: (0..self.paths.len()).filter(is_opened).collect(),
        })
    }
}
