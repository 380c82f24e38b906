"""A pressure that falls as a friction and a void model say, scaled to the measured drop."""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Key
from rig_control.config.parts.kinds import Duct, Part, Result
from rig_control.config.parts.passage import Doubt, Passage, Phases
from rig_control.config.parts.pressure._taps import Tapped
from rig_control.errors import InputError
from rig_control.physics.fluids import Fluid
from rig_control.physics.friction import GRADIENTS, FrictionModel, Local
from rig_control.physics.momentum import GRAVITY

_CELLS, _EVERY = 40, 4
_NODES = np.linspace(0, 1, _CELLS + 1)[:, None]
_PASSES, _WITH_VISCOSITIES, _SETTLED = 60, 2, 1e-9
_PLAUSIBLE = (1 / 3, 3)


def _means(table: Floats) -> Floats:
    """Of each cell, from the values at its two nodes."""
    return (table[:-1] + table[1:]) / 2


def _filled(few: Floats) -> Floats:
    """At every node, from the values at every fourth."""
    shares = np.arange(_EVERY)[:, None] / _EVERY
    between = few[:-1, None] + np.diff(few, axis=0)[:, None] * shares
    return np.concatenate([between.reshape(_CELLS, few.shape[1]), few[-1:]])


def _summed(cells: Floats) -> Floats:
    return np.concatenate([np.zeros_like(cells[:1]), np.cumsum(cells, axis=0)])


class Friction(Tapped):
    """The pressure falls by acceleration, gravity and friction, the last times a factor that gives the measured drop.

    Where the fluid is of one phase, friction is that phase's own in a smooth channel: laminar for the shape below
    Re = 2040, and by Colebrook from there. The void fraction is that of the section's `slip`. Each duct is cut into
    40 cells. The fluid needs both viscosities. A point is flagged if the factor is not within 1/3 and 3.
    """

    kind = "friction"
    title = "Friction and void model"
    results: ClassVar = {
        "friction_multiplier": Result("-", "The measured friction over the model's."),
        "subcooled_length": Result("m", "The length over which the quality is below 0."),
    }

    model: Annotated[FrictionModel, Key("Of two-phase friction.")] = "muller-steinhagen-heck"
    scaled: Annotated[
        Literal["all", "two-phase"], Key("Which friction takes the factor: all, or only that of the mixture.")
    ] = "all"

    def check(self, parts: Sequence[Part], fluids: Sequence[Fluid]) -> None:
        liquid, vapour = fluids[0], fluids[-1]
        if liquid is vapour:
            top = liquid.critical_pressure if np.isfinite(liquid.critical_pressure) else 2e6
            found = liquid.saturated(top * np.array([0.02, 0.05, 0.1, 0.3]))
        else:
            found = {
                "liquid_viscosity": liquid.of_phase("viscosity", "liquid", 1e5, 295.0),
                "vapour_viscosity": vapour.of_phase("viscosity", "vapour", 1e5, 295.0),
            }
        if lacking := [
            name for name in ("liquid_viscosity", "vapour_viscosity") if np.isnan(found[name]).all()
        ]:
            raise InputError(
                f"a friction model needs the {' and '.join(lacking)}, which is not known for {vapour.name}. "
                'Give it under [fluids], or set pressure.method = "linear".'
            )

    def distribute(
        self, legs: Sequence[tuple[Part, Passage]], p_in: Floats, p_out: Floats, drop: Floats
    ) -> None:
        """Pressure and properties depend on each other, so they are found in turn until the pressure stands still."""
        stretches = [
            _Channel(self, part, at) if isinstance(part, Duct) else _Fitting(part, at) for part, at in legs
        ]
        for i, stretch in enumerate(stretches):
            stretch.pressure = p_in - drop * (i + stretch.nodes) / len(stretches)
        for count in range(_PASSES):
            falls = [stretch.falls(count) for stretch in stretches]
            fixed, single, mixed = (sum(fall[i][-1] for fall in falls) for i in range(3))
            alike = (mixed == 0) | (self.scaled == "all")
            factor = np.where(alike, (drop - fixed) / (single + mixed), (drop - fixed - single) / mixed)
            start, change = p_in, np.zeros_like(drop)
            for stretch, fall in zip(stretches, falls, strict=True):
                pressure = start - fall[0] - np.where(alike, factor, 1) * fall[1] - factor * fall[2]
                change = np.maximum(change, np.abs(pressure - stretch.pressure).max(axis=0) / p_in)
                stretch.pressure, start = pressure, pressure[-1]
            if count >= _WITH_VISCOSITIES and not (change > _SETTLED).any():
                break
        for stretch in stretches:
            stretch.pressure = np.where(change <= 1e3 * _SETTLED, stretch.pressure, np.nan)
            stretch.finish(
                p_in if stretch is stretches[0] else None, p_out if stretch is stretches[-1] else None
            )
            stretch.at.results["friction_multiplier"] = factor + 0 * stretch.pressure[0]

    def doubts(self, at: Passage) -> Iterator[Doubt]:
        factor, out = at.results["friction_multiplier"], at.results
        concerned = ["htc_{i}", "T_sat_{i}", "T_fluid_{i}", "friction_multiplier"]
        yield Doubt(
            (factor < _PLAUSIBLE[0]) | (factor > _PLAUSIBLE[1]), concerned,
            "the measured friction is not within a factor of 3 of the model's",
        )  # fmt: skip
        yield Doubt(
            np.isnan(factor) & np.isfinite(out["x_in"] + out["x_out"]), concerned,
            "the friction model found no pressure along the channel",
        )  # fmt: skip


