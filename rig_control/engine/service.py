"""The engine's server: lines of JSON on a loopback socket, for whoever can read its token."""

import contextlib
import hmac
import json
import secrets
import socket
import threading
from collections.abc import Callable
from typing import Any

from rig_control.engine.messages import VIEWING
from rig_control.errors import InputError, RigError

_LONGEST_REQUEST = 8_000_000
_MOST_CLIENTS = 64


class Service:
    """Each client gets a thread, in which `handle(command, arguments)` is called."""

    def __init__(self, handle: Callable[[str, dict[str, Any]], Any]) -> None:
        self._handle, self.token, self.viewing_token = handle, secrets.token_hex(16), secrets.token_hex(16)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(0.1)
        self.port: int = self._listener.getsockname()[1]
        self._clients: dict[socket.socket, threading.Thread] = {}
        self._closing = False
        self._acceptor = threading.Thread(target=self._accept, name="service", daemon=True)
        self._acceptor.start()

    def _accept(self) -> None:
        while not self._closing:
            try:
                client = self._listener.accept()[0]
            except OSError:
                continue
            if len(self._clients) >= _MOST_CLIENTS:
                client.close()
                continue
            thread = self._clients[client] = threading.Thread(target=self._serve, args=(client,), daemon=True)
            thread.start()

    def _serve(self, client: socket.socket) -> None:
        with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError), client:
            client.settimeout(2)  # until it has shown the token
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with client.makefile("rb") as lines:
                while line := lines.readline(_LONGEST_REQUEST):
                    request = json.loads(line)
                    valid = [self.token, *[self.viewing_token] * (request["command"] in VIEWING)]
                    shown = str(request["token"]).encode()
                    if not any(hmac.compare_digest(shown, token.encode()) for token in valid):
                        break
                    client.settimeout(None)
                    client.sendall(self._reply(request["command"], request["arguments"]))
        del self._clients[client]

    def _reply(self, command: str, arguments: dict[str, Any]) -> bytes:
        try:
            reply = json.dumps({"result": self._handle(command, arguments)})
        except RigError as error:
            reply = json.dumps({"error": str(error), "input": isinstance(error, InputError)})
        except Exception as error:  # a faulty request must never reach the run
            reply = json.dumps({"error": f"The command {command} failed: {error!r}"})
        return reply.encode() + b"\n"

    def close(self) -> None:
        self._closing = True
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._acceptor.join()
        self._listener.close()
        for client, thread in list(self._clients.items()):
            with contextlib.suppress(OSError):
                client.shutdown(socket.SHUT_RD)  # a reply under way still gets out
            thread.join(timeout=0.5)
