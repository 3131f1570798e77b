import re
import signal
import socket
import time

import pytest
from conftest import until

# Circuits of the stand-in, in the order that an arriving train meets them.
APPROACH, BEYOND_A, POINTS, BEYOND_EXIT, PLATFORM = 2, 8, 3, 4, 9
SECTIONS = ["approach", "entry", "platform"]
AT_STOP = "Stop onveilig, barred"
OFF = "Clear_1 veilig"
GREETING = "seinhuis 1 da573911"


def settle(setup):
    setup.expect("points 1 left", *(f"section {it} vacant" for it in SECTIONS))


def clear(setup):
    setup.work("T crank 2 reverse", "T lever 3 reverse")
    setup.sees("signal 2", OFF)


@pytest.fixture
def running(setup):
    setup.start_game()
    setup.start_daemon()
    settle(setup)
    return setup


def test_a_whole_arrival(running):
    running.sees("points 3", "to 4")
    running.sees("signal 0", "Approach_1 langzaam")
    assert running.play("signal 2") == AT_STOP
    running.play(f"train {APPROACH}")
    running.expect("section approach occupied")
    clear(running)
    running.sees("signal 0", "Clear_2 veilig")

    running.play(f"train {APPROACH} {BEYOND_A}")
    running.sees("signal 2", AT_STOP)
    running.sees("signal 0", "Approach_1 langzaam")
    running.work("T lever 3 restore")
    for circuit in [BEYOND_A, POINTS, BEYOND_EXIT]:
        running.play(f"train {circuit}")
        running.expect("section approach vacant")
        assert not running.station.move("T crank 2 restore").accepted
    running.play(f"train {PLATFORM}")
    running.expect("section platform occupied", "section entry vacant")
    running.work("T crank 2 restore", "T lever 1 reverse")
    running.sees("points 3", "to 6")
    running.expect("points 1 right")


def test_on_sight_takes_the_draw_state_of_the_layout_file(running):
    running.work("T button op-zicht hold", "T crank 2 reverse", "T lever 3 reverse")
    running.sees("signal 2", "Restricting geel knipper")


def test_one_signal_can_have_several_heads(setup):
    setup.edit("layout.toml", '"signal Av" =', "#")
    heads = '"signal A" = { outputs = { stop = [], clear = [0, 2] } } #'
    setup.edit("layout.toml", '"signal A" =', heads)
    setup.start_game()
    setup.start_daemon()
    settle(setup)
    setup.sees("signal 0", "Stop langzaam")
    clear(setup)
    setup.sees("signal 0", "Clear_2 veilig")


def test_points_thrown_by_hand_put_the_signal_back(running):
    clear(running)
    running.play("hand 3")
    running.sees("signal 2", AT_STOP)
    assert not running.holds("points 1 left") and not running.holds("points 1 right")
    assert running.play("points 3") == "to 6"

    running.play("hand 3")
    running.expect("points 1 left")
    assert running.holds("signal A stop")
    running.work("T lever 3 restore", "T lever 3 reverse")
    running.sees("signal 2", OFF)


def test_points_wait_for_a_train_to_leave_them(running):
    running.play(f"train {POINTS}")
    running.work("T lever 1 reverse")
    running.play(f"train {POINTS} {PLATFORM}")
    running.expect("section platform occupied")
    assert running.play("points 3") == "to 4" and not running.holds("points 1 right")
    running.play(f"train {PLATFORM}")
    running.expect("points 1 right")


def test_the_daemon_restarts(running):
    clear(running)
    running.stop(running.daemon)
    running.sees("signal 2", AT_STOP)
    running.sees("signal 0", "Stop langzaam")
    running.start_daemon()
    settle(running)
    running.sees("signal 0", "Approach_1 langzaam")
    assert running.play("signal 2") == AT_STOP
    running.work("T lever 3 restore", "T lever 3 reverse")
    running.sees("signal 2", OFF)


