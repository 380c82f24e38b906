"""The recorder's end of the line to the process that follows its journal."""

import contextlib
import subprocess
import threading
from pathlib import Path

from rig_control.storage.companions import companions
from rig_control.system.independent import detached

DELAY = 1.0
"""Seconds before it starts. A rehearsal that is over by then needs none."""
_AGAIN_AFTER = 5.0
_SLOWEST_DISK = 5e6  # bytes a second


class FollowerLink:
    """Starts the follower, and starts it again if it fails, from a thread of its own."""

    def __init__(self, run: Path) -> None:
        self._run, self._closing, self._starting = run, threading.Event(), threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        threading.Thread(target=self._keep_running, name="follower", daemon=True).start()

    def _keep_running(self) -> None:
        pause, nowhere = DELAY, subprocess.DEVNULL
        while not self._closing.wait(pause):
            with self._starting, contextlib.suppress(OSError):
                if self._closing.is_set():
                    return
                self._process = detached(
                    f"{__package__}.follower", [str(self._run.absolute())], stdin=subprocess.PIPE, stdout=nowhere,
                    stderr=nowhere,
                )  # fmt: skip
            if self._process and self._process.stdin:
                with self._process.stdin:
                    self._process.wait()
            pause = min(max(2 * pause, _AGAIN_AFTER), 60.0)

    def abandon(self) -> None:
        """Let it end by itself, and touch no disk."""
        with self._starting:
            self._closing.set()
        if self._process and self._process.stdin:
            self._process.stdin.close()

    def close(self, journal_size: int) -> None:
        """End it; but first let it close the run file, if it has begun one."""
        self.abandon()
        if process := self._process:
            files = companions(self._run)
            with contextlib.suppress(subprocess.TimeoutExpired):
                if files.growing.exists() or files.grown.exists():
                    process.wait(60 + journal_size / _SLOWEST_DISK)
                process.kill()
                process.wait(10)
            process.kill()
