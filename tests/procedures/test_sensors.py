"""Errors are planted in simulated sensors, and each procedure must find them."""

import datetime
import math

import pytest

from tests.procedures.labs import bench, certificate, edit, findings, in_force, proposed

TWO_SENSORS = 'T_1 = { offset = "0.8 K" }', 'T_2 = { gain = 1.01, lag = "10 s" }'


def calibrate(rig, procedure, path, *options):
    done = rig("calibrate", procedure, path, "--simulate", "--json", *options)
    assert done.status == (0 if done.json["passed"] else 1), done.out
    return done.json


@pytest.mark.parametrize(
    "how", [("--reference", "T_ref", "--set", "bath"), ("--reference-uncertainty", "0.02 K")]
)
def test_a_bath_finds_offset_and_gain(rig, tmp_path, how):
    path = bench(tmp_path, *TWO_SENSORS)
    result = calibrate(rig, "bath", path, "--channels", "T_1..3", "--points", "10, 40, 70", *how)
    assert result["passed"]
    assert proposed(result, "T_1").apply([10.8, 70.8]) == pytest.approx([10, 70], abs=0.02)
    assert proposed(result, "T_2").apply([10.1, 70.7]) == pytest.approx([10, 70], abs=0.03)
    assert [findings(result)[name]["figure"] for name in ("T_1", "T_3")] == pytest.approx([0.8, 0], abs=0.02)
    assert "too high" in findings(result)["T_1"]["remark"]
    assert findings(result)["T_3"]["remark"] == ""
    record = proposed(result, "T_2")
    assert (record.serial_number, record.reference_uncertainty) == ("K-2", pytest.approx(0.02))
    assert record.reference == proposed(result, "T_1").reference
    assert (record.due - record.date).days in (365, 366)
    assert not (tmp_path / "calibrations").exists()


def test_a_second_calibration_sees_through_the_first_and_shows_the_drift(rig, tmp_path):
    path = bench(tmp_path, 'T_1 = { offset = "0.8 K" }')
    old = certificate(tmp_path, "T_1", [-0.3, 1], "degC", "degC", "valid_range = [0, 100]")
    assert rig("calibrate", "use", path, old).status == 0
    result = calibrate(rig, "bath", path, "--channels", "T_1", "--points", "20 50", "--degree", "0")
    assert proposed(result, "T_1").fit.coefficients == pytest.approx([-0.8, 1], abs=0.01)
    found = findings(result)["T_1"]
    assert [found["figure"], found["previous"]["shift"]] == pytest.approx([0.5, -0.5], abs=0.015)
    assert (found["previous"]["since"], found["previous"]["matters"]) == ("2025-01-10", True)


def test_faulty_sensors_fail_alone_and_are_not_kept(rig, tmp_path):
    path = bench(tmp_path)
    faults = "--fault", "open:T_2@0", "--fault", "stuck:T_3@0"
    result = calibrate(rig, "bath", path, "--points", "20 40 60", "--reference", "T_ref", "--accept", *faults)
    assert {name: f["passed"] for name, f in findings(result).items()} == {
        "T_1": True,
        "T_2": False,
        "T_3": False,
    }
    assert "stuck" in findings(result)["T_3"]["remark"]
    assert result["kept"]["in_use"] == ["T_1"]
    assert [file.name[:4] for file in (tmp_path / "calibrations").iterdir()] == ["T_1_"]


def test_a_jump_between_points_shows_in_the_residuals(rig, tmp_path):
    fault = "--fault", "offset:T_1=0.9K@100+100"
    result = calibrate(rig, "bath", bench(tmp_path), "--channels", "T_1", "--points", "20 30 40", *fault)
    assert findings(result)["T_1"]["residuals"] == pytest.approx([0.3, -0.6, 0.3], abs=0.04)
    assert "off its curve" in findings(result)["T_1"]["remark"]
    assert result["passed"] is False


def test_a_trip_ends_the_procedure_and_keeps_what_was_measured(rig, tmp_path):
    path = bench(tmp_path)
    done = rig(
        "calibrate", "bath", path, "--channels", "T_1", "--points", "20 30 75", "--simulate", "--accept", "--json",
        "--fault", "offset:T_1=7K@0",
    )  # fmt: skip
    assert (done.status, done.json["complete"], done.json["kept"]) == (1, False, None)
    assert "T_1" in done.err
    assert len(findings(done.json)["T_1"]["residuals"]) == 2
    assert rig("calibrate", "show", done.json["source"], "--json").json["findings"] == done.json["findings"]


def test_pressure_up_and_down_measures_the_hysteresis(rig, tmp_path):
    path = bench(
        tmp_path, 'p = { offset = "0.05 bar", gain = 0.99, hysteresis = "0.02 bar", noise = "0.001 bar" }'
    )
    result = calibrate(rig, "pressure", path, "--channels", "p", "--reference-uncertainty", "0.1 %")
    record = proposed(result, "p")
    assert record.y.tolist() == [0, 2.5, 5, 7.5, 10, 7.5, 5, 2.5, 0]
    assert record.conditions["hysteresis"] == pytest.approx(0.02, abs=0.002)
    assert record.apply([0.05, 9.95]) == pytest.approx([0, 10], abs=0.011)
    assert record.fit.uncertainty(5) > 0.01 / math.sqrt(3)
    assert record.reference_error(9.95) == pytest.approx(0.01, rel=0.01)


