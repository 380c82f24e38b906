"""Logging 32 instant channels scan by scan beside three other programs, and hardware-timed blocks beside real time.

Run: python -m benchmarks.scanning [PyMeasure]. It needs the extra `benchmarks`. The ratios are of wall time.
The exit status is 1 if a target is missed.
"""

import contextlib
import datetime
import io
import itertools
import os
import queue
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from calibration import Record, fit_polynomial
from drivers import Reading
from rig_control import open_run
from rig_control.config.rig_file import parse_rig
from rig_control.engine.buses import Polled
from rig_control.engine.engine import Engine
from rig_control.engine.feed import Feed
from rig_control.engine.runtime import Runtime
from rig_control.session import Options, Session
from rig_control.storage.layout import new_setup
from rig_control.storage.recorder import Recorder

ROWS = 20_000
NAMES = [f"c{i}" for i in range(32)]
SIGNALS = np.random.default_rng(1).normal([25.0] * 24 + [0.012] * 8, [0.02] * 24 + [1e-5] * 8, (1000, 32))


def rig_of(instrument: str = "", period: str = "1 s"):
    """24 thermocouples with a quadratic calibration record and 8 current loops, each with a trip limit."""
    x = np.linspace(0, 100, 6)
    record = Record(
        channel="T", date=datetime.date(2026, 1, 1), fit=fit_polynomial(x, x + 0.1 + 0.01 * np.sin(x), 2),
        x_unit="degC", y_unit="degC", x=x, y=x,
    )  # fmt: skip
    kinds = ['sensor = "thermocouple K", calibration = "T.toml", trip = { above = "90 degC" }'] * 24
    kinds += ['sensor = "4-20 mA", range = ["0 bara", "20 bara"], trip = { above = "18 bara" }'] * 8
    text = (
        f'scan_period = "{period}"\n[instruments.daq]\ndriver = "ni-daqmx"\naddress = "Dev1"\n{instrument}\n'
    )
    lines = [f'c{i} = {{ source = "daq/ai{i}", {kind} }}' for i, kind in enumerate(kinds)]
    return parse_rig("\n".join([text, "[channels]", *lines]), files={"T.toml": record.to_toml()})


class Instant:
    """In place of the buses: an instrument that has a new reading whenever a scan is due."""

    def __init__(self):
        self.inbox, self.time = queue.SimpleQueue(), 0.0
        self._readings = itertools.cycle([Reading(row, np.zeros(32, np.uint8)) for row in SIGNALS])

    def now(self):
        return self.time

    def connect(self):
        return {"daq": "instant"}

    def wait(self, until):
        self.time = until
        return Polled("daq", until, next(self._readings), None)

    def submit(self, job): ...

    def cancel(self): ...

    def close(self): ...


def ours(folder: Path, rows: int) -> float:
    """The engine's loop with the console's feed, the journal, and the building of the run file."""
    rig, began = rig_of(), time.perf_counter()
    recorder = Recorder(folder / "run.h5", rig, new_setup(rig), simulated=True)
    runtime = Runtime(rig, Instant(), recorder, start=datetime.datetime.now(datetime.UTC))
    runtime.listeners.append(Feed(len(rig.units)))
    recorder.close(Engine(runtime, duration=rows).run())
    took = time.perf_counter() - began
    with open_run(folder / "run.h5") as run:
        assert run.outcome == "finished" and 0 <= rows - run.scans.rows < 15
        assert abs(run.scans["c0"].mean() - 25.1) < 0.02 and abs(run.scans["c31"].mean() - 10) < 0.01
    return took


def rows_of(count: int):
    return itertools.islice(itertools.cycle(SIGNALS.tolist()), count)


def pymeasure(folder: Path, rows: int) -> float:
    from pymeasure.experiment import Procedure, Results, Worker

    class Log(Procedure):
        DATA_COLUMNS = NAMES

        def execute(self):
            for row in rows_of(rows):
                self.emit("results", dict(zip(NAMES, row, strict=True)))

    began = time.perf_counter()
    worker = Worker(Results(Log(), str(folder / "log.csv")))
    worker.run()
    took = time.perf_counter() - began
    assert len((folder / "log.csv").read_text().splitlines()) > rows
    return took


def qcodes(folder: Path, rows: int) -> float:
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    initialise_or_create_database_at(folder / "log.db")
    measurement = Measurement(load_or_create_experiment("log", "none"))
    measurement.register_custom_parameter("t")
    for name in NAMES:
        measurement.register_custom_parameter(name, setpoints=["t"])
    began = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:
        for i, row in enumerate(rows_of(rows)):
            saver.add_result(("t", i), *zip(NAMES, row, strict=True))
    return time.perf_counter() - began


def bluesky(folder: Path, rows: int) -> float:
    """With no storage at all."""
    from bluesky import RunEngine
    from bluesky.plans import count
    from ophyd import Signal

    engine, signals = RunEngine(), [Signal(name=name, value=1.5) for name in NAMES]
    began = time.perf_counter()
    engine(count(signals, num=rows))
    return time.perf_counter() - began


def ratios(peer, rows: int, scratch: str, turns: int) -> tuple[float, float]:
    """Our rows a second, and their ratio to a peer's: the medians of some turns, in each of which both run."""
    found = []
    for _ in range(turns):
        with (
            tempfile.TemporaryDirectory(dir=scratch) as own,
            tempfile.TemporaryDirectory(dir=scratch) as theirs,
        ):
            rate = ROWS / ours(Path(own), ROWS)
            found.append((rate, rate * peer(Path(theirs), rows) / rows))
    return tuple(np.median(found, axis=0))


def blocks(folder: Path, seconds: int = 30) -> tuple[float, bool]:
    """The share of a core, the emulator's part and the run file's building included, and whether none was lost."""
    session = Session(
        rig_of('rate = "10 kHz"', "0.1 s"), None, folder / "fast.h5", Options(simulate=True, duration=seconds)
    )
    began = time.process_time()
    assert session.run().outcome == "finished"
    share = (time.process_time() - began) / seconds
    with open_run(folder / "fast.h5") as run:
        fast = run.file["raw/daq/fast"]
        times = fast["time"][:]
        whole = np.allclose(np.diff(times), 1e-4) and len(times) >= 1e4 * (seconds - 0.2)
        return share, whole and not any(np.isnan(fast[f"ai{i}"][:]).any() for i in range(32))


def main() -> int:
    peers = {
        "PyMeasure": (pymeasure, ROWS, 11, 1.5), "QCoDeS": (qcodes, 1000, 3, 10), "Bluesky": (bluesky, 500, 3, 10),
        "Itself, at ten times the rows": (ours, 10 * ROWS, 3, 0),
    }  # fmt: skip
    met = []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RIG_CONTROL_HOME"] = scratch
        for name, (peer, rows, turns, target) in peers.items():
            if sys.argv[1:] and name not in sys.argv[1:]:
                continue
            rate, ratio = ratios(peer, rows, scratch, turns)
            print(
                f"{name}: rig-control logs {rate:.0f} rows/s, {ratio:.2f} times as many ({target or '<= 1.2'})."
            )
            met.append(ratio >= target if target else ratio <= 1.2)
        if not sys.argv[1:]:
            share, whole = blocks(Path(scratch))
            print(
                f"32 channels at 10 kHz: {share:.2f} of a core (0.5), {'nothing' if whole else 'SAMPLES'} lost."
            )
            met += [share < 0.5, whole]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
