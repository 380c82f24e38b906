"""What the readers of clip files share."""

from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.imaging.clip import Image
from rig_control.limits import FRAME_PIXELS, FRAMES


class ClipFile(ABC):
    """A clip on disk. `clip[i]` is one frame. One thread at a time may read it."""

    shape: tuple[int, int]
    bit_depth: int
    times: Floats | None = None
    exposure: float | None = None
    """Seconds, where the file states it."""
    stated_rate: float | None = None
    """Frames per second at which the camera ran. Saved frames may lie further apart: see `times`."""
    time_warnings: tuple[str, ...] = ()
    numbers: list[int] | None = None
    """Of the frames, where their names give them. They jump where frames are missing."""
    warnings: tuple[str, ...] = ()
    """How the file was understood, where it could be understood otherwise."""
    _count: int

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def _frame(self, index: int) -> Image: ...

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, index: int) -> Image:
        return self._frame(range(self._count)[index])

    def read(self, start: int, stop: int) -> Image:
        """Return frames `start` up to `stop` as (frame, row, column)."""
        indices = range(self._count)[start:stop]
        frames = np.empty((len(indices), *self.shape), np.uint8 if self.bit_depth <= 8 else np.uint16)
        for place, index in enumerate(indices):
            frames[place] = self._frame(index)
        return frames

    def frame_name(self, index: int) -> str:
        """Return a file stem for a frame. The stems sort in the order of the frames."""
        return f"{index:06d}"

    def close(self) -> None:  # noqa: B027 - most readers hold nothing open
        """Release the file."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _damaged(self, cause: str) -> InputError:
        return InputError(f"{self.path} cannot be read: {cause}. Copy or export the recording again.")

    def _set_size(self, count: int, height: int, width: int) -> None:
        if count < 1 or min(height, width) < 1:
            raise self._damaged(f"it states {count} frames of {width} x {height} pixels")
        FRAME_PIXELS.check(height * width, self.path)
        FRAMES.check(count, self.path)
        self._count, self.shape = count, (height, width)

    @cached_property
    def _file_size(self) -> int:
        return self.path.stat().st_size

    def _bytes(self, offset: int, size: int, what: str) -> bytes:
        if offset < 0 or size < 0 or offset + size > self._file_size:
            raise self._damaged(f"the file ends before {what}")
        with self.path.open("rb") as file:
            file.seek(offset)
            data = file.read(size)
        if len(data) < size:
            raise self._damaged("the file has changed since it was opened")
        return data


def unpack(data: bytes, bits: int) -> Image:
    """Return the numbers in `data`: bytes, little-endian words, or 10 or 12 bits packed high bit first."""
    if bits in (8, 16):
        return np.frombuffer(data, np.uint8 if bits == 8 else "<u2")
    group = {10: 5, 12: 3}[bits]
    octets = np.frombuffer(data + bytes(-len(data) % group), np.uint8).reshape(-1, group).astype(np.uint16)
    numbers = np.empty((len(octets), group - 1), np.uint16)
    for place in range(group - 1):
        spare = 16 - bits - place * bits % 8
        numbers[:, place] = (octets[:, place] << 8 | octets[:, place + 1]) >> spare & (1 << bits) - 1
    return numbers.ravel()
