"""Ports that a profile or the rig file declares, and how such an output is set, watched and made safe."""

import functools
import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, ValidationInfo, field_validator, model_validator

from drivers.errors import ConfigError, InstrumentFaultError, Status, suggest
from drivers.instruments._profiled import Profiled
from drivers.instruments._status import Condition
from drivers.options import Table
from drivers.readings import Input, Output, ReadBack, Request, Value
from drivers.units import Unit, without_unit

T = TypeVar("T", bound=Table)
_MANY_WRITES = 1000  # in one run, to a memory that lasts some 100 000


class Scaled(Table):
    """value = raw x scale + offset. `invalid` lists raw numbers; the rest is in `unit`."""

    unit: Unit = Field(description="Of the value")
    scale: float = Field(default=1.0, description="The value is the raw number times this, plus the offset")
    offset: float = Field(default=0.0, description="Added after scaling")
    invalid: list[float] = Field(default_factory=list, description="Raw numbers that mean a fault")
    low: float | None = Field(default=None, description="The lowest set-point")
    high: float | None = Field(
        default=None, description="The highest set-point; with the lowest, it allows an output"
    )
    tolerance: float | None = Field(None, gt=0, description="How far the read-back may differ")
    heats: bool = Field(default=False, description="It can burn a test section, so it is cut first")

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


class Port(Scaled):
    """`when_safe` says whether the safe state switches it off, or keeps it running at the safe set-point."""

    valid: tuple[float, float] | None = Field(default=None, description="The lowest and highest true reading")
    when_safe: Literal["stop", "run"] = Field(
        default="stop", description="Switch it off, or keep it running at the safe set-point"
    )
    restart: bool = Field(
        default=False, description="Start it again when it is found stopped, unless it heats"
    )
    settle: float = Field(0, ge=0, le=10, description="Seconds that switching may take to show")
    stored: bool = Field(default=False, description="It is kept in a memory that wears out")
    probe: bool = Field(default=True, description="Whether a connection test reads it unasked")

    def value(self, raw: Value) -> Value:
        value = super().value(raw)
        if self.valid is None or isinstance(value, Status) or not math.isfinite(value):
            return value
        return (
            Status.UNDER_RANGE
            if value < self.valid[0]
            else Status.OVERLOAD
            if value > self.valid[1]
            else value
        )

    @property
    def idle(self) -> float:
        """What it gives when it is off. A bath that has stopped holds no temperature."""
        return math.nan if self.unit in ("degC", "degF", "K", "°C", "°F") else 0.0


