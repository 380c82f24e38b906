"""AVI and MP4 files, through OpenCV."""

from pathlib import Path

import cv2

from rig_control.imaging.clip import Image, grey
from rig_control.imaging.files.base import ClipFile

_SHORT_JUMP = 24  # frames; decoding this many is quicker than a seek


class Video(ClipFile):
    """Frames come with 8 bits and no times: the rate in such a file is that of playback, not of recording."""

    bit_depth = 8

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        # An absolute path is never taken for a URL or a device.
        self._capture = cv2.VideoCapture(str(path.resolve()), cv2.CAP_FFMPEG)
        self._next = 0
        try:
            found, first = self._capture.read()
            if not found:
                raise self._damaged("it is not a video, or its codec is unknown")
            self._next = 1
            self._set_size(self._count_frames(), *first.shape[:2])
        except BaseException:
            self.close()
            raise

    def _count_frames(self) -> int:
        stated = int(self._capture.get(cv2.CAP_PROP_FRAME_COUNT))
        if stated > 0 and self._decode(stated - 1) is not None:
            return stated
        self._capture.open(str(self.path.resolve()), cv2.CAP_FFMPEG)
        self._next = 0
        while self._capture.grab():
            self._next += 1
        if self._next < stated - 2:  # some containers only estimate the count
            raise self._damaged(f"it holds {self._next} of the {stated} frames that it states")
        return self._next

    def _decode(self, index: int) -> Image | None:
        if 0 <= index - self._next <= _SHORT_JUMP:
            for _ in range(index - self._next):
                self._capture.grab()
        else:
            self._capture.set(cv2.CAP_PROP_POS_FRAMES, index)
        self._next = index + 1
        found, pixels = self._capture.read()
        return pixels if found else None

    def _frame(self, index: int) -> Image:
        pixels = self._decode(index)
        if pixels is None or pixels.shape[:2] != self.shape:
            raise self._damaged(f"frame {index + 1} of {len(self)} is broken")
        return grey(pixels)

    def close(self) -> None:
        self._capture.release()
