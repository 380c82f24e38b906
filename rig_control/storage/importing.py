"""Another program's log as a run."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.config.cautions import input_cautions
from rig_control.config.rig import Rig
from rig_control.errors import InputError
from rig_control.reduction.cycles import judge_as_it_is
from rig_control.reduction.excursion import result_in_words, result_point, trips_in
from rig_control.reduction.plateaus import plateaus
from rig_control.reduction.points import Cell, Row, point_row
from rig_control.reduction.steady import FEWEST_SCANS, Verdict, Window, judge
from rig_control.reduction.table import readings_of
from rig_control.reduction.values import reduce
from rig_control.storage.export import digest_of
from rig_control.storage.layout import SCANS, Event, Stream, new_setup, scan_stream
from rig_control.storage.run import Run
from rig_control.storage.writer import RunWriter, refuse_existing
from rig_control.tables import Column, Table
from rig_control.tables.times import usual_step

LOG = "log"
_FILE_TIME = "time in the file"


def time_axis(table: Table, period: float | None, notes: list[str]) -> tuple[Floats, list[Column]]:
    """Times that never run backward, and the file's own if they had to be mended."""
    if period or table.time is None or np.isfinite(table.time).sum() == 0:
        if period is None:
            notes.append("The log has no time, so its rows are taken to be 1 s apart. Set it with --period.")
        elif table.time is not None and (own := usual_step(table.time)) and abs(own - period) > 0.1 * period:
            notes.append(
                f"--period sets {period:g} s from row to row, although the log's own time has {own:.6g} s."
            )
        return np.arange(table.rows, dtype=np.float64) * (period or 1.0), []
    known = np.isfinite(table.time)
    if known.all() and (np.diff(table.time) >= 0).all():
        return table.time, []
    steps = np.diff(np.interp(np.arange(table.rows), np.flatnonzero(known), table.time[known]))
    usual = float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0
    notes.append(
        f"The log's time is missing or runs backward in {int((~known).sum() + (steps < 0).sum())} places. The "
        f"rows are kept in order on a mended time axis; the file's own is under /raw/{LOG}."
    )
    return np.concatenate([[0.0], np.where(steps < 0, usual, steps).cumsum()]), [
        Column(_FILE_TIME, "s", table.time)
    ]


def _store(writer: RunWriter, path: str, times: Floats, columns: list[Column]) -> None:
    stream = Stream(path, [c.name for c in columns], [c.unit or "" for c in columns], len(columns))
    writer.append(
        stream, times, np.array([c.values for c in columns]).T, np.array([c.status for c in columns]).T
    )


def scans_of(
    rig: Rig, times: Floats, values: Mapping[str, Floats], status: Mapping[str, Codes]
) -> tuple[Window, Codes]:
    """Every column of a scan from the calibrated channels, and the status codes as a table."""
    results = reduce(rig, values)
    table = np.array([results[name] for name in rig.units]).T
    codes = np.array([status[name] for name in rig.measured]).T
    return Window(times, table, {name: i for i, name in enumerate(rig.units)}), codes


def _points(
    rig: Rig, log: Window, last: int | None, day: datetime.date | None, notes: list[str]
) -> list[Row]:
    blind = [name for name in rig.steady.watch if np.isnan(log[name]).all()]
    if 0 < len(blind) < len(rig.steady.watch):
        notes.append(f"Steadiness is judged without {', '.join(blind)}, of which the log has no valid value.")
        watch = {name: limits for name, limits in rig.steady.watch.items() if name not in blind}
        rig = replace(rig, steady=rig.steady.model_copy(update={"watch": watch}))
    if last:
        if last > len(log.times):
            raise InputError(f"--last {last}: the log has only {len(log.times)} rows. Ask for fewer.")
        window = Window(log.times[-last:], log.table[-last:], log.columns)
        criteria = rig.steady.model_copy(update={"window": window.times[-1] - window.times[0]})
        found = [(window, judge_as_it_is(rig, criteria, window, {}))]
    else:
        found = plateaus(rig, log) if rig.steady.watch else []
    rows = [point_row(rig, *entry, number=0, targets={}, day=day) for entry in found]
    rows += [] if last else _result_points(rig, log, day)
    if not rows:
        notes.append(_why_no_points(rig, log))
    steady = math.nan
    for number, row in enumerate(rows := sorted(rows, key=lambda row: row["end"].value), 1):
        row["point"] = Cell(number, "-")
        row |= {"last_steady_point": Cell(steady, "-")} if "result" in row else {}
        steady = number if row["steady"].value else steady
    if flagged := [row for row in rows if row["steady"].value and row["flags"].value]:
        first, flags = flagged[0]["point"].value, flagged[0]["flags"].value
        notes.append(f"{len(flagged)} of {len(rows)} points are flagged. Point {first}: {flags}.")
    return rows


