"""Generates seinhuis.v1 from the .proto files whenever the package is built."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateApi(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source = Path(self.root, "src")
        protos = Path(self.root, "../../proto").resolve()
        generated = source / "seinhuis/v1"
        shutil.rmtree(generated, ignore_errors=True)
        outputs = [
            f"--{kind}_out={source}" for kind in ("python", "grpc_python", "mypy", "mypy_grpc")
        ]
        files = sorted(str(file) for file in protos.glob("seinhuis/v1/*.proto"))
        protoc = [sys.executable, "-m", "grpc_tools.protoc", f"--proto_path={protos}"]
        subprocess.run([*protoc, *outputs, *files], check=True)
        (generated / "__init__.py").touch()
