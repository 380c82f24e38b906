"""What a port has when the rig file, not a driver, declares it."""

import math
from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.errors import ConfigError, Status, suggest
from drivers.options import Table
from drivers.readings import Output, Value
from drivers.units import Unit, without_unit


class Scaled(Table):
    """value = raw x scale + offset. `invalid` lists raw numbers; the rest is in `unit`."""

    unit: Unit
    scale: float = 1.0
    offset: float = 0.0
    invalid: list[float] = Field(default_factory=list)
    low: float | None = None
    high: float | None = None
    tolerance: float | None = Field(None, gt=0)
    heats: bool = False

    @field_validator("offset", "low", "high", "tolerance", mode="before")
    @classmethod
    def _in_own_unit(cls, value: Any, info: ValidationInfo) -> Any:
        return without_unit(value, info.data.get("unit"))

    @model_validator(mode="after")
    def _sound(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale cannot be 0")
        if (self.low is None) != (self.high is None):
            raise ValueError("give both low and high, or neither")
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be below high")
        return self

    def value(self, raw: Value) -> Value:
        if isinstance(raw, Status):
            return raw
        # A float32 sentinel such as -999.9 is not exact, while 32-bit integers must be told apart.
        if any(
            raw == bad or (not _whole(bad) and math.isclose(raw, bad, rel_tol=1e-7)) for bad in self.invalid
        ):
            return Status.FAULT
        return raw * self.scale + self.offset

    def raw(self, value: float) -> float:
        return (value - self.offset) / self.scale

    def confirmed_within(self) -> float:
        """Return how far a read-back may differ: `tolerance`, or a thousandth of the range."""
        return self.tolerance or 1e-3 * ((self.high or 0.0) - (self.low or 0.0))


def _whole(number: float) -> bool:
    return number.is_integer() and abs(number) <= 2**32


def declared_output(entries: Mapping[str, Scaled], port: str) -> Output:
    if port not in entries:
        raise ConfigError(f"the instrument's table does not define it. {suggest(port, entries)}")
    entry = entries[port]
    if entry.low is None or entry.high is None:
        raise ConfigError("give it low and high, the set-points it may take.")
    return Output(entry.unit, entry.low, entry.high, entry.heats)
