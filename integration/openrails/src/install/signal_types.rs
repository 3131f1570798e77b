//! Adds Seinhuis's signal types to a sigcfg.dat, and takes them out again.

use std::ops::Range;

use super::{COPY_PREFIX, FALLBACK_FILE};
use crate::{
    Fault,
    brackets::{Parsed, Reader, Token},
    route_file::{Edit, RouteFile, apply, fault},
};

const SCRIPT_CLASS: &str = "SeinhuisSignal";

/// A name, a function, and each aspect with the position of the arm.
type OwnType = (&'static str, &'static str, &'static [(&'static str, u8)]);

/// For shapes that are made for Seinhuis.
const OWN_TYPES: [OwnType; 3] = [
    ("SeinhuisMain", "NORMAL", &[("STOP", 0), ("RESTRICTING", 1), ("CLEAR_2", 1)]),
    ("SeinhuisDistant", "DISTANCE", &[("APPROACH_1", 0), ("CLEAR_2", 1)]),
    ("SeinhuisShunt", "SHUNTING", &[("STOP", 0), ("RESTRICTING", 1), ("CLEAR_2", 1)]),
];

pub(super) fn is_own_type(name: &str) -> bool {
    OWN_TYPES.iter().any(|(own, ..)| own.eq_ignore_ascii_case(name))
}

struct SignalType<'a> {
    name: Token<'a>,
    span: Range<usize>,
    /// Each `ORTSScript` block, and the class that it names.
    scripts: Vec<(Range<usize>, &'a str)>,
}

impl SignalType<'_> {
    /// An author's own type that uses the script is not Seinhuis's to remove.
    fn is_installed(&self) -> bool {
        let name = self.name.text();
        self.uses_script() && (is_own_type(name) || super::original_of(name).is_some())
    }

    fn uses_script(&self) -> bool {
        self.scripts.iter().any(|(_, class)| class.eq_ignore_ascii_case(SCRIPT_CLASS))
    }
}

/// What matters of one sigcfg.dat.
pub(super) struct Configuration<'a> {
    file: &'a RouteFile,
    /// Open Rails skips the types beyond this number.
    count: (usize, Range<usize>),
    types: Vec<SignalType<'a>>,
    light_texture: Option<&'a str>,
    script_files_start: Option<usize>,
    fallback_entry: Option<Range<usize>>,
}

impl<'a> Configuration<'a> {
    pub(super) fn of(file: &'a RouteFile) -> Result<Self, Fault> {
        let mut found = Self {
            file,
            count: (0, 0..0),
            types: Vec::new(),
            light_texture: None,
            script_files_start: None,
            fallback_entry: None,
        };
        let outcome = Reader::new(file.text()).blocks(|reader, name| found.read(reader, name));
        outcome.map_err(|diagnostic| file.locate(diagnostic))?;
        if found.count.1.is_empty() {
            return Err(fault(&file.path, "has no `SignalTypes (`; `include` is not followed"));
        }
        Ok(found)
    }

    fn read(&mut self, reader: &mut Reader<'a>, table: Token<'a>) -> Parsed {
        if table.is("SignalTypes") {
            let (count, span) = reader.number_and_span::<u32>()?;
            self.count = (count as usize, span);
            self.types.clear();
        } else if table.is("ScriptFiles") {
            self.script_files_start = Some(reader.position());
        }
        reader.blocks(|reader, name| {
            if name.is("SignalType") {
                self.types.push(read_type(reader, name)?);
            } else if name.is("LightTex") && self.light_texture.is_none() {
                self.light_texture = Some(reader.value()?.text());
            } else if name.is("ScriptFile") && reader.value()?.text() == FALLBACK_FILE {
                reader.finish_block()?;
                self.fallback_entry = Some(name.span().start..reader.position());
            }
            Ok(())
        })
    }

    fn find(&self, name: &str) -> Option<&SignalType<'a>> {
        let name = name.to_lowercase();
        self.types.iter().find(|it| it.name.text().to_lowercase() == name)
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    pub(super) fn uses_script(&self, name: &str) -> bool {
        self.find(name).is_some_and(SignalType::uses_script)
    }

    pub(super) fn scripted_types(&self) -> impl Iterator<Item = &str> {
        self.types.iter().filter(|it| it.uses_script()).map(|it| it.name.text())
    }

