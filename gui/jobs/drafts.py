"""Checking, rehearsing and tuning a rig that is being set up."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gui.jobs import progress
from rig_control.config.findings import Findings
from rig_control.config.schema import Spec
from rig_control.storage.layout import Event, fresh_run_path

if TYPE_CHECKING:
    from rig_control.operations.progress import Progress


class Rehearsed(NamedTuple):
    """`summary` is the run's event of that kind, if it got so far."""

    run: Path
    message: str
    summary: Event | None


def schemas(folder: Path) -> tuple[Spec, Spec]:
    from rig_control.operations.schemas import plan_schema, rig_schema

    return rig_schema(folder), plan_schema()


def check(path: Path, text: str) -> Findings:
    from rig_control.operations.drafts import check_rig_draft

    return check_rig_draft(text, path)


def _report(news: "Progress") -> None:
    if news.share is not None:
        progress.listener(news.share)


def rehearse(rig: Path, plan: Path) -> Rehearsed:
    from rig_control.operations.run import run_plan
    from rig_control.storage.recovery import open_run

    ended = run_plan(rig, plan, fresh_run_path(rig), simulate=True, speed=math.inf, progress=_report)
    with open_run(ended.path) as run:
        summary = next((event for event in reversed(run.events) if event.kind == "rehearsal"), None)
    return Rehearsed(ended.path, ended.message, summary)


def tune(rig: Path, plan: Path) -> tuple[bool, str]:
    """On the simulated plant. Whether the settings were written into the rig file, and what came of it."""
    from rig_control.operations.tune import tune_loops

    tuned = tune_loops(rig, plan, simulate=True, accept=True, progress=_report)
    return tuned.accepted, tuned.message
