"""Following the running engines. Each is asked once a second, however many browsers look, and never by a request."""

import base64
import contextlib
import math
import threading
import time
from collections import deque
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.camera.messages import CameraCommands
from rig_control.config.rig import Rig
from rig_control.config.rig_file import parse_rig
from rig_control.engine.client import Client, EngineGoneError, running_engines
from rig_control.engine.directory import rig_key
from rig_control.engine.feed import LiveStream, mark_rejections
from rig_control.engine.history import History
from rig_control.engine.messages import Control, EngineEntry, Status
from rig_control.errors import RigError
from rig_control.reduction.points import Row
from rig_control.storage.clip_files import files_of
from rig_control.storage.guarded import open_hdf5
from rig_control.storage.journal import journal_path
from rig_control.storage.layout import Event
from rig_control.storage.recovery import guardian_note_path
from rig_control.storage.run import Run, ending_of

Contact = Literal["connecting", "live", "silent", "dead", "ended"]
POLL_EVERY, SILENT_AFTER = 1.0, 4.0
_FRAME_EVERY, _FRAME_PIXELS = 2.0, 300_000
_EVENTS = 30


class Frame(NamedTuple):
    """`taken` is on the monotonic clock. A frame of a stored `clip` is as old as that."""

    png: bytes
    taken: float
    clip: int | None = None


class Watch:
    """What is known of one engine. Hold `lock` to read it.

    It has only the engine's viewing token, with which the engine refuses whatever would change the rig.
    """

    def __init__(self, entry: EngineEntry, closing: threading.Event) -> None:
        self.entry: EngineEntry = {**entry, "token": entry.get("viewing_token", "")}
        self.lock, self._closing = threading.Lock(), closing
        self.rig: Rig | None = None
        self.status: Status = {}
        self.history: History | None = None
        self.values: Floats = np.empty(0)
        self.codes: Codes = np.empty(0, np.uint8)
        self.events: deque[Event] = deque(maxlen=_EVENTS)
        self.points: list[Row] = []
        self.frame: Frame | None = None
        self.remark = (
            "" if "viewing_token" in entry else "An older rig-control runs it, which no page can follow."
        )
        """How the run ended, what the guardian did, or why nothing can be shown."""
        self.heard, self.looked_at = time.monotonic(), -math.inf
        self._gone: Contact | None = None
        threading.Thread(target=self._follow, name="watch", daemon=True).start()

    @property
    def contact(self) -> Contact:
        """By the clock, so that it also tells of a fault in this process."""
        if self._gone:
            return self._gone
        if time.monotonic() - self.heard > SILENT_AFTER:
            return "silent"
        return "live" if self.status else "connecting"

    def _follow(self) -> None:
        threading.Thread(target=self._describe, name="rig file", daemon=True).start()
        with Client(self.entry, timeout=SILENT_AFTER) as client:
            stream = LiveStream(client)
            while not self._closing.is_set():
                try:
                    self._poll(stream)
                except RigError:
                    if self.entry["port"] not in (entry["port"] for entry in running_engines()):
                        break
                self._closing.wait(POLL_EVERY)
        self._learn_the_ending()

    def _poll(self, stream: LiveStream) -> None:
        asked, update = time.monotonic(), stream.poll()
        with self.lock:
            if update.afresh or self.history is None:
                self.history = History(update.values.shape[1])
            self.history.extend(update.times, update.values)
            if len(update.times):
                self.values, self.codes = update.values[-1].copy(), update.codes
            self.events.extend(update.events)
            self.points += update.points
            mark_rejections(self.points, update.events)
            self.status, self.heard = update.status, asked

    def _describe(self) -> None:
        """Apart from the polls, since a fluid takes seconds to load, and a camera may take as long to answer."""
        with Client(self.entry, timeout=SILENT_AFTER) as client:
            while not (self._gone or self._closing.is_set()):
                try:
                    if self.rig is None:
                        about = client.call(Control.describe)
                        self.rig = parse_rig(
                            about["rig_text"], about["rig"], about["files"], check_drivers=False
                        )
                    if self.rig.camera is None:
                        return
                    if time.monotonic() - self.looked_at < 10 * _FRAME_EVERY:
                        self.frame = self._newest_frame(client) or self.frame
                except EngineGoneError:
                    pass
                except RigError as error:
                    self.remark = f"The rig file cannot be read here. {error}"
                    return
                self._closing.wait(_FRAME_EVERY)

    def _newest_frame(self, client: Client) -> Frame | None:
        """From the stream; or else, as with a camera that records to its own memory, from the last clip."""
        from rig_control.video.preview import plain

        with contextlib.suppress(RigError):
            png = client.call(CameraCommands.preview, pixels=_FRAME_PIXELS)["png"]
            return Frame(base64.b64decode(png), time.monotonic())
        with contextlib.suppress(RigError, OSError, LookupError, ValueError):
            number, path = max(files_of(Path(self.entry["run"])).items())
            if self.frame is None or self.frame.clip != number:
                with open_hdf5(path) as file:
                    png = plain(file["frames"][-1], int(file.attrs["bit_depth"]), _FRAME_PIXELS)["png"]
                taken = time.monotonic() - (time.time() - path.stat().st_mtime)
                return Frame(base64.b64decode(png), taken, number)
        return None

    def _learn_the_ending(self) -> None:
        """An engine that ends in order leaves a run file and no journal. Nothing is rebuilt from here."""
        path = Path(self.entry["run"])
        with contextlib.suppress(RigError, OSError):
            if path.exists() and not journal_path(path).exists():
                with Run(path) as run, self.lock:
                    self.remark = ending_of(run)
                    self.points, self.events = run.point_rows(), deque(run.events, _EVENTS)
                    self.status = {**self.status, "outcome": run.outcome}
                    self._gone = "dead" if run.outcome == "crashed" else "ended"
                return
        self._gone = "dead"
        while not self._closing.wait(POLL_EVERY) and journal_path(path).exists():
            with contextlib.suppress(OSError):
                self.remark = guardian_note_path(path).read_text("utf-8", "replace").strip()


class Watches:
    """The last engine of each rig, by its key. One that has gone stays in view until the rig runs again."""

    def __init__(self, which: Path | None) -> None:
        self.by_key: dict[str, Watch] = {}
        self._which, self._closing = which, threading.Event()
        self._look()
        threading.Thread(target=self._keep_looking, name="watches", daemon=True).start()

    def _look(self) -> None:
        for entry in running_engines(self._which):
            known = self.by_key.get(key := rig_key(entry["rig"]))
            if known is None or (known.entry["pid"], known.entry["port"]) != (entry["pid"], entry["port"]):
                self.by_key = self.by_key | {key: Watch(entry, self._closing)}

    def _keep_looking(self) -> None:
        while not self._closing.wait(POLL_EVERY):
            with contextlib.suppress(OSError):
                self._look()

    def close(self) -> None:
        self._closing.set()
