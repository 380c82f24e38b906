"""What a clip is, whatever holds it."""

from collections.abc import Iterator
from typing import Any, Protocol, TypeAlias

import cv2
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rig_control.arrays import Floats
from rig_control.errors import InputError

Image: TypeAlias = NDArray[Any]

PIECE_PIXELS = 8_000_000


class Clip(Protocol):
    """A sequence of grey frames that is read in pieces."""

    @property
    def shape(self) -> tuple[int, int]:
        """Height and width of a frame."""

    @property
    def bit_depth(self) -> int:
        """White is 2**bit_depth - 1."""

    @property
    def times(self) -> Floats | None:
        """Seconds at each frame, or None where the source holds no times that can be trusted."""

    def __len__(self) -> int: ...

    def read(self, start: int, stop: int) -> Image:
        """Return frames `start` up to `stop` as (frame, row, column) of uint8 or uint16."""


class ArrayClip:
    """A clip over anything sliced like a (frame, row, column) array, such as an h5py dataset."""

    def __init__(self, frames: Any, *, times: ArrayLike | None = None, bit_depth: int | None = None) -> None:
        if len(frames.shape) != 3 or 0 in frames.shape:
            raise InputError(f"A clip needs frames as (frame, row, column), not the shape {frames.shape}.")
        self._frames = frames
        self.shape = (int(frames.shape[1]), int(frames.shape[2]))
        self.bit_depth = bit_depth or (8 if frames.dtype == np.uint8 else 16)
        self.times = None if times is None else np.asarray(times, dtype=float)
        if self.times is not None and self.times.shape != (len(self),):
            raise InputError(f"The clip has {len(self)} frames but {self.times.size} times.")

    def __len__(self) -> int:
        return int(self._frames.shape[0])

    def read(self, start: int, stop: int) -> Image:
        return whole_levels(np.asarray(self._frames[start:stop]))


def whole_levels(pixels: Image) -> Image:
    """Return uint8 or uint16. Other numbers are rounded, and refused if that would lose the picture."""
    if pixels.dtype in (np.uint8, np.uint16):
        return pixels
    if pixels.dtype == bool:
        return pixels.astype(np.uint8) * np.uint8(255)
    low, high = pixels.min(initial=0), pixels.max(initial=0)
    if not 0 <= low <= high <= 65535:
        raise InputError(f"Grey levels run from {low} to {high}. Save the frames with 8 or 16 bits.")
    if pixels.dtype.kind == "f" and high <= 1:
        pixels = pixels.astype(np.float32) * 65535
    return np.asarray(np.rint(pixels), dtype=np.uint16)


def grey(pixels: Image) -> Image:
    """Return one frame as grey levels: (R + G + B) / 3 if it has colour. Transparency is ignored."""
    pixels = whole_levels(pixels)
    if pixels.ndim == 2:
        return pixels
    if pixels.shape[2] < 3:
        return pixels[..., 0]
    return cv2.transform(np.ascontiguousarray(pixels[..., :3]), np.full((1, 3), 1 / 3))


def frames_of(clip: Clip) -> Iterator[Image]:
    """Yield every frame in order, holding only a piece of the clip in memory."""
    step = max(1, PIECE_PIXELS // (clip.shape[0] * clip.shape[1]))
    for start in range(0, len(clip), step):
        yield from clip.read(start, min(start + step, len(clip)))