    /// The file with our own types and copies of `originals`, and the types that then use the script.
    pub(super) fn with_types(&self, originals: &[&str]) -> Result<(Vec<u8>, Vec<String>), Fault> {
        let own = OWN_TYPES.iter().map(|it| (it.0.to_owned(), self.own_type(it)));
        let copies = originals.iter().filter_map(|name| self.find(name));
        let copies = copies.map(|it| (format!("{COPY_PREFIX}{}", it.name.text()), self.copy(it)));
        let mut names: Vec<String> = self.scripted_types().map(str::to_owned).collect();
        let mut added = Vec::new();
        for (name, text) in own.chain(copies) {
            if !self.has(&name) {
                names.push(name);
                added.push(format!("{}\t{text}", self.file.line_end()));
            } else if !self.uses_script(&name) {
                let what = format!("has a signal type {name} that is not Seinhuis's; rename it");
                return Err(fault(&self.file.path, &what));
            }
        }
        let mut edits = Vec::from_iter(self.fallback_entry.is_none().then(|| self.list_fallback()));
        if !added.is_empty() {
            // They go first, so that a count that was too low skips the same types as before.
            let count = self.count.0 + added.len();
            edits.push((self.count.1.clone(), format!("{count}{}", added.concat())));
        }
        Ok((self.file.edited(edits)?, names))
    }

    pub(super) fn without_types(&self) -> Result<Vec<u8>, Fault> {
        let text = self.file.text();
        let erase = |span: &Range<usize>| {
            (text[..span.start].trim_ascii_end().len()..span.end, String::new())
        };
        let installed = self.types.iter().filter(|it| it.is_installed());
        let mut edits: Vec<Edit> = installed.map(|it| erase(&it.span)).collect();
        if !edits.is_empty() {
            let count = self.count.0.saturating_sub(edits.len());
            edits.push((self.count.1.clone(), count.to_string()));
        }
        match text.strip_suffix(&self.script_files_block()) {
            Some(before) => edits.push((before.len()..text.len(), String::new())),
            None => edits.extend(self.fallback_entry.as_ref().map(erase)),
        }
        self.file.edited(edits)
    }

    fn list_fallback(&self) -> Edit {
        let (line_end, length) = (self.file.line_end(), self.file.text().len());
        match self.script_files_start {
            Some(at) => (at..at, format!("{line_end}\tScriptFile ( {FALLBACK_FILE} )")),
            None => (length..length, self.script_files_block()),
        }
    }

    /// For a file that lists no script files.
    fn script_files_block(&self) -> String {
        format!("{0}ScriptFiles ( ScriptFile ( {FALLBACK_FILE} ) ){0}", self.file.line_end())
    }

    /// The copy keeps the lights and draw states, so the route's own shapes go on working.
    fn copy(&self, original: &SignalType<'_>) -> String {
        let (start, end) = (original.name.text_start(), original.name.span().end);
        let script = format!("{}\t\tORTSScript ( {SCRIPT_CLASS} ) ", self.file.line_end());
        let mut edits = vec![(start..start, COPY_PREFIX.to_owned()), (end..end, script)];
        edits.extend(original.scripts.iter().map(|(span, _)| (span.clone(), String::new())));
        apply(self.file.text(), original.span.clone(), edits)
    }

    fn own_type(&self, (name, function, aspects): &OwnType) -> String {
        let mut lines = vec![
            format!("SignalType ( \"{name}\""),
            format!("\tORTSScript ( {SCRIPT_CLASS} )"),
            format!("\tSignalFnType ( {function} )"),
            // Without a texture Open Rails does not move the arm either.
            format!("\tSignalLightTex ( \"{}\" )", self.light_texture.unwrap_or("ltex")),
            "\tSignalFlags ( SEMAPHORE )".to_owned(),
            "\tSemaphoreInfo ( 1 )".to_owned(),
            format!("\tSignalDrawStates ( {}", aspects.len()),
        ];
        lines.extend(aspects.iter().enumerate().map(|(index, (aspect, arm))| {
            format!("\t\tSignalDrawState ( {index} \"{aspect}\" SemaphorePos ( {arm} ) )")
        }));
        lines.extend(["\t)".to_owned(), format!("\tSignalAspects ( {}", aspects.len())]);
        lines.extend(aspects.iter().map(|(it, _)| format!("\t\tSignalAspect ( {it} \"{it}\" )")));
        lines.extend(["\t)", "\tSignalNumClearAhead ( 2 )", ")"].map(str::to_owned));
        lines.join(&format!("{}\t", self.file.line_end()))
    }
}

fn read_type<'a>(reader: &mut Reader<'a>, keyword: Token<'a>) -> Parsed<SignalType<'a>> {
    let (name, mut scripts) = (reader.value()?, Vec::new());
    reader.blocks(|reader, key| {
        if key.is("ORTSScript") {
            let class = reader.value()?.text();
            reader.finish_block()?;
            scripts.push((key.span().start..reader.position(), class));
        }
        Ok(())
    })?;
    Ok(SignalType { name, span: keyword.span().start..reader.position(), scripts })
}
