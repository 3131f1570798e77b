"""One client is Wijlre's field, in a process of its own, while another works the box."""

import signal
import subprocess
import sys
import time
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

import pytest
from seinhuis.v1.state_pb2 import FIELD_STATE_RIGHT, FIELD_STATE_VACANT

EXAMPLE = Path(__file__).parents[2] / "python/examples/keyboard_layout.py"
TIMEOUT_SECONDS = 30


class Layout:
    def __init__(self, process):
        self.process = process
        self.lines = SimpleQueue()
        Thread(target=lambda: [self.lines.put(it.strip()) for it in process.stdout]).start()

    def hears(self, count):
        return [self.lines.get(timeout=TIMEOUT_SECONDS) for _ in range(count)]

    def reports(self, *lines):
        print(*lines, sep="\n", file=self.process.stdin, flush=True)


@pytest.fixture
def box(served):
    return served.daemon.station("wijlre")


@pytest.fixture
def layout(served, box):
    command = [sys.executable, EXAMPLE, "wijlre", "--connect", served.address]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            layout = Layout(process)
            claimed, *commands = layout.hears(8)
            assert "section sog" in claimed
            assert {"signal D1 stop", "points 33 right", "points 31 left"} <= set(commands)
            assert box.why("section sog unknown").holds
            layout.reports(
                "points 33 right", "points 31 left", "section spv vacant", "section sog vacant"
            )
            until(box, "section sog vacant")
            yield layout
        finally:
            process.kill()


def work(box, *lines):
    for line in lines:
        answer = box.move(line)
        assert answer.accepted, answer


def until(box, question):
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (answer := box.why(question)).holds:
        assert time.monotonic() < deadline, answer
        time.sleep(0.01)


def clear_signal(box, crank):
    work(box, "T crossing Elkenraderweg close", "T button sperm-ovw hold")
    work(box, f"T crank {crank} reverse", "T button sperm-ovw release", f"T lever {crank} reverse")


def test_a_train_comes_in_while_the_file_is_edited(served, box, layout):
    events = box.watch(timeout=TIMEOUT_SECONDS)
    seen = [next(events)]
    work(box, "T lever 7 reverse", "T lever 10 reverse")
    assert layout.hears(1) == ["points 33 left"]
    layout.reports("points 33 moving", "points 33 left")
    work(box, "T lever 5 reverse", "T crank 9 reverse", "T window 9 operate")
    clear_signal(box, 12)
    assert layout.hears(2) == ["signal D1 clear", "signal Dv clear"]

    before = list(box.state().elements)
    file = served.folder / "wijlre.toml"
    file.write_text(
        file.read_text().replace("[post.T.lever.3]", "[post.T.lever.13]\n[post.T.lever.3]")
    )
    while seen[-1].snapshot.file.revision != 2:
        seen.append(next(events))
    added, *after = box.state().elements
    assert added.element == "T lever 13"
    assert after == before

    layout.reports("section sog occupied")
    assert layout.hears(2) == ["signal Dv caution", "signal D1 stop"]
    layout.reports("section sog vacant")
    until(box, "section sog vacant")
    work(box, "T lever 12 restore", "T crank 12 restore", "T crossing Elkenraderweg open")
    work(box, "T window 12 operate", "T crank 9 restore", "T lever 5 restore")
    work(box, "T lever 7 restore", "T lever 10 restore")
    assert layout.hears(1) == ["points 33 right"]
    layout.reports("points 33 right")
    until(box, "normal")

    while seen[-1].change.move != "points 33 report-right":
        seen.append(next(events))
    numbers = [event.sequence for event in seen]
    assert numbers == list(range(numbers[0], numbers[0] + len(numbers)))


@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "frozen"])
def test_a_lost_field_stops_the_signal_and_releases_no_route(box, layout, fate):
    work(box, "T lever 5 reverse", "T crank 6 reverse", "T window 6 operate")
    clear_signal(box, 11)
    assert layout.hears(1) == ["signal C2 clear"]
    layout.reports("section sog occupied")
    until(box, "section sog occupied")

    layout.process.send_signal(fate)
    until(box, "section sog unknown")
    assert box.why("signal C2 stop").holds

    with box.claim("the next") as field:
        field.report("points 33", FIELD_STATE_RIGHT)
        field.report("section sog", FIELD_STATE_VACANT)
        until(box, "section sog vacant")
        assert box.why("signal C2 stop").holds
        assert box.why("T window 8 blocked").holds
        work(box, "T lever 11 restore")
        assert not box.move("T crank 11 restore").accepted
