"""The scans of a run of any length in a fixed amount of memory, for plots."""

import numpy as np

from rig_control.arrays import Floats


class History:
    """The latest `recent` scans as they were. Older ones are kept as the least and the greatest value of
    ever longer stretches, so that no spike is lost. Not thread-safe."""

    def __init__(self, columns: int, recent: int = 4096, stretches: int = 2048) -> None:
        self.count = 0
        """How many scans were ever appended."""
        self._times, self._values, self._held = np.empty(2 * recent), np.empty((2 * recent, columns)), 0
        self._ends, self._extremes = np.empty((0, 2)), np.empty((0, 2, columns))
        self._stretches = stretches

    def append(self, time: float, values: Floats) -> None:
        if self._held == len(self._times):
            self._retire()
        self._times[self._held], self._values[self._held] = time, values
        self._held += 1
        self.count += 1

    def extend(self, times: Floats, values: Floats) -> None:
        while len(times):
            if self._held == len(self._times):
                self._retire()
            size = min(len(times), len(self._times) - self._held)
            rows = slice(self._held, self._held + size)
            self._times[rows], self._values[rows] = times[:size], values[:size]
            self._held, self.count, times, values = rows.stop, self.count + size, times[size:], values[size:]

    def _retire(self) -> None:
        """Fold the older half of the recent scans into the stretches, which all get about one length."""
        half = self._held // 2
        starts, stops = (np.concatenate([self._ends[:, i], self._times[:half]]) for i in (0, 1))
        lows, highs = (np.concatenate([self._extremes[:, i], self._values[:half]]) for i in (0, 1))
        length = 2.0 ** np.ceil(np.log2(max(stops[-1] - starts[0], 1e-9) / self._stretches))
        first = np.flatnonzero(np.diff((starts - starts[0]) // length, prepend=-1))
        self._ends = np.column_stack([starts[first], np.maximum.reduceat(stops, first)])
        self._extremes = np.stack([np.fmin.reduceat(lows, first), np.fmax.reduceat(highs, first)], axis=1)
        self._times[:half], self._values[:half], self._held = self._times[half:], self._values[half:], half

    def since(self, count: int) -> tuple[Floats, Floats] | None:
        """Copies of the scans after the first `count`, or None if some are no longer held as they were."""
        rows = slice(self._held - (self.count - count), self._held)
        return (self._times[rows].copy(), self._values[rows].copy()) if 0 <= rows.start <= rows.stop else None

    def rows(self, columns: slice | list[int] = slice(None)) -> tuple[Floats, Floats]:
        """Copies of all times and values, with two rows for each older stretch."""
        recent = self._values[: self._held, columns]
        older = self._extremes[:, :, columns].reshape(2 * len(self._ends), recent.shape[1])
        return np.concatenate([self._ends.ravel(), self._times[: self._held]]), np.concatenate(
            [older, recent]
        )
