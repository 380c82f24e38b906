"""Teaching by mouse. The simulated camera sees slugs that fill 0.524 of the channel."""

import tomllib

import numpy as np
import pytest
from PyQt6.QtCore import QPointF

from gui.views.teach import Teach
from rig_control import open_run
from rig_control.config.rig_file import load_rig
from rig_control.imaging import GAS, LIQUID, UNLABELLED, open_clip
from rig_control.operations.painting import footage_facts
from rig_control.storage.clips import clips_of
from rig_control.video.footage import footage_in, opened
from tests.camera.filmed import BLOCK
from tests.engine.trials import files
from tests.gui.test_camera import COMMENTED, LEFT, attached, drag, open_tab, pick_row


def test_strokes_teach_the_rigs_camera_and_are_kept(operator, tmp_path):
    rig, _, _ = files(tmp_path, BLOCK + COMMENTED)
    camera = attached(operator, rig)
    for count in (1, 2):
        operator.click(camera.record)
        operator.wait(lambda count=count: len(camera.link.about["clips"]) == count)
    view = operator.go_to(Teach)
    operator.press("The running rig's clips", view)
    operator.wait(lambda: view.shot)
    lesson, canvas = view.lesson, view.canvas
    with opened(view.footage) as clip:
        dark = clip.read(0, 1)[0][7:25].min(axis=0) < 100  # where a column crosses a rim
    parts = [part for part in np.split(np.arange(192), np.flatnonzero(np.diff(dark)) + 1) if len(part) > 16]
    operator.choose(view.size_choice, 2)
    for part in parts:
        gas, middle = dark[part[0]], part.mean()
        operator.click(view.tools["gas" if gas else "liquid"])
        drag(operator, canvas, (part[0] + (0 if gas else 7), 16), (part[-1] - (0 if gas else 7), 16))
        drag(operator, canvas, (middle, 9 if gas else 7), (middle, 23 if gas else 25))
    wrong = next(part for part in parts if dark[part[0]]).mean()
    operator.click(view.tools["liquid"])
    operator.choose(view.size_choice, 1)
    for row in (6.5, 25.5):  # the film
        drag(operator, canvas, (2, row), (190, row))
    operator.qtbot.mouseClick(canvas, LEFT, pos=canvas.to_screen().map(QPointF(wrong + 5, 13)).toPoint())
    operator.click(view.undo)
    assert len(lesson.strokes) == 2 * len(parts) + 2 and view.redo.isEnabled() and not view.save.isEnabled()
    operator.wait(lambda: view.save.isEnabled() and view.player.last_shown.analysis.get("taught"))
    assert "Taught on 1 frame" in view.masks.verdict.text() and view.unsaved()

    open_tab(operator, view.pages, "Patterns")
    operator.type(view.patterns.name, "Plug")
    pick_row(operator, view.table, 1)
    operator.click(view.patterns.buttons["slug"])
    operator.wait(lambda: lesson.patterns)
    assert "only one example of plug, slug" in view.patterns.advice.text()

    operator.click(view.apply)
    operator.wait(lambda: view.link.about["analysis"].get("segmentation") == "taught")
    operator.click(operator.go_to(type(camera)).record)
    operator.wait(lambda: len(camera.link.about["clips"]) == 3)
    assert camera.link.about["patterns"] == ["plug", "slug", "unsure"]

    operator.go_to(Teach).save_as(tmp_path / "mine.toml")
    operator.wait(lambda: not view.unsaved())
    assert tomllib.loads((tmp_path / "mine.toml").read_text()).keys() == {
        "segmentation", "region", "direction", "taught", "taught_patterns",
    }  # fmt: skip
    (again,) = footage_in(tmp_path / "mine-strokes")
    assert (
        footage_facts(again, {}).place["region"]
        == lesson.region
        == {"x": 0, "y": 6, "width": 192, "height": 20}
    )
    with open_clip(again.mask) as mask:
        labels = mask.read(0, 1)[0]
    assert set(np.unique(labels)) == {GAS, LIQUID, UNLABELLED}
    assert (labels[16, int(wrong)], labels[13, int(wrong) + 5]) == (GAS, UNLABELLED)

    view.keep_in(rig)
    operator.press("Save the rig file")
    operator.wait(lambda: "rig-taught-1.toml" in rig.read_text("utf-8"))
    assert "# from the ruler" in rig.read_text("utf-8") and len(rig.read_text("utf-8")) < len(BLOCK) + 500
    kept = load_rig(rig).camera.analysis
    assert (kept["segmentation"], kept["scale"], len(kept["taught_patterns"]["examples"])) == ("taught", 5, 2)

    run = operator.console.entry["run"]
    operator.console.end_run()
    operator.wait(lambda: operator.console.ending)
    with open_run(run) as recorded:
        last = clips_of(recorded)[-1]
    assert last.settings["taught"]["first"] == kept["taught"]["first"]
    assert last.analysis["segmentation"]["kind"] == "taught"
    assert last.analysis["frequency"] == pytest.approx(40, rel=0.05)
    assert 0.47 < last.analysis["gas_area_fraction"] < 0.66  # the film of 1.5 pixels may count as gas
