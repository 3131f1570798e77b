//! Reads one track of the plan.

use seinhuis_interlocking::{
    Kind,
    plan::{Feature, Leg, Mark, Track},
};

use super::{Compiler, Table};
use crate::{
    file::{self, Line, Wording},
    input::{Diagnostic, did_you_mean},
    phrase::Phrase,
};

const METRES_PER_UNIT: f32 = 25.0;
const FARTHEST: f32 = 10_000.0;
const MAX_MARKS: usize = 200;
const FEATURES: &[&str] = &[
    "points", "line", "buffer", "at", "signal", "stop", "section", "crossing", "bridge", "diamond",
];

type Place = [f32; 2];

fn is_end(feature: &Feature) -> bool {
    matches!(feature, Feature::Points(..) | Feature::Line(..) | Feature::Buffer)
}

impl Compiler<'_> {
    /// `None` if the track has faults.
    pub(super) fn read_track(&mut self, name: &Line, track: &file::Track) -> Option<Track> {
        if !(2..=MAX_MARKS).contains(&track.plan.len()) {
            let message =
                format!("the `plan` of a track has its two ends, and at most {MAX_MARKS} entries");
            self.error(
                &name.span,
                message,
                "an end is `points 1 toe`, `line Name at 0,0` or `buffer at 9,1`",
            );
            return None;
        }
        let last = track.plan.len() - 1;
        let marks = track
            .plan
            .iter()
            .enumerate()
            .map(|(index, line)| self.read_mark(line, index == 0 || index == last));
        let marks: Vec<Option<_>> = marks.collect();
        let (features, places): (Vec<Feature>, Vec<Option<Place>>) =
            marks.into_iter().collect::<Option<Vec<_>>>()?.into_iter().unzip();

        let places = spread(&places);
        let mut along = vec![0.0];
        for pair in places.windows(2) {
            along.push(
                along[along.len() - 1] + (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]),
            );
        }
        if along[last] < 0.01 {
            self.error(&name.span, "both ends of this track are in one place", "");
            return None;
        }
        let mut scale = METRES_PER_UNIT;
        match &track.length {
            Some(length) if (1.0..=100_000.0).contains(&length.value) => {
                scale = length.value / along[last]
            }
            Some(length) => self.error(&length.span, "a track is 1 to 100000 metres long", ""),
            None => {}
        }
        let marks = features.into_iter().zip(places).zip(along);
        Some(Track {
            name: name.value.clone(),
            label: Wording::text(track.label.as_ref()),
            marks: marks
                .map(|((feature, at), along)| Mark { feature, at, metres: along * scale })
                .collect(),
        })
    }

    fn read_mark(&mut self, line: &Line, must_be_end: bool) -> Option<(Feature, Option<Place>)> {
        let read = Phrase::new(&self.model, line)
            .and_then(|it| it.whole(|it| Ok((feature(it)?, place(it)?))));
        let (feature, mut place) =
            self.diagnostics.accept(read.map_err(|fault| line.place(fault)))?;
        let mut fault = None;
        if let Feature::Points(id, _) = feature
            && let Table::Points(points) = self.declared[id.index()].0
        {
            fault =
                place.map(|_| (line.span.clone(), "points have their place in their own table"));
            place = points.at.filter(|at| at.iter().all(|it| it.abs() <= FARTHEST));
            if place.is_none() {
                fault =
                    Some((self.span(id), "points on the plan need a place, such as `at = [8, 0]`"));
            }
        }
        let fault = fault.or_else(|| {
            let message = match (is_end(&feature), must_be_end) {
                (false, true) => "a track starts and ends with `points`, `line` or `buffer`",
                (true, false) => "this ends a track; start another track from here",
                (true, true) if place.is_none() => "this end needs a place, such as `at 0,0`",
                _ => return None,
            };
            Some((line.span.clone(), message))
        });
        if let Some((span, message)) = fault {
            self.error(&span, message, "");
            return None;
        }
        Some((feature, place))
    }
}

