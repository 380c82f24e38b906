"""Checking a plan against a rig."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gui.jobs.rigs import read
from gui.outline import RigText
from rig_control.config.findings import Findings, Problem
from rig_control.config.schema import Spec
from rig_control.errors import InputError

if TYPE_CHECKING:
    from rig_control.config.rig import Rig


class Planned(NamedTuple):
    key: str
    targets: dict[str, float]
    problems: list[str]


class Checked(NamedTuple):
    """`duration` is the least, the likely and the longest. Any `refusals` keep the plan from starting."""

    points: list[Planned]
    duration: tuple[float, float, float]
    steps: tuple[int, int]
    refusals: list[str]
    notes: list[str]


@dataclass(frozen=True)
class PlanFindings(Findings):
    """`checked` is None for a plan that cannot be read."""

    checked: Checked | None = None
    schema: Spec | None = None


def _check(rig: "Rig", plan_text: str) -> PlanFindings:
    from rig_control.config import reach
    from rig_control.operations.drafts import check_plan_draft
    from rig_control.operations.schemas import plan_schema

    found, plan = check_plan_draft(plan_text, rig)
    if plan is None:
        return PlanFindings(**vars(found), schema=plan_schema())
    checked = Checked(
        [Planned(point.key, point.targets, reach.problems_of(rig, point.targets)) for point in plan.points],
        reach.duration(rig, plan),
        (len(plan.startup), len(plan.shutdown)),
        list(reach.out_of_reach(rig, plan)),
        reach.refills(rig, plan) + ["It adds points where it refines."] * bool(plan.refine),
    )
    return PlanFindings(**vars(found), checked=checked, schema=plan_schema())


def check(text: RigText, plan_text: str) -> PlanFindings:
    return _check(read(text, check_drivers=True), plan_text)


def check_beside(rig_text: str, rig_path: Path, plan_text: str) -> PlanFindings:
    """Against a rig that is still being written."""
    from rig_control.config.rig_file import files_beside, parse_rig

    try:
        rig = parse_rig(rig_text, str(rig_path), files_beside(rig_path))
    except InputError:
        return PlanFindings(
            [Problem((), "A plan needs a sound rig. Finish the steps before this one.", "lacking")]
        )
    return _check(rig, plan_text)


def forecast(text: RigText, plan_text: str) -> dict[int, list[str]]:
    from rig_control.config.plan_file import parse_plan
    from rig_control.operations.check import forecast_points

    rig = read(text, check_drivers=True)
    return forecast_points(rig, parse_plan(plan_text, rig, "The plan"))
