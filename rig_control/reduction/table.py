"""The columns of a table or a log as a rig's channels, and a table of readings as a table of results."""

import contextlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

import calibration
from drivers import Status
from rig_control.arrays import Codes, Floats
from rig_control.config.cautions import input_cautions
from rig_control.config.channels import Channel
from rig_control.config.rig import Rig
from rig_control.errors import InputError, suggest
from rig_control.quantities.units import NONE, TEMPERATURE, Unit, parse_unit, split_quantity
from rig_control.reduction.doubts import Contradiction, contradictions
from rig_control.reduction.points import MANY
from rig_control.reduction.signals import Converter
from rig_control.reduction.uncertainty import propagate_rows
from rig_control.reduction.unstated import unstated_errors, unstated_notes
from rig_control.reduction.validity import out_of_range
from rig_control.reduction.values import with_constants
from rig_control.tables import Column, Table
from rig_control.tables.headings import is_usual_unit


@dataclass(frozen=True)
class Readings:
    """SI values and status codes for every measured channel; `used` are the columns they came from."""

    values: dict[str, Floats]
    status: dict[str, Codes]
    used: list[Column]
    notes: list[str]
    absent: list[str]


def with_fixed(table: Table, fixed: Mapping[str, str]) -> Table:
    """The table with a constant column for each value that it lacks, such as {"U": "110 V"}."""
    columns = list(table.columns)
    for name, given in fixed.items():
        if table.find(name):
            raise InputError(f"--set {name}: the table has such a column already. Leave the option out.")
        try:
            value, unit = split_quantity(given)
        except InputError as error:
            raise InputError(f"--set {name}: {error}") from None
        columns.append(Column(name, unit.text, np.full(table.rows, value)))
    return replace(table, columns=columns)


def with_matches(rig: Rig | None, table: Table, matches: Mapping[str, str]) -> Table:
    """The table with the columns that the user chose for some channels; "" is none."""
    for name, heading in matches.items():
        if rig is None:
            raise InputError("--match needs --rig, which has the channels.")
        if name not in rig.measured:
            raise InputError(
                f"--match: the rig has no measured channel '{name}'. {suggest(name, rig.measured)}"
            )
        if heading:
            table.numbers(heading)
    return replace(table, matches=matches)


def _needed(rig: Rig) -> set[str]:
    """The channels without which the flow path gives no results. Those of the closure are not among them."""
    return {source for name in (rig.flow.essential if rig.flow else ()) for source in rig.sources_of(name)}


def _unit_of(column: Column, channel: Channel, notes: list[str]) -> Unit:
    try:
        if column.unit:
            return parse_unit(column.unit)
        if column.written_unit and channel.unit.dimension != NONE and channel.column_unit is None:
            raise InputError(
                f"'{column.written_unit[:60]}' stands where the unit belongs, and is not a known unit."
            )
    except InputError as error:
        if channel.column_unit is None:
            raise InputError(
                f"{error} The channel's column_unit, or --column-unit, can say which it is."
            ) from None
    ending = column.name.rpartition("_")[2]
    if (
        channel.column_unit is None
        and column.name != channel.name
        and len(ending) > 2
        and is_usual_unit(ending)
    ):
        with contextlib.suppress(InputError):
            if (unit := parse_unit(ending)).dimension == channel.unit.dimension:
                notes.append(f"Column '{column.name}' is taken to be in {unit.text}, as its name ends so.")
                return unit
    if channel.column_unit is None and channel.unit.dimension != NONE:
        notes.append(f"Column '{column.name}' names no unit, so it is taken to be in {channel.unit.text}.")
    return channel.column_unit or channel.unit


def _headings(rig: Rig, table: Table) -> dict[str, str]:
    """By channel, the name that finds its column. A column that would fit two channels by guess serves neither."""
    headings = {}
    for name in rig.measured:
        channel = rig.channels[name]
        names = [channel.column] if channel.column else [name, *([channel.port] * channel.port.isdigit())]
        if name not in table.matches and (heading := next(filter(table.find, names), None)):
            headings[name] = heading
    chosen = {name: heading for name, heading in table.matches.items() if heading and name in rig.measured}
    columns = {name: column for name, heading in headings.items() if (column := table.find(heading))}
    claims = Counter(columns.values())
    return {
        name: headings[name]
        for name, column in columns.items()
        if claims[column] == 1 or rig.channels[name].column or name in (column.name, column.label)
    } | chosen


