"""A frame of each point's clip, at its place on a map."""

import itertools
from dataclasses import replace

import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.errors import InputError
from rig_control.quantities.notation import counted
from rig_control.review.figures.chart import GREY, Note, Photo, Series
from rig_control.review.figures.selection import Scaled, Selection
from rig_control.review.wording import plain
from rig_control.storage.clips import clips_of

LONGEST = 480  # pixels
# Sizes in mm: the room for a name; then the pictures' lengths and the heights of the axes that are tried.
_LABEL = np.array([14.0, 4.5])
_LENGTHS, _HEIGHTS = np.arange(44.0, 19.0, -2), (70, 100, 135)


def shrunk(pixels: Codes, longest: float) -> Codes:
    import cv2

    if (scale := longest / max(pixels.shape)) >= 1:
        return pixels
    size = [max(round(side * scale), 1) for side in pixels.shape[::-1]]
    return np.asarray(cv2.resize(pixels, size, interpolation=cv2.INTER_AREA))


def _pictures(selection: Selection) -> dict[int, Codes]:
    """By the row of the point, the sound ones first."""
    data, found = selection.data, {}
    for index, origin in ((index, origin) for index, origin in enumerate(data.origins) if origin.lineage):
        with origin.opened() as run:
            clips = {clip.point: clip for clip in clips_of(run)}
            for row in np.flatnonzero(selection.keep & (data.trail.origin == index)).tolist():
                if clip := clips.get(int(data.trail.point[row])):
                    found[row] = shrunk(clip.picture(), LONGEST)
    return dict(sorted(found.items(), key=lambda item: not selection.trusted[item[0]]))


def _apart(middles: Floats, cell: Floats) -> list[int]:
    """As many as do not overlap, taken in order."""
    kept: list[int] = []
    for index, middle in enumerate(middles):
        if (np.abs(middles[kept] - middle) >= cell).any(axis=1).all():
            kept.append(index)
    return kept


def add_pictures(selection: Selection, x: Scaled, y: Scaled) -> None:
    """As large as lets the most of them fit. This settles the ends of the axes and the panel's height."""
    data, chart, pictures = selection.data, selection.chart, _pictures(selection)
    if not pictures:
        raise InputError("None of these points has a clip. Leave out pictures.")
    rows, panel, trials = list(pictures), chart.panels[0], []
    shapes = {row: np.array(pictures[row].shape[::-1]) / max(pictures[row].shape) for row in rows}
    for length, height in itertools.product(_LENGTHS, _HEIGHTS):
        frame = np.array([chart.width - 17, height])
        cell = np.maximum(length * np.max(list(shapes.values()), axis=0) + [1, _LABEL[1] + 1], _LABEL)
        margins = ((cell / 2 + [2, 2 + _LABEL[1] / 2]) / frame).clip(max=0.45)
        axes = [
            replace(each.axis, ends=each.axis.ends or each.axis.around(each.values[selection.keep], margin))
            for each, margin in zip((x, y), margins, strict=True)
        ]
        middles = np.column_stack([axes[0].shares(x.values[rows]), axes[1].shares(y.values[rows])]) * frame
        trials.append((_apart(middles, cell), length, frame, axes, middles))
    kept, length, frame, axes, middles = max(trials, key=lambda trial: len(trial[0]))
    x.axis.ends, y.axis.ends, panel.height = axes[0].ends, axes[1].ends, float(frame[1])
    patterns = found.si if (found := data.get("pattern")) else np.full(len(data), "")
    for index in kept:
        row, half = rows[index], length * shapes[rows[index]] / 2
        (left, bottom), (right, top) = (middles[index] + [-half, half]) / frame
        panel.photos.append(Photo(shrunk(pictures[row], length * 300 / 25.4), (left, right, bottom, top)))
        run = f"{data.trail.origin[row] + 1}/" * (len(data.origins) > 1)
        name = plain(f"{run}{data.trail.point[row]} {patterns[row]}", 24) + "*" * bool(data.states[row])
        panel.notes.append(Note((left + right) / 2, bottom - 0.008, name, "under"))
    shown = np.array([rows[index] for index in kept])
    hidden = np.setdiff1d(np.flatnonzero(selection.keep), shown)
    for name, some, marker in (("picture", shown, ""), ("no picture", hidden, ".")):
        series = Series(
            "points",
            name,
            x.values[some],
            y.values[some],
            {"marker": marker, "color": GREY, "linestyle": "", "zorder": -1},
        )
        panel.series.append(replace(series, trail=data.trail.take(some), flags=data.flags[some]))
    chart.remarks += [
        "One frame of each clip is centred on its point, above the point's number and pattern.",
        "A star marks a point that is flagged, not steady or excluded." * any(data.states[shown]),
        f"{counted(len(hidden), 'point')} without a picture, or without room for it: dots."
        * bool(hidden.size),
    ]
