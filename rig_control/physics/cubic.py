"""Piecewise cubic curves. SciPy has these too, but loading its module takes as long as a whole quick command."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rig_control.arrays import Floats

_AT_ONCE = 2048  # points, whose terms then stay in the processor's cache


@dataclass(frozen=True)
class Piecewise:
    """A polynomial from each rising knot to the next; NaN beyond them.

    The axes of `terms` are the power, highest first, any number of curves, and the piece.
    """

    knots: Floats
    terms: Floats

    def __call__(self, at: ArrayLike) -> Floats:
        x = np.asarray(at, dtype=float)
        if x.size <= _AT_ONCE:
            return self._evaluate(x)
        flat, result = x.ravel(), np.empty((*self.terms.shape[1:-1], x.size))
        for first in range(0, x.size, _AT_ONCE):
            result[..., first : first + _AT_ONCE] = self._evaluate(flat[first : first + _AT_ONCE])
        return result.reshape(*result.shape[:-1], *x.shape)

    def _evaluate(self, x: Floats) -> Floats:
        knots = self.knots
        piece = knots[1:-1].searchsorted(x, "right")
        along = np.where((x >= knots[0]) & (x <= knots[-1]), x - knots[piece], np.nan)
        terms = self.terms.take(piece, -1, mode="clip")
        total = terms[0] * along + terms[1]
        for term in terms[2:]:
            total *= along
            total += term
        return np.asarray(total)

    def integral(self) -> "Piecewise":
        """Of a single curve, from its first knot."""
        powers = np.arange(len(self.terms), 0, -1)[:, None]
        terms = self.terms / powers
        areas = (terms * np.diff(self.knots) ** powers).sum(axis=0)
        return Piecewise(self.knots, np.vstack([terms, np.r_[0.0, areas[:-1].cumsum()]]))


def _hermite(x: Floats, y: Floats, slopes: Floats) -> Piecewise:
    width, first = np.diff(x), slopes[..., :-1]
    chord = np.diff(y) / width
    bend = (first + slopes[..., 1:] - 2 * chord) / width
    return Piecewise(x, np.array([bend / width, (chord - first) / width - bend, first, y[..., :-1]]))


def spline(x: Floats, y: Floats) -> Piecewise:
    """The not-a-knot spline through four or more points, along the last axis of `y`."""
    h = np.diff(x)
    chord = np.diff(y) / h
    below, above = np.r_[h[1:], h[-1] + h[-2]].tolist(), np.r_[h[0] + h[1], h[:-1]].tolist()
    diagonal = np.r_[h[1], 2 * (h[:-1] + h[1:]), h[-2]].tolist()

    def end(a: int, b: int) -> Floats:
        weighted = (3 * h[a] + 2 * h[b]) * h[b] * chord[..., a] + h[a] ** 2 * chord[..., b]
        return np.asarray(weighted / (h[a] + h[b]))

    slopes = np.array([end(0, 1), *3 * (h[1:] * chord[..., :-1] + h[:-1] * chord[..., 1:]).T, end(-1, -2)])
    for i in range(1, len(x)):  # the tridiagonal system, by elimination
        factor = below[i - 1] / diagonal[i - 1]
        diagonal[i] -= factor * above[i - 1]
        slopes[i] -= factor * slopes[i - 1]
    slopes[-1] /= diagonal[-1]
    for i in reversed(range(len(x) - 1)):
        slopes[i] = (slopes[i] - above[i] * slopes[i + 1]) / diagonal[i]
    return _hermite(x, y, slopes.T)


def monotone(x: Floats, y: Floats) -> Piecewise:
    """The curve of Fritsch and Butland (1984) through two or more points, which never overshoots them."""
    h = np.diff(x)
    chord = np.diff(y) / h
    if len(x) == 2:
        return _hermite(x, y, chord.repeat(2))

    def end(a: int, b: int) -> float:
        slope = ((2 * h[a] + h[b]) * chord[a] - h[a] * chord[b]) / (h[a] + h[b])
        return float(np.clip(slope, min(0, 3 * chord[a]), max(0, 3 * chord[a])))

    before, after = 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
    with np.errstate(all="ignore"):
        mean = (before + after) / (before / chord[:-1] + after / chord[1:])
    return _hermite(x, y, np.r_[end(0, 1), np.where(chord[:-1] * chord[1:] > 0, mean, 0.0), end(-1, -2)])
