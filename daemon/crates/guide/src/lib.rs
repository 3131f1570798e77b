//! Finds the moves that reach a goal in an interlocking, and works its posts. It has no I/O and no
//! clock, and knows no station: all comes from searching the model that runs.
//!
//! ```
//! use std::time::Duration;
//!
//! use seinhuis_guide::{Goal, Guide, Seals};
//! use seinhuis_interlocking::{Interlocking, Language};
//! use seinhuis_station::{input::Source, load};
//!
//! let text = "format = 1\nname = 'Halt'\n[post.T.lever.1]\n[post.T.crank.2]\nlocks = 'lever 1 reversed'";
//! let model = load(&Source::new("halt.toml", text)).model.unwrap();
//! let goal = Goal::parse(&model, "crank 2 reversed").unwrap();
//! let station = Interlocking::new(model.clone(), Duration::ZERO);
//! let way = Guide::new(model).find_way(&station, Duration::ZERO, &goal, Seals::Keep, Language::English);
//! let lines: Vec<String> = way.unwrap().into_iter().map(|step| step.line).collect();
//! assert_eq!(lines, ["T lever 1 reverse", "T crank 2 reverse"]);
//! ```

mod actions;
mod auto;
mod estimate;
mod goal;
mod how;
mod obstacles;
mod paths;
mod polish;
mod recipes;
mod released;
mod search;
mod stages;
mod steps;

use std::sync::{Arc, OnceLock};

use actions::{Action, ActionId};
#[doc(hidden)]
pub use auto::Snapshot;
pub use auto::{Automation, Progress, RouteStatus};
use estimate::Graph;
pub use goal::Goal;
pub use how::Seals;
use paths::RouteFacts;
use recipes::Recipe;
use seinhuis_interlocking::{ElementId, Kind, Model, MoveId, Role, Verb};
pub use steps::Step;

/// All that searches need to know of one model. Make it once, and share it.
pub struct Guide {
    model: Arc<Model>,
    paths: Vec<RouteFacts>,
    actions: Vec<Action>,
    action_of_move: Vec<Option<ActionId>>,
    /// Each neighbour with the move that gives it the line.
    givings: Vec<(ElementId, MoveId)>,
    graph: Graph,
    recipes: Vec<OnceLock<Recipe>>,
}

impl Guide {
    /// The guide to a model. Each station and goal that it is given must be of that model.
    pub fn new(model: Arc<Model>) -> Self {
        let paths: Vec<RouteFacts> =
            model.routes().iter().map(|it| RouteFacts::new(&model, it)).collect();
        let actions = actions::actions(&model, &paths);
        let mut action_of_move = vec![None; model.moves.len()];
        for (index, action) in actions.iter().enumerate() {
            action.as_move().into_iter().for_each(|id| action_of_move[id.index()] = Some(index));
        }
        let neighbours = model.of_kind(Kind::Neighbour);
        let givings = neighbours.filter_map(|it| Some((it, paths::giving(&model, it)?))).collect();
        let recipes = paths.iter().map(|_| OnceLock::new()).collect();
        Self {
            graph: Graph::new(&model, &actions),
            recipes,
            givings,
            model,
            paths,
            actions,
            action_of_move,
        }
    }

    /// The model that it is for.
    pub fn model(&self) -> &Arc<Model> {
        &self.model
    }

    fn action(&self, element: ElementId, verb: Verb) -> Option<ActionId> {
        self.action_for(self.model.move_of(element, verb)?)
    }

    fn action_for(&self, id: MoveId) -> Option<ActionId> {
        self.action_of_move[id.index()]
    }

    fn is_switch(&self, button: ElementId) -> bool {
        self.model[button].role == Role::Switch
    }
}
