//! The wire format. Its words are spelled out here, so that no change elsewhere can alter it.

use seinhuis_interlocking::{BlockSystem, Value};
use seinhuis_traffic::join::LineEnd;
use serde::{Deserialize, Serialize};

use crate::Trouble;

const VERSION: u64 = 1;
const MAX_BYTES: usize = 1024;
const MAX_SESSION: usize = 64;

/// The whole state of one end. Fields that a later release adds are skipped.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Message {
    version: u64,
    pub(crate) session: String,
    pub(crate) count: u64,
    pub(crate) hears: Option<String>,
    pub(crate) paired: bool,
    block: Option<Block>,
    inbound: Option<Inbound>,
    outbound: Option<Outbound>,
    asks: bool,
    reported: bool,
    pub(crate) blank: bool,
    pub(crate) taken: bool,
    pub(crate) turn: u64,
    pub(crate) wants_turn: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Block {
    A,
    #[serde(rename = "III")]
    Three,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Inbound {
    Idle,
    Expecting,
    Approaching,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Outbound {
    Idle,
    Granted,
    Departed,
}

impl Message {
    /// That of an end that has heard nobody.
    pub(crate) fn new(session: String, end: LineEnd) -> Self {
        Self {
            version: VERSION,
            session,
            count: 0,
            hears: None,
            paired: false,
            block: end.system.map(|it| if it == BlockSystem::A { Block::A } else { Block::Three }),
            inbound: end.inbound.map(|it| match it {
                Value::Idle => Inbound::Idle,
                Value::Expecting => Inbound::Expecting,
                _ => Inbound::Approaching,
            }),
            outbound: end.outbound.map(|it| match it {
                Value::Idle => Outbound::Idle,
                Value::Granted => Outbound::Granted,
                _ => Outbound::Departed,
            }),
            asks: end.asks,
            reported: end.has_reported,
            blank: true,
            taken: false,
            turn: 0,
            wants_turn: false,
        }
    }

    pub(crate) fn end(&self) -> LineEnd {
        LineEnd {
            system: self.block.map(|it| match it {
                Block::A => BlockSystem::A,
                Block::Three => BlockSystem::III,
            }),
            inbound: self.inbound.map(|it| match it {
                Inbound::Idle => Value::Idle,
                Inbound::Expecting => Value::Expecting,
                Inbound::Approaching => Value::Approaching,
            }),
            outbound: self.outbound.map(|it| match it {
                Outbound::Idle => Value::Idle,
                Outbound::Granted => Value::Granted,
                Outbound::Departed => Value::Departed,
            }),
            asks: self.asks,
            has_reported: self.reported,
        }
    }

    /// Whether the other end may have used the release that stands at this one, and lost track.
    pub(crate) fn may_be_forgotten_by(&self, sender: &Self) -> bool {
        self.inbound == Some(Inbound::Expecting)
            && sender.outbound == Some(Outbound::Idle)
            && (sender.blank || self.taken)
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("a message has only words and numbers")
    }

    pub(crate) fn decode(bytes: &[u8]) -> Result<Self, Trouble> {
        #[derive(Deserialize)]
        struct Head {
            version: u64,
        }
        if bytes.len() > MAX_BYTES {
            return Err(Trouble::Unreadable);
        }
        let head: Head = serde_json::from_slice(bytes).map_err(|_| Trouble::Unreadable)?;
        if head.version != VERSION {
            return Err(Trouble::Version(head.version));
        }
        let is_word = |session: &str| {
            (1..=MAX_SESSION).contains(&session.len())
                && session.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'-')
        };
        let message = serde_json::from_slice::<Self>(bytes).ok();
        message.filter(|it| is_word(&it.session)).ok_or(Trouble::Unreadable)
    }
}