def columns_of(rig: Rig, table: Table) -> dict[str, Column]:
    """The column that each channel would read."""
    return {
        name: column for name, heading in _headings(rig, table).items() if (column := table.find(heading))
    }


def _possible(channel: Channel, values: Floats, status: Codes, notes: list[str]) -> tuple[Floats, Codes]:
    """The rig file says which temperatures and pressures are absolute, which a heading in K or kPa does not."""
    below = (values <= 0 if channel.unit.dimension == TEMPERATURE else values < 0) & (channel.unit.level == 1)
    if below.any():
        notes.append(
            f"{channel.name} is invalid in {_some_rows(below)}: an absolute value cannot be below zero."
        )
    return np.where(below, np.nan, values), np.where(below, np.uint8(calibration.Fault.OUT_OF_RANGE), status)


def _set_points(rig: Rig, table: Table, used: list[Column], notes: list[str]) -> dict[str, Floats]:
    """The outputs that the table has, in SI. A column that fits no output or is named as a constant is noted."""
    values = {}
    for name, output in rig.outputs.items():
        logged = table.find(name)
        if logged is None or logged in used:
            continue
        with contextlib.suppress(InputError):
            if (unit := parse_unit(logged.unit or "-")).dimension == output.unit.dimension:
                values[name] = unit.to_si(logged.values)
                continue
        notes.append(f"Column '{logged.name}' is not used: a set-point needs a unit like {output.unit.text}.")
    for name in rig.constants:
        if (column := table.find(name)) and column not in used:
            notes.append(
                f"Column '{column.name}' is not used, as the rig file has {name} as a constant. "
                "To take it from the table, move it to [channels]."
            )
    return values


def readings_of(rig: Rig, table: Table, *, calibrated: bool, partial: bool = False) -> Readings:
    """Find each channel's column, by its `column`, its name or its port, and convert it.

    If the readings are `calibrated`, calibration records apply only to columns that hold a raw signal.
    """
    notes: list[str] = []
    problems, missing = [], []
    found: list[tuple[Channel, Column, Unit]] = []
    if not rig.measured:
        raise InputError(f"{rig.source} has only formulas. Add a channel for each column of readings.")
    headings = _headings(rig, table)
    for name in rig.measured:
        channel, heading = rig.channels[name], headings.get(name)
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
        whose = f", which the rig file names for {name}" * (wanted != name)
        problems.append(f"there is no column '{wanted} [{rig.units[name].text}]'{whose}.{hint}")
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
    if corrected := [c.name for c, _, unit in found if c.calibration and unit.dimension == c.unit.dimension]:
        notes.append(f"The log is taken as uncalibrated: the records of {', '.join(corrected)} were applied.")
    converted, codes = Converter(channels, range(len(found)), units)(
        np.array([column.values for column in columns]).T, np.array([column.status for column in columns]).T
    )
    if simulated := [name for name, c in rig.channels.items() if c.calibration and c.calibration.simulated]:
        notes.append(
            f"The calibration of {', '.join(simulated)} is from a simulated rig, not from real sensors."
        )
    values = {name: np.full(table.rows, np.nan) for name in missing}
    status = {name: np.full(table.rows, Status.NO_DATA, np.uint8) for name in missing}
    for i, channel in enumerate(channels):
        values[channel.name], status[channel.name] = _possible(channel, converted[:, i], codes[:, i], notes)
    for name in rig.measured:
        if (limit := rig.manual_limit_of(name)) in missing:
            values[limit] = _meter_limits(rig, name, values[name])
    values |= _set_points(rig, table, list(columns), notes)
    return Readings(values, status, list(columns), notes, absent)


def _meter_limits(rig: Rig, name: str, values: Floats) -> Floats:
    """Each reading is taken to come from the most accurate meter that covers it."""
    manual = rig.instruments[rig.channels[name].instrument or ""].manual
    assert manual
    limits = np.full(len(values), max(meter.limit for meter in manual.meters))
    for meter in sorted(manual.meters, key=lambda meter: -meter.limit):
        limits[(values >= meter.range[0]) & (values <= meter.range[1])] = meter.limit
    return limits


def _some_rows(which: np.ndarray) -> str:
    return f"{which.sum()} of {len(which)} rows, first in data row {which.argmax() + 1}"


