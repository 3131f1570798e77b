//! Reads one track of the plan.

use std::ops::Range;

use seinhuis_input::{Fault, Placed, suggest, text};
use seinhuis_interlocking::{
    ElementId, Kind,
    plan::{Feature, Leg},
};

use super::{Resolver, Table};
use crate::{
    file::{self, Line},
    phrase::{Phrase, Word},
};

const MAX_COORDINATE: f32 = 10_000.0;
const MAX_ENTRIES: usize = 200;
/// What the line is called that stands for an end which is missing or faulty.
const OPEN_END: &str = "?";
const AT: &[&str] = &["at", "op"];
const FEATURES: &[&str] = &[
    "points", "line", "buffer", "at", "signal", "stop", "section", "crossing", "bridge", "diamond",
    "derailer",
];

/// A place in the diagram: right, and down.
pub(crate) type Point = [f32; 2];

/// One entry of a `plan`.
pub(crate) struct Entry {
    pub(crate) feature: Feature,
    /// The plan has no feature for a derailer, and takes it for a bend.
    pub(crate) derailer: Option<ElementId>,
    pub(crate) at: Option<Point>,
    pub(crate) span: Range<usize>,
}

/// A track before its marks have their places. The first and last entries are its ends.
pub(crate) type Sketch = Vec<Entry>;

fn is_end(feature: &Feature) -> bool {
    matches!(feature, Feature::Points(..) | Feature::Line(..) | Feature::Buffer)
}

fn open_end(span: &Range<usize>) -> Entry {
    Entry {
        feature: Feature::Line(OPEN_END.to_owned(), None),
        derailer: None,
        at: None,
        span: span.clone(),
    }
}

impl Resolver<'_, '_> {
    /// A faulty entry is left out, and a track without an end gets an open one.
    pub(super) fn read_track(&mut self, name: &Line, track: &file::Track) -> Sketch {
        if let Some(extra) = track.plan.get(MAX_ENTRIES) {
            let message = text!(
                "the `plan` of a track can have at most {MAX_ENTRIES} entries",
                "het `plan` van een spoor kan hoogstens {MAX_ENTRIES} onderdelen hebben"
            );
            self.diagnostics.add(Fault::limit(extra.span.clone(), message));
        } else if track.plan.len() < 2 {
            let message = text!(
                "the `plan` of a track needs two ends",
                "het `plan` van een spoor heeft twee uiteinden nodig"
            );
            let help = text!(
                "an end is `points 1 toe`, `line Name at 0,0` or `buffer at 9,1`",
                "een uiteinde is `points 1 toe`, `line Naam at 0,0` of `buffer at 9,1`"
            );
            self.plan_fault(Fault::error(name.span.clone(), message).help(help));
        }
        let mut sketch = Sketch::new();
        for (index, line) in track.plan.iter().enumerate().take(MAX_ENTRIES) {
            let must_be_end = index == 0 || index + 1 == track.plan.len();
            let Some(entry) = self.read_entry(line) else { continue };
            match (is_end(&entry.feature), must_be_end) {
                (true, false) => {
                    let message = text!(
                        "this ends a track; start another track from here",
                        "hier eindigt een spoor; begin vanaf hier een ander spoor"
                    );
                    self.plan_fault(Fault::error(line.span.clone(), message));
                    continue;
                }
                (false, true) if track.plan.len() >= 2 => {
                    let message = text!(
                        "a track must start and end with `points`, `line` or `buffer`",
                        "een spoor moet beginnen en eindigen met `points`, `line` of `buffer`"
                    );
                    self.plan_fault(Fault::error(line.span.clone(), message));
                }
                _ => {}
            }
            if index > 0 && sketch.is_empty() {
                sketch.push(open_end(&track.plan[0].span));
            }
            sketch.push(entry);
        }
        if !sketch.first().is_some_and(|first| is_end(&first.feature)) {
            sketch.insert(0, open_end(&name.span));
        }
        if sketch.len() < 2 || !is_end(&sketch[sketch.len() - 1].feature) {
            sketch.push(open_end(track.plan.last().map_or(&name.span, |last| &last.span)));
        }
        sketch
    }

    pub(super) fn plan_fault(&mut self, fault: Fault) {
        self.station.is_plan_whole = false;
        self.diagnostics.add(fault);
    }

