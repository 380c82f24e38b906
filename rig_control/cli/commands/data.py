"""`rig reduce`, `rig import`, `rig info` and `rig export`."""

from dataclasses import astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Final

import typer

from rig_control.cli.output import REVIEW, DecimalComma, JsonFlag, print_json, print_table, show_warnings
from rig_control.cli.table_options import assignments, with_table_options
from rig_control.errors import InputError
from rig_control.operations.progress import Progress, warn
from rig_control.quantities.notation import counted, written

if TYPE_CHECKING:
    from rig_control.tables import TableOptions

RunArgument = Annotated[Path, typer.Argument(help="The run file.")]
TableOut = Annotated[Path, typer.Option(metavar="FILE", help="A .csv or .xlsx file.")]
Units = Annotated[list[str] | None, typer.Option("--unit", help="Convert to it what fits, as in kPa or K.")]
Fixed = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help='A value that was not logged: U="110 V".'),
]
Partial = Annotated[bool, typer.Option("--partial", help="Do without channels that the table lacks.")]


def _fixed(given: list[str] | None) -> dict[str, str]:
    return assignments(given, "--set", 'U="110 V"')


@with_table_options
def reduce(
    rig: Annotated[Path, typer.Argument(help="The rig file.")],
    table: Annotated[Path, typer.Argument(help="Calibrated readings, headed like T_in \\[degC].")],
    out: TableOut,
    fixed: Fixed = None,
    partial: Partial = False,
    units: Units = None,
    decimal_comma: DecimalComma = False,
    *,
    table_options: "TableOptions",
) -> None:
    """Turn each row of readings into a row of results, with uncertainties."""
    from rig_control.operations.data import reduce_file

    rows = reduce_file(
        rig, table, out, fixed=_fixed(fixed), partial=partial, units=units or (), decimal_comma=decimal_comma,
        table_options=table_options, progress=show_warnings,
    )  # fmt: skip
    print(f"Wrote {counted(rows, 'row')} to {out}")


@with_table_options
def import_log(
    log: Annotated[Path, typer.Argument(help="Text, Excel, LabVIEW .lvm, NI .tdms or MATLAB .mat.")],
    out: Annotated[Path | None, typer.Option(metavar="RUN", help="The new run file.")] = None,
    rig: Annotated[
        Path | None, typer.Option(help="Calibrate, reduce and find the steady points by it.")
    ] = None,
    last: Annotated[
        int | None, typer.Option(min=1, metavar="ROWS", help="Take these as the one point.")
    ] = None,
    period: Annotated[
        str | None, typer.Option(metavar="TIME", help="From row to row, if not logged.")
    ] = None,
    fixed: Fixed = None,
    partial: Partial = False,
    match: Annotated[
        list[str] | None,
        typer.Option(metavar="CHANNEL=COLUMN", help="The column that a channel of the rig reads."),
    ] = None,
    preview: Annotated[bool, typer.Option("--preview", help="Only say what is understood.")] = False,
    *,
    table_options: "TableOptions",
) -> None:
    """Make a run of another program's log, and say how it was understood."""
    from rig_control.operations.data import import_log
    from rig_control.operations.preview import preview_log

    def show(report: Progress) -> None:
        show_warnings(report) if report.warning else print(report.text)

    matches = assignments(match, "--match", "T_in=CH1")
    if preview:
        seen = preview_log(
            log, rig=rig, period=period, fixed=_fixed(fixed), partial=partial, matches=matches,
            table_options=table_options,
        )  # fmt: skip
        print(*seen.lines(), sep="\n")
        warn(show, seen.warnings)
        if seen.problem:
            raise InputError(seen.problem)
        return
    if out is None:
        raise InputError("Give --out with the name of the new run, or --preview to see how the log is read.")
    run = import_log(
        log, out, rig=rig, last=last, period=period, fixed=_fixed(fixed), partial=partial, matches=matches,
        table_options=table_options, progress=show,
    )  # fmt: skip
    print(f"Wrote {counted(run.scans, 'scan')} and {counted(run.points, 'point')} to {out}")
    for result in run.results:
        print(result)


def info(run: RunArgument, as_json: JsonFlag = False) -> None:
    """Sum up a run, even one in progress."""
    from rig_control.operations.data import summarise_run

    found = summarise_run(run)
    if as_json:
        print_json(found)
        return
    print(f"{found.name}{' (SIMULATED)' if found.simulated else ''}: {found.outcome}")
    span = f"{written(found.duration)} s" + (f", from {found.start}" if found.start else "")
    print(f"{counted(found.scans, 'scan')} over {span}; {counted(found.points, 'point')}")
    print(*(f"Trip: {text}" for text in found.trips), sep="\n", end="\n" * bool(found.trips))
    for result in found.results:
        print(f"Result: {result}")
    print_table(["channel", "unit", "mean", "invalid"], map(astuple, found.channels))


def export(
    run: RunArgument,
    out: TableOut,
    scans: Annotated[bool, typer.Option("--scans", help="Every scan, not the points.")] = False,
    last: Annotated[
        str | None, typer.Option(metavar="TIME", help='With --scans: only those of the last, say, "1 h".')
    ] = None,
    events: Annotated[bool, typer.Option("--events", help="The events, not the points.")] = False,
    curve: Annotated[
        bool, typer.Option("--boiling-curve", help="Heat flux and superheat at each scan of a power ramp.")
    ] = False,
    groups: Annotated[
        bool, typer.Option(help="Give each point its dimensionless groups, such as Re_l.")
    ] = True,
    units: Units = None,
    decimal_comma: DecimalComma = False,
) -> None:
    """Write a run's points or scans as CSV or xlsx. A run in progress is not disturbed."""
    from rig_control.operations.data import export_run

    if scans + events + curve > 1:
        raise InputError("Give one of --scans, --events and --boiling-curve: each makes its own table.")
    what: Final = "scans" if scans else "events" if events else "boiling curve" if curve else "points"
    rows = export_run(
        run,
        out,
        what,
        units=units or (),
        decimal_comma=decimal_comma,
        groups=groups,
        last=last,
        progress=show_warnings,
    )
    print(f"Wrote {counted(rows, 'row')} to {out}")


def register(app: typer.Typer) -> None:
    for name, command in {"info": info, "export": export, "reduce": reduce, "import": import_log}.items():
        app.command(name, rich_help_panel=REVIEW)(command)  # type: ignore[type-var]
