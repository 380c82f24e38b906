"""Putting outputs in their safe state, in order, without waiting on any that has failed."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

from drivers import Driver
from rig_control.engine.buses import Buses, Job

STEP_WAIT = 1.0
"""How long later outputs wait for an earlier one to confirm."""
RETRY_EVERY = 1.0


class SafeStep(NamedTuple):
    """One output's safe value, in its instrument's unit. Steps of one `rank` go out together."""

    output: str
    instrument: str
    port: str
    value: float
    rank: int
    delay: float


def _apply(step: SafeStep, driver: Driver) -> None:
    driver.make_safe(step.port, step.value)


class SafeState:
    """One pass through the steps. Call `advance` until `confirmed`; a step that fails is tried again.

    `report` hears of each step's first failure and of its confirmation.
    """

    def __init__(
        self, steps: Sequence[SafeStep], buses: Buses, report: Callable[[SafeStep, str | None], None]
    ) -> None:
        self._buses, self._report = buses, report
        self._unsent = sorted(steps, key=lambda step: (step.rank, step.delay))
        self._in_flight: set[SafeStep] = set()
        self._retry_at: dict[SafeStep, float] = {}
        self._rank_began, self._rank, self._last_sent = -math.inf, -math.inf, -math.inf
        self.unconfirmed: dict[str, str] = {step.output: "no answer" for step in steps}
        self._failed: set[str] = set()

    @property
    def confirmed(self) -> bool:
        return not self.unconfirmed

    def overdue(self, patience: float) -> bool:
        """Whether every step went out more than `patience` seconds ago."""
        return not self._unsent and self._buses.now() > self._last_sent + patience

    def advance(self) -> None:
        now = self._buses.now()
        while self._unsent:
            step = self._unsent[0]
            if step.rank != self._rank:
                awaited = any(
                    sent.output not in self._failed for sent in self._in_flight if sent.rank == self._rank
                )
                if awaited and now < self._last_sent + STEP_WAIT:
                    break
                self._rank, self._rank_began = step.rank, now
            if now < self._rank_began + step.delay:
                break
            self._last_sent = now
            self._send(self._unsent.pop(0))
        for step in [step for step, due in self._retry_at.items() if now >= due]:
            del self._retry_at[step]
            self._send(step)

    def _send(self, step: SafeStep) -> None:
        self._in_flight.add(step)
        self._buses.submit(
            Job(step.instrument, step.output, partial(_apply, step), partial(self._done, step), True)
        )

    def _done(self, step: SafeStep, _: Any, error: str | None) -> None:
        self._in_flight.discard(step)
        if error is None:
            del self.unconfirmed[step.output]
        else:
            self.unconfirmed[step.output] = error
            self._retry_at[step] = self._buses.now() + RETRY_EVERY
            if step.output in self._failed:
                return
            self._failed.add(step.output)
        self._report(step, error)
