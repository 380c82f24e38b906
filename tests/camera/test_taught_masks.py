"""A rig's camera with masks that were taught."""

from pathlib import Path

import pytest

from rig_control import open_run
from rig_control.storage.clips import clips_of
from rig_control.video.analysis import summarise
from tests.camera.filmed import filmed, rig_with
from tests.engine.trials import edited

FIRST_VERSION = Path(__file__).parents[1] / "files" / "taught_1.toml"
"""Taught on three simulated frames of back-lit slugs. Never make it anew."""


def test_the_run_holds_what_was_taught_and_replays_without_its_file(rig, tmp_path):
    (file := tmp_path / "taught.toml").write_bytes(FIRST_VERSION.read_bytes())
    text = edited(rig_with(), "scale = 5", 'file = "taught.toml", scale = 5')
    done = filmed(tmp_path, rig=edited(text, "0.12 s", "0.06 s"))
    assert done.points["gas_area_fraction"] == pytest.approx(0.524, abs=0.03)
    file.unlink()
    assert rig("replay", done.result.path, "--out", tmp_path / "again.h5").status == 0
    with open_run(tmp_path / "again.h5") as run:
        assert run.points["gas_area_fraction"] == pytest.approx(done.points["gas_area_fraction"])
        again = summarise(clips_of(run)[0].clip, run.rig.camera.analysis)
        assert (again["segmentation"]["kind"], again["doubts"]) == ("taught", {})
        assert again["gas_area_fraction"] == run.points["gas_area_fraction"][0]
