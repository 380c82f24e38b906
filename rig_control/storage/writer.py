"""Building a run file. It appears under its name only when whole and on the disk."""

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np

from rig_control.arrays import Codes, Floats
from rig_control.errors import InputError
from rig_control.status import REASONS
from rig_control.storage.clip_files import clip_folder, files_of, relink
from rig_control.storage.journal import journal_path
from rig_control.storage.layout import AGES, FORMAT_VERSION, Event, Stream, escape, point_columns, storable
from rig_control.system.files import discard, patiently, publish

_TEXT = h5py.string_dtype()
_STORED_TEXT = h5py.h5t.py_create(_TEXT, logical=True)
_UTF8_NAME = h5py.h5p.create(h5py.h5p.LINK_CREATE)
_UTF8_NAME.set_char_encoding(h5py.h5t.CSET_UTF8)
_CHUNK = 2048
GROWN_FROM, GROWN_TO = "grown_from", "grown_to"
"""Attributes of a file that was set aside: it holds the rows of this journal, up to this byte."""


def refuse_existing(path: Path) -> None:
    """Raise unless a new run may be written to `path`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of the run file, such as {path / 'run.h5'}.")
    if path.exists():
        raise InputError(f"{path} exists, and a run is never overwritten. Choose another name.")
    if journal_path(path).exists():
        raise InputError(
            f"{path} is being recorded or was cut short. Choose another name. "
            "`rig run --resume` goes on with it, and `rig recover` rebuilds it."
        )
    if files_of(path):
        raise InputError(f"{clip_folder(path)} holds the clips of an earlier run. Choose another name.")


def _transposed(rows: np.ndarray) -> np.ndarray:
    """A copy with a row for each column, made in pieces that fit the processor's cache."""
    columns = np.empty(rows.shape[::-1], rows.dtype)
    for first in range(0, len(rows), 256):
        columns[:, first : first + 256] = rows[first : first + 256].T
    return columns


