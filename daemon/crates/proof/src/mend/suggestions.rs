//! What an author would write against each sort of finding, the most usual first.

use std::sync::Arc;

use seinhuis_interlocking::{
    Actor, ElementId, Facet, Interlocking, Kind, Language, Model, MoveId, Role, Value, Verb,
};

use crate::{
    network::{Network, Way},
    report::{Finding, Property},
};

/// A finding, with the station just before the last move of its drill and after it.
pub(super) struct Danger<'a> {
    pub(super) finding: &'a Finding,
    pub(super) elements: Vec<ElementId>,
    pub(super) moves: Vec<MoveId>,
    pub(super) before: Interlocking,
    pub(super) after: Interlocking,
}

/// One change to a station file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Edit {
    /// Words of the format and names, by turns.
    pub(super) table: Vec<String>,
    pub(super) key: &'static str,
    pub(super) change: Change,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Change {
    Add(String),
    Set(Vec<String>),
    Flag,
}

/// The same sort of finding always gets the same number of suggestions, of which some may be empty.
pub(super) fn suggestions(danger: &Danger) -> Vec<Vec<Edit>> {
    let model = danger.after.model();
    let author = Author { model, network: Network::new(model), danger };
    let mut all = author.usual();
    all.extend(danger.elements.iter().map(|it| author.last_move_needs(*it)));
    all.extend(danger.elements.iter().rev().take(2).map(|it| author.watch(*it)));
    all
}

struct Author<'a> {
    model: &'a Arc<Model>,
    network: Network,
    danger: &'a Danger<'a>,
}

