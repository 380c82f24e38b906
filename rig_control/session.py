"""Putting an engine together for one run: locks, recorder, buses or simulator, service and guardian."""

import contextlib
import datetime
import importlib
import json
import math
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from rig_control.config.cautions import cautions
from rig_control.config.plan import Plan
from rig_control.config.reach import refuse_out_of_reach, refuse_untuned
from rig_control.config.rig import Rig
from rig_control.config.unfinished import SoundPart
from rig_control.engine import directory
from rig_control.engine.buses import Buses
from rig_control.engine.commands import Commands
from rig_control.engine.engine import Engine
from rig_control.engine.extension import Listener
from rig_control.engine.feed import Feed
from rig_control.engine.messages import Description, EngineEntry, RunIdentity
from rig_control.engine.notify import Notifier, NotifySettings
from rig_control.engine.processes import GuardianLink
from rig_control.engine.resume import earlier_part
from rig_control.engine.runtime import Runtime
from rig_control.engine.service import Service
from rig_control.engine.wiring import real_buses, safe_orders, wire_logs
from rig_control.errors import InputError, RigError
from rig_control.procedures.runner import ProcedureRunner
from rig_control.procedures.wiring_check import WiringCheck
from rig_control.quantities.notation import counted
from rig_control.quantities.units import load_all_units
from rig_control.reduction.uncertainty import propagate
from rig_control.reduction.validity import refuse_simulated_records
from rig_control.simulation.bench import Bench
from rig_control.simulation.inline import InlineBuses
from rig_control.simulation.operator import Operator
from rig_control.simulation.rehearsal import Observer
from rig_control.simulation.settings import read_settings
from rig_control.simulation.simulator import Simulator
from rig_control.simulation.summary import Rehearsal
from rig_control.storage.journal import journal_path
from rig_control.storage.layout import Event, new_setup
from rig_control.storage.recorder import Recorder
from rig_control.storage.recovery import guardian_note_path
from rig_control.storage.spool import SpooledText
from rig_control.storage.writer import refuse_existing
from rig_control.system.power import awake, fine_timer
from rig_control.system.shutdown import stop_requests

if TYPE_CHECKING:
    from rig_control.camera.controller import CameraController

_GUARDIAN_PATIENCE = 24 * 3600.0


@dataclass(frozen=True)
class Options:
    """The options of `rig run`. With `ask`, a person answers the prompts of a simulated rig."""

    simulate: bool = False
    speed: float = 1.0
    faults: Sequence[str] = ()
    seed: int | None = None
    ask: bool = False
    resume: bool = False
    stay: bool = False
    duration: float = math.inf
    operator: str | None = None
    wire_log: Path | None = None
    resumed_by_itself: int = 0


class _Ending(NamedTuple):
    outcome: str
    message: str
    path: Path
    points: int


class Result(_Ending):
    """How a run ended: `outcome` is "finished", "aborted", "tripped" or "failed".

    `rehearsal` sums up a plan on a simulated rig. It is no field, as scripts unpack the four that there are.
    """

    rehearsal: Rehearsal | None = None


class _Alerts(Listener):
    """Passes trips and prompts on to the notifier."""

    def __init__(self, notifier: Notifier, engine: Engine) -> None:
        self._notifier, self._engine, self._unsafe = notifier, engine, set[str]()

    def on_event(self, event: Event) -> None:
        if event.kind == "prompt":
            self._notifier.send("prompt", f"Waiting for the operator. {event.text}")
        elif event.kind == "trip" and event.text == self._engine.trip_cause:
            self._notifier.send("trip", f"Tripped. {event.text}")
        elif event.kind == "interrupted" or event.data.get("by_itself"):
            self._notifier.send("trip", event.text)
        elif event.kind == "unsafe":
            self._notifier.send("trip", event.text)
            self._unsafe.add(event.data["output"])
        elif event.kind == "safe" and event.data["output"] in self._unsafe:
            self._unsafe.discard(event.data["output"])
            self._notifier.send("trip", event.text)
        elif event.kind in ("finished", "failed") and self._engine.stay:
            self._notifier.send("end", event.text)


