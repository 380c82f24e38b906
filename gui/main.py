"""`rig-gui [RIG | RUN]`."""

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from gui.startup import Startup

_NO_WINDOW = (
    "It needs a screen, and the libraries listed in docs/how-to/operating.md. `rig` works without either."
)


def main(arguments: Sequence[str] | None = None) -> int:
    startup = Startup()
    parser = argparse.ArgumentParser("rig-gui", description="The operator's console of rig-control.")
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="RIG | RUN",
        help="A rig file or a run file. If its engine is running, the console attaches to it.",
    )  # fmt: skip
    parser.add_argument("--version", action="version", version=metadata.version("rig-control"))
    path = parser.parse_args(arguments).file
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication

        from gui.threads import catch_faults, explain, post
        from gui.window import Window
    except Exception as error:
        startup.failed(
            f"Qt or another library cannot be loaded ({error}). `rig doctor` says what is missing.", error
        )
        return 1

    def give_up(kind: QtMsgType, _: object, text: str | None) -> None:
        """Qt aborts the process if it finds no screen."""
        said.append(text or "")
        if kind == QtMsgType.QtFatalMsg:
            startup.failed(f"No window can be opened ({said[0].strip()}). {_NO_WINDOW}")
            os._exit(1)

    said: list[str] = []
    qInstallMessageHandler(give_up)
    application = QApplication(["rig-gui"])
    qInstallMessageHandler(None)
    try:
        window = Window()
    except Exception as error:
        startup.failed(explain(error), error)
        return 1
    catch_faults(window.console.failed.emit)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show_within_the_screen()
    if path:
        post(window.console.open, path)
    else:
        window.reopen()
    gc.freeze()  # keeps later collections short
    return application.exec()


if __name__ == "__main__":
    sys.exit(main())
