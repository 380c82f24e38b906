"""New Era's Basic and Safe packets, and its four-digit numbers."""

import binascii
import re
from typing import NamedTuple

STX, ETX = b"\x02", b"\x03"
RATE_UNITS = {"MM": 1.0, "MH": 1 / 60, "UM": 1e-3, "UH": 1e-3 / 60}  # in ml/min
_REPLY = re.compile(rb"([0-9]{2})(A\?[RSTEO]|[IWSPTUX])([ -~]*)")


class Reply(NamedTuple):
    """`state` is one letter, or "A?" and a letter for an alarm."""

    address: int
    state: str
    data: str


def safe_packet(data: bytes) -> bytes:
    return STX + bytes([len(data) + 4]) + data + binascii.crc_hqx(data, 0).to_bytes(2) + ETX


def from_safe_packet(packet: bytes) -> bytes:
    if not 5 <= len(packet) <= 256 or safe_packet(packet[2:-3]) != packet:
        raise ValueError("wrong checksum")
    return packet[2:-3]


def reply_length(data: bytes) -> int | None:
    """A Safe packet is framed by its length, since its checksum may contain ETX."""
    if len(data) < 2:
        return None
    return data.find(ETX) + 1 or None if data[1:2].isdigit() else data[1] + 1


def reply(packet: bytes) -> Reply:
    """Parse a reply in either mode."""
    match = _REPLY.fullmatch(packet[1:-1] if packet[1:2].isdigit() else from_safe_packet(packet))
    if not match or packet[:1] != STX or packet[-1:] != ETX:
        raise ValueError("not a pump's reply")
    return Reply(int(match[1]), match[2].decode(), match[3].decode())


def digits(value: float) -> str | None:
    """Write a number in four digits, three at most of them decimals, or return None if it is too large."""
    texts = (f"{value:.{decimals}f}" for decimals in (3, 2, 1, 0))
    return next((text for text in texts if len(text.replace(".", "")) <= 4), None)


def rate(value: float) -> tuple[str, str]:
    """Return ml/min as the number and unit that lose least.

    >>> rate(1.5), rate(0.00012345)
    (('1.500', 'MM'), ('7.407', 'UH'))
    """
    forms = [(text, unit) for unit, factor in RATE_UNITS.items() if (text := digits(value / factor))]
    if not forms:
        raise ValueError("too fast for four digits")
    return min(forms, key=lambda form: round(abs(float(form[0]) * RATE_UNITS[form[1]] / value - 1), 9))
