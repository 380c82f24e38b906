"""Sensors in the block under the heated surface."""

from collections.abc import Mapping
from typing import Annotated

from rig_control.arrays import Floats
from rig_control.config.parts.keys import PerStation, Value
from rig_control.config.parts.kinds import Heat, Shape, Wall
from rig_control.config.parts.passage import Surface
from rig_control.config.schema import Drawing
from rig_control.quantities.formula import Formula


class Embedded(Wall):
    """One sensor to a station, under the floor of the channels: T_inner = T − q_base × `depth` / k.

    q_base is the flux on the block's footprint.
    """

    kind = "embedded"
    title = "Sensors in a block"
    drawing = Drawing(
        "M8 16h154v100H8z",
        "M22 16h28v36H22zM71 16h28v36H71zM120 16h28v36h-28z",
        {
            "depth": ((170, 52, 170, 90), (206, 71)), "width": ((8, 126, 162, 126), (85, 139)),
        },
        "M148 52h26M85 90h89",
        ((85, 90),),
    )  # fmt: skip

    temperature: Annotated[
        tuple[Formula, ...], PerStation("What the sensors read.", "degC", "wall temperature", "along")
    ]
    depth: Annotated[Formula, Value("Below the wetted surface.", "mm", letter="y", positive=True)]
    conductivity: Annotated[Formula, Value("Of the block.", "W/(m K)", positive=True)]
    width: Annotated[
        Formula | None,
        Value(
            "Of the block under all the channels. By default that of a heat sink's channels and fins, or else the "
            "heated perimeter.", "mm", letter="B", positive=True,
        ),
    ] = None  # fmt: skip
    extra_resistance: Annotated[
        Formula, Value("Of solder, paste or other layers on the way, per area of footprint.", "m2 K/W")
    ] = Formula(0)

    @property
    def sensors(self) -> Mapping[str, tuple[Formula, ...]]:
        return {"": self.temperature}

    def resistance(self, surface: Surface, shape: Shape | None, heat: Heat) -> Floats:
        rows, width = surface.rows, surface.perimeter
        if self.width:
            width = rows(self.width)
        elif shape and (pitch := shape.pitch(rows)) is not None:
            width = shape.channels * pitch
        layers = rows(self.depth) / rows(self.conductivity) + rows(self.extra_resistance)
        return layers * surface.perimeter / width
