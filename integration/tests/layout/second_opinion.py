"""Throws accessory 257 of a test command station with a client by others, and reads its answer."""

import asyncio
import sys
import threading

from dcc_ex_py.DCCEX import DCCEX
from dcc_ex_py.Helpers import ActiveState, DecodedCommand
from z21aio import Turnout, TurnoutPosition, Z21Station

TIMEOUT_SECONDS = 20


async def z21(host: str, port: int) -> bool:
    station = await Z21Station.connect(host, port, TIMEOUT_SECONDS, keep_alive=False)
    async with station:
        # z21aio counts from 0, as the wire does.
        turnout = await Turnout.control(station, 256)
        await turnout.switch(TurnoutPosition.P0, queue_mode=False)
        state = await turnout.get_state()
    return bool(state.address == 256 and state.position == TurnoutPosition.P0)


def dcc_ex(host: str, port: int) -> bool:
    station = DCCEX(host, port)
    answered = threading.Event()

    def listen(_: DecodedCommand) -> None:
        answered.set()

    station.add_command_listener(listen)
    station.accessories.set_accessory_decoder(257, ActiveState.ON)
    station.sensors.refresh_sensors()
    return answered.wait(TIMEOUT_SECONDS) and bool(station.sensors.get_sensor(12).active)


def main(protocol: str, address: str) -> None:
    host, port = address.split(":")
    agrees = asyncio.run(z21(host, int(port))) if protocol == "z21" else dcc_ex(host, int(port))
    sys.exit(0 if agrees else "the answer was not understood")


if __name__ == "__main__":
    main(*sys.argv[1:])
