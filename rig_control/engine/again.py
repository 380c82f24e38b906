"""Measuring recorded points once more: a plan with their targets, and the steps and criteria of their own plan."""

import math
from collections.abc import Mapping, Sequence

import tomlkit

from rig_control.config.plan import FORMAT_VERSION
from rig_control.config.plan_file import parse_plan
from rig_control.config.rig import Rig
from rig_control.config.text import parse_toml
from rig_control.engine.refine import BEYOND
from rig_control.errors import InputError
from rig_control.quantities.notation import counted
from rig_control.reduction.points import Cell, Row


def find_point(rows: Sequence[Row], number: int | str) -> Row:
    for row in rows:
        if f"{row['point'].value:g}" == str(number).strip():
            return row
    raise InputError(f"There is no point {number}. The run has {counted(len(rows), 'point')}.")


def is_at_rest(rig: Rig, commanded: Mapping[str, float]) -> bool:
    """Whether every output that has a safe value was last set to it."""
    return all(
        output.safe in ("hold", commanded[name]) or math.isnan(commanded[name])
        for name, output in rig.outputs.items()
    )


def _targets(rig: Rig, row: Row) -> dict[str, str]:
    number = f"{row['point'].value:g}"
    if row.get("result", Cell("")).value or row.get("side", Cell("")).value == BEYOND:
        raise InputError(
            f"Point {number} lies at a trip or beyond a boundary, and is not aimed at. Run its plan again instead."
        )
    cells = {name: row.get(f"target_{name}") for name in (*rig.loops, *rig.outputs)}
    return {
        name: f"{cell.value:.12g} {cell.unit}".removesuffix(" -")
        for name, cell in cells.items()
        if cell and math.isfinite(float(cell.value))
    }


def plan_again(rig: Rig, plan: str, rows: Sequence[Row], *, from_rest: bool) -> str:
    """`plan` is that of the rows, or empty. The new one has its start-up and shut-down only `from_rest`."""
    old = parse_toml(plan, "The run's plan")
    keys = ("each_point", "steady", "on", "averaging", *(("startup", "shutdown") if from_rest else ()))
    manners = {point.key: point.manner for point in parse_plan(plan, rig).points} if plan else {}
    points = []
    for row in rows:
        targets, number = _targets(rig, row), f"{row['point'].value:g}"
        if from_rest and not plan and any(output.heats for output in rig.outputs.values()):
            wanted = ", ".join(f"{name} {value}" for name, value in targets.items())
            raise InputError(
                f"Point {number} was recorded without a plan, so no start-up is known. Bring the rig up by hand "
                f"and then measure it{f', at {wanted}' * bool(wanted)}."
            )
        point: dict[str, object] = {**targets, "repeats": 1}
        point["label"] = ", ".join(filter(None, [str(row["label"].value), f"point {number} again"]))
        if manner := manners.get(str(row["key"].value)):
            point |= {"ramp": f"{manner.ramp:g} s", "hold": f"{manner.hold:g} s"}
            point |= {"prompt": manner.prompt} if manner.prompt else {}
        points.append(point)
    name = f"{old.get('name') or 'Points'}, again"
    kept = {key: old[key] for key in keys if key in old}
    return tomlkit.dumps({"format_version": FORMAT_VERSION, "name": name, **kept, "points": points})
