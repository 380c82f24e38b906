"""Write docs/reference/drivers.md from the drivers' own declarations. Run: python -m docs.drivers_reference"""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path

from docs.commands_reference import cell
from drivers import DriverOptions
from drivers.profiles.profile import shipped_names
from drivers.registry import BUILT_IN
from rig_control.operations.instruments import DriverOption, describe_driver

PAGE = Path(__file__).parent / "reference" / "drivers.md"
_HEAD = """\
<!-- Made by docs/drivers_reference.py from the drivers and profiles. Change those, not this page. -->
# Drivers' ports and options

[Instruments](instruments.md) has an example of each driver, its traps, and what it was tested against.
Options in **bold** must be given. `rig drivers NAME` says the same in the terminal, of your own profiles too.
"""


def _literal(value: object) -> str:
    return json.dumps(value, default=str, ensure_ascii=False)


def _table(options: Iterable[DriverOption]) -> Iterator[str]:
    yield from ("| Option | Meaning | Default |", "|---|---|---|")
    for name, required, default, meaning, choices, _ in options:
        listed = f" ({', '.join(f'`{_literal(choice)}`' for choice in choices)})" * bool(
            set(choices) - {True, False}
        )
        usual = "" if default in (None, "", [], {}, ()) else f"`{cell(_literal(default))}`"
        yield f"| {'**' * required}`{name}`{'**' * required} | {cell(meaning)}{listed} | {usual} |"
    yield ""


def page() -> str:
    """Drivers with the same ports and options, as the dialects of supplies have, share one table."""
    common, families = DriverOptions.model_fields, dict[str, list[str]]()
    settings = [
        o._replace(default=common[o.name].default)
        for o in describe_driver("scpi").options
        if o.name in common
    ]
    for driver in map(describe_driver, sorted({*BUILT_IN, *shipped_names()})):
        own = [option for option in driver.options if option.name not in common]
        line = [o for o in driver.options if o.name in common and o.default != common[o.name].default]
        factory = ", ".join(f"`{option.name} = {_literal(option.default)}`" for option in line)
        body = "\n".join([f"Ports: {cell(driver.ports)}", "", *(_table(own) if own else ())])
        summary = cell(driver.summary).rstrip(".")
        families.setdefault(body, []).append(
            f"- `{driver.name}`: {summary}.{f' Line: {factory}.' * bool(line)}"
        )
    lines = [_HEAD, "## Line settings", "", "Every driver takes these. Its own defaults follow its name.", ""]
    lines += _table(settings)
    for body, members in families.items():
        names = [member.split("`")[1] for member in members]
        title = ", ".join(names) if len(names) < 5 else f"{names[0]} and {len(names) - 1} more"
        lines += [f"## {title}", "", *members, "", body]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
