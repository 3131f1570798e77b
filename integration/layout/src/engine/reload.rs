//! What becomes of a running layout when its file, or one of its stations, changes.

use std::{
    collections::{HashMap, HashSet},
    sync::Arc,
    time::Duration,
};

use seinhuis_input::{Located, Report};
use seinhuis_interlocking::{Language, say};
use seinhuis_proto::v1;

use super::Engine;
use crate::{
    Layout,
    compile::{Described, OpenedFile, StationPlan},
    driver::{Driver, Duty, LinkKey, LinkPlan, Progress, Task},
    link::{Port, Step},
    parts::{Context, Doubt, Drivers, ElementPlan},
};

/// How long a link's successor waits for it to put its signals back.
const HAND_OVER: Duration = Duration::from_secs(5);

/// A file that cannot run.
pub(super) struct Waiting {
    /// An edit of a station may yet make it fit. `None` if it cannot be read.
    file: Option<Arc<OpenedFile>>,
    pub(super) alarm: String,
}

/// What the file no longer has, and must not be left as it is.
#[derive(Default)]
pub(super) struct Leftovers {
    outputs: Vec<Leftover>,
    /// Since when each link is no longer in the file.
    links: HashMap<LinkKey, Duration>,
}

struct Leftover {
    station: String,
    element: String,
    task: Arc<Task>,
    /// It was last told to clear, so the signal's route is held for it.
    holds_route: bool,
    alarm: Option<String>,
}

impl Leftover {
    /// Leaves a stop to the link that now reaches the same peer. False if there is nothing to leave.
    fn pass_to(&mut self, heir: Option<&LinkPlan>) -> bool {
        let Some(heir) = heir.filter(|_| self.task.duty <= Duty::Stop) else { return false };
        let is_unused = |step: &&Step| !heir.ports.outputs.contains(&step.port);
        let steps: Vec<Step> = self.task.steps.iter().filter(is_unused).cloned().collect();
        if steps.is_empty() {
            return false;
        }
        let in_any_case = (0..steps.len()).collect();
        let task = Task::new(heir.key, self.task.duty, steps, self.task.needs_power);
        self.task = Arc::new(Task { in_any_case, ..task });
        true
    }
}

impl Leftovers {
    pub(super) fn update(&mut self, context: &mut Context<'_>) {
        self.outputs.retain_mut(|Leftover { element, task, alarm, .. }| {
            let progress = context.want(task);
            let is_stuck = progress != Progress::Waiting && task.duty <= Duty::Stop;
            *alarm = is_stuck.then(|| {
                let port = &task.ports[0];
                if task.duty == Duty::Release {
                    return say!(
                        context.language,
                        "The former coil of {element}, {port}, may still be on.",
                        "De vroegere spoel van {element}, {port}, staat misschien nog aan."
                    );
                }
                say!(
                    context.language,
                    "The former output of {element}, {port}, may still show clear.",
                    "De vroegere uitgang van {element}, {port}, staat misschien nog veilig."
                )
            });
            let is_over = match progress {
                Progress::Done(_) => true,
                Progress::Waiting => false,
                _ => task.duty > Duty::Stop || !context.drivers.contains_key(&task.link),
            };
            if let Some(driver) = context.drivers.get_mut(&task.link).filter(|_| is_over) {
                driver.retain(|each| !each.is_like(task));
            }
            !is_over
        });
        // Soon, because a link that has done its last work may be holding up its successor.
        if !self.links.is_empty() {
            context.has_come(context.now + Duration::from_millis(20));
        }
    }

    /// The signals of a station that have a former output which may show clear.
    pub(super) fn doubts(&self, station: &str) -> Vec<(String, Doubt)> {
        let held = self.outputs.iter().filter(|it| it.station == station && it.holds_route);
        let doubt = |it: &Leftover| it.alarm.as_ref().map_or(Doubt::Unconfirmed, |_| Doubt::Stuck);
        held.map(|it| (it.element.clone(), doubt(it))).collect()
    }

    pub(super) fn alarm(&self, station: &str) -> Option<&str> {
        self.outputs.iter().filter(|it| it.station == station).find_map(|it| it.alarm.as_deref())
    }
}

/// One line for the first of `count` faults.
pub(super) fn summary(first: &Located, count: usize, language: Language) -> String {
    let Located { file, line, message, help, .. } = first;
    let file = std::path::Path::new(file).file_name().unwrap_or_default().to_string_lossy();
    let help = help.as_ref().map_or(String::new(), |help| format!("; {help}"));
    let more = match count - 1 {
        0 => String::new(),
        more => say!(language, " (and {more} more)", " (en nog {more})"),
    };
    let stop = if help.ends_with('?') && more.is_empty() { "" } else { "." };
    say!(
        language,
        "{file}, line {line}: {message}{help}{more}{stop}",
        "{file}, regel {line}: {message}{help}{more}{stop}"
    )
}

