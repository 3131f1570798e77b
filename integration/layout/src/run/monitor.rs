//! Shows the inputs of a layout as they fire, without a daemon.

use std::{collections::HashMap, ops::ControlFlow};

use serde::Serialize;

use super::runner::Runner;
use crate::{
    Layout,
    driver::Driver,
    link::{Event, Id, Reading},
};

/// A monitor forgets what it has seen after this many different inputs.
const MAX_MONITORED: usize = 65_536;

/// What a [`monitor`] sees.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Sighting {
    /// A link has come up or gone down.
    Link {
        /// Its name.
        link: String,
        /// Whether the peer answers.
        up: bool,
        /// Why it is down, or what is amiss.
        detail: String,
    },
    /// An input is active, or has stopped being so.
    Input {
        /// The name of its link.
        link: String,
        /// Its sort, as `as` names it.
        sort: &'static str,
        /// Its address as the layout file needs it, without the link's offset.
        id: String,
        /// Whether it is active.
        active: bool,
    },
}

/// Opens the links of a layout from [`load_links`](crate::load_links), sets nothing, and tells
/// `see` of every input that fires until it breaks off.
pub async fn monitor(mut layout: Layout, mut see: impl FnMut(Sighting) -> ControlFlow<()>) {
    layout.stations.clear();
    layout.links.retain(|it| !it.is_guard);
    layout.links.iter_mut().for_each(|it| it.ports.is_monitor = true);
    let mut runner = Runner::new(layout);
    runner.open_links();
    let mut seen = HashMap::new();
    loop {
        let mut inputs = Vec::new();
        let listener = |driver: &Driver, event| {
            let Event::Input(port, reading @ (Reading::Active | Reading::Inactive)) = event else {
                return;
            };
            let (link, active) = (driver.plan.name.clone(), reading == Reading::Active);
            if seen.len() == MAX_MONITORED {
                seen.clear();
            }
            if seen.insert((link.clone(), port.clone()), active).unwrap_or(false) != active {
                let id = match port.id {
                    Id::Number(number) => {
                        (i64::from(number) - driver.plan.input_offset).to_string()
                    }
                    text => text.to_string(),
                };
                inputs.push(Sighting::Input { link, sort: port.sort, id, active });
            }
        };
        runner.turn(listener).await;
        if runner.changed_links().into_iter().chain(inputs).try_for_each(&mut see).is_break() {
            return runner.wind_down().await;
        }
    }
}

impl std::fmt::Display for Sighting {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Link { link, up, detail } => {
                let separator = if detail.is_empty() { "" } else { ": " };
                write!(out, "link {link} is {}{separator}{detail}", if *up { "up" } else { "down" })
            }
            Self::Input { link, sort, id, active } => {
                write!(out, "{link}: {sort} {id} {}", if *active { "active" } else { "inactive" })
            }
        }
    }
}
