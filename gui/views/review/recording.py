"""The run under review, and the place in it that is being looked at."""

from collections import deque
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from gui.console import Console
from gui.jobs import runs
from gui.state import RigState
from gui.tasks import Task
from gui.threads import Signal
from rig_control.engine.feed import Update
from rig_control.review.shifts import Shift
from rig_control.storage.layout import revised_path
from rig_control.system.files import remove


class Recording:
    """`state` holds the whole run, with the scan at `position` as the present one."""

    def __init__(self, console: Console) -> None:
        self.console, self.state = console, RigState(console.preferences)
        self.moved: Signal[float] = Signal()
        """The position has changed. `state` follows a moment later."""
        self.opening: Signal[bool] = Signal()
        self.path, self.position = Path(), 0.0
        self.opened: runs.Opened | None = None
        self._wanted: Path | None = None

    def open(self, path: Path, then: Callable[[], object] = bool) -> None:
        path = self._wanted = path.resolve().with_suffix("") if path.suffix == ".journal" else path.resolve()
        console = self.console

        def over() -> bool:
            console.tasks.end(task)
            if current := self._wanted is path:
                self._wanted = None
                self.opening.emit(False)
            return current

        def done(opened: runs.Opened) -> None:
            if over():
                self.state.clear()
                self.path, self.opened, self.position = path, opened, opened.end
                self.state.take(opened.history)
                self.state.events = deque(opened.history.events)  # all of them, however many
                self.state.describe(opened.outline)
                console.preferences.remember("runs", path)
                ends = [float(point["end"].value) for point in self.state.points]
                self.seek(ends[0] if ends else opened.end)
                then()

        def failed(why: str) -> None:
            if over():
                console.failed.emit(why)

        def cancel() -> None:
            console.worker.cancel(job)
            over()

        job = console.worker.ask(partial(runs.open_for_review, path), done, failed)
        task = console.tasks.begin(Task(f"Opening {path.name}", cancel))
        self.opening.emit(True)

    def seek(self, position: float) -> None:
        opened = self.opened
        if opened is None or self._wanted:
            return

        def arrived(update: Update) -> None:
            if opened is self.opened:
                self.state.move_to(update)

        self.position = min(max(position, opened.start), opened.end)
        self.console.worker.ask(
            partial(runs.scan_at, self.path, self.position), arrived, self.console.failed.emit, self
        )
        self.moved.emit(self.position)

    def revise(self, title: str, done: Callable[[Path, list[Shift]], object], **revision: Any) -> None:
        """Replay into a new file beside this one. `revision` holds options of `replay_run`."""
        out = revised_path(self.path)

        def tidy() -> None:
            for leftover in out.parent.iterdir():
                if leftover.name.startswith(f"{out.name}.") and leftover.suffix == ".partial":
                    remove(leftover)

        self.console.tasks.run(
            title, partial(runs.revise, self.path, revision, out), partial(done, out), tidy=tidy
        )
