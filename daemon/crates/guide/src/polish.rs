//! Makes a way read like an operating instruction: nothing needless, and all in its usual order.

use seinhuis_interlocking::{Actor, ElementId, Facet, Kind, MoveId, PostId, Role, Value, Verb};

use crate::{
    actions::{Action, ActionId, Position},
    search::{Problem, Stuck},
};

/// When a step is taken, if the locking leaves the choice.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    AtOnce,
    InTurn,
    /// What takes time is started first, and waited for here.
    Waiting,
    /// The road is closed, and a button held, as briefly as can be.
    Late,
    Last,
}

impl Problem<'_> {
    /// A polished way to the goal.
    pub(crate) fn solve(&self, start: &Position) -> Result<Vec<ActionId>, Stuck> {
        Ok(self.polish(start, self.search(start)?))
    }

    pub(crate) fn polish(&self, start: &Position, way: Vec<ActionId>) -> Vec<ActionId> {
        let way = self.let_go(start, self.shorten(start, way));
        self.press_once(start, self.order(start, way))
    }

    /// Takes those of these steps that can be taken, and gives them with where they lead.
    pub(crate) fn follow(
        &self,
        start: &Position,
        steps: impl IntoIterator<Item = ActionId>,
    ) -> (Vec<ActionId>, Position) {
        let mut here = start.clone();
        let taken =
            steps.into_iter().filter(|id| self.after(&here, *id).map(|next| here = next).is_some());
        (taken.collect(), here)
    }

    /// As `follow`, if that reaches the goal.
    pub(crate) fn replay(
        &self,
        start: &Position,
        steps: impl IntoIterator<Item = ActionId>,
    ) -> Option<Vec<ActionId>> {
        let (taken, end) = self.follow(start, steps);
        end.station.holds(&self.goal).then_some(taken)
    }

    /// Drops each step that the goal can do without, and with it those that it made possible.
    fn shorten(&self, start: &Position, mut way: Vec<ActionId>) -> Vec<ActionId> {
        loop {
            let (length, mut here, mut index) = (way.len(), start.clone(), 0);
            while index < way.len() {
                if let Some(rest) = self.replay(&here, way[index + 1..].iter().copied()) {
                    way.splice(index.., rest);
                } else {
                    (_, here) = self.follow(&here, [way[index]]);
                    index += 1;
                }
            }
            if way.len() == length {
                return way;
            }
        }
    }

    /// Lets go of each button that the way leaves held, unless the goal needs it.
    fn let_go(&self, start: &Position, mut way: Vec<ActionId>) -> Vec<ActionId> {
        let model = &self.guide.model;
        let moves = way.iter().filter_map(|id| self.guide.actions[*id].as_move());
        let held = moves.map(|id| &model[id]).filter(|it| it.verb == Verb::Hold);
        let buttons = held.map(|it| it.element).filter(|it| model[*it].role != Role::Switch);
        for release in
            buttons.filter_map(|it| self.guide.action(it, Verb::Release)).collect::<Vec<_>>()
        {
            way = self.replay(start, way.iter().copied().chain([release])).unwrap_or(way);
        }
        way
    }

    /// Holding a button and letting go at once is pressing it.
    fn press_once(&self, start: &Position, mut way: Vec<ActionId>) -> Vec<ActionId> {
        let guide = self.guide;
        for index in (1..way.len()).rev() {
            let Some(id) = guide.actions[way[index - 1]].as_move() else { continue };
            let [hold, release, press] = [Verb::Hold, Verb::Release, Verb::Press]
                .map(|verb| guide.action(guide.model[id].element, verb));
            if (hold, release) == (Some(way[index - 1]), way.get(index).copied()) && press.is_some()
            {
                let steps = way[..index - 1].iter().chain(&press).chain(&way[index + 1..]);
                let shorter = self.replay(start, steps.copied());
                way = shorter.filter(|it| it.len() + 1 == way.len()).unwrap_or(way);
            }
        }
        way
    }

    /// Takes, again and again, the most urgent step that can go first.
    fn order(&self, start: &Position, mut rest: Vec<ActionId>) -> Vec<ActionId> {
        let actions = &self.guide.actions;
        let is_window = |it: &&Action| self.kind_of(it) == Some(Kind::Window);
        let mut post = rest.iter().map(|id| &actions[*id]).find(is_window).and_then(|it| it.post);
        let (mut way, mut here) = (Vec::new(), start.clone());
        while !rest.is_empty() {
            // Nothing overtakes a train: the locking need not know all that it relies on.
            let train = rest.iter().position(|id| actions[*id].actor == Actor::Train);
            let mut choices: Vec<usize> = (0..=train.unwrap_or(rest.len() - 1)).collect();
            choices.retain(|index| self.allows(&here, rest[*index]));
            choices.sort_by_key(|index| (self.rank(&here, rest[*index], post), rest[*index]));
            let first = |index: usize| {
                let next = self.after(&here, rest[index])?;
                let others = [&rest[..index], &rest[index + 1..]].concat();
                let others = match index {
                    0 => others,
                    _ => self
                        .replay(&next, others.clone())
                        .filter(|it| self.is_whole(it, &others))?,
                };
                Some((rest[index], next, others))
            };
            let Some((step, next, others)) = choices.into_iter().find_map(first) else { break };
            (here, rest, post) = (next, others, actions[step].post.or(post));
            way.push(step);
        }
        way.extend(rest);
        way
    }

    /// Whether only waits have dropped out, as when two sets of points now travel together.
    fn is_whole(&self, taken: &[ActionId], steps: &[ActionId]) -> bool {
        let moves = |way: &[ActionId]| {
            way.iter().filter(|id| self.guide.actions[**id].actor != Actor::Clock).count()
        };
        moves(taken) == moves(steps)
    }

    /// Whether a point lever needs this button.
    fn frees_points(&self, button: ElementId) -> bool {
        let model = &self.guide.model;
        let moves = MoveId::all(model).filter(|id| model[model[*id].element].role == Role::Points);
        let mut needed =
            moves.flat_map(|id| &model.guards[id]).flat_map(|guard| model.vars_in(guard.holds));
        needed.any(|var| model[var].element == button)
    }

    fn is_motor_running(&self, here: &Position) -> bool {
        let model = &self.guide.model;
        let mut motors =
            model.of_kind(Kind::Points).filter(|it| model.var(*it, Facet::Motor).is_some());
        motors.any(|it| here.station.is(it, Value::Moving))
    }

    fn kind_of(&self, action: &Action) -> Option<Kind> {
        let model = &self.guide.model;
        action.as_move().map(|id| model[model[id].element].kind)
    }

    /// One post finishes before the next starts: points, bolts, and the window last of all.
    fn rank(
        &self,
        here: &Position,
        id: ActionId,
        post: Option<PostId>,
    ) -> (Urgency, bool, bool, u8) {
        let (model, action) = (&self.guide.model, &self.guide.actions[id]);
        let Some(made) = action.as_move() else {
            let is_train = action.actor == Actor::Train;
            return (if is_train { Urgency::AtOnce } else { Urgency::Waiting }, false, false, 0);
        };
        let (input, element) = (&model[made], &model[model[made].element]);
        let is_over =
            model.effects[made].first().is_some_and(|it| it.value != model[it.var].normal);
        let works_crossing = element.kind == Kind::Crossing
            || model.works[input.element].iter().any(|it| model[*it].kind == Kind::Crossing);
        let (urgency, place) = match (input.verb, element.role) {
            (Verb::Hold, _) if self.frees_points(input.element) => (Urgency::InTurn, 1),
            (Verb::Release, _) if self.is_motor_running(here) => (Urgency::Late, 0),
            (Verb::Release | Verb::Grant, _) => (Urgency::AtOnce, 0),
            (Verb::Acknowledge, _) => (Urgency::Last, 0),
            _ if action.actor != Actor::Signalman => (Urgency::Waiting, 0),
            _ if works_crossing && is_over => (Urgency::Late, 0),
            (Verb::Hold | Verb::Press, _) => (Urgency::Late, 1),
            (_, Role::Main | Role::Distant) if is_over => (Urgency::Late, 2),
            (_, Role::Main | Role::Distant) => (Urgency::AtOnce, 1),
            _ if matches!(element.kind, Kind::Points | Kind::Derailer) => {
                (Urgency::InTurn, if is_over { 1 } else { 6 })
            }
            (_, Role::Points) => (Urgency::InTurn, if is_over { 1 } else { 6 }),
            (_, Role::Bolt) => (Urgency::InTurn, if is_over { 2 } else { 5 }),
            (Verb::Operate, _) => (Urgency::InTurn, 4),
            _ => (Urgency::InTurn, 3),
        };
        // An automatic post does what it can before it waits for a person, whose moves cost more.
        let is_awaited = self.prices[id] > Some(action.cost);
        let urgency = if is_awaited { urgency.max(Urgency::Waiting) } else { urgency };
        (urgency, is_awaited, action.post.is_some() && action.post != post, place)
    }
}
