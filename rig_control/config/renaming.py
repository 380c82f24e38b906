"""Renaming something in a rig file, and following it through that file and its plans. Only the names change."""

import keyword
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rig_control.config.rewriting import cut, dotted, joined, with_value
from rig_control.config.schema import KeyPath, Spec, list_at, table_at, value_at
from rig_control.config.text import parse_toml
from rig_control.errors import InputError
from rig_control.quantities.formula import RESERVED
from rig_control.quantities.units import NUMBER

VALUES = ("constants", "channels", "outputs")
"""The tables whose names formulas use."""
_SERIES = re.compile(r"\b([^\W\d]\w*?)(\d{1,3})\.\.(\d{1,3})\b")
_QUANTITY = re.compile(rf"\s*[+-]?(?:\d+,)?{NUMBER}\s*(?:[^-+*/^<>\s\[\d.][^\[]*)?")
_MARK = re.compile(r"__at(\d+)__")


class Renaming(NamedTuple):
    """`words` has the new name for each old one. `sort` is "value", "instruments", "fluids", "parts" or ""."""

    entry: KeyPath
    words: Mapping[str, str]
    sort: str


def written_out(formula: str) -> str:
    """With each series such as T_1..3 as its names."""
    return _SERIES.sub(lambda m: ", ".join(f"{m[1]}{i}" for i in range(int(m[2]), int(m[3]) + 1)), formula)


def count_of(spec: Spec, content: object, path: KeyPath) -> int:
    """How many entries {i} counts at a place."""
    lists = (
        list_at(content, *path[:depth], key) for key in spec.counted for depth in range(len(path), 0, -1)
    )
    return len(next(filter(None, lists), []))


def names_in(formula: str) -> list[str]:
    if _QUANTITY.fullmatch(formula):
        return []
    words = re.findall(r"(?<![\w.])[^\W\d]\w*", re.sub(r"\[.*?\]", "", written_out(formula)))
    return [word for word in words if word not in RESERVED and not keyword.iskeyword(word)]


def refuse_name(content: object, table: KeyPath, name: str) -> None:
    """Refuse a name that a new or renamed entry of a table cannot have."""
    is_value = table in [(group,) for group in VALUES]
    strict = is_value or table in (("flow", "parts"), ("instruments",))
    plain = name.replace("-", "_") if table == ("instruments",) else name
    if not name.strip() or (strict and not (plain.isidentifier() and plain[0] != "_")):
        raise InputError(
            f"'{name}' cannot be a name. Use letters, digits and underscores, and start with a letter."
        )
    if is_value and (name in RESERVED or keyword.iskeyword(name) or name in ("time", "target", "dT")):
        raise InputError(f"'{name}' has a meaning of its own in formulas. Choose another name.")
    if any(name in table_at(content, *other) for other in ([(g,) for g in VALUES] if is_value else [table])):
        raise InputError(f"There is a '{name}' already. Choose another name.")


def renaming(rig: str, entry: KeyPath, new: str) -> Renaming:
    """All that changes with the name of an entry."""
    content, old = parse_toml(rig, "The file"), str(entry[-1])
    refuse_name(content, entry[:-1], new)
    defined = {name for group in VALUES for name in table_at(content, group)}
    if len(entry) == 2 and entry[0] in VALUES:
        meter = {} if f"{old}_limit" in defined else {f"{old}_limit": f"{new}_limit"}
        return Renaming(entry, {old: new, **meter}, "value")
    if entry[:-1] == ("flow", "parts"):
        return Renaming(entry, {old: new}, "parts")
    return Renaming(entry, {old: new}, str(entry[0]) if entry[:-1] in (("instruments",), ("fluids",)) else "")


def _results_of_part(text: str, rig: object, old: str, new: str) -> dict[str, str]:
    """The names in a text that are made from a part's: its results, and the simulated plant's for it."""
    defined = {name for group in VALUES for name in table_at(rig, group)}
    longer = tuple(f"{name}_" for name in table_at(rig, "flow", "parts") if name.startswith(f"{old}_"))
    made = re.compile(rf"(Q_imbalance_|Q_|closure_|\w+_at_){old}|(){old}(_\w+)")
    is_section = value_at(rig, ("flow", "parts", old, "kind")) == "section"
    plant = {name for group in ("parameters", "inputs") for name in table_at(rig, "simulation", group)}
    words = {}
    for word in set(re.findall(r"\w+", written_out(text))) - defined - {"Q_section"}:
        match = made.fullmatch(word)
        if match and not word.startswith(longer) and (match[1] or is_section or word in plant):
            words[word] = f"{match[1] or ''}{new}{match[3] or ''}"
    return words


def _spelt_out(text: str, schema: Spec, words: Mapping[str, str]) -> str:
    """A series or a pattern that stands for a renamed name has to list its names."""

    def listed(series: re.Match[str]) -> str:
        return written_out(series[0]) if words.keys() & names_in(series[0]) else series[0]

    content = parse_toml(text, "The file")
    for path, spec, value in schema.walk(content):
        if spec.takes not in ("formula", "condition") or not isinstance(value, str):
            continue
        each = [value]
        if spec.counted and "{i}" in value:
            each = [value.replace("{i}", str(i + 1)) for i in range(count_of(spec, content, path) or 1)]
        hidden = {name for item in each for name in names_in(item)} & words.keys()
        if hidden and (".." in value or hidden - set(names_in(value))):
            each = [_SERIES.sub(listed, item) for item in each]
            text = with_value(text, path, each if spec.counted and "{i}" in value else each[0])
    return text


