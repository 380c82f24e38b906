"""What every driver does the same way, and the hooks that make one differ."""

import contextlib
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

from drivers.errors import (
    CommunicationError,
    ConfigError,
    DriverError,
    InstrumentFaultError,
    OutOfRangeError,
    Status,
    WrongInstrumentError,
    suggest,
)
from drivers.options import DriverOptions, validate
from drivers.protocols.text import text_of, until
from drivers.readings import Input, Output, ReadBack, Reading, Request, Value
from drivers.transport.line import Line
from drivers.transport.link import Framing, Link

T = TypeVar("T")


class Driver(ABC):
    """One instrument. Building it does no I/O; `connect` does. Use it from one thread at a time.

    After any failed exchange or lost connection the next call first identifies the instrument again, which
    discards late replies and refuses another instrument, and then restores its settings and its watchdog.
    So a hook never retries: it lets
    `CommunicationError` pass. Methods with an underscore are the hooks; see docs/how-to/writing-a-driver.md.
    """

    name: ClassVar[str]
    summary: ClassVar[str]
    ports: ClassVar[str] = ""
    """A line for `rig drivers NAME` that names the inputs and outputs."""
    Options: ClassVar[type[DriverOptions]] = DriverOptions
    defaults: ClassVar[Mapping[str, Any]] = {}
    """The instrument's factory line settings, where they differ from those of `DriverOptions`."""
    emulator: ClassVar[type | str | None] = None
    """The emulator's class, or "module:Class" to keep it from loading with the driver."""
    probe_options: ClassVar[Mapping[str, Any]] = {}
    """Stand-ins for required options that do not matter when `rig probe` only reads."""
    address_option: ClassVar[str | None] = None
    """The option that selects this instrument among several on one line."""
    reservoir: ClassVar[str | None] = None
    """The input that gives the volume left, on a pump that can run empty."""

    terminator = "\n"
    reply_terminator = "\n"
    watchdog: float | None = None
    read_time = 0.05
    _most_identities = 8  # 1 will do where each reply names its request
    _has_identity = True  # False where `_identify` only shows that something answers

    def __init__(
        self, options: Mapping[str, Any], inputs: Sequence[Request] = (), outputs: Sequence[str] = ()
    ) -> None:
        parsed, problems = validate(self.Options, {**self.defaults, **options})
        if parsed is None:
            raise ConfigError(problems)
        self.options = parsed
        self.line = Line(**{key: getattr(parsed, key) for key in DriverOptions.model_fields})
        self.requests = list(inputs)
        self.inputs: list[Input] = []
        self.outputs: dict[str, Output] = {}
        self.notes: list[str] = []
        self.identity = ""
        self.last_error: DriverError | None = None
        self.nameplate = ""
        """What `_identify` gave first, and must give ever after. Set it before `connect` to insist on one."""
        self.serial_number = ""
        """Text that the nameplate must contain."""
        self.fellow_heaters: set[str] = set()
        """Nameplates of the rig's other heaters of this kind. One that turns up at this address is cut off too."""
        self._link: Link | None = None
        self._ready = self._armed = False
        self.__failures = self.__closings = 0
        self.__watchdog_due = False
        self.__written: dict[str, float] = {}
        self.__parked: dict[str, float] = {}
        self.__tolerances: dict[str, float] = {}
        for request in inputs:
            try:
                self.inputs.append(self._describe_input(request))
            except ConfigError as error:
                problems += [f"port '{request.port}': {problem}" for problem in error.problems]
        for port in outputs:
            try:
                self.outputs[port] = self._describe_output(port)
            except ConfigError as error:
                problems += [f"output '{port}': {problem}" for problem in error.problems]
        if problems:
            raise ConfigError(problems)
        self._prepare()

    @property
    def link(self) -> Link:
        if self._link is None:
            raise CommunicationError(f"{self.name} is not connected.", Status.DISCONNECTED)
        return self._link

    @property
    def profile_name(self) -> str | None:
        """The profile by which it speaks, if any. A supply's is known once it is connected."""
        return None

    def connect(self, link: Link) -> str:
        """Identify and set up the instrument and return its identity. Changes no output, arms nothing."""
        self._link, self._ready = link, False
        self.__run(self.__resume, blind=True)
        return self.identity

    def arm(self) -> None:
        """Start the hardware watchdog, if there is one. From now on `read` must come in time."""
        if self.watchdog is not None:
            self.__run(lambda: self._set_watchdog(True))
            self._armed = True

    def disarm(self) -> None:
        """Stop the hardware watchdog and hand the panel back. Make the outputs safe first."""
        self._armed = self.__watchdog_due = False
        if self.watchdog is not None:
            self.__run(lambda: self._set_watchdog(False))
        self.release()

    def release(self) -> None:
        """Return the instrument to local control, where it has such a thing."""
        if type(self)._release is not Driver._release:
            self.__run(self._release)

    def read(self) -> Reading:
        """Read every input and feed the watchdog. Never raises: the cause is kept in `last_error`."""
        try:
            results = self.__run(self._measure)
        except Exception as error:  # a fault in another package's driver must not stop the interlocks
            self.last_error = error if isinstance(error, DriverError) else DriverError(repr(error))
            return Reading.of([self.last_error.status] * len(self.requests))
        self.last_error = None
        return results if isinstance(results, Reading) else Reading.of(results)

    def write(self, port: str, value: float) -> None:
        """Set an output, switch it on if need be, and confirm it. A value out of range is refused."""
        self._check(port, value)
        self.__run(self.__restore_watchdog)
        self.__parked.pop(port, None)
        self.__run(lambda: self._write(port, float(value)))
        self.__written[port] = float(value)

    def read_back(self, port: str) -> float:
        """Return the set-point that the instrument holds."""
        self.__output(port)
        return self.__run(lambda: self._read_back(port))

    def can_read_back(self, port: str) -> bool:
        """Tell whether the instrument can be asked what an output gives. Does no I/O."""
        kind = type(self)
        hooks = kind._observe is not Driver._observe or kind._read_back is not Driver._read_back
        return hooks and self.__output(port).readable

    def observe(self, port: str) -> ReadBack:
        """Return what an output really gives now. A surprise is believed only of the right instrument."""
        output, written = self.__output(port), self.__written.get(port)
        if not self.can_read_back(port):
            self.verify()
            return ReadBack(math.nan if written is None else written)
        found = self.__run(lambda: self._observe(port))
        if not found.tolerance:
            found = replace(found, tolerance=self.__tolerances.get(port, 5e-3 * (output.high - output.low)))
        if found.is_at(self.__parked.get(port, math.nan)):
            return replace(found, off=True)
        if written is not None and not found.is_at(written) and not (found.off and written == 0):
            self.verify()
        return found

    def verify(self) -> None:
        """Raise unless the instrument that answers is still the one that was connected."""
        self.__run(self.__check_identity if self._has_identity else lambda: None)

    def make_safe(self, port: str, value: float) -> None:
        """Put an output in its safe state, and raise unless the instrument confirms it."""
        self._check(port, value)
        self.__cut_off(port, float(value))
        try:
            self.__run(lambda: self._make_safe(port, float(value)))
        except CommunicationError:
            with contextlib.suppress(DriverError):
                self.__run(lambda: self._cut_off(port, float(value)), blind=True)
            self.__run(lambda: self._make_safe(port, float(value)))
        self.__written[port] = float(value)
        self.__parked.pop(port, None)
        if type(self)._observe is Driver._observe and self.can_read_back(port):
            found = self.__run(lambda: self._observe(port))
            if not replace(found, tolerance=self.__tolerances.get(port, 0.0)).is_at(value):
                self.__parked[port] = found.value  # its safe state switches it off, and keeps the set-point

    def __cut_off(self, port: str, value: float) -> None:
        """The cut-off goes even to an instrument that does not answer, but not to one known to be a stranger."""
        try:
            if self._has_identity and self.nameplate and not self.__in_step():
                self.__run(self.__check_identity, blind=True)
        except WrongInstrumentError as error:
            if self.outputs[port].heats and error.identity in self.fellow_heaters:
                self.__run(lambda: self._cut_off(port, value), blind=True)
            raise
        except CommunicationError:
            pass
        with contextlib.suppress(DriverError):
            self.__run(lambda: self._cut_off(port, value), blind=True)

    def starve_watchdog(self) -> float:
        """Send the instrument nothing until its watchdog has expired, and return how many seconds that takes.

        Any traffic feeds a watchdog, and so keeps alive an output that refuses to be switched off.
        """
        now, until = self.link.clock.now(), self.link.left_alone
        if self.watchdog and until.get(self.nameplate, -math.inf) <= now:
            until[self.nameplate] = now + 1.05 * self.watchdog + 1
        return max(until.get(self.nameplate, now) - now, 0.0)

    def refilled(self) -> None:
        """Take note that the operator has refilled the reservoir."""
        raise ConfigError(f"{self.name} has nothing to refill.")

    def close(self) -> None:
        """Let go of the link, which others may share. Outputs and the watchdog stay as they are."""
        self._link, self._ready = None, False

    def learn_options(self, link: Link) -> Mapping[str, object]:
        """Identify the instrument and ask it for the options it knows itself, such as its units."""
        self._link = link
        self.identity = self._identify()
        return self._learn()

    def usual_requests(self) -> list[Request]:
        """Return what `rig probe` reads when no port is named."""
        return [Request(port) for port in self._input_ports()]

    def offered_outputs(self) -> Mapping[str, Output]:
        """Return the outputs that a rig file could declare, where they can be listed."""
        return self._output_ports()

    def __check_identity(self) -> None:
        def is_ours(found: str) -> bool:  # noise can cost a reply its head, or put stray bytes before it
            same = found.endswith(self.nameplate) or self.nameplate.endswith(found)
            return same and self.serial_number.casefold() in found.casefold()

        closings = self.link.closings
        if not is_ours(found := self._identify()) and not is_ours(found := self._identify()):
            wanted = self.nameplate or f"serial number {self.serial_number}"
            raise WrongInstrumentError(
                f"Another instrument answers at {self.link.address}: {found}, in place of {wanted}. "
                "Put its cable or address back.",
                found,
            )
        self.nameplate, self.__closings = self.nameplate or found, closings

    def __in_step(self) -> bool:
        self.link.drain()
        self._ready = self._ready and self.__closings == self.link.closings
        return self._ready

    def __resume(self) -> None:
        # Each failure may have left one more identity on its way, and an old reading behind it. Asking once
        # per failure gets past them all.
        for _ in range(min(max(self.__failures, 1), self._most_identities)):
            self.__check_identity()
        self.identity = self.nameplate
        self._configure()
        self.__watchdog_due = self._armed
        with contextlib.suppress(InstrumentFaultError):  # in local it can still be read; a write tries again
            self.__restore_watchdog()
        self._ready = True

    def __restore_watchdog(self) -> None:
        if self.__watchdog_due:
            self._set_watchdog(True)
            self.__watchdog_due = False

    def __run(self, action: Callable[[], T], *, blind: bool = False) -> T:
        link = self.link
        if link.left_alone and link.clock.now() < link.left_alone.get(self.nameplate, -math.inf):
            raise InstrumentFaultError(
                "It does not obey, and is left alone so that its own watchdog cuts it."
            )
        try:
            if not blind and not self.__in_step():
                self.__resume()
            result = action()
        except (OutOfRangeError, InstrumentFaultError):
            raise
        except BaseException:  # Ctrl-C too: the reply is still on its way
            self._ready = False
            self.__failures += 1
            raise
        if not blind:
            self.__failures = 0
        return result

    def __output(self, port: str) -> Output:
        if port not in self.outputs:
            raise ConfigError(f"output '{port}': not declared. {suggest(port, self.outputs)}")
        return self.outputs[port]

    def _check(self, port: str, value: float) -> None:
        output = self.__output(port)
        if not (math.isfinite(value) and output.low <= value <= output.high):
            raise OutOfRangeError(
                f"{value:g} {output.unit} is outside the range of {self.name} output '{port}', "
                f"{output.low:g} to {output.high:g} {output.unit}. Nothing was sent."
            )

    # Hooks without I/O

    def _input_ports(self) -> Mapping[str, str]:
        """Return the unit of each input port."""
        return {}

    def _output_ports(self) -> Mapping[str, Output]:
        return {}

    def _describe_input(self, request: Request) -> Input:
        ports = self._input_ports()
        if request.port not in ports:
            raise ConfigError(f"{self.name} has no such input. {suggest(request.port, ports)}")
        unit = ports[request.port]
        any_unit = request.measure in (None, "frequency")  # pulses come as a rate or as a count
        if not any_unit and unit not in _UNITS.get(request.measure or "", ("degC", "degF", "K")):
            raise ConfigError(f"it gives {unit} and cannot measure '{request.measure}'. Remove the sensor.")
        return Input(unit)

    def _describe_output(self, port: str) -> Output:
        ports = self._output_ports()
        if port not in ports:
            raise ConfigError(f"{self.name} has no such output. {suggest(port, ports)}")
        return ports[port]

    def _prepare(self) -> None:  # noqa: B027
        """Work out whatever follows from the options and ports."""

    # Hooks with I/O

    @abstractmethod
    def _identify(self) -> str:
        """Ask, with `seek=True`, a question whose reply cannot be mistaken for any other."""

    def _configure(self) -> None:  # noqa: B027
        """Check and set up the instrument, changing no output. Runs again after every failure."""

    def _learn(self) -> Mapping[str, object]:
        return {}

    @abstractmethod
    def _measure(self) -> Sequence[Value] | Reading:
        """Return a number or a status for each of `requests`."""

    def _write(self, port: str, value: float) -> None:
        raise NotImplementedError(f"{self.name} must define _write")

    def _read_back(self, port: str) -> float:
        raise NotImplementedError(f"{self.name} must define _read_back")

    def _observe(self, port: str) -> ReadBack:
        """Ask what the output gives. Define it where that can differ from the set-point, as with an on switch."""
        return ReadBack(self._read_back(port))

    def _cut_off(self, port: str, value: float) -> None:  # noqa: B027
        """Send the most urgent command of the safe state, even if the instrument has stopped answering."""

    def _make_safe(self, port: str, value: float) -> None:
        raise NotImplementedError(f"{self.name} must say what safe means: define _make_safe")

    def _set_watchdog(self, on: bool) -> None:
        raise NotImplementedError(f"{self.name} must define _set_watchdog")

    def _release(self) -> None:  # noqa: B027
        """Hand the panel back, changing no output."""

    # Helpers for the hooks

    def _exchange(
        self,
        request: bytes,
        framing: Framing,
        parse: Callable[[bytes], T],
        *,
        seek: bool = False,
        wait: float = 0,
    ) -> T:
        """Send bytes and parse the reply. `wait` is how long the instrument works before it answers."""
        return self.link.ask(request, framing, parse, timeout=self.line.timeout + wait, seek=seek)

    def _send(self, command: str) -> None:
        """Send a line of text that gets no reply."""
        self.link.send((command + self.terminator).encode("ascii"))

    def _ask(self, command: str, parse: Callable[[str], T], *, seek: bool = False, wait: float = 0) -> T:
        """Send a line of text and parse the line that answers it. `parse` raises ValueError on nonsense."""
        request = (command + self.terminator).encode("ascii")
        framing = until(self.reply_terminator.encode("ascii"))
        return self._exchange(request, framing, lambda frame: parse(text_of(frame)), seek=seek, wait=wait)

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _confirm(self, port: str, wanted: float, tolerance: float) -> None:
        held, self.__tolerances[port] = self._read_back(port), tolerance
        if not abs(held - wanted) <= tolerance:
            raise InstrumentFaultError(
                f"The {self.name} holds {held:g} for '{port}' instead of {wanted:g}. Check that it is "
                "under remote control and that its own limits allow the value."
            )


_UNITS = {"voltage": ("V", "mV"), "current": ("A", "mA"), "resistance": ("ohm",)}
