"""Adaptive plans: bisect where neighbouring points differ, instead of filling a grid."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rig_control.config.plan import Point, Refine
from rig_control.config.plan_file import point_key
from rig_control.engine.runtime import Steps
from rig_control.reduction.points import Cell, Row, doubtful_in

BEYOND, WITHIN = "beyond", "within"
_UNKNOWN = ("", "unsure")
_MOST_UNKNOWN = 3  # points without a side inside one bracket, after which it is left as it is


class Bracket(NamedTuple):
    """Two values of `along` with a boundary between them, and their sides."""

    ends: tuple[float, float]
    sides: tuple[str, str]


def steering_pattern(row: Row) -> str:
    """A point's pattern as a side of a boundary. One that is in doubt counts as unknown."""
    return "" if "pattern" in doubtful_in(row) else str(row.get("pattern", Cell("")).value)


def lines(points: list[Point], refine: Refine) -> list[list[Point]]:
    """The points that share every target but `along`, each line in the plan's order.

    Toward a limit, all lines run the way of the first, so that none begins beyond it.
    """
    found: dict[str, list[Point]] = {}
    for point in points:
        others = {name: value for name, value in point.targets.items() if name != refine.along}
        found.setdefault(point_key(others), []).append(point)

    def rise(line: list[Point]) -> float:
        return line[-1].targets[refine.along] - line[0].targets[refine.along]

    first = next(iter(found.values()), [])
    return [line[::-1] if refine.beyond and rise(line) * rise(first) < 0 else line for line in found.values()]


class _Interval:
    """The way between two listed points, in the 2**depth steps that halving it gives."""

    def __init__(self, first: Point, last: Point, refine: Refine) -> None:
        self._first, self._last, self._along, self.steps = first, last, refine.along, 1 << refine.depth
        self._log = refine.spacing == "log"
        self._start, self._end = (self._warp(point.targets[refine.along]) for point in (first, last))

    def _warp(self, value: float) -> float:
        return math.log(value) if self._log else value

    def point(self, place: int) -> Point:
        if place in (0, self.steps):
            return self._last if place else self._first
        value = self._start + (self._end - self._start) * place / self.steps
        value = math.exp(value) if self._log else value
        targets = self._first.targets | {self._along: float(f"{value:.9g}")}
        return replace(self._first, key=point_key(targets), targets=targets)

    def place(self, value: float) -> int:
        share = (self._warp(value) - self._start) / (self._end - self._start)
        return round(share * self.steps)


def _next_place(
    low: int, high: int, sides: dict[int, str], hints: Sequence[tuple[int, object]]
) -> int | None:
    """Where to measure inside a bracket: where the last line had boundaries, then outward from this one's."""
    inside = sorted(place for place in sides if low < place < high)
    start, end = max(pairwise([low, *inside, high]), key=lambda gap: gap[1] - gap[0])
    if end - start < 2 or len(inside) >= _MOST_UNKNOWN:
        return None
    own = [hint for hint, parted in hints if parted == (sides[low], sides[high])]
    if untried := [
        hint for hint in own or [hint for hint, _ in hints] if low < hint < high and hint not in inside
    ]:
        return untried[0]
    half = (end - start) // 2
    strides = [(max(start - hint, 1), 1) for hint in own if hint <= start and hint in sides]
    strides += [(max(hint - end, 1), -1) for hint in own if hint >= end and hint in sides]
    stride, way = min([*strides, (half, 1)])
    return start + stride if way > 0 else end - stride


def follow_line(
    line: list[Point],
    refine: Refine,
    measure: Callable[[Point], Steps[str]],
    report: Callable[[Point, Point, str, str], None],
    expected: Sequence[Bracket] = (),
) -> Steps[list[Bracket]]:
    """Measure a line and refine it. `measure` returns a point's side; `report` gets each final bracket.

    Past the first point that is beyond, the rest of the line is left out. The brackets are returned: given
    as `expected` to the next line, they spare it most of the search.
    """
    listed = []
    for point in line:
        side = yield from measure(point)
        if side not in _UNKNOWN:
            listed.append((point, side))
        if side == BEYOND:
            break
    found: list[Bracket] = []
    for (first, first_side), (last, last_side) in reversed(list(pairwise(listed))):
        if first_side == last_side or first.targets == last.targets:
            continue
        interval = _Interval(first, last, refine)
        sides = {0: first_side, interval.steps: last_side}
        # Looking for a limit, a guess beyond it would heat the rig more than halving does.
        hints = [] if refine.beyond else [(interval.place(end), b.sides) for b in expected for end in b.ends]
        while True:
            known = sorted(place for place, side in sides.items() if side not in _UNKNOWN)
            brackets = [(low, high) for low, high in pairwise(known) if sides[low] != sides[high]]
            places = (_next_place(low, high, sides, hints) for low, high in brackets)
            if (place := next((place for place in places if place is not None), None)) is None:
                break
            sides[place] = yield from measure(interval.point(place))
        for low, high in brackets:
            before, after = interval.point(low), interval.point(high)
            report(before, after, sides[low], sides[high])
            found.append(
                Bracket(
                    (before.targets[refine.along], after.targets[refine.along]), (sides[low], sides[high])
                )
            )
    return found