    fn read_entry(&mut self, line: &Line) -> Option<Entry> {
        // A phrase reads the names that there are, so it starts anew after each that it lacks.
        let (feature, derailer, at) = loop {
            let mut lacking = None;
            let read = Phrase::new(&self.station.outline, line).and_then(|phrase| {
                phrase.helping(!self.diagnostics.is_full()).whole(|it| {
                    let mut entry = EntryReader { phrase: it, lacking: &mut lacking };
                    let derailer = entry.derailer()?;
                    let feature =
                        if derailer.is_some() { Feature::Bend } else { entry.feature()? };
                    Ok((feature, derailer, place(it)?))
                })
            });
            let declared = lacking.and_then(|(kind, word): (Kind, Word<'_>)| {
                let name = Placed { value: word.text.to_owned(), span: line.span_of(word.span()) };
                Some((kind, name)).filter(|_| kind != Kind::Neighbour || read.is_ok())
            });
            if declared.is_some_and(|(kind, name)| self.declare_from_plan(kind, &name).is_some()) {
                continue;
            }
            match read {
                Ok(read) => break read,
                Err(fault) => {
                    self.plan_fault(fault.inside(line));
                    return None;
                }
            }
        };
        let mut entry = Entry { feature, derailer, at, span: line.span.clone() };
        self.check_place(&mut entry);
        Some(entry)
    }

    fn check_place(&mut self, entry: &mut Entry) {
        let needs_place = self.station.outline.format < 2;
        let mut fault = None;
        if let Feature::Points(id, _) = entry.feature
            && let Table::Points(points) = self.station.tables[id.index()]
        {
            if entry.at.is_some() {
                let message = text!(
                    "the place of points belongs in their own table",
                    "de plaats van een wissel hoort in zijn eigen tabel"
                );
                let help = text!(
                    "write `at = [8, 0]` under `[points.NAME]`",
                    "schrijf `at = [8, 0]` onder `[points.NAAM]`"
                );
                fault = Some(Fault::error(entry.span.clone(), message).help(help));
            }
            entry.at = points.at.filter(|at| at.iter().all(|it| it.abs() <= MAX_COORDINATE));
            if entry.at.is_none() && points.at.is_some() {
                fault = Some(bad_place(self.span(id)));
            } else if entry.at.is_none() && needs_place {
                let message = text!(
                    "points on the plan need a place, such as `at = [8, 0]`",
                    "een wissel in het sporenplan heeft een plaats nodig, zoals `at = [8, 0]`"
                );
                fault = Some(Fault::error(self.span(id), message));
            }
        } else if is_end(&entry.feature) && entry.at.is_none() && needs_place {
            let message = text!(
                "this end needs a place, such as `at 0,0`",
                "dit uiteinde heeft een plaats nodig, zoals `at 0,0`"
            );
            fault = Some(Fault::error(entry.span.clone(), message));
        }
        fault.into_iter().for_each(|fault| self.plan_fault(fault));
    }
}

struct EntryReader<'r, 'p, 'w> {
    phrase: &'r mut Phrase<'p, 'w>,
    /// The first name that was not known.
    lacking: &'r mut Option<(Kind, Word<'w>)>,
}

