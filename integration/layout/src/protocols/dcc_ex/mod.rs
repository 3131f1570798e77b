//! DCC-EX's own commands: text in `<` and `>`, over TCP or a serial port.

mod conversation;
mod tracks;

use std::{sync::Arc, time::Duration};

use conversation::Conversation;
use tracks::Tracks;

use super::{
    ACCESSORY, ASPECT, BAUD, FLOW_CONTROL, SENSOR, TURNOUT, aspect_up_to, dcc_output, dcc_sorts,
};
use crate::link::{
    Codec, Id, Key, Link, Port, PortRequest, PortSpec, Ports, Protocol, Settings, Timing, Transport,
};
use seinhuis_input::{Text, text};

pub(super) static PROTOCOL: Protocol = Protocol {
    name: "dcc-ex",
    keys: &[BAUD, FLOW_CONTROL, Key::text("track", "The outputs that feed the layout: \"A, C\".")],
    sample_address: "192.168.4.1:2560",
    open,
};

const PIN: &str = "pin";
const LAST_ACCESSORY: u32 = 2044;
const LAST_ID: u32 = 32_767;

fn open(settings: &mut Settings<'_>) -> Option<Arc<dyn Link>> {
    let tracks = settings.text("track").map_or(Vec::new(), |written| {
        let letters = written.split([',', ' ']).filter(|it| !it.is_empty());
        let tracks: Option<Vec<usize>> = letters.map(tracks::index).collect();
        tracks.filter(|it| !it.is_empty()).unwrap_or_else(|| {
            settings.refuse(
                "track",
                text!(
                    "`track` must be letters from A to H, such as \"A, C\"",
                    "`track` moet uit letters van A tot en met H bestaan, zoals \"A, C\""
                ),
            );
            Vec::new()
        })
    });
    Some(Arc::new(DccEx { transport: settings.serial_or_tcp(2560, 115_200)?, tracks }))
}

struct DccEx {
    transport: Transport,
    /// Empty if the file names none.
    tracks: Vec<usize>,
}

impl Link for DccEx {
    fn transport(&self) -> Transport {
        self.transport.clone()
    }

    fn timing(&self) -> Timing {
        // Two coils at once would strain the supply. The command station holds one for 100 ms,
        // and its packets can wait behind others.
        Timing { gap: Duration::from_millis(200), ..Timing::default() }
    }

    crate::checks_in_english!();

    fn check_address(&self, request: &PortRequest<'_>) -> Result<PortSpec, Text> {
        let sorts = if request.purpose.is_input() {
            vec![SENSOR]
        } else {
            dcc_sorts(request.purpose, &[ACCESSORY, TURNOUT, PIN])
        };
        match request.check_sort(&sorts)? {
            sort @ (ACCESSORY | ASPECT) => dcc_output(request, sort, LAST_ACCESSORY),
            sort => {
                // Ids start at 0, but a pin has to have a sign.
                let id = if request.id == Id::Number(0) && sort != PIN {
                    0
                } else {
                    request.check_number(sort, LAST_ID)?
                };
                Ok(PortSpec { needs_power: sort == TURNOUT, ..PortSpec::new(sort, Id::Number(id)) })
            }
        }
    }

    fn check_aspect(&self, _: &Port, aspect: &Id) -> Result<Id, Text> {
        aspect_up_to(31, aspect)
    }

    fn codec(&self, ports: &Ports) -> Box<dyn Codec> {
        Box::new(Conversation::new(ports, Tracks::new(self.tracks.clone())))
    }

    fn can_cut_power(&self) -> bool {
        true
    }
}
