"""A round tube."""

from typing import Annotated

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Value
from rig_control.config.parts.kinds import PartlyHeated, SolidWall, Wall, check_bore
from rig_control.config.parts.passage import Rows
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import CrossSection, round_section
from rig_control.physics.wall import tube_resistance
from rig_control.quantities.formula import Formula


class Round(PartlyHeated):
    """One tube, or several as in a multiport tube.

    Its wall has the resistance d ln(dₒ/d) / 2k; or, if it makes the heat, d [2 dₒ² ln(dₒ/d) / (dₒ² − d²) − 1] / 4k.
    """

    kind = "round"
    title = "Round tube"
    drawing = Drawing(
        "M62 68a58 58 0 1 0 116 0a58 58 0 1 0 -116 0z",
        "M74 68a46 46 0 1 0 92 0a46 46 0 1 0 -92 0z",
        {
            "diameter": ((74, 68, 166, 68), (120, 57)), "channels": ((120, 140, 120, 140), (120, 140)),
        },
    )  # fmt: skip
    noun = "tube"
    sized_by = ("diameter",)
    plain = True

    diameter: Annotated[Formula, Value("The bore.", "mm", letter="d", positive=True)]

    def cross_section(self, rows: Rows) -> CrossSection:
        return round_section(diameter=rows(self.diameter))

    def check_wall(self, wall: Wall) -> None:
        check_bore(wall, self.diameter)

    def wall_resistance(self, rows: Rows, wall: SolidWall, conductivity: Floats, joule: bool) -> Floats:
        bore = rows(self.diameter)
        outside = wall.outside(rows, bore)
        return tube_resistance(diameter=bore, outer_diameter=outside, conductivity=conductivity, joule=joule)
