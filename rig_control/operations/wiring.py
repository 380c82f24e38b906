"""Reading an unfinished rig live, to check its wiring and to jog its outputs."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rig_control.config.unfinished import SoundPart, sound_part
from rig_control.errors import InputError
from rig_control.home import wiring_log
from rig_control.operations.progress import OnProgress, silent, warn
from rig_control.operations.run import Attachment
from rig_control.session import Options, Result, Session
from rig_control.simulation.settings import read_settings


def _simulable(rig: Path) -> SoundPart:
    """The plant of a rig that is half described may not stand up. Its sensors can be simulated without it."""
    for without in ((), ("simulation",)):
        part = sound_part(rig, without=without)
        with contextlib.suppress(InputError):
            read_settings(part.rig)
            return part
    return sound_part(rig, without=("simulation", "flow"))


def check_wiring(
    rig: Path, out: Path | None, options: Options, attachments: Sequence[Attachment] = (),
    progress: OnProgress = silent,
) -> Result:  # fmt: skip
    """Scan what is sound of a rig until stopped, under its limits and its guardian. A trip does not end it."""
    part = _simulable(rig) if options.simulate else sound_part(rig)
    session = Session(part.rig, None, out or wiring_log(), replace(options, stay=True), wiring=part)
    result = session.run(*attachments)
    warn(progress, session.warnings)
    return result
