//! A station as a finite transition system.

use std::{ops::Range, time::Duration};

use crate::{
    ElementId, Expr, ExprId, FileText, Kind, Language, Lists, MoveId, PostId, Provenance, Rule,
    RuleId, Text, Value, ValueSet, VarId, Verb,
    expr_table::ExprTable,
    plan::Plan,
    settle::Wiring,
    track::{Derailer, TrackCache},
};

/// A station: what it consists of, and how it behaves.
///
/// Fill in the public fields, then call [`Model::finish`] once.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    /// The name for people.
    pub name: String,
    /// The text of the station file that it was compiled from.
    pub text: FileText,
    /// The `format` of that file. It is 0 if there was no file.
    pub format: u32,
    /// Whether compiling that file gave warnings.
    #[doc(hidden)]
    pub has_warnings: bool,
    /// A few lines about the station.
    pub about: Text,
    /// The signal boxes.
    pub posts: Vec<Post>,
    /// The apparatus. Add to it with [`Model::add_element`].
    pub elements: Vec<Element>,
    /// The states of each element that conditions and drills can name, the main ones first.
    pub states: Lists<ElementId, NamedState>,
    /// What the field is told to do with each element; exactly one holds.
    pub commands: Lists<ElementId, (Value, ExprId)>,
    /// The points, signals and bolts that each element works.
    pub works: Lists<ElementId, ElementId>,
    /// The state.
    pub vars: Vec<Var>,
    /// Each element's own variables.
    pub vars_of: Lists<ElementId, VarId>,
    /// The inputs.
    pub moves: Vec<Move>,
    /// Each element's moves.
    pub moves_of: Lists<ElementId, MoveId>,
    /// What must hold for each move.
    pub guards: Lists<MoveId, Guard>,
    /// What each move does.
    pub effects: Lists<MoveId, Effect>,
    /// What each move undoes again: a pressed button comes up, an event ends.
    pub after: Lists<MoveId, Effect>,
    /// The locking, from which `finish` derives guards.
    pub rules: Vec<Rule>,
    /// What follows by itself. `finish` puts them in the order in which they run.
    pub reactions: Vec<Reaction>,
    /// The timers.
    pub timers: Vec<Timer>,
    /// What to tell the signalman, and when.
    pub notices: Vec<Notice>,
    /// The track plan.
    pub plan: Plan,
    /// The derailers on the track plan.
    #[doc(hidden)]
    pub derailers: Vec<Derailer>,
    /// The main signals whose routes ask for an overlap, each with its length in metres.
    pub overlaps: Vec<(ElementId, f32)>,
    /// The neighbours that are other stations.
    pub joins: Vec<Join>,
    pub(crate) exprs: ExprTable,
    /// The elements by kind, and then by name in lower case.
    by_name: Vec<ElementId>,
    pub(crate) wiring: Wiring,
    pub(crate) track_cache: TrackCache,
}

/// A signal box.
#[derive(Clone, Debug, PartialEq)]
pub struct Post {
    /// Its name in moves.
    pub name: String,
    /// What it is called in full.
    pub label: Text,
}

/// One piece of apparatus.
#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    /// The post that it is in or worked from.
    pub post: Option<PostId>,
    /// Its kind.
    pub kind: Kind,
    /// Its name or number.
    pub name: String,
    /// The text on its plate.
    pub label: Text,
    /// Where it is described.
    pub provenance: Provenance,
    /// What it is for, where the kind leaves that open.
    pub role: Role,
    /// The variable by which a person moves it: its own, or that of the lever that works it.
    pub position: Option<VarId>,
}

impl Element {
    /// A plain element without a label.
    pub fn new(post: Option<PostId>, kind: Kind, name: String) -> Self {
        Self {
            post,
            kind,
            name,
            label: Text::default(),
            provenance: Provenance::default(),
            role: Role::Plain,
            position: None,
        }
    }
}

/// What an element is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Its kind says it all.
    Plain,
    /// A lever that works points.
    Points,
    /// A lever that bolts points.
    Bolt,
    /// A main signal, or its lever.
    Main,
    /// A distant signal, or its lever.
    Distant,
    /// A shunting signal, or its lever.
    Shunt,
    /// A button that stays where it is put.
    Switch,
    /// A neighbour with a block system.
    Block(BlockSystem),
}

/// How two boxes share the line between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockSystem {
    /// Single track: one end at a time gives the line.
    A,
    /// Double track: each direction stands alone.
    III,
}

/// A neighbour that is another station.
#[derive(Clone, Debug, PartialEq)]
pub struct Join {
    /// Our neighbour.
    pub element: ElementId,
    /// The other station, in lower case.
    pub station: String,
    /// The neighbour that we are to it.
    pub neighbour: String,
    /// Where [`Model::text`] names the other station.
    pub span: Range<usize>,
}

/// A state that can be named.
#[derive(Clone, Debug, PartialEq)]
pub struct NamedState {
    /// Its name.
    pub value: Value,
    /// When it holds.
    pub holds: ExprId,
    /// Whether watchers see it.
    pub showing: Showing,
}

