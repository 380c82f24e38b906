"""The live file: a small HDF5 file with a run's points and latest scans, which any program can open.

It is never changed. Each new state is a new file that takes its name, so a reader keeps what it opened.
"""

import datetime
from pathlib import Path

import numpy as np

from rig_control.storage.companions import LIVE_COPY_OF, is_free_for_live, live_names, remove_live
from rig_control.storage.contents import Contents
from rig_control.storage.writer import RunWriter
from rig_control.system.files import is_held, patiently

_LONGEST = 3600.0
MOST_BYTES = 2_000_000  # of scans: the file is written anew every few seconds, which wears a disk
_MOST_EVENTS = 1000
_MOMENT = 0.1  # for a virus scanner, or a reader that opens and closes


def latest_scans(scans: np.ndarray) -> np.ndarray:
    recent = scans[-max(MOST_BYTES // scans.itemsize, 1) :]
    return recent[np.searchsorted(recent["time"], recent["time"].max(initial=0.0) - _LONGEST) :]


def write_live(contents: Contents, scans: np.ndarray, outcome: str) -> Path | None:
    """Return the name that it got: the first that no reader holds and no other file has."""
    run = contents.base
    with RunWriter(run, extendable=False) as writer:
        for setup in contents.setups:
            writer.set_setup(setup)
        writer.append(contents.streams[0], scans["time"], scans["values"], scans["status"])
        # The analysis of a clip, which is an event's data, may be larger than all the rest.
        writer.add_events(
            event._replace(data={}) if event.kind in ("clip", "camera") else event
            for event in contents.events[-_MOST_EVENTS:]
        )
        writer.set_points(contents.points)
        now = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
        writer.file.attrs.update({LIVE_COPY_OF: run.name, "renewed_utc": now})
        finished = writer.close(outcome=outcome, simulated=contents.simulated)
        for name in filter(lambda name: is_free_for_live(name, run), live_names(run)):
            try:
                patiently(lambda name=name: finished.replace(name), _MOMENT)  # type: ignore[misc]
            except OSError as error:
                if not is_held(error):
                    raise
            else:
                remove_live(run, keep=name)
                return name
    return None
