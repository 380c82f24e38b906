"""What all views share: the preferences, the engine in charge, the workers, and word to the user."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeAlias

from PyQt6.QtCore import QObject, QTimer

from gui.jobs import rigs, runs
from gui.link import Link
from gui.outline import Outline, RigText
from gui.preferences import Preferences
from gui.state import RigState
from gui.tasks import Task, Tasks
from gui.threads import Failed, Signal, in_thread, post
from gui.worker import Worker
from rig_control.engine.client import running_engines
from rig_control.engine.feed import Update
from rig_control.engine.messages import Arguments, Command, Control, Description, Ending, EngineEntry, Reply
from rig_control.engine.processes import start_engine
from rig_control.home import home
from rig_control.storage.journal import journal_path
from rig_control.storage.layout import fresh_run_path

if TYPE_CHECKING:
    from rig_control.operations.safe import MadeSafe

Contact: TypeAlias = Literal["none", "live", "silent", "ended", "dead"]
_NO_ENGINE = EngineEntry(name="", rig="", run="", simulated=False, port=0, token="", locks=[], pid=0)

MAKE_SAFE_HINT = "Put every output in its safe state, and confirm it. This needs no engine, and ends one."


class Console:
    def __init__(self, parent: QObject, preferences: Preferences) -> None:
        self.told: Signal[str] = Signal()
        self.failed: Signal[str] = Signal()
        """An error that stays on screen until it is dismissed."""
        self.view_wanted: Signal[str] = Signal()
        self.rig_wanted: Signal[Path] = Signal()
        self.run_wanted: Signal[Path] = Signal()
        self.point_wanted: Signal[Path, int, str] = Signal()
        """A run, one of its points, and the result to look at."""
        self.preferences = preferences
        self.live = RigState(self.preferences)
        self.worker = Worker()
        """For short jobs that the user did not ask for. Long ones go to `tasks`."""
        self.tasks = Tasks(self.failed.emit)
        self.contact: Contact = "none"
        self.entry = _NO_ENGINE
        self.plan = ""
        """The text of the plan that the engine was started with. It is known by the time of the outline."""
        self.ending = ""
        """How the engine left the rig, once it has ended."""
        self.closed = False
        self._link: Link | None = None
        self._starting: threading.Event | None = None
        self._watch = QTimer(parent)
        self._watch.timeout.connect(self._notice_silence)
        self._watch.start(100)

    @property
    def attached(self) -> bool:
        """Whether an engine may be running under this console."""
        return self._link is not None

    @property
    def can_stop(self) -> bool:
        return self.attached or self._starting is not None

    @property
    def wiring(self) -> bool:
        """Whether the engine, running or ended, is that of a wiring check."""
        return Path(self.entry["run"]).parent == home("wiring").resolve()

    @property
    def state(self) -> str:
        """The engine's state, or "" while it cannot be told."""
        return self.live.status.get("state", "") if self.contact == "live" else ""

    def open(self, path: Path) -> None:
        """Attach to the engine of a rig or a run. If none is running, open the file; no instrument is touched."""
        if found := running_engines(path):
            self.attach(found[0])
        elif path.suffix.lower() in (".h5", ".hdf5", ".journal"):
            self.run_wanted.emit(path)
        elif path.is_dir() and (path / "run.h5").exists() and not (path / "rig.toml").exists():
            self.run_wanted.emit(path / "run.h5")
        else:
            self.rig_wanted.emit(path / "rig.toml" if path.is_dir() else path)

    def start(self, rig: Path, options: Sequence[str] = (), run: Path | None = None) -> None:
        """Start an engine with these options of `rig run`, recording to a new file or to `run`, and attach."""
        if self._starting:
            self.told.emit("An engine is starting already.")
            return
        wiring = "--wiring" in options
        cancelled = self._starting = threading.Event()
        task = self.tasks.begin(Task("Starting the engine", cancelled.set))

        def over() -> None:
            self._starting = None
            self.tasks.end(task)

        def started(entry: EngineEntry) -> None:
            if self.closed:
                return
            self.attach(entry, show=not wiring)
            over()
            if cancelled.is_set():  # too late to keep it from starting
                self.end_run()

        def failed(why: str) -> None:
            over()
            if not wiring:
                self.rig_wanted.emit(rig)
            (self.told if cancelled.is_set() else self.failed).emit(why)

        self.detach()
        self.entry, self.plan, self.contact = _NO_ENGINE, "", "none"
        self.live.clear()
        if not wiring:
            self.view_wanted.emit("Operate")
        self.worker.ask(
            partial(rigs.problems_in_file, rig), str, str
        )  # loads the fluid while the engine does
        in_thread(
            partial(start_engine, rig, run or fresh_run_path(rig), options, cancelled=cancelled.is_set),
            started,
            failed,
        )

    def attach(self, entry: EngineEntry, *, show: bool = True) -> None:
        if not (self._link and self._link.entry["token"] == entry["token"]):
            self.detach()
            self.entry, self.plan, self.contact, self.ending = entry.copy(), "", "live", ""
            self._link = Link(entry, self._described, self._updated, self._ended)
            self.preferences.remember("rigs", Path(entry["rig"]))
            if not self.wiring:
                self.preferences.remember("runs", Path(entry["run"]))
            self.live.clear()
        if show:
            self.view_wanted.emit("Operate")

    def detach(self) -> None:
        """Leave the engine to itself."""
        if self._link:
            self._link.close()
        self._link = None

    def _described(self, about: Description) -> None:
        entry, self.plan = self.entry, about["plan"]

        def outlined(outline: Outline) -> None:
            if entry is self.entry:
                self.live.describe(outline)

        rig = RigText(about["rig_text"], about["rig"], tuple(about["files"].items()))
        self.worker.ask(partial(rigs.outline, rig), outlined, self.failed.emit)

    def _updated(self, update: Update) -> None:
        self.contact = "live"
        self.live.take(update)

    def _lose(self, contact: Contact) -> None:
        self.contact, self.live.stale = contact, True
        self.live.changed.emit()

    def _notice_silence(self) -> None:
        if self._link and self._link.silent and self.contact == "live":
            self._lose("silent")

    def _ended(self) -> None:
        """An engine that ends in order leaves a whole run file, and no journal."""
        entry, run = self.entry, Path(self.entry["run"])

        def learnt(ending: str) -> None:
            if entry is self.entry:
                self.ending = ending
                self.live.changed.emit()

        self.detach()
        if run.exists() and not journal_path(run).exists():
            self._lose("ended")
            self.worker.ask(partial(runs.end_message, run), learnt, self.failed.emit)
        else:
            self._lose("dead")

    def command(
        self, command: Command[Arguments, Reply], /, *_: Arguments.args, **arguments: Arguments.kwargs
    ) -> None:
        """Send a command whose reply is of no interest. A refusal is shown in a banner."""
        self.request(command, bool, None, *_, **arguments)

    def request(
        self, command: Command[Arguments, Reply], done: Callable[[Reply], object], failed: Failed | None, /,
        *_: Arguments.args, **arguments: Arguments.kwargs,
    ) -> None:  # fmt: skip
        """Send a command, and pass its reply to `done`. Without `failed`, a refusal is shown in a banner."""
        failed = failed or self.failed.emit
        if self._link and self.contact == "live":
            self._link.send(lambda client: client.call(command, *_, **arguments), done, failed)
        else:
            failed("No engine is answering, so nothing was sent. Start a rig, or attach to one.")

    def _at_once(self, command: Command[[], None]) -> None:
        def failed(why: str) -> None:
            self.failed.emit(f"The stop was NOT confirmed. {why} Switch the rig off by hand.")

        if self._link:
            self._link.send_at_once(lambda client: client.call(command), bool, failed)

    def cancel_start(self) -> None:
        if self._starting:
            self._starting.set()

    def emergency_stop(self) -> None:
        self.cancel_start()
        self._at_once(Control.emergency)

    def make_safe(self) -> None:
        """End any sequence and put every output in its safe state. The recording goes on."""
        self._at_once(Control.abort)

    def make_rig_safe(self, rig: Path) -> None:
        """What `rig safe` does: for a rig whose engine is gone, or does not answer."""

        def done(result: "MadeSafe") -> None:
            (self.told if result.safe else self.failed).emit(result.message)

        def failed(why: str) -> None:
            self.failed.emit(f"The rig is NOT confirmed safe. {why}")

        def work() -> "MadeSafe":
            from rig_control.operations.safe import make_rig_safe

            try:
                return make_rig_safe(rig)
            finally:
                post(self.tasks.end, task)

        task = self.tasks.begin(Task("Making the rig safe"))
        in_thread(work, done, failed)  # not in a worker, where it could wait behind a long job

    def end_run(self, then: Callable[[], object] = bool) -> None:
        """Make the rig safe and end its engine. `then` follows only if every output has confirmed."""

        def done(answer: Ending) -> None:
            if answer["safe"]:
                self.tasks.end(task)
                then()
            else:
                failed(answer["message"])

        def failed(why: str) -> None:
            self.tasks.end(task)
            self.failed.emit(f"The rig is NOT confirmed safe. {why}")

        if self._link:
            task = self.tasks.begin(Task("Making the rig safe"))
            self._link.send_at_once(
                lambda client: client.call(Control.shut_down, why="Ended by the operator"), done, failed
            )
        elif self.contact != "dead":
            then()

    def close(self) -> None:
        self.cancel_start()
        self.closed = True
        self._watch.stop()
        self.detach()
        self.worker.close()
        self.tasks.worker.close()
