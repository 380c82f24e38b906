"""Continuing a run that was cut short, if its rig and plan still mean the same."""

import datetime
import math
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rig_control.config.plan import Plan
from rig_control.config.plan_file import parse_plan
from rig_control.config.rig import Rig
from rig_control.errors import InputError, RigError
from rig_control.reduction.points import Row
from rig_control.storage import recovery
from rig_control.storage.journal import journal_path
from rig_control.storage.run import Run
from rig_control.system.files import open_elsewhere

_WORDS = {"name", "description", "label"}
_FREE_IN_RIG = {
    "notify",
    "simulation",
    "limits",
    "trip",
    "alarm",
    "timeout",
    "address",
    "stale_after",
    "loop_break",
    "confirm",
    "baud",
    "format_version",
}
_FREE_IN_PLAN = {"on", "timeout", "order", "prompt", "format_version", "sweep", "points"}


@dataclass(frozen=True)
class Earlier:
    """The run so far. `offset` is the time at which the new part begins."""

    part: str
    start: datetime.datetime
    offset: float
    points: list[Row]
    done: dict[str, Row]
    first_point: int
    rig_text: str
    identities: dict[str, str]


def _differences(old: Any, new: Any, free: set[str], path: str = "") -> list[str]:
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        old, new = ({str(i): item for i, item in enumerate(items, 1)} for items in (old, new))
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return [] if old == new else [path]
    if path == "flow.parts" and list(old) != list(new):
        return [path]  # their order is that of the flow
    named = path in (
        "flow.parts",
        "channels",
        "constants",
        "outputs",
        "instruments",
        "loops",
    )  # keys here are the user's
    keys = [key for key in {**old, **new} if named or key not in free]
    keys = [key for key in keys if named or key not in _WORDS or (key == "name" and path.startswith("flow"))]
    return [
        d
        for key in keys
        for d in _differences(old.get(key, {}), new.get(key, {}), free, f"{path}.{key}".lstrip("."))
    ]


def _was_in_force(run: Run, rig: Rig, key: str) -> bool:
    """Whether a key of the rig file only keeps what was set on the camera during the run."""
    table, name, inner = [*key.split("."), "", ""][:3]
    if table != "camera" or rig.camera is None:
        return False
    part, name = ("analysis", inner) if name == "analysis" else ("options", name)
    now = getattr(rig.camera, part).get(name)
    logged = [e.data[part].get(name) for e in run.events if e.kind == "camera" and part in e.data]
    return (part == "analysis" or name in ("region", "rate", "exposure")) and any(
        math.isclose(now, then) if isinstance(now, float) and then else now == then for then in logged
    )


def _changes(run: Run, rig: Rig, plan: Plan) -> list[str]:
    setup = run.setup
    found = [
        f"rig: {key}"
        for key in _differences(tomllib.loads(setup["rig"]), tomllib.loads(rig.text), _FREE_IN_RIG)
        if not _was_in_force(run, rig, key)
    ]
    found += [
        f"calibration: {name}"
        for name, text in setup["calibrations"].items()
        if rig.files.get(name, text) != text
    ]
    if not found and run.rig and list(run.rig.units) != list(rig.units):
        found.append("rig: the order of the channels")
    if not found:
        found = [
            f"plan: {key}"
            for key in _differences(tomllib.loads(setup["plan"]), tomllib.loads(plan.text), _FREE_IN_PLAN)
        ]
        before, now = ({point.key: point.manner.model_dump(exclude={"label", "prompt"}) for point in each.points}
                       for each in (parse_plan(setup["plan"], rig), plan))  # fmt: skip
        if before != now:
            found.append("plan: its points")
    return found


def points_by_key(points: list[Row], first: int) -> dict[str, Row]:
    """What a plan has recorded, whose first point had the number `first`."""
    return {str(row["key"].value): row for row in points[first - 1 :] if row["key"].value}


def obstacle(run: Run, path: Path) -> str:
    """Why a run cannot be resumed with any rig; empty if it can."""
    started = [event for event in run.events if event.kind == "plan"]
    if not started or not run.start or "parts" not in run.setup or "origin" in run.setup:
        return f"{path} was not recorded under a plan, so it cannot be resumed. Start a new run."
    since = [event.kind for event in run.events if event.time >= started[-1].time]
    if next((kind for kind in since if kind in ("finished", "again")), "") == "finished":
        return f"The plan of {path} was completed, so there is nothing to resume."
    return ""


def earlier_part(path: Path, rig: Rig, plan: Plan | None, *, simulated: bool) -> Earlier:
    """Rebuild the run if need be, and refuse if going on would mix unlike measurements."""
    if plan is None:
        raise InputError("--resume needs the plan that the run was following. Give it after the rig file.")
    if open_elsewhere(path):
        raise RigError(
            f"{path} is open in another program, so nothing could be added to it. Close it there, then resume."
        )
    if journal_path(path).exists():
        recovery.recover(path)
    with Run(path) as run:
        if why := obstacle(run, path):
            raise InputError(why)
        assert run.start
        if run.simulated != simulated:
            raise InputError(
                f"{path} is {'simulated' if run.simulated else 'real'}. Resume it in the same way."
            )
        if changes := _changes(run, rig, plan):
            raise InputError(
                f"{path} cannot be resumed, because these have changed since it began: {'; '.join(changes[:10])}. "
                "Put them back as they were, or start a new run."
            )
        started = [event for event in run.events if event.kind == "plan"]
        points, first = run.point_rows(), int(started[-1].data["first_point"])
        done = points_by_key(points, first)
        ends = [group.read("time", slice(-1, None)) for group in (run.scans, *run.raw.values()) if group.rows]
        last = max([run.events[-1].time, *(float(end[0]) for end in ends)])
        since = (datetime.datetime.now(datetime.UTC) - run.start).total_seconds()
        offset = max(since, last + 2 * rig.scan_period)  # never backward, whatever the calendar clock did
        identities = run.setup.get("instruments", {})
        return Earlier(
            run.setup["parts"].split()[-1],
            run.start,
            offset,
            points,
            done,
            first,
            run.setup["rig"],
            identities,
        )
