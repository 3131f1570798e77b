//! What a protocol has to provide.
//!
//! # Adding a protocol
//!
//! 1. Write a static [`Protocol`]: its name, its own keys, and a function that reads those from
//!    [`Settings`] and makes a [`Link`].
//! 2. The [`Link`] says how the peer is reached, as a client or as a listener ([`Transport`]), and
//!    turns each address in the file into a [`Port`] or refuses it ([`Link::fit`]). That is also
//!    where it says that a signal takes named aspects, or that points report their position.
//! 3. Its [`Codec`] turns commands into bytes and bytes into [`Event`]s. It has no socket and no
//!    clock, and is made anew for each connection.
//! 4. Pass the protocol to [`load`](crate::load), beside [`PROTOCOLS`](crate::PROTOCOLS).
//!
//! One driver does the rest for every protocol: it reconnects, notices silence, sends one command
//! at a time with stop aspects first, retries, releases coils, and sends everything again after
//! an outage. `src/protocols/z21` is a short example.

mod settings;

use std::{collections::BTreeSet, fmt, sync::Arc, time::Duration};

use seinhuis_input::{Text, text};
pub(crate) use settings::{COMMON_KEYS, same_key};
pub use settings::{Key, Settings};

#[allow(deprecated)]
pub use crate::released::{Fitting, Wish};

/// A value of `protocol` in a layout file.
pub struct Protocol {
    /// Its name: "dcc-ex".
    pub name: &'static str,
    /// The keys that its links have besides the common ones.
    pub keys: &'static [Key],
    /// An address to show in a new layout file.
    pub sample_address: &'static str,
    /// Reads the settings of one link. `None` only after reporting an error to them.
    pub open: fn(&mut Settings<'_>) -> Option<Arc<dyn Link>>,
}

/// For a link that has `check_address` and `check_aspect`: `fit` and `aspect`, from those.
#[doc(hidden)]
#[macro_export]
macro_rules! checks_in_english {
    () => {
        fn fit(
            &self,
            request: &$crate::link::PortRequest<'_>,
        ) -> Result<$crate::link::PortSpec, String> {
            self.check_address(request).map_err(|fault| fault.english.to_string())
        }

        fn aspect(
            &self,
            port: &$crate::link::Port,
            aspect: &$crate::link::Id,
        ) -> Result<$crate::link::Id, String> {
            self.check_aspect(port, aspect).map_err(|fault| fault.english.to_string())
        }
    };
}

/// For what another program's link says in one language only.
pub(crate) fn untranslated(message: String) -> Text {
    Text::new(message.as_str(), message.as_str())
}

/// One `[link.NAME]`, with its settings read.
pub trait Link: Send + Sync {
    /// How the peer is reached.
    fn transport(&self) -> Transport;

    /// Its pace, where the file does not give another.
    fn timing(&self) -> Timing {
        Timing::default()
    }

    /// Checks an address. The error is shown at its place in the file.
    fn fit(&self, request: &PortRequest<'_>) -> Result<PortSpec, String>;

    /// Checks an aspect that the file gives for a port, and returns it as the codec wants it.
    fn aspect(&self, _port: &Port, aspect: &Id) -> Result<Id, String> {
        Ok(aspect.clone())
    }

    /// [`fit`](Self::fit), with the error in both languages.
    #[doc(hidden)]
    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        self.fit(request).map_err(untranslated)
    }

    /// [`aspect`](Self::aspect), with the error in both languages.
    #[doc(hidden)]
    fn check_aspect(&self, port: &Port, aspect: &Id) -> Result<Id, Text> {
        self.aspect(port, aspect).map_err(untranslated)
    }

    /// A codec for a new connection.
    fn codec(&self, ports: &Ports) -> Box<dyn Codec>;

    /// Its name for an aspect beyond the four of [`PortSpec::aspects`], where the file gives none.
    fn default_aspect(&self, _port: &Port, _word: &str) -> Option<Id> {
        None
    }

    /// What a port is at the peer. Links to one peer clash where these are the same.
    fn location(&self, port: &Port) -> String {
        port.to_string()
    }

    /// True if each [`Event::Output`] is a command that someone has just given, and never the
    /// answer to a question.
    fn relays_commands(&self) -> bool {
        false
    }

    /// Whether its codecs can [switch track power off](Codec::cut_power).
    fn can_cut_power(&self) -> bool {
        false
    }

    /// A further connection whose loss makes the peer carry out `rest` by itself. The signal
    /// that `rest` belongs to counts as working only while that connection is up.
    fn guard(&self, _rest: &Step) -> Option<Arc<dyn Link>> {
        None
    }
}

/// One conversation with a peer, without I/O.
pub trait Codec: Send {
    /// The connection has just been made.
    fn greet(&mut self, wire: &mut Wire);

    /// Takes a datagram, a WebSocket message, or any piece of a stream.
    fn receive(&mut self, bytes: &[u8], wire: &mut Wire);

    /// Asks for a sign of life, and returns the time until it wants to ask again.
    fn probe(&mut self, wire: &mut Wire) -> Duration;

