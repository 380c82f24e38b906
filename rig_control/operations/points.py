"""What the flags of a run's points mean, and a plan that measures some of them again."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from rig_control.engine.again import find_point, plan_again
from rig_control.errors import InputError
from rig_control.reduction.flags import Flag, explain
from rig_control.storage.recovery import open_run


class FlaggedPoint(NamedTuple):
    """`rejected` is the reason, or empty."""

    point: int
    rejected: str
    flags: list[Flag]


class PlanAgain(NamedTuple):
    """`rig` is the name of the rig that the plan is for."""

    text: str
    rig: str
    simulated: bool


def explain_flags(run: str | Path, points: Sequence[int] = ()) -> list[FlaggedPoint]:
    """The flags of these points, or of all that are flagged or rejected, each with its meaning and remedy."""
    with open_run(run) as opened:
        rows = opened.point_rows()
    found = [
        FlaggedPoint(int(row["point"].value), str(row["excluded"].value), explain(str(row["flags"].value)))
        for row in [find_point(rows, number) for number in points] or rows
    ]
    return [each for each in found if points or each.rejected or each.flags]


def plan_to_measure_again(
    run: str | Path, points: Sequence[int] = (), out: str | Path | None = None
) -> PlanAgain:
    """A plan for these points, or for the rejected ones, with the run's start-up and shut-down. `out` must be new."""
    with open_run(run) as opened:
        rows = opened.point_rows()
        chosen = [find_point(rows, number) for number in points] or [r for r in rows if r["excluded"].value]
        if not chosen:
            raise InputError(f"No point of {run} is rejected. Name the points to measure again.")
        if opened.rig is None or "import" in opened.setup:
            raise InputError(
                f"{run} was imported from a log, which holds no set-points. Write a plan by hand."
            )
        text = plan_again(opened.rig, opened.setup["plan"], chosen, from_rest=True)
        found = PlanAgain(text, opened.setup["name"], opened.simulated)
    if out:
        if Path(out).exists():
            raise InputError(f"{out} exists, and is not overwritten. Choose another name.")
        Path(out).write_text(text, "utf-8")
    return found
