"""Making a rig safe, whether or not it has an engine."""

import contextlib
from pathlib import Path
from typing import NamedTuple

from rig_control.config.rig import Rig
from rig_control.config.rig_file import load_rig
from rig_control.config.unfinished import sound_part
from rig_control.engine import directory
from rig_control.engine.messages import unsafe_text
from rig_control.engine.standalone import Standalone
from rig_control.engine.wiring import safe_orders
from rig_control.errors import InputError, RigError
from rig_control.operations.control import stop_rigs
from rig_control.operations.progress import OnProgress, silent, warn

_PATIENCE = 10.0


class MadeSafe(NamedTuple):
    """`safe` only if every output is confirmed. `outputs` has None for each that is, and for the others why not."""

    name: str
    safe: bool
    outputs: dict[str, str | None]
    message: str
    simulated: bool


def _rig_to_make_safe(path: Path, progress: OnProgress) -> Rig:
    """A wiring check moves the outputs of an unfinished rig, so that is made safe too, if all its outputs are sound."""
    try:
        return load_rig(path)
    except InputError as error:
        with contextlib.suppress(InputError):
            part = sound_part(path)
            if part.rig.outputs:
                warn(progress, [f"{path} has problems, but none in its outputs. `rig check` lists them."])
                return part.rig
        raise error from None


def make_rig_safe(rig: str | Path, *, simulate: bool = False, progress: OnProgress = silent) -> MadeSafe:
    """Put every output in its safe state and confirm it, as `rig safe` does. A running engine is stopped first.

    With `simulate`, the instruments are those that `rig simulate` serves.
    """
    directory.forbid_resuming()
    for entry in directory.engines(rig):
        warn(progress, [f"Stopping the engine that records {entry['run']}."])
        with contextlib.suppress(RigError):  # one that does not answer is its guardian's to end
            stop_rigs(Path(rig))
    loaded = _rig_to_make_safe(Path(rig), progress)
    served = next((entry["addresses"] for entry in directory.simulators(rig)), {}) if simulate else {}
    if simulate and not served:
        raise RigError(
            f"{rig} has no simulated instruments now: they end with their engine, unless `rig simulate` serves them."
        )
    orders = safe_orders(loaded, served)
    addresses = {orders["addresses"][name] for name, item in loaded.instruments.items() if not item.manual}

    def failed(output: str) -> None:
        warn(progress, [f"Not yet safe: {output}. Still trying."])

    with directory.own_rig(directory.lock_paths(loaded.source, addresses), patience=90):
        result = Standalone(orders).make_safe(_PATIENCE, failed)
    lines = [unsafe_text(result.problems) if result.problems else f"{loaded.name} is confirmed safe."]
    for name, output in loaded.outputs.items():
        if output.safe == "hold":
            lines.append(f"{name} is left running, as the rig file says.")
        elif name not in result.outputs:
            when = " once the heat is off" if result.problems else ""
            lines.append(f"Set {name} to {output.unit.show(output.safe)} by hand{when}.")
    return MadeSafe(loaded.name, not result.problems, result.outputs, "\n".join(lines), simulate)
