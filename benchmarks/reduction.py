"""Time the reduction beside a loop of scalar CoolProp calls, and the file commands at two sizes.

Run: python -m benchmarks.reduction [table], which stops after the long table.
The exit status is 1 if a target is missed.
Ratios are of processor time, which other work on the machine disturbs least; but that of the long table is
of wall time, as a user waits for it. Both are shown.
The loop takes many minutes for a day's scans, so it is timed on a sample of the rows and scaled.
Growth with size is from the medians of three alternating pairs.
"""

import contextlib
import io
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from CoolProp.CoolProp import PropsSI

import rig_control
from rig_control.arrays import Floats
from rig_control.cli.main import main as rig_command
from rig_control.config.rig import Rig
from rig_control.config.rig_file import load_rig
from rig_control.reduction.values import reduce
from rig_control.tables import Column, write_table

RIG = Path(rig_control.__file__).parent / "examples/condensation/rig.toml"
DAY, TABLE, SAMPLE = 24 * 3600 * 2, 100_000, 600
BORE, OUTSIDE, LENGTH, WALL = 1.94e-3, 2.8e-3, 0.95, 15.0


class Took(NamedTuple):
    cpu: float
    wall: float


def timed(work: Callable[[], object]) -> Took:
    """The processor time includes that of child processes, where the system reports it."""

    def cpu() -> float:
        return time.process_time() + os.times().children_user + os.times().children_system

    before = cpu(), time.perf_counter()
    work()
    return Took(cpu() - before[0], time.perf_counter() - before[1])