impl Author<'_> {
    fn usual(&self) -> Vec<Vec<Edit>> {
        let (model, elements) = (self.model, &self.danger.elements[..]);
        let kind = |it: &ElementId| model[*it].kind;
        let has_train_under_way = self.danger.finding.text.english.starts_with("A train that");
        match (self.danger.finding.property, elements) {
            (Some(Property::Routes), [signal]) => vec![self.drop_route(*signal)],
            (_, [signal, place]) if has_train_under_way => {
                let sealed = self.danger.moves.iter().filter(|id| model[**id].verb == Verb::Unseal);
                let sealed = sealed.flat_map(|id| self.watch(model[*id].element)).collect();
                vec![sealed, self.wait_for_train(*signal, *place)]
            }
            (Some(Property::Occupied | Property::Overlaps), [signal, section, ..])
                if kind(section) == Kind::Section =>
            {
                vec![self.proves(*signal, &self.words(*section, Value::Vacant))]
            }
            (Some(Property::Passage), [place, section, ..]) if kind(section) == Kind::Section => {
                vec![self.moves_only_when(*place, &[self.words(*section, Value::Vacant)])]
            }
            (_, [one, other]) if kind(one) == Kind::Signal && kind(other) == Kind::Signal => {
                self.keep_apart(*one, *other)
            }
            (_, [signal, places @ ..]) if kind(signal) == Kind::Signal => {
                places.iter().flat_map(|it| self.hold(*signal, *it)).collect()
            }
            _ => Vec::new(),
        }
    }

    fn edit(&self, element: ElementId, key: &'static str, change: Change) -> Edit {
        let it = &self.model[element];
        let is_outdoors = it.kind.is_in_field() && it.kind != Kind::Crossing;
        let post = it
            .post
            .filter(|_| !is_outdoors)
            .map(|it| ["post".to_owned(), self.model[it].name.clone()]);
        let own = [it.kind.word(Language::English).to_owned(), it.name.clone()];
        Edit { table: post.into_iter().flatten().chain(own).collect(), key, change }
    }

    fn words(&self, element: ElementId, state: Value) -> String {
        format!("{} {state}", self.model.element_name(element))
    }

    fn levers(&self, worked: ElementId) -> Vec<ElementId> {
        ElementId::all(self.model).filter(|it| self.model.works[*it].contains(&worked)).collect()
    }

    /// The lever that works it, or else the thing itself.
    fn handle(&self, element: ElementId) -> ElementId {
        self.levers(element).first().copied().unwrap_or(element)
    }

    /// How its handle is, or else how it would be after the other move.
    fn state_of(
        &self,
        station: &Interlocking,
        element: ElementId,
        is_same: bool,
    ) -> Option<String> {
        let handle = self.handle(element);
        let var = self.model.var(handle, Facet::Position)?;
        let state =
            self.model[var].domain.iter().find(|it| (*it == station.value(var)) == is_same)?;
        Some(self.words(handle, state))
    }

    /// The way that the points give from a signal, as the drill leaves them.
    fn way(&self, signal: ElementId) -> Option<&Way> {
        let mut ways = self.network.ways.iter().filter(|it| it.signal() == signal);
        ways.find(|way| {
            let mut facing = way.route.points.iter().filter(|it| it.2);
            facing.all(|(points, lie, _)| self.danger.after.command(*points) == Some(*lie))
        })
    }

    /// What tells that way from the signal's others, if anything has to.
    fn proviso(&self, signal: ElementId, apart_from: Option<ElementId>) -> Option<String> {
        let way = self.way(signal)?;
        let others =
            || self.network.ways.iter().filter(|it| it.signal() == signal && it.kind == way.kind);
        let deciding = way.route.points.iter().filter(|(points, lie, _)| {
            Some(*points) != apart_from
                && others()
                    .flat_map(|it| &it.route.points)
                    .any(|it| it.2 && it.0 == *points && it.1 != *lie)
        });
        let mut states: Vec<String> =
            deciding.filter_map(|it| self.state_of(&self.danger.after, it.0, true)).collect();
        states.dedup();
        (!states.is_empty()).then(|| states.join(" and "))
    }

    fn locks(&self, signal: ElementId, lock: Option<String>, proviso: Option<String>) -> Vec<Edit> {
        let lock = lock.map(|lock| proviso.map_or(lock.clone(), |it| format!("{lock} when {it}")));
        let edit = |lever| Some(self.edit(lever, "locks", Change::Add(lock.clone()?)));
        self.levers(signal).into_iter().filter_map(edit).collect()
    }

    fn proves(&self, signal: ElementId, condition: &str) -> Vec<Edit> {
        let ways = self.network.ways.iter().filter(|it| it.signal() == signal);
        let is_on_all = self
            .danger
            .elements
            .get(1)
            .is_some_and(|it| ways.clone().all(|way| way.route.passes.contains(it)));
        let condition = match self.proviso(signal, None).filter(|_| !is_on_all) {
            Some(proviso) => format!("{condition} or not ({proviso})"),
            None => condition.to_owned(),
        };
        vec![self.edit(signal, "proves", Change::Add(condition))]
    }

    fn needs(&self, id: MoveId, condition: &str) -> Edit {
        let key = match self.model[id].verb {
            Verb::Restore => "restore.needs",
            Verb::Return => "return.needs",
            Verb::Unlock => "unlock.needs",
            Verb::Open => "open.needs",
            Verb::Close => "close.needs",
            _ => "needs",
        };
        self.edit(self.model[id].element, key, Change::Add(condition.to_owned()))
    }

    fn moves_only_when(&self, element: ElementId, conditions: &[String]) -> Vec<Edit> {
        let moves = self.model.moves_of[self.handle(element)].iter().copied();
        let moves = moves.filter(|id| {
            self.model[*id].actor == Actor::Signalman && self.model[*id].verb != Verb::Close
        });
        let mut edits: Vec<Edit> =
            moves.flat_map(|id| conditions.iter().map(move |it| self.needs(id, it))).collect();
        edits.dedup();
        edits
    }

    /// For points, a derailer or a crossing that a signal has to hold.
    fn hold(&self, signal: ElementId, place: ElementId) -> Vec<Vec<Edit>> {
        let (model, after) = (self.model, &self.danger.after);
        let is_barrier = matches!(model[place].kind, Kind::Crossing | Kind::Bridge);
        let right = if is_barrier {
            Some(self.words(place, Value::Closed))
        } else {
            self.state_of(after, place, false)
        };
        let either = Some(format!("{} either way", model.element_name(self.handle(place))));
        let is_facing = self
            .way(signal)
            .is_some_and(|it| it.route.points.iter().any(|it| it.0 == place && it.2));
        let proviso = self.proviso(signal, Some(place));
        let mut usual = vec![
            self.locks(
                signal,
                either.filter(|_| {
                    is_facing || self.danger.finding.property == Some(Property::Shunting)
                }),
                None,
            ),
            self.locks(signal, right.clone(), None),
            self.locks(signal, right.clone().filter(|_| proviso.is_some()), proviso),
            self.moves_only_when(place, &[self.words(signal, Value::Stop)]),
            right.map_or(Vec::new(), |it| self.proves(signal, &it)),
        ];
        if is_barrier && !model.plan.interlocked.contains(&place) {
            let flag = self.edit(place, "interlocked", Change::Flag);
            usual.iter_mut().filter(|it| !it.is_empty()).for_each(|it| it.push(flag.clone()));
        }
        usual
    }

    fn keep_apart(&self, one: ElementId, other: ElementId) -> Vec<Vec<Edit>> {
        let back = self.levers(other).first().map(|it| self.words(*it, Value::Normal));
        let provisos: Vec<String> =
            [one, other].iter().filter_map(|it| self.proviso(*it, None)).collect();
        let proviso = (!provisos.is_empty()).then(|| provisos.join(" and "));
        let proof = match self.model[one].role {
            Role::Distant => self.words(other, Value::Off),
            _ => self.words(other, Value::Stop),
        };
        vec![self.locks(one, back, proviso), self.proves(one, &proof)]
    }

    /// Whatever endangers the train waits until the sections that it comes by are vacant.
    fn wait_for_train(&self, signal: ElementId, place: ElementId) -> Vec<Edit> {
        let after = &self.danger.after;
        let ways = self.network.ways.iter().filter(|it| it.signal() == signal);
        let mut passed = ways.flat_map(|it| &it.route.passes).copied();
        let Some(section) = passed.rfind(|it| after.is(*it, Value::Occupied)) else {
            return Vec::new();
        };
        let vacant = self.words(section, Value::Vacant);
        if self.model[place].kind != Kind::Signal {
            return self.moves_only_when(place, &[vacant]);
        }
        // A train in that section on another way is no reason to wait.
        let provisos: Vec<String> =
            [signal, place].iter().filter_map(|it| self.proviso(*it, None)).collect();
        let condition = match provisos.is_empty() {
            true => vacant,
            false => format!("{vacant} or not ({})", provisos.join(" and ")),
        };
        vec![self.edit(place, "proves", Change::Add(condition))]
    }

    /// The last move of the drill is refused while this element is as it was then.
    fn last_move_needs(&self, element: ElementId) -> Vec<Edit> {
        let last = self.danger.moves.last().filter(|id| self.model[**id].actor == Actor::Signalman);
        let condition = match self.model[element].kind {
            Kind::Section => Some(self.words(element, Value::Vacant)),
            _ => self
                .danger
                .before
                .shown(element)
                .next()
                .map(|it| format!("not {}", self.words(element, it))),
        };
        last.zip(condition).map(|(id, it)| self.needs(*id, &it)).into_iter().collect()
    }

    fn watch(&self, element: ElementId) -> Vec<Edit> {
        let name = self.model.element_name(element);
        let table = vec!["reliance".to_owned(), name.replace(' ', "-")];
        let label = Change::Set(vec![format!("The signalman looks after {name}.")]);
        vec![
            Edit { table: table.clone(), key: "label", change: label },
            Edit { table, key: "watches", change: Change::Set(vec![name]) },
        ]
    }

    /// The signal is not meant for the track of this finding.
    fn drop_route(&self, signal: ElementId) -> Vec<Edit> {
        let routes =
            self.network.main_routes.iter().filter(|it| it.signal == signal && it.intended);
        let mut tracks: Vec<String> =
            routes.map(|it| self.model.plan.tracks[it.last_track()].name.clone()).collect();
        tracks
            .retain(|it| !self.danger.finding.text.english.contains(&format!(" for track {it}:")));
        tracks.sort_unstable();
        tracks.dedup();
        vec![self.edit(signal, "to", Change::Set(tracks))]
    }
}