class RunWriter:
    """Use it in a `with` block and call `commit`; otherwise nothing is left behind.

    With `base`, the file starts as a copy of that run. It may replace `base` itself, and no other file.
    If `base` is a snapshot, `home` is the run itself. `partial` names the file meanwhile; if that exists, it was set
    aside earlier and is gone on with. A file that is not `extendable` takes each table once, and is smaller.
    """

    def __init__(
        self, path: Path, *, base: Path | None = None, home: Path | None = None, partial: Path | None = None,
        extendable: bool = True,
    ) -> None:  # fmt: skip
        self.path, self._replaces, self._extendable = path, base == path, extendable
        if extendable and not partial:
            path.parent.mkdir(parents=True, exist_ok=True)
        self._partial = partial or path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}.partial")
        begun = self._partial.exists()
        try:
            if base and not begun:
                patiently(lambda: shutil.copyfile(base, self._partial))
            mode = "r+" if base or begun else "w-"
            self.file = patiently(lambda: h5py.File(self._partial, mode, rdcc_nbytes=0, locking=False))
        except BaseException:
            discard(self._partial)
            raise
        self.file.attrs["format_version"] = FORMAT_VERSION
        for name in ("raw", "scans", "points", "events", "clips", "setup"):
            self._group(name)
        if extendable:
            self.add_events([])
        if base and not begun:
            relink(self.file, was=base, now=path, home=home or base)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.file.close()
        finally:
            discard(self._partial)

    def _group(self, path: str) -> Any:
        return self.file[path] if path in self.file else self.file.create_group(path, track_order=True)

    def _extend(self, group: Any, name: str, values: np.ndarray, unit: str | None) -> None:
        """By h5py's low-level calls, as its usual ones take five times as long for each of hundreds of columns."""
        kind, h5 = _TEXT if values.dtype == object else values.dtype, h5py.h5s
        if group.id.links.exists(name.encode()):
            column = h5py.h5d.open(group.id, name.encode())
            (rows,) = column.shape
            column.set_extent((rows + len(values),))
        else:
            layout, rows = h5py.h5p.create(h5py.h5p.DATASET_CREATE), 0
            layout.set_obj_track_times(False)
            if extendable := self._extendable and group.name != "/points":
                layout.set_chunk((_CHUNK,))
            space = h5.create_simple(values.shape, (h5.UNLIMITED,) if extendable else None)
            stored = h5py.h5t.py_create(kind, logical=True)
            column = h5py.h5d.create(
                group.id, name.encode(), stored, space, layout, None if name.isascii() else _UTF8_NAME
            )
            if unit is not None:
                units = h5py.h5a.create(column, b"units", _STORED_TEXT, h5.create(h5.SCALAR))
                units.write(np.array(storable(unit), dtype=_TEXT))
        if len(values):
            space = column.get_space()
            space.select_hyperslab((rows,), values.shape)
            column.write(h5.create_simple(values.shape), space, np.ascontiguousarray(values, dtype=kind))

    def set_setup(self, content: Mapping[str, Any], path: str = "setup") -> None:
        """Write nested tables of text under /setup, in place of those of the same names."""
        group = self._group(path)
        for name, value in content.items():
            if isinstance(value, Mapping):
                self.set_setup(value, f"{path}/{escape(name)}")
            else:
                group.pop(escape(name), None)
                group.create_dataset(escape(name), data=storable(value), dtype=_TEXT)

    def append(self, stream: Stream, times: Floats, values: Floats, status: Codes) -> None:
        """Add rows to a stream, creating it if need be."""
        group = self._group(stream.path)
        group.attrs.update(stream.attributes)
        self._extend(group, "time", times, "s")
        columns = _transposed(np.asarray(values, dtype=float))
        if stream.scales:
            columns -= np.array(stream.offsets)[:, None]
            columns /= np.array(stream.scales)[:, None]
        for name, unit, column in zip(stream.names, stream.units, columns, strict=True):
            self._extend(group, escape(name), column, unit)
        if stream.with_status:
            codes = self._group(stream.status_path)
            codes.attrs["codes"] = "; ".join(f"{code} {text}" for code, text in REASONS.items())
            for name, column in zip(stream.names, _transposed(status), strict=False):
                self._extend(codes, escape(name), column, None)

    def append_block(self, streams: Sequence[Stream], tables: Sequence[np.ndarray]) -> None:
        """Add rows as the journal has them. Fast samples and ages get a group only once there are some."""
        for stream, rows in zip(streams, tables, strict=True):
            if len(rows) or not stream.path.endswith(("/fast", f"/{AGES}")):
                self.append(stream, rows["time"], rows["values"], rows["status"])

    def add_events(self, events: Iterable[Event]) -> None:
        events = list(events)
        group = self.file["events"]
        self._extend(group, "time", np.array([event.time for event in events], dtype=float), "s")
        for name, texts in (
            ("kind", [event.kind for event in events]),
            ("text", [storable(event.text) for event in events]),
            ("data", [json.dumps(event.data) for event in events]),
        ):
            self._extend(group, name, np.array(texts, dtype=object), None)

    def set_points(self, rows: Sequence[Mapping[str, tuple[float | str, str]]]) -> None:
        """Write the table of points anew."""
        del self.file["points"]
        group = self._group("points")
        for name, (cells, unit) in point_columns(rows).items():
            self._extend(group, escape(name), cells, unit)

    def sync(self) -> None:
        self.file.flush()
        with self._partial.open("rb+") as file:
            os.fsync(file.fileno())

    def set_aside(self, path: Path) -> None:
        """Leave the unfinished file closed and on the disk, for another writer to go on with."""
        self.file.close()
        publish(self._partial, path)

    def close(self, *, outcome: str, simulated: bool) -> Path:
        """Finish the file, and return where it is until the `with` block ends."""
        self.file.attrs.update(outcome=outcome, simulated=int(simulated))
        self.file.close()
        return self._partial

    def commit(self, *, outcome: str, simulated: bool) -> None:
        self.close(outcome=outcome, simulated=simulated)
        if self.path.exists() and not self._replaces:
            raise InputError(f"{self.path} has appeared meanwhile, and is not overwritten. Move it away.")
        publish(self._partial, self.path)
