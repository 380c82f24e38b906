"""Channels cut into a block, with fins between them."""

from typing import Annotated, ClassVar

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Value, refuse
from rig_control.config.parts.kinds import Result, Shape, SolidWall, Wall
from rig_control.config.parts.passage import Passage, Rows
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import CrossSection, poiseuille, rectangular_section
from rig_control.physics.wall import fin_efficiency
from rig_control.quantities.formula import Formula


class HeatSink(Shape):
    """Rectangular channels in a block, under an adiabatic cover.

    `heat_flux` refers to the three heated sides, and the wall temperature is that of the floor. The coefficient solves
    q (W + 2H) = htc (W + 2ηH) (T_inner − T_fluid), with η = tanh(mH) / mH and m² = 2 htc / (k w).
    """

    kind = "heat-sink"
    title = "Heat sink"
    drawing = Drawing(
        "M8 44h154v82H8z",
        "M22 44h28v48H22zM71 44h28v48H71zM120 44h28v48h-28z",
        {
            "width": ((22, 30, 50, 30), (42, 16)), "fin": ((99, 30, 120, 30), (126, 16)),
            "height": ((170, 44, 170, 92), (206, 68)), "channels": ((85, 110, 85, 110), (85, 110)),
        },
        "M8 44v-7h154v7M22 26v18M50 26v18M99 26v18M120 26v18M148 92h26M85 148v-18l-4 7m4 -7l4 7",
    )  # fmt: skip
    noun = "heat-sink channel"
    sized_by = ("width", "height")
    plain = True
    results: ClassVar = {
        "base_heat_flux": Result("W/m2", "The mean heat flux on the footprint of channels and fins."),
        "fin_efficiency_{i}": Result("-", "η at each station."),
    }

    width: Annotated[Formula, Value("Of one channel.", "mm", letter="W", positive=True)]
    height: Annotated[Formula, Value("Of the channels and the fins.", "mm", letter="H", positive=True)]
    fin: Annotated[
        Formula, Value("The thickness of the wall between two channels.", "mm", letter="w", positive=True)
    ]
    conductivity: Annotated[Formula, Value("Of the fins.", "W/(m K)", positive=True)]

    def cross_section(self, rows: Rows) -> CrossSection:
        return rectangular_section(width=rows(self.width), height=rows(self.height))

    def heated(self, rows: Rows, wetted: Floats) -> Floats:
        return wetted - rows(self.width)

    def poiseuille(self, rows: Rows) -> Floats:
        ratio = rows(self.width) / rows(self.height)
        return poiseuille(np.minimum(ratio, 1 / ratio))

    def check_wall(self, wall: Wall) -> None:
        refuse({'for sensors under the floor of a heat sink, set wall.method = "embedded".': wall.outer_size})

    def wall_resistance(self, rows: Rows, wall: SolidWall, conductivity: Floats, joule: bool) -> Floats:
        spread = (rows(self.width) + 2 * rows(self.height)) / self.pitch(rows)
        return super().wall_resistance(rows, wall, conductivity, joule) * spread

    def pitch(self, rows: Rows) -> Floats:
        return rows(self.width) + rows(self.fin)

    def open_share(self, rows: Rows) -> Floats:
        return rows(self.width) / self.pitch(rows)

    def _efficiency(self, rows: Rows, htc: Floats) -> Floats:
        return fin_efficiency(
            htc=htc, conductivity=rows(self.conductivity), thickness=rows(self.fin), height=rows(self.height)
        )

    def coefficient(self, rows: Rows, apparent: Floats) -> Floats:
        """By Newton's method, which rises to the root as the heat is concave in the coefficient."""
        width, height, htc = rows(self.width), rows(self.height), apparent
        wanted, per_htc = (
            apparent * (width + 2 * height),
            2 * height**2 / (rows(self.conductivity) * rows(self.fin)),
        )
        for _ in range(8):
            efficiency = self._efficiency(rows, htc)
            slope = width + height * (efficiency + 1 - efficiency**2 * per_htc * htc)
            htc = htc + (wanted - htc * (width + 2 * efficiency * height)) / slope
        return htc

    def reduce(self, at: Passage) -> None:
        rows, out = at.rows, at.results
        out["base_heat_flux"] = out["heat_flux"] * at.surface.perimeter / (self.channels * self.pitch(rows))
        if "htc_{i}" in out:
            out["fin_efficiency_{i}"] = self._efficiency(rows, out["htc_{i}"])
