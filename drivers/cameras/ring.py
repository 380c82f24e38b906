"""The latest frames, kept so that a trip can save what led up to it."""

import threading

import numpy as np

from drivers.cameras.base import Frames, Mode
from drivers.errors import ConfigError


class RingBuffer:
    """Holds the last `capacity` frames in fixed memory. One thread may push while another takes a copy."""

    def __init__(self, mode: Mode, capacity: int, *, max_bytes: int = 2**31) -> None:
        if not 0 < capacity * mode.frame_bytes <= max_bytes:
            most = max_bytes // mode.frame_bytes
            raise ConfigError(f"pre-trigger: {capacity} frames cannot be kept in memory. Choose 1 to {most}.")
        shape = (capacity, mode.region.height, mode.region.width)
        pixels = np.empty(shape, np.uint8 if mode.bit_depth <= 8 else np.uint16)
        self._store = Frames(pixels, np.empty(capacity), np.empty(capacity, np.int64), mode.bit_depth)
        self._pushed = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return min(self._pushed, len(self._store))

    def push(self, frames: Frames) -> None:
        """Add frames, forgetting the oldest."""
        store = self._store
        kept = slice(max(0, len(frames) - len(store)), None)
        with self._lock:
            places = (self._pushed + np.arange(len(frames))[kept]) % len(store)
            store.pixels[places], store.times[places] = frames.pixels[kept], frames.times[kept]
            store.ids[places] = frames.ids[kept]
            self._pushed += len(frames)

    def latest(self, count: int | None = None) -> Frames:
        """Return a copy of the last `count` frames or of all, oldest first. `latest(1)` serves a preview."""
        store = self._store
        with self._lock:
            count = len(self) if count is None else min(count, len(self))
            places = np.arange(self._pushed - count, self._pushed) % len(store)
            return Frames(store.pixels[places], store.times[places], store.ids[places], store.bit_depth)
