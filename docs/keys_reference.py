"""Write the pages that list the keys of the rig file and of the plan. Run: python -m docs.keys_reference"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from rig_control.config.schema import ERROR, OWN, RATE, SPAN, Spec
from rig_control.operations.schemas import plan_schema, rig_schema

FOLDER = Path(__file__).with_name("reference")
_HEAD = """\
<!-- Made by docs/keys_reference.py from the classes that read the file. Change those, not this page. -->
# Keys of the {0} file

[The {0} file]({0}-file.md) says how they go together. Keys in **bold** must be given. A *formula* may be just
a value with its unit, or a name. `NAME` stands for a name of yours.
"""
_ELSEWHERE = {
    "flow": "[Parts](parts.md) has its keys.",
    "instruments.NAME": "Its other keys are [its driver's options](drivers.md).",
    "camera": "Its other keys are [its driver's](camera.md).",
}
_WORDS = {
    "whole": "whole number", "switch": "true or false", "quantity": "value", "input": "instrument/port",
    "output": "instrument/port", "any": "value", "learnt": "table, written by teaching",
}  # fmt: skip
_UNITS = {OWN: "in its own unit", SPAN: "as a difference", RATE: "per time", ERROR: "as a difference or in %"}


def _takes(spec: Spec) -> str:
    if spec.takes == "either":
        return "; or ".join(map(_takes, spec.keys))
    if spec.takes == "choice":
        return ", ".join(f"`{choice}`" for choice in spec.choices)
    if spec.item and not spec.keys:
        return f"{'list' if spec.takes == 'list' else 'names'}, each: {_takes(spec.item)}"
    return ", ".join(filter(None, [_WORDS.get(spec.takes, spec.takes), _UNITS.get(spec.unit, spec.unit)]))


def _inner(spec: Spec, place: str) -> Iterator[tuple[Spec, str]]:
    """The tables with keys that a key holds."""
    if spec.takes == "table" and spec.keys:
        yield spec, place
    elif spec.item:
        yield from _inner(spec.item, place + ".NAME" * (spec.takes == "table"))
    for option in spec.keys if spec.takes == "either" else ():
        yield from _inner(option, place)


def _table(spec: Spec, place: str, listed: dict[tuple[str, ...], str]) -> Iterator[str]:
    if place in _ELSEWHERE:
        yield from (_ELSEWHERE[place], "")
    if place == "flow":
        return
    if (first := listed.setdefault(tuple(key.name + key.help for key in spec.keys), place)) != place:
        yield from (f"As `{first}`.", "")
        return
    yield from ("| Key | Takes | Meaning |", "|---|---|---|")
    for key in spec.keys:
        name = f"**`{key.name}`**" if key.required else f"`{key.name}`"
        takes = _takes(replace(key, takes="text") if key.name == spec.selector else key)
        default = f" Default `{key.default}`." * (key.default not in ("", "0", "false"))
        yield f"| {name} | {takes} | {key.help}{default} |"
    yield ""
    for key in spec.keys:
        for table, inner in _inner(key, f"{place}.{key.name}".lstrip(".")):
            yield from (f"### `{inner}`" if place else f"## `{key.name}`", "")
            if not place:
                yield from (key.help + f" The keys of `[{inner}]`:" * inner.endswith("NAME"), "")
            yield from _table(table, inner, listed)


def pages() -> dict[Path, str]:
    schemas = {"rig": rig_schema(), "plan": plan_schema()}
    return {
        FOLDER / f"{name}-keys.md": "\n".join([_HEAD.format(name), *_table(schema, "", {})])
        for name, schema in schemas.items()
    }


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
