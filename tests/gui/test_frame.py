"""What is always in view, against a stand-in for the engine that can be made to hang."""

import contextlib
import os
import subprocess
import sys
import threading
from functools import partial

import numpy as np
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QSplitter

from gui.main import main
from gui.threads import catch_faults
from gui.views.operate import Operate
from gui.views.review import Review
from gui.views.sequence import Sequence
from gui.widgets.basics import Check
from gui.widgets.table import Table
from gui.window import SMALLEST, VIEWS
from rig_control.engine import directory
from rig_control.engine.feed import Feed
from rig_control.engine.service import Service
from rig_control.errors import InputError
from rig_control.home import home as folder


class Engine:
    def __init__(self, rig):
        self.heard, self.hanging, self.released = [], set(), threading.Event()
        self.refusals, self.left_safe = {}, True
        self.about = {"rig_text": "", "rig": str(rig), "files": {}, "plan": ""}
        self.status = {
            "state": "idle", "time": 1.0, "points": 0, "safe": True, "unconfirmed": {}, "alarms": [], "prompt": None,
            "instruments": {"scanner": {"identity": "<i>34970A</i>", "problem": None}},
        }  # fmt: skip
        self.feed = Feed(1)
        self.feed.on_scan(0.0, np.zeros(1), np.zeros(1, np.uint8))

    def handle(self, command, arguments):
        self.heard.append((command, arguments))
        if command in self.hanging:
            self.released.wait()
        if command in self.refusals:
            raise InputError(self.refusals.pop(command))
        if command == "poll":
            return self.feed.poll(**arguments)
        ending = {"safe": self.left_safe, "message": "heater (no answer)"}
        return {"status": self.status, "describe": self.about, "shut_down": ending}.get(command)

    def got(self, command):
        return [arguments for name, arguments in self.heard if name == command]


@pytest.fixture
def engine(operator, tmp_path, monkeypatch):
    """It is attached with no outline, as a real one is while the fluid's properties load."""
    monkeypatch.setattr(operator.console.worker, "ask", lambda *_: None)
    engine = Engine(tmp_path / "rig.toml")
    with contextlib.closing(Service(engine.handle)) as service:
        entry = {
            "name": "<h1>Rig</h1>",
            "run": "run.h5",
            "simulated": False,
            "port": service.port,
            "token": service.token,
        }
        with directory.listed(entry | {"rig": str(tmp_path / "rig.toml")}):
            operator.console.open(tmp_path / "rig.toml")
            operator.wait(lambda: operator.console.state)
            yield engine
        engine.released.set()


def test_the_emergency_stop_waits_behind_nothing_and_drops_what_would_undo_it(operator, engine):
    window = operator.window
    engine.hanging = {"status", "note"}
    operator.console.command("note", text="slow")
    operator.console.command("reset")
    operator.wait(lambda: engine.got("note") and window.header.state.text() == "✕ NO ANSWER")
    assert "switch the rig off by hand" in window.banners.engine.text.text()
    operator.click(window.header.stop)
    operator.wait(lambda: engine.got("emergency"))
    engine.released.set()
    operator.wait(lambda: operator.console.state == "idle" and not window.banners.isVisible())
    operator.console.command("note", text="later")
    operator.wait(lambda: len(engine.got("note")) == 2)
    assert not engine.got("reset")


def test_the_stop_key_works_in_a_dialog_and_in_an_open_list(operator, engine):
    operator.click(operator.window.settings)
    dialog = operator.dialog()
    assert QApplication.activeModalWidget() is None
    operator.qtbot.keyClick(dialog, Qt.Key.Key_F12)
    operator.wait(lambda: len(engine.got("emergency")) == 1)
    choice = dialog.findChildren(type(operator.window.view(Operate).trends.span))[0]
    choice.showPopup()
    operator.qtbot.keyClick(choice.view(), Qt.Key.Key_F12)
    operator.wait(lambda: len(engine.got("emergency")) == 2)
    choice.hidePopup()


def test_alarms_silent_instruments_and_questions_are_shown_above_every_view(operator, engine):
    header, banners = operator.window.header, operator.window.banners
    assert (header.origin.text(), header.name.text()) == ("REAL RIG", "<h1>Rig</h1>")
    assert "<h1>" not in header.name.toolTip()
    alarm = {
        "key": "alarm p",
        "time": 3,
        "text": "p is high",
        "trip": False,
        "active": True,
        "acknowledged": False,
    }
    engine.status |= {
        "alarms": [alarm],
        "instruments": {"scanner": {"identity": "", "problem": "no reply"}},
        "prompt": {"number": 7, "text": "Read the gauge.", "unit": "bar", "choices": []},
        "unconfirmed": {"heater": "no reply", "feed": "no answer"},
    }
    operator.go_to(Sequence)
    operator.click(banners.acknowledge)
    assert (banners.alarm.text.text(), header.alarms.text()) == ("p is high", "△ 1 alarm")
    assert header.instruments.text() == "✕ 1 instrument silent"
    assert banners.unsafe.text.text() == "Switch off heater by hand. heater: no reply."
    operator.wait(lambda: engine.got("acknowledge") == [{"key": "alarm p"}])
    operator.click(header.alarms)
    assert operator.dialog().table.texts() == [["0:00:03", "△ alarm", "active", "p is high"]]
    engine.refusals["answer"] = "25 bar is off the scale"
    operator.type(banners.question.field, "25")
    operator.wait(lambda: "off the scale" in banners.question.text.text())
    operator.type(banners.question.field, "2,5")
    operator.wait(lambda: engine.got("answer")[-1] == {"text": "2.5", "number": 7})


