"""TIFF stacks, and folders with one picture per frame."""

import contextlib
import math
import re
import struct
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import tifffile
from PIL.BmpImagePlugin import BmpImageFile
from PIL.JpegImagePlugin import JpegImageFile
from PIL.PngImagePlugin import PngImageFile
from PIL.TiffImagePlugin import TiffImageFile

from rig_control.errors import InputError
from rig_control.imaging.clip import Image, grey
from rig_control.imaging.files.base import ClipFile
from rig_control.imaging.files.numbering import numbered
from rig_control.limits import FRAME_PIXELS

PICTURE_SUFFIXES = {".bmp", ".png", ".jpg", ".jpeg", ".tif", ".tiff"}

_SIGNED = b"tEXtSoftware\0rig-control"
_SIGNATURE = struct.pack(">I", len(_SIGNED) - 4) + _SIGNED + struct.pack(">I", zlib.crc32(_SIGNED))
_PNG_HEADER_BYTES = 33


def pictures_in(folder: Path) -> list[Path]:
    """Return the pictures of a folder in natural order: frame2 comes before frame10."""

    def natural(file: Path) -> list[Any]:
        parts = re.split(r"(\d+)", file.stem.casefold())
        return [[int(part) if place % 2 else part for place, part in enumerate(parts)], file.name]

    found = (file for file in folder.iterdir() if file.suffix.lower() in PICTURE_SUFFIXES)
    return sorted((file for file in found if file.is_file() and not file.name.startswith(".")), key=natural)


def write_png(path: Path, pixels: Image) -> None:
    """Write a grey or RGB picture. Unlike `cv2.imwrite`, this takes any path on Windows."""
    data = cv2.imencode(".png", pixels[..., ::-1] if pixels.ndim == 3 else pixels)[1].tobytes()
    path.write_bytes(data[:_PNG_HEADER_BYTES] + _SIGNATURE + data[_PNG_HEADER_BYTES:])


def written_by_us(path: Path) -> bool:
    """Tell a picture from `write_png`, which can be made again, from one that may be a recorded frame."""
    with path.open("rb") as file:
        return file.read(_PNG_HEADER_BYTES + len(_SIGNATURE)).endswith(_SIGNATURE)


def _stated_pixels(file: Path) -> int:
    """Read the size from a picture's header: a small file can unpack to gigabytes."""
    for kind in (PngImageFile, JpegImageFile, BmpImageFile, TiffImageFile):
        with contextlib.suppress(Exception), warnings.catch_warnings(action="ignore"), kind(file) as picture:
            return picture.width * picture.height
    return 0  # OpenCV will say that it is damaged


def read_picture(file: Path) -> Image:
    """Return a picture as it is stored: grey, or with its colours and transparency."""
    FRAME_PIXELS.check(_stated_pixels(file), file)
    try:
        pixels = cv2.imdecode(np.fromfile(file, np.uint8), cv2.IMREAD_UNCHANGED)
    except cv2.error:
        pixels = None
    if pixels is None:
        raise InputError(f"{file} is damaged or is not a picture. Copy it again or remove it.")
    return np.asarray(pixels)


class Pictures(ClipFile):
    """One file per frame. Pictures hold no times."""

    def __init__(self, path: Path, files: Sequence[Path], negative_numbers: bool | None = None) -> None:
        super().__init__(path)
        files, self.numbers, guessed = numbered(files, negative_numbers)
        self._files = files
        if guessed:
            self.warnings = (
                f"The names were read as negative frame numbers, so {files[0].name} comes first. If the dash is "
                "no minus sign, give --no-negative-numbers.",
            )
        first = grey(read_picture(files[0]))
        self._set_size(len(files), *first.shape)
        self.bit_depth = 8 * first.itemsize

    def _frame(self, index: int) -> Image:
        pixels = grey(read_picture(self._files[index]))
        if (pixels.shape, 8 * pixels.itemsize) != (self.shape, self.bit_depth):
            raise InputError(
                f"{self._files[index]} differs in size or bit depth from {self._files[0].name}. "
                "Keep the frames of one clip in a folder of their own."
            )
        return pixels

    def frame_name(self, index: int) -> str:
        return f"{index:06d}_{self._files[index].stem}"


