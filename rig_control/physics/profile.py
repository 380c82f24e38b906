"""Heat flux along a channel.

Positions have a row each. They have one column if they are the same at every reading, else one per reading.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from rig_control.arrays import Floats


def column(positions: Sequence[float]) -> Floats:
    """Positions that are the same at every reading."""
    return np.array(positions, dtype=float)[:, None]


class Profile(Protocol):
    total: Floats
    """∫ q dz over the whole length."""

    @property
    def mean_integral(self) -> Floats:
        """The mean of `integral` over the length; half the total if the flux is uniform."""

    def integral(self, positions: Floats) -> Floats:
        """∫ q dz from the inlet to each position."""

    def local(self, positions: Floats) -> Floats:
        """The flux at each position."""


class Uniform:
    def __init__(self, *, flux: Floats, length: Floats) -> None:
        self._flux, self.total = flux, flux * length

    @property
    def mean_integral(self) -> Floats:
        return self.total / 2

    def integral(self, positions: Floats) -> Floats:
        return self._flux * positions

    def local(self, positions: Floats) -> Floats:
        return self._flux + 0 * positions


class Cells:
    """`flux` has a row per cell. Cells meet at `joints`, and the outer two reach the channel's ends.

    A NaN in one cell leaves everything upstream of that cell intact. On a joint the flux is the mean of both.
    """

    def __init__(self, *, flux: Floats, joints: Floats, length: Floats) -> None:
        self._flux, self._length = flux, length
        self._starts = np.concatenate([np.zeros((1, joints.shape[1])), joints])
        self._widths = joints - self._starts[:-1]
        self._before = np.zeros_like(flux)
        for cell, heat in enumerate(
            flux[:-1] * self._widths
        ):  # cumsum takes five times as long down a wide table
            np.add(self._before[cell], heat, out=self._before[cell + 1])
        self.total: Floats = self._before[-1] + flux[-1] * (length - self._starts[-1])

    @property
    def mean_integral(self) -> Floats:
        inner = ((self._before[:-1] + self._before[1:]) * self._widths).sum(axis=0)
        last = (self._before[-1] + self.total) * (self._length - self._starts[-1])
        return np.asarray((inner + last) / (2 * self._length))

    def _at(self, positions: Floats, *tables: Floats) -> list[Floats]:
        """Of each table, the row of the cell in which each position lies."""
        if positions.shape[1] == self._starts.shape[1] == 1:
            cells = np.searchsorted(self._starts[1:, 0], positions[:, 0])
            return [table[cells] for table in tables]
        cells = (positions[:, None] > self._starts[1:]).sum(axis=1)
        return [np.take_along_axis(table, cells, axis=0) for table in tables]

    def integral(self, positions: Floats) -> Floats:
        before, flux, start = self._at(positions - 1e-9, self._before, self._flux, self._starts)
        return before + flux * (positions - start)

    def local(self, positions: Floats) -> Floats:
        before, after = (self._at(positions + side, self._flux)[0] for side in (-1e-9, 1e-9))
        return (before + after) / 2
