"""A channel of any cross-section."""

from typing import Annotated

from rig_control.config.parts.keys import Value, exceeds, refuse
from rig_control.config.parts.kinds import PartlyHeated
from rig_control.config.parts.passage import Rows
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import CrossSection
from rig_control.quantities.formula import Formula


class Other(PartlyHeated):
    """A triangle, a trapezium, a bundle or a plate's gap, by its area and perimeters. Its wall counts as flat."""

    kind = "other"
    title = "Any other shape"
    drawing = Drawing(
        "M36 30h168v92H36z",
        "M52 42h136l-34 64H86z",
        {
            "area": ((120, 70, 120, 70), (120, 70)), "wetted_perimeter": ((120, 42, 120, 42), (120, 14)),
            "channels": ((120, 138, 120, 138), (120, 138)),
        },
    )  # fmt: skip
    noun = "perimeter channel"
    sized_by = ("wetted_perimeter",)

    area: Annotated[Formula, Value("The flow area of one channel.", "mm2", letter="A", positive=True)]
    wetted_perimeter: Annotated[Formula, Value("Of one channel.", "mm", letter="P", positive=True)]

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        heated, wetted = self.heated_perimeter, self.wetted_perimeter
        refuse(
            {
                "heated_perimeter cannot exceed wetted_perimeter.": exceeds(heated, wetted)
                > exceeds(wetted, heated)
            }
        )

    def cross_section(self, rows: Rows) -> CrossSection:
        return CrossSection(rows(self.area), rows(self.wetted_perimeter))
