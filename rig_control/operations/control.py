"""Asking, steering and stopping the rigs that are running. Nothing heavy is imported, so these act at once.

`which` is a rig file, a run file or a rig's folder. It is needed only if several rigs are running.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from rig_control.engine.client import Client, running_engines
from rig_control.engine.directory import forbid_resuming
from rig_control.engine.messages import Control, Ending, EngineEntry, RunIdentity, Status
from rig_control.errors import InputError, RigError
from rig_control.storage.companions import newest_live

_STOP_TIMEOUT = 600.0


class RigStatus(RunIdentity, Status):
    """Of an engine that does not answer, the status has only the `state`."""

    pid: int
    live: str | None
    """The live file that was renewed last, and how many seconds ago."""
    live_age: float | None


class StoppedRig(Ending):
    name: str
    run: str


def _at_most_one(which: Path | None) -> list[EngineEntry]:
    found = running_engines(which)
    if len(found) > 1:
        rigs = ", ".join(entry["rig"] for entry in found)
        raise InputError(f"Several rigs are running. Name one of: {rigs}")
    return found


def rig_status(which: Path | None = None) -> list[RigStatus]:
    """What each running rig is doing."""
    found: list[RigStatus] = []
    for entry in running_engines(which):
        try:
            with Client(entry, timeout=2) as client:
                status = client.call(Control.status)
        except RigError:
            status = {"state": "not answering"}
        live = newest_live(Path(entry["run"]))
        found.append({
            "name": entry["name"], "rig": entry["rig"], "run": entry["run"], "simulated": entry["simulated"],
            "pid": entry["pid"], "live": str(live[0]) if live else None,
            "live_age": round(time.time() - live[1], 1) if live else None, **status,
        })  # fmt: skip
    return found


def _stop(entry: EngineEntry) -> StoppedRig:
    """Stop an engine, and wait until its run file is written."""
    with Client(entry, timeout=_STOP_TIMEOUT) as client:
        ending = client.call(Control.shut_down, why="Stopped by `rig stop`")
    deadline = time.monotonic() + _STOP_TIMEOUT
    while entry in running_engines() and time.monotonic() < deadline:
        time.sleep(0.02)
    return {"name": entry["name"], "run": entry["run"], **ending}


def stop_rigs(which: Path | None = None, *, everything: bool = False) -> list[StoppedRig]:
    """Make a rig safe and end its run, or all of them at once."""
    forbid_resuming()
    chosen = running_engines(which) if everything else _at_most_one(which)
    if which and not chosen and running_engines():
        raise InputError(f"{which} is not running, but another rig is. See `rig status`.")
    with ThreadPoolExecutor(max(len(chosen), 1)) as pool:
        return list(pool.map(_stop, chosen))


def tell_rig(command: str, arguments: dict[str, str], which: Path | None = None) -> None:
    """Send a running rig one command, such as pause or set."""
    if not (found := _at_most_one(which)):
        raise RigError(f"No {'such ' * bool(which)}rig is running. Start it with `rig run`.")
    with Client(found[0]) as client:
        client.call(command, **arguments)
