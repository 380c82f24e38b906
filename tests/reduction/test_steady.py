"""Steadiness and points, on made-up logs."""

import numpy as np
import pytest
from pytest import approx

from rig_control.config.rig_file import parse_rig
from rig_control.reduction.plateaus import plateaus
from rig_control.reduction.points import point_row
from rig_control.reduction.steady import Window, judge

TIMES = np.arange(101.0)


@pytest.fixture(scope="module")
def block():
    return parse_rig("""
        [channels]
        T = { unit = "degC", uncertainty = "0.03 K" }
        rise = { formula = "T - 20 [degC]", unit = "K" }
        [steady]
        window = "100 s"
        watch = { T = { drift = "0.1 K" } }
    """)


def log(celsius, times=TIMES):
    return Window(times, np.column_stack([celsius + 273.15, celsius - 20]), {"T": 0, "rise": 1})


@pytest.mark.parametrize(
    ("celsius", "reason"),
    [
        (30 + 0.0009 * TIMES, None),
        (30 - 0.0011 * TIMES, "T drifts by -0.11 K, more than 0.1 K"),
        (30 + 0.19 * (-1) ** TIMES, None),
        (30 + 0.25 * (-1) ** TIMES, "T scatters by 0.25 K, more than 0.2 K"),
        (np.where(TIMES % 10, 30, np.nan), None),
        (np.where(TIMES % 3, 30, np.nan), "T has no valid value in 34% of the scans"),
    ],
)
def test_drift_scatter_and_gaps(block, celsius, reason):
    assert judge(block, block.steady, log(celsius), {}).reasons.get("T") == reason


def test_a_window_that_is_not_full_is_not_steady(block):
    assert not judge(block, block.steady, log(30 + 0 * TIMES).between(0, 90), {}).steady
    assert not judge(block, block.steady, log(np.full(3, 30.0), TIMES[::50]), {}).steady


def test_each_step_of_a_staircase_is_one_point_at_its_level(block):
    random, levels = np.random.default_rng(0), [30, 40, 40.6, 35]
    times = np.cumsum(random.uniform(1, 3, 2000))
    celsius = 20 + random.normal(0, 0.03, len(times))
    for i, step in enumerate(np.diff(levels, prepend=20)):
        celsius += step * -np.expm1(-np.clip(times - 1000 * i, 0, None) / 60)
    found = plateaus(block, log(celsius, times))
    assert [window["T"].mean() - 273.15 for window, _ in found] == approx(levels, abs=0.02)
    assert all(verdict.steady for _, verdict in found)


def test_a_ramp_has_no_point_and_a_gap_in_the_log_is_not_steady(block):
    times = np.arange(3000.0)
    assert plateaus(block, log(20 + 0.002 * times, times)) == []
    bursts = (np.arange(10)[:, None] * 500.0 + np.arange(20)).ravel()
    assert plateaus(block, log(np.full(200, 30.0), bursts)) == []


def test_a_point_adds_the_standard_error_to_the_stated_uncertainty(block):
    celsius = 30 + np.random.default_rng(1).normal(0, 0.4, 101)
    window = log(celsius)
    row = point_row(block, window, judge(block, block.steady, window, {}), number=1, targets={}, day=None)
    assert row["T"] == (approx(celsius.mean()), "degC")
    assert row["u_rise"] == (approx(np.hypot(0.03, celsius.std(ddof=1) / 101**0.5), 0.15), "K")
    assert row["drift_T"].value == approx(np.polyfit(TIMES, celsius, 1)[0] * 100)
    assert (row["steady"].value, row["scans"].value, row["flags"].value[:2]) == (0, 101, "T ")
