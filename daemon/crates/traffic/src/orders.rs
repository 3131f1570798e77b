//! Adding trains, and telling them what to do.

use std::collections::VecDeque;

use seinhuis_input::did_you_mean;
use seinhuis_interlocking::{
    ElementId, Language, Text, Verb, say,
    track::{Feature, SignalRole},
};

use crate::{
    Traffic, Train, Wish,
    driving::STOPPING_GAP,
    join::has_move,
    rails::{Distance, METRE, Span, Way, distance},
    train::{Authority, Duty, Piece, Wait},
};

const MAX_TRAINS: usize = 64;
const MAX_NAME: usize = 20;
const USUAL_LENGTH: Distance = 100 * METRE;
const USUAL_KILOMETRES_PER_HOUR: f32 = 60.0;

/// Where a new train starts.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// On the line of this name, or on the line that ends this track. It obeys the block.
    Line(String),
    /// On this track, facing `left` or `right`, or at one of its signals. Without that, it faces
    /// right, unless the track has main signals only the other way.
    Track(String, Option<String>),
}

/// A train to add. Start from [`NewTrain::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NewTrain {
    /// Where it starts.
    pub start: Start,
    /// One word. Without it, the next number.
    pub name: Option<String>,
    /// Without it 100 m, or less if it is placed where that does not fit.
    pub length_metres: Option<f32>,
    /// Its full speed. Without it, 60.
    pub kilometres_per_hour: Option<f32>,
    /// Where it is meant to go.
    pub wish: Wish,
}

impl NewTrain {
    /// The usual train.
    pub fn new(start: Start) -> Self {
        Self {
            start,
            name: None,
            length_metres: None,
            kilometres_per_hour: None,
            wish: Wish::default(),
        }
    }
}

/// What a train can be told.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// Move on, on sight, up to the next signal at stop, stop mark or buffer.
    Go,
    /// The same, but first pass the signal at which it stands.
    Pass,
    /// Stand until told to go.
    Stop,
    /// Stop, and face the other way.
    Turn,
    /// Vanish, without that counting as passing a section.
    Remove,
}

/// Why nothing was done.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// The request names something that is not there, or a number is out of range.
    Invalid(String),
    /// It cannot be done as things stand.
    Refused(Text),
}

impl Rejection {
    pub(crate) fn refused(sentence: impl Fn(Language) -> String) -> Self {
        Self::Refused(Text::new(sentence(Language::English), sentence(Language::Dutch)))
    }

    fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Self {
        let name: String = name.trim().chars().take(80).collect();
        let help = did_you_mean(&name, known).unwrap_or_else(|| "there are none".to_owned());
        Self::Invalid(format!("there is no {what} `{name}`; {help}"))
    }
}

pub(crate) fn is_same(name: &str, written: &str) -> bool {
    name.to_lowercase() == written.trim().to_lowercase()
}

fn within(number: Option<f32>, most: f32, fault: &str) -> Result<Option<f32>, Rejection> {
    match number {
        Some(it) if !(1.0..=most).contains(&it) => Err(Rejection::Invalid(fault.to_owned())),
        _ => Ok(number),
    }
}

impl Traffic {
    /// The train of this name, in any letter case.
    pub fn train_named(&self, name: &str) -> Option<&Train> {
        self.trains.iter().find(|train| is_same(&train.name, name))
    }

    /// The lines from which a train can be started, each once.
    pub fn lines(&self) -> Vec<&str> {
        let mut lines = self.all_lines();
        lines.retain(|line| self.entry_named(line).is_ok());
        lines
    }

    fn all_lines(&self) -> Vec<&str> {
        let mut lines: Vec<&str> = self.rails.entries.iter().map(|it| it.line.as_str()).collect();
        lines.sort_unstable();
        lines.dedup();
        lines
    }

    /// Adds a train, and gives its name.
    pub fn add(&mut self, new: &NewTrain) -> Result<String, Rejection> {
        let length =
            within(new.length_metres, 2000.0, "a train is 1 to 2000 metres long")?.map(distance);
        let speed = within(new.kilometres_per_hour, 300.0, "a train runs at 1 to 300 km/h")?;
        let mut train = Train {
            name: new.name.as_deref().map_or(Ok(String::new()), |name| self.check_name(name))?,
            wish: self.check_wish(&new.wish)?,
            from_line: None,
            length: length.unwrap_or(USUAL_LENGTH),
            full_speed: (speed.unwrap_or(USUAL_KILOMETRES_PER_HOUR) / 3.6 * 1000.0).round() as i64,
            speed: 0,
            duty: Duty::Resting,
            authority: Authority::Order,
            wait: None,
            may_pass: None,
            pieces: VecDeque::new(),
            head: 0,
            limit: 0,
        };
        match &new.start {
            Start::Line(line) => {
                let entry = self.entry_named(line)?;
                train.duty = Duty::Offered(entry);
                train.from_line = Some(self.rails.entries[entry].line.clone());
            }
            Start::Track(track, facing) => {
                let (way, at) = self.way_facing(self.track_named(track)?, facing.as_deref())?;
                let Span { from, to, .. } = self.find_room(way, at, length)?;
                train.pieces.push_back(Piece { way, start: 0 });
                (train.head, train.length) = (to, to - from);
            }
        }
        self.check_room()?;
        if train.name.is_empty() {
            train.name = self.next_number();
        }
        let name = train.name.clone();
        self.trains.push(train);
        self.mark_dirty();
        Ok(name)
    }

