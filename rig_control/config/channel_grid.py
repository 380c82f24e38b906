"""Channels as the rows of a grid: between the text of its cells and that of the rig file."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TypeAlias

from rig_control.config.cells import BARE, in_unit, value_of, values_of
from rig_control.config.layouts import row_of
from rig_control.config.renaming import refuse_name
from rig_control.config.rewriting import with_content, with_entries
from rig_control.config.schema import KeyPath, list_at, table_at, value_at
from rig_control.config.text import parse_toml
from rig_control.errors import InputError, suggest
from rig_control.limits import CHANNELS
from rig_control.quantities.units import NUMBER, parse_unit, split_quantity, to_si
from rig_control.tables.headings import split_heading

Row: TypeAlias = Mapping[str, str]
"""The cells of a channel, by column."""
COLUMNS = {
    "name": "Name", "source": "Instrument/port", "sensor": "Sensor", "range": "Range", "unit": "Unit",
    "pressure": "Pressure", "accuracy": "Accuracy", "position": "Position", "trip": "Trip above",
}  # fmt: skip
_HEADINGS = {
    "name": "name|tag|channelname|signal", "source": "source|instrumentport", "instrument": "instrument|device",
    "port": "port|input|terminal", "sensor": "sensor|type|sensortype", "range": "range", "unit": "units?",
    "pressure": "pressure|kindofpressure", "accuracy": "accuracy", "uncertainty": "(standard)?uncertainty",
    "position": "position|z", "trip": "trip|tripabove", "description": "description|comments?|remarks?|notes?|location",
    "formula": "formula", "serial_number": "serial(number|no)?", "": "reading",
}  # fmt: skip
_NUMBER = rf"(?:\d+,\d+|{NUMBER})"
_TERMS = {
    "of_reading": r"(?:of\s+)?(?:the\s+)?(?:reading|rdg?|rate|(?:measured\s+)?value|o\.?\s?r|m\.?v)\.?",
    "of_span": r"(?:of\s+)?(?:the\s+)?(?:span|range|full[- ]scale|f\.?\s?s\.?o?|url)\.?",
}


def read_accuracy(text: str) -> dict[str, object]:
    """The keys for a data sheet's words, such as "±(0.05 % of reading + 0.3 K)", "0.25 % FS" or "class 0.5".

    "u = 0.1 K" is a standard uncertainty.
    """
    if standard := re.fullmatch(r"u\s*=\s*(.+)", text):
        return {"uncertainty": standard[1], "accuracy": None}
    terms: dict[str, object] = {}
    for term in filter(None, (t.strip() for t in re.split(r"\+/?-|±|(?<![eE])\+|[()]", text))):
        share = re.fullmatch(rf"({_NUMBER})\s*%\s*(.*)", term)
        value: object
        if grade := re.fullmatch(rf"(?:class|cl\.?)\s*({_NUMBER})", term, re.IGNORECASE):
            key, value = "class", float(grade[1].replace(",", "."))
        elif share:
            key = next(
                (key for key, words in _TERMS.items() if re.fullmatch(words, share[2], re.IGNORECASE)), ""
            )
            value = f"{share[1]} %"
            if not key:
                raise InputError(f"Per cent of what? Write “{value} of reading” or “{value} of span”.")
        elif re.fullmatch(rf"{_NUMBER}\s*[^\s\d.,]+", term) or BARE.fullmatch(term):
            key, value = "absolute", float(term) if BARE.fullmatch(term) else term
        else:
            raise InputError(
                f"“{term}” is no limit of error. Write it like “0.5 K”, “0.1 % of reading + 0.05 % of span” or "
                "“class 0.5”. Of “whichever is greater”, give the greater."
            )
        if terms.setdefault(key, value) is not value:
            raise InputError(f"“{text}” has two terms of one kind. Add them up.")
    return {"accuracy": terms or None, "uncertainty": None}


def _accuracy(table: Mapping[str, object]) -> str:
    if "uncertainty" in table:
        return f"u = {table['uncertainty']}"
    terms = table_at(table, "accuracy").items()
    return " + ".join(
        f"class {value}" if key == "class" else f"{value} {key.replace('_', ' ')}".removesuffix(" absolute")
        for key, value in terms
    )


def _wall_keys(content: object) -> tuple[KeyPath, KeyPath] | None:
    """Where the main section has its stations, and the sensors at them."""
    sections = [
        p for p in row_of(content) if p == ("flow", "section") or value_at(content, (*p, "kind")) == "section"
    ]
    main = next((path for path in sections if value_at(content, (*path, "main"))), next(iter(sections), None))
    if main is None:
        return None
    return (*main, "stations"), (*main, "wall_temperature") if len(main) == 2 else (
        *main,
        "wall",
        "temperature",
    )


def positions(content: object) -> dict[str, str]:
    """The station of each channel that is a wall sensor of the main section."""
    if not (keys := _wall_keys(content)):
        return {}
    stations, given = list_at(content, *keys[0]), value_at(content, keys[1])
    names = (
        given
        if isinstance(given, list)
        else [str(given).replace("{i}", str(i + 1)) for i in range(len(stations))]
    )
    channels = table_at(content, "channels")
    return {str(name): str(z) for name, z in zip(names, stations, strict=False) if str(name) in channels}


def with_positions(text: str, changes: Mapping[str, str]) -> str:
    """Make these channels wall sensors of the main section, each at a station. An empty position takes one out."""
    content = parse_toml(text, "The file")
    before = positions(content)
    placed = {name: z for name, z in (before | dict(changes)).items() if z}
    if placed == before:
        return text
    if not (keys := _wall_keys(content)):
        raise InputError("A position is one along the test section. Add that to the flow path first.")
    stations, sensors = keys
    wall = table_at(content, *sensors[:-1])
    if "around" in wall or wall.get("method") in ("infrared", "resistances"):
        raise InputError(
            "This test section does not have one sensor to a station. Give its wall in the flow path."
        )
    names = sorted(placed, key=lambda name: to_si(placed[name], "mm"))
    for first, second in pairwise(names):
        if to_si(placed[first], "mm") == to_si(placed[second], "mm"):
            raise InputError(
                f"{first} and {second} are both at {placed[first]}. For several sensors to a station, give the wall "
                "“Around” in the flow path."
            )
    pattern = re.sub(r"1(?!.*\d)", "{i}", names[0]) if names else ""
    counted = len(names) > 1 and all(
        pattern.replace("{i}", str(i)) == name for i, name in enumerate(names, 1)
    )
    if sensors[-2] == "wall" and wall.get("method", "none") == "none":
        text = with_content(text, (*sensors[:-1], "method"), "thermocouples")
    text = with_content(text, stations, [placed[name] for name in names] or None)
    return with_content(text, sensors, pattern if counted else names or None)


def rows_of(content: object) -> list[Row]:
    placed, rows = positions(content), list[Row]()
    for name in table_at(content, "channels"):
        table = table_at(content, "channels", name)
        unit, ends = in_unit(list_at(table, "range"))
        row = {key: str(table.get(key, "")) for key in ("source", "sensor", "unit", "pressure")}
        row |= {"source": f"= {table['formula']}"} if "formula" in table else {}
        row |= {"name": name, "range": f"{' to '.join(ends)} {unit}".strip(), "accuracy": _accuracy(table)}
        rows.append(
            row | {"position": placed.get(name, ""), "trip": str(table_at(table, "trip").get("above", ""))}
        )
    return rows


def _sensor(text: str) -> str:
    if letter := re.fullmatch(
        r"(?:(?:tc|thermocouple|type)[\s,-]*)*([BEJKNRST])(?:[\s-]*type)?", text, re.IGNORECASE
    ):
        return f"thermocouple {letter[1].upper()}"
    return re.sub(r"(?i)^pt[\s-]*(1000?)$", r"pt\1", re.sub(r"\s*(?:…|\.\.+)\s*", "-", text))


def _source(row: Row, table: Mapping[str, object], instruments: Sequence[str]) -> dict[str, object]:
    """A port alone is on the channel's instrument, or on the only one."""
    text = row.get("source") or row.get("port", "")
    if text.startswith("=") or row.get("formula"):
        return {"formula": row.get("formula") or text[1:].strip(), "source": None}
    if text and "/" not in text:
        own = str(table.get("source", "")).partition("/")[0]
        instrument = row.get("instrument") or own or (instruments[0] if len(instruments) == 1 else "")
        if not instrument:
            raise InputError(
                f"On which instrument is {text}? Write it like {next(iter(instruments), 'scanner')}/{text}."
            )
        text = f"{instrument}/{text}"
    return {"source": text or None, "formula": None}