def test_zeroing_keeps_the_span_and_its_due_date(rig, tmp_path):
    path = bench(tmp_path, 'dp = { offset = "0.3 kPa" }')
    span = certificate(tmp_path, "dp", [0.1, 1.02], "kPa", "kPa", "due = 2025-06-01\nvalid_range = [0, 50]")
    rig("calibrate", "use", path, span)
    record = proposed(calibrate(rig, "zero", path), "dp")
    assert record.apply([0.3, 10.3]) == pytest.approx([0, 10.2], abs=0.005)
    assert (record.valid_range, record.due) == ((0, 50), datetime.date(2025, 6, 1))
    result = calibrate(rig, "zero", path, "--fault", "offset:dp=3kPa@0", "--accept")
    assert "is the valve open" in findings(result)["dp"]["remark"]
    assert in_force(path, "dp").date.year == 2025


@pytest.mark.parametrize("how", [("--set", "feed"), ("--vessel", "0.2 l", "--density", "800 kg/m3")])
def test_flow_by_weighing_and_by_a_vessel(rig, tmp_path, how):
    path = bench(tmp_path, "m = { gain = 1.03 }")
    record = proposed(calibrate(rig, "flow", path, "--channel", "m", "--points", "2; 5; 8 kg/h", *how), "m")
    assert record.apply([2.06, 8.24]) == pytest.approx([2, 8], abs=0.025)


def test_a_gauge_that_the_operator_reads(rig, tmp_path):
    path = bench(tmp_path, 'p_dial = { offset = "0.2 bar" }')
    gauge = 'driver = "manual"\nmeters = [{ name = "dial", range = ["0 bar", "10 bar"], class = 1 }]'
    edit(path, "[channels]\n", f"[instruments.gauge]\n{gauge}\n\n[channels]\n")
    edit(path, "rise =", 'p_dial = { source = "gauge/reading", unit = "bar", pressure = "gauge" }\nrise =')
    result = calibrate(rig, "pressure", path, "--channels", "p_dial", "--reference", "p", "--points", "1 5 9")
    assert proposed(result, "p_dial").apply([1.2, 9.2]) == pytest.approx([1, 9], abs=0.005)


def test_the_isothermal_check_names_each_kind_of_fault_and_remembers(rig, tmp_path):
    path = bench(tmp_path, 'T_1 = { offset = "0.1 K" }')
    first = calibrate(rig, "isothermal", path, "--reference", "T_ref", "--accept")
    assert (first["passed"], first["kept"]["in_use"]) == (True, [])
    edit(path, 'T_1 = { offset = "0.1 K" }', 'T_1 = { offset = "0.6 K" }\nT_2 = { noise = "0.4 K" }')
    found = findings(
        calibrate(rig, "isothermal", path, "--reference", "T_ref", "--window", "60", "--fault", "stuck:T_3@0")
    )
    assert "too high" in found["T_1"]["remark"]
    assert "scatters" in found["T_2"]["remark"]
    assert "stuck" in found["T_3"]["remark"]
    assert found["T_1"]["previous"]["shift"] == pytest.approx(0.5, abs=0.02)


def test_the_isothermal_check_can_remove_offsets(rig, tmp_path):
    path = bench(tmp_path, 'T_2 = { offset = "-0.1 K" }')
    calibrate(rig, "isothermal", path, "--reference", "T_ref", "--correct", "--accept")
    assert in_force(path, "T_2").fit.coefficients == pytest.approx([0.1, 1], abs=0.015)
    assert in_force(path, "T_2").reference == "T_ref"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("bath --points 20,50,85", "would trip the limit on T_1"),
        ("bath --channels T_2 --set bath --points 20,50,95", "outside the range of bath"),
        ("bath --channels T_9", "'T_9' is not a channel that fits"),
        ("bath --channels p", "'p' is not a channel that fits"),
        ("bath --points 20,30", "needs 2 different ones"),
        ("bath --points 1bar;2bar", "is a pressure"),
        ("bath --points nan;3", "points:"),
        ("bath --set feed", "not set in a unit like degC"),
        ("bath --degree 9", "from 0 to 5"),
        ("bath --window 3", "five scans"),
        ("bath --tolerance -1K", "above zero"),
        ("bath --reference-uncertainty 0.02", "is a plain number"),
        ("bath --reference T_*", "give one channel"),
        ("isothermal --channels T_1,T_2", "three thermometers"),
        ("flow --channel m --points 1,2,3 --vessel 1l", "density"),
        ("flow --channel m --points 0,2,3", "above zero"),
        ("flow --channel m --points 1,2,3 --hold bath", "write it like"),
        ("heat-loss --points 1,2,3", "ambient"),
        ("substitution --points 1,2,3", 'method = "substitution"'),
        ("single-phase", "no [flow]"),
    ],
)
def test_bad_parameters_are_refused_before_anything_runs(rig, tmp_path, arguments, message):
    procedure, *options = arguments.split()
    done = rig("calibrate", procedure, bench(tmp_path), "--simulate", *options)
    assert done.status == 2
    assert message in done.err
    assert not (tmp_path / "runs").exists()
