"""Recomputing a run from its raw readings, into a new file that says where it came from."""

import datetime
import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from drivers import Status
from rig_control.arrays import Codes, Floats
from rig_control.config.control import Steady
from rig_control.config.editing import choose_records, with_calibrations
from rig_control.config.plan_file import parse_plan
from rig_control.config.rig import Rig
from rig_control.config.rig_file import load_rig, parse_rig
from rig_control.config.text import read_text
from rig_control.errors import InputError
from rig_control.quantities.notation import counted
from rig_control.quantities.units import parse_unit
from rig_control.reduction import baseline
from rig_control.reduction.averaging import mean_readings
from rig_control.reduction.cycles import judge_as_it_is
from rig_control.reduction.excursion import look_back, result_point
from rig_control.reduction.points import (
    DETAILS,
    MADE_ANEW,
    OSCILLATION_COLUMNS,
    Cell,
    Row,
    point_row,
    reading_flags,
)
from rig_control.reduction.signals import Converter, held_at
from rig_control.reduction.steady import Verdict, Window
from rig_control.reduction.table import readings_of
from rig_control.reduction.validity import refuse_simulated_records
from rig_control.reduction.values import reduce
from rig_control.review.shifts import Shift, shifts_between
from rig_control.storage.clip_files import bring_along
from rig_control.storage.columns import Columns
from rig_control.storage.importing import logged_table, scans_of
from rig_control.storage.layout import (
    EARLIER_POINTS,
    READ_BACK,
    SCANS,
    Event,
    new_setup,
    scan_stream,
    status_path,
)
from rig_control.storage.recovery import open_run
from rig_control.storage.run import Run, window_of
from rig_control.storage.writer import RunWriter, refuse_existing

_SCANS_AT_ONCE = 32_768
_IMMATERIAL = 0.05  # of a standard uncertainty


@dataclass(frozen=True)
class Revision:
    """What a replay changes. Points go by number; a `reason` is needed for whatever is done to one."""

    rig: Path | None = None
    calibrations: Sequence[Path] = ()
    """Records, or folders from which the newest record of each channel is taken."""
    windows: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    exclude: Sequence[int] = ()
    include: Sequence[int] = ()
    reason: str = ""
    labels: Mapping[int, str] = field(default_factory=dict)
    """The flow pattern that the reviewer sees at a point. It needs no reason."""


def revised_rig(run: Run, revision: Revision) -> Rig:
    rig = load_rig(revision.rig, check_drivers=False) if revision.rig else run.rig
    if rig is None:
        raise InputError(f"{run.path} was imported without a rig file. Give one with --rig.")
    if revision.calibrations:
        files, records = dict(rig.files), {}
        for path, record in choose_records(rig, revision.calibrations, simulated=run.simulated).items():
            text = read_text(path)
            name = f"calibrations/{record.channel}-{hashlib.sha256(text.encode()).hexdigest()[:8]}.toml"
            files[name], records[name] = text, record
        edited = with_calibrations(rig.text, rig, records)
        rig = parse_rig(edited, "The rig with these calibrations", files, check_drivers=False)
    if not run.simulated:
        refuse_simulated_records(rig)
    return rig


def _held(
    stream: Columns, names: Sequence[str], at: Floats, restarts: Floats, convert: Converter | None
) -> tuple[Floats, Codes]:
    """A raw stream's values at some scans. Nothing is held across the restart of a resumed run."""
    times, stale = stream.times, list(map(stream.stale_after, names))
    # A port may last have been read a stale age ago, and its cold junction as long before that.
    first = np.searchsorted(times, at[0] - 2 * np.nan_to_num(max(stale), posinf=0.0), "right")
    rows = slice(max(int(first) - 1, 0), int(np.searchsorted(times, at[-1], "right")))
    times, values = times[rows], np.array([stream.read(name, rows) for name in names]).T
    status = np.zeros(values.shape, np.uint8)
    if convert:
        status = np.array([stream.status(name, rows) for name in names]).T
    read = status != Status.NOT_READ
    if convert:
        latest = np.maximum.accumulate(read * np.arange(len(read))[:, None])
        values, status = convert(np.take_along_axis(values, latest, 0), np.take_along_axis(status, latest, 0))
    held, codes = np.empty((len(at), len(names))), np.empty((len(at), len(names)), np.uint8)
    for i, own in enumerate(read.T):
        places = np.searchsorted(times[own], restarts)
        held[:, [i]], codes[:, [i]] = held_at(
            at, np.insert(times[own], places, restarts), np.insert(values[own, i], places, np.nan)[:, None],
            np.insert(status[own, i], places, Status.NO_DATA)[:, None], stale_after=stale[i], no_data=Status.NO_DATA,
        )  # fmt: skip
    return held, codes


