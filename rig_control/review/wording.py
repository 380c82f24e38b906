"""How quantities, units and lists are written in reports and figures."""

import re
from collections.abc import Sequence

import numpy as np

from rig_control.arrays import Floats
from rig_control.quantities.notation import with_uncertainty, written

_DISPLAY_UNITS = {"m": "mm"} | {unit: f"k{unit}" for unit in ("W/m2", "W/(m2 K)", "Pa/m", "J/kg", "Pa")}
_SIGNS = {"degC": "°C", "delta_degF": "°F", "degF": "°F", "m2": "m²", "m3": "m³", "ohm": "Ω"}
_SIGNS |= {"um": "µm", "deg": "°"}
NOTHING = "–"


def display_unit(name: str, unit: str) -> str:
    """The unit in which a result that is stored in SI has a handy size."""
    return "%" if name == "closure" else _DISPLAY_UNITS.get(unit, unit)


def typeset(text: str) -> str:
    """A unit, or the product's own words about units, with their proper signs."""
    return re.sub(
        rf"(?:(?<![A-Za-z])|(?=m\d|ohm))({'|'.join(_SIGNS)})\b", lambda match: _SIGNS[match[0]], text
    )


def headed(name: str, unit: str) -> str:
    return name if unit in ("", "-") else f"{name} [{typeset(unit)}]"


def number(value: float, uncertainty: float = np.nan, digits: int = 5) -> str:
    if not np.isfinite(value):
        return NOTHING
    text = with_uncertainty(value, uncertainty) if uncertainty > 0 else written(value, digits)
    return text.replace("-", "−")


def span(values: Floats, unit: str = "", digits: int = 3) -> str:
    """As in "300 to 600 kg/(m² s)", or one number where the values hardly differ."""
    known = values[np.isfinite(values)]
    if not known.size:
        return NOTHING
    ends = [known.mean()] if np.ptp(known) <= 0.02 * abs(known.mean()) else [known.min(), known.max()]
    text = " to ".join(dict.fromkeys(number(end, digits=digits) for end in ends))
    return text if unit in ("", "-") else f"{text} {typeset(unit)}"


def listed(words: Sequence[str], most: int = 12) -> str:
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def plain(text: str, most: int = 50) -> str:
    """A user's text as one line that fits a figure."""
    text = " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())
    return text if len(text) <= most else f"{text[: most - 1 - most // 3]}…{text[-(most // 3) :]}"
