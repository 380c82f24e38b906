"""Conditions that were measured more than once, and whether the results agree within their stated uncertainty."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rig_control.review.campaign.entry import RunEntry

_ALIKE = {
    "mass_flux": (0.0, 0.05), "j_gas": (0.0, 0.05), "j_liquid": (0.0, 0.05), "heat_flux": (100.0, 0.05),
    "x_in": (0.03, 0.0), "T_sat": (1.0, 0.0),
}  # fmt: skip
"""By how much a condition that was no target may differ: an amount in its stored unit, and a share of itself."""
_CHANCE = 0.05


class Repeat(NamedTuple):
    """A point of a run. `row` is its place among the run's sound points."""

    entry: RunEntry
    row: int

    def value(self, name: str) -> float:
        return self.entry.columns[name].values[self.row] if name in self.entry.columns else math.nan


class Agreement(NamedTuple):
    """`scatter` is the standard deviation of the repeats, and `uncertainty` the root mean square of those stated.

    `agrees` is None where no uncertainty is stated.
    """

    name: str
    unit: str
    repeats: int
    mean: float
    scatter: float
    uncertainty: float
    agrees: bool | None


class Repeated(NamedTuple):
    """`condition` has the value and the unit of each target, or else of each measured condition."""

    rig: str
    fluid: str
    condition: dict[str, tuple[float, str]]
    points: list[tuple[Path, int]]
    results: list[Agreement]


def _levels(group: list[Repeat], name: str) -> Iterator[list[Repeat]]:
    amount, share = _ALIKE[name]
    yield [each for each in group if math.isnan(each.value(name))]
    level: list[Repeat] = []
    for each in sorted(
        (each for each in group if not math.isnan(each.value(name))), key=lambda e: e.value(name)
    ):
        if level and each.value(name) - (first := level[0].value(name)) > amount + share * abs(first):
            yield level
            level = []
        level.append(each)
    yield level


def groups_of(entries: Sequence[RunEntry]) -> list[list[Repeat]]:
    """Sound points of one rig, fluid and geometry that have the same targets, and are alike in all else."""
    aimed: dict[tuple[tuple[object, ...], tuple[tuple[str, str, str], ...]], list[Repeat]] = defaultdict(list)
    for entry in entries:
        rig = entry.rig, entry.fluid, entry.geometry, entry.simulated
        targets = sorted(
            (name, column) for name, column in entry.columns.items() if name.startswith("target_")
        )
        for row in range(len(entry.sound)):
            aims = tuple(
                (n, f"{c.values[row]:.6g}", c.unit) for n, c in targets if not math.isnan(c.values[row])
            )
            if aims or _ALIKE.keys() & entry.columns.keys():
                aimed[rig, aims].append(Repeat(entry, row))
    found = []
    for (_, aims), group in aimed.items():
        groups, targeted = [group] * (len(group) > 1), {name.removeprefix("target_") for name, *_ in aims}
        for name in (name for name in _ALIKE if name not in targeted):
            groups = [level for each in groups for level in _levels(each, name) if len(level) > 1]
        found += groups
    return found


def _agreement(group: list[Repeat], name: str) -> Agreement | None:
    """The scatter is too large if errors of the stated size would give it less than once in twenty times."""
    from scipy.special import chdtri

    unit = group[0].entry.columns[name].unit
    valid = [e for e in group if math.isfinite(e.value(name)) and e.entry.columns[name].unit == unit]
    if len(valid) < 2:
        return None
    values, freedom = [each.value(name) for each in valid], len(valid) - 1
    scatter = statistics.stdev(values)
    stated = math.sqrt(statistics.fmean(each.value(f"u_{name}") ** 2 for each in valid))
    agrees = bool(freedom * (scatter / stated) ** 2 <= chdtri(freedom, _CHANCE)) if stated > 0 else None
    return Agreement(name, unit, len(valid), statistics.fmean(values), scatter, stated, agrees)


def repeated(group: list[Repeat]) -> Repeated:
    first, columns = group[0], group[0].entry.columns
    targets = [name for name in columns if name.startswith("target_") and math.isfinite(first.value(name))]
    condition = {
        name.removeprefix("target_"): (
            statistics.fmean(each.value(name) for each in group),
            columns[name].unit,
        )
        for name in targets or [name for name in _ALIKE if math.isfinite(first.value(name))]
    }
    results = (name for name in columns if f"u_{name}" in columns and name not in condition)
    return Repeated(
        first.entry.rig, first.entry.fluid, condition,
        sorted((each.entry.path, each.entry.sound[each.row]) for each in group),
        [found for name in results if (found := _agreement(group, name))],
    )  # fmt: skip