class _Successor(Listener):
    """Keeps the guardian told whether a crash now should be followed by a resume. Never after a trip or a stop."""

    def __init__(self, guardian: GuardianLink, command: list[str], *, allowed: bool) -> None:
        self._guardian, self._command = guardian, command
        guardian.after_a_crash(command * allowed)

    def on_event(self, event: Event) -> None:
        if event.kind in ("plan", "trip", "stop", "aborted", "failed", "finished"):
            self._guardian.after_a_crash(self._command * (event.data.get("resumes_left", 0) > 0))


class Session:
    """Everything is checked when it is made, and no instrument is touched before `run`."""

    def __init__(
        self,
        rig: Rig,
        plan: Plan | None,
        out: Path,
        options: Options = Options(),
        *,
        wiring: SoundPart | None = None,
    ) -> None:
        self._wiring = wiring
        self.rig, self.plan, self.out, self.options = rig, plan, out.resolve(), options
        if plan:
            refuse_out_of_reach(rig, plan)
            refuse_untuned(rig, plan.targets)
        if not options.simulate and (options.faults or options.speed != 1 or options.seed is not None):
            raise InputError("--speed, --fault and --seed are for a simulated rig. Add --simulate.")
        if unwired := [name for name in rig.measured if not rig.channels[name].source]:
            raise InputError(
                f"These channels have no source, so the rig cannot be run: {', '.join(unwired)}. "
                'Give each one, like source = "scanner/101".'
            )
        if not options.resume:
            refuse_existing(self.out)
        served: dict[str, str] = next((entry["addresses"] for entry in directory.simulators(rig.source)), {})
        addresses = {instrument.address for instrument in rig.instruments.values() if not instrument.manual}
        self._stand_ins: dict[str, str] = served if options.simulate and addresses <= served.keys() else {}
        if self._stand_ins and (options.faults or options.speed != 1):
            raise InputError(
                "`rig simulate` serves this rig, in real time. Leave out --speed and --fault, or end it."
            )
        inline = options.simulate and not self._stand_ins
        self.simulator = Simulator(rig, options.faults, seed=options.seed) if inline else None
        self.operator: Operator | None = None
        self._observer: Observer | None = None
        on_a_simulator = {a for entry in directory.simulators() for a in entry["addresses"].values()}
        self.simulated = options.simulate or bool(addresses & on_a_simulator)
        if not self.simulated:
            refuse_simulated_records(rig)
        used = () if inline else [self._stand_ins.get(address, address) for address in addresses]
        self._locks = directory.lock_paths(rig.source, used)
        self.warnings: list[str] = []
        """Problems outside the run, such as a message that could not be sent after it ended."""
        self.camera: CameraController | None = None

    def run(self, *attachments: Callable[["Session", contextlib.ExitStack], object]) -> Result:
        """Run to the end. Each attachment is called once `runtime`, `engine` and `commands` exist."""
        self._warm_up()
        with contextlib.ExitStack() as system, contextlib.ExitStack() as outer:
            settings = cast(NotifySettings, self.rig.notify.model_dump())
            notifier = Notifier(settings, self.rig.name, str(self.out), self._warn)
            outer.callback(notifier.finish)
            ownership = outer.enter_context(contextlib.ExitStack())
            ownership.enter_context(directory.own_rig(self._locks))
            attach_camera = self._connect_camera(outer) if self.rig.camera else lambda: None
            self._assemble(outer)
            try:
                attach_camera()
                self.runtime.listeners.append(_Alerts(notifier, self.engine))
                self._prepare_system(system)
                self.procedures = ProcedureRunner(
                    self.commands, self.out, simulated=self.simulated, operator=self.options.operator
                )
                if self._wiring:  # in place of the procedures, which would drive heaters past its locks
                    touch = self.simulator.touch if self.simulator else None
                    self.runtime.attach(WiringCheck(self.runtime, self._wiring, touch))
                else:
                    self.runtime.attach(self.procedures)
                if self.operator:
                    self.runtime.attach(Bench(self.operator, hints=self.options.ask))
                with contextlib.ExitStack() as attached:
                    for extension in self.runtime.extensions:
                        attached.callback(extension.close)
                    port = self._open_service(outer)
                    for attach in attachments:
                        attach(self, attached)
                    if self.camera:  # first of all, so that a terminal still shows the clip of a trip
                        attached.callback(self.camera.close)
                    guardian = self._start_guardian(outer, settings, port, tells=notifier.active)
                    with self._spooled_errors():
                        self.engine.run()
                    if (
                        guardian and self.engine.unconfirmed
                    ):  # at once: the run file may take minutes to write
                        ownership.close()
                        guardian.close(safe=False)
            finally:
                self.engine.closed = True
                outcome, message = self._conclude()
            notifier.send(
                "end",
                f"The run has ended ({outcome}), with {counted(len(self.runtime.points), 'point')}. {message}",
            )
        result = Result(outcome, message, self.out, len(self.runtime.points))
        result.rehearsal = self._observer.rehearsal if self._observer else None
        return result

    def _warm_up(self) -> None:
        """Load what the reduction needs now, so that the first point does not hold up a scan."""
        propagate(self.rig, {name: np.full(1, np.nan) for name in self.rig.measured})
        for module in ("numpy.fft", "scipy.optimize"):
            importlib.import_module(module)
        load_all_units()

    def _connect_camera(self, stack: contextlib.ExitStack) -> Callable[[], None]:
        """Return what puts the camera to work once the engine exists. In real time it has its own processes."""
        from rig_control.camera.commands import CameraService
        from rig_control.camera.controller import CameraController
        from rig_control.simulation.camera import SimulatedCamera

        options = self.options
        emulator = SimulatedCamera(self.rig, self.simulator) if options.simulate else None
        if emulator:
            stack.callback(emulator.close)
        camera = self.camera = CameraController(
            self.rig,
            self.out,
            resume=options.resume,
            own_processes=options.speed < math.inf,
            emulator=emulator,
        )
        stack.callback(camera.close)
        camera.connect(self.plan)

        def attach() -> None:
            if emulator:
                emulator.attach(self.runtime, self.operator)
            camera.attach(self.runtime)
            self.runtime.attach(CameraService(camera, self.commands))

        return attach

    def _assemble(self, stack: contextlib.ExitStack) -> None:
        rig, options, plan = self.rig, self.options, self.plan
        earlier = earlier_part(self.out, rig, plan, simulated=self.simulated) if options.resume else None
        log = None
        if options.wire_log:
            log = stack.enter_context(
                SpooledText(options.wire_log.open("a", encoding="utf-8"), "wire log", owned=True)
            )
        buses: Buses
        if self.simulator:
            buses = InlineBuses(self.simulator, self._speed, wire_logs(log))
        else:
            buses = real_buses(rig, self._stand_ins, wire_logs(log))
        start = earlier.start if earlier else datetime.datetime.now(datetime.UTC)
        setup = new_setup(rig, plan=plan.text if plan else "", operator=options.operator, start=start)
        recorder = Recorder(
            self.out, rig, setup, simulated=self.simulated, continues=earlier.part if earlier else ""
        )
        runtime = self.runtime = Runtime(
            rig, buses, recorder, start=start, offset=earlier.offset if earlier else 0.0
        )
        runtime.simulated = self.simulated
        self.engine = Engine(runtime, stay=options.stay, duration=runtime.now() + options.duration)
        description: Description = {
            **self._identity(), "rig_text": rig.text, "files": rig.files, "start_utc": start.isoformat(),
            "plan": plan.text if plan else "",
        }  # fmt: skip
        self.commands, self.feed = Commands(self.engine, description), Feed(len(rig.units), recorder.flush)
        self.engine.earlier_identities = earlier.identities if earlier else {}
        runtime.attach(self.feed)
        if self.simulator:
            self.operator = Operator(self.simulator, runtime, answers=not options.ask)
            runtime.attach(self.operator)
        if options.simulate:
            self._observer = Observer(runtime, (self.simulator or read_settings(rig)).plant)
            runtime.listeners.append(self._observer)
        for row in earlier.points if earlier else ():
            runtime.points.append(row)
            self.feed.on_point(row)
        if earlier and earlier.rig_text != rig.text:
            runtime.log(
                "resume", "The rig file has changed, but not in what it measures", rig=earlier.rig_text
            )
        for caution in cautions(rig, runtime.today, plan.steady if plan else None):
            runtime.log("warning", caution)
        if plan:
            self.commands.follow(
                plan,
                earlier.done if earlier else None,
                earlier.first_point if earlier else None,
                options.resumed_by_itself,
            )

    def _speed(self) -> float:
        """Full speed is for a sequence or a set time. A rig that waits for a person runs in real time."""
        engine, options = self.engine, self.options
        waiting = engine.paused or (options.ask and self.runtime.prompt is not None)
        busy = engine.program is not None or engine.outcome or not engine.ready or options.duration < math.inf
        return 1.0 if options.speed == math.inf and (waiting or not busy) else options.speed

    def _warn(self, text: str) -> None:
        if self.engine.outcome:
            self.warnings.append(text)
        else:
            self.runtime.buses.inbox.put(lambda: self.runtime.log("warning", text))

    def _warn_unguarded(self, text: str) -> None:
        """Logged at the engine's first turn, by when everything listens."""
        self.runtime.buses.inbox.put(lambda: self.runtime.log("warning", text, unguarded=True))

    @contextlib.contextmanager
    def _spooled_errors(self) -> Iterator[None]:
        """A library's warning goes to standard error, which may be a pipe that nobody reads."""
        if self.simulator or sys.stderr is None:
            yield
        else:
            with SpooledText(sys.stderr, "standard error") as errors, contextlib.redirect_stderr(errors):
                yield

    def _prepare_system(self, stack: contextlib.ExitStack) -> None:
        """A signal or a log-off only asks the engine to stop, so a second one cannot cut the shutdown short."""

        def stop(why: str, hurry: bool) -> None:
            self.runtime.buses.inbox.put(lambda: self.engine.stop(why, hurry=hurry))

        stack.enter_context(fine_timer())
        for warning in (stack.enter_context(stop_requests(stop)), stack.enter_context(awake())):
            if warning and not self.simulator:
                self._warn_unguarded(warning)

    def _identity(self) -> RunIdentity:
        rig = str(Path(self.rig.source).resolve())
        return {"name": self.rig.name, "run": str(self.out), "simulated": self.simulated, "rig": rig}

    def _open_service(self, stack: contextlib.ExitStack) -> int:
        service = Service(self.commands.handle)
        stack.callback(service.close)
        entry = EngineEntry(
            **self._identity(), port=service.port, token=service.token, viewing_token=service.viewing_token,
            locks=self._locks, pid=os.getpid(),
        )  # fmt: skip
        stack.enter_context(directory.listed(entry))
        return service.port

    def _start_guardian(
        self, stack: contextlib.ExitStack, notify: NotifySettings, port: int, *, tells: bool
    ) -> GuardianLink | None:
        """Instruments that are emulated in this process die with it, and need no guardian."""
        orders = safe_orders(self.rig, self._stand_ins)
        if self.simulator or not (orders["ports"] or tells or (self.plan and self.plan.on.resume)):
            return None
        guardian = GuardianLink({
            "name": self.rig.name, "run": str(self.out), "safe": orders, "locks": self._locks, "notify": notify,
            "journal": str(journal_path(self.out)), "note": str(guardian_note_path(self.out)),
            "patience": 10.0 if self.simulated else _GUARDIAN_PATIENCE, "pid": os.getpid(), "port": port,
        })  # fmt: skip
        stack.callback(lambda: guardian.close(safe=not self.engine.unconfirmed))
        options, left = self.options, self.plan.on.resume - self.options.resumed_by_itself if self.plan else 0
        how = json.dumps([self._identity()["rig"], str(self.out), options.simulate, options.stay])
        self.runtime.listeners.append(
            _Successor(guardian, ["rig_control.operations.resume", how], allowed=left > 0)
        )
        if guardian.warning:
            self._warn_unguarded(guardian.warning)

        def heartbeat() -> None:
            guardian.beat()
            if guardian.lost and self.engine.outcome is None:
                raise RigError(
                    "The guardian process is gone, so the run was stopped. Resume it with --resume."
                )

        self.engine.heartbeat, self.engine.on_closing = heartbeat, guardian.rest
        self.engine.on_identified = guardian.identified
        return guardian

    def _conclude(self) -> tuple[str, str]:
        outcome, message = self.engine.outcome or "failed", self.engine.message
        try:
            self.runtime.recorder.close(outcome)
        except RigError as error:
            return "failed", f"{message}\n{error}"
        return outcome, message
