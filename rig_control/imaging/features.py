"""What a taught classifier knows of each pixel: its surroundings at many scales, and what encloses it.

Stored weights refer to these features by their order. Any change here needs a new version of `Taught`.
Every feature is the same for a strip that is mirrored, along or across.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from rig_control.imaging.clip import Image
from rig_control.imaging.outlines import filled

_OCTAVES = 5
_RIM_LEVELS = (0.12, 0.25, 0.5)  # of the taught contrast
LOOKS = (2, 3, 4, 5, 8, 12, 13, 16, 20, 21, 24)
"""The features that tell how a place looks from near by, whatever the flow does further off."""
_NEGLIGIBLE = 0.004  # a slope; noise below it does not count as a change
_SECOND = np.array([[1, -2, 1]], np.float32)
_EDGE = cv2.BORDER_REPLICATE


def _blur(image: Image, sigma: float) -> Image:
    return cv2.GaussianBlur(image, (0, 0), sigma, borderType=_EDGE)


def _slopes(image: Image) -> tuple[Image, Image]:
    along, across = (cv2.Sobel(image, -1, x, 1 - x, scale=1 / 8, borderType=_EDGE) for x in (1, 0))
    return along, across


def _bends(image: Image) -> tuple[Image, Image]:
    along, across = (cv2.filter2D(image, -1, each, borderType=_EDGE) for each in (_SECOND, _SECOND.T))
    return along, across


def _twist(image: Image) -> Image:
    return cv2.Sobel(image, -1, 1, 1, scale=1 / 4, borderType=_EDGE)


def _halved(image: Image) -> Image:
    size = ((image.shape[1] + 1) // 2, (image.shape[0] + 1) // 2)
    return cv2.resize(_blur(image, 1.0), size)


def _octaves(image: Image) -> Iterator[Image]:
    for _ in range(_OCTAVES):
        yield image
        image = _halved(image)


def _both_ways(image: Image, reach: int, *, along: bool) -> tuple[Image, Image]:
    """Return the lesser and the greater of the maxima that lie within reach ahead and behind."""
    kernel = np.ones((1, reach) if along else (reach, 1), np.uint8)
    far = (reach - 1, 0) if along else (0, reach - 1)
    ahead, behind = (cv2.dilate(image, kernel, anchor=anchor) for anchor in ((0, 0), far))
    return cv2.min(ahead, behind), cv2.max(ahead, behind)


def _enclosed(rims: Image, *, ends_open: bool) -> Image:
    """Return 1 for the rims and for what they shut off from the walls, or from the ends."""
    reach = cv2.copyMakeBorder(rims, 1, 1, 1, 1, cv2.BORDER_CONSTANT, value=0)
    if not ends_open:
        reach[1:-1, [0, -1]] = 1
    for row in (0, len(reach) - 1):
        cv2.floodFill(reach, None, (0, row), 2)
    return np.asarray(reach[1:-1, 1:-1] != 2, np.float32)


class _Pool:
    """Patches, or stretches of rows or columns, that edges bound. Number 0 is for pixels that are in none."""

    def __init__(self, labels: Image) -> None:
        self._labels = np.ascontiguousarray(labels, np.intp)
        self._weights = 1 / np.maximum(np.bincount(self._labels.ravel()), 1)
        self._weights[0] = 0

    def means(self, plane: Image) -> Image:
        sums = np.bincount(self._labels.ravel(), plane.ravel())
        return np.asarray((sums * self._weights).astype(np.float32).take(self._labels))


class Pixels:
    """The features of a strip, whose values are logarithms of the grey level in units of the taught contrast."""

    def __init__(self, shade: Image) -> None:
        self._shape = shade.shape
        smooth = _blur(shade, 0.8)
        few = smooth[:, :: max(1, shade.shape[1] // 128)]
        # Whatever runs the whole length, as walls do, is no outline.
        relief = smooth - np.median(few, axis=1, keepdims=True)
        lines = _slopes(smooth)
        least, most = np.quantile(
            lines[1][:, :: max(1, shade.shape[1] // 128)], [0.1, 0.9], axis=1, keepdims=True
        )
        steady = np.clip(0, least, most).astype(np.float32)
        along, across = lines[0], lines[1] - steady
        edges = cv2.magnitude(along, across)
        self._along, self._across = along, across
        broad = np.ones((15, 15), np.uint8)
        dark = cv2.morphologyEx(smooth, cv2.MORPH_BLACKHAT, broad)
        bright = cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, broad)
        self._rims = [(edges > level / 3).view(np.uint8) for level in _RIM_LEVELS]
        cells = [cv2.connectedComponents(1 - rims, connectivity=4)[1] for rims in self._rims]
        runs = [_runs(self._rims[0]), _runs(self._rims[2]), _runs(self._rims[1].T).T]
        self._pools = [_Pool(labels) for labels in (*cells, *runs)]

        planes = [shade, relief, dark, bright]
        # The second derivatives of the edges' directions are positive on the hollow side of a curve.
        weight = 1 / ((edges + 0.05) * (edges + 0.01))
        tensor = cv2.merge([across * across * weight, along * along * weight, -along * across * weight])
        insides = []
        for level, directions in zip(_octaves(smooth), _octaves(_blur(tensor, 1.0)), strict=True):
            lengthwise, crosswise, oblique = cv2.split(directions)
            xx, yy = _bends(level)
            ridge = cv2.magnitude(xx - yy, 2 * _twist(level))
            hollow = _bends(lengthwise)[0] + _bends(crosswise)[1] + 2 * _twist(oblique)
            planes += [level, cv2.magnitude(*_slopes(level)), xx, yy, ridge, lengthwise, crosswise, hollow]
            insides.append(hollow)
        for reach in (7, 21, 63):
            for image in (np.abs(along), dark):
                planes += _both_ways(image, reach, along=True)
            planes += _both_ways(edges, reach, along=False)
        for rims, depth in zip(self._rims, _RIM_LEVELS, strict=True):
            planes.append(_enclosed(rims, ends_open=False))
            planes.append(_enclosed((dark > depth).view(np.uint8), ends_open=True))
        hollow = self._full(insides[1]) + self._full(insides[2])
        planes += [pool.means(hollow) for pool in self._pools] + [
            pool.means(relief) for pool in self._pools[1::3]
        ]
        for rims in (self._rims[1], (dark > 0.2).view(np.uint8)):
            planes.append(filled(rims * np.uint8(255)) / np.float32(255))
        rows = np.linspace(-1, 1, len(shade), dtype=np.float32)[:, None]
        planes.append(np.broadcast_to(rows**2, shade.shape))
        self.own = self._stacked(planes)

    def edges(self, gas: Image) -> Image:
        """Return how the edges look, given a mask: NaN for what the strip is too empty to show.

        That is how sharp the strongest are, the slope along the outlines, and the slope in the open liquid.
        """
        fine, coarse = self.own[5], self.own[13]
        sharpest, strongest = (np.quantile(each[::2, ::2], 0.99) for each in (fine, coarse))
        slope = cv2.magnitude(_blur(self._along, 1.2), _blur(self._across, 1.2))
        mask, square = gas.astype(np.uint8), np.ones((5, 5), np.uint8)
        outline = cv2.morphologyEx(mask, cv2.MORPH_GRADIENT, square) > 0
        liquid = cv2.dilate(mask, square, iterations=2) == 0
        outline = outline if outline.mean() > 0.02 or mask.mean() < 0.5 else gas  # a body with no outline
        return np.array([
            sharpest / strongest if strongest > 0.05 else np.nan,
            slope[outline].mean() if outline.mean() > 0.02 else np.nan,
            slope[liquid].mean() + _NEGLIGIBLE if liquid.mean() > 0.1 else np.nan,
        ])  # fmt: skip

    def _full(self, plane: Image) -> Image:
        return plane if plane.shape == self._shape else cv2.resize(plane, self._shape[::-1])

    def _stacked(self, planes: list[Image]) -> Image:
        stack = np.empty((len(planes), *self._shape), np.float32)
        for place, plane in zip(stack, planes, strict=True):
            place[:] = self._full(plane)
        return stack

    def context(self, odds: Image) -> Image:
        """Return the features that tell what a first classifier thinks of each pixel's surroundings."""
        vote = np.tanh(odds / 3)
        planes = [*_octaves(vote), *(pool.means(vote) for pool in self._pools)]
        smooth = _blur(vote, 1.5)
        for reach in (9, 33):
            for along in (True, False):
                planes += [_both_ways(each, reach, along=along)[0] for each in (smooth, -smooth)]
        planes.append(_enclosed((smooth > 0).view(np.uint8), ends_open=True))
        return self._stacked(planes)


def _runs(rims: Image) -> Image:
    """Number the stretches of each row that lie on or between rims."""
    starts = np.ones(rims.shape, bool)
    starts[:, 1:] = rims[:, 1:] != rims[:, :-1]
    return np.cumsum(starts).reshape(rims.shape)
