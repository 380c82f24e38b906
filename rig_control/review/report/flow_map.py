"""Flow patterns: the points on published maps, and the operator's labels against the rules."""

from collections.abc import Sequence

import numpy as np

from rig_control.models.model import Status
from rig_control.quantities.notation import counted
from rig_control.review.compare import Ranking, Score
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.presets import map_preset
from rig_control.review.report.blocks import Block, Entry, Mark, Table, Text, columns
from rig_control.review.report.campaign import Case
from rig_control.review.report.parity import Wanted, ranking_tables
from rig_control.review.report.plots import plotted


def _worth_drawing(scores: Sequence[Score]) -> list[Score]:
    """The user's own maps, the best of those that hold for most of these points, and the best of all."""
    own = [score for score in scores if score.model.status is Status.USER]
    fitting = [score for score in scores if 2 * score.out_of_range < score.n]
    return list(dict.fromkeys([*own, *fitting[:1], *scores[:1]]))


def map_blocks(
    origins: Sequence[Origin], ranking: Ranking | None, wanted: Wanted, *beside: Block
) -> list[Block]:
    seen = map_preset(origins)
    if not seen:
        return list(beside)
    if not (ranking and ranking.scores):
        return columns([plotted("flow-map", seen, origins), *beside])
    drawn = wanted.chosen(ranking) or {score.model.name: score for score in _worth_drawing(ranking.scores)}
    short, whole = ranking_tables(ranking, list(drawn.values()))
    plots = [
        plotted(
            f"flow-map-{score.model.name}",
            seen.but(
                models=text, maps=wanted.keys.maps, title=f"Flow patterns on the map of {score.model.name}"
            ),
            origins,
        )
        for text, score in drawn.items()
    ]
    return [*columns([*plots, short, *beside]), whole]


def pattern_source(case: Case) -> Text:
    labelled = (case.text("operator_pattern") != "").any()
    source = (
        "the operator's label where there is one, and else " * bool(labelled) + "that found from its clip"
    )
    return Text(
        f"The pattern of a point is {source}."
        + " The pictures and any labels are simulated too." * case.simulated
    )


def label_table(case: Case) -> list[Block]:
    """The operator's labels against the automatic ones, over the points that have both a label and a clip."""
    from rig_control.imaging.patterns import agreement

    rows = ~case.excluded & (np.isfinite(case["clip"]) | (case.text("pattern") != ""))
    labels, automatic = (case.text(name)[rows].tolist() for name in ("operator_pattern", "pattern"))
    found = agreement(zip(labels, automatic, strict=True))
    if found.fraction is None:
        return []
    table: list[list[Entry]] = [
        [label, *(Mark(str(n), "good" if i == j else "warn") if n else "0" for j, n in enumerate(counts))]
        for i, (label, counts) in enumerate(zip(found.patterns, found.counts, strict=True))
        if any(counts)
    ]
    total = sum(map(sum, found.counts))
    note = (
        f"They agree on {round(found.fraction * total)} of {counted(total, 'labelled point')} "
        f"({100 * found.fraction:.0f} %). A row is the operator's label, and a column the automatic one."
    )
    title = "The operator's labels against the automatic ones"
    return [Table(title, ["Operator", *found.patterns], table, "tn", note)]
