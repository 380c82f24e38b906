"""The acceleration and gravity parts of a pressure drop, in the separated-flow model."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from rig_control.arrays import Floats

GRAVITY = 9.80665
SlipModel: TypeAlias = Literal["zivi", "chisholm", "homogeneous"]


class Mixture(NamedTuple):
    """`momentum_volume` × G² is the momentum flux; `density` is what gravity acts on."""

    momentum_volume: Floats
    density: Floats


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
