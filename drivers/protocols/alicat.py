"""Alicat's data frame, and the table that says what its columns are."""

import re
from typing import NamedTuple

from drivers.protocols.text import text_of

_FIELD = re.compile(r"[-+]?[0-9]+(?:\.[0-9]+)?")
_ROW = re.compile(
    r"[A-Z] +D([0-9]{2}) +(?:[0-9]{2,3} +)?(.*?)(?: +(s decimal|decimal|signed|unsigned) .* (\S+))?"
)
_PORTS = {"setp": "setpoint", "total": "", "press": "pressure", "temp": "temperature"}
_PORTS |= {"volu": "volume_flow", "mass": "flow"}


class Frame(NamedTuple):
    """`fields` are the numbers as sent. `words` are the gas, if there is one, and then the flags."""

    fields: list[str]
    words: list[str]


def frame(text: str, columns: int) -> Frame:
    """Parse a data frame without its unit letter."""
    parts = text.split()
    fields, words = parts[:columns], parts[columns:]
    if len(fields) < columns or not all(map(_FIELD.fullmatch, fields)) or any(map(_FIELD.fullmatch, words)):
        raise ValueError(f"not a frame of {columns} numbers")
    return Frame(fields, words)


def columns(table: bytes) -> list[tuple[str, str]]:
    """Return the port and unit of each numeric column from the reply to ??D*, in either layout."""
    *lines, rest = table.split(b"\r")
    found: list[tuple[str, str]] = []
    for index, line in enumerate(lines):
        row = _ROW.fullmatch(text_of(line))
        if not row or int(row[1]) != index:
            raise ValueError("not a list of columns")
        if row[3]:
            port = next((port for word, port in _PORTS.items() if word in row[2].lower()), "")
            found.append(("" if port in dict(found) else port, row[4]))
    if rest.strip() or not found:
        raise ValueError("not a whole list of columns")
    return found
