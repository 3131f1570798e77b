//! From the tables of a file to a resolved station: every post, element and track has its id and
//! its place in the text, and the plan can be drawn. This never fails; what is faulty is reported,
//! and left out or left open.

mod names;
mod plan;
mod track;

use std::{collections::HashSet, ops::Range};

use arcstr::ArcStr;
pub(crate) use names::check_name;
use seinhuis_input::{Diagnostics, Fault, Text, text};
use seinhuis_interlocking::{ElementId, Model, Provenance};
pub(crate) use track::{Point, Sketch};

use crate::{
    FORMAT,
    file::{self, Description, StationFile, Wording},
};

/// The table that declares an element.
#[derive(Clone, Copy)]
pub(crate) enum Table<'a> {
    Lever(&'a file::Lever),
    Window(&'a file::Window),
    Catch(&'a file::Catch),
    Button(&'a file::Button),
    Key(&'a file::Key),
    Lamp(&'a file::Lamp),
    Bell(&'a file::Bell),
    Bolt(&'a file::Bolt),
    Points(&'a file::Points),
    Derailer(&'a file::Derailer),
    Signal(&'a file::Signal),
    Section,
    Barrier(&'a file::Barrier),
    Neighbour(&'a file::Neighbour),
    Relay(&'a file::Relay),
    Timer(&'a file::Timer),
}

/// Where the pieces of a model stand in its text, as byte ranges. Each list has the same order as
/// the one in the model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Places {
    /// The name of each post.
    pub posts: Vec<Range<usize>>,
    /// The name of each element in its table. Without a table, its first mention on the plan.
    pub elements: Vec<Range<usize>>,
    /// The name of each track.
    pub tracks: Vec<Range<usize>>,
    /// For each track, the entry of each mark. A corner that the program added has that of a
    /// neighbouring mark.
    pub marks: Vec<Vec<Range<usize>>>,
    /// The condition of each rule. For a rule that apparatus brings along, the name of that.
    pub rules: Vec<Range<usize>>,
}

/// Many elements and rules cite the same place, which is then stored once.
#[derive(Default)]
pub(crate) struct Citations(HashSet<ArcStr>);

impl Citations {
    pub(crate) fn provenance(&mut self, description: &Description<'_>) -> Provenance {
        let mut once = |text: &str| {
            let text = self.0.get(text.trim()).cloned().unwrap_or_else(|| text.trim().into());
            self.0.insert(text.clone());
            text
        };
        Provenance {
            source: description.source.map(&mut once),
            inferred: description.inferred.map(once),
        }
    }
}

pub(crate) struct Resolved<'a> {
    pub(crate) file: &'a StationFile,
    /// It has its posts, elements and tracks, but no states, moves, routes or rules yet.
    pub(crate) outline: Model,
    /// For each element.
    pub(crate) tables: Vec<Table<'a>>,
    pub(crate) places: Places,
    pub(crate) citations: Citations,
    /// False if a track has faults. Checks of the whole plan would then set off a row of others.
    pub(crate) is_plan_whole: bool,
}

/// What to do with a name that only the plan has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strictness {
    /// What the format of the file says.
    AsWritten,
    /// Take it as format 2 does, so that as much as possible can be drawn.
    Draft,
}

struct Resolver<'a, 'd> {
    station: Resolved<'a>,
    diagnostics: &'d mut Diagnostics,
    /// Whether the plan declares what it names.
    plan_declares: bool,
}

pub(crate) fn resolve<'a>(
    file: &'a StationFile,
    strictness: Strictness,
    diagnostics: &mut Diagnostics,
) -> Resolved<'a> {
    let outline = heading(file, diagnostics);
    let plan_declares = outline.format >= 2 || strictness == Strictness::Draft;
    let station = Resolved {
        file,
        outline,
        tables: Vec::new(),
        places: Places::default(),
        citations: Citations::default(),
        is_plan_whole: true,
    };
    let mut resolver = Resolver { station, diagnostics, plan_declares };
    resolver.declare_all();
    resolver.resolve_plan();
    resolver.station
}

fn heading(file: &StationFile, diagnostics: &mut Diagnostics) -> Model {
    let mut model = Model::default();
    model.format = FORMAT;
    match &file.format {
        None => diagnostics.add(
            Fault::error(
                0..0,
                text!("the file does not give its format", "het bestand noemt zijn formaat niet"),
            )
            .help(text!("start with `format = {FORMAT}`", "begin met `format = {FORMAT}`")),
        ),
        Some(format) if (1..=FORMAT).contains(&format.value) => model.format = format.value,
        Some(format) => {
            let number = format.value;
            let message = text!(
                "this Seinhuis reads formats 1 to {FORMAT}, not {number}",
                "deze Seinhuis leest formaat 1 tot en met {FORMAT}, niet {number}"
            );
            let help = text!(
                "a file from a newer Seinhuis needs that newer one",
                "voor een bestand van een nieuwere Seinhuis is die nieuwere nodig"
            );
            // What a newer format adds would all be reported as unknown.
            diagnostics.add(Fault::limit(format.span.clone(), message).help(help));
        }
    }
    match &file.name {
        Some(name) => model.name = name.trim().to_owned(),
        None => diagnostics.add(
            Fault::error(0..0, text!("the station has no name", "het station heeft geen naam"))
                .help(text!("add `name = \"...\"` at the top", "zet `name = \"...\"` bovenaan")),
        ),
    }
    model.about = Wording::text(file.about.as_ref());
    model
}

impl Resolver<'_, '_> {
    fn error(&mut self, span: &Range<usize>, message: Text, help: impl Into<Option<Text>>) {
        self.diagnostics.add(Fault::error(span.clone(), message).help(help));
    }

    /// The place of an element's name.
    fn span(&self, id: ElementId) -> Range<usize> {
        self.station.places.elements[id.index()].clone()
    }
}
