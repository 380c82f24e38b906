"""Uncertainty of results: first order by the GUM, and Monte Carlo (its Supplement 1) as the cross-check.

Both take a function from named 1-D arrays to named arrays. It must treat each row on its own and get
all that varies by row through its argument, because rows are split into blocks and repeated.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from calibration.base import CalibrationError, Floats, floats

Arrays: TypeAlias = dict[str, Floats]
Function: TypeAlias = Callable[[Arrays], Mapping[str, ArrayLike]]

_BLOCK = 32_768  # rows given to the function at once
_STEP = 0.01  # of a standard uncertainty: small against curvature, large against the noise of a solver


@dataclass(frozen=True)
class Source:
    """One error, independent of all others.

    `shifts` says how far each input moves when the error is one standard uncertainty: a number, or
    one for each row. An error that shifts several inputs correlates them, as a shared reference does:
    `Source("bath reference", {"T_in": 0.02, "T_out": 0.02})` cancels in their difference.
    `freedom` is finite for an error that is known from a few readings only.
    """

    name: str
    shifts: Mapping[str, ArrayLike]
    distribution: Literal["normal", "rectangular"] = "normal"
    freedom: float = math.inf


class Contribution(NamedTuple):
    """A line of a budget: the uncertainty that one source causes, and its share (0 to 1) of the variance."""

    source: str
    uncertainty: float
    share: float


@dataclass(frozen=True)
class Propagation:
    """Results and their standard uncertainties by row; `contributions[result][source]` is signed.

    `freedoms` holds the effective degrees of freedom (GUM G.4), for those results where any is finite.
    """

    values: Arrays
    uncertainties: Arrays
    contributions: dict[str, Arrays] | None
    freedoms: Arrays = field(default_factory=dict)

    def budget(self, result: str, row: int = 0) -> list[Contribution]:
        """Return the sources that affect one result in one row, largest first."""
        if self.contributions is None:
            raise CalibrationError("No budget was kept. Propagate with budget=True.")
        total = float(self.uncertainties[result][row])
        sizes = {name: abs(float(values[row])) for name, values in self.contributions[result].items()}
        lines = [Contribution(name, size, (size / total) ** 2) for name, size in sizes.items() if size > 0]
        return sorted(lines, key=lambda line: -line.uncertainty)


@dataclass(frozen=True)
class MonteCarlo:
    """By result and row: mean, standard deviation, 95 % interval, and the share of draws that gave NaN."""

    values: Arrays
    uncertainties: Arrays
    low: Arrays
    high: Arrays
    failed: Arrays


def effective_freedom(variance: ArrayLike, weighted: ArrayLike) -> Floats:
    """Welch and Satterthwaite's formula. `weighted` is the sum of each contribution⁴ over its degrees of freedom."""
    with np.errstate(all="ignore"):
        return np.where(floats(weighted) == 0, np.inf, floats(variance) ** 2 / floats(weighted))


def mean_of_rows(rows: ArrayLike, weights: ArrayLike) -> Floats:
    """Return the weighted mean along the first axis, without its NaNs; NaN if they have half the weight or more."""
    table = floats(rows).T
    valid = np.isfinite(table)
    share = valid @ floats(weights)
    return floats(
        (np.where(valid, table, 0) @ floats(weights) / np.where(2 * share > np.sum(weights), share, np.nan)).T
    )


def _align(inputs: Mapping[str, ArrayLike], sources: Sequence[Source]) -> tuple[int, Arrays, list[Arrays]]:
    """Return the number of rows, and the inputs and each source's shifts as views of that length."""
    names: set[str] = set()
    for source in sources:
        if source.name in names:
            raise CalibrationError(f"Two error sources are called '{source.name}'. Merge or rename them.")
        names.add(source.name)
        if unknown := source.shifts.keys() - inputs.keys():
            raise CalibrationError(f"The source '{source.name}' shifts '{min(unknown)}', which is no input.")
    groups = [inputs, *(source.shifts for source in sources)]
    try:
        (rows,) = np.broadcast_shapes((1,), *{np.shape(a) for group in groups for a in group.values()})
    except ValueError:
        raise CalibrationError("Inputs and shifts must be numbers or 1-D arrays of one length.") from None
    aligned = [{name: np.broadcast_to(floats(a), rows) for name, a in group.items()} for group in groups]
    return rows, aligned[0], aligned[1:]