class TiffStack(ClipFile):
    """One page per frame, or ImageJ's run of frames behind a single page. A stack holds no times."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._tiff: Any = None
        try:
            self._tiff = tifffile.TiffFile(path)
            self._survey()
        except Exception as error:  # tifffile raises many kinds on a damaged file
            self.close()
            raise error if isinstance(error, InputError | OSError) else self._damaged(str(error)) from None

    def _survey(self) -> None:
        pages, form = self._tiff.pages, self._tiff.tiff
        first = pages[0]
        stated = int((self._tiff.imagej_metadata or {}).get("images", 0))
        self._bare = len(pages) < stated and first.is_contiguous
        # A grey stack of three or four frames is stored as colour planes, unless its writer took care.
        self._planes = len(pages) == 1 and first.axes == "SYX" and self._tiff.is_shaped
        count = stated if self._bare else first.shape[0] if self._planes else len(pages)
        self._set_size(count, first.imagelength, first.imagewidth)
        self.bit_depth = 8 if first.dtype in (np.uint8, bool) else 16
        link = self._bytes(pages.next_page_offset, form.offsetsize, "its last page")
        if struct.unpack(form.offsetformat, link)[0]:
            raise self._damaged(f"it breaks off after page {len(pages)}")
        if count == len(pages) > 2 and first.is_final and first.photometric in (1, 2):
            # Frames that lie back to back are read without parsing a page for each, which is slow.
            self._bare = all(
                (page := pages[index]).hash == first.hash
                and page.dataoffsets[0] == first.dataoffsets[0] + index * first.nbytes
                for index in (1, count // 2, count - 1)
            )
        self._pages = range(count)
        self._frame(count - 1)
        if len(channels := self._channels()) > 1:
            self._choose(channels)

    def _channels(self) -> list[range]:
        """Return the pages of each channel of an ImageJ, OME or tifffile stack."""
        tiff, count = self._tiff, len(self)
        sizes: dict[str, int] = {}  # from the axis that changes slowest
        if tiff.is_imagej:
            names = {"T": "frames", "Z": "slices", "C": "channels"}
            sizes = {axis: int(tiff.imagej_metadata.get(name, 1)) for axis, name in names.items()}
        elif tiff.is_ome:
            stated = dict(re.findall(r'\b(Size[CZT]|DimensionOrder)="(\w+)"', tiff.ome_metadata))
            sizes = {
                axis: int(stated.get(f"Size{axis}", 1)) for axis in stated.get("DimensionOrder", "")[:1:-1]
            }
        elif tiff.is_shaped and len(outer := tiff.shaped_metadata[0]["shape"][: -tiff.pages[0].ndim]) == 2:
            sizes = dict(zip("TC" if outer[0] >= outer[1] else "CT", outer, strict=True))
        sizes = {axis: size for axis, size in sizes.items() if size > 1}
        if len(sizes) < 2 or math.prod(sizes.values()) != count:
            return []
        if sizes.keys() >= {"Z", "T"}:
            raise InputError(f"{self.path} holds several depths at each time. Save one of them as a stack.")
        each = count // sizes["C"]
        if next(iter(sizes)) == "C":
            return [range(first, first + each) for first in range(0, count, each)]
        return [range(first, count, sizes["C"]) for first in range(sizes["C"])]

    def _choose(self, channels: list[range]) -> None:
        def change(pages: range) -> float:
            frames = [cv2.blur(self._frame(page), (5, 5)) for page in pages[:: -(-len(pages) // 5)]]
            return float(np.std(frames, axis=0).mean())

        self._pages = max(channels[:16], key=change)
        self._count = len(self._pages)
        self.warnings = (
            f"The stack has {len(channels)} channels. Number {channels.index(self._pages) + 1} was read, as it "
            "changes most. To read another, save it as a stack of its own.",
        )

    def _frame(self, index: int) -> Image:
        index = self._pages[index]
        try:
            pixels = grey(self._pixels(index))
        except (InputError, OSError):
            raise
        except Exception as error:
            raise self._damaged(f"page {index + 1} is broken ({error})") from None
        if (pixels.shape, 8 * pixels.itemsize) != (self.shape, self.bit_depth):
            raise self._damaged(f"page {index + 1} differs in size or bit depth from the first")
        return pixels

    def _pixels(self, index: int) -> Image:
        page = self._tiff.pages[0 if self._bare or self._planes else index]
        FRAME_PIXELS.check(page.imagelength * page.imagewidth, self.path)
        if self._bare:
            data = self._bytes(page.dataoffsets[0] + index * page.nbytes, page.nbytes, f"frame {index + 1}")
            stored = np.frombuffer(data, page.dtype.newbyteorder(self._tiff.byteorder))
            pixels: Image = stored.astype(page.dtype, copy=False).reshape(page.shape)
        elif page.compression not in (1, 8, 32946) or page.photometric not in (1, 2):
            # LZW, JPEG and palettes: OpenCV has the codecs that tifffile would need another package for.
            mapped = np.memmap(self.path, np.uint8, "r")
            return np.asarray(cv2.imdecodemulti(mapped, cv2.IMREAD_UNCHANGED, None, (index, index + 1))[1][0])
        else:
            pixels = page.asarray()
        if self._planes:
            return np.asarray(pixels[index])
        return np.moveaxis(pixels, 0, -1) if page.axes == "SYX" else pixels

    def close(self) -> None:
        if self._tiff is not None:
            self._tiff.close()
