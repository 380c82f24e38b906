"""The pump chain replies of KD Scientific and Harvard Apparatus pumps, in poll mode."""

import re
from typing import NamedTuple

from drivers.protocols.text import NUMBER

XON = b"\x11"
_REPLY = re.compile(rb"((?:\n[ -~]*\r)*)\n([0-9]{2})?(:|>\*?|<\*?|\*|T\*)\x11")
_RATE = re.compile(rf"({NUMBER}) ([munp])l?/(s|sec|m|min|h|hr)")
_VOLUMES = {"m": 1.0, "u": 1e-3, "n": 1e-6, "p": 1e-9}
_MINUTES = {"s": 1 / 60, "m": 1.0, "h": 60.0}


class Reply(NamedTuple):
    address: int
    text: str
    prompt: str


def reply_length(data: bytes) -> int | None:
    return data.find(XON) + 1 or None


def reply(data: bytes) -> Reply:
    match = _REPLY.fullmatch(data)
    if not match:
        raise ValueError("not lines followed by a prompt")
    prefix = match[2].decode() + ":" if match[2] else ""
    lines = [line.strip().removeprefix(prefix).strip() for line in match[1].decode().split("\r")]
    return Reply(int(match[2] or 0), " ".join(filter(None, lines)), match[3].decode())


def rate(text: str) -> float:
    """Return ml/min from a rate in whatever unit the pump chose."""
    match = _RATE.fullmatch(text)
    if not match:
        raise ValueError("not a rate")
    return float(match[1]) * _VOLUMES[match[2]] / _MINUTES[match[3][0]]