    /// Sends a command. The next comes only after [`Event::Done`], [`Event::Refused`] or a
    /// timeout. A protocol without answers tells `Done` at once.
    fn set(&mut self, step: &Step, wire: &mut Wire);

    /// Ends the pulse that [`set`](Self::set) began. Called only if [`Timing::pulse`] is given.
    fn release(&mut self, _step: &Step, _wire: &mut Wire) {}

    /// The layout file has changed, or learning has begun or ended: subscribe to what is new, and
    /// ask for the state of new inputs. A codec that answers false gets a new connection instead.
    fn update_ports(&mut self, _ports: &Ports, _wire: &mut Wire) -> bool {
        false
    }

    /// Switches track power off. It is repeated until [`Event::Power`] tells that it is off.
    fn cut_power(&mut self, _wire: &mut Wire) {}

    /// A [guard](Link::guard) is no longer needed: closing it must now have no effect.
    fn stand_down(&mut self, _wire: &mut Wire) {}

    /// The connection is about to be closed for good.
    fn leave(&mut self, _wire: &mut Wire) {}
}

/// Where a codec puts what it has to say.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Wire {
    /// For the peer. Each is one datagram or message.
    pub frames: Vec<Vec<u8>>,
    /// For the driver.
    pub events: Vec<Event>,
}

impl Wire {
    /// Sends a frame to the peer.
    pub fn send(&mut self, frame: impl Into<Vec<u8>>) {
        self.frames.push(frame.into());
    }

    /// Tells the driver something.
    pub fn tell(&mut self, event: Event) {
        self.events.push(event);
    }
}

/// What a codec makes of the peer's words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The peer has answered as only it can. The first brings the link up; without one for
    /// [`Timing::timeout`] it is down again.
    Alive,
    /// The last command was taken.
    Done,
    /// The last command was not taken, for this reason.
    Refused(String),
    /// An input is as given. Repeating it is harmless.
    Input(Port, Reading),
    /// An output was set, by us or by anyone else. `None`: it is in no known position.
    Output(Port, Option<Level>),
    /// The next [`Output`](Self::Output) of this port is someone's command, although the link does
    /// not [relay only those](Link::relays_commands).
    Commanded(Port),
    /// Whether what lies behind the peer takes commands. It counts as so until this is told.
    Listening(bool),
    /// Track power is on, or off. It counts as on until this is told.
    Power(bool),
    /// What is amiss although the link is up; `None` once that is over.
    Trouble(Option<String>),
    /// The peer has lost its state: start again on this connection, with a new codec.
    Restarted,
    /// The conversation cannot go on, for this reason: close the connection, and make another.
    Broken(String),
}

/// What an input says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Occupied, pressed or closed. Of measured points: where [`Level::On`] puts them.
    Active,
    /// The opposite. Of measured points: where [`Level::Off`] puts them.
    Inactive,
    /// Of measured points: in neither position.
    Between,
    /// Nothing can be said.
    Unknown,
}

impl From<bool> for Reading {
    fn from(is_active: bool) -> Self {
        if is_active { Self::Active } else { Self::Inactive }
    }
}

/// An address or an aspect, as a file gives it. Text that spells a number is that number.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Id {
    /// `number = 257`.
    Number(u32),
    /// `id = "LT5"`.
    Text(String),
}

impl From<&str> for Id {
    fn from(text: &str) -> Self {
        let number = text.parse().ok().filter(|number: &u32| number.to_string() == text);
        number.map_or_else(|| Self::Text(text.to_owned()), Self::Number)
    }
}

impl fmt::Display for Id {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(out),
            Self::Text(text) => text.fmt(out),
        }
    }
}

/// One input or output of a peer. Two things on the same port clash.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Port {
    /// The protocol's word for it, which `as` chooses: "accessory", "sensor".
    pub sort: &'static str,
    /// Its address among those of its sort.
    pub id: Id,
}

impl fmt::Display for Port {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", self.sort, self.id)
    }
}

/// The ports that the file uses on one link.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ports {
    /// What is read.
    pub inputs: BTreeSet<Port>,
    /// What is set.
    pub outputs: BTreeSet<Port>,
    /// Report every input that the peer has, and change nothing.
    pub is_monitor: bool,
    /// Work as usual, but also report every other input and output that the peer has.
    pub is_learning: bool,
}

/// What an output is set to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Level {
    /// Points as they normally lie, a signal at rest, a dark lamp; unless it is inverted.
    Off,
    /// The other of the two.
    On,
    /// An aspect, by number or by name.
    Aspect(Id),
}

/// One command.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The output.
    pub port: Port,
    /// What to set it to.
    pub level: Level,
    /// It takes a signal off, so a peer should not keep it for later.
    pub clears: bool,
}

impl Step {
    /// A command that clears no signal.
    pub fn new(port: Port, level: Level) -> Self {
        Self { port, level, clears: false }
    }
}

/// What an address is wanted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Drives points.
    Points,
    /// Drives a crossing or a bridge.
    Barrier,
    /// Drives a whole signal, for which the file gives no `aspects`.
    Signal,
    /// Drives a whole signal with the `aspects` that the file gives.
    Aspects,
    /// One of the several outputs of a signal.
    SignalPart,
    /// A lamp, a bell or a magnet.
    Lamp,
    /// Detects trains.
    Detector,
    /// Any other input: a feedback contact, a switch or a button.
    Contact,
}

