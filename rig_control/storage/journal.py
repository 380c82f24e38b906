"""The journal: checksummed records, appended as a run goes, from which its HDF5 file is built.

A record is a marker, its kind, its length, a CRC-32 of kind, length and payload, then the payload. Kind 0 is a
JSON object; any other is one or more rows of the stream with that number. The first record describes the run.
"""

import json
import os
import shutil
import struct
import threading
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

JOURNAL_VERSION = 1
SYNC_EVERY = 0.4
"""Seconds between flushes to the disk, which bounds what a power cut can take."""

_MARKER = b"\xa7RIG"
_HEAD = struct.Struct("<4sHII")
_LARGEST = 1 << 28
JSON_KIND = 0
DAMAGE = -1


def journal_path(run: Path) -> Path:
    return run.with_name(run.name + ".journal")


def sync_folder(folder: Path) -> None:
    """Make a new or renamed file's name last through a power cut, where the system has a way to."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError:
        return
    try:
        os.fsync(descriptor)
    except OSError:
        pass
    finally:
        os.close(descriptor)


class JournalWriter:
    """Each record goes to the operating system before `append` returns, so killing the process loses none.

    Appending never raises. After the first failure `error` says what happened and nothing more is written.
    """

    def __init__(self, path: Path, header: dict[str, Any]) -> None:
        self.path = path
        self.error: OSError | None = None
        self._file = path.open("xb+", buffering=0)
        self.append_json({"journal_version": JOURNAL_VERSION, **header})
        self._sync()
        sync_folder(path.parent)
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_syncing, name="journal sync", daemon=True)
        self._syncer.start()

    def append(self, kind: int, payload: bytes) -> None:
        if self.error:
            return
        size = len(payload)
        record = _HEAD.pack(_MARKER, kind, size, zlib.crc32(payload, kind ^ size)) + payload
        try:
            while record:
                record = record[self._file.write(record) :]
        except OSError as error:
            self.error = error

    def append_json(self, content: dict[str, Any]) -> None:
        self.append(JSON_KIND, json.dumps(content).encode("ascii"))

    def _sync(self) -> None:
        try:
            os.fsync(self._file.fileno())
            self.path.stat()  # writing to a file that was removed raises nothing
        except OSError as error:
            self.error = self.error or error

    def _keep_syncing(self) -> None:
        while not self._closing.wait(SYNC_EVERY):
            self._sync()

    def copy_to(self, path: Path) -> None:
        """Save what was written elsewhere. This works even after the journal's folder was removed."""
        self._file.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(self._file, copy)

    def finish(self) -> None:
        """Put everything on the disk. `error` is final after this."""
        self._closing.set()
        self._syncer.join()
        self._sync()

    def close(self) -> None:
        self._closing.set()
        self._syncer.join()
        self._file.close()


def _next_marker(file: BinaryIO, start: int, end: int) -> int:
    while start < end:
        file.seek(start)
        chunk = file.read(1 << 16)
        if (found := chunk.find(_MARKER)) >= 0:
            return start + found
        start += max(len(chunk) - len(_MARKER), 1)
    return end


def read_records(path: Path) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and payload of each sound record.

    Damaged bytes are passed over. Where sound records follow them, the kind `DAMAGE` comes first; a damaged
    tail is what any crash leaves, and is not announced.
    """
    with path.open("rb") as file:
        position, end, damaged = 0, os.fstat(file.fileno()).st_size, False
        while position + _HEAD.size <= end:
            marker, kind, size, checksum = _HEAD.unpack(file.read(_HEAD.size))
            if marker == _MARKER and 0 < size <= min(_LARGEST, end - position - _HEAD.size):
                payload = file.read(size)
                if zlib.crc32(payload, kind ^ size) == checksum:
                    if damaged:
                        yield DAMAGE, b""
                    yield kind, payload
                    position, damaged = position + _HEAD.size + size, False
                    continue
            position, damaged = _next_marker(file, position + 1, end), True
            file.seek(position)