impl EntryReader<'_, '_, '_> {
    fn name(&mut self, kind: Kind) -> Result<ElementId, Fault> {
        let word = self.phrase.peek().filter(|word| !word.is(&[",", "(", ")", "<", ">"]));
        if let Some(word) = word.filter(|word| self.phrase.model.named(kind, word.text).is_empty())
        {
            *self.lacking = Some((kind, word));
        }
        self.phrase.name(None, kind)
    }

    fn derailer(&mut self) -> Result<Option<ElementId>, Fault> {
        let is_one = self.phrase.skip(Kind::Derailer.spellings());
        is_one.then(|| self.name(Kind::Derailer)).transpose()
    }

    fn feature(&mut self) -> Result<Feature, Fault> {
        if self.phrase.peek().is_some_and(|word| word.is(AT)) {
            return Ok(Feature::Bend);
        }
        let word =
            self.phrase.take(["something that lies on a track", "iets dat aan een spoor ligt"])?;
        Ok(match Kind::parse(word.text) {
            Some(Kind::Points) => Feature::Points(self.name(Kind::Points)?, leg(self.phrase)?),
            Some(Kind::Section) => Feature::Section(self.name(Kind::Section)?),
            Some(Kind::Crossing) => Feature::Crossing(self.name(Kind::Crossing)?),
            Some(Kind::Bridge) => Feature::Bridge(self.name(Kind::Bridge)?),
            Some(Kind::Signal) => {
                let mut signals = vec![self.name(Kind::Signal)?];
                while self.phrase.skip(&[","]) {
                    signals.push(self.name(Kind::Signal)?);
                }
                Feature::Signals(signals, facing(self.phrase)?)
            }
            _ if word.is(&["line", "baan"]) => self.line()?,
            _ if word.is(&["buffer", "stootjuk"]) => Feature::Buffer,
            _ if word.is(&["stop"]) => Feature::Stop(facing(self.phrase)?),
            _ if word.is(&["diamond", "kruising"]) => {
                Feature::Diamond(self.phrase.take(["a name", "een naam"])?.text.to_lowercase())
            }
            _ => {
                let written = word.text;
                let message = text!(
                    "`{written}` cannot be on a track",
                    "`{written}` kan niet aan een spoor liggen"
                );
                return Err(word.fault(message).help(suggest(written, FEATURES)));
            }
        })
    }

    fn line(&mut self) -> Result<Feature, Fault> {
        let word = self.phrase.take(["the name of the line", "de naam van de baan"])?;
        if self.phrase.skip(&["without", "zonder"]) {
            let what = self.phrase.take(["`neighbour`", "`buurpost`"])?;
            if !Kind::Neighbour.is_spelled(what.text) {
                return Err(what
                    .fault(text!("expected `neighbour` here", "hier wordt `buurpost` verwacht")));
            }
            return Ok(Feature::Line(word.text.to_owned(), None));
        }
        let model = self.phrase.model;
        let neighbour = model.named(Kind::Neighbour, word.text).first().copied();
        if neighbour.is_none() {
            *self.lacking = Some((Kind::Neighbour, word));
        }
        Ok(Feature::Line(neighbour.map_or(word.text, |it| &model[it].name).to_owned(), neighbour))
    }
}

fn leg(it: &mut Phrase<'_, '_>) -> Result<Leg, Fault> {
    let word = it.take(["`toe`, `left` or `right`", "`voor`, `links` of `rechts`"])?;
    let legs = [(Leg::Toe, "voor"), (Leg::Left, "links"), (Leg::Right, "rechts")];
    let found = legs.into_iter().find(|(leg, dutch)| word.is(&[leg.word(), dutch]));
    found.map(|(leg, _)| leg).ok_or_else(|| {
        word.fault(text!(
            "points have a `toe`, a `left` and a `right` leg",
            "een wissel heeft de benen `voor`, `links` en `rechts`"
        ))
    })
}

fn facing(it: &mut Phrase<'_, '_>) -> Result<bool, Fault> {
    let help = || {
        text!(
            "`>` is for trains that run in the order of this list, `<` for the other way",
            "`>` geldt voor treinen die in de volgorde van deze lijst rijden, `<` voor de andere richting"
        )
    };
    let word = it.take(["`>` or `<`", "`>` of `<`"]).map_err(|fault| fault.help(help()))?;
    if word.is(&[">", "<"]) {
        Ok(word.text == ">")
    } else {
        Err(word
            .fault(text!("expected `>` or `<` here", "hier wordt `>` of `<` verwacht"))
            .help(help()))
    }
}

fn bad_place(span: Range<usize>) -> Fault {
    let message = text!(
        "a place must be two numbers up to {MAX_COORDINATE}, such as `12.5,1`",
        "een plaats moet uit twee getallen tot {MAX_COORDINATE} bestaan, zoals `12.5,1`"
    );
    Fault::error(span, message)
}

fn place(it: &mut Phrase<'_, '_>) -> Result<Option<Point>, Fault> {
    if !it.skip(AT) {
        return Ok(None);
    }
    let mut number = |after_comma: bool| {
        let _ = after_comma && it.skip(&[","]);
        let word = it.take(["a place such as `12,1`", "een plaats zoals `12,1`"])?;
        let number = word.text.parse::<f32>().ok().filter(|number| number.abs() <= MAX_COORDINATE);
        number.ok_or_else(|| bad_place(word.span()))
    };
    Ok(Some([number(false)?, number(true)?]))
}
