"""Sections to one HTML page, and their figures to files."""

import base64
import datetime
import re
from collections.abc import Iterator, Sequence
from importlib import metadata, resources
from pathlib import Path

import jinja2

from rig_control.review.report import summary
from rig_control.review.report.blocks import Block, Group, Plot, Section
from rig_control.review.report.campaign import Campaign
from rig_control.review.report.drawing import rendered


def _plots(blocks: Sequence[Block]) -> Iterator[Plot]:
    for block in blocks:
        if isinstance(block, Plot):
            yield block
        elif isinstance(block, Group):
            yield from _plots(block.blocks)


def plots_in(sections: Sequence[Section]) -> list[Plot]:
    return [plot for section in sections for plot in _plots(section.blocks)]


def draw(sections: Sequence[Section]) -> list[Plot]:
    """Number the figures, and render each."""
    plots = plots_in(sections)
    for number, plot in enumerate(plots, 1):
        plot.number, plot.svg = number, rendered(plot.figure, "svg")
    return plots


def save_figures(plots: Sequence[Plot], folder: Path) -> list[Path]:
    folder.mkdir(parents=True, exist_ok=True)
    files = []
    for plot in plots:
        name = re.sub(r"[^A-Za-z0-9.]+", "-", plot.name.replace("−", "minus"))[:60].strip("-.")
        for kind, content in (("svg", plot.svg), ("pdf", rendered(plot.figure, "pdf"))):
            files.append(folder / f"{plot.number:02d}-{name}.{kind}")
            files[-1].write_bytes(content)
    return files


def page(campaign: Campaign, sections: Sequence[Section], title: str) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["kind"] = lambda value: type(value).__name__
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    files = resources.files(__package__)
    names = list(dict.fromkeys(member.name for member in campaign.members))
    return environment.from_string((files / "page.html").read_text(encoding="utf-8")).render(
        style=(files / "page.css").read_text(encoding="utf-8"),
        title=title or (names[0] if len(names) == 1 else f"Campaign on {len(names)} rigs"),
        subtitle=summary.subtitle(campaign),
        simulated=campaign.simulated,
        figures=summary.key_figures(campaign),
        cautions=summary.cautions(campaign),
        sections=sections,
        version=metadata.version("rig-control"),
        now=f"{datetime.datetime.now(datetime.UTC):%Y-%m-%d %H:%M} UTC",
    )
