"""Developed bubbly flow in a vertical pipe or slit, for a void profile that was measured."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.models.bubbly.wall_law import BUFFER_EDGE, Bubbles, Variant, inner_velocity, log_slope
from rig_control.models.conditions import GRAVITY

TRANSITION_REYNOLDS = 2300


class DuctFlow(NamedTuple):
    """The solution, in SI, at distances `y` from the wall to the axis."""

    wall_stress: float
    friction_gradient: float
    pressure_gradient: float  # friction and weight together; positive where pressure falls along the flow
    turbulent: bool
    y: Floats
    void: Floats
    stress: Floats
    velocity: Floats
    warnings: tuple[str, ...]


def friction_multiplier(bubbles: Bubbles, *, void: float, friction_velocity: float) -> float:
    """Δp / Δp of the liquid alone (9.24), whose `friction_velocity` it takes. Blind to the void profile."""
    return math.sqrt(
        (1 - void) ** 2 + void * bubbles.dissipation * bubbles.kinematic_viscosity / friction_velocity**4
    )


def _running(values: Floats, y: Floats) -> Floats:
    return np.asarray(cumulative_trapezoid(values, y, initial=0))


def duct_flow(
    bubbles: Bubbles,
    *,
    shape: Literal["pipe", "slit"],
    half_size: float,
    liquid_velocity: float,
    void: Callable[[Floats], ArrayLike],
    liquid_density: float,
    gas_density: float = 0.0,
    upflow: bool = True,
    points: int = 2001,
) -> DuctFlow:
    """Find the wall stress that carries the superficial `liquid_velocity`.

    `half_size` is the radius or half the gap, and `void` gives the void fraction at distances from the wall;
    for a measured profile pass `lambda y: np.interp(y, distances, fractions)`. The flow is taken as laminar
    below a liquid Reynolds number of 2300. No measurement has validated this solution.
    """
    if shape not in ("pipe", "slit") or not (
        half_size > 0 and liquid_velocity > 0 and liquid_density > gas_density
    ):
        raise InputError(
            "give a 'pipe' or a 'slit', with its size, the liquid's flow and its density above zero."
        )
    y = half_size * np.linspace(0, 1, points) ** 2
    alpha = np.broadcast_to(np.asarray(void(y), dtype=float), y.shape)
    if not ((alpha >= 0) & (alpha < 1)).all():
        raise InputError(
            "the void profile must lie between 0 and 1 from the wall to the axis. Is it in percent?"
        )
    nu, sign, from_axis = bubbles.kinematic_viscosity, 1 if upflow else -1, 1 - y / half_size
    breadth = from_axis if shape == "pipe" else np.ones_like(y)
    area = _running(breadth, y)[-1]  # per unit of wall, so a quarter of the hydraulic diameter
    gas = _running(alpha * breadth, y)
    mean_void = gas[-1] / area
    excess_gas = (gas[-1] - gas) / np.maximum(breadth, 1e-12) - mean_void * area * from_axis
    buoyancy = sign * GRAVITY * (liquid_density - gas_density) * excess_gas
    turbulent = bool(liquid_velocity * 4 * area / nu >= TRANSITION_REYNOLDS)

    def profile(wall_stress: float) -> tuple[Floats, Floats]:
        stress = wall_stress * from_axis + buoyancy
        if not turbulent:
            # Where the bubbles alone take up the stress, the core is flat.
            left = np.maximum(stress**2 - liquid_density**2 * nu * alpha * bubbles.dissipation, 0)
            return stress, _running(np.sign(stress) * np.sqrt(left) / (liquid_density * nu * (1 - alpha)), y)
        scale = math.sqrt(wall_stress / liquid_density)
        y_plus = y * scale / nu
        outer = np.maximum(y_plus, BUFFER_EDGE)
        slope = log_slope(
            outer,
            void=alpha,
            parameter=bubbles.parameter(scale),
            variant=Variant.EXACT,
            stress=stress / wall_stress,
        )
        return stress, scale * (
            inner_velocity(np.minimum(y_plus, BUFFER_EDGE)) + _running(slope, np.log(outer))
        )

    def surplus(wall_stress: float) -> float:
        return float(
            _running((1 - alpha) * profile(wall_stress)[1] * breadth, y)[-1] / area - liquid_velocity
        )

    viscous = liquid_density * nu * liquid_velocity / area
    trials = (viscous + 0.005 * liquid_density * liquid_velocity**2) * np.geomspace(1e4, 1e-4, 33)
    below = next((index for index, trial in enumerate(trials) if surplus(trial) < 0), 0)
    if not below:
        raise InputError("no wall stress along the flow carries this liquid flow with this void profile.")
    wall_stress = float(brentq(surplus, trials[below], trials[below - 1], rtol=1e-10))
    stress, velocity = profile(wall_stress)
    checks = {
        "the liquid runs backwards in part of the channel": velocity.min() < 0,
        "the mean void fraction is above 10 %": mean_void > 0.1,
        "the channel is smaller than the 15 mm the model was compared with": 4 * area < 0.015 * (1 - 1e-9),
        "the bubbles are larger than half the channel": bubbles.diameter > half_size,
    }
    weight = sign * GRAVITY * (liquid_density - (liquid_density - gas_density) * mean_void)
    friction, warnings = float(wall_stress / area), tuple(text for text, failed in checks.items() if failed)
    return DuctFlow(
        wall_stress, friction, float(friction + weight), turbulent, y, alpha, stress, velocity, warnings
    )
