//! A link as the layout file describes it.

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    sync::Arc,
};

use crate::link::{Link, Ports, Timing, Transport};

/// Stands for a link's name and settings. A reload keeps the connection of a link whose key stays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct LinkKey(u64);

impl LinkKey {
    pub(crate) fn of(what: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        what.hash(&mut hasher);
        Self(hasher.finish())
    }
}

#[derive(Clone)]
pub(crate) struct LinkPlan {
    pub(crate) key: LinkKey,
    pub(crate) name: String,
    pub(crate) protocol: &'static str,
    pub(crate) link: Arc<dyn Link>,
    pub(crate) timing: Timing,
    pub(crate) output_offset: i64,
    pub(crate) input_offset: i64,
    pub(crate) heeds_power: bool,
    /// The link that knows whether the rails under this link's detectors are live.
    pub(crate) power_from: Option<LinkKey>,
    /// False if a command counts as done once it is sent.
    pub(crate) confirms: bool,
    pub(crate) ports: Ports,
    /// Some of its outputs are reached over the rails.
    pub(crate) feeds_rails: bool,
    /// It comes from `Link::guard`, and users do not see it.
    pub(crate) is_guard: bool,
}

impl LinkPlan {
    pub(crate) fn new(
        key: LinkKey,
        name: &str,
        protocol: &'static str,
        link: Arc<dyn Link>,
    ) -> Self {
        Self {
            key,
            name: name.to_owned(),
            protocol,
            timing: link.timing(),
            link,
            output_offset: 0,
            input_offset: 0,
            heeds_power: true,
            power_from: None,
            confirms: true,
            ports: Ports::default(),
            feeds_rails: false,
            is_guard: false,
        }
    }

    pub(crate) fn offset(&self, is_input: bool) -> i64 {
        if is_input { self.input_offset } else { self.output_offset }
    }

    /// Where its peer is, spelt the same however the file spells it.
    pub(crate) fn peer(&self) -> String {
        let transport = self.link.transport();
        let place = transport.place().to_lowercase();
        match place.rsplit_once(':') {
            _ if matches!(transport, Transport::Serial { .. }) => place,
            Some(("localhost" | "[::1]", port)) => format!("127.0.0.1:{port}"),
            _ => place,
        }
    }
}
