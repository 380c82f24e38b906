"""A length of channel without heat."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field

from rig_control.config.parts.keys import Key, Value
from rig_control.config.parts.kinds import Duct, Part, Shape
from rig_control.config.parts.registry import OneOf
from rig_control.config.schema import Drawing
from rig_control.errors import InputError
from rig_control.physics.momentum import SlipModel
from rig_control.quantities.formula import Formula


class Unheated(Duct):
    """A calming length, or the way from a tap to the heated length. It takes its share of the measured drop."""

    kind = "unheated"
    title = "Unheated length"
    drawing = Drawing(
        "M30 50h180v32H30z",
        "M14 56h212v20H14z",
        {
            "length": ((30, 98, 210, 98), (120, 111)), "inclination": ((120, 134, 120, 134), (120, 134)),
        },
        "M30 82v20M210 82v20M20 66h40l-8 -4m8 4l-8 4",
    )  # fmt: skip
    symbol = "pipe"

    length: Annotated[Formula, Value("Along the flow.", "mm", letter="L", positive=True)]
    shape: Annotated[Shape, OneOf("By default that of the nearest test section.", family="shape")] = Field(
        default_factory=Shape
    )
    inclination: Annotated[
        Formula, Value("By default that of the nearest test section.", "deg", letter="θ")
    ] = Field(default_factory=lambda: Formula(0))
    slip: Annotated[SlipModel | None, Key("By default that of the nearest test section.")] = None

    @property
    def slip_model(self) -> SlipModel | None:
        return self.slip

    def settled(self, before: Sequence[Part], after: Sequence[Part]) -> Self:
        by_distance = sorted([*enumerate(reversed(before)), *enumerate(after)], key=lambda entry: entry[0])
        sections = (part for _, part in by_distance if isinstance(part, Duct) and part.symbol == "section")
        if (section := next(sections, None)) is None:
            raise InputError("an unheated length belongs to a test section. Add one.")
        taken = {"shape": section.shape, "inclination": section.inclination, "slip": section.slip_model}
        return self.model_copy(
            update={key: value for key, value in taken.items() if key not in self.model_fields_set}
        )
