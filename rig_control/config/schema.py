"""The keys of a rig or plan file as plain data. Forms, renaming and the manual's reference are all made from it.

`describing` builds it from the classes that read the files. This module is light, so that the console can import it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias

KeyPath: TypeAlias = tuple[str | int, ...]
"""The place of a value in a file. A number counts the entries of a list from 0."""
Takes: TypeAlias = Literal[
    "text", "whole", "number", "switch", "choice", "quantity", "formula", "condition", "name", "unit", "file", "fluid",
    "input", "output", "any", "table", "list", "either", "heading", "learnt",
]  # fmt: skip
"""An "input" or an "output" is an instrument's port. A "heading" is no key, but the name of its table.

What is "learnt" is a table that the program writes when it is taught. It can only be kept or removed.
"""
Refers: TypeAlias = Literal["", "value", "measured", "output", "loop", "target", "plant"]
"""What a name must be of. A "value" is a channel, an output or a result; a "target" is a loop or an output."""

OWN, SPAN, RATE, ERROR = "own", "own span", "own rate", "own error"
"""In place of a unit: that of the value which the table is about; of a difference of it; per second; or else %."""

Line: TypeAlias = tuple[float, float, float, float]


class Drawing(NamedTuple):
    """SVG path data on a sheet of 240 × 150, and for each key its dimension line and the middle of its label.

    A line of no length is a pointer from the label to that place.
    """

    solid: str
    fluid: str
    marks: Mapping[str, tuple[Line, tuple[float, float]]]
    lines: str = ""
    sensors: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, eq=False)
class Spec:
    """One key. `default` is as it would be typed. `choices` bind a "choice", and are only offered for the rest.

    A table has `keys`, and an `item` if it takes names of the user's. Its `selector` names one of its `variants`,
    whose keys it then has too. A lone value may stand for its key `short`. A list has an `item`, and an "either" has
    its options as `keys`. A formula that is `counted` is a list, or one text in which {i} counts the entries of the
    first of those keys that its part has.
    """

    name: str
    takes: Takes
    help: str = ""
    label: str = ""
    unit: str = ""
    units: tuple[str, ...] = ()
    """The only units that it takes, if it does not take all."""
    required: bool = False
    default: str = ""
    choices: tuple[str | int, ...] = ()
    refers: Refers = ""
    rare: bool = False
    letter: str = ""
    measures: str = ""
    counted: tuple[str, ...] = ()
    keys: tuple["Spec", ...] = ()
    item: "Spec | None" = None
    selector: str = ""
    variants: Mapping[str, "Spec"] = field(default_factory=dict)
    short: str = ""
    drawing: Drawing | None = None

    @property
    def title(self) -> str:
        words = self.name.replace("_", " ")
        return self.label or words[:1].upper() + words[1:]

    def key(self, name: str) -> "Spec":
        return next(key for key in self.keys if key.name == name)

    def variant(self, value: object) -> "Spec | None":
        chosen = value.get(self.selector) if isinstance(value, dict) else None
        return self.variants.get(chosen) if isinstance(chosen, str) else None

    def fitted(self, value: object) -> "Spec":
        """What it is while it holds `value`: with the keys of the variant, or as the option of that shape."""
        if self.takes == "either":
            shape = "table" if isinstance(value, dict) else "list" if isinstance(value, list) else ""
            alike = (
                key for key in self.keys if (key.takes if key.takes in ("table", "list") else "") == shape
            )
            return replace(next(alike, self.keys[0]), name=self.name, help=self.help).fitted(value)
        if variant := self.variant(value):
            return replace(self, keys=(*self.keys, *variant.keys), drawing=variant.drawing, variants={})
        return self

    def child(self, name: str | int) -> "Spec | None":
        if self.counted and isinstance(name, int):
            return replace(self, counted=())
        return next((key for key in self.keys if key.name == name), self.item)

    def along(self, path: KeyPath, content: object) -> list["Spec"]:
        """Itself and each key down to `path`, as far as they are known."""
        found = [self.fitted(content)]
        for name in path:
            content = value_at(content, (name,))
            if (inner := found[-1].child(name)) is None:
                break
            found.append(inner.fitted(content))
        return found

    def at(self, path: KeyPath, content: object) -> "Spec | None":
        found = self.along(path, content)
        return found[-1] if len(found) > len(path) else None

    def walk(self, content: object, path: KeyPath = ()) -> Iterator[tuple[KeyPath, "Spec", object]]:
        """Every value of `content` that is no table or list, with its place and its key."""
        spec = self.fitted(content)
        if not isinstance(content, dict | list):
            yield path, spec.key(spec.short) if spec.short else spec, content
            return
        for name, value in content.items() if isinstance(content, dict) else enumerate(content):
            if inner := spec.child(name):
                yield from inner.walk(value, (*path, name))


def value_at(content: object, path: KeyPath) -> object:
    """None if there is nothing."""
    for name in path:
        if isinstance(content, list) and isinstance(name, int):
            content = content[name] if name < len(content) else None
        else:
            content = content.get(name) if isinstance(content, dict) else None
    return content


def table_at(content: object, *path: str | int) -> dict[str, object]:
    found = value_at(content, path)
    return found if isinstance(found, dict) else {}


def list_at(content: object, *path: str | int) -> list[object]:
    found = value_at(content, path)
    return found if isinstance(found, list) else []
