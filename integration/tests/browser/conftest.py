import os
import random
import re
import shutil
import subprocess
import time

import pytest
from lag import slow_down
from playwright.sync_api import expect, sync_playwright

# Only there so that a broken test ends.
TIMEOUT_MS = 60_000
expect.set_options(timeout=TIMEOUT_MS)
# With LAG_SEED each page gets one of these networks: quick, uneven or slow.
LAGS_MS = [(0, 0), (0, 500), (250, 300)]


class Served:
    """The real binary, serving a folder that `init` has filled."""

    def __init__(self, home):
        self.binary = os.environ["SEINHUIS"]
        self.folder, self.state = home / "stations", home / "state"
        self.address, self.options = "127.0.0.1:0", []
        subprocess.run([self.binary, "init", self.folder], check=True, capture_output=True)
        (self.folder / "example.toml").unlink()
        self.start()

    def start(self):
        options = ["--listen", self.address, "--state", self.state, *self.options]
        command = [self.binary, "serve", self.folder, *options]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().split()[-1]
        self.url = re.search(r"https?://\S+", self.process.stdout.readline())[0]

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def does(self, words):
        command = [self.binary, *words.split(), "--connect", self.address]
        return subprocess.run(command, capture_output=True).returncode == 0

    def holds(self, station, line):
        return self.does(f"do {station} {line}")

    def edit(self, station, old, new):
        file = self.folder / f"{station}.toml"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new, 1))


class Panel:
    """A page, worked as a person would."""

    def __init__(self, page):
        self.page = page
        self.card = page.locator("#card")

    def part(self, element):
        """In its post if it has one, or else in the diagram."""
        return self.page.locator(f'[data-element="{element}"]').last

    def grip(self, element):
        return self.part(element).locator(".grip").first

    def shows(self, element, state):
        expect(self.part(element)).to_have_attribute("data-state", re.compile(rf"\b{state}\b"))

    def is_marked(self, element, mark):
        expect(self.part(element)).to_contain_class(mark)

    def work(self, *steps):
        """Each step is an element and the state that a click gives it."""
        for step in steps:
            element, state = step.rsplit(" ", 1)
            expect(self.grip(element)).to_contain_class("free")
            self.grip(element).click()
            self.shows(element, state)

    def click(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def has_contact(self, contact):
        expect(self.page.locator("body")).to_have_attribute("data-contact", contact)

    def waits_until(self, is_true):
        deadline = time.monotonic() + TIMEOUT_MS / 1000
        while not is_true():
            assert time.monotonic() < deadline
            self.page.wait_for_timeout(50)

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()


@pytest.fixture
def served(tmp_path):
    served = Served(tmp_path)
    yield served
    served.kill()


@pytest.fixture(scope="session")
def browser():
    chromium = os.environ.get("CHROMIUM") or shutil.which("chromium")
    assert chromium, "install Chromium, or give its path in CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])


@pytest.fixture
def visit(browser, served, request):
    """Opens an address in a browser of its own. No page may fail, or fetch from elsewhere."""
    contexts, faults = [], []
    seed = os.environ.get("LAG_SEED")
    chance = random.Random(f"{seed} {request.node.name}")

    def note_request(request):
        if not request.url.startswith(served.url):
            faults.append(request.url)

    def note_message(message):
        if message.type == "error" and "WebSocket" not in message.text:
            faults.append(message.text)

    def visit(path, size=(1440, 900), contact="live", before=None, owns_clock=False, **options):
        options = {"locale": "en-GB", "reduced_motion": "reduce", **options}
        context = browser.new_context(viewport={"width": size[0], "height": size[1]}, **options)
        contexts.append(context)
        page = context.new_page()
        page.set_default_timeout(TIMEOUT_MS)
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", note_request)
        page.on("console", note_message)
        if seed:
            slow_down(page, *chance.choice(LAGS_MS), seed=chance.randrange(1, 2**31 - 1))
        if owns_clock:
            # It runs on by itself, but the test can put it forward.
            page.clock.install()
        if before:
            before(page)
        page.goto(served.url + path)
        panel = Panel(page)
        panel.has_contact(contact)
        return panel

    yield visit
    for context in contexts:
        context.close()
    assert not faults
