//! Works out which text an edit adds or takes out, and where.

use std::ops::Range;

use toml_edit::{Item, Table, Value};

use super::{
    Key, Splice, Tree,
    find::{self, Place},
};

/// A value without its spacing and comments.
pub(super) fn plain(value: &Value) -> Value {
    match value {
        Value::String(it) => it.value().into(),
        Value::Integer(it) => (*it.value()).into(),
        Value::Float(it) => (*it.value()).into(),
        Value::Boolean(it) => (*it.value()).into(),
        Value::Datetime(it) => (*it.value()).into(),
        Value::Array(list) => Value::Array(list.iter().map(plain).collect()),
        Value::InlineTable(table) => {
            Value::InlineTable(table.iter().map(|(key, value)| (key, plain(value))).collect())
        }
    }
}

/// A value on one line. With `ascii`, all other characters are escapes.
pub(super) fn spell(value: &Value, ascii: bool) -> String {
    match value {
        Value::String(it) => quote(it.value(), ascii),
        Value::Array(list) => {
            format!("[{}]", list.iter().map(|it| spell(it, ascii)).collect::<Vec<_>>().join(", "))
        }
        Value::InlineTable(table) if !table.is_empty() => {
            let pairs: Vec<String> =
                table.iter().map(|(key, it)| pair(&[key], it, ascii)).collect();
            format!("{{ {} }}", pairs.join(", "))
        }
        other => plain(other).to_string(),
    }
}

/// toml_edit would choose a form with several lines, or one in which nothing can be escaped.
fn quote(text: &str, ascii: bool) -> String {
    let mut quoted = String::from('"');
    for letter in text.chars() {
        match letter {
            '"' | '\\' | '\n' | '\t' => quoted.extend(letter.escape_default()),
            _ if !letter.is_control() && (letter.is_ascii() || !ascii) => quoted.push(letter),
            '\0'..='\u{ffff}' => quoted += &format!("\\u{:04X}", u32::from(letter)),
            _ => quoted += &format!("\\U{:08X}", u32::from(letter)),
        }
    }
    quoted + "\""
}

fn dotted(keys: &[&str], ascii: bool) -> String {
    let is_bare = |letter: char| letter.is_ascii_alphanumeric() || matches!(letter, '-' | '_');
    let spell = |key: &&str| {
        if !key.is_empty() && key.chars().all(is_bare) {
            (*key).to_owned()
        } else {
            quote(key, ascii)
        }
    };
    keys.iter().map(spell).collect::<Vec<_>>().join(".")
}

fn pair(keys: &[&str], value: &Value, ascii: bool) -> String {
    format!("{} = {}", dotted(keys, ascii), spell(value, ascii))
}

fn is_dotted(item: &Item) -> bool {
    item.as_table_like().is_some_and(|table| table.is_dotted())
}

/// The place of the `[header]` of a table that has one.
fn header(table: &Table) -> Option<usize> {
    table.span().filter(|_| !table.is_implicit() && !table.is_dotted()).map(|span| span.start)
}

/// One `key = value`, from its last key to the end of its value.
fn pairs(item: &Item) -> Vec<Range<usize>> {
    let values = item.as_table_like().map_or(Vec::new(), |table| table.get_values());
    let span = |(keys, value): (Vec<&toml_edit::Key>, &Value)| {
        Some(keys.last()?.span()?.start..value.span()?.end)
    };
    values.into_iter().filter_map(span).collect()
}

/// The headers and pairs of a table, and of the tables in it.
fn statements(table: &Table, spans: &mut Vec<Range<usize>>) {
    spans.extend(header(table).map(|start| start..start));
    for (name, item) in table {
        match item {
            Item::Table(inner) => statements(inner, spans),
            Item::ArrayOfTables(list) => list.iter().for_each(|inner| statements(inner, spans)),
            _ => {
                let key = table.key(name).and_then(toml_edit::Key::span);
                spans.extend(key.zip(item.span()).map(|(key, value)| key.start..value.end));
            }
        }
    }
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |end| end + 1)
}

fn line_end(text: &str, offset: usize) -> usize {
    text[offset..].find('\n').map_or(text.len(), |length| offset + length)
}

