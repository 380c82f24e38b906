"""Following a plan: start-up, each point until it is steady, shut-down."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from rig_control.config.cautions import least_window
from rig_control.config.plan import Plan, Point, Step
from rig_control.config.reach import stops_cooling
from rig_control.engine import manual_steps
from rig_control.engine.refine import BEYOND, WITHIN, Bracket, follow_line, lines, steering_pattern
from rig_control.engine.runtime import LostInstrumentError, Restart, Runtime, Skip, Steps
from rig_control.errors import RigError
from rig_control.quantities.formula import Formula
from rig_control.reduction.averaging import scatter_errors
from rig_control.reduction.cycles import LONGEST
from rig_control.reduction.points import Cell, Row
from rig_control.reduction.steady import Verdict, Window

_T = TypeVar("_T")
_MOST_SCANS = 10_000  # that are searched for whole periods
_JUDGEMENTS_PER_WINDOW = 30
_REFILL_MARGIN = 10.0


class _Beyond(Exception):
    """The condition that an adaptive plan is looking for has come true."""


class Sweep:
    """`steps` is the sequence. `done` holds the rows, by key, that an interrupted run has already recorded."""

    def __init__(self, runtime: Runtime, plan: Plan, done: Mapping[str, Row] | None = None) -> None:
        self.runtime, self.plan, self._done = runtime, plan, dict(done or {})
        self.record_at_once = False
        self.again: list[Point] = []
        """Points that the operator wants measured once more."""
        self.takes_more = bool(plan.points)
        """Whether those would still be measured before the shut-down."""
        self.last: Point | None = None
        self._last_within: Point | None = None
        self._beyond: Formula | None = None
        self._minding_instruments = True
        self._number, self._total = 0, len(plan.points)
        self._durations: list[float] = []
        self._retries = self._refills = 0
        periods = min(
            plan.steady.timeout, LONGEST * plan.steady.window, _MOST_SCANS * runtime.rig.scan_period
        )
        runtime.memory = max(
            runtime.memory,
            periods,
            2 * plan.steady.window + (plan.averaging.longest if plan.averaging else 0),
        )

    def steps(self) -> Steps[None]:
        plan, refine = self.plan, self.plan.refine
        self._show_progress()
        for number, step in enumerate(plan.startup, 1):
            yield from self._attempt(f"Start-up step {number}", lambda step=step: self.step(step))  # type: ignore[misc]
        found: list[Bracket] = []
        for line in lines(plan.points, refine) if refine else [plan.points]:
            if refine:
                self._last_within = None
                found = yield from follow_line(line, refine, self._side_of, self._report_boundary, found)
                if not found:
                    self.runtime.log("warning", f"No boundary was found on this line of {refine.along}")
            else:
                for point in line:
                    yield from self._measure(point)
        self._minding_instruments = self.takes_more = False
        for number, step in enumerate(plan.shutdown, 1):
            yield from self._attempt(f"Shut-down step {number}", lambda step=step: self.shut_down(step))  # type: ignore[misc]

    def _show_progress(self) -> None:
        self._total = max(self._total, self._number)
        usual = sum(self._durations) / len(self._durations) if self._durations else None
        left = None if usual is None else usual * (self._total - self._number)
        self.runtime.progress = {
            "plan": self.plan.name,
            "done": self._number,
            "total": self._total,
            "time_left": left,
        }

    def _attempt(self, title: str, action: Callable[[], Steps[_T]]) -> Steps[_T | None]:
        """Do one step or point, again if it is restarted; None if it is skipped."""
        self._retries = self._refills = 0
        self.runtime.log("step", title)
        while True:
            self.runtime.activity, self.runtime.verdict = title, None
            try:
                return (yield from action())
            except Restart:
                self.runtime.log("step", f"{title}, again")
            except Skip as why:
                self.runtime.log("skipped", f"{title} skipped: {why}")
                return None
            finally:
                self._beyond, self.record_at_once = None, False

    def _holds(self, condition: Formula) -> bool:
        return bool(condition(self.runtime.scanner.pick(condition.names)) > 0)

    def _tick(self) -> Steps[None]:
        """Let a scan pass, and act on a lost instrument, an emptying syringe or the condition sought."""
        yield
        if self._beyond and self._holds(self._beyond):
            raise _Beyond
        if self._minding_instruments and (lost := self._lost(self.plan.on.ride_out)):
            yield from self._without(lost)
        if pumps := manual_steps.running_dry(self.runtime, _REFILL_MARGIN + self.runtime.rig.filming_time):
            yield from self._refill(pumps)

    def _hold(self, seconds: float) -> Steps[None]:
        for _ in self.runtime.wait(seconds):
            yield from self._tick()

    def _lost(self, longer_than: float) -> list[str]:
        runtime, now = self.runtime, self.runtime.now()
        troubles = (*runtime.health.silent.items(), *runtime.outputs.failing.items())
        return [name for name, (since, _) in troubles if now - since >= longer_than]

    def _without(self, lost: list[str]) -> Steps[None]:
        on = self.plan.on
        problem = f"{', '.join(lost)} did not respond for {on.ride_out:g} s"
        self._retries += 1
        if on.lost_instrument == "stop" or (on.lost_instrument == "retry" and self._retries > on.retries):
            raise LostInstrumentError(f"{problem}. Check its cable and power, then resume the run.")
        self.runtime.log("warning", f"{problem}; the plan says: {on.lost_instrument}")
        self.runtime.activity = f"Waiting for {', '.join(lost)}"
        for _ in self.runtime.wait(math.inf if on.lost_instrument == "wait" else on.ride_out):
            if not self._lost(0.0):
                break
            yield
        raise Skip(problem) if on.lost_instrument == "skip" else Restart

    def _refill(self, pumps: list[str]) -> Steps[None]:
        self._refills += 1
        if self._refills > 3:
            raise RigError(
                f"A full syringe does not last for this point at {', '.join(pumps)}. Fit a larger one."
            )
        earlier = dict(self.runtime.loops.targets)
        try:
            yield from manual_steps.refill(self.runtime, pumps)
        except Skip:
            raise RigError("The syringe was not refilled. Refill it, then resume the run.") from None
        self.runtime.aim(earlier)
        raise Restart

    def _go(self, targets: Mapping[str, float], prompt: str | None, ramp: float) -> Steps[None]:
        runtime = self.runtime
        if prompt:
            yield from runtime.ask(prompt)
        yield from manual_steps.read_gauges(runtime, unread_only=True)
        changed = [name for name, value in targets.items() if runtime.loops.targets.get(name) != value]
        automatic = [name for name in targets if not runtime.rig.is_manual(runtime.loops.output_of(name))]
        starts = {name: runtime.loops.targets.get(name, runtime.scanner[name]) for name in automatic}
        began = runtime.elapsed
        for _ in runtime.wait(ramp):
            for name, start in starts.items():
                ends = runtime.rig.outputs.get(name) or runtime.rig.loops[name]
                value = start + (targets[name] - start) * (runtime.elapsed - began) / ramp
                if (
                    math.isfinite(value)
                    and (ends.min is None or value >= ends.min)
                    and (ends.max is None or value <= ends.max)
                ):
                    runtime.loops.aim(name, value, ramped=True)
            yield from self._tick()
        runtime.aim(targets)
        try:
            yield from manual_steps.set_valves(runtime, changed)
            yield from manual_steps.trim_valves(
                runtime, list(targets), lambda: self._hold(self.plan.steady.window / 2)
            )
        except (Skip, Restart):
            for name in set(targets) - set(automatic):  # the valve is not known to be set
                runtime.loops.release(name)
            raise
        yield from self._tick()
        while runtime.outputs.ramping:
            yield from self._tick()

    def step(self, step: Step) -> Steps[None]:
        yield from self._go(step.targets, step.prompt, step.ramp)
        deadline = self.runtime.elapsed + step.timeout
        while step.until and not self._holds(step.until):
            if self.runtime.elapsed > deadline:
                raise RigError(
                    f"'{step.until.text}' did not come true within {step.timeout:g} s. Check the rig."
                )
            yield from self._tick()
        yield from self._hold(step.hold)
        for extension in self.runtime.extensions:
            yield from extension.step_task(step)

    def shut_down(self, step: Step) -> Steps[None]:
        """A step that stops the cooling first has the heat confirmed off, whatever the plan has left on."""
        runtime, outputs = self.runtime, self.runtime.rig.outputs
        heaters = {name: out.safe for name, out in outputs.items() if out.heats and out.safe != "hold"}
        if heaters and stops_cooling(runtime.rig, step.targets):
            heat = {n: value for n, value in step.targets.items() if runtime.loops.output_of(n) in heaters}
            yield from self._go(heat, step.prompt, step.ramp if heat else 0.0)
            on = {name: safe for name, safe in heaters.items() if not runtime.outputs.is_off(name)}
            if left_on := on.keys() - set(map(runtime.loops.output_of, heat)):
                runtime.log(
                    "warning", f"The plan stops the cooling, so {', '.join(sorted(left_on))} is cut first"
                )
            yield from self._go(
                on | {n: safe for n, safe in heaters.items() if n in runtime.outputs.goals}, None, 0.0
            )
            step = replace(
                step, prompt=None, targets={n: v for n, v in step.targets.items() if n not in heat}
            )
        yield from self._await_heat()
        yield from self.step(step)

    def _await_heat(self) -> Steps[None]:
        """The engine trips if this takes long."""
        yield from self.runtime.read_back_outputs()
        while self.runtime.outputs.heat_in_doubt:
            yield from self._tick()

    def _side_of(self, point: Point) -> Steps[str]:
        self._total += point not in self.plan.points
        row = yield from self._measure(point)
        side = str(row["side"].value) if row and "side" in row else ""
        self._last_within = point if side == WITHIN else self._last_within
        return side

    def _report_boundary(self, first: Point, last: Point, first_side: str, last_side: str) -> None:
        assert self.plan.refine
        along, units = self.plan.refine.along, self.runtime.rig.units
        low, high = (point.targets[along] for point in (first, last))
        others = {name: value for name, value in first.targets.items() if name != along}
        where = "".join(f", {name} {units[name].show(value, 4)}" for name, value in others.items())
        show = units[along].show
        text = f"{first_side} to {last_side}: {along} between {show(low, 4)} and {show(high, 4)}"
        self.runtime.log(
            "boundary", text + where, along=along, ends=[low, high], sides=[first_side, last_side], at=others
        )

    def _measure(self, point: Point) -> Steps[Row | None]:
        row = self._done.get(point.key)
        if row is None:
            began, units = self.runtime.elapsed, self.runtime.rig.units
            aims = ", ".join(f"{name} {units[name].show(value, 4)}" for name, value in point.targets.items())
            title = f"Point {self._number + 1} of {max(self._total, self._number + 1)}: {aims}"
            row = yield from self._attempt(title, lambda: self._point(point))
            self._durations.append(self.runtime.elapsed - began)
            self.last = point
        self._number += 1
        self._total += len(self.again)
        self._show_progress()
        waiting, self.again = self.again, []
        for extra in waiting:
            yield from self._measure(Point("", extra.targets, extra.manner))
        return row

    def _point(self, point: Point) -> Steps[Row]:
        runtime, plan, manner = self.runtime, self.plan, point.manner
        self._beyond = plan.refine.beyond if plan.refine else None
        began = runtime.now()
        try:
            yield from self._go(point.targets, manner.prompt, manner.ramp)
            if not self._refills and (
                pumps := manual_steps.running_dry(runtime, manner.hold + 2 * plan.steady.window)
            ):
                yield from self._refill(pumps)
            yield from self._hold(manner.hold)
            window, verdict = yield from self._settle()
        except _Beyond:
            return (yield from self._retreat(point, began))
        self._beyond = None
        settled = runtime.scanner.time
        yield from manual_steps.read_gauges(runtime, unread_only=False)
        if runtime.scanner.time > settled:  # the operator was asked, and what was typed belongs in the window
            long_enough = runtime.scanner.time - window.times[0] <= plan.steady.window + 1.5 * self._longest
            long_enough |= (
                runtime.scanner.time - settled < (settled - window.times[0] - plan.steady.window) / 2
            )
            window = runtime.window(window.times[0]) if long_enough else runtime.steady_window(plan.steady)
            verdict = verdict if long_enough else runtime.judge(plan.steady, window)
        row = yield from runtime.complete(runtime.row_for(window, verdict, label=manner.label, key=point.key))
        if plan.refine:
            row["side"] = Cell(self._classify(row))
        runtime.store(row)
        return row

    @property
    def _longest(self) -> float:
        return self.plan.averaging.longest if self.plan.averaging else 0.0

    def _classify(self, row: Row) -> str:
        refine = self.plan.refine
        assert refine
        if refine.watch is None:
            return WITHIN
        if refine.watch == "pattern":
            if not (side := steering_pattern(row)) and row.get("pattern", Cell("")).value:
                self.runtime.log(
                    "warning", "The pattern of this point is in doubt, so it does not steer the plan"
                )
            return side
        condition, units = Formula(refine.watch), self.runtime.rig.units
        means = {
            n: units[n].to_si(float(row[n].value)) if n in units else self.runtime.scanner[n]
            for n in condition.names
        }
        outcome = float(condition(means))
        return "" if math.isnan(outcome) else str(outcome > 0).lower()

    def _retreat(self, point: Point, began: float) -> Steps[Row]:
        """Back off to the last point within, record this one as beyond, and wait for the condition to pass."""
        runtime, condition, self._beyond = self.runtime, self._beyond, None
        assert condition
        window = runtime.window(max(began, runtime.now() - 5 * runtime.rig.scan_period))
        verdict = Verdict({"beyond": f"left at once: {condition.text}"})
        row = runtime.row_for(window, verdict, label=point.manner.label, key=point.key) | {
            "side": Cell(BEYOND)
        }
        heaters = {
            name: out.safe for name, out in runtime.rig.outputs.items() if out.heats and out.safe != "hold"
        }
        runtime.aim(heaters or (self._last_within.targets if self._last_within else {}))
        runtime.outputs.advance(0.0)
        runtime.store(row)
        deadline = runtime.elapsed + self.plan.steady.timeout
        try:
            while self._holds(condition):
                if runtime.elapsed > deadline:
                    raise RigError(f"'{condition.text}' still holds after backing off. Check the rig.")
                yield from self._tick()
            yield from self._hold(self.plan.steady.window / 2)
        except (Skip, Restart):
            pass  # the point is stored, and must not be measured twice
        return row

    def _precise_enough(self, window: Window) -> bool:
        wanted = self.plan.averaging.until if self.plan.averaging else {}
        errors = scatter_errors(self.runtime.rig, window, list(wanted)) if wanted else {}
        for name, size in wanted.items():
            valid = window[name][np.isfinite(window[name])] - self.runtime.rig.units[name].offset
            if not len(valid) or errors[name] > size.absolute + size.relative * abs(valid.mean()):
                return False
        return True

    def _settle(self) -> Steps[tuple[Window, Verdict]]:
        """Wait until steady and precise enough. Return the point's window, and the verdict."""
        runtime, criteria, on = self.runtime, self.plan.steady, self.plan.on
        lengthened = max(least_window(runtime.rig, criteria)[0] * 1.25 - criteria.window, 0.0)
        began, deadline = runtime.now(), runtime.elapsed + criteria.timeout + lengthened
        steady_since, judged, searched = None, -math.inf, began
        while True:
            yield from self._tick()
            now = runtime.scanner.time
            if now - judged < criteria.window / _JUDGEMENTS_PER_WINDOW and not self.record_at_once:
                continue
            judged, window = now, runtime.steady_window(criteria, began)
            verdict = runtime.verdict = runtime.judge(criteria, window)
            last_chance = self.record_at_once or runtime.elapsed > deadline
            if not verdict.steady and (last_chance or now - searched >= criteria.window):
                searched, periodic = now, runtime.whole_periods(criteria, began)
                if periodic and periodic[1].steady:
                    yield from runtime.read_back_outputs()
                    return periodic
                window, verdict = periodic if periodic and last_chance else (window, verdict)
            since = float(window.times[0])
            steady_since = None if not verdict.steady else since if steady_since is None else steady_since
            if self.record_at_once:
                yield from runtime.read_back_outputs()
                return window, verdict
            if steady_since is not None:
                window = runtime.window(steady_since)
                if now - steady_since >= self._longest or self._precise_enough(window):
                    yield from runtime.read_back_outputs()
                    if not runtime.outputs.doubts(steady_since):
                        return window, verdict
                    steady_since = None
            elif runtime.elapsed > deadline:
                problem = f"not steady within {criteria.timeout:g} s ({'; '.join(verdict.reasons.values())})"
                if on.timeout == "stop":
                    raise RigError(f"A point was {problem}. Widen the criteria, or give it more time.")
                if on.timeout == "skip":
                    raise Skip(problem)
                runtime.log("warning", f"The point is {problem}; the plan says: {on.timeout}")
                self._retries += 1
                if on.timeout == "retry" and self._retries <= on.retries:
                    raise Restart
                if on.timeout != "wait":
                    return window, verdict
                deadline = math.inf


def record_now(runtime: Runtime, label: str = "") -> Steps[None]:
    """Record the last window as a point, marked steady only if it is."""
    yield from manual_steps.read_gauges(runtime, unread_only=False)
    window = runtime.steady_window(runtime.rig.steady)
    verdict = runtime.judge(runtime.rig.steady, window)
    if not verdict.steady and (periodic := runtime.whole_periods(runtime.rig.steady)) and periodic[1].steady:
        window, verdict = periodic
    yield from runtime.read_back_outputs()
    runtime.store((yield from runtime.complete(runtime.row_for(window, verdict, label=label))))
