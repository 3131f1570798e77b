//! What the holder of a token may do.

use std::collections::BTreeSet;

use clap::ValueEnum;
use seinhuis_interlocking::{Actor, Language, Model, MoveId, say};
use seinhuis_proto::v1::{Claim, attach_request::Request};
use seinhuis_station::drill::{Step, parse_step};
use serde::{Deserialize, Serialize};
use tonic::Status;

use crate::wire;

/// Stands in the list of posts for all of them.
pub(crate) const EVERY_POST: &str = "*";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// See every station, and ask why. Every token may
    Watch,
    /// Work the named posts
    Work,
    /// Be the world outside: signals, points, detectors, trains and neighbours
    Field,
    /// Everything, and reset a station
    Administer,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Rights {
    pub(crate) roles: BTreeSet<Role>,
    /// What the role `work` covers.
    pub(crate) posts: Vec<String>,
    /// Where the roles `work` and `field` hold. Empty: everywhere.
    pub(crate) stations: Vec<String>,
}

fn is_same(one: &str, other: &str) -> bool {
    let folded = |name| str::trim(name).chars().flat_map(char::to_lowercase);
    folded(one).eq(folded(other))
}

impl Rights {
    pub(super) fn everything() -> Self {
        Self { roles: [Role::Administer].into(), posts: Vec::new(), stations: Vec::new() }
    }

    /// Whether it has the role anywhere.
    pub(super) fn has(&self, role: Role) -> bool {
        role == Role::Watch || self.roles.contains(&role) || self.roles.contains(&Role::Administer)
    }

    fn has_at(&self, role: Role, station: &str) -> bool {
        self.has(role)
            && (self.stations.is_empty() || self.stations.iter().any(|it| is_same(it, station)))
    }

    fn works_every_post(&self, station: &str) -> bool {
        self.has(Role::Administer)
            || self.has_at(Role::Work, station) && self.posts.iter().any(|it| it == EVERY_POST)
    }

    fn works(&self, station: &str, post: &str) -> bool {
        self.works_every_post(station)
            || self.has_at(Role::Work, station) && self.posts.iter().any(|it| is_same(it, post))
    }

    /// Says in a few words what it allows: "work T, I at elst".
    pub(crate) fn summary(&self) -> String {
        let role = |role: &Role| match role {
            Role::Watch => "watch".to_owned(),
            Role::Work if self.posts.iter().any(|it| it == EVERY_POST) => "work every post".into(),
            Role::Work => format!("work {}", self.posts.join(", ")),
            Role::Field => "field".to_owned(),
            Role::Administer => "administer".to_owned(),
        };
        let roles = self.roles.iter().map(role).collect::<Vec<_>>().join(" and ");
        if self.stations.is_empty() {
            roles
        } else {
            format!("{roles} at {}", self.stations.join(", "))
        }
    }

    /// The rights at one station. `language` is a request's.
    pub(crate) fn at<'a>(&'a self, station: &'a str, model: &'a Model, language: i32) -> At<'a> {
        At { rights: self, station, model, language: wire::language(language) }
    }
}

/// Rights at one station. Each method fails with the reason for a refusal.
pub(crate) struct At<'a> {
    rights: &'a Rights,
    station: &'a str,
    model: &'a Model,
    language: Language,
}

fn allow(is_allowed: bool, why_not: impl FnOnce() -> String) -> Result<(), Status> {
    if is_allowed { Ok(()) } else { Err(Status::permission_denied(why_not())) }
}

impl At<'_> {
    pub(super) fn post(&self, post: &str) -> Result<(), Status> {
        let station = self.station;
        allow(self.rights.works(station, post), || {
            say!(
                self.language,
                "this token does not work post {post} of {station}",
                "dit token bedient post {post} van {station} niet"
            )
        })
    }

    pub(super) fn every_post(&self) -> Result<(), Status> {
        self.some_post()?;
        self.model.posts.iter().try_for_each(|post| self.post(&post.name))
    }

    pub(super) fn some_post(&self) -> Result<(), Status> {
        let Self { rights, station, .. } = self;
        let works_one = self.model.posts.iter().any(|post| rights.works(station, &post.name));
        allow(works_one || rights.works_every_post(station), || {
            say!(
                self.language,
                "this token works no post of {station}",
                "dit token bedient geen post van {station}"
            )
        })
    }

    pub(super) fn field(&self) -> Result<(), Status> {
        let station = self.station;
        allow(self.rights.has_at(Role::Field, station), || {
            say!(
                self.language,
                "the field, trains and neighbours of {station} need a token with the role `field`",
                "de buitenwereld, treinen en buurposten van {station} vragen een token met de rol `field`"
            )
        })
    }

    fn post_or_field(&self) -> Result<(), Status> {
        self.field().or_else(|_| self.some_post())
    }

    fn a_move(&self, id: MoveId) -> Result<(), Status> {
        let made = &self.model[id];
        match (made.actor, self.model[made.element].post) {
            (Actor::Signalman | Actor::Reminder, Some(post)) => self.post(&self.model[post].name),
            // Hand points and bridges are for whoever is on the spot.
            (Actor::Signalman | Actor::Reminder, None) => self.post_or_field(),
            // A signalman who could play his own neighbour or train could go round the block.
            _ => self.field(),
        }
    }

    /// A line for `MakeMove`. Call it in the command that makes the move, so no reload comes between.
    pub(crate) fn line(&self, line: &str) -> Result<(), Status> {
        if self.rights.has(Role::Administer) {
            return Ok(());
        }
        match parse_step(self.model, line) {
            // A preparation works only levers of the post that its goal is in.
            Ok(Step::Move(id) | Step::Prepare(id)) => self.a_move(id),
            Ok(Step::PrepareNormal(post)) => self.post(&self.model[post].name),
            Ok(other) => {
                Err(Status::invalid_argument(format!("`{}` is not a move", other.line(self.model))))
            }
            Err(fault) => Err(Status::invalid_argument(fault.to_string())),
        }
    }

    /// A panel claims nothing: it attaches so that its held buttons are released when it goes.
    pub(crate) fn claim(&self, claim: &Claim) -> Result<(), Status> {
        if claim.all || !claim.elements.is_empty() { self.field() } else { self.post_or_field() }
    }

    /// A request in `Attach`.
    pub(crate) fn request(&self, request: &Request) -> Result<(), Status> {
        match request {
            Request::Claim(claim) => self.claim(claim),
            Request::Follow(follow) if !follow.elements.is_empty() => self.field(),
            Request::Follow(_) | Request::Link(_) => self.post_or_field(),
            Request::Report(_) | Request::Alarm(_) | Request::Stuck(_) => self.field(),
            Request::Move(request) => {
                Self { language: wire::language(request.language), ..*self }.line(&request.r#move)
            }
        }
    }
}
