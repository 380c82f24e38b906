"""Figures from any runs and tables: what can be chosen, a preview, and the files."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rig_control.errors import InputError
from rig_control.models.conditions import GROUPS, PROPERTIES
from rig_control.models.registry import models_of
from rig_control.operations.progress import OnProgress, silent, warn
from rig_control.review.figures.build import chart_of, title_of
from rig_control.review.figures.chosen_models import MEASURED
from rig_control.review.figures.dataset import Dataset
from rig_control.review.figures.description import Description, Source, read_description
from rig_control.review.figures.files import SUFFIXES, check_free, write_description, write_figure
from rig_control.review.figures.lookup import DERIVED, FACTS
from rig_control.review.figures.origin import one_of_each
from rig_control.review.figures.presets import presets
from rig_control.review.figures.render import figure_of, journal_style, rendered
from rig_control.review.figures.sources import read_sources
from rig_control.review.figures.symbols import long_name

Sources = str | Path | Sequence[Source | Path | str]
_GEOMETRY = ("fluid", "diameter", "width", "height", "aspect_ratio", "length", "inclination", "roughness")
_DIMENSIONLESS = (
    *GROUPS,
    "Re",
    "X",
    "Ca",
    "beta",
    "Nu",
    "We_l",
    "We_g",
    "friction_factor",
    "phi_l_squared",
    "phi_lo_squared",
)
_EVIDENCE = ("u_", "U95_", "k95_", "dof_", "unstated_", "drift_", "scatter_", "target_")
_TOPICS = ("Results", "Stations", "Channels", "Geometry and fluid", "Dimensionless groups", "Origin")


class Choice(NamedTuple):
    """A quantity for an axis, a group or a condition. One that `is_text` is for the last two only."""

    name: str
    label: str
    unit: str
    topic: str
    is_text: bool


class FigureChoices(NamedTuple):
    """`models` are by the quantity that they predict. `presets` are ready figures, the best first."""

    quantities: list[Choice]
    models: dict[str, list[str]]
    presets: dict[str, Description]
    notes: list[str]


class PlottedPoint(NamedTuple):
    """`across` and `down` are pixels from the picture's top left. `point` is a run's point or a table's row."""

    across: float
    down: float
    x: float
    y: float
    source: Path
    point: int
    station: int
    series: str
    state: str


class Preview(NamedTuple):
    png: bytes
    width: int
    height: int
    points: list[PlottedPoint]
    caption: str
    counts: dict[str, int]
    notes: list[str]


class FigureFiles(NamedTuple):
    """`counts` says how many points are drawn, how many of those are marked, and how many were left out and why."""

    files: list[Path]
    caption: str
    counts: dict[str, int]
    notes: list[str]


def as_sources(sources: Sources) -> list[Source]:
    return Description().but(sources=sources).sources


def figure_choices(sources: Sources, rows: str = "") -> FigureChoices:
    """What these sources can be drawn by. `rows` is as in a description."""
    given, notes = as_sources(sources), list[str]()
    points = read_sources(given, notes)
    origins = [origin.with_rows(rows) for origin in one_of_each(points)]
    whole, local = Dataset(origins, rows="points"), Dataset(origins, rows="stations")
    channels = {name for o in origins if o.rig for name in (*o.rig.channels, *o.rig.outputs)}
    numbered = {name for origin in origins for name in origin.stations}
    found, recorded = [], whole.recorded
    for name in dict.fromkeys(
        [*recorded, *DERIVED, *_GEOMETRY, *PROPERTIES, *_DIMENSIONLESS, "predicted_pattern"]
    ):
        if name.startswith(_EVIDENCE) and name.partition("_")[2].removeprefix("limit_") in recorded:
            continue
        try:
            at_points = whole.get(name)
            values = (
                at_points
                or local.get(name)
                or (Dataset(origins, [name]).get(name) if name in numbered else None)
            )
        except InputError as error:
            notes.append(str(error))
            continue
        stem = name.rpartition("_")[0]
        topics = {
            "Origin": name in (*FACTS, "point", "label", "flags", "excluded", "key", "steady"),
            "Dimensionless groups": name in _DIMENSIONLESS, "Channels": name in channels,
            "Geometry and fluid": name in (*_GEOMETRY, "gas", "heated_fraction", "cooled", *PROPERTIES[2:]),
            "Stations": name != "htc" and (not at_points or (name[-1:].isdigit() and stem in numbered)),
        }  # fmt: skip
        if values:
            topic = next((topic for topic, hit in topics.items() if hit), "Results")
            found.append(
                Choice(name, long_name(name), values.unit.text if values.unit else "", topic, not values.unit)
            )
    names = {choice.name for choice in found}
    models = {str(f): [m.name for m in models_of(f)] for f, name in MEASURED.items() if name in names}
    try:
        ready = {
            name: each.but(sources=each.sources or given, title=each.title or title_of(each))
            for name, each in presets(points).items()
        }
    except InputError as error:
        ready, notes = {}, [*notes, str(error)]
    notes += [note for origin in origins for note in (*origin.notes, origin.fault) if note]
    return FigureChoices(
        sorted(found, key=lambda c: _TOPICS.index(c.topic)), models, ready, list(dict.fromkeys(notes))
    )


