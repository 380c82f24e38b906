"""Rig time and accuracy of each thermal example's sweep, beside a fixed wait long enough for its slowest point.

Run: python -m benchmarks.rig_time. The exit status is 1 if a sweep takes more than half the time, or if its
error against the plant's truth is more than a tenth larger.
"""

import math
import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np

from rig_control.config.plan_file import parse_plan
from rig_control.config.rig_file import load_rig
from rig_control.examples import copy_example
from rig_control.session import Options, Session

COMPARED = ("x_out", "heat_flux", "htc_3")


def sweep(rig, text: str, out: Path):
    """The seconds that each point took, and the RMS error of some results."""
    session = Session(rig, parse_plan(text, rig), out, Options(simulate=True, speed=math.inf))
    assert session.run().outcome == "finished"
    rows, truths = session.stand.points, session.operator.truths.values()
    assert all(row["steady"].value for row in rows)
    began = next(e.time for e in session.feed.poll()["events"] if e.text.startswith("Point 1 of"))
    errors = [
        [row[name].value - truth[name] for name in COMPARED] for row, truth in zip(rows, truths, strict=True)
    ]
    return np.diff([began, *(row["end"].value for row in rows)]), np.sqrt(np.mean(np.square(errors), axis=0))


def main() -> int:
    met = []
    for example in ("condensation", "multiport", "boiling"):
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["RIG_CONTROL_HOME"], folder = scratch, Path(scratch)
            copy_example(example, folder)
            rig = load_rig(folder / "rig.toml")
            written = re.sub(r"(?m)^order = .*$", "", (folder / "plan.toml").read_text("utf-8"))
            slowest = sweep(rig, written, folder / "scout.h5")[0].max()
            wait = f'[each_point]\nhold = "{slowest - rig.steady.window:.0f} s"\n'
            fixed, fixed_errors = sweep(rig, written + wait, folder / "fixed.h5")
            own, own_errors = sweep(rig, 'order = "efficient"\n' + written, folder / "own.h5")
        print(
            f"{example}: {own.sum():.0f} s beside {fixed.sum():.0f} s, a ratio of {own.sum() / fixed.sum():.2f}"
        )
        for name, ours, theirs in zip(COMPARED, own_errors, fixed_errors, strict=True):
            print(f"  RMS error of {name}: {ours:.3g} beside {theirs:.3g} {rig.units[name].text}")
        met += [own.sum() <= fixed.sum() / 2, *(own_errors <= 1.1 * fixed_errors)]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
