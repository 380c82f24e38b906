"""Checking the wiring: which channel moves when a sensor is warmed, and outputs that are jogged by hand."""

import math
import warnings
from collections import deque
from collections.abc import Callable
from functools import partial

import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.config.plan import Plan
from rig_control.config.rig import Rig
from rig_control.config.unfinished import SoundPart
from rig_control.engine.extension import Extension
from rig_control.engine.messages import SensorCheck, Status, Wiring
from rig_control.engine.runtime import Runtime
from rig_control.errors import InputError, suggest
from rig_control.quantities.units import TEMPERATURE

HEATER_SECONDS = 10.0
"""For how long a jogged heater stays on. Its sensors may be the very ones that are wired wrongly."""
_MEMORY, _FEWEST, _RECENT = 240, 5, 20.0
_NOISES, _LEAST_KELVINS, _LEAST_SHARE = 6.0, 0.5, 0.01


class Movements:
    """How far each channel has lately moved away from its resting level, the median of its last readings.

    A sensor that recovers from an earlier touch moves toward that level, and so does not count.
    """

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self.names = [name for name in rig.measured if not rig.is_manual(name)]
        self._columns = [list(rig.units).index(name) for name in self.names]
        self._scans: deque[tuple[float, Floats]] = deque(maxlen=_MEMORY)

    def take(self, time: float, values: Floats) -> None:
        self._scans.append((time, values[self._columns]))

    def _least(self, name: str, rest: float) -> float:
        channel = self._rig.channels[name]
        if channel.unit.dimension == TEMPERATURE:
            return _LEAST_KELVINS
        return _LEAST_SHARE * abs(channel.range[1] - channel.range[0] if channel.range else rest)

    def since(self, start: float) -> dict[str, float]:
        """The change in SI of each channel that stands out from its noise in the last two scans."""
        if len(self._scans) < _FEWEST:
            return {}
        times, table = (np.array(column) for column in zip(*self._scans, strict=True))
        first = min(max(np.searchsorted(times, start) - 1, 0), len(times) - 3)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # an open sensor has no median
            rest = np.nanmedian(table, axis=0)
            noise = np.nanmedian(np.abs(np.diff(table, axis=0)), axis=0)
            away = np.abs(table[first:] - rest)
            growth = away[-2:].min(axis=0) - np.nanmin(away, axis=0)
        return {
            name: math.copysign(float(growth[i]), table[-1, i] - rest[i])
            for i, name in enumerate(self.names)
            if growth[i] > max(_NOISES * noise[i], self._least(name, rest[i]))
        }


class WiringCheck(Extension, Wiring):
    """`touch` warms a sensor of a simulated rig."""

    def __init__(self, runtime: Runtime, part: SoundPart, touch: Callable[[str], None] | None) -> None:
        self._runtime, self._rig, self._part, self._touch = runtime, runtime.rig, part, touch
        self._movements, self._moving = Movements(runtime.rig), dict[str, float]()
        self._awaited: tuple[str, float] | None = None
        self._checked: dict[str, SensorCheck] = {}
        self._verdicts = 0
        self._cut_at: dict[str, float] = {}
        for key, why in part.left_out.items():
            runtime.buses.inbox.put(partial(runtime.log, "warning", f"Left out, {key}: {why}"))

    def status_entry(self) -> Status:
        now, rig = self._runtime.now(), self._rig
        return {"wiring": {
            "left_out": self._part.left_out, "locked": self._part.locked, "moving": self._moving,
            "sources": {name: rig.channels[name].source or "" for name in self._movements.names},
            "heaters": {name: HEATER_SECONDS for name, output in rig.outputs.items() if output.heats},
            "cut_in": {name: max(time - now, 0.0) for name, time in self._cut_at.items()},
            "awaited": self._awaited[0] if self._awaited else None, "checked": dict(self._checked),
            "verdicts": self._verdicts,
        }}  # fmt: skip

    def check_plan(self, plan: Plan) -> None:
        raise InputError("This is a wiring check, which runs no plan. Stop it, then connect the rig.")

    def record_at_once(self) -> bool:
        raise InputError("A wiring check records no points. Stop it, then connect the rig.")

    def check_setting(self, name: str, value: float) -> None:
        output = self._rig.outputs.get(name)
        if output is None:
            raise InputError(f"A wiring check runs no loop. Set {self._rig.loops[name].output} itself.")
        if value != output.safe and (why := self._part.locked.get(name)):
            raise InputError(f"{name} is locked, as {why}")
        if output.heats and value != output.safe:
            self._cut_at[name] = self._runtime.now() + HEATER_SECONDS

    def _refuse_unknown(self, channel: str) -> None:
        if channel not in self._movements.names:
            raise InputError(f"No instrument reads '{channel}'. {suggest(channel, self._movements.names)}")

    def expect(self, channel: str = "") -> None:
        """Judge the next movement as that of this channel's sensor. With no channel, stop waiting."""
        if channel:
            self._refuse_unknown(channel)
        self._awaited = (channel, self._runtime.now()) if channel else None

    def touch(self, channel: str) -> None:
        self._refuse_unknown(channel)
        if self._touch is None:
            raise InputError("Only a simulated sensor can be touched from here. Use a finger.")
        self._touch(channel)

    def on_scan(self, time: float, values: Floats, status: Codes) -> None:
        self._cut_heaters(time)
        self._movements.take(time, values)
        before, self._moving = self._moving, self._movements.since(time - _RECENT)
        for name in sorted(self._moving.keys() - before.keys()):
            self._runtime.log("wiring", self._in_words(name, self._moving[name]))
        if self._awaited:
            self._judge(*self._awaited)

    def _cut_heaters(self, time: float) -> None:
        runtime = self._runtime
        for name, due in list(self._cut_at.items()):
            safe = float(self._rig.outputs[name].safe)
            if runtime.loops.targets.get(name, safe) == safe:
                del self._cut_at[name]
            elif time + self._rig.scan_period > due:
                runtime.aim({name: safe})
                runtime.log("wiring", f"{name} was switched off, as a jog lasts {HEATER_SECONDS:g} s at most")

    def _in_words(self, name: str, change: float) -> str:
        channel = self._rig.channels[name]
        size = channel.unit.difference().show(abs(change), 2)
        return f"{name} ({channel.source}) {'rose' if change > 0 else 'fell'} by {size}"

    def _judge(self, awaited: str, since: float) -> None:
        rig, kind = self._rig, self._rig.units[awaited].dimension
        moved = {n: c for n, c in self._movements.since(since).items() if rig.units[n].dimension == kind}
        if not moved:
            return
        name = max(moved, key=lambda name: abs(moved[name]))
        text, faults = self._in_words(name, moved[name]), []
        if name != awaited:
            faults.append(
                f"The sensor of {awaited} is wired to {rig.channels[name].source}, not to "
                f"{rig.channels[awaited].source}: swap the wires, or the sources."
            )
        if kind == TEMPERATURE and moved[name] < 0:
            faults.append("If you warmed it, its two leads are reversed.")
        if rivals := [other for other in moved if other != name and abs(moved[other]) > abs(moved[name]) / 2]:
            faults.append(f"{', '.join(rivals)} moved as well: check again, touching one sensor only.")
        self._checked[awaited] = {"right": not faults, "text": " ".join([f"{text}.", *faults])}
        self._awaited, self._verdicts = None, self._verdicts + 1
        verdict = "is NOT confirmed" if faults else "is wired rightly"
        self._runtime.log("wiring", f"{awaited} {verdict}: {self._checked[awaited]['text']}")
