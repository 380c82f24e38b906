"""A window of scans to one row of /points."""

import datetime
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

import calibration
from rig_control.arrays import Floats
from rig_control.config.rig import Rig
from rig_control.reduction.steady import Verdict, Window
from rig_control.reduction.uncertainty import propagate
from rig_control.reduction.validity import out_of_range, overdue
from rig_control.reduction.values import reduce


class Cell(NamedTuple):
    """A number in its stored unit, or a text with the unit ""."""

    value: float | str
    unit: str = ""


Row: TypeAlias = dict[str, Cell]


def mean_readings(rig: Rig, window: Window) -> dict[str, Floats]:
    """The mean of each channel and set-point; NaN if most of its scans are invalid.

    What the operator typed is taken as it stands at the end of the window.
    """
    means = {}
    for name in (*rig.measured, *rig.outputs):
        series = window[name][-1:] if rig.is_manual(name) else window[name]
        valid = series[np.isfinite(series)]
        means[name] = np.array([valid.mean() if 2 * len(valid) > len(series) else np.nan])
    return means


def scatter_errors(rig: Rig, window: Window, names: list[str]) -> dict[str, float]:
    """The standard error of each mean, from the value's own scans, so channels that swing together count so.

    A typed reading is held over the whole window, or the step at its entry would pass for scatter.
    """
    series = {name: window[name] for name in names}
    typed = [name for name in (*rig.measured, *rig.outputs) if rig.is_manual(name)]
    if typed:
        readings = {name: window[name] for name in (*rig.measured, *rig.outputs)}
        series = reduce(
            rig, readings | {name: np.full(len(window.times), window[name][-1]) for name in typed}
        )
    errors = calibration.standard_error(np.column_stack([series[name] for name in names]))
    return dict(zip(names, np.nan_to_num(errors).tolist(), strict=True))


def calibration_flags(rig: Rig, readings: Mapping[str, Floats], day: datetime.date | None) -> list[str]:
    """What is amiss with the calibrations at these readings, on this day."""
    if not any(channel.calibration for channel in rig.channels.values()):
        return []
    return out_of_range(rig, reduce(rig, readings)) + overdue(rig, day)


def reading_flags(rig: Rig, window: Window, day: datetime.date | None) -> list[str]:
    """What is amiss with a window's readings, steadiness aside."""
    flags = calibration_flags(rig, mean_readings(rig, window), day)
    for name in rig.measured:
        if not rig.is_manual(name) and (invalid := int(np.isnan(window[name]).sum())):
            flags.append(f"{name} invalid in {invalid} of {len(window.times)} scans")
    return flags


def point_row(
    rig: Rig,
    window: Window,
    verdict: Verdict,
    *,
    number: int,
    targets: Mapping[str, float],
    day: datetime.date | None,
    label: str = "",
    key: str = "",
) -> Row:
    """Reduce the window's mean readings, and add the uncertainties and the evidence of steadiness."""
    means = mean_readings(rig, window)
    result = propagate(rig, means)
    scatter = scatter_errors(rig, window, list(rig.units))
    flags = [*verdict.reasons.values(), *reading_flags(rig, window, day)]
    row = {"point": Cell(number, "-"), "label": Cell(label), "steady": Cell(int(verdict.steady), "-")}
    for name in (*rig.results, *rig.measured, *rig.outputs):
        unit = rig.units[name]
        row[name] = Cell(float(unit.from_si(result.values[name][0])), unit.text)
        if name not in rig.outputs:
            size = float(np.hypot(result.uncertainties[name][0], scatter[name]))
            row[f"u_{name}"] = Cell(size / unit.scale, unit.difference().text)
    for name, target in targets.items():
        row[f"target_{name}"] = Cell(rig.units[name].from_si(target), rig.units[name].text)
    for name, evidence in verdict.evidence.items():
        unit = rig.units[name].difference()
        for what, size in evidence._asdict().items():
            if size != np.inf:
                row[f"{what}_{name}"] = Cell(unit.from_si(size), unit.text)
    return row | {
        "start": Cell(float(window.times[0]), "s"),
        "end": Cell(float(window.times[-1]), "s"),
        "scans": Cell(len(window.times), "-"),
        "flags": Cell("; ".join(flags)),
        "excluded": Cell(""),
        "key": Cell(key),
    }
