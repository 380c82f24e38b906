"""Standard uncertainties of inputs: from scatter (GUM type A) and from data sheets (type B)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from calibration.base import CalibrationError, Floats, floats
from calibration.numerics import student_95

# IEC 60751: the limit in K is a + b |t|.
_RTD_CLASSES = {"AA": (0.1, 0.0017), "A": (0.15, 0.002), "B": (0.3, 0.005), "C": (0.6, 0.01)}
# IEC 60584-1: the limit in K is the greater of a and b |t|.
_THERMOCOUPLE_CLASSES = {
    **{letter: {"1": (1.5, 0.004), "2": (2.5, 0.0075)} for letter in "EJKN"},
    "T": {"1": (0.5, 0.004), "2": (1.0, 0.0075)},
    **{letter: {"2": (1.5, 0.0025)} for letter in "BRS"},
}


def _effective_count(deviations: Floats, n: int) -> float:
    """Return how many independent samples a series is worth. Gaps are zeros in `deviations`."""
    spectrum = np.fft.rfft(deviations, 2 * deviations.size)
    products = np.fft.irfft(np.abs(spectrum) ** 2)[:n]
    correlation = products[1:] / products[0]

    lags = np.arange(1, n)
    rho = min(max(correlation[0] + (1 + 4 * correlation[0]) / n, 0.0), 1.0)  # less its small-sample bias
    first_order = n / (1 + 2 * np.sum((1 - lags / n) * rho**lags))

    cut = int(np.argmax(np.r_[correlation, 0.0] <= 0))
    summed = (n - 2 * cut - 1 + cut * (cut + 1) / n) / (1 + 2 * correlation[:cut].sum()) + 1
    return float(max(min(first_order, summed), 2.0))


def coverage_factor(freedom: ArrayLike) -> Floats:
    """Return Student's factor, which turns a standard uncertainty into the half-width of a 95 % interval.

    >>> round(float(coverage_factor(3)), 2)
    3.18
    """
    return student_95(np.clip(floats(freedom), 1, 1e9))


def standard_error(samples: ArrayLike) -> Floats:
    """Return the standard error of the mean along the first axis, allowing for autocorrelation.

    The samples are evenly spaced; NaNs are gaps. Fewer than two valid samples give NaN. The effective
    number of samples is the lower of two estimates: one for a first-order lag, and the sum of the
    autocorrelation to its first zero, which also sees slow wander under fast noise. It is kept between
    2 and the real number. Few independent samples say little about their own scatter, so the result is
    widened by the first term of Student's factor, 1 + 1.2 / (number - 1); twice it is then about 95 %.
    """
    data = floats(samples)
    errors = np.full(data.shape[1:], np.nan)
    for index in np.ndindex(errors.shape):
        series = data[(slice(None), *index)]
        valid = np.isfinite(series)
        if (n := int(valid.sum())) < 2:
            continue
        shifted = series - series[valid][0]  # a constant series then has exactly no scatter
        deviations = np.where(valid, shifted - shifted[valid].mean(), 0.0)
        variance = deviations @ deviations / n
        freedom = _effective_count(deviations, n) - 1 if variance else 1.0
        errors[index] = math.sqrt(variance / freedom) * (1 + 1.2 / freedom)
    return errors


def standard_uncertainty(
    reading: ArrayLike = 0.0,
    *,
    absolute: ArrayLike = 0.0,
    percent_of_reading: float = 0.0,
    percent_of_span: float = 0.0,
    accuracy_class: float = 0.0,
    span: float | None = None,
    coverage_factor: float | None = None,
) -> Floats:
    """Turn a data sheet's accuracy into a standard uncertainty, in the unit of the reading.

    The terms add up to one limit, as in "±(0.1 % of reading + 0.05 % of span)"; an accuracy class is
    a percentage of the span. A limit is rectangular and is divided by sqrt(3), unless a
    `coverage_factor` is given: 2 for a certificate's 95 % figure, 1 for a standard uncertainty.

    >>> round(float(standard_uncertainty(accuracy_class=0.5, span=40)), 4)
    0.1155
    """
    if min(percent_of_reading, percent_of_span, accuracy_class) < 0 or (floats(absolute) < 0).any():
        raise CalibrationError("An accuracy cannot be negative. Give it without a sign.")
    if (percent_of_span or accuracy_class) and not span:
        raise CalibrationError("An accuracy given as a class or in % of span needs the sensor's span.")
    if coverage_factor is not None and not coverage_factor > 0:
        raise CalibrationError(f"A coverage factor is positive, usually 2, not {coverage_factor}.")
    of_span = (percent_of_span + accuracy_class) * abs(span or 0.0)
    limit = floats(absolute) + (percent_of_reading * np.abs(floats(reading)) + of_span) / 100
    return floats(limit / (coverage_factor or math.sqrt(3)))


def temperature_tolerance(sensor: str, tolerance_class: str, celsius: ArrayLike) -> Floats:
    """Return the limit of error in K of an uncalibrated sensor, for `standard_uncertainty(absolute=...)`.

    `sensor` is "RTD" (classes AA, A, B, C) or a thermocouple letter (classes 1 and 2, which the
    standard defines from -40 degC upwards).
    """
    kind, grade, size = sensor.strip().upper(), tolerance_class.strip().upper(), np.abs(floats(celsius))
    classes = _RTD_CLASSES if kind == "RTD" else _THERMOCOUPLE_CLASSES.get(kind, {})
    if grade not in classes:
        remedy = f"Choose from: {', '.join(classes)}." if classes else "Name RTD or a thermocouple type."
        raise CalibrationError(f"No tolerance class '{tolerance_class}' is known for '{sensor}'. {remedy}")
    a, b = classes[grade]
    return floats(a + b * size if kind == "RTD" else np.maximum(a, b * size))
