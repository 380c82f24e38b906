import hashlib
import json
import math

import numpy as np
import pytest

from rig_control import open_run
from rig_control.config.plan_file import parse_plan
from rig_control.config.rig_file import load_rig
from rig_control.session import Options, Session
from tests.procedures.labs import bench, certificate, edit, example

DRIFT = "offset:T_wall_3=0.8K@0"


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def simulated(path, plan, *faults):
    loaded = load_rig(path)
    options = Options(simulate=True, speed=math.inf, faults=faults)
    session = Session(loaded, parse_plan(plan, loaded), path.with_name("run.h5"), options)
    assert session.run().outcome == "finished"
    return session


@pytest.fixture
def run(tmp_path):
    """Two points of the bench rig, at 30 and 50 degC."""
    return simulated(bench(tmp_path, 'T_3 = "bath"'), '[sweep]\nbath = ["30 degC", "50 degC"]').out


def test_no_change_reproduces_every_value(rig, demo, tmp_path):
    source, out = demo("boiling") / "run.h5", tmp_path / "again.h5"
    before = digest(source)
    assert rig("replay", source, "--out", out, "--json").json["changes"] == []
    assert digest(source) == before
    with open_run(source) as old, open_run(out) as new:
        assert new.setup["origin"]["1"]["sha256"] == before
        assert list(new.points) == list(old.points)
        for name, values in old.scans.items():
            np.testing.assert_allclose(new.scans[name], values, rtol=1e-7, atol=1e-9, err_msg=name)
        for name, values in old.points.items():
            if values.dtype == object:
                assert new.points[name].tolist() == values.tolist()
            else:
                np.testing.assert_allclose(new.points[name], values, rtol=1e-7, atol=1e-12, err_msg=name)


def test_a_planted_drift_is_found_by_the_bath_and_undone_by_replay(rig, tmp_path):
    path = example("boiling", tmp_path)
    plan = (tmp_path / "plan.toml").read_text("utf-8").replace("steps = 4", "steps = 2")
    session = simulated(path, plan.replace(', "450 kg/(m2 s)", "600 kg/(m2 s)"', ""), DRIFT)
    truth = np.array([point["htc_3"] for point in session.operator.truths.values()])
    before = digest(session.out)

    bath = (
        "--channels",
        "T_wall_*",
        "--points",
        "25 35 45",
        "--window",
        "10 s",
        "--reference-uncertainty",
        "0.02 K",
    )
    found = rig("calibrate", "bath", path, *bath, "--simulate", "--fault", DRIFT, "--accept", "--json").json
    assert [finding["figure"] for finding in found["findings"]] == pytest.approx([0, 0, 0.8, 0, 0], abs=0.03)

    options = (
        "--calibration",
        tmp_path / "calibrations",
        "--out",
        tmp_path / "new.h5",
        "--table",
        tmp_path / "shifts.csv",
    )
    changes = rig("replay", session.out, *options, "--json").json["changes"]
    assert digest(session.out) == before
    assert {"T_wall_3", "T_inner_3", "htc_3"} <= {c["name"] for c in changes if c["matters"]}
    assert {c["name"] for c in changes if c["matters"]} <= {"T_wall_3", "T_inner_3", "htc_3", "T_wall_max"}
    with open_run(session.out) as old, open_run(tmp_path / "new.h5") as new:
        assert (truth - old.points["htc_3"] > 3 * old.points["u_htc_3"]).all()
        assert new.points["htc_3"] == pytest.approx(truth, rel=0.007)
        assert len(new.setup["calibrations"]) == 5
        shift = next(c for c in changes if (c["point"], c["name"]) == (1, "htc_3"))
        assert (shift["old"], shift["new"]) == (old.points["htc_3"][0], new.points["htc_3"][0])
        assert shift["ratio"] == pytest.approx((shift["new"] - shift["old"]) / old.points["u_htc_3"][0])
    assert "htc_3" in (tmp_path / "shifts.csv").read_text("utf-8-sig")


def test_a_heat_loss_record_brings_its_channel_into_an_earlier_run(rig, demo, tmp_path):
    more = 'procedure = "heat-loss"\nconditions = { formula = "T_wall_1 - T_amb" }'
    record = certificate(tmp_path, "Q_loss", [0, 0.1], "K", "W", more)
    assert (
        rig(
            "replay", demo("boiling") / "run.h5", "--calibration", record, "--out", tmp_path / "new.h5"
        ).status
        == 0
    )
    with open_run(tmp_path / "new.h5") as new:
        points = new.points
        net = points["U_heater"] * points["I_heater"] - 0.1 * (points["T_wall_1"] - points["T_amb"])
        assert points["Q_section"] == pytest.approx(net)


