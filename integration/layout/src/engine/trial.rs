//! Trying outputs out. They are borrowed from their elements, which are unknown meanwhile.

use std::{collections::VecDeque, sync::Arc, time::Duration};

use seinhuis_proto::v1;
use tonic::Status;

use super::{
    Engine,
    errand::{Concerned, Step, Subject, invalid, saying, unplaced},
};
use crate::{
    compile::{fit, names},
    driver::{Duty, LinkKey, Progress, Pulse, Task},
    link::{self, Id, Level, PortRequest, Purpose},
    parts::{Drivers, ElementPlan, FieldPlan},
};

const HOLD: Duration = Duration::from_secs(2);
const MAX_HOLD_MS: u32 = 60_000;
const MAX_STATES: usize = 64;
const PULSE: Duration = Duration::from_millis(250);

pub(super) struct Trial {
    stages: VecDeque<Stage>,
    hold: Duration,
    is_announced: bool,
    /// What to say at the end.
    ending: String,
}

#[derive(Clone)]
struct Stage {
    task: Arc<Task>,
    state: String,
    text: String,
}

/// Each state that an element's outputs can show, ending at rest.
fn stages(plan: &ElementPlan) -> Vec<Stage> {
    let stage = |state: String, task: &Arc<Task>| Stage {
        task: Arc::clone(task),
        text: format!("{}: {state}", plan.element),
        state,
    };
    if let Some((mover, tasks)) = plan.mover().and_then(|it| Some((it, it.tasks.as_ref()?))) {
        return [1, 0].map(|end| stage(names::word_of(mover.ends[end]), &tasks[end])).into();
    }
    let has_mast = matches!(&plan.field, Some(FieldPlan::Signal(it)) if it.has_mast);
    if let Some(head) = plan.heads().first().filter(|_| has_mast) {
        let mut tasks = head.tasks.clone();
        tasks.sort_by_key(|(_, task)| task.duty == Duty::Stop);
        return tasks.iter().map(|(aspect, task)| stage(names::word_of(*aspect), task)).collect();
    }
    let lamps = plan.panel.lamps.iter();
    lamps
        .flat_map(|lamp| [("on", &lamp.tasks[1]), ("off", &lamp.tasks[0])])
        .map(|(state, task)| stage(state.to_owned(), task))
        .collect()
}

impl Engine {
    pub(super) fn plan_test(&self, test: &v1::Test, subject: &Subject) -> Result<Trial, Status> {
        if test.hold_ms > MAX_HOLD_MS || test.states.len() > MAX_STATES {
            let message =
                format!("a test has at most {MAX_STATES} states, of at most {MAX_HOLD_MS} ms each");
            return Err(Status::invalid_argument(message));
        }
        let name = &subject.element.element;
        let elements =
            self.stations.get(&subject.station).into_iter().flat_map(|it| &it.plan.elements);
        let own: Vec<Stage> =
            elements.filter(|it| it.element == *name).flat_map(|it| stages(it)).collect();
        if own.is_empty() {
            let message = format!("{name} has no output in the layout file that can be tested");
            return Err(Status::failed_precondition(message));
        }
        let find = |written: &String| {
            let word = names::state(&subject.element, &unplaced(written))
                .unwrap_or_else(|_| written.trim().to_lowercase());
            own.iter().find(|it| it.state == word).cloned().ok_or_else(|| {
                let states: Vec<&str> = own.iter().map(|it| it.state.as_str()).collect();
                Status::invalid_argument(format!("{name} can show: {}", states.join(", ")))
            })
        };
        let chosen: VecDeque<Stage> = test.states.iter().map(find).collect::<Result<_, _>>()?;
        Ok(Trial {
            stages: if chosen.is_empty() { own.into() } else { chosen },
            hold: Some(Duration::from_millis(test.hold_ms.into()))
                .filter(|it| !it.is_zero())
                .unwrap_or(HOLD),
            is_announced: false,
            ending: format!("{name} follows the signal box again"),
        })
    }

