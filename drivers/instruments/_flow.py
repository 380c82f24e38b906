"""What flow meters and controllers have in common."""

from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from drivers.errors import ConfigError
from drivers.options import DriverOptions
from drivers.readings import Output
from drivers.units import Unit, without_unit


class FlowOptions(DriverOptions):
    unit: Unit = Field(description="The flow unit set in the instrument, such as kg/h or mln/min")
    full_scale: float | None = Field(None, gt=0, description="The highest set-point, in that unit")

    @field_validator("full_scale", mode="before")
    @classmethod
    def _in_own_unit(cls, value: Any, info: ValidationInfo) -> Any:
        return without_unit(value, info.data.get("unit"))

    def setpoint(self) -> Output:
        if self.full_scale is None:
            raise ConfigError(f"give the instrument's full_scale, in {self.unit}.")
        return Output(self.unit, 0.0, self.full_scale)
