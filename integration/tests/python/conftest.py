import os
import subprocess
from types import SimpleNamespace

import pytest
from seinhuis import Daemon


@pytest.fixture
def served(tmp_path):
    """The real binary, serving a folder that `init` has filled."""
    binary = os.environ["SEINHUIS"]
    folder = tmp_path / "stations"
    subprocess.run([binary, "init", folder], check=True, capture_output=True)
    command = [binary, "serve", folder, "--listen", "127.0.0.1:0"]
    command += ["--state", tmp_path / "state"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1]
            with Daemon(address) as daemon:
                yield SimpleNamespace(address=address, folder=folder, daemon=daemon)
        finally:
            process.kill()