impl Purpose {
    /// Whether it is read rather than set.
    pub fn is_input(self) -> bool {
        matches!(self, Self::Detector | Self::Contact)
    }
}

/// An address in the file, and what it is for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PortRequest<'a> {
    /// What it is for.
    pub purpose: Purpose,
    /// The address, with the link's offset added.
    pub id: Id,
    /// What the file gives for `as`.
    pub sort: Option<&'a str>,
    /// The file says `feedback = true`, so [`PortSpec::measured`] has to be given.
    pub feedback: bool,
}

impl PortRequest<'_> {
    /// The sort that `as` chooses among these, or else the first.
    pub fn sort_among(&self, sorts: &[&'static str]) -> Result<&'static str, String> {
        self.check_sort(sorts).map_err(|fault| fault.english.to_string())
    }

    pub(crate) fn check_sort(&self, sorts: &[&'static str]) -> Result<&'static str, Text> {
        let is_chosen = |sort: &&str| self.sort.is_none_or(|written| same_key(sort, written));
        let found = sorts.iter().copied().find(is_chosen);
        let sorts = sorts.join(", ");
        found.ok_or_else(|| {
            text!("here `as` can only be: {sorts}", "`as` kan hier alleen zijn: {sorts}")
        })
    }

    /// The address, which has to be a number from 1 to `most`.
    pub fn number(&self, sort: &str, most: u32) -> Result<u32, String> {
        self.check_number(sort, most).map_err(|fault| fault.english.to_string())
    }

    pub(crate) fn check_number(&self, sort: &str, most: u32) -> Result<u32, Text> {
        let id = &self.id;
        match self.id {
            Id::Number(number) if (1..=most).contains(&number) => Ok(number),
            _ => Err(text!(
                "there is no {sort} {id}: its numbers run from 1 to {most}",
                "er is geen {sort} {id}: de nummers lopen van 1 tot en met {most}"
            )),
        }
    }
}

/// A link's answer to a [`PortRequest`]. Start from [`PortSpec::new`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PortSpec {
    /// The port.
    pub port: Port,
    /// If it takes aspects: those for stop, caution, clear and on-sight that the file can replace.
    pub aspects: Option<[Id; 4]>,
    /// If the peer measures where these points lie: the input that tells it. It may be `port`.
    pub measured: Option<Port>,
    /// On and off change places, as `invert` would make them.
    pub is_inverted: bool,
    /// Commands reach it only while track power is on.
    pub needs_power: bool,
    /// Something to say about an address that can be used all the same.
    pub warning: Option<String>,
    pub(crate) dutch_warning: Option<String>,
}

impl PortSpec {
    /// Sets [`warning`](Self::warning), in both languages.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: &Text) {
        self.warning = Some(warning.english.to_string());
        self.dutch_warning = Some(warning.dutch.to_string());
    }

    pub(crate) fn warning_text(&self) -> Option<Text> {
        let english = self.warning.as_deref()?;
        Some(Text::new(english, self.dutch_warning.as_deref().unwrap_or(english)))
    }

    /// A plain input, or a plain output that is on or off.
    pub fn new(sort: &'static str, id: Id) -> Self {
        Self {
            port: Port { sort, id },
            aspects: None,
            measured: None,
            is_inverted: false,
            needs_power: false,
            warning: None,
            dutch_warning: None,
        }
    }
}

/// How a peer is reached.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// Connect to `host:port`.
    Tcp(String),
    /// Listen on `host:port`, for one peer at a time.
    Listen(String),
    /// Exchange datagrams with `host:port`.
    Udp(String),
    /// Exchange text messages with `ws://` + `address` + `path`.
    WebSocket {
        /// `host:port`.
        address: String,
        /// It starts with `/`.
        path: &'static str,
    },
    /// Open a serial port, with 8 data bits, no parity and 1 stop bit.
    Serial {
        /// `/dev/ttyACM0` or `COM3`.
        path: String,
        /// Its speed.
        baud: u32,
        /// Whether RTS and CTS are used.
        flow_control: bool,
    },
}

impl Transport {
    /// Its address, or the name of its serial port.
    pub(crate) fn place(&self) -> &str {
        match self {
            Self::Tcp(place)
            | Self::Listen(place)
            | Self::Udp(place)
            | Self::WebSocket { address: place, .. }
            | Self::Serial { path: place, .. } => place,
        }
    }
}

/// The pace of a link. Start from `Timing::default()`.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Timing {
    /// The silence after which the link is down. A command gets a quarter of it.
    pub timeout: Duration,
    /// The pause after each command.
    pub gap: Duration,
    /// How long a coil is energised, if the protocol leaves it to us to release it.
    pub pulse: Option<Duration>,
    /// The age at which an input that has not been repeated is unknown again.
    pub expiry: Option<Duration>,
}

impl Default for Timing {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(4), gap: Duration::ZERO, pulse: None, expiry: None }
    }
}
