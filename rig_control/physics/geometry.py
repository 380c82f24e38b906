"""Cross-sections of a channel."""

from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats


class CrossSection(NamedTuple):
    """One channel's flow area (m²) and wetted perimeter (m)."""

    area: Floats
    perimeter: Floats

    @property
    def hydraulic_diameter(self) -> Floats:
        return 4 * self.area / self.perimeter


def round_section(*, diameter: Floats) -> CrossSection:
    return CrossSection(np.pi / 4 * diameter**2, np.pi * diameter)


def rectangular_section(*, width: Floats, height: Floats) -> CrossSection:
    return CrossSection(width * height, 2 * (width + height))
