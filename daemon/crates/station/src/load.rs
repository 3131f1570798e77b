//! Takes a station file through its phases: tables, a resolved station, a model.

use std::{ops::Range, path::Path, sync::Arc};

use seinhuis_input::{
    Diagnostics, Language, Located, Report, Severity, Source, read_partial_toml, read_toml,
};
use seinhuis_interlocking::{FileText, Model, plan::Feature};

use crate::{
    MAX_STATION_BYTES,
    compile::build_model,
    file::StationFile,
    resolve::{Places, Strictness, resolve},
};

/// What came of reading a station file, with its faults in English.
#[derive(Clone, Debug)]
pub struct Loaded {
    /// The station, unless the file has errors.
    pub model: Option<Arc<Model>>,
    /// Its errors and warnings, in the order of the file.
    pub diagnostics: Vec<Located>,
}

/// What came of reading a station file, with its faults in both languages.
#[derive(Clone, Debug)]
pub struct Compiled {
    /// The station, unless the file has errors.
    pub model: Option<Arc<Model>>,
    /// Its errors and warnings, in the order of the file.
    pub diagnostics: Vec<Report>,
}

impl Compiled {
    /// For a file that could not be read.
    pub fn failed(report: Report) -> Self {
        Self { model: None, diagnostics: vec![report] }
    }

    /// The same with its faults in one language.
    pub fn in_language(self, language: Language) -> Loaded {
        let diagnostics = self.diagnostics.iter().map(|it| it.get(language).clone()).collect();
        Loaded { model: self.model, diagnostics }
    }
}

/// As much of a station as its file gives, however unfinished that is.
#[derive(Clone, Debug)]
pub struct Draft {
    /// If the file has errors, this is only fit to be drawn: locking and routes are missing from
    /// it, and a track whose end is missing ends in a line called `?`. It is `None` for a file that
    /// is past a limit.
    pub model: Option<Arc<Model>>,
    /// Where the pieces of that model stand in the text.
    pub places: Places,
    /// The errors and warnings of the file, in its order.
    pub diagnostics: Vec<Report>,
    errors: Vec<Range<usize>>,
}

impl Draft {
    /// Reads what can be read.
    pub fn new(source: &Source) -> Self {
        let mut found = Diagnostics::default();
        let file = read_toml::<StationFile>(source, &mut found);
        let mut built =
            file.as_ref().and_then(|it| build(it, source, Strictness::AsWritten, &mut found));
        if found.has_errors() && !found.is_past_limit() {
            let file = file.or_else(|| read_partial_toml(source));
            built = file
                .and_then(|it| build(&it, source, Strictness::Draft, &mut Diagnostics::default()));
        }
        let (model, places) = built.unzip();
        Self {
            model: model.map(Arc::new),
            places: places.unwrap_or_default(),
            diagnostics: found.reports(source),
            errors: found
                .faults()
                .into_iter()
                .filter(|it| it.severity == Severity::Error)
                .map(|it| it.span)
                .collect(),
        }
    }

    /// Whether the station cannot run.
    pub fn has_errors(&self) -> bool {
        !self.errors.is_empty()
    }

    /// The marks that an error is about, each as the index of its track and its own.
    pub fn faulty_marks(&self) -> Vec<(usize, usize)> {
        let has_error = |span: &Range<usize>| self.errors.iter().any(|it| span.contains(&it.start));
        let marks = self.model.iter().flat_map(|model| model.plan.marks());
        let faulty = marks.filter(|(track, index, mark)| {
            let elements = match &mark.feature {
                Feature::Points(points, _) => std::slice::from_ref(points),
                Feature::Signals(signals, _) => signals,
                _ => &[],
            };
            has_error(&self.places.marks[*track][*index])
                || elements.iter().any(|it| has_error(&self.places.elements[it.index()]))
        });
        faulty.map(|(track, index, _)| (track, index)).collect()
    }
}

/// `None` past a limit.
fn build(
    file: &StationFile,
    source: &Source,
    strictness: Strictness,
    diagnostics: &mut Diagnostics,
) -> Option<(Model, Places)> {
    let resolved = resolve(file, strictness, diagnostics);
    if diagnostics.is_past_limit() {
        return None;
    }
    let (mut model, places) = build_model(resolved, diagnostics)?;
    model.text = FileText::new(&source.text);
    model.has_warnings = !diagnostics.is_empty();
    Some((model, places))
}

/// Checks and compiles the text of a station file.
pub fn compile(source: &Source) -> Compiled {
    let mut found = Diagnostics::default();
    let file = read_toml::<StationFile>(source, &mut found);
    let built = file.and_then(|file| build(&file, source, Strictness::AsWritten, &mut found));
    let model = built.filter(|_| !found.has_errors()).map(|(model, _)| Arc::new(model));
    Compiled { model, diagnostics: found.reports(source) }
}

/// As [`compile`], but gives `earlier` itself if that was compiled from the same text and there
/// was nothing to report. A restart meets each text twice: in the stored state, and in its file.
pub fn compile_or_reuse(source: &Source, earlier: Option<&Arc<Model>>) -> Compiled {
    match earlier.filter(|it| !it.has_warnings && it.text.read() == source.text) {
        Some(model) => Compiled { model: Some(Arc::clone(model)), diagnostics: Vec::new() },
        None => compile(source),
    }
}

/// Reads, checks and compiles a station file.
pub fn compile_file(path: &Path) -> Compiled {
    match Source::read(path, MAX_STATION_BYTES) {
        Ok(source) => compile(&source),
        Err(error) => Compiled::failed(Report::unreadable(path, &error)),
    }
}

/// Checks and compiles the text of a station file.
pub fn load(source: &Source) -> Loaded {
    compile(source).in_language(Language::English)
}

/// Reads, checks and compiles a station file.
pub fn load_file(path: &Path) -> Loaded {
    compile_file(path).in_language(Language::English)
}