impl Engine {
    /// The file has been saved. `found` has the stations that it names, as far as they were found.
    pub(crate) fn handle_file(
        &mut self,
        file: Result<Arc<OpenedFile>, Box<Report>>,
        found: HashMap<String, Described>,
        now: Duration,
    ) {
        for (name, description) in found {
            // A stream tells of each edit in order, so what it has told is never the older.
            let station = self.stations.get(&name);
            if station.is_none_or(|it| !it.is_attached() && description.is_ok()) {
                self.descriptions.insert(name, description);
            }
        }
        match file {
            Ok(file) => _ = self.try_file(file, now),
            Err(report) => self.wait(None, &[*report]),
        }
    }

    pub(super) fn handle_description(
        &mut self,
        name: &str,
        mut station: v1::Station,
        now: Duration,
    ) {
        let known = self.descriptions.get(name).and_then(|it| it.as_ref().ok());
        station.revision = known.map_or(0, |it| it.revision);
        if known.is_some_and(|known| **known == station) {
            return;
        }
        self.descriptions.insert(name.to_owned(), Ok(Arc::new(station)));
        let waiting = self.waiting.as_ref().and_then(|it| it.file.clone());
        if !waiting.is_some_and(|file| self.try_file(file, now)) {
            self.apply(self.bind(&self.file).0, now);
        }
    }

    fn bind(&self, file: &Arc<OpenedFile>) -> (Layout, Vec<Report>) {
        let unknown = || Err(("the daemon has not described this station".to_owned(), None));
        let find = |name: &str| self.descriptions.get(name).cloned().unwrap_or_else(unknown);
        let (layout, diagnostics) = file.bind(find, &self.polarities);
        (layout, diagnostics.reports(&file.source))
    }

    fn try_file(&mut self, file: Arc<OpenedFile>, now: Duration) -> bool {
        let (layout, reports) = self.bind(&file);
        if reports.iter().any(Report::is_error) {
            self.wait(Some(file), &reports);
            return false;
        }
        reports.iter().for_each(|report| tracing::warn!("\n{}", report.get(file.language())));
        tracing::info!("{}: reloaded", file.source.name);
        self.waiting = None;
        self.apply(layout, now);
        true
    }

    fn wait(&mut self, file: Option<Arc<OpenedFile>>, reports: &[Report]) {
        let language = self.file.language();
        let errors: Vec<&Located> =
            reports.iter().filter(|it| it.is_error()).map(|it| it.get(language)).collect();
        let cause = match file {
            Some(_) => summary(errors[0], errors.len(), language),
            None => format!("({})", errors[0].message),
        };
        let alarm = say!(
            language,
            "The layout file is faulty, so the last good one runs. {cause}",
            "Het baanbestand bevat fouten, dus het laatste goede draait door. {cause}"
        );
        if self.waiting.as_ref().is_none_or(|it| it.alarm != alarm) {
            errors.iter().for_each(|error| tracing::error!("\n{error}"));
        }
        self.waiting = Some(Waiting { file, alarm });
    }

    /// Runs this from now on. What it has in common with the layout before goes on undisturbed.
    pub(super) fn apply(&mut self, layout: Layout, now: Duration) {
        self.interrupt_errand();
        self.file = layout.file;
        let keys: HashSet<LinkKey> = layout.links.iter().map(|it| it.key).collect();
        self.leftovers.links.retain(|key, _| !keys.contains(key));
        for key in self.drivers.keys().filter(|key| !keys.contains(key)) {
            self.leftovers.links.entry(*key).or_insert(now);
        }
        for plan in layout.links {
            match self.drivers.get_mut(&plan.key) {
                Some(driver) => driver.handle_plan(plan),
                None => _ = self.drivers.insert(plan.key, Driver::new(plan)),
            }
        }
        for plan in &layout.stations {
            self.stations.entry(plan.name.clone()).or_default();
            self.are_polarities_saved &= !self.polarities.remember(&plan.name, &plan.polarities);
        }
        for (name, station) in &mut self.stations {
            let plan = layout.stations.iter().find(|it| it.name == *name).cloned();
            let plan = plan.unwrap_or_else(|| {
                Arc::new(StationPlan { name: name.clone(), ..Default::default() })
            });
            for (old, doubt) in station.rebind(plan, &self.file.source, self.file.language()) {
                let owed =
                    old.parting_tasks().filter(|task| doubt.is_some() || task.duty != Duty::Stop);
                self.leftovers.outputs.extend(owed.map(|task| Leftover {
                    station: name.clone(),
                    element: old.element.clone(),
                    task: Arc::clone(task),
                    holds_route: doubt == Some(Doubt::Stuck) && task.duty == Duty::Stop,
                    alarm: None,
                }));
            }
        }
        self.spare_outputs_in_use(&keys);
        self.forget_old_orders();
    }

