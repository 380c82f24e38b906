"""Following a plan: start-up, each point until it is steady, shut-down."""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from rig_control.config.formula import Formula
from rig_control.config.plan import Plan, Point, Step
from rig_control.engine import by_hand
from rig_control.engine.refine import BEYOND, WITHIN, Bracket, follow_line, lines
from rig_control.engine.stand import Restart, Skip, Stand, Steps
from rig_control.errors import RigError
from rig_control.reduction.points import Cell, Row, scatter_errors
from rig_control.reduction.steady import Verdict, Window, judge

_T = TypeVar("_T")
_JUDGEMENTS_PER_WINDOW = 30
_REFILL_MARGIN = 10.0


class _Beyond(Exception):
    """The condition that an adaptive plan is looking for has come true."""


class Sweep:
    """`steps` is the sequence. `done` holds the rows, by key, that an interrupted run has already recorded."""

    def __init__(self, stand: Stand, plan: Plan, done: Mapping[str, Row] | None = None) -> None:
        self.stand, self.plan, self._done = stand, plan, dict(done or {})
        self.record_at_once = False
        self.again: list[Point] = []
        """Points that the operator wants measured once more."""
        self.last: Point | None = None
        self._last_within: Point | None = None
        self._beyond: Formula | None = None
        self._minding_instruments = True
        self._number, self._total = 0, len(plan.points)
        self._durations: list[float] = []
        self._retries = self._refills = 0
        stand.memory = max(
            stand.memory, 2 * plan.steady.window + (plan.averaging.longest if plan.averaging else 0)
        )

    def steps(self) -> Steps[None]:
        plan, refine = self.plan, self.plan.refine
        self._show_progress()
        for number, step in enumerate(plan.startup, 1):
            yield from self._attempt(f"Start-up step {number}", lambda step=step: self._step(step))  # type: ignore[misc]
        found: list[Bracket] = []
        for line in lines(plan.points, refine) if refine else [plan.points]:
            if refine:
                self._last_within = None
                found = yield from follow_line(line, refine, self._side_of, self._report_boundary, found)
                if not found:
                    self.stand.log("warning", f"No boundary was found on this line of {refine.along}")
            else:
                for point in line:
                    yield from self._measure(point)
        self._minding_instruments = False
        for number, step in enumerate(plan.shutdown, 1):
            yield from self._attempt(f"Shut-down step {number}", lambda step=step: self._step(step))  # type: ignore[misc]

    def _show_progress(self) -> None:
        self._total = max(self._total, self._number)
        usual = sum(self._durations) / len(self._durations) if self._durations else None
        left = None if usual is None else usual * (self._total - self._number)
        self.stand.progress = {
            "plan": self.plan.name,
            "done": self._number,
            "total": self._total,
            "time_left": left,
        }

    def _attempt(self, title: str, action: Callable[[], Steps[_T]]) -> Steps[_T | None]:
        """Do one step or point, again if it is restarted; None if it is skipped."""
        self._retries = self._refills = 0
        self.stand.log("step", title)
        while True:
            self.stand.activity, self.stand.verdict = title, None
            try:
                return (yield from action())
            except Restart:
                self.stand.log("step", f"{title}, again")
            except Skip as why:
                self.stand.log("skipped", f"{title} skipped: {why}")
                return None
            finally:
                self._beyond, self.record_at_once = None, False

    def _holds(self, condition: Formula) -> bool:
        return bool(condition(self.stand.scanner.pick(condition.names)) > 0)

    def _tick(self) -> Steps[None]:
        """Let a scan pass, and act on a lost instrument, an emptying syringe or the condition sought."""
        yield
        if self._beyond and self._holds(self._beyond):
            raise _Beyond
        if self._minding_instruments and (lost := self._lost(self.plan.on.ride_out)):
            yield from self._without(lost)
        if pumps := by_hand.running_dry(self.stand, _REFILL_MARGIN + self.stand.rig.filming_time):
            yield from self._refill(pumps)

    def _hold(self, seconds: float) -> Steps[None]:
        for _ in self.stand.wait(seconds):
            yield from self._tick()

    def _lost(self, longer_than: float) -> list[str]:
        stand, now = self.stand, self.stand.now()
        silent = [name for name, (since, _) in stand.health.silent.items() if now - since >= longer_than]
        failing = stand.outputs.failing.items()
        return silent + [name for name, (since, _) in failing if stand.buses.now() - since >= longer_than]

    def _without(self, lost: list[str]) -> Steps[None]:
        on = self.plan.on
        problem = f"{', '.join(lost)} did not respond for {on.ride_out:g} s"
        self._retries += 1
        if on.lost_instrument == "stop" or (on.lost_instrument == "retry" and self._retries > on.retries):
            raise RigError(f"{problem}. Check its cable and power, then resume the run.")
        self.stand.log("warning", f"{problem}; the plan says: {on.lost_instrument}")
        self.stand.activity = f"Waiting for {', '.join(lost)}"
        for _ in self.stand.wait(math.inf if on.lost_instrument == "wait" else on.ride_out):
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
        earlier = dict(self.stand.loops.targets)
        try:
            yield from by_hand.refill(self.stand, pumps)
        except Skip:
            raise RigError("The syringe was not refilled. Refill it, then resume the run.") from None
        self.stand.aim(earlier)
        raise Restart

    def _go(self, targets: Mapping[str, float], prompt: str | None, ramp: float) -> Steps[None]:
        stand = self.stand
        if prompt:
            yield from stand.ask(prompt)
        yield from by_hand.read_gauges(stand, unread_only=True)
        changed = [name for name, value in targets.items() if stand.loops.targets.get(name) != value]
        automatic = [name for name in targets if not stand.rig.is_manual(stand.loops.output_of(name))]
        starts = {name: stand.loops.targets.get(name, stand.scanner[name]) for name in automatic}
        began = stand.elapsed
        for _ in stand.wait(ramp):
            for name, start in starts.items():
                ends = stand.rig.outputs.get(name) or stand.rig.loops[name]
                value = start + (targets[name] - start) * (stand.elapsed - began) / ramp
                if (
                    math.isfinite(value)
                    and (ends.min is None or value >= ends.min)
                    and (ends.max is None or value <= ends.max)
                ):
                    stand.loops.aim(name, value, ramped=True)
            yield from self._tick()
        stand.aim(targets)
        try:
            yield from by_hand.set_valves(stand, changed)
            yield from by_hand.trim_valves(
                stand, list(targets), lambda: self._hold(self.plan.steady.window / 2)
            )
        except (Skip, Restart):
            for name in set(targets) - set(automatic):  # the valve is not known to be set
                stand.loops.release(name)
            raise
        yield from self._tick()
        while stand.outputs.ramping:
            yield from self._tick()

    def _step(self, step: Step) -> Steps[None]:
        yield from self._go(step.targets, step.prompt, step.ramp)
        deadline = self.stand.elapsed + step.timeout
        while step.until and not self._holds(step.until):
            if self.stand.elapsed > deadline:
                raise RigError(
                    f"'{step.until.text}' did not come true within {step.timeout:g} s. Check the rig."
                )
            yield from self._tick()
        yield from self._hold(step.hold)
        if step.teach and self.stand.teach:
            yield from self.stand.teach(step.teach)

    def _side_of(self, point: Point) -> Steps[str]:
        self._total += point not in self.plan.points
        row = yield from self._measure(point)
        side = str(row["side"].value) if row and "side" in row else ""
        self._last_within = point if side == WITHIN else self._last_within
        return side

    def _report_boundary(self, first: Point, last: Point, first_side: str, last_side: str) -> None:
        assert self.plan.refine
        along, units = self.plan.refine.along, self.stand.rig.units
        low, high = (point.targets[along] for point in (first, last))
        others = {name: value for name, value in first.targets.items() if name != along}
        where = "".join(f", {name} {units[name].show(value, 4)}" for name, value in others.items())
        show = units[along].show
        text = f"{first_side} to {last_side}: {along} between {show(low, 4)} and {show(high, 4)}"
        self.stand.log(
            "boundary", text + where, along=along, ends=[low, high], sides=[first_side, last_side], at=others
        )

    def _measure(self, point: Point) -> Steps[Row | None]:
        row = self._done.get(point.key)
        if row is None:
            began, units = self.stand.elapsed, self.stand.rig.units
            aims = ", ".join(f"{name} {units[name].show(value, 4)}" for name, value in point.targets.items())
            title = f"Point {self._number + 1} of {max(self._total, self._number + 1)}: {aims}"
            row = yield from self._attempt(title, lambda: self._point(point))
            self._durations.append(self.stand.elapsed - began)
            self.last = point
        self._number += 1
        self._total += len(self.again)
        self._show_progress()
        waiting, self.again = self.again, []
        for extra in waiting:
            yield from self._measure(Point("", extra.targets, extra.manner))
        return row

    def _point(self, point: Point) -> Steps[Row]:
        stand, plan, manner = self.stand, self.plan, point.manner
        self._beyond = plan.refine.beyond if plan.refine else None
        began = stand.now()
        try:
            yield from self._go(point.targets, manner.prompt, manner.ramp)
            if not self._refills and (
                pumps := by_hand.running_dry(stand, manner.hold + 2 * plan.steady.window)
            ):
                yield from self._refill(pumps)
            yield from self._hold(manner.hold)
            since, verdict = yield from self._settle()
        except _Beyond:
            return (yield from self._retreat(point, began))
        self._beyond = None
        yield from by_hand.read_gauges(stand, unread_only=False)
        window = stand.window(since)
        if (
            window.times[0] > since + stand.rig.scan_period
            or stand.now() - since > stand.memory / 2 + self._longest
        ):
            window = stand.window(stand.now() - plan.steady.window)  # the operator took a while
            verdict = judge(stand.rig, plan.steady, window, stand.loops.targets)
        row = yield from stand.complete(stand.row_for(window, verdict, label=manner.label, key=point.key))
        if plan.refine:
            row["side"] = Cell(self._classify(row))
        stand.store(row)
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
            return str(row.get("pattern", Cell("")).value)
        condition, units = Formula(refine.watch), self.stand.rig.units
        means = {
            n: units[n].to_si(float(row[n].value)) if n in units else self.stand.scanner[n]
            for n in condition.names
        }
        outcome = float(condition(means))
        return "" if math.isnan(outcome) else str(outcome > 0).lower()

    def _retreat(self, point: Point, began: float) -> Steps[Row]:
        """Back off to the last point within, record this one as beyond, and wait for the condition to pass."""
        stand, condition, self._beyond = self.stand, self._beyond, None
        assert condition
        window = stand.window(max(began, stand.now() - 5 * stand.rig.scan_period))
        verdict = Verdict({"beyond": f"left at once: {condition.text}"})
        row = stand.row_for(window, verdict, label=point.manner.label, key=point.key) | {"side": Cell(BEYOND)}
        heaters = {
            name: out.safe for name, out in stand.rig.outputs.items() if out.heats and out.safe != "hold"
        }
        stand.aim(heaters or (self._last_within.targets if self._last_within else {}))
        stand.outputs.advance(0.0)
        stand.store(row)
        deadline = stand.elapsed + self.plan.steady.timeout
        try:
            while self._holds(condition):
                if stand.elapsed > deadline:
                    raise RigError(f"'{condition.text}' still holds after backing off. Check the rig.")
                yield from self._tick()
            yield from self._hold(self.plan.steady.window / 2)
        except (Skip, Restart):
            pass  # the point is stored, and must not be measured twice
        return row

    def _precise_enough(self, window: Window) -> bool:
        wanted = self.plan.averaging.until if self.plan.averaging else {}
        errors = scatter_errors(self.stand.rig, window, list(wanted)) if wanted else {}
        for name, size in wanted.items():
            valid = window[name][np.isfinite(window[name])] - self.stand.rig.units[name].offset
            if not len(valid) or errors[name] > size.absolute + size.relative * abs(valid.mean()):
                return False
        return True

    def _settle(self) -> Steps[tuple[float, Verdict]]:
        """Wait until steady and precise enough. Return where the point's window starts, and the verdict."""
        stand, criteria, on = self.stand, self.plan.steady, self.plan.on
        began, deadline = stand.now(), stand.elapsed + criteria.timeout
        steady_since, judged = None, -math.inf
        while True:
            yield from self._tick()
            now = stand.scanner.time
            if now - judged < criteria.window / _JUDGEMENTS_PER_WINDOW and not self.record_at_once:
                continue
            judged, since = now, max(began, now - criteria.window)
            verdict = stand.verdict = self._judge(stand.window(since))
            steady_since = None if not verdict.steady else since if steady_since is None else steady_since
            if self.record_at_once:
                return since, verdict
            if steady_since is not None:
                if now - steady_since >= self._longest or self._precise_enough(stand.window(steady_since)):
                    return steady_since, verdict
            elif stand.elapsed > deadline:
                problem = f"not steady within {criteria.timeout:g} s ({'; '.join(verdict.reasons.values())})"
                if on.timeout == "stop":
                    raise RigError(f"A point was {problem}. Widen the criteria, or give it more time.")
                if on.timeout == "skip":
                    raise Skip(problem)
                stand.log("warning", f"The point is {problem}; the plan says: {on.timeout}")
                self._retries += 1
                if on.timeout == "retry" and self._retries <= on.retries:
                    raise Restart
                if on.timeout != "wait":
                    return since, verdict
                deadline = math.inf

    def _judge(self, window: Window) -> Verdict:
        stand = self.stand
        verdict = judge(stand.rig, self.plan.steady, window, stand.loops.targets)
        for name in verdict.reasons.keys() & stand.loops.targets.keys():
            if stand.loops.saturated(name):
                verdict.reasons[name] += f", with {stand.loops.output_of(name)} at the end of its range"
        for name, (_, error) in stand.outputs.failing.items():
            verdict.reasons[name] = f"{name} could not be set: {error}"
        return verdict


def record_now(stand: Stand, label: str = "") -> Steps[None]:
    """Record the last window as a point, marked steady only if it is."""
    yield from by_hand.read_gauges(stand, unread_only=False)
    window = stand.window(stand.scanner.time - stand.rig.steady.window)
    verdict = judge(stand.rig, stand.rig.steady, window, stand.loops.targets)
    stand.store((yield from stand.complete(stand.row_for(window, verdict, label=label))))
