"""`rig flags` and `rig again`."""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from rig_control.cli.output import REVIEW, JsonFlag, print_json


def _paragraphs(*texts: str) -> str:
    return "\n".join(
        textwrap.fill(text, 100, initial_indent="    ", subsequent_indent="    ") for text in texts
    )


def flags(
    run: Annotated[Path | None, typer.Argument(help="Without a run, every flag is listed.")] = None,
    points: Annotated[list[int] | None, typer.Argument(help="By default all that are flagged.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Say what the flags of a run's points mean, and what to do."""
    from rig_control.operations.points import explain_flags
    from rig_control.reduction.flag_catalogue import CATALOGUE

    if run is None:
        if as_json:
            print_json({"flags": [entry._asdict() for entry in CATALOGUE]})
        for entry in () if as_json else CATALOGUE:
            print(f"{entry.title}: {entry.wording.replace('*', '...')}")
            print(_paragraphs(entry.meaning, entry.remedy))
        return
    found = explain_flags(run, points or ())
    if as_json:
        print_json({"points": [p._asdict() | {"flags": [flag._asdict() for flag in p.flags]} for p in found]})
        return
    for each in found:
        state = f"rejected: {each.rejected}" if each.rejected else "flagged" if each.flags else "no flags"
        print(f"Point {each.point}, {state}")
        for flag in each.flags:
            print(f"  {flag.title}: {flag.text}\n{_paragraphs(flag.meaning, flag.remedy)}")
    if not found:
        print("No point is flagged or rejected.")


def again(
    run: Annotated[Path, typer.Argument(help="The run file.")],
    out: Annotated[Path, typer.Option(metavar="PLAN", help="The plan file to write.", show_default=False)],
    points: Annotated[list[int] | None, typer.Argument(help="By default the rejected ones.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a plan that measures points of a run again."""
    from rig_control.operations.points import plan_to_measure_again

    found = plan_to_measure_again(run, points or (), out)
    if as_json:
        print_json({"plan": out, "rig": found.rig})
    else:
        print(f'Wrote {out}. Run it on {found.rig} with: rig run RIG "{out}"')


def register(app: typer.Typer) -> None:
    for command in (flags, again):
        app.command(rich_help_panel=REVIEW)(command)
