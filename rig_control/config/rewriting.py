"""Changing the text of a rig or plan file, with its comments and layout kept.

The text is cut into its tables first. tomlkit alone takes a comment above a table for the end of the table before,
so it would put new keys under the wrong comment and remove a comment with the wrong table.
"""

import contextlib
import copy
import re
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import tomlkit
from tomlkit.exceptions import TOMLKitError

from rig_control.config.schema import KeyPath, table_at, value_at
from rig_control.config.text import comments, parse_toml
from rig_control.errors import InputError
from rig_control.system.files import replace

Key: TypeAlias = tuple[str, ...]
_MOST_SINGLE_CHANGES = 40
_ON_ONE_KEY = (str, int, float, list, tomlkit.items.InlineTable)


@dataclass(eq=False)
class TableText:
    """`lead` is the comments and blank lines above its heading."""

    key: KeyPath
    lead: str
    heading: str
    body: str = ""


def _is_whole(text: str) -> bool:
    try:
        tomllib.loads(text)
    except ValueError:
        return False
    return True


def cut(text: str) -> tuple[list[TableText], str]:
    """The tables, the first being the keys before any heading, and the comments after the last."""
    tables, pending = [TableText((), "", "")], ""
    last: dict[KeyPath, int] = {}
    for line in (f"{line}\n" for line in text.removesuffix("\n").split("\n")):
        if line.lstrip().startswith("[") and _is_whole(tables[-1].body):
            key: KeyPath = ()
            level = tomllib.loads(line)
            while isinstance(level, dict) and level:
                ((name, level),) = level.items()
                key = (*key, name)
                if isinstance(level, list):
                    last[key] = last.get(key, -1) + 1
                key = (*key, last[key]) if key in last else key
            tables.append(TableText(key, pending, line))
            pending = ""
        elif line.lstrip()[:1] in ("", "#"):
            pending += line
        else:
            tables[-1].body, pending = tables[-1].body + pending + line, ""
    return tables, pending


def joined(tables: Iterable[TableText], tail: str) -> str:
    return "".join(table.lead + table.heading + table.body for table in tables) + tail


def dotted(key: Iterable[str | int]) -> str:
    """As in a heading, which does not count the entries of a list."""
    return ".".join(tomlkit.key(name).as_string() for name in key if isinstance(name, str))


