"""Judge an untaught mask by the frames themselves, where no truth is at hand."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.imaging.clip import Image
from rig_control.imaging.outlines import cells_of, disc, grown
from rig_control.imaging.segmentation import Segmenter
from rig_control.imaging.survey import noise_of, standing_edges

_JUDGED_PIXELS = 600_000
_LEAST_GAS = 0.05  # of the channel. Errors are shares of the gas, but a few specks make no wrong number.


class Evidence(NamedTuple):
    """Each is a share that is near 0 for a sound mask."""

    stray_edges: float
    """Of the edges, those in what is taken for liquid."""
    no_edge: float
    """Of the outline, what lies on no edge."""
    open_outlines: float
    """What the hollows of thin, unclosed lines would add to the gas."""
    swing: float
    """What the gas gains or loses with the threshold, beyond a shift of its outline."""
    ragged: float
    """What the bays of its outlines would add to the gas. A cluster of bubbles has them too, so it is capped."""
    highlights: float
    """What is brighter than the liquid, outside the gas."""
    waisted: float
    """Of the gas, what has a waist, as the liquid between two bubbles has."""
    on_walls: float
    """Of the channel's length, where gas lies on both walls with liquid between."""
    standing: float
    """Of the outline, what stands still while other things move."""
    noise: float
    """The noise over the distance from the liquid's grey level to the threshold."""


def _slopes(image: Image) -> Image:
    smooth = cv2.GaussianBlur(image.astype(np.float32), (0, 0), 1.0)
    return cv2.magnitude(*(cv2.Sobel(smooth, -1, x, 1 - x, scale=1 / 8) for x in (1, 0)))


