"""Clips in which frames stand several times, as after a screen recording or a change of the frame rate."""

import cv2
import numpy as np

from rig_control.arrays import Floats
from rig_control.imaging.clip import Clip, Image
from rig_control.imaging.survey import noise_of

_LONGEST = 10  # frames that are alike, or that all differ, in a row. Beyond that it is the flow that pauses.


class DistinctFrames:
    """A clip without its repeats. The frames that are left count as evenly spaced."""

    def __init__(self, clip: Clip, starts: list[int]) -> None:
        self._clip, self._starts = clip, starts
        self.shape, self.bit_depth = clip.shape, clip.bit_depth
        runs = np.diff(starts)[1:]  # the clip may begin and end within a run
        self.stands, self.regular = float(runs.mean()), bool(np.ptp(runs) == 0)
        self.times: Floats | None = None
        if clip.times is not None:
            self.times = np.arange(len(starts)) * self.stands * float(np.median(np.diff(clip.times)))

    def __len__(self) -> int:
        return len(self._starts)

    def read(self, start: int, stop: int) -> Image:
        return np.concatenate([self._clip.read(index, index + 1) for index in self._starts[start:stop]])

    def copies(self, index: int) -> range:
        """Return where a frame stands in the whole clip."""
        return range(
            self._starts[index], self._starts[index + 1] if index + 1 < len(self) else len(self._clip)
        )


def _change(first: Image, second: Image) -> float:
    return float(cv2.norm(first, second) / np.sqrt(first.size))


def _starts(clip: Clip, frames: range) -> list[int] | None:
    """Return the frames that differ from the one before, if repeats come at short intervals all through."""
    last = clip.read(frames[0], frames[0] + 1)[0]
    noise, changes = noise_of(last[None]), []
    for index in frames[1:]:
        frame = clip.read(index, index + 1)[0]
        changes.append(_change(frame, last))
        last = frame
    # A new frame has new noise, even of a flow that stands still. A repeat differs only by its compression.
    new = np.array(changes) > min(0.7 * noise, 0.2 * float(np.quantile(changes, 0.92)))
    turns = np.flatnonzero(np.diff(new)) + 1
    if len(turns) < 4 or np.diff([0, *turns, len(new)]).max() > _LONGEST:
        return None
    repeats = np.array(frames[1:])[~new]
    some = [clip.read(index, index + 1)[0] for index in repeats[: 2 * _LONGEST]]
    if all(_change(some[0], each) <= 0.7 * noise for each in some):
        return None  # an empty channel between fast bubbles
    return [frames[0], *(index for index, differs in zip(frames[1:], new, strict=True) if differs)]


def distinct_frames(clip: Clip) -> DistinctFrames | None:
    """Return the clip without its repeats, or None if it has none. Only then is all of it read."""
    whole = range(len(clip))
    if len(clip) < 6 or _starts(clip, whole[: 3 * _LONGEST]) is None:
        return None
    starts = _starts(clip, whole)
    return DistinctFrames(clip, starts) if starts and len(starts) > 2 else None
