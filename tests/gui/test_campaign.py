import pytest
from PyQt6.QtCore import Qt

from gui.views.campaign import Campaign
from gui.views.review import Review
from rig_control.tables import read_table
from tests.engine.trials import PLAN, RIG, edited, trial

RECORD = """format_version = 1
channel = "T_wall"
date = 2020-01-01
x_unit = "degC"
y_unit = "degC"
valid_range = [0, 100]
fit = { coefficients = [1.5, 1.0], uncertainty = 0.05 }
"""


def test_ten_runs_of_two_rigs_make_one_figure_that_is_saved_and_drawn_again_after_a_replay(
    new_operator, tmp_path
):
    """The walls stand at 20 °C + 2 K/W and + 3 K/W, and the record adds 1.5 K."""
    lab, plan = tmp_path / "lab", edited(PLAN, ', "15 W", "20 W"', "")
    lab.mkdir()
    other = edited(edited(RIG, "Heated block", "Other block"), "2 [K/W]", "3 [K/W]")
    for day in range(10):
        trial(lab / f"day{day}", rig=other if day % 2 else RIG, plan=plan, seed=day)
    (lab / "torn.h5").write_bytes(b"\x89HDF\r\n\x1a\n")
    operator = new_operator()
    view = operator.go_to(Campaign)
    view.open(lab)
    operator.wait(lambda: len(view.runs.shown) == 10)
    operator.click(view.damaged)
    assert operator.dialog().findChild(type(view.runs.table)).texts()[0][0] == "torn.h5"
    operator.press("Close")
    operator.type(view.runs.search, "other", enter=False)
    assert [row[2] for row in view.runs.table.texts()] == ["Other block"] * 5
    view.runs.search.clear()
    operator.click(view.plot)
    figure, controls = view.figure, view.figure.form.controls
    operator.wait(lambda: controls["colour"].count() > 1)
    for key, text in (("x", "power"), ("y", "T_wall")):
        operator.type(controls[key].lineEdit(), text)
    operator.choose(controls["colour"], "rig")

    def walls():
        shown = figure.preview.shown
        whole = (
            shown and len({point.series for point in shown.points}) == 2 and figure.state.text() != "Drawing…"
        )
        return sorted(point.y for point in shown.points) if whole else []

    expected = [wall for wall in (30, 35, 40, 50) for _ in range(5)]
    operator.wait(lambda: walls() == pytest.approx(expected, abs=0.5))
    operator.type(controls["y_label"], "Wall")
    operator.type(controls["y"].lineEdit(), "U")
    assert figure.description.y_label == ""
    operator.type(controls["y"].lineEdit(), "T_wall")
    operator.wait(
        lambda: figure.state.text() != "Drawing…" and figure.preview.shown and min(walls(), default=0) > 29
    )
    figure.save(saved := lab / "walls.toml")
    operator.wait(saved.exists)

    point = max(figure.preview.shown.points, key=lambda point: point.y)
    operator.qtbot.mouseClick(
        figure.preview, Qt.MouseButton.LeftButton, pos=figure.preview.place_of(point).toPoint()
    )
    review = operator.window.view(Review)
    operator.wait(lambda: review.points.scans.count >= 5 and review.points.budget.texts())
    assert (review.recording.state.outline.name, review.points.total.text()[:8]) == (
        "Other block",
        "Point 2:",
    )

    operator.go_to(Campaign).pages.setCurrentWidget(view.repeats)
    operator.wait(lambda: [row[2] for row in view.repeats.conditions.texts()] == ["5"] * 4)
    (record := tmp_path / "T_wall.toml").write_text(RECORD, "utf-8")
    view.replay(record)
    operator.press("Close")
    operator.wait(lambda: [run.path.name for run in view.runs.selected] == ["run-revised.h5"] * 10)
    view.pages.setCurrentWidget(figure)
    figure.load(saved)
    operator.wait(
        lambda: figure.pinned and walls() == pytest.approx([wall + 1.5 for wall in expected], abs=0.5)
    )
    figure.export(lab / "final.pdf")
    operator.wait(lambda: (lab / "final.csv").exists() and not operator.console.tasks.running)
    assert read_table(lab / "final.csv").rows == 20

    left_at = view.place()
    operator.window.close()
    later = new_operator()
    later.window.reopen()
    again = later.window.view(Campaign)
    later.wait(lambda: again.figure.isVisible() and len(again.runs.selected) == 10)
    assert again.place() == left_at
    assert later.window.view(Review).place()["run"] == str(review.recording.path)
