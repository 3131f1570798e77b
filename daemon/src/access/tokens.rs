//! The file of access tokens. It holds their hashes, never the tokens themselves.

use std::{
    collections::BTreeSet,
    fs,
    io::{self, Write},
    path::Path,
};

use ring::{
    digest::{SHA256, digest},
    rand::{SecureRandom, SystemRandom},
};
use seinhuis_station::input::Source;
use serde::{Deserialize, Serialize};

use super::{Rights, Role, private_file};

/// Its name in a state folder.
pub(crate) const FILE_NAME: &str = "tokens.json";
const FORMAT: u64 = 1;
const MAX_TOKENS: usize = 1000;
const MAX_BYTES: u64 = 4 << 20;
const MAX_NAMES: usize = 64;
const MAX_NAME: usize = 64;

/// One token. A key that is not known could be a restriction, so it is refused and not skipped.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) roles: BTreeSet<Role>,
    pub(crate) posts: Vec<String>,
    pub(crate) stations: Vec<String>,
    sha256: String,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Contents {
    #[serde(deserialize_with = "number")]
    format: u64,
    tokens: Vec<Entry>,
}

/// With or without quotes, as in the other files.
fn number<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let value = serde_json::Value::deserialize(deserializer)?;
    let number = value.as_u64().or_else(|| value.as_str()?.trim().parse().ok());
    number.ok_or_else(|| serde::de::Error::custom("`format` must be a whole number"))
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A token is 128 random bits, so its hash needs no salt and need not be slow.
pub(super) fn hash(token: &[u8]) -> [u8; 32] {
    digest(&SHA256, token).as_ref().try_into().expect("SHA-256 gives 32 bytes")
}

impl Entry {
    /// Makes a token, and its entry.
    pub(crate) fn mint(name: &str, rights: Rights) -> Result<(String, Self), String> {
        let mut random = [0; 16];
        SystemRandom::new().fill(&mut random).map_err(|_| "the system gives no random numbers")?;
        let token = hex(&random);
        let Rights { roles, posts, stations } = rights;
        let sha256 = hex(&hash(token.as_bytes()));
        let entry = Self { name: name.trim().to_owned(), roles, posts, stations, sha256 };
        entry.check().map(|()| (token, entry))
    }

    pub(crate) fn rights(&self) -> Rights {
        let Self { roles, posts, stations, .. } = self.clone();
        Rights { roles, posts, stations }
    }

    pub(crate) fn is_named(&self, name: &str) -> bool {
        self.name.to_lowercase() == name.trim().to_lowercase()
    }

    pub(super) fn hash(&self) -> Option<[u8; 32]> {
        let digits = self.sha256.chars().map(|it| it.to_digit(16));
        let digits = digits.collect::<Option<Vec<u32>>>().filter(|it| it.len() == 64)?;
        Some(std::array::from_fn(|at| (digits[2 * at] * 16 + digits[2 * at + 1]) as u8))
    }

    fn check(&self) -> Result<(), String> {
        let has = |role| self.roles.contains(&role);
        let names = || [&self.name].into_iter().chain(&self.posts).chain(&self.stations);
        let is_unfit = |name: &String| {
            name.trim().is_empty() || name.len() > MAX_NAME || name.contains(char::is_control)
        };
        Err(if names().any(is_unfit) {
            format!("a name is one line of 1 to {MAX_NAME} bytes")
        } else if names().count() > MAX_NAMES + 1 {
            format!("a token names at most {MAX_NAMES} posts and stations")
        } else if self.hash().is_none() {
            "`sha256` must be 64 hexadecimal digits".to_owned()
        } else if self.roles.is_empty() {
            "it has no role".to_owned()
        } else if has(Role::Administer) && self.posts.len() + self.stations.len() > 0 {
            "the role `administer` holds everywhere, so it takes no posts or stations".to_owned()
        } else if has(Role::Work) && self.posts.is_empty() {
            "the role `work` needs its posts: `--post T`, or `--all-posts`".to_owned()
        } else if !has(Role::Work) && !self.posts.is_empty() {
            "only the role `work` takes posts".to_owned()
        } else if !has(Role::Work) && !has(Role::Field) && !self.stations.is_empty() {
            "every token watches every station; only `work` and `field` take stations".to_owned()
        } else {
            return Ok(());
        })
    }
}