def preview_figure(description: Description, dpi: int = 150) -> Preview:
    """The figure as a PNG, with the place and the origin of each point in it."""
    chart, points = chart_of(description), []
    with journal_style():
        figure = figure_of(chart)
        png = rendered(figure, "png", dpi)
    width, height = figure.get_size_inches() * dpi
    for axes, panel in zip(figure.axes, chart.panels, strict=True):
        left, bottom, across, up = axes.get_position().bounds
        for series in (each for each in panel.series if each.layer == "points"):
            assert series.trail
            pixels = (
                (left + across * panel.x.shares(series.x)) * width,
                int(height) - (bottom + up * panel.y.shares(series.y)) * height,
            )
            for *place, origin, point, station in zip(
                *(np.asarray(v).tolist() for v in (*pixels, series.x, series.y, *series.trail)), strict=True
            ):
                if path := chart.origins[origin].path:
                    points.append(
                        PlottedPoint._make((*place, path, point, station, series.name, series.state))
                    )
    return Preview(
        png, int(width), int(height), points, f"{chart.title}. {chart.caption}", chart.counts, chart.notes
    )


def load_figure(path: str | Path) -> Description:
    return read_description(Path(path))


def save_figure(description: Description, path: str | Path) -> Path:
    """Write the description alone. Only an earlier description is replaced."""
    path = Path(path)
    path = path if path.suffix.lower() == ".toml" else path.with_name(f"{path.name}.toml")
    check_free([path], [])
    path.parent.mkdir(parents=True, exist_ok=True)
    write_description(description, path)
    return path


def draw_figure(
    figure: Description | str | Path | None = None, out: str | Path | None = None, *, progress: OnProgress = silent,
    **keys: object,
) -> FigureFiles:  # fmt: skip
    """Draw a description, or the file of one, as `rig figure` does. `keys` take the place of its own.

    `out` is the name of the files without a suffix: by default that of the description's file, or else "figure".
    That file itself is never rewritten.
    """
    saved = Path(figure) if isinstance(figure, str | Path) else None
    given = figure if isinstance(figure, Description) else read_description(saved) if saved else Description()
    description, stem = given.but(**keys), Path(out or saved or "figure")
    if stem.is_dir() or not stem.name:
        raise InputError(f"{stem} is a folder. Give the figure a name in it, as in {stem / 'htc'}.")
    stem = stem.with_suffix("") if stem.suffix.lower()[1:] in SUFFIXES else stem
    own = stem.with_name(f"{stem.name}.toml")
    keep = bool(saved and own.exists() and own.samefile(saved))
    chart = chart_of(description)
    if keep and description != given:
        chart.notes.append(
            f"{saved} is left as it is, without these changes. To keep them, give the figure another name."
        )
    warn(progress, chart.notes)
    with journal_style():
        files = write_figure(chart, figure_of(chart), description, stem, describe=not keep)
    return FigureFiles(files, f"{chart.title}. {chart.caption}", chart.counts, chart.notes)
