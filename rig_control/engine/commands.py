"""What an operator can ask of a running engine, from the terminal or the console."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from rig_control.config.fields import value_in
from rig_control.config.plan import Plan
from rig_control.config.plan_file import check_target_name, parse_plan
from rig_control.config.reach import refuse_out_of_reach, refuse_untuned
from rig_control.engine import manual_steps
from rig_control.engine.again import find_point, is_at_rest, plan_again
from rig_control.engine.engine import Engine
from rig_control.engine.extension import Steps, in_callers_thread
from rig_control.engine.loops import refuse_target
from rig_control.engine.messages import CommandSet, Control, Description, Ending, Reply, Status
from rig_control.engine.resume import points_by_key
from rig_control.engine.runtime import Prompt, Restart, Skip
from rig_control.engine.sweep import Sweep, record_now
from rig_control.errors import InputError, RigError, suggest
from rig_control.quantities.notation import counted
from rig_control.reduction.points import Cell, Row

_BACK_FOR = 10.0  # s for which all instruments must have answered before a plan resumes by itself


class Commands(Control):
    """`handle` may be called from any thread. It runs a command in the engine's, unless that is marked otherwise."""

    def __init__(self, engine: Engine, description: Description) -> None:
        self.engine, self.runtime, self._description = engine, engine.runtime, description
        self._sweep: tuple[Sweep, object] | None = None
        self._started: tuple[str, int] | None = None
        """The text of the last plan, and the number of its first point."""
        self._changed_by_hand = False

    def handlers(self) -> dict[str, Callable[..., object]]:
        """Each command of the engine and of its extensions, by name."""
        return {
            name: getattr(owner, name)
            for owner in (self, *self.runtime.extensions)
            for base in type(owner).__mro__
            if CommandSet in base.__bases__
            for name in vars(base)
            if not name.startswith("_")
        }

    def handle(self, command: str, arguments: Mapping[str, Any]) -> object:
        handlers = self.handlers()
        if (handler := handlers.get(command)) is None:
            raise InputError(f"There is no command '{command}'. {suggest(command, handlers)}")
        if hasattr(handler, "in_callers_thread"):
            return handler(**arguments)
        try:
            return self.in_engine(lambda: handler(**arguments))
        except RigError:
            if command == "status" and self.engine.closed:
                return self.status()
            raise

    def in_engine(self, action: Callable[[], Reply]) -> Reply:
        """Run something in the engine's thread, and return or raise what it does."""
        future: Future[Reply] = Future()

        def run() -> None:
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(action())
                except Exception as error:
                    future.set_exception(error)

        self.runtime.buses.inbox.put(run)
        deadline = time.monotonic() + 60
        while True:
            with contextlib.suppress(TimeoutError):
                future.exception(timeout=0.1)
                return future.result()
            if (self.engine.closed or time.monotonic() > deadline) and future.cancel():
                raise RigError(
                    "The engine has stopped." if self.engine.closed else "The engine does not answer."
                )

    @property
    def sweep(self) -> Sweep | None:
        """The plan that is being followed, if any."""
        return self._sweep[0] if self._sweep and self._sweep[1] is self.engine.program else None

    @in_callers_thread
    def describe(self) -> Description:
        return self._description

    def status(self) -> Status:
        engine, runtime, rig = self.engine, self.runtime, self.runtime.rig
        verdict = runtime.verdict
        if engine.state in ("idle", "paused"):
            verdict = runtime.judge(rig.steady, runtime.steady_window(rig.steady))
        silent = {name: why for name, (_, why) in runtime.health.silent.items()}
        status: Status = {
            "state": engine.state, "time": runtime.now(), "activity": runtime.activity,
            "progress": runtime.progress.copy(),
            "points": len(runtime.points), "trip": engine.trip_cause, "outcome": engine.outcome,
            "message": engine.message, "prompt": runtime.prompt.describe() if runtime.prompt else None,
            "steady": verdict.steady if verdict else None, "unsteady": dict(verdict.reasons) if verdict else {},
            "targets": dict(runtime.loops.targets), "unconfirmed": dict(engine.unconfirmed),
            "safe": runtime.outputs.safe, "unverified": runtime.outputs.unverified,
            "outputs": {name: rig.units[name].show(runtime.scanner[name], 4) for name in rig.outputs},
            "read_back": runtime.outputs.status(),
            "saturated": [name for name in runtime.loops.targets if runtime.loops.saturated(name)],
            "alarms": engine.alarms.status(),
            "instruments": {
                name: {"identity": engine.identities.get(name, ""), "problem": silent.get(name)}
                for name in rig.instruments
            },
        }  # fmt: skip
        for extension in runtime.extensions:
            status |= extension.status_entry()
        return status

    @in_callers_thread
    def shut_down(self, why: str) -> Ending:
        """Stop, wait for the engine to end, and say how it left the rig."""
        engine = self.engine
        self.runtime.buses.inbox.put(lambda: engine.stop(why))
        while not engine.closed:
            time.sleep(0.01)
        return {"safe": self.runtime.outputs.safe, "outcome": engine.outcome, "message": engine.message}

    @in_callers_thread
    def start(self, plan: str, resume: bool = False) -> None:
        """With `resume`, leave out the points that were recorded before this plan was cut short."""
        parsed = parse_plan(plan, self.runtime.rig, "The plan")
        refuse_out_of_reach(self.runtime.rig, parsed)
        refuse_untuned(self.runtime.rig, parsed.targets)
        for extension in self.runtime.extensions:
            extension.check_plan(parsed)

        def start() -> None:
            self.engine.refuse_unless_free()
            if not resume:
                self.follow(parsed)
            elif self._started and self._started[0] == parsed.text:
                self.follow(parsed, points_by_key(self.runtime.points, self._started[1]), self._started[1])
            else:
                raise InputError(
                    "This is not the plan that was last run, so it can only be run from its start."
                )

        self.in_engine(start)

    def follow(
        self,
        plan: Plan,
        done: Mapping[str, Row] | None = None,
        first_point: int | None = None,
        resumed: int = 0,
    ) -> None:
        """Follow a plan. The rest comes from a run that is being resumed, for the `resumed`th time by itself."""
        sweep = Sweep(self.runtime, plan, done)
        self.engine.start(sweep.steps())
        self._begin(sweep, done, first_point or len(self.runtime.points) + 1, resumed)

    def _begin(self, sweep: Sweep, done: Mapping[str, Row] | None, first_point: int, resumed: int) -> None:
        plan, left = sweep.plan, sweep.plan.on.resume - resumed
        self._sweep, self._started = (sweep, self.engine.program), (plan.text, first_point)
        self.engine.after_loss = lambda: (
            self._resume_by_itself(plan, first_point, resumed + 1)
            if left > 0 and self.sweep is sweep
            else None
        )
        self.runtime.recorder.setup({"plan": plan.text})
        how = f"resumed with {counted(len(done), 'point')} done" if done is not None else "started"
        how += f", by itself ({resumed} of {plan.on.resume})" * bool(resumed)
        # Only across the restart of a process does a replay hold no reading.
        restarted = done is not None and not self.engine.ready
        self.runtime.log(
            "plan", f"The plan '{plan.name}' was {how}", plan=plan.text, first_point=first_point, restarted=restarted,
            resumed=done is not None, by_itself=resumed, resumes_left=left,
        )  # fmt: skip

    def _resume_by_itself(self, plan: Plan, first_point: int, count: int) -> Steps[None]:
        """Begins once the rig is confirmed safe, and waits until every instrument has answered for a while."""
        runtime, began, back = self.runtime, self.runtime.now(), self.runtime.now()
        while runtime.now() - back < _BACK_FOR:
            if missing := [*runtime.health.silent, *runtime.outputs.unconfirmed]:
                back = runtime.now()
                if back - began > plan.on.resume_within:
                    raise RigError(
                        f"{', '.join(missing)} did not come back. Check the cable, then resume the run."
                    )
            with contextlib.suppress(Skip, Restart):
                yield
        self.engine.awaiting_instruments = False
        sweep = Sweep(runtime, plan, done := points_by_key(runtime.points, first_point))
        self._begin(sweep, done, first_point, count)
        yield from sweep.steps()

    def _need_sequence(self) -> None:
        if self.engine.program is None:
            raise InputError("No sequence is running. Start one first.")

    def pause(self) -> None:
        """Stop the sequence where it is. Loops, outputs and limits carry on."""
        self._need_sequence()
        if not self.engine.paused:
            self.engine.paused, self._changed_by_hand = True, False
            self.runtime.log("pause", "The sequence was paused; the outputs stay on")

    def resume(self) -> None:
        """Go on. If a set-point was changed meanwhile, the present step begins again."""
        self._need_sequence()
        if self.engine.paused:
            self.engine.paused = False
            self.runtime.log("resume", "The sequence was resumed")
            if self._changed_by_hand:
                self.engine.interrupt(Restart())

    def skip(self) -> None:
        self._need_sequence()
        self.engine.interrupt(Skip("by the operator"))

    def repeat(self) -> None:
        """Measure the last finished point once more, after the present one."""
        if self.sweep is None or self.sweep.last is None:
            raise InputError("There is no finished point of a running plan to repeat.")
        self._refuse_in_shutdown(self.sweep)
        self.sweep.again.append(self.sweep.last)
        self.runtime.log("step", "The last point will be measured once more")

    def _refuse_in_shutdown(self, sweep: Sweep) -> None:
        if not sweep.takes_more:
            raise InputError("The plan has no more points, and is ending. Ask again once it has ended.")

    def _mark(self, point: int | str, reason: str, *, rejected: bool) -> None:
        row, reason = find_point(self.runtime.points, point), str(reason).strip()
        number = int(row["point"].value)
        if not reason:
            raise InputError("Give the reason, which is kept with the run.")
        if not (rejected or row["excluded"].value):
            raise InputError(f"Point {number} is not rejected.")
        self.runtime.amend(row, {"excluded": Cell(reason * rejected)})
        text = f"Point {number} was {'rejected' if rejected else 'restored'}: {reason}"
        self.runtime.log("review", text, point=number, excluded=reason * rejected)

    def reject(self, point: int | str, reason: str) -> None:
        """Keep a point in the run, but out of comparisons and figures."""
        self._mark(point, reason, rejected=True)

    def restore(self, point: int | str, reason: str) -> None:
        self._mark(point, reason, rejected=False)

    def again(self, point: int | str) -> None:
        """Measure a point once more, as a new one: after the present point of a plan, or else now.

        A rig that is at rest goes through the last plan's start-up and shut-down. One that is worked by hand stays on.
        """
        runtime, engine, row = self.runtime, self.engine, find_point(self.runtime.points, point)
        self.engine.refuse_unless_free()
        last = self._started[0] if self._started else ""
        at_rest = not self.sweep and is_at_rest(runtime.rig, runtime.outputs.commanded)
        plan = parse_plan(plan_again(runtime.rig, last, [row], from_rest=at_rest), runtime.rig)
        refuse_out_of_reach(runtime.rig, plan)
        text = f"Point {row['point'].value:g} will be measured again"
        if self.sweep:
            self._refuse_in_shutdown(self.sweep)
            self.sweep.again += plan.points
            runtime.log("step", text)
            return
        sweep = Sweep(runtime, replace(plan, points=[replace(each, key="") for each in plan.points]))
        engine.start(self._keeping_progress(sweep), ends_safe=at_rest)
        self._sweep = sweep, engine.program
        runtime.log("again", text)

    def _keeping_progress(self, sweep: Sweep) -> Steps[None]:
        """A plan that was cut short can still be resumed afterwards."""
        before = self.runtime.progress
        try:
            yield from sweep.steps()
        finally:
            self.runtime.progress = before

    def abort(self) -> None:
        """End the sequence and make the rig safe."""
        self.engine.abort(
            "The operator aborted the sequence" if self.engine.program else "The rig was made safe"
        )

    def stop(self, why: str = "Stopped by the operator") -> None:
        self.engine.stop(why)

    def emergency(self) -> None:
        self.engine.trip("Emergency stop")

    def reset(self) -> None:
        self.engine.reset()

    def acknowledge(self, key: str | None = None) -> None:
        """Take note of one alarm, or of all."""
        for text in self.engine.alarms.acknowledge(key):
            self.runtime.log("acknowledged", text)

    def _refuse_under_sequence(self) -> None:
        self.engine.refuse_unless_free()
        if self.engine.program is not None and not self.engine.paused:
            raise InputError("A sequence is running. Pause it before setting anything by hand.")

    def set(self, name: str, value: str | float) -> None:
        """Set an output, or give a loop its target: a text with its unit, or a number in SI."""
        runtime = self.runtime
        self._refuse_under_sequence()
        check_target_name(runtime.rig, name)
        si = value_in(value, runtime.rig.units[name]) if isinstance(value, str) else float(value)
        refuse_target(runtime.rig, name, si)
        for extension in runtime.extensions:
            extension.check_setting(name, si)
        by_valve = runtime.rig.is_manual(runtime.loops.output_of(name))
        if by_valve:
            self.engine.start(manual_steps.set_valves(runtime, [name]), ends_safe=False)
        runtime.aim({name: si})
        self._changed_by_hand = True

    def release(self, name: str) -> None:
        """Take a loop out of control, and leave its output where it is."""
        self._refuse_under_sequence()
        check_target_name(self.runtime.rig, name)
        self.runtime.loops.release(name)
        self.runtime.log("setpoint", f"{name} released", name=name)
        self._changed_by_hand = True

    def record(self, label: str = "") -> None:
        """Record a point now, steady or not. In a plan, it stands for the present point."""
        if any(extension.record_at_once() for extension in self.runtime.extensions):
            return
        if self.sweep and self.runtime.verdict is not None and not self.engine.paused:
            self.sweep.record_at_once = True
        elif self.engine.program is not None:
            raise InputError("The sequence is not settling on a point now. Wait, resume it, or abort it.")
        else:
            self.engine.refuse_unless_free()
            self.engine.start(record_now(self.runtime, str(label)), ends_safe=False)

    def note(self, text: str) -> None:
        self.runtime.log("note", str(text))

    def answer(self, text: str = "", number: int | None = None) -> None:
        """Answer the open prompt. With its `number`, a late answer cannot land on the next one."""
        prompt = self.runtime.prompt
        if prompt is None or prompt.answer is not None or number not in (None, prompt.number):
            raise InputError("That question is no longer open.")
        self.runtime.answer(prompt.parse(str(text)))

    def enter(self, instrument: str, text: str) -> None:
        """Take a reading of a manual instrument that nobody asked for."""
        manual = {name: found for name, found in self.runtime.rig.instruments.items() if found.manual}
        if instrument not in manual:
            raise InputError(f"'{instrument}' is not a manual instrument. {suggest(instrument, manual)}")
        unit = manual[instrument].manual_unit
        value = float(Prompt(0, "", unit).parse(str(text)))
        self.runtime.enter(instrument, value, manual_steps.meter_for(manual[instrument], value).limit)
        assert unit and math.isfinite(value)
        self.runtime.log("answer", f"{instrument} was read as {unit.show(value)}")
