"""A Modbus register map, as a profile or the rig file writes it."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from drivers.errors import Status
from drivers.instruments._declared import Port
from drivers.instruments._status import Codes, Meanings
from drivers.options import Seconds, Table
from drivers.protocols import modbus
from drivers.readings import Request, Value

FUNCTIONS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
ByteOrder = Literal["ABCD", "CDAB", "BADC", "DCBA"]


class Location(Table):
    """Where a number or a text is kept, and in what form."""

    address: int = Field(ge=0, le=65535, description="As on the wire, from 0; a manual's 40001 is usually 0")
    table: Literal["holding", "input", "coil", "discrete"] = Field(
        default="holding", description="The kind of register"
    )
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = Field(
        default="uint16", description="The kind of number"
    )
    byte_order: ByteOrder | None = Field(default=None, description="Needed for more than one register")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not self.is_bit and modbus.size(self.type) > 1 and self.byte_order is None:
            raise ValueError(
                f"{self.type} needs a byte_order: ABCD, CDAB, BADC or DCBA. See the device's manual"
            )
        return self

    @property
    def is_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def count(self) -> int:
        return 1 if self.is_bit else modbus.size(self.type)

    @property
    def function(self) -> int:
        return FUNCTIONS[self.table]

    def pack(self, raw: float, order: str | None = None) -> bytes:
        if self.is_bit:
            return bytes([round(raw) != 0])
        return modbus.encode(raw, self.type, order or self.byte_order or "ABCD")

    def unpack(self, data: bytes, order: str | None = None) -> float:
        if self.is_bit:
            return float(data[0] & 1)
        return modbus.decode(data, self.type, order or self.byte_order or "ABCD")

    def of_channel(self, number: int) -> Self:
        """Return the same register of a later channel, where they follow one another."""
        return self.model_copy(update={"address": self.address + number * self.count})


class Label(Location):
    """A number, or with `characters` a text."""

    characters: int | None = Field(
        None, ge=6, le=250, multiple_of=2, description="How many, if it holds text"
    )

    @property
    def count(self) -> int:
        return self.characters // 2 if self.characters else super().count


class Setting(Location):
    """A register with its value. For a thermocouple, "code" stands for that of its type."""

    value: float | Literal["code"] = Field(
        description="What is written; code stands for a thermocouple's type"
    )


class Expected(Location):
    value: float = Field(description="What it must hold")
    otherwise: str = Field(description="What to say if it does not")


class RegisterStatus(Meanings, Location):
    text: Label | None = None

    @model_validator(mode="after")
    def _of_use(self) -> Self:
        if self.limiting or self.refusals:
            raise ValueError(
                "limiting and refusals have no effect here. List those codes under warnings or faults"
            )
        return self


class UnitCode(Location):
    units: Codes


class OrderCode(Location):
    orders: dict[ByteOrder, int] = Field(min_length=1)
    integers: bool = Field(default=False, description="Whether it governs 16-bit integers too")


class Thermocouple(Table):
    """What an input becomes when a thermocouple is on it."""

    address: int = Field(ge=0, le=65535, description="Of the temperature")
    codes: dict[Literal["B", "E", "J", "K", "N", "R", "S", "T"], int]
    open: list[float] = Field(default_factory=list, description="Raw numbers that mean an open sensor")
    setup: list[Setting] = Field(default_factory=list, description="Written on connecting")


class Register(Port, Location):
    """One value of the map. With `low` and `high` it can be an output."""

    enable: str | None = Field(
        default=None, description="A register that is set to 1 after a write, and to 0 for the safe state"
    )
    on: dict[str, float] = Field(default_factory=dict)
    safe: dict[str, float] = Field(default_factory=dict)
    safe_reply: dict[str, float] = Field(default_factory=dict)
    unit_code: UnitCode | None = None
    setup: list[Setting] = Field(
        default_factory=list, description="Written on connecting, if this port is used"
    )
    channels: int | None = Field(None, ge=1, le=256, description="So many follow one another")
    thermocouple: Thermocouple | None = None
    open: list[float] = Field(default_factory=list, description="Raw numbers that mean an open sensor")

    @model_validator(mode="before")
    @classmethod
    def _bits_need_no_more(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("table") in ("coil", "discrete"):
            return {"unit": "-", **({"low": 0, "high": 1} if given["table"] == "coil" else {}), **given}
        return given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.low is not None and self.high is not None:
            if self.table in ("input", "discrete"):
                raise ValueError(f"the {self.table} table cannot be written. Remove low and high")
            self.encode(self.low), self.encode(self.high)
        if bool(self.on) != bool(self.safe) or (self.enable and self.on):
            raise ValueError("give both on and safe, or enable alone")
        if any(setting.value == "code" for setting in self.setup):
            raise ValueError('"code" is only for the setup of a thermocouple')
        return self

    @property
    def when_on(self) -> dict[str, float]:
        return {self.enable: 1.0} if self.enable else self.on

    @property
    def when_off(self) -> dict[str, float]:
        return {self.enable: 0.0} if self.enable else self.safe

    def encode(self, value: float, order: str | None = None) -> bytes:
        return self.pack(self.raw(value), order)

    def decode(self, data: bytes, order: str | None = None) -> Value:
        raw = self.unpack(data, order)
        if 0 < abs(raw) < 1.2e-38:
            return Status.GARBLED  # no instrument means this: the byte order is wrong
        return Status.OPEN_SENSOR if raw in self.open else self.value(raw)

    def for_input(self, number: int, letter: str | None) -> Self:
        """Return the register of one of `channels`, with a thermocouple of this type on it or none."""
        register = self
        if self.thermocouple and (
            code := {str(k): v for k, v in self.thermocouple.codes.items()}.get(letter or "")
        ):
            setup = [
                s.model_copy(update={"value": code}) if s.value == "code" else s
                for s in self.thermocouple.setup
            ]
            changes = {"address": self.thermocouple.address, "open": self.thermocouple.open, "setup": setup}
            register = self.model_copy(update={**changes, "unit": "degC", "valid": None})
        moved = [setting.of_channel(number) for setting in register.setup]
        return register.of_channel(number).model_copy(
            update={"setup": moved, "probe": self.probe and number == 0}
        )


class RegisterTable(Table):
    registers: dict[str, Register] = Field(min_length=1, description="The register map, a table per port")
    identify: Label | None = Field(None, description="The register of its serial number or tag")
    expect: list[Expected] = Field(default_factory=list, description="Registers that prove it is this model")
    byte_order: OrderCode | None = Field(None, description="The register that tells the byte order")
    setup: list[Setting] = Field(default_factory=list, description="Written on every connection")
    status: list[RegisterStatus] = Field(
        default_factory=list, description="Status registers, and their meanings"
    )
    check_units: bool = Field(True, description="Compare each unit with its unit_code")
    write_multiple: bool = Field(False, description="Write even one register with function 16")
    watchdog: Seconds | None = Field(None, gt=0, description="Silence after which the device cuts out, in s")
    watchdog_register: str | None = Field(None, description="Takes that time in s to arm, and 0 to disarm")

    @model_validator(mode="after")
    def _no_codes(self) -> Self:
        if any(setting.value == "code" for setting in self.setup):
            raise ValueError('"code" is only for the setup of a thermocouple')
        return self

    def ports(self, requests: list[Request]) -> dict[str, Register]:
        """Return the registers by port. One with `channels` gives a port for each: ain0, ain1 and so on."""
        letters = {r.port: r.measure.removeprefix("thermocouple ") for r in requests if r.measure}
        found = {}
        for name, register in self.registers.items():
            for number in range(register.channels or 1):
                port = f"{name}{number}" if register.channels else name
                found[port] = register.for_input(number, letters.get(port))
        return found

    def order_for(self, location: Location, order: str | None) -> str | None:
        """Return the device's own byte order, where that governs this register."""
        return order if self.byte_order and (location.count > 1 or self.byte_order.integers) else None
