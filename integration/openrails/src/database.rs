//! The track database (.tdb) of a route.

use std::{ops::Range, path::Path};

use seinhuis_station::input::Diagnostic;

use crate::{
    Fault,
    brackets::{Parsed, Reader, Token},
    geometry::{Arc, Course, Place, turn},
    route_file::{RouteFile, fault},
};

/// The track, points and signal heads of a route.
///
/// Tracks and points go by the number of their node, and heads by that of their item. As in
/// Open Rails, that is their place in the file.
#[derive(Debug, Default)]
pub struct Database {
    nodes: Vec<Node>,
    items: Vec<Item>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    End,
    Points,
    Track,
}

#[derive(Debug, Default)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    /// Of points: the toe and then the legs. Of a track: its start and its end.
    pub(crate) pins: Vec<Pin>,
    pub(crate) place: Place,
    /// The tile and number of the object in the world files.
    pub(crate) world: [i32; 3],
    /// The start and bearing of each straight and curve.
    pieces: Vec<(Place, f64)>,
    pub(crate) items: Vec<i32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pin {
    pub(crate) node: i32,
    meets_start: bool,
}

#[derive(Debug)]
pub(crate) enum Item {
    Head(Head),
    /// A platform or a siding.
    Name(String),
    Other,
}

#[derive(Debug, Default)]
pub(crate) struct Head {
    pub(crate) signal_type: String,
    /// Where the file has that name.
    pub(crate) type_span: Range<usize>,
    /// 0 if it is for trains that run from the start of its track to the end.
    pub(crate) direction: i32,
    pub(crate) along_m: f64,
    pub(crate) place: Place,
}

impl Database {
    /// Reads a .tdb file, in UTF-16, UTF-8 or Windows-1252.
    pub fn read(path: &Path) -> Result<Self, Fault> {
        Self::of(&RouteFile::read(path)?)
    }

    pub(crate) fn of(file: &RouteFile) -> Result<Self, Fault> {
        let mut database = None;
        let outcome = Reader::new(file.text()).blocks(|reader, name| {
            if name.is("TrackDB") {
                database = Some(read_database(reader)?);
            }
            refuse_include(name)
        });
        outcome.map_err(|diagnostic| file.locate(diagnostic))?;
        database.ok_or_else(|| fault(&file.path, "is no track database: it has no `TrackDB (`"))
    }

    /// Eight hexadecimal digits that change when a number comes to mean something else.
    ///
    /// The script makes the same sum from the simulator's memory, so it can never be altered.
    pub(crate) fn fingerprint(&self) -> String {
        let mut hash: u32 = 2_166_136_261;
        let mut add = |number: i32| hash = (hash ^ number.cast_unsigned()).wrapping_mul(16_777_619);
        for node in &self.nodes {
            add(-1);
            node.pins.iter().for_each(|pin| add(pin.node));
            if node.kind == Kind::Points {
                add(node.world[2]);
            }
            for (number, head) in self.heads_on(node) {
                add(number);
                add(head.direction);
            }
        }
        format!("{hash:08x}")
    }

    pub(crate) fn node(&self, number: i32) -> Option<&Node> {
        self.nodes.get(usize::try_from(number).ok()?.checked_sub(1)?)
    }

    pub(crate) fn nodes(&self, kind: Kind) -> impl Iterator<Item = (i32, &Node)> {
        (1..).zip(&self.nodes).filter(move |(_, node)| node.kind == kind)
    }

    fn item(&self, number: i32) -> Option<&Item> {
        self.items.get(usize::try_from(number).ok()?)
    }

    pub(crate) fn head(&self, number: i32) -> Option<&Head> {
        match self.item(number)? {
            Item::Head(head) => Some(head),
            _ => None,
        }
    }

    pub(crate) fn heads(&self) -> impl Iterator<Item = (i32, &Head)> {
        (0..).take(self.items.len()).filter_map(|number| Some((number, self.head(number)?)))
    }

    pub(crate) fn heads_on(&self, track: &Node) -> impl Iterator<Item = (i32, &Head)> {
        track.items.iter().filter_map(|&number| Some((number, self.head(number)?)))
    }

