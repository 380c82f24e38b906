"""Tell gas from liquid in back-lit and dyed flows.

Gas is whatever differs from the picture of the channel full of liquid, with all that it encloses. That covers
dark rims round bright centres, solid dark bubbles, and bright gas in dyed liquid. The work lies in finding
that picture when no frame shows it.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.image_settings import Settings
from rig_control.imaging.clip import Image
from rig_control.imaging.outlines import filled, without_specks
from rig_control.imaging.signals import prominent_peaks
from rig_control.imaging.survey import noise_of, standing_edges

_MIN_CONTRAST = 0.12  # of the liquid's grey level; anything fainter is taken for dirt or flicker
_SQUARE = np.ones((3, 3), np.uint8)
_WORK_PIXELS = 3_000_000


def _equal(image: Image, level: int) -> Image:
    return cv2.inRange(image, np.array([level], float), np.array([level], float))


def _light(strips: Image) -> Image:
    """Return the lamp's unevenness. Median slopes are blind to edges, so they hold for either phase."""
    height, length = strips.shape[1:]
    size = (min(length, 128), min(height, 24))
    logs = np.log([cv2.resize(strip, size, interpolation=cv2.INTER_AREA) + 1 for strip in strips])

    def typical(slopes: Image) -> float:
        sizes = np.abs(slopes)
        return float(np.median(slopes[sizes <= 4 * np.median(sizes)]))

    parts = np.array_split(np.diff(logs, axis=2), min(size[0] - 1, 8 if len(strips) < 8 else 16), axis=2)
    along = np.cumsum([0, *(slope for part in parts for slope in [typical(part)] * part.shape[2])])
    across = typical(np.diff(logs, axis=1)) * np.arange(size[1])
    field: Image = np.exp(across[:, None] - across.mean() + along - along.mean()).astype(np.float32)
    return np.asarray(cv2.resize(field, (length, height), interpolation=cv2.INTER_LINEAR))


