"""What every streaming camera does."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from drivers.clock import Clock, SystemClock
from drivers.errors import CommunicationError, ConfigError, DriverError, Status
from drivers.options import Hertz, Table, in_units, validate


class Region(Table):
    """The part of the sensor that is read, in pixels from its top left corner."""

    x: int = Field(0, ge=0, description="The left edge, in pixels")
    y: int = Field(0, ge=0, description="The top edge, in pixels")
    width: int = Field(gt=0, description="In pixels")
    height: int = Field(gt=0, description="In pixels")


class CameraOptions(Table):
    """What is left out stays as the camera has it."""

    region: Region | None = Field(None, description="The part of the sensor that is read")
    rate: Hertz | None = Field(None, gt=0, description="Frames per second")
    exposure: Annotated[float, in_units({"s": 1, "ms": 1e-3, "us": 1e-6})] | None = Field(
        None, gt=0, description="Of each frame"
    )
    bit_depth: Literal[8, 10, 12, 14, 16] = Field(8, description="Clips keep it")


@dataclass(frozen=True)
class Mode:
    """The settings as read back from the camera. Rate and exposure are None if it does not tell."""

    region: Region
    bit_depth: int
    rate: float | None
    exposure: float | None

    @property
    def frame_bytes(self) -> int:
        return self.region.width * self.region.height * (1 if self.bit_depth <= 8 else 2)


@dataclass(frozen=True)
class Frames:
    """Pixels as (frame, row, column), with each frame's time on the camera's `Clock` and its number."""

    pixels: NDArray[Any]
    times: NDArray[np.float64]
    ids: NDArray[np.int64]
    """Counted from `start`. A missing number is a dropped frame."""
    bit_depth: int

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def dropped(self) -> int:
        """Frames missing between the first and the last."""
        return int(self.ids[-1] - self.ids[0]) + 1 - len(self) if len(self) else 0


@dataclass(frozen=True)
class Exposure:
    """One frame as a driver gets it. `pixels` is None if it arrived broken, `stamp` if it has no time."""

    number: int
    stamp: float | None
    pixels: NDArray[Any] | None


OptionsT = TypeVar("OptionsT", bound=CameraOptions)


class Camera(ABC, Generic[OptionsT]):
    """Use from one thread at a time: connect, then start, grab and stop as often as needed, then close.

    A frame's time is the camera's own stamp, with the first frame at the moment of `start`.
    Without stamps it is the frame's number over the rate, and without a rate the time of arrival.
    """

    Options: ClassVar[type[CameraOptions]] = CameraOptions

    def __init__(self, options: Mapping[str, Any] | None = None, *, clock: Clock | None = None) -> None:
        self.options = self._validated(options or {})
        self.clock = clock or SystemClock()
        self.identity = ""
        self.dropped = 0
        """Frames lost or broken since `start`."""
        self._mode: Mode | None = None
        self._running, self._started = False, 0.0
        self._latest: tuple[int, int] | None = None  # the camera's number and ours
        self._origin: float | None = None

    @abstractmethod
    def _open(self) -> str:
        """Reach the camera and return its identity."""

    @abstractmethod
    def _apply(self, options: OptionsT) -> Mode: ...

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _fetch(self, timeout: float) -> Exposure | None:
        """Return the oldest waiting frame, or None if none comes in time."""

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _close(self) -> None:
        """Release whatever is held, also after `_open` failed half-way."""

    def _validated(self, given: Mapping[str, Any]) -> OptionsT:
        options, problems = validate(self.Options, given)
        if problems:
            raise ConfigError(problems)
        return cast(OptionsT, options)

    @contextmanager
    def _doing(self, what: str) -> Iterator[None]:
        try:
            yield
        except DriverError:
            raise
        except Exception as error:  # each maker's library has exceptions of its own
            raise CommunicationError(
                f"The camera failed to {what}: {error}. Check its cable, and that no other program "
                "is using it.",
                Status.DISCONNECTED,
            ) from error

    @property
    def mode(self) -> Mode:
        if self._mode is None:
            raise DriverError("The camera is not connected. Call connect() first.")
        return self._mode

    def connect(self) -> Mode:
        """Open the camera and apply the options."""
        self.close()
        try:
            with self._doing("connect"):
                self.identity = self._open()
                self._mode = self._apply(self.options)
        except BaseException:
            self.close()
            raise
        return self._mode

    def configure(self, **changes: Any) -> Mode:
        """Change `region`, `rate`, `exposure` or `bit_depth`. A running camera is started afresh.

        A value that the camera cannot take is refused, never clipped, and the former settings return.
        """
        before, running = self.mode, self._running
        options = self._validated(self.options.model_dump() | changes)
        self.stop()
        with self._doing("take its settings"):
            try:
                self._mode, self.options = self._apply(options), options
            except DriverError:
                former = {"region": before.region, "rate": before.rate, "exposure": before.exposure}
                self._mode = self._apply(self.options.model_copy(update=former))
                raise
            finally:
                if running:
                    self.start()
        return self._mode

    def start(self) -> None:
        """Start streaming. Frames are numbered from 0 again."""
        _ = self.mode
        self.stop()
        self.dropped, self._latest, self._origin = 0, None, None
        with self._doing("start"):
            self._start()
        self._running, self._started = True, self.clock.now()

    def grab(self, count: int = 1, *, timeout: float = 2.0) -> Frames:
        """Return the next `count` frames; fewer if the stream then pauses for `timeout` seconds."""
        mode = self.mode
        if not self._running:
            raise DriverError("The camera is not streaming. Call start() first.")
        dtype = np.uint8 if mode.bit_depth <= 8 else np.uint16
        pixels = np.empty((count, mode.region.height, mode.region.width), dtype)
        times, ids = np.empty(count), np.empty(count, np.int64)
        got, deadline = 0, self.clock.now() + timeout
        with self._doing("deliver a frame"):
            while got < count and (frame := self._fetch(max(deadline - self.clock.now(), 0))):
                if frame.pixels is not None:
                    pixels[got] = frame.pixels
                    ids[got], times[got] = self._place(frame, mode.rate)
                    got, deadline = got + 1, self.clock.now() + timeout
                elif self.clock.now() >= deadline:
                    break
        if count and not got:
            raise CommunicationError(
                f"No whole frame came within {timeout:g} s. Check the cable, and that the camera is not "
                "waiting for a trigger.",
                Status.TIMEOUT,
            )
        return Frames(pixels[:got], times[:got], ids[:got], mode.bit_depth)

    def _place(self, frame: Exposure, rate: float | None) -> tuple[int, float]:
        """Return our number and time for a frame, counting those that were lost before it."""
        number = 0
        if self._latest:
            step = frame.number - self._latest[0]
            step = step if step > 0 else step % 65535 or 1  # a GigE counter goes from 65535 to 1
            number = self._latest[1] + step
            self.dropped += step - 1
        self._latest = frame.number, number
        own = frame.stamp if frame.stamp is not None else number / rate if rate else None
        if own is None:
            return number, self.clock.now()
        if self._origin is None:
            self._origin = self._started - own
        return number, self._origin + own

    def stop(self) -> None:
        """Stop streaming. Frames not yet grabbed are discarded."""
        if self._running:
            self._running = False
            with self._doing("stop"):
                self._stop()

    def close(self) -> None:
        """Release the camera. Safe to call at any time, and twice."""
        try:
            self.stop()
        finally:
            self._mode = None
            with self._doing("close"):
                self._close()

    def __enter__(self) -> Self:
        self.connect()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