def _result_points(rig: Rig, log: Window, day: datetime.date | None) -> list[Row]:
    """The points that the limits with a `result` would have left, had they guarded the logged run."""
    rows = []
    for limit in rig.limits:
        verdict = Verdict({"trip": f"just before the trip: {limit.value} passes its limit"})
        for time in trips_in(rig, limit, log) if limit.result and limit.action == "trip" else ():
            rows.append(result_point(rig, limit, log, time, verdict, number=0, day=day))
    return [row for row in rows if row]


def _why_no_points(rig: Rig, log: Window) -> str:
    if not rig.steady.watch:
        return "No points were sought: the rig file names nothing under [steady.watch]."
    ending = judge(rig, rig.steady, log.between(log.times[-1] - rig.steady.window, np.inf), {})
    why = "; ".join(list(ending.reasons.values())[:3])
    if "window" in ending.reasons:
        why = f"the log does not fill that time with {FEWEST_SCANS} rows or more"
    return (
        f"No stretch of {rig.steady.window:g} s is steady; at the end, {why}. Change [steady] in the rig "
        "file, or take the last rows as a point with --last. If each row is a point, use `rig reduce`."
    )


def import_table(
    table: Table,
    source: Path,
    out: Path,
    rig: Rig | None = None,
    *,
    period: float | None = None,
    last: int | None = None,
    partial: bool = False,
) -> list[str]:
    """Write a run, and return notes for the user. With `last`, so many rows at the end are the one point."""
    refuse_existing(out)
    if out.suffix.lower() in (".csv", ".xlsx"):
        raise InputError(
            f"{out}: a run is an HDF5 file. End its name with .h5; `rig export` makes tables of it."
        )
    if not table.channels or not table.rows:
        raise InputError(
            f"{source} has no column of numbers besides the time. Check that it is the right file."
        )
    if last and rig is None:
        raise InputError("--last needs --rig, which says how a point is reduced.")
    notes: list[str] = []
    times, extra = time_axis(table, period, notes)
    channels = [
        replace(c, name="time column", label="time") if c.name == "time" else c for c in table.channels
    ]
    start = table.start.isoformat() if table.start else ""
    labels = {column.name: column.label for column in channels if column.label}
    setup = new_setup(rig) | {
        "name": rig.name if rig else source.stem,
        "start_utc": table.start.astimezone(datetime.UTC).isoformat()
        if table.start and table.start.tzinfo
        else "",
        "import": {"file": source.name, "sha256": digest_of(source), "start": start, "labels": labels}
        | ({"matches": dict(table.matches)} if table.matches else {}),
    }
    points: list[Row] = []
    with RunWriter(out) as writer:
        writer.set_setup(setup)
        _store(writer, f"raw/{LOG}", times, channels + extra)
        if rig is None:
            _store(writer, SCANS, times, channels)
        else:
            readings = readings_of(rig, table, calibrated=False, partial=partial)
            notes += [*readings.notes, *input_cautions(rig)]
            log, codes = scans_of(rig, times, readings.values, readings.status)
            writer.append(scan_stream(rig), times, log.table, codes)
            writer.set_points(
                points := _points(rig, log, last, table.start.date() if table.start else None, notes)
            )
        remarks = [
            Event(0.0, "import", text, {}) for text in (f"Imported from {source.name}", *table.notes, *notes)
        ]
        remarks += [
            Event(
                float(row["trip_time"].value),
                "chf" if "chf_time" in row else "result",
                result_in_words(row),
                {},
            )
            for row in points
            if "trip_time" in row
        ]
        for column in table.columns:
            if column.text and column.name not in table.time_columns:
                changes = [
                    i for i, text in enumerate(column.text) if text and (i == 0 or text != column.text[i - 1])
                ]
                remarks += [
                    Event(float(times[i]), "note", f"{column.name}: {column.text[i]}", {}) for i in changes
                ]
        writer.add_events(sorted(remarks, key=lambda event: event.time))
        origin = table.find("origin")  # as an export of a simulated run has it
        writer.commit(outcome="imported", simulated=bool(origin and "simulated" in (origin.text or ())))
    return notes


def logged_table(run: Run) -> Table:
    """The log that an imported run was made from."""
    log, labels = run.raw[LOG], run.setup["import"]["labels"]
    names = [name for name in log if name != "time"]
    columns = [Column(n, log.units[n] or None, log[n], log.status(n), label=labels.get(n)) for n in names]
    return Table(columns, time=log["time"], matches=run.setup["import"].get("matches", {}))
