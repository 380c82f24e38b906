"""Calling the scalar functions of `fluids` and `ht` on `Conditions`."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rig_control.arrays import Floats
from rig_control.models.conditions import Conditions

_ARGUMENTS: dict[str, str | Callable[[Conditions], Floats]] = {
    "x": "x", "D": "diameter", "roughness": "roughness", "rhol": "rho_l", "rhog": "rho_g", "mul": "mu_l",
    "mug": "mu_g", "sigma": "sigma", "kl": "k_l", "kg": "k_g", "Cpl": "cp_l", "Cpg": "cp_g",
    "Hvap": "latent_heat", "P": "pressure", "Psat": "pressure", "Pc": "p_crit", "q": "heat_flux",
    "MW": lambda c: 1e3 * c.molar_mass,
    "angle": lambda c: np.degrees(c.inclination),
    # The libraries assume a round bore, so they get the flow that gives the true mass flux in one.
    "m": lambda c: c.mass_flux * math.pi / 4 * c.diameter**2,
}  # fmt: skip


def arguments(function: Callable[..., Any], conditions: Conditions) -> dict[str, Floats]:
    """The arguments of a library function that follow from the conditions, by the library's names."""
    sources = {
        name: _ARGUMENTS[name] for name in inspect.signature(function).parameters if name in _ARGUMENTS
    }
    return {
        name: conditions[how] if isinstance(how, str) else how(conditions) for name, how in sources.items()
    }


def each(function: Callable[..., Any], given: dict[str, Floats], otherwise: Any = math.nan) -> Any:
    """Call `function` point by point. Where it fails or leaves the real numbers, give `otherwise`."""
    results = []
    for row in zip(*(values.tolist() for values in given.values()), strict=True):
        try:
            value = function(**dict(zip(given, row, strict=True))) if math.isfinite(sum(row)) else otherwise
        except Exception:  # the libraries' solvers raise plain subclasses of Exception
            value = otherwise
        results.append(otherwise if isinstance(value, complex) else value)
    return np.array(results, dtype=type(otherwise))


def wrapped(function: Callable[..., Any]) -> Callable[[Conditions], Floats]:
    """A library function as the function of a model."""
    return lambda conditions: np.asarray(each(function, arguments(function, conditions)))
