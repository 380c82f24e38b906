"""A flow map from boundaries that a user has read off a figure or drawn through their own points."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.models.conditions import Conditions, Labels
from rig_control.models.model import Family, Model, Range, Status

LINEAR_AXES = frozenset({"x", "beta", "inclination"})


class Boundary(NamedTuple):
    """A line through `points` (rows of two SI values), with the patterns to its left and right as it runs."""

    left: str
    right: str
    points: Floats


def drawn_map(name: str, axes: tuple[str, str], boundaries: Sequence[Boundary], citation: str) -> Model:
    """A map in which a point has the pattern on its side of the nearest boundary.

    Lines are straight between their points on logarithmic axes (linear for quality). The map is valid in the
    rectangle that the lines span, in each direction in which they have any extent.
    """

    def flattened(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.where([axis in LINEAR_AXES for axis in axes], points, np.log10(points))

    segments = []
    for left, right, points in boundaries:
        line = flattened(points)
        steps = [(left, right, a, b - a) for a, b in pairwise(line) if (a != b).any()]
        if not steps or not np.isfinite(line).all():
            raise InputError(
                f"the boundary between '{left}' and '{right}' needs two or more different points, "
                f"each with {axes[0]} and {axes[1]} above zero."
            )
        segments += steps

    def classify(c: Conditions) -> Labels:
        places = flattened(np.column_stack([c[axis] for axis in axes]))
        best, labels = np.full(len(c), np.inf), np.full(len(c), "")
        for left, right, start, step in segments:
            offset, length = places - start, np.hypot(*step)
            along = np.clip(offset @ step / length**2, 0, 1)
            side = (step[0] * offset[:, 1] - step[1] * offset[:, 0]) / length
            # Beyond a corner both segments are equally far: trust the one that the point lies clear of.
            distance = np.hypot(*(offset - np.outer(along, step)).T) - 1e-7 * np.abs(side)
            labels = np.where(distance < best, np.where(side > 0, left, right), labels)
            best = np.fmin(best, distance)
        return labels

    corners = np.concatenate([boundary.points for boundary in boundaries])
    spans = zip(axes, corners.min(axis=0).tolist(), corners.max(axis=0).tolist(), strict=True)
    validity = tuple(Range(axis, low, high) for axis, low, high in spans if low < high)
    patterns = tuple(dict.fromkeys(side for boundary in boundaries for side in boundary[:2]))
    return Model(name, Family.MAP, classify, citation, Status.USER, "", validity, patterns=patterns)