def _doubts(rig: Rig, readings: Readings, results: Mapping[str, Floats]) -> list[str]:
    """Why cells of the results are empty, and which readings lie beyond their calibration."""
    notes = [f"In some rows: {flag}." for flag in out_of_range(rig, {**readings.values, **results})]
    for name in rig.measured:
        if name not in readings.absent and (bad := np.isnan(readings.values[name])).any():
            notes.append(f"{name} is invalid in {_some_rows(bad)}. What needs it is left empty.")
    if rig.flow and rig.section and (lost := np.isnan(results["x_out"])).any():
        reduced = np.isfinite(results.get("h_out", np.nan))
        one_phase = lost & reduced & rig.flow.fluid.never_boils(results.get("pressure_out", np.nan))
        if one_phase.any():
            notes.append(
                f"{rig.flow.fluid.name} is supercritical, or a liquid that never boils, in {_some_rows(one_phase)}. "
                "There it has temperatures, but no quality or T_sat."
            )
        if (lost := lost & ~one_phase).any():
            notes.append(
                f"There is no quality in {_some_rows(lost)}: a reading is invalid, there is no flow, the pressure "
                "has no saturation state, or temperature and pressure do not fix the state at the inlet."
            )
    return notes


def _uncertainty_details(
    rig: Rig, name: str, result: calibration.Propagation, lacking: list[str]
) -> list[Column]:
    """The 95 % interval, if a calibration limits the degrees of freedom; and the sensors that state no error."""
    unit, size, columns = rig.units[name].difference(), result.uncertainties[name], []
    if name in result.freedoms:
        factor = calibration.coverage_factor(result.freedoms[name]) + 0 * size
        columns = [
            Column(f"U95_{name}", unit.text, factor * size / unit.scale),
            Column(f"k95_{name}", "-", factor),
            Column(f"dof_{name}", "-", np.minimum(result.freedoms[name], MANY) + 0 * size),
        ]
    return columns + (
        [Column.of_text(f"unstated_{name}", [", ".join(lacking)] * len(size))] if lacking else []
    )


def _flags(found: list[Contradiction], count: int) -> Column:
    texts: list[list[str]] = [[] for _ in range(count)]
    for contradiction in found:
        table, written = np.array(list(contradiction.concerned.values())).T, dict[bytes, str]()
        for row in np.flatnonzero(contradiction.rows).tolist():
            if (key := table[row].tobytes()) not in written:
                written[key] = contradiction.text(row)
            texts[row].append(written[key])
    return Column.of_text("flags", ["; ".join(row) for row in texts])


def reduce_columns(rig: Rig, table: Table, *, partial: bool = False) -> tuple[list[Column], list[str]]:
    """Each result and its standard uncertainty, after the columns that the rig has no use for; and notes.

    If the data contradict the rig file in any row, a last column has each row's flags.
    """
    readings = readings_of(rig, table, calibrated=True, partial=partial)
    names = rig.results or rig.measured
    result = propagate_rows(rig, readings.values, names)
    found = contradictions(rig, with_constants(rig, readings.values) | result.values)
    notes, columns = [*readings.notes, *_doubts(rig, readings, result.values)], []
    stated = any((size > 0).any() for size in result.uncertainties.values())
    lacking = {
        name: sensors for name, sensors in unstated_errors(rig, readings.values).items() if name in names
    }
    for name in names:
        unit = rig.units[name]
        columns.append(Column(name, unit.text, unit.from_si(result.values[name])))
        columns.append(Column(f"u_{name}", unit.difference().text, result.uncertainties[name] / unit.scale))
        columns += _uncertainty_details(rig, name, result, lacking.get(name, []) if stated else [])
    notes += [*input_cautions(rig), *(unstated_notes(lacking) if stated else ())]
    if not stated:
        notes.append(
            "The u_ columns are 0 or empty: the rig file states no uncertainty that reaches a result."
        )
    notes += [f"Flagged in {_some_rows(c.rows)}: {c.text()}. {c.remedy}" for c in found]
    columns += [_flags(found, table.rows)] if found else []
    taken = {column.name.casefold() for column in columns}
    others = [
        replace(column, name=f"{column.name} in the table") if column.name.casefold() in taken else column
        for column in table.columns
        if column not in readings.used
    ]
    return others + columns, notes
