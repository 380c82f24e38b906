"""Between what is typed into a field or a cell, and the value that stands for it in a file."""

import contextlib
import re
import tomllib
from collections.abc import Callable, Iterable
from typing import TypeAlias

from rig_control.config.rewriting import as_toml
from rig_control.config.schema import Spec
from rig_control.errors import InputError
from rig_control.limits import PLAN_POINTS
from rig_control.quantities.units import NUMBER, parse_unit

Typed: TypeAlias = Callable[[str], str]
"""Gives a typed number its decimal point."""
Value: TypeAlias = str | float
BARE = re.compile(rf"[+-]?{NUMBER}")
SPAN = re.compile(r"(?:from\s+)?(.+?)\s+to\s+(.+?),?\s+in\s+(\d+)\s*(log)?\s*(?:steps?)?", re.IGNORECASE)
WITH_UNITS = ("quantity", "formula")
_MEASURED = re.compile(rf"\s*([+-]?{NUMBER})(?![,\d.])\s*((?![-+*/^<>\[])[^\[]*?)?\s*")


def _measured(text: str) -> re.Match[str] | None:
    """Its number and its unit, if it is no more than those."""
    with contextlib.suppress(InputError):
        if match := _MEASURED.fullmatch(text):
            parse_unit(match[2] or "")
            return match
    return None


def value_of(cell: str, unit: str, typed: Typed) -> Value:
    """A bare number is in `unit`."""
    text = typed(cell.replace("−", "-"))
    if not BARE.fullmatch(text.replace(",", ".")):
        return text
    plain = unit.strip() in ("", "-")
    return float(text) if plain and "," not in text else text if plain else f"{text} {unit.strip()}"


def in_unit(values: Iterable[object]) -> tuple[str, list[str]]:
    """The unit of the first value, and the cells of all. One in another unit keeps it."""
    texts = [f"{value:.12g}" if isinstance(value, float) else text_of(value) for value in values]
    parts = [_measured(text) for text in texts]
    unit = next((part[2] or "" for part in parts if part), "")
    if any(text and not (part and part[2]) for text, part in zip(texts, parts, strict=True)):
        unit = ""  # so that no cell is given a unit that it did not have
    return unit, [
        part[1] if part and (part[2] or "") == unit else text for text, part in zip(texts, parts, strict=True)
    ]


def values_of(text: str, unit: str, typed: Typed) -> list[Value]:
    """From "5; 17; 28", "0 to 4 bar" or "5 to 40 in 8 steps". A unit after the last number holds for all."""
    span = SPAN.fullmatch(text.strip())
    items = (
        list(span.groups()[:2])
        if span
        else re.split(r"[;\t\n]|\sto\s|…|\.\.\.|(?<=\d),\s(?=[-\d.])(?![^(]*\))", text)
    )
    items = [typed(item.strip().replace("−", "-")) for item in items if item.strip()]
    if items and (last := _measured(items[-1])) and last[2] and all(map(BARE.fullmatch, items[:-1])):
        unit, items[-1] = last[2], last[1]
    if span and not span[4] and all(map(BARE.fullmatch, items)) and (count := int(span[3])) > 1:
        PLAN_POINTS.check(count)
        start, end = map(float, items)
        items = [f"{start + (end - start) * i / (count - 1):.6g}" for i in range(count)]
    elif span:
        raise InputError("Write it like “5 to 40 in 8 steps”, with both ends in one unit.")
    return [value_of(item, unit, typed) for item in items]


def text_of(value: object) -> str:
    return "" if value is None else value if isinstance(value, str) else as_toml(value)


def is_row(spec: Spec) -> bool:
    """Whether it is a list that is typed on one line, with semicolons. Free text may hold those itself."""
    return spec.takes == "list" and bool(spec.item) and _is_single(spec.item)


def _is_single(item: Spec | None) -> bool:
    return bool(item and item.takes not in ("table", "list", "either", "text", "any") and not item.counted)


def shown(spec: Spec, value: object) -> tuple[str, str]:
    """The text of a field, and the unit that stands beside it."""
    several = isinstance(value, list) and (is_row(spec) or spec.counted)
    values = value if isinstance(value, list) and several else [value]
    unit, cells = "", list(map(text_of, values))
    if (spec.item or spec).takes in WITH_UNITS:
        unit, cells = in_unit(values)
    return "; ".join(cells), unit


def _single(spec: Spec, text: str, unit: str, typed: Typed) -> object:
    if spec.takes in WITH_UNITS:
        return value_of(text, unit, typed)
    if spec.takes in ("whole", "number", "switch", "any"):
        try:
            value = tomllib.loads(f"value = {typed(text)}")["value"]
        except (ValueError, RecursionError):
            return float(typed(text)) if BARE.fullmatch(typed(text)) else text
        return value if isinstance(value, str | int | float | list | dict) else text
    return next((choice for choice in spec.choices if str(choice) == text), text)


def entered(spec: Spec, text: str, unit: str, typed: Typed) -> object:
    """What a field's text becomes in the file; None if it is empty. What makes no sense is left to the reader."""
    if not (text := text.strip()):
        return None
    if not (is_row(spec) or (spec.counted and ";" in text)):
        return _single(spec, text, unit, typed)
    if (item := spec.item or spec).takes in WITH_UNITS:
        return values_of(text, unit, typed)
    return [_single(item, cell.strip(), unit, typed) for cell in text.split(";") if cell.strip()]
