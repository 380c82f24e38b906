"""The console's wording of what it shows."""

import os
from pathlib import Path

from rig_control.quantities.display import bare as bare
from rig_control.quantities.display import headed as headed
from rig_control.quantities.display import number as number
from rig_control.quantities.display import span as span
from rig_control.quantities.display import title as title
from rig_control.quantities.display import unit_text as unit_text
from rig_control.quantities.notation import written


def place(path: Path | str) -> str:
    """A path, with ~ for the user's home on systems that write it so."""
    path = Path(path)
    return str(
        "~" / path.relative_to(Path.home()) if os.name != "nt" and path.is_relative_to(Path.home()) else path
    )


def uncertainty_hint(size: float, factor: float, lacking: str) -> str:
    """What to know of a standard uncertainty: its 95 % interval, and the sensors whose errors it lacks."""
    interval = f"; for 95 %, ± {written(factor * size, 2)} (k = {factor:.2f})" if factor > 0 else ""
    return f"± is the standard uncertainty{interval}." + f" * No error is stated for {lacking}." * bool(
        lacking
    )
