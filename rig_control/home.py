"""The user's folder for what is not data: running engines, locks and the console's settings."""

import contextlib
import datetime
import os
from pathlib import Path

import platformdirs


def home(*parts: str) -> Path:
    """A subfolder that only this user can read. The variable RIG_CONTROL_HOME moves the whole."""
    folder = Path(
        os.environ.get("RIG_CONTROL_HOME") or platformdirs.user_state_dir("rig-control", False), *parts
    )
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def wiring_log() -> Path:
    """A name for the record of a wiring check, which is no run of the lab's. The last ten are kept."""
    folder = home("wiring")
    for old in sorted(folder.glob("*.h5"))[:-9]:
        with contextlib.suppress(OSError):
            old.unlink()
    return folder / f"{datetime.datetime.now():%Y-%m-%d_%H%M%S_%f}.h5"
