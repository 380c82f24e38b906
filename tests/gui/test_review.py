import csv
import json
import shutil
import time
from functools import partial

import pytest
from PyQt6.QtCore import QPoint, Qt
from PyQt6.QtWidgets import QLineEdit

from gui.views.review import Review
from rig_control import open_run


def test_review_a_boiling_run(operator, demo, tmp_path):
    source = demo("boiling")
    run = shutil.copy(source / "run.h5", tmp_path / "run.h5")
    truth = json.loads((source / "truth.json").read_text())["3"]
    operator.console.open(run)
    view = operator.window.view(Review)
    timeline, state = view.timeline, view.recording.state
    operator.wait(lambda: view.recording.opened)
    view.pages.setCurrentWidget(view.correlations)

    view.pages.setCurrentWidget(timeline)
    bar, opened, point = timeline.scrubber, view.recording.opened, state.points[2]
    middle = (point["start"].value + point["end"].value) / 2
    place = QPoint(round(8 + (bar.width() - 16) * (middle - opened.start) / (opened.end - opened.start)), 15)
    operator.qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=place)
    tiles = timeline.readouts.tiles
    operator.wait(lambda: abs(state.status["time"] - middle) < 2 and tiles["heat_flux"].margin)
    assert (float(tiles["heat_flux"].reading.number), tiles["heat_flux"].reading.unit) == (
        pytest.approx(35, abs=0.5),
        "kW/m²",
    )
    assert float(tiles["x_out"].reading.number) == pytest.approx(truth["x_out"], abs=0.02)
    places, qualities = timeline.diagrams.widget(0).curves[2][0].getData()
    assert places.tolist() == pytest.approx([0, 40, 120, 200, 280, 360, 400])
    assert qualities[[0, -1]] == pytest.approx([0.1, truth["x_out"]], abs=0.02)

    timeline.diagrams.setCurrentIndex(1)
    diagram = timeline.diagrams.widget(1)
    operator.wait(
        lambda: diagram.dome.getOriginalDataset()[1] is not None and len(diagram.dome.getOriginalDataset()[1])
    )
    assert diagram.dome.getOriginalDataset()[1].max() == pytest.approx(4059, rel=0.01)  # R134a's critical kPa
    assert diagram.section.getOriginalDataset()[1].mean() == pytest.approx(727, abs=5)  # saturated at 28 °C
    flow_map = timeline.diagrams.widget(2)
    operator.console.preferences.put("map of Flow boiling", "Taitel-Dukler")
    timeline.diagrams.setCurrentIndex(2)
    operator.wait(lambda: flow_map.map)
    assert "annular" in dict(flow_map.map.names)
    assert flow_map.now.getOriginalDataset()[1] == pytest.approx([300, 300], abs=5)
    operator.click(timeline.play)
    operator.wait(lambda: state.status["time"] > middle + 4)

    view.pages.setCurrentWidget(view.correlations)
    operator.wait(view.correlations.table.texts)
    assert "Lazarek-Black" in [row[0] for row in view.correlations.table.texts()]

    view.pages.setCurrentWidget(view.points)
    operator.choose(view.points.result, "mass_flux")
    operator.wait(view.points.budget.texts)
    source_of_most, size, _ = view.points.budget.texts()[0]
    assert view.points.total.text().startswith("Point 3:")
    assert (source_of_most, float(size)) == ("bore", pytest.approx(300 * 2 * 0.01 / 2, abs=0.1))

    corrected = tmp_path / "corrected.toml"
    corrected.write_text((source / "rig.toml").read_text("utf-8").replace('"2.00 mm"', '"1.90 mm"'), "utf-8")
    view.recalibration.replay(corrected, is_rig=True)
    operator.wait(lambda: view.recalibration.shifts)
    operator.choose(view.recalibration.value, "mass_flux")
    assert float(view.recalibration.table.texts()[0][2]) == pytest.approx(300 / 0.95**2, abs=1)

    operator.click(view.points.list.reject)
    operator.type(operator.dialog().findChild(QLineEdit), "=bubble in the line")
    operator.wait(lambda: view.recording.path != run and view.points.list.table.texts()[2][1] == "✕ rejected")
    with open_run(view.recording.path) as revised:
        assert revised.points["excluded"].tolist()[1:4] == ["", "=bubble in the line", ""]
    assert run.read_bytes() == (source / "run.h5").read_bytes()

    operator.console.preferences.put("unit of Heat flux", "W/cm2")
    view.export("points", tmp_path / "points.csv")
    operator.wait(lambda: "Saved 12 rows" in operator.window.footer.message.text())
    with (tmp_path / "points.csv").open(encoding="utf-8-sig") as file:
        assert float(list(csv.DictReader(file))[2]["heat_flux [W/cm2]"]) == pytest.approx(3.5, abs=0.05)
    operator.wait(lambda: not operator.console.tasks.running)
    assert not list(tmp_path.glob("unfinished*"))


def test_long_work_can_be_cancelled_and_the_next_goes_on(operator):
    tasks, footer, outcomes = operator.console.tasks, operator.window.footer, []
    tasks.run("Starting", partial(abs, -1), outcomes.append)
    operator.wait(lambda: not tasks.running)
    tasks.run("Thinking", partial(time.sleep, 600), outcomes.append, tidy=partial(outcomes.append, "tidied"))
    tasks.run("Adding", partial(sum, [1, 2]), outcomes.append)
    assert footer.task.text() == "Thinking… (1 more waiting)"
    operator.click(footer.cancel)
    operator.wait(lambda: not tasks.running)
    assert outcomes == [1, "tidied", 3] and not footer.task.isVisible()
