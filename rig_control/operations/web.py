"""The web page that shows the running rigs: serving it here or in the background, and stopping it."""

import contextlib
import os
import signal
import time
from collections.abc import Callable
from pathlib import Path

from rig_control.engine import directory
from rig_control.engine.client import running_engines
from rig_control.engine.messages import PageEntry
from rig_control.errors import InputError, RigError

LOOPBACK, EVERY_ADDRESS, PORT = "127.0.0.1", "0.0.0.0", 8470


def serve_page(
    which: Path | None, ready: Callable[[PageEntry], object], *, address: str = LOOPBACK, port: int = PORT,
    token: bool = False, new_token: bool = False,
) -> None:  # fmt: skip
    """Serve until interrupted. Any address but loopback is behind a token, and with `token` that is too."""
    from rig_control.web import server
    from rig_control.web.access import Access
    from rig_control.web.watch import Watches

    if which and not which.exists() and not running_engines(which):
        raise InputError(
            f"{which} does not exist. Name a rig file, or leave it out to show every running rig."
        )
    if not address.strip():
        raise InputError(
            f"--address is empty. Give one of this computer's, or {EVERY_ADDRESS} for all of them."
        )
    if new_token and directory.pages():
        raise InputError("A page is being served with the old token. End it first, with `rig web --stop`.")
    with server.listen(address, port) as listener, contextlib.ExitStack() as stack:
        access = Access.at(address, token=token, new_token=new_token)
        entry: PageEntry = {"links": access.links(listener.getsockname()[1]), "pid": os.getpid()}
        stack.enter_context(directory.listed(entry))
        watches = stack.enter_context(contextlib.closing(Watches(which)))
        server.serve(listener, access, watches, lambda: ready(entry))


def served_pages() -> list[PageEntry]:
    return directory.pages()


def start_page(address: str = LOOPBACK, port: int = PORT) -> PageEntry:
    """Serve the page from a process that outlives this one."""
    from rig_control.engine.processes import start_command

    before, arguments = directory.pages(), ["web", "--address", address, "--port", str(port)]
    return start_command(
        arguments, "The page's server", lambda: [page for page in directory.pages() if page not in before]
    )


def stop_pages() -> list[PageEntry]:
    """End every page of this user. The rigs run on."""
    pages = directory.pages()
    for page in pages:
        with contextlib.suppress(OSError):
            os.kill(page["pid"], signal.SIGTERM)
    deadline = time.monotonic() + 10
    while left := [page for page in directory.pages() if page in pages]:
        if time.monotonic() > deadline:
            raise RigError(
                f"The page's server does not end. End process {left[0]['pid']} in the task manager."
            )
        time.sleep(0.05)
    return pages
