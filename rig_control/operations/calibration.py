"""Calibration records: fitting one, listing them, making a rig use them, and the runs that they would change."""

import contextlib
import datetime
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

import calibration
from calibration import CalibrationError, Fit, Record
from calibration.standards import thermocouple_range
from rig_control.config.editing import choose_records, use_records
from rig_control.config.rig import Rig
from rig_control.config.rig_file import load_rig
from rig_control.errors import InputError, suggest
from rig_control.operations.data import load_table
from rig_control.operations.progress import OnProgress, Progress, silent, warn
from rig_control.procedures.acceptance import FOLDER, sensors
from rig_control.procedures.logs import is_run, table_of
from rig_control.procedures.messages import SensorStatus
from rig_control.procedures.records import change_since
from rig_control.procedures.results import Change
from rig_control.quantities.units import parse_unit
from rig_control.review.inputs import run_of
from rig_control.review.replay import Revision, revised_rig
from rig_control.storage.layout import fresh_run_path
from rig_control.storage.recovery import open_run
from rig_control.system.files import remove
from rig_control.tables import Column, TableOptions


class FittedTable(NamedTuple):
    """`rows` are those of the two columns that have both values."""

    curve: Fit
    x: Column
    y: Column
    rows: list[int]
    source: Path


class RecordFile(NamedTuple):
    """A record, and its drift since the one before of the same sensor."""

    path: Path
    record: Record
    drift: Change | None


class Sensor(NamedTuple):
    """It is `outdated` if the running engine has another record than the rig file."""

    facts: SensorStatus
    in_use: Path | None
    history: list[RecordFile]
    outdated: bool


class AffectedRun(NamedTuple):
    """A run, and the channels to which some records would give another calibration."""

    path: Path
    started: str
    points: int
    channels: list[str]
    remark: str = ""


def fit_table(
    path: Path,
    x: str,
    y: str,
    degree: int = 1,
    options: TableOptions | None = None,
    progress: OnProgress = silent,
) -> FittedTable:
    """Fit a polynomial to two columns of a table, or of a run's points."""
    if is_run(path):
        with open_run(path) as run:
            table, channels = table_of(run, points=True), run.rig.channels if run.rig else {}
        if names := ", ".join(name for name, channel in channels.items() if channel.calibration):
            warn(
                progress,
                [f"The run's values of {names} are calibrated already, so they cannot be a record's x."],
            )
    else:
        table = load_table(path, options, progress)
    reads, true = table.numbers(x), table.numbers(y)
    valid = np.isfinite(reads.values) & np.isfinite(true.values)
    if not valid.all():
        text = (
            f"Rows without both values are left out: {np.sum(~valid)}, first data row {valid.argmin() + 1}."
        )
        warn(progress, [text])
    curve = calibration.fit_polynomial(reads.values[valid], true.values[valid], degree)
    if math.isnan(curve.residual_sd):
        warn(
            progress,
            ["The curve passes exactly through the points, so its uncertainty is unknown. Add a point."],
        )
    return FittedTable(curve, reads, true, np.flatnonzero(valid).tolist(), path)


def _record_unit(column: Column, stated: str | None, option: str) -> str:
    unit = stated or column.unit
    if unit is None:
        raise InputError(f"A record needs the unit of '{column.name}'. Give {option} (- for a plain number).")
    if column.unit and stated and stated != column.unit:
        raise InputError(f"'{column.name}' is in {column.unit} by its heading. Leave out {option}.")
    return parse_unit(unit).text


def save_fit(
    fitted: FittedTable, folder: Path, channel: str, *, date: datetime.date | None = None,
    due: datetime.date | None = None, x_unit: str | None = None, y_unit: str | None = None, sensor: str = "",
    serial_number: str = "", operator: str = "", reference: str = "", reference_uncertainty: float = 0.0,
    notes: str = "", progress: OnProgress = silent,
) -> RecordFile:  # fmt: skip
    """Add a fit to a folder of records. The units are for columns whose headings have none."""
    curve, x, y, rows, source = fitted
    record = Record(
        channel=channel, date=date or datetime.date.today(), due=due, fit=curve, x=x.values[rows], y=y.values[rows],
        x_unit=_record_unit(x, x_unit, "--x-unit"), y_unit=_record_unit(y, y_unit, "--y-unit"), sensor=sensor,
        serial_number=serial_number, operator=operator, reference=reference, notes=notes,
        procedure=f"fit of '{y.name}' against '{x.name}' in {source.name}", reference_uncertainty=reference_uncertainty,
    )  # fmt: skip
    if not reference_uncertainty:
        warn(progress, ["The reference is taken as exact. Give --reference-uncertainty to count its error."])
    earlier = list(calibration.load_history(folder, channel).values()) if folder.is_dir() else []
    drift = change_since(calibration.predecessor(earlier, record), record)
    return RecordFile(calibration.save_record(record, folder), record, drift)