def _rescanned(run: Run, rig: Rig) -> Iterator[tuple[Window, Codes]]:
    times = run.scans["time"]
    if "import" in run.setup:
        readings = readings_of(rig, logged_table(run), calibrated=False, partial=True)
        yield scans_of(rig, times, readings.values, readings.status)
        return
    if lacking := [
        f"{name} ({channel.source or 'no source'})"
        for name, channel in rig.channels.items()
        if not channel.formula and channel.port not in run.raw.get(channel.instrument or "", ())
    ]:
        raise InputError(
            f"The run holds no readings for {', '.join(lacking)}. Correct the rig file's sources."
        )
    converters = {}
    for instrument in {rig.channels[name].instrument or "" for name in rig.measured}:
        channels = [channel for channel in rig.channels.values() if channel.instrument == instrument]
        units = [parse_unit(run.raw[instrument].units[channel.port]) for channel in channels]
        converters[instrument] = Converter(channels, range(len(channels)), units), [c.port for c in channels]
    restarts = np.array(
        [event.time for event in run.events if event.data.get("restarted", event.data.get("resumed"))]
    )
    setpoints = run.raw["setpoints"]
    confirmed = Columns(run.file[READ_BACK]) if READ_BACK in run.file else None
    outputs = [name for name in rig.outputs if name in setpoints]
    for first in range(0, len(times), _SCANS_AT_ONCE):
        at = times[first : first + _SCANS_AT_ONCE]
        values: dict[str, Floats] = {}
        status: dict[str, Codes] = {}
        for instrument, (convert, ports) in converters.items():
            held, codes = _held(run.raw[instrument], ports, at, restarts, convert)
            values |= dict(zip(convert.names, held.T, strict=True))
            status |= dict(zip(convert.names, codes.T, strict=True))
        for name, column in zip(
            outputs, _held(setpoints, outputs, at, restarts, None)[0].T if outputs else (), strict=True
        ):
            if confirmed is not None and confirmed.rows:  # else only the commanded values were recorded
                known = _held(confirmed, [name], at, restarts, None)[0][:, 0]
                column = np.where(at >= confirmed.times[0], known, column)
            values[name] = parse_unit(setpoints.units[name]).to_si(column)
        yield scans_of(rig, at, values, status)


def _criteria(run: Run, rig: Rig) -> Steady:
    try:
        return parse_plan(run.setup["plan"], rig).steady
    except InputError:  # there was no plan, or it does not fit the corrected rig
        return rig.steady


def _as_first_released(rig: Rig, window: Window, row: Row) -> Row:
    """The results of the mean readings, which older points hold, where they are as good as the mean results."""
    values, cells = reduce(rig, mean_readings(rig, window)), {}
    for name in rig.results:
        value = float(rig.units[name].from_si(values[name][0]))
        if abs(value - float(row[name].value)) <= _IMMATERIAL * float(row[f"u_{name}"].value):
            cells[name] = Cell(value, row[name].unit)
    return cells


def _revised_point(run: Run, rig: Rig, scans: Columns, old: Row, revision: Revision) -> Row:
    """A point keeps the verdict that it got at the time, unless its window is moved."""
    number, ends = int(old["point"].value), (float(old["start"].value), float(old["end"].value))
    day = run.day_at(ends[1])
    window = window_of(scans, run.raw, rig, *revision.windows.get(number, ends))
    gone = (
        {f"{prefix}{name}" for name in run.rig.units for prefix in ("", "u_", *DETAILS)} if run.rig else set()
    )
    gone |= set(OSCILLATION_COLUMNS)
    if "trip_time" in old:
        gone |= {name for name in old if "chf" in name.split("_") and name not in rig.units}
    if number in revision.windows:
        if len(window.times) < 2:
            raise InputError(
                f"The new window of point {number} holds no scans. Give its start and end in seconds."
            )
        criteria = _criteria(run, rig).model_copy(update={"window": window.times[-1] - window.times[0]})
        verdict = judge_as_it_is(rig, criteria, window, {})
        verdict.reasons.update(_off_target(rig, old, window))
        gone |= {name for name in old if name.startswith(("drift_", "scatter_")) and name not in rig.units}
    else:
        told = reading_flags(run.rig, run.window(*ends), day) if run.rig else []
        flags = (flag for flag in str(old["flags"].value).split("; ") if not flag.startswith(MADE_ANEW))
        kept = "; ".join(flag for flag in flags if flag and flag not in told)
        verdict = Verdict({"kept": kept} if kept else {})
    new = None
    limit = next((each for each in rig.limits if Cell(each.result or "?") == old.get("result")), None)
    if limit and "trip_time" in old and number not in revision.windows:
        tripped = float(old["trip_time"].value)
        before = window_of(
            scans, run.raw, rig, tripped - look_back(rig, limit), tripped + 2 * rig.scan_period
        )
        new = result_point(rig, limit, before, tripped, verdict, number=number, day=day)
    new = new or point_row(rig, window, verdict, number=number, targets={}, day=day)
    if not any(name.startswith("k95_") and math.isfinite(float(cell.value)) for name, cell in old.items()):
        new |= _as_first_released(rig, window, new)
    row = {name: cell for name, cell in old.items() if name not in gone or name in new} | new
    row |= {
        name: old[name]
        for name in ("label", "key", "excluded", *(() if number in revision.windows else ("steady",)))
    }
    if number in revision.windows:
        row["flags"] = Cell(
            "; ".join(filter(None, [str(row["flags"].value), f"window moved: {revision.reason}"]))
        )
    if number in (*revision.exclude, *revision.include):
        row["excluded"] = Cell(revision.reason if number in revision.exclude else "")
    return row


