"""A fluid known only from formulas or a table: an incompressible liquid and, if it boils, an ideal-gas vapour."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.physics.cubic import monotone, spline
from rig_control.physics.fluids.base import Fluid, Given, Phase

_GAS_CONSTANT = 8.314462618
_EXPONENTIAL = ("saturation_pressure", "vapour_density", "liquid_viscosity")


def _curve(name: str, kelvin: Floats, values: Floats) -> Callable[[Floats], Floats]:
    """Monotone between the rows, so that rounded figures cause no overshoot; NaN beyond them."""

    def held(at: Floats) -> Floats:  # the ends belong to the table, however they were rounded
        inside = np.clip(at, kelvin[0], kelvin[-1])
        return np.where(np.abs(inside - at) < 1e-6, inside, np.nan)

    if name in _EXPONENTIAL:
        logarithm = monotone(-1 / kelvin, np.log(values))
        return lambda at: np.asarray(np.exp(logarithm(-1 / held(at))))
    plain = monotone(kelvin, values)
    return lambda at: np.asarray(plain(held(at)))


def tabulated(kelvin: Floats, columns: Mapping[str, Floats]) -> dict[str, Callable[[Floats], Floats]]:
    """Properties as functions of temperature, from a table in rising order in which NaN is a gap."""
    columns = dict(columns)
    if "liquid_enthalpy" in columns and "liquid_heat_capacity" not in columns:
        known = np.isfinite(enthalpy := columns["liquid_enthalpy"])
        columns["liquid_heat_capacity"] = np.full(len(kelvin), np.nan)
        columns["liquid_heat_capacity"][known] = np.gradient(enthalpy[known], kelvin[known])
    return {
        name: _curve(name, kelvin[np.isfinite(values)], values[np.isfinite(values)])
        for name, values in columns.items()
    }


def given_fluid(
    name: str,
    given: Given,
    *,
    molar_mass: float = np.nan,
    critical_pressure: float = np.nan,
    kelvins: tuple[float, float] = (223.15, 523.15),
) -> Fluid:
    """A fluid that CoolProp lacks, from properties that hold between two temperatures."""
    return _GivenFluid(name, given, molar_mass, critical_pressure, np.linspace(*kelvins, 601))


class _GivenFluid(Fluid):
    def __init__(
        self, name: str, given: Given, molar_mass: float, critical_pressure: float, kelvins: Floats
    ) -> None:
        super().__init__(name, given)
        self.molar_mass, self.critical_pressure, self._kelvins = molar_mass, critical_pressure, kelvins

    def lacking(self) -> list[str]:
        return [name for name in super().lacking() if name != "vapour_density" or np.isnan(self.molar_mass)]

    def _at(self, name: str, kelvin: Floats) -> Floats:
        return np.asarray(self._given.get(name, lambda _: np.nan)(kelvin) + 0 * kelvin)

    @cached_property
    def _liquid_enthalpy(self) -> Any:
        if "liquid_enthalpy" in self._given:
            return self._given["liquid_enthalpy"]
        capacity = self._at("liquid_heat_capacity", self._kelvins)
        known = np.isfinite(capacity)
        if known.sum() < 4:
            return lambda kelvin: kelvin * np.nan
        return spline(self._kelvins[known], capacity[known]).integral()

    def saturation_table(self) -> tuple[Floats, Floats]:
        kelvin = self._kelvins
        pressure, liquid = self._at("saturation_pressure", kelvin), self._liquid_enthalpy(kelvin)
        vapour = liquid + self._at("latent_heat", kelvin)
        densities = (self.of_phase("density", phase, pressure, kelvin) for phase in ("liquid", "vapour"))
        rows = np.column_stack([kelvin, kelvin, liquid, vapour, *densities])
        good = np.isfinite(rows).all(axis=1) & np.isfinite(self._coordinate(pressure)) & (vapour > liquid)
        if good.sum() < 4 or (np.diff(pressure[good]) <= 0).any():
            raise InputError(
                f"{self.name} has no saturation curve. Under [fluids] give its saturation_pressure (rising with T), "
                "latent_heat, liquid_heat_capacity, liquid_density, and vapour_density or molar_mass."
            )
        return pressure[good], rows[good]

    def _single_phase(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        if (what, phase) == ("enthalpy", "liquid"):
            return np.asarray(self._liquid_enthalpy(temperature))
        if (what, phase) == ("enthalpy", "vapour"):
            state = self.saturation(pressure)
            capacity = self._at("vapour_heat_capacity", (temperature + state.dew_temperature) / 2)
            return state.vapour_enthalpy + capacity * (temperature - state.dew_temperature)
        if (what, phase) == ("density", "vapour"):
            return pressure * self.molar_mass / (_GAS_CONSTANT * temperature)
        return self._at(f"{phase}_{what}", temperature)

    def _surface_tension(self, temperature: Floats) -> Floats:
        return temperature * np.nan
