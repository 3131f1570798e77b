//! The vocabulary of station files and drills: kinds, moves and states, in English and Dutch.

use std::fmt;

use crate::{Language, ValueSet};

macro_rules! vocabulary {
    ($(#[$about:meta])* $name:ident { $($variant:ident $english:literal $dutch:literal $($also:literal)*,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[repr(u8)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $english, "`, in Dutch `", $dutch, "`.")] $variant,)*
        }

        impl $name {
            /// Every word of this sort.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The English word, the Dutch word, and others that are understood.
            pub fn spellings(self) -> &'static [&'static str] {
                match self {
                    $(Self::$variant => &[$english, $dutch, $($also,)*],)*
                }
            }

            /// The word in one language.
            pub fn word(self, language: Language) -> &'static str {
                self.spellings()[language.pick(0, 1)]
            }

            /// Whether `written` is this word, in either language and any letter case.
            pub fn is_spelled(self, written: &str) -> bool {
                self.spellings().iter().any(|word| word.eq_ignore_ascii_case(written))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.pad(self.word(Language::English))
            }
        }
    };
}

vocabulary! {
    /// A kind of apparatus.
    Kind {
        Lever "lever" "handel" "hendel",
        Crank "crank" "krukje",
        Slide "slide" "trekker",
        Window "window" "venster",
        Catch "catch" "sper" "blokknopsper" "wisselstraatsper",
        Button "button" "knop" "voetcontact" "schakelaar",
        Key "key" "sleutel",
        Lamp "lamp" "lampje",
        Bell "bell" "schel",
        Crossing "crossing" "overweg",
        Bolt "bolt" "grendel",
        Points "points" "wissel" "wissels",
        Signal "signal" "sein",
        Section "section" "sectie" "spoorstaaf",
        Bridge "bridge" "brug",
        Neighbour "neighbour" "buurpost" "buur" "neighbor",
        Relay "relay" "relais",
        Timer "timer" "tijdrelais",
        Derailer "derailer" "ontspoorblok" "stop-ontspoorblok" "ontspoortong",
    }
}

vocabulary! {
    /// What can be done with apparatus.
    Verb {
        Reverse "reverse" "om" "omleggen" "uittrekken",
        Restore "restore" "terug" "terugleggen" "induwen",
        Left "left" "links",
        Right "right" "rechts",
        Operate "operate" "bedien" "bedienen",
        Press "press" "druk" "drukken",
        Hold "hold" "houd" "vasthouden" "hou",
        Release "release" "los" "loslaten",
        Unseal "unseal" "ontzegel" "ontzegelen",
        Seal "seal" "verzegel" "verzegelen",
        Take "take" "neem" "uitnemen" "nemen",
        Return "return" "terug" "terugsteken",
        Close "close" "sluit" "sluiten",
        Open "open" "open" "openen",
        Lock "lock" "grendel" "grendelen",
        Unlock "unlock" "ontgrendel" "ontgrendelen",
        Occupy "occupy" "bezet" "bezetten" "berijd",
        Vacate "vacate" "verlaat" "verlaten" "vrij" "vrijmaken",
        Ask "ask" "vraag" "vragen",
        Ring "ring" "wek" "wekken" "wekt",
        Grant "grant" "ontblok" "ontblokken" "ontblokt",
        Dispatch "dispatch" "blok" "blokken" "blokt",
        Acknowledge "acknowledge" "bevestig" "bevestigen" "terugmelden",
        Shield "shield" "schild",
        Unshield "unshield" "schild-af",
        Collar "collar" "klos",
        Uncollar "uncollar" "klos-af",
        Expire "expire" "verloop",
        Claim "claim" "koppel",
        Lose "lose" "verlies",
        ReportLeft "report-left" "meld-links",
        ReportRight "report-right" "meld-rechts",
        ReportMoving "report-moving" "meld-omlopend",
        ReportOccupied "report-occupied" "meld-bezet",
        ReportVacant "report-vacant" "meld-vrij",
        ReportOpen "report-open" "meld-open",
        ReportClosed "report-closed" "meld-gesloten",
        ReportWorking "report-working" "meld-werkend",
        ReportUnknown "report-unknown" "meld-onbekend",
        Lift "lift" "til-af",
        On "on" "op" "opleggen",
        Off "off" "af" "afleggen",
        ReportOn "report-on" "meld-op",
        ReportOff "report-off" "meld-af",
        Call "call" "wek" "wekken" "wekt",
        Announce "announce" "kondig-aan" "aankondigen",
        Answer "answer" "antwoord" "antwoorden",
    }
}

