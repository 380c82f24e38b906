"""The rows of a table or the points of a run as the conditions in one of a rig's test sections."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rig_control.arrays import Floats
from rig_control.models.columns import Choices, Sheet, read_sheet
from rig_control.models.conditions import GROUPS, Conditions
from rig_control.models.properties import conditions_of
from rig_control.physics.fluids import Fluid
from rig_control.quantities.units import parse_unit
from rig_control.tables import Table

if TYPE_CHECKING:
    from rig_control.config.parts.path.section import Section
    from rig_control.config.rig import Rig

_OF_THE_MAIN_SECTION = (
    "void_fraction",
    "gas_velocity",
    "j_gas_in_view",
    "pattern",
    "operator_pattern",
    "chf",
)
_LOCAL_GROUPS = ("Re_l", "Re_g", "X_tt", "J_g", "Bo")


def section_columns(rig: "Rig", section: "Section", table: Table) -> Table:
    """The table with one section's results under their plain names, and without those of the others."""
    assert rig.flow
    prefix, columns = rig.flow.prefix(section), []
    own = {name for names in rig.flow.columns[rig.flow.index(section)].values() for name in names}
    for column in table.columns:
        name = column.name.removeprefix("u_")
        if name in own and not re.fullmatch(r"htc_[a-zA-Z]+_\d+", name.removeprefix(prefix)):
            plain = name.removeprefix(prefix).replace("htc_mean", "htc")
            columns.append(replace(column, name=column.name.removesuffix(name) + plain))
        elif name not in rig.result_names and (not prefix or name not in _OF_THE_MAIN_SECTION):
            columns.append(column)
    return replace(table, columns=columns)


def _apply_rig(rig: "Rig", section: "Section | None", table: Table, sheet: Sheet) -> dict[str, Fluid]:
    """Give the sheet the geometry and fluids that it lacks, and return the rig's fluids by name."""
    if not (rig.flow and section):
        return {}
    flow = rig.flow

    def value(name: str) -> Floats | float:
        if name in rig.constants:
            return rig.constants[name].value
        column = table.find(name)
        return parse_unit(column.unit or "-").to_si(column.values) if column else np.nan

    sizes = section.sizes(value, sheet.rows)
    for name in sizes.keys() - {"flow_area"}:
        sheet.numbers.setdefault(name, sizes[name])
    if not section.shape.plain:
        sheet.notes.append(f"The {section.shape.noun} is taken as a round tube of its hydraulic diameter.")
    fluids = {"fluid": flow.fluid} | ({"gas": flow.gas.fluid} if flow.gas else {})
    for role, fluid in fluids.items():
        sheet.texts.setdefault(role, np.full(sheet.rows, fluid.name))
    if not flow.gas:
        sheet.numbers.setdefault("cooled", np.full(sheet.rows, float(section.cooled)))
        if table.find("h_in"):
            sheet.numbers.setdefault(
                "subcooling", flow.fluid.saturation(sheet["pressure_out"]).liquid_enthalpy - value("h_in")
            )
        enthalpy = (value("h_in") + value("h_out")) / 2
        sheet.numbers.setdefault("temperature", flow.fluid.temperature(sheet["pressure"], enthalpy))
    return {fluid.name: fluid for fluid in fluids.values()}


def read_section(
    table: Table, choices: Choices, rig: "Rig | None", section: "Section | None", *, foreign: bool
) -> tuple[Sheet, dict[str, Fluid]]:
    """The table under the models' names, with what a rig adds to it; and that rig's fluids by name."""
    if rig and section and not (rig.flow and rig.flow.short_form):
        table = section_columns(rig, section, table)
    sheet, stated = read_sheet(table, choices, foreign=foreign), (*choices.use, *choices.constants)
    fluids = _apply_rig(rig, section, table, sheet) if rig else {}
    if table.find("h_supply") and "latent_heat" not in stated:
        sheet.numbers.pop("latent_heat", None)  # the reduction's is that of the inlet, not of each station
    sheet.x_span = span = np.column_stack([sheet["x_in"], sheet["x_out"]])
    if "x" not in sheet.numbers and {"x_in", "x_out"} <= sheet.numbers.keys():
        sheet.numbers["x"] = span.mean(axis=1)
    elif (table.find("x") and foreign) or "x" in stated:
        span[:] = np.nan  # the user's own x is a local value
    span[np.abs(span[:, 1] - span[:, 0]) < 1e-6] = np.nan
    return sheet, fluids


def at_station(sheet: Sheet, fluids: Mapping[str, Fluid], suffix: str) -> Conditions:
    """The conditions where the columns end in `suffix`, such as "_3"."""
    local = {key: sheet.numbers.get(key + suffix, sheet[key]) for key in ("heat_flux", "T_sat")}
    dropped = ("temperature", *(["pressure"] if f"T_sat{suffix}" in sheet.numbers else []))
    shared = {key: values for key, values in sheet.numbers.items() if key not in dropped}
    return conditions_of(replace(sheet, numbers=shared | local | {"x": sheet[f"x{suffix}"]}), fluids)


def at_outlet(sheet: Sheet, fluids: Mapping[str, Fluid]) -> Conditions:
    """The conditions of a boiling crisis: at the outlet's pressure where that is given. `chf` may be the heat flux."""
    numbers = {key: values for key, values in sheet.numbers.items() if key != "temperature"}
    if "pressure_out" in numbers:
        numbers = {key: v for key, v in numbers.items() if key != "T_sat"} | {
            "pressure": sheet["pressure_out"]
        }
    if "chf" in numbers:
        numbers["heat_flux"] = np.where(np.isnan(sheet["heat_flux"]), sheet["chf"], sheet["heat_flux"])
    return conditions_of(replace(sheet, numbers=numbers), fluids)


def groups_of(rig: "Rig", points: Table) -> dict[str, Floats]:
    """The dimensionless groups of each section at its mean quality, and those that vary at each of its stations."""
    found: dict[str, Floats] = {}
    for section in rig.flow.sections if rig.flow else ():
        sheet, fluids = read_section(points, Choices(), rig, section, foreign=False)
        places: list[tuple[str, Conditions, Sequence[str]]] = [("", conditions_of(sheet, fluids), GROUPS)]
        stations = (name[1:] for name in sheet.numbers if re.fullmatch(r"x_\d+", name))
        places += [(suffix, at_station(sheet, fluids, suffix), _LOCAL_GROUPS) for suffix in stations]
        for suffix, c, names in places:
            found |= {f"{rig.flow.prefix(section) if rig.flow else ''}{n}{suffix}": c.group(n) for n in names}
    taken = {column.name for column in points.columns}
    return {name: v for name, v in found.items() if name not in taken and np.isfinite(v).any()}
