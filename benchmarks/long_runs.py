"""Finishing a long run, and looking at it while it goes on: 100 channels at 10 Hz, with a point every 20 minutes.

Run: python -m benchmarks.long_runs [WEEKS]. The default, a tenth of a week, needs 4 GB of disk; a week 35 GB.
The readings are recorded as fast as they can be, and then the follower is given time to catch up, as it has in a real
run. The looks are medians of five, on this run and on one of two hours in turn. Finishing is set beside building the
same file from the journal alone, as after a power cut. The exit status is 1 if a target is missed.
"""

import os
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np

from drivers import Reading
from rig_control import export_run, open_run, summarise_run
from rig_control.config.rig_file import parse_rig
from rig_control.reduction.points import Cell
from rig_control.storage import recovery
from rig_control.storage.companions import companions, live_name
from rig_control.storage.journal import journal_path
from rig_control.storage.layout import SCANS, Event, new_setup
from rig_control.storage.recorder import Recorder

CHANNELS, RATE, HOUR, POINT_EVERY = 100, 10, 3600, 12_000
RIG = "\n".join([
    'scan_period = "0.1 s"\n[instruments.daq]\ndriver = "ni-daqmx"\naddress = "Dev1"\n[channels]',
    *(f'c{i} = {{ source = "daq/ai{i}", unit = "V" }}' for i in range(CHANNELS)),
])  # fmt: skip


def recording(path: Path, scans: int) -> Recorder:
    rig, valid = parse_rig(RIG, check_drivers=False), np.zeros(CHANNELS, np.uint8)
    recorder = Recorder(path, rig, new_setup(rig), simulated=True)
    readings = [Reading(row, valid) for row in np.random.default_rng(1).normal(size=(1000, CHANNELS))]
    for scan in range(scans):
        recorder.reading("daq", scan / RATE, reading := readings[scan % 1000])
        recorder.row(SCANS, scan / RATE, reading.values, valid)
        if (scan + 1) % POINT_EVERY == 0:
            cells = {
                f"{kind}{name}": Cell(scan / 7, "V") for name in rig.units for kind in ("", "u_", "drift_")
            }
            recorder.point({"point": Cell((scan + 1) // POINT_EVERY, "-"), **cells})
            recorder.event(Event(scan / RATE, "point", "Point recorded", {}))
            recorder.flush()
    recorder.flush()
    files, size = companions(path), journal_path(path).stat().st_size
    while not (files.growing.exists() and files.growing.stat().st_size > 0.97 * size - 16e6):
        time.sleep(0.5)
    time.sleep(4)
    return recorder


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def last_hour(path: Path) -> None:
    with open_run(path) as run:
        rows = run.scans.last(HOUR)
        assert all(abs(len(run.scans.read(name, rows)) - HOUR * RATE) < 3 for name in run.scans)


def live_points(path: Path) -> None:
    with h5py.File(live_name(path)) as file:
        assert all(len(column[:]) for column in file["points"].values())


LOOKS: dict[str, Callable[[Path], object]] = {
    "rig export (the points)": lambda path: export_run(path, path.with_suffix(".csv")),
    "rig info": summarise_run,
    "The last hour of every channel": last_hour,
    "The points in the live file": live_points,
}


def main(weeks: float) -> int:
    scans, met = round(weeks * 168 * HOUR * RATE), []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RIG_CONTROL_HOME"] = scratch
        short, long, again = (Path(scratch, f"{name}.h5") for name in ("short", "long", "again"))
        recorders = recording(short, 2 * HOUR * RATE), recording(long, scans)
        print(f"{scans:,} scans, a journal of {journal_path(long).stat().st_size / 1e9:.2f} GB")
        for name, look in LOOKS.items():
            pairs = [[timed(lambda: look(path)) for path in (short, long)] for _ in range(5)]  # noqa: B023
            early, late = map(statistics.median, zip(*pairs, strict=True))
            print(f"{name:32} {early:.2f} s at 2 h, {late:.2f} s at {168 * weeks:.0f} h")
            met.append(late < 1.5 * early + 0.5 * weeks)  # the points themselves do grow
        os.link(journal_path(long), journal_path(again))
        recorders[0].close("finished")
        whole = timed(lambda: recovery.build(journal_path(again), again, base=again, unfinished="crashed"))
        journal_path(again).unlink()
        finishing = timed(lambda: recorders[1].close("finished"))
        with open_run(long) as run, open_run(again) as rebuilt:
            assert run.scans.rows == run.raw["daq"].rows == scans and run.points.rows == scans // POINT_EVERY
            assert all(np.array_equal(run.scans[name], rebuilt.scans[name]) for name in ("time", "c0", "c99"))
        print(
            f"Finishing took {finishing:.2f} s, {finishing / whole:.3f} of the {whole:.1f} s of a rebuilding."
        )
        print(f"For a week that is at most {finishing / weeks:.0f} s (target 48).")
        print(f"The last hour of the finished run: {timed(lambda: last_hour(long)):.2f} s")
    return int(not all([*met, finishing / weeks <= 48]))


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if sys.argv[1:] else 0.1))
