"""A camera that films whatever a function draws."""

from collections import deque
from collections.abc import Callable, Container, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drivers.cameras.base import Camera, CameraOptions, Exposure, Mode, Region
from drivers.clock import Clock
from drivers.errors import OutOfRangeError

_DEFAULT_RATE = 264.0
_BATCH = 32


class EmulatedCamera(Camera[CameraOptions]):
    """Frames come at the set rate on the injected clock, and are lost if they are not grabbed in time."""

    def __init__(
        self,
        options: Mapping[str, Any] | None = None,
        *,
        render: Callable[[NDArray[np.float64]], NDArray[Any]],
        clock: Clock | None = None,
        buffers: int = 2000,
        lose: Container[int] = (),
    ) -> None:
        """`render` turns clock times into whole-sensor frames of the set bit depth.

        Frames numbered in `lose` never arrive. Exposure is reported back, but does not change the picture.
        """
        super().__init__(options, clock=clock)
        self._render, self._buffers, self._lose = render, buffers, lose
        self._ready: deque[Exposure] = deque()
        self._next = 0

    def _open(self) -> str:
        return "Simulated camera"

    def _apply(self, options: CameraOptions) -> Mode:
        sensor = self._render(np.array([self.clock.now()]))
        height, width = sensor.shape[1:]
        region, rate = options.region or Region(width=width, height=height), options.rate or _DEFAULT_RATE
        if (sensor.itemsize > 1) != (options.bit_depth > 8):
            raise OutOfRangeError(
                f"bit_depth: the scene is not drawn with {options.bit_depth} bits. Change it."
            )
        if region.x + region.width > width or region.y + region.height > height:
            raise OutOfRangeError(f"region: the sensor has only {width} x {height} pixels. Make it smaller.")
        if options.exposure and options.exposure > 1 / rate:
            raise OutOfRangeError(f"exposure: at {rate:g} frames/s it can be {1e3 / rate:.3g} ms at most.")
        return Mode(region, options.bit_depth, rate, options.exposure)

    def _start(self) -> None:
        self._ready.clear()
        self._next = 0

    def _fetch(self, timeout: float) -> Exposure | None:
        region, rate = self.mode.region, self.mode.rate or _DEFAULT_RATE
        if not self._ready:
            wait = self._started + self._next / rate - self.clock.now()
            if wait > 0:
                self.clock.sleep(min(wait, timeout))
                if wait > timeout:
                    return None
            due = max(int((self.clock.now() - self._started) * rate), self._next) + 1
            first = max(self._next, due - self._buffers) if self._next else 0
            numbers = np.arange(first, min(due, first + _BATCH)) if self._next else np.arange(1)
            frames = self._render(self._started + numbers / rate)
            frames = frames[:, region.y : region.y + region.height, region.x : region.x + region.width]
            for number, frame in zip(numbers.tolist(), frames, strict=True):
                self._ready.append(Exposure(number, number / rate, None if number in self._lose else frame))
            self._next = int(numbers[-1]) + 1
        return self._ready.popleft()

    def _stop(self) -> None:
        self._ready.clear()

    def _close(self) -> None:
        """There is nothing to release."""
