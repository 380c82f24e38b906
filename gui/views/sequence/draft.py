"""Between the cells of the plan editor and the text of a plan. Checking is left to the plan reader."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from rig_control.config.cells import BARE, SPAN, Typed, Value, in_unit, value_of
from rig_control.errors import InputError, suggest
from rig_control.quantities import wording
from rig_control.quantities.units import parse_unit
from rig_control.tables.headings import is_usual_unit, split_heading, unit_text

NEW_PLAN = 'format_version = 1\nname = "Sweep"\n'
STEP_COLUMNS = {"label": "", "prompt": "", "ramp": "s", "hold": "s", "repeats": ""}
"""The columns of a list besides the targets, with their usual units."""
_WORDS = ("label", "prompt")
_SPACED = re.compile(r"[+−-]?\d+\s\d{3}(?!\d)")
_THOUSANDS = re.compile(r"[+−-]?(?:\d{1,2}\s\d{3}(?:[.,]\d*)?$|.*\d(?:\s0\d\d|[\xa0\u202f]\d{3}))")
"""Where spaces alone part the values, "300 450" is two of them, but "1 500" and "150 000" may be one."""


Sweep = dict[str, Value | list[Value] | dict[str, Value]]
"""The [sweep] table: for each target one value, a list, or a span with its ends and steps."""


class Series(NamedTuple):
    """A row of the grid, with one cell, or a column of the list. A bare number in a cell is in `unit`."""

    name: str
    unit: str
    cells: list[str]


def grid_of(sweep: Mapping[str, object]) -> list[Series]:
    found = []
    for name, given in sweep.items():
        if isinstance(given, dict):
            unit, (first, last) = in_unit([given.get("from"), given.get("to")])
            cell = f"{first} to {last} in {given.get('steps', '')}{' log' * (given.get('spacing') == 'log')} steps"
        else:
            unit, cells = in_unit(given if isinstance(given, list) else [given])
            cell = "; ".join(cells)
        found.append(Series(name, unit, [cell]))
    return found


def sweep_of(grid: Sequence[Series], typed: Typed) -> Sweep:
    """Rows without values are left out."""
    sweep: Sweep = {}
    for name, unit, (cell,) in grid:
        if not cell.strip():
            continue
        if name in sweep:
            raise InputError(f"{name} has two rows. Remove one.")
        if span := SPAN.fullmatch(cell.strip()):
            ends = {"from": value_of(span[1], unit, typed), "to": value_of(span[2], unit, typed)}
            sweep[name] = {**ends, "steps": int(span[3]), **({"spacing": "log"} if span[4] else {})}
            continue
        items = [item.strip() for item in re.split(r"[;\t\n]|,\s", cell) if item.strip()]
        if any((_SPACED if len(items) > 1 else _THOUSANDS).match(item) for item in items):
            raise InputError(f"{name}: write thousands without a space, and part the values by semicolons.")
        if all(BARE.fullmatch(word.replace(",", ".")) for item in items for word in item.split()):
            items = [word for item in items for word in item.split()]
        values = [value_of(item, unit, typed) for item in items]
        sweep[name] = values[0] if len(values) == 1 else values
    return sweep


def list_of(points: Sequence[Mapping[str, object]]) -> list[Series]:
    found = []
    for name in dict.fromkeys(name for point in points for name in point):
        values = [point.get(name) for point in points]
        found.append(
            Series(name, *(("", [str(v or "") for v in values]) if name in _WORDS else in_unit(values)))
        )
    return found


def points_of(columns: Sequence[Series], typed: Typed) -> list[dict[str, Value]]:
    """Empty rows are left out."""

    def value(column: Series, cell: str) -> Value:
        if column.name in _WORDS:
            return cell
        return (
            int(cell) if column.name == "repeats" and cell.isdecimal() else value_of(cell, column.unit, typed)
        )

    rows = zip(*(column.cells for column in columns), strict=True)
    filled = (
        [(c, cell.strip()) for c, cell in zip(columns, cells, strict=True) if cell.strip()] for cells in rows
    )
    points = ({column.name: value(column, cell) for column, cell in row} for row in filled)
    return [point for point in points if point]


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _is_quantity(cell: str) -> bool:
    return bool(re.match(r"[+−-]?[.,]?\d", cell))


def headed_list(rows: list[list[str]], targets: Iterable[str]) -> list[Series] | None:
    """The columns of pasted cells that start with headings such as `mass_flux [kg/(m2 s)]`; else None."""
    names = [*targets, *STEP_COLUMNS]
    known = {_key(spelling): name for name in names for spelling in (wording.title(name), name)}

    def name_of(heading: str) -> str | None:
        written = split_heading(heading)[0]
        return written if written in names else known.get(_key(written))

    start = next((place for place, cells in enumerate(rows[:5]) if any(map(name_of, cells))), None)
    if start is None:
        if rows and any("[" in cell for cell in rows[0]) and not any(map(_is_quantity, rows[0])):
            raise InputError(f"No heading names something that can be set. {suggest(rows[0][0], names)}")
        return None
    headings, body = rows[start], rows[start + 1 :]
    units = [split_heading(heading)[1] or "" for heading in headings]
    if body and not any(units) and not any(map(_is_quantity, body[0])) and any(map(is_usual_unit, body[0])):
        units, body = [unit_text(cell) for cell in body[0]], body[1:]
    found: dict[str, Series] = {}
    for place, (heading, unit) in enumerate(zip(headings, units, strict=True)):
        cells, name = [cells[place] for cells in body], name_of(heading)
        if not (heading or any(cells)):
            continue
        if name is None or name in found:
            problem = "is there twice. Remove one." if name else f"cannot be set. {suggest(heading, names)}"
            raise InputError(f"The column '{heading}' {problem}")
        parse_unit(unit)
        found[name] = Series(name, unit, cells)
    return list(found.values())
