"""The public Python interface."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rig_control
from rig_control import InputError, reduce_table, run_plan

HEATER = Path(__file__).parents[1] / "cases/heater"
READINGS = {"T_wall [K]": 300, "T_room [degC]": 20, "m_water [kg/h]": 5, "p_room [bar]": 1}


def test_the_public_names():
    assert {"InputError", "RigError", "open_run", "reduce_table", "run_plan"} <= set(rig_control.__all__)
    assert all(callable(getattr(rig_control, name)) for name in rig_control.__all__)


@pytest.mark.parametrize("kind", [dict, pd.DataFrame])
def test_readings_in_memory(kind):
    with pytest.warns(UserWarning, match="U is invalid in 1 of 3 rows"):
        got = reduce_table(
            HEATER / "rig.toml", kind(READINGS | {"U [mV]": [1e4, None, 2e4], "id": list("abc")})
        )
    np.testing.assert_allclose([got["power"], got["u_power"]], [[10, np.nan, 40], [0.04, np.nan, 0.16]], 1e-4)
    assert list(got["id"]) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("readings", "message"),
    [
        ({"U [V]": [1, 2], "T_wall [degC]": [1, 2, 3]}, "one length"),
        ({}, "one length"),
        ({"U [V]": ["one"]}, "holds text"),
        ({"U [kg]": [1]}, "does not give V"),
    ],
)
def test_bad_readings_are_refused(readings, message):
    with pytest.raises(InputError, match=message):
        reduce_table(HEATER / "rig.toml", readings)


def test_a_trip_is_an_outcome_and_a_run_is_not_overwritten(tmp_path):
    files = str(HEATER / "rig.toml"), str(HEATER / "plan.toml"), str(tmp_path / "run.h5")
    with pytest.raises(InputError, match=r"math\.inf"):
        run_plan(*files, simulate=True, speed="max")
    result = run_plan(*files, simulate=True, speed=math.inf, faults=["open:T_wall@2"])
    assert (result.outcome, "T_wall" in result.message) == ("tripped", True)
    with pytest.raises(InputError, match="never overwritten"):
        run_plan(*files, simulate=True, speed=math.inf)


def test_the_manual_has_every_public_name():
    page = (Path(__file__).parents[2] / "docs/reference/python.md").read_text("utf-8")
    assert [name for name in rig_control.__all__ if name not in page] == []


def test_a_faulty_progress_callback_does_not_disturb_a_run(tmp_path):
    reports = []

    def progress(report):
        reports.append(report)
        raise ZeroDivisionError

    files = HEATER / "rig.toml", HEATER / "plan.toml", tmp_path / "run.h5"
    result = run_plan(*files, simulate=True, speed=math.inf, progress=progress)
    assert (result.outcome, result.points) == ("finished", 4)
    assert list(dict.fromkeys(report.share for report in reports)) == [0, 0.25, 0.5, 0.75, 1]


def test_a_log_is_imported_and_exported_with_its_warnings(tmp_path):
    (tmp_path / "log.csv").write_text("U [V]\n1\n2\n6\n")
    reports = []
    summary = rig_control.import_log(
        str(tmp_path / "log.csv"), str(tmp_path / "run.h5"), progress=reports.append
    )
    assert (summary.scans, summary.duration, summary.channels[0].mean) == (3, 2, 3)
    assert any(report.warning and "no time" in report.text for report in reports)
    assert rig_control.export_run(tmp_path / "run.h5", str(tmp_path / "out.csv"), "scans") == 3
    with pytest.raises(InputError, match="points, scans or events"):
        rig_control.export_run(tmp_path / "run.h5", tmp_path / "out.csv", "scan")


def test_stopping_a_rig_loads_nothing_heavy():
    code = "import sys; from rig_control.cli.main import main; main(['stop']); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "rig_control.operations.control" in loaded
    assert not {"numpy", "h5py", "CoolProp"} & set(loaded)
