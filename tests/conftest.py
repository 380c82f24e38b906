import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from rig_control.cli.main import main

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data beside the checkout."""
    if not SHARED.is_dir():
        pytest.skip("needs the reference data in ../shared")
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def _private_state_folder(tmp_path_factory):
    """Keep the tests away from the user's running rigs and settings."""
    os.environ["RIG_CONTROL_HOME"] = str(tmp_path_factory.mktemp("home"))


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def rig(capsys):
    """Call the `rig` command in this process, as in `rig("info", path, "--json").json`."""

    def call(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Result(status, *capsys.readouterr())

    return call
