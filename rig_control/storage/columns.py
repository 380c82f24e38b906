"""A table of a run file."""

import bisect
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import h5py
import numpy as np

from drivers import Status
from rig_control.arrays import Codes
from rig_control.errors import InputError
from rig_control.quantities.spelling import as_recorded
from rig_control.storage.guarded import check_table, reading
from rig_control.storage.layout import AGES, escape, stale_key, status_path, unescape

_ROWS_AT_ONCE, _ROWS_SEARCHED = 1 << 20, 1 << 14


def texts_in(group: Any) -> dict[str, Any]:
    return {
        unescape(name): texts_in(item) if isinstance(item, h5py.Group) else item.asstr()[()]
        for name, item in group.items()
    }


class Columns(Mapping[str, np.ndarray]):
    """Arrays of one length by name, each read from the file when asked for."""

    def __init__(self, group: Any) -> None:
        self._group = group
        self._datasets: dict[str, Any] = {
            unescape(key): item for key, item in group.items() if isinstance(item, h5py.Dataset)
        }

    def checked(self) -> Self:
        check_table(self._group, list(self._datasets.values()))
        return self

    @cached_property
    def _attributes(self) -> Mapping[str, float]:
        return dict(self._group.attrs)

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

    def _near(self, time: float, rows: int | None = None) -> slice:
        """Some rows, among the first `rows`, within or at the ends of which a time has its place."""
        rows = self.rows if rows is None else rows
        starts = range(_ROWS_SEARCHED, rows, _ROWS_SEARCHED)
        part = bisect.bisect_left(starts, time, key=lambda row: self.read("time", slice(row, row + 1))[0])
        return slice(part * _ROWS_SEARCHED, min((part + 1) * _ROWS_SEARCHED + 1, rows))

    def _rows_until(self, time: float) -> int:
        if self.rows <= _ROWS_SEARCHED:
            return int(np.searchsorted(self.times, time, "right"))
        near = self._near(time)
        return int(near.start + np.searchsorted(self.read("time", near), time, "right"))

    def between(self, start: float = -np.inf, end: float = np.inf) -> slice:
        """The rows from one time to another, both included, for `read`. Finding them reads little of a long run."""
        return slice(self._rows_until(np.nextafter(start, -np.inf)), self._rows_until(end))

    def last(self, seconds: float) -> slice:
        """The rows of the last so many seconds, for `read`."""
        return self.between(self.read("time", slice(-1, None))[0] - seconds) if self.rows else slice(0, 0)

    def total(self, name: str, rows: int | None = None) -> tuple[float, int]:
        """The sum and the number of a column's valid values, or of those among its first `rows`."""
        total, count, rows = 0.0, 0, self.rows if rows is None else rows
        for first in range(0, rows, _ROWS_AT_ONCE):
            values = self.read(name, slice(first, min(first + _ROWS_AT_ONCE, rows)))
            valid = values[np.isfinite(values)]
            total, count = total + float(valid.sum()), count + len(valid)
        return total, count

    def stale_after(self, port: str) -> float:
        """For how many seconds a raw reading holds."""
        attributes = self._attributes
        return float(attributes.get(stale_key(port), attributes.get("stale_after", np.inf)))

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each column; "" for text."""
        units = {name: str(dataset.attrs.get("units", "")) for name, dataset in self._datasets.items()}
        spelt_out = {name: as_recorded(unit) for name, unit in units.items()}
        return spelt_out if spelt_out == units or texts_in(self._group.file["setup"]).get("rig") else units

    def status(self, name: str, rows: slice = slice(None)) -> Codes:
        """Why each value of a channel is missing: 0 where it is not. See docs/reference/run-file.md for the codes."""
        with reading("The run"):
            codes = self._group.file[status_path(self._group.name.lstrip("/"))]
            return np.asarray(codes[escape(name)][rows])

    @cached_property
    def _ages(self) -> "Columns | None":
        return Columns(self._group[AGES]) if isinstance(self._group.get(AGES), h5py.Group) else None

    def readings(self, port: str, among: slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Of raw readings: the rows in which a port was read, and the time at which it was measured in each."""
        read = np.flatnonzero(self.status(port, among) != Status.NOT_READ)
        times = self.read("time", among)[read]
        if len(times) and (ages := self._ages) is not None:
            near = ages.between(times[0], times[-1])
            if len(aged := ages.read("time", near)):
                places = np.searchsorted(aged, times).clip(max=len(aged) - 1)
                times = times - np.where(aged[places] == times, ages.read(port, near)[places], 0.0)
        return read + (among.start or 0), times

    def measured_at(self, ports: Sequence[str], times: np.ndarray) -> list[np.ndarray]:
        """Of raw readings: for each port, when the reading that stood at each of some rising times was measured."""
        if not len(times):
            return [times] * len(ports)
        among, found = self.between(times[0], times[-1]), []
        latest = among.start + np.searchsorted(self.read("time", among), times, "right")
        for port in ports:
            back = 64
            while True:
                read, measured = self.readings(port, slice(max(among.start - back, 0), among.stop))
                if back >= among.start or (len(read) and read[0] < latest[0]):
                    break
                back *= 16
            found.append(np.r_[np.nan, measured][np.searchsorted(read, latest)])
        return found

    def dataframe(self) -> Any:
        """All columns as a pandas DataFrame, with the units in `attrs["units"]`. Needs pandas."""
        try:
            import pandas
        except ImportError:
            raise InputError("A DataFrame needs pandas. It comes with: rig install pymeasure") from None
        frame = pandas.DataFrame(dict(self))
        frame.attrs["units"] = self.units
        return frame
