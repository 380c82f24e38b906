"""What the equations of the parts work on: one evaluation of a flow path, over many rows of readings at once.

All is in SI. An array has an entry per row of readings; a table has such an array for each station or node.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats
from rig_control.physics.fluids import Fluid, Saturation
from rig_control.physics.momentum import Mixture, SlipModel, density_nodes, mixture
from rig_control.physics.profile import Profile
from rig_control.quantities.formula import Formula


class Rows:
    """Evaluates formulas on `count` rows of named values."""

    def __init__(self, values: Mapping[str, Floats], count: int) -> None:
        self.values, self.count = values, count
        self.zeros = np.zeros(count)

    def __call__(self, formula: Formula) -> Floats:
        return np.asarray(formula(self.values) + self.zeros)

    def stack(self, formulas: Sequence[Formula]) -> Floats:
        return np.array([self(formula) for formula in formulas])


class Doubt(NamedTuple):
    """In these `rows` the data contradict the description, so the results `concerned` may be wrong.

    `flag` is a few words without a semicolon. `reduction/flag_catalogue.py` says what it means, and what to do.
    """

    rows: NDArray[np.bool_]
    concerned: Sequence[str]
    flag: str
    also: Sequence[str] = ()
    """With none of the part's own `concerned`, every section's heat balance is in doubt; and these results too."""


class Phases(NamedTuple):
    quality: Floats
    liquid_density: Floats
    vapour_density: Floats

    def mixed(self, slip: SlipModel) -> Mixture:
        x, liquid, vapour = self
        return mixture(quality=x, liquid_density=liquid, vapour_density=vapour, slip=slip)


class Medium:
    """What flows: one fluid, whose state follows from pressure and enthalpy."""

    slip: SlipModel = "zivi"

    def __init__(self, fluid: Fluid, mass_flow: Floats) -> None:
        self.fluid, self.mass_flow = fluid, mass_flow

    def quality(self, pressure: Floats, enthalpy: Floats) -> Floats:
        return self.fluid.saturation(pressure).quality(enthalpy)

    def saturated(self, pressure: Floats, enthalpy: Floats) -> Phases:
        """Like `phases`, but quick: the densities are those at saturation, or 1 where there is none."""
        state = self.fluid.saturation(pressure)
        phases = Phases(state.quality(enthalpy), state.liquid_density, state.vapour_density)
        none = np.isnan(state.liquid_density)
        return Phases(*(np.where(none, one, table) for one, table in zip((0, 1, 1), phases, strict=True)))

    def phases(self, pressure: Floats, enthalpy: Floats, saturation: Saturation | None = None) -> Phases:
        """A subcooled liquid or a superheated vapour has its own density. What cannot boil has the quality 0."""
        fluid, saturation = self.fluid, saturation or self.fluid.saturation(pressure)
        x, liquid, vapour = saturation.quality(enthalpy), saturation.liquid_density, saturation.vapour_density
        if ((x < 0) | (x > 1)).any():
            kelvin = fluid.temperature(pressure, enthalpy, saturation)
            cold, hot = (np.where(side, kelvin, np.nan) for side in (x < 0, x > 1))
            liquid = np.where(x < 0, fluid.of_phase("density", "liquid", pressure, cold), liquid)
            vapour = np.where(x > 1, fluid.of_phase("density", "vapour", pressure, hot), vapour)
        if (none := np.isnan(saturation.liquid_density)).any():
            kelvin = np.where(none, fluid.temperature(pressure, enthalpy, saturation), np.nan)
            density = fluid.of_phase("density", "liquid", pressure, kelvin)
            x, liquid, vapour = (
                np.where(none, a, b) for a, b in ((0, x), (density, liquid), (density, vapour))
            )
        return Phases(x, liquid, vapour)

    def viscosities(self, pressure: Floats, enthalpy: Floats) -> tuple[Floats, Floats]:
        """Of the liquid and of the vapour."""
        fluid, state = self.fluid, self.fluid.saturation(pressure)
        kelvin = fluid.temperature(pressure, enthalpy, state)
        return (
            fluid.of_phase("viscosity", "liquid", pressure, np.fmin(kelvin, state.bubble_temperature)),
            fluid.of_phase("viscosity", "vapour", pressure, np.fmax(kelvin, state.dew_temperature)),
        )

    def mean_density(self, at: "Passage", x_in: Floats, x_out: Floats, slip: SlipModel) -> Floats:
        """Over a channel along which pressure and enthalpy are linear."""
        fractions, weights = density_nodes(x_in, x_out)
        pressure, enthalpy = at.p_in - at.drop * fractions, at.h_in + (at.h_out - at.h_in) * fractions
        return np.asarray((self.phases(pressure, enthalpy).mixed(slip).density * weights).sum(axis=0))


class Channels(NamedTuple):
    """A duct's cross-section. Area and perimeter are those of all its channels together."""

    area: Floats
    heated_perimeter: Floats
    hydraulic_diameter: Floats


class Heating(NamedTuple):
    """The heat flux into the fluid, and what else the way of finding it tells."""

    profile: Profile
    wall: Floats | None = None
    """The temperature of the wetted surface at each station."""
    coolant_ends: Floats | None = None
    """The coolant's temperature at the working fluid's inlet and at its outlet."""
    coolant: Floats | None = None
    """The coolant's temperature at each station."""
    results: Mapping[str, Floats] = {}


@dataclass(slots=True)
class Surface:
    """The heated surface of a section or a pool."""

    rows: Rows
    length: Floats
    perimeter: Floats
    stations: Floats
    """A column of positions."""
    sensors: dict[str, Floats] = field(default_factory=dict)
    """What the wall's sensors read at each station, by side."""

    @property
    def measured(self) -> Floats:
        """The mean of the sides."""
        first, *others = self.sensors.values()
        return sum(others, first) / len(self.sensors) if others else first


class Stream:
    """What all the parts share. `mass_flow` is NaN unless the flow is forward: no flow, no balance."""

    medium: Medium
    mass_flow: Floats
    supply: Floats
    """The enthalpy of the first state."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.passages: list[Passage] = []


class Passage:
    """The fluid's way through one part. The march fills it in: heat first, then enthalpy, then pressure."""

    h_in: Floats
    h_out: Floats
    p_in: Floats
    p_out: Floats
    drop: Floats
    # Of a duct:
    channels: Channels
    surface: Surface
    sine: Floats
    open_share: Floats | None

    def __init__(self, stream: Stream) -> None:
        self.stream, self.rows = stream, stream.rows
        self.heat: Floats | None = None
        """Into the fluid, in W; None if the part is adiabatic."""
        self.heating: Heating | None = None
        self.fixed = False
        """Whether `h_out` is measured, and not marched."""
        self.curve: Callable[[Floats], Floats] | None = None
        """The pressure at some positions, where it is not linear. The next two are its means over the length."""
        self.p_mean: Floats | None = None
        self.density: Floats | None = None
        self.results: dict[str, Floats] = {}
        """By the names that the kind declares. One with {i} is a table."""

    def pressure_at(self, positions: Floats) -> Floats:
        return (
            self.curve(positions) if self.curve else self.p_in - self.drop * positions / self.surface.length
        )

    def enthalpy_at(self, positions: Floats) -> Floats:
        if self.heating is None:
            return self.h_in + 0 * positions
        gain = self.surface.perimeter / self.stream.mass_flow
        return self.h_in + self.heating.profile.integral(positions) * gain
