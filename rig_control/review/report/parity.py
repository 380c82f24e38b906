"""The points against published models: a ranking and a parity plot for each quantity."""

from collections.abc import Sequence
from typing import NamedTuple

from rig_control.models.model import Family, Model, Status
from rig_control.models.registry import with_own
from rig_control.models.selection import select
from rig_control.quantities.notation import counted
from rig_control.review.compare import Comparison, Ranking, Score, left_out_text, rank
from rig_control.review.figures.description import Description
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.presets import errors_by
from rig_control.review.report.blocks import Block, Entry, Group, Mark, Table, Text, columns, folded
from rig_control.review.report.plots import plotted
from rig_control.review.wording import typeset

_PLOTTED, _LISTED = 3, 8


class Wanted(NamedTuple):
    """The user's `own` models, and a description with their files and with the models that are to be drawn."""

    own: Sequence[Model]
    keys: Description

    def chosen(self, ranking: Ranking) -> dict[str, Score]:
        """By the text that names each."""
        named = {
            text: found.model
            for text in self.keys.models
            for found in select(text, with_own(self.own))
            if found.model.family is ranking.points.family
        }
        return {
            text: score for text, model in named.items() for score in rank(ranking.points, [model]).scores
        }


def range_mark(score: Score) -> Entry:
    if score.out_of_range:
        return Mark(f"{score.out_of_range} outside", "warn")
    return Mark("unknown", "warn") if score.unknown_range else "inside"


def _figures(score: Score) -> list[str]:
    values = [score.agreement] if score.model.family is Family.MAP else score.errors
    return [f"{round(value, 1) + 0.0:.1f}".replace("-", "−") for value in values]


def _name(score: Score) -> Entry:
    doubtful = score.model.status is Status.UNVERIFIED
    return Mark("unverified", "warn", score.model.name) if doubtful else score.model.name


def ranking_tables(ranking: Ranking, drawn: Sequence[Score]) -> tuple[Table, Group]:
    """The best models and those plotted; and, folded away, all of them with their sources."""
    points, is_map = ranking.points, ranking.points.family is Family.MAP
    figures = ["Agreement\n[%]"] if is_map else ["MAE\n[%]", "Bias\n[%]", "±30 %\n[%]"]
    kinds = "tn" + "n" * len(figures) + "t"
    best = list({score.model.name: score for score in (*ranking.scores[:_LISTED], *drawn)}.values())
    left_out = f"; left out: {left_out_text(points)}" if points.left_out else ""
    meaning = (
        "A point agrees if its region on the map includes the pattern seen."
        if is_map
        else "MAE and bias are the mean size and the mean of predicted / measured − 1; ±30 % is the share within."
    )
    short = Table(
        f"The best {len(best)} of {len(ranking.scores)}" if len(best) < len(ranking.scores) else "Ranking",
        ["Model", "n", *figures, "Range"],
        [(_name(s), str(s.n), *_figures(s), range_mark(s)) for s in best],
        kinds,
        f"{counted(len(points), 'value')}{left_out}. {meaning}",
    )
    rows = [
        (
            _name(s), str(s.n), *_figures(s), range_mark(s), typeset("; ".join(s.violations)),
            f"{s.model.citation}; {s.model.status}{f': {s.model.note}' * (s.model.status is Status.UNVERIFIED)}",
        )
        for s in ranking.scores
    ]  # fmt: skip
    skipped = "; ".join(f"{name} ({why})" for name, why in ranking.skipped.items())
    whole = Table(
        "", [*short.headings, "Limits broken", "Source and status"], rows, kinds,
        f"Not evaluated: {skipped}." if skipped else "",
    )  # fmt: skip
    return short, folded(f"All {counted(len(rows), 'model')}, with their sources and ranges", whole)


def model_blocks(result: Comparison, origins: Sequence[Origin], wanted: Wanted) -> list[Block]:
    blocks: list[Block] = []
    for family, ranking in result.rankings.items():
        if family is not Family.MAP and ranking.scores:
            drawn = wanted.chosen(ranking) or {score.model.name: score for score in ranking.scores[:_PLOTTED]}
            short, whole = ranking_tables(ranking, list(drawn.values()))
            parity = wanted.keys.but(kind="parity", quantity=family.value, models=list(drawn))
            plots = [plotted(f"parity-{family}", parity, origins)]
            if (by := errors_by(origins)) in ("diameter", "fluid"):
                errors = parity.but(kind="errors", x=by, title=f"{family.heading}: errors by {by}")
                plots.append(plotted(f"errors-{family}", errors, origins))
            blocks.append(Group([*columns([*plots, short]), whole], family.heading))
    if not blocks:
        return []
    if result.simulated:
        blocks.insert(0, Text("The data are simulated, so the ranking says nothing of how good a model is."))
    if classes := result.size_classes:
        sizes = "; ".join(f"{name}: {' or '.join(found)}" for name, found in classes.items())
        blocks.append(Text(f"Size class of the channel. {sizes}."))
    return [*blocks, *map(Text, result.notes)]
