"""A headless Chromium, driven through its DevTools socket on loopback."""

import base64
import contextlib
import itertools
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import websocket

from tests.engine.processes import until

PROGRAM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome", "msedge"))), None
)
PHONE, DESKTOP = (390, 844), (1366, 768)
OFFLINE = (
    "--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --no-proxy-server --remote-debugging-port=0"
)


class Browser:
    def __init__(self, connection):
        self._connection, self._numbers, self._session, self.errors = connection, itertools.count(1), {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        self.call("Runtime.enable")
        self.call("Log.enable")

    def call(self, method, **params):
        number = next(self._numbers)
        self._connection.send(json.dumps({"id": number, "method": method, "params": params, **self._session}))
        while (reply := json.loads(self._connection.recv())).get("id") != number:
            if reply.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded"):
                self.errors.append(reply["params"])
        return reply["result"]

    def open(self, url):
        self.call("Page.navigate", url=url)

    def value(self, script):
        return self.call("Runtime.evaluate", expression=script, returnByValue=True)["result"].get("value")

    def text(self, selector):
        return self.value(f"document.querySelector({selector!r})?.innerText") or ""

    def resize(self, size):
        width, height = size
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=height,
            deviceScaleFactor=1,
            mobile=width < 600,
        )

    def screenshot(self, path):
        path.write_bytes(base64.b64decode(self.call("Page.captureScreenshot")["data"]))


@contextlib.contextmanager
def browser():
    nowhere = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile,
        subprocess.Popen(
            [PROGRAM, *OFFLINE.split(), only_loopback, f"--user-data-dir={profile}"], **nowhere
        ) as process,
    ):
        try:
            note = Path(profile, "DevToolsActivePort")
            until(lambda: note.exists() and len(note.read_text().split()) == 2)
            port, path = note.read_text().split()
            connection = websocket.create_connection(
                f"ws://127.0.0.1:{port}{path}", 60, suppress_origin=True, http_no_proxy=["127.0.0.1"]
            )
            with contextlib.closing(connection):
                yield Browser(connection)
        finally:
            process.terminate()
