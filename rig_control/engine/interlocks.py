"""Limits, checked by level on every reading and every scan, whatever the sequence is doing."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.control import Limit
from rig_control.config.rig import Rig
from rig_control.engine.rates import RateOfRise
from rig_control.engine.scanner import Scanner, places
from rig_control.reduction.validity import calibration_alarms
from rig_control.status import reason


class Violation(NamedTuple):
    """`blind` marks a guarded value that is bad or stale, as against one beyond its limit."""

    limit: Limit
    text: str
    blind: bool = False


@dataclass(eq=False)
class _Monitor:
    limit: Limit
    column: int
    since: float | None = None
    violation: Violation | None = None
    rate: RateOfRise | None = None
    blind_since: float | None = None


class _Group:
    """Limits that are checked together. While all plain levels hold, those cost one array comparison."""

    def __init__(self, monitors: list[_Monitor]) -> None:
        self.monitors = monitors
        self.timed = [monitor for monitor in monitors if monitor.limit.rise is not None]
        ends: dict[int, tuple[float, float]] = {}
        for monitor in monitors:
            low, high = ends.get(monitor.column, (-math.inf, math.inf))
            below, above = monitor.limit.below, monitor.limit.above
            ends[monitor.column] = (
                low if below is None else max(low, below),
                high if above is None else min(high, above),
            )
        self.columns = places(sorted(ends))
        self.low, self.high = np.array([ends[column] for column in sorted(ends)]).reshape(-1, 2).T.copy()
        self._passed = b""
        self._all, self._has_low = np.ones(len(ends), bool).tobytes(), bool(np.isfinite(self.low).any())

    def is_within(self, values: Floats) -> bool:
        own = values[self.columns]
        if (seen := own.tobytes()) == self._passed:  # as a scan finds what a poll has just brought
            return True
        if (own <= self.high).tobytes() != self._all or (
            self._has_low and (own >= self.low).tobytes() != self._all
        ):
            return False
        self._passed = seen
        return True


class Interlocks:
    def __init__(self, rig: Rig, scanner: Scanner) -> None:
        self._rig, self._scanner = rig, scanner
        monitors = [
            _Monitor(
                limit, scanner.columns[limit.value], rate=RateOfRise(scanner, limit) if limit.rise else None
            )
            for limit in (*rig.limits, *calibration_alarms(rig))
        ]
        stale = [instrument.stale_after for instrument in rig.instruments.values() if not instrument.manual]
        self._longest_glitch = max(stale, default=0.0)
        self._groups: dict[str | None, _Group] = {None: _Group(monitors)}
        for name, feed in scanner.feeds.items():
            own = [monitor for monitor in monitors if monitor.limit.value in feed.convert.names]
            self._groups[name] = self._groups[None] if own == monitors else _Group(own)
        self._violated: set[_Monitor] = set()
        self.starting = True
        """Until the outputs first confirm their safe state, what depends on them is unknown and trips nothing."""

    @property
    def violations(self) -> list[Violation]:
        """What is wrong now."""
        return [monitor.violation for monitor in self._groups[None].monitors if monitor.violation]

    def check(self, time: float, instrument: str | None = None) -> list[tuple[Limit, Violation | None]]:
        """Check one instrument's channels, or all. Return the limits that were crossed or cleared."""
        group = self._groups[instrument]
        calm = not self._violated and group.is_within(self._scanner.values)
        changes = []
        for monitor in group.timed if calm else group.monitors:
            if self._is_glitch(monitor, time):
                self._violated.add(monitor)  # it keeps its state, and is looked at again
                continue
            found = self._inspect(monitor, time)
            monitor.since = None if found is None else time if monitor.since is None else monitor.since
            (self._violated.discard if found is None else self._violated.add)(monitor)
            if monitor.since is not None and time - monitor.since < monitor.limit.delay - 1e-9:
                found = None
            if (found is None) != (monitor.violation is None):
                changes.append((monitor.limit, found))
            monitor.violation = found
        return changes

    def _is_glitch(self, monitor: _Monitor, time: float) -> bool:
        if not math.isnan(self._scanner.values[monitor.column]):
            monitor.blind_since = None
            return False
        monitor.blind_since = time if monitor.blind_since is None else monitor.blind_since
        brief = time - monitor.blind_since <= self._longest_glitch
        return brief and self._scanner.is_asking_again(monitor.limit.value, time)

    def _inspect(self, monitor: _Monitor, time: float) -> Violation | None:
        limit, scanner = monitor.limit, self._scanner
        value, unit = float(scanner.values[monitor.column]), self._rig.units[limit.value]
        rate = monitor.rate() if monitor.rate else 0.0
        if limit.above is not None and value > limit.above:
            text = f"{limit.value} is {unit.show(value)}, above {unit.show(limit.above)}"
        elif limit.below is not None and value < limit.below:
            text = f"{limit.value} is {unit.show(value)}, below {unit.show(limit.below)}"
        elif limit.rise is not None and rate > limit.rise:
            show = unit.difference().show
            text = (
                f"{limit.value} rises by {show(rate, 3)} per second, where {show(limit.rise, 3)} is allowed"
            )
        elif math.isfinite(value) or limit.action == "alarm":
            return None
        elif monitor.column >= len(scanner.status):
            if self.starting:
                return None
            text = f"{limit.value} is guarded and cannot be computed"
        elif self._rig.is_manual(limit.value):
            return None  # not typed in yet
        else:
            text = f"{limit.value} is guarded and has no valid reading ({reason(scanner.status[monitor.column])})"
        armed = limit.when(scanner.pick(limit.when.names)) if limit.when else 1.0
        if armed == 0 or (self.starting and math.isnan(armed)):
            return None
        return Violation(
            limit, f"{text}: {limit.description}" if limit.description else text, not math.isfinite(value)
        )
