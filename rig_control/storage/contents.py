"""What a journal holds, read as far as it has been written, in blocks of some megabytes.

A long journal has an index beside it: a journal without the rows, in which a mark stands for each block.
With it a reader has the points at once, and finds any row without reading those before it.
"""

import contextlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.storage.journal import DAMAGE, JOURNAL_VERSION, JSON_KIND, record, records_from
from rig_control.storage.layout import Event, Stream
from rig_control.storage.run import Run

BLOCK_BYTES = 8_000_000
_MARK = 1


class Mark(NamedTuple):
    """The journal up to the byte `end`: each stream's rows and latest time, and each scanned value's valid sum."""

    end: int
    damaged: bool
    rows: Floats
    latest: Floats
    sums: Floats
    counts: Floats


class Block(NamedTuple):
    """`rows` has a table for each stream. `for_index` is what it adds to the journal's index."""

    rows: list[np.ndarray]
    for_index: bytes


class Contents:
    """All but the rows, up to `position`. A journal that continues a run starts with the points of `base`."""

    def __init__(self, journal: Path, base: Path) -> None:
        with contextlib.closing(records_from(journal)) as records:
            kind, self._heading, self.position = next(records, (DAMAGE, b"", 0))
        header: dict[str, Any] = json.loads(self._heading) if kind == JSON_KIND else {}
        if "journal_version" not in header:
            raise InputError(
                f"The start of {journal} is missing or damaged, so nothing can be rebuilt from it. Move it away."
            )
        if header["journal_version"] > JOURNAL_VERSION:
            raise InputError(f"{journal} was written by a later release. Upgrade rig-control.")
        self.journal, self.base = journal, base
        self.id: str = header["id"]
        self.continues: str = header["continues"]
        self.simulated: bool = header["simulated"]
        self.streams = [Stream(**entry) for entry in header["streams"]]
        self.setups: list[dict[str, Any]] = [header["setup"]]
        self.points: list[Any] = []
        self.events: list[Event] = []
        self.outcome: str | None = None
        self.damaged, self.changes = False, 0
        """`changes` counts the points and their amendments."""
        streams, scanned = np.zeros(len(self.streams)), np.zeros(len(self.streams[0].names))
        self.marks = [Mark(self.position, False, streams, streams, scanned, scanned)]
        self._rows = [bytearray() for _ in self.streams]
        self._index = [record(JSON_KIND, self._heading)]

    def join_base(self) -> bool:
        """Take what the run's file holds already. Return False if that is this very journal."""
        parts = ""
        if self.continues or self.base.exists():
            with Run(self.base) as earlier:
                parts = earlier.setup.get("parts", "")
                if self.id in parts:
                    return False
                self.points[:0] = earlier.point_rows()
            if not self.continues or self.continues not in parts:
                raise InputError(
                    f"{self.base} is not the run that {self.journal} belongs to. Move one of them away."
                )
        self.setups[0] |= {"parts": f"{parts} {self.id}".strip()}
        return True

    def _take(self, payload: bytes) -> None:
        if "event" in (content := json.loads(payload)):
            self.events.append(Event(*content["event"]))
        elif "point" in content:
            self.points.append(content["point"])
        elif "amend" in content:
            for row in self.points:
                row.update(content["cells"] if row["point"][0] == content["amend"] else {})
        elif "setup" in content:
            self.setups.append(content["setup"])
        else:
            self.outcome = content["outcome"]
        self.changes += "point" in content or "amend" in content

    def skip_by(self, index: Path, *, to: int | None = None) -> bool:
        """Go as far as the index is sound. With `to`, go exactly to that byte, or else stay and return False."""
        marks: list[Mark] = []
        texts: list[bytes] = []
        sound, limit, streams = 0, self.journal.stat().st_size, len(self.streams)
        with contextlib.suppress(OSError), contextlib.closing(records_from(index)) as records:
            if next(records, (DAMAGE, b"", 0))[1] == self._heading:
                for kind, payload, _ in records:
                    if kind == JSON_KIND:
                        texts.append(payload)
                        continue
                    if kind != _MARK or (numbers := np.frombuffer(payload))[0] > min(limit, to or limit):
                        break
                    by_stream, by_value = numbers[2 : 2 + 2 * streams], numbers[2 + 2 * streams :]
                    pairs = (*by_stream.reshape(2, -1), *by_value.reshape(2, -1))
                    marks.append(Mark._make([int(numbers[0]), bool(numbers[1]), *pairs]))
                    sound = len(texts)
        if not marks or to not in (None, marks[-1].end):
            return False
        for text in texts[:sound]:
            self._take(text)
        self.marks += marks
        self.position, self.damaged = marks[-1][:2]
        return True

    def read_on(self, until: int | None = None) -> Iterator[Block]:
        """Read what has been added, and yield each block that it fills."""
        rows, full = self._rows, self.marks[-1].end + BLOCK_BYTES
        for kind, payload, end in records_from(self.journal, self.position, until):
            self.position = end
            if kind > JSON_KIND:
                rows[kind - 1] += payload
            elif kind == JSON_KIND:
                self._take(payload)
                self._index.append(record(kind, payload))
            else:
                self.damaged = True
            if end >= full:
                yield self.close_block()
                rows, full = self._rows, end + BLOCK_BYTES

    def open_scans(self) -> np.ndarray:
        """The scans since the last mark."""
        return np.frombuffer(bytes(self._rows[0]), self.streams[0].row)

    def close_block(self) -> Block:
        """Set a mark where the reading stands."""
        tables = [np.frombuffer(data, each.row) for each, data in zip(self.streams, self._rows, strict=True)]
        before, values = self.marks[-1], tables[0]["values"]
        with np.errstate(all="ignore"):
            sums, counts = values.sum(axis=0), np.full(values.shape[1], len(values))
            for column in np.flatnonzero(~np.isfinite(sums)):
                valid = values[np.isfinite(values[:, column]), column]
                sums[column], counts[column] = valid.sum(), len(valid)
        mark = Mark(
            self.position, self.damaged, before.rows + [len(table) for table in tables],
            np.maximum(before.latest, [table["time"].max(initial=0.0) for table in tables]),
            before.sums + sums, before.counts + counts,
        )  # fmt: skip
        index = b"".join([*self._index, record(_MARK, np.concatenate([mark[:2], *mark[2:]]).tobytes())])
        self.marks.append(mark)
        self._rows, self._index = [bytearray() for _ in self.streams], []
        return Block(tables, index)

    def rows_of(self, block: int) -> list[np.ndarray]:
        """Read a block again. Block 1 ends at the mark 1."""
        before, after = self.marks[block - 1 : block + 1]
        data = [bytearray() for _ in self.streams]
        for kind, payload, _ in records_from(self.journal, before.end, after.end):
            if kind > JSON_KIND:
                data[kind - 1] += payload
        tables = [np.frombuffer(rows, each.row) for each, rows in zip(self.streams, data, strict=True)]
        if [len(table) for table in tables] != (after.rows - before.rows).tolist():
            raise InputError(
                f"{self.journal} has changed since it was indexed. Try again when the run has ended."
            )
        return tables
