"""Measure the regions of a mask and follow them from frame to frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.imaging.clip import Image

MAX_TRACKS = 100_000
_MAX_REGIONS = 500  # per frame; the largest are kept
_LINES = np.linspace(0.2, 0.8, 5)

# Columns of a table of regions. Ends count along the flow; CUT is 1 if the region touches an end of the view.
TAIL, NOSE, ACROSS, AREA, CUT, DEFORMATION, CONVEXITY = range(7)


def _polygons(outlines: Sequence[Image]) -> tuple[Floats, Floats, Floats, Floats]:
    """Return the corner and size of each outline's box, its area, and the axis ratio of its ellipse.

    All are measured at once, by Green's theorem: a call to OpenCV for each would take most of an analysis.
    """
    sizes = np.fromiter(map(len, outlines), int, len(outlines))
    starts = sizes.cumsum() - sizes
    points = np.concatenate(outlines).reshape(-1, 2).T.astype(float, order="C")
    corner, far = np.minimum.reduceat(points, starts, axis=1), np.maximum.reduceat(points, starts, axis=1)
    here = points[0] + 1j * points[1]
    following = np.concatenate([here[1:], here[:1]])
    following[starts + sizes - 1] = here[starts]
    cross, both = (here.conj() * following).imag, here + following
    terms = [
        cross,
        cross * both,
        cross * (both * both - here * following),
        cross * ((both * both.conj()).real - (here.conj() * following).real),
    ]
    twice, first, square, polar = (np.add.reduceat(term, starts) for term in terms)
    divisor = np.where(twice == 0, 1, twice)
    centre = first / (3 * divisor)
    spread, mean = np.abs(square / (6 * divisor) - centre**2), polar / (6 * divisor) - np.abs(centre) ** 2
    # The semi-axes of the ellipse with the same second moments; they lack half a pixel.
    major, minor = np.sqrt(2 * np.abs([mean + spread, mean - spread])) + 0.5
    return corner, far - corner + 1, np.abs(twice) / 2, major / minor


def regions_of(mask: Codes, min_pixels: int, sign: int = 1) -> Floats:
    """Return a row for each connected region of the mask. `sign` is -1 if the flow runs towards column 0."""
    width, length = mask.shape
    outlines = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    if not outlines:
        return np.empty((0, 7))
    (left, top), (long, high), inner, deformation = _polygons(outlines)
    rim = long + high - 1  # an outline runs through the centres of the outermost pixels
    area, convexity = inner + rim, np.ones(len(outlines))
    large = np.maximum(long, high) > width / 4  # smaller ones are too coarsely drawn to tell
    for row in np.flatnonzero(large).tolist():
        convexity[row] = area[row] / (cv2.contourArea(cv2.convexHull(outlines[row])) + rim[row])
    tail = left if sign > 0 else length - left - long
    cut = (left == 0) | (left + long == length)
    table = np.array([tail, tail + long, top + high / 2, area, cut, deformation, convexity]).T
    table = table[(area >= min_pixels) & (inner > 0)]
    return np.asarray(
        table[np.argsort(table[:, AREA])[-_MAX_REGIONS:]] if len(table) > _MAX_REGIONS else table
    )


@dataclass(frozen=True)
class Tracks:
    """One entry per bubble or drop, in pixels and frame periods. Sizes are NaN if it was never seen whole."""

    first_frame: Floats
    frames: Floats
    start: Floats
    """Where its nose was first seen, from the upstream end of the view."""
    across: Floats
    speed: Floats
    area: Floats
    length: Floats
    deformation: Floats
    """Long over short axis of its ellipse."""

    def __len__(self) -> int:
        return len(self.frames)

    @property
    def diameter(self) -> Floats:
        """Of the circle of equal area, which is the geometric mean of the axes of an ellipse."""
        return np.asarray(np.sqrt(4 * self.area / np.pi))


# Columns of the running sums of a track.
_FIRST, _FRAMES, _START, _ACROSS, _TRAVEL, _TIME, _WHOLE, _AREA, _LENGTH, _DEFORMATION = range(10)


class Tracker:
    """Links each region to the nearest one that the flow could have carried to its place."""

    def __init__(self, length: int, speed: float, *, linked: bool = True) -> None:
        """`speed` is the expected travel in pixels per frame period."""
        self._length, self._speed, self._linked = length, speed, linked
        self._last, self._sums, self._tick = np.empty((0, 7)), np.empty((0, 10)), -1
        self._done: list[Floats] = []
        self._lines = length * _LINES
        self._crossed = np.full(len(_LINES), np.nan)
        # Count, sum and sum of squares of the times from nose to nose: at a line, and by their spacing.
        self._intervals, self._spacings = np.zeros(3), np.zeros(3)
        self._nose_travel = 0.0
        self._periods = 0
        self.count = 0

    def _link(self, regions: Floats, periods: int) -> tuple[Image, Image, Floats]:
        """Return the matching rows of the last frame and of this one, and how far each pair has moved."""
        old, new = self._last[:, None], regions[None]
        by_tail, by_nose = new[..., TAIL] - old[..., TAIL], new[..., NOSE] - old[..., NOSE]
        tails, noses = old[..., TAIL] > 0, new[..., NOSE] < self._length  # an end of the view hides the rest
        ends = tails.astype(int) + noses
        expected = self._speed * periods
        moved = np.where(ends, (by_tail * tails + by_nose * noses) / np.maximum(ends, 1), expected)
        reach = 4 + 0.6 * expected
        miss = np.minimum(np.abs(moved - expected), np.abs(moved) + 0.5 * reach)  # it may be pinned
        miss = (
            miss
            + np.abs(new[..., ACROSS] - old[..., ACROSS])
            + 0.25 * np.abs(by_tail - by_nose) * (ends == 2)
        )
        ahead = old[..., TAIL] + moved
        miss[(ahead >= new[..., NOSE]) | (old[..., NOSE] + moved <= new[..., TAIL])] = np.inf
        best = miss.argmin(axis=1)
        rows = np.arange(len(best))
        rows = rows[(miss.argmin(axis=0)[best] == rows) & (miss[rows, best] <= reach)]
        return rows, best[rows], np.where(ends, moved, np.nan)[rows, best[rows]]

    def add(self, regions: Floats, frame: int, tick: int) -> None:
        """Take the regions of the next frame."""
        periods, self._tick = tick - self._tick, tick
        if not len(regions) and not len(self._last):
            self._periods += 1
            return
        sums = np.zeros((len(regions), 10))
        sums[:, _FIRST], sums[:, _START] = frame, regions[:, NOSE]
        speeds = np.full(len(regions), self._speed)
        ended = np.ones(len(self._last), bool)
        if self._linked and len(regions) and len(self._last):
            old, new, moved = self._link(regions, periods)
            ended[old] = False
            sums[new] = self._sums[old]
            timed = ~np.isnan(moved)
            sums[new[timed], _TRAVEL] += moved[timed]
            sums[new[timed], _TIME] += periods
            speeds[new[timed]] = moved[timed] / periods
            self._time_crossings(self._last[old, NOSE], regions[new, NOSE], periods)
        self._finish(self._sums[ended])
        whole = 1 - regions[:, CUT]
        sums[:, _FRAMES] += 1
        sums[:, _ACROSS] += regions[:, ACROSS]
        sums[:, _WHOLE] += whole
        sums[:, _AREA] += whole * regions[:, AREA]
        sums[:, _LENGTH] += whole * (regions[:, NOSE] - regions[:, TAIL])
        sums[:, _DEFORMATION] += whole * regions[:, DEFORMATION]
        # Each nose in view adds the part of its way in this period that lies between the outer lines.
        noses, halves = regions[:, NOSE], speeds * (regions[:, NOSE] < self._length) / 2
        before, after = np.clip([noses - halves, noses + halves], self._lines[0], self._lines[-1])
        self._nose_travel += float(np.sum(after - before))
        if self._speed and self._nose_travel < 3 * self._length:
            times = np.diff(np.sort(regions[regions[:, NOSE] < self._length, NOSE])) / self._speed
            self._spacings += np.array([len(times), times.sum(), times @ times])
        self._periods += 1
        self._last, self._sums = regions, sums

    def _time_crossings(self, before: Floats, after: Floats, periods: int) -> None:
        rows, lines = np.nonzero((before[:, None] < self._lines) & (after[:, None] >= self._lines))
        for row, line in zip(rows, lines, strict=True):
            time = self._tick - periods * (after[row] - self._lines[line]) / (after[row] - before[row])
            interval = time - self._crossed[line]
            if not np.isnan(interval):
                self._intervals += 1, interval, interval**2
            self._crossed[line] = time

    def _finish(self, sums: Floats) -> None:
        if self._periods > 1 and self._speed:
            sums = sums[sums[:, _FRAMES] > 1]  # seen once in a moving flow: a speck, or a sliver at an end
        self.count += len(sums)
        self._done.extend(sums[: max(0, MAX_TRACKS - len(self._done))])

    def rate(self) -> float | None:
        """Return the noses that pass a line per frame period, or None if too few did.

        This is the mean over all lines in the middle of the view, so pinned bubbles add nothing. A regular
        train is timed from nose to nose, which stays exact when only a few bubbles pass.
        """
        passed = self._nose_travel / (self._lines[-1] - self._lines[0])
        count, total, squares = self._intervals if self._intervals[0] >= 2 else self._spacings
        regular = count >= 2 and total > 0 and count * squares / total**2 < 1 + 0.04**2
        if regular and passed > 0 and abs(count / total * self._periods - passed) < 1 + 0.05 * passed:
            return float(count / total)
        return float(passed / self._periods) if passed >= 2 else None

    def rate_error(self) -> float:
        """Return the relative standard error of `rate` as that of the flow: few bubbles tell little if uneven."""
        passed = self._nose_travel / (self._lines[-1] - self._lines[0])
        count, total, squares = self._intervals if self._intervals[0] >= 2 else self._spacings
        unevenness = max(count * squares / total**2 - 1, 0) if count >= 2 and total > 0 else 1
        return float(np.sqrt(unevenness / max(passed, 1)))

    def tracks(self) -> Tracks:
        """End all tracks, and return the first `MAX_TRACKS` of the clip."""
        self._finish(self._sums)
        self._last, self._sums = np.empty((0, 7)), np.empty((0, 10))
        sums = np.array(self._done).reshape(-1, 10)
        sums = sums[np.argsort(sums[:, _FIRST], kind="stable")].T

        def mean(column: int, count: int) -> Floats:
            return np.asarray(sums[column] / np.where(sums[count] > 0, sums[count], np.nan))

        return Tracks(
            first_frame=sums[_FIRST],
            frames=sums[_FRAMES],
            start=sums[_START],
            across=mean(_ACROSS, _FRAMES),
            speed=mean(_TRAVEL, _TIME),
            area=mean(_AREA, _WHOLE),
            length=mean(_LENGTH, _WHOLE),
            deformation=mean(_DEFORMATION, _WHOLE),
        )
