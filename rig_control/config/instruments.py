"""The [instruments] tables of a rig file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

import drivers
from rig_control.config.fields import Interval, Own, Problems, Scope, Table
from rig_control.config.keys import Description, Key
from rig_control.config.profiles import choose_for_table
from rig_control.errors import InputError
from rig_control.quantities.units import NONE, Unit, parse_unit, split_quantity

MANUAL = "manual"
_LONGEST_TIMEOUT = 3.0  # s for which a guarded channel waits on a missed reply, unless `stale_after` says so
MANUAL_INPUTS = ("reading", "limit")
"""What the operator read, and the limit of error of the meter it was read on."""


class Meter(Table):
    """One rotameter of a bank, or one gauge. Its class is the limit of error in % of the top of its scale."""

    name: Annotated[str, Key("What the prompts call it.")]
    range: Annotated[
        list[Own], Field(min_length=2, max_length=2), Key("The lowest and the highest mark of its scale.")
    ]
    accuracy_class: Annotated[
        float, Key("The limit of error in per cent of the top of the scale.", label="Class")
    ] = Field(alias="class", ge=0)

    @property
    def limit(self) -> float:
        return self.accuracy_class / 100 * abs(self.range[1])

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.range[0] >= self.range[1]:
            raise InputError("give the range as the lowest and then the highest mark of the scale.")
        return self


class Manual(Table):
    """An instrument that the operator sets and reads."""

    meters: Annotated[
        list[Meter], Key("The gauge, or each rotameter of a bank, with its name, range and class.")
    ] = Field(min_length=1)
    valve: Annotated[str, Key("What the prompts call its valve.")] = ""
    ask: Annotated[Literal["every point", "once"], Key("When a gauge is read.")] = "every point"

    def meter_for(self, value: float) -> Meter | None:
        """The most accurate meter whose scale covers a value."""
        covering = [m for m in self.meters if m.range[0] * (1 - 1e-9) <= value <= m.range[1] * (1 + 1e-9)]
        return min(covering, key=lambda meter: meter.limit, default=None)


class Connection(Table):
    """The keys that every instrument has. The others are its driver's options."""

    model_config = ConfigDict(extra="allow")
    driver: Annotated[str, Key("The make and model. `rig drivers` lists them.")]
    address: Annotated[
        str, Key("COM3, GPIB0::9::INSTR, socket://host:port, or an NI device such as cDAQ1Mod1.")
    ] = ""
    period: Annotated[
        Interval | None,
        Key("The time between two readings. By default the scan period.", label="Read every", rare=True),
    ] = None
    stale_after: Annotated[
        Interval | None,
        Key(
            "An older reading is stale. By default three periods and a second, or what one missed reply takes.",
            rare=True,
        ),
    ] = None
    serial_number: Annotated[
        str,
        Key("Text that its identity must contain, so that no other instrument is taken for it.", rare=True),
    ] = ""
    description: Description = ""


@dataclass(frozen=True)
class Instrument:
    name: str
    driver: str
    address: str
    period: float
    stale_after: float
    description: str
    options: dict[str, Any]
    requests: Sequence[drivers.Request]
    output_ports: Sequence[str]
    manual: Manual | None = None
    manual_unit: Unit | None = None
    serial_number: str = ""
    read_time: float = 0.0
    recovery: float = 0.0
    """How long one missed reply and asking again take."""
    profile: str | None = None
    """The text of the lab's own profile, if `driver` names one."""
    states_stale_after: bool = False

    @property
    def interval(self) -> float:
        """The time from one reading to the next, as far as the rig file tells."""
        return max(self.period, self.read_time)

    def build(self, *, inputs: bool = True) -> drivers.Driver:
        """A new driver, not yet connected."""
        driver = drivers.driver_class(self.driver, self.profile)(
            self.options, self.requests if inputs else (), self.output_ports
        )
        driver.serial_number = self.serial_number
        return driver

    @cached_property
    def model(self) -> drivers.Driver:
        """A driver that is never connected, for its units, ranges and watchdog."""
        return self.build()

    @property
    def ports(self) -> list[str]:
        return list(MANUAL_INPUTS) if self.manual else [request.port for request in self.requests]

    @property
    def units(self) -> list[Unit]:
        """The unit of each of `ports`."""
        if self.manual_unit:
            return [self.manual_unit, self.manual_unit.difference()]
        inputs = zip(self.ports, self.model.inputs, strict=True)
        return [parse_unit("Hz" if port in self.counts else item.unit) for port, item in inputs]

    @cached_property
    def counts(self) -> list[str]:
        """The ports that give a pulse meter's running total. The engine reads them as a rate, in Hz."""
        return [
            request.port
            for request, item in zip(self.requests, () if self.manual else self.model.inputs, strict=False)
            if request.measure == "frequency" and parse_unit(item.unit).dimension == NONE
        ]


