"""The look of a flow as a list of numbers that need no mask, scale or frame rate.

The channel is brought to one width and grey levels to logarithms, so neither zoom nor exposure counts.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from rig_control.arrays import Floats
from rig_control.image_settings import Settings
from rig_control.imaging.channel import are_unrelated, bursts_of, find_channel
from rig_control.imaging.clip import Clip, Image
from rig_control.imaging.survey import read_frames, sample_indices

_WIDTH = 32
_LONGEST = 1280
_BLURS = (0.8, 1.6, 3.2, 6.4)
_FAINT = 0.004  # a contrast below this is noise, however small


@dataclass(frozen=True)
class Texture:
    """The mean over some `frames` of a clip, and the `scatter` of the numbers from frame to frame."""

    numbers: Floats
    scatter: Floats
    frames: int


def _slopes(shade: Image, blur: float) -> tuple[Image, Image, Image]:
    """Return the size of the slope along and across the channel, and of the curvature, per `blur` pixels."""
    smooth = cv2.GaussianBlur(shade, (0, 0), blur)
    along, across = (cv2.Sobel(smooth, -1, *order, scale=blur / 8) for order in ((1, 0), (0, 1)))
    return np.abs(along), np.abs(across), np.abs(cv2.Laplacian(smooth, -1, scale=blur**2))


def _structures(moving: Image) -> list[float]:
    """Return the usual and the largest height and length of what strong edges outline, and how many there are."""
    along, across, _ = _slopes(moving, _BLURS[0])
    edges = along + across
    strong = (edges > max(0.35 * np.quantile(edges, 0.995), 5 * _FAINT)).view(np.uint8)
    boxes = cv2.connectedComponentsWithStats(strong)[2][1:].astype(float)
    length, height, area = boxes[boxes[:, 4] >= 4, 2:].T if (boxes[:, 4] >= 4).any() else np.ones((3, 1))
    sizes = [np.average(each, weights=area) for each in (length, height, area)] + [length.max(), height.max()]
    return [*(each / _WIDTH for each in sizes), len(area) * _WIDTH / moving.shape[1], strong.mean()]


def _describe(strip: Image) -> tuple[Floats, Floats]:
    """Return a frame's sizes, which are above zero, and its signed numbers."""
    length = int(np.clip(round(strip.shape[1] * _WIDTH / len(strip)), 8, _LONGEST))
    small = cv2.resize(strip.astype(np.float32), (length, _WIDTH), interpolation=cv2.INTER_AREA)
    shade = np.log(small / max(float(small.mean()), 1e-3) + 0.1)
    lanes = np.array_split(np.arange(_WIDTH), 3)
    moving = shade - shade.mean(axis=1, keepdims=True)  # without the walls, and all else that runs along
    sizes: list[float] = []
    for blur in _BLURS:
        along, across, curved = _slopes(moving, blur)
        sizes += [along.mean(), across.mean(), curved.mean(), np.sqrt(np.mean(along**2))]
        sizes += [along[lane].mean() for lane in lanes] if blur in _BLURS[::2] else []
    probe = moving.mean(axis=0)
    probe = probe - np.polyval(np.polyfit(places := np.linspace(-1, 1, length), probe, 2), places)
    sizes += [probe.std(), (moving - probe).std(), *_structures(moving)]
    logs = np.log(np.array(sizes) + _FAINT)
    # Ratios between neighbouring scales and between directions tell shapes apart, however much gas there is.
    along, across = (logs[[0, 7, 11, 18]], logs[[1, 8, 12, 19]])
    rows = [shade[part].mean() - shade.mean() for part in np.array_split(np.arange(_WIDTH), 6)]
    skew = np.mean(moving**3) / (moving.std() + 5 * _FAINT) ** 3
    signed = [*(2 * np.diff(along)), *(2 * (along - across)), *(4 * np.array(rows)), np.arcsinh(skew) / 2]
    return np.array(sizes), np.array(signed)


def texture_of(clip: Clip, settings: Settings) -> Texture:
    """Describe frames from all over a clip."""
    indices = sample_indices(clip)
    frames = read_frames(clip, indices)
    stills = len(clip) == 1 or settings.stills
    if stills is None:
        stills = clip.times is None and not settings.region and are_unrelated(frames)
    if stills:
        strips = [find_channel(frame[None], settings).cut(frame) for frame in frames]
    else:
        strips = list(map(find_channel(frames, settings, bursts_of(clip, indices)).cut, frames))
    sizes, signed = (np.array(each) for each in zip(*map(_describe, strips), strict=True))
    numbers = np.concatenate([np.log(sizes.mean(axis=0) + _FAINT), signed.mean(axis=0)])
    return Texture(numbers, np.hstack([np.log(sizes + _FAINT), signed]).std(axis=0), len(frames))
