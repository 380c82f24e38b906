"""The camera as the engine knows it. Nothing here touches a frame, and nothing here waits."""

import contextlib
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any, Protocol

from rig_control.arrays import Codes, Floats
from rig_control.camera import recording
from rig_control.camera.recording import clips_in, disk_problem
from rig_control.camera.worker import Worker
from rig_control.config.camera import DriverOptions, beside_rig
from rig_control.config.plan import STATES, Plan, Step
from rig_control.config.rig import Rig
from rig_control.engine.extension import Extension
from rig_control.engine.messages import CameraStatus, LastClip, Status
from rig_control.engine.runtime import Runtime, Steps
from rig_control.errors import InputError, RigError
from rig_control.image_settings import AnalysisKeys, Shade
from rig_control.reduction.points import Cell, Row
from rig_control.storage.clip_files import clip_path, files_of
from rig_control.storage.layout import Event
from rig_control.storage.recovery import open_run
from rig_control.video.analysis import ClipAnalyser
from rig_control.video.messages import CameraMode, ClipRecord, problem_of
from rig_control.video.pickup import Pickup
from rig_control.video.records import clip_cells, clip_records, in_words
from rig_control.video.streaming import Stream, StreamingCamera

_POLL_EVERY = 2.0  # real seconds between checks of the camera's health
_SLOWEST_ANALYSIS = 1e5  # bytes per second, below which it counts as hung
_TRIP_TIMEOUT = 300.0


class Emulator(Protocol):
    """What takes the camera's place in a simulated rig."""

    def factory(self, options: DriverOptions) -> Callable[[], object]: ...
    def sync(self) -> methodcaller: ...


