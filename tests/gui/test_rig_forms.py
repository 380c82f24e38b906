"""Setting a rig up in the console's forms."""

import shutil
import tomllib
from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QLabel

import drivers
import rig_control.examples
from gui.forms.form import Group, Value
from gui.forms.inputs import Input
from gui.threads import attempt
from gui.views.rig import RigSetup
from gui.views.rig.outline import STEPS
from gui.views.sequence.editor import OPTIONS
from gui.views.start import Start
from gui.worker import Worker
from rig_control import open_run
from rig_control.config.text import comments
from rig_control.engine import directory

EXAMPLES = Path(rig_control.examples.__file__).parent
CONTROL = Qt.KeyboardModifier.ControlModifier


class Newcomer:
    """Works the Rig page, and counts each click, each field that is filled, and each key that is typed."""

    def __init__(self, operator, monkeypatch):
        self.operator, self.wait, self.view = operator, operator.wait, operator.window.view(RigSetup)
        self.clicks = self.fields = self.keys = 0
        self.errors = []
        operator.console.failed.connect(self.errors.append)
        monkeypatch.setattr("gui.forms.document._CHECK_AFTER_MS", 1)

    def settled(self):
        document = self.view.document
        self.wait(lambda: document.checked and document.has_forms and self.view.plan.document.checked)
        return document.findings

    def click(self, button):
        self.clicks += 1
        self.operator.click(button)

    def go_to(self, title):
        self.clicks += 1
        self.settled()
        cell = self.view.list.visualRect(self.view.list.model().index(list(STEPS).index(title), 0))
        self.operator.qtbot.mouseClick(
            self.view.list.viewport(), Qt.MouseButton.LeftButton, pos=cell.center()
        )
        return self.view.step(title)

    def choose(self, choice, value):
        self.clicks += 2
        self.operator.choose(choice, value)

    def type(self, line, text, enter=False):
        self.fields, self.keys = self.fields + 1, self.keys + len(text) + enter
        line.selectAll()
        self.operator.qtbot.keyClicks(line, text + "\r" * enter)

    def row(self, *path):
        """That of a key, which must be on screen."""

        def rows():
            return [row for row in self.view.findChildren(Value) if row.path == path and row.isVisible()]

        self.wait(rows)
        return rows()[0]

    def fill(self, *path, **texts):
        for key, text in texts.items():
            self.type(self.row(*path, key).input.line, text)

    def cell(self, grid, row, column, text):
        grid.setCurrentCell(row, column)
        grid.editItem(grid.item(row, column))
        editor = grid.indexWidget(grid.model().index(row, column))
        self.type(getattr(editor, "line", editor), text)
        grid.commitData(editor)
        grid.closeEditor(editor, grid.itemDelegate().EndEditHint.NoHint)

    def paste(self, grid, text):
        QApplication.clipboard().setText(text)
        self.operator.qtbot.keyClick(grid, Qt.Key.Key_V, CONTROL)


@pytest.fixture
def user(operator, monkeypatch):
    """The workers' jobs are done in their threads, which spares starting a process for each."""
    monkeypatch.setattr(Worker, "_do", lambda _, job: attempt(job.work, job.done, job.failed))
    return Newcomer(operator, monkeypatch)


