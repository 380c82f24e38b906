"""Find the channel in the frame, and cut it out as a strip that lies along the rows."""

from dataclasses import dataclass

import cv2
import numpy as np

from rig_control.arrays import Floats
from rig_control.image_settings import Region, Settings
from rig_control.imaging.clip import Clip, Image
from rig_control.imaging.survey import noise_of, read_frames

_MAX_SLOPE = 0.09  # about 5 degrees


@dataclass(frozen=True)
class Channel:
    """The inside of the channel. If it is tilted, `region` holds at the middle of its length."""

    region: Region
    vertical: bool
    slope: float = 0.0
    """Pixels sideways per pixel along the channel."""

    @property
    def width(self) -> int:
        return self.region.width if self.vertical else self.region.height

    @property
    def length(self) -> int:
        return self.region.height if self.vertical else self.region.width

    def _to_frame(self) -> Floats:
        x, y, lean = self.region.x, self.region.y, -self.slope * (self.length - 1) / 2
        if self.vertical:
            return np.array([[self.slope, 1, x + lean], [1, 0, y]], float)
        return np.array([[1, 0, x], [self.slope, 1, y + lean]], float)

    def cut(self, frame: Image) -> Image:
        """Return the strip: one row for each pixel across the channel."""
        if self.slope:
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            size = (self.length, self.width)
            return cv2.warpAffine(frame, self._to_frame(), size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
        part = frame[self.region.slices]
        return cv2.transpose(part) if self.vertical else part

    def paste(self, strip: Image, shape: tuple[int, ...]) -> Image:
        """Return a frame that is zero but for the strip, put back where it was cut."""
        return cv2.warpAffine(strip, self._to_frame(), (shape[1], shape[0]), flags=cv2.INTER_NEAREST)

    def narrowed(self, first: int, last: int) -> "Channel":
        """Return the channel without that many rows at the start and the end of its strip."""
        start, size = ("x", "width") if self.vertical else ("y", "height")
        change = {start: getattr(self.region, start) + first, size: self.width - first - last}
        return Channel(self.region.model_copy(update=change), self.vertical, self.slope)

    def across(self, position: float) -> Floats:
        """Return the two ends, as (x, y) in the frame, of a line across the channel at a column of the strip."""
        return np.asarray(np.array([[position, 0, 1], [position, self.width - 1, 1]]) @ self._to_frame().T)

    def corners(self) -> Floats:
        """Return the four corners as (x, y) in the frame."""
        right, bottom = self.length - 1, self.width - 1
        corners = np.array([[0, 0, 1], [right, 0, 1], [right, bottom, 1], [0, bottom, 1]])
        return np.asarray(corners @ self._to_frame().T)


def _blur(image: Image, sigma: float = 1.0) -> Image:
    return cv2.GaussianBlur(np.asarray(image, np.float32), (0, 0), sigma)


def _line_strength(image: Image) -> tuple[float, float]:
    """Return how strongly straight lines run along the rows, and the slope at which they are sharpest."""
    height, length = image.shape
    bands = cv2.resize(image, (min(16, length), height), interpolation=cv2.INTER_AREA)
    steps = np.diff(bands, axis=0)
    steps = np.sign(steps) * np.sqrt(np.abs(steps))  # many weak edges in line outweigh one strong one
    places = ((np.arange(steps.shape[1]) + 0.5) / steps.shape[1] - 0.5) * length
    rows = np.arange(len(steps))

    def sharpness(slope: float) -> float:
        shifted = (
            np.interp(rows + slope * x, rows, band, 0, 0) for x, band in zip(places, steps.T, strict=True)
        )
        return float(np.sum((np.sum(list(shifted), axis=0) / len(places)) ** 4))

    coarse = max(np.linspace(-_MAX_SLOPE, _MAX_SLOPE, 61), key=sharpness)
    slope = float(max(coarse + np.linspace(-0.003, 0.003, 13), key=sharpness))
    level, tilted = sharpness(0.0), sharpness(slope)
    return (tilted, slope) if tilted > 1.05 * level and abs(slope) * length > 1.5 else (level, 0.0)


def _change(samples: Image) -> Image | None:
    """Return the range of each pixel over the samples, or None if that is only noise and flicker."""
    if len(samples) < 3:
        return None
    low, high = _blur(samples[0]), _blur(samples[0])
    step = 1 + round(np.sqrt(low.size / 4000))
    reference = low[::step, ::step] + 1
    for sample in samples[1:]:
        smooth = _blur(sample)
        # Flicker scales all that gas has not touched by one factor, which is near 1.
        ratios = (smooth[::step, ::step] + 1) / reference
        near = ratios[np.abs(ratios - 1) < 0.13]
        smooth /= np.median(near) if near.size else 1
        np.minimum(low, smooth, out=low)
        np.maximum(high, smooth, out=high)
    change = high - low
    floor = max(3 * noise_of(samples), 0.04 * float(np.median(high[::step, ::step])))
    return change if np.count_nonzero(change > floor) > max(30, 0.002 * change.size) else None


def _gain_by_shifting(pairs: list[Image]) -> tuple[float, float]:
    """Return how much of the change between frames a shift explains: along rows, and along columns."""
    scale = min(1.0, 256 / max(pairs[0].shape[1:]))
    size = (max(8, round(pairs[0].shape[2] * scale)), max(8, round(pairs[0].shape[1] * scale)))
    small = np.array(
        [[_blur(cv2.resize(f, size, interpolation=cv2.INTER_AREA), 1.5) for f in p] for p in pairs], "f4"
    )
    small -= small.mean(axis=(0, 1))
    gains = []
    for frames in (small, small.swapaxes(2, 3)):
        edges = np.diff(frames, axis=3)
        spectra = np.fft.rfft(edges, 2 * edges.shape[3])
        r = np.fft.irfft((spectra[:, 0].conj() * spectra[:, 1]).sum(axis=(0, 1)))
        gains.append(max(float(r.max() - abs(r[0])), 0) / (float(np.sum(edges**2)) / 2 + 1e-9))
    return gains[0], gains[1]


def _active_rows(activity: Floats, most_noise: float) -> tuple[int, int]:
    """Return the first and past-the-last row in which gas shows, passing over specks that lie apart."""
    quiet = float(np.quantile(activity, 0.05))
    floor = min(quiet, most_noise) if quiet < 0.3 * activity.max() else 0.0
    active = np.flatnonzero(activity >= floor + 0.25 * (activity.max() - floor))
    groups = np.split(active, np.flatnonzero(np.diff(active) > 3) + 1)
    most = max(activity[group].sum() for group in groups)
    kept = [group for group in groups if activity[group].sum() > 0.35 * most]
    return int(kept[0][0]), int(kept[-1][-1]) + 1


def _wall(profile: Floats, start: int, least: float) -> int:
    """Return the first row from `start` on that is outside the channel: the end, if no wall shows."""
    steps = np.abs(np.diff(profile))
    first = max(start - 2, 0)
    rise = np.abs(profile[3:] - profile[:-3])
    for row in range(first, len(steps)):
        sharpest = steps[row] >= steps[max(row - 1, first) : row + 2].max()
        if sharpest and rise[min(max(row - 1, 0), len(rise) - 1)] > least and steps[row] > least / 4:
            return row + 1
    return len(profile)


def _wall_steps(profiles: Image) -> Floats:
    """Return the step from row to row that the brightest and the darkest parts of (row, column, frame) share.

    A wall shows in both; the side of a long bubble does not.
    """
    by_dark, by_bright = np.diff(np.quantile(profiles.reshape(len(profiles), -1), [0.1, 0.9], axis=1))
    return np.asarray(np.where(np.abs(by_dark) < np.abs(by_bright), by_dark, by_bright))


def _between_walls(samples: Image, change: Image | None, whole: Channel) -> tuple[int, int]:
    """Go outwards from the rows where gas shows, to the nearest straight edge on each side."""
    strips = [whole.cut(sample) for sample in samples[:: max(1, len(samples) // 12)]]
    noise = noise_of(samples)
    if change is not None:
        activity = np.quantile(whole.cut(change), 0.8, axis=1)
    else:
        slopes = np.abs(np.diff(_blur(strips[0], 1.5), axis=1))
        activity = np.sort(slopes, axis=1)[:, -max(3, whole.length // 100) :].mean(axis=1)
    profiles = np.stack(strips, axis=2)[:, :: max(1, len(strips) * whole.length // 2000)]
    middle = np.median(profiles, axis=(1, 2))
    least = max(0.06 * float(np.quantile(middle, 0.75)), 5 * noise / np.sqrt(whole.length))
    if change is None and activity.max() < max(0.4 * noise, least / 10):
        return 0, whole.width
    first, last = _active_rows(activity, np.inf if change is None else 2 * noise + least / 2)
    shared = _wall_steps(profiles)
    if change is not None:  # over a short stretch, uneven light cannot pass for a step
        local = np.median(
            [_wall_steps(part) for part in np.array_split(profiles, min(7, profiles.shape[1]), axis=1)],
            axis=0,
        )
        shared = np.where(np.abs(local) < np.abs(shared), local, shared)
    sides = ((shared, last), (shared[::-1], whole.width - first))

    def walls(height: float) -> tuple[int, int]:
        bottom, above = (
            _wall(np.concatenate([[0], np.cumsum(steps)]), start, height) for steps, start in sides
        )
        return whole.width - above, bottom

    top, bottom = walls(least)
    if bottom - top > 3 * (last - first) and walls(2.5 * least) == (0, whole.width):
        # The gas keeps to a narrow band and no wall stands out, as in a glass chip: seek a pair of faint ones.
        faint = walls(max(least / 4, 5 * noise / np.sqrt(whole.length)))
        top, bottom = faint if faint[1] - faint[0] < 2 * (last - first) else (top, bottom)
    return (top, bottom) if bottom - top >= 4 else (0, whole.width)


def find_channel(samples: Image, settings: Settings, bursts: list[Image] | None = None) -> Channel:
    """Find a straight channel that crosses the frame, within 5 degrees of its rows or columns.

    `bursts` are successive frames, whose motion tells which way it lies. With no walls in sight, the channel
    is the whole frame.
    """
    height, width = samples.shape[1:]
    vertical = None if settings.direction is None else settings.direction in ("up", "down")
    region = settings.region
    if region:
        region.check_inside((height, width))
        bursts = [burst[:, *region.slices] for burst in bursts or []]
    change = None if region else _change(samples)
    if vertical is None and bursts and (region or change is not None):
        quick, slow = ([burst[[0, last]] for burst in bursts] for last in (1, -1))
        lead = max((np.subtract(*_gain_by_shifting(each)) for each in (quick, slow)), key=abs)
        if abs(lead) > 0.08:
            vertical = bool(lead < 0)
    if vertical is None and not region and max(height, width) > 4 * min(height, width):
        vertical = height > width
    if region:
        return Channel(region, region.height > region.width if vertical is None else vertical)

    picture = _blur(samples.mean(axis=0, dtype=np.float32), 0.8)
    options = {}
    for upright in (False, True) if vertical is None else (vertical,):
        options[upright] = _line_strength(cv2.transpose(picture) if upright else picture)
    if vertical is None and change is not None:
        by_rows, by_columns = (np.ptp(change.mean(axis=axis)) for axis in (1, 0))
        if max(by_rows, by_columns) > 2 * min(by_rows, by_columns):
            vertical = bool(by_columns > by_rows)
    if vertical is None:
        vertical = options[True][0] * height**2 > options[False][0] * width**2
    slope = options[vertical][1]
    first, last = _between_walls(
        samples, change, Channel(Region(x=0, y=0, width=width, height=height), vertical, slope)
    )
    if vertical:
        return Channel(Region(x=first, y=0, width=last - first, height=height), True, slope)
    return Channel(Region(x=0, y=first, width=width, height=last - first), False, slope)


def bursts_of(clip: Clip, indices: list[int]) -> list[Image]:
    """Return a few frames, each with the next one and with a later one that shows slow motion."""
    starts = [index for index in indices if index + 1 < len(clip)]
    count = int(np.clip(3_000_000 // (clip.shape[0] * clip.shape[1]), 2, 8))
    chosen = starts[:: max(1, -(-len(starts) // count))]
    return [read_frames(clip, [start, start + 1, min(start + 8, len(clip) - 1)]) for start in chosen]


def are_unrelated(samples: Image) -> bool:
    """Tell photographs of separate set-ups from the frames of one clip: the channel does not stay put."""
    for axis in (1, 2):
        edges = np.diff(samples.mean(axis=axis, dtype=np.float32), axis=1)
        if np.sum(edges.mean(axis=0) ** 2) * len(edges) >= 0.5 * np.sum(edges**2):
            return False  # most of the straight edges are common to all
    middles, widths = [], []
    for sample in samples[:: max(1, len(samples) // 8)]:
        channel = find_channel(sample[None], Settings())
        start = channel.region.x if channel.vertical else channel.region.y
        if start > 0 and start + channel.width < sample.shape[channel.vertical]:
            middles.append(start + channel.width / 2)
            widths.append(channel.width)
        elif len(middles) < 2:
            return False
    return float(np.quantile(np.abs(np.array(middles) - np.median(middles)), 0.7)) > 0.15 * float(
        np.median(widths)
    )
