"""Writing that never waits: a disk, a pipe or a terminal that stalls must not hold up a cut-off."""

import io
import threading
import time
from collections.abc import Callable
from typing import TextIO, TypeAlias

Piece: TypeAlias = tuple[bytes, int]


def _in_a_row(pieces: list[Piece]) -> bytes:
    return b"".join(data for data, _ in pieces)


class Spool:
    """Hands bytes to `write` in a thread of its own. After the first failure `error` is set and the rest dropped.

    `join` makes one write of all that has waited, each piece with the kind that it was put with.
    """

    def __init__(
        self, write: Callable[[bytes], object], name: str, join: Callable[[list[Piece]], bytes] = _in_a_row
    ) -> None:
        self.error: OSError | None = None
        self._write, self._join, self._waiting, self._batch = write, join, list[Piece](), list[Piece]()
        self.given = self._taken = 0
        self._began: float | None = None
        self._wake, self._progress, self._closing = threading.Event(), threading.Condition(), False
        self._lock = threading.Lock()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def put(self, data: bytes, kind: int = 0) -> None:
        with self._lock:
            first = not self._waiting
            self._waiting.append((data, kind))
            self.given += len(data)
        if first:
            self._wake.set()

    @property
    def backlog(self) -> int:
        return self.given - self._taken

    @property
    def stalled_for(self) -> float:
        """How long the write that is under way has taken."""
        began = self._began
        return 0.0 if began is None else time.monotonic() - began

    def unwritten(self) -> bytes:
        with self._lock:
            return self._join(self._batch + self._waiting)

    def flush(self, timeout: float) -> bool:
        """Wait until all that was put so far is written, and return whether it is."""
        given = self.given
        with self._progress:
            return self._progress.wait_for(lambda: self._taken >= given, timeout)

    def close(self, timeout: float) -> bool:
        self._closing = True
        self._wake.set()
        self._thread.join(timeout)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while not (self._closing and not self._waiting):
            self._wake.wait()
            if not self._closing:
                self._wake.clear()
            with self._lock:
                self._batch, self._waiting, given = self._waiting, [], self.given
            self._began = time.monotonic()
            try:
                if self._batch and not self.error:
                    self._write(self._join(self._batch))
            except OSError as error:
                self.error = error
            with self._progress:
                self._taken, self._batch, self._began = given, [], None
                self._progress.notify_all()


class SpooledText(io.StringIO):
    """A text stream in front of another. What does not fit in memory while that one stalls is dropped."""

    _MOST = 50_000_000

    def __init__(self, stream: TextIO, name: str, *, owned: bool = False) -> None:
        super().__init__()
        self._stream, self._owned, self._spool = stream, owned, Spool(self._pass_on, name)

    def _pass_on(self, data: bytes) -> None:
        self._stream.write(data.decode())
        self._stream.flush()

    def write(self, text: str, /) -> int:
        if self._spool.backlog < self._MOST:
            self._spool.put(text.encode(errors="replace"))
        return len(text)

    def close(self) -> None:
        if self._spool.close(2.0) and self._owned and not self._spool.error:
            self._stream.close()
