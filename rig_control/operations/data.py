"""Tables and run files in and out: reducing, importing, exporting, summarising and recovering."""

import contextlib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rig_control.config.kept_properties import kept_properties
from rig_control.config.rig_file import load_rig
from rig_control.errors import InputError
from rig_control.operations.preview import describe_log
from rig_control.operations.progress import OnProgress, Progress, silent, warn
from rig_control.quantities.units import seconds
from rig_control.reduction.table import reduce_columns, with_fixed, with_matches
from rig_control.storage.export import export, in_units
from rig_control.storage.importing import import_table
from rig_control.storage.journal import journal_path
from rig_control.storage.recovery import open_run, recover, run_named
from rig_control.storage.run import Run
from rig_control.storage.writer import refuse_existing
from rig_control.tables import Column, Table, TableOptions, read_table
from rig_control.tables.faults import remove_faults
from rig_control.tables.headings import split_heading
from rig_control.tables.writing import check_table_path, write_table


@dataclass(frozen=True)
class ChannelSummary:
    name: str
    unit: str
    mean: float | None
    invalid: int


@dataclass(frozen=True)
class RunSummary:
    name: str
    outcome: str
    simulated: bool
    start: str | None
    duration: float
    scans: int
    points: int
    trips: list[str]
    channels: list[ChannelSummary]
    results: list[str] = field(default_factory=list)
    """What limits with a `result` have measured, such as the critical heat flux."""


@dataclass(frozen=True)
class Recovered:
    rebuilt: bool
    scans: int
    points: int
    outcome: str
    remarks: list[str]


def load_table(path: Path, options: TableOptions | None, progress: OnProgress) -> Table:
    """Read a table, and report what was assumed or skipped."""
    table = read_table(path, options or TableOptions())
    warn(progress, (f"{path.name}: {note}" for note in table.notes))
    return table


def table_of(readings: Mapping[str, ArrayLike]) -> Table:
    given = dict(readings.items())
    try:
        arrays = np.broadcast_arrays(*(np.atleast_1d(values) for values in given.values()))
    except ValueError:
        arrays = ()
    if not arrays or arrays[0].ndim != 1:
        raise InputError("Give each reading as a number or a list, and all lists with one length.")
    columns = []
    for heading, values in zip(given, arrays, strict=True):
        name, unit = split_heading(str(heading))
        if values.dtype == object:  # numbers with None for a gap
            with contextlib.suppress(TypeError, ValueError):
                values = values.astype(float)
        text = values.dtype.kind not in "iuf"
        columns.append(
            Column.of(name, unit, values.astype(str)) if text else Column.of_readings(name, unit, values)
        )
    remove_faults(table := Table(columns))
    return table


def reduce_table(rig: str | Path, readings: str | Path | Mapping[str, ArrayLike]) -> dict[str, np.ndarray]:
    """Reduce calibrated readings as `rig reduce` does, and return the results and `u_` values by name.

    `readings` is a file, or a dict or DataFrame with headings such as "T_in [degC]".
    """
    table = read_table(readings) if isinstance(readings, str | Path) else table_of(readings)
    with kept_properties():
        columns, notes = reduce_columns(load_rig(rig, check_drivers=False), table)
    for note in (*table.notes, *notes):
        warnings.warn(note, stacklevel=2)
    return {
        column.name: column.values if column.text is None else np.array(column.text) for column in columns
    }


@kept_properties()
def reduce_file(
    rig: Path, table: Path, out: Path, *, fixed: Mapping[str, str] | None = None, partial: bool = False,
    units: Sequence[str] = (), decimal_comma: bool = False, table_options: TableOptions | None = None,
    progress: OnProgress = silent,
) -> int:  # fmt: skip
    """Write a row of results for each row of readings, and return how many."""
    if table.suffix.lower() == ".toml":
        raise InputError(f"{table} is not a table. Give the rig file first, then the readings.")
    check_table_path(out, table, rig)
    read = with_fixed(load_table(table, table_options, progress), fixed or {})
    loaded = load_rig(rig, check_drivers=False)
    check_table_path(out, *(rig.parent / name for name in loaded.files))
    columns, notes = reduce_columns(loaded, read, partial=partial)
    warn(progress, notes)
    write_table(out, in_units(columns, units), decimal_comma=decimal_comma)
    return read.rows


def import_log(
    log: str | Path, out: str | Path, *, rig: str | Path | None = None, last: int | None = None,
    period: str | None = None, fixed: Mapping[str, str] | None = None, partial: bool = False,
    matches: Mapping[str, str] | None = None, table_options: TableOptions | None = None,
    progress: OnProgress = silent,
) -> RunSummary:  # fmt: skip
    """Make a run of another program's log, as `rig import` does."""
    log, out = Path(log), Path(out)
    refuse_existing(out)
    table = with_fixed(load_table(log, table_options, progress), fixed or {})
    loaded = load_rig(rig, check_drivers=False) if rig else None
    step = seconds(period, "--period") if period else None
    table = with_matches(loaded, table, matches or {})
    for line in describe_log(table, loaded, step, []).lines():
        progress(Progress(line))
    warn(progress, import_table(table, log, out, loaded, period=step, last=last, partial=partial))
    return summarise_run(out)


def export_run(
    run: str | Path, out: str | Path, what: Literal["points", "scans", "events", "boiling curve"] = "points", *,
    units: Sequence[str] = (), decimal_comma: bool = False, groups: bool = True, last: str | None = None,
    progress: OnProgress = silent,
) -> int:  # fmt: skip
    """Write CSV or xlsx as `rig export` does, and return the number of rows."""
    if what not in ("points", "scans", "events", "boiling curve"):
        raise InputError(f"Export the points, scans or events, or the boiling curve, not {what!r}.")
    if last and what != "scans":
        raise InputError("--last is for the scans. Add --scans.")
    span = seconds(last, "--last") if last else None
    with open_run(run) as opened:
        try:
            groups = groups and what == "points" and bool(opened.groups)
        except InputError as error:  # such as a fluid from REFPROP, on a computer without it
            groups = False
            warn(progress, [f"The dimensionless groups are left out: {error}"])
        return export(
            opened, Path(out), what, units=units, decimal_comma=decimal_comma, groups=groups, last=span
        )


def _channel(run: Run, name: str) -> ChannelSummary:
    total, count = run.scans.total(name)
    return ChannelSummary(
        name, run.scans.units[name], total / count if count else None, run.scans.rows - count
    )


def summarise_run(run: str | Path) -> RunSummary:
    """Sum up a run, even one in progress, as `rig info` does."""
    with open_run(run) as opened:
        scans, setup = opened.scans, opened.setup
        span = scans.read("time", slice(None, None, max(scans.rows - 1, 1))) if scans.rows else [0.0]
        return RunSummary(
            name=setup["name"], outcome=opened.outcome, simulated=opened.simulated, duration=float(span[-1] - span[0]),
            start=setup["start_utc"] or setup.get("import", {}).get("start") or None, scans=scans.rows,
            points=opened.points.rows, trips=[event.text for event in opened.events if event.kind == "trip"],
            channels=[_channel(opened, name) for name in scans if name != "time"],
            results=[event.text for event in opened.events if event.kind in ("result", "chf")],
        )  # fmt: skip


def recover_run(path: Path) -> Recovered:
    """Rebuild a run from its journal, if it still has one. `path` names either."""
    path = run_named(path)
    rebuilt = journal_path(path).exists() and recover(path)
    with Run(path) as run:
        remarks = [event.text.strip() for event in run.events if event.kind == "recovery"]
        return Recovered(rebuilt, run.scans.rows, run.points.rows, run.outcome, remarks)
