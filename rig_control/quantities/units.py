"""Units as laboratory people write them. Pint parses all but the usual ones; past this module all is plain SI."""

import contextlib
import math
import re
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, TypeAlias, TypeVar

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.quantities.notation import written
from rig_control.quantities.spelling import PRESSURE_MARK, as_recorded, doubt_about, spelling
from rig_control.quantities.symbols import from_symbols

_Number = TypeVar("_Number", float, Floats)

Dimension: TypeAlias = tuple[float, ...]
"""Powers of kg, m, s, K, A and mol."""

_BASES = {"mass": "kg", "length": "m", "time": "s", "temperature": "K", "current": "A", "substance": "mol"}
NONE: Dimension = (0, 0, 0, 0, 0, 0)
TEMPERATURE: Dimension = (0, 0, 0, 1, 0, 0)
PRESSURE: Dimension = (1, -1, -2, 0, 0, 0)
GAS_CONSTANT = 8.314462618

_SI_NAMES = {
    "-": "a plain number", "K": "a temperature", "Pa": "a pressure", "m": "a length", "s": "a time",
    "kg": "a mass", "kg/s": "a mass flow", "m3/s": "a volume flow", "mol/s": "a gas flow at a reference state",
    "W": "a power", "V": "a voltage", "A": "a current", "ohm": "a resistance", "W/m2": "a heat flux",
    "kg/(m2 s)": "a mass flux", "W/(m2 K)": "a heat transfer coefficient", "W/(m K)": "a conductivity",
    "Pa/m": "a pressure gradient", "J/kg": "a specific enthalpy", "J/(kg K)": "a specific heat",
    "kg/m3": "a density", "m/s": "a velocity", "m2": "an area", "m3": "a volume", "Hz": "a frequency",
    "Pa s": "a viscosity", "N/m": "a surface tension", "W/K": "a conductance", "K/s": "a rate of temperature",
}  # fmt: skip

_FOR_PINT = {
    "": "dimensionless", "-": "dimensionless", "1": "dimensionless", "°": "degree", "W/mK": "W/m/K",
    "kJ/kgK": "kJ/kg/K", "J/kgK": "J/kg/K", "Pas": "Pa s", "mPas": "mPa s", "fps": "Hz", "rpm": "1/min",
    "pulses": "count",
}  # fmt: skip

_GAS_VOLUMES = {
    "mln": ("ml", 273.15), "ln": ("l", 273.15), "m3n": ("m3", 273.15), "Nml": ("ml", 273.15),
    "Nl": ("l", 273.15), "Nm3": ("m3", 273.15), "mls": ("ml", 293.15), "ls": ("l", 293.15),
}  # fmt: skip
_MAKERS_GAS_FLOWS = {"sccm": "cm3/min", "slpm": "l/min", "slm": "l/min"}

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"\s*([+-]?(?:\d+,\d+(?:[eE][+-]?\d+)?|{NUMBER}))\s*(.*?)\s*", re.DOTALL)


@dataclass(frozen=True)
class Unit:
    """A unit as SI = value × scale + offset.

    `level` is 1 where the unit says "absolute" (degC, psia), 0 where it says "gauge" (barg), else None.
    A gas volume at a reference state is an amount of ideal gas, so `ln/min` becomes mol/s.
    """

    text: str
    scale: float
    offset: float
    dimension: Dimension
    level: float | None = None

    def to_si(self, value: _Number) -> _Number:
        return value * self.scale + self.offset

    def from_si(self, value: _Number) -> _Number:
        return (value - self.offset) / self.scale

    def difference(self) -> "Unit":
        """The unit of a difference or an uncertainty: K in place of degC."""
        if not self.offset:
            return self
        return replace(self, text="K" if self.scale == 1 else "delta_degF", offset=0.0, level=None)

    def show(self, si: float, digits: int = 5) -> str:
        """Write an SI value in this unit."""
        number = written(self.from_si(si), digits)
        return number if self.text in ("-", "") or not math.isfinite(si) else f"{number} {self.text}"


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def load_all_units() -> None:
    """Spend now the half second that the first unusual unit would take."""
    _registry()


