"""`rig runs`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.output import REVIEW, DecimalComma, JsonFlag, print_json, print_table, show_warnings
from rig_control.quantities.notation import counted

if TYPE_CHECKING:
    from rig_control.review.campaign.entry import RunEntry
    from rig_control.review.campaign.repeats import Repeated

_INTERNAL = ("recording", "geometry", "sound", "columns")
_SEARCH = 'Words that a run must hold, and bounds after a semicolon: "R134a; mass_flux > 300 kg/(m2 s)".'
_SORT = "date, file, rig, fluid, points, repeated, ranges, operator, outcome, calibration or notes."
_VERDICTS = {True: "within", False: "EXCEEDS", None: "none stated"}


def _run_as_json(entry: "RunEntry") -> dict[str, object]:
    facts = {key: value for key, value in vars(entry).items() if key not in _INTERNAL}
    return facts | {"ranges": {name: ends._asdict() for name, ends in entry.ranges.items()}}


def _repeat_as_json(found: "Repeated") -> dict[str, object]:
    return found._asdict() | {
        "condition": {
            name: {"value": value, "unit": unit} for name, (value, unit) in found.condition.items()
        },
        "points": [{"run": run, "point": point} for run, point in found.points],
        "results": [result._asdict() for result in found.results],
    }


def _named(run: Path, folder: Path) -> str:
    return str(run.relative_to(folder) if run.is_relative_to(folder) and run != folder else run)


def _print_runs(entries: "list[RunEntry]", folder: Path) -> None:
    """Plain lines, as a ruled table of a thousand runs takes seconds to lay out."""
    rows = [
        ("Date", "File", "Rig", "Fluid", "Points", "Operator", "Outcome", "Calibration", "Ranges, and notes")
    ]
    for run in entries:
        counts = {"rejected": run.rejected, "repeated": run.repeated}
        points = ", ".join([str(run.points), *(f"{count} {word}" for word, count in counts.items() if count)])
        outcome = run.outcome + ", simulated" * run.simulated + ", replaced" * bool(run.replaced_by)
        rest = " | ".join(filter(None, [run.range_in_words(), *run.notes]))
        facts = (
            run.date,
            _named(run.path, folder),
            run.rig,
            run.fluid,
            points,
            run.operator,
            outcome,
            run.calibration,
        )
        rows.append(tuple(" ".join(text.split()) for text in (*facts, rest)))  # type: ignore[arg-type]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows if entries else ():
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"{counted(len(entries), 'run')}, {counted(sum(run.points for run in entries), 'point')}.")


def _print_repeats(found: "list[Repeated]", folder: Path) -> None:
    for each in found:
        aims = (
            f"{name} {value:.4g} {unit}".removesuffix(" -") for name, (value, unit) in each.condition.items()
        )
        print(f"{each.rig}: {', '.join(aims)}")
        print("  " + "; ".join(f"{_named(run, folder)} point {point}" for run, point in each.points))
        rows = [(*result[:-1], _VERDICTS[result.agrees]) for result in each.results]
        print_table(["Result", "Unit", "Repeats", "Mean", "Scatter", "Stated u", "Scatter against u"], rows)
    print(f"{counted(len(found), 'condition')} measured more than once.")


def runs(
    folders: Annotated[
        list[Path] | None, typer.Argument(metavar="[FOLDER | RUN]...", help="By default this folder.")
    ] = None,
    search: Annotated[str, typer.Option(metavar="TEXT", help=_SEARCH)] = "",
    sort: Annotated[str, typer.Option(metavar="KEY", help=_SORT)] = "date",
    descending: Annotated[bool, typer.Option("--descending", help="Sort the other way.")] = False,
    replaced: Annotated[
        bool, typer.Option("--replaced", help="Also list runs that a replay replaces.")
    ] = False,
    repeats: Annotated[
        bool, typer.Option("--repeats", help="Show repeated conditions against the stated uncertainty.")
    ] = False,
    export: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="Write all their points as one .csv or .xlsx.")
    ] = None,
    decimal_comma: DecimalComma = False,
    as_json: JsonFlag = False,
) -> None:
    """List and search the runs in and below a folder. Damaged files are named and passed over."""
    from rig_control.operations.campaign import export_runs, list_runs, repeatability

    paths = folders or [Path()]
    listing = list_runs(
        paths, search=search, sort=sort, descending=descending, replaced=replaced, progress=show_warnings
    )
    found, folder = repeatability(listing) if repeats else [], paths[0].resolve()
    chosen = [run.path for run in listing.runs]
    rows = export_runs(chosen, export, decimal_comma=decimal_comma, progress=show_warnings) if export else 0
    if as_json:
        print_json({
            "runs": list(map(_run_as_json, listing.runs)), "damaged": [each._asdict() for each in listing.damaged],
            **({"repeats": list(map(_repeat_as_json, found))} if repeats else {}),
            **({"table": export, "rows": rows} if export else {}),
        })  # fmt: skip
        return
    _print_repeats(found, folder) if repeats else _print_runs(listing.runs, folder)
    if export:
        print(f"Wrote {counted(rows, 'point')} to {export}")


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(runs)
