"""Any SCPI or line-based device, from its commands and reply patterns in a profile or the rig file."""

import functools
from collections.abc import Sequence
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from drivers.errors import ConfigError, InstrumentFaultError, Status
from drivers.instruments._declared import Declared, Port
from drivers.instruments._status import Condition
from drivers.instruments._talker import overhear
from drivers.instruments._text import Lines, Text, TextDriver, TextProtocol, WithValue
from drivers.options import DriverOptions, Seconds
from drivers.protocols import template
from drivers.protocols.text import measured
from drivers.readings import Output, Value


class Command(Port):
    """One port. `query` reads it, and reads back what `set` has written. With no query it is overheard."""

    query: Text = Field(default="", description="Reads the port, and reads back what was set")
    reply: Annotated[Lines, Field(min_length=1)] = Field(
        default_factory=lambda: ["{value}"], description="The forms of the whole reply"
    )
    set: WithValue | None = Field(default=None, description="Sent for each set-point, with {value} in it")
    on: Lines = Field(default_factory=list, description="Sent after each set-point")
    safe: Lines = Field(default_factory=list, description="Switches it off")
    safe_query: Text | None = Field(default=None, description="Asks whether it is off")
    safe_reply: Text | None = Field(default=None, description="The answer while it is off")
    on_reply: Text | None = Field(default=None, description="The answer while it runs")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.safe) != bool(self.safe_query) or bool(self.safe) != bool(self.safe_reply):
            raise ValueError(
                "safe, safe_query and safe_reply go together, so that the safe state is confirmed"
            )
        if (self.on_reply or self.restart) and not self.safe_query:
            raise ValueError("on_reply and restart need safe_query, which tells whether it runs")
        for value in (self.low, self.high):
            if self.set and value is not None:
                self.setting(value)
        return self

    def setting(self, value: float) -> str:
        return template.fill(self.set or "", lambda _: self.raw(value))


class CommandTable(TextProtocol):
    ports: dict[str, Command] = Field(min_length=1, description="The commands, a table per port")
    interval: Seconds = Field(1, gt=0, le=600, description="Time between lines that come unasked, in s")
    watchdog: Seconds | None = Field(None, gt=0, description="Silence after which the device cuts out, in s")
    arm: Lines = Field(default_factory=list, description="Start the watchdog; {value} is its time")
    disarm: Lines = Field(default_factory=list, description="Stop the watchdog")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if bool(self.arm) != bool(self.disarm):
            raise ValueError("arm needs disarm and watchdog")
        if len({bool(command.query) for command in self.ports.values()}) > 1:
            raise ValueError("give every port a query, or none if the device talks unasked")
        if "interval" in self.model_fields_set and not self.talks:
            raise ValueError("interval is for a device that talks unasked, whose ports have no query")
        if any(status.limiting for status in self.status):
            raise ValueError("status.limiting is for supplies. List those codes under warnings")
        if self.talks and not self.ending:
            raise ValueError("lines that come unasked need a terminator")
        return self

    @property
    def talks(self) -> bool:
        return not any(command.query for command in self.ports.values())


class ScpiOptions(CommandTable, DriverOptions):
    @model_validator(mode="after")
    def _timed(self) -> Self:
        if self.arm and not self.watchdog:
            raise ValueError("arm needs disarm and watchdog")
        return self