    /// Gives a train an order.
    pub fn order(&mut self, name: &str, order: Order) -> Result<(), Rejection> {
        let index = self.trains.iter().position(|train| is_same(&train.name, name));
        let names = self.trains.iter().map(|train| train.name.as_str());
        let index = index.ok_or_else(|| Rejection::unknown("train", name, names))?;
        let train = &self.trains[index];
        let cannot = match (order, train.duty, train.wait) {
            (Order::Remove, ..) => false,
            (_, Duty::Offered(_) | Duty::Approaching(..) | Duty::Wrecked, _) => true,
            (Order::Go | Order::Pass, _, Some(Wait::Buffer)) => true,
            // Going makes it a shunting move, for which the same post may have an arm.
            (Order::Go, _, Some(Wait::Signal(it))) => {
                train.authority == Authority::Order || !self.has_shunting_arm(it)
            }
            _ => false,
        };
        if cannot {
            return Err(Rejection::refused(|language| self.refusal(train, language)));
        }
        let sign = self.sign_at_head(train);
        let train = &mut self.trains[index];
        match order {
            Order::Go | Order::Pass => {
                // One that runs under a signal needs no order, and keeps its speed.
                if train.speed == 0 {
                    (train.duty, train.authority) = (Duty::Driving, Authority::Order);
                    train.may_pass =
                        sign.filter(|it| order == Order::Pass || *it == Wait::StopMark);
                }
            }
            Order::Stop => train.stand(Duty::Held),
            Order::Turn => {
                train.turn(&self.rails);
                train.stand(Duty::Resting);
                train.authority = Authority::Order;
            }
            Order::Remove => {
                self.survey(Verb::Vacate);
                self.trains.remove(index);
                self.survey(Verb::Lift);
            }
        }
        self.mark_dirty();
        Ok(())
    }

    fn refusal(&self, train: &Train, language: Language) -> String {
        let advice = match (train.duty, train.wait) {
            (Duty::Wrecked, _) => language.pick("Remove it.", "Verwijder hem."),
            (_, Some(Wait::Buffer)) => language.pick("Turn it first.", "Laat hem eerst keren."),
            (_, Some(_)) => language.pick(
                "Clear the signal, or order it to pass.",
                "Bedien het sein, of geef opdracht het voorbij te rijden.",
            ),
            _ => language.pick(
                "Until it is here, it can only be removed.",
                "Tot hij hier is, kan hij alleen verwijderd worden.",
            ),
        };
        format!("{} {advice}", self.describe(train, language))
    }

    fn has_shunting_arm(&self, signal: ElementId) -> bool {
        self.rails.post_of(signal).is_some_and(|post| post.has(SignalRole::Shunt))
    }

    /// The signal or stop mark at which a train stands.
    fn sign_at_head(&self, train: &Train) -> Option<Wait> {
        let (way, along) = train.front()?;
        self.rails.along(way).filter(|(at, _)| *at == along).find_map(
            |(_, feature)| match feature {
                Feature::Signals(post) if post.forward == way.forward => {
                    post.governing(true).map(Wait::Signal)
                }
                _ => feature.is_stop_facing(way.forward).then_some(Wait::StopMark),
            },
        )
    }

    pub(crate) fn check_room(&self) -> Result<(), Rejection> {
        if self.trains.len() < MAX_TRAINS {
            return Ok(());
        }
        Err(Rejection::refused(|language| {
            say!(
                language,
                "A station has at most {MAX_TRAINS} trains.",
                "Een station heeft hoogstens {MAX_TRAINS} treinen."
            )
        }))
    }

    pub(crate) fn next_number(&mut self) -> String {
        loop {
            self.last_number = self.last_number.wrapping_add(1);
            let name = self.last_number.to_string();
            if self.train_named(&name).is_none() {
                return name;
            }
        }
    }

    fn check_name(&self, name: &str) -> Result<String, Rejection> {
        let name = name.trim();
        let is_word = !name.contains(|it: char| it.is_whitespace() || it.is_control());
        if !is_word || !(1..=MAX_NAME).contains(&name.chars().count()) {
            let fault = format!("the name of a train is one word of at most {MAX_NAME} characters");
            return Err(Rejection::Invalid(fault));
        }
        match self.train_named(name) {
            None => Ok(name.to_owned()),
            Some(_) => Err(Rejection::refused(|language| {
                say!(language, "There is a train {name} already.", "Er is al een trein {name}.")
            })),
        }
    }