fn feature(it: &mut Phrase<'_>) -> Result<Feature, Diagnostic> {
    if it.peek().is_some_and(|word| word.is(&["at", "op"])) {
        return Ok(Feature::Bend);
    }
    let word = it.take("something that lies on a track")?;
    Ok(match Kind::parse(word.text) {
        Some(Kind::Points) => Feature::Points(it.name(None, Kind::Points)?, leg(it)?),
        Some(Kind::Section) => Feature::Section(it.name(None, Kind::Section)?),
        Some(Kind::Crossing) => Feature::Crossing(it.name(None, Kind::Crossing)?),
        Some(Kind::Bridge) => Feature::Bridge(it.name(None, Kind::Bridge)?),
        Some(Kind::Signal) => {
            let mut signals = vec![it.name(None, Kind::Signal)?];
            while it.skip(&[","]) {
                signals.push(it.name(None, Kind::Signal)?);
            }
            Feature::Signals(signals, facing(it)?)
        }
        _ if word.is(&["line", "baan"]) => {
            let name = it.take("the name of the line")?.text;
            let neighbour = it.model.named(Kind::Neighbour, name).first().copied();
            Feature::Line(
                neighbour.map_or(name, |found| &it.model[found].name).to_owned(),
                neighbour,
            )
        }
        _ if word.is(&["buffer", "stootjuk"]) => Feature::Buffer,
        _ if word.is(&["stop"]) => Feature::Stop(facing(it)?),
        _ if word.is(&["diamond", "kruising"]) => {
            Feature::Diamond(it.take("a name")?.text.to_lowercase())
        }
        _ => {
            let message = format!("`{}` is nothing that lies on a track", word.text);
            return Err(word.fault(message).help(did_you_mean(word.text, FEATURES)));
        }
    })
}

fn leg(it: &mut Phrase<'_>) -> Result<Leg, Diagnostic> {
    let word = it.take("`toe`, `left` or `right`")?;
    let legs = [(Leg::Toe, "voor"), (Leg::Left, "links"), (Leg::Right, "rechts")];
    let found = legs.into_iter().find(|(leg, dutch)| word.is(&[leg.word(), dutch]));
    found
        .map(|(leg, _)| leg)
        .ok_or_else(|| word.fault("points have a `toe`, a `left` and a `right` leg"))
}

fn facing(it: &mut Phrase<'_>) -> Result<bool, Diagnostic> {
    let help =
        "`>` is for trains that run in the order of this list, `<` for the other way".to_owned();
    let word = it.take("`>` or `<`").map_err(|fault| fault.help(help.clone()))?;
    if word.is(&[">", "<"]) {
        Ok(word.text == ">")
    } else {
        Err(word.fault("`>` or `<` must come here").help(help))
    }
}

fn place(it: &mut Phrase<'_>) -> Result<Option<Place>, Diagnostic> {
    if !it.skip(&["at", "op"]) {
        return Ok(None);
    }
    let mut number = |after_comma: bool| {
        let _ = after_comma && it.skip(&[","]);
        let word = it.take("a place such as `12,1`")?;
        let number = word.text.parse::<f32>().ok().filter(|number| number.abs() <= FARTHEST);
        number.ok_or_else(|| {
            word.fault(format!("a place is two numbers up to {FARTHEST}, such as `12.5,1`"))
        })
    };
    Ok(Some([number(false)?, number(true)?]))
}

/// Spaces marks that have no place evenly between those that have. Both ends have one.
fn spread(places: &[Option<Place>]) -> Vec<Place> {
    let given: Vec<(usize, Place)> =
        places.iter().enumerate().filter_map(|(index, at)| Some((index, (*at)?))).collect();
    let between = given.windows(2).flat_map(|pair| {
        let [(first, from), (last, to)] = [pair[0], pair[1]];
        (first..last).map(move |index| {
            let part = (index - first) as f32 / (last - first) as f32;
            [0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * part)
        })
    });
    between.chain(given.last().map(|(_, at)| *at)).collect()
}
