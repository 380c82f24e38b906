"""A tube with small fins inside."""

from typing import Annotated, ClassVar, Literal

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.parts.keys import Key, Value, refuse
from rig_control.config.parts.kinds import Result, Shape, SolidWall, Wall, check_bore
from rig_control.config.parts.passage import Passage, Rows
from rig_control.config.schema import Drawing
from rig_control.physics.geometry import CrossSection
from rig_control.physics.wall import tube_resistance
from rig_control.quantities.formula import Formula


class Microfin(Shape):
    """A round tube with n triangular fins, which are taken to be at the temperature of their root.

    Its flow area is πd²/4 − n e² tan(γ/2). Its surface over that of a smooth tube of the root diameter is
    [1 + 2 n e (1 − sin(γ/2)) / (π d cos(γ/2))] / cos β. Papers refer their results to different areas: see `basis`.
    """

    kind = "microfin"
    title = "Microfin tube"
    drawing = Drawing(
        "M9 70a57 57 0 1 0 114 0a57 57 0 1 0 -114 0zM140 62h12l12 -30l12 30h12v10h-48zM140 96h90v28h-90z",
        "M116 75 101 79 112 90 106 99 91 95 95 110 86 116 75 105 71 120 61 120 57 105 46 116 37 110 41 95 26 99"
        " 20 90 31 79 16 75 16 65 31 61 20 50 26 41 41 45 37 30 46 24 57 35 61 20 71 20 75 35 86 24 95"
        " 30 91 45 106 41 112 50 101 61 116 65z",
        {
            "diameter": ((16, 70, 116, 70), (66, 60)), "fins": ((40, 140, 40, 140), (40, 140)),
            "fin_height": ((194, 32, 194, 62), (204, 81)), "apex_angle": ((164, 32, 164, 32), (170, 14)),
            "helix_angle": ((185, 110, 185, 110), (185, 138)), "channels": ((100, 140, 100, 140), (100, 140)),
        },
        "M134 110h102M140 118l66 -22M164 124l66 -22M166 32h32",
    )  # fmt: skip
    noun = "microfin tube"
    sized_by = ("diameter",)
    results: ClassVar = {"area_ratio": Result("-", "The true surface over that of the smooth tube.")}

    diameter: Annotated[Formula, Value("At the root of the fins.", "mm", letter="d", positive=True)]
    fins: Annotated[int, Key("How many there are round the tube.", letter="n")]
    fin_height: Annotated[Formula, Value("From root to tip.", "mm", letter="e", positive=True)]
    apex_angle: Annotated[Formula, Value("Between the two flanks of a fin.", "deg", letter="γ")]
    helix_angle: Annotated[Formula, Value("Between a fin and the axis.", "deg", letter="β")] = Formula(0)
    basis: Annotated[
        Literal["root", "tip", "actual"],
        Key(
            "What `heat_flux` and `htc` refer to: a smooth tube at the fins' root or tip, or the true surface."
        ),
    ] = "root"

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        refuse({"fins must be 1 or more.": self.fins < 1})

    def _ratio(self, rows: Rows) -> Floats:
        half = rows(self.apex_angle) / 2
        flanks = 2 * self.fins * rows(self.fin_height) * (1 - np.sin(half)) / np.cos(half)
        return np.asarray((1 + flanks / (np.pi * rows(self.diameter))) / np.cos(rows(self.helix_angle)))

    def cross_section(self, rows: Rows) -> CrossSection:
        root = rows(self.diameter)
        fins = self.fins * rows(self.fin_height) ** 2 * np.tan(rows(self.apex_angle) / 2)
        return CrossSection(np.pi / 4 * root**2 - fins, np.pi * root * self._ratio(rows))

    def heated(self, rows: Rows, wetted: Floats) -> Floats:
        if self.basis == "actual":
            return wetted
        return np.pi * (rows(self.diameter) - 2 * rows(self.fin_height) * (self.basis == "tip"))

    def check_wall(self, wall: Wall) -> None:
        check_bore(wall, self.diameter)

    def wall_resistance(self, rows: Rows, wall: SolidWall, conductivity: Floats, joule: bool) -> Floats:
        root = rows(self.diameter)
        outside = wall.outside(rows, root)
        smooth = tube_resistance(
            diameter=root, outer_diameter=outside, conductivity=conductivity, joule=joule
        )
        return smooth * self.heated(rows, self.cross_section(rows).perimeter) / (np.pi * root)

    def reduce(self, at: Passage) -> None:
        at.results["area_ratio"] = self._ratio(at.rows)
