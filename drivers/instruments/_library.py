"""The driver's side of `drivers.transport.library`."""

import dataclasses
import functools
import json
from collections.abc import Callable
from typing import Any

from drivers.base import Driver
from drivers.errors import CommunicationError, ConfigError, Status
from drivers.protocols.text import until
from drivers.transport.library import Backend, LibraryPort
from drivers.transport.link import ForeignFrameError


class LibraryDriver(Driver):
    """Its address goes to the library, unless it is socket://, which always means an emulator."""

    _calls = 0
    _most_identities = 1

    def _use(self, backend: Callable[[str], Backend]) -> None:
        self.line = dataclasses.replace(self.line, opener=functools.partial(LibraryPort, backend))

    def _call(self, method: str, *arguments: object) -> Any:
        self._calls += 1

        def parse(line: bytes) -> dict[str, Any]:
            reply = json.loads(line[line.rindex(b'{"id"') :].decode("ascii"))
            if reply["id"] != self._calls:
                raise ForeignFrameError
            return dict(reply)

        request = json.dumps({"id": self._calls, "method": method, "arguments": arguments}).encode() + b"\n"
        reply = self._exchange(request, until(b"\n"), parse)
        if "problems" in reply:
            raise ConfigError(reply["problems"])
        if "result" not in reply:
            raise CommunicationError(
                f"{self.name} at {self.link.address}: {reply.get('error')}", Status.FAULT
            )
        return reply["result"]
