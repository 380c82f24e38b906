"""A rectangular channel."""

from typing import Annotated

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Value
from rig_control.config.parts.kinds import PartlyHeated
from rig_control.config.parts.passage import Rows
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import CrossSection, poiseuille, rectangular_section
from rig_control.quantities.formula import Formula


class Rectangular(PartlyHeated):
    """One channel or slit, or several as in a multiport tube. All heated sides are at one temperature.

    Its wall is flat, with the resistance t/k; or t/2k if it makes the heat.
    """

    kind = "rectangular"
    title = "Rectangular channel"
    drawing = Drawing(
        "M20 32h140v84H20z",
        "M32 44h116v60H32z",
        {
            "width": ((32, 24, 148, 24), (90, 12)), "height": ((168, 44, 168, 104), (205, 74)),
            "channels": ((90, 134, 90, 134), (90, 134)),
        },
    )  # fmt: skip
    sized_by = ("width", "height")
    plain = True

    width: Annotated[Formula, Value("Of one channel.", "mm", letter="W", positive=True)]
    height: Annotated[Formula, Value("Of one channel.", "mm", letter="H", positive=True)]

    def cross_section(self, rows: Rows) -> CrossSection:
        return rectangular_section(width=rows(self.width), height=rows(self.height))

    def poiseuille(self, rows: Rows) -> Floats:
        ratio = rows(self.width) / rows(self.height)
        return poiseuille(np.minimum(ratio, 1 / ratio))
