"""Write docs/reference/parts.md from the declarations of the parts. Run: python -m docs.parts_reference"""

import inspect
from collections.abc import Iterator
from pathlib import Path

from rig_control.config.flow import Feed
from rig_control.config.parts.keys import Field, Keys
from rig_control.config.parts.kinds import Declared
from rig_control.config.parts.registry import FAMILIES, OneOf

PAGE = Path(__file__).parent / "reference" / "parts.md"
_HEAD = """\
<!-- Made by docs/parts_reference.py from rig_control/config/parts. Change those, not this page. -->
# Parts of a flow path

[The reduction](../explanation/reduction.md) says how parts are put together.
A *value* is a constant with its unit, a channel or a formula, in any unit of that kind.
A key *per station* or *per position* takes a list, or one text in which `{i}` counts them.
Keys in **bold** must be given.
"""


def _takes(field: Field) -> str:
    key = field.key
    if isinstance(key, OneOf):
        title = FAMILIES[key.family].title
        return f"[table](#{title.lower().replace(' ', '-')})"
    plain = "true or false" if field.type is bool else "whole number"
    form = ", ".join(f"`{choice}`" for choice in field.choices) or key.form or plain
    return form + f", {key.unit}" * (key.unit not in ("", "-"))


def _keys(kind: type[Keys]) -> Iterator[str]:
    if fields := sorted(kind.fields(), key=lambda field: not field.required):
        yield from ("| Key | Takes | Meaning |", "|---|---|---|")
        for field in fields:
            name = f"**`{field.name}`**" if field.required else f"`{field.name}`"
            usual = field.default not in ("", "0", "0 K", "false")
            yield f"| {name} | {_takes(field)} | {field.key.help}{f' Default `{field.default}`.' * usual} |"
        yield ""


def _kind(selector: str, kind: type[Declared]) -> Iterator[str]:
    yield from (f'### {kind.title}: `{selector} = "{kind.kind}"`', "", inspect.getdoc(kind) or "", "")
    yield from _keys(kind)
    if kind.results:
        yield from ("| Result | Unit | Meaning |", "|---|---|---|")
        yield from (f"| `{name}` | {result.unit} | {result.help} |" for name, result in kind.results.items())
        yield ""


def page() -> str:
    lines = [_HEAD, "## `[flow]`", "", inspect.getdoc(Feed) or "", "", *_keys(Feed)]
    for family in FAMILIES.values():
        lines += [f"## {family.title}", ""]
        lines += [line for kind in family.kinds.values() for line in _kind(family.selector, kind)]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