class _Fitting:
    """A part without length, which has a node at each end."""

    nodes = _NODES[[0, -1]]
    pressure: Floats

    def __init__(self, part: Part, at: Passage) -> None:
        self.part, self.at = part, at

    def falls(self, count: int) -> tuple[Floats, Floats, Floats]:
        """From the inlet to each node: what is not friction, friction in one phase, and friction in the mixture."""
        fall, nothing = self.part.fall(self.at, self.pressure.mean(axis=0)), np.zeros_like(self.pressure)
        return nothing if fall is None else self.nodes * fall, nothing, nothing

    def finish(self, p_in: Floats | None, p_out: Floats | None) -> None:
        at = self.at
        at.p_in = self.pressure[0] if p_in is None else p_in
        at.p_out = self.pressure[-1] if p_out is None else p_out
        at.drop = at.p_in - at.p_out


class _Channel(_Fitting):
    nodes = _NODES

    def __init__(self, method: Friction, duct: Duct, at: Passage) -> None:
        super().__init__(duct, at)
        self._gradient, self._slip = GRADIENTS[method.model], duct.slip_model or at.stream.medium.slip
        self._enthalpy, self._step = at.enthalpy_at(_NODES * at.surface.length), at.surface.length / _CELLS
        self._poiseuille = duct.shape.poiseuille(at.rows)

    def falls(self, count: int) -> tuple[Floats, Floats, Floats]:
        at, medium = self.at, self.at.stream.medium
        if (
            count < _WITH_VISCOSITIES
        ):  # these are slow to find, change slowly, and hardly change in later passes
            few = self.pressure[::_EVERY], self._enthalpy[::_EVERY]
            self._viscosities = [_filled(table) for table in medium.viscosities(*few)]
            densities = zip(medium.phases(*few)[1:], medium.saturated(*few)[1:], strict=True)
            self._scales = [_filled(actual / saturated) for actual, saturated in densities]
        x, liquid, vapour = medium.saturated(self.pressure, self._enthalpy)
        phases = Phases(x, liquid * self._scales[0], vapour * self._scales[1])
        mixed, flux = phases.mixed(self._slip), medium.mass_flow / at.channels.area
        local = Local(
            flux,
            at.channels.hydraulic_diameter,
            self._poiseuille,
            x.clip(0, 1),
            *phases[1:],
            *self._viscosities,
        )
        friction = _means(self._gradient(local)) * self._step
        self._liquid, self._density = _share_below(x, 0), _means(mixed.density)
        single = self._liquid + _share_below(-x, -1)
        fixed = flux**2 * (mixed.momentum_volume - mixed.momentum_volume[0])
        fixed = fixed + _summed(GRAVITY * at.sine * self._density * self._step)
        return fixed, _summed(friction * single), _summed(friction * (1 - single))

    def finish(self, p_in: Floats | None, p_out: Floats | None) -> None:
        super().finish(p_in, p_out)
        at = self.at
        at.curve, at.p_mean, at.density = (
            self._between,
            _means(self.pressure).mean(axis=0),
            self._density.mean(axis=0),
        )
        at.results["subcooled_length"] = self._liquid.sum(axis=0) * self._step + 0 * at.p_mean

    def _between(self, positions: Floats) -> Floats:
        place = positions / self._step
        cell = np.nan_to_num(place).astype(int).clip(0, _CELLS - 1)
        start, end = (np.take_along_axis(self.pressure, cell + i, axis=0) for i in (0, 1))
        return np.asarray(start + (end - start) * (place - cell))


def _share_below(values: Floats, level: float) -> Floats:
    """Of each cell, the share in which values that are linear between its nodes lie below a level."""
    low, high = np.minimum(values[:-1], values[1:]), np.maximum(values[:-1], values[1:])
    return np.where(high <= level, 1.0, np.where(low >= level, 0.0, (level - low) / (high - low)))
