"""The process that follows a run's journal. It renews the live file, indexes the journal, and builds the run file.

It only reads the journal, so nothing that it does or suffers can touch the run. It is a process because h5py holds
up every thread of its own while a disk stalls. It ends when its standard input does.
"""

import contextlib
import os
import shutil
import sys
import threading
import time
from pathlib import Path

import numpy as np
from filelock import FileLock, Timeout

from rig_control.errors import RigError
from rig_control.storage.companions import companions
from rig_control.storage.contents import BLOCK_BYTES, Contents
from rig_control.storage.journal import journal_path
from rig_control.storage.live import latest_scans, write_live
from rig_control.storage.writer import GROWN_FROM, GROWN_TO, RunWriter
from rig_control.system.files import discard

_POLL, _RENEWAL = 0.5, 3.0
_SHORT = 4  # blocks. A run of no more is built in a second when it ends.
_RESERVE = 2_000_000_000  # bytes of the disk that are left to the journal and the clips


class _Grower:
    """Adds each block of the journal to the run file, in a thread of its own so that the live file is never late."""

    def __init__(self, contents: Contents) -> None:
        self._contents, self._files, self._last = contents, companions(contents.base), threading.Event()
        self._thread = threading.Thread(target=self._work, name="run file", daemon=True)
        self._thread.start()

    def _work(self) -> None:
        contents = self._contents
        earlier = contents.base.stat().st_size if contents.continues else 0
        while len(contents.marks) <= _SHORT and earlier < _SHORT * BLOCK_BYTES:
            if self._last.wait(_POLL):
                return
        with contextlib.suppress(OSError, RuntimeError, RigError):  # the end of the run then builds it all
            self._require_room(earlier)
            self._grow()

    def _require_room(self, size: int = 0) -> None:
        if shutil.disk_usage(self._contents.base.parent).free < _RESERVE + size:
            raise OSError("the disk is nearly full")

    def _grow(self) -> None:
        contents, files, done = self._contents, self._files, 0
        discard(files.growing)
        base = contents.base if contents.continues else None
        with RunWriter(contents.base, base=base, partial=files.growing) as writer:
            while not (self._last.is_set() and done == len(contents.marks) - 1):
                if done < len(contents.marks) - 1:
                    self._require_room()
                    writer.append_block(contents.streams, contents.rows_of(done := done + 1))
                if done == len(contents.marks) - 1:
                    writer.sync()  # or the end would wait for all of it
                    while done == len(contents.marks) - 1 and not self._last.wait(_POLL):
                        pass
            writer.file.attrs.update({GROWN_FROM: contents.id, GROWN_TO: contents.marks[done].end})
            writer.set_aside(files.grown)

    def finish(self) -> None:
        self._last.set()
        self._thread.join()


def follow(run: Path, ended: threading.Event) -> None:
    contents = Contents(journal_path(run), run)
    if not contents.join_base():
        return
    grower, index = _Grower(contents), companions(run).journal_index
    scans, shown, due, last = contents.open_scans(), -1, 0.0, False
    discard(index)
    while not last:
        last = ended.is_set()
        # After a gap in the index the next blocks would look sound, so a failure ends the process.
        for block in contents.read_on(contents.journal.stat().st_size):
            scans = latest_scans(np.concatenate([scans, block.rows[0]]))
            with index.open("ab") as file:
                file.write(block.for_index)
        if not contents.outcome and (last or contents.changes != shown or time.monotonic() > due):
            due, outcome = time.monotonic() + _RENEWAL, "crashed" if last else "running"
            with contextlib.suppress(OSError, RuntimeError):
                if write_live(
                    contents, latest_scans(np.concatenate([scans, contents.open_scans()])), outcome
                ):
                    shown = contents.changes
        ended.wait(_POLL)
    grower.finish()


def main(run: Path) -> None:
    ended, line = threading.Event(), os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, loading a library may wait for a read of stdin

    def listen() -> None:
        with contextlib.suppress(OSError):
            os.read(line, 1)
        ended.set()

    threading.Thread(target=listen, daemon=True).start()
    lock = companions(run).lock
    if journal_path(run).exists():
        with contextlib.suppress(Timeout, FileNotFoundError), FileLock(lock, timeout=0):
            follow(run, ended)
        if not journal_path(run).exists():
            discard(lock)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