def _by_pint(text: str) -> tuple[float, float, Dimension]:
    registry = _registry()
    unit = registry.parse_units(text)
    offset = float(registry.Quantity(0.0, unit).to_base_units().magnitude)
    scale = float((registry.Quantity(1.0, unit) - registry.Quantity(0.0, unit)).to_base_units().magnitude)
    powers = dict(unit.dimensionality)
    dimension = tuple(float(powers.pop(f"[{base}]", 0)) for base in _BASES)
    if powers:
        raise ValueError(text)
    return scale, offset, dimension


def _for_pint(text: str) -> str:
    """Rewrite `kg/m2 s` as `(kg)/(m**2 s)`: all that follows a slash is below the line."""
    text = text.translate(str.maketrans("²³¹⁻−·⋅×*.º", "231--     °", "^")).replace("° ", "°")
    text = re.sub(r"(?<=[A-Za-z)]) {0,2}(-?\d)(?![\dO])", r"**\1 ", text)
    if not re.fullmatch(r"(?:[^\W\d]|H2O|[ /()%°]|\*\*-?\d (?! *\*)|^1(?= */))+", text):
        raise ValueError(text)
    if "(" in text:
        return text
    return "/".join(f"({part})" for part in text.split("/"))


_ambiguous: ContextVar[set[str] | None] = ContextVar("ambiguous", default=None)


@contextlib.contextmanager
def units_as_recorded() -> Iterator[set[str]]:
    """For the rig file inside a run, which must go on loading. Yields the ambiguous units that are met."""
    met: set[str] = set()
    token = _ambiguous.set(met)
    try:
        yield met
    finally:
        _ambiguous.reset(token)


def parse_unit(text: str) -> Unit:
    """Parse `kg/(m2 s)`, `W/m²K`, `°C`, `barg`, `mln/min`, `dm3/h @ 20 degC, 1 atm` and their like."""
    if (met := _ambiguous.get()) is None or as_recorded(text) == text:
        return _parsed(text)
    met.add(text.strip())
    return _parsed(as_recorded(text))


@cache
def _parsed(text: str) -> Unit:
    text = text.strip()
    if "@" in text:
        return _gas_volume(text)
    usual = spelling(text)
    if meanings := doubt_about(usual):
        raise InputError(
            f"the unit '{text[:60]}' is ambiguous: it may mean {meanings}. Write the one that is meant."
        )
    head, slash, tail = usual.partition("/")
    if head in _GAS_VOLUMES:
        volume, temperature = _GAS_VOLUMES[head]
        return replace(_gas_volume(f"{volume}{slash}{tail} @ {temperature} K, 1 atm"), text=text)
    if text.lower() in _MAKERS_GAS_FLOWS:
        raise InputError(
            f"makers mean different reference states by '{text}'. State it, as in '{text} @ 25 degC, 1 atm'."
        )
    if marked := PRESSURE_MARK.fullmatch(usual):
        return replace(parse_unit(marked[1]), text=text, level=float(marked[2] != "g"))
    try:
        if len(usual) > 60:
            raise ValueError(usual)
        text_for_pint = _for_pint(_FOR_PINT.get(usual, usual))
        scale, offset, dimension = from_symbols(text_for_pint) or _by_pint(text_for_pint)
        if not 0 < scale < math.inf or (offset and dimension != TEMPERATURE):
            raise ValueError(usual)
    except Exception:  # pint raises errors of many unrelated kinds for malformed text
        raise InputError(
            f"'{text[:60]}' is not a known unit. Write units like mm, kPa, degC, kg/h or W/(m2 K)."
        ) from None
    return Unit(text or "-", scale, offset, dimension, 1.0 if offset else None)


