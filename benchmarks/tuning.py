"""Tuning on the examples' plants: the rig time that a sweep then spends outside its averaging windows, and its errors.

Run: python -m benchmarks.tuning [CASE]... Each case is swept with the example's own gains, tuned with `rig tune`, and
swept again, all in simulated time. Errors are against the plant's truth, as the root mean square over the points.
"""

import math
import os
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rig_control import InputError, init_rig, open_run, tune_loops
from rig_control.config.plan_file import load_plan
from rig_control.config.rig_file import load_rig
from rig_control.session import Options, Session

Edit = Callable[[str], str]


def without_gains(text: str) -> str:
    return re.sub(r"(?m)^(feedforward|band|integral_time|reverse) =.*\n", "", text)


def replacing(old: str, new: str) -> Edit:
    return lambda text: text.replace(old, new)


def another_rig(simulation: str = "", timeout: str = "20 min") -> Edit:
    """The boiling rig with square channels, other names, no gains, and no [simulation] but the keys given here."""

    def edit(text: str) -> str:
        text = re.sub(r'\ndiameter = "bore"\nouter_diameter = .*', SQUARE, text.partition("[simulation]")[0])
        for old, new in (*RENAMED.items(), ('timeout = "20 min"', f'timeout = "{timeout}"')):
            text = text.replace(old, new)
        return without_gains(text) + (simulation and f"[simulation]\n{simulation}\n")

    return edit


SQUARE = '\nwidth = "bore"\nheight = "bore"\nwall_thickness = "0.5 mm"'
RENAMED = {"T_wall": "TC", "m_ref": "coriolis_flow", "U_heater": "volts", "I_heater": "amps"}
MISDESCRIBED = (
    'htc_factor = 0.5, feed_gain = 0.8, section_resistance = "0.11 ohm", preheater_resistance = "9 ohm"'
)
CASES: dict[str, tuple[str, Edit]] = {
    "condensation": ("condensation", str),
    "R1234ze(E)": ("condensation", replacing('"R134a"', '"R1234ze(E)"')),
    "R1234yf": ("condensation", replacing('"R134a"', '"R1234yf"')),
    "another-rig": ("boiling", another_rig()),
    "faster": ("boiling", another_rig("parameters = { time_scale = 0.1 }")),
    "slower": ("boiling", another_rig("parameters = { time_scale = 10 }", timeout="200 min")),
    "noisy-and-late": ("boiling", another_rig('noise = 3\ndead_time = "3 s"')),
    "misdescribed": ("boiling", lambda text: f"{text}parameters = {{ {MISDESCRIBED} }}\n"),
}


def sweep(folder: Path, name: str) -> str:
    rig = load_rig(folder / "rig.toml")
    try:
        session = Session(
            rig, load_plan(folder / "plan.toml", rig), folder / name, Options(simulate=True, speed=math.inf)
        )
    except InputError:
        return "cannot run"
    result = session.run()
    with open_run(result.path) as run:
        if not run.points.rows:
            return f"{result.outcome}: {result.message}"
        points, truths = run.points, list(session.operator.truths.values())
        outside = run.scans["time"][-1] - (points["end"] - points["start"]).sum()
        errors = {
            n: np.sqrt(np.mean((points[n] - [t[n] for t in truths]) ** 2)) for n in ("x_out", "heat_flux")
        }
        return (
            f"{result.outcome}, {points['steady'].sum():.0f} steady points, {outside:.0f} s outside the windows, "
            f"error of x_out {errors['x_out']:.5f} and of heat_flux {errors['heat_flux']:.1f} W/m2"
        )


def main(names: list[str]) -> None:
    for name in names:
        example, edit = CASES[name]
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["RIG_CONTROL_HOME"], folder = scratch, Path(scratch, "rig")
            init_rig(example, folder)
            (folder / "rig.toml").write_text(edit((folder / "rig.toml").read_text("utf-8")), "utf-8")
            print(f"{name}\n  before: {sweep(folder, 'before.h5')}", flush=True)
            tuned = tune_loops(folder / "rig.toml", folder / "plan.toml", simulate=True, accept=True)
            print(f"  after:  {sweep(folder, 'after.h5') if tuned.settings else tuned.message}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(CASES))