class _Follower:
    """Each occurrence of an old name is marked in the text. Where a mark turns up in the content tells its role."""

    def __init__(self, schema: Spec, content: object, change: Renaming) -> None:
        self.schema, self.content, self.change = schema, content, change
        self.of_values = change.sort in ("value", "parts")

    def is_name(self, path: KeyPath) -> bool:
        """Whether the last name of a path is one to change."""
        if path == self.change.entry:
            return True
        table, name = self.schema.at(path[:-1], self.content), path[-1]
        if name not in self.change.words or not table or any(key.name == name for key in table.keys):
            return False
        if self.change.sort == "parts" and name == self.change.entry[-1]:
            return False
        if path[:-1] == ("limits",):
            return self.of_values and "value" not in table_at(self.content, *path)
        if table.refers == "plant":
            return self.change.sort == "parts" or str(name).endswith("_resistance")
        return self.of_values and bool(table.refers)

    def in_value(self, path: KeyPath, marked: str) -> Iterator[int]:
        spec, plain, sort = self.schema.at(path, self.content), _MARK.sub("", marked), self.change.sort
        takes = (spec.key(spec.short) if spec.short else spec).takes if spec else "text"
        old = str(self.change.entry[-1])
        if self.of_values and takes in ("formula", "condition", "name") and names_in(plain):
            if not (spec and takes != "name" and plain in spec.choices):
                for word, mark in re.findall(rf"(\w+?){_MARK.pattern}", re.sub(r"\[.*?\]", "", marked)):
                    if sort != "parts" or word != old:
                        yield int(mark)
        elif (sort == "instruments" and takes in ("input", "output") and plain.startswith(f"{old}/")) or (
            sort == "fluids" and takes == "fluid" and plain == old and path[0] != "fluids"
        ):
            yield int(_MARK.findall(marked)[0])

    def marks(self, marked: object, path: KeyPath = ()) -> Iterator[tuple[int, bool]]:
        """Those to follow, each with whether it is in a key."""
        if isinstance(marked, str) and _MARK.search(marked):
            yield from ((mark, False) for mark in self.in_value(path, marked))
        for place, item in enumerate(marked) if isinstance(marked, list) else ():
            yield from self.marks(item, (*path, place))
        for name, item in marked.items() if isinstance(marked, dict) else ():
            inner = (*path, _MARK.sub("", name))
            if (mark := _MARK.search(name)) and self.is_name(inner):
                yield int(mark[1]), True
            yield from self.marks(item, inner)


def followed(text: str, schema: Spec, change: Renaming, rig: str) -> str:
    """The text of a rig file or a plan after a renaming. `rig` is the rig file's, from before."""
    old, words = str(change.entry[-1]), dict(change.words)
    if change.sort == "parts":
        words |= _results_of_part(text, parse_toml(rig, "The file"), old, words[old])
    elif change.entry[0] == "outputs" and f"{old}_resistance" in table_at(
        parse_toml(rig, "The file"), "simulation", "parameters"
    ):
        words[f"{old}_resistance"] = f"{words[old]}_resistance"
    text = _spelt_out(text, schema, words) if change.sort in ("value", "parts") else text
    follower = _Follower(schema, parse_toml(text, "The file"), change._replace(words=words))
    found = re.compile(rf"(?<![\w\\])({'|'.join(map(re.escape, words))})(?!\w)")
    seen: list[str] = []

    def mark(match: re.Match[str]) -> str:
        seen.append(match[1])
        return f"{match[1]}__at{len(seen) - 1}__"

    tables, tail = cut(text)
    for table in tables:
        table.body = found.sub(mark, table.body)
    try:
        chosen = dict(follower.marks(tomllib.loads(joined(tables, tail))))
    except ValueError:
        raise InputError(f"'{old}' cannot be renamed safely. Edit the file's text.") from None

    def settle(match: re.Match[str]) -> str:
        quote, word, number = match[1], match[2], int(match[3])
        if number not in chosen:
            return quote + word
        return dotted([words[word]]) if chosen[number] and not quote else quote + words[word]

    marked = re.compile(rf"([\"']?)({'|'.join(map(re.escape, words))}){_MARK.pattern}")
    for table in tables:
        table.body = marked.sub(settle, table.body)
        key = tuple(
            words[str(name)] if follower.is_name(table.key[:depth]) else name
            for depth, name in enumerate(table.key, 1)
        )
        if key != table.key:
            heading = re.fullmatch(r"(\s*\[+).*?(\]+\s*(?:#.*)?\n)", table.heading)
            assert heading
            table.heading = heading[1] + dotted(key) + heading[2]
    parse_toml(edited := joined(tables, tail), "With this name the file")
    return edited
