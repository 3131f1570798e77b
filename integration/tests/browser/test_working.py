"""Working a box: by mouse, finger and keyboard, alone and together."""

import json

import pytest
from lag import slow_down
from playwright.sync_api import expect

SPERM = "T button sperm-ovw"
STROKE_MS = 1100
UP_TO_CRANK_12 = [
    "T lever 7 reversed",
    "T lever 10 reversed",
    "T lever 5 reversed",
    "T crank 9 reversed",
    "T window 9 blocked",
    "T crossing Elkenraderweg closed",
]


def test_a_train_goes_through_wijlre_by_clicks_alone(served, visit):
    box = visit("")
    expect(box.page).to_have_url(served.url + "wijlre")
    box.click("Traffic")
    box.click("10\N{MULTIPLICATION SIGN}")
    box.click("From Schin op Geul")
    box.work(*UP_TO_CRANK_12)
    box.click(f"Keep {SPERM} held")
    box.work("T crank 12 reversed")
    box.click(f"Keep {SPERM} held")
    expect(box.page.locator(".train")).to_have_count(1)
    box.work("T lever 12 reversed")
    box.sees("signal B1")  # where the train says it stands
    box.shows("signal D1", "stop")
    box.work("T lever 12 normal", "T crank 12 normal", "T crossing Elkenraderweg open")
    box.work("T window 12 blocked", "T crank 9 normal")
    box.work("T lever 5 normal", "T lever 10 normal", "T lever 7 normal")

    box.grip("neighbour Spv").click()
    box.shows("T window 2", "free")
    box.work("T lever 4 reversed", "T lever 3 reversed", "T crank 2 reversed", "T lever 2 reversed")
    box.shows("T window 5", "free")
    box.work("T lever 2 normal", "T crank 5 reversed", "T crank 2 normal", "T crank 5 normal")
    box.work("T window 2 blocked", "T lever 3 normal", "T lever 4 normal")
    box.shows("T window 3", "free")
    expect(box.page.locator(".train")).to_have_count(0)
    assert served.holds("wijlre", "expect normal")


def test_two_browsers_work_posts_t_and_i_of_wormerveer(served, visit):
    t = visit("wormerveer/T", before=lambda page: slow_down(page, 200, 200))
    i = visit("wormerveer/I")
    expect(t.page.locator(".post")).to_have_attribute("data-post", "T")
    expect(i.page.locator(".post")).to_have_attribute("data-post", "I")
    i.grip("I slide 13").click()
    expect(i.card).to_contain_text("I window 13")

    i.grip("neighbour Kzd").click()
    i.shows("I window 15", "free")
    t.work("T slide 15 reversed", "T window 14 blocked")
    i.shows("I window 13", "free")
    # What is left in the way is in post I itself, and the refusal offers that move.
    expect(i.card).not_to_contain_text("I window 13")
    i.click("Do it")
    i.shows("I lever gr22", "reversed")
    expect(i.card).to_be_empty()
    i.work("I slide 13 reversed", "I lever C3 reversed")
    t.shows("signal C3", "clear")
    expect(t.page.locator(".route.set")).to_have_count(1)
    t.grip("T slide 15").click()
    t.is_marked("T window 14", "holds")

    for state in ["occupied", "vacant"]:
        t.part("section kzd-uit").locator(".halo").click(force=True)
        i.shows("section kzd-uit", state)
        # What a click does depends on what its own page has heard.
        t.shows("section kzd-uit", state)
    i.work("I lever C3 normal", "I slide 13 normal", "I window 13 blocked")
    t.work("T slide 15 normal")
    assert served.holds("wormerveer", "expect T window 14 free")


def test_a_refusal_says_why_and_points_at_what_holds_the_move(visit):
    box = visit("wijlre")
    expect(box.grip("T crank 9")).not_to_contain_class("free")
    box.grip("T crank 9").click()
    expect(box.card).to_contain_text("T crank 9 needs T lever 7 reversed.")
    expect(box.card).to_contain_text("Source: Van Schin op Geul op spoor 1")
    box.is_marked("T crank 9", "refused")
    expect(box.page.locator(".holds")).to_have_count(3)
    box.work("T lever 7 reversed")
    expect(box.page.locator(".holds")).to_have_count(2)
    box.work("T lever 10 reversed", "T lever 5 reversed")
    expect(box.card).to_be_empty()
    expect(box.grip("T crank 9")).to_have_accessible_name(
        "T crank 9, van Sog op sp. 1, normal, free to move"
    )


@pytest.mark.parametrize("order", [list, reversed], ids=["in order", "overtaken"])
def test_a_refusal_ends_up_true_when_its_answers_come_late(served, visit, order):
    questions, late = set(), []

    def hold_back_answers(socket):
        daemon = socket.connect_to_server()

        def note_question(text):
            if (frame := json.loads(text)).get("call") == "StationService/Explain":
                questions.add(frame["id"])
            daemon.send(text)

        def pass_on(text):
            if json.loads(text).get("id") in questions:
                late.append(lambda: socket.send(text))
            else:
                socket.send(text)

        socket.on_message(note_question)
        daemon.on_message(pass_on)

    box = visit("wijlre", before=lambda page: page.route_web_socket("**/ws", hold_back_answers))
    box.grip("T crank 9").click()
    expect(box.page.locator(".holds")).to_have_count(3)
    for count, lever in enumerate([7, 10], start=1):
        assert served.holds("wijlre", f"T lever {lever} reverse")
        box.waits_until(lambda count=count: len(late) == count)
    for deliver in order(late):
        deliver()
    # This change comes after both answers, and the answer that it leads to never does.
    assert served.holds("wijlre", "T crossing Elkenraderweg close")
    box.shows("T crossing Elkenraderweg", "closed")
    expect(box.page.locator(".holds")).to_have_count(1)
    box.is_marked("T lever 5", "holds")