def test_a_heat_sink_rig_from_a_blank_to_steady_points(operator, tmp_path, monkeypatch):
    user = Newcomer(operator, monkeypatch)
    view = user.view
    operator.console.preferences.put("folder of rigs", str(tmp_path))
    user.click(operator.window.view(Start).new)
    user.type(operator.dialog().name, "Sink", enter=True)
    user.fill("flow", fluid="Water")

    user.click(user.go_to("Flow path").layouts["Heat sink"])
    sink = ("flow", "parts", "sink")
    user.fill(*sink, length="50")
    user.fill(*sink, "shape", width="0.4", height="1", fin="0.4", conductivity="390", channels="15")
    user.fill(*sink, "wall", depth="2", conductivity="390")

    step = user.go_to("Instruments")
    for search, name, options in (
        ("34970", "scanner", {"address": "COM3"}),
        ("scpi-supply", "supply", {"address": "COM4", "max_voltage": "100", "max_current": "5"}),
        ("mzr", "pump", {"address": "COM5"}),
        ("promass", "flow_meter", {"address": "COM6"}),
    ):
        user.type(step.adder.box.line, search, enter=True)
        user.fill("instruments", name, **options)

    step = user.go_to("Channels")
    user.click(step.series)
    series = operator.dialog()
    texts = {"first": "TC1", "last": "TC11", "port": "101", "accuracy": "0.3 K", "positions": "5 to 45"}
    for name, text in texts.items():
        user.type(getattr(series, name), text)
    user.click(series.add)
    user.settled()
    user.click(step.suggestions.offers[0].add)
    names = [step.grid.text(row, 0) for row in range(step.grid.rowCount())]
    for name, ends in (("p_in", "0 to 400"), ("dp", "0 to 100")):
        user.cell(step.grid, names.index(name), 3, ends)

    user.click(user.go_to("Outputs").suggestions.all)
    step = user.go_to("Limits")
    assert [guard.title for guard in user.settled().guards if not guard.done] == [
        "Temperature of sink", "Pressure", "No flow under a heater", "Order of shutdown",
        "supply, if the computer fails",
    ]  # fmt: skip
    user.type(step.guards.offers[2].input.line, "1")
    user.click(step.guards.all)
    assert all(guard.done for guard in user.settled().guards)

    user.go_to("Plan")
    for row, (name, values) in enumerate((("pump", "3000"), ("heater", "30; 45; 60"))):
        user.choose(view.plan.adder, name)
        user.cell(view.plan.grid, row, 1, values)
    user.settled()
    user.click(view.plan.suggestions.offers[0].add)

    step = user.go_to("Rehearse")
    user.click(step.rehearse)
    operator.qtbot.waitUntil(lambda: step.rehearsed is not None, timeout=180_000)
    said = " ".join(label.text() for label in operator.dialog().findChildren(QLabel))
    assert "3 of 3 points steady" in said and not user.errors

    rig = tomllib.loads((tmp_path / "Sink" / "rig.toml").read_text("utf-8"))
    assert sum(table.get("sensor") == "thermocouple K" for table in rig["channels"].values()) == 12
    assert rig["channels"]["TC11"] == {
        "source": "scanner/111", "sensor": "thermocouple K", "accuracy": {"absolute": "0.3 K"},
        "trip": {"above": "150 degC"},
    }  # fmt: skip
    assert rig["flow"]["parts"]["sink"]["stations"] == [f"{z} mm" for z in range(5, 46, 4)]
    with open_run(step.rehearsed.run) as run:
        assert all(run.points["steady"]) and all(run.points["htc_6"] > 0)
        heated = 15 * (0.4e-3 + 2 * 1e-3) * 50e-3
        assert run.points["heat_flux"] == pytest.approx(run.points["P_heater"] / heated)
    assert (user.clicks, user.fields, user.keys) == (20, 30, 131)  # as the tutorial says


