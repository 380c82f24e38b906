"""A long run is built as it goes, and is looked at through an index. Tiny blocks make a short run a long one."""

import shutil
import threading

import h5py
import numpy as np
import pytest

from rig_control import open_run
from rig_control.storage import columns, contents, follower, recovery
from rig_control.storage.companions import companions
from rig_control.storage.journal import journal_path
from rig_control.storage.snapshot import Snapshot
from tests.engine.trials import trial


@pytest.fixture(scope="module")
def cut_short(tmp_path_factory):
    """Two folders as a kill leaves them: in a run, and in a run that was resumed."""
    folder = tmp_path_factory.mktemp("long")

    def copy(name):
        def now(session):
            session.runtime.recorder.flush()
            shutil.copytree(folder / "rig", folder / name, ignore=shutil.ignore_patterns("*.lock"))

        return now

    trial(folder / "rig", ("Point 3", copy("first")), ("Point 3", "stop"))
    trial(folder / "rig", ("Point 4", copy("resumed")), resume=True)
    for name in ("first", "resumed"):
        open_run(shutil.copytree(folder / name, folder / f"{name}, rebuilt") / "run.h5").close()
    return folder


@pytest.fixture(params=["first", "resumed"])
def followed(request, cut_short, tmp_path, monkeypatch):
    """A run that its follower has left, and the file that the journal alone gives."""
    monkeypatch.setattr(contents, "BLOCK_BYTES", 1500)
    monkeypatch.setattr(columns, "_ROWS_SEARCHED", 8)
    monkeypatch.setattr(recovery, "_LONG", 0)
    monkeypatch.setattr(follower, "_RESERVE", 0)
    monkeypatch.setattr(follower, "_POLL", 0.01)
    run = shutil.copytree(cut_short / request.param, tmp_path / "runs") / "run.h5"
    (ended := threading.Event()).set()
    follower.follow(run, ended)
    return run, cut_short / f"{request.param}, rebuilt" / "run.h5"


def everything(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, x: found.update({name: (dict(x.attrs), x[()] if hasattr(x, "shape") else list(x))})
        )
        return found, dict(file.attrs)


def blocks_read(monkeypatch):
    read, rows_of = [], contents.Contents.rows_of
    monkeypatch.setattr(contents.Contents, "rows_of", lambda self, n: read.append(n) or rows_of(self, n))
    return read


@pytest.mark.parametrize("spoilt", ["", "grown", "journal_index"])
def test_finishing_adds_only_the_end_and_gives_the_same_file(followed, spoilt, monkeypatch):
    run, rebuilt = followed
    if spoilt:
        path = getattr(companions(run), spoilt)
        path.write_bytes(path.read_bytes()[: path.stat().st_size * 9 // 10])
    closed, close_block = [], contents.Contents.close_block
    monkeypatch.setattr(contents.Contents, "close_block", lambda self: closed.append(1) or close_block(self))
    open_run(run).close()
    assert len(closed) > 4 if spoilt else len(closed) == 1
    np.testing.assert_equal(everything(run), everything(rebuilt))
    assert [path.name for path in run.parent.glob("run*")] == ["run.h5"]


def test_a_snapshot_reads_what_it_is_asked_for_and_outlasts_the_run(followed, monkeypatch):
    path, rebuilt = followed
    read = blocks_read(monkeypatch)
    with recovery.claim(path):
        snapshot = open_run(path)
    with snapshot, open_run(rebuilt) as run:
        assert isinstance(snapshot, Snapshot) and snapshot.outcome == "running"
        np.testing.assert_equal(snapshot.point_rows(), run.point_rows())
        assert (snapshot.setup, snapshot.events) == (run.setup, run.events[:-1])
        assert snapshot.scans.total("T_wall") == pytest.approx(run.scans.total("T_wall")) and not read
        times = run.scans["time"]
        assert (
            snapshot.scans.read("time", snapshot.scans.last(0.3)).tolist()
            == times[times >= times[-1] - 0.3].tolist()
        )
        assert len(read) <= 3
        for time in (*times[::3], *times[::7] + 0.01, -1, 1e9):
            expected = slice(np.searchsorted(times, time), np.searchsorted(times, time + 1, "right"))
            assert snapshot.scans.between(time, time + 1) == run.scans.between(time, time + 1) == expected
        ours, theirs = (each.window(times[-9], times[-2]) for each in (snapshot, run))
        np.testing.assert_equal(vars(ours), vars(theirs))
        assert snapshot.raw.keys() == run.raw.keys()
        for name, table in run.raw.items():
            assert snapshot.raw[name].units == table.units
            np.testing.assert_equal(dict(snapshot.raw[name]), dict(table))
        for ended in (False, True):
            if ended:
                recovery.recover(path)
                snapshot.block.cache_clear()
            for rows in (slice(None), slice(5, -5, 7), slice(3, 3)):
                np.testing.assert_equal(snapshot.scans.read("T_wall", rows), run.scans.read("T_wall", rows))
                np.testing.assert_equal(
                    snapshot.scans.status("T_wall", rows), run.scans.status("T_wall", rows)
                )


def test_the_commands_on_a_long_run_in_progress(followed, rig, tmp_path):
    path, rebuilt = followed
    with recovery.claim(path):
        assert rig("budget", path, "power", "--json").json == rig("budget", rebuilt, "power", "--json").json
        assert rig("export", path, "--scans", "--last", "1 s", "--out", tmp_path / "last.csv").status == 0
        assert rig("replay", path, "--out", tmp_path / "again.h5", "--json").json["changes"] == []
    times = np.loadtxt(tmp_path / "last.csv", delimiter=",", skiprows=1, usecols=0)
    assert 0.7 < times[-1] - times[0] <= 1 and journal_path(path).exists()


def test_on_a_full_disk_the_run_file_waits_for_the_end(followed, monkeypatch):
    run, rebuilt = followed
    companions(run).grown.unlink()
    monkeypatch.setattr(follower, "_RESERVE", 1e18)
    (ended := threading.Event()).set()
    follower.follow(run, ended)
    assert not list(run.parent.glob("*.grow*")) and (run.parent / "run.live.h5").exists()
    open_run(run).close()
    np.testing.assert_equal(everything(run), everything(rebuilt))
