from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QAbstractButton, QAbstractItemView, QComboBox, QLabel, QLineEdit

from gui.jobs.schematic import parts_of
from gui.views.campaign import Campaign
from gui.views.operate import Operate
from gui.views.sequence import Sequence
from rig_control import examples, open_run
from rig_control.config.rig_file import load_rig
from rig_control.engine.messages import COOLING

RIGS = [
    *Path(examples.__file__).parent.glob("*/rig.toml"),
    Path(__file__).parents[1] / "cases/pool_boiling.toml",
]


@pytest.mark.parametrize("path", RIGS, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_the_schematic_has_every_part_in_order_and_every_output_once(path):
    rig = load_rig(path, check_drivers=False)
    parts = parts_of(rig)
    assert [part.name for part in parts if part.name] == [part.name for part in rig.flow.parts]
    assert sorted(name for part in parts for name in part.outputs) == sorted(rig.outputs)
    assert {name for part in parts for name in (*part.values, *part.everything)} <= rig.units.keys()
    if path.parent.name == "boiling":
        places = {name: part.symbol for part in parts for name in part.outputs}
        assert places == {"feed": "feed", "preheater": "heater", "heater": "section", "condenser": "apart"}


def words(dialog):
    return " ".join(label.text() for label in dialog.findChildren(QLabel))


def unreached_by_tab(operator, view):
    kinds = (QAbstractButton, QLineEdit, QComboBox, QAbstractItemView)
    wanted = {
        widget
        for widget in view.findChildren(kinds)
        if widget.isVisible() and widget.isEnabled() and not isinstance(widget.parent(), kinds)
    }
    for _ in range(120):
        operator.qtbot.keyClick(operator.window.focusWidget(), Qt.Key.Key_Tab)
        wanted.discard(operator.window.focusWidget())
    return [widget.accessibleName() or widget for widget in wanted]


def test_flags_explain_themselves_and_a_point_is_rejected_and_measured_again(new_operator, heater):
    operator = new_operator()
    operator.console.start(heater, ["--simulate", "--speed", "4", "--fault", "open:T_room@0"])
    operator.wait(lambda: operator.live.outline and operator.console.state == "idle")
    view, live, qtbot = operator.window.view(Operate), operator.live, operator.qtbot
    qtbot.mouseClick(view.schematic, Qt.MouseButton.LeftButton, pos=QPoint(40, 60))
    assert "T_room: open sensor" in words(operator.dialog())
    operator.press("Close")
    operator.type(view.setpoints.rows["water"].field, "5")
    operator.wait(lambda: live.status["steady"] and live["water"] > 0)
    operator.click(view.record)
    operator.wait(lambda: live.points)
    view.log.setCurrentIndex(1)
    table = view.points.table
    state = table.visualRect(table.model().index(0, 1)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=state)
    assert "Invalid readings" in words(operator.dialog()) and "What to do" in words(operator.dialog())
    operator.press("Reject…")
    operator.type(operator.dialog().findChild(QLineEdit), "<b>loose</b>")
    operator.wait(lambda: table.texts()[0][1] == "✕ rejected")
    qtbot.keyClick(view.points.again, Qt.Key.Key_Return)
    operator.press("Go to the point")
    operator.wait(lambda: len(live.points) == 2)
    for kind in (Operate, Sequence, Campaign):
        assert unreached_by_tab(operator, operator.go_to(kind)) == []
    operator.go_to(Sequence)
    operator.window.leave()

    later = new_operator()
    later.window.reopen()
    later.wait(lambda: later.window.page == "Sequence" and len(later.live.points) == 2)
    assert later.window.view(Operate).log.currentIndex() == 1
    later.console.end_run()
    later.wait(lambda: later.console.ending)
    with open_run(later.console.entry["run"]) as run:
        assert run.points["excluded"].tolist() == ["<b>loose</b>", ""]
        assert run.points["label"].tolist() == ["", "point 1 again"]


def test_the_warning_of_an_unsafe_heater_outlasts_the_engine(operator):
    console = operator.console
    console.live.status = {"unconfirmed": {"heater": "it still gives 5 V.", "pump": COOLING}}
    console.contact = "dead"
    console.live.changed.emit()
    assert "Switch off heater by hand. Leave pump on" in words(operator.window.banners.unsafe)
    assert operator.window.banners.unsafe.isVisible()
