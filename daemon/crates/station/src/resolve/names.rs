//! Gives each post and element its id.

use std::{ops::Range, sync::LazyLock};

use seinhuis_input::{Diagnostics, Fault, text};
use seinhuis_interlocking::{Element, ElementId, Kind, Post, PostId};

use super::{Resolver, Table};
use crate::{
    drill,
    file::{self, Described, Line, Named, Wording},
    phrase::is_one_word,
};

const MAX_ELEMENTS: usize = 2000;
const MAX_POSTS: usize = 50;
const MAX_NAME_CHARS: usize = 60;

pub(crate) fn check_name(name: &Line, diagnostics: &mut Diagnostics) {
    if !is_one_word(name) || name.chars().count() > MAX_NAME_CHARS {
        let message = text!(
            "a name must be one word of at most {MAX_NAME_CHARS} characters",
            "een naam moet één woord van hoogstens {MAX_NAME_CHARS} tekens zijn"
        );
        let help = text!(
            "use `-` for a space, and leave out # , ( ) < >",
            "gebruik `-` voor een spatie, en laat # , ( ) < > weg"
        );
        diagnostics.add(Fault::error(name.span.clone(), message).help(help));
    }
}

/// The table of something that only the plan names. `None` if the plan cannot declare this kind.
fn empty_table(kind: Kind) -> Option<Table<'static>> {
    static POINTS: LazyLock<file::Points> = LazyLock::new(Default::default);
    static DERAILER: LazyLock<file::Derailer> = LazyLock::new(Default::default);
    static SIGNAL: LazyLock<file::Signal> = LazyLock::new(Default::default);
    static BARRIER: LazyLock<file::Barrier> = LazyLock::new(Default::default);
    static NEIGHBOUR: LazyLock<file::Neighbour> = LazyLock::new(Default::default);
    Some(match kind {
        Kind::Points => Table::Points(&POINTS),
        Kind::Derailer => Table::Derailer(&DERAILER),
        Kind::Signal => Table::Signal(&SIGNAL),
        Kind::Section => Table::Section,
        Kind::Crossing | Kind::Bridge => Table::Barrier(&BARRIER),
        Kind::Neighbour => Table::Neighbour(&NEIGHBOUR),
        _ => return None,
    })
}

impl<'a> Resolver<'a, '_> {
    pub(super) fn declare_all(&mut self) {
        let file = self.station.file;
        for (name, post) in &file.post {
            let Some(id) = self.declare_post(name, post) else { return };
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
        self.declare(None, Kind::Derailer, &file.derailer, Table::Derailer);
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
            let word = &name.value;
            self.error(
                &name.span,
                text!(
                    "`{word}` is a word of the drill language",
                    "`{word}` is een woord uit de taal van oefeningen"
                ),
                text!(
                    "give the post another name, such as `T`",
                    "geef de post een andere naam, zoals `T`"
                ),
            );
        }
        if let Some(derive) = &post.derive {
            self.error(
                &derive.span,
                text!(
                    "this release cannot derive a box from the plan yet",
                    "deze versie kan nog geen toestel uit het sporenplan afleiden"
                ),
                text!(
                    "leave `derive` out, and write the apparatus of the post",
                    "laat `derive` weg, en schrijf het toestel van de post zelf"
                ),
            );
        }
        check_name(name, self.diagnostics);
        let model = &mut self.station.outline;
        let id = match model.post_named(name) {
            Some(id) => id,
            None if model.posts.len() >= MAX_POSTS => {
                let message = text!(
                    "a station can have at most {MAX_POSTS} posts",
                    "een station kan hoogstens {MAX_POSTS} posten hebben"
                );
                self.diagnostics.add(Fault::limit(name.span.clone(), message));
                return None;
            }
            None => {
                model.posts.push(Post { name: name.value.clone(), label: Default::default() });
                self.station.places.posts.push(name.span.clone());
                PostId::new(model.posts.len() - 1)
            }
        };
        if post.label.is_some() {
            model[id].label = Wording::text(post.label.as_ref());
        }
        Some(id)
    }

    fn declare<T: Described>(
        &mut self,
        post: Option<PostId>,
        kind: Kind,
        tables: &'a Named<T>,
        wrap: fn(&'a T) -> Table<'a>,
    ) {
        for (name, table) in tables {
            check_name(name, self.diagnostics);
            let model = &self.station.outline;
            let is_twin = |other: &ElementId| model[*other].post == post || kind.is_in_field();
            if model.named(kind, name).iter().any(is_twin) {
                let word = &name.value;
                self.error(
                    &name.span,
                    text!(
                        "there is a {kind} `{word}` already",
                        "er is al een {kind} `{word}`",
                        kind = kind
                    ),
                    text!(
                        "letter case makes no difference in names",
                        "hoofdletters maken in namen geen verschil"
                    ),
                );
                continue;
            }
            let mut element = Element::new(post, kind, name.value.clone());
            element.label = Wording::text(table.description().label);
            element.provenance = self.station.citations.provenance(&table.description());
            if self.add(element, wrap(table), &name.span).is_none() {
                return;
            }
        }
    }

    /// Declares what the plan names and no table does, if the format allows that.
    pub(super) fn declare_from_plan(&mut self, kind: Kind, name: &Line) -> Option<ElementId> {
        let table = empty_table(kind).filter(|_| self.plan_declares)?;
        check_name(name, self.diagnostics);
        self.add(Element::new(None, kind, name.value.clone()), table, &name.span)
    }

    fn add(
        &mut self,
        element: Element,
        table: Table<'a>,
        span: &Range<usize>,
    ) -> Option<ElementId> {
        if self.station.tables.len() >= MAX_ELEMENTS {
            let message = text!(
                "a station can have at most {MAX_ELEMENTS} elements",
                "een station kan hoogstens {MAX_ELEMENTS} elementen hebben"
            );
            self.diagnostics.add(Fault::limit(span.clone(), message));
            return None;
        }
        self.station.tables.push(table);
        self.station.places.elements.push(span.clone());
        Some(self.station.outline.add_element(element))
    }
}
