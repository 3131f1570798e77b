import json
import re
from xml.etree import ElementTree

import pytest
from conftest import HERE, ROUTE, seinhuis


@pytest.mark.parametrize(
    ("old", "new", "status", "cause"),
    [
        ("format", "format", 0, "layout.toml: ok\n"),
        ('"da573911"', '"12345678"', 1, "made for another track database"),
        ('fingerprint = "da573911"', "", 1, 'needs `fingerprint = "da573911"`'),
        ('"halte.tdb"', '"weg.tdb"', 1, "cannot read"),
        ("database =", 'address = "192.0.2.1"\ndatabase =', 1, "127.0.0.1 only"),
        ("number = 0", "number = 1", 1, "has no signal 1"),
        ("number = 0", "number = 2", 1, "is used already"),
        ("number = 0", "number = 3", 0, "install ROUTE --signals 3"),
        ("3 to 4", "3 to 2", 1, '"3 to 4" (left) or "3 to 6" (right)'),
        ("3 to 4", "4 to 3", 1, "has no points 4"),
        ("3 to 4", "3", 0, "taken to lie normal to track 6"),
        ("before signal 2", "track 3", 1, "has no track 3"),
        ("before signal 2", "near signal 2", 1, "made of parts"),
        ("RESTRICTING", "GEEL", 1, "an aspect is one of"),
    ],
)
def test_check_holds_the_layout_file_against_the_database(setup, old, new, status, cause):
    setup.edit("layout.toml", old, new)
    done = seinhuis("check", "--stations", setup.folder / "stations", setup.route / "layout.toml")
    assert done.returncode == status and cause in done.stderr + done.stdout, done


def test_list_draw_and_uninstall(setup):
    lines = seinhuis("openrails", "list", setup.route / "halte.tdb").stdout.splitlines()
    kinds = [line.split()[0] for line in lines]
    assert (kinds.count("signal"), kinds.count("points"), kinds.count("track")) == (3, 1, 3)
    listed = json.loads(seinhuis("openrails", "list", "--json", setup.route).stdout)
    assert [(it["number"], it["left"]) for it in listed["points"]] == [(3, 4)]

    picture = seinhuis("openrails", "draw", setup.route, "--signal", "2").stdout
    assert "points 3" in ElementTree.fromstring(picture).itertext()
    as_json = seinhuis("openrails", "draw", "--json", setup.route, "--signal", "2").stdout
    assert json.loads(as_json)["svg"].strip() == picture.strip()
    assert seinhuis("openrails", "draw", setup.route, "--points", "2").returncode == 2
    slip = seinhuis("openrails", "draw", setup.route, "-o", setup.route / "halte.tdb")
    assert slip.returncode == 2
    assert seinhuis("openrails", "list", setup.route / "sigcfg.dat").returncode == 1

    assert seinhuis("openrails", "install", setup.route).stdout == "nothing to change\n"
    assert seinhuis("openrails", "uninstall", setup.route).returncode == 0
    for file in setup.route.iterdir():
        assert file.read_bytes() == (ROUTE / file.name).read_bytes()


def test_the_guide_gets_a_signal_off(setup):
    guide = (HERE / "../../../docs/openrails.md").read_text("utf-8")
    layout = guide.split("```toml\n")[1].split("```")[0]
    (setup.route / "layout.toml").write_text(layout.replace("ROUTE/", ""), "utf-8")
    assert seinhuis("init", setup.folder / "stations").returncode == 0
    setup.start_game()
    setup.start_daemon("example")
    setup.expect("points 1 left", "section entry vacant")
    setup.work(*re.findall(r"^seinhuis do example (.*)$", guide, re.MULTILINE))
    setup.sees("signal 2", "Clear_1 veilig")