    /// Those of its platforms and sidings.
    pub(crate) fn names_on(&self, track: &Node) -> Vec<&str> {
        let names = track.items.iter().filter_map(|&number| match self.item(number)? {
            Item::Name(name) if !name.is_empty() => Some(name.as_str()),
            _ => None,
        });
        let mut names: Vec<&str> = names.collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    pub(crate) fn course(&self, track: &Node) -> Course {
        let end = track.pins.get(1).and_then(|pin| self.node(pin.node));
        let end = end.filter(|node| node.kind != Kind::Track).map(|node| node.place);
        let ends = track.pieces.iter().skip(1).map(|(place, _)| *place).chain(end);
        let arcs = track.pieces.iter().zip(ends);
        let arcs =
            arcs.map(|((start, bearing), end)| Arc::new(start.point(), *bearing, end.point()));
        Course(arcs.collect())
    }

    /// The tracks on the left and the right of points, seen from the toe, if their shape tells.
    pub(crate) fn sides(&self, points: &Node) -> Option<[i32; 2]> {
        let [_, first, second, ..] = points.pins[..] else { return None };
        let leg = |pin: Pin| Some((pin, self.course(self.node(pin.node)?)));
        let legs = [leg(first)?, leg(second)?];
        let shortest = legs[0].1.length_m().min(legs[1].1.length_m());
        [10.0, 20.0, 40.0, 80.0].into_iter().find_map(|metres: f64| {
            let metres = metres.min(shortest);
            let [one, other] = legs.each_ref().map(|(pin, course)| {
                let along = if pin.meets_start { metres } else { course.length_m() - metres };
                points.place.point().bearing(course.at(along))
            });
            let apart_m = turn(one, other) * metres;
            let sides = [first.node, second.node];
            (apart_m.abs() > 0.1).then(|| if apart_m > 0.0 { sides } else { [sides[1], sides[0]] })
        })
    }
}

#[expect(clippy::disallowed_methods, reason = "the tools for route authors speak English")]
fn refuse_include(name: Token<'_>) -> Parsed {
    if !name.is("include") {
        return Ok(());
    }
    Err(Diagnostic::error(name.span(), "Seinhuis does not follow `include` in a track database")
        .help("put the text of that file in its place".to_owned()))
}

fn read_database(reader: &mut Reader<'_>) -> Parsed<Database> {
    let mut database = Database::default();
    reader.blocks(|reader, table| {
        refuse_include(table)?;
        reader.blocks(|reader, name| {
            if table.is("TrackNodes") && name.is("TrackNode") {
                database.nodes.push(read_node(reader)?);
            } else if table.is("TrItemTable") {
                database.items.push(read_item(reader, name)?);
            }
            refuse_include(name)
        })
    })?;
    Ok(database)
}

fn read_node(reader: &mut Reader<'_>) -> Parsed<Node> {
    let mut node = Node::default();
    reader.blocks(|reader, name| {
        if name.is("TrJunctionNode") {
            node.kind = Kind::Points;
        } else if name.is("TrVectorNode") {
            node.kind = Kind::Track;
            read_track(reader, &mut node)?;
        } else if name.is("UiD") {
            node.world = [reader.number()?, reader.number()?, reader.number()?];
            reader.skip_values(1)?;
            node.place = read_tile_and_place(reader)?;
        } else if name.is("TrPins") {
            reader.blocks(|reader, _| {
                let (other, end): (i32, i32) = (reader.number()?, reader.number()?);
                node.pins.push(Pin { node: other, meets_start: end == 1 });
                Ok(())
            })?;
        }
        Ok(())
    })?;
    Ok(node)
}

fn read_track(reader: &mut Reader<'_>, track: &mut Node) -> Parsed {
    reader.blocks(|reader, name| {
        if name.is("TrVectorSections") {
            for _ in 0..reader.number::<u32>()? {
                reader.skip_values(8)?;
                let start = read_tile_and_place(reader)?;
                reader.skip_values(1)?;
                track.pieces.push((start, reader.measure()?));
                reader.skip_values(1)?;
            }
        } else if name.is("TrItemRefs") {
            reader.blocks(|reader, _| reader.number().map(|item| track.items.push(item)))?;
        }
        Ok(())
    })
}

fn read_tile_and_place(reader: &mut Reader<'_>) -> Parsed<Place> {
    let tile = [reader.number()?, reader.number()?];
    Ok(Place { tile, ..read_place(reader)? })
}

fn read_place(reader: &mut Reader<'_>) -> Parsed<Place> {
    let x = reader.measure()?;
    reader.skip_values(1)?;
    Ok(Place { tile: [0, 0], x, z: reader.measure()? })
}

fn read_item(reader: &mut Reader<'_>, kind: Token<'_>) -> Parsed<Item> {
    if kind.is("SignalItem") {
        return read_head(reader).map(Item::Head);
    }
    let mut item = Item::Other;
    reader.blocks(|reader, name| {
        if name.is("PlatformName") || name.is("SidingName") {
            item = Item::Name(reader.value().map_or("", Token::text).to_owned());
        }
        Ok(())
    })?;
    Ok(item)
}

fn read_head(reader: &mut Reader<'_>) -> Parsed<Head> {
    let mut head = Head::default();
    reader.blocks(|reader, name| {
        if name.is("TrItemSData") {
            head.along_m = reader.measure()?;
        } else if name.is("TrItemRData") {
            head.place = read_place(reader)?;
            head.place.tile = [reader.number()?, reader.number()?];
        } else if name.is("TrSignalType") {
            reader.skip_values(1)?;
            head.direction = reader.number()?;
            reader.skip_values(1)?;
            let name = reader.value()?;
            head.signal_type = name.text().to_owned();
            head.type_span = name.text_start()..name.text_start() + name.text().len();
        }
        Ok(())
    })?;
    Ok(head)
}