def _changed(
    table: Mapping[str, object], row: Row, instruments: Sequence[str], typed: Callable[[str], str]
) -> object:
    new = dict(table)
    new |= _source(row, table, instruments) if row.keys() & {"source", "port", "formula"} else {}
    new |= {key: row[key] or None for key in ("unit", "description", "serial_number") if key in row}
    if "pressure" in row:
        kinds = (
            kind for kind in ("absolute", "gauge", "differential") if kind.startswith(row["pressure"].lower())
        )
        new["pressure"] = next(kinds, row["pressure"]) if row["pressure"] else None
    if "sensor" in row:
        new["sensor"] = _sensor(row["sensor"]) or None
    unit = str(new.get("unit") or "")
    if "range" in row:
        new["range"] = (
            values_of(re.sub(r"(?<=\d)\s*[-–](?=\s*\d)", " to ", row["range"]), unit, typed) or None
        )
    if not unit:
        ends = list_at(new, "range")
        unit = "degC" if str(new.get("sensor")).startswith(("thermocouple", "pt")) else in_unit(ends[-1:])[0]
    if "accuracy" in row:
        new |= read_accuracy(row["accuracy"])
    if row.get("uncertainty"):
        new |= read_accuracy(f"u = {row['uncertainty']}")
    if "trip" in row:
        trip = table_at(new, "trip") | {"above": value_of(row["trip"], unit, typed) if row["trip"] else None}
        new["trip"] = {key: value for key, value in trip.items() if value is not None} or None
    return {key: value for key, value in new.items() if value is not None}


