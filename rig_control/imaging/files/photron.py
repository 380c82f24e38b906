"""Photron recordings: a .cih or .cihx header beside a .mraw file of bare frames."""

import codecs
import math
import re
from pathlib import Path

import numpy as np

from rig_control.errors import InputError
from rig_control.imaging.clip import Image, grey
from rig_control.imaging.files.base import ClipFile, unpack

# Each key of a .cih, and the elements that lead to the same value in a .cihx.
_ELEMENTS = {
    "Record Rate(fps)": ("recordInfo", "recordRate"),
    "Shutter Speed(s)": ("recordInfo", "shutterSpeed"),
    "Total Frame": ("frameInfo", "totalFrame"),
    "Original Total Frame": ("frameInfo", "recordedFrame"),
    "Start Frame": ("frameInfo", "startFrame"),
    "Save Step": ("frameInfo", "skipFrame"),
    "Image Width": ("imageDataInfo", "resolution", "width"),
    "Image Height": ("imageDataInfo", "resolution", "height"),
    "Color Bit": ("imageDataInfo", "colorInfo", "bit"),
    "EffectiveBit Depth": ("imageDataInfo", "effectiveBit", "depth"),
    "EffectiveBit Side": ("imageDataInfo", "effectiveBit", "side"),
}
_MAX_HEADER_BYTES = 20_000_000


def _beside(path: Path, *suffixes: str) -> Path:
    if path.suffix.lower() in suffixes:
        return path
    for suffix in (*suffixes, *map(str.upper, suffixes)):
        if path.with_suffix(suffix).is_file():
            return path.with_suffix(suffix)
    raise InputError(f"{path} needs {path.stem}{' or '.join(suffixes)} beside it. Copy both files together.")


def _read_header(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        data = file.read(_MAX_HEADER_BYTES)
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")  # what is wanted is ASCII
    if "<cih>" not in text:
        pairs = (line.partition(":") for line in text.splitlines())
        return {key.strip().casefold(): value.strip() for key, _, value in pairs}
    # Not an XML parser, which would refuse the file over a comment in the camera computer's code page.
    values = {}
    for key, elements in _ELEMENTS.items():
        inner = text
        for element in elements:
            inner = inner.partition(f"<{element}>")[2].partition(f"</{element}>")[0]
        values[key.casefold()] = inner.strip()
    return values


class Photron(ClipFile):
    """Times count from the trigger, and are spaced by the save step over the record rate."""

    def __init__(self, path: Path) -> None:
        super().__init__(_beside(path, ".mraw"))
        self._header_path = _beside(path, ".cihx", ".cih")
        self._header = _read_header(self._header_path)
        count, height, width, bits = (
            int(self._number(key)) for key in ("Total Frame", "Image Height", "Image Width", "Color Bit")
        )
        self._set_size(count, height, width)
        if bits not in (8, 12, 16, 24, 36, 48):
            raise self._damaged(f"{bits} bits per pixel is not a known format")
        self._colours = 3 if bits > 16 else 1
        self._bits = bits // self._colours
        depth = int(self._number("EffectiveBit Depth", self._bits))
        self.bit_depth = depth if 8 <= depth <= self._bits else self._bits
        high_side = self._header.get("effectivebit side", "").casefold() == "higher"
        self._shift = self._bits - self.bit_depth if high_side else 0
        self._size = -(-height * width * bits // 8)
        stored = self.path.stat().st_size // self._size
        if stored < count:
            raise self._damaged(f"it holds {stored} of the {count} frames that its header states")
        if (rate := self._number("Record Rate(fps)", 0)) > 0:
            self.stated_rate, step = rate, max(self._number("Save Step", 1), 1)
            recorded = self._number("Original Total Frame", 0)
            if count <= recorded <= step * (count - 1):
                self.time_warnings = (
                    f"The header says that one frame in {step:g} was saved, which cannot give {count} "
                    f"of the {recorded:g} recorded. The record rate is used. If the step holds, "
                    f"give fps = {rate / step:g}.",
                )
                step = 1
            self.times = (self._number("Start Frame", 0) + step * np.arange(count, dtype=float)) / rate
        if shutter := re.fullmatch(r"(?:1/)?([1-9]\d*)", self._header.get("shutter speed(s)", "")):
            self.exposure = 1 / int(shutter[1])

    def _number(self, key: str, default: float | None = None) -> float:
        text = self._header.get(key.casefold(), "")
        if not text and default is not None:
            return default
        if re.fullmatch(r"[-+]?\d+(\.\d*)?", text) and math.isfinite(float(text)):
            return float(text)
        raise InputError(f"{self._header_path} gives no number for '{key}'. Save the recording again.")

    def _frame(self, index: int) -> Image:
        data = self._bytes(index * self._size, self._size, f"frame {index + 1} of {len(self)}")
        numbers = unpack(data, self._bits)[: self.shape[0] * self.shape[1] * self._colours]
        return grey((numbers >> self._shift).reshape(*self.shape, self._colours))
