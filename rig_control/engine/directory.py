"""Which engines, simulators and web pages run for this user, and the locks that keep a rig to one engine.

Nothing heavy is imported here, so that `rig status` answers at once.
"""

import contextlib
import hashlib
import json
import os
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from rig_control.engine.messages import EngineEntry, PageEntry, SimulatorEntry
from rig_control.errors import RigError
from rig_control.home import home
from rig_control.system.files import discard, replace


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16]


def rig_key(path: Path | str) -> str:
    return _digest(os.path.normcase(Path(path).resolve()))


def lock_paths(rig_path: Path | str, addresses: Iterable[str]) -> list[str]:
    """The rig file has a lock, and so has each address, which another rig file may name too."""
    keys = [rig_key(rig_path), *sorted(_digest(address.casefold()) for address in addresses)]
    return [str(home("locks") / f"{key}.lock") for key in keys]


@contextlib.contextmanager
def holding(paths: Iterable[str], timeout: float) -> Iterator[None]:
    """Hold all these locks, or raise filelock's Timeout. The system lifts them if the process dies."""
    with contextlib.ExitStack() as stack:
        for path in paths:
            stack.enter_context(FileLock(path, thread_local=False).acquire(timeout, poll_interval=0.02))
        yield


@contextlib.contextmanager
def own_rig(paths: list[str], patience: float = 20.0) -> Iterator[None]:
    """Be the rig's only engine. A guardian at work is waited for; a live engine is not."""
    deadline = time.monotonic() + patience
    with contextlib.ExitStack() as stack:
        while True:
            try:
                stack.enter_context(holding(paths, 0.1))
                break
            except Timeout:
                rival = next((e for e in engines() if set(e["locks"]) & set(paths)), None)
                if rival or time.monotonic() > deadline:
                    who = f"the engine that records {rival['run']}" if rival else "another engine"
                    raise RigError(
                        f"This rig or one of its instruments is in use by {who}. "
                        "Look at it with `rig status`, or end it with `rig stop`."
                    ) from None
        yield


@contextlib.contextmanager
def listed(entry: EngineEntry | SimulatorEntry | PageEntry) -> Iterator[None]:
    """Publish an entry, readable by this user alone, for as long as this process lives."""
    kind = "engines" if "token" in entry else "pages" if "links" in entry else "simulators"
    path = home(kind) / f"{rig_key(str(entry.get('rig') or os.getpid()))}.json"
    with holding([str(path.with_suffix(".lock"))], 2.0):
        partial = path.with_suffix(".partial")
        with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            json.dump(entry, file)
        replace(partial, path)
        try:
            yield
        finally:
            discard(path)


def forbid_resuming() -> None:
    """Keep a crashed run that is about to resume by itself from doing so: somebody wants the rigs stopped."""
    (home("locks") / "stopped").write_text(repr(time.time()), encoding="ascii")


def stopped_since(moment: float) -> bool:
    path = home("locks") / "stopped"
    return path.exists() and float(path.read_text(encoding="ascii") or "inf") >= moment


def engines(rig_path: Path | str | None = None) -> list[EngineEntry]:
    return _entries("engines", rig_path)


def simulators(rig_path: Path | str | None = None) -> list[SimulatorEntry]:
    return _entries("simulators", rig_path)


def pages() -> list[PageEntry]:
    return _entries("pages", None)


def _entries(kind: str, rig_path: Path | str | None) -> list[Any]:
    """The entries of those that are alive. Those of dead ones are removed."""
    found = []
    for path in sorted(home(kind).glob(f"{rig_key(rig_path) if rig_path else '*'}.json")):
        with contextlib.suppress(OSError, ValueError):
            try:
                with holding([str(path.with_suffix(".lock"))], 0.05):  # another reader holds it only briefly
                    path.unlink()
            except Timeout:
                found.append(json.loads(path.read_text()))
    return found
