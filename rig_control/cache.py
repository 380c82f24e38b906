"""Arrays that take long to compute, kept between commands. Losing them costs only time."""

import contextlib
import hashlib
import io
import os
import threading
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from rig_control.home import home

_MOST_FILES = 200


class Cache:
    """`stamp` names all that the arrays depend on besides their key. An entry of another stamp is never read.

    A file starts with the SHA-256 of its stamp, key and content, and appears under its name only when whole.
    """

    def __init__(self, stamp: str) -> None:
        self._stamp = stamp

    def _path(self, key: str) -> Path:
        folder = Path(os.environ.get("RIG_CONTROL_CACHE") or home("cache"))
        return folder / f"{self._digest(key, b'').hex()[:24]}.cache"

    def _digest(self, key: str, content: bytes) -> bytes:
        return hashlib.sha256(ascii((self._stamp, key)).encode() + content).digest()

    def load(self, key: str) -> dict[str, np.ndarray] | None:
        """The entry, unless it is missing, stale or damaged."""
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        if data[:32] != self._digest(key, data[32:]):
            return None
        content = io.BytesIO(data[32:])
        return {name: np.load(content) for name in np.load(content).tolist()}

    def keep(self, key: str, compute: Callable[[], Mapping[str, np.ndarray]]) -> None:
        """Store an entry if that is possible. It is not even computed if the folder takes nothing."""
        with contextlib.suppress(OSError):
            path = self._path(key)
            path.parent.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(f".{os.getpid()}-{threading.get_ident()}.cache")
            try:
                partial.write_bytes(bytes(1 << 16))
                arrays, content = compute(), io.BytesIO()
                for array in (np.array(list(arrays)), *arrays.values()):
                    np.save(content, array, allow_pickle=False)
                partial.write_bytes(self._digest(key, content.getvalue()) + content.getvalue())
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            ours = path.parent.glob("[0-9a-f]" * 24 + "*.cache")
            for old in sorted(ours, key=lambda file: file.stat().st_mtime)[:-_MOST_FILES]:
                old.unlink()
