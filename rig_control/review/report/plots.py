"""The figures of a report: presets, drawn as any other description is."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rig_control.errors import InputError
from rig_control.review.figures.build import chart_of
from rig_control.review.figures.description import Description
from rig_control.review.figures.origin import Origin
from rig_control.review.report.blocks import Block, Plot, Text


def plotted(name: str, description: Description, origins: Sequence[Origin], *remarks: str) -> Block:
    """With excluded points marked, or else why it cannot be drawn. Its own sources choose among the origins."""
    if description.sources:
        own = {source.path: source for source in description.sources}
        origins = [replace(each, source=own[str(each.path)]) for each in origins if str(each.path) in own]
    description = description.but(rejected="mark", sources=[origin.alone for origin in origins])
    try:
        chart = chart_of(description, origins)
    except InputError as error:
        return Text(f"Not drawn: {description.title or name}. {error}")
    chart.remarks += remarks
    return Plot(name, description, chart)


def all_plotted(presets: Mapping[str, Description], origins: Sequence[Origin]) -> list[Block]:
    return [plotted(name, description, origins) for name, description in presets.items()]