    fn elements(&self) -> impl Iterator<Item = &Arc<ElementPlan>> {
        self.stations.values().flat_map(|station| &station.plan.elements)
    }

    /// An output that now belongs to something else is left to that.
    fn spare_outputs_in_use(&mut self, current: &HashSet<LinkKey>) {
        let place = |drivers: &Drivers, link: &LinkKey, port: &Port| {
            let plan = &drivers[link].plan;
            (plan.peer(), plan.link.location(port))
        };
        let ports = current.iter().flat_map(|key| {
            self.drivers[key].plan.ports.outputs.iter().map(move |port| (key, port))
        });
        let in_use: HashSet<_> = ports.map(|(key, port)| place(&self.drivers, key, port)).collect();
        let stops: Vec<Step> = self
            .elements()
            .flat_map(|it| it.heads())
            .flat_map(|it| it.rest.steps.clone())
            .collect();
        self.leftovers.outputs.retain_mut(|Leftover { task, .. }| {
            // The new link may never come up, so the old one says what both would say.
            let is_owed = |step: &&Step| {
                !in_use.contains(&place(&self.drivers, &task.link, &step.port))
                    || (!current.contains(&task.link) && stops.contains(step))
            };
            let steps: Vec<Step> = task.steps.iter().filter(is_owed).cloned().collect();
            let in_any_case = (0..steps.len()).collect();
            let is_any_owed = !steps.is_empty();
            if is_any_owed && steps.len() < task.steps.len() {
                *task = Arc::new(Task {
                    in_any_case,
                    ..Task::new(task.link, task.duty, steps, task.needs_power)
                });
            }
            is_any_owed
        });
    }

    fn forget_old_orders(&mut self) {
        let mut kept = HashMap::<(LinkKey, Port), Vec<Arc<Task>>>::new();
        let leftovers = self.leftovers.outputs.iter().map(|it| &it.task);
        for task in self.elements().flat_map(|it| it.tasks()).chain(leftovers) {
            kept.entry((task.link, task.ports[0].clone())).or_default().push(Arc::clone(task));
        }
        let is_kept = |task: &Task| {
            kept.get(&(task.link, task.ports[0].clone()))
                .is_some_and(|all| all.iter().any(|it| it.is_like(task)))
        };
        self.drivers.values_mut().for_each(|driver| driver.retain(is_kept));
    }

    /// Whether a link may connect: its peer may take only one of us at a time.
    pub(crate) fn may_connect(&self, driver: &Driver) -> bool {
        let mut retired = self.leftovers.links.keys().filter_map(|key| self.drivers.get(key));
        self.leftovers.links.contains_key(&driver.plan.key)
            || driver.plan.is_guard
            || !retired.any(|old| !old.plan.is_guard && old.plan.peer() == driver.plan.peer())
    }

    /// A link is closed in one round, so that its last words are sent, and forgotten in the next.
    pub(super) fn close_retired_links(&mut self, now: Duration) {
        for (key, since) in self.leftovers.links.clone() {
            let driver = &self.drivers[&key];
            let is_successor = |other: &Driver| {
                !self.leftovers.links.contains_key(&other.plan.key)
                    && (other.plan.name == driver.plan.name
                        || other.plan.peer() == driver.plan.peer())
            };
            let gives_way = (!driver.is_up() || now >= since + HAND_OVER)
                && self.drivers.values().any(is_successor);
            let is_owed = |it: &Leftover| it.task.link == key;
            if !gives_way && (driver.is_busy() || self.leftovers.outputs.iter().any(is_owed)) {
                continue;
            }
            let is_heir = |other: &&Driver| {
                is_successor(other)
                    && !other.plan.is_guard
                    && (other.plan.peer(), other.plan.protocol)
                        == (driver.plan.peer(), driver.plan.protocol)
            };
            let heir = self.drivers.values().find(is_heir).map(|it| &it.plan);
            self.leftovers.outputs.retain_mut(|it| !is_owed(it) || it.pass_to(heir));
            if driver.is_connected() {
                self.drivers[&key].withdraw();
            } else {
                self.drivers.shift_remove(&key);
                self.leftovers.links.remove(&key);
            }
        }
    }
}
