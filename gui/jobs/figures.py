"""Drawing the campaign's figure. Matplotlib is loaded only here, in a worker."""

from pathlib import Path
from typing import TYPE_CHECKING

from rig_control.review.figures.description import Description, Source

if TYPE_CHECKING:
    from rig_control.operations.figure import FigureChoices, FigureFiles, Preview

_DPI = 280  # a figure of one column then fills the page sharply


def choices(sources: list[Source], rows: str) -> "FigureChoices":
    from rig_control.operations.figure import figure_choices

    return figure_choices(sources, rows)


def preview(description: Description) -> "Preview":
    from rig_control.operations.figure import preview_figure

    return preview_figure(description, _DPI)


def load(path: Path) -> Description:
    from rig_control.operations.figure import load_figure

    return load_figure(path)


def save(description: Description, path: Path) -> Path:
    from rig_control.operations.figure import save_figure

    return save_figure(description, path)


def export(description: Description, path: Path) -> "FigureFiles":
    from rig_control.operations.figure import draw_figure

    return draw_figure(description, path)