def test_a_silent_daemon_means_stop(running):
    clear(running)
    running.daemon.send_signal(signal.SIGSTOP)
    running.sees("signal 2", AT_STOP)
    until(running.game_log, re.compile("signals go to stop: the link fell silent"))
    running.daemon.send_signal(signal.SIGCONT)
    running.expect("signal A stop")
    settle(running)
    assert running.play("signal 2") == AT_STOP


def test_the_game_restarts_and_that_is_no_train(running):
    clear(running)
    running.play(f"train {BEYOND_A}")
    running.expect("section entry occupied")
    running.stop(running.game)
    running.expect("section entry unknown")
    running.start_game()
    settle(running)
    running.sees("points 3", "to 4")
    running.work("T lever 3 restore")
    assert not running.station.move("T crank 2 restore").accepted


def test_a_pause_loses_nothing(running):
    clear(running)
    running.play("pause 1")
    # Longer than any silence that either side puts up with.
    time.sleep(6)
    assert running.holds("signal A clear")
    running.work("T lever 3 restore")
    running.play("pause 0")
    running.sees("signal 2", AT_STOP)


def test_a_script_that_is_no_longer_run_is_noticed(running):
    running.play("hold 0 2")
    running.link_says("has stopped running the script")
    running.expect("section entry unknown")
    running.play("hold")
    settle(running)


def test_an_exception_in_the_simulator_stays_in_the_script(running):
    running.play("break 1")
    running.work("T lever 1 reverse")
    until(running.game_log, re.compile("InvalidOperationException: broken on purpose"))
    running.play("break 0")
    running.expect("points 1 right")


@pytest.mark.parametrize(
    ("game", "cause"),
    [
        (["OLD"], "this version of Open Rails lacks TrackCircuitState.HasTrainsOccupying()"),
        (["NEW", "timetable"], "does not work in timetable mode"),
    ],
)
def test_a_game_that_will_not_do_says_so(setup, game, cause):
    setup.start_game(*game)
    setup.start_daemon()
    setup.link_says(cause)
    assert cause in setup.game_log()
    assert setup.play("signal 2") == "Stop onveilig"


def test_another_track_database_is_noticed(setup):
    other_object = ("UiD ( -5700 14901 3", "UiD ( -5700 14901 8")
    setup.edit("halte.tdb", *other_object)
    setup.start_game()
    setup.edit("halte.tdb", *reversed(other_object))
    setup.start_daemon()
    setup.link_says("made for track database da573911, but Open Rails has loaded")
    assert setup.holds("section entry unknown")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("number = 0", "number = 3", "signal 3 is not handed to Seinhuis"),
        ("before signal 2", "before signal 0", "signal 0 is no main signal"),
        ("on-sight = ", 'stop = "STOP paars", on-sight = ', 'no draw state "paars"'),
    ],
)
def test_what_the_route_cannot_do_is_named(setup, old, new, cause):
    setup.edit("layout.toml", old, new)
    setup.start_game()
    setup.start_daemon()
    setup.link_says(cause)


def exchange(port, text):
    with socket.create_connection(("127.0.0.1", port), timeout=30) as link:
        link.sendall(text)
        return link.makefile(encoding="utf-8").read()


def test_the_script_turns_away_what_is_no_link_and_goes_on(setup):
    setup.start_game()
    greeting = GREETING.encode() + b"\n"
    for text, cause in [
        (b"GET / HTTP/1.1\r\n\r\n", "did not greet"),
        (b"seinhuis 2 da573911\n", "another version"),
        (b"\xff" * 2000, "too long"),
        (b"", "fell silent"),
        (greeting + b"watch points 2\n", "no points 2"),
        (greeting + b"show 99999999999 STOP\n", "not a number"),
        (greeting + b"show 2 CLEAR_1\nwhat\n", "does not understand"),
    ]:
        assert cause in exchange(setup.port, text)
    setup.sees("signal 2", AT_STOP)
    setup.start_daemon()
    settle(setup)
    assert "another link is connected" in exchange(setup.port, greeting)
    clear(setup)
