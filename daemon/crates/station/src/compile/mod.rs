//! Turns a station file into a model.
//!
//! Anything may name anything, so it goes in passes: names, then variables and moves, then the
//! track plan, then the conditions between them.

mod block;
mod build;
mod buttons;
mod declared;
mod field;
mod frame;
mod join;
mod plan;
mod relays;
mod rules;
mod signals;
mod track;
mod verify;
mod windows;

use std::{
    collections::{HashMap, HashSet},
    ops::Range,
};

use arcstr::ArcStr;
use seinhuis_interlocking::{Element, ElementId, Kind, Model, Post, PostId, Provenance};

use crate::{
    FORMAT, drill,
    file::{self, Described, Description, Line, Named, StationFile, Wording},
    input::{Diagnostic, Diagnostics},
    phrase::is_one_word,
};

/// The most elements that one station may have.
const MAX_ELEMENTS: usize = 2000;
const MAX_POSTS: usize = 50;
const MAX_NAME: usize = 60;

/// The table that declares an element.
#[derive(Clone, Copy)]
enum Table<'a> {
    Lever(&'a file::Lever),
    Window(&'a file::Window),
    Catch(&'a file::Catch),
    Button(&'a file::Button),
    Key(&'a file::Key),
    Lamp(&'a file::Lamp),
    Bell(&'a file::Bell),
    Bolt(&'a file::Bolt),
    Points(&'a file::Points),
    Signal(&'a file::Signal),
    Section,
    Barrier(&'a file::Barrier),
    Neighbour(&'a file::Neighbour),
    Relay(&'a file::Relay),
    Timer(&'a file::Timer),
}

struct Compiler<'a> {
    model: Model,
    diagnostics: &'a mut Diagnostics,
    /// For each element: its table, and the place of its name.
    declared: Vec<(Table<'a>, Range<usize>)>,
    /// For each rule: its place.
    rule_spans: Vec<Range<usize>>,
    workers: HashMap<ElementId, Vec<frame::Worker<'a>>>,
    /// Many elements and rules cite the same place, which is then stored once.
    citations: HashSet<ArcStr>,
}

/// The model is of use only if `diagnostics` has no errors afterwards.
pub(crate) fn compile<'a>(file: &'a StationFile, diagnostics: &'a mut Diagnostics) -> Model {
    let mut compiler = Compiler {
        model: Model::default(),
        diagnostics,
        declared: Vec::new(),
        rule_spans: Vec::new(),
        workers: HashMap::new(),
        citations: HashSet::new(),
    };
    compiler.heading(file);
    compiler.declare_all(file);
    compiler.each(Compiler::build_indoors);
    compiler.each(Compiler::link_works);
    compiler.each(Compiler::build_worked);
    compiler.lay_plan(file);
    compiler.each(Compiler::connect);
    compiler.couple_all_windows();
    compiler.each(Compiler::connect_block);
    compiler.each(Compiler::connect_join);
    compiler.add_notices(file);
    compiler.add_declarations(file);
    compiler.model.finish();
    compiler.verify();
    compiler.model
}

impl<'a> Compiler<'a> {
    fn each(&mut self, pass: fn(&mut Self, ElementId, Table<'a>)) {
        for id in ElementId::all(&self.model) {
            pass(self, id, self.declared[id.index()].0);
        }
    }

    fn error(&mut self, span: &Range<usize>, message: impl Into<String>, help: &str) {
        let help = (!help.is_empty()).then(|| help.to_owned());
        self.diagnostics.push(Diagnostic::error(span.clone(), message).help(help));
    }

    /// The place of an element's name.
    fn span(&self, id: ElementId) -> Range<usize> {
        self.declared[id.index()].1.clone()
    }

    fn heading(&mut self, file: &StationFile) {
        match &file.format {
            None => {
                self.error(&(0..0), "the file does not give its format", "start with `format = 1`")
            }
            Some(format) if format.value != FORMAT => self.error(
                &format.span,
                format!("this Seinhuis reads format {FORMAT}, not {}", format.value),
                "a file from a newer Seinhuis needs that newer one",
            ),
            Some(format) => self.model.format = format.value,
        }
        match &file.name {
            Some(name) => self.model.name = name.trim().to_owned(),
            None => {
                self.error(&(0..0), "the station has no name", "add `name = \"...\"` at the top")
            }
        }
        self.model.about = Wording::text(file.about.as_ref());
    }

    fn declare_all(&mut self, file: &'a StationFile) {
        for (name, post) in &file.post {
            let Some(id) = self.declare_post(name, post) else { continue };
            let home = Some(id);
            self.declare(home, Kind::Lever, &post.lever, Table::Lever);
            self.declare(home, Kind::Crank, &post.crank, Table::Lever);
            self.declare(home, Kind::Slide, &post.slide, Table::Lever);
            self.declare(home, Kind::Window, &post.window, Table::Window);
            self.declare(home, Kind::Catch, &post.catch, Table::Catch);
            self.declare(home, Kind::Button, &post.button, Table::Button);
            self.declare(home, Kind::Key, &post.key, Table::Key);
            self.declare(home, Kind::Lamp, &post.lamp, Table::Lamp);
            self.declare(home, Kind::Bell, &post.bell, Table::Bell);
            self.declare(home, Kind::Bolt, &post.bolt, Table::Bolt);
            self.declare(home, Kind::Crossing, &post.crossing, Table::Barrier);
        }
        self.declare(None, Kind::Points, &file.points, Table::Points);
        self.declare(None, Kind::Signal, &file.signal, Table::Signal);
        self.declare(None, Kind::Section, &file.section, |_| Table::Section);
        self.declare(None, Kind::Crossing, &file.crossing, Table::Barrier);
        self.declare(None, Kind::Bridge, &file.bridge, Table::Barrier);
        self.declare(None, Kind::Neighbour, &file.neighbour, Table::Neighbour);
        self.declare(None, Kind::Relay, &file.relay, Table::Relay);
        self.declare(None, Kind::Timer, &file.timer, Table::Timer);
    }

    /// `[post.T...]` and `[post.t...]` are one post.
    fn declare_post(&mut self, name: &Line, post: &file::Post) -> Option<PostId> {
        if Kind::parse(name).is_some() || drill::is_keyword(name) {
            let message = format!("`{}` is a word of the drill language", name.value);
            self.error(&name.span, message, "give the post another name, such as `T`");
        }
        if self.model.posts.len() >= MAX_POSTS {
            self.error(&name.span, format!("a station has at most {MAX_POSTS} posts"), "");
            return None;
        }
        self.check_name(name);
        let id = self.model.post_named(name).unwrap_or_else(|| {
            self.model.posts.push(Post { name: name.value.clone(), label: Default::default() });
            PostId::new(self.model.posts.len() - 1)
        });
        if post.label.is_some() {
            self.model[id].label = Wording::text(post.label.as_ref());
        }
        Some(id)
    }

    fn check_name(&mut self, name: &Line) {
        if !is_one_word(name) || name.chars().count() > MAX_NAME {
            let message = format!("a name is one word of at most {MAX_NAME} characters");
            self.error(&name.span, message, "use `-` for a space, and leave out # , ( ) < >");
        }
    }

    fn declare<T: Described>(
        &mut self,
        post: Option<PostId>,
        kind: Kind,
        tables: &'a Named<T>,
        wrap: fn(&'a T) -> Table<'a>,
    ) {
        for (name, table) in tables {
            if self.model.elements.len() >= MAX_ELEMENTS {
                let message = format!("a station has at most {MAX_ELEMENTS} elements");
                return self.error(&name.span, message, "");
            }
            self.check_name(name);
            let is_twin = |other: &ElementId| self.model[*other].post == post || kind.is_in_field();
            if self.model.named(kind, name).iter().any(is_twin) {
                let message = format!("there is a {kind} `{}` already", name.value);
                self.error(&name.span, message, "letter case makes no difference in names");
                continue;
            }
            let mut element = Element::new(post, kind, name.value.clone());
            element.label = Wording::text(table.description().label);
            element.provenance = self.provenance(&table.description());
            self.model.add_element(element);
            self.declared.push((wrap(table), name.span.clone()));
        }
    }

    /// Gives their variables, states and moves to the elements that stand by themselves.
    fn build_indoors(&mut self, id: ElementId, table: Table<'a>) {
        match table {
            Table::Lever(lever) => self.build_lever(id, lever),
            Table::Window(window) => self.build_window(id, window),
            Table::Catch(catch) => _ = self.build_aperture(id, &catch.normal, &catch.colours),
            Table::Button(button) => self.build_button(id, button),
            Table::Key(key) => self.build_key(id, key),
            Table::Lamp(lamp) => self.build_lamp(id, lamp),
            Table::Bell(_) => self.build_bell(id),
            Table::Signal(signal) => self.build_signal(id, signal),
            Table::Section => self.build_section(id),
            Table::Neighbour(neighbour) => self.build_neighbour(id, neighbour),
            Table::Relay(relay) => self.build_relay(id, relay),
            Table::Timer(_) => self.build_timer(id),
            Table::Bolt(_) | Table::Points(_) | Table::Barrier(_) => {}
        }
    }

    /// The same for those that a lever may work.
    fn build_worked(&mut self, id: ElementId, table: Table<'a>) {
        match table {
            Table::Bolt(bolt) => self.build_bolt(id, bolt),
            Table::Points(points) => self.build_points(id, points),
            Table::Barrier(barrier) => self.build_barrier(id, barrier),
            _ => {}
        }
    }

    /// Adds what names the states of others: rules and reactions.
    fn connect(&mut self, id: ElementId, table: Table<'a>) {
        match table {
            Table::Lever(lever) => self.connect_lever(id, lever),
            Table::Window(window) => self.connect_window(id, window),
            Table::Catch(catch) => self.connect_catch(id, catch),
            Table::Button(button) => self.connect_button(id, button),
            Table::Key(key) => self.connect_key(id, key),
            Table::Lamp(lamp) => self.connect_lamp(id, lamp),
            Table::Bell(bell) => self.connect_bell(id, bell),
            Table::Bolt(bolt) => self.connect_bolt(id, bolt),
            Table::Points(points) => self.connect_points(id, points),
            Table::Signal(signal) => self.connect_signal(id, signal),
            Table::Barrier(barrier) => self.connect_barrier(id, barrier),
            Table::Relay(relay) => self.connect_relay(id, relay),
            Table::Timer(timer) => self.connect_timer(id, timer),
            Table::Section | Table::Neighbour(_) => {}
        }
    }

    fn provenance(&mut self, description: &Description<'_>) -> Provenance {
        let mut once = |text: &str| {
            let known = self.citations.get(text.trim()).cloned();
            let text = known.unwrap_or_else(|| text.trim().into());
            self.citations.insert(text.clone());
            text
        };
        Provenance {
            source: description.source.map(&mut once),
            inferred: description.inferred.map(once),
        }
    }
}
