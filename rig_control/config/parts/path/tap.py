"""A pressure tap."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

from rig_control.config.parts import sources
from rig_control.config.parts.keys import Value, refuse
from rig_control.config.parts.kinds import Part, Place, Result, Tap
from rig_control.config.parts.passage import Doubt, Passage
from rig_control.quantities.formula import Formula

_NO_GLIDE = 0.2  # kelvins


class PressureTap(Part):
    """A place where a pressure line joins. With no key, it is the high side of the next tap's `drop`."""

    kind = "tap"
    title = "Pressure tap"
    symbol = "tap"
    results: ClassVar = {
        "pressure_at_{name}": Result("Pa", "Absolute."),
        "x_at_{name}": Result("-", "The quality here."),
    }

    pressure: Annotated[Formula | None, sources.TapPressure] = None
    drop: Annotated[Formula | None, sources.TapDrop] = None
    saturation_temperature: Annotated[
        Formula | None,
        Value(
            "In place of a pressure, where a pure fluid is two-phase and adiabatic.",
            "degC",
            "saturation temperature",
        ),
    ] = None

    def model_post_init(self, context: object) -> None:
        self.one_of("pressure", "saturation_temperature", required=False)

    def taps(self) -> tuple[Tap, None]:
        return Tap(
            self.pressure or self.saturation_temperature, self.drop, bool(self.saturation_temperature)
        ), None

    def check(self, place: Place) -> None:
        if self.saturation_temperature:
            refuse({"with a gas, a temperature tells no pressure. Give the pressure.": place.gas})
            state = place.fluid.saturation([1e5, 5e5])
            glide = (state.dew_temperature - state.bubble_temperature > _NO_GLIDE).any()
            refuse(
                {
                    f"{place.fluid.name} has a glide, so a temperature tells no pressure. Give the pressure.": glide
                }
            )

    def reduce(self, at: Passage, place: Place) -> None:
        quality = at.stream.medium.quality(at.p_in, at.h_in)
        at.results |= {"pressure_at_{name}": at.p_in, "x_at_{name}": quality}

    def doubts(self, at: Passage, place: Place) -> Iterator[Doubt]:
        if self.saturation_temperature:
            quality = at.results["x_at_{name}"]
            yield Doubt(
                (quality <= 0) | (quality >= 1), (), f"the fluid is not two-phase at {self.name}",
                also=("dp_dz", "dp_dz_friction", "T_sat"),
            )  # fmt: skip
