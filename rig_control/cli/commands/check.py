"""`rig init` and `rig check`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.output import SET_UP, JsonFlag, print_json, print_table, warn
from rig_control.quantities.notation import counted

if TYPE_CHECKING:
    from rig_control.operations.check import Checked

_MOST_LISTED = 100


def init(
    example: Annotated[
        str,
        typer.Argument(help="condensation, multiport, tube-in-tube, boiling, heat-sink, air-water or slit."),
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the files go.")],
) -> None:
    """Write an example's rig and plan files, to edit into your own."""
    from rig_control.operations.check import init_rig

    print(*(f"Wrote {path}" for path in init_rig(example, folder)), sep="\n")
    print(f'Edit them, then: rig check "{folder / "rig.toml"}" "{folder / "plan.toml"}"')


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


def _show_plan(found: "Checked") -> None:
    names = list({name: None for point in found.points for name in point})
    rows = [[i, *map(point.get, names)] for i, point in enumerate(found.points[:_MOST_LISTED], 1)]
    print_table(["point", *(f"{name} [{found.rig.units[name].text}]" for name in names)], rows)
    least, likely, longest = map(_span, found.duration)
    points = counted(len(found.points), "point")
    more = ", and more where it refines" if found.plan and found.plan.refine else ""
    print(f"{points}{more}: about {likely} (at least {least}; {longest} if none settles).\n")
    if found.clip_bytes:
        from rig_control.camera.recording import size_in_words

        print(f"{counted(found.clips, 'clip')}: about {size_in_words(found.clip_bytes)}.\n")
    if found.forecast:
        headings = ["result", "least", "most", "at point", "on a value of", "largest contributors there"]
        lines = [
            [f"{line.name} [{line.unit}]", float(f"{line.least:.2g}"), float(f"{line.most:.2g}"), line.point,
             line.value, ", ".join(f"{part.source} {part.share:.0%}" for part in line.budget)]
            for line in found.forecast
        ]  # fmt: skip
        print_table(headings, lines, "Forecast of the standard uncertainties, without scatter")


def _show_trip_delays(found: "Checked") -> None:
    alike: dict[tuple[float, float], list[str]] = {}
    for delay in found.trip_delays:
        rounded_up = math.ceil(10 * delay.seconds) / 10, math.ceil(10 * delay.if_silent) / 10
        alike.setdefault(rounded_up, []).append(delay.limit)
    if alike:
        rows = [[", ".join(names), *seconds] for seconds, names in alike.items()]
        headings = ["limit", "at worst [s]", "if its instrument falls silent [s]"]
        print_table(headings, rows, "Delay from crossing a trip limit until the heaters are cut")


def check(
    rig: Annotated[Path, typer.Argument(help="The rig file.")],
    plan: Annotated[Path | None, typer.Argument(help="A plan to check against it.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Check a rig file and a plan, and forecast the duration and the uncertainties. Touches no instrument."""
    from rig_control.operations.check import check_rig

    found = check_rig(rig, plan)
    loaded = found.rig
    if as_json:
        about = {"name": loaded.name, "channels": list(loaded.channels), "results": loaded.results}
        duration = dict(zip(("least", "likely", "longest"), found.duration, strict=True))
        planned = {"points": found.points, "duration": duration, "forecast": found.forecast} if plan else {}
        clips = {"clips": {"count": found.clips, "bytes": found.clip_bytes}} if plan and loaded.camera else {}
        print_json(
            {
                **about,
                **planned,
                **clips,
                "trip_delays": found.trip_delays,
                "unguarded": found.unguarded,
                "warnings": found.warnings,
            }
        )
        return
    parts = ("instrument", "channel", "output", "loop", "limit")
    print(f"{rig} is sound: {', '.join(counted(len(getattr(loaded, f'{part}s')), part) for part in parts)}.")
    _show_trip_delays(found)
    if found.unguarded:
        print("Still unguarded:", *found.unguarded, sep="\n  ", end="\n\n")
    if plan:
        _show_plan(found)
    for warning in found.warnings:
        warn(warning)


def register(app: typer.Typer) -> None:
    for command in (init, check):
        app.command(rich_help_panel=SET_UP)(command)