def test_a_moved_window_and_an_exclusion_keep_their_reasons(rig, run, tmp_path):
    with open_run(run) as old:
        start, end = old.points["end"][0] - 10, old.points["end"][0] + 14
        expected = old.scans["T_3"][
            (old.scans["time"] >= start - 1e-3) & (old.scans["time"] <= end + 1e-3)
        ].mean()
    window = f"1={start - 1e-3:.4f}:{end + 1e-3:.4f}"
    a, b, c = (tmp_path / f"{name}.h5" for name in "abc")
    assert rig("replay", run, "--out", a, "--window", window, "--reason", "=later, see log").status == 0
    assert rig("replay", a, "--out", b, "--exclude", 2, "--reason", "pęcherz").status == 0
    with open_run(b) as new:
        assert new.points["T_3"][0] == pytest.approx(expected)
        assert new.points["steady"].tolist() == [0, 1]
        assert "window moved: =later, see log" in new.points["flags"][0]
        assert new.points["excluded"].tolist() == ["", "pęcherz"]
        assert [origin["sha256"] for origin in new.setup["origin"].values()] == [digest(run), digest(a)]
    assert rig("replay", b, "--out", c, "--include", 2, "--reason", "it was not").status == 0
    with open_run(c) as new:
        assert new.points["excluded"].tolist() == ["", ""]
        assert "Point 2 excluded: pęcherz" in [event.text for event in new.events]


def test_a_folder_gives_the_newest_record_of_the_sensor_that_is_fitted(rig, run, tmp_path):
    certificate(tmp_path, "T_2", [1, 1], "degC", "degC", date="2024-01-01")
    certificate(tmp_path, "T_2", [2, 1], "degC", "degC", 'serial_number = "K-2"', "2025-01-01")
    certificate(tmp_path, "T_2", [3, 1], "degC", "degC", 'serial_number = "other"', "2025-06-01")
    certificate(tmp_path, "T_99", [4, 1], "degC", "degC")
    changes = rig("replay", run, "--calibration", tmp_path, "--out", tmp_path / "new.h5", "--json").json[
        "changes"
    ]
    assert [(c["name"], round(c["shift"], 6)) for c in changes] == [("rise", 2), ("T_2", 2)] * 2


def test_a_corrected_rig_file_starts_from_the_raw_signal(rig, run, tmp_path):
    edit(tmp_path / "rig.toml", '"10 bar"', '"16 bar"')
    done = rig("replay", run, "--rig", tmp_path / "rig.toml", "--out", tmp_path / "new.h5", "--json")
    assert [(c["name"], c["new"] / c["old"]) for c in done.json["changes"]] == [("p", pytest.approx(1.6))] * 2


def test_an_imported_log_is_replayed_but_not_with_simulated_records(rig, tmp_path):
    (tmp_path / "log.csv").write_text("T_1 [degC]\n20\n21\n22\n", "utf-8")
    run, out = tmp_path / "run.h5", tmp_path / "new.h5"
    rig("import", tmp_path / "log.csv", "--rig", bench(tmp_path), "--partial", "--last", 3, "--out", run)
    made_up = certificate(
        tmp_path, "T_1", [9, 1], "degC", "degC", "conditions = { simulated = true }", "2025-06-01"
    )
    assert "made on a simulated rig" in rig("replay", run, "--calibration", made_up, "--out", out).err
    certificate(tmp_path, "T_1", [0.5, 1], "degC", "degC")
    (change,) = json.loads(rig("replay", run, "--calibration", tmp_path, "--out", out, "--json").out)[
        "changes"
    ]
    assert (change["old"], change["new"]) == pytest.approx((21, 21.5))


def test_refusals_leave_no_file(rig, run, tmp_path):
    before, files = digest(run), set(tmp_path.iterdir())
    for options, message in {
        "--exclude 1": "needs a reason",
        "--exclude 7 --reason r": "has no point 7",
        "--exclude 1 --include 1 --reason r": "both excluded and included",
        "--window 1=9000:9100 --reason r": "holds no scans",
        "--window 1=20:10 --reason r": "POINT=START:END",
    }.items():
        done = rig("replay", run, "--out", tmp_path / "new.h5", *options.split())
        assert (done.status, message in done.err) == (2, True), done.err
    assert (
        "holds no record" in rig("replay", run, "--out", tmp_path / "new.h5", "--calibration", tmp_path).err
    )
    assert "never overwritten" in rig("replay", run, "--out", run).err
    assert (digest(run), set(tmp_path.iterdir())) == (before, files)


def test_the_records_of_another_rig_are_not_taken_for_a_shared_name(rig, run, tmp_path):
    (folder := tmp_path / "theirs").mkdir()
    shared, *_ = (certificate(folder, name, [1, 1], "degC", "degC") for name in ("T_3", "T_a", "T_b"))
    refused = rig("replay", run, "--calibration", folder, "--out", tmp_path / "new.h5")
    assert "lacks 2 of its 3 sensors" in refused.err
    taken = rig("replay", run, "--calibration", shared, "--out", tmp_path / "new.h5")
    assert "T_3 was given the calibration of 2025-01-10" in taken.out
