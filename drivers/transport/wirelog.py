"""The bytes on the wire, written so that a person can read them."""

from typing import TextIO

from drivers.clock import Clock


def printable(data: bytes) -> str:
    """Return text as text, with escapes for line ends, and a binary frame as hexadecimal."""
    odd = sum(not (32 <= byte < 127 or byte in b"\r\n\x02\x03\x11") for byte in data)
    return (
        data.hex(" ").upper()
        if 5 * odd > len(data)
        else data.decode("latin-1").encode("unicode_escape").decode()
    )


class WireLog:
    """A `wire_log` for a link: one line per transfer, with seconds, label and direction."""

    def __init__(self, stream: TextIO, clock: Clock, label: str = "") -> None:
        self._stream, self._clock, self._label = stream, clock, label
        self._start = clock.now()

    def __call__(self, direction: str, data: bytes) -> None:
        seconds = self._clock.now() - self._start
        self._stream.write(f"{seconds:10.3f} {self._label} {direction} {printable(data)}\n")
        self._stream.flush()
