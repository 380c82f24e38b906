"""Write docs/reference/commands.md from the commands' own declarations. Run: python -m docs.commands_reference"""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rig_control.cli.main import commands_of_rig

PAGE = Path(__file__).parent / "reference" / "commands.md"
_HEAD = """\
<!-- Made by docs/commands_reference.py from rig_control/cli/commands. Change those, not this page. -->
# Commands

`rig COMMAND --help` says the same in the terminal. A command exits with 0 when done, 1 after a failure or a trip, and 2
for bad input. What is in **bold** must be given.
"""
_COLUMNS = ("| Takes | Meaning |", "|---|---|")


def cell(text: object) -> str:
    return " ".join(str(text or "").split()).replace("|", "\\|")


def _row(parameter: Any) -> str:
    name = " / ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.param_type_name == "argument":
        name = parameter.metavar
    elif parameter.metavar:
        name += f" {parameter.metavar}"
    usual = (
        parameter.show_default
        and parameter.default not in (None, "", False)
        and not callable(parameter.default)
    )
    facts = [parameter.help, usual and f"Default `{parameter.default}`."]
    name = f"**`{cell(name)}`**" if parameter.required else f"`{cell(name)}`"
    return f"| {name} | {cell(' '.join(filter(None, facts)))} |"


def _walk(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from _walk(f"{name} {word}", inner)


def _command(name: str, command: Any, shared: list[str]) -> Iterator[str]:
    rows = {_row(each): each.opts[0] for each in command.params if not each.hidden}
    yield from (
        f"### {name}",
        "",
        *(cell(paragraph) + "\n" for paragraph in (command.help or "").split("\n\n")),
    )
    if own := [row for row in rows if row not in shared]:
        yield from (*_COLUMNS, *own, "")
    if others := [f"`{flag}`" for row, flag in rows.items() if row in shared]:
        yield from (f"[Shared options](#shared-options): {', '.join(others)}", "")


def _shared(commands: list[Any]) -> list[str]:
    """The rows of options that many commands take, with one meaning for each name."""
    options = [each for command in commands for each in command.params if each.param_type_name == "option"]
    counts = Counter((each.opts[0], _row(each)) for each in options if not each.hidden)
    usual = {flag: row for (flag, row), count in reversed(counts.most_common()) if count > 3}
    return [usual[flag] for flag in sorted(usual)]


def page() -> str:
    shown = {name: each for name, each in commands_of_rig().commands.items() if not each.hidden}
    families = {name: dict(_walk(f"rig {name}", command)) for name, command in shown.items()}
    lines, shared = [_HEAD], _shared([command for family in families.values() for command in family.values()])
    for panel in dict.fromkeys(command.rich_help_panel for command in shown.values()):
        names = [name for name, command in shown.items() if command.rich_help_panel == panel]
        lines += [f"## {panel}", "", " · ".join(f"[{name}](#rig-{name})" for name in names), ""]
        lines += [
            line for name in names for each in families[name].items() for line in _command(*each, shared)
        ]
    return "\n".join([*lines, "## Shared options", "", *_COLUMNS, *shared, ""])


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8", newline="\n")
