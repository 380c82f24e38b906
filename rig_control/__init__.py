"""Data acquisition and test-rig control for two-phase flow in mini- and microchannels.

The names in `__all__` are the public Python interface, which docs/python.md describes. All else is private.
"""

import importlib
from typing import TYPE_CHECKING, Any

from rig_control.errors import InputError, RigError

if TYPE_CHECKING:
    from rig_control.api import open_run, reduce_table, run_plan

__all__ = ["InputError", "RigError", "open_run", "reduce_table", "run_plan"]

if not TYPE_CHECKING:  # loaded on first use, which keeps the `rig` command quick to start

    def __getattr__(name: str) -> Any:
        if name in __all__:
            return getattr(importlib.import_module("rig_control.api"), name)
        raise AttributeError(f"module 'rig_control' has no attribute '{name}'")
