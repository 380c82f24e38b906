"""Thermal amplification, after S. Garimella and T. M. Bandhauer (2001)."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np

from rig_control.config.parts import sources
from rig_control.config.parts.keys import Value
from rig_control.config.parts.kinds import Heat
from rig_control.config.parts.passage import Doubt, Heating, Surface
from rig_control.physics.profile import Uniform
from rig_control.quantities.formula import Formula


class Amplification(Heat, sources.CoolantStream):
    """A fast, closed primary loop cools the section, and a slow secondary stream cools that loop.

    The secondary warms by enough to be measured well; `mass_flow`, `inlet` and `outlet` are its own. The fluid loses
    the secondary's gain, plus `loss` from the primary loop to the room, less `pump_heat`. The flux is uniform.
    """

    kind = "amplification"
    title = "Thermal amplification"
    cools = True

    inlet: Annotated[Formula, sources.CoolantInlet]
    outlet: Annotated[Formula, sources.CoolantOutlet]
    pump_heat: Annotated[Formula, Value("What the pump adds to the primary loop.", "W")]
    primary_inlet: Annotated[
        Formula, Value("Where the primary loop enters the section.", "degC", "primary inlet temperature")
    ]
    primary_outlet: Annotated[
        Formula, Value("Where the primary loop leaves the section.", "degC", "primary outlet temperature")
    ]
    arrangement: Annotated[sources.Direction, sources.Arrangement] = "counterflow"

    @property
    def coolant_known(self) -> frozenset[Literal["ends", "stations"]]:
        return frozenset(["ends"])

    def heating(self, surface: Surface) -> Heating:
        rows = surface.rows
        heat = self.given_up(rows, self.inlet, self.outlet) + rows(self.pump_heat)
        ends = [self.primary_inlet, self.primary_outlet][:: -1 if self.arrangement == "counterflow" else 1]
        profile = Uniform(flux=heat / (surface.perimeter * surface.length), length=surface.length)
        return Heating(profile, coolant_ends=rows.stack(ends))

    def doubts(self, surface: Surface, heating: Heating) -> Iterator[Doubt]:
        rows = surface.rows
        corrections = np.abs(rows(self.pump_heat)) + np.abs(rows(self.loss))
        yield Doubt(
            corrections > np.abs(heating.profile.total * surface.perimeter), (),
            "the pump's heat and the loss exceed the section's heat",
        )  # fmt: skip