def thermocouple_celsius(kind: str, millivolts: Sequence[float], cold_junction: float = 0.0) -> list[float]:
    """Convert voltages by ITS-90, and refuse any that is out of range. The cold junction is in °C."""
    celsius: list[float] = calibration.thermocouple_temperature(kind, millivolts, cold_junction).tolist()
    ends = thermocouple_range(kind)
    low, high = calibration.thermocouple_emf(kind, ends, cold_junction)
    if math.isnan(low):
        raise InputError(
            f"A cold junction at {cold_junction:g} °C is outside the range of type {kind}. Check it."
        )
    if outside := [f"{mv:g}" for mv, t in zip(millivolts, celsius, strict=True) if math.isnan(t)]:
        raise InputError(
            f"{', '.join(outside)} mV is outside the range of type {kind}: {low:.3f} to {high:.3f} mV "
            f"({ends[0]:g} to {ends[1]:g} °C) with this cold junction. Check the type, and that it is in mV."
        )
    return celsius


def _with_drifts(records: Mapping[Path, Record]) -> list[RecordFile]:
    found: list[RecordFile] = []
    for path, record in sorted(records.items(), key=lambda item: item[1].date):
        before = calibration.predecessor([earlier.record for earlier in found], record)
        found.append(RecordFile(path, record, change_since(before, record)))
    return found


def calibration_history(folder: str | Path, channel: str | None = None) -> dict[str, list[RecordFile]]:
    """Each sensor's records, oldest first, in a folder or in the one beside a rig file."""
    folder = Path(folder).parent / FOLDER if Path(folder).is_file() else Path(folder)
    found = calibration.load_history(folder) if folder.is_dir() else {}
    if not (names := sorted({record.channel for record in found.values()})):
        raise InputError(
            f"{folder} holds no calibration records. `rig calibrate --help` lists the ways to make one."
        )
    if channel is not None and channel not in names:
        raise InputError(f"{folder} holds no record of '{channel}'. {suggest(channel, names)}")
    return {
        name: _with_drifts({path: record for path, record in found.items() if record.channel == name})
        for name in ([channel] if channel else names)
    }


def calibrations_due(rig: str | Path) -> list[SensorStatus]:
    """A rig's sensors, with the calibration in force and the day it is due."""
    return sensors(load_rig(Path(rig), check_drivers=False), datetime.date.today())


def _text(rig: Rig, name: str) -> str | None:
    record = rig.channels[name].calibration if name in rig.channels else None
    return record.to_toml() if record else None


def sensor_records(rig: Rig, running: Rig) -> tuple[list[Sensor], str]:
    """Each sensor with all its records, and why the earlier ones cannot be listed, if so."""
    beside, problem = Path(rig.source).parent, ""
    try:
        saved = calibration.load_history(beside / FOLDER) if (beside / FOLDER).is_dir() else {}
    except CalibrationError as error:
        saved, problem = {}, str(error)
    named = {}
    for name, content in rig.files.items():
        with contextlib.suppress(CalibrationError):  # a rig names other files too, such as an infrared table
            named[(beside / name).resolve()] = calibration.parse_record(content)
    records = {file.resolve(): record for file, record in saved.items()} | named
    files, found = {record.to_toml(): file for file, record in named.items()}, []
    for facts in sensors(rig, datetime.date.today()):
        name, text = facts["name"], _text(rig, facts["name"])
        in_use = files.get(text or "")
        own = {file: record for file, record in records.items() if record.channel == name or file == in_use}
        found.append(Sensor(facts, in_use, _with_drifts(own), _text(running, name) != text))
    return found, problem


def use_calibrations(path: Path, records: Sequence[Path], *, copy: bool = False) -> dict[Path, Record]:
    """Point a rig file at records, or at the newest in folders. With `copy`, they first join the rig's own."""
    rig, folder = load_rig(path, check_drivers=False), path.parent / FOLDER
    chosen = choose_records(rig, records)
    if not all(record.simulated for record in chosen.values()):
        chosen = choose_records(rig, records, simulated=False)
    if not chosen:
        raise InputError(
            "A station needs the curves of all its water flows. Give them together, or repeat the procedure for them."
        )
    foreign = [file for file in chosen if copy and file.resolve().parent != folder.resolve()]
    copies = {calibration.save_record(record, folder): record for record in map(chosen.pop, foreign)}
    try:
        use_records(path, chosen | copies)
    except InputError:
        for file in copies:
            remove(file)
        raise
    return chosen | copies


def _effect_on(path: Path, records: Sequence[Path]) -> AffectedRun:
    started, points = "", 0
    try:
        with open_run(path) as run:
            started, points = f"{run.start.astimezone():%Y-%m-%d %H:%M}" if run.start else "", run.points.rows
            old, new = run.rig, revised_rig(run, Revision(calibrations=records)) if points else run.rig
            changed = [n for n in new.channels if _text(old, n) != _text(new, n)] if old and new else []
            return AffectedRun(path, started, points, changed)
    except (InputError, CalibrationError) as error:
        return AffectedRun(path, started, points, [], str(error))


def affected_runs(rig: Path, records: Sequence[Path], progress: OnProgress = silent) -> list[AffectedRun]:
    """What some records would change in each run with points that was recorded for a rig, the latest first."""
    folder, found = fresh_run_path(rig).parent, []
    paths = sorted({run for path in folder.glob("*.h5*") if (run := run_of(path))})
    for done, path in enumerate(paths):
        progress(Progress(share=done / len(paths)))
        found.append(_effect_on(path, records))
    return sorted(
        (run for run in found if run.points or run.remark), key=lambda run: run.started, reverse=True
    )
