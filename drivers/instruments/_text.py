"""A conversation in lines of text, by the rules that a profile or the rig file gives."""

import contextlib
import fnmatch
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from drivers.errors import CommunicationError, InstrumentFaultError, OutOfRangeError, Status
from drivers.instruments._profiled import Profiled
from drivers.instruments._status import OUT_OF_RANGE, Condition, Meanings
from drivers.options import Seconds, Table
from drivers.protocols import scpi, template
from drivers.protocols.text import text_of, until
from drivers.transport.link import ForeignFrameError

T = TypeVar("T")
_PATIENCE = 6  # timeouts for which a device with no identity is left alone after an unanswered request
_SILENCE = 0.04  # s; ends a reply that has no terminator
_ENDINGS = {"LF": "\n", "CR": "\r", "CRLF": "\r\n", r"\n": "\n", r"\r": "\r", r"\r\n": "\r\n", "none": ""}
_CONTROLS = {"<ESC>": "\x1b", "<STX>": "\x02", "<ETX>": "\x03", "<EOT>": "\x04", "<ENQ>": "\x05"}
NO_READING = {
    status.name.lower().replace("_", " "): status
    for status in (Status.OVERLOAD, Status.UNDER_RANGE, Status.OPEN_SENSOR, Status.NO_DATA)
}


def _one_line(text: str) -> str:
    for name, character in {**_CONTROLS, "°": ""}.items():  # replies lose their degree signs too
        text = text.replace(name, character)
    if not all(" " <= character <= "~" or character in _CONTROLS.values() for character in text):
        raise ValueError("write one line of plain ASCII; the terminator is added for you")
    return text


def _ending(text: str) -> str:
    text = _ENDINGS.get(text.replace(" ", "") or text, _CONTROLS.get(text, text))
    if text not in _ENDINGS.values() and not (len(text) == 1 and text.isascii()):
        raise ValueError("write LF, CR, CRLF, none or a single character")
    return text


def _with_value(text: str) -> str:
    if template.names(text) != ["value"]:
        raise ValueError('it needs one {value}, as in "VOLT {value}" or "VOLT {value:.2f}"')
    return text


Text = Annotated[str, AfterValidator(_one_line)]
WithValue = Annotated[Text, AfterValidator(_with_value)]
_ONE_OR_MORE = BeforeValidator(lambda given: [given] if isinstance(given, str) else given)
Lines = Annotated[list[Text], _ONE_OR_MORE]
Replies = Annotated[list[WithValue], _ONE_OR_MORE, Field(min_length=1)]
Ending = Annotated[str, AfterValidator(_ending)]


class TextStatus(Meanings):
    query: Text = Field(description="Asks for the status")
    reply: Replies = Field(default_factory=lambda: ["{value}"], description="The forms of the whole reply")
    words: dict[str, int] = Field(default_factory=dict)
    """Replies that are no numbers, each with the code that it stands for."""


