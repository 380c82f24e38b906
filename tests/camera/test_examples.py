"""The gas-liquid examples against what their plants truly did. All images here are simulated."""

import json

import numpy as np
import pytest

from rig_control import open_run, reduce_table
from rig_control.config.plan_file import load_plan
from rig_control.config.reach import refuse_out_of_reach
from rig_control.config.rig_file import load_rig
from rig_control.examples import copy_example
from rig_control.storage.clips import clips_of
from rig_control.tables import read_table


def opened(folder, along):
    """The points, their truth with the gas velocity at the camera's pressure, and the events."""
    truths = list(json.loads((folder / "truth.json").read_text()).values())
    true = {name: np.array([truth[name] for truth in truths]) for name in truths[0]}
    local = true["pressure_in"] + along * (true["pressure_out"] - true["pressure_in"])
    true["in_view"] = true["j_gas"] * true["p_mean"] / local
    with open_run(folder / "run.h5") as run:
        assert run.outcome == "finished" and run.points["steady"].all()
        assert [clip.point for clip in clips_of(run) if clip.point] == list(run.points["point"])
        points, events, scans = dict(run.points), run.events, dict(run.scans)
    for name in ("j_gas", "j_liquid", "dp_dz"):
        assert np.all(np.abs(points[name] - true[name]) <= 2 * points[f"u_{name}"] + 1e-4), name
    exported = {column.name for column in read_table(folder / "points.csv").columns}
    assert {"void_fraction", "gas_velocity", "frequency", "pattern", "confidence"} <= exported
    return points, true, events, scans


def test_air_water(demo):
    points, true, events, _ = opened(demo("air-water"), 450 / 600)
    assert list(points["pattern"]) == (["slug"] * 3 + ["churn"] * 3 + ["annular"]) * 3
    assert list(points["operator_pattern"]) == list(points["pattern"])
    moving, slugs = points["pattern"] != "annular", points["pattern"] == "slug"
    velocity = 1.29114 * (true["in_view"] + true["j_liquid"])  # Wengel's C0 for this channel
    void = true["in_view"] / velocity
    assert points["gas_velocity"][moving] == pytest.approx(velocity[moving], rel=0.02)
    assert np.all(np.abs(points["void_fraction"] - void)[moving] <= points["u_void_fraction"][moving])
    assert points["gas_area_fraction"][slugs] == pytest.approx(void[slugs], abs=0.03)
    pitch = 0.004 * np.maximum(1.3 / void, 1.5 / (1 - void / 0.875))
    assert points["frequency"][slugs] == pytest.approx((velocity / pitch)[slugs], rel=0.05)
    assert np.isnan(points["void_fraction"][~moving]).all()
    assert points["probe_velocity_2"][slugs] == pytest.approx(velocity[slugs], rel=0.04)
    assert not any(points["doubtful"]) and not points["drop_count"].any()
    assert true["p_mean"][-1] > 1.2 * true["p_mean"][0]  # and the air valve was trimmed for it:
    assert true["j_gas"] == pytest.approx(points["target_j_gas"], rel=0.06)
    assert [e.text for e in events if e.kind == "prompt"][-2:] == [
        "Close the water valve.",
        "Close the air valve.",
    ]


def test_slit(demo):
    points, true, events, scans = opened(demo("slit"), 20 / 80)
    assert points["pattern"].reshape(4, 5).tolist() == [
        [""] * 5,
        ["jet", "jet", "jet", "annular", "annular"],
        ["churn", "churn", "churn", "annular", "annular"],
        ["bubble", "churn", "churn", "annular", "annular"],
    ]
    moving, velocity = (
        np.isin(points["pattern"], ["bubble", "churn"]),
        1.2 * (true["in_view"] + true["j_liquid"]),
    )
    assert points["gas_velocity"][moving] == pytest.approx(velocity[moving], rel=0.02)
    assert points["void_fraction"][moving] == pytest.approx((true["in_view"] / velocity)[moving], rel=0.04)
    assert points["dry_fraction"][:5] == pytest.approx(1, abs=0.01)
    filmy = points["pattern"] == "annular"
    assert points["drop_deformation"][filmy] == pytest.approx(1.4, rel=0.1)
    density = 1.159 * true["p_mean"] * true["j_gas"] / true["in_view"] / 101325  # of nitrogen at 21.5 degC
    weber = density * true["in_view"] ** 2 * points["drop_diameter"] / 0.010
    assert points["drop_weber"][filmy] == pytest.approx(weber[filmy], rel=0.04)
    assert points["j_gas"][-1] < 0.96 * points["j_gas_nominal"][-1] < points["j_gas"][4]
    ratio = true["dp_dz"][5:] / np.tile(true["dp_dz"][:5], 3)
    assert np.all(np.abs(points["phi_gas_squared"][5:] - ratio) <= points["u_phi_gas_squared"][5:])
    assert np.isnan(points["phi_gas_squared"][:5]).all()
    assert any("Refill" in event.text for event in events if event.kind == "prompt")
    gas, liquid = (scans["time"][scans[name] > 0] for name in ("gas", "liquid"))
    assert gas[0] + 10 < liquid[0] and liquid[-1] + 30 < gas[-1]
    assert scans["V_gas"][scans["liquid"] > 0].min() > 8


def test_the_march_gives_the_check_values_of_the_studies(tmp_path):
    copy_example("slit", tmp_path)
    text = (tmp_path / "rig.toml").read_text("utf-8").replace("0.1514 mm", "0.15 mm")
    (tmp_path / "rig.toml").write_text(
        text.replace('pressure_in = "p_slot"', 'pressure_in = "p_chamber + p_atm"')
    )
    readings = {
        "V_gas [mln/min]": 100,
        "V_liquid [ml/min]": 1,
        "syringe [ml]": 9,
        "T_in [degC]": 0,
        "p_atm [kPa]": 101.325,
    }
    found = reduce_table(tmp_path / "rig.toml", readings | {"p_chamber [kPa]": [0, 101.325]})
    assert found["j_liquid"] == pytest.approx(0.01111, rel=1e-3)
    assert found["j_gas"] == pytest.approx([1.111, 1.111 / 1.5], rel=2e-3)
    assert found["mass_flux"] == pytest.approx(1680 * 0.01111 + 1.2504 * 1.111, rel=1e-3)


def test_every_air_water_plan_fits_both_rigs(tmp_path):
    copy_example("air-water", tmp_path)
    for rig in map(load_rig, (tmp_path / "rig.toml", tmp_path / "controllers.toml")):
        plans = [load_plan(tmp_path / name, rig) for name in ("plan.toml", "adaptive.toml")]
        for plan in plans:
            refuse_out_of_reach(rig, plan)
        assert [len(plan.points) for plan in plans] == [21, 12]
