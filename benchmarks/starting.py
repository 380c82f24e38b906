"""How long the quick commands take, as whole processes, each beside a bare import.

Run: python -m benchmarks.starting. It needs the extra `benchmarks`. The exit status is 1 if a target is missed.
The fluids have been met once, and the sources are compiled, as after an installation. `rig reduce` gets other readings
at each turn. A ratio is the median of seven, each of the wall times within one turn.
"""

import compileall
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.reduction import RIG, scans
from rig_control.config.rig_file import load_rig
from rig_control.tables import Column, write_table

COOLPROP, PYMEASURE = "import CoolProp.CoolProp", "import pymeasure.experiment"
COMMANDS = {
    "check rig.toml": (COOLPROP, 0.5),
    "check rig.toml plan.toml": (COOLPROP, 0.5),
    "reduce rig.toml readings.csv --out results.csv": (COOLPROP, 0.5),
    "budget demo/run.h5": (COOLPROP, 0.5),
    "--help": (PYMEASURE, 1),
    "status": (PYMEASURE, 1),
}
TURNS, ROWS = 7, 20


def timed(folder: Path, *arguments: str) -> float:
    began = time.perf_counter()
    subprocess.run([sys.executable, *arguments], capture_output=True, check=True, cwd=folder)
    return time.perf_counter() - began


def rig(folder: Path, command: str) -> float:
    return timed(folder, "-m", "rig_control.cli", *command.split())


def main() -> int:
    for package in ("rig_control", "drivers", "calibration"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    units, readings, turns = load_rig(RIG).units, scans(2400 * TURNS * ROWS), []
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RIG_CONTROL_HOME"], folder = scratch, Path(scratch)
        rig(folder, "init condensation .")
        rig(folder, "demo condensation --out demo")
        print(
            f"The first rig check, which makes the tables of two fluids: {rig(folder, 'check rig.toml'):.1f} s"
        )
        for rows in np.arange(TURNS * ROWS).reshape(TURNS, ROWS) * 2400:
            columns = [
                Column(n, units[n].text, units[n].from_si(values[rows])) for n, values in readings.items()
            ]
            write_table(folder / "readings.csv", columns)
            imports = {code: timed(folder, "-c", code) for code in (COOLPROP, PYMEASURE)}
            turns.append(imports | {command: rig(folder, command) for command in COMMANDS})
    met = []
    for command, (code, target) in COMMANDS.items():
        seconds = statistics.median(turn[command] for turn in turns)
        ratio = statistics.median(turn[command] / turn[code] for turn in turns)
        print(f"rig {command:48} {seconds:.2f} s, {ratio:.2f} of `{code}` (target {target})")
        met.append(ratio <= target)
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
