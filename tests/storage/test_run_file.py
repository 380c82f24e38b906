"""The run file as others see it, and the promise that a file of format version 1 stays readable."""

import re
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx

import rig_control
from rig_control.config.plan_file import parse_plan
from rig_control.examples import copy_example
from rig_control.status import REASONS

DOCS = Path(__file__).parents[2] / "docs/reference"
HEATER = Path(__file__).parents[1] / "cases/heater"


def run_snippets(page):
    names = {}
    for snippet in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL):
        exec(snippet, names)
    return names


def test_format_1_opens_whole(first_format):
    with rig_control.open_run(first_format) as run, h5py.File(first_format, locking=False) as plain:
        assert (run.outcome, run.simulated, run.scans.rows, run.points.rows) == ("finished", True, 117, 2)
        assert (len(run.scans), len(run.points), len(run.raw), len(run.events)) == (76, 187, 7, 21)
        tables = {"scans": run.scans, "points": run.points} | {f"raw/{n}": t for n, t in run.raw.items()}
        for path, table in tables.items():
            for name, values in table.items():
                stored = plain[path][name]
                np.testing.assert_array_equal(values, stored.asstr() if stored.dtype == object else stored)
        assert run.points["heat_flux"] == approx([14932.8827, 19970.2562])
        assert (run.points.units["htc_3"], run.scans.units["T_wall_1"]) == ("W/(m2 K)", "degC")
        assert not run.scans.status("T_wall_1")[1:].any()
        assert not run.raw["scanner"].status("101").any()
        assert run.events[-1][1:] == ("end", "The sequence is complete", {"outcome": "finished"})
        assert run.start == datetime.fromisoformat(plain["setup/start_utc"].asstr()[()])
        assert parse_plan(run.setup["plan"], run.rig).name == "Two heat fluxes"


def test_format_1_serves_the_commands_and_its_raw_readings_give_its_points(rig, first_format, tmp_path):
    before = first_format.read_bytes()
    channels = {channel["name"]: channel for channel in rig("info", first_format, "--json").json["channels"]}
    assert channels["T_wall_1"] == {
        "name": "T_wall_1",
        "unit": "degC",
        "mean": approx(29.32669),
        "invalid": 0,
    }
    assert "SIMULATED" in rig("info", first_format).out
    assert rig("replay", first_format, "--out", tmp_path / "again.h5").status == 0
    with rig_control.open_run(tmp_path / "again.h5") as again:
        assert again.points["x_out"] == approx([0.3286049, 0.4055228], 1e-5)
        assert again.points["htc_3"] == approx([4473.770, 5103.330], 1e-4)
    assert first_format.read_bytes() == before


def test_a_later_format_is_refused(rig, first_format):
    with h5py.File(first_format, "r+") as file:
        file.attrs["format_version"] = 99
    done = rig("info", first_format)
    assert (done.status, "Upgrade" in done.err) == (2, True)


def test_a_new_run_has_the_documented_layout(tmp_path):
    result = rig_control.run_plan(
        HEATER / "rig.toml", HEATER / "plan.toml", tmp_path / "run.h5", simulate=True, speed=np.inf
    )
    assert (result.outcome, result.points) == ("finished", 4)
    with h5py.File(result.path) as file:
        assert dict(file.attrs) == {"format_version": 1, "outcome": "finished", "simulated": 1}
        assert {"raw", "scans", "scan_status", "points", "events", "clips", "setup"} <= set(file)
        assert {"rig", "plan", "calibrations", "instruments", "operator", "software", "start_utc"} <= set(
            file["setup"]
        )
        assert file["setup/rig"].asstr()[()] == (HEATER / "rig.toml").read_text("utf-8")
        for path in ("scans", "points", "events", "raw/scanner", "raw/setpoints"):
            datasets = [item for item in file[path].values() if isinstance(item, h5py.Dataset)]
            assert len({item.shape for item in datasets}) == 1
            for item in datasets:
                assert (item.ndim, item.id.get_create_plist().get_nfilters()) == (1, 0)
                assert item.dtype == object or item.attrs["units"], item.name
        assert file["raw/scanner/status/101"].shape == file["raw/scanner/101"].shape
        assert file["points/T_wall"][:] == approx([30, 40, 50, 60], abs=1)


def test_the_page_on_the_run_file(first_format, monkeypatch, capsys):
    monkeypatch.chdir(first_format.parent)
    names = run_snippets("run-file.md")
    assert (list(names["x_out"]), names["unit"]) == (approx([0.3286049, 0.4055228]), "degC")
    assert "Point 2 recorded, steady" in capsys.readouterr().out
    page = (DOCS / "run-file.md").read_text("utf-8")
    assert [code for code, text in REASONS.items() if f"{code} {text}" not in page] == []
    with h5py.File(first_format) as file:
        paths = re.findall(r"h5read(?:att)?\(file, '([^']+)'", page)
        assert paths
        assert all(path in file for path in paths)


@pytest.mark.filterwarnings("ignore:The table has no column for T_out")
def test_the_page_on_python(rig, first_format, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    copy_example("boiling", tmp_path / "lab")
    with rig_control.open_run(first_format) as run:
        (tmp_path / "lab/plan.toml").write_text(run.setup["plan"].replace(', "20 kW/m2"', ""), "utf-8")
    assert rig("export", first_format, "--out", "readings.csv").status == 0
    names = run_snippets("python.md")
    assert [point["heat_flux"] for point in names["checked"].points] == [20e3, 30e3]
    assert (names["swept"].points, names["score"].n) == (2, 5)  # the five stations of the point that is left
    assert all(
        text in names["report"].path.read_text("utf-8") for text in ("Two heat fluxes", "A door was open")
    )
    assert names["points"].attrs["units"]["heat_flux"] == "W/m2"
    assert list(names["points"]["x_out"]) == approx([0.3286049, 0.4055228])
    assert list(names["results"]["x_out"]) == approx([0.3286049, 0.4055228])
    assert list(names["own"]["mass_flux"]) == approx([242.8, 415.4], 1e-3)
    assert (names["result"].outcome, names["result"].points) == ("finished", 1)


def test_a_run_recorded_with_a_unit_that_is_now_refused_opens_and_replays(rig, tmp_path):
    """Release 0.1.0 took gr for grains, of 64.79891 mg."""
    heater, path = Path(__file__).parents[1] / "cases/heater", tmp_path / "run.h5"
    text = (heater / "rig.toml").read_text("utf-8").replace('flow", unit = "kg/h"', 'flow", unit = "grain/s"')
    (tmp_path / "rig.toml").write_text(text, "utf-8")
    rig("run", tmp_path / "rig.toml", heater / "plan.toml", "--simulate", "--speed", "max", "--out", path)
    with h5py.File(path, "r+") as file:
        del file["setup/rig"]
        file["setup/rig"] = text.replace("grain/s", "gr/s")
        for name in ("scans/m_water", "points/m_water", "points/u_m_water"):
            file[name].attrs["units"] = "gr/s"
    assert rig("replay", path, "--out", tmp_path / "again.h5").status == 0
    for each in (path, tmp_path / "again.h5"):
        with rig_control.open_run(each) as run:
            assert run.points.units["m_water"] == "grain/s" and run.rig.ambiguous_units == ("gr/s",)
            assert run.points["m_water"] == pytest.approx([5 / 3600 / 64.79891e-6] * 4, rel=0.01)
