"""The acceleration and gravity parts of a pressure drop, in the separated-flow model."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.polynomial.legendre import leggauss

from rig_control.arrays import Floats

GRAVITY = 9.80665
SlipModel: TypeAlias = Literal["zivi", "chisholm", "homogeneous"]
_LIQUID_RULE, _TWO_PHASE_RULE = leggauss(3), leggauss(13)


class Mixture(NamedTuple):
    """`momentum_volume` × G² is the momentum flux; `density` is what gravity acts on."""

    momentum_volume: Floats
    density: Floats


def density_nodes(x_in: Floats, x_out: Floats) -> tuple[Floats, Floats]:
    """Fractions of the length, and their weights, for the mean density of a section: a row per node.

    Density falls steeply just above x = 0, so Gauss's rule is applied on either side of that place, with the
    nodes of the two-phase side crowded towards it.
    """
    onset = np.nan_to_num(np.clip(x_in / (x_in - x_out), 0, 1))
    wet_end = np.where(x_out >= x_in, 0.0, 1.0)
    fractions, weights = [], []
    for end, (nodes, shares), power in ((wet_end, _LIQUID_RULE, 1), (1 - wet_end, _TWO_PHASE_RULE, 4)):
        t = (nodes[:, None] + 1) / 2
        fractions.append(onset + (end - onset) * t**power)
        weights.append(np.abs(end - onset) * shares[:, None] / 2 * power * t ** (power - 1))
    return np.vstack(fractions), np.vstack(weights)


def mixture(*, quality: Floats, liquid_density: Floats, vapour_density: Floats, slip: SlipModel) -> Mixture:
    """Return x²/(ρ_v φ) + (1-x)²/(ρ_l (1-φ)) and φ ρ_v + (1-φ) ρ_l, in a form that holds at x = 0 and 1.

    The slip ratio behind the void fraction φ is (ρ_l/ρ_v)^(1/3) after Zivi (1964), √(1 - x + x ρ_l/ρ_v)
    after Chisholm (1973), or 1. A quality outside 0 to 1 counts as that single phase.
    """
    x, ratio = np.clip(quality, 0, 1), liquid_density / vapour_density
    slip_ratio = (
        np.cbrt(ratio) if slip == "zivi" else np.sqrt(1 - x + x * ratio) if slip == "chisholm" else 1.0
    )
    volume = x / vapour_density + slip_ratio * (1 - x) / liquid_density
    return Mixture(volume * (x + (1 - x) / slip_ratio), (x + slip_ratio * (1 - x)) / volume)
