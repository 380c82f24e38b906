"""The engine's one loop: readings, interlocks, scans, control, the sequence, and the way to the safe state.

Everything that changes the rig happens in the thread that calls `run`. Other threads post to the inbox.
"""

import contextlib
import math
import traceback
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeAlias

from drivers import Driver, DriverError, Reading
from rig_control.config.control import Limit
from rig_control.engine.alarms import Alarms
from rig_control.engine.buses import Job, Message, Polled, disarm
from rig_control.engine.interlocks import Interlocks, Violation
from rig_control.engine.loops import BLIND_TRIP
from rig_control.engine.messages import COOLING, WAITING, unsafe_text
from rig_control.engine.runtime import LostInstrumentError, Restart, Runtime, Skip, Steps
from rig_control.engine.wiring import fellow_heaters
from rig_control.errors import InputError, RigError
from rig_control.reduction.excursion import look_back, result_in_words, result_point
from rig_control.reduction.points import Cell
from rig_control.reduction.steady import Verdict

Outcome: TypeAlias = Literal["finished", "aborted", "tripped", "failed"]
PATIENCE = 10.0
"""Seconds for which an ending engine keeps trying an output that does not confirm its safe state."""
_STALL = 2.0
_HURRY = 3.0  # of the 5 s that Windows allows a closing program; the rest is for the run file


