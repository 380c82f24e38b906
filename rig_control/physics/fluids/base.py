"""Fluid properties on arrays, in SI: what every source of them offers.

A state that cannot be evaluated gives NaN, never an error, so one bad reading spoils one row only.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, partial, reduce
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig_control.arrays import Floats
from rig_control.physics.cubic import Piecewise, spline
from rig_control.physics.memo import recalled
from rig_control.physics.surface import on_many

Phase: TypeAlias = Literal["liquid", "vapour"]
Mask: TypeAlias = NDArray[np.bool_]
Given: TypeAlias = Mapping[str, Callable[[Floats], Any]]
"""Properties that the user supplies, each a function of temperature."""

PROPERTY_UNITS = {
    "liquid_density": "kg/m3",
    "vapour_density": "kg/m3",
    "liquid_viscosity": "Pa s",
    "vapour_viscosity": "Pa s",
    "liquid_conductivity": "W/(m K)",
    "vapour_conductivity": "W/(m K)",
    "liquid_heat_capacity": "J/(kg K)",
    "vapour_heat_capacity": "J/(kg K)",
    "surface_tension": "N/m",
    "latent_heat": "J/kg",
    "saturation_pressure": "Pa",
}


class Saturation(NamedTuple):
    """The ends of the two-phase region at a pressure. The temperatures differ by a blend's glide."""

    bubble_temperature: Floats
    dew_temperature: Floats
    liquid_enthalpy: Floats
    vapour_enthalpy: Floats
    liquid_density: Floats
    vapour_density: Floats
    bow: tuple[Floats, ...] = ()
    """T departs from a straight line across the glide by x (1 - x) times this polynomial, highest power first."""

    def at(self, index: int | slice) -> "Saturation":
        """The state at some of the pressures."""
        return _saturation_of([field[index] for field in (*self[:6], *self.bow)])

    @property
    def temperature(self) -> Floats:
        """The saturation temperature; for a blend, midway between bubble and dew."""
        return (self.bubble_temperature + self.dew_temperature) / 2

    @property
    def latent_heat(self) -> Floats:
        return self.vapour_enthalpy - self.liquid_enthalpy

    def quality(self, enthalpy: Floats) -> Floats:
        """x = (h - h_l) / (h_v - h_l). Not clipped: below 0 is subcooled, above 1 superheated."""
        return (enthalpy - self.liquid_enthalpy) / self.latent_heat

    def temperature_at(self, quality: Floats) -> Floats:
        """The temperature of the two-phase mixture."""
        slope = self.dew_temperature - self.bubble_temperature
        if self.bow:
            slope = slope + (1 - quality) * reduce(lambda total, term: total * quality + term, self.bow)
        return self.bubble_temperature + quality * slope


def _saturation_of(fields: Any) -> Saturation:
    return Saturation._make([*fields[:6], tuple(fields[6:])])


def _arrays(*given: ArrayLike) -> tuple[Floats, ...]:
    return tuple(np.broadcast_arrays(*(np.asarray(item, dtype=float) for item in given)))


