"""The Camera view and the clips under Review. The camera sees slugs at 0.6 m/s and 40 Hz, at 5 px/mm."""

import hashlib
import shutil
import tomllib

import h5py
import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QImage, QWheelEvent
from PyQt6.QtWidgets import QApplication

from gui.jobs import clips as jobs
from gui.views.camera import Camera
from gui.views.review import Review
from gui.widgets.table import Table
from rig_control import InputError, open_run
from rig_control.camera.saved_settings import with_settings
from rig_control.examples import copy_example
from rig_control.storage import clip_files
from rig_control.storage.clips import clips_of
from tests.camera.filmed import BLOCK, filmed, rig_with
from tests.engine.trials import edited, files

LEFT = Qt.MouseButton.LeftButton
COMMENTED = """
# The camera on the gantry
[camera]
driver = "basler"
region = { width = 192, height = 32 }
rate = "500 Hz"  # as fast as the cable allows
duration = "0.12 s"

[camera.analysis]
scale = 5  # from the ruler
direction = "right"
region = { x = 0, y = 6, width = 192, height = 20 }
"""


def attached(operator, rig, *options):
    operator.console.start(rig, ["--simulate", *options])
    operator.wait(lambda: operator.live.outline and operator.console.state == "idle")
    return operator.go_to(Camera)


def drag(operator, picture, start, end):
    """From one place in the frame to another."""
    first, last = (picture.to_screen().map(QPointF(*place)).toPoint() for place in (start, end))
    operator.qtbot.mousePress(picture, LEFT, pos=first)
    for place in ((first + last) / 2, last):
        operator.qtbot.mouseMove(picture, place)
    operator.qtbot.mouseRelease(picture, LEFT, pos=last)


def open_tab(operator, pages, title):
    place = [pages.tabText(each) for each in range(pages.count())].index(title)
    operator.qtbot.mouseClick(pages.tabBar(), LEFT, pos=pages.tabBar().tabRect(place).center())


def pick_row(operator, table, row):
    operator.qtbot.mouseClick(
        table.viewport(), LEFT, pos=table.visualRect(table.model().index(row, 0)).center()
    )


def pixels(picture):
    image = picture.image.convertToFormat(QImage.Format.Format_RGB888)
    rows = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8).reshape(
        image.height(), -1
    )
    return rows[:, : 3 * image.width()].reshape(image.height(), -1, 3).astype(int)