def test_problems_stand_beside_their_fields_and_a_new_name_follows_into_the_plan(user, operator, heater):
    before, plan, view = heater.read_text("utf-8"), heater.with_name("plan.toml"), user.view
    operator.console.open(heater)
    step = user.go_to("Outputs")
    user.fill("outputs", "heater", max="20 bar")
    user.click(view.save)
    assert "neither started nor made safe" in " ".join(
        label.text() for label in operator.dialog().findChildren(QLabel)
    )
    operator.press("Cancel")
    assert not user.settled().sound and not view.connect.isEnabled()
    assert "pressure" in user.row("outputs", "heater", "min").note.text()
    operator.qtbot.keyClick(user.row("outputs", "heater", "max").input.line, Qt.Key.Key_Z, CONTROL)
    assert view.document.text == before and user.row("outputs", "heater", "max").input.line.text() == "20"

    user.type(step.name, "U_set", enter=True)
    step = user.go_to("Channels")
    names = [step.grid.text(row, 0) for row in range(step.grid.rowCount())]
    user.cell(step.grid, names.index("power"), 0, "P")
    assert user.settled().sound and view.plan.checked and heater.read_text("utf-8") == before
    user.click(view.save)
    saved = tomllib.loads(heater.read_text("utf-8"))
    assert (
        saved["limits"]["no_flow"]["when"].startswith("U_set >") and saved["loops"]["P"]["output"] == "U_set"
    )
    assert "P" in tomllib.loads(plan.read_text("utf-8"))["sweep"]
    user.click(view.undo)
    user.click(view.undo)
    user.settled()
    user.click(view.save)
    assert heater.read_text("utf-8") == before and "power" in tomllib.loads(plan.read_text("utf-8"))["sweep"]

    user.paste(
        step.grid,
        "Name\tInstrument\tPort\tType\tAccuracy\r\nT_lid\tscanner\t105\tT\t±(0,4 % rdg + 0,5 K)\r\n",
    )
    assert view.document.content["channels"]["T_lid"] == {
        "source": "scanner/105", "sensor": "thermocouple T", "accuracy": {"of_reading": "0,4 %", "absolute": "0,5 K"},
    }  # fmt: skip
    user.cell(step.grid, len(names), 6, "0.5 %")
    assert "Per cent of what?" in step.note.text()
    user.cell(step.grid, len(names), 1, "scanner/999")
    user.settled()
    assert step.note.text().startswith("✕ T_lid: Port '999'") and not user.errors

    user.go_to("Text")
    view.file_text.source.setPlainText(view.document.text.replace('"80 degC"', '"75 degC"'))
    assert user.go_to("Channels").grid.text(names.index("T_wall"), 8) == "75 degC"

    user.cell(step.grid, len(names), 1, "105")
    user.cell(step.grid, names.index("T_wall"), 8, " ")
    user.click(view.connect)
    assert "Still unguarded: Temperature" in " ".join(
        label.text() for label in operator.dialog().findChildren(QLabel)
    )
    operator.press("Go to Limits")
    assert view.current == "Limits" and not operator.console.can_stop


def test_parts_and_a_plans_options_are_edited_with_the_comments_kept(user, operator, tmp_path):
    operator.window.view(Start).new_rig("boiling", tmp_path / "mine")
    view, step = user.view, user.go_to("Flow path")
    before = comments(view.document.text)
    user.click(step.chips["flow", "section"])
    length = user.row("flow", "section", "length")
    user.choose(length.input.unit, "cm")
    user.type(length.input.line, "40,5")
    user.click(length.doubt)
    user.fill("constants", "section_length", uncertainty="0.1 mm")
    wall = user.row("flow", "section", "wall_temperature").input.box
    wall.showPopup()
    offered = [wall.itemText(i) for i in range(wall.count())]
    wall.hidePopup()
    assert offered[0] == "T_wall_{i}" and "T_amb" in offered and "p_in" not in offered
    user.choose(step.adder, "fitting")
    user.click(step.later)
    assert user.settled().sound and sorted(comments(view.document.text)) == sorted(before)
    content = view.document.content
    assert list(content["flow"]["parts"]) == ["inlet", "preheater", "section", "condenser", "valve", "outlet"]
    assert content["constants"]["section_length"] == {"value": "40.5 cm", "uncertainty": "0.1 mm"}

    user.go_to("Plan")
    view.plan.pages.setCurrentIndex(OPTIONS)
    for group in view.plan.findChildren(Group):
        if group.path in (("refine",), ("on",)) and group.opener.isVisible():
            user.click(group.opener)
    user.fill("refine", along="heat_flux", beyond="T_wall_5 > 60 [degC]")
    user.choose(user.row("on", "lost_instrument").input.choice, "wait")
    user.settled()
    plan = view.plan.document.content
    assert plan["refine"] == {"along": "heat_flux", "beyond": "T_wall_5 > 60 [degC]"}
    assert plan["on"]["lost_instrument"] == "wait" and view.plan.checked and not user.errors


