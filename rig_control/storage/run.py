"""Reading a run file."""

import datetime
import json
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import h5py
import numpy as np

from drivers import Status
from rig_control.arrays import Codes
from rig_control.errors import InputError
from rig_control.quantities.spelling import as_recorded
from rig_control.storage.guarded import check_tables, open_hdf5, reading
from rig_control.storage.layout import (
    AGES,
    EARLIER_POINTS,
    FORMAT_VERSION,
    Event,
    escape,
    stale_key,
    status_path,
    unescape,
)

if TYPE_CHECKING:
    from rig_control.config.rig import Rig
    from rig_control.reduction.points import Row
    from rig_control.reduction.steady import Window

_SETUP_TEXTS = ("name", "rig", "plan", "start_utc")


class Columns(Mapping[str, np.ndarray]):
    """Arrays of one length by name, each read from the file when asked for."""

    def __init__(self, group: Any) -> None:
        self._group = group
        self._readings: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._datasets = {
            unescape(key): item for key, item in group.items() if isinstance(item, h5py.Dataset)
        }

    def __iter__(self) -> Iterator[str]:
        return iter(self._datasets)

    def __len__(self) -> int:
        return len(self._datasets)

    def __contains__(self, name: object) -> bool:
        return name in self._datasets

    def __getitem__(self, name: str) -> np.ndarray:
        return self.read(name, slice(None))

    def read(self, name: str, rows: slice) -> np.ndarray:
        """Part of a column."""
        dataset = self._datasets[name]
        with reading("The run"):
            return np.asarray((dataset.asstr() if dataset.dtype == object else dataset)[rows])

    @cached_property
    def times(self) -> np.ndarray:
        return self["time"]

    @property
    def rows(self) -> int:
        return next(map(len, self._datasets.values()), 0)

    def stale_after(self, port: str) -> float:
        """For how many seconds a raw reading holds."""
        attributes = self._group.attrs
        return float(attributes.get(stale_key(port), attributes.get("stale_after", np.inf)))

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each column; "" for text."""
        units = {name: str(dataset.attrs.get("units", "")) for name, dataset in self._datasets.items()}
        spelt_out = {name: as_recorded(unit) for name, unit in units.items()}
        return spelt_out if spelt_out == units or _texts(self._group.file["setup"]).get("rig") else units

    def status(self, name: str, rows: slice = slice(None)) -> Codes:
        """Why each value of a channel is missing: 0 where it is not. See docs/reference/run-file.md for the codes."""
        with reading("The run"):
            codes = self._group.file[status_path(self._group.name.lstrip("/"))]
            return np.asarray(codes[escape(name)][rows])

    def readings(self, port: str) -> tuple[np.ndarray, np.ndarray]:
        """Of raw readings: the rows in which a port was read, and the time at which it was measured in each."""
        if port not in self._readings:
            rows = np.flatnonzero(self.status(port) != Status.NOT_READ)
            times = self.times[rows]
            if isinstance(self._group.get(AGES), h5py.Group):
                ages = Columns(self._group[AGES])
                places = np.searchsorted(ages.times, times).clip(max=ages.rows - 1)
                times = times - np.where(ages.times[places] == times, ages[port][places], 0.0)
            self._readings[port] = rows, times
        return self._readings[port]

    def dataframe(self) -> Any:
        """All columns as a pandas DataFrame, with the units in `attrs["units"]`. Needs pandas."""
        try:
            import pandas
        except ImportError:
            raise InputError("A DataFrame needs pandas. It comes with: rig install pymeasure") from None
        frame = pandas.DataFrame(dict(self))
        frame.attrs["units"] = self.units
        return frame


def _rows(points: Columns) -> list["Row"]:
    from rig_control.reduction.points import Cell

    columns = {name: values.tolist() for name, values in points.items()}
    return [
        {name: Cell(cells[i], points.units[name]) for name, cells in columns.items()}
        for i in range(points.rows)
    ]


def _texts(group: Any) -> dict[str, Any]:
    return {
        unescape(name): _texts(item) if isinstance(item, h5py.Group) else item.asstr()[()]
        for name, item in group.items()
    }


class Run:
    """An open run file. `open_run` gives one; close it, or use it in a `with` block."""

    def __init__(self, path: Path, *, stored_at: Path | None = None, scratch: Any = None) -> None:
        self.path, self._scratch = path, scratch
        if not (stored_at or path).is_file():
            inside = path / "run.h5"
            hint = f"Did you mean {inside}?" if inside.is_file() else "Check the path."
            raise InputError(f"There is no run file {path}. {hint}")
        try:
            self.file = open_hdf5(stored_at or path, shown=path)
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
        if version is None or not whole:
            self.close()
            raise InputError(f"{path} is an HDF5 file, but not a run of rig-control. Give a run file.")
        try:
            with reading(path):
                check_tables(self.file)
                self.outcome = str(self.file.attrs["outcome"])
                self.simulated = bool(self.file.attrs["simulated"])
                self.scans, self.points = Columns(self.file["scans"]), Columns(self.file["points"])
                self.raw = {unescape(name): Columns(group) for name, group in self.file["raw"].items()}
                if not all(isinstance(self.setup[key], str) for key in _SETUP_TEXTS):
                    raise ValueError("its set-up is not text")
        except InputError:
            self.close()
            raise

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
        return dict.fromkeys(_SETUP_TEXTS, "") | _texts(self.file["setup"])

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

    times = scans.times
    rows = slice(int(np.searchsorted(times, start - 1e-9)), int(np.searchsorted(times, end + 1e-9)))
    units = {name: unit for name, unit in rig.units.items() if name in scans}
    table = np.column_stack([unit.to_si(scans.read(name, rows)) for name, unit in units.items()])
    read_at = {}
    for name, channel in rig.channels.items():
        stream = raw.get(channel.instrument or "")
        if name in units and stream is not None and channel.port in stream and not rig.is_manual(name):
            read, measured = stream.readings(channel.port)
            latest = np.searchsorted(read, np.searchsorted(stream.times, times[rows], "right")) - 1
            read_at[name] = np.where(latest < 0, np.nan, measured[latest] if len(read) else np.nan)
    return Window(times[rows], table, {name: i for i, name in enumerate(units)}, read_at)