def test_set_up_film_label_and_keep(operator, tmp_path):
    rig, _, _ = files(tmp_path, BLOCK + COMMENTED)
    view = attached(operator, rig)
    picture, setup, link = view.picture, view.setup, view.link

    def analysis():
        return link.about["analysis"]

    operator.wait(lambda: picture.probes.points and view.shot)
    assert "192 × 32 px  ·  500 frames/s" in view.facts.text()
    assert "0 dropped" in view.facts.text()
    began = view.shot["time"]
    operator.wait(lambda: view.shot["time"] > began)

    drag(operator, picture, (96, 6), (96, 12))  # no tool is chosen
    assert (picture.channel.region["y"], link.sending) == (6, 0)
    operator.click(setup.tools["channel"])
    drag(operator, picture, (0, 16), (12, 16))
    operator.wait(lambda: analysis()["region"] == {"x": 12, "y": 6, "width": 180, "height": 20})
    operator.qtbot.keyClick(picture, Qt.Key.Key_Left)
    operator.wait(lambda: analysis()["region"]["x"] == 11)
    operator.click(setup.undo)
    operator.wait(lambda: analysis()["region"]["x"] == 12 and picture.probes.handles()[0].x() == 39)

    operator.click(setup.tools["probes"])
    drag(operator, picture, (165, 16), (111, 16))
    operator.wait(lambda: "probes" in analysis())
    assert analysis()["probes"] == pytest.approx({"centre": 63 / 180, "span": 72 / 180}, abs=0.003)
    operator.wait(lambda: setup.fields["spacing_mm"].text() == "3.6")
    operator.type(setup.fields["spacing_mm"], "30")
    operator.wait(lambda: "do not fit the 36 mm in view" in setup.refusal.text())

    operator.click(setup.tools["ruler"])
    drag(operator, picture, (20, 3), (120, 3))
    operator.type(setup.fields["known"], "0")
    assert "Known length must be above zero" in setup.refusal.text()
    operator.type(setup.fields["known"], "12,5")
    operator.wait(lambda: analysis()["scale"] == pytest.approx(8, rel=0.005))

    for key, text, words in (("exposure", "5 ms", "2 ms at most"), ("rate", "10", "66.67 Hz at least")):
        operator.type(setup.fields[key], text)
        operator.wait(lambda words=words: words in setup.refusal.text())
    operator.type(setup.fields["exposure"], "250", enter=False)
    operator.type(setup.fields["rate"], "400")
    operator.wait(lambda: "400 frames/s  ·  exposure 250 µs" in view.facts.text())
    assert not setup.refusal.isVisible()

    operator.qtbot.mouseClick(view.overlay, LEFT, pos=QPoint(7, view.overlay.height() // 2))
    operator.wait(lambda: "gas" in picture.legend)
    tinted = np.ptp(pixels(picture), axis=2) > 20
    assert tinted[6:26, 12:].mean() == pytest.approx(0.524, abs=0.08)
    assert not tinted[:, :12].any()

    operator.click(view.record)
    operator.wait(lambda: view.results.figures and view.results.isVisible())
    speed, unit = view.results.figures["Gas velocity"].split()
    assert (float(speed), unit) == (pytest.approx(0.6 * 5 / 8, rel=0.02), "m/s")
    assert (view.results.pattern.text(), view.results.figures["Frequency"][-2:]) == ("Slug", "Hz")
    hertz, power = view.signals.curves[2].getData()
    assert hertz[power.argmax()] == pytest.approx(40, abs=9)

    operator.console.command("record")
    open_tab(operator, view.pages, "Labels")
    operator.wait(lambda: [row[0] for row in view.labels.table.texts()] == ["–", "1"])
    operator.click(view.labels.buttons["churn"])
    operator.wait(lambda: view.labels.matrix.texts() == [["churn", "1"]])
    assert "0 of 1" in view.labels.agreed.text()
    pick_row(operator, view.labels.table, 1)  # it is selected already, as the latest
    operator.wait(lambda: picture.badge[0] == "Clip 2 (point 1)")
    operator.click(view.player.forward)
    operator.wait(lambda: view.player.place.text() == "Frame 2 of 48 · 2.5 ms")

    open_tab(operator, view.pages, "Set-up")
    operator.click(setup.keep)
    listed = operator.dialog().findChild(Table).texts()
    assert ["rate", "500 Hz", "400 Hz"] in listed
    operator.press("Save the rig file")
    operator.wait(lambda: "400 Hz" in rig.read_text())
    text = rig.read_text()
    assert all(words in text for words in ("# The camera on the gantry", "# as fast as", "# from the ruler"))
    camera = tomllib.loads(text)["camera"]
    assert (camera["exposure"], camera["analysis"]) == ("250 us", analysis())

    operator.click(setup.tools["crop"])
    operator.wait(lambda: view.entry is None and picture.badge[0] == "● LIVE" and not picture.image.isNull())
    drag(operator, picture, (192, 16), (127, 16))
    operator.click(setup.apply)
    operator.wait(lambda: picture.frame.width() == 128 and "region" not in analysis())
    operator.click(setup.undo)
    operator.wait(lambda: picture.frame.width() == 192 and analysis() == camera["analysis"])

    operator.qtbot.keyClick(picture, Qt.Key.Key_F12)
    operator.wait(lambda: operator.console.state == "tripped")
    operator.console.end_run()
    operator.wait(lambda: operator.console.ending)
    assert (picture.stale, picture.badge[0], view.record.isEnabled()) == (True, "NOT LIVE", False)
    with open_run(operator.console.entry["run"]) as run:
        assert (run.points["pattern"][0], run.points["operator_pattern"][0]) == ("slug", "churn")
        assert run.points["gas_velocity"][0] == pytest.approx(0.375, rel=0.02)
        assert [(c.purpose, c.rate, c.settings) for c in clips_of(run)] == [
            (purpose, 400, camera["analysis"]) for purpose in ("operator", "point")
        ]


def test_teach_the_schlieren_classes(operator, tmp_path):
    copy_example("slit", tmp_path)
    view = attached(operator, tmp_path / "rig.toml", "--speed", "50")
    live, page = operator.live, view.schlieren
    open_tab(operator, view.pages, "Schlieren")
    operator.wait(lambda: "0 of 4" in page.verdict.text() and "not taught" in view.remark.text())
    flows = {"dry": (4, 0), "lower_film": (4, 0.004), "upper_film": (4, 0.1), "liquid": (0.16, 0.6)}
    for state, (gas, liquid) in flows.items():
        operator.console.command("set", name="j_gas_nominal", value=gas)
        operator.console.command("set", name="j_liquid", value=liquid)
        settled = live.status["time"] + 25
        operator.wait(lambda settled=settled: live.status["time"] > settled)
        operator.click(page.buttons[state])
        operator.wait(lambda state=state: "✓ Clip" in page.states[state].text())
    operator.wait(lambda: "in force" in page.verdict.text())
    operator.console.end_run()
    operator.wait(lambda: operator.console.ending)
    with open_run(operator.console.entry["run"]) as run:
        taught = [e.data["analysis"] for e in run.events if "analysis" in e.data][-1]
    drawn = {"dry": 1, "liquid": 55 / 150, "lower_film": 105 / 150, "upper_film": 205 / 150}
    assert taught["schlieren"]["levels"] == pytest.approx(drawn, abs=0.03)
    text, _, _ = with_settings(
        tmp_path / "rig.toml", {("analysis", key): value for key, value in taught.items()}
    )
    assert tomllib.loads(text)["camera"]["analysis"] == taught


def test_a_camera_that_is_lost_and_a_rig_without_one(operator, tmp_path):
    view = attached(operator, files(tmp_path / "filmed", rig_with())[0], "--fault", "camera-loss@0+600")
    operator.wait(lambda: view.health.text() == "✕ No frames")
    assert ("cable" in view.picture.notice, view.record.isEnabled()) == (True, False)
    operator.console.end_run()
    operator.wait(lambda: operator.console.ending)
    attached(operator, files(tmp_path / "plain")[0])
    operator.wait(view.blank.isVisible)
    assert view.blank.heading.text() == "This rig has no camera"


def test_review_plays_clips_in_step_and_labels_into_a_new_run(operator, tmp_path, monkeypatch):
    monkeypatch.setattr(clip_files, "MOST_INSIDE", 0)
    run = filmed(tmp_path).session.out
    digest = hashlib.sha256(run.read_bytes()).digest()
    with h5py.File(run) as file:
        frames, end = file["clips/2/frames"][:], file["points/end"][1]
    operator.console.open(run)
    view = operator.window.view(Review)
    timeline, page = view.timeline, view.clips
    operator.wait(lambda: timeline.clip.picture.badge[0].startswith("Clip 1 (point 1)"))
    bar, opened = timeline.scrubber, view.recording.opened
    x = 8 + (bar.width() - 16) * (end - opened.start) / (opened.end - opened.start)
    operator.qtbot.mouseClick(bar, LEFT, pos=QPoint(round(x), 15))
    operator.wait(lambda: timeline.clip.picture.badge[0] == "Clip 2 (point 2) · frame 1 of 60")
    for _ in range(3):
        operator.click(timeline.clip.player.forward)
    operator.wait(lambda: "frame 4 of" in timeline.clip.picture.badge[0])
    assert (pixels(timeline.clip.picture)[..., 0] == frames[3]).all()
    operator.click(timeline.clip.player.play)
    operator.wait(lambda: timeline.clip.player.slider.value() > 6)

    open_tab(operator, view.pages, "Clips")
    operator.qtbot.mouseClick(page.overlay, LEFT, pos=QPoint(7, page.overlay.height() // 2))
    operator.wait(lambda: "gas" in page.picture.legend)
    assert (np.ptp(pixels(page.picture), axis=2) > 20)[6:26].mean() == pytest.approx(0.524, abs=0.08)
    assert page.results.figures["Gas velocity"] == "0.600 m/s"
    at, before = QPointF(200, 100), page.picture.to_screen()
    nothing = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    QApplication.sendEvent(page.picture, QWheelEvent(at, at, QPoint(), QPoint(0, 360), *nothing))
    assert page.picture.to_screen().m11() > 2 * before.m11()
    assert page.picture.to_screen().map(before.inverted()[0].map(at)).x() == pytest.approx(200)

    operator.click(page.labels.buttons["churn"])
    pick_row(operator, page.labels.table, 0)
    operator.click(page.labels.buttons["slug"])
    operator.wait(lambda: "1 of 2" in page.labels.agreed.text())
    assert "not saved" in view.unsaved()
    operator.click(page.save)
    revised = run.with_name("run-revised.h5")
    operator.wait(lambda: view.recording.path == revised and page.picture.badge[0] == "Clip 1 (point 1)")
    operator.wait(page.isVisible)
    assert (view.unsaved(), [row[3] for row in page.labels.table.texts()]) == ("", ["✓ slug", "≠ churn"])
    assert hashlib.sha256(run.read_bytes()).digest() == digest
    with open_run(revised) as labelled:
        assert list(labelled.points["operator_pattern"]) == ["slug", "churn"]

    shutil.rmtree(clip_files.clip_folder(run))
    assert "Keep the folder of clips" in jobs.frame(run, 2, 5, None, False, 10**6)["problem"]


def test_a_key_of_an_included_file_is_not_dropped_silently(tmp_path):
    rig, _, _ = files(tmp_path, edited(BLOCK + COMMENTED, 'direction = "right"', 'file = "seen.toml"'))
    (tmp_path / "seen.toml").write_text('direction = "left"')
    with pytest.raises(InputError, match="Remove it there"):
        with_settings(rig, {("analysis", "direction"): None})
