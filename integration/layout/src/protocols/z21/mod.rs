//! The Z21 LAN protocol: records of a length, a header and data, in UDP datagrams.

mod conversation;

use std::sync::Arc;

use conversation::Conversation;

use super::{PULSE, aspect_up_to, coil_output, coil_timing, warn_of_interrogation};
use crate::link::{
    Codec, Id, Link, Port, PortRequest, PortSpec, Ports, Protocol, Settings, Timing, Transport,
};
use seinhuis_input::Text;

pub(super) static PROTOCOL: Protocol =
    Protocol { name: "z21", keys: &[PULSE], sample_address: "192.168.0.111:21105", open };

const RBUS: &str = "rbus";
const LOCONET: &str = "loconet";

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let timing = coil_timing(settings);
    Some(Arc::new(Z21 { address: settings.address(21105)?, timing }))
}

struct Z21 {
    address: String,
    timing: Timing,
}

impl Link for Z21 {
    fn transport(&self) -> Transport {
        Transport::Udp(self.address.clone())
    }

    fn timing(&self) -> Timing {
        self.timing
    }

    crate::checks_in_english!();

    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        if !request.purpose.is_input() {
            let mut spec = coil_output(request)?;
            warn_of_interrogation(&mut spec);
            return Ok(spec);
        }
        let sort = request.check_sort(&[RBUS, LOCONET])?;
        let number = request.check_number(sort, if sort == RBUS { 160 } else { 4096 })?;
        Ok(PortSpec::new(sort, Id::Number(number)))
    }

    fn check_aspect(&self, _: &Port, aspect: &Id) -> Result<Id, Text> {
        aspect_up_to(255, aspect)
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation::new(ports))
    }

    fn can_cut_power(&self) -> bool {
        true
    }
}
