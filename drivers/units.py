"""Checking a unit stated in the rig file against the one an instrument reports."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator

_STANDARD = {
    "sccm": "ml/min",
    "smlm": "ml/min",
    "slm": "l/min",
    "slpm": "l/min",
    "slph": "l/h",
    "sm3/h": "m3/h",
}
_SPELLINGS = {
    "ccm": "ml/min",
    "lpm": "l/min",
    "lph": "l/h",
    "nccm": "mln/min",
    "nmlm": "mln/min",
    "nml/min": "mln/min",
    "nlpm": "ln/min",
    "nlph": "ln/h",
    "nm3/h": "m3n/h",
    "c": "degc",
    "f": "degf",
    "bara": "bar",
    "mbara": "mbar",
    "kpaa": "kpa",
    "paa": "pa",
    "psia": "psi",
}
_NORMAL_TEMPERATURE = re.compile(r"(?<![\d.])(0(\.0*)? *(deg|°)C|273\.15 *K)")


def _plain(unit: str) -> str:
    text = re.sub(r"[\s()`°^]", "", unit.lower()).replace("cm3", "ml").replace("dm3", "l")
    text = re.sub(r"/m$", "/min", text).replace("/hr", "/h")
    return _SPELLINGS.get(text, text)


def same_unit(stated: str, reported: str) -> bool:
    """Tell whether two spellings agree.

    A reported standard volume fits any stated reference state, and a normal one only a state at 0 degC.

    >>> same_unit("cm3/min @ 25 degC, 1 atm", "SCCM"), same_unit("mln/min", "mls/min")
    (True, False)
    """
    volume, at, state = stated.partition("@")
    ours, theirs = _plain(volume), _plain(reported)
    if theirs in _STANDARD:
        return bool(at) and ours == _STANDARD[theirs]
    if not at:
        return ours == theirs
    if "n/" in theirs and not _NORMAL_TEMPERATURE.search(state):
        return False
    return theirs != ours == re.sub(r"[ns]/", "/", theirs)


def as_stated(reported: str, standard: str) -> str:
    """Respell an instrument's unit for the rig file, with `standard` as the state of SCCM and the like."""
    plain = _plain(reported)
    if plain in _STANDARD:
        return f"{_STANDARD[plain]} @ {standard}"
    if re.fullmatch(r"(m|u)?l[ns]?/.*|m3[ns]?/.*|psig|barg", plain):
        return plain
    known = {"degc": "degC", "degf": "degF", "psi": "psia", "bar": "bar", "mbar": "mbar", "kpa": "kPa"}
    return known.get(plain, reported)


def _with_reference(unit: str) -> str:
    if not unit.strip():
        raise ValueError("give a unit")
    if volume := _STANDARD.get(_plain(unit)):
        raise ValueError(
            f"'{unit}' does not say what standard means, and 0 and 25 degC differ by 9 %. "
            f"Copy the state from the calibration sheet, as in '{volume} @ 25 degC, 1 atm'"
        )
    return unit


Unit = Annotated[str, AfterValidator(_with_reference)]


def without_unit(value: Any, unit: str | None) -> Any:
    """Return the number in text such as "10 kg/h", whose unit must be `unit`."""
    if isinstance(value, str) and unit is not None:
        number, _, given = value.strip().partition(" ")
        if given and _plain(given) not in (_plain(unit), _plain(unit.partition("@")[0])):
            raise ValueError(f"give it in {unit}, the unit of the port")
        return number
    return value