/// Adds a key that is not there, in the manner of its neighbours.
pub(super) fn insertion(tree: &Tree, path: &[Key<'_>], value: &Value, ascii: bool) -> Splice {
    let text = tree.raw();
    let ancestors = (0..path.len()).rev().flat_map(|depth| find::all(tree, &path[..depth]));
    let mut ancestors = ancestors.filter(|place| place.item().is_table_like());
    let parent = ancestors.next().expect("the root is a table");
    let depth = parent.keys.len();
    let mut keys = parent.keys.clone();
    keys.extend(path[depth..].iter().map(|key| key.text()));
    // Dotted keys count from the table that they are written in.
    let base = parent.items.iter().rposition(|item| !is_dotted(item)).unwrap_or(0);
    let entry = pair(&keys[base..], value, ascii);
    let last_pair = pairs(parent.item()).into_iter().max_by_key(|span| span.end);
    let insert = |at: usize, text: String| Splice { span: at..at, text };

    let Some(table) = parent.item().as_table() else {
        return match last_pair {
            Some(last) => insert(last.end, format!(", {entry}")),
            None => insert(parent.item().span().map_or(0, |it| it.start + 1), format!(" {entry} ")),
        };
    };
    let has_lines = depth == 0 || table.is_dotted() || header(table).is_some();
    let is_compact = depth > 0 && (table.is_dotted() || table.iter().any(|(_, it)| is_dotted(it)));
    if has_lines && (keys.len() == depth + 1 || is_compact) {
        return match last_pair.map(|last| last.end).or(header(table).filter(|_| depth > 0)) {
            Some(end) => insert(line_end(text, end), format!("\n{entry}")),
            None => at_top(tree, &entry),
        };
    }
    let (name, last) = keys.split_at(keys.len() - 1);
    let lines = format!("[{}]\n{}", dotted(name, ascii), pair(last, value, ascii));
    let mut spans = Vec::new();
    statements(table, &mut spans);
    // The keys that follow the last of these, if any, belong to its header.
    match spans.iter().map(|span| span.end).max().filter(|_| depth > 0) {
        Some(end) => insert(line_end(text, end), format!("\n\n{lines}")),
        None if text.is_empty() || text.ends_with("\n\n") => insert(text.len(), lines + "\n"),
        None if text.ends_with('\n') => insert(text.len(), format!("\n{lines}\n")),
        None => insert(text.len(), format!("\n\n{lines}\n")),
    }
}

/// The first key of a file goes before the first header, and before the comment on that.
fn at_top(tree: &Tree, entry: &str) -> Splice {
    let text = tree.raw();
    let mut spans = Vec::new();
    for (_, item) in tree.iter() {
        let list = item.as_array_of_tables().into_iter().flatten();
        item.as_table().into_iter().chain(list).for_each(|table| statements(table, &mut spans));
    }
    let Some(first) = spans.iter().map(|span| span.start).min() else {
        let gap = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
        return Splice { span: text.len()..text.len(), text: format!("{gap}{entry}\n") };
    };
    let before = &text[..line_start(text, first)];
    let is_comment = |line: &&str| line.trim_start().starts_with('#') && !line.starts_with("#:");
    let comment: usize =
        before.split_inclusive('\n').rev().take_while(is_comment).map(str::len).sum();
    let at = before.len() - comment;
    Splice { span: at..at, text: format!("{entry}\n\n") }
}

/// What to take out for an item. In an inline table that is one pair at a time.
pub(super) fn removal(tree: &Tree, place: &Place<'_>) -> Vec<Range<usize>> {
    let (text, item) = (tree.raw(), place.item());
    let Some((name, _)) = place.keys.split_last() else { return Vec::new() };
    let above = &place.items[..place.keys.len()];
    let key = above[above.len() - 1].as_table_like().and_then(|table| table.key(name)?.span());
    let mut spans = Vec::new();
    match item {
        Item::Table(table) => statements(table, &mut spans),
        Item::ArrayOfTables(list) => list.iter().for_each(|table| statements(table, &mut spans)),
        _ if is_dotted(item) => spans = pairs(item),
        _ => spans.extend(key.zip(item.span()).map(|(key, value)| key.start..value.end)),
    }
    match above.iter().rfind(|it| !is_dotted(it)).filter(|it| it.is_inline_table()) {
        Some(inline) => spans.first().map_or(Vec::new(), |it| inline_removal(text, inline, it)),
        None => spans.iter().map(|span| whole_lines(text, span)).collect(),
    }
}

fn whole_lines(text: &str, span: &Range<usize>) -> Range<usize> {
    let start = line_start(text, span.start);
    // A header takes the blank line before it along.
    let has_gap = span.is_empty() && text[..start].ends_with("\n\n");
    start - usize::from(has_gap)..(line_end(text, span.end) + 1).min(text.len())
}

/// A pair of an inline table, and one comma.
fn inline_removal(text: &str, table: &Item, pair: &Range<usize>) -> Vec<Range<usize>> {
    // Past spaces, comments and, if asked, commas.
    let skip = |mut at: usize, commas: bool| loop {
        match text[at..].chars().next() {
            Some('#') => at = line_end(text, at),
            Some(' ' | '\t' | '\n') => at += 1,
            Some(',') if commas => at += 1,
            _ => return at,
        }
    };
    let previous = pairs(table).into_iter().map(|it| it.end).filter(|end| *end <= pair.start).max();
    let start = skip(previous.unwrap_or(table.span().map_or(0, |it| it.start + 1)), true);
    let next = skip(pair.end, false);
    let start = text[..start].trim_end_matches([' ', '\t']).len();
    let comma = Some(next).filter(|at| text[*at..].starts_with(','));
    let comma = comma.or(previous.map(|end| skip(end, false)));
    comma.map(|at| at..at + 1).into_iter().chain(std::iter::once(start..pair.end)).collect()
}
