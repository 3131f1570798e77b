//! Editing a file changes what was asked, and nothing else.

use seinhuis_input::{
    Document, InlineTable,
    Key::{self, Name, Word},
    Source, Value,
};

const LAYOUT: &str = "\
#:schema layout.schema.json
format = 1  # één

# The booster.
[Link.Z21]
Protocol = 'z21'   # not the white one
poll_every = \"1s\"

[station.heide]
'points 1'.number = 1
'signal A' = { link = 'z21', number = 5 }  # left of the bridge
'points 1'.invert = true

# The end.
";

fn document(text: &str) -> Document {
    Document::new("file", text.into())
}

fn binding(name: &str) -> [Key<'_>; 3] {
    [Word("station"), Name("Heide"), Name(name)]
}

fn table(pairs: &[(&str, i64)]) -> InlineTable {
    pairs.iter().copied().collect()
}

/// The same text in each encoding, with each line end.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    for text in ["\n", "\r\n", "\r"].map(|end| text.replace('\n', end)) {
        all.push(encoding_rs::WINDOWS_1252.encode(&text).0.into_owned());
        for text in [format!("\u{feff}{text}"), format!("{text}\u{1a}"), text] {
            all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            all.push(text.into_bytes());
        }
    }
    all
}

#[track_caller]
fn assert_edit(before: &str, edit: impl Fn(&mut Document), after: &str) {
    for (before, after) in savings(before).into_iter().zip(savings(after)) {
        let mut file = Document::new("file", before);
        edit(&mut file);
        assert_eq!(file.source().text, Source::new("file", &after).text);
        assert_eq!(file.bytes(), after);
    }
}

#[test]
fn a_value_is_found_in_any_spelling_and_changed_in_place() {
    let path = [Word("link"), Name("z21"), Word("poll-every")];
    assert_edit(LAYOUT, |it| it.set(&path, "2é").unwrap(), &LAYOUT.replace("1s", "2é"));
    let path = [Word("link"), Name("z21"), Word("protocol")];
    assert_edit(LAYOUT, |it| it.set(&path, "z21").unwrap(), LAYOUT);
    assert_eq!(document(LAYOUT).get(&path).unwrap().unwrap().as_str(), Some("z21"));
    assert!(document("a_b = 1").get(&[Name("a-b")]).unwrap().is_none());
    assert_eq!(document("[A.x]\n[a.y]").keys(&[Word("a")]).unwrap(), ["x", "y"]);
}

#[test]
fn a_new_key_joins_its_table() {
    let added = |after: &str, new: &str| LAYOUT.replace(after, &format!("{after}{new}"));
    assert_edit(
        LAYOUT,
        |it| it.set(&binding("section 2"), table(&[("number", 7)])).unwrap(),
        &added("true\n", "\"section 2\" = { number = 7 }\n"),
    );
    assert_edit(
        LAYOUT,
        |it| it.set(&[Word("link"), Name("b"), Word("port")], 1).unwrap(),
        &added("\"1s\"\n", "\n[Link.b]\nport = 1\n"),
    );
    assert_edit(LAYOUT, |it| it.set(&[Word("x")], 1).unwrap(), &added("één\n", "x = 1\n"));
    assert_edit(
        LAYOUT,
        |it| it.set(&[Word("x"), Word("y")], 1).unwrap(),
        &added("end.\n", "\n[x]\ny = 1\n"),
    );
    assert_edit(
        "# a\n\n# b\n[b]\n",
        |it| it.set(&[Word("x")], 1).unwrap(),
        "# a\n\nx = 1\n\n# b\n[b]\n",
    );
}

#[test]
fn a_table_keeps_its_form() {
    let new = || table(&[("number", 2), ("id", 3)]);
    assert_edit(
        LAYOUT,
        |it| it.set(&binding("signal a"), new()).unwrap(),
        &LAYOUT.replace("link = 'z21', number = 5", "number = 2, id = 3"),
    );
    assert_edit(
        LAYOUT,
        |it| it.set(&binding("points 1"), new()).unwrap(),
        &LAYOUT
            .replace("number = 1", "number = 2")
            .replace("'points 1'.invert = true", "\"points 1\".id = 3"),
    );
}

#[test]
fn removing_leaves_the_comments_around() {
    let without =
        |lines: &[&str]| lines.iter().fold(LAYOUT.to_owned(), |all, it| all.replace(it, ""));
    assert_edit(
        LAYOUT,
        |it| assert!(it.remove(&binding("points 1")).unwrap()),
        &without(&["'points 1'.number = 1\n", "'points 1'.invert = true\n"]),
    );
    assert_edit(
        LAYOUT,
        |it| assert!(it.remove(&[Word("link")]).unwrap()),
        &without(&["[Link.Z21]\nProtocol = 'z21'   # not the white one\npoll_every = \"1s\"\n"]),
    );
    assert_edit(LAYOUT, |it| assert!(!it.remove(&binding("points 9")).unwrap()), LAYOUT);
}

