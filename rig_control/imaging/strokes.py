"""From a few brush strokes to whole labels."""

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.imaging.clip import Image
from rig_control.imaging.outlines import disc, grown

GAS, LIQUID, UNLABELLED = 255, 0, 128
_DISC, _SQUARE = disc(2), np.ones((3, 3), np.uint8)


def is_sparse(labels: Codes) -> bool:
    return bool(np.mean(labels == UNLABELLED) > 0.3)


def completed(shade: Image, odds: Image, strokes: Codes) -> Codes:
    """Return whole labels from the log-odds of a classifier that has seen only the strokes.

    Nobody paints up to the outline, so that classifier cannot know where it lies. Each phase is shrunk to its
    core and flooded outwards until the two meet at an edge. A rim belongs to the gas.
    """
    likely = cv2.GaussianBlur(np.clip(odds, -6, 6), (0, 0), 0.7, borderType=cv2.BORDER_REPLICATE)
    gas, liquid = ((likely > 0).view(np.uint8), (likely < 0).view(np.uint8))
    smooth = cv2.GaussianBlur(shade, (0, 0), 0.6, borderType=cv2.BORDER_REPLICATE)
    # The halo that the classifier adds to the gas is like the liquid beside it; a rim is not.
    weight = cv2.GaussianBlur(liquid.astype(np.float32), (0, 0), 4)
    beside = cv2.GaussianBlur(liquid * smooth, (0, 0), 4) / (weight + 1e-6)
    unlike = (np.abs(smooth - beside) > 0.4) & (weight > 0.01)
    seeds = np.zeros(shade.shape, np.int32)
    seeds[cv2.erode(liquid, _DISC, iterations=1) > 0] = 1
    seeds[
        (cv2.erode(gas, _DISC, iterations=2, borderValue=0) > 0) | (unlike & (cv2.erode(gas, _SQUARE) > 0))
    ] = 2
    seeds[strokes == LIQUID], seeds[strokes == GAS] = 1, 2
    picture = np.clip(128 + 80 * (smooth - np.median(smooth)), 0, 255).astype(np.uint8)
    # OpenCV gives up the outermost pixels.
    basins = cv2.watershed(cv2.cvtColor(np.pad(picture, 1, "edge"), cv2.COLOR_GRAY2BGR), np.pad(seeds, 1))[
        1:-1, 1:-1
    ]
    labels = np.select([basins == 2, basins == 1], [GAS, LIQUID], UNLABELLED).astype(np.uint8)
    labels[(np.abs(likely) < 1.5) & (cv2.erode((np.abs(likely) < 3).view(np.uint8), _DISC) > 0)] = UNLABELLED
    # Where the two floods met on no edge, one of them began on the wrong side.
    slopes = cv2.dilate(cv2.morphologyEx(smooth, cv2.MORPH_GRADIENT, _SQUARE), _SQUARE)
    labels[grown(((basins < 0) & (slopes < 0.05)).view(np.uint8), 5) > 0] = UNLABELLED
    return np.where(strokes == UNLABELLED, labels, strokes)
