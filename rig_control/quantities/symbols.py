"""The usual units of a laboratory and their products, without the half second that pint takes to load."""

import re
from fractions import Fraction
from typing import NamedTuple, TypeAlias

_Exact: TypeAlias = tuple[Fraction, tuple[int, ...]]
"""A scale, and the powers of kg, m, s, K, A and mol."""


class Parsed(NamedTuple):
    scale: float
    offset: float
    dimension: tuple[float, ...]


_DEFINITIONS = {
    "dimensionless": "1", "count": "1", "%": "0.01", "ppm": "1e-6", "g": "1e-3 kg", "min": "60 s", "h": "3600 s",
    "d": "24 h", "day": "24 h", "Hz": "1 s-1", "N": "1 kg m s-2", "Pa": "1 N m-2", "J": "1 N m", "W": "1 J s-1",
    "V": "1 W A-1", "ohm": "1 V A-1", "Wh": "1 W h", "bar": "1e5 Pa", "atm": "101325 Pa", "l": "1e-3 m3",
    "L": "1 l", "in": "0.0254 m", "ft": "12 in", "gal": "231 in3", "lb": "0.45359237 kg", "cP": "1e-3 Pa s",
    "psi": "9.80665 lb m s-2 in-2", "torr": "101325/760 Pa", "mmH2O": "9.80665 Pa", "delta_degF": "5/9 K",
    "degree": "3141592653589793238/180000000000000000000", "deg": "1 degree", "rad": "1",
}  # fmt: skip
_PREFIXES = {"n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6, "G": 9}
_PREFIXED = {"m", "g", "s", "K", "A", "mol", "Hz", "N", "Pa", "J", "W", "V", "ohm", "Wh", "bar", "l", "L"}
_BASES = ("kg", "m", "s", "K", "A", "mol")
_LEVELS = {"degC": (1.0, 273.15), "degF": (5 / 9, 459.67 * 5 / 9)}
_FACTOR = r"(?:[^\W\d]+(?:2O)?|%)(?:\*\*-?\d )?"
_GROUP = re.compile(rf" *{_FACTOR} *|1 *|\((?:1| *{_FACTOR}(?:(?: +|(?<= )){_FACTOR})*) *\) *")


def _symbol(name: str) -> _Exact:
    if name in _BASES:
        return Fraction(1), tuple(int(base == name) for base in _BASES)
    if name in _DEFINITIONS:
        number, _, rest = _DEFINITIONS[name].partition(" ")
        scale, powers = _product([(item, int(n or 1)) for item, n in re.findall(r"([A-Za-z]+)(-?\d)?", rest)])
        return Fraction(number) * scale, powers
    if name[1:] not in _PREFIXED or name == "hbar":
        raise KeyError(name)
    scale, powers = _symbol(name[1:])
    return Fraction(10) ** _PREFIXES[name[0]] * scale, powers


def _product(factors: list[tuple[str, int]]) -> _Exact:
    total, powers = Fraction(1), [0] * len(_BASES)
    for name, power in factors:
        scale, own = _symbol(name)
        total, powers = total * scale**power, [a + b * power for a, b in zip(powers, own, strict=True)]
    return total, tuple(powers)


def from_symbols(text: str) -> Parsed | None:
    """Parse `(kg)/(m**2 s)` as pint would. None if a symbol or the form is not a usual one."""
    if text in ("(degC)", "(degF)"):
        return Parsed(*_LEVELS[text[1:-1]], (0.0, 0.0, 0.0, 1.0, 0.0, 0.0))
    factors = []
    for place, group in enumerate(text.split("/")):
        if not _GROUP.fullmatch(group):
            return None
        for name, _, power in (factor.partition("**") for factor in re.findall(_FACTOR, group)):
            factors.append((name, int(power or 1) * (-1 if place else 1)))
    try:
        scale, powers = _product(factors)
    except KeyError:
        return None
    return Parsed(float(scale), 0.0, tuple(map(float, powers)))
