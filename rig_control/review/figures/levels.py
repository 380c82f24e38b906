"""Near-equal values gathered into levels, and the conditions that choose rows."""

import operator
import re
from collections.abc import Iterator, Mapping

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError, suggest
from rig_control.models.conditions import Mask
from rig_control.quantities.units import NONE, Unit, split_quantity, to_si
from rig_control.review.figures.dataset import Dataset

COUNTED = ("point", "station", "ramp", "clip", "probe", "pair", "sequence", "phases")
"""Numbers that name things, so that no two of them are alike."""
_SIZES = ("diameter", "width", "height", "length", "z", "aspect_ratio")
_TESTS = {
    "!=": operator.ne, "<=": operator.le, ">=": operator.ge, "==": operator.eq, "=": operator.eq, "<": operator.lt,
    ">": operator.gt,
}  # fmt: skip


def _tolerance(data: Dataset, name: str, stated: Mapping[str, str]) -> tuple[float, float]:
    """How far apart the values of one level may lie: a share of the value, and an amount in SI."""
    values = data[name]
    assert values.unit
    if name in stated:
        try:
            size, unit = split_quantity(stated[name])
            if unit.text == "%":
                return abs(size) / 100, 0.0
            return 0.0, abs(to_si(stated[name], values.unit, difference=True))
        except InputError as error:
            raise InputError(f'levels.{name}: {error} A share is written like "5 %".') from None
    if name in COUNTED:
        return 0.0, 0.0
    if name in _SIZES:
        return 0.005, 0.0
    once = np.unique(data.point_ids, return_index=True)[1]
    counts = np.unique(values.si[once][values.known[once]], return_counts=True)[1]
    closer = (
        0.2 if len(counts) and counts.min() >= 3 else 1.0
    )  # values that recur exactly are nominal already
    if values.unit.offset or name == "inclination":
        return 0.0, closer * (2.0 if values.unit.offset else np.radians(2))
    if name in ("x", "x_mean", "x_in", "x_out"):
        return 0.0, closer * 0.04
    sizes = values.each("uncertainty")
    return closer * 0.08, closer * 2 * float(np.nanmin(sizes)) if np.isfinite(sizes).any() else 0.0


def _clusters(values: Floats, share: float, amount: float) -> Iterator[slice]:
    """Sorted values, cut at their widest gaps until each part is narrow enough."""
    todo = [(0, len(values))] if len(values) else []
    while todo:
        first, last = todo.pop()
        part = values[first:last]
        if part[-1] - part[0] <= max(share * min(abs(part[0]), abs(part[-1])), amount, 1e-9 * abs(part[0])):
            yield slice(first, last)
            continue
        gaps = np.diff(np.log(part) if share and part[0] > 0 else part)
        widest = np.flatnonzero(gaps >= 0.99 * gaps.max())
        cut = first + 1 + int(widest[len(widest) // 2])
        todo += [(first, cut), (cut, last)]


def levels_of(data: Dataset, name: str, stated: Mapping[str, str]) -> np.ndarray:
    """The nominal SI value of each row: its target, or else the median of those near it. Texts stay as they are."""
    found = data.of_points(name)
    if not found.unit or name in COUNTED:
        return found.si
    targets = np.full(len(data), np.nan) if name in stated else found.each("target")
    values = np.where(np.isnan(targets), found.si, targets)
    order = np.argsort(values)[: np.isfinite(values).sum()]
    nominal = np.full(len(data), np.nan)
    for part in _clusters(values[order], *_tolerance(data, name, stated)):
        rows = order[part]
        aims = np.unique([float(f"{aim:.10g}") for aim in np.unique(targets[rows]) if np.isfinite(aim)])
        nominal[rows] = (
            aims[np.abs(values[rows, None] - aims).argmin(axis=1)] if len(aims) else np.median(values[rows])
        )
    return nominal


def _limit(text: str, unit: Unit) -> float:
    number, own = split_quantity(text)
    return (
        unit.to_si(number)
        if own.text == "-" and unit.dimension == NONE
        else to_si(text, unit, difference=unit.level == 0)
    )


def rows_that(data: Dataset, condition: str, stated: Mapping[str, str]) -> Mask:
    """The rows that meet `x > 0.1` or `fluid = R134a or R404A`. A number equals the level that is nearest to it."""
    match = re.fullmatch(rf"\s*(.+?)\s*({'|'.join(_TESTS)})\s*([^<>=]*?)\s*", condition)
    if not match or re.search("[<>=]", match[1]):
        raise InputError(f'"{condition}" is not one condition. Write it like "fluid = R134a" or "x > 0.1".')
    name, test, wanted = match[1], _TESTS[match[2]], match[3].split(" or ")
    found = data[name]
    if not found.unit:
        if test not in (operator.eq, operator.ne):
            return np.asarray(test(found.si, match[3]) & found.known, dtype=bool)  # dates sort as they read
        present = sorted(set(found.si.tolist()) - {""})
        gases = set(gas.si.tolist()) - {""} if name == "fluid" and (gas := data.get("gas")) else set()
        meant = {
            f"{gas}{text}".casefold() for text in wanted for gas in ("", *(f"{each}-" for each in gases))
        }
        hit = np.isin(found.si, [text for text in ("", *present) if text.casefold() in meant])
        if not hit.any() and test is operator.eq:
            raise InputError(f'No row has "{condition}". {suggest(wanted[0], present)}')
        return hit if test is operator.eq else ~hit
    try:
        limits = [_limit(text, found.unit) for text in wanted]
    except InputError as error:
        raise InputError(f'In "{condition}", {error}') from None
    if test not in (operator.eq, operator.ne):
        return np.asarray(
            test(np.where(np.isclose(found.si, limits[0], 1e-9, 0), limits[0], found.si), limits[0])
        )
    nominal, (share, amount) = levels_of(data, name, stated), _tolerance(data, name, stated)
    hit = np.zeros(len(data), dtype=bool)
    for limit in limits:
        apart = np.abs(nominal - limit)
        hit |= (apart == np.nanmin(apart)) & (apart <= max(share * abs(limit), amount, 1e-9 * abs(limit)))
    return hit if test is operator.eq else ~hit
