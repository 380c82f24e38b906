"""Where the data contradict the description of the flow path, and which results that puts in doubt."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats
from rig_control.config.flow import Flow
from rig_control.config.parts.passage import Doubt, Rows
from rig_control.config.parts.path.section import BY_THE_BALANCE
from rig_control.config.rig import Rig
from rig_control.quantities.formula import Formula
from rig_control.reduction.flags import entry_for
from rig_control.reduction.march import blocks, passages
from rig_control.reduction.steady import Window
from rig_control.reduction.values import reduce


class Contradiction(NamedTuple):
    """`concerned` has, for each result, the rows in which it is in doubt. `parts` are those that raised it."""

    flag: str
    concerned: dict[str, NDArray[np.bool_]]
    parts: set[str]

    @property
    def remedy(self) -> str:
        return entry_for(self.flag).remedy

    @property
    def rows(self) -> NDArray[np.bool_]:
        return np.asarray(np.any(list(self.concerned.values()), axis=0))

    def names(self, row: int | slice = slice(None)) -> list[str]:
        return [name for name, rows in self.concerned.items() if rows[row].any()]

    def text(self, row: int | slice = slice(None)) -> str:
        """The flag with the names that it concerns, a run of stations written as htc_1..5."""
        runs: list[tuple[str, list[int]]] = []
        for name in self.names(row):
            stem, _, number = name.rpartition("_")
            if not number.isdigit():
                runs.append((name, []))
            elif runs and runs[-1][0] == stem and runs[-1][1][-1:] == [int(number) - 1]:
                runs[-1][1].append(int(number))
            else:
                runs.append((stem, [int(number)]))
        names = (stem + (f"_{n[0]}" if n else "") + (f"..{n[-1]}" if n[1:] else "") for stem, n in runs)
        return f"{self.flag} ({', '.join(names)})"


def _concerned(flow: Flow, index: int, doubt: Doubt) -> Iterator[tuple[str, NDArray[np.bool_]]]:
    tables = (
        [flow.columns[index]] if doubt.concerned else [flow.columns[flow.index(s)] for s in flow.sections]
    )
    for columns in tables:
        for declared in doubt.concerned or (*BY_THE_BALANCE, *doubt.also):
            for station, name in enumerate(columns.get(declared, ())):
                by_station = doubt.rows.ndim > 1
                yield name, doubt.rows[station] if by_station else doubt.rows


class _Means(Rows):
    """A point, in which a formula such as U * I is the mean over its scans, and not that of mean readings."""

    def __init__(self, values: Mapping[str, Floats], scans: Mapping[str, Floats]) -> None:
        super().__init__({**values, **{name: _mean(series) for name, series in scans.items()}}, 1)
        self._scans = {**values, **scans}

    def __call__(self, formula: Formula) -> Floats:
        return _mean(np.ravel(formula(self._scans)))


def _mean(series: Floats) -> Floats:
    valid = series[np.isfinite(series)]
    return np.array([valid.mean() if 2 * len(valid) > len(series) else np.nan])


def contradictions(
    rig: Rig, values: Mapping[str, Floats], scans: Mapping[str, Floats] | None = None
) -> list[Contradiction]:
    """Those found in any row of `values`, which are as `reduce` returns them; or in a point with these `scans`."""
    if (flow := rig.flow) is None:
        return []
    count = len(next(iter(values.values())))
    found: dict[str, Contradiction] = {}
    for block, rows in [(slice(1), _Means(values, scans))] if scans else blocks(Rows(values, count)):
        with np.errstate(all="ignore"):
            marched = passages(flow, rows)
            for i, at in enumerate(marched):
                for doubt in flow.parts[i].doubts(at, flow.places[i]):
                    for name, where in _concerned(flow, i, doubt) if doubt.rows.any() else ():
                        each = found.setdefault(doubt.flag, Contradiction(doubt.flag, {}, set()))
                        each.parts.add(flow.parts[i].name)
                        each.concerned.setdefault(name, np.zeros(count, dtype=bool))[block] |= where
        marched.clear()
    return list(found.values())


def flags(rig: Rig, values: Mapping[str, Floats], scans: Mapping[str, Floats] | None = None) -> list[str]:
    """Those of a point, whose `values` are one row."""
    return [found.text() for found in contradictions(rig, values, scans)]


def point_flags(rig: Rig, window: Window, means: Mapping[str, Floats]) -> list[str]:
    """Those of a window with these mean readings. What the operator typed stands as it was at the end."""
    if rig.flow is None:
        return []
    scanned = [
        name
        for name in rig.flow.names & rig.units.keys()
        if not any(map(rig.is_manual, {name, *rig.sources_of(name)}))
    ]
    return flags(rig, reduce(rig, means), {name: window[name] for name in scanned})
