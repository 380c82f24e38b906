"""Fluids that CoolProp evaluates: by its own equations of state, by REFPROP's, or as a liquid that never boils."""

import contextlib
import threading
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.physics.fluids.base import PROPERTY_UNITS, Fluid, Given, Mask, Phase

_GETTERS = {
    "density": "rhomass",
    "viscosity": "viscosity",
    "conductivity": "conductivity",
    "heat_capacity": "cpmass",
    "enthalpy": "hmass",
}
TRIAL_PRESSURES = (0.05, 0.1, 0.3)
"""Shares of the critical pressure. A property that has a value at none of them is lacking."""
_TABLE_NODES = 240
_GLIDE_NODES = (0.08, 0.28, 0.5, 0.72, 0.92)
_NEARLY_CRITICAL = 0.995
_REFPROP_LOCK = threading.Lock()  # it holds one fluid at a time for the whole process


def with_given_densities(fluid: Fluid, given: Given, pressure: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """A `saturation_table` with the user's densities in place of its own, and without the rows that have gaps."""
    if not len(pressure):
        return pressure, rows
    rows = rows.copy()
    for side, name in enumerate(("liquid_density", "vapour_density")):
        if name in given:
            rows[:, 4 + side] = given[name](rows[:, side])
    good = np.isfinite(rows).all(axis=1) & (rows[:, 3] > rows[:, 2])
    if good.sum() < _TABLE_NODES / 2:
        raise InputError(
            f"{fluid.source} cannot trace the saturation curve of {fluid.name}. Give it as a table under [fluids]."
        )
    return pressure[good], rows[good]


class Evaluated(Fluid):
    """`state` is an `AbstractState` of CoolProp with its composition set."""

    boils_below = -np.inf
    """The pressure above which it `never_boils`."""

    def __init__(self, name: str, state: Any, given: Given) -> None:
        from CoolProp import CoolProp

        super().__init__(name, given)
        refprop = "REFPROP" in state.backend_name()
        self._library, self._state = CoolProp, state
        self._lock = _REFPROP_LOCK if refprop else threading.Lock()
        self.source = "REFPROP" if refprop else "CoolProp"

    def _evaluate(
        self, inputs: int, a: Floats, b: Floats, getters: Sequence[str], phase: Phase | None = None
    ) -> Floats:
        result = np.full((len(a), len(getters)), np.nan)
        state = self._state
        methods = [getattr(state, getter) for getter in getters]
        with self._lock:
            if phase:
                state.specify_phase(
                    self._library.iphase_liquid if phase == "liquid" else self._library.iphase_gas
                )
            for row, pair in enumerate(zip(a.tolist(), b.tolist(), strict=True)):
                try:
                    state.update(inputs, *pair)
                    result[row] = [method() for method in methods]
                except (ValueError, RuntimeError):
                    continue
            if phase:
                state.unspecify_phase()
        return result

    @abstractmethod
    def several(self, names: Sequence[str], phase: Phase | None, pressure: Floats, kelvin: Floats) -> Floats:
        """A column for each of these properties of one phase, on 1-D arrays."""

    @abstractmethod
    def kelvins(self, pressure: float) -> tuple[float, float]:
        """The temperatures between which it is known, and does not freeze up to this pressure."""

    def _single_phase(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        return self.several([what], phase, pressure, temperature)[:, 0]

    def _temperature(self, pressure: Floats, enthalpy: Floats) -> Floats:
        kelvin = self._evaluate(self._library.HmassP_INPUTS, enthalpy, pressure, ["T"])[:, 0]
        # One step of Newton's method removes the solver's noise, which a sensitivity would magnify.
        found, capacity = self._evaluate(self._library.PT_INPUTS, pressure, kelvin, ["hmass", "cpmass"]).T
        return np.asarray(kelvin + np.nan_to_num((enthalpy - found) / capacity))


class Brine(Evaluated):
    """A solution in water, or a heat transfer oil. It is NaN where it freezes, and beyond its data."""

    molar_mass = critical_pressure = np.nan

    def never_boils(self, pressure: ArrayLike) -> Mask:
        return np.ones(np.shape(pressure), dtype=bool)

    def lacking(self) -> list[str]:
        return []

    def saturation_table(self) -> tuple[Floats, Floats]:
        return np.empty(0), np.empty((0, 6))

    def several(self, names: Sequence[str], phase: Phase | None, pressure: Floats, kelvin: Floats) -> Floats:
        if phase == "vapour":
            return np.full((len(kelvin), len(names)), np.nan)
        return self._evaluate(self._library.PT_INPUTS, pressure, kelvin, [_GETTERS[name] for name in names])

    def kelvins(self, pressure: float) -> tuple[float, float]:
        coldest = self._state.Tmin()
        with contextlib.suppress(ValueError, RuntimeError):
            if (freezing := self._state.trivial_keyed_output(self._library.iT_freeze)) < self._state.Tmax():
                coldest = max(coldest, freezing)
        return coldest + 1e-6, self._state.Tmax() - 1e-6

    def _surface_tension(self, temperature: Floats) -> Floats:
        return temperature * np.nan


class EquationOfState(Evaluated):
    """A pure fluid, a pseudo-pure blend (R407C) or a mixture."""

    def __init__(self, name: str, state: Any, given: Given) -> None:
        super().__init__(name, state, given)
        self._mixture = len(state.fluid_names()) > 1
        self.molar_mass = state.molar_mass()
        if self._mixture and self.source == "CoolProp":
            # The mole-weighted value: tracing the true critical point is slow and often fails.
            self.critical_pressure = sum(
                share * state.get_fluid_constant(index, self._library.iP_critical)
                for index, share in enumerate(state.get_mole_fractions())
            )
        else:
            self.critical_pressure = state.p_critical()
        self.boils_below = self.critical_pressure * (1 if self._mixture else _NEARLY_CRITICAL)

    def saturation_table(self) -> tuple[Floats, Floats]:
        lowest = 2e4
        if not self._mixture:
            lowest = max(1.02 * self._state.trivial_keyed_output(self._library.iP_min), 100)
        ends = self._coordinate(
            np.array([lowest, self.critical_pressure * (0.8 if self._mixture else _NEARLY_CRITICAL)])
        )
        pressure = self.critical_pressure * np.exp(-(np.linspace(ends[0], ends[1], _TABLE_NODES) ** 2))

        def at(quality: float) -> Floats:
            qualities = np.full_like(pressure, quality)
            return self._evaluate(self._library.PQ_INPUTS, pressure, qualities, ["T", "hmass", "rhomass"]).T

        (bubble, h_liquid, rho_liquid), (dew, h_vapour, rho_vapour) = at(0), at(1)
        bow = np.zeros((len(pressure), 0))
        if self._mixture:  # a pseudo-pure blend's glide is straight
            kelvin, enthalpy, _ = np.stack([at(share) for share in _GLIDE_NODES], axis=1)
            x = (enthalpy - h_liquid) / (h_vapour - h_liquid)
            departure = ((kelvin - bubble - x * (dew - bubble)) / (x * (1 - x))).T
            traced = (np.diff(x, axis=0, prepend=0, append=1) > 0).all(axis=0)
            powers = x.T[traced, :, None] ** np.arange(len(x))[::-1]
            terms = np.linalg.solve(powers, departure[traced, :, None])[..., 0].T
            bow = np.full(departure.shape, np.nan)
            if traced.any():  # CoolProp fails at odd pressures, and the shape of the glide changes slowly
                bow = np.column_stack([np.interp(pressure, pressure[traced], term) for term in terms])
        rows = np.column_stack([bubble, dew, h_liquid, h_vapour, rho_liquid, rho_vapour, bow])
        return with_given_densities(self, self._given, pressure, rows)

    def several(self, names: Sequence[str], phase: Phase | None, pressure: Floats, kelvin: Floats) -> Floats:
        inputs, getters = self._library.PT_INPUTS, [_GETTERS[name] for name in names]
        dense = self.never_boils(pressure)
        if phase is None or not dense.any():
            return self._evaluate(inputs, pressure, kelvin, getters, phase)
        result = np.empty((len(pressure), len(names)))
        for rows, side in ((dense, None), (~dense, phase)):
            result[rows] = self._evaluate(inputs, pressure[rows], kelvin[rows], getters, side)
        return result

    def kelvins(self, pressure: float) -> tuple[float, float]:
        coldest = self._state.Tmin()
        if self._mixture:  # far below its range of saturation, the solver fails here and there
            coldest = max(coldest, self._curves[1].knots[0] - 20 if self._curves else 0)
        else:
            with contextlib.suppress(ValueError, RuntimeError):
                coldest = max(coldest, self._state.melting_line(self._library.iT, self._library.iP, pressure))
        return coldest + 1e-3, self._state.Tmax()

    def never_boils(self, pressure: ArrayLike) -> Mask:
        return np.asarray(np.asarray(pressure) > self.boils_below)

    def lacking(self) -> list[str]:
        found = self.saturated(self.critical_pressure * np.array(TRIAL_PRESSURES))
        return [name for name in PROPERTY_UNITS if np.isnan(found[name]).all()]

    def _surface_tension(self, temperature: Floats) -> Floats:
        flat = temperature.ravel()
        values = self._evaluate(self._library.QT_INPUTS, np.zeros_like(flat), flat, ["surface_tension"])
        return values.reshape(temperature.shape)
