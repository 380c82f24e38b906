"""`rig doctor`, `rig install` and `rig manual`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rig_control.cli.output import SET_UP, JsonFlag, print_json, print_table
from rig_control.quantities.notation import counted


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=SET_UP)(doctor)
    app.command(rich_help_panel=SET_UP)(install)
    app.command(rich_help_panel=SET_UP)(manual)


def manual(
    page: Annotated[str, typer.Argument(help="Such as safety, or docs/reference/parts.md.")] = "index",
    as_json: JsonFlag = False,
) -> None:
    """Open the manual in a browser. It needs no network."""
    import webbrowser

    from rig_control.operations.manual import manual_page

    path = manual_page(page)
    if as_json:
        print_json({"path": path})
    else:
        print(path, flush=True)
        webbrowser.open(path.as_uri())


def doctor(as_json: JsonFlag = False) -> None:
    """Check this computer, and print what a bug report needs. No instrument is opened."""
    from rig_control.operations.doctor import examine

    report = examine()
    problems = sum(finding.state == "problem" for findings in report.values() for finding in findings)
    if as_json:
        print_json(
            {heading.lower().replace(" ", "_"): [f._asdict() for f in fs] for heading, fs in report.items()}
        )
    else:
        for heading, findings in report.items():  # plain lines, which survive being pasted
            print(heading)
            for name, found, state, remedy in findings:
                print(f"  {name:23} {'PROBLEM: ' * (state == 'problem')}{found}")
                if remedy:
                    print(f"  {'':23} -> {remedy}")
        print(f"\n{counted(problems, 'problem')} found." if problems else "\nNo problem found.")
    if problems:
        raise typer.Exit(1)


def install(
    extras: Annotated[list[str] | None, typer.Argument(help="Without any, they are listed.")] = None,
    wheels: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="Use the wheels in this folder, and no network."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Add the libraries that only some rigs need, as in: rig install ni"""
    from rig_control.operations.extras import install_extras, list_extras

    found = list_extras()
    if extras:
        found = install_extras(
            extras, wheels=wheels, progress=lambda report: print(report.text, file=sys.stderr)
        )
    if as_json:
        print_json([extra._asdict() for extra in found])
    else:
        rows = [(name, purpose, "yes" if installed else "no") for name, purpose, installed in found]
        print_table(["Extra", "For", "Installed"], rows)
