"""The errors that a rig file states, as independent sources for propagation by the GUM."""

import math
import os
from collections import defaultdict
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Literal

import numpy as np

import calibration
from rig_control.arrays import Floats
from rig_control.config.channels import Channel, Uncertainty
from rig_control.config.rig import Rig
from rig_control.physics.memo import remembering
from rig_control.quantities.units import parse_unit
from rig_control.reduction.curves import reading_behind
from rig_control.reduction.values import ERROR_OF, reduce

_ROWS_AT_ONCE, _MOST_THREADS = 25_000, 4


def _standard(stated: Uncertainty, reading: Floats) -> Floats:
    return np.asarray(stated.absolute + stated.relative * np.abs(reading))


def stated_uncertainty(channel: Channel, value: Floats) -> Floats | None:
    """The standard uncertainty, in SI, that a channel's `uncertainty` or `accuracy` gives a value."""
    reading = value - channel.unit.offset  # per cent of a temperature is of its degrees, not its kelvins
    if channel.uncertainty:
        return _standard(channel.uncertainty, reading)
    if accuracy := channel.accuracy:
        return calibration.standard_uncertainty(
            reading,
            absolute=accuracy.absolute,
            percent_of_reading=accuracy.of_reading,
            percent_of_span=accuracy.of_span,
            accuracy_class=accuracy.accuracy_class,
            span=channel.range[1] - channel.range[0] if channel.range else None,
        )
    return None


def _own_source(channel: Channel) -> str:
    return f"{channel.shares_error} (shared)" if channel.shares_error else channel.name


def _reference_source(rig: Rig, name: str, record: calibration.Record) -> str:
    """A sensor that was calibrated against another channel of the rig has that channel's error."""
    other = rig.channels.get(record.reference)
    if other and other.name != name and (other.uncertainty or other.accuracy):
        return _own_source(other)
    return f"{record.reference or name} (reference)"


def error_model(
    rig: Rig, readings: Mapping[str, Floats]
) -> tuple[dict[str, Floats], list[calibration.Source]]:
    """The inputs of `reduce` at these readings, and each independent error that can move them."""
    inputs = dict(readings)
    count = len(next(iter(readings.values())))
    shifts: dict[str, dict[str, Floats]] = defaultdict(dict)
    shapes: dict[str, Literal["normal", "rectangular"]] = defaultdict(lambda: "normal")
    freedoms: dict[str, float] = defaultdict(lambda: math.inf)
    for name, constant in rig.constants.items():
        if constant.uncertainty:
            inputs.setdefault(name, np.full(count, constant.value))
            shifts[name][name] = _standard(constant.uncertainty, inputs[name] - rig.all_units[name].offset)
    uncertain_formulas = any(
        c.formula and (c.uncertainty or c.accuracy or c.calibration) for c in rig.channels.values()
    )
    nominal = reduce(rig, readings) if uncertain_formulas else readings
    for name, channel in rig.channels.items():
        if name not in nominal:
            continue
        value, entry = nominal[name], ERROR_OF + name if channel.formula else name
        sizes: list[tuple[str, Floats]] = []
        if (size := stated_uncertainty(channel, value)) is not None:
            sizes.append((_own_source(channel), size))
            shapes[_own_source(channel)] = "rectangular" if channel.accuracy else "normal"
        if (limit := rig.manual_limit_of(name)) and limit in readings:
            sizes.append((f"{name} (meter class)", readings[limit] / math.sqrt(3)))
            shapes[f"{name} (meter class)"] = "rectangular"
        if record := channel.calibration:
            x, scale = reading_behind(channel, value), parse_unit(record.y_unit).scale
            sizes.append((f"{name} (calibration curve)", record.fit.uncertainty(x) * scale))
            freedoms[f"{name} (calibration curve)"] = record.freedom
            sizes.append((_reference_source(rig, name, record), record.reference_error(x) * scale))
        for source, size in sizes:
            shifts[source][entry] = shifts[source].get(entry, 0.0) + size
            inputs.setdefault(entry, np.full(count, 0.0 if channel.formula else np.nan))
    return inputs, [
        calibration.Source(name, moved, shapes[name], freedoms[name])
        for name, moved in shifts.items()
        if any(size.any() for size in moved.values())
    ]


def propagate(
    rig: Rig, readings: Mapping[str, Floats], *, outputs: Collection[str] | None = None, budget: bool = False
) -> calibration.Propagation:
    """Reduce the readings, with the standard uncertainty that the stated errors give every value."""
    inputs, sources = error_model(rig, readings)
    return calibration.propagate(
        partial(reduce, rig), inputs, sources, outputs=outputs or rig.units, budget=budget
    )


def propagate_rows(
    rig: Rig, readings: Mapping[str, Floats], outputs: Collection[str]
) -> calibration.Propagation:
    """As `propagate`, with the parts of a long table on several cores. The parts are the same on any computer."""
    count = len(next(iter(readings.values())))
    edges = np.linspace(0, count, max(math.ceil(count / _ROWS_AT_ONCE), 1) + 1).astype(int)

    def part(first: int, last: int) -> calibration.Propagation:
        with remembering():
            return propagate(
                rig, {name: values[first:last] for name, values in readings.items()}, outputs=outputs
            )

    if len(edges) == 2:
        return part(0, count)
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        parts = list(pool.map(part, edges[:-1], edges[1:]))
    freedoms = {
        name: np.concatenate(
            [each.freedoms.get(name, np.full(len(each.values[name]), np.inf)) for each in parts]
        )
        for name in outputs
        if any(name in each.freedoms for each in parts)
    }
    values = {name: np.concatenate([each.values.pop(name) for each in parts]) for name in outputs}
    sizes = {name: np.concatenate([each.uncertainties.pop(name) for each in parts]) for name in outputs}
    return calibration.Propagation(values, sizes, None, freedoms)
