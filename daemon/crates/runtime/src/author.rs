//! Who made an entry of the log.

use std::sync::{Arc, LazyLock};

use crate::printable;

/// What sort of maker an entry has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AuthorKind {
    /// The daemon itself: a start, a stop, a loaded file or a timer.
    Daemon,
    /// The holder of an access token, by the token's name.
    Token,
    /// A client without a token, by its address or the name that it gave.
    Client,
    /// A field client, by its token or else the name that it gave.
    Layout,
    /// An automatic post.
    Post,
    /// A neighbour that plays itself, or that another station plays.
    Neighbour,
    /// A simulated train.
    Train,
}

impl AuthorKind {
    const ALL: [Self; 7] = [
        Self::Daemon,
        Self::Token,
        Self::Client,
        Self::Layout,
        Self::Post,
        Self::Neighbour,
        Self::Train,
    ];

    /// Its word in the stored log. It never changes.
    fn word(self) -> &'static str {
        match self {
            Self::Daemon => "daemon",
            Self::Token => "token",
            Self::Client => "client",
            Self::Layout => "layout",
            Self::Post => "post",
            Self::Neighbour => "neighbour",
            Self::Train => "train",
        }
    }
}

/// Who made something. A clone costs no allocation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Author {
    kind: AuthorKind,
    text: Arc<str>,
}

impl Author {
    /// The name may be empty.
    pub fn new(kind: AuthorKind, name: &str) -> Self {
        Self { kind, text: format!("{} {}", kind.word(), printable(name)).trim_end().into() }
    }

    /// The daemon itself.
    pub fn daemon() -> &'static Self {
        static DAEMON: LazyLock<Author> = LazyLock::new(|| Author::new(AuthorKind::Daemon, ""));
        &DAEMON
    }

    /// The reverse of [`as_str`](Self::as_str).
    pub fn parse(text: &str) -> Option<Self> {
        let word = text.split(' ').next()?;
        let kind = AuthorKind::ALL.into_iter().find(|kind| kind.word() == word)?;
        Some(Self { kind, text: text.into() })
    }

    /// As it is stored: `token anna`.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// What sort of maker it is.
    pub fn kind(&self) -> AuthorKind {
        self.kind
    }

    /// Which one of its kind it is.
    pub fn name(&self) -> &str {
        self.text.split_once(' ').map_or("", |(_, name)| name)
    }
}
