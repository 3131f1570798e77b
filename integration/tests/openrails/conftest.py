"""The real script under Mono, in stand-ins for Open Rails, against the real daemon."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from seinhuis import Daemon

HERE = Path(__file__).parent
ROUTE = HERE / "../../openrails/tests/route"
TIMEOUT_S = 60


def seinhuis(*words):
    return subprocess.run([os.environ["SEINHUIS"], *words], capture_output=True, text=True)


def until(ask, wanted=True):
    """Waits until `ask` gives what is wanted, or text that has it."""
    deadline = time.monotonic() + TIMEOUT_S
    while True:
        answer = ask()
        if answer == wanted or (isinstance(wanted, re.Pattern) and wanted.search(answer)):
            return answer
        assert time.monotonic() < deadline, f"still {answer!r}, not {wanted!r}"
        time.sleep(0.02)


def compile_sharp(output, source, references, *options):
    target = "-target:exe" if output.suffix == ".exe" else "-target:library"
    references = [f"-reference:{output.with_name(name)}" for name in references]
    command = ["mcs", "-langversion:6", "-warnaserror", target, f"-out:{output}", *references]
    subprocess.run([*command, *options, source], check=True)


def install(route, port):
    done = seinhuis("openrails", "install", route, "--signals", "0,2", "--port", str(port))
    assert done.returncode == 0, done.stderr


@pytest.fixture(scope="session")
def programs(tmp_path_factory):
    """A folder with the game and the script, and one where the game lacks a member."""
    route = shutil.copytree(ROUTE, tmp_path_factory.mktemp("route"), dirs_exist_ok=True)
    install(route, 0)
    folders = {}
    for version in ["NEW", "OLD"]:
        folder = folders[version] = tmp_path_factory.mktemp(version)
        formats, simulation = "Orts.Formats.Msts.dll", "Orts.Simulation.dll"
        sources = HERE / "stand-ins"
        compile_sharp(folder / formats, sources / "Formats.cs", [])
        compile_sharp(folder / simulation, sources / "Simulation.cs", [formats], f"-d:{version}")
        compile_sharp(folder / "Game.exe", sources / "Game.cs", [formats, simulation])
        # With no more references than Open Rails gives it.
        system = ["-noconfig", "-reference:System.dll", "-reference:System.Core.dll"]
        script = route / "Script/Signal/Seinhuis.cs"
        compile_sharp(folder / "Script.dll", script, [simulation], *system)
    return folders


class Setup:
    """A route, a game and a daemon. Either program can be stopped and started again."""

    def __init__(self, folder, programs):
        self.folder, self.programs = folder, programs
        self.route = shutil.copytree(ROUTE, folder / "route")
        (folder / "stations").mkdir()
        shutil.move(self.route / "halte.toml", folder / "stations")
        install(self.route, 0)
        self.game = self.daemon = self.client = self.port = None

    def edit(self, name, old, new):
        text = (self.route / name).read_text("utf-8")
        assert old in text
        (self.route / name).write_text(text.replace(old, new), "utf-8")

    def game_log(self):
        return (self.folder / "game.log").read_text("utf-8")

    def start_game(self, version="NEW", *options):
        folder = self.programs[version]
        command = ["mono", folder / "Game.exe", self.route, folder / "Script.dll", *options]
        with (self.folder / "game.log").open("w") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self.game = subprocess.Popen(command, text=True, bufsize=1, **pipes)
        listening = re.compile(r"Seinhuis: listening on 127\.0\.0\.1:(\d+)")
        self.port = int(listening.search(until(self.game_log, listening))[1])
        # The link finds the port there, and a second game takes the same one.
        install(self.route, self.port)

    def start_daemon(self, station="halte"):
        command = [os.environ["SEINHUIS"], "serve", "stations", "--listen", "127.0.0.1:0"]
        command += ["--state", "state", "--layout", "route/layout.toml"]
        self.daemon = subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, text=True)
        self.client = Daemon(self.daemon.stdout.readline().split()[-1])
        self.station = self.client.station(station)

    def stop(self, process):
        if process and process.returncode is None:
            with process:
                process.kill()

    def play(self, line):
        print(line, file=self.game.stdin)
        answer = self.game.stdout.readline().strip()
        assert answer, self.game_log()
        return answer

    def sees(self, thing, state):
        until(lambda: self.play(thing), state)

    def work(self, *moves):
        for move in moves:
            answer = self.station.move(move)
            assert answer.accepted, answer

    def holds(self, question):
        return self.station.why(question).holds

    def expect(self, *questions):
        for question in questions:
            until(lambda question=question: self.holds(question))

    def link_says(self, text):
        def details():
            return " ".join(link.detail for link in self.station.state().field.links)

        until(details, re.compile(re.escape(text)))


@pytest.fixture
def setup(tmp_path, programs):
    setup = Setup(tmp_path, programs)
    yield setup
    setup.stop(setup.daemon)
    setup.stop(setup.game)
