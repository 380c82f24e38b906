"""An adaptive plan beside a 14 x 6 grid on the air-water example, and the onset of dry-out on the boiling one.

A boundary is placed midway, on the log scale, between the two neighbours whose patterns differ, and compared
with the plant's own. Where it falls within a bracket is luck, so the target is on the bracket's width.
The patterns come from simulated images.

Run: python -m benchmarks.adaptive. The exit status is 1 if a target is missed.
"""

import math
import os
import sys
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from rig_control import open_run, run_plan
from rig_control.examples import copy_example

BOUNDARIES = {("slug", "churn"): (1.3, 0.25), ("churn", "annular"): (15.0, 0.1)}
"""The plant's: the gas velocity at 0.4 m/s of water, and the power of the water's velocity."""
GRID = """
[sweep]
j_liquid = { from = "0.14 m/s", to = "1.06 m/s", steps = 6, spacing = "log" }
j_gas = { from = "0.14 m/s", to = "28 m/s", steps = 14, spacing = "log" }
"""
DRY_OUT = """
[[startup]]
set = { mass_flux = "300 kg/(m2 s)", T_sat = "28 degC" }
until = "mass_flux > 280 [kg/(m2 s)]"

[each_point]
ramp = "120 s"

[sweep]
T_sat = "28 degC"
x_in = 0.3
mass_flux = ["300 kg/(m2 s)", "450 kg/(m2 s)"]
heat_flux = { from = "20 kW/m2", to = "80 kW/m2", steps = 4 }

[refine]
along = "heat_flux"
beyond = "T_wall_5 - T_wall_4 > 1 [K] and x_5 > 0.5"
depth = 4
"""


def follow(rig: Path, plan: Path) -> tuple[dict[str, np.ndarray], list, float]:
    result = run_plan(rig, plan, plan.with_suffix(".h5"), simulate=True, speed=math.inf)
    assert result.outcome == "finished", result.message
    with open_run(result.path) as run:
        return dict(run.points), [e.data for e in run.events if e.kind == "boundary"], run.scans["time"][-1]


def placed(points: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The error and the width of each bracket, as logarithms."""
    errors, widths = [], []
    for liquid in np.unique(points["target_j_liquid"]):
        rows = (points["target_j_liquid"] == liquid) & ~np.isin(points["pattern"], ["", "unsure"])
        line = sorted(zip(points["j_gas_in_view"][rows], points["pattern"][rows], strict=True))
        changes = [(a, b) for a, b in pairwise(line) if a[1] != b[1]]
        assert [(a[1], b[1]) for a, b in changes] == list(BOUNDARIES), line
        for ((low, _), (high, _)), (velocity, power) in zip(changes, BOUNDARIES.values(), strict=True):
            errors.append(abs(math.log(math.sqrt(low * high) / (velocity * (liquid / 0.4) ** power))))
            widths.append(math.log(high / low))
    return np.array(errors), np.array(widths)


def flow_map(folder: Path) -> bool:
    copy_example("air-water", folder)
    (folder / "grid.toml").write_text(GRID, "utf-8")
    found = {}
    for name in ("grid", "adaptive"):
        points, _, seconds = follow(folder / "controllers.toml", folder / f"{name}.toml")
        errors, widths = placed(points)
        found[name] = np.array([len(points["point"]), errors.mean(), errors.max(), widths.max()])
        print(
            f"{name}: {len(points['point'])} points in {seconds / 60:.0f} min; both boundaries on 6 lines are off by "
            f"{errors.mean():.1%} on average and {errors.max():.1%} at most; "
            f"widest bracket x {math.exp(widths.max()):.2f}"
        )
    ratios = found["adaptive"] / found["grid"]
    print(
        f"adaptive over grid: points {ratios[0]:.2f} (target 0.5), widest bracket {ratios[3]:.2f} (target 1)"
    )
    return ratios[0] <= 0.5 and ratios[3] <= 1


def dry_out(folder: Path) -> bool:
    """The plant's wall begins to dry at a quality of 0.85. The last thermocouple is 360 mm along the 2 mm tube."""
    copy_example("boiling", folder)
    (folder / "dry.toml").write_text(DRY_OUT, "utf-8")
    points, brackets, _ = follow(folder / "rig.toml", folder / "dry.toml")
    met = len(brackets) == 2
    for bracket in brackets:
        low, high = bracket["ends"]
        true = (0.85 - 0.3) * 174.9e3 * bracket["at"]["mass_flux"] * 0.002 / (4 * 0.36)
        print(
            f"dry-out at {bracket['at']['mass_flux']:.0f} kg/(m2 s): between {low / 1e3:.1f} and {high / 1e3:.1f} "
            f"kW/m2; an energy balance at constant pressure gives {true / 1e3:.1f}"
        )
        met &= 0.97 * low <= true <= 1.03 * high
    print(f"{len(points['point'])} points, no trip, hottest wall {points['T_wall_max'].max():.1f} degC")
    return met


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["RIG_CONTROL_HOME"] = scratch
        return int(not all([dry_out(Path(scratch, "boiling")), flow_map(Path(scratch, "air-water"))]))


if __name__ == "__main__":
    sys.exit(main())
