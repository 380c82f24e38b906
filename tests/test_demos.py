"""The thermal examples against what their plants truly did."""

import json

import numpy as np
import pytest

from rig_control import open_run


@pytest.mark.parametrize("example", ["condensation", "multiport", "boiling"])
def test_the_points_agree_with_the_hidden_truth(demo, example):
    folder = demo(example)
    truths = list(json.loads((folder / "truth.json").read_text()).values())
    with open_run(folder / "run.h5") as run:
        assert run.outcome == "finished" and run.simulated
        assert run.points.rows >= 12 and run.points["steady"].all()
        assert {"x_in", "x_out", "heat_flux", "x_1"} <= truths[0].keys()
        for name in truths[0]:
            true = np.array([truth[name] for truth in truths])
            if name.startswith("x_"):
                assert run.points[name] == pytest.approx(true, abs=0.02), name
            elif name.startswith(("heat_flux", "mass_flux")):
                assert run.points[name] == pytest.approx(true, rel=0.03), name
        assert len((folder / "points.csv").read_text("utf-8-sig").splitlines()) == 1 + run.points.rows
    assert "<svg" in (report := (folder / "report.html").read_text("utf-8")) or "data:image" in report


def test_a_demo_overwrites_nothing(rig, tmp_path):
    (tmp_path / "points.csv").write_text("mine")
    assert rig("demo", "--out", tmp_path).status == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