class CameraController(Extension):
    """`connect` it before the run is begun, and `attach` it once there is an engine.

    `problem` is why the camera gives no frames, and `analysis` the settings in force.
    """

    runtime: Runtime

    def __init__(
        self, rig: Rig, run: Path, *, resume: bool, own_processes: bool, emulator: Emulator | None
    ) -> None:
        assert rig.camera
        self.rig, self.camera, self.run, self._emulator = rig, rig.camera, run, emulator
        self.options = beside_rig(rig.source, rig.camera.options)
        self.analysis = beside_rig(rig.source, rig.camera.analysis)
        self.records: dict[int, ClipRecord] = {}
        self._count = self._points_done = 0
        if resume:
            self._resume()
        self.mode: CameraMode = {}
        self.problem: str | None = None
        self.recording = 0
        self.last: LastClip | None = None
        self.taught_clips: dict[Shade, int] = {}
        """The clip of each schlieren state that has been recorded."""
        self.revision = 0
        self.device = Worker("camera", self._factory(), apart=own_processes)
        self.analyser = Worker("analysis", ClipAnalyser, apart=own_processes, low_priority=True)
        self._background: list[Steps[Any]] = []
        self._saving_trips: list[Steps[None]] = []
        self._poll: Future[CameraMode] | None = None
        self._polled = time.monotonic()
        self._trip_clip: int | None = None
        self._tripped = self._warned_of_disk = False

    def _resume(self) -> None:
        with open_run(self.run) as run:
            for event in run.events:
                if event.kind == "camera" and "analysis" in event.data:
                    self.options, self.analysis = event.data["options"], event.data["analysis"]
            self._count = max([0, *map(int, run.file["clips"]), *files_of(self.run)])
            self.records, self._points_done = clip_records(run), run.points.rows

    def _factory(self) -> Callable[[], object]:
        if self._emulator:
            return self._emulator.factory(self.options)
        if self.camera.streams:
            return partial(
                Stream, self.camera.shooting.driver, self.options, self.camera.shooting.pre_trigger
            )
        return partial(Pickup, self.options)

    def connect(self, plan: Plan | None) -> None:
        """A plan is refused if the camera does not work or its clips do not fit. Without one, a run goes on."""
        background = self.analysis.get("background") or "auto"
        if background not in ("auto", "median") and not Path(background).exists():
            raise InputError(f"camera.analysis.background: {background} does not exist. Correct the path.")
        self.analyser.call(ClipAnalyser.warm_up)
        try:
            self.mode = self.device.call(StreamingCamera.state).result()
        except RigError as error:
            if plan:
                raise type(error)(f"The camera cannot be used, so the rig was not touched. {error}") from None
            self.problem = str(error)
        if plan:
            self.check_plan(plan, self._points_done)

    def check_plan(self, plan: Plan, done: int = 0) -> None:
        each = self.camera.clip_bytes(self.mode)
        if each and (problem := disk_problem(clips_in(plan) - done, each, self.run.parent)):
            raise InputError(problem)

    def attach(self, runtime: Runtime) -> None:
        self.runtime, self._flows = runtime, recording.FlowWatch(runtime)
        if self._emulator:
            self.device.sync = self._emulator.sync
        elif self.camera.streams:
            self.device.sync = partial(methodcaller, "sync", runtime.origin)
        runtime.attach(self)
        if self.problem:
            runtime.log("warning", f"The camera gives no frames. {self.problem}", camera="lost")
        else:
            runtime.log("camera", f"The camera is ready: {self.mode['identity']}", mode=self.mode)

    def status_entry(self) -> Status:
        return {"camera": self.status()}

    def status(self) -> CameraStatus:
        return {
            "problem": self.problem,
            "recording": self.recording > 0,
            "last": self.last,
            "revision": self.revision,
        }

    def close(self) -> None:
        """Cancel what the operator began, but finish saving the frames of a trip."""
        for steps in self._background:
            steps.close()
        while self._saving_trips:
            self._advance(self._saving_trips)
            time.sleep(0.005)
        self.device.close()
        self.analyser.close()

    def change(self, what: str, *, analysis: AnalysisKeys, mode: CameraMode | None = None) -> None:
        """Put other settings in force, and log them whole, so that a resumed run has them too."""
        self.analysis = analysis
        if mode:
            self.mode, self.options = mode, mode["options"]
            self.device.factory = self._factory()
        self.revision += 1
        self.runtime.log("camera", what, options=self.options, analysis=analysis)

    def in_background(self, steps: Steps[Any]) -> None:
        """Follow steps beside the sequence, whatever state the rig is in. They must not set or ask anything."""
        self._background.append(steps)
        self._advance(self._background)

    def _advance(self, running: list[Steps[Any]]) -> None:
        for steps in list(running):
            try:
                next(steps)
            except Exception as end:  # nothing about the camera may stop the engine
                running.remove(steps)
                if not isinstance(end, StopIteration):
                    self.runtime.log("warning", str(end) if isinstance(end, RigError) else repr(end))

    def on_scan(self, time: float, values: Floats, status: Codes) -> None:
        self._flows.add(time, values)
        self._advance(self._saving_trips)
        self._advance(self._background)
        if self.device.apart:
            self._check_health()

    def _check_health(self) -> None:
        """Asking also starts a camera's process again that has died."""
        if self._poll is None and time.monotonic() - self._polled > _POLL_EVERY:
            self._poll = self.device.call(StreamingCamera.state)
        elif self._poll and self._poll.done():
            error = self._poll.exception()
            if error and not self.problem:
                self.runtime.log("warning", f"The camera gives no frames. {error}", camera="lost")
            elif self.problem and not error:
                self.mode = self._poll.result()
                self.revision += 1
                self.runtime.log("camera", "The camera works again", mode=self.mode)
            self.problem, self._poll, self._polled = str(error) if error else None, None, time.monotonic()

    def on_event(self, event: Event) -> None:
        if event.kind == "reset":
            self._tripped, self._trip_clip = False, None
        elif event.kind == "trip" and self.camera.shooting.pre_trigger and not self._tripped:
            self._tripped = True
            self._saving_trips.append(self._save_trip(event.time))
            self._advance(self._saving_trips)

    def on_point(self, row: Row) -> None:
        self.revision += 1
        if "result" in row and self._trip_clip:
            self.runtime.amend(row, {"clip": Cell(self._trip_clip, "-")})

    # Clips

    def _next(self) -> tuple[int, Path]:
        self._count += 1
        return self._count, clip_path(self.run, self._count)

    def _log_clip(self, record: ClipRecord) -> None:
        self.last = {"clip": record["clip"], "text": in_words(record)}
        self.records[record["clip"]] = record
        self.revision += 1
        self.runtime.log("clip", self.last["text"], **record)
        if problem := problem_of(record):
            self.runtime.log("warning", f"Clip {record['clip']} gives no results. {problem}")

    def _save_trip(self, trip: float) -> Steps[None]:
        seconds = self.camera.shooting.pre_trigger
        self._trip_clip, path = number, _ = self._next()
        work = self.device.call_within(
            _TRIP_TIMEOUT, StreamingCamera.save_trip, path, trip - seconds, seconds
        )
        try:
            record = yield from self.runtime.result_of(work)
        except RigError as error:
            self._trip_clip = None
            for row in self.runtime.points[-1:]:
                if row.get("clip") == (number, "-"):
                    self.runtime.amend(row, {"clip": Cell(float("nan"), "-")})
            raise RigError(f"The frames before the trip could not be kept. {error}") from None
        self._log_clip(record | {"clip": number})

    @contextlib.contextmanager
    def _activity(self, what: str) -> Iterator[None]:
        """Show it after the sequence's own activity."""
        before = self.runtime.activity
        shown = self.runtime.activity = f"{before}; {what}" if before else what.capitalize()
        try:
            yield
        finally:
            if self.runtime.activity == shown:
                self.runtime.activity = before

    def _record(self, purpose: str) -> Steps[ClipRecord]:
        runtime, shooting, (number, path) = self.runtime, self.camera.shooting, self._next()
        self.recording += 1
        try:
            if self.camera.streams:
                size = self.camera.clip_bytes(self.mode) or 0.0
                record = yield from recording.from_stream(
                    runtime, shooting.duration, self.device, path, purpose, size
                )
            else:
                record = yield from recording.from_memory(
                    runtime, shooting, self.options, self.device, path, purpose
                )
        finally:
            self.recording -= 1
        end = min(record["end"], runtime.now() + 2 * shooting.duration)
        while runtime.scanner.time < end:  # a simulated camera is ahead of the rig
            yield
        left = runtime.progress.get("total", 0) - runtime.progress.get("done", 0) - 1
        if not self._warned_of_disk and (problem := disk_problem(left, record["bytes"], self.run.parent)):
            self._warned_of_disk = True
            runtime.log("warning", f"The disk will fill before the plan ends: {problem}")
        return {"clip": number, **record}

    def _analyse(self, record: ClipRecord) -> Steps[None]:
        """Complete a clip's record, and log it."""
        path, record["settings"] = clip_path(self.run, record["clip"]), self.analysis
        timeout = 120 + record["bytes"] / _SLOWEST_ANALYSIS
        work = self.analyser.call_within(timeout, ClipAnalyser.analyse, path, self.analysis)
        try:
            record["analysis"] = yield from recording.awaited(self.runtime, self.analyser, work, path)
        except RigError as error:
            record["failure"] = f"It could not be analysed. {error}"
        self._log_clip(record)

    def point_task(self, row: Row) -> Steps[Row]:
        runtime, shooting = self.runtime, self.camera.shooting
        record: ClipRecord
        try:
            with self._flows.watching(row), self._activity("filming"):
                record = yield from self._record("point")
                if change := self._flows.change(row, record["end"]):
                    record["problem"] = change
        except RigError as error:
            if shooting.required:
                raise RigError(f"The point could not be filmed: {error} Then resume the run.") from None
            record = {"problem": f"There is no clip. {error}"}
            runtime.log("warning", f"Point {row['point'].value} has no clip. {error}")
        label = ""
        if shooting.ask_pattern:  # before the analysis speaks, so that it cannot lead the operator
            choices = tuple(
                dict.fromkeys([*(name.strip().lower() for name in shooting.ask_pattern), "unsure"])
            )
            label = yield from runtime.ask(
                "Which flow pattern do you see?", choices=choices, camera="pattern"
            )
        if "clip" in record:
            with self._activity("analysing the clip"):
                yield from self._analyse(record)
        return clip_cells(self.rig, row, record, label)

    def step_task(self, step: Step) -> Steps[None]:
        if step.teach:
            yield from self.teach(step.teach)

    def record_clip(self) -> Steps[None]:
        """Record and analyse a clip that belongs to no point."""
        yield from self._analyse((yield from self._record("operator")))

    def teach(self, shade: Shade) -> Steps[None]:
        """Record one of the four states, and learn the classes once all are at hand."""
        record = yield from self._record(f"teach {shade}")
        self._log_clip(record)
        if record.get("problem"):
            raise RigError(f"The state '{shade}' could not be recorded. {record['problem']} Teach it again.")
        self.taught_clips[shade] = record["clip"]
        self.revision += 1
        if self.taught_clips.keys() == set(STATES):
            paths = {name: clip_path(self.run, number) for name, number in self.taught_clips.items()}
            work = self.analyser.call_within(600, ClipAnalyser.teach, paths, self.analysis)
            taught = yield from self.runtime.result_of(work)
            levels = ", ".join(
                f"{name} {level:.2f}" for name, level in (taught["schlieren"] or {})["levels"].items()
            )
            self.change(f"The schlieren classes were taught: {levels}", analysis=self.analysis | taught)
