"""Fill outlines that do not close: rims with a gap, and bubbles that lie on a wall or touch both.

Surface tension makes gas bulge. So the rims divide a strip into cells, and a cell is gas if its rims curve
round it, and liquid if they curve away from it.
"""

from collections.abc import Iterator

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.imaging.clip import Image

_CORNER = 1.1  # radians; a sharper turn is where two rims meet, and says nothing of either
_BULGING = 0.3


def disc(radius: int) -> Codes:
    return np.asarray(cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * radius + 1,) * 2))


def grown(mask: Codes, radius: int) -> Codes:
    """Return a mask with all that lies within so many pixels of it."""
    if radius <= 8:
        return np.asarray(cv2.dilate(mask, disc(radius)))
    return np.asarray(
        (cv2.distanceTransform((mask == 0).view(np.uint8), cv2.DIST_L2, 3) <= radius) * mask.max()
    )


def without_specks(mask: Codes, least: int) -> Codes:
    """Return the parts of a mask that are at least so many pixels long or high."""
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask)
    kept = boxes[:, 2:4].max(axis=1) >= least
    kept[0] = False
    return np.asarray((kept * np.uint8(255)).take(labels))


def enclosed(liquid: Image) -> Image:
    """Return the part of a mask that no wall can be reached from."""
    reach = cv2.copyMakeBorder(liquid, 1, 1, 0, 0, cv2.BORDER_CONSTANT, value=255)
    for row in (0, len(reach) - 1):
        cv2.floodFill(reach, None, (0, row), 0)
    return reach[1:-1]


def _bulge(border: Image, shape: tuple[int, ...]) -> tuple[float, float]:
    """Return from -1 to 1 how a cell's rims curve round it, and by how many radians they do so in all."""
    x, y = border.T
    free = (x == 0) | (y == 0) | (x == shape[1] - 1) | (y == shape[0] - 1)
    step = int(np.clip(min(np.ptp(x), np.ptp(y)) / 6, 2, 30))
    padded = np.take(border, np.arange(-2 * step, len(border) + 2 * step), axis=0, mode="wrap")
    points = cv2.blur(padded.astype(np.float32), (1, step | 1)).view(np.complex64)[:, 0]
    chords = points[step:] - points[:-step]
    turns = -np.angle(chords[step:] * chords[:-step].conj())[step:-step]
    spoilt = np.take(free | (turns > _CORNER), np.arange(-step, len(border) + step), mode="wrap")
    turns = turns[np.convolve(spoilt, np.ones(2 * step + 1), "valid") == 0]
    votes = np.tanh(turns / 0.1)
    return float(votes.sum() / (np.abs(votes).sum() + 2 * step)), float(turns.sum() / step)


def cells_of(rims: Codes, reach: int) -> Iterator[tuple[Image, float, float]]:
    """Yield the border of each cell with its `_bulge`, when gaps of up to twice `reach` are bridged."""
    borders, family = cv2.findContours(~grown(rims, reach), cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    for border, (*_, parent) in zip(borders, family[0] if borders else [], strict=True):
        if parent < 0 and len(border) >= 16:
            yield border, *_bulge(border[:, 0], rims.shape)


def filled(rims: Codes, walls: Codes | None = None) -> Codes:
    """Return the rims with what they enclose, and with the cells that bulge and hold no `walls`."""
    width = len(rims)
    rims = without_specks(rims, max(5, width // 6))
    centres = enclosed(~rims)
    gas = rims = rims | centres
    liquid = np.zeros_like(rims) if walls is None else walls & ~grown(rims, 2)
    # Under a long body of gas, a wave of liquid bulges as a bubble on the wall would.
    cores = cv2.dilate(centres.max(axis=0)[None], np.ones((1, width // 3 | 1), np.uint8))
    covered = (
        cv2.morphologyEx(cores, cv2.MORPH_OPEN, np.ones((1, 4 * width | 1), np.uint8), borderValue=0)[0] > 0
    )
    # Wide bridges lose small cells, and narrow ones let a cell of gas run into the liquid beside it.
    for reach in sorted({1, max(2, width // 16), max(3, width // 8)}, reverse=True):
        inside = np.zeros_like(rims)
        for border, bulge, turn in cells_of(rims, reach):
            if bulge < -_BULGING:
                cv2.drawContours(liquid, [border], 0, 255)
            elif (
                bulge > _BULGING
                and turn > 0.5
                and covered[border[:, 0, 0]].mean() < 0.5
                and not _holds(border, liquid)
            ):
                cv2.drawContours(inside, [border], 0, 255, cv2.FILLED)
        gas = gas | grown(inside, reach + 1)
    return gas


def _holds(border: Image, marks: Codes) -> bool:
    """Tell whether marks run through a cell for more than a tenth of its border's length."""
    x, y, long, high = cv2.boundingRect(border)
    cell = cv2.drawContours(np.zeros((high, long), np.uint8), [border], 0, 255, cv2.FILLED, offset=(-x, -y))
    return int(np.count_nonzero(marks[y : y + high, x : x + long][cell > 0])) > 0.1 * len(border)
