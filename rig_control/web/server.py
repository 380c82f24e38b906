"""The HTTP server. It answers GET alone, from what the watches already know."""

import asyncio
import base64
import hashlib
import json
import logging
import math
import socket
from collections.abc import Callable
from pathlib import Path

import tornado.httpserver
import tornado.web

from rig_control.errors import InputError
from rig_control.web.access import Access
from rig_control.web.content import content_of
from rig_control.web.watch import Watch, Watches

_STYLE, _SCRIPT, _SKELETON = (
    Path(__file__).with_name(f"page.{kind}").read_text("utf-8") for kind in ("css", "js", "html")
)
_PAGE = _SKELETON.replace("/* style */", _STYLE).replace("/* script */", _SCRIPT)
_REFUSAL = "This page needs its whole link, with the token. `rig web` prints it on the rig's computer."


def _hashed(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src {_hashed(_SCRIPT)}; style-src {_hashed(_STYLE)}; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff",
}  # fmt: skip


class _Handler(tornado.web.RequestHandler):
    def initialize(self, access: Access, watches: Watches) -> None:
        self._access, self._watches = access, watches

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def compute_etag(self) -> None:
        return None

    def _refuse(self, status: int, text: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(text)

    def prepare(self) -> None:
        if not self._access.admits(self.request.host_name, self.get_query_argument("token", "")):
            self._refuse(403, _REFUSAL if self._access.token else "Open this page as localhost.")

    def _chosen(self) -> tuple[str, Watch | None]:
        watches = self._watches.by_key
        key = self.get_query_argument("rig", "")
        key = key if key in watches else next(iter(watches), "")
        return key, watches.get(key)

    def _send_state(self) -> None:
        key, watch = self._chosen()
        span = self.get_query_argument("span", "")
        seconds = float(span) if span.isdecimal() else math.inf
        rigs = {key: each.entry["name"] for key, each in self._watches.by_key.items()}
        content = content_of(watch, self.get_query_arguments("plot"), seconds) if watch else {}
        self.set_header("Content-Type", "application/json")
        self.write(json.dumps({"rig": key, "rigs": rigs, **content}, allow_nan=False))

    def get(self, path: str) -> None:
        if path == "":
            self.write(_PAGE)
        elif path == "state":
            self._send_state()
        elif path == "frame.png" and (watch := self._chosen()[1]) and (frame := watch.frame):
            self.set_header("Content-Type", "image/png")
            self.write(frame.png)
        else:
            self._refuse(404, "There is no such page.")


def listen(address: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        return socket.create_server((address, port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        raise InputError(
            f"The page cannot be served at {address}, port {port}: {getattr(error, 'strerror', error)}. "
            "Give an address of this computer with --address, or a port that is free with --port."
        ) from None


def serve(listener: socket.socket, access: Access, watches: Watches, ready: Callable[[], object]) -> None:
    """Until the process is interrupted."""

    async def run() -> None:
        routes = [(r"/(.*)", _Handler, {"access": access, "watches": watches})]
        application = tornado.web.Application(routes, compress_response=True, log_function=lambda _: None)
        server = tornado.httpserver.HTTPServer(
            application, max_body_size=1, max_header_size=16_384, idle_connection_timeout=30, body_timeout=10
        )
        listener.setblocking(False)
        server.add_socket(listener)
        ready()
        while True:
            await asyncio.sleep(0.5)  # lets Ctrl-C in on Windows

    logging.getLogger("tornado.general").setLevel(
        logging.ERROR
    )  # it would print each refused link, with its token
    asyncio.run(run())
