"""Heat loss, substitution curves and the single-phase validation, against what the plants were given."""

import math

import numpy as np
import pytest

from rig_control.config.rig_file import load_rig
from rig_control.procedures import laws
from rig_control.reduction.uncertainty import propagate
from rig_control.reduction.validity import out_of_range
from rig_control.reduction.values import reduce
from tests.procedures.labs import edit, example, findings


def test_the_heat_loss_is_measured_and_enters_the_balance(rig, tmp_path):
    path = example("boiling", tmp_path, 'parameters = { loss = "0.4 W/K" }')
    edit(path, 'scan_period = "1 s"', 'scan_period = "2 s"')
    refused = rig("calibrate", "heat-loss", path, "--points", "0.2, 1 V", "--simulate")
    assert refused.status == 2
    assert "would trip the limit no_flow" in refused.err
    done = rig("calibrate", "heat-loss", path, "--points", "0.2, 0.3", "--simulate", "--accept", "--json")
    assert done.status == 0
    assert findings(done.json)["Q_loss"]["figure"] == pytest.approx(1.2 * (0.02 / 0.4 - 1), rel=0.02)

    loaded = load_rig(path)
    walls = {f"T_wall_{i}": np.array([295.0, 302.0]) for i in range(1, 6)}
    readings = walls | {"T_amb": np.full(2, 293.0), "U_heater": np.full(2, 2.0), "I_heater": np.full(2, 25.0)}
    result = propagate(loaded, readings, budget=True)
    assert result.values["Q_section"][0] == pytest.approx(50 - 0.4 * 2, abs=0.015)
    assert {"Q_loss (calibration curve)", "T_amb"} <= {line.source for line in result.budget("Q_section")}
    assert out_of_range(loaded, reduce(loaded, {name: values[:1] for name, values in readings.items()})) == []
    assert out_of_range(loaded, reduce(loaded, readings)) == ["Q_loss outside its calibrated range"]


def test_substitution_curves_per_station_and_water_flow(rig, tmp_path):
    path = example("condensation", tmp_path, 'channels = { T_wall_2 = { offset = "0.3 K" } }')
    options = (
        "--flow",
        "m_water",
        "--simulate",
        "--accept",
        "--json",
        "--window",
        "20",
        "--points",
        "40 80 120 W",
    )
    assert rig("calibrate", "substitution", path, *options, "--flows", "100, 150").status == 0
    loaded = load_rig(path)

    def at(water, excess=3.0):
        readings = {f"T_wall_{i}": np.array([300 + excess]) for i in range(1, 10)}
        readings |= {f"T_water_{i}": np.array([300.0]) for i in range(1, 10)}
        return reduce(loaded, readings | {"m_water": np.array([water / 3600])})

    plant = 3200 * 3 + 25 * 3**2  # at 150 kg/h, and it goes with the root of the flow
    for water, tolerance in ((100, 0.01), (125, 0.015), (150, 0.01)):
        fluxes = [at(water)[f"heat_flux_{i}"][0] for i in range(1, 10)]
        assert fluxes == pytest.approx([plant * math.sqrt(water / 150)] * 9, rel=tolerance)
        assert out_of_range(loaded, at(water)) == []
    assert out_of_range(loaded, at(200)) == ["m_water not a flow at which the substitution curves were taken"]
    assert out_of_range(loaded, at(100, 7.0)) == []
    assert "q_1_2 outside its calibrated range" in out_of_range(loaded, at(150, 7.0))

    again = rig("calibrate", "substitution", path, *options).json
    assert max(abs(finding["figure"]) for finding in again["findings"]) < 0.01 * 120 / (
        math.pi * 1.94e-3 * 0.95
    )
    assert [name for name in load_rig(path).channels if name.startswith("q_")] == [
        f"q_{i}" for i in range(1, 10)
    ]
    assert 'curve = "q_{i}"' in path.read_text("utf-8")


def test_single_phase_passes_a_sound_rig_and_fails_a_wrong_rig_file(rig, tmp_path):
    path = example("boiling", tmp_path, 'parameters = { subcooler_water = "1.5 kg/h" }')
    edit(path, 'uncertainty = "0.1 kPa"', 'uncertainty = "2 Pa"')
    done = rig("calibrate", "single-phase", path, "--simulate", "--json")
    found = findings(done.json)
    assert {name: finding["passed"] for name, finding in found.items()} == dict.fromkeys(
        laws.TITLES.values(), True
    )
    assert min(found["friction factor"]["table"]["Re"]) < 2300 < max(found["friction factor"]["table"]["Re"])
    assert found["friction factor"]["residuals"] == pytest.approx([0] * 4, abs=2)
    run = done.json["source"]
    assert rig("calibrate", "single-phase", run, "--json").json["findings"][1]["residuals"] == pytest.approx(
        found["friction factor"]["residuals"]
    )

    edit(path, '"2.00 mm"', '"2.10 mm"')
    edit(path, '"U_heater * I_heater"', '"1.3 * U_heater * I_heater"')
    rig("export", run, "--out", tmp_path / "points.csv")
    wrong = rig("calibrate", "single-phase", tmp_path / "points.csv", "--rig", path, "--json")
    assert wrong.status == 1
    assert [finding["passed"] for finding in wrong.json["findings"]] == [False] * 3
    laminar = findings(wrong.json)["friction factor"]["residuals"][0]
    assert laminar == pytest.approx(100 * (1.05**4 - 1), abs=3)


def test_boiling_points_give_no_verdict(rig, demo):
    done = rig("calibrate", "single-phase", demo("boiling") / "run.h5")
    assert done.status == 1
    assert "12 points of 12 left out" in done.out


def test_the_laws_against_textbook_values():
    tube, square, far = np.full(1, np.nan), np.ones(1), np.full(1, np.inf)

    def nusselt(reynolds, prandtl, shape=tube, diameters=far):
        return laws.nusselt_number(np.array([reynolds]), np.array([prandtl]), shape, diameters)[0]

    assert [nusselt(500.0, 5.0), nusselt(500.0, 5.0, square)] == pytest.approx([4.36, 3.61], abs=0.01)
    # Shah and London, thermal entry at uniform heat flux: x* = 0.001 and 0.01
    entry = [nusselt(1000.0, 10.0, diameters=np.array([z])) for z in (10.0, 100.0)]
    assert entry == pytest.approx([12.54, 6.148], rel=0.03)
    assert nusselt(1e4, 7.0) == pytest.approx(79.5, rel=0.005)  # Gnielinski, by hand with f = 0.03148
    assert math.isnan(nusselt(2600.0, 5.0))
    assert laws.friction_factor(np.array([1000.0]), square)[0] == pytest.approx(56.91 / 1000, rel=1e-3)


def test_an_uncertain_point_neither_confirms_nor_condemns():
    def passed(deviation, uncertainty):
        check = laws.Check(["1"], np.ones(1), np.array([deviation]), np.array([uncertainty]))
        return laws.verdict("", check, 0.1).passed

    cases = [(0.05, 0.02), (0.15, 0.02), (0.05, 0.3), (0.15, 0.08), (1.0, 0.3)]
    assert [passed(*case) for case in cases] == [True, False, None, None, False]
