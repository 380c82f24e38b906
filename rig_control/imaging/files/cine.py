"""Phantom .cine files."""

import struct
from functools import cache
from importlib.resources import files
from pathlib import Path

import numpy as np

from rig_control.errors import InputError
from rig_control.imaging.clip import Image, grey
from rig_control.imaging.files.base import ClipFile, unpack

_PACKED_BITS = {256: 10, 1024: 12}
_JPEG = 1
_TIME_TAG = 1002


@cache
def _linear_levels() -> Image:
    """Return the 12-bit level of each 10-bit code, with the format's black (64) at 0 and white at 4095."""
    text = (files("rig_control.imaging.files") / "cine_10_bit.txt").read_text(encoding="ascii")
    table = np.loadtxt(text.splitlines()).ravel()
    return np.asarray(np.interp(table, [64, 4064], [0, 4095]), dtype=np.uint16)


class Cine(ClipFile):
    """Frames come upright, times count from the trigger, and raw colour stays a Bayer mosaic.

    Times come only from the stamps of the frames: the stated rate is wrong in a file saved with decimation.
    """

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        header = self._bytes(0, 44, "its header")
        if header[:2] != b"CI":
            raise self._damaged("it does not begin like a cine file")
        if struct.unpack_from("<H", header, 4)[0] == _JPEG:
            raise InputError(f"{path} is a compressed cine. Save it again as 'Cine Raw'.")
        count, bitmap_at, setup_at, table_at, *trigger = struct.unpack_from("<6I", header, 20)
        width, height, _, bits, packing = struct.unpack(
            "<iiHHI", self._bytes(bitmap_at + 4, 16, "its header")
        )
        self._set_size(count, height, width)
        if bits not in (8, 16, 24, 48) or packing not in (0, *_PACKED_BITS):
            raise self._damaged(f"its pixel format ({bits} bits, packing {packing}) is unknown")
        self._colours = 3 if bits in (24, 48) else 1
        self._bits = _PACKED_BITS.get(packing, bits // self._colours)

        (length,) = struct.unpack("<H", self._bytes(setup_at + 142, 2, "its camera settings"))
        setup = self._bytes(setup_at, length, "its camera settings").ljust(1572, b"\0")  # old ones are short
        flip_columns, flip_rows = struct.unpack_from("<ii", setup, 756)
        self._row_step = -1 if bool(flip_rows) == bool(packing) else 1  # unpacked rows lie bottom-up
        self._column_step = -1 if flip_columns else 1
        (depth,) = struct.unpack_from("<I", setup, 896)
        self.bit_depth = 12 if packing else depth if 8 < depth <= self._bits else self._bits
        self.stated_rate = float(struct.unpack_from("<I", setup, 768)[0]) or None
        self.exposure = struct.unpack_from("<I", setup, 1568)[0] * 1e-9 or None

        self._offsets = np.frombuffer(self._bytes(table_at, 8 * count, "its table of frames"), "<i8")
        self._read_times(setup_at + length, table_at, trigger)
        self._frame(count - 1)  # an unfinished copy fails now, not at the end of an analysis

    def _read_times(self, position: int, end: int, trigger: list[int]) -> None:
        while position + 8 <= end:
            size, tag = struct.unpack("<IH", self._bytes(position, 6, "its time stamps"))
            if size < 8:
                return
            if tag == _TIME_TAG and size >= 8 + 8 * len(self):
                data = self._bytes(position + 8, 8 * len(self), "its time stamps")
                fraction, seconds = np.frombuffer(data, "<u4").astype(np.int64).reshape(-1, 2).T
                self.times = (seconds - trigger[1]) + ((fraction & ~3) - (trigger[0] & ~3)) / 2**32
            position += size

    def _frame(self, index: int) -> Image:
        height, width = self.shape
        offset, what = int(self._offsets[index]), f"frame {index + 1} of {len(self)}"
        (annotation,) = struct.unpack("<I", self._bytes(offset, 4, what))
        (size,) = struct.unpack("<I", self._bytes(offset + annotation - 4, 4, what))
        row = width * self._colours
        needed = -(-height * row * self._bits // 8)
        if not needed <= size <= needed + 16 * height:
            raise self._damaged(f"{what} has {size} bytes in place of {needed}")
        numbers = unpack(
            self._bytes(offset + annotation, size - size % 2 * (self._bits == 16), what), self._bits
        )
        stride = len(numbers) // height  # rows may be padded
        pixels = numbers[: stride * height].reshape(height, stride)[:, :row]
        if self._bits == 10:
            pixels = _linear_levels()[pixels]
        return grey(pixels.reshape(height, width, self._colours))[:: self._row_step, :: self._column_step]