def test_closing_asks_and_stays_open_if_the_rig_is_not_confirmed_safe(operator, engine):
    window, engine.left_safe = operator.window, False
    window.close()
    operator.press("Cancel")
    window.close()
    operator.press("Make safe and close")
    operator.wait(lambda: "NOT confirmed safe. heater (no answer)" in window.banners.error.text.text())
    assert window.isVisible()
    window.close()
    operator.press("Leave it running")
    assert not window.isVisible() and len(engine.got("shut_down")) == 1


def test_layout_and_theme_are_remembered(new_operator):
    first = new_operator()
    first.console.preferences.put("theme", "dark")
    splitter = first.window.findChild(QSplitter, "operate")
    splitter.parent().layout().setCurrentWidget(splitter)
    first.go_to(Operate)
    first.qtbot.wait(50)
    splitter.moveSplitter(760, 1)
    moved = splitter.sizes()
    first.window.close()
    second = new_operator()
    second.window.resize(first.window.size())
    splitter = second.window.findChild(QSplitter, "operate")
    splitter.parent().layout().setCurrentWidget(splitter)
    second.go_to(Operate)
    assert splitter.sizes() == moved and moved[0] == 760
    assert second.window.grab().toImage().pixelColor(5, 400).lightness() < 60


def test_every_view_fits_the_smallest_window(operator):
    """That is 1366 × 768 at 150 %, less the title bar and the task bar."""
    operator.window.resize(SMALLEST)
    for kind in VIEWS:
        operator.go_to(kind)
        operator.qtbot.wait(5)
        needed = operator.window.layout().minimumSize()
        assert needed.width() <= SMALLEST.width() <= 910 and needed.height() <= SMALLEST.height() <= 440


@pytest.mark.parametrize(
    ("name", "said"), [("gone.toml", "cannot be read"), ("notes.h5", "is not a run file")]
)
def test_a_wrong_file_is_explained(operator, tmp_path, name, said):
    (tmp_path / "notes.h5").write_text("not a run")
    operator.console.open(tmp_path / name)
    operator.wait(lambda: said in operator.window.banners.error.text.text())


def test_a_fault_is_shown_without_a_traceback_and_hides_nothing(operator, engine, monkeypatch, capsys):
    for module in (sys, threading):
        monkeypatch.setattr(module, "excepthook", None)
    catch_faults(operator.console.failed.emit)
    heard, error = [], operator.window.banners.error.text
    operator.live.changed.connect(lambda: 1 / 0)
    operator.live.changed.connect(lambda: heard.append(True))
    operator.wait(lambda: heard and "A fault in the console: ZeroDivisionError" in error.text())
    assert "1 / 0" in (folder("console") / "faults.log").read_text("utf-8")
    assert "Traceback" not in error.text() + capsys.readouterr().err
    operator.window.leave()
    QApplication.processEvents()


def test_a_job_that_cannot_be_sent_fails_alone(operator):
    answers = []
    operator.console.worker.ask(lambda: 1, answers.append, answers.append)
    operator.console.worker.ask(partial(abs, -2), answers.append, answers.append)
    operator.wait(lambda: len(answers) == 2)
    assert "A fault in the console" in answers[0] and answers[1] == 2


def test_without_a_screen_it_says_so():
    nowhere = os.environ | {"QT_QPA_PLATFORM": "none"}
    done = subprocess.run([sys.executable, "-m", "gui.main"], env=nowhere, capture_output=True, text=True)
    assert done.returncode == 1 and done.stderr.startswith("Error: No window can be opened")


def test_a_recorded_run_is_first_shown_whole(operator):
    assert operator.window.view(Review).timeline.trends.span.currentText() == "Whole run"


def test_a_copied_table_follows_the_decimal_comma_and_holds_no_formula(operator):
    operator.click(operator.window.settings)
    comma, table = operator.dialog().findChild(Check), Table("Points")
    operator.qtbot.addWidget(table)
    table.show_rows([">T", "Remarks"], [("-28.05", "=see fig. 2")])
    for on, number in ((True, "-28,05"), (False, "-28.05")):
        comma.setChecked(on)
        operator.qtbot.keyClick(table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
        assert QApplication.clipboard().text() == f"T\tRemarks\n{number}\t'=see fig. 2"


def test_help_names_both_kinds_of_file(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    assert "RIG | RUN" in capsys.readouterr().out
