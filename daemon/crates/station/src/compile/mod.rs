//! Turns a resolved station into a model.
//!
//! Anything may name the states of anything, so it goes in passes: variables and moves, then the
//! routes, then the conditions between them.

mod block;
mod build;
mod buttons;
mod declared;
mod derailers;
mod field;
mod frame;
mod join;
mod plan;
mod posts;
mod relays;
mod rules;
mod signals;
mod verify;
mod windows;

use std::{collections::HashMap, ops::Range};

use seinhuis_input::{Diagnostics, Fault, Text};
use seinhuis_interlocking::{ElementId, Model};

use crate::{
    file::StationFile,
    phrase,
    resolve::{Citations, Places, Resolved, Table},
};

struct Compiler<'a> {
    file: &'a StationFile,
    model: Model,
    /// For each element.
    tables: Vec<Table<'a>>,
    places: Places,
    citations: Citations,
    is_plan_whole: bool,
    workers: HashMap<ElementId, Vec<frame::Worker<'a>>>,
    diagnostics: &'a mut Diagnostics,
}

/// The model can run only if `diagnostics` has no errors afterwards. `None` past a limit.
pub(crate) fn build_model<'a>(
    resolved: Resolved<'a>,
    diagnostics: &'a mut Diagnostics,
) -> Option<(Model, Places)> {
    let Resolved { file, outline: model, tables, places, citations, is_plan_whole } = resolved;
    let workers = HashMap::new();
    let mut compiler =
        Compiler { file, model, tables, places, citations, is_plan_whole, workers, diagnostics };
    compiler.each(Compiler::build_indoors);
    compiler.each(Compiler::link_works);
    compiler.each(Compiler::build_worked);
    compiler.complete_plan();
    compiler.each(Compiler::connect);
    compiler.couple_all_windows();
    compiler.each(Compiler::connect_block);
    compiler.each(Compiler::connect_join);
    compiler.close_posts();
    compiler.add_notices(file);
    compiler.add_declarations(file);
    if compiler.diagnostics.is_past_limit() {
        return None;
    }
    compiler.model.finish();
    compiler.verify();
    Some((compiler.model, compiler.places))
}

impl<'a> Compiler<'a> {
    fn each(&mut self, pass: fn(&mut Self, ElementId, Table<'a>)) {
        for id in ElementId::all(&self.model) {
            pass(self, id, self.tables[id.index()]);
        }
    }

    fn error(&mut self, span: &Range<usize>, message: Text, help: impl Into<Option<Text>>) {
        self.diagnostics.add(Fault::error(span.clone(), message).help(help));
    }

    fn warn(&mut self, span: &Range<usize>, message: Text, help: impl Into<Option<Text>>) {
        self.diagnostics.add(Fault::warning(span.clone(), message).help(help));
    }

    /// The place of an element's name.
    fn span(&self, id: ElementId) -> Range<usize> {
        self.places.elements[id.index()].clone()
    }

    fn title(&self, id: ElementId) -> Text {
        phrase::title(&self.model, id)
    }

    /// Gives their variables, states and moves to the elements that stand by themselves.
    fn build_indoors(&mut self, id: ElementId, table: Table<'a>) {
        match table {
            Table::Lever(lever) => self.build_lever(id, lever),
            Table::Window(window) => self.build_window(id, window),
            Table::Catch(catch) => _ = self.build_indicator(id, &catch.normal, &catch.colours),
            Table::Button(button) => self.build_button(id, button),
            Table::Key(key) => self.build_key(id, key),
            Table::Lamp(lamp) => self.build_lamp(id, lamp),
            Table::Bell(bell) if bell.calls.is_some() => self.build_calling_bell(id),
            Table::Bell(_) => self.build_bell(id),
            Table::Signal(signal) => self.build_signal(id, signal),
            Table::Section => self.build_section(id),
            Table::Neighbour(neighbour) => self.build_neighbour(id, neighbour),
            Table::Relay(relay) => self.build_relay(id, relay),
            Table::Timer(_) => self.build_timer(id),
            Table::Bolt(_) | Table::Points(_) | Table::Derailer(_) | Table::Barrier(_) => {}
        }
    }

    /// The same for those that a lever may work.
    fn build_worked(&mut self, id: ElementId, table: Table<'a>) {
        match table {
            Table::Bolt(bolt) => self.build_bolt(id, bolt),
            Table::Points(points) => self.build_points(id, points),
            Table::Derailer(derailer) => self.build_derailer(id, derailer),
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
            Table::Bell(bell) => match &bell.calls {
                Some(calls) => self.connect_calling_bell(id, bell, calls),
                None => self.connect_bell(id, bell),
            },
            Table::Bolt(bolt) => self.connect_bolt(id, bolt),
            Table::Points(points) => self.connect_points(id, points),
            Table::Derailer(derailer) => self.connect_derailer(id, derailer),
            Table::Signal(signal) => self.connect_signal(id, signal),
            Table::Barrier(barrier) => self.connect_barrier(id, barrier),
            Table::Relay(relay) => self.connect_relay(id, relay),
            Table::Timer(timer) => self.connect_timer(id, timer),
            Table::Section | Table::Neighbour(_) => {}
        }
    }
}
