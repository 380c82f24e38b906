"""From a few brush strokes to whole labels."""

from collections.abc import Sequence

import numpy as np

from rig_control.arrays import Codes
from rig_control.imaging.clip import Image

GAS, LIQUID, UNLABELLED = 255, 0, 128


def is_sparse(labels: Codes) -> bool:
    return bool(np.mean(labels == UNLABELLED) > 0.3)


def completed(shades: Sequence[Image], labels: Sequence[Codes], rng: np.random.Generator) -> list[Codes]:
    return list(labels)
