"""What a field offers: the units that fit it, and the names and usual values that do."""

import re
from functools import cache

from gui.forms.document import Document
from gui.preferences import UNIT_CHOICES
from rig_control.config.keys import Key
from rig_control.config.schema import ERROR, OWN, RATE, SPAN, KeyPath, Spec, table_at
from rig_control.errors import InputError
from rig_control.quantities.formula import Kind
from rig_control.quantities.units import Unit, parse_unit

_UNITS = (
    *UNIT_CHOICES.values(), ("mm", "µm", "cm", "m", "in"), ("mm2", "cm2", "m2"), ("s", "ms", "min", "h"), ("V", "mV"),
    ("A", "mA"), ("ohm", "kohm"), ("kJ/kg", "J/kg"), ("kg/(m2 s)",), ("m/s",), ("ln/min", "mln/min"), ("rpm", "Hz"),
    ("m2 K/W", "cm2 K/W", "mm2 K/W"), ("Pa s", "mPa s"), ("N/m", "mN/m"), ("-", "%"),
)  # fmt: skip
ALL_UNITS = [unit for group in _UNITS for unit in group]
_FLUIDS = (
    "Water", "R134a", "R1234yf", "R1234ze(E)", "R1233zd(E)", "R245fa", "R32", "R410A", "R407C", "Propane", "CO2",
    "Ammonia", "Ethanol", "HFE-7000", "Air", "Nitrogen", "ethylene glycol 30 %",
)  # fmt: skip
_CONDUCTIVITIES = {"Copper": 390, "Aluminium 6061": 167, "Silicon": 148, "Brass": 110, "Stainless steel": 15}


@cache
def _alike(unit: str) -> tuple[str, ...]:
    if unit in ("deg", "%"):
        return (unit,)
    try:
        dimension = parse_unit(unit).dimension
    except InputError:
        return (unit,)
    first = unit.replace("bara", "bar")
    return tuple(
        dict.fromkeys([first, *(text for text in ALL_UNITS if parse_unit(text).dimension == dimension)])
    )


def units_for(document: Document, path: KeyPath, spec: Spec) -> tuple[str, ...]:
    """The usual one comes first. There are none for what has no unit, or any."""
    if spec.units or spec.unit not in (OWN, SPAN, RATE, ERROR):
        return spec.units or (_alike(spec.unit) if spec.unit not in ("", "-") else ())
    if (own := document.subject(path)) is None:
        return ("", *ALL_UNITS)
    own = document.console.preferences.shown(own, result=True) if own.text in ("W/m2", "Pa") else own
    if spec.unit == OWN and not (own.level == 0 and own.text == "K"):
        return _alike(own.text)
    spans = ("K", "mK") if own.text in UNIT_CHOICES["Temperature"] else _alike(own.text)
    if spec.unit == RATE:
        return tuple(
            f"{f'({spans[0]})' if '/' in spans[0] else spans[0].replace('-', '1')}/{t}" for t in ("s", "min")
        )
    return tuple(dict.fromkeys([*spans, *["%"] * (spec.unit == ERROR)]))


@cache
def _fits(wanted: str, unit: Unit) -> bool:
    return Key("", wanted).fits(Kind.of(unit)) and not (wanted == "kPa" and unit.level == 1)


def _channels(document: Document, spec: Spec) -> list[str]:
    """Those of the right kind. A numbered series of them can stand for all the stations at once."""
    found = document.findings
    fitting = [
        n for n in found.names.get("given", ()) if n in found.units and _fits(spec.unit, found.units[n])
    ]
    firsts = (name for name in fitting if spec.counted and re.search(r"(?<!\d)1\D*$", name))
    patterns = (re.sub(r"1(?=\D*$)", "{i}", name) for name in firsts)
    return [*(pattern for pattern in patterns if pattern.replace("{i}", "2") in fitting), *fitting]


def offers_for(document: Document, spec: Spec) -> dict[str, str] | None:
    """What to enter, by the words that offer it; None for a key that never has anything to choose from."""
    found, names = document.findings, list(map(str, spec.choices))
    if spec.takes in ("input", "output"):
        ports = found.inputs if spec.takes == "input" else found.outputs
        names = [*ports, *(f"{name}/" for name in table_at(document.content, "instruments"))]
    elif spec.takes == "fluid":
        names = [*table_at(document.content, "fluids"), *_FLUIDS]
    elif spec.takes == "unit":
        names = ALL_UNITS
    elif spec.refers and spec.refers != "plant":
        names = list(found.names.get(spec.refers, ()))
    elif spec.takes == "formula" and spec.unit not in ("", OWN):
        usual = _CONDUCTIVITIES if spec.unit == "W/(m K)" else {}
        metals = {f"{metal}: {value}": f"{value} {spec.unit}" for metal, value in usual.items()}
        return metals | {name: name for name in _channels(document, spec)}
    elif not names:
        return None
    return {name: name for name in names}