def _off_target(rig: Rig, old: Row, window: Window) -> dict[str, str]:
    reasons = {}
    for name, loop in rig.loops.items():
        target, valid = old.get(f"target_{name}"), window[name][np.isfinite(window[name])]
        if target and loop.tolerance and len(valid):
            wanted = parse_unit(target.unit).to_si(float(target.value))
            if abs(valid.mean() - wanted) > loop.tolerance:
                reasons[name] = f"{name} is off its target of {rig.units[name].show(wanted, 4)}"
    return reasons


def _what_was_done(run: Run, rig: Rig, revision: Revision) -> list[str]:
    done = [
        f"Recomputed from {run.path.name}"
        + (f" under the rig file {revision.rig.name}" if revision.rig else "")
    ]
    for name, channel in rig.channels.items():
        before = run.rig.channels[name].calibration if run.rig and name in run.rig.channels else None
        if (record := channel.calibration) and (before is None or before.to_toml() != record.to_toml()):
            done.append(f"{name} was given the calibration of {record.date}")
    done += [
        f"Point {n}: window moved to {a:g} to {b:g} s: {revision.reason}"
        for n, (a, b) in revision.windows.items()
    ]
    done += [
        f"Point {number} was labelled: {label or 'nothing'}" for number, label in revision.labels.items()
    ]
    done += [f"Point {number} excluded: {revision.reason}" for number in revision.exclude]
    return done + [f"Point {number} included again: {revision.reason}" for number in revision.include]


def replay(
    source: Path,
    out: Path,
    revision: Revision = Revision(),
    progress: Callable[[float], None] = lambda share: None,
) -> list[Shift]:
    """Write the new run, and return how each value of each point has shifted. `progress` may raise to cancel."""
    refuse_existing(out)
    with open_run(source) as run:
        rig, old = revised_rig(run, revision), run.point_rows()
        touched = {*revision.windows, *revision.exclude, *revision.include}
        if unknown := {*touched, *revision.labels} - {int(row["point"].value) for row in old}:
            raise InputError(f"{source} has no point {min(unknown)}. It has {counted(len(old), 'point')}.")
        if both := {*revision.exclude} & {*revision.include}:
            raise InputError(f"Point {min(both)} cannot be both excluded and included. Choose one.")
        if touched and not revision.reason.strip():
            raise InputError("Moving, excluding or including a point needs a reason. Give it with --reason.")
        with Path(run.file.filename).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        now, mine = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"), new_setup(rig)
        with RunWriter(out, base=Path(run.file.filename), home=run.path) as writer:
            for path in (SCANS, status_path(SCANS), "setup/calibrations"):
                writer.file.pop(path, None)
            origin = {
                "file": str(source.resolve()),
                "sha256": digest,
                "utc": now,
                "reviewer": mine["operator"],
            }
            lineage = {str(len(run.setup.get("origin", {})) + 1): origin | {"rig": run.setup["rig"]}}
            writer.set_setup(
                {key: mine[key] for key in ("name", "rig", "calibrations", "software")} | {"origin": lineage}
            )
            writer.append(
                scan_stream(rig),
                np.empty(0),
                np.empty((0, len(rig.units))),
                np.empty((0, len(rig.measured)), np.uint8),
            )
            for window, codes in _rescanned(run, rig):
                writer.append(scan_stream(rig), window.times, window.table, codes)
                progress(0.7 * len(writer.file["scans/time"]) / run.scans.rows)
            scans, new = Columns(writer.file[SCANS]), list[Row]()
            for row in old:
                revised = _revised_point(run, rig, scans, row, revision)
                own = {n: cell for n, cell in revised.items() if n not in baseline.COLUMNS or n in rig.units}
                new.append(own | baseline.baseline_cells(rig, own, new))
                progress(0.7 + 0.3 * len(new) / len(old))
            analysed = []
            if "clip" in run.points or revision.labels:
                from rig_control.review.clips import revise_clips

                analysed = revise_clips(run, rig, new, revision.labels, lambda: progress(1.0))
            writer.file.copy("points", f"{EARLIER_POINTS}/{next(iter(lineage))}")
            writer.set_points(new)
            end = max(
                [0.0, *(event.time for event in run.events[-1:]), *run.scans.read("time", slice(-1, None))]
            )
            writer.add_events(
                Event(end, "review", text, {"utc": now}) for text in _what_was_done(run, rig, revision)
            )
            writer.add_events(Event(end, "clip", text, record) for text, record in analysed)
            bring_along(writer.file, run=out, source=run.path)
            writer.commit(outcome=run.outcome, simulated=run.simulated)
    return shifts_between(old, new)
