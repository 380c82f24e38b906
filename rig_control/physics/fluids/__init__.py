"""Fluid properties on arrays, in SI. docs/reference/fluids.md gives their sources and ranges."""

from rig_control.physics.fluids.base import PROPERTY_UNITS, Fluid, Given, Phase, Saturation
from rig_control.physics.fluids.given import given_fluid, tabulated
from rig_control.physics.fluids.library import blend, library_fluid, tables_in

__all__ = [
    "PROPERTY_UNITS",
    "Fluid",
    "Given",
    "Phase",
    "Saturation",
    "blend",
    "given_fluid",
    "library_fluid",
    "tables_in",
    "tabulated",
]