/// Whether watchers see a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Showing {
    /// They do.
    Shown,
    /// No: it only sums up others, as `lit` does the colours.
    Summary,
    /// No: it holds only during a move, as `passed` does.
    Momentary,
}

/// One variable of the state.
#[derive(Clone, Debug, PartialEq)]
pub struct Var {
    /// Whose it is.
    pub element: ElementId,
    /// Which of that element's variables it is.
    pub facet: Facet,
    /// The values that it can have.
    pub domain: ValueSet,
    /// Its value in the normal state. `finish` brings this to rest.
    pub normal: Value,
}

/// What a variable says about its element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Facet {
    /// The main state. For a signal: idle, waiting (for its proof), clear, on-sight, replaced,
    /// or stop (after a restart).
    Position,
    /// Whether a shield hangs on it.
    Shield,
    /// Whether a collar is on it.
    Collar,
    /// Whether a button is sealed.
    Seal,
    /// Where the motor of points was last driven to.
    Motor,
    /// What the field last reported.
    Detection,
    /// Whether it is simulated, claimed or lost.
    Control,
    /// The timer of simulated travel.
    Travel,
    /// Whether the train on a section was seen to enter it.
    Passage,
    /// What is happening during this move; idle at rest.
    Event,
    /// The line from a neighbour: idle, expecting or approaching.
    Inbound,
    /// The line to a neighbour: idle, granted or departed.
    Outbound,
    /// Whether the neighbour's release has been used.
    OneTime,
    /// Whether a neighbour has rung for the line.
    Asking,
    /// Whether a neighbour has been asked for the line.
    Asked,
    /// Whether a joined neighbour has yet to take note of a train that we reported in.
    Reported,
}

/// One input.
///
/// If all its [`guards`](Model::guards) hold, its [`effects`](Model::effects) happen at once and
/// the reactions run to rest; then the same for [`after`](Model::after). The condition of an
/// effect is read before any effect of its list happens.
#[derive(Clone, Debug, PartialEq)]
pub struct Move {
    /// What is moved.
    pub element: ElementId,
    /// How.
    pub verb: Verb,
    /// By whom.
    pub actor: Actor,
}

/// Who makes a move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Actor {
    /// A person at the apparatus. Only these moves are subject to locking.
    Signalman,
    /// A person with a shield or a collar.
    Reminder,
    /// The next box on the line.
    Neighbour,
    /// A train on a simulated section.
    Train,
    /// A field client, or its loss.
    Field,
    /// A timer that runs out.
    Clock,
}

/// One thing that must hold for a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Guard {
    /// What must hold before the move.
    pub holds: ExprId,
    /// Why.
    pub why: Why,
}

/// Where a guard comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Why {
    /// The element must be where the move starts from.
    Position,
    /// No shield or collar may hang on it.
    Reminder,
    /// Its seal must be broken.
    Seal,
    /// The move must come from whoever drives the element.
    Control,
    /// A rule of the station.
    Rule(RuleId),
}

/// One assignment of a move.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Effect {
    /// What changes. Of several effects on one variable the last counts.
    pub var: VarId,
    /// Its new value.
    pub value: Value,
    /// Whether it happens.
    pub when: ExprId,
}

impl Effect {
    /// An effect that always happens.
    pub fn set(var: VarId, value: Value) -> Self {
        Self { var, value, when: ExprId::TRUE }
    }
}

/// A variable that follows others: it takes the value of the first case that holds, and keeps
/// its value if none does.
#[derive(Clone, Debug, PartialEq)]
pub struct Reaction {
    /// What follows. A variable has at most one reaction.
    pub var: VarId,
    /// Conditions and values.
    pub cases: Vec<(ExprId, Value)>,
    /// True if it is known to come to rest while all other variables stand still.
    pub rests_alone: bool,
}

/// A delay. It starts whenever its variable becomes `running`, and is void once that changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Timer {
    /// Idle, running or expired; `passed` during the move that ends it.
    pub var: VarId,
    /// How long it runs.
    pub duration: Duration,
    /// The move that ends it.
    pub expiry: MoveId,
}

/// Something to tell the signalman when a condition comes to hold.
#[derive(Clone, Debug, PartialEq)]
pub struct Notice {
    /// The condition.
    pub when: Expr,
    /// What to say.
    pub text: Text,
    /// Where it is described.
    pub provenance: Provenance,
}

impl Model {
    /// Adds an element, so that it can be found by name.
    pub fn add_element(&mut self, element: Element) -> ElementId {
        let id = ElementId::new(self.elements.len());
        self.by_name.insert(self.places_by_name(element.kind, &element.name).end, id);
        self.elements.push(element);
        id
    }

    /// The elements of this kind and name, in any letter case: one for each post that has one.
    pub fn named(&self, kind: Kind, name: &str) -> &[ElementId] {
        &self.by_name[self.places_by_name(kind, name)]
    }

