//! For a finding, the lines that mend it. Each suggestion is made in a copy of the file and tried.

mod suggestions;

use std::sync::Arc;

use seinhuis_input::{Array, Document, Key, Value};
use seinhuis_interlocking::{ElementId, Language, Model};
use seinhuis_station::{
    drill::{Runner, Step, parse_step},
    load,
};
use suggestions::{Change, Danger, Edit, suggestions};

use crate::{
    prover::recheck,
    report::{Finding, Proof, Verdict},
    sat::Budget,
};

/// A suggestion that closes only one of several routes to a danger is repeated for the others.
const MAX_ROUNDS: usize = 12;

/// Gives findings their [`mend`](Finding::mend), as far as it gets before `should_stop`.
///
/// With a mend the file loads, the drill no longer runs, the routes of the signals concerned can
/// still be set, and a bounded search finds no other way to the same danger.
pub fn add_mends(model: &Arc<Model>, proof: &mut Proof, should_stop: &dyn Fn() -> bool) {
    let document = Document::new("mended.toml", model.text.read().into_bytes());
    let unsettable: Vec<Finding> = proof
        .findings
        .iter()
        .chain(&proof.warnings)
        .filter(|it| it.drill.is_empty())
        .cloned()
        .collect();
    for finding in &mut proof.findings {
        let trial = Trial { unsettable: &unsettable, should_stop };
        let count = danger(model, finding).map_or(0, |it| suggestions(&it).len());
        let mut ways = (0..count).take_while(|_| !should_stop());
        finding.mend = ways
            .find_map(|way| trial.run(model, document.clone(), finding, way))
            .unwrap_or_default();
    }
}

struct Trial<'a> {
    /// What was undecided without any mend, and so is not held against one.
    unsettable: &'a [Finding],
    should_stop: &'a dyn Fn() -> bool,
}

impl Trial<'_> {
    /// Applies the suggestion of this number until the finding is gone.
    fn run(
        &self,
        model: &Arc<Model>,
        mut document: Document,
        finding: &Finding,
        way: usize,
    ) -> Option<Vec<String>> {
        let (mut model, mut current) = (Arc::clone(model), finding.clone());
        let mut edited: Vec<Edit> = Vec::new();
        for _ in 0..MAX_ROUNDS {
            let edits = suggestions(&danger(&model, &current)?).into_iter().nth(way)?;
            if edits.iter().all(|it| edited.contains(it)) {
                return None;
            }
            for edit in edits.into_iter().filter(|it| !edited.contains(it)).collect::<Vec<_>>() {
                apply(&mut document, &edit)?;
                edited.push(edit);
            }
            model = load(document.source()).model?;
            let is_waived = edited.iter().any(|it| it.table[0] == "reliance");
            if !is_waived && !current.drill.is_empty() && danger(&model, &current).is_some() {
                return None;
            }
            let mut left = recheck(&model, finding, &Budget::new(self.should_stop))?;
            left.retain(|it| {
                it.text == finding.text || !self.unsettable.iter().any(|old| old.text == it.text)
            });
            match &left[..] {
                [] => return lines(&document, &edited),
                [again] if again.verdict == Verdict::Unsafe => current = again.clone(),
                _ => return None,
            }
        }
        None
    }
}

/// Where the drill of a finding leads. `None` if it does not run.
fn danger<'a>(model: &Arc<Model>, finding: &'a Finding) -> Option<Danger<'a>> {
    let mut runner = Runner::new(Arc::clone(model), Language::English);
    let (mut moves, mut before) = (Vec::new(), runner.station.clone());
    for line in &finding.drill {
        let step = parse_step(model, line).ok()?;
        if let Step::Move(id) = step {
            moves.push(id);
            before = runner.station.clone();
        }
        runner.step(&step).ok()?;
    }
    let named = |name: &String| ElementId::all(model).find(|it| model.element_name(*it) == *name);
    let elements = finding.elements.iter().map(named).collect::<Option<_>>()?;
    Some(Danger { finding, elements, moves, before, after: runner.station })
}

fn path(edit: &Edit) -> Vec<Key<'_>> {
    let table = edit.table.iter().enumerate();
    let table = table.map(|(at, it)| if at % 2 == 0 { Key::Word(it) } else { Key::Name(it) });
    table.chain(edit.key.split('.').map(Key::Word)).collect()
}

fn apply(document: &mut Document, edit: &Edit) -> Option<()> {
    let value = match &edit.change {
        Change::Flag => Value::from(true),
        Change::Set(texts) => match &texts[..] {
            [only] => Value::from(only),
            _ => Value::from(Array::from_iter(texts)),
        },
        Change::Add(text) => match document.get(&path(edit)).ok()? {
            None => Value::from(text),
            Some(Value::Array(old)) => {
                Value::from(Array::from_iter(old.into_iter().chain([text.into()])))
            }
            Some(old) => Value::from(Array::from_iter([old, text.into()])),
        },
    };
    document.set(&path(edit), value).ok()
}

/// Each table that has changed, and under it each changed key with all that it now has.
fn lines(document: &Document, edits: &[Edit]) -> Option<Vec<String>> {
    let quoted = |name: &String| match name
        .chars()
        .all(|it| it.is_ascii_alphanumeric() || "-_".contains(it))
    {
        true => name.clone(),
        false => Value::from(name).to_string(),
    };
    let mut lines = Vec::new();
    for (index, first) in edits.iter().enumerate() {
        if edits[..index].iter().any(|it| it.table == first.table) {
            continue;
        }
        lines.push(format!("[{}]", first.table.iter().map(quoted).collect::<Vec<_>>().join(".")));
        let start = lines.len();
        for edit in edits.iter().filter(|it| it.table == first.table) {
            let value = match document.get(&path(edit)).ok()?? {
                Value::Array(mut list) => {
                    list.fmt();
                    Value::from(list).decorated("", "")
                }
                other => other.decorated("", ""),
            };
            let line = format!("{} = {value}", edit.key).replace(['\r', '\n'], " ");
            lines.extend((!lines[start..].contains(&line)).then_some(line));
        }
    }
    Some(lines)
}
