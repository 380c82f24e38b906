"""Add up the masks of a clip: area fractions, the lateral profile, bubbles and drops."""

from dataclasses import dataclass
from typing import TypeAlias

import cv2
import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats
from rig_control.image_settings import SHADES
from rig_control.imaging import bubbles
from rig_control.imaging.bubbles import Tracker, Tracks, regions_of
from rig_control.imaging.channel import Channel
from rig_control.imaging.clip import Image
from rig_control.imaging.outlines import enclosed
from rig_control.imaging.overlay import View
from rig_control.imaging.schlieren import ShadeReader
from rig_control.imaging.segmentation import Segmenter
from rig_control.imaging.taught import TaughtReader

Reader: TypeAlias = Segmenter | ShadeReader | TaughtReader


@dataclass(frozen=True)
class Phases:
    """Where the gas was."""

    kind: str
    vague: bool
    """The outlines cut through gradual shading, so nothing here can be relied on."""
    gas_fractions: Floats
    """Of the channel's area, per frame."""
    shade_fractions: dict[str, Floats]
    """The same for each schlieren class; empty for other kinds."""
    lateral_profile: Floats
    """Mean gas fraction of each line of pixels along the channel, from the top or left wall."""
    bubbles: Tracks
    bubble_count: int
    drops: Tracks
    rate: float | None
    """Bubbles that pass per frame period."""
    shapes: dict[str, float]
    """The features `continuity`, `bubble_length` and `convexity`."""
    drops_sought: bool = False
    """Only schlieren and dyed footage shows them."""
    drop_rate: float | None = None
    """Drops that pass per frame period."""
    rate_errors: tuple[float, float] = (0.0, 0.0)
    """Relative, of `rate` and `drop_rate`."""


def _dark_drops(strip: Image, gas: Image) -> Image:
    """Return the drops of dyed liquid: what the gas encloses that is nearer to the liquid's grey level than its own."""
    bright, dark = cv2.mean(strip, gas)[0], cv2.mean(strip, ~gas)[0]
    if not bright > dark:
        return np.zeros_like(gas)
    sums, counts = (
        cv2.blur(cv2.reduce(each, 0, cv2.REDUCE_SUM, dtype=cv2.CV_32F), (4 * len(gas) + 1, 1))
        for each in (cv2.bitwise_and(strip, strip, mask=gas), gas)
    )
    limit = (
        255 * sums / np.maximum(counts, 1e-3) * (1 + dark / bright) / 2
    )  # it follows the light along the view
    return enclosed((strip < limit.astype(strip.dtype)).view(np.uint8) * np.uint8(255) | ~gas)


def read_phases(reader: Reader, strip: Image) -> tuple[Image, Image | None, Image | None]:
    """Return the masks of the gas and of the drops in it, and each pixel's schlieren class."""
    if isinstance(reader, ShadeReader):
        shades = reader(strip)
        gas = (shades != SHADES.index("liquid")).view(np.uint8) * np.uint8(255)
        return gas, enclosed(~gas), shades
    gas, drops = reader(strip)
    return gas, None if drops is None else _dark_drops(strip, gas), None


class PhaseTally:
    """Takes the frames of a clip in order."""

    def __init__(
        self, channel: Channel, ticks: NDArray[np.int64], shift: float, min_pixels: int, *, linked: bool
    ) -> None:
        """`shift` is the expected pixels per frame. Regions are followed between frames only if `linked`."""
        self._ticks, self._min_pixels = ticks, min_pixels
        self._sign = -1 if shift < 0 else 1
        self._bubbles, self._drops = (Tracker(channel.length, abs(shift), linked=linked) for _ in range(2))
        self._gas = np.zeros(len(ticks))
        self._shades: Floats | None = None
        self._profile = np.zeros(channel.width)
        self._sums = np.zeros(3)  # gas area, and length and convexity weighted by it
        self._continuous = self._vague = 0
        self._kind, self._drops_sought = "", False
        self._total = 0.0
        self.typical: View | None = None
        """The view whose gas fraction lies nearest to the mean, as far as one pass can tell."""

    def add(self, index: int, frame: Image, channel: Channel, reader: Reader | None) -> View:
        """Segment one frame. Photographs of separate set-ups each come with their own channel and reader."""
        if reader is None:
            return View(index, frame, channel)
        gas, drops, shades = read_phases(reader, channel.cut(frame))
        if not isinstance(reader, ShadeReader):
            self._kind = reader.kind
            self._vague += reader.vague
        if shades is not None:
            self._kind = "schlieren"
            if self._shades is None:
                self._shades = np.zeros((len(SHADES), len(self._gas)))
            self._shades[:, index] = cv2.calcHist([shades], [0], None, [4], [0, 4]).ravel() / shades.size
        rows = cv2.reduce(gas, 1, cv2.REDUCE_SUM, dtype=cv2.CV_32S).ravel() / (255 * channel.length)
        self._gas[index] = rows.mean()
        if len(rows) != len(self._profile):
            rows = np.interp(np.linspace(0, 1, len(self._profile)), np.linspace(0, 1, len(rows)), rows)
        self._profile += rows

        regions = regions_of(gas, self._min_pixels, self._sign)
        areas, lengths = regions[:, bubbles.AREA], regions[:, bubbles.NOSE] - regions[:, bubbles.TAIL]
        self._sums += areas.sum(), areas @ lengths / channel.width, areas @ regions[:, bubbles.CONVEXITY]
        self._continuous += bool((lengths == channel.length).any())
        tick = int(self._ticks[index])
        self._bubbles.add(regions, index, tick)
        if drops is not None:
            self._drops_sought = True
            self._drops.add(regions_of(drops, self._min_pixels, self._sign), index, tick)
        view = View(index, frame, channel, gas, shades)
        self._total += self._gas[index]
        mean = self._total / (index + 1)
        if self.typical is None or abs(self._gas[index] - mean) < abs(self._gas[self.typical.index] - mean):
            self.typical = view
        return view

    def result(self) -> Phases | None:
        """Return the totals, or None if no frame could be segmented."""
        if not self._kind:
            return None
        area, length, convexity = map(float, self._sums)
        shapes = {"continuity": self._continuous / len(self._gas)}
        if area:
            shapes |= {"bubble_length": length / area, "convexity": convexity / area}
        tracks = self._bubbles.tracks()
        return Phases(
            kind=self._kind,
            vague=self._vague > len(self._gas) / 2,
            gas_fractions=self._gas,
            shade_fractions={} if self._shades is None else dict(zip(SHADES, self._shades, strict=True)),
            lateral_profile=self._profile / len(self._gas),
            bubbles=tracks,
            bubble_count=self._bubbles.count,
            drops=self._drops.tracks(),
            rate=self._bubbles.rate(),
            shapes=shapes,
            drops_sought=self._drops_sought,
            drop_rate=self._drops.rate(),
            rate_errors=(self._bubbles.rate_error(), self._drops.rate_error()),
        )