class TextProtocol(Table):
    terminator: Ending = Field("\n", description="What ends a command: LF, CR, CRLF or none")
    reply_terminator: Ending | None = Field(None, description="What ends a reply, if it is something else")
    upper_case: bool = Field(False, description="Send commands in capitals")
    select: Lines = Field(default_factory=list, description="Makes this device listen, on a shared line")
    identify: Text = Field("*IDN?", description='A query with a fixed reply, or "" if there is none')
    identity: Lines = Field(
        default_factory=list, description="Text that this reply contains, and no other does"
    )
    serial: Text | None = Field(None, description="A query for the serial number, if the identity lacks it")
    setup: Lines = Field(default_factory=list, description="Sent on every connection; change no output here")
    acknowledge: Text | None = Field(None, description="The reply to a setting, if settings are answered")
    error_query: Text | None = Field(None, description="Asked after each setting, such as SYST:ERR?")
    replies: dict[Text, str] = Field(default_factory=dict, description="Error replies, and what each means")
    status: list[TextStatus] = Field(default_factory=list, description="Status queries, and their meanings")
    pause: Seconds = Field(0, ge=0, le=60, description="Quiet time after each command, in s")
    reply_pause: Seconds | None = Field(
        None, ge=0, le=60, description="Quiet time after a reply, if it differs"
    )

    @model_validator(mode="after")
    def _recognisable(self) -> Self:
        lettered = self.identity and all(re.search("[A-DF-Za-df-z]", mark) for mark in self.identity)
        if self.identify not in ("*IDN?", "") and not lettered:
            raise ValueError(f"give identity: some letters of the reply to '{self.identify}'")
        return self

    @property
    def ending(self) -> str:
        """The last character of a reply, or nothing if a silence ends it."""
        return (self.terminator if self.reply_terminator is None else self.reply_terminator)[-1:]

    def meaning(self, reply: str) -> str | None:
        """Return what `replies` says of this reply."""
        fitting = (
            text for form, text in self.replies.items() if template.first_fit([form], reply) is not None
        )
        return next(fitting, None)


def bears(marks: Iterable[str], identity: str) -> bool:
    """Tell whether an identity contains one of the marks, in which *, ? and [0-9] are wildcards."""
    return any(mark in identity or fnmatch.fnmatchcase(identity, f"*{mark}*") for mark in marks)


