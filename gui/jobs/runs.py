"""Opening, playing, recomputing, comparing and exporting runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from gui.jobs import progress
from gui.jobs.rigs import outline_of
from gui.outline import Outline
from gui.packing import packed
from rig_control.arrays import Floats
from rig_control.engine.client import running_engines
from rig_control.errors import InputError

if TYPE_CHECKING:
    from rig_control.engine.feed import Update
    from rig_control.operations.playback import Playback
    from rig_control.operations.points import PlanAgain
    from rig_control.review.shifts import Shift

_open: dict[Path, "Playback"] = {}
"""The run under review, which stays open for scrubbing."""


class Opened(NamedTuple):
    outline: Outline
    history: "Update"
    start: float
    end: float
    about: str
    simulated: bool
    resumable: bool


class Unfinished(NamedTuple):
    name: str
    plan: str
    points: int
    outcome: str
    simulated: bool


class Budget(NamedTuple):
    """In the result's own unit. Each line has a source, its standard uncertainty and its share of the variance."""

    value: float
    uncertainty: float
    lines: list[tuple[str, float, float]]
    coverage_factor: float
    warnings: list[str]


class Scored(NamedTuple):
    """`figures` are the mean absolute error, the bias and the share within 30 %, or a map's agreement."""

    model: str
    points: int
    figures: tuple[float, ...]
    out_of_range: str
    remark: str
    measured: Floats
    predicted: Floats
    outside: Any


class Ranked(NamedTuple):
    heading: str
    unit: str
    scores: list[Scored]
    left_out: str


def _playback(path: Path) -> "Playback":
    from rig_control.operations.playback import Playback
    from rig_control.storage.recovery import open_run

    if path not in _open:
        run = open_run(path)
        close()
        _open[path] = Playback(run, 0.0)
    return _open[path]


def close() -> None:
    while _open:
        _open.popitem()[1].run.close()


def unfinished(path: Path) -> Unfinished:
    """What it takes to resume a run. The file is left closed, so that an engine can replace it."""
    from rig_control.engine.resume import obstacle
    from rig_control.storage.recovery import open_run

    close()
    with open_run(path) as run:
        if why := obstacle(run, path):
            raise InputError(why)
        return Unfinished(run.setup["name"], run.setup["plan"], run.points.rows, run.outcome, run.simulated)


def open_for_review(path: Path) -> Opened:
    from rig_control.engine.resume import obstacle

    close()
    playback = _playback(path)
    run, names = playback.run, list(playback.units)
    outline = (
        outline_of(run.rig) if run.rig else Outline(path.stem, playback.units, names, names[:6], names[:3])
    )
    playback.seek(playback.end)
    facts = [run.start and f"{run.start.astimezone():%Y-%m-%d %H:%M}", run.setup.get("operator"), run.outcome]
    about = " · ".join(str(fact) for fact in facts if fact)
    resumable = not obstacle(run, path) and not running_engines(path)
    return Opened(
        outline, packed(playback.poll()), playback.start, playback.end, about, run.simulated, resumable
    )


def scan_at(path: Path, time: float) -> "Update":
    """The scan and the status at a time."""
    playback = _playback(path)
    playback.seek(time, history=False)
    return playback.poll()


def scans_between(path: Path, name: str, start: float, end: float) -> tuple[Floats, Floats]:
    """Their times, and one value in SI."""
    window = _playback(path).run.window(start, end)
    return window.times, window[name]


def end_message(path: Path) -> str:
    from rig_control.storage.recovery import open_run
    from rig_control.storage.run import ending_of

    with open_run(path) as run:
        return ending_of(run)


def budget(path: Path, point: int, name: str) -> Budget:
    from rig_control.operations.replay import uncertainty_budget

    (found,) = uncertainty_budget(_playback(path).run, point, [name], draws=0)
    return Budget(
        found.value,
        found.uncertainty,
        [(c.source, c.uncertainty, c.share) for c in found.lines],
        found.coverage_factor,
        found.warnings,
    )


def plan_again(path: Path, point: int) -> "PlanAgain":
    from rig_control.operations.points import plan_to_measure_again

    return plan_to_measure_again(path, [point])


def revise(path: Path, revision: dict[str, Any], out: Path) -> "list[Shift]":
    """`revision` holds options of `replay_run`."""
    from rig_control.operations.replay import replay_run

    return replay_run(path, out, **revision, progress=progress.report).shifts


def export(
    path: Path, what: Literal["points", "scans", "events"], units: Sequence[str], comma: bool, out: Path
) -> int:
    from rig_control.operations.data import export_run

    return export_run(path, out, what, units=units, decimal_comma=comma)


def report(paths: list[Path], out: Path) -> None:
    from rig_control.operations.report import write_report

    write_report(paths, out)


def compare(paths: list[Path], all_points: bool) -> tuple[list[Ranked], list[str]]:
    """The ranking of each quantity that the runs measured, and what was assumed."""
    from rig_control.operations.compare import compare_models
    from rig_control.review.compare import left_out_text

    result = compare_models(paths, all_points=all_points, allow_empty=True)
    found = []
    for family, ranking in result.rankings.items():
        scores = []
        for score in ranking.scores:
            model, kept = score.model, score.answered if family != "map" else slice(0)
            remark = f"{model.citation}. Range: {model.range_text}. Implementation: {model.status}."
            figures = (score.agreement,) if family == "map" else tuple(score.errors)
            measured, predicted = (np.asarray(a[kept], float) for a in (score.measured, score.predicted))
            name = model.name + " (unverified)" * (model.status == "unverified")
            beyond = str(score.out_of_range) if score.out_of_range or not score.unknown_range else "unknown"
            counts, outside = (score.n, figures, beyond), (score.outside | score.unknown)[kept]
            scores.append(Scored(name, *counts, remark, measured, predicted, outside))
        if scores:
            left_out = left_out_text(ranking.points)
            found.append(Ranked(family.heading, family.unit or "-", scores, left_out))
    if not found:
        reasons = "; ".join(filter(None, (left_out_text(r.points) for r in result.rankings.values())))
        raise InputError(
            f"No point can be compared (left out: {reasons}). Take in the unsteady and rejected ones."
            if reasons
            else "There is no heat transfer coefficient, pressure gradient, void fraction or pattern to compare."
        )
    return found, result.notes
