"""`rig figure` and `rig tables`: the figures and the tables of a paper."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig_control.cli.model_options import (
    MODELS,
    Fixed,
    Formulas,
    Labels,
    Maps,
    Quantity,
    RigOption,
    SiFlag,
    Texts,
    Use,
    Where,
    option,
    pairs,
    sources_of,
)
from rig_control.cli.output import REVIEW, JsonFlag, print_json, print_table, show_warnings, warn
from rig_control.cli.table_options import with_table_options
from rig_control.errors import InputError, suggest

if TYPE_CHECKING:
    from rig_control.operations.figure import FigureChoices
    from rig_control.tables import TableOptions

_WHAT, _LAYERS, _LOOK = "What is drawn", "Layers", "The look"
_KINDS = "scatter, line, profile, boiling-curve, parity, errors, map, histogram, pdf, trace, spectrum or correlogram."
Text = str | None
Models = Annotated[Texts, option("--model", "NAME", MODELS, "A model or a map. May be repeated.")]
OneQuantity = Annotated[
    Text, option("--quantity", "NAME", MODELS, "Whose models are meant, such as boiling.")
]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=REVIEW)(figure)
    app.command(rich_help_panel=REVIEW)(tables)


def _show_choices(found: "FigureChoices", as_json: bool) -> None:
    titles = {name: each.title for name, each in found.presets.items()}
    if as_json:
        print_json(
            {
                "quantities": [each._asdict() for each in found.quantities],
                "models": found.models,
                "presets": titles,
            }
        )
        return
    for topic in dict.fromkeys(each.topic for each in found.quantities):
        names = (
            each.name + f"\xa0[{each.unit.replace(' ', chr(160))}]" * (each.unit not in ("", "-"))
            for each in found.quantities
            if each.topic == topic
        )
        print(
            topic,
            textwrap.fill(", ".join(names), 100, initial_indent="  ", subsequent_indent="  ").replace(
                "\xa0", " "
            ),
            sep="\n",
        )
    print_table(["--preset", "Figure"], titles.items())


def _ends(text: Text, name: str) -> list[str] | None:
    ends = text.replace("−", "-").split(" to ") if text else None
    if ends and len(ends) != 2:
        raise InputError(f'Write {name} like "0 to 1", in the unit of the axis.')
    return ends and [end.strip().replace(",", ".") for end in ends]


@with_table_options
def figure(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="Runs, tables, folders of runs; or saved figures (.toml)."),
    ],
    *,
    out: Annotated[
        Path | None, option("--out", "NAME", None, "The name of the files, without a suffix.")
    ] = None,
    show: Annotated[bool, option("--list", None, None, "List what can be drawn, and draw nothing.")] = False,
    as_json: JsonFlag = False,
    preset: Annotated[Text, option("--preset", "NAME", _WHAT, "Start from a figure of --list.")] = None,
    kind: Annotated[Text, option("--kind", "KIND", _WHAT, _KINDS)] = None,
    x: Annotated[Text, option("--x", "NAME", _WHAT, "The quantity or formula across.")] = None,
    y: Annotated[Texts, option("--y", "NAME", _WHAT, "The quantity or formula up. May be repeated.")] = None,
    colour: Annotated[Text, option("--colour", "NAME", _WHAT, "A colour for each level of this.")] = None,
    marker: Annotated[Text, option("--marker", "NAME", _WHAT, "A marker for each level of this.")] = None,
    panel: Annotated[Text, option("--panel", "NAME", _WHAT, "A panel for each level of this.")] = None,
    levels: Annotated[
        Texts, option("--levels", "NAME=SIZE", _WHAT, 'What counts as alike: "mass_flux=3 %".')
    ] = None,
    rows: Annotated[
        Text, option("--rows", "WHICH", _WHAT, "points, stations, scans, ramps or a clip's series.")
    ] = None,
    flagged: Annotated[Text, option("--flagged", "HOW", _WHAT, "mark (the default) or omit.")] = None,
    rejected: Annotated[Text, option("--rejected", "HOW", _WHAT, "omit (the default) or mark.")] = None,
    replays: Annotated[Text, option("--replays", "WHICH", _WHAT, "latest (the default) or named.")] = None,
    where: Where = None,
    use: Use = None,
    given: Fixed = None,
    label: Labels = None,
    si: SiFlag = False,
    rig: RigOption = None,
    model: Models = None,
    refit: Annotated[Texts, option("--refit", "NAME", MODELS, "A model with its constants fitted.")] = None,
    quantity: OneQuantity = None,
    formulas: Formulas = None,
    maps: Maps = None,
    bars: Annotated[
        Text, option("--error-bars", "WHICH", _LAYERS, "standard (the default), 95 or none.")
    ] = None,
    fit: Annotated[Text, option("--fit", "FORM", _LAYERS, "line, proportional, quadratic or power.")] = None,
    confidence: Annotated[bool, option("--confidence", None, _LAYERS, "The 95 % band of each fit.")] = False,
    band: Annotated[
        float | None, option("--band", "PERCENT", _LAYERS, "About models, fits and parity.")
    ] = None,
    boundaries: Annotated[
        bool, option("--boundaries", None, _LAYERS, "On a map, from your own points.")
    ] = False,
    pictures: Annotated[bool, option("--pictures", None, _LAYERS, "On a map, a frame of each clip.")] = False,
    bins: Annotated[int | None, option("--bins", "N", _LAYERS, "Of a histogram.")] = None,
    title: Annotated[Text, option("--title", "TEXT", _LOOK, "Begins the caption.")] = None,
    width: Annotated[Text, option("--width", "SIZE", _LOOK, 'column, page, or such as "84 mm".')] = None,
    log: Annotated[Text, option("--log", "AXES", _LOOK, "The logarithmic axes: x, y, xy or none.")] = None,
    x_unit: Annotated[Text, option("--x-unit", "UNIT", _LOOK, "Such as mm.")] = None,
    y_unit: Annotated[Text, option("--y-unit", "UNIT", _LOOK, "Such as bar/m.")] = None,
    x_label: Annotated[Text, option("--x-label", "TEXT", _LOOK, "Your own words for the axis.")] = None,
    y_label: Annotated[Text, option("--y-label", "TEXT", _LOOK, "Your own words for the axis.")] = None,
    x_range: Annotated[Text, option("--x-range", "ENDS", _LOOK, 'Such as "0 to 1".')] = None,
    y_range: Annotated[Text, option("--y-range", "ENDS", _LOOK, 'Such as "0 to 1".')] = None,
    table_options: "TableOptions",
) -> None:
    """Draw a figure for a paper from any runs and tables, or draw a saved one again.

    It is written as PDF, SVG and PNG, with a CSV of what is plotted, its caption and sources, and its description.
    Sources that are named beside a saved figure are added to its own.
    """
    from rig_control.operations.figure import draw_figure, figure_choices, load_figure
    from rig_control.review.inputs import expanded

    saved = expanded(path for path in inputs if path.suffix.lower() == ".toml")
    paths = [path for path in inputs if path.suffix.lower() != ".toml"]
    sources = sources_of(paths, use, given, None, label, si, rig, table_options)
    if not paths and (use or given or label or si or rig):
        raise InputError(
            "--use, --set, --label, --si and --rig are for sources named here. Edit those of the saved figure."
        )
    if len(saved) > 1 and out:
        raise InputError("--out names one figure. Leave it out, and each is written beside its description.")
    if log not in (None, "x", "y", "xy", "none"):
        raise InputError("--log takes x, y, xy or none.")
    stated = {
        "kind": kind, "x": x, "y": y, "colour": colour, "marker": marker, "panel": panel, "rows": rows, "title": title,
        "levels": pairs(levels, "--levels", "mass_flux=3 %") or None, "flagged": flagged, "rejected": rejected,
        "replays": replays, "models": model, "refit": refit, "quantity": quantity, "error_bars": bars, "fit": fit,
        "formulas": list(map(str, formulas or ())) or None, "maps": list(map(str, maps or ())) or None, "band": band,
        "confidence": confidence or None, "boundaries": boundaries or None, "pictures": pictures or None, "bins": bins,
        "width": width, "x_log": log and "x" in log, "y_log": log and "y" in log, "x_unit": x_unit, "y_unit": y_unit,
        "x_label": x_label, "y_label": y_label, "x_range": _ends(x_range, "--x-range"),
        "y_range": _ends(y_range, "--y-range"),
    }  # fmt: skip
    keys = {key: value for key, value in stated.items() if value is not None}
    results = []
    starts: list[Path | None] = [*saved] or [None]
    for path in starts:
        start = load_figure(path) if path else None
        everything = [*(start.sources if start else ()), *sources]
        if show or (not start and (preset or not (kind or x or y))):
            found = figure_choices(everything, rows or "")
            if show:
                for note in found.notes:
                    warn(note)
                _show_choices(found, as_json)
                return
            if (name := preset or next(iter(found.presets), "")) not in found.presets:
                hint = suggest(name, found.presets) if preset else "Say what to draw with --x and --y."
                raise InputError(f"No figure{f' called {name}' * bool(name)} suits these sources. {hint}")
            start = found.presets[name]
            everything, start = start.sources, start.but(title="") if x or y or kind else start
        conditions = [*(start.where if start else ()), *(where or ())]
        results.append(
            draw_figure(
                path or start, out, progress=show_warnings, sources=everything, where=conditions, **keys
            )
        )
    if as_json:
        files = [file for result in results for file in result.files]
        print_json(
            results[0]._asdict()
            if len(results) == 1
            else {"files": files, "figures": [r._asdict() for r in results]}
        )
        return
    for result in results:
        print(textwrap.fill(result.caption, 100, break_on_hyphens=False))
        print(
            f"Wrote {result.files[0]}, and the same name as {', '.join(file.suffix for file in result.files[1:])}"
        )


@with_table_options
def tables(
    inputs: Annotated[
        list[Path],
        typer.Argument(metavar="SOURCE...", help="Runs, tables, folders of runs, or a saved figure."),
    ],
    *,
    out: Annotated[Path, option("--out", "DIR", None, "The folder for the files. By default tables.")] = Path(
        "tables"
    ),
    by: Annotated[
        str, option("--by", "NAME", None, "Errors also for each diameter, fluid, source or the like.")
    ] = "",
    quantity: Quantity = None,
    as_json: JsonFlag = False,
    where: Where = None,
    use: Use = None,
    given: Fixed = None,
    label: Labels = None,
    si: SiFlag = False,
    rig: RigOption = None,
    model: Models = None,
    formulas: Formulas = None,
    maps: Maps = None,
    table_options: "TableOptions",
) -> None:
    """Write a paper's tables for Word and LaTeX: conditions, sensors, uncertainty, and errors by model."""
    from rig_control.operations.paper_tables import write_tables

    files = write_tables(
        sources_of(inputs, use, given, None, label, si, rig, table_options), out, by=by, models=model or (),
        quantities=quantity or (), where=where or (), formulas=formulas or (), maps=maps or (), progress=show_warnings,
    )  # fmt: skip
    if as_json:
        print_json({"files": files})
    else:
        print(
            f"Wrote {', '.join(dict.fromkeys(file.stem for file in files))} to {out}, each as .docx, .tex and .csv"
        )
