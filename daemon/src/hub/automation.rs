//! The automatic posts of a station. The hub tells them what happens; they think in another thread.

use std::time::Duration;

use seinhuis_guide::Automation;
use seinhuis_interlocking::{Interlocking, Language, Model, MoveId, PostId};
use seinhuis_proto::v1::{self, watch_response::Event};
use seinhuis_station::input::{Diagnostic, did_you_mean};
use tokio::sync::{mpsc, oneshot};
use tonic::Status;

use super::{Hub, Site, questions::invalid};
use crate::wire;

pub(super) struct SiteAutomation {
    pub(super) core: Automation,
    /// Wakes the task that thinks for this station. There is one only while a post is automatic.
    wake: Option<mpsc::Sender<()>>,
    /// Those who wait until the posts have done what they can.
    waiting: Vec<oneshot::Sender<()>>,
    seen_traffic: Option<u64>,
    published: v1::Automation,
    published_revision: Option<u64>,
}

impl SiteAutomation {
    pub(super) fn new() -> Self {
        Self {
            core: Automation::new(&Interlocking::new(Default::default(), Duration::ZERO)),
            wake: None,
            waiting: Vec::new(),
            seen_traffic: None,
            published: v1::Automation::default(),
            published_revision: None,
        }
    }
}

/// A copy of a station, to search in away from the hub.
pub(crate) struct SearchSnapshot {
    pub(crate) automation: Automation,
    pub(crate) station: Interlocking,
    pub(crate) now: Duration,
    pub(crate) sequence: u64,
}

impl Site {
    pub(crate) fn study(&self) -> Result<SearchSnapshot, Status> {
        self.model()?;
        Ok(SearchSnapshot {
            automation: self.automation.core.clone(),
            station: self.station.clone(),
            now: self.now,
            sequence: self.sequence(),
        })
    }

    pub(super) fn automation_deadline(&self) -> Option<Duration> {
        self.automation.core.next_deadline().filter(|due| *due > self.now)
    }

    pub(super) fn show_trains(&mut self) {
        let (it, traffic) = (&mut self.automation, &self.traffic.core);
        if it.seen_traffic.replace(traffic.revision()) != Some(traffic.revision()) {
            it.core.handle_trains(&self.station, traffic);
        }
    }

    /// Ends every visit: shows the posts the trains, has them think, and publishes their news.
    pub(super) fn tend_automation(&mut self) {
        if self.cannot_store() {
            return self.automation.waiting.clear();
        }
        self.show_trains();
        let it = &mut self.automation;
        if it.core.automatic().is_empty() {
            it.wake = None;
        }
        match it.wake.as_ref().filter(|wake| it.core.is_due(self.now) && !wake.is_closed()) {
            Some(wake) => _ = wake.try_send(()),
            None => it.waiting.clear(),
        }
        if it.published_revision.replace(it.core.revision()) == Some(it.core.revision()) {
            return;
        }
        let status = self.automation_status(Language::English);
        if status != self.automation.published {
            let dutch = self.automation_status(Language::Dutch);
            self.watchers
                .publish(|view| Event::Automation(view.language.pick(&status, &dutch).clone()));
            self.automation.published = status;
        }
    }

    pub(super) fn reload_automation(&mut self) {
        self.automation.core.handle_reload(&self.station);
        self.renew_automation();
    }

    pub(super) fn reset_automation(&mut self) {
        self.automation.core.handle_reset(&self.station);
        self.renew_automation();
    }

    /// A snapshot follows, which has the news.
    fn renew_automation(&mut self) {
        self.automation.seen_traffic = None;
        self.automation.published = self.automation_status(Language::English);
    }

    pub(crate) fn automation_status(&self, language: Language) -> v1::Automation {
        let (core, model) = (&self.automation.core, self.station.model());
        let routes = core.routes(&self.station, self.now, language);
        v1::Automation {
            posts: core.automatic().iter().map(|post| model[*post].name.clone()).collect(),
            routes: routes.into_iter().map(|route| wire::requested_route(model, route)).collect(),
        }
    }

    /// Hands these posts over or takes them back; all of them, if none is named.
    pub(crate) fn set_automatic(
        &mut self,
        hub: &Hub,
        names: &[String],
        is_automatic: bool,
    ) -> Result<(), Status> {
        let model = self.model()?;
        let posts: Vec<PostId> = match names {
            [] => PostId::all(&model).collect(),
            _ => names.iter().map(|name| post_named(&model, name)).collect::<Result<_, _>>()?,
        };
        for post in posts {
            if self.automation.core.automatic().contains(&post) != is_automatic {
                let news = if is_automatic { "automatic" } else { "worked by hand" };
                tracing::info!("{}: post {} is {news}", self.name, model[post].name);
                self.automation.core.set_automatic(post, is_automatic);
            }
        }
        if is_automatic && self.automation.wake.as_ref().is_none_or(mpsc::Sender::is_closed) {
            let (wake, woken) = mpsc::channel(1);
            self.automation.wake = Some(wake);
            tokio::spawn(think_for(hub.clone(), self.name.clone(), woken));
        }
        Ok(())
    }

