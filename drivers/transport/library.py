"""A wire for instruments that are reached through a library and so have none.

Each call to the library becomes a line of JSON on a link. That gives it the link's deadlines and wire log,
and lets an emulator stand at the other end like any other. The library runs in a thread of its own, so a
call that never returns costs a timeout.
"""

import contextlib
import json
import queue
import threading
from collections.abc import Callable
from typing import Any, Protocol

from drivers.errors import ConfigError


class Backend(Protocol):
    """The library's side. Its public methods are the calls; arguments and results must fit in JSON."""

    def close(self) -> None: ...


def dispatch(backend: object, request: bytes) -> bytes:
    """Carry out one call and return the line that answers it."""
    call = json.loads(request)
    if not isinstance(call, dict) or call.keys() != {"id", "method", "arguments"}:
        raise ValueError("not a call")
    reply: dict[str, Any] = {"id": call["id"]}
    try:
        if call["method"] not in (
            "identify",
            "configure",
            "read",
            "write",
            "read_back",
            "invoke",
            "watchdog",
        ):
            raise ValueError("no such call")
        reply["result"] = getattr(backend, call["method"])(*call["arguments"])
    except ConfigError as error:
        reply["problems"] = error.problems
    except Exception as error:
        reply["error"] = " ".join(str(error).split())[:300] or repr(error)
    return json.dumps(reply).encode("ascii") + b"\n"


class LibraryPort:
    """Runs a backend behind the interface of a port."""

    def __init__(self, backend: Callable[[str], Backend], address: str) -> None:
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._closed = False
        self._thread = threading.Thread(
            target=self._work, args=(backend(address),), name=address, daemon=True
        )
        self._thread.start()

    def _work(self, backend: Backend) -> None:
        while (request := self._requests.get()) is not None and not self._closed:
            self._replies.put(dispatch(backend, request))
        with contextlib.suppress(Exception):
            backend.close()

    def write(self, data: bytes) -> None:
        self._requests.put(data)

    def read(self, timeout: float) -> bytes:
        try:
            return self._replies.get(timeout=timeout)
        except queue.Empty:
            return b""

    def recover(self) -> bool:
        return False

    def close(self) -> None:
        self._closed = True
        self._requests.put(None)
        self._thread.join(timeout=0.5)