    fn check_wish(&self, wish: &Wish) -> Result<Wish, Rejection> {
        let track =
            |name: &String| Ok(self.model().plan.tracks[self.track_named(name)?].name.clone());
        let line = |name: &String| {
            let found = self.all_lines().into_iter().find(|line| is_same(line, name));
            found
                .map(str::to_owned)
                .ok_or_else(|| Rejection::unknown("line", name, self.all_lines().into_iter()))
        };
        Ok(Wish {
            track: wish.track.as_ref().map(track).transpose()?,
            line: wish.line.as_ref().map(line).transpose()?,
        })
    }

    fn track_named(&self, name: &str) -> Result<usize, Rejection> {
        let names = || self.model().plan.tracks.iter().map(|track| track.name.as_str());
        names()
            .position(|it| is_same(it, name))
            .ok_or_else(|| Rejection::unknown("track", name, names()))
    }

    fn entry_named(&self, name: &str) -> Result<usize, Rejection> {
        let entries = &self.rails.entries;
        let found = (entries.iter().position(|it| is_same(&it.line, name)))
            .or_else(|| entries.iter().position(|it| is_same(self.rails.name(it.way), name)));
        let index =
            found.ok_or_else(|| Rejection::unknown("line", name, self.all_lines().into_iter()))?;
        let entry = &entries[index];
        let line = &entry.line;
        if entry.neighbour.is_some_and(|it| has_move(self.model(), it, Verb::Grant))
            && !self.has_block(entry)
        {
            return Err(Rejection::refused(|language| {
                say!(
                    language,
                    "The block with {line} is for departures only.",
                    "Het blok met {line} is alleen voor vertrek."
                )
            }));
        }
        let Some(join) = entry.neighbour.and_then(|it| self.model().join_of(it)) else {
            return Ok(index);
        };
        let other = &join.station;
        Err(Rejection::refused(|language| {
            say!(
                language,
                "Trains from {line} come from station {other}. Start it there.",
                "Treinen van {line} komen van station {other}. Laat hem daar beginnen."
            )
        }))
    }

    /// The way that a placed train faces, and the place of the signal if it is to face one.
    fn way_facing(
        &self,
        track: usize,
        facing: Option<&str>,
    ) -> Result<(Way, Option<Distance>), Rejection> {
        let marks = &self.model().plan.tracks[track].marks;
        let right = Way { track, forward: marks[marks.len() - 1].at[0] >= marks[0].at[0] };
        let ways = [right, right.reversed()];
        let Some(facing) = facing else {
            let signalled =
                ways.into_iter().find(|way| self.rails.main_signals(*way).next().is_some());
            return Ok((signalled.unwrap_or(right), None));
        };
        let mut known = vec![("right", ways[0], None), ("left", ways[1], None)];
        for way in ways {
            for (at, feature) in self.rails.along(way) {
                let arms = feature.post_facing(way.forward).map_or(&[][..], |post| post.arms());
                known
                    .extend(arms.iter().map(|it| (self.model()[*it].name.as_str(), way, Some(at))));
            }
        }
        let dutch = [("rechts", ways[0], None), ("links", ways[1], None)];
        let found = known.iter().chain(&dutch).find(|(name, ..)| is_same(name, facing));
        let names = known.iter().map(|(name, ..)| *name);
        found
            .map(|(_, way, at)| (*way, *at))
            .ok_or_else(|| Rejection::unknown("direction", facing, names))
    }

    /// A place `at`, or at the last signal or stop mark of a way, or behind the trains that are there.
    fn find_room(
        &self,
        way: Way,
        at: Option<Distance>,
        length: Option<Distance>,
    ) -> Result<Span, Rejection> {
        let rails = &self.rails;
        let is_stop = |feature: &Feature| {
            feature.is_stop_facing(way.forward)
                || feature.post_facing(way.forward).is_some_and(|post| post.has(SignalRole::Main))
        };
        let stop = rails.along(way).rev().find(|(at, feature)| *at > 0 && is_stop(feature));
        let margin = STOPPING_GAP.min(rails.length(way) / 10);
        let front = at.or(stop.map(|(at, _)| at)).unwrap_or(rails.length(way) - margin);
        let length = length.unwrap_or(USUAL_LENGTH.min(front * 4 / 5)).max(1);
        let spans = self.trains.iter().flat_map(|train| train.spans(rails));
        let on_track = spans.filter(|span| span.way.track == way.track);
        let behind_others = on_track.map(|span| rails.seen_along(span, way).from - STOPPING_GAP);
        let fits = |to: &Distance| {
            let with_gaps = Span { way, from: to - length - STOPPING_GAP, to: to + STOPPING_GAP };
            (length..=front).contains(to)
                && !self.trains.iter().any(|it| it.touches(rails, with_gaps))
        };
        let to = behind_others.chain([front]).filter(fits).max().ok_or_else(|| {
            let (track, metres) = (rails.name(way), length / METRE);
            Rejection::refused(|language| {
                say!(
                    language,
                    "Track {track} has no room for a train of {metres} m.",
                    "Op spoor {track} is geen plaats voor een trein van {metres} m."
                )
            })
        })?;
        Ok(Span { way, from: to - length, to })
    }
}
