//! A station to work by drill lines.

use std::{sync::Arc, time::Duration};

use seinhuis_guide::{Goal, Guide, Seals};
use seinhuis_interlocking::{Interlocking, Language, Model, Reason};
use seinhuis_station::{
    drill::{Step, parse_step},
    input::Source,
    load,
};

pub(crate) fn compiled(text: &str) -> Arc<Model> {
    let loaded = load(&Source::new("test.toml", text));
    loaded.model.unwrap_or_else(|| panic!("{:#?}", loaded.diagnostics))
}

pub(crate) fn text_of(name: &str) -> &'static str {
    seinhuis_stations::named(name).unwrap_or(&seinhuis_stations::STARTER).file
}

pub(crate) fn all_stations() -> impl Iterator<Item = &'static str> {
    seinhuis_stations::STATIONS.iter().map(|it| it.name).chain(["example"])
}

pub(crate) fn lines(text: &str) -> Vec<&str> {
    text.split(['\n', ';']).map(str::trim).filter(|line| !line.is_empty()).collect()
}

pub(crate) fn texts(reasons: Vec<Reason>) -> Vec<String> {
    reasons.into_iter().map(|it| it.text).collect()
}

#[derive(Clone)]
pub(crate) struct Cabin {
    pub(crate) guide: Arc<Guide>,
    pub(crate) station: Interlocking,
    pub(crate) now: Duration,
}

impl Cabin {
    pub(crate) fn at(name: &str) -> Self {
        Self::from_text(text_of(name))
    }

    pub(crate) fn from_text(text: &str) -> Self {
        let (model, now) = (compiled(text), Duration::ZERO);
        Self {
            guide: Arc::new(Guide::new(model.clone())),
            station: Interlocking::new(model, now),
            now,
        }
    }

    pub(crate) fn model(&self) -> Arc<Model> {
        self.guide.model().clone()
    }

    /// Follows drill lines, which may also be parted by `;`.
    #[track_caller]
    pub(crate) fn work(&mut self, text: &str) -> &mut Self {
        for line in lines(text) {
            let (station, now) = (&mut self.station, self.now);
            let moves = match parse_step(station.model(), line).unwrap() {
                Step::Move(id) => vec![id],
                Step::Prepare(id) => station.plan_preparation(id).ok().unwrap(),
                Step::PrepareNormal(post) => station.plan_restoration(post).ok().unwrap(),
                Step::Wait(time) => {
                    self.now += time;
                    while station.handle_timeout(self.now).is_some() {}
                    continue;
                }
                Step::Expect(element, states) => {
                    assert!(states.iter().all(|it| station.is(element, *it)), "{line}");
                    continue;
                }
                Step::ExpectNormal => {
                    assert_eq!(texts(station.why_not_normal(Language::English)), [""; 0]);
                    continue;
                }
                other => panic!("{other:?}"),
            };
            for id in moves {
                let why = texts(station.why_held(id, now, Language::English));
                assert!(station.handle_move(id, now).is_ok(), "{line}: {why:#?}");
            }
        }
        self
    }

    pub(crate) fn ask(&self, goal: &str, seals: Seals) -> Result<Vec<String>, Vec<Reason>> {
        let goal = Goal::parse(self.guide.model(), goal).unwrap();
        let steps =
            self.guide.find_way(&self.station, self.now, &goal, seals, Language::English)?;
        Ok(steps.into_iter().map(|step| step.line).collect())
    }

    #[track_caller]
    pub(crate) fn way(&self, goal: &str) -> Vec<String> {
        self.ask(goal, Seals::Keep)
            .unwrap_or_else(|_| panic!("{goal}: {:#?}", self.obstacles(goal)))
    }

    /// The first sentence of each reason why there is no way.
    pub(crate) fn obstacles(&self, goal: &str) -> Vec<String> {
        texts(self.ask(goal, Seals::Keep).unwrap_err())
    }

    #[track_caller]
    pub(crate) fn reach(&mut self, goal: &str) -> &mut Self {
        let way = self.way(goal).join("\n");
        self.work(&way)
    }

    /// A goal for each track that each signal leads to.
    pub(crate) fn route_goals(&self) -> Vec<String> {
        let model = self.model();
        let routes = model.plan.routes.iter().filter(|route| route.intended);
        let goal = |it: &seinhuis_interlocking::plan::Route| {
            let to = &model.plan.tracks[it.last_track()].name;
            format!("{} clear to {to}", model.element_name(it.signal))
        };
        let mut goals: Vec<String> = routes.map(goal).collect();
        goals.sort();
        goals.dedup();
        goals
    }
}

pub(crate) fn from_environment(name: &str, usual: usize) -> usize {
    std::env::var(name).map_or(usual, |it| it.parse().expect("this must be a number"))
}
