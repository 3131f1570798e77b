//! The tokens that a running daemon accepts.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use axum::http::HeaderValue;
use seinhuis_runtime::{Author, AuthorKind};
use subtle::ConstantTimeEq;
use tokio::task::spawn_blocking;
use tokio_util::sync::CancellationToken;
use tonic::Status;

use super::{
    Rights, locked,
    tokens::{self, Entry},
};
use crate::hub::Caller;

/// Lets its holder in, until it is withdrawn.
pub(crate) struct Pass {
    pub(crate) rights: Arc<Rights>,
    /// How the log names its token.
    author: Option<Author>,
    /// The token's name and hash; `None` for a pass that takes no token.
    pub(super) token: Option<(String, [u8; 32])>,
    pub(super) withdrawn: CancellationToken,
}

impl Pass {
    /// Its holder, for the services. `anonymous` is who that is if it takes no token.
    pub(super) fn caller(&self, anonymous: &Author) -> Caller {
        let author = self.author.as_ref().unwrap_or(anonymous).clone();
        Caller { author, rights: Arc::clone(&self.rights) }
    }

    pub(super) fn without_token() -> Arc<Self> {
        let withdrawn = CancellationToken::new();
        Arc::new(Self { rights: Rights::everything().into(), author: None, token: None, withdrawn })
    }

    /// What its holder is told once it is withdrawn.
    pub(super) fn farewell(&self) -> Status {
        Status::unauthenticated(match self.token {
            Some(_) => "this access token has been revoked",
            None => "this daemon now needs an access token",
        })
    }

    fn has_hash(&self, hash: &[u8; 32]) -> bool {
        self.token.as_ref().is_some_and(|(_, own)| own.ct_eq(hash).into())
    }
}

type Text = Result<Option<String>, String>;

/// Open to all until its file exists, and from then on never again.
pub(crate) struct Keyring {
    file: Option<PathBuf>,
    /// The file as last read. Held while reading, so that an older text never follows a newer.
    seen: tokio::sync::Mutex<Text>,
    passes: Mutex<Passes>,
}

enum Passes {
    Open(Arc<Pass>),
    Tokens(Vec<Arc<Pass>>),
}

impl Keyring {
    pub(crate) fn load(file: Option<PathBuf>) -> Result<Self, String> {
        let text = file.as_deref().map_or(Ok(None), tokens::read_text)?;
        let entries = file.as_deref().zip(text.as_deref()).map(|it| tokens::parse(it.0, it.1));
        let passes = Mutex::new(Passes::Open(Pass::without_token()));
        let keyring = Self { file, seen: Ok(text).into(), passes };
        if let Some(entries) = entries {
            keyring.accept(&entries?);
        }
        Ok(keyring)
    }

    pub(crate) fn has_tokens(&self) -> bool {
        matches!(&*locked(&self.passes), Passes::Tokens(list) if !list.is_empty())
    }

    /// Finds the pass for an `authorization` header. `likely` is tried first.
    pub(super) fn find(
        &self,
        header: Option<&HeaderValue>,
        likely: Option<&Arc<Pass>>,
    ) -> Result<Arc<Pass>, Status> {
        let passes = locked(&self.passes);
        let list = match &*passes {
            Passes::Open(pass) => return Ok(Arc::clone(pass)),
            Passes::Tokens(list) => list,
        };
        let header = header.ok_or_else(|| {
            Status::unauthenticated(
                "this daemon needs an access token; `seinhuis token add` makes one",
            )
        })?;
        let words = header.to_str().ok().and_then(|it| it.trim().split_once(' '));
        let (_, token) =
            words.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).ok_or_else(|| {
                Status::unauthenticated("send the access token as `authorization: Bearer TOKEN`")
            })?;
        let hash = tokens::hash(token.trim().as_bytes());
        let likely = likely.filter(|it| !it.withdrawn.is_cancelled());
        let found = likely.into_iter().chain(list).find(|it| it.has_hash(&hash)).cloned();
        found.ok_or_else(|| Status::unauthenticated("this access token is unknown or revoked"))
    }

    /// Reads the file again. Watching its folder would cost an event for every stored move.
    pub(super) async fn refresh(&self) {
        let Some(file) = &self.file else { return };
        let mut seen = self.seen.lock().await;
        let path = file.clone();
        let Ok(text) = spawn_blocking(move || tokens::read_text(&path)).await else { return };
        if text == *seen {
            return;
        }
        seen.clone_from(&text);
        let is_open = matches!(*locked(&self.passes), Passes::Open(_));
        match text.and_then(|text| text.map(|it| tokens::parse(file, &it)).transpose()) {
            Ok(None) if is_open => {}
            Ok(entries) => self.accept(&entries.unwrap_or_default()),
            // A slip in an editor must not put every signal to stop.
            Err(why) if !is_open => tracing::warn!("{why}; the tokens stay as they were"),
            Err(why) => {
                tracing::warn!("{why}");
                if file.exists() {
                    self.accept(&[]);
                }
            }
        }
    }

    fn accept(&self, entries: &[Entry]) {
        let mut passes = locked(&self.passes);
        let mut old = match std::mem::replace(&mut *passes, Passes::Tokens(Vec::new())) {
            Passes::Open(pass) => vec![pass],
            Passes::Tokens(list) => list,
        };
        let pass_for = |entry: &Entry| {
            let hash = entry.hash()?;
            let same = |it: &Arc<Pass>| it.token.as_ref().is_some_and(|own| own.1 == hash);
            let kept = old.iter().position(|it| same(it) && *it.rights == entry.rights());
            Some(kept.map(|at| old.remove(at)).unwrap_or_else(|| {
                let token = Some((entry.name.clone(), hash));
                Arc::new(Pass {
                    rights: entry.rights().into(),
                    author: Some(Author::new(AuthorKind::Token, &entry.name)),
                    token,
                    withdrawn: CancellationToken::new(),
                })
            }))
        };
        *passes = Passes::Tokens(entries.iter().filter_map(pass_for).collect());
        if let Some(file) = self.file.as_ref().filter(|it| !old.is_empty() && !it.exists()) {
            let file = file.display();
            tracing::warn!(
                "{file} is gone, so no token is valid; put it back, or use `seinhuis token add`"
            );
        }
        for pass in old {
            pass.token.iter().for_each(|(name, _)| tracing::info!("token `{name}` is revoked"));
            pass.withdrawn.cancel();
        }
        let (count, file) = (entries.len(), self.file.clone().unwrap_or_default());
        tracing::info!("every client needs an access token; {} has {count}", file.display());
    }
}
