"""Rejecting a point of the run under review, or measuring it again."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from gui.jobs import runs
from gui.panels.flags import EngineReviewer
from gui.resuming import offer_to_measure_again
from gui.views.review.recording import Recording
from rig_control.engine.client import running_engines
from rig_control.engine.messages import Control


class FileReviewer:
    remark = "A run is never changed. One with the point rejected is saved beside it, and opened."
    ready = True

    def __init__(self, recording: Recording) -> None:
        self._recording, self._console = recording, recording.console

    @property
    def _is_live(self) -> bool:
        return self._console.attached and Path(self._console.entry["run"]) == self._recording.path

    def mark(self, point: int, reason: str, *, rejected: bool) -> None:
        recording, console, source = self._recording, self._console, self._recording.path

        def done(out: Path, _: object) -> None:
            console.told.emit(f"Saved as {out.name}. {source.name} is unchanged.")
            console.point_wanted.emit(out, point, "")

        if self._is_live:
            command = Control.reject if rejected else Control.restore
            console.request(command, lambda _: recording.open(source), None, point=point, reason=reason)
        elif running_engines(source):
            console.failed.emit("This run is still being recorded. Attach to it from the Start page first.")
        else:
            change = {"exclude" if rejected else "include": [point], "reason": reason}
            recording.revise(f"Revising point {point}", done, **change)

    def again(self, parent: QWidget, point: int) -> None:
        console, run = self._console, self._recording.path
        if self._is_live:
            EngineReviewer(console).again(parent, point)
        else:
            offer = partial(offer_to_measure_again, parent, console, run, point)
            console.tasks.run(f"Reading {run.name}", partial(runs.plan_again, run, point), offer)