def _gas_volume(text: str) -> Unit:
    name, _, state = (part.strip() for part in text.partition("@"))
    volume = parse_unit(_MAKERS_GAS_FLOWS.get(name.lower(), name))
    reference = {unit.dimension: unit.to_si(value) for value, unit in map(split_quantity, state.split(", "))}
    if volume.dimension[1] != 3 or set(reference) != {TEMPERATURE, PRESSURE} or min(reference.values()) <= 0:
        raise InputError(
            f"'{text}' is not a gas volume with its reference state, like 'l/min @ 0 degC, 1 atm'."
        )
    moles_per_m3 = reference[PRESSURE] / (GAS_CONSTANT * reference[TEMPERATURE])
    return Unit(text, volume.scale * moles_per_m3, 0.0, combine(volume.dimension, (0, -3, 0, 0, 0, 1)))


def split_quantity(given: object) -> tuple[float, Unit]:
    """Split "2.5 mm" or "2,5 mm" into the number and its unit. A bare number has the unit `-`."""
    match = (
        _QUANTITY.fullmatch(str(given).replace("−", "-")) if isinstance(given, str | int | float) else None
    )
    if match is None or match[2].startswith(("/", "*", "^", ",")):
        raise InputError(f'{given!r} is not a number with a unit. Write it like "2.5 mm".')
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", match[1]):
        raise InputError(f"the comma in '{given}' may mark decimals or thousands. Use a point for decimals.")
    value = float(match[1].replace(",", "."))
    if not math.isfinite(value):
        raise InputError(f"'{given}' is too large a number. Check its exponent.")
    return value, parse_unit(match[2])


def to_si(given: object, like: Unit | str, *, difference: bool = False) -> float:
    """Return the SI value of a quantity that must have the dimension of the unit `like`.

    Where `like` is a unit of a difference (`difference`), "5 degC" means five kelvins.
    """
    expected = parse_unit(like) if isinstance(like, str) else like
    value, unit = split_quantity(given)
    if unit.dimension != expected.dimension:
        if unit.text == "-" and value == 0 and (difference or expected.dimension != TEMPERATURE):
            return 0.0
        example = f"{value:g}" if expected.dimension == NONE else f'"{value:g} {expected.text}"'
        raise InputError(
            f"'{given}' is {describe(unit.dimension)}, but {describe(expected.dimension)} is needed. "
            f"Write it like {example}."
        )
    if not difference:
        require_same_reference(unit, expected)
    return (unit.difference() if difference else unit).to_si(value)


def require_same_reference(given: Unit, expected: Unit) -> None:
    """Refuse a pressure marked gauge where an absolute one is expected, and the reverse."""
    if given.dimension == PRESSURE and {given.level, expected.level} == {0, 1}:
        needed = "an absolute" if expected.level else "a gauge"
        raise InputError(f"'{given.text}' is the wrong kind of pressure here. Give {needed} pressure.")


def combine(first: Dimension, second: Dimension, power: float = 1) -> Dimension:
    """The dimension of first × second ** power."""
    return tuple(round(a + b * power, 9) + 0.0 for a, b in zip(first, second, strict=True))


@cache
def si_unit(dimension: Dimension) -> Unit:
    """The SI unit of a dimension, by its usual name where it has one."""
    for name in _SI_NAMES:
        if parse_unit(name).dimension == dimension:
            return parse_unit(name)
    powers = zip(_BASES.values(), dimension, strict=True)
    return Unit(
        " ".join(base + f"{power:g}" * (power != 1) for base, power in powers if power), 1, 0, dimension
    )


def describe(dimension: Dimension) -> str:
    """Name a dimension for a message: "a pressure"."""
    text = si_unit(dimension).text
    return _SI_NAMES.get(text, f"a quantity in {text}")


def seconds(given: str, option: str) -> float:
    """A time above zero, as an option gives it: "8 h", or a bare number of seconds."""
    try:
        value, unit = split_quantity(given)
        value = value if unit.text == "-" else to_si(given, "s")
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
    if value <= 0:
        raise InputError(f'{option} must be above zero, as in "10 min".')
    return value