    pub(super) fn plan_firing(&self, fire: &v1::Fire, link: LinkKey) -> Result<Trial, Status> {
        let (plan, address) = (&self.drivers[&link].plan, fire.address.clone().unwrap_or_default());
        let level = fire.level.trim();
        let is = |words: [&str; 2]| words.iter().any(|word| word.eq_ignore_ascii_case(level));
        let is_pulse = is(["pulse", "puls"]);
        let is_on =
            (is_pulse || is(["on", "aan"]) || is(["off", "uit"])).then(|| !is(["off", "uit"]));
        let request = PortRequest {
            purpose: if is_on.is_some() { Purpose::Points } else { Purpose::Aspects },
            id: Id::from(address.id.trim()),
            sort: Some(address.sort.trim()).filter(|it| !it.is_empty()),
            feedback: false,
        };
        let output = fit(plan, request)
            .map_err(|fault| invalid(seinhuis_input::Fault::error(0..0, fault)))?;
        let port = &output.spec.port;
        let mut task = output.task(Duty::Clear, is_on.unwrap_or(false));
        if is_on.is_none() {
            let wrong = |fault| {
                Status::invalid_argument(format!("give `on`, `off`, `pulse` or an aspect; {fault}"))
            };
            let aspect = plan.link.aspect(port, &Id::from(level)).map_err(wrong)?;
            task.steps = vec![link::Step::new(port.clone(), Level::Aspect(aspect))];
        }
        // Nobody knows what is on it, so no peer may keep this for later.
        task.steps[0].clears = true;
        let mut tasks =
            self.stations.values().flat_map(|it| &it.plan.elements).flat_map(|it| it.tasks());
        let release =
            tasks.find(|it| it.duty == Duty::Release && (it.link, &it.ports[0]) == (link, port));
        if release.is_some() {
            return Err(Status::failed_precondition(format!(
                "{port} is a coil; test its element instead"
            )));
        }
        let releases = vec![Arc::new(output.task(Duty::Release, false))];
        task.pulse = is_pulse.then_some(Pulse { length: PULSE, releases });
        let is_bound = plan.ports.outputs.contains(port);
        let text = format!("{port} of link {}: {level}", plan.name);
        Ok(Trial {
            stages: [Stage { task: Arc::new(task), state: level.to_lowercase(), text }].into(),
            hold: if is_bound { HOLD } else { Duration::ZERO },
            is_announced: false,
            ending: if is_bound {
                "it follows the signal box again"
            } else {
                "the link has taken it"
            }
            .to_owned(),
        })
    }

    /// Every element that has one of a trial's outputs, unless a signal may be clear over it.
    pub(super) fn concerned_by(&self, trial: &Trial) -> Result<Vec<Concerned>, Status> {
        let place = |task: &Task| {
            let plan = &self.drivers[&task.link].plan;
            task.ports
                .iter()
                .map(|port| (plan.peer(), plan.link.location(port)))
                .collect::<Vec<_>>()
        };
        let used: Vec<_> = trial.stages.iter().flat_map(|it| place(&it.task)).collect();
        let mut concerned = Vec::new();
        for (name, station) in &self.stations {
            for plan in &station.plan.elements {
                let Some(task) =
                    plan.tasks().find(|task| place(task).iter().any(|it| used.contains(it)))
                else {
                    continue;
                };
                let element = plan.element.clone();
                if trial.stages.iter().all(|it| it.task.link != task.link) {
                    let link = &self.drivers[&task.link].plan.name;
                    return Err(Status::failed_precondition(format!(
                        "{element} has this output on link {link}; use that"
                    )));
                }
                if let Some(signal) = station.signal_over(&element, false) {
                    let message =
                        format!("{element} of {name} is in use: {signal} may still show clear");
                    return Err(Status::failed_precondition(message));
                }
                concerned.push(Concerned { station: name.clone(), element });
            }
        }
        Ok(concerned)
    }
}

impl Trial {
    pub(super) fn start(&self, drivers: &mut Drivers) {
        for (key, driver) in drivers {
            let tasks = self.stages.iter().map(|it| &it.task).filter(|task| task.link == *key);
            driver.lend(tasks.flat_map(|task| task.ports.clone()).collect());
        }
    }

    pub(super) fn work(
        &mut self,
        drivers: &mut Drivers,
        said: &mut Vec<v1::SetUpResponse>,
        now: Duration,
    ) -> Step {
        while let Some(Stage { task, state, text }) = self.stages.front() {
            let driver = &mut drivers[&task.link];
            let releases = task.pulse.iter().flat_map(|pulse| &pulse.releases);
            let unreleased: Vec<Progress> = releases.map(|it| driver.try_out(it)).collect();
            let progress = driver.try_out(task);
            let progress = unreleased
                .into_iter()
                .find(|it| !matches!(it, Progress::Done(_)))
                .unwrap_or(progress);
            let failure = match progress {
                Progress::Unreachable => {
                    format!("link {}: {}", driver.plan.name, driver.complaints().join("; "))
                }
                Progress::Failed(fault) => format!("cannot set {fault}"),
                Progress::Disturbed if task.duty == Duty::Move => {
                    "it was set from elsewhere".to_owned()
                }
                _ if !std::mem::replace(&mut self.is_announced, true) => {
                    said.push(v1::SetUpResponse { state: state.clone(), ..saying(text.clone()) });
                    continue;
                }
                Progress::Done(since) if now >= since + self.hold => {
                    self.stages.pop_front();
                    self.is_announced = false;
                    continue;
                }
                Progress::Done(since) => return Step::Wait(Some(since + self.hold)),
                _ => return Step::Wait(None),
            };
            return Step::End(Err(Status::failed_precondition(failure)));
        }
        Step::End(Ok(saying(self.ending.clone())))
    }
}
