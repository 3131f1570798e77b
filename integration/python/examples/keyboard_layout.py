"""A layout that is you: it prints each command, and reports the lines that you type.

python keyboard_layout.py wijlre
section sog vacant
points 33 left
"""

import argparse
import sys
from threading import Thread

import grpc
from seinhuis import DEFAULT_ADDRESS, Daemon, Field
from seinhuis.v1.state_pb2 import FieldState


def report_typed_lines(field: Field) -> None:
    for line in sys.stdin:
        element, _, word = line.strip().rpartition(" ")
        try:
            field.report(element, FieldState.Value(f"FIELD_STATE_{word.upper()}"))
        except ValueError:
            print("type an element and what is detected, such as: points 33 left", flush=True)
    field.close()


def print_commands(field: Field) -> None:
    for response in field:
        if response.HasField("command"):
            state = FieldState.Name(response.command.state).removeprefix("FIELD_STATE_")
            print(response.command.element, state.lower(), flush=True)
        elif response.HasField("rejected"):
            print(f"{response.rejected.subject}: {response.rejected.message}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("station")
    parser.add_argument("--connect", default=DEFAULT_ADDRESS)
    arguments = parser.parse_args()
    try:
        with (
            Daemon(arguments.connect) as daemon,
            daemon.station(arguments.station).claim("keyboard") as field,
        ):
            print("claimed:", ", ".join(field.elements), flush=True)
            Thread(target=report_typed_lines, args=[field], daemon=True).start()
            print_commands(field)
    except grpc.RpcError as error:
        sys.exit(f"error: {error.details()}")


if __name__ == "__main__":
    main()
