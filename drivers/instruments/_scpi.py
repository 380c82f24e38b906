"""What SCPI instruments, and scanners among them, have in common."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar, Literal, NamedTuple

from pydantic import Field

from drivers.base import Driver
from drivers.errors import ConfigError, Status, suggest
from drivers.options import DriverOptions, Volts, in_units
from drivers.protocols import scpi
from drivers.readings import Input, Request, Value

MEASURES = {
    **{f"thermocouple {letter}": "degC" for letter in "BEJKNRST"},
    "pt100": "degC",
    "pt1000": "degC",
    "voltage": "V",
    "current": "A",
    "resistance": "ohm",
}
"""What a multimeter-like input can be set to, and the unit it then gives."""


class ScpiDriver(Driver):
    """An instrument with *IDN? and an error queue."""

    models: ClassVar[tuple[str, ...]] = ()

    def _identify(self) -> str:
        fields = self._ask("*IDN?", scpi.identity, seek=True)
        if self.models and not fields[1].upper().endswith(self.models):
            raise ConfigError(
                f"driver: {self.link.address} is a {fields[0]} {fields[1]}, but '{self.name}' is for the "
                f"{', '.join(self.models)}. Check the address and the driver."
            )
        return ",".join(fields)

    def _errors(self) -> list[str]:
        """Empty the error queue and return what it held."""
        errors: list[str] = []
        while len(errors) < 32:
            code, text = self._ask("SYST:ERR?", scpi.error, wait=1.0)
            if code == 0:
                break
            errors.append(f"{code} {text}")
        return errors


class Card(NamedTuple):
    """A multiplexer: its voltage channels, the distance to a 4-wire partner, its current channels."""

    channels: int
    pair: int | None
    current: tuple[int, ...] = ()


class ScannerOptions(DriverOptions):
    nplc: float = Field(1, gt=0, le=200, description="Integration time in mains cycles")
    mains: Annotated[Literal[50, 60], in_units({"Hz": 1})] = Field(50, description="Mains frequency, in Hz")
    voltage_range: Volts | None = Field(None, gt=0, description="Fixed voltage range, in V; else automatic")
    wires: Literal[2, 4] = Field(4, description="Wires of each RTD and resistance")
    cards: list[str] = Field(description="The multiplexer in each slot, from slot 1")


class Scanner(ScpiDriver):
    """A multimeter behind multiplexers. A port is slot x 100 + channel, as on the front panel."""

    ports = "Inputs: slot and channel, as in 103."
    options: ScannerOptions
    known_cards: ClassVar[dict[str, Card]]

    def usual_requests(self) -> list[Request]:
        return [Request("101", "voltage")]

    def _card(self, channel: int) -> Card:
        name = self.options.cards[channel // 100 - 1]
        if name not in self.known_cards:
            raise ConfigError(
                f"'{name}' in the option cards is no multiplexer. {suggest(name, self.known_cards)}"
            )
        return self.known_cards[name]

    def _function(self, request: Request) -> str:
        channel = int(request.port)
        return request.measure or ("current" if channel % 100 in self._card(channel).current else "voltage")

    def _describe_input(self, request: Request) -> Input:
        slots = len(self.options.cards)
        if not re.fullmatch(r"[1-9][0-9][0-9]", request.port) or int(request.port[0]) > slots:
            raise ConfigError(f"write the slot (1 to {slots}) and two digits for the channel, as in 103.")
        channel, function = int(request.port), self._function(request)
        card, number = self._card(channel), channel % 100
        if function not in MEASURES:
            raise ConfigError(f"cannot measure '{function}'. {suggest(function, MEASURES)}")
        if function == "current" and number not in card.current:
            inputs = " and ".join(map(str, card.current)) or "none"
            raise ConfigError(f"this card's current inputs are {inputs}. Elsewhere, read a shunt's voltage.")
        if function != "current" and not 1 <= number <= card.channels:
            raise ConfigError(f"this card measures {function} on channels 1 to {card.channels} only.")
        if self._four_wire(function) and number > (card.pair or 0):
            raise ConfigError(
                f"this card has {card.pair or 'no'} 4-wire channels. Move it, or set wires = 2."
            )
        return Input(MEASURES[function])

    def _four_wire(self, function: str) -> bool:
        return self.options.wires == 4 and function in ("pt100", "pt1000", "resistance")

    def _prepare(self) -> None:
        self._channels = [int(request.port) for request in self.requests]
        self._functions: dict[int, str] = {}
        problems = []
        for channel, function in zip(self._channels, map(self._function, self.requests), strict=True):
            if self._functions.setdefault(channel, function) != function:
                problems.append(f"port '{channel}': used for both {self._functions[channel]} and {function}.")
        for channel, function in self._functions.items():
            partner = channel + (self._card(channel).pair or 0)
            if self._four_wire(function) and partner in self._functions:
                problems.append(f"port '{partner}': it carries the sense wires of {channel}. Use another.")
        if problems:
            raise ConfigError(problems)
        each = 2 * self.options.nplc / self.options.mains + 0.03 + self.line.duration(20)
        self.read_time = max(0.01, each * len(self._functions))

    def _groups(self) -> Iterator[tuple[str, str]]:
        """Yield each function in use with its channel list."""
        for function in dict.fromkeys(self._functions.values()):
            yield function, scpi.channel_list(c for c, f in self._functions.items() if f == function)

    def _apply(self, commands: Sequence[str]) -> None:
        """Send settings one by one, which keeps within the input buffer and names the one refused."""
        for command in commands:
            self._send(command)
            if errors := self._errors():
                raise ConfigError(f"ports: {self.name} refused '{command}' ({errors[0]}). Check the cards.")

    def _measure(self) -> list[Value]:
        if not self._channels:
            return []
        found = self._scan()
        for channel, value in found.items():
            if value is Status.OVERLOAD and MEASURES[self._functions[channel]] == "degC":
                found[channel] = Status.OPEN_SENSOR
        return [found[channel] for channel in self._channels]

    def _parse_scan(self, text: str) -> dict[int, Value]:
        return scpi.scan(text, self._functions)

    @abstractmethod
    def _scan(self) -> dict[int, Value]: ...
