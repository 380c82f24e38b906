import gc
import json
import lzma
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings

from rig_control.cli.main import main
from rig_control.examples import copy_example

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
def _private_state_folder(tmp_path_factory, pytestconfig):
    """Keep the tests away from the user's running rigs and settings. All share one cache of fluid tables."""
    kept = getattr(pytestconfig, "cache", None)
    os.environ["RIG_CONTROL_CACHE"] = str(kept.mkdir("fluids") if kept else tmp_path_factory.mktemp("fluids"))
    os.environ["RIG_CONTROL_HOME"] = str(tmp_path_factory.mktemp("home"))


@pytest.fixture(scope="session", autouse=True)
def _whole_tables_of_the_usual_fluids_only():
    """Another fluid gets just the tiles that its test needs, which give the same numbers and save seconds."""
    from rig_control.config.kept_properties import _cache

    keep, usual = _cache().keep, ("names", "R134a", "Water", "Air")
    _cache().keep = lambda key, compute: keep(key, compute) if key.partition(" ")[0] in usual else None


@pytest.fixture(scope="session", autouse=True)
def _no_follower_in_this_process():
    """A process for each rehearsal would add minutes. Engines in processes of their own have theirs."""
    from rig_control.storage import follower_link

    follower_link.DELAY = 3600.0


@pytest.fixture(autouse=True)
def _short_collections():
    """Collecting all that earlier tests left takes a second, in which an instrument served from here times out."""
    gc.freeze()
    yield
    gc.unfreeze()


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """`demo("boiling")` is the folder of that example after its sweep, made once for all workers. Read only.

    Beside the files of `rig demo` it holds the rig, the plan and truth.json: the plant's SI values per point.
    """
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder_of(example):
        from rig_control.operations.run import run_demo

        folder = base / f"demo-{example}"
        with FileLock(base / f"demo-{example}.lock"):
            if not (folder / "truth.json").exists():
                shutil.rmtree(folder, ignore_errors=True)
                sessions = []
                run_demo(example, folder, [lambda session, _: sessions.append(session)])
                copy_example(example, folder)
                (folder / "truth.json").write_text(json.dumps(sessions[0].operator.truths))
        return folder

    return folder_of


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


@pytest.fixture
def first_format(tmp_path):
    """A run as release 0.1.0 wrote it: two points of the simulated boiling example. Never make it anew."""
    path = tmp_path / "run.h5"
    path.write_bytes(lzma.decompress((Path(__file__).parent / "files/format_1.h5.xz").read_bytes()))
    return path
