"""The one reduction: calibrated readings in, every result out."""

from collections.abc import Mapping

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.passage import Rows
from rig_control.config.rig import Rig
from rig_control.reduction.curves import calibrated
from rig_control.reduction.march import march

ERROR_OF = "error of "
"""Prefix of an input that is added to a formula channel, through which its own uncertainty enters."""


def with_constants(rig: Rig, readings: Mapping[str, Floats]) -> dict[str, Floats]:
    """The constants and the readings as arrays of one length, with NaN for a reading that is missing."""
    count = len(next(iter(readings.values())))
    values = {name: np.full(count, constant.value) for name, constant in rig.constants.items()}
    return values | dict.fromkeys((*rig.measured, *rig.outputs), np.full(count, np.nan)) | dict(readings)


def reduce(rig: Rig, readings: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the readings, the constants and all that follows from them, as SI arrays of one length.

    `readings` holds 1-D arrays for channels and set-points; one that is missing counts as NaN. It may also
    replace constants. Each row is treated on its own.
    """
    values = with_constants(rig, readings)
    rows = Rows(values, len(next(iter(readings.values()))))

    def evaluate(names: list[str]) -> None:
        for name in names:
            if formula := rig.channels[name].formula:
                values[name] = calibrated(rig.channels[name], rows(formula)) + readings.get(
                    ERROR_OF + name, 0.0
                )

    evaluate(rig.early_formulas)
    if rig.flow:
        values |= march(rig.flow, rows)
    evaluate(rig.late_formulas)
    return values
