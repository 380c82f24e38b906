"""The example rigs against readings that were computed forwards from a known state."""

import math

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

from rig_control.examples import copy_example


def assert_matches(results, expected):
    assert len(results) == len(expected)
    for heading, true in expected.items():
        tolerance = {"abs": 0.001} if heading[0] == "x" else {"rel": 0.05 if heading[0] == "u" else 0.005}
        assert list(results[heading]) == pytest.approx(list(true), **tolerance), heading


@pytest.mark.parametrize("example", ["boiling", "condensation", "multiport"])
def test_the_shared_cases(rig, shared, tmp_path, example):
    case, out = shared / "cases" / example, tmp_path / "points.csv"
    assert rig("init", example, tmp_path / "lab").status == 0
    assert rig("reduce", tmp_path / "lab/rig.toml", case / "readings.csv", "--out", out).status == 0
    assert_matches(pd.read_csv(out), pd.read_csv(case / "expected.csv"))


def enthalpy(fluid, p, x):
    return (1 - x) * PropsSI("H", "P", p, "Q", 0, fluid) + x * PropsSI("H", "P", p, "Q", 1, fluid)


def local_state(fluid, p, h):
    """Quality and temperature in degC. The latter by bisection, which holds for mixtures too."""
    liquid, vapour = enthalpy(fluid, p, 0), enthalpy(fluid, p, 1)
    low, high = 0.0, 1.0
    for _ in range(14):
        middle = (low + high) / 2
        low, high = (middle, high) if PropsSI("H", "P", p, "Q", middle, fluid) < h else (low, middle)
    return (h - liquid) / (vapour - liquid), PropsSI("T", "P", p, "Q", middle, fluid) - 273.15


def boiling_point(fluid, x_in=0.1, flux=30e3, flow=1.2e-3, htc=6000.0):
    p, dp = PropsSI("P", "T", 303.0, "Q", 0, fluid), 12e3
    h = enthalpy(fluid, p, x_in)
    readings = {
        "m_ref [kg/s]": flow,
        "p_in [Pa]": p,
        "dp [Pa]": dp,
        "T_pre_in [K]": 295.0,
        "T_amb [degC]": 21,
    }
    readings["P_pre [W]"] = flow * (h - PropsSI("H", "P", p, "T", 295.0, fluid))
    net = flux * math.pi * 0.002 * 0.4
    generation = net / (math.pi * (0.0015**2 - 0.001**2) * 0.4)
    across = generation / (4 * 16) * (2 * 0.0015**2 * math.log(1.5) - (0.0015**2 - 0.001**2))
    true, walls = {"x_in [-]": x_in, "heat_flux [W/m2]": flux}, []
    for i, share in enumerate([0.1, 0.3, 0.5, 0.7, 0.9], 1):
        x, celsius = local_state(fluid, p - dp * share, h + net * share / flow)
        true |= {f"x_{i} [-]": x, f"htc_{i} [W/(m2 K)]": htc}
        walls.append(celsius + flux / htc + across)
        readings[f"T_wall_{i} [degC]"] = walls[-1]
    true["x_out [-]"] = local_state(fluid, p - dp, h + net / flow)[0]
    return readings | {"U_heater [V]": 2.5, "I_heater [A]": (net + 0.02 * (np.mean(walls) - 21)) / 2.5}, true


def condensing_point(fluid, tubes, x_in=0.85, htc=3500.0):
    p, dp, flow, water = PropsSI("P", "T", 313.0, "Q", 1, fluid), 20e3, tubes * 1.3e-3, tubes * 6e-3
    h = enthalpy(fluid, p, x_in)
    gain = (flow * (PropsSI("H", "P", p, "T", 340.0, fluid) - h) - 6) / water
    warm = PropsSI("T", "P", 2e5, "H", PropsSI("H", "P", 2e5, "T", 290.0, "Water") + gain, "Water")
    readings = {
        "m_ref [kg/s]": flow, "p_atm [Pa]": 99e3, "p_in [Pa]": p - 99e3, "dp [Pa]": dp, "T_pre_in [K]": 340.0,
        "m_pre_water [kg/s]": water, "T_pre_water_in [K]": 290.0, "T_pre_water_out [K]": warm,
    }  # fmt: skip
    true = {"x_in [-]": x_in, "mass_flux [kg/(m2 s)]": 1.3e-3 / (math.pi * 0.00097**2)}
    for i in range(1, 10):
        difference = 4.5 - 0.2 * i
        flux = 3200 * difference + 25 * difference**2
        per_metre = flux * math.pi * 0.00194 * tubes / flow
        h -= per_metre * (0.075 if i == 1 else 0.05)
        x, celsius = local_state(fluid, p - dp * (0.1 * i - 0.025) / 0.95, h)
        h -= per_metre * (0.075 if i == 9 else 0.05)
        wall = celsius - flux / htc - flux * 0.00194 * math.log(2.8 / 1.94) / 30
        readings |= {f"T_wall_{i} [degC]": wall, f"T_water_{i} [degC]": wall - difference}
        true |= {f"x_{i} [-]": x, f"heat_flux_{i} [W/m2]": flux, f"htc_{i} [W/(m2 K)]": htc}
    return readings, true | {"x_out [-]": local_state(fluid, p - dp, h)[0]}


@pytest.mark.parametrize(
    ("example", "name", "fluid"),
    [
        ("boiling", "R1234yf", "R1234yf"),
        ("boiling", "r-245fa", "R245fa"),
        ("boiling", "R407C", "R407C"),
        ("boiling", "R454B", "R454B.mix"),
        ("condensation", "R404A", "R404A"),
        ("condensation", "propane", "n-Propane"),
        ("multiport", "R410A", "R410A"),
        ("multiport", "R134a", "R134a"),
    ],
)
def test_only_the_fluids_name_is_changed(rig, tmp_path, example, name, fluid):
    copy_example(example, tmp_path)
    file, old = tmp_path / "rig.toml", "R407C" if example == "multiport" else "R134a"
    file.write_text(file.read_text("utf-8").replace(f'fluid = "{old}"', f'fluid = "{name}"'), "utf-8")
    tubes = 4 if example == "multiport" else 1
    readings, true = boiling_point(fluid) if example == "boiling" else condensing_point(fluid, tubes)
    pd.DataFrame([readings]).to_csv(tmp_path / "readings.csv", index=False)
    assert rig("reduce", file, tmp_path / "readings.csv", "--out", tmp_path / "out.csv").status == 0
    assert_matches(pd.read_csv(tmp_path / "out.csv"), pd.DataFrame([true]))
