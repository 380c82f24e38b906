"""Flow paths of parts through the commands: run, import, replay, report, compare and calibrate."""

import numpy as np
import pandas as pd
import pytest

from gui.jobs import rigs
from gui.outline import RigText
from rig_control import open_run
from rig_control.config.rig_file import load_rig
from rig_control.examples import copy_example
from tests.reduction.rigs import P_40C, path, rig_text, section

SECOND = """
[flow.parts.riser]
kind = "section"
length = "100 mm"
stations = ["50 mm"]
shape = { kind = "annulus", inner_diameter = "2 mm", outer_diameter = "4 mm" }
heat = { method = "electrical", power = "20 W" }
wall = { method = "thermocouples", around = { top = "T_block_4", bottom = "T_block_3" } }
pressure = { method = "linear", drop = "dp / 10" }
"""


def one_point(rig, folder, example, more=""):
    """The example's own plan, cut to its last point."""
    copy_example(example, folder)
    with (folder / "rig.toml").open("a", encoding="utf-8") as file:
        file.write(more)
    plan = (folder / "plan.toml").read_text("utf-8").partition("[sweep]")[0]
    last = {"heat-sink": 'heat_flux = "300 kW/m2"', "tube-in-tube": "x_in = 0.9"}[example]
    (folder / "plan.toml").write_text(f"{plan}[sweep]\n{last}\n", "utf-8")
    out = folder / "run.h5"
    done = rig("run", folder / "rig.toml", folder / "plan.toml", "--simulate", "--speed", "max", "--out", out)
    assert done.status == 0, done.err
    with open_run(out) as run:
        return run.points.dataframe().iloc[0]


def test_the_tube_in_tube_example_runs(rig, tmp_path):
    point = one_point(rig, tmp_path, "tube-in-tube")
    assert point["steady"] and "(" not in point["flags"]
    warmed = point["T_coolant_1"] - point["T_coolant_7"]
    assert warmed > 1
    assert point["Q_section"] == pytest.approx(-3e-3 * 3745 * warmed, 0.03)  # 3 g/s of glycol


def test_the_heat_sink_example_with_a_second_section(rig, tmp_path):
    point = one_point(rig, tmp_path, "heat-sink", SECOND)
    assert point["steady"] and "(" not in point["flags"]
    assert point["riser_h_in"] == point["h_out"]
    assert point["riser_heat_flux"] == pytest.approx(20 / (np.pi * 2e-4))

    assert rig("report", tmp_path / "run.h5", "--out", tmp_path / "r.html").status == 0
    report = (tmp_path / "r.html").read_text("utf-8")
    assert "20 parallel 0.3 × 0.9 mm heat-sink channels" in report and "then 2 × 4 mm annulus" in report
    assert "Local heat transfer coefficient of riser" in report
    compared = rig("compare", tmp_path / "run.h5", "--quantity", "boiling")
    assert (
        compared.status == 0
        and "(riser): The annulus is taken as a round tube" in compared.out + compared.err
    )
    assert "only the balance of riser" in rig("calibrate", "single-phase", tmp_path / "run.h5").out

    shown = [
        part for part in rigs.outline_of(load_rig(tmp_path / "rig.toml")).path if part.symbol == "section"
    ]
    assert [part.title[:5] for part in shown] == ["Sink:", "Riser"]
    assert shown[1].along == [(0.5, "T_block_4")]


@pytest.mark.parametrize("example", ["heat-sink", "tube-in-tube"])
def test_the_examples_are_sound(rig, tmp_path, example):
    assert rig("init", example, tmp_path).status == 0
    done = rig("check", tmp_path / "rig.toml", tmp_path / "plan.toml")
    warnings = [line for line in done.err.splitlines() if "Relay wear" not in line]  # as of any scanner
    assert (done.status, warnings) == (0, [])


def test_a_contradiction_is_flagged_on_import_and_goes_when_a_replay_corrects_the_rig(rig, tmp_path):
    """The heater is chopped at 25 %. It gives 50 W, though its mean voltage and current give 12.5 W."""
    heated = section('heat = { method = "electrical", power = "U * I" }')
    flow = path(heated, 'end = { kind = "state", quality = 0.568 }')
    text = rig_text(flow, U="V", I="A")
    (tmp_path / "right.toml").write_text(text)
    (tmp_path / "wrong.toml").write_text(text.replace("3 kg/h", "4 kg/h"))
    on = np.arange(200) % 4 == 0
    pd.DataFrame({"time [s]": range(200), "U [V]": 20.0 * on, "I [A]": 10.0 * on}).to_csv(
        tmp_path / "log.csv", index=False
    )
    first, second = tmp_path / "a.h5", tmp_path / "b.h5"
    assert (
        rig(
            "import", tmp_path / "log.csv", "--rig", tmp_path / "wrong.toml", "--last", 200, "--out", first
        ).status
        == 0
    )
    assert rig("replay", first, "--rig", tmp_path / "right.toml", "--out", second).status == 0
    with open_run(first) as before, open_run(second) as after:
        assert "the heat balance does not close at end (x_in, x_out" in before.points["flags"][0]
        assert "does not close" not in after.points["flags"][0]


def test_the_console_is_told_which_present_values_are_in_doubt():
    wall = 'wall = { method = "thermocouples", temperature = "T" }'
    tube = section('heat = { method = "electrical", power = "50 W" }', wall, 'stations = ["0.5 m"]')
    text = RigText(rig_text(path(tube), T="degC"), "rig.toml")
    assert rigs.doubts(text, {"T": 320.0}) == []
    (doubt,) = rigs.doubts(text, {"T": 310.0})
    assert doubt.flag.startswith("a negative superheat") and doubt.results == ["htc_1"]
    assert doubt.parts == [part.name for part in rigs.outline(text).path if part.symbol == "section"]


def test_a_pool_is_reported_and_is_refused_where_a_channel_is_needed(rig, tmp_path):
    (tmp_path / "rig.toml").write_text(rig_text(f"""
        [flow]
        fluid = "R134a"
        [flow.parts.pool]
        kind = "pool"
        area = "1 cm2"
        pressure = "{P_40C} Pa"
        heat = {{ method = "electrical", power = "10 W" }}
        wall = {{ method = "thermocouples", temperature = "T" }}
    """, T="degC"))  # fmt: skip
    (tmp_path / "log.csv").write_text("time [s],T [degC]\n" + "".join(f"{t},50\n" for t in range(9)))
    run = tmp_path / "run.h5"
    assert (
        rig("import", tmp_path / "log.csv", "--rig", tmp_path / "rig.toml", "--last", 9, "--out", run).status
        == 0
    )
    assert rig("report", run, "--out", tmp_path / "r.html").status == 0
    assert "Heat flux against superheat" in (tmp_path / "r.html").read_text("utf-8")
    assert "this is pool boiling" in rig("compare", run).err
    assert "describes a pool" in rig("calibrate", "single-phase", run).err
    assert rigs.outline_of(load_rig(tmp_path / "rig.toml")).headlines == [
        "heat_flux",
        "T_sat",
        "superheat",
        "htc",
    ]
