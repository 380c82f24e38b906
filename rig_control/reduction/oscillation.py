"""Finding an oscillation in a series of readings, and telling it from wander.

A few swings of wander look like a sine. So a peak of the spectrum counts only if it stands far above what is
left around it, taking that to rise towards low frequencies as wander does.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from calibration.numerics import chance_of_ratio, cosine_components, minimum_between
from rig_control.arrays import Floats

FEWEST_READINGS = 12
_FEWEST_PERIODS = 1.5
_FEWEST_READINGS_A_PERIOD = 2.5
_MOST_HARMONICS = 12
_FALSE_ALARMS = 1e-3
_LEAST_SHARE = 0.1  # of the variance
_PADDING = 8
_ENOUGH_READINGS = 500  # a longer series is averaged in blocks, to be quick


class Oscillation(NamedTuple):
    """`amplitude` is that of a sine with the same variance. `coherent` is the part of it that keeps its phase,
    and `clarity` that part's share of the series' variance."""

    period: float
    amplitude: float
    harmonics: int
    coherent: float = 1.0
    clarity: float = 1.0


def span_of(times: Floats) -> float:
    """The time that some readings stand for: one step more than from the first to the last."""
    return float(times[-1] - times[0]) * len(times) / (len(times) - 1)


def _design(times: Floats, cycles: Sequence[tuple[float, int]]) -> Floats:
    """A straight line, then a cosine and a sine for each harmonic of each period."""
    t = times - (times[0] + times[-1]) / 2
    angles = (
        2
        * np.pi
        * t[:, None]
        * np.concatenate([np.arange(1, count + 1) / period for period, count in cycles])
    )
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=2).reshape(len(t), -1)
    return np.column_stack([np.ones_like(t), t / t[-1], waves])


def _fit(design: Floats, values: Floats) -> Floats:
    # The small ridge tames a harmonic that falls between the readings, whose column is nearly zero.
    ridge = np.diag(np.r_[0, 0, np.full(design.shape[1] - 2, 1e-9 * len(design))])
    return np.asarray(np.linalg.solve(design.T @ design + ridge, design.T @ values), dtype=float)


def _residuals(times: Floats, values: Floats, period: float, harmonics: int) -> Floats:
    design = _design(times, [(period, harmonics)])
    return np.asarray(values - design @ _fit(design, values))


def periodic_part(times: Floats, table: Floats, oscillations: Sequence[Oscillation]) -> Floats:
    """What repeats with these periods in each column of a table. Its mean over whole periods is zero."""
    design = _design(times, [(each.period, each.harmonics) for each in oscillations])
    part, valid = np.zeros(table.shape), np.isfinite(table)
    whole = valid.all(axis=0)
    part[:, whole] = design[:, 2:] @ _fit(design, table[:, whole] - table[0, whole])[2:]
    for column in np.flatnonzero(~whole & (valid.mean(axis=0) > 0.8)):  # gaps may have the period themselves
        rows = valid[:, column]
        part[:, column] = design[:, 2:] @ _fit(design[rows], table[rows, column] - table[rows, column][0])[2:]
    return part


def _cosine_power(times: Floats, values: Floats) -> Floats:
    """Entry j is the square of the component with j half periods in the window."""
    even = np.interp(np.linspace(times[0], times[-1], len(times)), times, values)
    return cosine_components(even) ** 2


def _peak(times: Floats, values: Floats) -> float | None:
    """The number of periods in the window at the peak of the spectrum; of nearly equal peaks, the slowest."""
    count = len(times)
    even = np.interp(np.linspace(times[0], times[-1], count), times, values)
    power = np.abs(np.fft.rfft(even, _PADDING * count)) ** 2
    high = (power[1:-1] >= np.maximum(power[:-2], power[2:])) & (power[1:-1] >= 0.75 * power.max())
    if not high.any():
        return None
    place = int(high.argmax()) + 1
    periods, share = place / _PADDING, 2 * power[place] / count / (even @ even)
    beyond_noise = share * count / 2 > min(np.log(count) + 1.5, count / 4)
    fits = _FEWEST_PERIODS - 0.2 <= periods <= count / _FEWEST_READINGS_A_PERIOD
    return periods if fits and beyond_noise and share > _LEAST_SHARE / 4 else None


def _refined(times: Floats, values: Floats, span: float, periods: float, harmonics: int) -> float:
    def misfit(count: float) -> float:
        return float(np.sum(_residuals(times, values, span / count, harmonics) ** 2))

    reach = 0.3 if harmonics == 1 else 0.15
    return minimum_between(misfit, periods - reach, periods + reach, 1e-5)


def harmonics_in(times: Floats, table: Floats, period: float) -> int:
    """The last harmonic that stands out of the noise in any column. The table has no gaps."""
    most = max(min(int(len(times) * period / span_of(times) / 2 + 0.05), _MOST_HARMONICS, len(times) // 6), 1)
    design, table = _design(times, [(period, most)]), table - table[0]
    terms = _fit(design, table)
    noise = np.sum((table - design @ terms) ** 2, axis=0) / (len(times) - len(terms))
    powers = (np.sum(design[:, 2:] ** 2, axis=0)[:, None] * terms[2:] ** 2).reshape(most, 2, -1).sum(axis=1)
    clear = (powers > (12 + 2 * np.log(table.shape[1])) * noise).any(axis=1)
    return int(np.flatnonzero(np.r_[True, clear[1:]])[-1]) + 1


def _is_line(times: Floats, values: Floats, span: float, periods: float, harmonics: int) -> bool:
    """Whether the fitted cycle is far stronger than what it leaves near its own frequency."""
    design = _design(times, [(span / periods, harmonics)])
    terms = _fit(design, values)
    power, centre = _cosine_power(times, values - design @ terms), 2 * periods
    band = np.arange(
        max(round(centre / 2), round(centre) - 24, 2), min(round(centre + min(centre + 8, 24)), len(power))
    )
    others = len(band) - 1 - 2 * min(harmonics, int((band[-1] + 1) / centre))
    if others < 3:
        return False
    background = power[band] @ np.maximum(band / centre, 1) ** 2 / others + 1e-30 * (values @ values)
    return (
        chance_of_ratio(np.sum((design[:, 2:4] @ terms[2:4]) ** 2) / 2 / background, 2, others)
        < _FALSE_ALARMS / periods
    )


def _hump(times: Floats, values: Floats, periods: float) -> float:
    """The variance of a band that stands above both its sides, as an oscillation of uneven period does; or 0."""
    power = _cosine_power(times, values)
    low, high = round(1.6 * periods) - 1, round(2.4 * periods) + 2
    band, sides = power[low:high], (power[2:low], power[high : round(3.6 * periods)])
    for side in sides:
        ratio = band.mean() / side.mean() if len(side) > 2 else 0.0
        if ratio < 5 or chance_of_ratio(ratio, len(band) / 2, len(side)) > 5 * _FALSE_ALARMS:
            return 0.0
    return float(band.sum() / len(times))


def find_oscillation(times: Floats, values: Floats, *, above: float = 0.0) -> Oscillation | None:
    """The strongest oscillation of a series, if it has one with an amplitude `above` some size. NaNs are gaps."""
    valid = np.isfinite(values)
    times, values = times[valid], values[valid]
    if len(times) < FEWEST_READINGS or times[-1] <= times[0]:
        return None
    if np.ptp(values) <= 1e-10 * abs(values[0]) or values.std() * np.sqrt(2) <= above:
        return None
    t, values = times - times.mean(), values - values.mean()
    spread, values = values.std(), values - t * (t @ values) / (t @ t)
    periods = _peak(times, values) if values.std() > 1e-6 * spread else None
    if periods is None:
        return None
    span = span_of(times)
    if (block := int(min(len(times) / _ENOUGH_READINGS, len(times) / periods / (4 * _MOST_HARMONICS)))) > 1:
        times, values = (
            each[len(each) % block :].reshape(-1, block).mean(axis=1) for each in (times, values)
        )
        periods, span = periods * span_of(times) / span, span_of(times)
    periods, harmonics = _refined(times, values, span, periods, 1), 1
    if periods > 1.8 and (harmonics := harmonics_in(times, values[:, None], span / periods)) > 1:
        periods = _refined(times, values, span, periods, harmonics)
    if periods < _FEWEST_PERIODS:
        return None
    found = Oscillation(span / periods, 0.0, harmonics)
    whole = times - times[0] < int(periods + 0.01) * found.period - span / len(times) / 2
    coherent, hump = (
        float(periodic_part(times, values[:, None], [found])[whole].var()),
        _hump(times, values, periods),
    )
    if not (hump or any(_is_line(times, values, span, periods, count) for count in {1, harmonics})):
        return None
    variance = hump if hump > 1.2 * coherent else coherent
    if variance < _LEAST_SHARE * values.var() or 2 * variance <= above**2:
        return None
    amplitude, clarity = math.sqrt(2 * variance), float(coherent / values.var())
    return Oscillation(float(found.period), amplitude, harmonics, math.sqrt(coherent / variance), clarity)
