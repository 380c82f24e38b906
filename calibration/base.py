"""What the whole package shares: its error, its fault codes and its array types."""

from enum import IntEnum
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Codes: TypeAlias = NDArray[np.uint8]


class CalibrationError(ValueError):
    """A sensor description, a set of points or a record must be corrected first."""


class Fault(IntEnum):
    """Why a signal gave no value. The numbers are stored in run files; 32 to 47 belong to this package."""

    OK = 0
    BROKEN_LOOP = 32
    SENSOR_FAULT = 33
    SATURATED = 34
    OUT_OF_RANGE = 35
    COLD_JUNCTION = 36


def floats(values: ArrayLike) -> Floats:
    """Return `values` as a float array, without a copy if it is one."""
    return np.asarray(values, dtype=np.float64)


def horner(coefficients: ArrayLike, x: Floats) -> Floats:
    """Evaluate a polynomial given constant term first. NaN stays NaN even for a constant."""
    total = x * 0.0
    for coefficient in floats(coefficients)[::-1].tolist():
        total = total * x + coefficient
    return floats(total)