class Engine:
    """With `stay`, the engine goes on scanning after a sequence ends or trips, until it is stopped."""

    def __init__(self, runtime: Runtime, *, stay: bool = False, duration: float = math.inf) -> None:
        self.runtime, self.stay, self._duration = runtime, stay, duration
        self.interlocks = Interlocks(runtime.rig, runtime.scanner)
        self.heartbeat: Callable[[], None] = lambda: None
        self.on_closing: Callable[[], None] = lambda: None
        """Called after the last heartbeat."""
        self.identities: dict[str, str] = {}
        self.earlier_identities: dict[str, str] = {}
        """Those of the run that is being resumed."""
        self.on_identified: Callable[[str, str], None] = lambda instrument, nameplate: None
        self.alarms = Alarms(runtime.now)
        self.trip_cause: str | None = None
        self.outcome: Outcome | None = None
        """Set once the engine is ending."""
        self.message = ""
        self.after_loss: Callable[[], Steps[None] | None] = lambda: None
        """Gives the sequence that waits for a lost instrument and then resumes, if the plan allows one more."""
        self.awaiting_instruments = False
        self.paused = False
        self.ready = False
        self.closed = False
        self.program: Steps[Any] | None = None
        self._ends_safe = True
        self._begun = False
        self._next_scan = self._leave_by = math.inf
        self._throw: Exception | None = None
        self._awaited: set[str] = set()
        self._result_due: tuple[Limit, float, dict[str, float]] | None = None

    @property
    def state(self) -> str:
        if self.outcome:
            return "stopped" if self.closed else "stopping"
        if self.trip_cause or not self.ready:
            return "tripped" if self.trip_cause else "starting"
        return "idle" if self.program is None else "paused" if self.paused else "running"

    @property
    def unconfirmed(self) -> dict[str, str]:
        """Outputs that should be safe and have not said so, with the reason."""
        return self.runtime.outputs.unconfirmed

    # What may be asked of it, from its own thread

    def refuse_unless_free(self) -> None:
        """Raise unless outputs may be set now."""
        if self.outcome:
            raise InputError("The engine is stopping. Start a new run.")
        if self.trip_cause:
            raise InputError(
                f"The rig has tripped ({self.trip_cause}). Remove the cause, then reset the trip."
            )
        if not self.ready or self.runtime.outputs.making_safe:
            raise InputError("The rig is still being made safe. Try again in a moment.")

    def start(self, program: Steps[Any], *, ends_safe: bool = True) -> None:
        """Begin a sequence at the next scan at which the rig is ready."""
        if self.program is not None:
            raise InputError("A sequence is already running. Let it finish, or abort it.")
        self.program, self._ends_safe, self.paused, self._begun = program, ends_safe, False, False

    def interrupt(self, how: Skip | Restart) -> None:
        """Have the sequence leave or repeat what it is at."""
        if self._begun and not isinstance(self._throw, Skip):
            self._throw = how

    def abort(self, why: str, outcome: Outcome = "aborted") -> None:
        """End the sequence and make the rig safe."""
        self._make_safe()
        self.runtime.log(outcome, why)
        if outcome == "failed":
            self.alarms.set("sequence", why)
            self.alarms.clear("sequence")
        if not self.stay:
            self._end(outcome, why)

    def trip(self, cause: str) -> None:
        """Make the rig safe, and keep it so until `reset`."""
        if self.trip_cause is None:
            self.trip_cause = cause
            self._make_safe()
        self.runtime.log("trip", cause)
        if not self.stay:
            self._end("tripped", cause)

    def _ride_out(self, cause: str) -> bool:
        """Make the rig safe for a lost instrument without a trip, and return True, if the plan is to resume."""
        if self.trip_cause or self.outcome or self.awaiting_instruments:
            return self.awaiting_instruments
        if (waiting := self.after_loss()) is None:
            return False
        self._make_safe()
        self.start(waiting)
        self.awaiting_instruments = True
        self.runtime.activity = "Waiting for the instruments, to resume"
        self.runtime.log(
            "interrupted", f"{cause.rstrip('.')}. The rig is made safe, to resume once all is back."
        )
        return True

    def _is_loss(self, violation: Violation) -> bool:
        return violation.blind and self.runtime.scanner.is_lost(violation.limit.value)

    def reset(self) -> None:
        causes = [
            violation.text for violation in self.interlocks.violations if violation.limit.action == "trip"
        ]
        causes += [f"{name} is not confirmed safe" for name in self.unconfirmed]
        if causes:
            raise InputError(f"The trip cannot be reset while {'; '.join(causes)}.")
        if self.trip_cause:
            self.trip_cause = None
            self.alarms.reset()
            self.runtime.log("reset", "The trip was reset")

    def stop(self, why: str, *, hurry: bool = False) -> None:
        """Make the rig safe and end the run. In a `hurry`, what takes more than seconds is left to the guardian."""
        if hurry:
            self._leave_by = min(self._leave_by, self.runtime.now() + _HURRY)
        if self.trip_cause:
            self._end("tripped", self.trip_cause)
        elif self.outcome is None:
            self.runtime.log("stop", why)
            self._end("aborted" if self.program is not None and self._ends_safe else "finished", why)

    def _end(self, outcome: Outcome, message: str) -> None:
        if self.outcome is None:
            self.outcome, self.message = outcome, message
            self._make_safe()

    def _make_safe(self) -> None:
        """The loops let go first, so that none sets an output again; the sequence's clean-up comes last."""
        self.runtime.loops.release_all()
        self.runtime.outputs.make_safe()
        self._drop_program()

    def _drop_program(self) -> None:
        program, self.program, self.paused, self._throw = self.program, None, False, None
        self.runtime.activity, self.runtime.verdict, self._begun = "", None, False
        self.awaiting_instruments = False
        if program is not None:
            with contextlib.suppress(Exception):  # its clean-up must not hold up the safe state
                program.close()

    # The loop

    def run(self) -> Outcome:
        """Run until the end. Whatever happens, the outputs are left as safe as they can be made."""
        try:
            self._connect()
            while self.outcome is None:
                self._turn()
        except BaseException as error:
            expected = isinstance(error, RigError | KeyboardInterrupt)
            text = str(error) if expected else f"A fault in the program: {error!r}. Please report it."
            self._end("aborted" if isinstance(error, KeyboardInterrupt) else "failed", text or "Interrupted")
            with contextlib.suppress(Exception):
                self.runtime.log("failed", self.message, traceback="" if expected else traceback.format_exc())
        self._wind_down()
        assert self.outcome
        return self.outcome

    def _connect(self) -> None:
        runtime = self.runtime
        found = runtime.buses.connect()
        self.identities = {name: what for name, what in found.items() if isinstance(what, str)}
        runtime.recorder.setup({"instruments": self.identities})
        runtime.outputs.make_safe()
        if missing := [f"{name}: {what}" for name, what in found.items() if isinstance(what, DriverError)]:
            lines = "".join(f"\n  {line}" for line in missing)
            raise RigError(
                f"Not every instrument could be connected. `rig probe` helps to find out why.{lines}"
            )
        self._compare_identities()
        fellows = fellow_heaters(runtime.rig)
        for name in found:
            arm = partial(_arm, {self.identities[other] for other in fellows.get(name, ())})
            runtime.buses.submit(Job(name, "arm " + name, arm, partial(self._armed, name), urgent=True))
        self._next_scan = runtime.now() + max(
            [1.0, *(runtime.rig.instruments[name].stale_after for name in found)]
        )
        self._awaited = set(found)
        if not found:
            self._next_scan = runtime.now()

    def _compare_identities(self) -> None:
        earlier = self.earlier_identities
        for name, identity in self.identities.items():
            if earlier.get(name, identity) == identity:
                continue
            if swapped := [other for other, was in earlier.items() if was == identity]:
                raise RigError(
                    f"The instrument at the address of {name} is the one that was {swapped[0]} ({identity}). "
                    "Put the cables or the addresses back, then resume the run."
                )
            self.runtime.log("warning", f"{name} is now {identity}, and was {earlier[name]}", instrument=name)

    def _armed(self, instrument: str, nameplate: str | None, error: str | None) -> None:
        if error:
            raise RigError(f"The watchdog of {instrument} could not be armed: {error}")
        self.on_identified(instrument, nameplate or "")

    def _turn(self) -> None:
        runtime = self.runtime
        self.heartbeat()
        message, inbox = runtime.buses.wait(self._next_scan + runtime.origin), runtime.buses.inbox
        # All that came before the scan belongs in it, but clients that keep coming must not put it off.
        if message:
            waiting = inbox.qsize()
            self._take(message)
            for _ in range(waiting):
                self._take(inbox.get())
        runtime.outputs.supervise()
        now, period = runtime.now(), runtime.rig.scan_period
        if now >= self._next_scan - 1e-9:
            self._next_scan = self._next_scan + period if now - self._next_scan < period else now + period
            self._scan(now)
        if self.outcome is None and (error := runtime.recorder.error):
            raise RigError(
                f"The run cannot be written to the disk ({error.strerror or error}), so it was stopped."
            )

    def _take(self, message: Message) -> None:
        if not isinstance(message, Polled):
            message()
            return
        runtime, name = self.runtime, message.instrument
        time = min(message.time - runtime.origin, runtime.now())
        if runtime.scanner.take(name, time, message.reading) and self.ready:
            runtime.buses.submit(Job(name, ("read again", name), _read, partial(self._read_again, name)))
        if changes := self.interlocks.check(time, name):
            self._limits_changed(changes)
        if runtime.health.heard(name, time, message.error):
            runtime.outputs.resend(name)
        if message.repeated and not message.error:
            runtime.health.repeated(name, message.repeated)
        for note in message.notes:
            runtime.log("warning", f"{name}: {note}", instrument=name)
        runtime.outputs.read_backs.polled(name, unreachable=message.unreachable)
        if self._awaited:
            self._awaited.discard(name)
            if not self._awaited:  # from here on, scans closely follow the readings
                self._next_scan = min(self._next_scan, runtime.now() + runtime.rig.scan_period / 10)

    def _read_again(self, name: str, found: tuple[Reading, str | None] | None, _: str | None) -> None:
        if found:
            self._take(Polled(name, self.runtime.buses.now(), *found))

    def _limits_changed(self, changes: list[tuple[Limit, Violation | None]]) -> None:
        runtime = self.runtime
        for limit, violation in sorted(changes, key=lambda change: change[0].action != "trip"):
            key = f"{limit.action} {limit.name}"
            if violation is None:
                self.alarms.clear(key)
                runtime.log("clear", f"{limit.value} is within its {limit.action} limit again")
                continue
            trips = limit.action == "trip" and not (
                self._is_loss(violation) and self._ride_out(violation.text)
            )
            self.alarms.set(key, violation.text, trip=trips)
            if not trips:
                runtime.log("alarm", violation.text)
                continue
            first, targets = self.trip_cause is None and self.outcome is None, dict(runtime.loops.targets)
            self.trip(violation.text)
            if first and limit.result and not violation.blind:
                self._result_due = (limit, runtime.now(), targets)

    def _record_result(self) -> None:
        """Keep what a trip such as dry-out has measured: the scans just before it, and the last steady point."""
        if self._result_due is None:
            return
        (limit, time, targets), runtime, self._result_due = self._result_due, self.runtime, None
        verdict = Verdict({"trip": f"just before the trip: {self.trip_cause}"})
        row = result_point(
            runtime.rig, limit, runtime.window(time - look_back(runtime.rig, limit)), time, verdict,
            number=len(runtime.points) + 1, day=runtime.today,
        )  # fmt: skip
        last = next(
            (int(row["point"].value) for row in reversed(runtime.points) if row["steady"].value), None
        )
        runtime.log(
            "result", f"{limit.result}; the last steady point was {last or 'none'}", last_steady_point=last
        )
        if row and "chf_time" in row:
            runtime.log("chf", result_in_words(row))
        if row:
            units = runtime.rig.units
            row |= {
                f"target_{n}": Cell(units[n].from_si(value), units[n].text) for n, value in targets.items()
            }
            runtime.store(row | {"last_steady_point": Cell(last or math.nan, "-")})

    def _scan(self, now: float) -> None:
        runtime = self.runtime
        elapsed = min(now - runtime.scanner.time, 5 * runtime.rig.scan_period)
        if not self.ready and not self._awaited and not runtime.outputs.making_safe:
            self.ready, self.interlocks.starting = True, False
        runtime.scanner.scan(now, runtime.outputs.scanned)
        if changes := self.interlocks.check(now):
            self._limits_changed(changes)
        runtime.health.review(now)
        self._raise_alarms()
        if self.ready and not (self.trip_cause or self.outcome) and (cause := self._heater_hazard(now)):
            self.trip(cause)
        runtime.remember_scan()
        if self._result_due and not runtime.outputs.making_safe:
            self._record_result()
        if not self.ready and runtime.outputs.safe_state and runtime.outputs.safe_state.overdue(PATIENCE):
            self._end(
                "failed", "The rig could not be put in its safe state at the start. Check the instruments."
            )
        if now >= self._duration:
            self.stop("The time asked for is over")
        if self.outcome or self.trip_cause or not self.ready or runtime.outputs.making_safe:
            return
        if self.program is not None and (not self.paused or self._throw):
            runtime.elapsed += 0.0 if self.paused else elapsed
            self._advance_program(self.program)
        runtime.loops.advance(elapsed)
        if runtime.loops.broken:
            self.trip(runtime.loops.broken)
        runtime.outputs.advance(elapsed)

    def _heater_hazard(self, now: float) -> str | None:
        """A blind loop whose instrument is lost is left to the plan's policy, as its heater is off by then."""
        runtime = self.runtime
        for since, text in runtime.loops.blind.values():
            if now - since >= BLIND_TRIP and not runtime.health.silent:
                return text
        for violation in self.interlocks.violations if self.awaiting_instruments else ():
            if violation.limit.action == "trip" and not self._is_loss(violation):
                return violation.text  # it came to light meanwhile
        cause = runtime.outputs.heater_out_of_control()
        only_lost = cause and not runtime.outputs.heater_out_of_control(count_lost=False)
        return None if cause and only_lost and self._ride_out(cause) else cause

    def _raise_alarms(self) -> None:
        """For conditions that are no limit of the rig file."""
        runtime = self.runtime
        found: dict[str, str] = {}
        for name, (_, text) in runtime.loops.blind.items():
            found[f"loop {name}"] = text
        for name, deviation in runtime.outputs.deviations.items():
            if deviation.told:
                found[f"output {name}"] = runtime.outputs.disturbed[name][1]
        for name, why in self.unconfirmed.items():
            if why not in (WAITING, COOLING):
                found[f"output {name}"] = f"{name} is NOT confirmed safe: {why}"
        if runtime.recorder.stalled_for > _STALL:
            found["disk"] = "The disk does not answer. Readings wait in memory, and a crash would lose them."
            if "disk" not in self.alarms.conditions:
                runtime.log("alarm", found["disk"])
        self.alarms.follow(found)

    def _advance_program(self, program: Steps[Any]) -> None:
        how, self._throw, self._begun = self._throw, None, True
        try:
            program.throw(how) if how else next(program)
        except (StopIteration, Skip, Restart) as end:
            if not self._ends_safe:
                self._drop_program()
            elif isinstance(end, StopIteration):
                self.abort("The sequence is complete", "finished")
            else:
                self.abort("The sequence was left")
        except RigError as error:
            if not (isinstance(error, LostInstrumentError) and self._ride_out(str(error).partition(". ")[0])):
                self.abort(str(error), "failed")

    def _wind_down(self) -> None:
        """Keep scanning until every output is confirmed safe or has had its time. No fault may cut this short."""
        runtime, scanning = self.runtime, True
        safe_state = runtime.outputs.safe_state
        assert safe_state
        last_scan = math.inf
        while not (safe_state.overdue(PATIENCE) or runtime.scanner.time > last_scan):
            if runtime.now() > self._leave_by:
                break
            if not safe_state.reached or safe_state.unconfirmed:
                last_scan = math.inf
            elif last_scan == math.inf:
                if not scanning or runtime.scanner.time == -math.inf or runtime.rig.scan_period > 2:
                    break
                last_scan = runtime.now()  # one more, so that the file shows the rig safe
            try:
                if scanning:
                    self._turn()
                else:
                    self._pass_time()
                    runtime.outputs.supervise()
            except BaseException:
                scanning, last_scan = False, math.inf
        with contextlib.suppress(Exception):
            self._record_result()
        delayed = safe_state.delayed
        unsafe = {name: why for name, why in self.unconfirmed.items() if name not in delayed}
        failed = {runtime.rig.outputs[name].instrument for name, why in unsafe.items() if why != COOLING}
        # A watchdog stays armed only where it may yet cut an output. That of the cooling would stop the flow.
        driving = [name for name in self.identities if runtime.rig.instruments[name].output_ports]
        guarded = [name for name in self.identities if runtime.rig.instruments[name].model.watchdog]
        disarm(runtime.buses, {*driving, *guarded} - failed, self._pass_time)
        self.on_closing()
        runtime.buses.close()
        if delayed:
            self.message += f"\nThere was no time to wait for {', '.join(delayed)}. The guardian does that."
        if unsafe:
            self.message += f"\n{unsafe_text(unsafe)}"
            self.outcome = "failed" if self.outcome in ("finished", "aborted") else self.outcome
        if names := runtime.outputs.unverified:
            self.message += (
                f"\nSet to the safe value, but not confirmed by anything: {', '.join(names)}. Check by hand."
            )
        with contextlib.suppress(Exception):
            runtime.log("end", self.message, outcome=self.outcome)
        self.closed = True

    def _pass_time(self) -> None:
        self.heartbeat()
        message = self.runtime.buses.wait(self.runtime.buses.now() + 0.1)
        if message is not None and not isinstance(message, Polled):
            message()


def _arm(fellows: set[str], driver: Driver) -> str:
    driver.fellow_heaters = fellows
    driver.arm()
    return driver.nameplate


def _read(driver: Driver) -> tuple[Reading, str | None]:
    return driver.read(), str(driver.last_error) if driver.last_error else None
