"""The live file, as another program sees it. These tests also run on Windows, where an open file cannot be replaced."""

import contextlib
import errno
import os
import shutil
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from rig_control import InputError, open_run
from rig_control.review.inputs import find_runs
from rig_control.storage import live
from rig_control.storage.companions import live_name
from rig_control.storage.contents import Contents
from rig_control.storage.journal import journal_path
from tests.engine.processes import command, pid_of, until
from tests.engine.trials import PLAN, files, trial


def points_in(path):
    try:
        with h5py.File(path) as file:
            return file["points/power"][:].tolist() if "points/power" in file else []
    except (FileNotFoundError, PermissionError):  # not there yet; or on Windows, being replaced just now
        return []


def names(folder):
    return sorted(path.name for path in folder.glob("run*"))


def test_another_process_reads_the_points_while_the_run_goes_on_is_killed_and_resumes(rig, tmp_path):
    more = "".join(f'[[points]]\npower = "{watts} W"\n' for watts in range(21, 5, -1) for _ in range(3))
    # Points enough to outlast a slow start of the process that writes the live file.
    rig_file, plan, out = files(tmp_path, plan=PLAN + more + '[each_point]\nhold = "20 s"')
    line, usual = (
        ["run", rig_file, plan, "--out", out, "--simulate", "--speed", "10"],
        tmp_path / "run.live.h5",
    )
    with command(*line) as process:
        said = next(text for text in process.stdout if "can open" in text)
        assert str(usual) in said
        until(usual.exists)
        next(text for text in process.stdout if "steady: " in text)
        assert until(lambda: points_in(usual), 5)[0] == pytest.approx(5, abs=0.1)
        with h5py.File(usual) as held:
            count, scans = len(held["points/power"]), held["scans/T_wall"][:]
            assert (held.attrs["outcome"], held["points/power"].attrs["units"]) == ("running", "W")
            assert len(scans) == len(held["scans/time"]) == len(held["scan_status/T_wall"]) > 10
            assert held["setup/rig"].asstr()[()] == rig_file.read_text("utf-8")
            for _ in range(count):
                next(text for text in process.stdout if "steady: " in text)
            newest = tmp_path / "run.live-2.h5" if sys.platform == "win32" else usual
            until(lambda: len(points_in(newest)) > count, 5)
            assert rig("status", out, "--json").json["engines"][0]["live"] == str(newest)
            assert f"Live file   {newest}\n" in rig("status", out).out
            assert find_runs([tmp_path]) == find_runs([tmp_path / "*.h5"]) == [out]
            assert rig("info", newest, "--json").json["outcome"] == "running"
            os.kill(pid_of(rig_file), 9)
            np.testing.assert_array_equal(held["scans/T_wall"], scans)  # what a reader has opened stays
    until(lambda: crashed(tmp_path))
    with command(*line, "--resume") as process:
        next(text for text in process.stdout if "can open" in text)
        assert until(lambda: points_in(usual))[:2] == pytest.approx([5, 10], abs=0.1)
        assert rig("stop", out).status == 0
        process.wait(60)
    assert names(tmp_path) == ["run.h5"]
    with open_run(out) as run:
        np.testing.assert_array_equal(run.scans["T_wall"][: len(scans)], scans)


def crashed(folder):
    time.sleep(0.2)
    for path in folder.glob("run.live*.h5"):
        with contextlib.suppress(FileNotFoundError, PermissionError), h5py.File(path) as file:
            if file.attrs["outcome"] == "crashed":
                return True
    return False


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    def written(session):
        session.runtime.recorder.flush()
        return journal_path(session.out).read_bytes()

    return trial(tmp_path_factory.mktemp("live"), ("Point 3", written)).script.replies[0]


@pytest.fixture
def renew(journal, tmp_path):
    journal_path(run := tmp_path / "run.h5").write_bytes(journal)
    contents = Contents(journal_path(run), run)
    assert contents.join_base() and not list(contents.read_on())
    return lambda: live.write_live(contents, live.latest_scans(contents.open_scans()), "running")


def test_while_a_reader_holds_it_the_next_name_is_used(renew, tmp_path, monkeypatch):
    held = {"run.live.h5"}

    def hindered(step):
        def call(*paths):
            if Path(paths[-1]).name in held:
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return step(*paths)

        return call

    renew()
    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, hindered(getattr(os, name)))
    assert renew().name == "run.live-2.h5"
    held.add("run.live-2.h5")
    assert len(points_in(renew())) == 2 and len(names(tmp_path)) == 4
    held.remove("run.live.h5")
    assert renew().name == "run.live.h5" and names(tmp_path) == [
        "run.h5.journal",
        "run.live-2.h5",
        "run.live.h5",
    ]
    open_run(tmp_path / "run.h5").close()
    assert names(tmp_path) == ["run.h5", "run.live-2.h5"] and find_runs([tmp_path]) == [tmp_path / "run.h5"]
    held.clear()
    open_run(tmp_path / "run.h5").close()
    assert names(tmp_path) == ["run.h5"]


def test_a_run_that_has_its_name_is_neither_replaced_nor_removed(renew, first_format, tmp_path):
    theirs = first_format.rename(tmp_path / "run.live.h5")
    before = theirs.read_bytes()
    assert renew() == live_name(tmp_path / "run.h5") == tmp_path / "run.live-2.h5"
    assert find_runs([tmp_path]) == [tmp_path / "run.h5", theirs]
    open_run(tmp_path / "run.h5").close()
    assert names(tmp_path) == ["run.h5", "run.live.h5"] and theirs.read_bytes() == before


def test_a_copy_is_never_taken_for_a_run(renew, tmp_path):
    (tmp_path / "home").mkdir()
    for name in ("run.live.h5", "renamed.h5"):
        with pytest.raises(InputError, match=r"only the live file of the run run\.h5"):
            open_run(shutil.copy(renew(), tmp_path / "home" / name))


def test_it_holds_the_last_hour_or_two_megabytes():
    for width, period, expected in ((10, 1.0, 3601), (249, 0.1, 1000)):
        scans = np.zeros(50_000, [("time", float), ("values", float, width)])
        scans["time"] = np.arange(50_000) * period
        assert live.latest_scans(scans)["time"].tolist() == scans["time"][-expected:].tolist()
