"""How far the picture of the flow moves from frame to frame.

This is the probe method with a probe at every pixel: frames a few steps apart are correlated along the
channel. Its resolution does not fall as the flow gets faster, and it tells which way the flow goes.
"""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats
from rig_control.imaging.clip import Image
from rig_control.imaging.signals import vertex

_GAPS = (1, 2, 4, 8, 16, 32, 64)
_LANES = 4
_BLOCK = 128
_ENOUGH_PIXELS = 12.0  # a shift this long is resolved to better than 1 %
MIN_CORRELATION = 0.25


def lanes_of(strip: Image) -> Image:
    """Return the mean grey level along each of four lanes of the channel."""
    count = min(_LANES, len(strip))
    lanes = np.empty((count, strip.shape[1]), np.float32)
    for lane in range(count):
        rows = strip[lane * len(strip) // count : (lane + 1) * len(strip) // count]
        lanes[lane] = cv2.reduce(rows, 0, cv2.REDUCE_AVG, dtype=cv2.CV_32F)[0]
    return lanes


def _edges(lanes: Image) -> Image:
    """Return the smoothed slope along the channel, in which lamp flicker and uneven light hardly show."""
    x = np.arange(-6, 7, dtype=np.float32)
    kernel = (x * np.exp(-(x**2) / 8) / 20)[None]
    flat = cv2.filter2D(lanes.reshape(-1, lanes.shape[-1]), -1, kernel, borderType=cv2.BORDER_REPLICATE)
    return np.asarray(flat.reshape(lanes.shape)[..., 4:-4])


@dataclass(frozen=True)
class Shift:
    """Pixels per frame period, positive to the right or downwards."""

    pixels: float
    correlation: float
    ambiguous: bool = False
    """The flow is so regular and so fast that another shift of like size fits as well."""


class Motion:
    """Gathers the correlation over a clip of any length in constant memory."""

    def __init__(self, samples: Image, ticks: NDArray[np.int64], gaps: tuple[int, ...] = _GAPS) -> None:
        """`samples` are the lanes of frames from all over the clip. What most of them share stands still."""
        edges = _edges(samples)
        self._still = np.median(edges, axis=0) if len(edges) > 4 else np.zeros_like(edges[0])
        self._ticks, self._gaps = ticks, gaps
        self._length = edges.shape[-1]
        self._reach = int(0.6 * self._length)
        self._size = 2 * cv2.getOptimalDFTSize((self._length + self._reach) // 2 + 1)
        self._cross = np.zeros((len(gaps), self._size // 2 + 1), complex)
        self._energy = np.zeros((len(gaps), 2, self._length))
        self._pairs = np.zeros(len(gaps))
        self._waiting: list[Image] = []
        self._spectra = np.empty((0, edges.shape[1], self._size // 2 + 1), np.complex64)
        self._squares = np.empty((0, self._length), np.float32)
        self._seen = 0

    def add(self, lanes: Image) -> None:
        """Take the next frame."""
        self._waiting.append(lanes)
        if len(self._waiting) == _BLOCK:
            self._absorb()

    def _absorb(self) -> None:
        if not self._waiting:
            return
        edges = _edges(np.stack(self._waiting)) - self._still
        self._waiting.clear()
        old = len(self._spectra)
        padded = np.zeros((*edges.shape[:2], self._size), np.float32)
        padded[..., : self._length] = edges
        packed = cv2.dft(padded.reshape(-1, self._size), flags=cv2.DFT_ROWS).reshape(padded.shape)
        # OpenCV's transform is several times quicker than NumPy's, but omits two zero imaginary parts.
        unpacked = np.zeros((*edges.shape[:2], self._size + 2), np.float32)
        unpacked[..., 0], unpacked[..., 2:-1] = packed[..., 0], packed[..., 1:]
        spectra = np.concatenate([self._spectra, unpacked.view(np.complex64)])
        squares = np.concatenate([self._squares, np.einsum("flx,flx->fx", edges, edges)])
        ticks = self._ticks[self._seen - old : self._seen + len(edges)]
        conjugates = spectra.conj()
        for row, gap in enumerate(self._gaps):
            first = max(old, gap)
            if first >= len(spectra):
                break
            early, late = slice(first - gap, len(spectra) - gap), slice(first, None)
            whole = ticks[late] - ticks[early] == gap  # no frame was dropped in between
            pick = slice(None) if whole.all() else whole
            self._cross[row] += (conjugates[early][pick] * spectra[late][pick]).sum(axis=(0, 1))
            self._energy[row] += squares[early][pick].sum(axis=0), squares[late][pick].sum(axis=0)
            self._pairs[row] += whole.sum()
        self._spectra, self._squares = spectra[-self._gaps[-1] :], squares[-self._gaps[-1] :]
        self._seen += len(edges)

    def _correlation(self, row: int, shifts: NDArray[np.int64]) -> Floats:
        """Return the correlation of the parts of two frames that overlap at each shift."""
        early, late = np.pad(np.cumsum(self._energy[row], axis=1), ((0, 0), (1, 0)))
        ahead, behind = np.maximum(shifts, 0), np.maximum(-shifts, 0)
        energy = early[self._length - ahead] - early[behind] + late[self._length - behind] - late[ahead]
        floor = 0.1 * (early[-1] + late[-1]) + 1e-3
        return np.asarray(2 * np.fft.irfft(self._cross[row])[shifts] / np.maximum(energy, floor))

    def result(self, sign: int = 0) -> Shift | None:
        """Return the shift, or None if nothing travels. A `sign` of 1 or -1 admits one direction only."""
        self._absorb()
        shifts = np.arange(-self._reach, self._reach + 1)
        found: Shift | None = None
        travel = 0.0
        for row, gap in enumerate(self._gaps):
            if not self._pairs[row]:
                break
            r = self._correlation(row, shifts)
            chance = 12 / np.sqrt(self._pairs[row] * self._length)
            peaks = np.flatnonzero((r[1:-1] > r[:-2]) & (r[1:-1] >= r[2:])) + 1
            peaks = peaks[(r[peaks] > max(MIN_CORRELATION, chance)) & (sign * shifts[peaks] >= 0)]
            if found:  # a wider gap only refines what a narrower one found
                expected = found.pixels * gap
                peaks = peaks[np.abs(shifts[peaks] - expected) <= 2 + 0.3 * abs(expected)]
            if not peaks.size:
                break
            # A regular train matches itself a pitch further on too: take the shortest of the good shifts.
            good = peaks[r[peaks] >= 0.93 * r[peaks].max()]
            best, *rivals = good[np.argsort(np.abs(shifts[good]))]
            travel = shifts[best] + vertex(*r[best - 1 : best + 2])
            ambiguous = bool(rivals) and gap == 1 and abs(shifts[rivals[0]]) < 2 * abs(travel)
            found = Shift(float(travel / gap), min(float(r[best]), 1.0), ambiguous)
            if abs(travel) >= _ENOUGH_PIXELS:
                break
        return found if abs(travel) >= 3 else None
