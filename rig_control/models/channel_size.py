"""Is it a minichannel? The authors disagree, so each criterion gives its own answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.models.conditions import Conditions, Labels


class SizeCriterion(NamedTuple):
    """Classes from small to large, parted at `limits` times a length: 1 mm, or the Laplace length."""

    name: str
    classes: tuple[str, ...]
    limits: tuple[float, ...]
    length: Callable[[Conditions], Floats]

    def diameters(self, conditions: Conditions) -> Floats:
        """The hydraulic diameters in m that part the classes: a row for each point."""
        return np.outer(self.length(conditions), self.limits)

    def classify(self, conditions: Conditions) -> Labels:
        """The class of each point; empty where the diameter or a property is unknown."""
        limits = self.diameters(conditions)
        index = (conditions.diameter[:, None] > limits * (1 + 1e-9)).sum(axis=1)
        return np.where(np.isnan(conditions.diameter + limits[:, 0]), "", np.array(self.classes)[index])


def laplace_length(c: Conditions) -> Floats:
    """√(σ / (g Δρ)), in m."""
    with np.errstate(all="ignore"):
        return np.sqrt(c.sigma / (c.g * c.delta_rho))


def _millimetre(c: Conditions) -> Floats:
    return np.full(len(c), 1e-3)


_TWO = ("small", "conventional")

SIZE_CRITERIA = (
    SizeCriterion("Shah", ("compact", "conventional"), (6,), _millimetre),
    SizeCriterion("Mehendale", ("micro", "transitional", "mini", "conventional"), (0.1, 1, 6), _millimetre),
    SizeCriterion(
        "Kandlikar-Grande",
        ("molecular", "transitional", "micro", "mini", "conventional"),
        (1e-4, 0.01, 0.2, 3),
        _millimetre,
    ),
    SizeCriterion("Triplett", _TWO, (1,), laplace_length),
    SizeCriterion("Triplett (Eö = 100)", ("never stratified", "can stratify"), (np.pi / 5,), laplace_length),
    SizeCriterion("Suo-Griffith", _TWO, (1 / 3.3,), laplace_length),
    SizeCriterion("Kew-Cornwell", ("confined", "conventional"), (2,), laplace_length),
    SizeCriterion("Brauner-Moalem-Maron", _TWO, (2 * np.pi,), laplace_length),
    SizeCriterion("Akbar", _TWO, (0.3,), laplace_length),
    SizeCriterion("Ronshin", ("micro", "mini", "gravity-capillary", "large"), (0.1, 0.5, 5), laplace_length),
)
