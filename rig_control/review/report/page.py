"""Sections to one HTML page, and their figures to files."""

import base64
import datetime
import re
from collections.abc import Iterator, Sequence
from importlib import metadata, resources
from pathlib import Path

import jinja2

from rig_control.review.figures.files import write_figure
from rig_control.review.figures.render import figure_of, rendered
from rig_control.review.report.blocks import Block, Group, Head, Plot, Section


def _plots(blocks: Sequence[Block]) -> Iterator[Plot]:
    for block in blocks:
        if isinstance(block, Plot):
            yield block
        elif isinstance(block, Group):
            yield from _plots(block.blocks)


def plots_in(sections: Sequence[Section]) -> list[Plot]:
    return [plot for section in sections for plot in _plots(section.blocks)]


def draw(sections: Sequence[Section], folder: Path | None) -> list[Path]:
    """Number the figures and render each; and save them, if there is a folder."""
    files = []
    for number, plot in enumerate(plots_in(sections), 1):
        figure, plot.number = figure_of(plot.chart), number
        if folder:
            name = re.sub(r"[^A-Za-z0-9.]+", "-", plot.name)[:60].strip("-.")
            files += (
                written := write_figure(plot.chart, figure, plot.description, folder / f"{number:02d}-{name}")
            )
        plot.svg = written[0].read_bytes() if folder else rendered(figure, "svg")
    return files


def page(head: Head, sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda value: type(value).__name__
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    files = resources.files(__package__)
    return environment.from_string((files / "page.html").read_text(encoding="utf-8")).render(
        style=(files / "page.css").read_text(encoding="utf-8"),
        **head._asdict(),
        sections=sections,
        version=metadata.version("rig-control"),
        now=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
    )
