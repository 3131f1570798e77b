//! LocoNet: as lines of hexadecimal (LbServer), or as bare bytes over TCP or a serial port.

mod bus;
mod conversation;
mod turnout;

use std::sync::Arc;

use bus::Framing;
use conversation::Conversation;

use super::{
    ACCESSORY, BAUD, FLOW_CONTROL, PULSE, SENSOR, aspect_up_to, coil_output, coil_timing,
    warn_of_interrogation,
};
use crate::link::{
    Codec, Id, Key, Link, Port, PortRequest, PortSpec, Ports, Protocol, Settings, Timing, Transport,
};
use seinhuis_input::Text;

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "loconet",
    keys: &[
        Key::text("framing", "\"lbserver\" or \"binary\"."),
        Key::flag("command-station", "False for a LocoNet that has no command station."),
        BAUD,
        FLOW_CONTROL,
        PULSE,
    ],
    sample_address: "192.168.1.20:1234",
    open,
};

/// What a turnout reports of itself, apart from what it is told.
const POSITION: &str = "position";

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let (timing, framing) =
        (coil_timing(settings), settings.choice("framing", &["lbserver", "binary"]));
    let has_station = settings.flag("command-station").unwrap_or(true);
    let transport =
        settings.serial_or_tcp(if framing == Some("binary") { 5550 } else { 1234 }, 57_600)?;
    let is_text = framing.map_or(matches!(transport, Transport::Tcp(_)), |it| it == "lbserver");
    Some(Arc::new(LocoNet { transport, timing, is_text, has_station }))
}

struct LocoNet {
    transport: Transport,
    timing: Timing,
    is_text: bool,
    has_station: bool,
}

impl Link for LocoNet {
    fn transport(&self) -> Transport {
        self.transport.clone()
    }

    fn timing(&self) -> Timing {
        self.timing
    }

    crate::checks_in_english!();

    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        if request.purpose.is_input() {
            let sort = request.check_sort(&[SENSOR])?;
            return Ok(PortSpec::new(sort, Id::Number(request.check_number(sort, 4096)?)));
        }
        let mut spec = coil_output(request)?;
        warn_of_interrogation(&mut spec);
        spec.measured = (request.feedback && spec.port.sort == ACCESSORY)
            .then(|| Port { sort: POSITION, id: spec.port.id.clone() });
        Ok(spec)
    }

    fn check_aspect(&self, _: &Port, aspect: &Id) -> Result<Id, Text> {
        aspect_up_to(255, aspect)
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation::new(Framing::new(self.is_text), self.has_station, ports))
    }

    fn relays_commands(&self) -> bool {
        true
    }

    fn can_cut_power(&self) -> bool {
        self.has_station
    }
}
