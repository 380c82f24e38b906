"""Checks and fits on other people's measurements."""

import csv
import json

import numpy as np
import pytest

from rig_control import open_run
from tests.procedures.labs import bench, findings

POOL = """\
[channels]
T1 = { unit = "degC" }
P = { unit = "psi", pressure = "absolute" }
"""


def test_the_isothermal_check_names_the_four_faulty_channels(rig, shared, tmp_path):
    log = shared / "data/benchlink_csv/calibration_1.csv"
    assert rig("import", log, "--out", tmp_path / "run.h5").status == 0
    for source in (log, tmp_path / "run.h5"):
        done = rig("calibrate", "isothermal", source, "--json")
        found = findings(done.json)
        assert (done.status, len(found)) == (1, 20)
        assert [name for name, finding in found.items() if not finding["passed"]] == [
            "102",
            "104",
            "117",
            "120",
        ]
    assert "Failed: 102, 104, 117, 120." in rig("calibrate", "isothermal", log).out


def test_records_reproduce_the_pool_boiling_authors_calibrated_columns(rig, shared, tmp_path):
    *others, last = sorted((shared / "data/pool_boiling_logs/raw").glob("*.csv"))
    for name in ("T1", "P"):
        fit = "--x", name, "--y", f"{name}cal", "--channel", name, "--save", tmp_path / "calibrations"
        assert rig("calibrate", "fit", last, *fit).status == 0
    path = tmp_path / "rig.toml"
    path.write_text(POOL, "utf-8")
    assert rig("calibrate", "use", path, tmp_path / "calibrations").status == 0
    for number, log in enumerate(others):
        assert rig("import", log, "--rig", path, "--out", tmp_path / f"{number}.h5", "--last", 9).status == 0
        with log.open(encoding="utf-8") as file, open_run(tmp_path / f"{number}.h5") as run:
            rows = list(csv.DictReader(file))
            for name, heading in (("T1", "T1cal (C)"), ("P", "Pcal (psi)")):
                np.testing.assert_allclose(run.scans[name], [float(row[heading]) for row in rows], rtol=1e-9)


def test_the_friction_factors_of_sikoras_table(rig, shared):
    table = shared / "methods/tables/sikora-single-phase.csv"
    done = rig("calibrate", "single-phase", table, "--use", "dp=dp_exp", "--set", "length=1 m", "--json")
    found = findings(done.json)["friction factor"]
    with table.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for ours, printed in (("measured", "lambda_exp [-]"), ("law", "lambda_theory [-]")):
        assert found["table"][ours] == pytest.approx([float(row[printed]) for row in rows], abs=0.00051)
    assert found["table"]["verdict"].count("beyond") == 5
    assert round(max(found["residuals"])) == 18


def test_a_table_of_water_points_by_the_fluids_name(rig, tmp_path):
    # Water at 20 degC: 998.2 kg/m3, 1.002 mPa s, 0.598 W/(m K). Hagen-Poiseuille, and Nu = 4.36.
    gradient, htc = 32 * 1.002e-3 * 500 / 998.2 / 1e-6, 4.36 * 0.598 / 1e-3
    table = tmp_path / "water.csv"
    table.write_text(
        f"G [kg/(m2 s)],T [degC],dp_dz [Pa/m],htc [W/(m2 K)]\n500,20,{gradient},{htc}\n", "utf-8"
    )
    assert "nothing to check" in rig("calibrate", "single-phase", table).err
    done = rig("calibrate", "single-phase", table, "--set", "fluid=Water", "--set", "diameter=1 mm", "--json")
    assert [finding["figure"] for finding in done.json["findings"]] == pytest.approx([0, 0], abs=0.3)


def test_a_log_of_a_rig_can_give_its_records_and_a_run_can_be_fitted(rig, tmp_path):
    path, log = bench(tmp_path), tmp_path / "log.csv"
    rows = [f"{i};{20.1 + i / 100:.2f};{68 + 1.8 * i / 100:.3f};{20 + i / 100:.2f}" for i in range(30)]
    log.write_text(
        "\n".join(["time [s];T_1 [degC];T_2 [degF];T_ref [degC]", *rows]).replace(".", ","), "utf-8"
    )
    assert "--rig" in rig("calibrate", "isothermal", log, "--reference", "T_ref", "--correct").err
    done = rig(
        "calibrate",
        "isothermal",
        log,
        "--rig",
        path,
        "--reference",
        "T_ref",
        "--correct",
        "--accept",
        "--json",
    )
    assert [finding["coefficients"][0] for finding in done.json["findings"]] == pytest.approx(
        [-0.1, 0], abs=1e-9
    )
    assert done.json["kept"]["in_use"] == ["T_1", "T_2"]
    rig("import", log, "--out", tmp_path / "run.h5")
    fit = rig("calibrate", "fit", tmp_path / "run.h5", "--x", "T_ref", "--y", "T_2", "--json").json
    assert fit["coefficients"] == pytest.approx([32, 1.8])


@pytest.mark.parametrize("content", ["{", "[]", json.dumps({"format_version": 1, "findings": [{}]})])
def test_a_damaged_earlier_check_is_noted_and_passed_over(rig, tmp_path, content):
    (tmp_path / "calibrations/checks").mkdir(parents=True)
    (tmp_path / "calibrations/checks/isothermal_2025-01-01.json").write_text(content, "utf-8")
    (tmp_path / "log.csv").write_text("a [K],b [K],c [K]\n300,300.1,299.9\n", "utf-8")
    done = rig("calibrate", "isothermal", tmp_path / "log.csv")
    assert done.status == 0
    assert "cannot be read" in done.out


@pytest.mark.parametrize("summary", ["Total,90,92.5", "Mean:,30,30.8\nStd dev,20,20.5"])
def test_a_spreadsheets_last_rows_are_not_calibration_points(rig, tmp_path, summary):
    table = tmp_path / "points.csv"
    table.write_text(f"point,x,y\n1,10,11\n2,30,31\n3,50,51\n{summary}\n", "utf-8")
    done = rig("calibrate", "fit", table, "--x", "x", "--y", "y", "--json")
    assert (done.json["points"], done.json["coefficients"]) == (3, pytest.approx([1, 1]))
    assert "Skipped as a total" in done.err
