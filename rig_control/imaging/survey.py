"""A first look at a clip: some frames from all over it, and its clock."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats, Mask
from rig_control.imaging.clip import Clip, Image
from rig_control.imaging.files import ClipFile

_SAMPLE_PIXELS = 10_000_000
_GOLDEN = (5**0.5 - 1) / 2


def sample_indices(clip: Clip) -> list[int]:
    """Return up to 40 frame numbers. They are unevenly spaced, so as not to keep step with periodic flow."""
    count = int(np.clip(_SAMPLE_PIXELS // (clip.shape[0] * clip.shape[1]), 7, 40))
    if len(clip) <= count:
        return list(range(len(clip)))
    slots = np.arange(count)
    return sorted({int(place) for place in (slots + slots**2 * _GOLDEN % 1) * len(clip) / count})


def read_frames(clip: Clip, indices: list[int]) -> Image:
    """Return the given frames as one array."""
    return np.concatenate([clip.read(index, index + 1) for index in indices])


def noise_of(frames: Image) -> float:
    """Return the standard deviation of pixel noise, from the differences between diagonal neighbours."""
    part = frames[:: max(1, len(frames) // 4)]
    mixed = part[:, :-2:3, :-2:3].astype(np.float32) - part[:, 2::3, :-2:3]
    mixed += part[:, 2::3, 2::3].astype(np.float32) - part[:, :-2:3, 2::3]
    sizes = np.abs(mixed[part[:, 2::3, 2::3] > 0])  # a black surround has no noise to show
    return max(float(np.quantile(sizes, 0.6827)) / 2 if sizes.size else 0.0, 0.3)


def standing_edges(strips: Image) -> Mask:
    """Return where an edge across the flow stands in the same place in all strips, while other things move."""
    if len(strips) < 5:
        return np.zeros(strips.shape[1:], bool)
    smooth = [
        cv2.GaussianBlur(strip.astype(np.float32), (0, 0), 1.0) for strip in strips[:: -(-len(strips) // 10)]
    ]
    slopes = np.sort([cv2.Sobel(each, -1, 1, 0, scale=1 / 8) for each in smooth], axis=0)
    least = max(0.015 * float(np.median(smooth[0][::2, ::2])), 0.5 * noise_of(strips))
    moves = np.mean(slopes[-1] - slopes[0] > 2 * least) > 0.03
    return np.asarray(moves & ((slopes[0] > least) | (slopes[-1] < -least)))


@dataclass(frozen=True)
class Timing:
    """`ticks` counts frame periods from the first frame, so it jumps where frames were dropped."""

    fps: float | None
    ticks: NDArray[np.int64]

    @property
    def dropped(self) -> int:
        return int(self.ticks[-1]) + 1 - len(self.ticks)

    def evenly(self, signal: Floats) -> Floats:
        """Return a signal with its dropped samples interpolated. A long pause is closed up instead."""
        if not 0 < self.dropped <= len(signal):
            return signal
        return np.asarray(np.interp(np.arange(self.ticks[-1] + 1), self.ticks, signal))


def _ticks(marks: Floats) -> NDArray[np.int64]:
    steps = np.diff(marks)
    periods = np.maximum(1, np.rint(steps / np.quantile(steps, 0.5, method="lower"))).astype(np.int64)
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(periods)])


def timing_of(clip: Clip, fps: float | None) -> Timing:
    """Return the clock of a clip. A given rate replaces its own times, as does none if they do not rise."""
    times, even = clip.times, np.arange(len(clip), dtype=np.int64)
    if isinstance(clip, ClipFile) and clip.numbers and len(clip) > 2:
        return Timing(fps, _ticks(np.array(clip.numbers, float)))
    if fps is not None or times is None or len(times) < 2 or not np.all(np.diff(times) > 0):
        return Timing(fps, even)
    ticks = _ticks(times)
    return Timing(float(ticks[-1] / (times[-1] - times[0])), ticks)