    /// Gives the number of the request, or `None` if no post is automatic.
    pub(crate) fn request_route(
        &mut self,
        hub: &Hub,
        request: &v1::RequestRouteRequest,
    ) -> Result<Option<u32>, Status> {
        self.model()?;
        let to = Some(request.to.trim()).filter(|it| !it.is_empty());
        let mut core = self.automation.core.clone();
        let id = core.request(&request.signal, to, request.track_is_empty).map_err(invalid)?;
        if core.automatic().is_empty() && !request.hand_over {
            return Ok(None);
        }
        self.automation.core = core;
        if request.hand_over {
            self.set_automatic(hub, &[], true)?;
        }
        Ok(Some(id))
    }

    pub(crate) fn cancel_route(&mut self, signal: &str) -> Result<bool, Status> {
        self.model()?;
        self.automation.core.cancel(signal).map_err(invalid)
    }

    /// Is dropped when the automatic posts have done what they can do at once.
    pub(crate) fn when_automation_rests(&mut self) -> oneshot::Receiver<()> {
        let (rests, rested) = oneshot::channel();
        self.automation.waiting.retain(|it| !it.is_closed());
        self.automation.waiting.push(rests);
        rested
    }

    /// What was thought out for a state that has passed is dropped, and thought out again.
    fn take_thought(&mut self, thought: Automation, moves: Vec<MoveId>) {
        self.show_trains();
        if thought.revision() == self.automation.core.revision() {
            (self.automation.core, self.automation.published_revision) = (thought, None);
            let _ = moves.into_iter().try_for_each(|id| self.input(id));
        }
    }
}

fn post_named(model: &Model, name: &str) -> Result<PostId, Status> {
    let name: String = name.trim().chars().take(80).collect();
    model.post_named(&name).ok_or_else(|| {
        let help = did_you_mean(&name, model.posts.iter().map(|post| &post.name));
        invalid(Diagnostic::error(0..0, format!("there is no post `{name}`")).help(help))
    })
}

/// Thinks for one station each time it is woken, until its last post is taken back.
async fn think_for(hub: Hub, name: String, mut woken: mpsc::Receiver<()>) {
    while woken.recv().await.is_some() {
        let due =
            |site: &mut Site| site.automation.core.is_due(site.now).then(|| site.study().ok())?;
        let station = name.clone();
        let Ok(Some(mut study)) = hub.call(move |world| world.visit(&station, due).flatten()).await
        else {
            continue;
        };
        let thinking = tokio::task::spawn_blocking(move || {
            let moves = study.automation.plan(&study.station, study.now);
            (study.automation, moves)
        });
        let Ok((thought, moves)) = thinking.await else {
            return tracing::error!(
                "{name}: the automatic posts have stopped; hand them over again"
            );
        };
        let name = name.clone();
        let _ = hub
            .call(move |world| world.visit(&name, |site| site.take_thought(thought, moves)))
            .await;
    }
}

#[cfg(test)]
mod tests {
    use seinhuis_interlocking::Kind;
    use seinhuis_station::{input::Source, load};

    use super::*;

    /// An automatic station, three seconds of whose clock are five minutes for its trains.
    fn automatic(file: &str) -> Site {
        let mut site = Site::new("test");
        site.file_changed(Some(load(&Source::new("test.toml", file))));
        site.set_pace(100.0).unwrap();
        for post in PostId::all(&site.model().unwrap()) {
            site.automation.core.set_automatic(post, true);
        }
        site
    }

    fn wake_three_seconds_late(site: &mut Site) {
        site.advance_to(site.now + Duration::from_secs(3));
        site.tend_automation();
        while site.automation.core.is_due(site.now) {
            let mut study = site.study().unwrap();
            let moves = study.automation.plan(&study.station, study.now);
            site.take_thought(study.automation, moves);
            site.move_traffic();
            site.tend_automation();
        }
    }

    #[test]
    fn a_daemon_that_is_late_holds_no_route_for_a_train_that_has_gone() {
        let mut trains_through = 0;
        for station in seinhuis_stations::STATIONS {
            let model = automatic(station.file).model().unwrap();
            for neighbour in model.of_kind(Kind::Neighbour) {
                let mut site = automatic(station.file);
                let from_line = model[neighbour].name.clone();
                let train = v1::AddTrainRequest { from_line, ..Default::default() };
                if !site.add_train(&train).is_ok_and(|it| it.accepted) {
                    continue;
                }
                let has_gone = (0..10).any(|_| {
                    wake_three_seconds_late(&mut site);
                    site.traffic.core.trains().is_empty()
                });
                if has_gone {
                    let held = model.of_kind(Kind::Lever).chain(model.of_kind(Kind::Crossing));
                    for var in held.filter_map(|it| model[it].position) {
                        let name = model.element_name(model[var].element);
                        assert_eq!(site.station.value(var), model[var].normal, "{name}");
                    }
                    assert_eq!(site.automation_deadline(), None, "{}", model.name);
                    trains_through += 1;
                }
            }
        }
        assert!(trains_through >= 8, "{trains_through}");
    }
}
