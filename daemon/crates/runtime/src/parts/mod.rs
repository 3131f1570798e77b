//! What a station has beside its interlocking, and the life cycle that all of it shares.
//!
//! A part reads the [`Core`], and knows nothing of the other parts. It never changes the
//! interlocking behind the station's back: it says which move it wants, and the station makes it.

pub(crate) mod field;
pub(crate) mod lines;
pub(crate) mod posts;
pub(crate) mod trains;

use std::{
    hash::{DefaultHasher, Hasher},
    sync::Arc,
    time::Duration,
};

use seinhuis_interlocking::{Interlocking, Model};
use serde::Serialize;

use self::{field::Field, lines::Lines, posts::Posts, trains::Trains};
use crate::{Deadline, Host, Stored};

/// What every part of a station may read.
pub(crate) struct Core {
    pub(crate) name: Arc<str>,
    /// Runs an empty model until the file has loaded once.
    pub(crate) interlocking: Interlocking,
    pub(crate) now: Duration,
    /// Counts the models that have run.
    pub(crate) revision: u32,
    /// The number of the last news.
    pub(crate) sequence: u64,
}

impl Core {
    pub(crate) fn model(&self) -> &Arc<Model> {
        self.interlocking.model()
    }
}

/// The life cycle of a part.
pub(crate) trait Part {
    /// When it next has something to do by itself.
    fn next_deadline(&self, core: &Core) -> Option<(Duration, Deadline)>;

    /// What has to outlast the daemon, if that has changed since the last call. This is asked for
    /// every move, so saying no must cost next to nothing.
    fn snapshot(&mut self, core: &Core) -> Option<String>;

    /// Has the next [`snapshot`](Self::snapshot) give its text, changed or not.
    fn mark_unstored(&mut self);

    /// The daemon has started again. `stored` is the interlocking before its restart, and
    /// `snapshot` the part's last, if there is one.
    fn restore(
        &mut self,
        core: &Core,
        stored: &Interlocking,
        snapshot: Option<&str>,
    ) -> serde_json::Result<()>;

    /// The interlocking runs another model than `before`. Nothing of it has been stored or told
    /// yet, so here alone a part may still change it.
    fn reload(&mut self, core: &mut Core, before: &Model, host: &mut dyn Host);

    /// The interlocking has been put in its normal state.
    fn reset(&mut self, core: &Core, simulate_lost: bool);

    /// Whether a new one would do as well, for a station whose file is gone.
    fn is_untouched(&self) -> bool;
}

/// The parts of one station.
pub(crate) struct Parts {
    pub(crate) field: Field,
    pub(crate) lines: Lines,
    pub(crate) trains: Trains,
    pub(crate) posts: Posts,
}

impl Parts {
    pub(crate) fn new(core: &Core, seed: u64) -> Self {
        Self {
            field: Field::default(),
            lines: Lines::default(),
            trains: Trains::new(core, seed),
            posts: Posts::new(core),
        }
    }

    pub(crate) fn each(&self) -> [&dyn Part; 4] {
        let Self { field, lines, trains, posts } = self;
        [field, lines, trains, posts]
    }

    /// Each with the name under which it is stored. The field is first, so that the others see
    /// what it does to a new model.
    pub(crate) fn each_mut(&mut self) -> [(&'static str, &mut dyn Part); 4] {
        let Self { field, lines, trains, posts } = self;
        [("field", field), ("lines", lines), ("trains", trains), ("posts", posts)]
    }

    pub(crate) fn mark_unstored(&mut self) {
        self.each_mut().into_iter().for_each(|(_, part)| part.mark_unstored());
    }

    /// A part whose snapshot makes no sense starts as if it had none.
    pub(crate) fn restore(&mut self, core: &Core, stored: &Stored) {
        for (name, part) in self.each_mut() {
            let snapshot = stored.parts.get(name).map(String::as_str);
            if let Err(error) = part.restore(core, &stored.interlocking, snapshot) {
                tracing::error!("{}: the stored {name} cannot be read: {error}", core.name);
                let _ = part.restore(core, &stored.interlocking, None);
            }
        }
    }
}

/// Tells whether something has changed since it was last stored, without keeping a copy of it.
#[derive(Clone, Default)]
struct Fingerprint(Option<u64>);

impl Fingerprint {
    /// True if `feed` gives the hasher something else than the last time.
    fn update(&mut self, feed: impl FnOnce(&mut DefaultHasher)) -> bool {
        let mut hasher = DefaultHasher::new();
        feed(&mut hasher);
        let new = Some(hasher.finish());
        std::mem::replace(&mut self.0, new) != new
    }
}

fn to_json(snapshot: &impl Serialize) -> String {
    serde_json::to_string(snapshot).expect("a snapshot has only strings for keys")
}
