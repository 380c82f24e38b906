"""Four small things that SciPy has too, but loading its modules takes as long as a whole quick command."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from calibration.base import Floats, floats

_STUDENT = (
    1.53387418316556, 0.94010800948226, 0.07414875203239, -0.00571947508139, -0.00050494953069, 0.00019820947814,
    -1.044457541e-05, -4.69330002e-06, 7.679067e-07, 1.2350156e-07, -4.73209e-08, -3.58936e-09, 5.15914e-09,
    -1.4414e-09, 1.5375e-10, 4.363e-11, -3.483e-11, 1.585e-11, -5.85e-12, 1.66e-12, -2.5e-13,
)  # fmt: skip
"""The logarithm of the factor, as a Chebyshev series in 2 / freedom - 1."""
_GOLDEN = (3 - math.sqrt(5)) / 2


def student_95(freedom: Floats) -> Floats:
    """Student's two-sided factor for 95 %, to 12 digits, for one degree of freedom or more."""
    return floats(np.exp(chebyshev.chebval(2 / freedom - 1, _STUDENT)))


def _incomplete_beta(a: float, b: float, x: float) -> float:
    """The regularised function, by its continued fraction (DLMF 8.17.22)."""
    if not 0 < x < 1:
        return x
    if x > (a + 1) / (a + b + 2):
        return 1 - _incomplete_beta(b, a, 1 - x)
    tail = 1.0
    for m in reversed(range(20 + int(3 * math.sqrt(a + b)))):
        even = (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2))
        tail = 1 - (a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)) / (1 + even / tail)
    beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    return math.exp(a * math.log(x) + b * math.log1p(-x) - beta) / a / tail


def chance_of_ratio(ratio: float, above: float, below: float) -> float:
    """The chance that a ratio of two variances with these degrees of freedom is larger still: Fisher's F test."""
    return _incomplete_beta(below / 2, above / 2, float(below / (below + above * ratio)))


def cosine_components(series: Floats) -> Floats:
    """The orthonormal discrete cosine transform: entry j is the size of the wave with j half periods in the series."""
    count = len(series)
    mirrored = np.fft.rfft(np.concatenate([series, series[::-1]]))[:count]
    components = (mirrored * np.exp(-0.5j * np.pi * np.arange(count) / count)).real / np.sqrt(2 * count)
    components[0] /= np.sqrt(2)
    return floats(components)


def minimum_between(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Where a function is least, by Brent's method (1973): parabolas while they converge, else golden sections."""
    x = w = v = low + _GOLDEN * (high - low)  # the best place so far, the second and the third
    fx = fw = fv = function(x)
    step = before = 0.0
    while (
        abs(x - (middle := (low + high) / 2))
        > 2 * (least := 1.5e-8 * abs(x) + tolerance / 3) - (high - low) / 2
    ):
        r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
        shift = ((x - w) * r - (x - v) * q) / (2 * (q - r)) if q != r else math.inf
        if abs(before) > least and abs(shift) < abs(before) / 2 and low < x + shift < high:
            at_an_end = min(x + shift - low, high - x - shift) < 2 * least
            before, step = step, math.copysign(least, middle - x) if at_an_end else shift
        else:
            before = (low if x >= middle else high) - x
            step = _GOLDEN * before
        u = x + math.copysign(max(abs(step), least), step)
        if (fu := function(u)) <= fx:
            low, high = (x, high) if u >= x else (low, x)
            v, fv, w, fw, x, fx = w, fw, x, fx, u, fu
            continue
        low, high = (u, high) if u < x else (low, u)
        if fu <= fw or w == x:
            v, fv, w, fw = w, fw, u, fu
        elif fu <= fv or v in (x, w):
            v, fv = u, fu
    return x
