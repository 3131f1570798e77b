"""Every station at every size: nothing written over anything else. Also takes the screenshots."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

STATIONS = ["wijlre", "dijksgracht", "ruurlo", "wormerveer", "elst"]
SIZES = {"desktop": (1440, 900), "tablet": (1180, 820), "upright": (820, 1180)}

FAULTS = """() => {
    const faults = [];
    const areas = (selector) => [...document.querySelectorAll(selector)]
        .map((node) => ({ node, area: node.getBoundingClientRect() }))
        .filter(({ area }) => area.width);
    const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
        && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 1.5;
    const written = areas("#diagram .label, #diagram [class$=-art] .mast, .plate span, .caption");
    written.forEach((a, index) => written.slice(0, index).forEach((b) => {
        if (meet(a.area, b.area)) faults.push(`${a.node.textContent} on ${b.node.textContent}`);
    }));
    const paper = document.querySelector("#diagram svg").getBoundingClientRect();
    for (const { node, area } of areas("#diagram .label")) {
        if (area.height < 10) faults.push(`${node.textContent} is too small`);
        if (area.left < paper.left || area.right > paper.right || area.top < paper.top
            || area.bottom > paper.bottom) faults.push(`${node.textContent} is off the paper`);
    }
    const { scrollWidth, scrollHeight } = document.documentElement;
    if (scrollWidth > innerWidth || scrollHeight > innerHeight) faults.push("the page scrolls");
    return faults;
}"""


def save(panel, name):
    if folder := os.environ.get("SCREENSHOTS"):
        panel.page.screenshot(path=Path(folder) / f"{name}.png")


@pytest.mark.parametrize("size", SIZES)
def test_no_label_covers_another(visit, size):
    for station in STATIONS:
        box = visit(station, size=SIZES[size])
        expect(box.page.locator("#diagram .label").first).to_be_attached()
        expect(box.page.locator("#leftovers")).not_to_contain_text("signal")
        save(box, f"{station}-{size}")
        assert box.page.evaluate(FAULTS) == [], station
        box.page.close()


def test_the_check_notices_labels_that_meet(visit):
    box = visit("wijlre")
    box.page.locator("#diagram .label").first.evaluate("(it) => it.after(it.cloneNode(true))")
    assert len(box.page.evaluate(FAULTS)) == 1


def test_the_list_leads_to_every_station_and_post(served, visit):
    box = visit("wijlre")
    box.page.get_by_role("link", name="Stations").click()
    expect(box.page.locator("article")).to_have_count(len(STATIONS))
    save(box, "stations")
    box.page.get_by_role("link", name="Post 70").click()
    expect(box.page).to_have_url(served.url + "wormerveer/70")
    expect(box.page.locator(".post")).to_have_count(1)
    box.page.get_by_role("link", name="All posts").click()
    expect(box.page.locator(".post")).to_have_count(3)


def test_the_picture_for_the_readme(served, visit):
    box = visit("wijlre", size=(1280, 780))
    box.work("T lever 7 reversed", "T lever 10 reversed", "T lever 5 reversed")
    box.work("T crank 9 reversed", "T window 9 blocked", "T crossing Elkenraderweg closed")
    for line in ["T button sperm-ovw hold", "T crank 12 reverse", "T button sperm-ovw release"]:
        assert served.holds("wijlre", line)
    box.click("Traffic")
    box.click("From Schin op Geul")
    box.click("Guide")
    train = box.page.locator(".train .coaches")
    expect(train).to_be_attached()
    box.waits_until(lambda: train.evaluate("(it) => it.getBBox().x") >= 30)
    # Held before the signal clears, so that it cannot pass however slow the machine is.
    assert served.does("train stop wijlre 1")
    box.work("T lever 12 reversed")
    box.grip("T lever 10").click()
    box.is_marked("T lever 10", "refused")
    box.shows("signal D1", "clear")
    save(box, "panel")
