"""Set-points: refused when out of range, ramped, sent, read back, and corrected when the output differs.

Each output has a `commanded` value, and a confirmed one, which is what the scanner holds and NaN while unknown.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers import Driver, ReadBack
from rig_control.config.cautions import unverifiable
from rig_control.config.rig import Rig
from rig_control.engine.buses import Buses, Job
from rig_control.engine.messages import OutputStatus
from rig_control.engine.read_back import OutputPort, ReadBacks, observe
from rig_control.engine.safe_state import SafeState
from rig_control.engine.scanner import Scanner
from rig_control.engine.wiring import output_ports, wire_value
from rig_control.engine.witnesses import Witnesses
from rig_control.quantities.units import parse_unit

_SMALLEST_MOVE = 1e-4  # of the range: spares instruments a write for every flicker of a loop
_LARGE_MOVE = 0.02
_SETTLING = 1.0  # s that an instrument may take to follow a set-point, and between corrections


def _write(port: OutputPort, value: float, read_back: bool, driver: Driver) -> ReadBack | None:
    if port.heats:
        driver.verify()
    driver.write(port.port, value)
    return observe(port, driver) if read_back else None


@dataclass
class Deviation:
    """An output that is not what was commanded. A heater that may give more than that is a `runaway`."""

    since: float
    text: str = ""
    runaway_since: float | None = None
    dropped_out: bool = False
    told: bool = False


@dataclass
class _State:
    accepted: float = math.nan
    """The last set-point that the instrument acknowledged."""
    accepted_at: float = -math.inf
    sent_at: float = -math.inf
    read_at: float = -math.inf
    read_since_write: bool = True
    failures: int = 0
    anchor: float = math.nan
    """Where it stood after its last large move."""


class Outputs:
    """`goals` holds where each output is heading. Times are the run's."""

    def __init__(
        self, rig: Rig, scanner: Scanner, buses: Buses, now: Callable[[], float], log: Callable[..., None]
    ) -> None:
        self._rig, self._scanner, self._buses, self._now, self._log = rig, scanner, buses, now, log
        self.ports = {port.name: port for port in output_ports(rig)}
        self.read_backs = ReadBacks(list(self.ports.values()), buses, now, self._read_back_came)
        self.witnesses, self.unverifiable = Witnesses(rig, scanner), unverifiable(rig)
        self.goals: dict[str, float] = {}
        self.commanded = dict.fromkeys(rig.outputs, math.nan)
        self.failing: dict[str, tuple[float, str]] = {}
        """Outputs whose last write failed: since when, and why."""
        self.deviations: dict[str, Deviation] = {}
        self.disturbed: dict[str, tuple[float, str]] = {}
        """When each output was last not known to be as commanded, and how."""
        self.moved_at: dict[str, float] = {}
        """When each output was last commanded to make a large move."""
        self._states = {name: _State() for name in rig.outputs}
        self._heaters = [name for name, output in rig.outputs.items() if output.heats]
        self._held: SafeState | None = None
        self._set_since_safe = False
        self._coarse: set[str] = set()
        self._again: set[str] = set()

    # What is known

    @property
    def safe_state(self) -> SafeState | None:
        """The latest pass to the safe state, until an output is set again."""
        return None if self._set_since_safe else self._held

    @property
    def making_safe(self) -> bool:
        return self.safe_state is not None and not self.safe_state.reached

    @property
    def unconfirmed(self) -> dict[str, str]:
        """Outputs that should be safe and are not known to be, with the reason."""
        return self._held.unconfirmed if self._held else {}

    @property
    def safe(self) -> bool:
        """Whether every output is confirmed to be in its safe state now."""
        return self.safe_state is not None and not (self.unconfirmed or self.unverified)

    @property
    def unverified(self) -> list[str]:
        """The outputs with a safe value of which only the command is known."""
        return [name for name in self.unverifiable if self.ports[name].safe is not None]

    @property
    def ramping(self) -> list[str]:
        """Outputs that were set by hand or by the plan and are not there yet."""
        return [n for n, goal in self.goals.items() if n not in self._coarse and self.commanded[n] != goal]

    def is_off(self, heater: str) -> bool:
        """Whether a heater is confirmed to be in its safe state. Unknown counts as on."""
        port, state = self.ports[heater], self._states[heater]
        if not port.manual:
            found = self.read_backs.latest[heater].found
            if not (
                found and port.is_safe(found) and self.commanded[heater] == self._rig.outputs[heater].safe
            ):
                return False
        return self.witnesses.against_safe(heater, state.accepted_at) is None

    @property
    def heat_in_doubt(self) -> bool:
        """Whether a heater may be giving more than is wanted of it."""
        for name in self._heaters:
            if self.goals.get(name, self.commanded[name]) == self._rig.outputs[name].safe:
                if not self.is_off(name):
                    return True
            elif not self.ports[name].manual and (
                name in self.failing
                or math.isnan(self._scanner[name])
                or (name in self.deviations and self.deviations[name].runaway_since is not None)
            ):
                return True
        return False

    def heater_out_of_control(self, *, count_lost: bool = True) -> str | None:
        """Why the rig must trip for a heater's sake, whatever the limits and the plan say."""
        now = self._now()
        for name in self._heaters:
            port, deviation, failing = self.ports[name], self.deviations.get(name), self.failing.get(name)
            if port.manual:
                continue
            if self.read_backs.age(name) > port.max_age:
                if not count_lost:
                    continue
                return f"{name} is out of control: {self.read_backs.latest[name].problem}"
            if failing and now - failing[0] > port.max_age:
                return f"{name} is out of control: {failing[1]}"
            since = deviation.runaway_since if deviation else None
            overdue = since is not None and now - since > port.max_age + self.witnesses.lag(name)
            if deviation and (overdue or deviation.dropped_out):
                return f"{name} is out of control: {deviation.text}"
        return None

    def doubts(self, since: float) -> dict[str, str]:
        """The outputs that were not known to be as commanded all the time since then, and how."""
        found = {name: text for name, (time, text) in self.disturbed.items() if time >= since}
        for name, latest in self.read_backs.latest.items():
            if math.isfinite(self.commanded[name]) and self.read_backs.age(name) > self.ports[name].max_age:
                found[name] = f"{name} could not be read back: {latest.problem}"
        return found | {name: f"{name} could not be set: {why}" for name, (_, why) in self.failing.items()}

    def status(self) -> dict[str, OutputStatus]:
        def number(value: float) -> float | None:
            return value if math.isfinite(value) else None

        return {
            name: {
                "commanded": number(self.commanded[name]), "confirmed": number(self._scanner[name]),
                "age": number(self.read_backs.age(name)) if name in self.read_backs.latest else None,
                "problem": self._problem(name),
            }
            for name in self._rig.outputs
        }  # fmt: skip

    def _problem(self, name: str) -> str | None:
        latest, deviation = self.read_backs.latest.get(name), self.deviations.get(name)
        if latest and latest.found is None:
            return f"unknown: {latest.problem}"
        if deviation and deviation.told:
            return deviation.text
        return "cannot be read back" if name in self.unverifiable else None

    # Commands

    def set(self, name: str, value: float, *, by_loop: bool = False) -> None:
        output = self._rig.outputs[name]
        output.refuse_outside(value)
        self._set_since_safe = True
        if self._held:
            self._held.release(name)
        if self._rig.is_manual(name):
            self._states[name].accepted_at = self._now()
            if value != output.safe:
                self.witnesses.raised_at[name] = self._now()
            self._command(name, value)
            self._scanner.confirm(name, value, self._now())
            return
        self.goals[name] = value
        (self._coarse.add if by_loop else self._coarse.discard)(name)

    def resend(self, instrument: str) -> None:
        """Send an instrument's set-points again, as it may have lost power. A heater is never restarted so."""
        outputs = self._rig.outputs
        self._again |= {n for n in self.goals if outputs[n].instrument == instrument and not outputs[n].heats}

    def advance(self, elapsed: float) -> None:
        """Move each output toward its goal, no faster than its ramp.

        A heater is turned down at once, and no cooling is taken away while the heat is in doubt.
        """
        keep_cooling = bool(self.goals) and self.heat_in_doubt
        for name, goal in self.goals.items():
            output, present, value = self._rig.outputs[name], self.setting(name), goal
            at_once = goal == output.safe or (output.heats and goal < present)
            if output.ramp and math.isfinite(present) and not at_once:
                step = output.ramp * elapsed
                value = min(max(min(max(goal, present - step), present + step), output.min), output.max)
            if keep_cooling and output.cools_less(value, present):
                continue
            span = output.max - output.min
            least = _SMALLEST_MOVE * span if name in self._coarse and value == goal != output.safe else 0.0
            if not abs(value - self.commanded[name]) <= least or name in self._again:
                self._send(name, value)

    def setting(self, name: str) -> float:
        """The last command, or else where the output was found."""
        return self._scanner[name] if math.isnan(self.commanded[name]) else self.commanded[name]

    def _command(self, name: str, value: float) -> None:
        output, state = self._rig.outputs[name], self._states[name]
        if value != self.commanded[name]:
            self.commanded[name] = value
            self._scanner.command(name, value)
        if not abs(value - state.anchor) <= _LARGE_MOVE * (output.max - output.min):
            state.anchor, self.moved_at[name] = value, self._now()

    def _send(self, name: str, value: float) -> None:
        output, state = self._rig.outputs[name], self._states[name]
        small = abs(value - state.accepted) <= _LARGE_MOVE * (output.max - output.min)
        look = (
            not small
            or output.safe in (value, state.accepted)
            or name in self.deviations
            or state.failures > 0
        )
        self._again.discard(name)
        self._command(name, value)
        state.sent_at = self._now()
        action = partial(_write, self.ports[name], wire_value(self._rig, output, value), look)
        self._buses.submit(Job(output.instrument, name, action, partial(self._written, name, value)))

    def _written(self, name: str, value: float, found: ReadBack | None, error: str | None) -> None:
        state, now = self._states[name], self._now()
        if self._held and self._held.holds(name):
            return
        if error is None:
            self.failing.pop(name, None)
            state.accepted, state.accepted_at, state.failures, state.read_since_write = value, now, 0, False
            if found:
                self.read_backs.take(name, found)
            else:
                self._review(name)
            return
        state.failures += 1
        self.read_backs.forget(name, error)
        if state.failures == 1:  # one garbled or missed reply is no fault yet
            self._send(name, self.commanded[name])
            return
        self.disturbed[name] = now, f"{name} could not be set: {error}"
        if name in self.goals:
            if name not in self.failing:
                self._log("warning", f"{name} could not be set: {error}", output=name)
            self.failing[name] = self.failing.get(name, (now,))[0], error
            self._again.add(name)

    # Read-backs

    def supervise(self) -> None:
        """Keep the read-backs coming, and the safe state held. Call it at every turn of the engine."""
        if self._held and self.ports:
            self.read_backs.advance()
            self._held.advance()

    def scanned(self) -> None:
        if not self.witnesses.channels:
            return
        self.witnesses.scanned()
        for name in self.witnesses.channels.keys() & self.read_backs.ports.keys():
            self._review(name)

    def _read_back_came(self, name: str) -> None:
        self._states[name].read_since_write = True
        self._review(name)

    def _agrees(self, name: str, found: ReadBack, value: float) -> bool:
        output = self._rig.outputs[name]
        if value == output.safe:
            return self.ports[name].is_safe(found)
        wanted = wire_value(self._rig, output, value)
        return found.is_at(wanted) or (found.off and wanted == 0)

    def _review(self, name: str) -> None:
        """Work out the confirmed value from the instrument and the channels, and act if it is not the commanded."""
        output, port, state, now = self._rig.outputs[name], self.ports[name], self._states[name], self._now()
        latest, held = self.read_backs.latest[name], bool(self._held and self._held.holds(name))
        if held and output.safe != "hold" and not self.commanded[name] == state.accepted == output.safe:
            self._command(name, output.safe)
            state.accepted, state.accepted_at = output.safe, now
        found, wanted = latest.found, self.commanded[name]
        if found is None:
            self._scanner.confirm(name, math.nan, latest.time, retrying=state.failures == 1)
            return
        if latest.time - state.read_at > port.max_age and math.isfinite(state.read_at + wanted):
            self.disturbed[name] = (
                now,
                f"{name} could not be read back for {latest.time - state.read_at:.0f} s",
            )
        state.read_at = latest.time
        if not state.read_since_write and name in self.deviations:
            return
        matches = [
            v for v in (state.accepted, wanted) if not state.read_since_write or self._agrees(name, found, v)
        ]
        problem, value = "", next((v for v in matches if math.isfinite(v)), math.nan)
        if math.isnan(value):
            off_value = output.safe if output.safe != "hold" and port.is_safe(found) else None
            value = parse_unit(port.unit).to_si(found.value) if off_value is None else off_value
            problem = port.describe(found) if math.isfinite(wanted) else ""
        elif name in self.witnesses.channels:
            settled = self.witnesses.has_read_since(name, self.moved_at.get(name, -math.inf))
            if (settled or name in self.deviations) and (objection := self.witnesses.objection(name, value)):
                value, problem = objection
        self._scanner.confirm(name, value, latest.time)
        if problem:
            self._deviates(name, found, value, problem, held=held)
        elif deviation := self.deviations.pop(name, None):
            self.disturbed[name] = now, self.disturbed[name][1]
            if deviation.told and not held:
                self._log("instrument", f"{name} is as commanded again", output=name)

    def _deviates(self, name: str, found: ReadBack, value: float, problem: str, *, held: bool) -> None:
        output, port, state, now = self._rig.outputs[name], self.ports[name], self._states[name], self._now()
        wanted = self.commanded[name]
        deviation = self.deviations.setdefault(name, Deviation(now))
        setting = ReadBack(found.value if found.setting is None else found.setting, found.tolerance)
        reset = not self._agrees(name, setting, state.accepted) and not self._agrees(name, setting, wanted)
        deviation.text = problem
        deviation.dropped_out = not held and (found.off or (output.heats and reset and port.is_safe(setting)))
        if not (output.heats and not value <= wanted):
            deviation.runaway_since = None
        elif deviation.runaway_since is None:
            deviation.runaway_since = now
        text = f"{name} is set to {output.unit.show(wanted, 4)}, but {problem}"
        self.disturbed[name] = now, text
        if held or not (reset or found.off or now - deviation.since >= _SETTLING):
            return
        if not deviation.told:
            deviation.told = True
            self._log("warning", text, output=name)
        if reset and not deviation.dropped_out and now - state.sent_at >= _SETTLING / 4:
            self._send(name, wanted)

    # The safe state

    def make_safe(self) -> None:
        """Drop every goal and start on the safe state, unless a pass is already under way."""
        for pending in (self.goals, self.failing, self._again):
            pending.clear()
        self._buses.cancel()
        if not self.making_safe:
            self._set_since_safe = False
            ports = [port for port in self.ports.values() if port.heats or not port.manual]
            self._held = SafeState(
                ports, self.read_backs, self._buses, self._now, self.witnesses.against_safe, self._report
            )
            self._held.advance()
            self._ask_by_hand(heaters=True)
        self._ask_by_hand(heaters=False)

    def _ask_by_hand(self, *, heaters: bool) -> None:
        """Nobody is asked to close a valve under a heater that may be on."""
        unconfirmed = [name for name in self._heaters if name in self.unconfirmed]
        for name, port in self.ports.items():
            safe = self._rig.outputs[name].safe
            if (
                not port.manual
                or safe == "hold"
                or port.heats != heaters
                or (port.waits_for_heat and unconfirmed)
            ):
                continue
            if math.isfinite(self.commanded[name]) and self.commanded[name] != safe:
                self._log(
                    "warning",
                    f"Set {name} to {self._rig.outputs[name].unit.show(safe)} by hand.",
                    output=name,
                )
            self._command(name, safe)
            self._scanner.confirm(name, math.nan if heaters else safe, self._now())

    def _report(self, port: OutputPort, problem: str | None) -> None:
        name, output = port.name, self._rig.outputs[port.name]
        assert output.safe != "hold" and self._held
        shown = output.unit.show(output.safe)
        if problem:
            kind = "warning" if self._held.reached and not port.heats else "unsafe"
            self._log(kind, f"{name} is NOT confirmed safe: {problem}", output=name)
            return
        if name in self.unverifiable:
            self._log("setpoint", f"{name} was set to {shown}, but nothing confirms it", output=name)
        else:
            self._log("safe", f"{name} is safe at {shown}", output=name)
        if port.manual:
            self._scanner.confirm(name, output.safe, self._now())
        if port.heats and self.safe_state:
            self._held.unconfirmed.pop(name, None)
            self._ask_by_hand(heaters=False)