    fn places_by_name(&self, kind: Kind, name: &str) -> Range<usize> {
        let name = name.to_lowercase();
        let order = |id: &ElementId| {
            self[*id].kind.cmp(&kind).then_with(|| self[*id].name.to_lowercase().cmp(&name))
        };
        let start = self.by_name.partition_point(|id| order(id).is_lt());
        start..start + self.by_name[start..].iter().take_while(|id| order(id).is_eq()).count()
    }

    /// The post of this name, in any letter case.
    pub fn post_named(&self, name: &str) -> Option<PostId> {
        let name = name.to_lowercase();
        PostId::all(self).find(|post| self[*post].name.to_lowercase() == name)
    }

    /// Derives the guards from the rules, orders the reactions and finds the normal state.
    pub fn finish(&mut self) {
        self.derive_guards();
        self.wire();
        self.pack();
    }

    /// A daemon keeps hundreds of models, for days.
    fn pack(&mut self) {
        self.states.pack();
        self.commands.pack();
        self.works.pack();
        self.vars_of.pack();
        self.moves_of.pack();
        self.guards.pack();
        self.effects.pack();
        self.after.pack();
        self.exprs.pack();
        // A copy has none of the spare room of lists that grew.
        *self = self.clone();
    }

    /// When an element is in a named state; never, if it has no such state.
    pub fn state(&self, element: ElementId, value: Value) -> Expr {
        let named = self.states[element].iter().find(|state| state.value == value);
        named.map_or(Expr::FALSE, |state| self.expr(state.holds))
    }

    /// When the field is told to put an element in this state.
    pub fn commanded(&self, element: ElementId, value: Value) -> Expr {
        let command = self.commands[element].iter().find(|(each, _)| *each == value);
        command.map_or(Expr::FALSE, |(_, holds)| self.expr(*holds))
    }

    /// When a move is free.
    pub fn when_free(&self, id: MoveId) -> Expr {
        Expr::all(self.guards[id].iter().map(|guard| self.expr(guard.holds)))
    }

    /// The cases of a reaction, to take apart.
    pub fn cases(&self, reaction: &Reaction) -> impl Iterator<Item = (Expr, Value)> {
        reaction.cases.iter().map(|(case, value)| (self.expr(*case), *value))
    }

    /// The reactions in groups that depend on each other. A group is swept in order until nothing
    /// in it changes, and only then does the next run.
    pub fn reaction_groups(&self) -> &[Range<usize>] {
        &self.wiring.groups
    }

    /// The reaction that sets `var`.
    pub fn reaction_of(&self, var: VarId) -> Option<&Reaction> {
        self.reactions.iter().find(|reaction| reaction.var == var)
    }

    /// The elements whose states, commands or field status can change with `var`.
    pub fn elements_showing(&self, var: VarId) -> &[ElementId] {
        &self.wiring.showing[var]
    }

    /// One variable of an element.
    pub fn var(&self, element: ElementId, facet: Facet) -> Option<VarId> {
        self.vars_of[element].iter().copied().find(|var| self[*var].facet == facet)
    }

    /// One move of an element.
    pub fn move_of(&self, element: ElementId, verb: Verb) -> Option<MoveId> {
        self.moves_of[element].iter().copied().find(|each| self[*each].verb == verb)
    }

    /// The station that a neighbour is, if it is one.
    pub fn join_of(&self, neighbour: ElementId) -> Option<&Join> {
        self.joins.iter().find(|join| join.element == neighbour)
    }

    /// The elements of one kind.
    pub fn of_kind(&self, kind: Kind) -> impl Iterator<Item = ElementId> + Clone {
        ElementId::all(self).filter(move |element| self[*element].kind == kind)
    }

    /// An element in one language: "T handel 10".
    pub fn title(&self, element: ElementId, language: Language) -> String {
        self.title_and(element, language, None)
    }

    // Each move makes several of these, and `format!` would grow its string more than once.
    fn title_and(&self, element: ElementId, language: Language, last: Option<&str>) -> String {
        let Element { post, kind, name, .. } = &self[element];
        let post = post.map(|post| self[post].name.as_str());
        let words = [post.unwrap_or(""), kind.word(language), name, last.unwrap_or("")];
        words[usize::from(post.is_none())..words.len() - usize::from(last.is_none())].join(" ")
    }

    /// An element in its standard words: "T lever 10".
    pub fn element_name(&self, element: ElementId) -> String {
        self.title(element, Language::English)
    }

    /// A move as a drill line: "T lever 10 reverse".
    pub fn move_name(&self, id: MoveId) -> String {
        let Move { element, verb, .. } = self[id];
        self.title_and(element, Language::English, Some(verb.word(Language::English)))
    }

    /// The name by which a variable is known across versions of a station file, and across
    /// releases: stored state holds it.
    pub fn var_key(&self, var: VarId) -> String {
        let Var { element, facet, .. } = self[var];
        self.title_and(element, Language::English, Some(facet.word())).to_lowercase()
    }
}
