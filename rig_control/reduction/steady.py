"""Whether a window of scans is steady and on target, with the evidence."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.control import Steady
from rig_control.config.rig import Rig

FEWEST_SCANS = 5
LEAST_VALID = 0.8


@dataclass(frozen=True)
class Window:
    """Consecutive scans: `table` has a row per time and a column per entry of `columns`, in SI."""

    times: Floats
    table: Floats
    columns: Mapping[str, int]

    def __getitem__(self, name: str) -> Floats:
        return self.table[:, self.columns[name]]

    def between(self, start: float, end: float) -> "Window":
        rows = slice(np.searchsorted(self.times, start - 1e-9), np.searchsorted(self.times, end + 1e-9))
        return Window(self.times[rows], self.table[rows], self.columns)


class Evidence(NamedTuple):
    drift: float
    scatter: float
    drift_limit: float
    scatter_limit: float


@dataclass(frozen=True)
class Verdict:
    """`reasons` says, by name, what keeps the window from being steady."""

    reasons: dict[str, str]
    evidence: dict[str, Evidence] = field(default_factory=dict)

    @property
    def steady(self) -> bool:
        return not self.reasons


def _trends(times: Floats, table: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Per column: the share of valid values, their mean, a fitted line's change, the deviation about it."""
    valid = np.isfinite(table)
    count = valid.sum(axis=0)
    with np.errstate(all="ignore"):
        mean = np.where(valid, table, 0).sum(axis=0) / count
        t = np.where(valid, times[:, None] - times[0], 0)
        t = np.where(valid, t - t.sum(axis=0) / count, 0)
        y = np.where(valid, table - mean, 0)
        slope = (t * y).sum(axis=0) / (t * t).sum(axis=0)
        scatter = np.sqrt(((y - slope * t) ** 2).sum(axis=0) / (count - 2))
    return count / len(times), mean, slope * (times[-1] - times[0]), scatter


def judge(rig: Rig, criteria: Steady, window: Window, targets: Mapping[str, float]) -> Verdict:
    """Judge a window as a whole.

    Each watched value must stay within its drift and scatter; scatter may by default be twice the drift.
    Each target with a tolerance must be met on average, and may drift by no more than that tolerance.
    """
    covered = window.times[-1] - window.times[0] if len(window.times) else 0.0
    step = covered / max(len(window.times) - 1, 1)
    if len(window.times) < FEWEST_SCANS or covered + step < criteria.window * (1 - 1e-6):
        return Verdict({"window": f"filling the window: {covered:.0f} of {criteria.window:g} s"})
    tolerances = {name: size for name in targets if name in rig.loops and (size := rig.loops[name].tolerance)}
    limits = {name: (size, np.inf) for name, size in tolerances.items()}
    limits |= {
        name: (watch.drift, watch.scatter or 2 * watch.drift) for name, watch in criteria.watch.items()
    }
    trends = _trends(window.times, window.table[:, [window.columns[name] for name in limits]])
    reasons, evidence = {}, {}
    for name, valid, mean, drift, scatter in zip(
        limits, *(column.tolist() for column in trends), strict=True
    ):
        found = evidence[name] = Evidence(drift, scatter, *limits[name])
        show, span = rig.units[name].show, rig.units[name].difference().show
        if valid < LEAST_VALID:
            reasons[name] = f"{name} has no valid value in {1 - valid:.0%} of the scans"
        elif name in tolerances and abs(mean - targets[name]) > tolerances[name]:
            reasons[name] = f"{name} is {show(mean, 4)}, off its target of {show(targets[name], 4)}"
        elif abs(drift) > found.drift_limit:
            reasons[name] = f"{name} drifts by {span(drift, 2)}, more than {span(found.drift_limit, 2)}"
        elif scatter > found.scatter_limit:
            reasons[name] = f"{name} scatters by {span(scatter, 2)}, more than {span(found.scatter_limit, 2)}"
    return Verdict(reasons, evidence)