def _take(arrays: Arrays, rows: slice | np.ndarray) -> Arrays:
    return {name: values[rows] for name, values in arrays.items()}


def _of_length(values: Floats, rows: int) -> Floats:
    return values if values.shape == (rows,) else np.broadcast_to(values, rows)


def _evaluate(function: Function, inputs: Arrays, rows: int, wanted: Collection[str] | None) -> Arrays:
    results = function(inputs)
    names = results if wanted is None else wanted
    return {name: _of_length(floats(results[name]), rows) for name in names}


def _moved(
    function: Function,
    inputs: Arrays,
    names: Collection[str],
    shifts: Sequence[Arrays],
    rows: int,
    step: float,
) -> Iterator[Arrays]:
    """Yield the results after a step along each source's shifts. With few rows, many sources share one call."""
    together = max(1, _BLOCK // rows)
    for first in range(0, len(shifts), together):
        group = shifts[first : first + together]
        moved = {}
        for name, column in inputs.items():
            parts = [column + step * shift[name] if name in shift else column for shift in group]
            moved[name] = np.concatenate(parts) if len(parts) > 1 else parts[0]
        results = _evaluate(function, moved, rows * len(group), names)
        for i in range(len(group)):
            yield {name: values[i * rows : (i + 1) * rows] for name, values in results.items()}


def _effects(
    function: Function, inputs: Arrays, nominal: Arrays, shifts: Sequence[Arrays], rows: int
) -> Iterator[tuple[int, str, Floats]]:
    """Yield each source's number with its first-order effect on each result that it moves, 0 where that has no value.

    The array is used again for the next, so that it stays in the processor's cache.
    """
    invalid = {name: np.flatnonzero(~np.isfinite(value)) for name, value in nominal.items()}
    gaps = {name: places for name, places in invalid.items() if len(places) < rows}
    # A sensor without readings moves nothing.
    live = [i for i, shift in enumerate(shifts) if not all(np.isnan(inputs[name]).all() for name in shift)]
    change = np.empty(rows)
    for i, results in zip(
        live, _moved(function, inputs, gaps, [shifts[i] for i in live], rows, _STEP), strict=True
    ):
        lost: Arrays = {}
        for name, gap in gaps.items():
            np.subtract(results[name], nominal[name], out=change)
            change[gap] = 0.0
            low, high = change.min(), change.max()
            if not math.isfinite(high - low):
                lost[name] = change / _STEP
            elif low or high:
                yield i, name, np.multiply(change, 1 / _STEP, out=change)
        if lost:
            edge = np.flatnonzero(~np.isfinite(list(lost.values())).all(axis=0))
            back = next(
                _moved(function, _take(inputs, edge), lost, [_take(shifts[i], edge)], len(edge), -_STEP)
            )
            for name, effect in lost.items():
                backward = (nominal[name][edge] - back[name]) / _STEP
                effect[edge] = np.where(np.isfinite(effect[edge]), effect[edge], backward)
                yield i, name, effect


def propagate(
    function: Function,
    inputs: Mapping[str, ArrayLike],
    sources: Sequence[Source],
    *,
    outputs: Collection[str] | None = None,
    budget: bool = False,
) -> Propagation:
    """Propagate the sources through `function` to first order, for all results or the named `outputs`.

    It costs one evaluation for each source. Memory is that of the results, unless `budget` asks to
    keep each contribution. At the edge of the function's domain the slope is taken from the other
    side. The uncertainty is NaN where the result is, or where a shift that it depends on is.
    """
    rows, columns, shifts = _align(inputs, sources)
    values: Arrays = {}
    variances: Arrays = {}
    weighted: Arrays = {}
    kept: dict[str, Arrays] = {}
    for first in range(0, max(rows, 1), _BLOCK):
        block, size = slice(first, first + _BLOCK), min(_BLOCK, rows - first)
        here, moves = _take(columns, block), [_take(shift, block) for shift in shifts]
        nominal = _evaluate(function, dict(here), size, outputs)
        for name, value in nominal.items():
            if not first:
                values[name], variances[name], kept[name] = np.empty(rows), np.empty(rows), {}
            values[name][block] = value
            variances[name][block] = np.where(np.isfinite(value), 0.0, np.nan)
        if not size:
            break
        with np.errstate(invalid="ignore"):
            for i, name, change in _effects(function, here, nominal, moves, size):
                source = sources[i]
                if budget:
                    if source.name not in kept[name]:
                        kept[name][source.name] = np.zeros(rows)
                    kept[name][source.name][block] = change + 0 * nominal[name]
                variances[name][block] += np.square(change, out=change)
                if source.freedom < math.inf:
                    if name not in weighted:
                        weighted[name] = np.zeros(rows)
                    weighted[name][block] += change**2 / source.freedom
    freedoms = {name: effective_freedom(variances[name], total) for name, total in weighted.items()}
    uncertainties = {name: np.sqrt(variance, out=variance) for name, variance in variances.items()}
    return Propagation(values, uncertainties, kept if budget else None, freedoms)


def _draw(source: Source, random: np.random.Generator, draws: int) -> Floats:
    if source.distribution == "rectangular":
        return random.uniform(-math.sqrt(3), math.sqrt(3), draws)
    return (
        random.normal(size=draws) if source.freedom == math.inf else random.standard_t(source.freedom, draws)
    )


def monte_carlo(
    function: Function,
    inputs: Mapping[str, ArrayLike],
    sources: Sequence[Source],
    *,
    outputs: Collection[str] | None = None,
    draws: int = 10_000,
    seed: int = 0,
    weights: Sequence[float] | None = None,
) -> MonteCarlo:
    """Propagate the sources' distributions by sampling, repeatably from `seed`.

    The standard deviation itself scatters by about 1 / sqrt(2 draws). Draws that give no result are
    left out and counted in `failed`; if there are many, the interval is too narrow. With `weights`, one
    for each row, there is one result: the mean of the rows under the same errors.
    """
    if draws < 2:
        raise CalibrationError(
            f"Monte Carlo needs at least 2 draws, and thousands to be of use, not {draws}."
        )
    rows, columns, shifts = _align(inputs, sources)
    random = np.random.default_rng(seed)
    errors = [_draw(source, random, draws) for source in sources]

    def sampled(row: int) -> Arrays:
        drawn = {name: np.full(draws, column[row]) for name, column in columns.items()}
        for shift, error in zip(shifts, errors, strict=True):
            for name, size in shift.items():
                drawn[name] += size[row] * error
        return _evaluate(function, drawn, draws, outputs)

    samples: Iterable[Arrays] = map(sampled, range(rows))
    if weights is not None:
        each, rows = list(samples), 1
        samples = [{name: mean_of_rows([row[name] for row in each], weights) for name in each[0]}]
    summary: dict[str, Floats] = {}
    for row, sample in enumerate(samples):
        for name, results in sample.items():
            if not row:
                summary[name] = np.full((5, rows), np.nan)
            good = results[np.isfinite(results)]
            summary[name][4, row] = 1 - good.size / draws
            if good.size > 1:
                summary[name][:4, row] = good.mean(), good.std(ddof=1), *np.percentile(good, [2.5, 97.5])
    return MonteCarlo(*({name: table[i] for name, table in summary.items()} for i in range(5)))
