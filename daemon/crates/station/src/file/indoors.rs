//! The tables for what is inside a signal box.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Barrier, Line, Lines, MoveRules, Named, Rules, Wording};

/// A signal box.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Post {
    /// What it is called in full.
    pub(crate) label: Option<Wording>,
    /// Derives its apparatus from the track plan. This release cannot do that yet.
    #[schemars(extend("examples" = ["frame", "nx"]))]
    pub(crate) derive: Option<Line>,
    /// Conditions, any of which closes it. Only what they name can then be worked in it.
    pub(crate) closed: Lines,
    /// Levers (handels).
    pub(crate) lever: Named<Lever>,
    /// Cranks (krukjes).
    pub(crate) crank: Named<Lever>,
    /// Slides (trekkers).
    pub(crate) slide: Named<Lever>,
    /// Block windows (vensters).
    pub(crate) window: Named<Window>,
    /// Catches that a train frees (blokknopsperren, wisselstraatsperren).
    pub(crate) catch: Named<Catch>,
    /// Buttons, foot contacts and switches.
    pub(crate) button: Named<Button>,
    /// Keys (sleutels).
    pub(crate) key: Named<Key>,
    /// Lamps.
    pub(crate) lamp: Named<Lamp>,
    /// Bells.
    pub(crate) bell: Named<Bell>,
    /// Bolts on points (grendels).
    pub(crate) bolt: Named<Bolt>,
    /// Level crossings worked from here.
    pub(crate) crossing: Named<Barrier>,
}

apparatus! {
    /// A lever, crank or slide.
    struct Lever {
        /// Where it starts, if not `normal`.
        #[schemars(extend("examples" = ["reversed", "left", "right"]))]
        normal: Option<Line>,
        /// What it moves when reversed: "points 33", "signal D1", "bolt 7", "crossing Dorpsweg".
        works: Lines,
        /// The points that it bolts when reversed: "points 33", or "points 33 left".
        bolts: Lines,
        /// What must hold for as long as it is reversed.
        locks: Rules,
        /// What must hold at the moment that it is reversed.
        needs: Rules,
        /// The rules for putting it back.
        restore: MoveRules,
        /// Makes it two-way: what it does to the left.
        left: Option<Side>,
        /// Makes it two-way: what it does to the right.
        right: Option<Side>,
    }
}

/// One side of a two-way lever or crank.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Side {
    /// What it moves on this side.
    pub(crate) works: Lines,
    /// The points that it bolts on this side.
    pub(crate) bolts: Lines,
    /// What must hold for as long as it is on this side.
    pub(crate) locks: Rules,
    /// What must hold at the moment that it goes to this side.
    pub(crate) needs: Rules,
}

apparatus! {
    /// A block window: operated when free, it becomes blocked and frees its partners.
    struct Window {
        /// How it starts, if not `blocked`.
        #[schemars(extend("examples" = ["free", "blocked"]))]
        normal: Option<Line>,
        /// Its colours, if not white when free and red when blocked.
        colours: Colours,
        /// What must hold for as long as it is blocked.
        locks: Rules,
        /// What must hold at the moment that it is operated.
        needs: Rules,
        /// The windows that it frees: "window 12", "I window 4 when crank 2 left".
        frees: Lines,
        /// The windows and catches that its button takes along. They must be free too.
        with: Lines,
        /// Conditions, any of which frees it: "section spv passed and crank 2 reversed".
        freed_by: Lines,
        /// False if it has no button of its own, and only goes along with another window.
        alone: Option<bool>,
    }
}

apparatus! {
    /// A catch: no person moves it.
    struct Catch {
        /// How it starts, if not `blocked`.
        #[schemars(extend("examples" = ["free", "blocked"]))]
        normal: Option<Line>,
        /// Its colours, if not white when free and red when blocked.
        colours: Colours,
        /// What must hold for as long as it is blocked.
        locks: Rules,
        /// Conditions, any of which frees it.
        freed_by: Lines,
        /// Conditions, any of which blocks it. They win over `freed-by`.
        blocked_by: Lines,
    }
}

/// What a window shows.
#[derive(Debug, Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Colours {
    /// When it is free.
    #[schemars(extend("examples" = ["white", "red"]))]
    pub(crate) free: Option<Line>,
    /// When it is blocked.
    #[schemars(extend("examples" = ["red", "white"]))]
    pub(crate) blocked: Option<Line>,
}

apparatus! {
    /// A button, foot contact or switch.
    struct Button {
        /// True if its seal must be broken for each use.
        sealed: bool,
        /// True if it stays where it is put.
        switch: bool,
        /// How a switch starts, if not `released`.
        #[schemars(extend("examples" = ["held"]))]
        normal: Option<Line>,
        /// What must hold for as long as it is held.
        locks: Rules,
        /// What must hold at the moment that it is pressed.
        needs: Rules,
    }
}

apparatus! {
    /// A key in a lock on the frame.
    struct Key {
        /// How it starts, if not `in`.
        #[schemars(extend("examples" = ["out"]))]
        normal: Option<Line>,
        /// What must hold for as long as it is out.
        locks: Rules,
        /// What must hold at the moment that it is taken.
        needs: Rules,
        /// The rules for putting it back.
        #[serde(rename = "return")]
        put_back: MoveRules,
    }
}

apparatus! {
    /// A lamp. Of its colours the first that applies shows: red, yellow, green, white.
    struct Lamp {
        /// Conditions, any of which lights it red.
        red: Lines,
        /// Conditions, any of which lights it yellow.
        yellow: Lines,
        /// Conditions, any of which lights it green.
        green: Lines,
        /// Conditions, any of which lights it white.
        white: Lines,
    }
}

apparatus! {
    /// A bell.
    struct Bell {
        /// Conditions, any of which makes it ring.
        when: Lines,
        /// The other post that it calls and is called by. That post needs such a bell too.
        calls: Option<Line>,
    }
}

apparatus! {
    /// A bolt. Unless a lever works it, it is locked and unlocked by itself.
    struct Bolt {
        /// How it starts, if not `unlocked`.
        #[schemars(extend("examples" = ["locked"]))]
        normal: Option<Line>,
        /// The points that it bolts: "points 33", or "points 33 left".
        bolts: Lines,
        /// What must hold for as long as it is locked.
        locks: Rules,
        /// What must hold at the moment that it is locked.
        needs: Rules,
        /// The rules for unlocking it.
        unlock: MoveRules,
    }
}

apparatus! {
    /// A relay: it follows `when`, or remembers between `set` and `reset`.
    struct Relay {
        /// It is on while any of these conditions holds.
        when: Lines,
        /// Conditions, any of which puts it on.
        set: Lines,
        /// Conditions, any of which puts it off. They win over `set`.
        reset: Lines,
        /// How it starts, if not `off`.
        #[schemars(extend("examples" = ["on"]))]
        normal: Option<Line>,
        /// What nobody may undo for as long as it is on.
        locks: Rules,
    }
}

apparatus! {
    /// A timer: running while its condition holds, and expired once it has held long enough.
    struct Timer {
        /// It runs while any of these conditions holds.
        when: Lines,
        /// How long: "120s".
        after: Option<Line>,
    }
}

apparatus! {
    /// Something to tell the signalman. `label` is what it says.
    struct Notice {
        /// It is said when any of these conditions comes to hold.
        when: Lines,
    }
}
