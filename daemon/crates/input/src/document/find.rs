//! Finds keys as the reader does.

use toml_edit::Item;

use super::Tree;
use crate::conform::same_word;

/// One step of a path into a file. Letter case makes no difference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key<'a> {
    /// A word of the format, such as `freed-by`. `_` counts as `-`.
    Word(&'a str),
    /// A name that the user chose.
    Name(&'a str),
}

impl<'a> Key<'a> {
    pub(super) fn text(self) -> &'a str {
        let (Self::Word(text) | Self::Name(text)) = self;
        text
    }

    pub(super) fn matches(self, written: &str) -> bool {
        match self {
            Self::Word(word) => word == written || same_word(word, written),
            Self::Name(name) => name.trim().to_lowercase() == written.trim().to_lowercase(),
        }
    }
}

/// An item, and the way to it.
#[derive(Clone)]
pub(super) struct Place<'a> {
    /// From the root to the item itself.
    pub(super) items: Vec<&'a Item>,
    /// The keys between those, as they are written.
    pub(super) keys: Vec<&'a str>,
}

impl<'a> Place<'a> {
    pub(super) fn item(&self) -> &'a Item {
        self.items[self.keys.len()]
    }
}

/// There can be several, because TOML keeps `[Post.T]` and `[post.T]` apart.
pub(super) fn all<'a>(tree: &'a Tree, path: &[Key<'_>]) -> Vec<Place<'a>> {
    let mut places = vec![Place { items: vec![tree.as_item()], keys: Vec::new() }];
    for key in path {
        let mut deeper = Vec::new();
        for place in &places {
            let entries = place.item().as_table_like().into_iter().flat_map(|it| it.iter());
            for (written, item) in entries.filter(|(written, _)| key.matches(written)) {
                let mut next = place.clone();
                next.items.push(item);
                next.keys.push(written);
                deeper.push(next);
            }
        }
        places = deeper;
    }
    places
}