def test_a_connection_is_tested_with_what_the_form_holds(user, operator, heater):
    heater.with_name("our-bath.profile.toml").write_text('format_version = 1\nbased_on = "julabo"')
    operator.console.open(heater)
    driver = drivers.driver_class("julabo")({}, [drivers.Request("temperature")])
    emulator = drivers.emulator_for(driver, drivers.FixedWorld({"temperature": 17.25}), drivers.SystemClock())
    with drivers.serve([emulator]) as server:
        step = user.go_to("Instruments")
        user.type(step.adder.box.line, "our-bath", enter=True)
        user.fill("instruments", step.chosen, address=server.address)
        with directory.holding(directory.lock_paths(heater, [server.address]), 1):
            user.click(step.test)
            user.wait(lambda: "A running rig is using" in step.notice.text())
        user.click(step.test)
        user.wait(lambda: "JULABO" in step.notice.text() and "temperature: 17.25 degC" in step.notice.text())


def test_unfinished_work_is_kept_and_not_written_over_another_editors(new_operator, heater, monkeypatch):
    first = new_operator()
    monkeypatch.setattr(type(first.console.worker), "ask", lambda *_: None)
    first.console.open(heater)
    view = first.window.view(RigSetup)
    view.go_to("Text")
    first.qtbot.keyClicks(view.file_text.source, "# mine ")
    first.window.close()
    theirs = heater.read_text("utf-8") + "# theirs\n"
    heater.write_text(theirs, "utf-8")

    second = new_operator()
    second.console.open(heater)
    view = second.window.view(RigSetup)
    assert view.document.text.startswith("# mine ")
    second.click(view.save)
    second.press("Take the file's")
    assert heater.read_text("utf-8") == view.document.text == theirs
    second.click(view.undo)
    assert view.document.text.startswith("# mine ")


def test_a_new_rig_overwrites_nothing(operator, heater, tmp_path, monkeypatch):
    monkeypatch.setattr(operator.console.worker, "ask", lambda *_: None)
    start, before = operator.window.view(Start), heater.read_bytes()
    for example in ("boiling", ""):
        assert not start.new_rig(example, heater.parent) and heater.read_bytes() == before
        assert "is not overwritten" in operator.window.banners.error.text.text()
    start.new_rig("boiling", tmp_path / "mine")
    assert "scanner" in operator.window.view(RigSetup).document.content["instruments"]
    assert operator.console.preferences.recent("rigs") == [tmp_path / "mine" / "rig.toml"]


@pytest.mark.parametrize("example", [path.parent.name for path in sorted(EXAMPLES.glob("*/rig.toml"))])
def test_opening_every_form_of_an_example_and_saving_changes_no_byte(
    operator, example, tmp_path, monkeypatch
):
    """Each field is also left as a user leaves it, and what it shows stands for what the file has."""
    monkeypatch.setattr(
        operator.console.worker, "ask", lambda work, done, *_: "schemas" in str(work) and done(work())
    )
    folder = shutil.copytree(EXAMPLES / example, tmp_path / example)
    before = {path: path.read_bytes() for path in folder.glob("*.toml")}
    operator.console.open(folder / "rig.toml")
    view = operator.window.view(RigSetup)

    def leave_each_field():
        for field in view.findChildren(Input):
            if field.line and field.isVisible():
                field.line.editingFinished.emit()
                assert field.entered() == field.held(), field.path

    for title in STEPS:
        view.go_to(title)
        step = view.step(title)
        for name in list(getattr(step, "chips", ())) or view.document.content.get(
            getattr(step, "group", ""), ()
        ):
            step.choose(name)
            leave_each_field()
        for page in range(view.plan.pages.count() if title == "Plan" else 1):
            view.plan.pages.setCurrentIndex(page)
            leave_each_field()
    operator.qtbot.keyClick(view.list, Qt.Key.Key_S, CONTROL)
    assert not view.drafts.can_undo and {path: path.read_bytes() for path in before} == before