def common_levels(values: Image, *, share: float = 0.01) -> Floats:
    """Return the grey levels at which many pixels lie, darkest first."""
    values = values.ravel()[:: max(1, values.size // 300_000) | 1]
    top = 1.15 * float(np.quantile(values, 0.999)) + 1e-6
    counts, edges = np.histogram(values, 96, (0, top))
    smooth = np.convolve(counts, [1, 4, 6, 4, 1], "same").astype(float)
    return np.asarray(edges[prominent_peaks(smooth, share=share)] + top / 192, float)


def _surrounds(mask: Image) -> float:
    """Return the share of a phase that is shaped like liquid: at least as long at the walls as in the middle.

    Gas bulges and keeps off the walls. The liquid between two bubbles has a waist.
    """
    width = len(mask)
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask, connectivity=4)
    area = 0
    for label in range(1, count):
        x, y, long, high, size = boxes[label]
        if high < max(4, 0.6 * width):
            continue
        rows = np.count_nonzero(labels[y : y + high, x : x + long] == label, axis=1)
        edge = max(1, high // 5)
        sides = min(rows[:edge].max(), rows[-edge:].max())
        middle = np.median(rows[high // 3 : high - high // 3])
        if sides > 1.02 * middle + 1 or (high == width and sides >= middle):
            area += size
        elif high >= width - 1 and min(rows[:2].max(), rows[-2:].max()) < middle - width / 4:
            area -= size  # a round nose from wall to wall
    return float(area / max(1, int(np.count_nonzero(mask))))


def _clings(mask: Image) -> float:
    """Return the share of a strip taken by patches that spread out where they meet a wall, as liquid does."""
    width, area = len(mask), 0
    count, labels, boxes, _ = cv2.connectedComponentsWithStats(mask, connectivity=4)
    for label in np.flatnonzero(boxes[1:count, cv2.CC_STAT_HEIGHT] > max(8, width / 6)) + 1:
        x, y, long, high, size = boxes[label]
        rows = np.count_nonzero(labels[y : y + high, x : x + long] == label, axis=1)
        near = max(2, width // 20)
        at_walls = max(
            rows[: max(0, near - y)].max(initial=0), rows[max(0, width - near - y) :].max(initial=0)
        )
        area += size * (at_walls > 1.15 * rows[high // 2] + 4)
    return float(area / mask.size)


def _liquid_level(flat: Image, kind: str) -> tuple[float, float, bool]:
    """Return the level of the liquid, the distance to the next common level, and whether it is dyed."""
    some = flat[:: max(1, len(flat) // 10, min(2, flat.size // 1_400_000))]

    def classes(levels: Floats) -> list[Image]:
        bounds = [-np.inf, *(levels[1:] + levels[:-1]) / 2, np.inf]
        return [((some > low) & (some <= high)).astype(np.uint8) for low, high in pairwise(bounds)]

    # The blurred side of a wall or a long bubble has a level of its own, but only in thin lines.
    levels = common_levels(flat)
    cores = (cv2.erode(np.concatenate(list(mask)), _SQUARE, iterations=2).mean() for mask in classes(levels))
    levels = levels[[core > 0.01 or place in (0, len(levels) - 1) for place, core in enumerate(cores)]]
    masks = classes(levels)
    shares = np.array([mask.mean() for mask in masks])
    scores = np.array([np.mean([_surrounds(frame) for frame in mask]) for mask in masks])
    candidates = np.flatnonzero((scores > 0.08) & (shares > 0.03))
    brightest = int(np.flatnonzero(shares > min(0.03, shares.max() / 2))[-1])
    lines = masks[brightest]
    if (
        kind != "backlit" and brightest > 0 and lines[:, [0, -1]].mean() < 0.25
        and cv2.erode(np.concatenate(list(lines)), _SQUARE, iterations=2).mean() < 0.02 * lines.mean()
    ):  # fmt: skip
        candidates = candidates[candidates < brightest]  # bright rims, on a dark field
    elif kind == "auto" and brightest > 0 and np.mean([_clings(frame) for frame in masks[brightest]]) > 0.02:
        kind = "backlit"
    if kind == "dyed" and brightest > 0:
        candidates = candidates[candidates < brightest]
    elif kind == "backlit":
        candidates = candidates[candidates > 0]  # the darkest level is that of the rims
    if candidates.size:
        choice = int(candidates[-1])
    elif kind == "backlit":
        choice = brightest
    else:  # the liquid wets the walls
        choice = int(np.argmax([mask[:, [0, 1, -2, -1]].mean() for mask in masks]))
    others = np.delete(levels, choice)
    room = float(np.abs(others - levels[choice]).min(initial=levels[choice]))
    brighter, darker = shares[levels > (1 + _MIN_CONTRAST) * levels[choice]].sum(), shares[:choice].sum()
    return float(levels[choice]), room, kind == "dyed" or (kind == "auto" and brighter > 2 * darker)


def _liquid_picture(strips: Image, kind: str, noise: float) -> tuple[Image, bool]:
    """Return the channel as it would look full of liquid, and whether the liquid is dyed."""
    light = _light(strips)
    flat = strips / light
    level, room, dyed = _liquid_level(flat, kind)
    band = max(0.4 * room, 2 * noise)
    step = max(1, flat[:, 0].size // 3000)

    # Each row has a level of its own, as the walls cast shade. A row that is always gas has none to show.
    rows = np.empty(flat.shape[1], np.float32)
    for row in range(len(rows)):
        values = flat[:, row, ::step].ravel()
        away = np.abs(values - level)
        near = away <= max(band, np.quantile(away, 0.08))
        rows[row] = np.median(values[near])
        if dyed and rows[row] > level and np.mean(away <= band) < 0.08:
            rows[row] = level  # what was taken for its liquid is mostly the blurred edge of the gas
    if not dyed:  # a dark line that waves on both sides is the rim of a gas core, not a wall
        waves = np.median(np.ptp(flat[:, :, ::8], axis=0), axis=1)
        dark = np.flatnonzero(rows < 0.75 * level)
        for line in np.split(dark, np.flatnonzero(np.diff(dark) > 1) + 1) if dark.size else []:
            sides = waves[max(line[0] - 2, 0) : line[0]], waves[line[-1] + 1 : line[-1] + 3]
            if min(side.max(initial=0) for side in sides) > 0.6 * (level - rows[line].min()) + 4 * noise:
                rows[line] = level
    return rows[:, None] * light, dyed


def _refine(liquid: Image, strips: Image, gas: Image) -> Image:
    """Give each pixel its own median over the frames with no bubble near. Fixed dirt then drops out."""
    broad = np.ones((max(3, min(9, len(liquid) // 4)) | 1,) * 2, np.uint8)
    near = np.array(
        [cv2.dilate(cv2.morphologyEx(m, cv2.MORPH_OPEN, broad), _SQUARE, iterations=2) for m in gas]
    )
    free = np.count_nonzero(near == 0, axis=0)
    ordered = np.sort(np.where(near > 0, np.float32(np.inf), strips), axis=0)
    return np.where(free >= 3, np.take_along_axis(ordered, (free // 2)[None], axis=0)[0], liquid)


def _seams(strips: Image, noise: float) -> tuple[Image, Image]:
    """Return the columns of thin bright lines that cross the channel, and a sound column beside each.

    Such a line, from a joint or a scratch, would open every rim that it crosses.
    """
    darkest = strips.min(axis=0).astype(np.float32)
    edge = max(1, len(darkest) // 10)
    by_walls = np.minimum(darkest[:edge].min(axis=0), darkest[-edge:].min(axis=0))
    beside = cv2.morphologyEx(by_walls[None], cv2.MORPH_OPEN, np.ones((1, 11), np.uint8))
    line = (darkest.min(axis=0) > 1.6 * beside + 6 * noise).astype(np.uint8)
    line = cv2.dilate(line, np.ones((1, 5), np.uint8))[0]
    columns, sound = np.flatnonzero(line), np.flatnonzero(line == 0)
    if not 0 < len(columns) < len(line) / 10:
        return columns[:0], columns[:0]
    return columns, sound[np.abs(columns[:, None] - sound).argmin(axis=1)]


def _mended(strips: Image, seams: tuple[Image, Image]) -> Image:
    if len(seams[0]):
        strips = strips.copy()
        strips[..., seams[0]] = strips[..., seams[1]]
    return strips


@dataclass(frozen=True)
class Segmenter:
    """Pixels between `low` and `high` are liquid, unless gas encloses them."""

    kind: str
    liquid: Image
    """The channel as it would look with no gas."""
    low: Image
    high: Image
    smooth: bool
    seams: tuple[Image, Image]
    vague: bool
    """More pixels lie about the threshold than clear of it, as when the channel is lit from the front."""
    hollow: bool = False
    """Some outlines do not close, and must be filled by their shape."""
    ribs: Codes | None = None
    """255 for the parts of wavy walls that reach into the strip."""

    def wall_rows(self) -> tuple[int, int]:
        """Return how many rows at the start and at the end are too dark to be back-lit liquid."""
        rows = np.median(self.low, axis=1)
        lit = np.flatnonzero(rows >= 0.65 * np.median(rows))
        return (
            (int(lit[0]), len(rows) - 1 - int(lit[-1]))
            if self.kind == "backlit" and len(lit) >= 4
            else (0, 0)
        )

    def narrowed(self, first: int, last: int) -> "Segmenter":
        """Return the segmenter for a strip without that many rows at its start and end."""
        rows = slice(first, len(self.low) - last)
        ribs = None if self.ribs is None else self.ribs[rows]
        return replace(self, ribs=ribs, liquid=self.liquid[rows], low=self.low[rows], high=self.high[rows])

    def shifted(self, factor: float) -> "Segmenter":
        """Return the segmenter whose thresholds lie that many times as far from the liquid's grey level."""
        white = np.iinfo(self.low.dtype).max
        low, high = (
            np.where(each == end, end, np.clip(self.liquid + factor * (each - self.liquid), 0, white))
            for each, end in ((self.low, 0), (self.high, white))
        )
        return replace(self, low=low.astype(self.low.dtype), high=high.astype(self.low.dtype))

    def prepared(self, strip: Image) -> Image:
        """Return a strip as it is compared with the thresholds."""
        strip = _mended(strip, self.seams)
        return cv2.blur(strip, (3, 3)) if self.smooth else strip

    def rims(self, strip: Image) -> Codes:
        """Return 255 for what differs from the liquid."""
        return ~np.asarray(cv2.inRange(self.prepared(strip), self.low, self.high), np.uint8)

    def __call__(self, strip: Image) -> tuple[Codes, Codes | None]:
        """Return 255 for gas, and for dyed liquid also 255 for the drops that the gas carries."""
        rims = self.rims(strip)
        liquid = ~(rims | filled(rims, self.ribs)) if self.hollow else ~rims
        # Liquid is what can be reached from a wall. The ends do not count: the frame cuts bubbles open there.
        reach = cv2.copyMakeBorder(liquid, 1, 1, 0, 0, cv2.BORDER_CONSTANT, value=255)
        for row in (0, len(reach) - 1):
            if reach[row, 0] == 255:
                cv2.floodFill(reach, None, (0, row), 128)
        inside = reach[1:-1]
        gas = cv2.morphologyEx(~_equal(inside, 128), cv2.MORPH_OPEN, _SQUARE)
        drops = _equal(inside, 255) if self.kind == "dyed" else None
        return np.asarray(gas), drops


def _ribs(strips: Image) -> Codes | None:
    """Return 255 for the ribs of wavy walls: edges that stand still all along both sides, and what lies behind.

    Bubbles that are pinned to a heater line only one side, and dirt lies in the middle too.
    """
    width = strips.shape[1]
    edges = without_specks(standing_edges(strips).view(np.uint8), max(5, width // 8))
    edges = np.asarray(cv2.morphologyEx(edges, cv2.MORPH_CLOSE, np.ones((1, width // 2 | 1), np.uint8)))
    top, middle, bottom = np.array_split(edges, 3)
    if min(top.any(axis=0).mean(), bottom.any(axis=0).mean()) < 0.6 or middle.any(axis=0).mean() > 0.3:
        return None
    return np.vstack([np.maximum.accumulate(top[::-1])[::-1], 0 * middle, np.maximum.accumulate(bottom)])


def _filling(segmenter: Segmenter, strips: Image) -> Segmenter:
    """Fill outlines by their shape only where that changes something, as it takes longer than all the rest."""
    some, hollow = strips[:: -(-len(strips) // 6)], replace(segmenter, hollow=True)
    before, after = (sum(cv2.countNonZero(each(strip)[0]) for strip in some) for each in (segmenter, hollow))
    return hollow if after > 1.03 * before else segmenter


def learn_segmenter(strips: Image, settings: Settings, reference: Image | None = None) -> Segmenter | None:
    """Learn the look of liquid and gas from strips taken all over a clip. None if no gas shows in them.

    `reference` is the channel full of liquid, where that was recorded.
    """
    noise = noise_of(strips)
    keep = max(6, _WORK_PIXELS // strips[0].size)
    if len(strips) > keep:
        strips = strips[np.linspace(0, len(strips) - 1, keep).astype(int)]
    noisy = noise > 0.02 * float(np.median(strips[:, ::3, ::3]))
    seams = _seams(strips, noise)
    work = _mended(strips, seams).astype(np.float32)
    if noisy:
        work, noise = np.array([cv2.blur(strip, (3, 3)) for strip in work]), noise / 3
    dyed = settings.segmentation == "dyed"

    ribs = None

    def against(liquid: Image) -> Segmenter | None:
        limits = _limits(work, liquid, noise, dyed, settings)
        if limits is None and reference is None:
            return None
        *pictures, vague = limits or (liquid / 2, liquid * 2, False)
        low, high = (np.clip(np.rint(each), 0, np.iinfo(strips.dtype).max) for each in pictures)
        kind = "dyed" if dyed else "backlit"
        plain = Segmenter(
            kind, liquid, low.astype(strips.dtype), high.astype(strips.dtype), noisy, seams, vague
        )
        return plain if dyed else _filling(replace(plain, ribs=ribs), strips)

    if reference is not None:
        return against(_mended(reference, seams))
    if settings.background == "median":
        return against(np.median(work, axis=0))
    if (ribs := _ribs(work)) is not None:
        liquid = np.quantile(work, 0.25 if dyed else 0.75, axis=0).astype(np.float32)
    else:
        liquid, dyed = _liquid_picture(work, settings.segmentation, noise)
    first = against(liquid)
    if first is None or len(strips) < 5:
        return first
    return against(_refine(liquid, work, np.array([first(strip)[0] for strip in strips])))


def _limits(
    strips: Image, liquid: Image, noise: float, dyed: bool, settings: Settings
) -> tuple[Image, Image, bool] | None:
    """Return the darkest and brightest that liquid may be, and if that is vague. None if all is liquid."""
    lit = np.maximum(liquid, max(0.5 * float(np.median(liquid)), 1))
    contrast = (strips - liquid) / lit
    for each in contrast:  # take out the lamp's flicker
        few = each[::3, ::5]
        if (near := few[np.abs(few) < 1.5 * _MIN_CONTRAST]).size > few.size / 2:
            each -= np.median(near)
    clear = contrast[np.abs(contrast) > np.maximum(_MIN_CONTRAST, 5.5 * noise / lit)]
    least = max(settings.min_bubble_pixels, 2e-4 * strips.size, 0.1 * clear.size)
    darker, brighter = (
        float(np.quantile(side, 0.7)) if len(side) > least else np.inf
        for side in (-clear[clear < 0], clear[clear > 0])
    )
    if darker == brighter == np.inf:
        return None
    if darker < np.inf and not dyed:
        brighter = np.inf  # bright centres lie within dark rims; a bright patch outside them is glare
    depth = contrast[:, ::2, ::2] / brighter if dyed or darker == np.inf else -contrast[:, ::2, ::2] / darker
    vague = np.count_nonzero((depth > 0.35) & (depth < 0.65)) / max(1, int(np.sum(depth > 0.65)))
    low, high = (np.maximum(settings.threshold * each * lit, 4 * noise) for each in (darker, brighter))
    return liquid - low, liquid + high, bool(vague > 1)
