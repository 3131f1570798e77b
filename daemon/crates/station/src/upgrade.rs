//! Rewrites a station file of an older format in the newest, so that it behaves as before.

use seinhuis_input::{
    Diagnostics, Document,
    Key::{self, Name, Word},
    Report, Source, read_toml, text,
};
use seinhuis_interlocking::{ElementId, Kind, Model, plan::Feature};

use crate::{Draft, FORMAT, MAX_STATION_BYTES, file::StationFile, resolve::Places};

/// Gives the file in the newest format, or `None` if it has that already. Where the newer format
/// would assume something else, the file gains a few words that say how it was. An error has the
/// faults of the file.
pub fn upgrade(document: &Document) -> Result<Option<Document>, Vec<Report>> {
    let old = Draft::new(document.source());
    let Some(model) = old.model.as_ref().filter(|_| !old.has_errors()) else {
        return Err(old.diagnostics);
    };
    if model.format == FORMAT {
        return Ok(None);
    }
    let upgraded = rewrite(document.clone(), model, &old.places);
    // No user should have to find out on the rails that something was missed.
    let is_same = |it: &Document| {
        crate::compile(it.source()).model.is_some_and(|new| behaves_the_same(model, &new))
    };
    upgraded.filter(|it| it.bytes().len() as u64 <= MAX_STATION_BYTES).filter(is_same).map(Some).ok_or_else(|| {
        let message = text!(
            "this station cannot be written in format {FORMAT} without changing it; it goes on working as it is",
            "dit station is niet ongewijzigd in formaat {FORMAT} te schrijven; het blijft werken zoals het is"
        );
        vec![Report::of_file(document.source().name.as_ref(), &message)]
    })
}

fn rewrite(mut document: Document, model: &Model, places: &Places) -> Option<Document> {
    keep_lines_without_neighbour(&mut document, model, places)?;
    document.set(&[Word("format")], i64::from(FORMAT)).ok()?;
    for crossing in model.of_kind(Kind::Crossing).filter(|it| !model.plan.interlocked.contains(it))
    {
        document.set(&path(model, crossing, "crossing", "interlocked"), false).ok()?;
    }
    for points in touched_by_sections(model) {
        document.set(&path(model, points, "points", "section"), false).ok()?;
    }
    Some(document)
}

fn path<'a>(model: &'a Model, id: ElementId, kind: &'a str, key: &'a str) -> Vec<Key<'a>> {
    let post = model[id].post.into_iter().flat_map(|post| [Word("post"), Name(&model[post].name)]);
    post.chain([Word(kind), Name(&model[id].name), Word(key)]).collect()
}

/// The points that lie in no section, although one touches them.
fn touched_by_sections(model: &Model) -> Vec<ElementId> {
    let pairs = model.plan.tracks.iter().flat_map(|track| track.marks.windows(2));
    let touched = pairs.filter_map(|pair| match (&pair[0].feature, &pair[1].feature) {
        (Feature::Points(points, _), Feature::Section(_))
        | (Feature::Section(_), Feature::Points(points, _)) => Some(*points),
        _ => None,
    });
    let mut touched: Vec<ElementId> = touched.collect();
    touched.retain(|points| model.plan.points_sections.iter().all(|(each, _)| each != points));
    touched.sort();
    touched.dedup();
    touched
}

fn keep_lines_without_neighbour(
    document: &mut Document,
    model: &Model,
    places: &Places,
) -> Option<()> {
    let file: StationFile = read_toml(document.source(), &mut Diagnostics::default())?;
    let is_alone = |feature: &Feature| matches!(feature, Feature::Line(_, None));
    let alone = model.plan.marks().filter(|(.., mark)| is_alone(&mark.feature));
    let mut entries: Vec<_> = alone
        .map(|(track, mark, _)| (&places.marks[track][mark], &file.track[track].plan[mark]))
        .collect();
    entries.sort_by_key(|(span, _)| span.start);
    for (span, entry) in entries.into_iter().rev() {
        let words: Vec<&str> = entry.split_whitespace().collect();
        let [line, name, rest @ ..] = &words[..] else { return None };
        if rest.first().is_some_and(|word| ["without", "zonder"].contains(&&*word.to_lowercase())) {
            continue;
        }
        let addition =
            if line.eq_ignore_ascii_case("baan") { "zonder buurpost" } else { "without neighbour" };
        let new = [&[*line, *name, addition], rest].concat().join(" ");
        let Source { text, .. } = document.source();
        if text[span.clone()].contains(&entry.value) {
            document.replace(span.clone(), &text[span.clone()].replacen(&entry.value, &new, 1));
        } else {
            document.replace(span.clone(), &seinhuis_input::Value::from(new).to_string());
        }
    }
    Some(())
}

/// Whether two models differ only in what they say of their files.
pub fn behaves_the_same(one: &Model, other: &Model) -> bool {
    let without_file = |model: &Model| {
        let mut model = model.clone();
        (model.text, model.format, model.has_warnings) = Default::default();
        model.joins.iter_mut().for_each(|join| join.span = 0..0);
        model
    };
    without_file(one) == without_file(other)
}
