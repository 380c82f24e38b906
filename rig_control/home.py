"""The user's folder for what is not data: running engines, locks and the console's settings."""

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
