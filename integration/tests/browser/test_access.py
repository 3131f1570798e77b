"""A panel on a daemon that needs tokens."""

import json
import subprocess

from playwright.sync_api import expect


def run(served, words):
    command = [served.binary, *words.split()]
    return subprocess.run(command, check=True, capture_output=True, cwd=served.state.parent).stdout


def mint(served, words):
    return json.loads(run(served, f"token add {words} --state state --json"))["token"]


def test_a_link_lets_a_tablet_work_its_post_until_the_token_is_revoked(served, visit):
    token = mint(served, "tablet --role work --post T --station wijlre")
    box = visit("wijlre?lang=en", contact="lost")
    box.sees("This signal box is for the club only.")

    box.page.goto(f"{served.url}wijlre?lang=en#token={token}")
    box.has_contact("live")
    assert box.page.url == f"{served.url}wijlre?lang=en"
    assert token not in box.page.content()
    box.work("T lever 10 reversed")

    box.page.goto(f"{served.url}ruurlo")
    box.has_contact("live")
    box.page.locator('[data-element^="T lever"] .grip.free').first.click()
    box.sees("does not work post T of ruurlo")

    run(served, "token revoke tablet --state state")
    box.sees("The token of this panel is unknown or revoked.")
    box.has_contact("lost")


def test_the_list_of_stations_is_for_the_club_too(served, visit):
    token = mint(served, "visitor --role watch")
    visit("", contact="lost", locale="nl-NL").sees("Geen toegang")
    visit("~stations", contact="lost").sees("No access")
    visit(f"~stations#token={token}").sees("Wormerveer")


def test_a_plain_link_leads_to_the_panel_over_tls(served, browser):
    token = mint(served, "tablet --role work --post T")
    run(served, "certificate tls")
    served.kill()
    served.options = ["--tls-cert", served.state.parent / "tls/certificate.pem"]
    served.options += ["--tls-key", served.state.parent / "tls/key.pem"]
    served.start()
    # As when a person goes on past the warning about a self-signed certificate.
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        page.goto(f"http://{served.address}/wijlre#token={token}")
        expect(page.locator("body")).to_have_attribute("data-contact", "live")
        assert page.url == f"https://{served.address}/wijlre"
