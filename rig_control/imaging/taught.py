"""Tell gas from liquid as the user taught, and notice footage that the teaching does not hold for."""

from collections.abc import Sequence

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.errors import InputError
from rig_control.image_settings import Taught
from rig_control.imaging.channel import Channel
from rig_control.imaging.clip import Image
from rig_control.imaging.evidence import telling
from rig_control.imaging.features import LOOKS, Pixels
from rig_control.imaging.network import Network, chance

POOR_SCORE = 0.65
_JUDGED_FRAMES = 8


def level_of(strips: Image) -> float:
    """Return a bright grey level, which stands for the exposure."""
    return max(float(np.quantile(strips[..., ::2, ::3], 0.75)), 1.0)


def shrunk(strip: Image, along: float, across: float) -> Image:
    size = max(4, round(strip.shape[1] * along)), max(4, round(strip.shape[0] * across))
    method = cv2.INTER_AREA if along < 1 else cv2.INTER_LINEAR
    return cv2.resize(strip.astype(np.float32), size, interpolation=method)


def shade_of(strip: Image, level: float, contrast: float) -> Image:
    """Return logarithms, so that a brighter lamp changes no slope. The offset keeps noise in the dark small."""
    return np.asarray(np.log(strip * np.float32(0.8 / level) + np.float32(0.2)) / np.float32(contrast))


def mask_of(odds: Image, shape: tuple[int, ...], smoothing: float, bias: float) -> Codes:
    """Return 255 for gas, in a strip of the full size."""
    smooth = cv2.resize(
        cv2.GaussianBlur(np.clip(odds + bias, -6, 6), (0, 0), smoothing, borderType=cv2.BORDER_REPLICATE),
        (shape[1], shape[0]),
    )
    return np.asarray((smooth > 0).view(np.uint8) * np.uint8(255))


def mean_edges(edges: Sequence[Image]) -> Image:
    """Return the mean of `Pixels.edges` over the strips that show each, or 0."""
    return np.asarray(np.nansum(edges, axis=0) / np.maximum(np.isfinite(edges).sum(axis=0), 1))


def distances(looks: Image, typical: Image) -> Image:
    """Return how far each (pixel, feature) lies from each typical pixel."""
    squares = (looks**2).sum(axis=1)[:, None] - 2 * looks @ typical.T + (typical**2).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum(squares, 0)))


class TaughtReader:
    """Segments the strips of one clip."""

    kind = "taught"
    vague = False

    def __init__(self, taught: Taught, channel: Channel, strips: Image) -> None:
        """`strips` are from all over the clip. They show if its exposure or bit depth is not the taught one."""
        self._taught, self._level, self._looks = taught, taught.level, taught.looks.array()
        self._first, self._second = (
            Network([m.array() for m in each]) for each in (taught.first, taught.second)
        )
        # Which way a squat region lies is a guess, which the motion in a clip may have overturned.
        self._turned = channel.vertical != taught.vertical and channel.length < 2 * channel.width
        some = strips[:: max(1, len(strips) // 3)][:3]
        try:
            self._odds(pixels := self._pixels(some[0]))
            self._strangeness(pixels)
        except (ValueError, IndexError):
            raise InputError("What was taught is damaged. Copy its file again, or teach again.") from None
        if abs(np.log(level_of(strips) / taught.level)) > 0.15:
            as_taught = np.mean([self._strangeness(self._pixels(strip)) for strip in some])
            self._level = level_of(strips)
            if np.mean([self._strangeness(self._pixels(strip)) for strip in some]) > as_taught - 0.02:
                self._level = taught.level

    def _pixels(self, strip: Image) -> Pixels:
        zoom = self._taught.zoom
        small = shrunk(strip.T if self._turned else strip, zoom, zoom)
        return Pixels(shade_of(small, self._level, self._taught.contrast))

    def _odds(self, pixels: Pixels) -> Image:
        return self._second(pixels.own, pixels.context(self._first(pixels.own)))

    def _strangeness(self, pixels: Pixels) -> float:
        """Return the share of the pixels that look like none that was taught."""
        looks = pixels.own[LOOKS, ::2, ::3].reshape(len(LOOKS), -1).T
        (mean, spread), typical, reaches = self._looks[:2, :-1], self._looks[2:, :-1], self._looks[2:, -1]
        return float(np.mean((distances((looks - mean) / spread, typical) > reaches).all(axis=1)))

    def __call__(self, strip: Image) -> tuple[Codes, None]:
        odds = self._odds(self._pixels(strip))
        odds = odds.T if self._turned else odds
        return mask_of(odds, strip.shape, self._taught.smoothing, self._taught.bias), None

    def evidence(self, strips: Image) -> list[float]:
        """Return the share of strange pixels, the overlap to expect, and `Pixels.edges` over the taught ones."""
        strange, edges, common, either = [], [], 0.0, 0.0
        for strip in strips[:: -(-len(strips) // _JUDGED_FRAMES)]:
            pixels = self._pixels(strip)
            gas = chance(self._odds(pixels))
            strange.append(self._strangeness(pixels))
            edges.append(pixels.edges(gas > 0.5))
            common += gas[gas > 0.5].sum() + 0.02 * gas.size  # a few specks in plain liquid are no failure
            either += np.where(gas > 0.5, 1, gas).sum() + 0.02 * gas.size
        shown = np.asarray(np.isfinite(edges).any(axis=0))
        pairs = zip(mean_edges(edges), self._taught.edges, shown, strict=True)
        ratios = [now / then if then and seen else 1.0 for now, then, seen in pairs]
        return [float(np.mean(strange)), common / either, *ratios]

    def doubts(self, strips: Image) -> list[str]:
        """Return why the masks of such strips may be wrong."""
        strange, expected, sharpness, outlines, liquid = self.evidence(strips)
        sharper, stronger, rougher = np.log(np.maximum([sharpness, outlines, liquid], 1e-3))
        weights = {
            f"{strange:.0%} of the channel looks like nothing in the taught frames": strange / 0.06,
            "much of the channel is neither clearly gas nor clearly liquid": (1 - expected) / 0.32,
            f"the edges are {'sharper' if sharper > 0 else 'more blurred'}": abs(sharper) / 0.36,
            f"the outlines are {'stronger' if stronger > 0 else 'fainter'}": abs(stronger) / 0.65,
            "more edges lie in what is taken for liquid": max(rougher, 0) / 1.1,
            "the liquid is smoother": max(-rougher, 0) / 2 * (outlines != 1),
        }
        doubts = []
        if seen := telling(weights):
            doubts.append(
                f"The footage no longer resembles what the masks were taught on: {seen}. "
                "Check the lamp, the focus and the region, or teach again with frames like these."
            )
        if self._taught.score is not None and self._taught.score < POOR_SCORE:
            doubts.append(
                f"The taught masks overlap labels held out of the teaching by only {self._taught.score:.2f}. "
                "Correct the labels, or teach more frames."
            )
        return doubts
