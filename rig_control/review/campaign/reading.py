"""From a run file to its entry in the index. Its rig is read only as TOML, so no fluid has to be loaded."""

import contextlib
import datetime
import hashlib
import json
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import calibration
from rig_control.config.rig import HEADLINES
from rig_control.config.text import parse_toml
from rig_control.errors import InputError
from rig_control.review.campaign.entry import Range, RunEntry, Series
from rig_control.storage.guarded import reading
from rig_control.storage.journal import JSON_KIND, journal_path, read_records
from rig_control.storage.run import Columns, Run

_CONDITIONS = ("j_gas", "j_liquid", "mass_flux", "heat_flux", "x_mean", "T_sat")
_OF_THE_WALL = ("superheat", "htc", "htc_mean")
_MOST_OTHERS = 6


class _Described(NamedTuple):
    fluid: str
    geometry: str
    records: dict[str, str]
    """The file of each calibrated channel."""


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, default=str).encode()).hexdigest()[:16]


def _tables(table: object) -> Iterator[tuple[str, dict[str, object]]]:
    return ((k, v) for k, v in table.items() if isinstance(v, dict)) if isinstance(table, dict) else iter(())


def _sizes(table: object) -> object:
    """A table without what a calibration or a revised error may change."""
    if not isinstance(table, dict):
        return table
    kept = {k: _sizes(v) for k, v in table.items() if k not in ("heat", "wall", "uncertainty", "description")}
    return kept["value"] if kept.keys() == {"value"} else kept


@lru_cache(32)
def _described(text: str) -> _Described:
    document = parse_toml(text, "Its rig file")
    flow = document.get("flow", {})
    parts = (*_tables(flow), *_tables(flow.get("parts")))
    gases = [part.get("fluid") for name, part in parts if part.get("kind", name) == "gas"]
    records = {n: str(c["calibration"]) for n, c in _tables(document.get("channels")) if "calibration" in c}
    fluid = " and ".join(map(str, filter(None, [flow.get("fluid"), *gases])))
    return _Described(fluid, _digest([_sizes(flow), _sizes(document.get("constants"))]), records)


_record = lru_cache(256)(calibration.parse_record)


@lru_cache(32)
def _plan_name(text: str) -> str:
    return str(parse_toml(text, "Its plan").get("name", ""))


def _calibration(names: Mapping[str, str], files: Mapping[str, str], day: datetime.date | None) -> str:
    records = {channel: _record(files[name]) for channel, name in names.items() if name in files}
    if overdue := [channel for channel, record in records.items() if day and record.overdue(day)]:
        return f"overdue: {', '.join(overdue)}"
    if not records:
        return "no records"
    return f"{len(records)} in date, latest {max(record.date for record in records.values())}"


def _from_setup(path: Path, setup: Mapping[str, Any]) -> RunEntry:
    imported, origins = setup.get("import", {}), setup.get("origin", {})
    text = setup.get("start_utc") or imported.get("start")
    start = datetime.datetime.fromisoformat(text) if text else None
    start = start.astimezone() if start and start.tzinfo else start
    rig = _described(setup["rig"])
    first_rig = origins["1"]["rig"] if origins else setup["rig"]
    identity = [imported["sha256"], first_rig] if imported else [text, setup.get("parts", "").split()[:1]]
    return RunEntry(
        path, f"{start:%Y-%m-%d %H:%M}" if start else "", setup["name"], rig.fluid, setup.get("operator", ""),
        _plan_name(setup["plan"]), geometry=rig.geometry, recording=_digest(identity),
        calibration=_calibration(rig.records, setup.get("calibrations", {}), start.date() if start else None),
        replays=sorted(origin["utc"] for origin in origins.values()),
    )  # fmt: skip


def _main_results(points: Columns) -> list[str]:
    stations = [name for name in points if name.startswith("htc_") and name[4:].isdecimal()]
    middle = [f"htc_{(len(stations) + 1) // 2}"]
    main = [name for name in (*HEADLINES, *_OF_THE_WALL, *middle) if name in points and name != "closure"]
    return main or [name for name in points if f"u_{name}" in points][:_MOST_OTHERS]


def _add_points(entry: RunEntry, points: Columns) -> None:
    kept = points["excluded"] == ""
    sound = kept & (points["steady"] != 0)
    entry.points, entry.rejected = points.rows, int((~kept).sum())
    entry.flagged = int((kept & (points["flags"] != "")).sum())
    entry.sound = points["point"][sound].astype(int).tolist()
    targets, main = [name for name in points if name.startswith("target_")], _main_results(points)
    conditions = [name for name in _CONDITIONS if name in points]
    conditions = conditions[:2] if "j_gas" in conditions else conditions
    for name in conditions or [name.removeprefix("target_") for name in targets] or main[:3]:
        values = points[name][kept] if name in points else np.empty(0)
        if len(values := values[np.isfinite(values)]):
            entry.ranges[name] = Range(float(values.min()), float(values.max()), points.units[name])
    for name in (*targets, *main, *(f"u_{name}" for name in main if f"u_{name}" in points)):
        entry.columns[name] = Series(points.units[name], points[name][sound].astype(float).tolist())


def read_entry(path: Path) -> RunEntry:
    """Of a run that has only its journal, just the head of that is read, and nothing is rebuilt."""
    if not path.exists():
        journal = journal_path(path)
        with reading(journal, from_hdf5=False), contextlib.closing(read_records(journal)) as records:  # type: ignore[type-var]
            kind, payload = next(records, (None, b""))
            if kind != JSON_KIND:
                raise InputError(f"The start of {journal} is missing or damaged.")
            header = json.loads(payload)
            entry = _from_setup(path, header["setup"])
            entry.simulated = header["simulated"]
            return entry
    with Run(path) as run, reading(path):
        entry = _from_setup(path, run.setup)
        entry.outcome, entry.simulated = run.outcome, run.simulated
        events = Columns(run.file["events"])
        entry.notes = events["text"][events["kind"] == "note"].tolist() if events.rows else []
        if run.points.rows:
            _add_points(entry, run.points)
        return entry