class Fluid(ABC):
    """What every source of properties offers. Arguments broadcast against each other."""

    name: str
    molar_mass: float
    critical_pressure: float
    source: str = "the rig file"
    cautions: tuple[str, ...] = ()
    """What whoever uses the fluid's properties must be told about them."""

    def __init__(self, name: str, given: Given) -> None:
        self.name, self._given = name, given

    @abstractmethod
    def saturation_table(self) -> tuple[Floats, Floats]:
        """Rising pressures, and for each a row with the fields of `Saturation`. Empty if it never boils."""

    @abstractmethod
    def _single_phase(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        """A property as in `of_phase`, on finite 1-D arrays. No phase is given where there is only one."""

    @abstractmethod
    def _surface_tension(self, temperature: Floats) -> Floats: ...

    def _temperature(self, pressure: Floats, enthalpy: Floats) -> Floats:
        """T(p, h) on finite 1-D arrays, where the fluid `never_boils`."""
        return np.full(len(pressure), np.nan)

    def never_boils(self, pressure: ArrayLike) -> Mask:
        """Where there is no saturation, and so no quality: above the critical pressure, or in a brine."""
        return np.asarray(np.asarray(pressure) > self.critical_pressure)

    def lacking(self) -> list[str]:
        """The names in `PROPERTY_UNITS` of which nothing is known."""
        return [name for name in PROPERTY_UNITS if name not in self._given]

    def _coordinate(self, pressure: Floats) -> Floats:
        """A measure of pressure in which the saturation curve is smooth up to the critical point."""
        with np.errstate(all="ignore"):
            top = self.critical_pressure if np.isfinite(self.critical_pressure) else 1e9
            return -np.sqrt(np.log(top / pressure))

    @cached_property
    def _curves(self) -> tuple[Piecewise, Piecewise] | None:
        pressure, rows = self.saturation_table()
        if not len(pressure):
            return None
        fields = rows.T.copy()
        fields[5] = np.log(fields[5])
        return spline(self._coordinate(pressure), fields), spline(
            (fields[0] + fields[1]) / 2, np.log(pressure)
        )

    def saturation(self, pressure: ArrayLike) -> Saturation:
        """The saturation state; NaN outside the range from the triple point to near the critical point."""
        return _saturation_of(recalled(self, self._saturation_fields, np.asarray(pressure, dtype=float)))

    def _saturation_fields(self, pressure: Floats) -> Floats:
        if self._curves is None:
            return np.full((6, *pressure.shape), np.nan)
        fields = self._curves[0](self._coordinate(pressure))
        fields[5] = np.exp(fields[5])
        return fields

    def _property(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        """`_single_phase`, quickly however long the arrays are."""
        exact = partial(self._single_phase, what, phase)
        return recalled((self, what, phase), partial(on_many, exact), pressure, temperature)

    def saturation_pressure(self, temperature: ArrayLike) -> Floats:
        """The pressure at which `Saturation.temperature` has this value."""
        if self._curves is None:
            return np.full(np.shape(temperature), np.nan)
        return np.asarray(np.exp(self._curves[1](temperature)))

    def surface_tension(self, temperature: ArrayLike) -> Floats:
        (kelvin,) = _arrays(temperature)
        return np.asarray(self._given.get("surface_tension", self._surface_tension)(kelvin) + 0 * kelvin)

    def of_phase(self, what: str, phase: Phase, pressure: ArrayLike, temperature: ArrayLike) -> Floats:
        """The density, viscosity, conductivity, heat_capacity or enthalpy of one phase; NaN if unknown.

        Above the critical pressure there is one phase only, whichever is named.
        """
        p, kelvin = _arrays(pressure, temperature)
        if f"{phase}_{what}" in self._given:
            return np.asarray(self._given[f"{phase}_{what}"](kelvin) + 0 * kelvin)
        result = np.full(p.shape, np.nan)
        known = np.isfinite(p + kelvin)
        result[known] = self._property(what, phase, p[known], kelvin[known])
        return result

    def saturated(self, pressure: ArrayLike) -> dict[str, Floats]:
        """Every property in `PROPERTY_UNITS` at saturation; NaN where neither CoolProp nor the user has it."""
        (p,) = _arrays(pressure)
        state = self.saturation(p)
        result = {
            "saturation_pressure": p,
            "latent_heat": state.latent_heat,
            "liquid_density": state.liquid_density,
            "vapour_density": state.vapour_density,
            "surface_tension": self.surface_tension(state.bubble_temperature),
        }
        for what in ("viscosity", "conductivity", "heat_capacity"):
            result[f"liquid_{what}"] = self.of_phase(what, "liquid", p, state.bubble_temperature)
            result[f"vapour_{what}"] = self.of_phase(what, "vapour", p, state.dew_temperature)
        return result

    def enthalpy(
        self, pressure: ArrayLike, temperature: ArrayLike, *, phase: Phase | None = None, margin: float = 0.0
    ) -> Floats:
        """The enthalpy of a single-phase state.

        NaN where pressure and temperature do not fix the state: inside the two-phase region, within `margin`
        kelvins of it, or on the other side of it than `phase` says.
        """
        p, kelvin = _arrays(pressure, temperature)
        state = self.saturation(p)
        result = np.full(p.shape, np.nan)
        regions: tuple[tuple[Phase | None, Any], ...] = (
            ("liquid", (kelvin < state.bubble_temperature - margin) & (phase != "vapour")),
            ("vapour", (kelvin > state.dew_temperature + margin) & (phase != "liquid")),
            (None, self.never_boils(p) & np.isfinite(p + kelvin)),
        )
        for side, inside in regions:
            if inside.any():
                result[inside] = self._property("enthalpy", side, p[inside], kelvin[inside])
        return result

    def temperature(
        self, pressure: ArrayLike, enthalpy: ArrayLike, state: Saturation | None = None
    ) -> Floats:
        """T(p, h), following a blend's glide. Pass the saturation state if it is at hand."""
        p, h = _arrays(pressure, enthalpy)
        state = state or self.saturation(p)
        quality = state.quality(h)
        result = np.array(state.temperature_at(quality))
        regions: tuple[tuple[Phase, Any, Floats], ...] = (
            ("liquid", quality < 0, state.liquid_enthalpy),
            ("vapour", quality > 1, state.vapour_enthalpy),
        )
        for side, inside, edge in regions:
            if inside.any():
                invert = partial(on_many, partial(self._invert, side))
                result[inside] = recalled((self, side), invert, p[inside], (h - edge)[inside])
        if (inside := self.never_boils(p) & np.isfinite(p + h)).any():
            invert = partial(on_many, self._temperature)
            result[inside] = recalled((self, None), invert, p[inside], h[inside])
        return result

    def _invert(self, phase: Phase, pressure: Floats, beyond: Floats) -> Floats:
        """The temperature at an enthalpy `beyond` that of the saturated phase, by Newton's method."""
        state = self.saturation(pressure)
        liquid = phase == "liquid"
        kelvin = state.bubble_temperature if liquid else state.dew_temperature
        target = beyond + (state.liquid_enthalpy if liquid else state.vapour_enthalpy)
        error = beyond
        for _ in range(30):
            step = error / self._single_phase("heat_capacity", phase, pressure, kelvin)
            kelvin = kelvin + step
            if not (np.abs(step) > 1e-4).any():
                break
            error = target - self._single_phase("enthalpy", phase, pressure, kelvin)
        return np.where(np.abs(step) <= 1e-4, kelvin, np.nan)