#[test]
fn text_that_the_encoding_cannot_hold_is_not_lost() {
    let mut file = Document::new("file", b"# \xe9\r\n".to_vec());
    file.set(&[Name("Łódź")], "🚂").unwrap();
    assert_eq!(file.bytes(), b"# \xe9\r\n\"\\u0141\\u00F3d\\u017A\" = \"\\U0001F682\"\r\n");
    assert_eq!(file.get(&[Name("łódź")]).unwrap().unwrap().as_str(), Some("🚂"));

    let mut file = Document::new("file", b"# \xe9\r\n".to_vec());
    file.replace(0..0, "# Ł\n");
    assert_eq!(file.bytes(), "\u{feff}# Ł\r\n# é\r\n".as_bytes());
}

#[test]
fn an_edit_that_cannot_be_made_changes_nothing() {
    for text in ["a = [", "a = 1", "[[a]]\nb = 1"] {
        let mut file = document(text);
        assert!(file.set(&[Word("a"), Word("b")], 2).is_err(), "{text}");
        assert_eq!(file.bytes(), text.as_bytes());
    }
}

#[test]
fn any_bytes_come_back_unedited_and_after_an_edit_is_undone() {
    let pieces: [&[u8]; 11] = [
        b"a",
        b" = ",
        b"\n",
        b"\r\n",
        b"#",
        b"\xe9 ",
        b"\xc3\xa9",
        b"\xc2\xa0",
        b"'",
        b"[",
        b"\r\r\n",
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let noise: Vec<u8> = (0..random.usize(..40)).map(|_| random.u8(..)).collect();
        assert_eq!(Document::new("file", noise.clone()).bytes(), noise);

        let bytes = (0..random.usize(..30)).flat_map(|_| pieces[random.usize(..pieces.len())]);
        let bytes: Vec<u8> = bytes.copied().collect();
        let mut file = Document::new("file", bytes.clone());
        let at = file.source().text.floor_char_boundary(random.usize(..40));
        file.replace(at..at, "x é\ny");
        assert!(Source::new("file", file.bytes()).text[at..].starts_with("x é\ny"), "{bytes:?}");
        file.replace(at..at + "x é\ny".len(), "");
        assert_eq!(file.bytes(), bytes);
    }
}

#[test]
fn random_edits_do_what_they_do_to_a_plain_tree() {
    let start = "# 1\na.a = 1\nb = { a.a = 1, b = 2, a.b = 3,\n# 2\nc = {} }\na.b = 2\n# 3\n[c.a]\n# 4\nb = 1\n[c]\nb.a = 1";
    let texts = ["x", "\"'\\", "a\nb\r\0", "é\u{a0}Ł"];
    let leaves = |text: &str| {
        let mut found = Vec::new();
        let mut open = vec![(Vec::new(), toml::Value::Table(text.parse().unwrap()))];
        while let Some((path, value)) = open.pop() {
            match value {
                toml::Value::Table(it) => {
                    open.extend(
                        it.into_iter().map(|(key, it)| ([path.clone(), vec![key]].concat(), it)),
                    );
                }
                leaf => found.push((path, leaf.as_str().map(str::to_owned))),
            }
        }
        found.sort();
        found
    };
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut file = Document::new("file", random.choice(savings(start)).unwrap());
        let mut expected = leaves(start);
        for _ in 0..10 {
            let names: Vec<String> =
                (0..random.usize(1..4)).map(|_| random.char('a'..='d').into()).collect();
            let path: Vec<Key<'_>> = names.iter().map(|it| Name(it)).collect();
            let before = file.source().text.clone();
            let is_under_value =
                expected.iter().any(|(it, _)| names.starts_with(it) && *it != names);
            expected.retain(|(it, _)| !it.starts_with(&names));
            if random.u8(..3) == 0 {
                file.remove(&path).unwrap_or_else(|_| panic!("{names:?} in {before}"));
            } else {
                let text = random.choice(texts).unwrap();
                assert_eq!(
                    file.set(&path, Value::from(text)).is_err(),
                    is_under_value,
                    "{names:?} in {before}"
                );
                expected.extend((!is_under_value).then(|| (names.clone(), Some(text.to_owned()))));
                expected.sort();
            }
            let after = Source::new("file", file.bytes()).text;
            assert_eq!(leaves(&after), expected, "{names:?} in {before}");
            assert!(["# 1", "# 3", "# 4"].iter().all(|it| after.contains(it)), "{after}");
        }
    }
}

#[cfg(unix)]
#[test]
fn saving_follows_a_link_and_keeps_permissions() {
    use std::{
        fs,
        os::unix::fs::{PermissionsExt, symlink},
    };
    let folder = tempfile::tempdir().unwrap();
    let (real, link) = (folder.path().join("real.toml"), folder.path().join("link.toml"));
    symlink("real.toml", &link).unwrap();
    document("a = 1\n").save(&link).unwrap();
    fs::set_permissions(&real, PermissionsExt::from_mode(0o640)).unwrap();

    let mut file = Document::read(&link, 100).unwrap();
    file.set(&[Word("a")], 2).unwrap();
    file.save(&link).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::read(&real).unwrap(), b"a = 2\n");
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);

    fs::set_permissions(&real, PermissionsExt::from_mode(0o440)).unwrap();
    assert!(document("").save(&link).is_err());
    assert_eq!(fs::read(&real).unwrap(), b"a = 2\n");
}
