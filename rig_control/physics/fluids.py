"""Fluid properties on arrays, in SI: from CoolProp, from the rig file, or some of each.

A state that cannot be evaluated gives NaN, never an error, so one bad reading spoils one row only.
"""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, partial, reduce
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from rig_control.arrays import Floats
from rig_control.errors import InputError, suggest
from rig_control.physics.memo import recalled
from rig_control.physics.surface import on_many

Phase: TypeAlias = Literal["liquid", "vapour"]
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
_GETTERS = {
    "density": "rhomass",
    "viscosity": "viscosity",
    "conductivity": "conductivity",
    "heat_capacity": "cpmass",
    "enthalpy": "hmass",
}
_GAS_CONSTANT = 8.314462618
_TABLE_NODES = 240
_GLIDE_NODES = (0.08, 0.28, 0.5, 0.72, 0.92)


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

    def __init__(self, name: str, given: Given) -> None:
        self.name, self._given = name, given

    @abstractmethod
    def _saturation_table(self) -> tuple[Floats, Floats]:
        """Rising pressures, and for each a row with the fields of `Saturation`."""

    @abstractmethod
    def _single_phase(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        """One of `_GETTERS` on finite 1-D arrays."""

    @abstractmethod
    def _surface_tension(self, temperature: Floats) -> Floats: ...

    def _coordinate(self, pressure: Floats) -> Floats:
        """A measure of pressure in which the saturation curve is smooth up to the critical point."""
        with np.errstate(all="ignore"):
            top = self.critical_pressure if np.isfinite(self.critical_pressure) else 1e9
            return -np.sqrt(np.log(top / pressure))

    @cached_property
    def _curves(self) -> tuple[Any, Any]:
        from scipy.interpolate import CubicSpline

        pressure, rows = self._saturation_table()
        rows[:, 5] = np.log(rows[:, 5])
        return (
            CubicSpline(self._coordinate(pressure), rows.T, axis=1, extrapolate=False),
            CubicSpline((rows[:, 0] + rows[:, 1]) / 2, np.log(pressure), extrapolate=False),
        )

    def saturation(self, pressure: ArrayLike) -> Saturation:
        """The saturation state; NaN outside the range from the triple point to near the critical point."""
        return _saturation_of(recalled(self, self._saturation_fields, np.asarray(pressure, dtype=float)))

    def _saturation_fields(self, pressure: Floats) -> Floats:
        fields: Floats = np.ascontiguousarray(self._curves[0](self._coordinate(pressure)))
        fields[5] = np.exp(fields[5])
        return fields

    def _property(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        """`_single_phase`, quickly however long the arrays are."""
        exact = partial(self._single_phase, what, phase)
        return recalled((self, what, phase), partial(on_many, exact), pressure, temperature)

    def saturation_pressure(self, temperature: ArrayLike) -> Floats:
        """The pressure at which `Saturation.temperature` has this value."""
        return np.asarray(np.exp(self._curves[1](temperature)))

    def surface_tension(self, temperature: ArrayLike) -> Floats:
        (kelvin,) = _arrays(temperature)
        return np.asarray(self._given.get("surface_tension", self._surface_tension)(kelvin) + 0 * kelvin)

    def of_phase(self, what: str, phase: Phase, pressure: ArrayLike, temperature: ArrayLike) -> Floats:
        """The density, viscosity, conductivity, heat_capacity or enthalpy of one phase; NaN if unknown."""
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
            (None, (p > self.critical_pressure) & np.isfinite(kelvin)),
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


class _CoolPropFluid(Fluid):
    """A pure fluid, a pseudo-pure blend (R407C) or a predefined mixture (R454B.mix)."""

    def __init__(self, name: str, coolprop_name: str, given: Given) -> None:
        from CoolProp import CoolProp

        super().__init__(name, given)
        self._library, self._lock = CoolProp, threading.Lock()
        self._state = CoolProp.AbstractState("HEOS", coolprop_name)
        self._mixture = len(self._state.fluid_names()) > 1
        self.molar_mass = self._state.molar_mass()
        if self._mixture:  # the mole-weighted value: tracing the true critical point is slow and often fails
            self.critical_pressure = sum(
                share * self._state.get_fluid_constant(index, CoolProp.iP_critical)
                for index, share in enumerate(self._state.get_mole_fractions())
            )
        else:
            self.critical_pressure = self._state.p_critical()

    def _evaluate(
        self, inputs: int, a: Floats, b: Floats, getters: list[str], phase: Phase | None = None
    ) -> Floats:
        result = np.full((len(a), len(getters)), np.nan)
        state = self._state
        with self._lock:
            if phase:
                state.specify_phase(
                    self._library.iphase_liquid if phase == "liquid" else self._library.iphase_gas
                )
            for row, pair in enumerate(zip(a.tolist(), b.tolist(), strict=True)):
                try:
                    state.update(inputs, *pair)
                    result[row] = [getattr(state, getter)() for getter in getters]
                except (ValueError, RuntimeError):
                    continue
            state.unspecify_phase()
        return result

    def _saturation_table(self) -> tuple[Floats, Floats]:
        lowest = (
            2e4 if self._mixture else max(1.02 * self._state.trivial_keyed_output(self._library.iP_min), 100)
        )
        ends = self._coordinate(
            np.array([lowest, self.critical_pressure * (0.8 if self._mixture else 0.995)])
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
        rho_liquid = self._given.get("liquid_density", lambda _: rho_liquid)(bubble) + 0 * bubble
        rho_vapour = self._given.get("vapour_density", lambda _: rho_vapour)(dew) + 0 * dew
        rows = np.column_stack([bubble, dew, h_liquid, h_vapour, rho_liquid, rho_vapour, bow])
        good = np.isfinite(rows).all(axis=1) & (h_vapour > h_liquid)
        if good.sum() < _TABLE_NODES / 2:
            raise InputError(
                f"CoolProp cannot trace the saturation curve of {self.name}. Give it under [fluids]."
            )
        return pressure[good], rows[good]

    def _single_phase(self, what: str, phase: Phase | None, pressure: Floats, temperature: Floats) -> Floats:
        return self._evaluate(self._library.PT_INPUTS, pressure, temperature, [_GETTERS[what]], phase)[:, 0]

    def _surface_tension(self, temperature: Floats) -> Floats:
        flat = temperature.ravel()
        values = self._evaluate(self._library.QT_INPUTS, np.zeros_like(flat), flat, ["surface_tension"])
        return values.reshape(temperature.shape)


class _GivenFluid(Fluid):
    """A fluid known only from the rig file: an incompressible liquid and, if it boils, an ideal-gas vapour."""

    _KELVINS = np.linspace(223.15, 523.15, 601)

    def __init__(self, name: str, given: Given, molar_mass: float, critical_pressure: float) -> None:
        super().__init__(name, given)
        self.molar_mass, self.critical_pressure = molar_mass, critical_pressure

    def _at(self, name: str, kelvin: Floats) -> Floats:
        return np.asarray(self._given.get(name, lambda _: np.nan)(kelvin) + 0 * kelvin)

    @cached_property
    def _liquid_enthalpy(self) -> Any:
        from scipy.interpolate import CubicSpline

        capacity = self._at("liquid_heat_capacity", self._KELVINS)
        known = np.isfinite(capacity)
        if known.sum() < 4:
            return lambda kelvin: kelvin * np.nan
        return CubicSpline(self._KELVINS[known], capacity[known], extrapolate=False).antiderivative()

    def _saturation_table(self) -> tuple[Floats, Floats]:
        kelvin = self._KELVINS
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


def given_fluid(
    name: str, given: Given, *, molar_mass: float = np.nan, critical_pressure: float = np.nan
) -> Fluid:
    """A fluid that CoolProp lacks, from the user's properties alone."""
    return _GivenFluid(name, given, molar_mass, critical_pressure)


def coolprop_name(name: str) -> str:
    """CoolProp's name for a fluid written in any case, with or without a hyphen."""
    from CoolProp import CoolProp

    def key(text: str) -> str:
        return text.strip().lower().replace("-", "")

    mixtures = CoolProp.get_global_param_string("predefined_mixtures").split(",")
    fluids = CoolProp.get_global_param_string("FluidsList").split(",")
    known = {key(item[:-4]): item for item in mixtures if item.endswith(".mix")}
    known |= {key(item): item for item in mixtures if item.endswith(".mix")}
    for fluid in fluids:
        known |= {key(alias): fluid for alias in [*CoolProp.get_aliases(fluid), fluid]}
    if key(name) not in known:
        hint = suggest(name, fluids)
        hint = hint if hint.endswith("?") else "Name one like R134a, R407C, R1234yf, CO2, Water or Air."
        raise InputError(
            f"'{name}' is not a fluid that CoolProp knows. {hint} "
            "Or describe it under [fluids] in the rig file."
        )
    return str(known[key(name)])


_LIBRARY: dict[str, Fluid] = {}


def library_fluid(name: str, *, label: str | None = None, given: Given | None = None) -> Fluid:
    """A fluid from CoolProp, with any `given` properties taking the place of its own."""
    if name in _LIBRARY and not (label or given):
        return _LIBRARY[name]
    exact = coolprop_name(name)
    try:
        fluid = _CoolPropFluid(label or name, exact, given or {})
    except (ValueError, RuntimeError):
        raise InputError(f"CoolProp lacks the data to mix '{name}'. Describe it under [fluids].") from None
    return fluid if label or given else _LIBRARY.setdefault(name, fluid)
