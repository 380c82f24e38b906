"""The uncertainty of the mean of a series of readings that may wander (GUM type A).

The series is taken as white noise plus a first-order lag of unknown size and time constant. Its slowest cosine
components weigh each pair on a grid, and each pair implies a standard error. How well those agree gives the
degrees of freedom, so a window that barely resolves its wander gets few, and a large coverage factor.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from calibration.base import Floats, floats
from calibration.numerics import cosine_components

COMPONENTS = 64  # faster ones say nothing of the mean, and are where filters and held readings show
_WHITE = 0.6  # the prior weight of no wander at all
_SIZES = np.geomspace(1, 1e5, 16)  # of the wander over the noise, as variances of the slowest component
_SLOWEST = 1.0  # time constant, in windows
_SLOW = 0.1  # a window is too short if a time constant beyond this share of it ...
_DOUBT = 0.25  # ... has more than this probability
_SPREAD = 0.8  # set by the trials of benchmarks/coverage.py, as is _WHITE


class MeanError(NamedTuple):
    """`too_short` says that the series wanders too slowly for its length, so that `uncertainty` may be too small."""

    uncertainty: float
    freedom: float
    too_short: bool = False


class _Models(NamedTuple):
    """A row for each: its log weight before the data, 1 / variance of each component, the mean's, and its lag."""

    log_weights: Floats
    precisions: Floats
    of_mean: Floats
    lags: Floats


@lru_cache(maxsize=64)
def _models(count: int) -> _Models:
    order = np.arange(1, min(count - 1, COMPONENTS) + 1)
    lags = np.geomspace(0.5 / min(count, 2 * COMPONENTS), _SLOWEST, 14)[:, None]
    rate, wave, rho = 1 / lags, np.pi * order, np.exp(-1 / (lags * count))
    spectrum = (1 - rho**2) / (1 - 2 * rho * np.cos(wave / count) + rho**2)
    spectrum *= 1 - 2 * rate * (1 - (-1.0) ** order * np.exp(-rate)) / (
        rate**2 + wave**2
    )  # the window's ends
    level = (1 + rho) / (1 - rho) - 2 * rho * (1 - rho**count) / (count * (1 - rho) ** 2)
    shapes = np.hstack([level, spectrum]) / spectrum[:, :1]
    variances = np.vstack([np.ones(len(order) + 1), *(1 + size * shapes for size in _SIZES)])
    prior = np.r_[_WHITE, np.full(len(variances) - 1, (1 - _WHITE) / (len(variances) - 1))]
    return _Models(
        np.log(prior) - np.log(variances[:, 1:]).sum(axis=1) / 2,
        1 / variances[:, 1:],
        variances[:, 0] / count,
        np.r_[0.0, np.tile(lags[:, 0], len(_SIZES))],
    )


def mean_error(samples: ArrayLike, *, fitted: int = 0) -> MeanError:
    """Return the standard error of the mean of readings in their order, with its degrees of freedom.

    NaNs are passed over. Fewer than two valid readings give NaN. `fitted` counts the slow terms that a fit has
    already taken out of them.
    """
    series = floats(samples)
    series = series[np.isfinite(series)]
    if len(series) < 2:
        return MeanError(np.nan, np.inf)
    power = cosine_components(series - series[0])[1 : COMPONENTS + 1] ** 2
    if np.ptp(series) <= 1e-12 * abs(series[0]) or not power.any():
        return MeanError(0.0, np.inf)
    models, count = _models(len(series)), len(power)
    scales = models.precisions @ power / count
    weights = models.log_weights - count / 2 * np.log(scales)
    weights = np.exp(weights - weights.max())
    weights /= weights.sum()
    too_short = bool(weights @ (models.lags > _SLOW) > _DOUBT)
    if not too_short:  # the slowest wander would widen every interval, for the sake of a few
        weights = weights * (models.lags < 2 * _SLOW) / (weights @ (models.lags < 2 * _SLOW))
    left = max(count - fitted, 1)
    logs = np.log(scales * models.of_mean * count / left)
    centre = weights @ logs
    spread = weights @ (logs - centre) ** 2  # that of the log of a sample variance is about 2 / freedom
    freedom = max(1 / (1 / left + _SPREAD * spread / 2), 1.0)
    return MeanError(float(np.exp(centre / 2)), float(freedom), too_short)
