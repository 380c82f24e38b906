"""Fluid properties from tables on the disk, for the commands that somebody waits for."""

import contextlib
import hashlib
import importlib.util
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from rig_control import physics
from rig_control.cache import Cache
from rig_control.physics.fluids import tables_in


@cache
def _cache() -> Cache:
    """Its entries hold for this installation of CoolProp, its settings, and our code that makes the tables."""
    spec = importlib.util.find_spec("CoolProp")
    theirs = sorted(Path(spec.origin).parent.glob("CoolProp*.*")) if spec and spec.origin else []
    files = [(file.name, file.stat().st_size, file.stat().st_mtime_ns) for file in theirs]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("COOLPROP"))
    folder = Path(physics.__file__).parent
    ours = b"".join(
        map(
            Path.read_bytes,
            [*(folder / f"{name}.py" for name in ("cubic", "tiles")), *sorted(folder.glob("fluids/*.py"))],
        )
    )
    return Cache(f"{files} {settings} {hashlib.sha256(ours).hexdigest()}")


@contextlib.contextmanager
def kept_properties() -> Iterator[None]:
    """A rig that is read within this block takes its fluids' properties from tables, and is not to be run.

    Making a table takes seconds, and so does loading CoolProp for a state beyond it. An engine can wait for neither.
    """
    with tables_in(None if os.environ.get("RIG_CONTROL_EXACT") else _cache()):
        yield
