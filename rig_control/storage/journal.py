"""The journal: checksummed records, appended as a run goes, from which its HDF5 file is built.

A record is a marker, its kind, its length, a CRC-32 of kind, length and payload, then the payload. Kind 0 is a
JSON object; any other is one or more rows of the stream with that number. The first record describes the run.
"""

import json
import os
import shutil
import struct
import threading
import time
import zlib
from collections import defaultdict
from collections.abc import Generator, Iterator
from pathlib import Path
from typing import Any, BinaryIO

from rig_control.storage.spool import Piece, Spool
from rig_control.system.files import patiently, sync_folder

JOURNAL_VERSION = 1
SYNC_EVERY = 0.4
"""Seconds between flushes to the disk, which bounds what a power cut can take."""

_MARKER = b"\xa7RIG"
_HEAD = struct.Struct("<4sHII")
_LARGEST = 1 << 28
_SHARED = 5120
"""Bytes of rows in one record. For a longer checksum zlib lets other threads run, and the journal would fall behind."""
JSON_KIND = 0
DAMAGE = -1


def journal_path(run: Path) -> Path:
    return run.with_name(run.name + ".journal")


def record(kind: int, payload: bytes) -> bytes:
    checksum = kind ^ len(payload)
    for first in range(0, len(payload), _SHARED):
        checksum = zlib.crc32(payload[first : first + _SHARED], checksum)
    return _HEAD.pack(_MARKER, kind, len(payload), checksum) + payload


def _records(pieces: list[Piece]) -> bytes:
    """Rows of a stream that have waited together share a record, so a writer that lags has less to do.

    No row passes an event or a point, and scans follow the readings that they were made of.
    """
    done: list[bytes] = []
    rows: defaultdict[int, list[bytes]] = defaultdict(list)
    for payload, kind in [*pieces, (b"", JSON_KIND)]:
        if kind != JSON_KIND:
            rows[kind].append(payload)
            continue
        for stream in sorted(rows, reverse=True):
            waiting = rows.pop(stream)
            count = max(_SHARED // len(waiting[0]), 1)
            done += [record(stream, b"".join(waiting[i : i + count])) for i in range(0, len(waiting), count)]
        done += [record(kind, payload)] if payload else []
    return b"".join(done)


class JournalWriter:
    """Appending never waits and never raises: a thread hands each record to the operating system at once.

    `flush` before showing anybody what was appended, so that killing the process loses nothing that was seen.
    After the first failure `error` says what happened and nothing more is written.
    """

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path, self._header = path, {"journal_version": JOURNAL_VERSION, **header}
        self._sync_error: OSError | None = None
        self._sync_began: float | None = None
        self._file = path.open("xb+", buffering=0)
        self._spool = Spool(self._write, "journal", _records)
        self.append = self._spool.put
        """Takes the payload of a record, and its kind."""
        self.append_json(self._header)
        self._spool.flush(threading.TIMEOUT_MAX)
        self._sync()
        sync_folder(path.parent)
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_syncing, name="journal sync", daemon=True)
        self._syncer.start()

    @property
    def error(self) -> OSError | None:
        return self._spool.error or self._sync_error

    @property
    def stalled_for(self) -> float:
        """For how many seconds the disk has not answered."""
        began, writing = self._sync_began, self._spool.stalled_for
        return writing if began is None else max(writing, time.monotonic() - began)

    @property
    def backlog(self) -> int:
        return self._spool.backlog

    @property
    def size(self) -> int:
        return self._spool.given

    def append_json(self, content: dict[str, Any]) -> None:
        self.append(json.dumps(content).encode("ascii"), JSON_KIND)

    def flush(self, timeout: float) -> bool:
        return self._spool.flush(timeout)

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self._file.write(data) :]

    def _sync(self) -> None:
        self._sync_began = time.monotonic()
        try:
            os.fsync(self._file.fileno())
            self.path.stat()  # writing to a file that was removed raises nothing
        except OSError as error:
            self._sync_error = self._sync_error or error
        self._sync_began = None

    def _keep_syncing(self) -> None:
        while not self._closing.wait(SYNC_EVERY):
            self._sync()
        self._sync()

    def save_backlog(self, path: Path) -> None:
        """Save what a stalled disk has not taken, as a journal of its own."""
        header = json.dumps(self._header | {"continues": ""}).encode("ascii")
        path.write_bytes(record(JSON_KIND, header) + self._spool.unwritten())

    def copy_to(self, path: Path) -> None:
        """Save what was written elsewhere. This works even after the journal's folder was removed."""
        self._file.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(self._file, copy)

    def finish(self, timeout: float) -> bool:
        """Put everything on the disk, or return False if that stalls. `error` is final after this."""
        written = self._spool.close(timeout)
        self._closing.set()
        self._syncer.join(timeout if written else 0)
        return written and not self._syncer.is_alive()

    def close(self) -> None:
        if self.finish(0 if self._closing.is_set() else 60):
            self._file.close()


def _next_marker(file: BinaryIO, start: int, end: int) -> int:
    while start < end:
        file.seek(start)
        chunk = file.read(1 << 16)
        if (found := chunk.find(_MARKER)) >= 0:
            return start + found
        start += max(len(chunk) - len(_MARKER), 1)
    return end


def records_from(
    path: Path, start: int = 0, stop: int | None = None
) -> Generator[tuple[int, bytes, int], None, None]:
    """Yield the kind, the payload and the end of each sound record between two bytes.

    Damaged bytes are passed over. Where sound records follow them, the kind `DAMAGE` comes first; a damaged
    tail is what any crash leaves, and is not announced.
    """
    with patiently(lambda: path.open("rb", buffering=1 << 16)) as file:
        position, end, damaged = file.seek(start), os.fstat(file.fileno()).st_size, False
        end, head = min(end, stop or end), _HEAD.size
        while position + head <= end:
            marker, kind, size, checksum = _HEAD.unpack(file.read(head))
            if marker == _MARKER and 0 < size <= _LARGEST and size <= end - position - head:
                payload = file.read(size)
                if zlib.crc32(payload, kind ^ size) == checksum:
                    if damaged:
                        yield DAMAGE, b"", position
                    position, damaged = position + head + size, False
                    yield kind, payload, position
                    continue
            position, damaged = _next_marker(file, position + 1, end), True
            file.seek(position)


def read_records(path: Path) -> Iterator[tuple[int, bytes]]:
    """The kind and the payload of each record that `records_from` finds."""
    return (found[:2] for found in records_from(path))
