"""Bronkhorst's ProPar, in its ASCII and binary framings. Neither has a checksum."""

import re
import struct
from collections.abc import Iterator, Sequence
from typing import NamedTuple

STATUS, WRITE, SEND, READ = 0, 1, 2, 4
BYTE, UINT16, FLOAT, STRING = 0x00, 0x20, 0x40, 0x60
CHAINED = 0x80
CODES = {2: "bad command", 3: "no such process", 4: "no such parameter", 5: "wrong type", 6: "bad value"}
CODES |= {0x0D: "read-only", 0x11: "write-only"}
_FORMATS = {BYTE: ">B", UINT16: ">H", FLOAT: ">f"}
_BINARY = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10)*)\x10\x03")


class Parameter(NamedTuple):
    process: int
    number: int
    type: int


class Message(NamedTuple):
    """`sequence` is None in the ASCII framing."""

    node: int
    body: bytes
    sequence: int | None = None


def frame(message: Message) -> bytes:
    node, body, sequence = message
    if sequence is None:
        return b":" + (bytes([len(body) + 1, node]) + body).hex().upper().encode() + b"\r\n"
    return (
        b"\x10\x02" + (bytes([sequence, node, len(body)]) + body).replace(b"\x10", b"\x10\x10") + b"\x10\x03"
    )


def length(data: bytes) -> int | None:
    """Return the length of the first frame, in either framing."""
    if not data.startswith(b"\x10"):
        return data.find(b"\n") + 1 or None
    match = re.match(rb"\x10.(?:[^\x10]|\x10\x10)*\x10[^\x10]", data, re.DOTALL)
    return match.end() if match else None


def unframe(data: bytes) -> Message:
    if match := _BINARY.fullmatch(data):
        inner = match[1].replace(b"\x10\x10", b"\x10")
        if len(inner) > 3 and (inner[2] == len(inner) - 3 or (inner[2], len(inner)) == (0, 4)):
            return Message(inner[1], inner[3:], inner[0])
    elif re.fullmatch(rb":(?:[0-9A-F]{2}){2,}\r\n", data):
        inner = bytes.fromhex(data[1:].decode())
        if inner[0] == len(inner) - 1:
            return Message(inner[1], inner[2:]) if inner[0] > 1 else Message(0x80, inner[1:])
    raise ValueError("not a ProPar frame")


def read_request(parameters: Sequence[Parameter], tag: int) -> tuple[bytes, list[Parameter]]:
    """Return the body, and the pairs that the answer will echo. `tag` tells one answer from the next."""
    body, echoes = bytes([READ]), []
    for position, (process, number, kind) in enumerate(parameters):
        index, more = (tag + position) % 32, CHAINED if position < len(parameters) - 1 else 0
        body += bytes([process | more, kind | index, process, kind | number]) + (
            b"\0" if kind == STRING else b""
        )
        echoes.append(Parameter(process, index, kind))
    return body, echoes


def pack(kind: int, value: float | str, width: int = 0) -> bytes:
    """Return a value's bytes. A string of width 0 ends in a zero."""
    if isinstance(value, str):
        return bytes([width]) + (value.encode().ljust(width)[:width] if width else value.encode() + b"\0")
    return struct.pack(_FORMATS[kind], value if kind == FLOAT else round(value))


def write_request(parameter: Parameter, value: float) -> bytes:
    return bytes([WRITE, parameter.process, parameter.type | parameter.number]) + pack(parameter.type, value)


class Cursor:
    """Walks the chained parameters of a body. The caller takes what follows each one."""

    def __init__(self, body: bytes) -> None:
        self._body, self.position = body, 1

    def take(self, count: int) -> bytes:
        if self.position + count > len(self._body):
            raise ValueError("the message ends early")
        self.position += count
        return self._body[self.position - count : self.position]

    def __iter__(self) -> Iterator[Parameter]:
        process = CHAINED
        while process & CHAINED:
            process, parameter = self.take(1)[0], CHAINED
            while parameter & CHAINED:
                parameter = self.take(1)[0]
                yield Parameter(process & 0x7F, parameter & 0x1F, parameter & 0x60)
        if self.position != len(self._body):
            raise ValueError("the message is too long")


def values(body: bytes) -> list[tuple[Parameter, float | str]]:
    """Return the parameters of a write or of the answer to a read."""
    cursor = Cursor(body)
    found: list[tuple[Parameter, float | str]] = []
    for parameter in cursor:
        if parameter.type == STRING:
            width = cursor.take(1)[0] or body.index(0, cursor.position) - cursor.position + 1
            found.append((parameter, cursor.take(width).partition(b"\0")[0].decode("latin-1").strip()))
        else:
            form = _FORMATS[parameter.type]
            found.append((parameter, struct.unpack(form, cursor.take(struct.calcsize(form)))[0]))
    return found
