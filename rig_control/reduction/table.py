"""The columns of a table or a log as a rig's channels, and a table of readings as a table of results."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from drivers import Status
from rig_control.arrays import Codes, Floats
from rig_control.config.channels import Channel
from rig_control.config.flow import names_used
from rig_control.config.rig import Rig
from rig_control.config.units import NONE, Unit, parse_unit, split_quantity
from rig_control.errors import InputError, suggest
from rig_control.reduction.signals import Converter
from rig_control.reduction.uncertainty import propagate
from rig_control.storage.tables import Column, Table


@dataclass(frozen=True)
class Readings:
    """SI values and status codes for every measured channel; `used` are the columns they came from."""

    values: dict[str, Floats]
    status: dict[str, Codes]
    used: list[Column]
    notes: list[str]


def with_fixed(table: Table, fixed: Mapping[str, str]) -> Table:
    """The table with a constant column for each value that it lacks, such as {"U": "110 V"}."""
    columns = list(table.columns)
    for name, given in fixed.items():
        if table.find(name):
            raise InputError(f"--set {name}: the table has such a column already. Leave the option out.")
        value, unit = split_quantity(given)
        columns.append(Column(name, unit.text, np.full(table.rows, value)))
    return Table(columns, table.notes, table.time, table.start, table.time_columns, table.sheets)


def _needed(rig: Rig) -> set[str]:
    """The channels without which the flow path gives no results. Those of the closure are not among them."""
    if rig.flow is None:
        return set()
    used = names_used(rig.flow.model_copy(update={"outlet": None, "downstream": []})) - {"dT"}
    return {source for name in used for source in rig.sources_of(name)}


def _unit_of(column: Column, channel: Channel, notes: list[str]) -> Unit:
    try:
        if column.unit:
            return parse_unit(column.unit)
    except InputError:
        if channel.column_unit is None:
            raise
    if channel.column_unit is None and channel.unit.dimension != NONE:
        notes.append(f"Column '{column.name}' names no unit, so it is taken to be in {channel.unit.text}.")
    return channel.column_unit or channel.unit


def readings_of(rig: Rig, table: Table, *, calibrated: bool, partial: bool = False) -> Readings:
    """Find each channel's column, by its `column`, its name or its port, and convert it.

    If the readings are `calibrated`, calibration records apply only to columns that hold a raw signal.
    """
    notes: list[str] = []
    problems, missing = [], []
    found: list[tuple[Channel, Column, Unit]] = []
    for name in rig.measured:
        channel = rig.channels[name]
        names = [channel.column] if channel.column else [name, *([channel.port] * channel.port.isdigit())]
        heading = next((heading for heading in names if table.find(heading)), None)
        if heading is None:
            missing.append(name)
            continue
        try:
            column = table.numbers(heading)
            unit = _unit_of(column, channel, notes)
            if calibrated and unit.dimension == channel.unit.dimension:
                channel = channel.model_copy(update={"calibration": None})
            channel.indicated_unit(unit)
            found.append((channel, column, unit))
        except InputError as error:
            problems.append(f"{heading}: {error}")
    spare = [column.name for column in table.columns if all(column is not entry[1] for entry in found)]
    for name in (
        missing if not found else [] if partial else [name for name in missing if name in _needed(rig)]
    ):
        wanted = rig.channels[name].column or name
        hint = f" {suggest(wanted, spare)}" if spare else ""
        problems.append(f"there is no column '{wanted} [{rig.units[name].text}]'.{hint}")
    if problems:
        lines = "".join(f"\n  {problem}" for problem in problems[:20])
        raise InputError(
            f"The table does not fit the rig:{lines}\nCorrect the headings, or give the channel its `column` in "
            'the rig file. --set NAME="VALUE" supplies a value that was not logged; --partial does without it.'
        )
    limits = {rig.manual_limit_of(name) for name in rig.measured}
    if absent := [name for name in missing if name not in limits]:
        notes.append(f"The table has no column for {', '.join(absent)}. What needs them is left empty.")
    channels, columns, units = zip(*found, strict=True)
    converted, codes = Converter(channels, range(len(found)), units)(
        np.array([column.values for column in columns]).T, np.array([column.status for column in columns]).T
    )
    values = {name: np.full(table.rows, np.nan) for name in missing}
    status = {name: np.full(table.rows, Status.NO_DATA, np.uint8) for name in missing}
    for i, channel in enumerate(channels):
        values[channel.name], status[channel.name] = np.ascontiguousarray(converted[:, i]), codes[:, i]
    for name in rig.measured:
        if (limit := rig.manual_limit_of(name)) in missing:
            values[limit] = _meter_limits(rig, name, values[name])
    for name, output in rig.outputs.items():
        if (
            (logged := table.find(name))
            and logged.unit
            and parse_unit(logged.unit).dimension == output.unit.dimension
        ):
            values[name] = parse_unit(logged.unit).to_si(logged.values)
    return Readings(values, status, list(columns), notes)


def _meter_limits(rig: Rig, name: str, values: Floats) -> Floats:
    """Each reading is taken to come from the most accurate meter that covers it."""
    manual = rig.instruments[rig.channels[name].instrument or ""].manual
    assert manual
    limits = np.full(len(values), max(meter.limit for meter in manual.meters))
    for meter in sorted(manual.meters, key=lambda meter: -meter.limit):
        limits[(values >= meter.range[0]) & (values <= meter.range[1])] = meter.limit
    return limits


def reduce_columns(rig: Rig, table: Table, *, partial: bool = False) -> tuple[list[Column], list[str]]:
    """Each result and its standard uncertainty, after the columns that the rig has no use for; and notes."""
    readings = readings_of(rig, table, calibrated=True, partial=partial)
    names = rig.results or rig.measured
    result = propagate(rig, readings.values, outputs=names)
    notes, columns = list(readings.notes), []
    for name in names:
        unit = rig.units[name]
        columns.append(Column(name, unit.text, unit.from_si(result.values[name])))
        columns.append(Column(f"u_{name}", unit.difference().text, result.uncertainties[name] / unit.scale))
    if rig.flow and (lost := np.flatnonzero(np.isnan(result.values["x_out"]))).size:
        notes.append(
            f"{lost.size} of {table.rows} rows give no quality, the first being row {lost[0] + 1}: a reading is "
            "missing, there is no flow, or temperature and pressure do not fix the state at the inlet."
        )
    taken = {column.name.casefold() for column in (*columns, *readings.used)}
    return [column for column in table.columns if column.name.casefold() not in taken] + columns, notes
