"""The guide, automatic posts and the neighbours."""

from playwright.sync_api import expect

# The guide pauses after each move, so that a person can follow it.
HURRY = """const unhurried = setTimeout;
    window.setTimeout = (act, ms) => unhurried(act, ms / 20);"""


def test_following_the_pointer_clears_the_signal(served, visit):
    box = visit("wijlre")
    box.click("D1 Schin op Geul → track 1")
    step = box.page.locator(".step")
    while line := step.get_attribute("data-line"):
        pointed = box.page.locator(".piece.next")
        assert line.startswith(pointed.get_attribute("data-element"))
        pointed.locator(".pin" if line.endswith(" hold") else ".grip").click()
        expect(box.page.locator(f'.step[data-line="{line}"]')).to_have_count(0)
    box.sees("Signal D1 is off")
    assert served.holds("wijlre", "expect signal D1 clear")


def test_the_guide_makes_the_moves_and_puts_all_back_after_the_train(served, visit):
    box = visit("wijlre", before=lambda page: page.add_init_script(HURRY))
    box.click("Traffic")
    box.click("10\N{MULTIPLICATION SIGN}")
    box.click("Guide")
    box.click("A2 Simpelveld → track 2")
    box.click("Make them all")
    box.sees("Signal A2 is off")
    box.click("Send a train from Simpelveld")
    box.is_marked("T window 3", "next")
    box.click("Make this move")
    box.shows("T catch 1b", "free")
    box.click("Put everything back")
    box.click("Make them all")
    box.sees("Everything is normal")
    assert served.holds("wijlre", "expect normal")


def test_at_one_post_the_guide_waits_for_the_others(visit):
    box = visit("wormerveer/70")
    box.click("A3 Krommenie-Assendelft → track III")
    box.sees("Wait for post")
    expect(box.page.get_by_role("button", name="Make this move")).to_have_count(0)


def test_automatic_posts_set_a_route(visit):
    box = visit("wormerveer")
    box.click("A3 Krommenie-Assendelft → track III")
    box.click("Leave it to automatic posts")
    box.shows("signal A3", "clear")
    expect(box.page.locator(".is-automatic")).to_have_count(3)
    box.click("Traffic")
    box.click("✓ Post T")
    expect(box.page.locator(".is-automatic")).to_have_count(2)


def test_a_neighbour_can_be_played(visit):
    box = visit("wijlre")
    box.click("Traffic")
    simpelveld = box.page.locator("[data-neighbour=Spv]")
    simpelveld.get_by_role("button", name="Played by me").click()
    simpelveld.get_by_role("button", name="They ask for the line").click()
    expect(box.page.locator("#diagram")).to_contain_text("asks for the line")
    box.work("T window 3 blocked")
    simpelveld.get_by_role("button", name="They block behind a train").click()
    box.shows("T window 1", "free")


def test_a_move_that_neglects_a_duty_is_made_only_after_a_warning(served, visit):
    for line in ["prepare T crank 1 reverse", "T crank 1 reverse", "T window 3 operate"]:
        assert served.holds("wijlre", line)
    assert served.does("train add wijlre --on 2")
    box = visit("wijlre")
    box.grip("T lever 1").click()
    expect(box.card).to_contain_text("This neglects a duty")
    assert served.holds("wijlre", "expect T lever 1 normal")
    box.click("Do it anyway")
    box.shows("T lever 1", "reversed")