/// The text of the file; `None` if there is none.
pub(super) fn read_text(path: &Path) -> Result<Option<String>, String> {
    match Source::read(path, MAX_BYTES) {
        Ok(source) => Ok(Some(source.text)),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(format!("cannot read the tokens in {}: {error}", path.display())),
    }
}

pub(super) fn parse(path: &Path, text: &str) -> Result<Vec<Entry>, String> {
    #[derive(Deserialize)]
    struct Head {
        #[serde(deserialize_with = "number")]
        format: u64,
    }
    let faulty = |why: String| format!("cannot use the tokens in {}: {why}", path.display());
    let Head { format } = serde_json::from_str(text).map_err(|it| faulty(it.to_string()))?;
    if format != FORMAT {
        return Err(faulty(format!("it has format {format}, and this release reads {FORMAT}")));
    }
    let Contents { tokens, .. } =
        serde_json::from_str(text).map_err(|it| faulty(it.to_string()))?;
    check(&tokens).map_err(faulty).map(|()| tokens)
}

fn check(tokens: &[Entry]) -> Result<(), String> {
    if tokens.len() > MAX_TOKENS {
        return Err(format!("there can be at most {MAX_TOKENS} tokens"));
    }
    let (mut names, mut hashes) = (BTreeSet::new(), BTreeSet::new());
    for entry @ Entry { name, .. } in tokens {
        entry.check().map_err(|why| format!("token {name:?}: {why}"))?;
        if !names.insert(name.to_lowercase()) || !hashes.insert(entry.hash()) {
            return Err(format!("there is a token `{name}` already"));
        }
    }
    Ok(())
}

/// The tokens; `None` if there is no file.
pub(crate) fn read(path: &Path) -> Result<Option<Vec<Entry>>, String> {
    read_text(path)?.map(|text| parse(path, &text)).transpose()
}

/// Changes the file whole or not at all, and one command at a time.
pub(crate) fn edit(
    path: &Path,
    change: impl FnOnce(&mut Vec<Entry>) -> Result<(), String>,
) -> Result<(), String> {
    let unwritable = |error| format!("cannot write the tokens to {}: {error}", path.display());
    // A link must stay a link, or a daemon that reads its target would miss the change.
    let path =
        &fs::canonicalize(path).or_else(|_| std::path::absolute(path)).map_err(unwritable)?;
    read_text(path)?;
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(unwritable)?;
    let lock =
        private_file::open_or_create(&path.with_added_extension("lock")).map_err(unwritable)?;
    lock.lock().map_err(unwritable)?;
    let mut tokens = read(path)?.unwrap_or_default();
    change(&mut tokens)?;
    check(&tokens)?;
    replace(path, &Contents { format: FORMAT, tokens }).map_err(unwritable)
}

fn replace(path: &Path, contents: &Contents) -> io::Result<()> {
    let text = serde_json::to_string_pretty(contents)? + "\n";
    if text.len() as u64 > MAX_BYTES {
        return Err(io::Error::other("it would be too large to read"));
    }
    let draft = path.with_added_extension("new");
    let _ = fs::remove_file(&draft);
    let mut file = private_file::create(&draft)?;
    file.write_all(text.as_bytes())?;
    file.sync_all()?;
    fs::rename(&draft, path)?;
    // So that a power cut does not bring a revoked token back. Windows cannot open a folder.
    let _ = path.parent().map(|folder| fs::File::open(folder)?.sync_all());
    Ok(())
}