def _hollows(gas: Codes) -> int:
    """Return the liquid within the convex hulls of the lines of gas that are too thin to be bubbles."""
    radius = max(2, len(gas) // 14)
    lines = gas & ~grown(np.asarray(cv2.erode(gas, disc(radius))), radius + 1)
    hulls = np.zeros_like(gas)
    for border in cv2.findContours(lines, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        if max(cv2.boundingRect(border)[2:]) > 4 * radius:
            cv2.fillConvexPoly(hulls, cv2.convexHull(border), 255)
    return cv2.countNonZero(hulls & ~gas)


def _bays(gas: Codes) -> float:
    borders = cv2.findContours(gas, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    return sum(cv2.contourArea(cv2.convexHull(border)) - cv2.contourArea(border) for border in borders)


def _waisted(gas: Codes, rims: Codes) -> int:
    """Return the gas in bodies, bright or dark, whose outlines curve away from them."""
    area = 0
    for dividers in (rims, ~rims):
        cells = np.zeros_like(gas)
        for border, bulge, _ in cells_of(dividers, 1):
            if bulge < -0.3 and gas[border[:, 0, 1], border[:, 0, 0]].mean() > 200:
                cv2.drawContours(cells, [border], 0, 255, cv2.FILLED)
        area += cv2.countNonZero(cells & gas & ~grown(dividers, 1))
    return area


def _some(strips: Image) -> Image:
    count = int(np.clip(_JUDGED_PIXELS // strips[0].size, 3, 10))
    return strips[:: -(-len(strips) // count)]


def evidence_of(segmenter: Segmenter, strips: Image) -> Evidence:
    """Weigh the masks of strips from all over a clip."""
    noise, liquid = noise_of(strips), segmenter.liquid
    step = np.abs(np.where(segmenter.low > 0, segmenter.low, segmenter.high) - liquid)
    if segmenter.kind == "dyed":
        step = np.abs(segmenter.high - liquid)
    typical = max(float(np.median(step)), 1e-3)
    faint = max(0.15 * typical, 0.9 * noise)  # of a slope: a third of the outline's, and clear of the noise
    wary, bold = segmenter.shifted(1.35), segmenter.shifted(0.65)
    sums = np.zeros((9, 2))
    standing = grown(standing_edges(strips).view(np.uint8), 1) > 0
    for strip in _some(strips):
        gas, shown = segmenter(strip)[0], segmenter.prepared(strip)
        area = max(cv2.countNonZero(gas), _LEAST_GAS * gas.size)
        near = cv2.dilate(gas, disc(3)) > 0
        slopes = np.minimum(_slopes(shown - liquid), _slopes(shown))
        edges = slopes > faint
        outline = gas > cv2.erode(gas, disc(1))
        steep = cv2.dilate(_slopes(shown), disc(1)) > 0.6 * faint
        rims = segmenter.rims(strip)
        changed = cv2.morphologyEx(wary(strip)[0] ^ bold(strip)[0], cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
        bright = cv2.blur(shown - liquid, (3, 3)) > np.maximum(step, 0.15 * liquid)
        edge = max(1, len(gas) // 20)
        lined = gas[:edge].any(axis=0) & gas[-edge:].any(axis=0) & (gas.mean(axis=0) < 190)
        sums += np.array([
            (np.sum(edges & ~near), max(np.sum(edges), 3 * _LEAST_GAS * gas.size)),
            (np.sum(outline & ~steep), max(np.sum(outline), len(gas))),
            (_hollows(gas | rims), area),
            (cv2.countNonZero(changed), area),
            (min(_bays(gas), 0.33 * area), area),
            (np.sum(bright & ~near), area),
            (_waisted(gas, rims), area),
            (lined.sum(), len(lined)),
            (np.sum(outline & standing), max(np.sum(outline), 4 * len(gas))),
        ])  # fmt: skip
    return Evidence._make(
        map(float, [*sums[:, 0] / sums[:, 1], noise / (3 if segmenter.smooth else 1) / typical])
    )


_SIGNS = (
    (0.35, "many edges lie in what is taken for liquid"),
    (0.2, "the outlines do not follow edges"),
    (0.15, "outlines are hollow or open"),
    (0.3, "the gas area swings with the threshold"),
    (0.55, "the outlines are ragged"),
    (0.15, "the light does not seem to come evenly from behind"),
    (0.15, "some of the gas is shaped like liquid"),
    (0.25, "the region seems to hold parts of the walls"),
    (0.35, "much of the gas stands still, and may be fixed parts or dirt"),
    (0.4, "the contrast is poor beside the noise"),
)
"""For each piece of evidence, the share that is enough by itself."""
_REMEDY = "Look at the overlay. Check the region and the lamp, or teach the masks ('rig teach')."


def doubts_of(segmenter: Segmenter | None, strips: Image) -> list[str]:
    """Return why the masks of such strips may be wrong. With no segmenter, they hold no gas."""
    if segmenter is None:
        unseen = _unseen(strips) > 0.03
        return [f"The mask is empty, but faint edges show in the channel. {_REMEDY}"] * unseen
    evidence = evidence_of(segmenter, strips)
    seen = telling({sign: share / limit for share, (limit, sign) in zip(evidence, _SIGNS, strict=True)})
    return [f"The mask may be wrong: {seen}. {_REMEDY}"] if seen else []


def telling(weights: dict[str, float]) -> str:
    """Return the weightiest signs, if together they come to 1. Several weak ones count as one strong one."""
    if math.hypot(*weights.values()) < 1:
        return ""
    signs = sorted(weights, key=weights.__getitem__, reverse=True)[:3]
    return "; ".join(sign for sign in signs if weights[sign] > min(0.7, weights[signs[0]] / 2))


def _unseen(strips: Image) -> float:
    """Return the share of the channel with edges that are neither noise nor the same in every frame and column."""
    still = np.median(strips, axis=0) if len(strips) >= 5 else np.median(strips[0], axis=1, keepdims=True)
    faint = max(0.9 * noise_of(strips), 0.008 * float(np.median(still)))
    return float(np.mean([_slopes(strip - still) > faint for strip in _some(strips)]))
