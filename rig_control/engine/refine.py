"""Adaptive plans: bisect where neighbouring points differ, instead of filling a grid."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from rig_control.config.plan import Point, Refine
from rig_control.config.plan_file import point_key
from rig_control.engine.stand import Steps

BEYOND, WITHIN = "beyond", "within"
_UNKNOWN = ("", "unsure")


def lines(points: list[Point], along: str) -> list[list[Point]]:
    """The points that share every target but `along`, each line in the plan's order."""
    found: dict[str, list[Point]] = {}
    for point in points:
        found.setdefault(point_key({k: v for k, v in point.targets.items() if k != along}), []).append(point)
    return list(found.values())


def follow_line(
    line: list[Point],
    refine: Refine,
    measure: Callable[[Point], Steps[str]],
    report: Callable[[Point, Point, str, str], None],
) -> Steps[None]:
    """Measure a line and refine it. `measure` returns a point's side; `report` gets each final bracket.

    Past the first point that is beyond, the rest of the line is left out.
    """

    def bisect(first: Point, last: Point, first_side: str, last_side: str, depth: int) -> Steps[None]:
        a, b = first.targets[refine.along], last.targets[refine.along]
        if first_side == last_side or a == b:
            return
        if depth == 0:
            report(first, last, first_side, last_side)
            return
        between = math.sqrt(a * b) if refine.spacing == "log" else (a + b) / 2
        targets = first.targets | {refine.along: float(f"{between:.9g}")}
        middle = replace(first, key=point_key(targets), targets=targets)
        side = yield from measure(middle)
        if side in _UNKNOWN:
            report(first, last, first_side, last_side)
            return
        yield from bisect(first, middle, first_side, side, depth - 1)
        yield from bisect(middle, last, side, last_side, depth - 1)

    measured = []
    for point in line:
        side = yield from measure(point)
        if side not in _UNKNOWN:
            measured.append((point, side))
        if side == BEYOND:
            break
    for (first, first_side), (last, last_side) in reversed(list(pairwise(measured))):
        yield from bisect(first, last, first_side, last_side, refine.depth)
