"""Heat flux along a channel, uniform within each cell."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rig_control.arrays import Floats


def midpoints(positions: Sequence[float]) -> list[float]:
    """Where the cells of neighbouring stations meet."""
    return [(a + b) / 2 for a, b in pairwise(positions)]


class Profile:
    """`flux` has a row per cell. Cells meet at `joints`, and the outer two reach the channel's ends.

    A NaN in one cell leaves everything upstream of that cell intact.
    """

    def __init__(self, *, flux: Floats, joints: Sequence[float], length: Floats) -> None:
        self._flux, self._starts = flux, np.array([0.0, *joints])
        self._before = np.zeros_like(flux)
        np.cumsum(flux[:-1] * np.diff(self._starts)[:, None], axis=0, out=self._before[1:])
        self.total: Floats = self._before[-1] + flux[-1] * (length - self._starts[-1])
        """∫ q dz over the whole length."""
        self._length = length

    @property
    def mean_integral(self) -> Floats:
        """The mean of `integral` over the length; half the total if the flux is uniform."""
        widths = np.diff(self._starts)[:, None]
        inner = ((self._before[:-1] + self._before[1:]) * widths).sum(axis=0)
        last = (self._before[-1] + self.total) * (self._length - self._starts[-1])
        return np.asarray((inner + last) / (2 * self._length))

    def _cells(self, positions: Floats, nudge: float) -> np.ndarray:
        return np.searchsorted(self._starts[1:], positions + nudge)

    def integral(self, positions: Floats) -> Floats:
        """∫ q dz from the inlet to each position, a row each."""
        cells = self._cells(positions, -1e-9)
        return np.asarray(
            self._before[cells] + self._flux[cells] * (positions - self._starts[cells])[:, None]
        )

    def local(self, positions: Floats) -> Floats:
        """The flux at each position; on a joint, the mean of the two cells."""
        before, after = (self._flux[self._cells(positions, side)] for side in (-1e-9, 1e-9))
        return np.asarray((before + after) / 2)
