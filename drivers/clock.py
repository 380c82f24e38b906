"""Time, injected so that hours can be simulated in seconds."""

import time
from typing import Protocol


class Clock(Protocol):
    """All waiting in a driver goes through this, or through a port's timeout."""

    def now(self) -> float:
        """Return monotonic seconds."""

    def sleep(self, seconds: float, /) -> None:
        """Let that much time pass."""


class SystemClock:
    """Real time."""

    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class SteppedClock:
    """Time that passes only by sleeping, and then at once."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
