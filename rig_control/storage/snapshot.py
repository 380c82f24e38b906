"""A long run in progress, read from its journal as it is asked for, so that a look costs only what it shows."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import h5py
import numpy as np

from rig_control.arrays import Codes
from rig_control.storage.columns import Columns
from rig_control.storage.companions import companions
from rig_control.storage.contents import Contents
from rig_control.storage.guarded import reading
from rig_control.storage.layout import AGES, Stream, escape, point_columns
from rig_control.storage.run import Run
from rig_control.system.files import patiently

_KEPT_BLOCKS = 32
_PASSES = 3  # through the whole journal, after which it pays to build the file


class _Points(Columns):
    def __init__(self, rows: list[Any]) -> None:
        columns = point_columns(rows)
        self._datasets = {name: values for name, (values, _) in columns.items()}
        self.units = {name: unit or "" for name, (_, unit) in columns.items()}

    def read(self, name: str, rows: slice) -> np.ndarray:
        return np.array(self._datasets[name][rows])


class _Rows(Columns):
    """One stream. Its first `earlier` rows are those of the run that the journal continues."""

    def __init__(self, snapshot: "Snapshot", number: int, stream: Stream, earlier: int) -> None:
        self._snapshot, self._number, self._stream = snapshot, number, stream
        self._datasets = {name: place for place, name in enumerate(("time", *stream.names), -1)}
        self.units = dict(zip(self._datasets, ("s", *stream.units), strict=True))
        self._attributes = stream.attributes
        marks = snapshot.contents.marks
        self._ends = earlier + np.array([mark.rows[number] for mark in marks], dtype=int)
        self._latest = np.array([mark.latest[number] for mark in marks])

    @property
    def rows(self) -> int:
        return int(self._ends[-1])

    @functools.cached_property
    def _ages(self) -> Columns | None:
        return self._snapshot.streams.get(f"{self._stream.path}/{AGES}")

    def _gather(self, path: str, rows: slice, pick: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        wanted = np.arange(*rows.indices(self.rows))
        if backward := (rows.step or 1) < 0:
            wanted = wanted[::-1]
        cuts, parts = np.r_[0, np.searchsorted(wanted, self._ends)], [pick(np.empty(0, self._stream.row))]
        for block in np.flatnonzero(np.diff(cuts)).tolist():
            first, last, step = (
                int(wanted[cuts[block]]),
                int(wanted[cuts[block + 1] - 1]),
                abs(rows.step or 1),
            )
            if block and (tables := self._snapshot.block(block)):
                start = self._ends[block - 1]
                parts.append(pick(tables[self._number][first - start : last - start + 1 : step]))
            else:
                with reading("The run"), self._snapshot.stored(earlier=not block) as file:
                    parts.append(file[path][first : last + 1 : step])
        return np.concatenate(parts)[:: -1 if backward else 1]

    def read(self, name: str, rows: slice) -> np.ndarray:
        place, stream = self._datasets[name], self._stream
        if place < 0:
            return self._gather(f"{stream.path}/time", rows, lambda table: np.array(table["time"]))
        offset, scale = (stream.offsets[place], stream.scales[place]) if stream.scales else (0.0, 1.0)
        path = f"{stream.path}/{escape(name)}"
        return self._gather(path, rows, lambda table: (table["values"][:, place] - offset) / scale)

    def status(self, name: str, rows: slice = slice(None)) -> Codes:
        place, path = self._datasets[name], f"{self._stream.status_path}/{escape(name)}"
        with reading("The run"):
            return self._gather(path, rows, lambda table: np.array(table["status"][:, place]))

    def _near(self, time: float, rows: int | None = None) -> slice:
        earlier = int(self._ends[0])
        if earlier and not (self.read("time", slice(earlier, earlier + 1)) <= time).any():
            return super()._near(time, earlier)
        low, high = (int(np.searchsorted(self._latest[1:], time, side)) for side in ("left", "right"))
        return slice(self._ends[low], self._ends[min(high + 1, len(self._ends) - 1)])

    def total(self, name: str, rows: int | None = None) -> tuple[float, int]:
        place, mark, stream = self._datasets[name], self._snapshot.contents.marks[-1], self._stream
        if self._number or place < 0:
            return super().total(name, rows)
        total, count = super().total(name, int(self._ends[0]))
        own = (mark.sums[place] - mark.counts[place] * stream.offsets[place]) / stream.scales[place]
        return total + float(own), count + int(mark.counts[place])


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    return {**old} | {
        key: _merged(old.get(key, {}), value) if isinstance(value, Mapping) else value
        for key, value in new.items()
    }


class Snapshot(Run):
    """`whole` builds the file of the run up to a byte of the journal, for whatever needs all of it."""

    def __init__(self, contents: Contents, whole: Callable[[int], Run]) -> None:
        self.path, self.contents, self._build, self._read = contents.base, contents, whole, 0
        self._whole: Run | None = None
        self.block = functools.lru_cache(_KEPT_BLOCKS)(self._block)
        contents.skip_by(companions(self.path).journal_index)
        for _ in contents.read_on():
            pass
        contents.close_block()
        self.outcome, self.simulated = contents.outcome or "running", contents.simulated
        self.events, setups, earlier = contents.events, contents.setups, {}
        if contents.continues:
            with Run(self.path) as base:
                self.events, setups = base.events + contents.events, [base.setup, *setups]
                earlier = {s.path: len(base.file.get(f"{s.path}/time", ())) for s in contents.streams}
        self.setup = functools.reduce(_merged, setups)
        self.streams = {
            stream.path: _Rows(self, number, stream, earlier.get(stream.path, 0))
            for number, stream in enumerate(contents.streams)
        }
        self.scans, self.points = self.streams["scans"], _Points(contents.points)
        self.raw = {path[4:]: rows for path, rows in self.streams.items() if path.count("/") == 1}

    @property
    def file(self) -> Any:
        self._whole = self._whole or self._build(self.contents.position)
        return self._whole.file

    def _block(self, number: int) -> list[np.ndarray] | None:
        """None if the rows are better had from the whole file; as they must be once the run has ended."""
        self._read += 1
        if self._whole is None and self._read <= _PASSES * len(self.contents.marks):
            with contextlib.suppress(FileNotFoundError):
                return self.contents.rows_of(number)
        return None

    @contextlib.contextmanager
    def stored(self, *, earlier: bool) -> Iterator[Any]:
        """The run's own file is held no longer than need be, as its end replaces it."""
        if earlier:
            with patiently(lambda: h5py.File(self.path, "r", locking=False)) as file:
                yield file
        else:
            yield self.file

    def close(self) -> None:
        self.block.cache_clear()
        if self._whole:
            self._whole.close()