vocabulary! {
    /// A state of apparatus, and the value of a variable.
    Value {
        Normal "normal" "normaal",
        Reversed "reversed" "omgelegd" "om" "uitgetrokken",
        Left "left" "links" "linksleidend",
        Right "right" "rechts" "rechtsleidend",
        Free "free" "vrij",
        Blocked "blocked" "geblokt",
        Red "red" "rood",
        White "white" "wit",
        Green "green" "groen",
        Yellow "yellow" "geel",
        Held "held" "ingedrukt" "gedrukt",
        Released "released" "los" "losgelaten",
        Sealed "sealed" "verzegeld",
        Unsealed "unsealed" "ontzegeld",
        In "in" "in",
        Out "out" "uit",
        Dark "dark" "gedoofd" "donker" "uit",
        Lit "lit" "aan" "brandt" "brandend",
        Ringing "ringing" "luidend" "luidt",
        Silent "silent" "stil",
        Open "open" "open" "geopend",
        Closing "closing" "sluitend",
        Closed "closed" "gesloten" "dicht",
        Opening "opening" "openend",
        Locked "locked" "gegrendeld" "vergrendeld",
        Unlocked "unlocked" "ontgrendeld",
        Moving "moving" "omlopend",
        Unknown "unknown" "onbekend",
        Detected "detected" "gecontroleerd",
        Stop "stop" "stop" "onveilig",
        Caution "caution" "waarschuwing",
        Clear "clear" "veilig",
        OnSight "on-sight" "op-zicht",
        Occupied "occupied" "bezet",
        Vacant "vacant" "vrij" "onbezet",
        Entered "entered" "bereden",
        Passed "passed" "overgereden",
        Operated "operated" "bediend",
        On "on" "op" "aan",
        Off "off" "af" "uit",
        Idle "idle" "in-rust",
        Running "running" "lopend",
        Expired "expired" "verlopen",
        Shielded "shielded" "met-schild",
        Collared "collared" "met-klos",
        Simulated "simulated" "gesimuleerd",
        Claimed "claimed" "gekoppeld",
        Lost "lost" "verloren",
        Working "working" "werkend",
        Waiting "waiting" "wachtend",
        Replaced "replaced" "afgevallen",
        Asking "asking" "vragend",
        Asked "asked" "gevraagd",
        Expecting "expecting" "verwacht",
        Approaching "approaching" "onderweg",
        Granted "granted" "ontblokt",
        Departed "departed" "vertrokken",
        Used "used" "gebruikt",
        Announced "announced" "aangekondigd",
    }
}

const _: () = assert!(Value::ALL.len() <= ValueSet::CAPACITY, "a ValueSet has a bit for each");

impl Kind {
    /// The kind that `written` names.
    pub fn parse(written: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|kind| kind.is_spelled(written))
    }

    /// Whether a field client can claim it.
    pub fn is_in_field(self) -> bool {
        matches!(
            self,
            Self::Points
                | Self::Signal
                | Self::Section
                | Self::Crossing
                | Self::Bridge
                | Self::Derailer
        )
    }
}

impl Verb {
    /// The move by which a field client reports `detected`.
    pub fn reporting(detected: Value) -> Option<Self> {
        Some(match detected {
            Value::Left => Self::ReportLeft,
            Value::Right => Self::ReportRight,
            Value::Moving => Self::ReportMoving,
            Value::Occupied => Self::ReportOccupied,
            Value::Vacant => Self::ReportVacant,
            Value::Open => Self::ReportOpen,
            Value::Closed => Self::ReportClosed,
            Value::On => Self::ReportOn,
            Value::Off => Self::ReportOff,
            Value::Working => Self::ReportWorking,
            Value::Unknown => Self::ReportUnknown,
            _ => return None,
        })
    }
}
