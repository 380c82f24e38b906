"""`rig-gui [RIG | RUN]`."""

import argparse
import gc
import signal
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("rig-gui", description="The operator's console of rig-control.")
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="RIG | RUN",
        help="A rig file or a run file. If its engine is running, the console attaches to it.",
    )  # fmt: skip
    parser.add_argument("--version", action="version", version=metadata.version("rig-control"))
    path = parser.parse_args(arguments).file
    try:
        from PyQt6.QtWidgets import QApplication

        from gui.threads import explain
        from gui.window import Window
    except ImportError as error:
        print(
            f"Error: Qt cannot be loaded ({error}). docs/operating.md lists the libraries it needs.",
            file=sys.stderr,
        )
        return 1
    application = QApplication(["rig-gui"])
    window = Window()
    sys.excepthook = lambda _, error, __: window.console.failed.emit(explain(error))  # or Qt would abort
    signal.signal(signal.SIGINT, lambda *_: window.close())
    window.show()
    if path:
        window.console.open(path)
    gc.freeze()  # keeps later collections short
    return application.exec()


if __name__ == "__main__":
    sys.exit(main())
