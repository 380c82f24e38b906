"""Reading a run file."""

import datetime
import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from rig_control.errors import InputError
from rig_control.storage.columns import Columns as Columns
from rig_control.storage.columns import texts_in
from rig_control.storage.companions import LIVE_COPY_OF
from rig_control.storage.guarded import open_hdf5, reading
from rig_control.storage.layout import (
    EARLIER_POINTS,
    FORMAT_VERSION,
    Event,
    unescape,
)

if TYPE_CHECKING:
    from rig_control.config.rig import Rig
    from rig_control.reduction.points import Row
    from rig_control.reduction.steady import Window

_SETUP_TEXTS = ("name", "rig", "plan", "start_utc")


def _rows(points: Columns) -> list["Row"]:
    from rig_control.reduction.points import Cell

    columns = {name: values.tolist() for name, values in points.items()}
    return [
        {name: Cell(cells[i], points.units[name]) for name, cells in columns.items()}
        for i in range(points.rows)
    ]


class Run:
    """An open run file. `open_run` gives one; close it, or use it in a `with` block."""

    def __init__(self, path: Path, *, stored_at: Path | None = None, scratch: Any = None) -> None:
        self.path, self._scratch = path, scratch
        if not (stored_at or path).is_file():
            inside = path / "run.h5"
            hint = f"Did you mean {inside}?" if inside.is_file() else "Check the path."
            raise InputError(f"There is no run file {path}. {hint}")
        try:
            self._file = open_hdf5(stored_at or path, shown=path)
        except PermissionError:
            raise InputError(
                f"{path} is locked by another program, or you may not read it. Close it there."
            ) from None
        except OSError:
            raise InputError(
                f"{path} is not a run file, or is damaged. To make a run of another program's log, use `rig import`."
            ) from None
        version = self.file.attrs.get("format_version")
        whole = all(name in self.file for name in ("raw", "scans", "points", "events", "setup"))
        if isinstance(version, int | np.integer) and version > FORMAT_VERSION:
            self.close()
            raise InputError(
                f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
                "Upgrade rig-control."
            )
        if shown := self.file.attrs.get(LIVE_COPY_OF):
            self.close()
            raise InputError(
                f"{path} is only the live file of the run {shown}, without its raw readings. Give the run itself."
            )
        if version is None or not whole:
            self.close()
            raise InputError(f"{path} is an HDF5 file, but not a run of rig-control. Give a run file.")
        try:
            with reading(path):
                Columns(self.file["events"]).checked()
                self.outcome = str(self.file.attrs["outcome"])
                self.simulated = bool(self.file.attrs["simulated"])
                self.scans, self.points = (Columns(self.file[name]).checked() for name in ("scans", "points"))
                self.raw = {
                    unescape(name): Columns(group).checked() for name, group in self.file["raw"].items()
                }
                if not all(isinstance(self.setup[key], str) for key in _SETUP_TEXTS):
                    raise ValueError("its set-up is not text")
        except InputError:
            self.close()
            raise

    @property
    def file(self) -> Any:
        """The h5py file."""
        return self._file

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.file.close()
        if self._scratch:
            self._scratch.cleanup()

    @cached_property
    def setup(self) -> dict[str, Any]:
        """The content of /setup, as nested tables of text."""
        return dict.fromkeys(_SETUP_TEXTS, "") | texts_in(self.file["setup"])

    @cached_property
    def events(self) -> list[Event]:
        with reading(self.path):
            table = Columns(self.file["events"])
            columns = (table[name].tolist() for name in Event._fields)
            return [
                Event(time, kind, text, json.loads(data))
                for time, kind, text, data in zip(*columns, strict=True)
            ]

    @property
    def start(self) -> datetime.datetime | None:
        """When the run began, if that is known."""
        text = self.setup.get("start_utc")
        return datetime.datetime.fromisoformat(text) if text else None

    @cached_property
    def rig(self) -> "Rig | None":
        """The embedded rig; None for a log that was imported without one."""
        from rig_control.config.rig_file import parse_rig

        text, files = self.setup["rig"], self.setup.get("calibrations", {})
        return parse_rig(text, f"the rig file in {self.path}", files, check_drivers=False) if text else None

    @cached_property
    def groups(self) -> dict[str, np.ndarray]:
        """The dimensionless groups at each point, such as Re_l and X_tt. Empty without a test section."""
        if not (self.points.rows and self.rig and self.rig.flow):
            return {}
        from rig_control.models.sections import groups_of
        from rig_control.tables import Column, Table

        points = [
            Column.of(name, self.points.units[name] or None, cells) for name, cells in self.points.items()
        ]
        return groups_of(self.rig, Table(points))

    def point_rows(self) -> list["Row"]:
        """The points, row by row, as `RunWriter.set_points` takes them."""
        return _rows(self.points)

    def earlier_points(self, replay: int) -> list["Row"]:
        """The points as they were before a replay, counted from 1 as in /setup/origin."""
        group = self.file.get(f"{EARLIER_POINTS}/{replay}")
        return _rows(Columns(group)) if group else []

    def window(self, start: float = -np.inf, end: float = np.inf) -> "Window":
        """The scans between two times, in SI. The run must have a rig."""
        assert self.rig
        return window_of(self.scans, self.raw, self.rig, start, end)

    def day_at(self, time: float) -> datetime.date | None:
        """The date at a time of the run, if it is known."""
        text = self.setup.get("import", {}).get("start")
        start = datetime.datetime.fromisoformat(text) if text else self.start
        return (start + datetime.timedelta(seconds=0 if text else time)).date() if start else None


def window_of(scans: Columns, raw: Mapping[str, Columns], rig: "Rig", start: float, end: float) -> "Window":
    """The scans between two times. The raw readings, where there are any, tell when each channel was read."""
    from rig_control.reduction.steady import Window

    rows = scans.between(start - 1e-9, end + 1e-9)
    times, units = scans.read("time", rows), {name: unit for name, unit in rig.units.items() if name in scans}
    table = np.column_stack([unit.to_si(scans.read(name, rows)) for name, unit in units.items()])
    read_at: dict[str, np.ndarray] = {}
    for instrument, stream in raw.items():
        ports = {
            name: channel.port
            for name, channel in rig.channels.items()
            if channel.instrument == instrument
            and name in units
            and channel.port in stream
            and not rig.is_manual(name)
        }
        read_at.update(
            zip(ports, stream.measured_at(list(ports.values()), times) if ports else (), strict=True)
        )
    return Window(times, table, {name: i for i, name in enumerate(units)}, read_at)


def ending_of(run: Run) -> str:
    """How a run ended, and why."""
    said = [event.text for event in run.events if event.kind == "end"]
    return ": ".join([run.outcome.capitalize(), *said[-1:]])
