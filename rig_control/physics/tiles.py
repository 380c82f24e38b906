"""A slow function of two variables as a table of polynomial tiles, each checked against the function.

A rectangle is halved until a Chebyshev polynomial matches the function on it, in value and in both slopes, at
points that the fit has not seen, edges included. What never matches has no tile. A rectangle's fate depends on
nothing but itself, so a table that grows only where it is asked gives the same numbers as a complete one.
"""

import threading
from collections.abc import Callable
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial import chebyshev

from rig_control.arrays import Floats

Range: TypeAlias = tuple[float, float]
_Cells: TypeAlias = tuple[int, int, int, int]
"""A rectangle on the finest grid: its first cell and its number of cells, along each axis."""

_GRID = 512
_UNKNOWN, _NO_TILE = -2, -1
_FEW = 48  # points, below which the number of numpy's calls counts for more than their work


class Rule(NamedTuple):
    """A tile may be off by `error`, and its slopes by `slope_error`. No side is halved below `finest` cells."""

    degree: int
    error: float
    slope_error: float
    finest: int = 1


class _Nodes(NamedTuple):
    fitted: Floats
    checked: Floats
    to_terms: Floats
    at_checked: Floats
    to_slopes: Floats


@cache
def _nodes(degree: int) -> _Nodes:
    fitted, checked = chebyshev.chebpts1(degree + 1), chebyshev.chebpts2(degree + 2)
    slopes = chebyshev.chebval(checked, chebyshev.chebder(np.eye(degree + 2))).T
    return _Nodes._make([
        fitted,
        checked,
        np.linalg.inv(chebyshev.chebvander(fitted, degree)),
        chebyshev.chebvander(checked, degree),
        slopes @ np.linalg.inv(chebyshev.chebvander(checked, degree + 1)),
    ])  # fmt: skip


def _polynomials(u: Floats, count: int) -> Floats:
    rows, twice = np.empty((count, len(u))), 2 * u
    rows[0], rows[1] = 1.0, u
    for k in range(2, count):
        np.multiply(twice, rows[k - 1], out=rows[k])
        rows[k] -= rows[k - 2]
    return rows


