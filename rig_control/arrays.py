"""Array types used throughout."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Codes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]


def any_set(flags: Codes | Mask) -> bool:
    """Whether any is not zero. On the few values of a scan, numpy's own `any` takes ten times as long."""
    return bool(flags.tobytes().lstrip(b"\0"))
