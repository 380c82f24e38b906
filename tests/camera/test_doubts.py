"""A doubtful image result: on its point, in exports and replays, and never steering a plan."""

from functools import partial

import pytest

from rig_control import open_run
from rig_control.simulation import camera
from rig_control.simulation.scenes import Flow, Scene
from rig_control.tables import read_table
from tests.camera.filmed import filmed, rig_with
from tests.camera.test_refine import WATER_FIRST
from tests.engine.trials import edited

PLAN = (
    WATER_FIRST + '[sweep]\npower = ["4 W", "20 W"]\n[refine]\nalong = "power"\nwatch = "pattern"\ndepth = 2'
)
CONFIRMED = edited(rig_with(), "analysis = { ", 'analysis = { segmentation = "dyed", ')


def swept(folder, rig):
    """Dyed water. Above 13 W the flow is annular, which the analysis doubts unless the rig file confirms the dye."""

    def flow_in(plant):
        if plant.true["T_wall"] > 273.15 + 46:
            return Flow(pattern="annular", gas_velocity=0.9, void_fraction=0.7)
        return Flow(pattern="slug", gas_velocity=0.6, void_fraction=0.5, frequency=40)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(camera, "flow_in", flow_in)
        patch.setattr(
            camera,
            "_scene_for",
            lambda *_: partial(Scene, "dyed", shape=(32, 192), channel_pixels=20, scale=5),
        )
        return filmed(folder, rig=rig, plan=PLAN)


@pytest.fixture(scope="module")
def doubted(tmp_path_factory):
    return swept(tmp_path_factory.mktemp("doubted"), rig_with())


def test_a_pattern_in_doubt_steers_no_plan_as_a_sure_one_does(doubted, tmp_path):
    sure = swept(tmp_path, CONFIRMED)
    assert sure.points["target_power"] == pytest.approx([4, 20, 12, 16])
    assert sure.said("boundary")[0].data["ends"] == [12, 16]
    assert not any(sure.points["doubtful"])

    assert list(doubted.points["pattern"]) == ["slug", "annular"]
    assert list(doubted.points["side"]) == ["slug", ""]
    assert not doubted.said("boundary")
    assert any("does not steer" in event.text for event in doubted.said("warning"))


def test_the_doubt_is_on_the_numbers_wherever_they_go(doubted, rig, tmp_path):
    run, named = doubted.result.path, doubted.points["doubtful"][1].split(", ")
    assert {"pattern", "gas_area_fraction"} <= set(named)
    assert not {"probe_velocity_1", "grey_std"} & set(named)
    rig("export", run, "--out", tmp_path / "points.csv")
    exported = {column.name: column.text for column in read_table(tmp_path / "points.csv").columns}
    assert "image in doubt: The dark parts" in exported["flags"][1]
    assert "gas_area_fraction" in exported["doubtful"][1]
    assert "Clip 2 is in doubt. The dark parts" in rig("clips", run, "--tables", tmp_path).out
    pdfs = {column.name: column for column in read_table(tmp_path / "pdf.csv").columns}
    assert list(pdfs["point"].values) == [1] * 51 + [2] * 51
    assert "gas_area_fraction" in pdfs["doubtful"].text[-1]
    rig("report", run, "--out", tmp_path / "report.html")
    assert "annular △" in (tmp_path / "report.html").read_text("utf-8")
    assert "image in doubt: The dark parts" in (tmp_path / "report.html").read_text("utf-8")


def test_a_replay_keeps_the_flag_once_and_lifts_it_when_the_cause_is_gone(doubted, rig, tmp_path):
    rig("replay", doubted.result.path, "--out", tmp_path / "same.h5")
    (tmp_path / "rig.toml").write_text(CONFIRMED, "utf-8")
    rig("replay", doubted.result.path, "--out", tmp_path / "sure.h5", "--rig", tmp_path / "rig.toml")
    with open_run(tmp_path / "same.h5") as same, open_run(tmp_path / "sure.h5") as sure:
        assert list(same.points["flags"]) == list(doubted.points["flags"])
        assert not any("image" in flags for flags in sure.points["flags"]) and not any(
            sure.points["doubtful"]
        )


def test_a_channel_keeps_its_name_though_a_measure_has_the_same(tmp_path):
    own = edited(rig_with(), "\n[outputs]\n", '\ngrey_mean = { formula = "7", unit = "-" }\n[outputs]\n')
    done = filmed(tmp_path, rig=own)
    assert list(done.points["grey_mean"]) == [7, 7] and done.points["grey_std"].min() > 5
