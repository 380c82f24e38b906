"""The flags of a point, each with what it means and what to do."""

import re
from functools import cache
from typing import NamedTuple

from rig_control.reduction.flag_catalogue import CATALOGUE, UNKNOWN, Entry

_QUOTING = ("just before the trip", "window moved", "left at once", "image in doubt")
"""These quote somebody's words, which could be mistaken for any other flag."""


class Flag(NamedTuple):
    """`text` is the flag as the point has it."""

    text: str
    title: str
    meaning: str
    remedy: str


@cache
def _patterns() -> list[tuple[re.Pattern[str], Entry]]:
    entries = sorted(CATALOGUE, key=lambda entry: not entry.wording.startswith(_QUOTING))
    return [(re.compile(re.escape(e.wording).replace(r"\*", ".*?"), re.DOTALL), e) for e in entries]


def entry_for(flag: str) -> Entry:
    return next((entry for pattern, entry in _patterns() if pattern.match(flag)), UNKNOWN)


def explain(flags: str) -> list[Flag]:
    """Explain the text of a point's column `flags`. A reason that is quoted in a flag may itself hold a semicolon."""
    found: list[Flag] = []
    for text in filter(None, flags.split("; ")):
        entry = entry_for(text)
        if entry is UNKNOWN and found and ": " in found[-1].text:
            found[-1] = found[-1]._replace(text=f"{found[-1].text}; {text}")
        else:
            found.append(Flag(text, *entry[1:]))
    return found
