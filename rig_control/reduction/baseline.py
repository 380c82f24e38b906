"""The two-phase friction of a gas-liquid point, over that of the same gas flow alone."""

import math
from collections.abc import Sequence

from rig_control.config.rig import Rig
from rig_control.reduction.points import Cell, Row

COLUMNS = ("dp_dz_gas_only", "phi_gas_squared", "u_phi_gas_squared")
_GAS_ONLY = 0.99  # of the mass flow
_SAME_FLOW = 0.03


def _gas_flux(row: Row) -> float:
    return float(row["mass_flux"].value) * float(row["x_mean"].value)


def _relative(row: Row) -> float:
    return float(row["u_dp_dz_friction"].value) / float(row["dp_dz_friction"].value)


def baseline_cells(rig: Rig, row: Row, earlier: Sequence[Row]) -> Row:
    """Compare a row with the last steady gas-only point before it that has its gas mass flow, if there is one.

    The two gradients count as independent, which overstates the uncertainty where they share an error.
    """
    if not (rig.flow and rig.flow.gas and "dp_dz_friction" in rig.units):
        return {}
    baselines = [
        other
        for other in earlier
        if other["steady"].value and not other["excluded"].value and float(other["x_mean"].value) > _GAS_ONLY
    ]
    if not baselines:
        return {}
    alone = ratio = size = math.nan
    for other in baselines if float(row["x_mean"].value) <= _GAS_ONLY else ():
        gradient, flux = float(other["dp_dz_friction"].value), _gas_flux(other)
        if gradient > 0 and abs(_gas_flux(row) - flux) < _SAME_FLOW * flux and row["dp_dz_friction"].value:
            alone = gradient * _gas_flux(row) / flux
            ratio = float(row["dp_dz_friction"].value) / alone
            size = abs(ratio) * math.hypot(_relative(row), _relative(other))
    return dict(zip(COLUMNS, (Cell(alone, "Pa/m"), Cell(ratio, "-"), Cell(size, "-")), strict=True))
