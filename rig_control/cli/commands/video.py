"""`rig video`: analyse one clip."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.output import REVIEW, JsonFlag, print_json, print_table, show_warnings
from rig_control.errors import InputError
from rig_control.operations.progress import Progress

if TYPE_CHECKING:
    from rig_control.image_settings import Rectangle


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(video)


def video(
    clip: Annotated[
        Path, typer.Argument(help="A .cine, .cih(x), AVI, MP4, TIFF, picture or folder of them.")
    ],
    fps: Annotated[float | None, typer.Option(help="Frames per second, if the file holds no times.")] = None,
    scale: Annotated[float | None, typer.Option(metavar="PX_PER_MM", help="Pixels per millimetre.")] = None,
    channel_width: Annotated[
        float | None, typer.Option(metavar="MM", help="Width of the channel, in place of --scale.")
    ] = None,
    region: Annotated[
        str | None, typer.Option(metavar="X,Y,WIDTH,HEIGHT", help="The inside of the channel, in pixels.")
    ] = None,
    direction: Annotated[str | None, typer.Option(help="Of the flow: right, left, up or down.")] = None,
    negative_numbers: Annotated[
        bool | None, typer.Option(help="Whether the dash in names like shot-0012.png is a minus sign.")
    ] = None,
    segmentation: Annotated[
        str | None, typer.Option(help="auto, backlit, dyed, schlieren, taught or none.")
    ] = None,
    background: Annotated[str | None, typer.Option(help="auto, median, or a clip of liquid only.")] = None,
    rules: Annotated[str | None, typer.Option(help="Pattern rules: general, air-water or slit.")] = None,
    gas_superficial: Annotated[
        float | None, typer.Option(metavar="M_PER_S", min=0, help="Gives the void fraction.")
    ] = None,
    gas_density: Annotated[
        float | None, typer.Option(metavar="KG_PER_M3", help="For the Weber number of drops.")
    ] = None,
    surface_tension: Annotated[
        float | None, typer.Option(metavar="N_PER_M", help="For the Weber number of drops.")
    ] = None,
    settings: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Read settings from this file.")
    ] = None,
    teach: Annotated[
        tuple[Path, Path, Path, Path] | None,
        typer.Option(metavar="DRY LIQUID LOWER UPPER", help="Learn schlieren classes from four clips."),
    ] = None,
    save_settings: Annotated[
        Path | None, typer.Option(metavar="TOML", help="Write the settings and rules, to edit and use again.")
    ] = None,
    masks: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a PNG per frame; gas is 255.")
    ] = None,
    overlays: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each frame with its mask.")
    ] = None,
    tables: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write traces, PDFs, correlograms and sizes as CSV.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find gas fraction, velocity, frequency and flow pattern in a high-speed clip."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    from rig_control.image_settings import AnalysisKeys, updated
    from rig_control.imaging.results import UNITS, unit_of
    from rig_control.operations.video import analyse_video

    overrides = AnalysisKeys(
        fps=fps, scale=scale, channel_width_mm=channel_width, region=parse_region(region), direction=direction,
        segmentation=None if teach else segmentation, background=background, rules=rules,
        negative_numbers=negative_numbers,
    )  # fmt: skip
    console = Console(stderr=True)
    with Bar(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Analysing", total=1)

        def show(report: Progress) -> None:
            show_warnings(report)
            bar.update(task, completed=report.share)

        result = analyse_video(
            clip, updated(overrides), settings=settings, teach=teach or (), gas_superficial=gas_superficial,
            masks=masks, overlays=overlays, tables=tables, save_settings=save_settings, progress=show,
            gas_density=gas_density, surface_tension=surface_tension,
        )  # fmt: skip
    if as_json:
        print_json(result.summary())
        return
    notes = {"pattern": result.explanation}
    if result.phases:
        notes["gas_area_fraction"] = f"segmented as {result.phases.kind}"
    notes |= result.reasons
    doubts, row = result.doubts, result.row()
    notes |= {name: f"IN DOUBT: see the warning. {notes.get(name, '')}".strip() for name in doubts}
    shown = [name for name, value in row.items() if name in UNITS or value is not None]
    rows = [(name, row[name], unit_of(name), notes.get(name, "")) for name in shown]
    print_table(("Quantity", "Value", "Unit", "Note"), rows, title=str(clip))


def parse_region(text: str | None) -> "Rectangle | None":
    if text is None:
        return None
    try:
        x, y, width, height = map(int, text.split(","))
    except ValueError:
        raise InputError(
            f"--region '{text}' is not four whole numbers. Write it like 0,100,1024,48."
        ) from None
    return {"x": x, "y": y, "width": width, "height": height}