def scans(rows: int) -> dict[str, Floats]:
    """A sweep at 2 Hz, in SI: a new point every 20 minutes, a ramp of 2 minutes to it, and noise."""
    random, seconds = np.random.default_rng(1), np.arange(rows) / 2
    corners = (np.arange(rows // 2400 + 1)[:, None] * 1200 + [0, 1080]).ravel()

    def swept(low: float, high: float, noise: float) -> Floats:
        levels = random.uniform(low, high, len(corners) // 2).repeat(2)
        return np.interp(seconds, corners, levels) + random.normal(0, noise, rows)

    saturation, flow, water = swept(303, 318, 0.005), swept(0.9e-3, 1.6e-3, 1e-6), swept(288, 293, 0.01)
    kelvins = np.linspace(300, 320, 41)
    absolute = np.interp(saturation, kelvins, PropsSI("P", "T", kelvins, "Q", 0, "R134a"))
    below = swept(6, 8, 0.005)
    readings = {
        "m_ref": flow, "p_atm": swept(98e3, 103e3, 5), "dp": swept(10e3, 35e3, 20),
        "T_pre_in": swept(333, 353, 0.01), "m_pre_water": swept(5.5e-3, 6.5e-3, 5e-6),
        "T_pre_water_in": water, "T_pre_water_out": water + flow * swept(2400, 3400, 5),
    }  # fmt: skip
    readings["p_in"] = absolute - readings["p_atm"]
    for i in range(1, 10):
        readings[f"T_water_{i}"] = saturation - below - 0.1 * i + random.normal(0, 0.01, rows)
        readings[f"T_wall_{i}"] = saturation - 0.55 * below - 0.2 * i + random.normal(0, 0.01, rows)
    return readings


def by_loop(row: dict[str, float]) -> dict[str, float]:
    """Qualities, heat fluxes and coefficients of one scan, with no more than the 34 calls that they need."""

    def quality(p: float, h: float) -> float:
        liquid = PropsSI("H", "P", p, "Q", 0, "R134a")
        return float((h - liquid) / (PropsSI("H", "P", p, "Q", 1, "R134a") - liquid))

    p_in, flow = row["p_in"] + row["p_atm"], row["m_ref"]
    cold, warm = (PropsSI("H", "P", 2e5, "T", row[f"T_pre_water_{end}"], "Water") for end in ("in", "out"))
    h = PropsSI("H", "P", p_in, "T", row["T_pre_in"], "R134a")
    h -= (row["m_pre_water"] * (warm - cold) + 6) / flow
    results = {"x_in": quality(p_in, h)}
    for i in range(1, 10):
        difference = row[f"T_wall_{i}"] - row[f"T_water_{i}"]
        flux = 3200 * difference + 25 * difference**2
        fall = flux * math.pi * BORE / flow
        h -= fall * (0.075 if i == 1 else 0.05)
        p = p_in - row["dp"] * (0.1 * i - 0.025) / LENGTH
        inner = row[f"T_wall_{i}"] + flux * BORE * math.log(OUTSIDE / BORE) / (2 * WALL)
        htc = flux / (PropsSI("T", "P", p, "H", h, "R134a") - inner)
        results |= {f"x_{i}": quality(p, h), f"heat_flux_{i}": flux, f"htc_{i}": htc}
        h -= fall * (0.075 if i == 9 else 0.05)
    return results | {"x_out": quality(p_in - row["dp"], h)}


def write_log(rig: Rig, rows: int, path: Path) -> Path:
    units, readings = rig.units, scans(rows)
    columns = [Column(n, units[n].text, units[n].from_si(values).round(5)) for n, values in readings.items()]
    write_table(path, [Column("time", "s", np.arange(rows) / 2), *columns])
    return path


def command(*arguments: object) -> Took:
    """Time a command in this process, where starting up cannot hide how it grows."""

    def call() -> None:
        with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as errors:
            status = rig_command(list(map(str, arguments)))
        assert status == 0, errors.getvalue()

    return timed(call)


def file_commands(rig: Rig, rows: int, folder: Path) -> dict[str, Took]:
    folder.mkdir()
    log, run = write_log(rig, rows, folder / "log.csv"), folder / "run.h5"
    return {
        "reduce": command("reduce", RIG, log, "--out", folder / "results.csv"),
        "import": command("import", log, "--out", folder / "bare.h5"),
        "import --rig": command("import", log, "--rig", RIG, "--out", run),
        "export, CSV": command("export", run, "--scans", "--out", folder / "scans.csv"),
        "export, xlsx": command("export", run, "--scans", "--out", folder / "scans.xlsx"),
    }


def report(what: str, figure: str, met: bool) -> bool:
    print(f"{what:52}{figure}{'' if met else '   MISSED'}", flush=True)
    return met


def beside_loop(what: str, ours: Took, loop: Took, rows: int, target: int) -> bool:
    cpu, wall = (theirs * rows / SAMPLE / own for theirs, own in zip(loop, ours, strict=True))
    return report(what, f"{ours.cpu:.2f} s, {cpu:.0f} x (wall {wall:.0f} x; target {target})", cpu >= target)


def whole_process(rig: Rig, sample: list[dict[str, float]], folder: Path) -> bool:
    """`rig reduce` on a long table, for fluids met before: the median of five turns, each with the loop."""

    def reduced(log: Path) -> Took:
        arguments = [sys.executable, "-m", "rig_control.cli", "reduce", RIG, log, "--out", folder / "out.csv"]
        (folder / "out.csv").unlink(missing_ok=True)
        took = timed(lambda: subprocess.run(arguments, check=True, capture_output=True))
        return took if os.name == "posix" else Took(took.wall, took.wall)

    reduced(write_log(rig, 10, folder / "few.csv"))
    log = write_log(rig, TABLE, folder / "log.csv")
    turns = np.array([[timed(lambda: list(map(by_loop, sample))), reduced(log)] for _ in range(5)])
    cpu, wall = np.median(turns[:, 0] * TABLE / SAMPLE / turns[:, 1], axis=0)
    figure = f"{np.median(turns[:, 1, 1]):.2f} s, {wall:.0f} x (processor time {cpu:.0f} x; target 50)"
    return report(f"rig reduce, {TABLE:,} rows, whole process", figure, wall >= 50)


def main() -> int:
    rig, readings = load_rig(RIG, check_drivers=False), scans(DAY)
    picked = np.linspace(0, DAY - 1, SAMPLE).astype(int)
    rows = [{name: float(values[i]) for name, values in readings.items()} for i in picked]
    theirs: list[dict[str, float]] = []
    loop = timed(lambda: theirs.extend(map(by_loop, rows)))
    report("Loop of PropsSI", f"{loop.cpu / SAMPLE * 1e3:.2f} ms a row", True)

    ours: dict[str, Floats] = {}
    met = [beside_loop("24 h at 2 Hz", timed(lambda: ours.update(reduce(rig, readings))), loop, DAY, 200)]
    worst = np.max([np.abs(ours[name][picked] / [row[name] for row in theirs] - 1) for name in theirs[0]])
    met.append(report("  largest difference", f"{worst * 100:.1e} % (target 0.01)", worst < 1e-4))

    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["RIG_CONTROL_HOME"] = scratch
        met.append(whole_process(rig, rows, folder))
        if sys.argv[1:] == ["table"]:
            return int(not all(met))

        file_commands(rig, 2400, folder / "warm")
        pairs = [[file_commands(rig, n, folder / f"{n}-{i}") for n in (DAY // 10, DAY)] for i in range(3)]
        for name in pairs[0][0]:
            small, large = np.median([[size[name].cpu for size in pair] for pair in pairs], axis=0)
            growth = large / small
            figure = f"{large:.2f} s, {growth:.1f} x a tenth of it (limit 12)"
            met.append(report(f"rig {name}, {DAY:,} rows", figure, growth <= 12))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
