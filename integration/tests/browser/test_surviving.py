"""Edits of the station file, faults, and a daemon that goes away."""

import json
import signal

from playwright.sync_api import expect

SPERM = "T button sperm-ovw"
PING_MS = 2000


def test_the_page_follows_the_file_through_edits_and_faults(served, visit):
    box = visit("wijlre")
    box.work("T lever 10 reversed")
    served.edit("wijlre", "[post.T.lever.3]", '[post.T.lever.13]\nlabel = "new"\n[post.T.lever.3]')
    box.work("T lever 13 reversed")
    box.shows("T lever 10", "reversed")

    served.edit("wijlre", 'works = "points 33"', 'works = "points 333"')
    box.sees("The station file has faults")
    expect(box.page.locator("pre").first).to_contain_text("points 333")
    box.work("T lever 10 normal")
    served.edit("wijlre", "points 333", "points 33")
    expect(box.page.locator("#troubles")).to_be_empty()


def test_a_station_that_is_missing_or_faulty_appears_once_it_is_written(served, visit):
    box = visit("halt", contact="lost")
    box.sees("This station cannot be shown")
    (served.folder / "halt.toml").write_text("format = 1\nnam = 'Halt'")
    box.sees("The station file has faults")
    (served.folder / "halt.toml").write_text(
        "format = 1\nname = 'Halt'\n[points.1]\nnormal = 'left'\n"
        "[post.A.lever.1]\nworks = 'points 1'"
    )
    box.work("A lever 1 reversed")
    box.sees("points 1: right")


def test_labels_stay_text(served, visit):
    markup = "<img src=x><b>&amp;"
    for old in ["Wijlre", "w. 33", "Simpelveld", "Signal box T"]:
        served.edit("wijlre", f'"{old}"', f'"{markup}"')
    box = visit("wijlre")
    expect(box.page.locator("h1")).to_have_text(markup)
    expect(box.part("T lever 10")).to_contain_text(markup)
    expect(box.page.locator("#diagram")).to_contain_text(markup)
    expect(box.page.locator("main img, h1 *")).to_have_count(0)


def test_the_page_survives_a_restart_of_the_daemon(served, visit):
    box = visit("wijlre")
    box.work("T lever 10 reversed")
    box.click(f"Keep {SPERM} held")
    box.shows(SPERM, "held")
    served.kill()
    expect(box.page.get_by_role("alert")).to_contain_text("No connection")
    expect(box.page.locator("main")).to_have_attribute("inert", "")
    served.edit("wijlre", '"w. 33"', '"changed meanwhile"')
    served.start()
    box.has_contact("live")
    expect(box.part("T lever 10")).to_contain_text("changed meanwhile")
    box.shows(SPERM, "released")
    box.work("T lever 10 normal")
    box.click(f"Keep {SPERM} held")
    box.shows(SPERM, "held")
    box.click("Log")
    box.sees("daemon started again")
    box.sees("T lever 10 reverse")


def test_a_frozen_daemon_is_noticed_and_a_held_button_released(served, visit):
    box = visit("wijlre", owns_clock=True)
    box.click(f"Keep {SPERM} held")
    box.shows(SPERM, "held")
    served.process.send_signal(signal.SIGSTOP)
    for _ in range(2):
        box.page.clock.fast_forward(PING_MS)
    box.has_contact("lost")
    served.process.send_signal(signal.SIGCONT)
    box.has_contact("live")
    box.shows(SPERM, "released")


def test_a_panel_that_is_closed_lets_go_of_its_button(visit):
    leaving, staying = visit("wijlre"), visit("wijlre")
    leaving.click(f"Keep {SPERM} held")
    staying.shows(SPERM, "held")
    leaving.page.close()
    staying.shows(SPERM, "released")


def test_an_error_from_the_daemon_is_put_in_plain_words(visit):
    def deny_moves(socket):
        daemon = socket.connect_to_server()

        def pass_on(text):
            frame = json.loads(text)
            if frame.get("call") not in ["StationService/MakeMove", "FieldService/Attach"]:
                return daemon.send(text) if "call" in frame or "ping" in frame else None
            error = {"code": "PERMISSION_DENIED", "message": "this link is for watching"}
            socket.send(json.dumps({"id": frame["id"], "error": error, "end": True}))

        socket.on_message(pass_on)

    box = visit("wijlre", before=lambda page: page.route_web_socket("**/ws", deny_moves))
    for element in [SPERM, "T lever 10"]:
        box.grip(element).click()
        box.sees("You are not allowed to do this from here. This link is for watching")
        box.click("Close")


def test_links_alarms_and_lost_detectors_are_shown(visit):
    box = visit("wijlre")
    requests = [
        {"claim": {"station": "wijlre", "elements": ["section sog"]}},
        {"link": {"name": "booster", "protocol": "dcc-ex", "detail": "no answer"}},
        {"alarm": {"element": "points 33", "text": "thrown by hand"}},
    ]
    frames = [{"call": "FieldService/Attach"}, *({"request": it} for it in requests)]
    be_the_layout = """(frames) => {
        window.layout = new WebSocket(`ws://${location.host}/ws`);
        layout.onopen = () => frames.forEach((frame) => layout.send(JSON.stringify(frame)));
    }"""
    box.page.evaluate(be_the_layout, frames)
    box.shows("section sog", "unknown")
    box.sees("Link booster (dcc-ex) is down: no answer")
    box.sees("points 33: thrown by hand")
    box.is_marked("points 33", "alarmed")


def test_the_proof_is_shown_and_an_unsafe_edit_is_flagged(served, visit):
    box = visit("wijlre")
    box.click("Workshop")
    expect(box.page.locator("h3:text('Proof') + p")).to_contain_class("good")
    served.edit("wijlre", 'locks = "crank 1 reversed"', "")
    expect(box.page.locator("h3:text('Proof') + p")).to_contain_class("bad")
    expect(box.page.locator("pre").last).to_contain_text("lever 1 reverse")
    expect(box.page.locator("#troubles")).not_to_be_empty()