class TextDriver(Profiled):
    """Asks, orders and identifies by `protocol`. Part of a line is never taken for a reply."""

    protocol: TextProtocol
    _quiet_until = -math.inf
    _error_wait = 0.0  # s that a setting may take
    _model = ""  # its reply to `identify`, to know a late one by

    def _speak(self, protocol: TextProtocol) -> None:
        self.protocol = protocol
        self.terminator, self.reply_terminator = protocol.terminator, protocol.ending
        if not protocol.identify:
            self._has_identity = False
            self._most_identities = 1  # each one takes a whole timeout

    def _request(self, command: str) -> bytes:
        return ((command.upper() if self.protocol.upper_case else command) + self.terminator).encode("ascii")

    def _select(self) -> None:
        wanted = tuple(self.protocol.select)
        if wanted and self.link.selected != wanted:
            self.link.selected = wanted  # first, or each of these commands would select again
            try:
                for command in wanted:
                    self._acknowledged(command, seek=True)
            except BaseException:
                self.link.selected = ()
                raise

    def _send(self, command: str) -> None:
        self._select()
        self.link.send(self._request(command))
        self.link.hold(self.protocol.pause)

    def _send_blind(self, commands: Sequence[str]) -> None:
        """Send, whether or not the device still answers."""
        self._quiet_until = -math.inf  # the safe state waits for no late reply
        if self.protocol.acknowledge is not None or self.protocol.select:
            self._ready = False  # whatever it answers is skipped by identifying it again
        select = tuple(self.protocol.select)
        at_once = commands if select and self.link.selected == select else ()
        for command in (*at_once, *select, *commands):
            self.link.selected = select
            self._send(command)
            if self.protocol.acknowledge is not None:  # on two wires it cannot hear while it answers
                self.link.hold(max(self.protocol.pause, 0.05))

    def _ask(self, command: str, parse: Callable[[str], T], *, seek: bool = False, wait: float = 0) -> T:
        return self._ask_bytes(command, lambda frame: parse(text_of(frame)), seek=seek, wait=wait)

    def _ask_bytes(
        self, command: str, parse: Callable[[bytes], T], *, seek: bool = False, wait: float = 0
    ) -> T:
        self._select()
        self.link.send(self._request(command))
        timeout, protocol = self.line.timeout + wait, self.protocol
        try:
            receive = self._receive_line if self.reply_terminator else self._receive_unended
            result = receive(parse, timeout, seek)
        except CommunicationError as error:
            if error.status is Status.TIMEOUT:
                self._expect_a_late_reply()
            raise
        self.link.hold(protocol.pause if protocol.reply_pause is None else protocol.reply_pause)
        return result

    def _mid_line(self) -> bool:
        """Tell whether a line was under way at the request, so that what comes first is only its tail."""
        before = self.link.heard_before
        if before is None:
            return self.link.flooded or not self.protocol.identify
        return bool(re.search(rb"[-+.0-9]", before.rpartition(self.reply_terminator.encode())[2]))

    def _receive_line(self, parse: Callable[[bytes], T], timeout: float, seek: bool) -> T:
        """With `seek`, pass over whole lines until one parses."""
        passed: list[bytes] = []
        tail = not seek and self._mid_line()

        def whole(frame: bytes) -> T:
            if passed or not tail:
                try:
                    return parse(frame)
                except ValueError:
                    if not seek:
                        raise
            passed.append(frame)
            raise ForeignFrameError

        try:
            return self.link.receive(until(self.reply_terminator.encode()), whole, timeout=timeout)
        except CommunicationError as error:
            if error.status is Status.TIMEOUT and passed:
                raise self._unexpected(passed[-1], "which is not the reply expected") from error
            raise

    def _receive_unended(self, parse: Callable[[bytes], T], timeout: float, seek: bool) -> T:
        deadline = self.link.clock.now() + timeout
        while True:
            data = self.link.receive_until_silent(_SILENCE, max(deadline - self.link.clock.now(), _SILENCE))
            try:
                return parse(data if len(data) == 1 else data.replace(b"\0", b""))
            except ValueError as error:
                if not seek or self.link.clock.now() >= deadline:
                    raise self._unexpected(data, str(error)) from error

    def _unexpected(self, data: bytes, why: str) -> CommunicationError:
        shown = data[:80].decode("ascii", "backslashreplace").encode("unicode_escape").decode()
        return CommunicationError(f"{self.link.address} sent '{shown}': {why}.", Status.GARBLED, data)

    def _expect_a_late_reply(self) -> None:
        self._quiet_until = self.link.clock.now() + (_PATIENCE - 1) * self.line.timeout

    def _numbers(self, query: str, replies: Sequence[str]) -> dict[str, str] | Status:
        """Return the numbers in the reply by name, or why there are none."""

        def parse(frame: bytes) -> dict[str, str] | Status:
            binary = template.is_binary(replies[0])
            return self._read_line(frame.decode("latin-1") if binary else text_of(frame), replies)

        return self._ask_bytes(query, parse)

    def _read_line(self, text: str, replies: Sequence[str]) -> dict[str, str] | Status:
        if self._model and self._model in text:
            raise ValueError("a late identity")
        if (meaning := self.protocol.meaning(text)) is not None:
            if meaning not in NO_READING:
                self._note(f"In place of a reading came '{text}': {meaning}.")
            return NO_READING.get(meaning, Status.FAULT)
        found = template.first_fit(replies, text)
        if found is None:
            raise ValueError(f"it does not fit '{replies[0]}'")
        return found

    def _condition(self, status: TextStatus) -> Condition:
        def parse(text: str) -> Condition:
            if text in status.words:
                return status.judge(status.words[text], text)
            found = self._read_line(text, status.reply)
            if isinstance(found, Status):
                return Condition(faults=[f"'{text}'"], spoils=status.spoils, words=text)
            code = float(found["value"])
            if not code.is_integer():
                raise ValueError("not a status")
            return status.judge(int(code), text if re.search("[A-Za-z]{3}", text) else "")

        return self._ask(status.query, parse)

    def _acknowledged(self, command: str, *, seek: bool = False) -> None:
        expected = self.protocol.acknowledge
        if expected is None:
            self._send(command)
            return

        def parse(text: str) -> str | None:
            if self.protocol.meaning(text) is None and template.first_fit([expected], text) is not None:
                return None
            if seek:
                raise ValueError("not an acknowledgement")
            return text

        if (reply := self._ask(command, parse, seek=seek)) is not None:
            meaning = self.protocol.meaning(reply)
            if meaning is None:
                self._ready = False  # it may as well be a late reply to something else
            raise self._refusal(command, reply, meaning)

    def _refusal(self, command: str, reply: str, meaning: str | None) -> Exception:
        kind = OutOfRangeError if meaning == OUT_OF_RANGE else InstrumentFaultError
        return kind(f"The {self.name} refused '{command}': {reply}{f' ({meaning})' if meaning else ''}.")

    def _errors(self) -> list[str]:
        """Empty the error queue, if there is one, and return what it held."""
        errors: list[str] = []
        while self.protocol.error_query and len(errors) < 32:
            code, text = self._ask(
                self.protocol.error_query, scpi.error, wait=0 if errors else self._error_wait
            )
            if code == 0:
                break
            errors.append(f"{code} {text}")
        return errors

    def _order(self, *commands: str) -> None:
        """Send settings one by one, and raise at the first that is refused."""
        for command in commands:
            self._acknowledged(command)
            if errors := self._errors():
                raise self._refusal(command, ", ".join(errors), None)
            for status in self.protocol.status:
                if status.refusals:
                    found = self._condition(status)
                    if found.local:
                        raise self._refusal(command, found.words, "choose remote control at its panel")
                    if found.refusals:
                        raise self._refusal(command, found.words, found.refusals[0])
                    if found.faults:
                        raise InstrumentFaultError(
                            f"After '{command}' the {self.name} reports {found.faults[0]}."
                        )

    def is_reading(self, text: str) -> bool:
        """Tell whether a line could answer some other query, and so is not the identity."""
        return False

    def _recognise(self, text: str) -> str:
        protocol = self.protocol
        if not protocol.identity:
            return ",".join(scpi.identity(text))
        if not self.reply_terminator:  # late replies run into it
            starts = [at for at in range(len(text)) if text.startswith(tuple(protocol.identity), at)]
            text = text[starts[-1] if starts else 0 :]
            if text != self.nameplate and self.nameplate.startswith(text):
                raise ValueError("the identity is cut short")
        other = protocol.meaning(text) is not None or text == protocol.acknowledge or self.is_reading(text)
        if other or not bears(protocol.identity, text):
            raise ValueError("another identity")
        return text

    def identity_in(self, line: str) -> str | None:
        try:
            return self._recognise(line)
        except ValueError:
            return None

    def first_requests(self) -> list[bytes]:
        """Return what asks for the identity, after a bare terminator that ends whatever it has heard before."""
        return [self._request(command) for command in ("", *self.protocol.select, self.protocol.identify)]

    def _identify(self) -> str:
        self.link.selected = ()  # a device that was switched off has forgotten
        self._model = model = self._ask(self.protocol.identify, self._recognise, seek=True)
        if self.protocol.serial is None or self.nameplate == model:
            return model

        def serial(text: str) -> str:
            if text == model:
                raise ForeignFrameError
            return "" if self.protocol.meaning(text) else f", {text}"

        for _ in range(2):
            try:
                return model + self._ask(self.protocol.serial, serial)
            except CommunicationError as error:
                if self.nameplate or error.status is not Status.TIMEOUT:
                    raise
                self._ask(self.protocol.identify, self._recognise, seek=True)
        return model  # an older model, which keeps its number to itself

    def _identify_nameless(self, query: str) -> str:
        """With nothing recognisable to ask, the best we can do is to let every late reply go by."""
        link, timeout = self.link, self.line.timeout
        link.clock.sleep(min(max(self._quiet_until - link.clock.now(), 0), timeout))
        if link.clock.now() >= self._quiet_until:
            with contextlib.suppress(CommunicationError):
                link.selected = ()
                self._select()
            if link.listen(self._request(query), silence=timeout, timeout=2 * timeout):
                return "Line-based device"
            self._expect_a_late_reply()
        raise CommunicationError(f"No reply from {link.address}.", Status.TIMEOUT)
