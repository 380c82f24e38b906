"""`rig-gui RIG`: start or attach to a rig's engine, watch it, start its plan, and make it safe."""

import argparse
import sys
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PyQt6 import QtWidgets as W

from gui.threads import in_thread
from rig_control.config.rig import Rig, headlines
from rig_control.config.rig_file import load_rig
from rig_control.config.text import read_text
from rig_control.engine.client import Client, running_engines
from rig_control.engine.feed import LiveStream, Update
from rig_control.engine.history import History
from rig_control.engine.processes import start_engine
from rig_control.errors import RigError
from rig_control.storage.layout import fresh_run_path


class Window(W.QWidget):
    def __init__(self, rig: Rig, entry: dict[str, Any]) -> None:
        super().__init__()
        self.rig, self.entry = rig, entry
        self.stream, self.history = LiveStream(Client(entry, 1.5)), History(len(rig.units))
        self.state, self.values, self.plot = W.QLineEdit(), W.QListWidget(), pg.PlotWidget()
        self.state.setReadOnly(True)
        self.values.addItems(list(rig.units))
        self.values.setCurrentRow(list(rig.units).index(headlines(rig)[0]))
        start, stop = W.QPushButton("Start the plan"), W.QPushButton("Make safe and stop")
        start.clicked.connect(lambda: self.call("start", plan=Path(rig.source).with_name("plan.toml")))
        stop.clicked.connect(lambda: self.call("stop"))
        layout = W.QGridLayout(self)
        for place, widget in enumerate((start, stop, self.values, self.plot)):
            layout.addWidget(widget, *divmod(place, 2))
        layout.addWidget(self.state, 2, 0, 1, 2)
        self.poll()

    def call(self, command: str, **files: Path) -> None:
        def work() -> None:
            with Client(self.entry) as client:
                client.call(command, **{name: read_text(path) for name, path in files.items()})

        in_thread(work, str, self.setWindowTitle)

    def poll(self) -> None:
        in_thread(self.stream.poll, self.take, self.state.setText)

    def take(self, update: Update) -> None:
        if update.afresh:
            self.history = History(len(self.rig.units))
        self.history.extend(update.times, update.values)
        self.state.setText(f"{update.status['state']} {update.status['trip'] or update.status['activity']}")
        for row, (name, unit) in enumerate(self.rig.units.items()):
            if len(update.times) and (item := self.values.item(row)):
                item.setText(f"{name}  {unit.show(update.values[-1, row])}")
        times, values = self.history.rows([row := self.values.currentRow()])
        self.plot.plot(times, list(self.rig.units.values())[row].from_si(values[:, 0]), clear=True)
        pg.QtCore.QTimer.singleShot(250, self.poll)


def main() -> int:
    parser = argparse.ArgumentParser("rig-gui", description="The operator's console.")
    parser.add_argument("rig", type=Path)
    parser.add_argument("--simulate", action="store_true")
    given = parser.parse_args()
    try:
        rig, options = load_rig(given.rig), ["--simulate"] * given.simulate
        entries = running_engines(given.rig) or [start_engine(given.rig, fresh_run_path(given.rig), options)]
    except RigError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    application = W.QApplication(sys.argv[:1])
    window = Window(rig, entries[0])
    window.show()
    return application.exec()