def read_instrument(
    name: str,
    table: dict[str, Any],
    requests: Sequence[drivers.Request],
    output_ports: Sequence[str],
    scan_period: float,
    problems: Problems,
    *,
    check_driver: bool,
    read_file: Callable[[str], str],
) -> Instrument | None:
    key = f"instruments.{name}"
    try:
        choice, keys = choose_for_table(table, read_file)
    except InputError as error:
        problems.add(key, str(error))
        return None
    head = problems.read(Connection, dict(keys), key)
    if head is None:
        return None
    options, period = dict(head.model_extra or {}), head.period or scan_period
    manual, unit, read_time, recovery = None, None, 0.0, 0.0
    if head.driver == MANUAL:
        try:
            unit = split_quantity(options["meters"][0]["range"][-1])[1]
        except (LookupError, TypeError, InputError):
            problems.add(
                key, 'list its meters: meters = [{ name = "A", range = ["1 l/h", "15 l/h"], class = 2.5 }].'
            )
            return None
        manual = problems.read(Manual, options, key, Scope(unit=unit))
        if {request.port for request in requests} - {"reading"} or set(output_ports) - {"setting"}:
            problems.add(
                key, f'a manual instrument has the input "{name}/reading" and the output "{name}/setting".'
            )
            return None
        if manual is None:
            return None
    elif check_driver:
        try:
            kind = choice.load()
            if (
                output_ports
                and kind.reservoir
                and all(request.port != kind.reservoir for request in requests)
            ):
                requests = [*requests, drivers.Request(kind.reservoir)]
            driver = kind(options, requests, output_ports)
            for text in [port.unit for port in driver.inputs] + [
                port.unit for port in driver.outputs.values()
            ]:
                parse_unit(text)
            read_time = driver.read_time
            recovery = min(driver.line.timeout, _LONGEST_TIMEOUT) + 4 * read_time + 0.3
            if not head.address:
                raise InputError('give its address, such as "COM3", "ASRL3::INSTR" or "socket://host:port".')
            drivers.open_link(head.address, driver.line, drivers.SystemClock())
        except (drivers.ConfigError, InputError) as error:
            for problem in getattr(error, "problems", [str(error)]):
                problems.add(key, problem)
            return None
        if driver.watchdog is not None and driver.watchdog < 2 * period:
            problems.add(key, f"its watchdog would bite between readings. Make it at least {2 * period:g} s.")
    if head.stale_after and head.stale_after <= period:
        problems.add(f"{key}.stale_after", f"every reading would go stale. Make it longer than {period:g} s.")
    usual = max(3 * max(period, read_time) + 1, period + recovery)
    stale_after = float("inf") if manual else head.stale_after or usual
    return Instrument(
        name, choice.name, head.address, period, stale_after, head.description, options, requests, output_ports,
        manual, unit, head.serial_number, read_time, recovery, choice.profile, bool(head.stale_after),
    )  # fmt: skip
