"""The gap between two tubes."""

from typing import Annotated, Literal

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Key, Value, exceeds, refuse
from rig_control.config.parts.kinds import Shape, SolidWall, Wall, check_bore
from rig_control.config.parts.passage import Rows
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import CrossSection
from rig_control.physics.wall import rod_resistance, tube_resistance
from rig_control.quantities.formula import Formula


class Annulus(Shape):
    """Flow between a rod or tube and the tube around it. The wall is that of the heated one.

    Sensors inside the inner tube, at its bore dᵢ, are d ln(d/dᵢ) / 2k from its surface; or, if its wall makes the heat,
    d [1 − 2 dᵢ² ln(d/dᵢ) / (d² − dᵢ²)] / 4k.
    """

    kind = "annulus"
    title = "Annulus"
    drawing = Drawing(
        "M66 74a54 54 0 1 0 108 0a54 54 0 1 0 -108 0z",
        "M73 74a47 47 0 1 0 94 0a47 47 0 1 0 -94 0zM98 74a22 22 0 1 0 44 0a22 22 0 1 0 -44 0z",
        {
            "inner_diameter": ((98, 74, 142, 74), (120, 107)), "outer_diameter": ((73, 18, 167, 18), (120, 8)),
            "channels": ((120, 141, 120, 141), (120, 141)),
        },
        "M73 18v56M167 18v56",
    )  # fmt: skip
    noun = "annulus"
    sized_by = ("inner_diameter", "outer_diameter")

    inner_diameter: Annotated[
        Formula, Value("The outside of the inner tube.", "mm", letter="d", positive=True)
    ]
    outer_diameter: Annotated[Formula, Value("The bore of the outer tube.", "mm", letter="D", positive=True)]
    heated_side: Annotated[Literal["inner", "outer", "both"], Key("Which tube passes heat.")] = "inner"

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        refuse(
            {"outer_diameter must exceed inner_diameter.": exceeds(self.inner_diameter, self.outer_diameter)}
        )

    def cross_section(self, rows: Rows) -> CrossSection:
        inner, outer = rows(self.inner_diameter), rows(self.outer_diameter)
        area = np.where(outer > inner, np.pi / 4 * (outer**2 - inner**2), np.nan)
        return CrossSection(area, np.pi * (inner + outer))

    def heated(self, rows: Rows, wetted: Floats) -> Floats:
        if self.heated_side == "both":
            return wetted
        return np.pi * rows(self.inner_diameter if self.heated_side == "inner" else self.outer_diameter)

    def poiseuille(self, rows: Rows) -> Floats:
        ratio = rows(self.inner_diameter) / rows(self.outer_diameter)
        return np.asarray(16 * (1 - ratio) ** 2 / (1 + ratio**2 + (1 - ratio**2) / np.log(ratio)))

    def check_wall(self, wall: Wall) -> None:
        check_bore(wall, self.outer_diameter)
        refuse({
            "give the inner tube's wall by its thickness.": self.heated_side == "inner" and wall.outer_size,
            "with both tubes heated, it is not known whose wall this is. Give the wetted surface's temperature.": (
                self.heated_side == "both" and wall.solid
            ),
        })  # fmt: skip

    def wall_resistance(self, rows: Rows, wall: SolidWall, conductivity: Floats, joule: bool) -> Floats:
        if self.heated_side == "outer":
            bore = rows(self.outer_diameter)
            outside = wall.outside(rows, bore)
            return tube_resistance(
                diameter=bore, outer_diameter=outside, conductivity=conductivity, joule=joule
            )
        assert wall.thickness
        rod = rows(self.inner_diameter)
        return rod_resistance(
            diameter=rod, bore=rod - 2 * rows(wall.thickness), conductivity=conductivity, joule=joule
        )