class Declared(Profiled):
    """The protocol gives the abstract methods. What is done with them is the same for text and for Modbus."""

    _ports_key: str
    _no_unit: Mapping[str, str] = {}

    @property
    @abstractmethod
    def entries(self) -> Mapping[str, Port]: ...

    @abstractmethod
    def _get(self, port: str) -> Value: ...

    @abstractmethod
    def _get_all(self) -> Sequence[Value]:
        """Read every input that was asked for."""

    @abstractmethod
    def _set(self, port: str, value: float) -> None:
        """Send a set-point and confirm it."""

    @abstractmethod
    def _start(self, port: str) -> None:
        """Switch an output on, if it has a switch, or raise."""

    @abstractmethod
    def _stop(self, port: str) -> None: ...

    @abstractmethod
    def _confirm_stopped(self, port: str) -> None: ...

    @abstractmethod
    def _is_on(self, port: str) -> bool | None:
        """True also where there is no switch. None if it is neither off nor following its set-point."""

    @abstractmethod
    def _conditions(self) -> Sequence[Condition]: ...

    def _table(self, model: type[T]) -> T:
        """Return the instrument's table. A port whose unit is an option that was not given is left out."""
        if self.profile is None:
            return self.options  # type: ignore[return-value]
        table = self._from_profile(self.profile)
        written, ports = self.profile.body.get(self._ports_key), table.get(self._ports_key)
        if isinstance(written, dict) and isinstance(ports, dict):
            self._no_unit = {
                port: entry["unit"].strip("${}")
                for port, entry in written.items()
                if isinstance(entry, dict) and "unit" in entry and "unit" not in ports[port]
            }
            table[self._ports_key] = {port: ports[port] for port in ports if port not in self._no_unit}
        return self.profile.read(model, table)

    @functools.cached_property
    def _running_at(self) -> dict[str, float]:
        return {}

    @functools.cached_property
    def _writes(self) -> Counter[str]:
        return Counter()

    def _input_ports(self) -> dict[str, str]:
        return {port: entry.unit for port, entry in self.entries.items()}

    def _output_ports(self) -> dict[str, Output]:
        return {
            port: declared_output(self.entries, port) for port, e in self.entries.items() if e.low is not None
        }

    def _describe_input(self, request: Request) -> Input:
        if request.port not in self.entries and request.port in self._no_unit:
            raise ConfigError(
                f"{self._no_unit[request.port]}: missing. State the unit set in the instrument."
            )
        return super()._describe_input(request)

    def _describe_output(self, port: str) -> Output:
        return super()._describe_output(port) if self.profile else declared_output(self.entries, port)

    def usual_requests(self) -> list[Request]:
        return [Request(port) for port, entry in self.entries.items() if entry.probe]

    def _check_spoils(self, spoiled: Sequence[str]) -> list[str]:
        unknown = [port for port in spoiled if port not in self.entries and port not in self._no_unit]
        return [
            f"status.spoils: there is no port '{port}'. {suggest(port, self.entries)}" for port in unknown
        ]

    def _configure(self) -> None:
        for text in self.profile.head.notes if self.profile else ():
            self._note(text)
        if self.outputs and any(found.local for found in self._conditions()):
            self._note(f"The {self.name} is under manual control. Choose remote control at its panel.")

    def _spoiled(self) -> set[str]:
        """Read the status. Return the inputs that a fault spoils, or raise if it spoils them all."""
        spoiled: set[str] = set()
        for found in self._conditions():
            for text in found.warnings:
                self._note(f"The {self.name} warns: {text}.")
            if found.faults:
                report = f"The {self.name} reports {' and '.join(found.faults)}."
                if not found.spoils:
                    raise InstrumentFaultError(report)
                self._note(report)
                spoiled.update(found.spoils)
        return spoiled

    def _measure(self) -> list[Value]:
        values, spoiled = self._get_all(), self._spoiled()
        for port, value in list(self._running_at.items()):
            if self._is_on(port) is False and not any(found.local for found in self._conditions()):
                self._write(port, value)
        pairs = zip(self.requests, values, strict=True)
        return [Status.FAULT if request.port in spoiled else value for request, value in pairs]

    def _write(self, port: str, value: float) -> None:
        entry = self.entries[port]
        self._set(port, value)
        self._start(port)
        if entry.restart and not entry.heats:
            self._running_at[port] = value
        self._writes[port] += entry.stored
        if self._writes[port] == _MANY_WRITES:
            self._note(
                f"'{port}' is kept in a memory that wears out with writing. Take it out of any control loop."
            )

    def _read_back(self, port: str) -> float:
        value = self._get(port)
        if isinstance(value, Status) or not math.isfinite(value):
            raise InstrumentFaultError(f"The {self.name} gives no valid value for '{port}'.")
        return value

    def _observe(self, port: str) -> ReadBack:
        entry, on = self.entries[port], self._is_on(port)
        if on is None:
            return ReadBack(math.nan, remark="under manual control")
        if not on:
            return ReadBack(entry.idle, off=entry.when_safe == "stop" or entry.heats, remark="stopped")
        return ReadBack(self._read_back(port))

    def _make_safe(self, port: str, value: float) -> None:
        entry = self.entries[port]
        if entry.when_safe == "run":
            self._write(port, value)
            return
        self._running_at.pop(port, None)
        try:
            self._stop(port)
        finally:
            self._set(port, value)
        self._confirm_stopped(port)

    def _settles(self, port: str, *, on: bool) -> bool:
        """Tell whether an output is on, or off, giving it its time to get there."""
        clock = self.link.clock
        deadline = clock.now() + self.entries[port].settle
        while self._is_on(port) is not on:
            if clock.now() >= deadline:
                return False
            clock.sleep(0.1)
        return True

    def _stops_when_safe(self, port: str, value: float) -> bool:
        """For the cut-off. From now on a restart goes to the safe set-point, or does not happen."""
        stops = self.entries[port].when_safe == "stop"
        if self._running_at.pop(port, None) is not None and not stops:
            self._running_at[port] = value
        return stops
