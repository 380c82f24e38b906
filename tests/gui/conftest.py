import contextlib
import gc
import shutil
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QPushButton

from gui.views.operate import Operate
from gui.views.rig import RigSetup
from gui.window import Window
from rig_control.engine.client import Client, running_engines
from rig_control.errors import RigError

HEATER = Path(__file__).parents[1] / "cases" / "heater"


class Operator:
    """Works a console's window by mouse and keyboard."""

    def __init__(self, qtbot):
        self.qtbot, self.window = qtbot, Window()
        self.console, self.live = self.window.console, self.window.console.live
        self.window.show()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=40_000)

    def click(self, button):
        self.wait(lambda: button.isVisible() and button.isEnabled())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def type(self, field, text, *, enter=True):
        self.wait(lambda: field.isVisible() and field.isEnabled())
        field.clear()
        self.qtbot.keyClicks(field, text + "\r" * enter)

    def choose(self, choice, value):
        place = choice.findData(value)
        assert place >= 0
        choice.setCurrentIndex(place)
        choice.activated.emit(place)

    def go_to(self, kind):
        self.click(self.window.buttons[kind.title])
        return self.window.view(kind)

    def dialog(self):
        def shown():
            return [dialog for dialog in self.window.findChildren(QDialog) if dialog.isVisible()]

        self.wait(shown)
        return shown()[-1]

    def press(self, text, within=None):
        within = within or self.dialog()

        def found():
            return [b for b in within.findChildren(QPushButton) if b.text() == text and b.isVisible()]

        self.wait(found)
        self.click(found()[0])

    def simulate(self, rig):
        self.console.open(rig)
        self.click(self.window.view(RigSetup).simulate)
        self.wait(lambda: self.live.outline and self.console.state == "idle")
        return self.window.view(Operate)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A user's folder for this test alone. An engine that is left in it is ended."""
    monkeypatch.setenv("RIG_CONTROL_HOME", str(tmp_path / "home"))
    yield
    for entry in running_engines():
        with contextlib.suppress(RigError), Client(entry, 30) as client:
            client.call("shut_down", why="The test is over")


@pytest.fixture
def new_operator(qtbot, home):
    made = []
    yield lambda: made.append(Operator(qtbot)) or made[-1]
    for operator in made:
        operator.window.leave()
        operator.window.deleteLater()
    gc.collect()


@pytest.fixture
def operator(new_operator):
    return new_operator()


@pytest.fixture
def heater(tmp_path):
    """The rig file of a block whose wall stands at 20 °C + 2 K/W, and trips above 80 °C."""
    return shutil.copytree(HEATER, tmp_path / "heater") / "rig.toml"