class Scpi(Declared, TextDriver):
    """Ports with the same query share one exchange; their reply names each, as in "{volts},{amps}"."""

    name = "scpi"
    summary = "Any SCPI or line-based device, from commands and reply patterns in the rig file"
    ports = "Inputs and outputs: the names in ports."
    Options = ScpiOptions
    emulator = "drivers.emulators.declared:CommandEmulator"
    _ports_key = "ports"

    @functools.cached_property
    def table(self) -> CommandTable:
        return self._table(CommandTable)

    @property
    def entries(self) -> dict[str, Command]:
        return self.table.ports

    def _describe_output(self, port: str) -> Output:
        output = super()._describe_output(port)
        if self.entries[port].set is None:
            raise ConfigError('give it a set command, such as "VOLT {value}".')
        return output

    def _prepare(self) -> None:
        table = self.table
        self._speak(table)
        self.watchdog = table.watchdog
        pause = table.pause if table.reply_pause is None else table.reply_pause
        self.read_time = max(1, len(self.requests) + len(table.status) + len(self.outputs)) * (0.05 + pause)
        if table.talks:
            self._has_identity, self._most_identities, self.read_time = False, 1, table.interval
        problems = self._check_spoils([port for status in table.status for port in status.spoils])
        shared: dict[str, list[str]] = {}
        for port, command in table.ports.items():
            names = [template.names(reply) for reply in command.reply]
            key = command.query or command.reply[0]
            if any(found.count(port) + (port != "value") * found.count("value") != 1 for found in names):
                problems.append(f"ports.{port}.reply: mark the number, once, with {{value}} or {{{port}}}.")
            elif key not in shared:
                shared[key] = command.reply
            elif shared[key] != command.reply or port not in names[0]:
                problems.append(
                    f"ports.{port}.reply: ports that share a query or a line need the same reply, with each "
                    'one\'s name in it, as in "{volts},{amps}".'
                )
        if problems:
            raise ConfigError(problems)

    def is_reading(self, text: str) -> bool:
        """A reply that is any number at all, with any text around it, would rule out every identity."""
        replies = (reply for command in self.entries.values() for reply in command.reply if "*" not in reply)
        return template.first_fit(replies, text) is not None

    def _identify(self) -> str:
        if self.table.talks:
            self._order(*self.table.setup)  # which may be what makes it talk
            return "Device that talks unasked"
        if not self.table.identify:
            return self._identify_nameless(next(iter(self.entries.values())).query)
        return super()._identify()

    def _configure(self) -> None:
        if self.table.talks:
            self._overhear([])
        else:
            self._errors()
            self._order(*self.table.setup)
        super()._configure()

    def _conditions(self) -> list[Condition]:
        return [self._condition(status) for status in self.table.status]

    def _value(self, port: str, found: dict[str, str] | Status) -> Value:
        if isinstance(found, Status):
            return found
        return self.entries[port].value(measured(found.get(port) or found["value"]))

    def _values_in(self, line: str) -> dict[str, Value]:
        found: dict[str, Value] = {}
        for port, command in self.entries.items():
            if self.table.meaning(line) or template.first_fit(command.reply, line) is not None:
                found[port] = self._value(port, self._read_line(line, command.reply))
        if not found:
            raise ValueError("it fits no port")
        return found

    def _overhear(self, ports: Sequence[str]) -> dict[str, Value]:
        timeout = 2 * self.table.interval + self.line.timeout
        return overhear(self.link, self.reply_terminator.encode(), self._values_in, ports, timeout)

    def _fetch(self, ports: Sequence[str]) -> list[Value]:
        if self.table.talks:
            heard = self._overhear(ports)
            return [heard[port] for port in ports]
        asked = [self.entries[port] for port in ports or list(self.entries)[:1]]  # traffic for the watchdog
        replies = {command.query: command.reply for command in asked}
        found = {query: self._numbers(query, reply) for query, reply in replies.items()}
        return [self._value(port, found[self.entries[port].query]) for port in ports]

    def _get(self, port: str) -> Value:
        return self._fetch([port])[0]

    def _get_all(self) -> list[Value]:
        return self._fetch([request.port for request in self.requests])

    def _set(self, port: str, value: float) -> None:
        self._order(self.entries[port].setting(value))
        if self.table.talks:
            self._get(port)  # this line may have been composed before the setting came
        self._confirm(port, value, self.entries[port].confirmed_within())

    def _is_on(self, port: str) -> bool:
        command = self.entries[port]

        def parse(text: str) -> bool:
            if template.first_fit([command.safe_reply or ""], text) is not None:
                return False
            if command.on_reply and template.first_fit([command.on_reply], text) is None:
                raise ValueError("it says neither on nor off")
            return True

        return self._ask(command.safe_query, parse) if command.safe_query else True

    def _start(self, port: str) -> None:
        command = self.entries[port]
        if not command.on_reply:
            self._order(*command.on)
        elif not self._is_on(port):
            self._order(*command.on)
            if not self._settles(port, on=True):
                self._spoiled()
                raise InstrumentFaultError(f"The {self.name} did not start. Look at its panel.")

    def _stop(self, port: str) -> None:
        self._order(*self.entries[port].safe)

    def _confirm_stopped(self, port: str) -> None:
        command = self.entries[port]
        if command.safe_query and not self._settles(port, on=False):
            self._ready = False  # it may as well have been a late reply to something else
            raise InstrumentFaultError(
                f"'{port}' is not safe: '{command.safe_query}' does not give '{command.safe_reply}'. "
                "Stop it by hand."
            )

    def _cut_off(self, port: str, value: float) -> None:
        command = self.entries[port]
        stops = self._stops_when_safe(port, value) and command.safe
        self._ready = False  # whatever it answers is skipped by identifying it again
        self._send_blind([command.safe[0] if stops else command.setting(value)])

    def _set_watchdog(self, on: bool) -> None:
        commands = self.table.arm if on else self.table.disarm
        self._order(*(template.fill(command, lambda _: self.watchdog or 0) for command in commands))


class Talker(Scpi):
    name = "talker"
    summary = "An Arduino, a balance in continuous mode, or any device that prints lines unasked"
    defaults: ClassVar = {"identify": ""}
