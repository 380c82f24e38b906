"""Conduction between a thermocouple and the wetted surface, steady and one-dimensional.

A resistance here is in m² K/W of wetted surface: T_inner = T_measured - resistance × q, with q the heat
flux into the fluid.
"""

from collections.abc import Sequence

import numpy as np

from rig_control.arrays import Floats


def tube_resistance(*, diameter: Floats, outer_diameter: Floats, conductivity: Floats, joule: bool) -> Floats:
    """From the outside of a tube to its bore.

    Heat that crosses the wall meets d ln(d_o/d) / 2k. With `joule`, the wall makes the heat evenly and its
    outside is adiabatic, which gives d [2 d_o² ln(d_o/d) / (d_o² - d²) - 1] / 4k.
    """
    log = np.log(np.where(outer_diameter > diameter, outer_diameter / diameter, np.nan))
    if joule:
        log = outer_diameter**2 * log / (outer_diameter**2 - diameter**2) - 0.5
    return np.asarray(diameter * log / (2 * conductivity))


def plate_resistance(*, thickness: Floats, conductivity: Floats, joule: bool) -> Floats:
    """Across a plane wall: t/k, or half of it where the wall makes the heat."""
    return thickness / conductivity / (2 if joule else 1)


def ladder(*, depths: Sequence[Floats], temperatures: Sequence[Floats]) -> tuple[Floats, Floats]:
    """Fit a line to thermocouples at depths below the wetted surface.

    Returns the gradient away from the surface (K/m) and the temperature at the surface. Heat lost through
    the sides of the block bends the profile, and is not allowed for.
    """
    mean_depth, mean_temperature = (sum(items) / len(items) for items in (depths, temperatures))
    spread = sum((depth - mean_depth) ** 2 for depth in depths)
    gradient = sum((z - mean_depth) * t for z, t in zip(depths, temperatures, strict=True)) / spread
    return np.asarray(gradient), np.asarray(mean_temperature - gradient * mean_depth)
