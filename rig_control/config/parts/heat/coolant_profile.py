"""Local heat flux from the slope of a curve through a coolant's temperatures."""

from collections.abc import Iterator
from typing import Annotated, ClassVar, Literal

import numpy as np
from numpy.polynomial import legendre, polynomial

from rig_control.arrays import Floats
from rig_control.config.parts import sources
from rig_control.config.parts.keys import Key, PerPosition, refuse
from rig_control.config.parts.kinds import Heat, Result, Wall
from rig_control.config.parts.passage import Doubt, Heating, Surface
from rig_control.physics.profile import column
from rig_control.quantities.formula import Formula

_NODES, _WEIGHTS = legendre.leggauss(3)
_POOR_FIT = 0.05  # of the coolant's change


class CoolantProfile(Heat, sources.CoolantStream):
    """A polynomial is fitted to the coolant's temperatures by least squares.

    Its slope gives the local flux, q = ∓ṁ c_p (dT/dz) / P, and the coolant's enthalpy along it gives the fluid's.
    `loss` is spread evenly.
    """

    kind = "coolant-profile"
    title = "Coolant's fitted profile"
    cools = True
    results: ClassVar = {
        "T_coolant_fit_{i}": Result("degC", "The fitted temperature at each station."),
        "coolant_residual": Result(
            "K", "The standard deviation of the temperatures about the curve.", difference=True
        ),
    }

    positions: Annotated[list[float] | None, sources.CoolantPositions] = None
    temperatures: Annotated[
        tuple[Formula, ...],
        PerPosition(
            "Of the coolant, in the working fluid's direction.", "degC", "coolant temperature", "along"
        ),
    ]
    arrangement: Annotated[sources.Direction, sources.Arrangement]
    degree: Annotated[int, Key("Of the polynomial: 1 gives a uniform flux.")] = 2

    @property
    def coolant_known(self) -> frozenset[Literal["ends", "stations"]]:
        return frozenset(["ends", "stations"])

    def check(self, stations: list[float], length: Formula | None, wall: Wall) -> None:
        sources.check_within(self.positions or [], length)
        count = len(self.temperatures)
        refuse({
            "give one of the coolant's temperatures for each of heat.positions, or of the stations.": (
                count != len(self.positions or stations)
            ),
            "heat.degree must be from 1 to 5, and less than the number of temperatures.": (
                not 1 <= self.degree <= min(5, count - 1)
            ),
        })  # fmt: skip

    def heating(self, surface: Surface) -> Heating:
        curve = _Curve(self, surface)
        local = curve.temperature(surface.stations)
        results = {"T_coolant_fit_{i}": local, "coolant_residual": curve.residual}
        return Heating(curve, coolant_ends=curve.ends, coolant=local, results=results)

    def doubts(self, surface: Surface, heating: Heating) -> Iterator[Doubt]:
        assert heating.coolant_ends is not None
        change = np.abs(heating.coolant_ends[1] - heating.coolant_ends[0])
        yield Doubt(
            heating.results["coolant_residual"] > _POOR_FIT * change, (),
            "the coolant's temperatures are far from their curve",
        )  # fmt: skip


class _Curve:
    """The fitted temperatures as a profile of heat flux."""

    def __init__(self, heat: CoolantProfile, surface: Surface) -> None:
        rows = surface.rows
        self._heat, self._surface, self._loss = heat, surface, rows(heat.loss) / surface.length
        self._sign = 1 if heat.arrangement == "counterflow" else -1
        positions = column(heat.positions) if heat.positions else surface.stations
        self._scale, measured = positions[-1, 0], rows.stack(heat.temperatures)
        solver = np.linalg.pinv(polynomial.polyvander(positions[:, 0] / self._scale, heat.degree))
        self._terms = np.einsum("ts,sr->tr", solver, measured)
        spare = max(len(positions) - heat.degree - 1, 1)
        self.residual = np.sqrt(((measured - self.temperature(positions)) ** 2).sum(axis=0) / spare)
        self.ends = self.temperature(np.array([rows.zeros, surface.length]))
        self._entering = heat.carried(rows, "enthalpy", self.ends[0])
        self.total: Floats = self.integral(surface.length[None])[0]

    def temperature(self, positions: Floats) -> Floats:
        return np.asarray(polynomial.polyval(positions / self._scale, self._terms, tensor=False))

    @property
    def mean_integral(self) -> Floats:
        nodes = (_NODES[:, None] + 1) / 2 * self._surface.length
        return np.asarray((self.integral(nodes) * _WEIGHTS[:, None]).sum(axis=0) / 2)

    def integral(self, positions: Floats) -> Floats:
        change = (
            self._heat.carried(self._surface.rows, "enthalpy", self.temperature(positions)) - self._entering
        )
        return (self._sign * change - self._loss * positions) / self._surface.perimeter

    def local(self, positions: Floats) -> Floats:
        terms = polynomial.polyder(self._terms) / self._scale
        slope = polynomial.polyval(positions / self._scale, terms, tensor=False)
        capacity = self._heat.carried(self._surface.rows, "heat_capacity", self.temperature(positions))
        return np.asarray((self._sign * capacity * slope - self._loss) / self._surface.perimeter)
