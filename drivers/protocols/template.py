"""Commands and replies as a rig file writes them: literal text, {name} for a number, * for other text."""

import functools
import re
from collections.abc import Callable

from drivers.protocols.text import NUMBER, plain

_PART = re.compile(r"\{(\w+)(?::\.([0-9])f)?\}|\*| +")


def names(template: str) -> list[str]:
    return [part[1] for part in _PART.finditer(template) if part[1]]


@functools.cache
def _pattern(template: str, wildcard: bool) -> re.Pattern[str]:
    pattern, position = "", 0
    for part in _PART.finditer(template):
        pattern += re.escape(template[position : part.start()])
        if part[1]:  # never the tail or the head of a longer number
            after_wildcard = pattern.endswith("*?")
            pattern += (r"(?<![-+.0-9])(?<![0-9][eE])" if after_wildcard else "") + rf" *((?>{NUMBER}))"
        else:
            pattern += " +" if part[0] != "*" else "[^,;]*?" if wildcard else r"\*"
        position = part.end()
    return re.compile(pattern + re.escape(template[position:]))


def numbers(template: str, text: str, *, wildcard: bool = True) -> dict[str, str]:
    """Return the text of each number by name. A * does not reach across a comma or a semicolon.

    >>> numbers("*,T={value} C", "OK,T=-3.5 C")
    {'value': '-3.5'}
    """
    match = _pattern(template, wildcard).fullmatch(text)
    if not match:
        raise ValueError(f"it does not fit '{template}'")
    return dict(zip(names(template), match.groups(), strict=True))


def fill(template: str, value_of: Callable[[str], float]) -> str:
    """Put numbers in. {value:.2f} gives two decimals."""

    def replace(part: re.Match[str]) -> str:
        if not part[1]:
            return part[0]
        return f"{value_of(part[1]):.{part[2]}f}" if part[2] else plain(value_of(part[1]))

    return _PART.sub(replace, template)