def with_rows(text: str, rows: Sequence[Row], typed: Callable[[str], str] = str) -> str:
    """The rig file with the given cells of these channels. A name that it lacks adds a channel."""
    content, names = parse_toml(text, "The file"), [row["name"] for row in rows]
    CHANNELS.check(len(rows))
    instruments, tables = list(table_at(content, "instruments")), {}
    for name, row in zip(names, rows, strict=True):
        if not name:
            raise InputError("A row has no name. Give it one, or leave it out.")
        if names.count(name) > 1:
            raise InputError(f"{name} has two rows. Remove one.")
        if name not in table_at(content, "channels"):
            refuse_name(content, ("channels",), name)
        try:
            table = _changed(table_at(content, "channels", name), row, instruments, typed)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        tables[name] = table
    text = with_entries(text, "channels", tables, after=("constants", "instruments"))
    placed = {row["name"]: row["position"] for row in rows if "position" in row}
    return with_positions(text, {name: z and str(value_of(z, "mm", typed)) for name, z in placed.items()})


def _column(heading: str, headings: Sequence[str]) -> str | None:
    words = re.sub(r"[\W_]", "", split_heading(heading)[0].casefold())
    if words == "channel":  # the name, unless there is a column for that
        return (
            "port" if any(re.fullmatch(_HEADINGS["name"], other.casefold()) for other in headings) else "name"
        )
    return next((key for key, pattern in _HEADINGS.items() if re.fullmatch(pattern, words)), None)


def headed_rows(cells: Sequence[Sequence[str]]) -> list[Row] | None:
    """The rows of pasted cells that have headings, such as "Name" and "Position [mm]"; else None.

    A title may stand above the headings, and a row of units below them.
    """
    tops = (i for i, row in enumerate(cells[:-1][:12]) if any(_column(text, row) == "name" for text in row))
    if (top := next(tops, None)) is None:
        return None
    headings, body = cells[top], cells[top + 1 :]
    keys = [_column(heading, headings) if heading else "" for heading in headings]
    for place, (key, heading) in enumerate(zip(keys, headings, strict=True)):
        if key is None or (key and keys.count(key) > 1):
            known = [*COLUMNS.values(), "Instrument", "Port", "Uncertainty", "Description"]
            problem = "is there twice. Remove one." if key else f"is not known. {suggest(heading, known)}"
            raise InputError(f"The column '{heading}' {problem}")
        if not heading and any(row[place] for row in body):
            raise InputError(f"Column {place + 1} has no heading. Give it one, or leave it out.")
    units = [split_heading(heading)[1] or "" for heading in headings]
    if body[0][keys.index("name")] in ("", "-") and not any(text[:1].isdigit() for text in body[0]):
        units, body = (
            [unit or text.strip("[]()") for text, unit in zip(body[0], units, strict=True)],
            body[1:],
        )

    def cell(key: str, text: str, unit: str) -> str:
        measured = key in ("range", "position", "trip", "accuracy", "uncertainty") and unit not in ("", "-")
        return f"{text} {unit}" if measured and text[-1:].isdigit() else text

    return [
        {key: cell(key, text, unit) for key, unit, text in zip(keys, units, row, strict=True) if key}
        for row in body
    ]


def _counting(first: str, count: int, what: str) -> list[str]:
    if not (match := re.fullmatch(r"(.*?)(\d+)(\D*)", first)):
        raise InputError(f"The first {what} needs a number to count on from.")
    width = len(match[2]) if match[2].startswith("0") else 0
    return [f"{match[1]}{int(match[2]) + i:0{width}}{match[3]}" for i in range(count)]


def series(first: Row, last: str, spread: str, typed: Callable[[str], str] = str) -> list[Row]:
    """Rows like `first` up to the name `last`, on the ports that follow its own.

    `spread` has a position for each, or the first and the last of evenly spaced ones, or none.
    """
    numbers = [re.findall(r"\d+", name)[-1:] for name in (first["name"], last)]
    if not all(numbers) or (count := int(numbers[1][0]) - int(numbers[0][0]) + 1) < 1:
        raise InputError("Give the first and the last name with their numbers, as in TC1 and TC20.")
    CHANNELS.check(count)
    names, ports = _counting(first["name"], count, "name"), _counting(first["port"], count, "port")
    if last not in (names[-1], numbers[1][0]):
        raise InputError(f"Counting on from {names[0]} gives {names[-1]}, not {last}. Correct one of them.")
    places = [str(place) for place in values_of(spread, "mm", typed)]
    if len(places) == 2 and count > 2:
        unit = split_quantity(places[1])[1]
        start, end = (unit.from_si(to_si(place, parse_unit("mm"))) for place in places)
        places = [f"{start + (end - start) * i / (count - 1):.6g} {unit.text}" for i in range(count)]
    if places and len(places) != count:
        raise InputError(
            f"There are {count} sensors and {len(places)} positions. Give one each, or first and last."
        )
    return [
        {**first, "name": name, "port": port, **({"position": places[i]} if places else {})}
        for i, (name, port) in enumerate(zip(names, ports, strict=True))
    ]
