"""Starting the processes that must outlive their parent: the guardian, and the console's engine and web page."""

import contextlib
import json
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from rig_control.engine.directory import engines
from rig_control.engine.guardian import BEAT, DISMISS, HAND_OVER, NAMEPLATES, READY, REST, SUCCESSOR, Orders
from rig_control.engine.messages import EngineEntry
from rig_control.errors import InputError, RigError
from rig_control.storage.spool import Spool
from rig_control.system.independent import detached, start_independent

_BEAT_EVERY = 0.1
_Entry = TypeVar("_Entry")


class GuardianLink:
    """The engine's end of the line to its guardian."""

    def __init__(self, orders: Orders) -> None:
        try:
            process = start_independent("rig_control.engine.guardian")
        except OSError as error:
            raise RigError(f"The guardian did not start, so the rig was not touched: {error}") from error
        self._line, self._last = process.stdin, 0.0
        self.warning = process.tie and (
            f"The guardian is tied to the engine, because {process.tie}. If both are ended at once, THE OUTPUTS STAY "
            "ON. Before you leave the rig, start the run from an ordinary terminal or from the console instead."
        )
        self._spool = Spool(self._write, "heartbeat")  # a pipe that is full must not hold up the engine
        self._send(json.dumps(orders, default=str).encode())
        said = []
        with process.stdout as answers:
            while (line := answers.readline()) and line != READY:
                said.append(line.decode(errors="replace").strip())
        if not line:
            self.close(safe=True)
            raise RigError(f"The guardian did not start, so the rig was not touched: {' '.join(said[-1:])}")

    @property
    def lost(self) -> bool:
        return self._spool.error is not None or self._spool.stalled_for > 10

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self._line.write(data) :]

    def _send(self, line: bytes) -> None:
        self._spool.put(line + b"\n")

    def identified(self, instrument: str, nameplate: str) -> None:
        self._send(NAMEPLATES + json.dumps({instrument: nameplate}).encode())

    def after_a_crash(self, command: Sequence[str]) -> None:
        """Name the module and arguments of the process that resumes the run, or with none forbid it."""
        self._send(SUCCESSOR + json.dumps(list(command)).encode())

    def beat(self) -> None:
        if (now := time.monotonic()) - self._last >= _BEAT_EVERY:
            self._last = now
            self._send(BEAT)

    def rest(self) -> None:
        self._send(REST)

    def close(self, *, safe: bool) -> None:
        """Dismiss the guardian, or leave it the outputs that are not confirmed safe."""
        self._send(DISMISS if safe else HAND_OVER)
        if self._spool.close(2.0):
            with contextlib.suppress(OSError):
                self._line.close()


def start_command(
    arguments: Sequence[str],
    what: str,
    listed: Callable[[], list[_Entry]],
    cancelled: Callable[[], bool] = bool,
) -> _Entry:
    """Start a `rig` command that outlives this process. Return its entry once it is `listed`, or raise its error."""
    with tempfile.TemporaryFile() as errors:
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": errors}
        process = detached("rig_control.cli", arguments, **streams)
        while process.returncode is None:
            if found := listed():
                return found[0]
            if cancelled():
                process.terminate()
                raise RigError("The start was cancelled.")
            time.sleep(0.05)
        errors.seek(0)
        text = errors.read().decode(errors="replace").rpartition("Error: ")[2].strip()
    raise (InputError if process.returncode == 2 else RigError)(text or f"{what} ended at once.")


def start_engine(
    rig: Path, run: Path, options: Sequence[str] = (), *, cancelled: Callable[[], bool] = bool
) -> EngineEntry:
    """Start `rig run --stay` with more `options`, and return its entry for a `Client` once it listens."""

    def listed() -> list[EngineEntry]:
        return [entry for entry in engines(rig) if Path(entry["run"]) == run.resolve()]

    arguments = ["run", str(rig.resolve()), "--out", str(run.resolve()), "--stay", *options]
    return start_command(arguments, "The engine", listed, cancelled)
