"""Starting from an example, and checking a rig file and a plan. No instrument is touched."""

import datetime
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rig_control.config import reach
from rig_control.config.cautions import cautions
from rig_control.config.daq_cautions import relay_wear
from rig_control.config.fluids import how_to_supply
from rig_control.config.kept_properties import kept_properties
from rig_control.config.plan import Plan
from rig_control.config.plan_file import load_plan
from rig_control.config.rig import Rig, headlines
from rig_control.config.rig_file import load_rig
from rig_control.config.trip_delay import TripDelay, trip_delays
from rig_control.errors import InputError
from rig_control.examples import copy_example
from rig_control.operations.guards import guards_of
from rig_control.physics.fluids import Fluid
from rig_control.reduction.unstated import unstated_cautions
from rig_control.simulation.settings import read_settings


@dataclass(frozen=True)
class Share:
    source: str
    share: float


@dataclass(frozen=True)
class UncertaintyForecast:
    """The range of a result's standard uncertainty. `value` and `budget` are of the `point` where it is largest."""

    name: str
    unit: str
    least: float
    most: float
    point: int
    value: float
    budget: list[Share]


class Checked(NamedTuple):
    """`points` hold targets in the rig's units. `duration` is the least, the likely and the longest, in s."""

    rig: Rig
    plan: Plan | None
    warnings: list[str]
    points: list[dict[str, float]]
    duration: tuple[float, float, float]
    forecast: list[UncertaintyForecast]
    clips: int = 0
    clip_bytes: float | None = None

    @property
    def trip_delays(self) -> list[TripDelay]:
        """The worst time from the crossing of each trip limit until the heaters are cut."""
        return trip_delays(self.rig)

    @property
    def unguarded(self) -> list[str]:
        """Each hazard of such a rig that no limit covers."""
        return [f"{guard.title}: {guard.why}" for guard in guards_of(self.rig) if not guard.done]


def init_rig(example: str, folder: str | Path) -> list[Path]:
    """Write an example's rig and plan files, as `rig init` does."""
    return copy_example(example, Path(folder))


@kept_properties()
def check_rig(rig: str | Path, plan: str | Path | None = None) -> Checked:
    """Refuse a faulty rig file or plan as `rig check` does, or else forecast the duration and the uncertainties."""
    loaded = load_rig(rig)
    read_settings(loaded)
    if plan is None:
        return Checked(loaded, None, rig_warnings(loaded), [], (0.0, 0.0, 0.0), [])
    planned = load_plan(plan, loaded)
    reach.refuse_out_of_reach(loaded, planned)
    warnings = cautions(loaded, datetime.date.today(), planned.steady) + reach.refills(loaded, planned)
    warnings += relay_wear(loaded)
    points = [{n: loaded.units[n].from_si(v) for n, v in point.targets.items()} for point in planned.points]
    forecast = _forecast(loaded, planned, warnings)
    clips = _clips(loaded, planned, warnings)
    return Checked(loaded, planned, warnings, points, reach.duration(loaded, planned), forecast, *clips)


def rig_warnings(rig: Rig) -> list[str]:
    """What should be known before a rig is run today."""
    found = [*cautions(rig, datetime.date.today()), *relay_wear(rig), *unstated_cautions(rig)]
    fluid = rig.flow.fluid if rig.flow else None
    if fluid and fluid.source != Fluid.source and (lacking := fluid.lacking()):
        found.append(f"{how_to_supply(fluid, lacking)} Until then, models that need them are left out.")
    return found


def forecast_points(rig: Rig, plan: Plan) -> dict[int, list[str]]:
    """The problems that the simulated plant meets at each point that it tried, by number."""
    from rig_control.simulation.forecast import forecast

    found, lacking = forecast(rig, plan)
    if found is None or lacking:
        raise InputError(
            "A forecast needs points, and a model of the plant. In the rig file, give typical values under "
            f"[simulation.channels] for: {', '.join(lacking) or 'its channels'}."
        )
    return {number: found.doubts.get(number, []) for number in found.numbers}


def _forecast(rig: Rig, plan: Plan, warnings: list[str]) -> list[UncertaintyForecast]:
    from rig_control.simulation.forecast import forecast

    found, lacking = forecast(rig, plan)
    if lacking and plan.points and (found or rig.flow):
        warnings.append(
            f"For a {'sound ' * bool(found)}forecast of the uncertainties, give typical values under "
            f"[simulation.channels] for: {', '.join(lacking)}."
        )
    if found is None:
        return []
    warnings += [
        f"By the simulation, at point {n} {doubt}." for n, doubts in found.doubts.items() for doubt in doubts
    ]
    lines = []
    for name in headlines(rig):
        unit, sizes = rig.units[name], found.result.uncertainties[name]
        if np.isfinite(sizes).any():
            worst = int(np.nanargmax(sizes))
            least, most = float(np.nanmin(sizes)) / unit.scale, float(sizes[worst]) / unit.scale
            value = unit.from_si(float(found.result.values[name][worst]))
            budget = [Share(line.source, line.share) for line in found.result.budget(name, worst)[:3]]
            lines.append(
                UncertaintyForecast(name, unit.text, least, most, found.numbers[worst], value, budget)
            )
    return lines


def _clips(rig: Rig, plan: Plan, warnings: list[str]) -> tuple[int, float | None]:
    if rig.camera is None:
        return 0, None
    from rig_control.camera.recording import clips_in, disk_problem

    count, each = clips_in(plan), rig.camera.clip_bytes()
    if each is None:
        warnings.append("To check the clips against the free disk, give the camera's region and rate.")
    elif problem := disk_problem(count, each, Path(rig.source).resolve().parent):
        warnings.append(problem)
    return count, each and count * each