class Tiles:
    """`exact` takes 1-D arrays, and gives NaN where it has no value. `wanted` may rule out a rectangle unseen."""

    def __init__(
        self, exact: Callable[[Floats, Floats], Floats], a: Range, b: Range, rule: Rule,
        wanted: Callable[[Range, Range], bool] = lambda a, b: True, *, packed: Floats | None = None,
    ) -> None:  # fmt: skip
        self._exact, self._rule, self._wanted = exact, rule, wanted
        self._origin, self._cell = (a[0], b[0]), ((a[1] - a[0]) / _GRID, (b[1] - b[0]) / _GRID)
        self._orders, self._growing = np.arange(rule.degree + 1), threading.Lock()
        self._rows = np.empty((0, 4 + (rule.degree + 1) ** 2)) if packed is None else packed
        """For each tile, its `_Cells` and then its terms."""
        self._open: list[_Cells] = [(0, _GRID, 0, _GRID)] if packed is None else []
        self._index = np.full(
            (_GRID + 2, _GRID + 2), _NO_TILE, np.int16
        )  # with a rim, for all that is outside
        for cells in self._open:
            self._mark(cells, _UNKNOWN)
        for number, (i, m, j, n) in enumerate(self._rows[:, :4].astype(int).tolist()):
            self._mark((i, m, j, n), number)

    def packed(self) -> Floats:
        """Complete the table, and return all that is needed to have it again."""
        with self._growing:
            while self._open:
                self._settle(self._open[-1])
        return self._rows

    def __call__(self, a: Floats, b: Floats) -> Floats:
        """The function on 1-D arrays; NaN where there is no tile."""
        x, y = (a - self._origin[0]) / self._cell[0], (b - self._origin[1]) / self._cell[1]
        i, j = (np.fmin(np.fmax(along + 1, 0), _GRID + 1).astype(np.intp) for along in (x, y))
        while (lowest := (numbers := self._index[i, j]).min(initial=0)) == _UNKNOWN:
            first = numbers.argmin()
            self._grow(int(i[first]) - 1, int(j[first]) - 1)
        if lowest != _NO_TILE:
            return self._evaluate(numbers, x, y)
        result, tiled = np.full(len(a), np.nan), numbers != _NO_TILE
        result[tiled] = self._evaluate(numbers[tiled], x[tiled], y[tiled])
        return result

    def _evaluate(self, numbers: np.ndarray, x: Floats, y: Floats) -> Floats:
        count = len(self._orders)
        if len(numbers) <= _FEW:
            rows = self._rows[numbers]
            within = (np.array([x, y]).T - rows[:, 0:4:2]) / rows[:, 1:4:2] * 2 - 1
            terms = np.cos(np.arccos(np.maximum(within, -1.0))[:, :, None] * self._orders)
            return np.asarray(
                (terms[:, :1] @ rows[:, 4:].reshape(-1, count, count) @ terms[:, 1, :, None])[:, 0, 0]
            )
        result, used = np.empty(len(x)), np.flatnonzero(np.bincount(numbers))
        for number in used:
            here = slice(None) if len(used) == 1 else np.flatnonzero(numbers == number)
            i, m, j, n = self._rows[number, :4]
            terms = self._rows[number, 4:].reshape(count, count)
            rows, columns = (int(kept.max(initial=1)) + 1 for kept in terms.nonzero())
            u, v = (
                _polynomials((x[here] - i) / m * 2 - 1, rows),
                _polynomials((y[here] - j) / n * 2 - 1, columns),
            )
            # A matrix product would wake the threads of BLAS, which cost more than they save here.
            result[here] = np.einsum("jn,jn->n", np.einsum("ij,in->jn", terms[:rows, :columns], u), v)
        return result

    def _mark(self, cells: _Cells, number: int) -> None:
        i, m, j, n = cells
        self._index[i + 1 : i + m + 1, j + 1 : j + n + 1] = number

    def _grow(self, x: int, y: int) -> None:
        with self._growing:
            for i, m, j, n in self._open:
                if i <= x < i + m and j <= y < j + n:
                    self._settle((i, m, j, n))
                    return

    def _settle(self, cells: _Cells) -> None:
        """Give an open rectangle its tile, or halve it, or give it up."""
        (i, m, j, n), (da, db), (a0, b0) = cells, self._cell, self._origin
        a, b = (a0 + i * da, a0 + (i + m) * da), (b0 + j * db, b0 + (j + n) * db)
        terms, axes = self._fit(a, b, int(n >= m)) if self._wanted(a, b) else (None, ())
        axis = next((axis for axis in axes if (m, n)[axis] > self._rule.finest), None)
        self._open.remove(cells)
        if terms is not None:
            self._rows = np.vstack([self._rows, np.r_[cells, terms.ravel()]])
            self._mark(cells, len(self._rows) - 1)
        elif axis == 0:
            self._open += [(i, m // 2, j, n), (i + m // 2, m // 2, j, n)]
        elif axis == 1:
            self._open += [(i, m, j, n // 2), (i, m, j + n // 2, n // 2)]
        else:
            self._mark(cells, _NO_TILE)

    def _sample(self, a: Range, b: Range, nodes: Floats) -> Floats:
        u, v = (low + (high - low) * (nodes + 1) / 2 for low, high in (a, b))
        return self._exact(u.repeat(len(v)), np.tile(v, len(u))).reshape(len(u), len(v))

    def _fit(self, a: Range, b: Range, longer: int) -> tuple[Floats | None, tuple[int, ...]]:
        """The terms of a tile that passes the check; or else the axes across which halving may help, best first."""
        rule, nodes = self._rule, _nodes(self._rule.degree)
        if not (known := np.isfinite(self._sample(a, b, np.linspace(-1, 1, 4)))).all():
            edges = (known[1:] != known[:-1]).sum(), (known[:, 1:] != known[:, :-1]).sum()
            return None, ((longer, 1 - longer) if all(edges) else (int(edges[1] > 0),) * known.any().item())
        terms = nodes.to_terms @ self._sample(a, b, nodes.fitted) @ nodes.to_terms.T
        if not np.isfinite(terms).all():
            return None, (longer, 1 - longer)
        tails = np.abs(terms[-2:]).sum(), np.abs(terms[:, -2:]).sum()
        if max(tails) < 100 * rule.error:  # or it cannot pass
            terms[np.abs(terms) < rule.error / 300] = 0.0
            off = nodes.at_checked @ terms @ nodes.at_checked.T - self._sample(a, b, nodes.checked)
            slopes = nodes.to_slopes @ off * 2 / (a[1] - a[0]), off @ nodes.to_slopes.T * 2 / (b[1] - b[0])
            # Half is kept in hand for what lies between the points.
            if np.abs(off).max() <= rule.error / 2 and np.abs(slopes).max() <= rule.slope_error / 2:
                return terms, ()
        worse = int(tails[1] > tails[0])
        return None, (worse, 1 - worse) if min(tails) > max(tails) / 4 else (worse,)