def as_toml(value: object) -> str:
    """A value as it is written on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{dotted([name])} = {as_toml(item)}" for name, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return str(tomlkit.item(value).as_string())


def _lines(table: Mapping[Any, object]) -> str:
    return "".join(f"{dotted([name])} = {as_toml(value)}\n" for name, value in table.items())


def _put(holder: Any, key: KeyPath, value: object, prune: bool) -> None:
    """Set a value, or remove it and then, with `prune`, any table that this leaves empty."""
    name = key[0]
    if len(key) > 1:
        inner, kind = value_at(holder, (name,)), list if isinstance(key[1], int) else dict
        inner = inner if isinstance(inner, kind) else kind()
        _put(inner, key[1:], value, prune)
        value = inner if inner or not prune else None
    if isinstance(name, int):
        holder[name : name + 1] = [] if value is None else [value]
    elif value is None:
        holder.pop(name, None)
    else:
        holder[name] = value


def _edit_in_place(body: str, key: KeyPath, value: object) -> str:
    """Keeps the comments and the layout inside a list of several lines, and dotted keys as they are."""
    holder: Any
    document = holder = tomlkit.parse(body)
    for name in key[:-1]:
        holder = holder[name]
    if value is None:
        del holder[key[-1]]
    elif key[-1] == len(holder):
        holder.append(tomlkit.value(as_toml(value)))
    else:
        holder[key[-1]] = tomlkit.value(as_toml(value))
    return tomlkit.dumps(document)


def _edit(table: TableText, key: KeyPath, value: object, prune: bool) -> None:
    """Change the line of a table that holds `key`, or add one."""
    plain, name = tomllib.loads(table.body), str(key[0])
    known, replaces = name in plain, value is not None and value_at(plain, key) is not None
    _put(plain, key, value, prune)
    one_line = re.search(
        rf"^\s*{re.escape(name)}\s*=\s*(\{{.*\}}|\[.*\])\s*(#.*)?$", table.body, re.MULTILINE
    )
    if known and key[1:] and (replaces or not one_line):
        with contextlib.suppress(LookupError, TypeError, ValueError, TOMLKitError):
            if tomllib.loads(edited := _edit_in_place(table.body, key, value)) == plain:
                table.body = edited
                return
    document = tomlkit.parse(table.body)
    if known and name in plain and not isinstance(document[name], _ON_ONE_KEY):  # dotted keys
        del document[name]
        known = False
    if name not in plain:
        document.pop(name, None)
    elif known:
        document[name] = tomlkit.value(as_toml(plain[name]))
    table.body = tomlkit.dumps(document) + (
        _lines({name: plain[name]}) if name in plain and not known else ""
    )


def _without_empty_tables(value: object) -> object:
    if not isinstance(value, dict):
        return value
    inner = {name: _without_empty_tables(item) for name, item in value.items()}
    return {name: item for name, item in inner.items() if item not in ({}, [])}


def _checked(edited: str, expected: object, key: KeyPath) -> str:
    with contextlib.suppress(ValueError):
        if _without_empty_tables(tomllib.loads(edited)) == _without_empty_tables(expected):
            return edited
    raise InputError(
        f"{dotted(key)} is written in a way that cannot be changed safely. Edit the file's text."
    )


def _under(tables: Iterable[TableText], key: KeyPath) -> list[TableText]:
    return [table for table in tables if table.key[: len(key)] == key]


def with_value(
    text: str, key: KeyPath, value: object, *, after: Sequence[str] = (), prune: bool = True
) -> str:
    """The file with one value set, or removed if it is None. The place after a list's last entry appends to it.

    A new table goes after its kind, or else after the last of the tables named in `after`, or at the end.
    """
    expected = parse_toml(text, "The file")
    _put(expected, key, copy.deepcopy(value), prune)
    tables, tail = cut(text)
    replaced = _under(tables, key)
    parents = [table for table in tables if table.key == key[: len(table.key)] and table not in replaced]
    parent = max(parents, key=lambda table: len(table.key))
    rest = key[len(parent.key) :]
    beside = not replaced and _under(tables, key[: len(parent.key) + 1])
    listed = isinstance(value, list) or isinstance(key[-1], int)
    items: list[Any] = value if isinstance(value, list) else [value]
    shallow = len(key) - isinstance(key[-1], int) <= 2
    own_heading = replaced or shallow or key[:-1] == ("flow", "parts") or (beside and listed)
    headed = bool(items) and all(isinstance(item, dict) for item in items) and own_heading
    first = replaced[0].heading if replaced else ""
    for table in replaced:
        table.lead, table.heading, table.body = table.lead if table.lead.strip() else "", "", ""
    inline = len(rest) == 1 or (len(parent.key) > 1 and not beside)
    if rest[0] in tomllib.loads(parent.body) or (inline and not headed):
        _edit(parent, rest, value, prune)
    elif value is not None and isinstance(key[-1], int) and not headed:
        return with_value(text, key[:-1], value_at(expected, key[:-1]), after=after, prune=prune)
    elif value is not None:
        own, items = (key, items) if headed else (key[:-1], [{key[-1]: value}])
        usual = f"[[{dotted(own)}]]\n" if headed and listed else f"[{dotted(own)}]\n"
        heading = first if first.strip().startswith(usual.strip()) else usual
        body = "\n".join((usual if place else heading) + _lines(item) for place, item in enumerate(items))
        kin = next(filter(None, (_under(tables, key[:depth]) for depth in range(len(key), 0, -1))), None)
        kin = kin or [table for table in tables if set(table.key[:1]) & set(after)]
        if replaced:
            replaced[0].lead, replaced[0].body = replaced[0].lead or "\n", body
        elif (inner := _under(tables, own)) and not listed:
            inner[0].lead = f"\n{body}{inner[0].lead}"
        else:
            (kin or (tables[:1] if after else tables))[-1].body += f"\n{body}"
    return _checked(joined(tables, tail), expected, key)


def _differences(old: object, new: object, key: KeyPath) -> Iterator[tuple[KeyPath, object]]:
    if isinstance(old, dict) and isinstance(new, dict) and new:
        yield from (((*key, name), None) for name in old if name not in new)
        for name, value in new.items():
            yield from _differences(old.get(name), value, (*key, name))
    elif isinstance(old, list) and isinstance(new, list) and new and isinstance(new[0], dict):
        old = list(old)
        while len(old) > len(new):
            place = next((i for i, item in enumerate(new) if item != old[i]), len(new))
            del old[place]
            yield (*key, place), None
        for place, value in enumerate(new):
            yield from _differences(value_at(old, (place,)), value, (*key, place))
    elif old != new:
        yield key, new


def with_content(text: str, key: KeyPath, content: object, *, after: Sequence[str] = ()) -> str:
    """As `with_value`, but only what differs is written, so that the comments inside a table stay."""
    changes = list(_differences(value_at(parse_toml(text, "The file"), key), content, key))
    if len(changes) > _MOST_SINGLE_CHANGES:
        return keeping_comments(text, with_value(text, key, content, after=after), key)
    for place, value in changes:
        text = with_value(text, place, value, after=after, prune=False)
    return text


def with_entries(text: str, group: str, entries: Mapping[str, object], *, after: Sequence[str] = ()) -> str:
    """As `with_content` for many tables of one group, without reading the whole file again for each."""
    present = table_at(parse_toml(text, "The file"), group)
    new = [name for name in entries if name not in present]
    text = with_value(text, (group, new[0]), entries[new[0]], after=after) if new else text
    expected, (tables, tail) = parse_toml(text, "The file"), cut(text)
    waiting = {
        name: entry for name, entry in entries.items() if name in new[1:] or entry != present.get(name, entry)
    }
    headings = Counter(table.key[:2] for table in tables)
    for table in (table for table in tables if table.key[:1] == (group,) and len(table.key) == 2):
        name = str(table.key[1])
        if headings[table.key] == 1 and name in waiting:
            expected[group][name] = entry = waiting.pop(name)
            alone = with_content(table.heading + table.body, table.key, entry)
            table.heading, table.body = "", alone
        for other in new[1:] if [name] == new[:1] else ():
            expected[group][other] = entry = waiting.pop(other)
            table.body += f"\n[{dotted((group, other))}]\n{_lines(table_at(entry))}"
    text = _checked(joined(tables, tail), expected, (group,))
    for name, entry in waiting.items():
        text = with_content(text, (group, name), entry)
    return text


def _statements(body: str) -> Iterator[tuple[str, str]]:
    """The first name and the lines of each key of a table, with the comments above it."""
    lines = ""
    for line in body.removesuffix("\n").split("\n"):
        lines += f"{line}\n"
        if _is_whole(lines) and (found := tomllib.loads(lines)):
            yield next(iter(found)), lines
            lines = ""


def with_order(text: str, key: KeyPath, order: Sequence[str | int]) -> str:
    """The file with the entries of a table or a list in another order. Each takes its comments along."""
    expected = parse_toml(text, "The file")
    entries: Any = value_at(expected, key)
    wanted = (
        [entries[int(place)] for place in order]
        if isinstance(entries, list)
        else {n: entries[n] for n in order}
    )
    _put(expected, key, wanted, False)
    tables, tail = cut(text)
    moving = [table for table in _under(tables, key) if table.key != key]
    if moving and (comment := moving[0].lead.rpartition("\n\n"))[1]:  # set apart, it heads them all
        tables[tables.index(moving[0]) - 1].body += comment[0] + "\n"
        moving[0].lead = "\n" + comment[2]
    places = iter(sorted(moving, key=lambda table: order.index(table.key[len(key)])))
    tables = [next(places) if table in moving else table for table in tables]
    for table in tables:
        if table.key == key:
            lines = sorted(_statements(table.body), key=lambda statement: order.index(statement[0]))
            table.body = "".join(statement for _, statement in lines)
    edited = joined(tables, tail)
    if as_toml(value_at(tomllib.loads(edited), key)) == as_toml(wanted):
        return _checked(edited, expected, key)
    return keeping_comments(text, with_value(text, key, wanted), key)


def keeping_comments(before: str, after: str, key: KeyPath) -> str:
    """`after`, with the comments that it has lost put above the table that holds `key`."""
    kept = Counter(comments(after))
    lost = "".join(f"{comment}\n" for comment in (Counter(comments(before)) - kept).elements())
    tables, tail = cut(after)
    holders = (_under(tables, key[:depth]) for depth in range(len(key), -1, -1))
    next(filter(None, holders))[0].lead += lost
    return joined(tables, tail)


def save_text(path: Path, text: str) -> None:
    """Replace a file in one step, as UTF-8 with the line ends that it had."""
    path = path.resolve()
    partial = path.with_name(f"{path.name}.partial")
    try:
        before = path.read_bytes() if path.exists() else None
        if before is not None and before.startswith(b"\x89HDF"):
            raise InputError(f"{path} is a run, and a run is never overwritten. Choose another name.")
        if before is not None:
            path.open("ab").close()  # a file that is read-only stays so
        partial.write_text(
            text, "utf-8", newline=None if before is None else "\r\n" if b"\r" in before else "\n"
        )
        replace(partial, path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be saved: {error.strerror}. Check its folder, and that it may be changed."
        ) from None