def test_one_finger_holds_a_button_while_another_turns_a_crank(visit):
    box = visit("wijlre", size=(1180, 820), has_touch=True)
    for step in UP_TO_CRANK_12:
        element, state = step.rsplit(" ", 1)
        box.grip(element).tap()
        box.shows(element, state)

    def finger(number, element):
        area = box.grip(element).bounding_box()
        return {"id": number, "x": area["x"] + 25, "y": area["y"] + area["height"] / 2}

    screen = box.page.context.new_cdp_session(box.page)
    first, second = finger(1, SPERM), finger(2, "T crank 12")
    screen.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [first]})
    box.shows(SPERM, "held")
    screen.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [first, second]})
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": [second]})
    box.shows("T crank 12", "reversed")
    box.shows(SPERM, "held")
    screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    box.shows(SPERM, "released")
    box.shows("T crank 12", "reversed")


def test_the_keyboard_reaches_and_works_the_apparatus(visit):
    box = visit("wijlre")
    keys = box.page.keyboard
    box.grip("T window 5").focus()
    for key in ["ArrowDown", "ArrowDown", "ArrowLeft", "Enter"]:
        keys.press(key)
    box.shows("T lever 4", "reversed")
    keys.press("i")
    expect(box.card).to_contain_text("T lever 4")
    keys.press("Escape")
    expect(box.card).to_be_empty()
    expect(box.grip("T lever 4")).to_be_focused()
    box.grip(SPERM).focus()
    keys.down("Space")
    box.shows(SPERM, "held")
    keys.up("Space")
    box.shows(SPERM, "released")


def test_seals_shields_keys_and_two_way_cranks(visit):
    box = visit("ruurlo")
    box.grip("T button sper-20").click()
    expect(box.card).to_contain_text("seal")
    box.click("Seal of T button sper-20")
    box.shows("T button sper-20", "unsealed")
    box.grip("T button sper-20").click()
    box.shows("T button sper-20", "sealed")

    box.part("T window 5").locator(".plate").click()
    box.click("Hang a shield")
    expect(box.part("T window 5").locator(".shield")).to_be_visible()
    expect(box.grip("T window 5")).not_to_contain_class("free")
    box.work("T key H6-St6 out", "T key H6-St6 in")
    for side in ["left", "right"]:
        box.part("T crank 6").locator(f"[data-side={side}]").click()
        expect(box.card).to_contain_text(f"Refused: T crank 6 {side}")


def test_the_relay_panel_lights_its_lamps_and_its_bell_can_be_muted(visit):
    counter = """window.tones = 0;
        const start = OscillatorNode.prototype.start;
        OscillatorNode.prototype.start = function (at) {
            if (this.type === "sine") window.tones++;
            start.call(this, at);
        };"""
    box = visit("dijksgracht", before=lambda page: page.add_init_script(counter), owns_clock=True)
    box.part("points 868").locator(".pivot").click()
    box.shows("points 868", "right")
    box.part("points 874").locator(".pivot").click()
    box.shows("points 874", "right")
    box.work("Dgr bolt 868 locked", "Dgr bolt 874 locked", "Dgr bolt 867 locked")
    expect(box.part("Dgr lamp naar-sp-98b")).to_contain_text("white")
    assert box.page.evaluate("tones") == 0
    box.grip("T3 button rijweg-dgr").click()
    box.shows("Dgr bell langzaam", "ringing")

    def strikes_again():
        heard = box.page.evaluate("tones")
        box.page.clock.fast_forward(STROKE_MS)
        return box.page.evaluate("tones") > heard

    assert strikes_again()
    box.click("Sound on")
    assert not strikes_again()
    box.grip("Dgr button sein-364").click()
    box.shows("signal 364", "on-sight")


def test_it_speaks_the_language_of_the_browser_and_can_switch(visit):
    box = visit("wijlre", locale="nl-NL")
    box.grip("T crank 9").click()
    expect(box.card).to_contain_text("Geweigerd: T krukje 9 om")
    expect(box.card).to_contain_text("Leg T handel 7 om.")
    box.click("English")
    box.sees("Pick a route")


def test_each_word_that_the_panel_knows_by_name_is_a_word_of_the_daemon(visit):
    read = """async () => {
        const { MOVES, LINE_STATES } = await import("/_panel/words.js");
        const { TOUCH } = await import("/_panel/handling.js");
        const moves = [...MOVES.keys(), ...TOUCH.values()];
        const states = [...LINE_STATES.keys(), ...TOUCH.keys()];
        return [{ moves, states }, (await import("/_panel/vocabulary.js")).default];
    }"""
    named, vocabulary = visit("wijlre").page.evaluate(read)
    for sort, words in named.items():
        assert words and set(words) <= set(vocabulary[sort])


def test_a_derailer_and_the_bells_between_posts_are_worked_by_a_touch(visit):
    box = visit("wormerveer")
    box.work("T lever gr5 reversed")
    box.part("derailer St5").click()
    box.shows("derailer St5", "off")
    box.grip("70 bell T").click()
    box.shows("T bell 70", "ringing")
    box.work("T bell 70 silent")
