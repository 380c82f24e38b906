"""The uncertainty of a point: against known answers, against the truth, and against Monte Carlo."""

import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from calibration import standard_error
from rig_control import open_run, reduce_table
from rig_control.config.rig_file import load_rig
from rig_control.examples import copy_example
from rig_control.reduction.points import point_row
from rig_control.reduction.steady import Verdict, Window
from rig_control.reduction.uncertainty import propagate
from rig_control.reduction.values import reduce
from rig_control.simulation.simulator import Simulator
from tests.procedures.labs import bench, certificate, edit


def point_of(rig, readings):
    values = reduce(rig, readings)
    table = np.column_stack([values[name] for name in rig.units])
    window = Window(np.arange(len(table), dtype=float), table, {name: i for i, name in enumerate(rig.units)})
    return {
        name: cell.value
        for name, cell in point_row(rig, window, Verdict({}), number=1, targets={}, day=None).items()
    }


def test_the_uncertainties_of_the_boiling_case(shared, tmp_path):
    copy_example("boiling", tmp_path)
    with pytest.warns(UserWarning, match="no column for"):
        results = reduce_table(tmp_path / "rig.toml", shared / "cases/boiling/readings.csv")
    with (shared / "cases/boiling/expected.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for heading in ("u_x_out [-]", "u_heat_flux [W/m2]", "u_htc_3 [W/(m2 K)]"):
        assert results[heading.split()[0]] == pytest.approx([float(row[heading]) for row in rows], rel=0.05)


def test_the_intervals_hold_the_truth(tmp_path):
    """The short form of benchmarks/intervals.py: the plant and its sensors, without instruments or engine."""
    copy_example("boiling", tmp_path)
    rig = load_rig(tmp_path / "rig.toml")
    rig = replace(rig, simulation=rig.simulation | {"sensor_errors": 1})
    scans, truths = [], []
    for seed in range(200):
        simulator, dice = Simulator(rig, seed=seed), np.random.default_rng(seed)
        settings = dice.uniform([4 / 3600, 17, 1.7, 297], [7 / 3600, 22, 2.6, 302]).tolist()
        simulator.outputs |= dict(zip(("feed", "preheater", "heater", "condenser"), settings, strict=True))
        simulator.settle()
        scans.append([[simulator.sensors[name].shown() for _ in range(10)] for name in rig.measured])
        truths.append(simulator.plant.values)
    readings = dict(zip(rig.measured, np.swapaxes(scans, 0, 1), strict=True))  # a row of scans for each point
    each_scan = reduce(rig, {name: values.ravel() for name, values in readings.items()})
    result, shares = propagate(rig, {name: values.mean(axis=1) for name, values in readings.items()}), {}
    for name in ("mass_flux", "heat_flux", "x_in", "x_out", "htc_1", "htc_3", "htc_5"):
        size = np.hypot(result.uncertainties[name], standard_error(each_scan[name].reshape(200, 10).T))
        shares[name] = np.mean(np.abs(result.values[name] - [truth[name] for truth in truths]) <= 1.96 * size)
    assert all(0.90 <= share <= 0.99 for share in shares.values()), shares


@pytest.mark.parametrize(("second", "variance"), [("Pt25", 0), ("another", 2 * 0.3**2)])
def test_the_error_of_one_reference_cancels_in_a_difference(rig, tmp_path, second, variance):
    path = bench(tmp_path)
    for name, reference in (("T_1", "Pt25"), ("T_2", second)):
        shared = f'reference = {{ name = "{reference}", uncertainty = 0.3 }}'
        certificate(tmp_path, name, [0, 1], "degC", "degC", shared, fit="uncertainty = 0.01")
    rig("calibrate", "use", path, tmp_path)
    sizes = propagate(load_rig(path), {"T_1": np.array([300.0]), "T_2": np.array([310.0])}).uncertainties
    assert sizes["T_1"] == pytest.approx(math.hypot(0.3, 0.01, 0.05))
    assert sizes["rise"] == pytest.approx(math.sqrt(2 * (0.01**2 + 0.05**2) + variance))


def test_a_sensor_calibrated_against_another_channel_shares_its_error(rig, tmp_path):
    path = bench(tmp_path)
    edit(path, '"0.05 K", serial_number', '"0.01 K", serial_number')
    rig(
        "calibrate",
        "use",
        path,
        certificate(
            tmp_path, "T_2", [0, 1], "degC", "degC", 'reference = { name = "T_1", uncertainty = 0.05 }'
        ),
    )
    sizes = propagate(load_rig(path), {"T_1": np.array([300.0]), "T_2": np.array([310.0])}).uncertainties
    assert [sizes["T_2"][0], sizes["rise"][0]] == pytest.approx([math.hypot(0.01, 0.05), 0.01])


def test_the_scatter_of_a_point_allows_for_autocorrelation(tmp_path):
    from scipy.signal import lfilter

    path = bench(tmp_path)
    edit(path, '"pt100", uncertainty = "0.02 K"', '"pt100"')
    noise = lfilter([1], [1, -0.9], np.random.default_rng(1).normal(size=5000))
    row = point_of(load_rig(path), {"T_ref": 300 + noise})
    exact = 1 / (1 - 0.9) / math.sqrt(len(noise))  # of the mean of a first-order process
    assert row["u_T_ref"] == pytest.approx(exact, rel=0.15)
    assert row["u_T_ref"] > 3.5 * noise.std() / math.sqrt(len(noise))


def test_the_budget_adds_up_and_monte_carlo_agrees(rig, demo):
    path = demo("boiling") / "run.h5"
    budgets = rig("budget", path, "mass_flux", "x_out", "htc_3", "--point", 2, "--json").json["budgets"]
    with open_run(path) as run:
        for budget in budgets:
            assert budget["uncertainty"] == pytest.approx(run.points[f"u_{budget['name']}"][1], rel=1e-6)
            assert sum(line["share"] for line in budget["lines"]) == pytest.approx(1)
            assert budget["sampled"] == pytest.approx(budget["uncertainty"], rel=0.03)
    bore, meter = budgets[0]["lines"][:2]  # G = 4 m / (pi d2), with d to 0.5 % and m to 0.3 %
    assert (bore["source"], meter["source"]) == ("bore", "m_ref")
    assert [bore["uncertainty"], meter["uncertainty"]] == pytest.approx([3.0, 0.9], rel=0.01)
    assert "Did you mean 'htc_3'" in rig("budget", path, "htc3").err
    assert "no point 40" in rig("budget", path, "--point", 40).err


def test_the_forecast_is_what_the_run_then_gives(rig, demo):
    folder = demo("boiling")
    forecast = rig("check", folder / "rig.toml", folder / "plan.toml", "--json").json["forecast"]
    lines = {line["name"]: line for line in forecast}
    with open_run(folder / "run.h5") as run:
        for name in ("mass_flux", "x_out", "heat_flux", "htc_3"):
            sizes = run.points[f"u_{name}"]  # these hold the scatter too, which is small
            assert [lines[name]["least"], lines[name]["most"]] == pytest.approx(
                [sizes.min(), sizes.max()], rel=0.08
            )
    assert lines["mass_flux"]["budget"][0]["source"] == "bore"
