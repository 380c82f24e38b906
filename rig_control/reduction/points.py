"""A window of scans to one row of /points."""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.rig import Rig, headlines
from rig_control.quantities.notation import counted
from rig_control.quantities.units import Unit
from rig_control.reduction.averaging import Average, average, cadences, mean_readings
from rig_control.reduction.doubts import point_flags
from rig_control.reduction.estimates import Estimate, estimates
from rig_control.reduction.steady import Verdict, Window
from rig_control.reduction.validity import out_of_range, overdue
from rig_control.reduction.values import reduce

OSCILLATING, TOO_SHORT = "oscillating: ", "window too short to tell the uncertainty of "
MADE_ANEW = (OSCILLATING, TOO_SHORT, "chf ")
"""How the flags begin that a replay works out again, besides the `reading_flags`."""
OSCILLATION_COLUMNS = ("oscillation_period", "whole_periods")
DOUBTFUL, IMAGE_IN_DOUBT = "doubtful", "image in doubt: "
"""The column that lists the results of a clip that may be wrong, and how the flag begins that says why."""
MANY = 9999.0
"""Stands for any more degrees of freedom, as neither a spreadsheet nor JSON holds infinity."""
DETAILS = ("U95_", "k95_", "dof_", "unstated_", "amplitude_")
"""Prefixes of the columns that say more of a value, besides "u_"."""
_MOST_NAMED = 4


class Cell(NamedTuple):
    """A number in its stored unit, or a text with the unit ""."""

    value: float | str
    unit: str = ""


Row: TypeAlias = dict[str, Cell]


def doubtful_in(row: Row) -> list[str]:
    """The columns of a point whose values come from images that may have been misread."""
    return [name for name in str(row.get(DOUBTFUL, Cell("")).value).split(", ") if name in row]


def calibration_flags(rig: Rig, readings: Mapping[str, Floats], day: datetime.date | None) -> list[str]:
    """What is amiss with the calibrations at these readings, on this day."""
    if not any(channel.calibration for channel in rig.channels.values()):
        return []
    return out_of_range(rig, reduce(rig, readings)) + overdue(rig, day)


def reading_flags(rig: Rig, window: Window, day: datetime.date | None) -> list[str]:
    """What is amiss with a window's readings, steadiness aside."""
    means = mean_readings(rig, window)
    flags = [*calibration_flags(rig, means, day), *point_flags(rig, window, means)]
    for name in rig.measured:
        if not rig.is_manual(name) and (invalid := int(np.isnan(window[name]).sum())):
            flags.append(f"{name} invalid in {invalid} of {len(window.times)} scans")
    for group, rows in cadences(rig, window)[1:]:
        if np.count_nonzero(rows) < 2:
            flags.append(f"{', '.join(group)} read too seldom for the scatter to be known")
    return flags + _partly_missing(rig, window)


def _some(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_NAMED]) + f" and {len(names) - _MOST_NAMED} more" * (
        len(names) > _MOST_NAMED
    )


def _partly_missing(rig: Rig, window: Window) -> list[str]:
    """Results that some scans lack although their readings are valid, so that the mean is of the others only."""
    read = np.ones(len(window.times), bool)
    for name in rig.measured:
        if not np.isnan(window[name]).all():
            read &= np.isfinite(window[name])
    names = [name for name in rig.results if 0 < np.isnan(window[name][read]).sum() < read.sum()]
    worst = max((int(np.isnan(window[name]).sum()) for name in names), default=0)
    return [f"no value of {_some(names)} in up to {worst} of {len(read)} scans"] if names else []


def _averaging_flags(mean: Average, found: Mapping[str, Estimate]) -> list[str]:
    rig, flags = mean.rig, []
    if mean.cycles:
        swings = [
            f"{name} by ±{rig.units[name].difference().show(each.amplitude, 2)} every {each.period:.3g} s"
            for name, each in mean.oscillating.items()
        ]
        flags.append(f"{OSCILLATING}{_some(swings)}, averaged over {counted(mean.periods, 'whole period')}")
    # Beside a flow path, a reading with no stated error has no scale by which its wander could matter.
    doubted = [
        name for name, each in found.items() if each.too_short and not (rig.flow and each.unstated == [name])
    ]
    return flags + [f"{TOO_SHORT}{_some(doubted)}"] * bool(doubted)


def estimate_cells(name: str, unit: Unit, estimate: Estimate) -> Row:
    """A value's standard uncertainty, then its 95 % interval, and the sensors whose error both lack."""
    size, factor, text = estimate.uncertainty / unit.scale, estimate.coverage_factor, unit.difference().text
    return {
        f"u_{name}": Cell(size, text),
        f"U95_{name}": Cell(factor * size, text),
        f"k95_{name}": Cell(factor, "-"),
        f"dof_{name}": Cell(float(np.minimum(estimate.freedom, MANY)), "-"),
    } | ({f"unstated_{name}": Cell(", ".join(estimate.unstated))} if estimate.unstated else {})


def _oscillation_cells(mean: Average) -> Row:
    if not mean.cycles:
        return {}
    rig = mean.rig
    cells = {"oscillation_period": Cell(mean.cycles[0].period, "s"), "whole_periods": Cell(mean.periods, "-")}
    for name in (*mean.oscillating, *(name for name in headlines(rig) if name in rig.results)):
        unit = rig.units[name].difference()
        cells[f"amplitude_{name}"] = Cell(mean.amplitude(name) / unit.scale, unit.text)
    return cells


def point_with_estimates(
    rig: Rig, window: Window, verdict: Verdict, *,
    number: int, targets: Mapping[str, float], day: datetime.date | None, label: str = "", key: str = "",
) -> tuple[Row, dict[str, Estimate]]:  # fmt: skip
    """`point_row`, and the estimates behind it."""
    mean = average(rig, window)
    found = estimates(mean, [*rig.results, *rig.measured])
    flags = [*verdict.reasons.values(), *reading_flags(rig, window, day), *_averaging_flags(mean, found)]
    row = {"point": Cell(number, "-"), "label": Cell(label), "steady": Cell(int(verdict.steady), "-")}
    details = _oscillation_cells(mean)
    for name in (*rig.results, *rig.measured, *rig.outputs):
        unit = rig.units[name]
        row[name] = Cell(float(unit.from_si(mean.means[name])), unit.text)
        if name in found:
            details |= estimate_cells(name, unit, found[name])
            row[f"u_{name}"] = details.pop(f"u_{name}")
    for name, target in targets.items():
        row[f"target_{name}"] = Cell(rig.units[name].from_si(target), rig.units[name].text)
    for name, evidence in verdict.evidence.items():
        unit = rig.units[name].difference()
        for what, size in evidence._asdict().items():
            if size != np.inf:
                row[f"{what}_{name}"] = Cell(unit.from_si(size), unit.text)
    row |= {
        "start": Cell(float(window.times[0]), "s"),
        "end": Cell(float(window.times[-1]), "s"),
        "scans": Cell(len(window.times), "-"),
        "flags": Cell("; ".join(flags)),
        "excluded": Cell(""),
        "key": Cell(key),
    }
    return row | {name: cell for name, cell in details.items() if name not in row}, found


def point_row(
    rig: Rig, window: Window, verdict: Verdict, *,
    number: int, targets: Mapping[str, float], day: datetime.date | None, label: str = "", key: str = "",
) -> Row:  # fmt: skip
    """The means of the window's scans, with their uncertainties and the evidence of steadiness."""
    given = {"label": label, "key": key}
    return point_with_estimates(rig, window, verdict, number=number, targets=targets, day=day, **given)[0]
