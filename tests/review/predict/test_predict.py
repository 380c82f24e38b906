"""`rig predict`, with check values for the rigs of Sikora and of Wacławczyk, Hapanowicz and Ulbrich."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.integrate import solve_ivp

import rig_control
from rig_control import InputError, predict

STATE = {"fluid": "R134a", "T_sat": "40 degC", "diameter": "1.4 mm", "mass_flux": "400 kg/(m2 s)"}
GROUPS = {
    "Re_lo": 3468.6,
    "Re_l": 1734.3,
    "Re_go": 45260,
    "X_tt": 0.27020,
    "J_g": 7.283,
    "We_go": 731.39,
    "p_reduced": 0.250437,
}


def options(values):
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_table_gets_its_models_its_pattern_and_its_groups(rig, tmp_path):
    (table := tmp_path / "conditions.csv").write_text(
        "run,fluid,D [mm],T_sat [degC],G [kg/(m2 s)],x [-]\n=A1,R134a,1.4,40,400,0.5\nB,R134a,1.4,40,400,-0.1\n"
    )
    result = rig(
        "predict",
        table,
        "--model",
        "Friedel",
        "--model",
        "Zivi",
        "--per",
        "dp_lo",
        "--out",
        out := tmp_path / "o.csv",
    )
    first, second = rows(out)
    expected = {
        "Friedel [Pa/m]": 26351,
        "Zivi [-]": 0.8897,
        "Friedel / dp_lo [-]": 26351 / 2111.2,
        "D [mm]": 1.4,
    }
    expected |= {f"{name} [-]": value for name, value in GROUPS.items()}
    assert {name: float(first[name]) for name in expected} == approx(expected, rel=1e-3)
    assert (first["run"], first["predicted_pattern"], first["flow_map"]) == ("'=A1", "annular", "Cavallini")
    assert "Friedel is out of range (diameter ≥ 4 mm); Zivi is of unknown range" in first["flags"]
    assert (second["Friedel [Pa/m]"], second["X_tt [-]"], second["predicted_pattern"]) == ("", "", "liquid")
    assert "In 1 of 2 rows there is only one phase" in result.err
    assert rig("predict", table, "--out", table).status == 2 and "=A1" in table.read_text()


def test_a_grid_takes_lists_steps_counts_and_logarithms():
    grid = {"diameter": "500 um, 1, 2 mm", "T_sat": "20 to 50 degC step 15 K", "x": "0.9 to 0.1 count 5"}
    found = predict(grid=grid | {"mass_flux": "10 to 1000 kg/(m2 s) log 3", "fluid": ["R32", "water"]})
    axes = [list(dict.fromkeys(found[name].tolist())) for name in (*grid, "mass_flux", "fluid")]
    assert axes == [
        approx([0.5, 1, 2]),
        [20, 35, 50],
        [0.9, 0.7, 0.5, 0.3, 0.1],
        [10, 100, 1000],
        ["R32", "water"],
    ]
    assert len(found["Re_l"]) == 270 and found.conditions.T_sat[0] == approx(293.15)


def test_a_dict_and_a_grid_together_and_a_namesake():
    given = {
        "fluid": "R134a",
        "diameter [mm]": [1, 2],
        "T_sat [degC]": 40,
        "mass_flux [kg/(m2 s)]": [500, 75],
        "x": 9,
    }
    found = predict(given, grid={"x": [0.5, 0.2]}, models="Kim-Mudawar 2013", units=["kW/(m2 K)"])
    assert found["Kim-Mudawar 2013"][[0, 3]] == approx([5.7153, 1.6425], rel=1e-3)
    assert "The column Kim-Mudawar 2013 is the model for condensation." in found.notes


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((), "Give a table of conditions"),
        (("--grid", "x=0:0.1:1"), "0.1 to 0.9 step 0.1"),
        (("--grid", "x=0 to 1 step 0"), "whole number of values"),
        (("--grid", "x=0 to 1 log 5"), "above zero"),
        (("--grid", "diameter=1, 2"), "a length is needed"),
        (("--grid", "quality=0.5"), "not a quantity"),
        (("--grid", "x=0 to 1 count 2000", "--grid", "Re=1 to 2 count 2000"), "more than 1,000,000 cases"),
        (("--set", "x=0.5", "--grid", "x=0.1"), "both --set and --grid"),
        ((*options(STATE), "--set", "x=0.5", "--model", "Katto"), "needs length, subcooling"),
        ((*options(STATE), "--set", "x=0.5", "--add", "Rel"), "Re_l"),
        ((*options(STATE), "--set", "x=0.5", "--steps", "4"), "Add --along"),
        ((*options(STATE), "--set", "x=0.5", "--along"), "needs its length"),
        (
            (*options(STATE | {"fluid": "R999"}), "--set", "x=0.5", "--model", "Friedel"),
            "'R999' is not a fluid",
        ),
    ],
)
def test_bad_input_says_what_to_do(rig, arguments, words):
    result = rig("predict", *arguments)
    assert result.status == 2 and words in result.err


def test_property_curves(rig):
    result = rig(
        "predict", "--properties", "--set", "fluid=R134a", "--grid", "T_sat=20 to 40 degC step 10", "--json"
    )
    expected = {
        "pressure": 1016593,
        "rho_l": 1146.74,
        "rho_g": 50.085,
        "mu_l": 1.6145e-4,
        "sigma": 6.11492e-3,
    }
    assert {name: result.json["rows"][2][name] for name in expected} == approx(expected, rel=1e-4)
    assert predict(fixed={"fluid": "water", "pressure": "1 atm"}, properties=True)["T_sat"] == approx(
        [99.97], abs=0.01
    )


def test_friction_laws_against_re_and_where_they_meet(rig):
    square = options({"width": "4 mm", "height": "4 mm", "roughness": "5 um"})
    laws = ("--model", "Laminar", "--model", "Blasius", "--model", "Haaland")
    found = rig("predict", *square, *laws, "--grid", "Re=100 to 1e4 log 3", "--json").json
    assert [found["rows"][2][f"{name}: f"] for name in ("Blasius", "Haaland")] == approx(
        [0.03164, 0.032518], rel=1e-4
    )
    assert found["rows"][0]["Laminar: f"] == approx(0.5691, rel=1e-3) and "Laminar" not in found["units"]
    met = {each["second"]: each["reynolds"] for each in found["crossings"] if each["first"] == "Laminar"}
    assert met == approx({"Blasius": 1017.5, "Haaland": 768.7}, rel=3e-3)  # those are for 57 / Re, not 56.91
    water = predict(
        fixed={"fluid": "water", "temperature": "20 degC", "diameter": "1 mm", "Re": 1000}, models="Laminar"
    )
    assert water["Laminar"] == approx([32 * 1.0016e-3**2 * 1000 / (998.2 * 1e-9)], rel=1e-3)


def test_multipliers_from_the_void_fraction():
    steam = {
        "rho_l": "958 kg/m3",
        "rho_g": "0.6 kg/m3",
        "mu_l": "2.8e-4 Pa s",
        "diameter": "20 mm",
        "x": 0.01,
    }
    found = predict(
        fixed=steam | {"mass_flux": "500 kg/(m2 s)", "void_fraction": 0.88967}, models=["Lottes", "Levy"]
    )
    alone = 0.3164 * (500 * 0.02 / 2.8e-4) ** -0.25 * 500**2 / (2 * 958 * 0.02)
    assert [found[name][0] / alone for name in ("Lottes-Flinn", "Levy")] == approx([80.52, 80.72], rel=1e-3)


def test_sikoras_tube_is_condensed_after_1173_mm():
    inlet = STATE | {
        "T_sat": "42 degC",
        "diameter": "1.94 mm",
        "mass_flux": "451 kg/(m2 s)",
        "heat_flux": "30 kW/m2",
    }
    models = ["Homogeneous (Sikora)", "void/Homogeneous"]
    found = predict(fixed=inlet | {"x": 1}, models=models, along=True, friction_only=True, steps=10)
    assert found["z"][-1] == approx(1.173, abs=5e-4) and found["x"] == approx(np.linspace(1, 0, 11), abs=1e-9)
    assert (np.diff([found[name] for name in ("void_fraction", "temperature", "pressure")]) < 0).all()
    assert found["temperature"][5] + 273.15 == approx(
        PropsSI("T", "P", found["pressure"][5], "Q", 0.5, "R134a")
    )


def test_a_march_against_an_ordinary_integration(tmp_path):
    """Upflow of boiling ammonia without slip, where p + G² v falls by friction and weight alone."""
    flux, bore, heat, inlet = 400, 2e-3, 1.2e5, 6e5
    start = PropsSI("H", "P", inlet, "Q", 0.1, "Ammonia")

    def volume(z, p):
        return 1 / PropsSI("D", "P", p, "H", start + 4 * heat * z / (flux * bore), "Ammonia")

    def slope(z, state):
        v, p = volume(z, state[0]), state[0]
        by_z, by_p = (volume(z + 1e-4, p) - v) / 1e-4, (volume(z, p + 10) - v) / 10
        return [-(0.02 * flux**2 * v / (2 * bore) + 9.80665 / v + flux**2 * by_z) / (1 + flux**2 * by_p)]

    outlet = solve_ivp(slope, (0, 1), [inlet], rtol=1e-7).y[0, -1]
    (own := tmp_path / "own.toml").write_text(
        '[models.Plain]\nquantity = "friction"\nformula = "0.02 * mass_flux^2 / (2 * rho_h * diameter)"'
    )
    case = {
        "fluid": "ammonia",
        "pressure": "6 bar",
        "x": 0.1,
        "diameter": "2 mm",
        "mass_flux": "400 kg/(m2 s)",
    }
    case |= {"heat_flux": "120 kW/m2", "length": "1 m", "inclination": "90 deg"}
    found = predict(fixed=case, formulas=[own], models=["void/Homogeneous"], along=True)
    assert found["pressure_drop"][-1] == approx(inlet - outlet, rel=1e-3)
    assert found["x"][-1] == approx(
        PropsSI("Q", "P", outlet, "H", start + 4 * heat / (flux * bore), "Ammonia"), rel=1e-4
    )


def test_a_march_through_liquid_and_vapour_and_one_that_chokes():
    case = {key: value for key, value in STATE.items() if key != "mass_flux"}
    case |= {"subcooling": "5 K", "heat_flux": "20 kW/m2", "length": "1.5 m"}
    found = predict(fixed=case, grid={"mass_flux": "400, 6000 kg/(m2 s)"}, along=True, steps=10)
    first = found["case"] == 1
    assert found["temperature"][0] == approx(35, abs=0.01) and found["temperature"][first][-1] > 60
    assert found["predicted_pattern"][first][[0, -1]].tolist() == ["liquid", "gas"]
    assert found["z"][-1] < 1.5 and any(note.startswith("Case 2 ends after") for note in found.notes)


def test_runs_and_exports_have_the_same_groups(rig, first_format, tmp_path):
    rig("export", first_format, "--out", out := tmp_path / "points.csv")
    point, predicted = rows(out)[0], predict(first_format, models=["Kim-Mudawar"])
    flux, x, kelvin = (float(point[key]) for key in ("mass_flux [kg/(m2 s)]", "x_3 [-]", "T_sat_3 [degC]"))
    viscosity = PropsSI("V", "T", kelvin + 273.15, "Q", 0, "R134a")
    assert float(point["Re_l_3 [-]"]) == approx(flux * (1 - x) * 2e-3 / viscosity, rel=1e-3)
    with rig_control.open_run(first_format) as run:
        for name in (*GROUPS, "Bo", "Fr_lo", "Co"):
            assert float(point[f"{name} [-]"]) == approx(run.groups[name][0]) == approx(predicted[name][0])
    compared = rig_control.compare_models(first_format, models=["Kim-Mudawar"]).rankings["friction"].scores[0]
    assert predicted["Kim-Mudawar"] == approx(compared.predicted) and predicted["origin"][0] == "simulated"
    rig("export", first_format, "--out", out, "--no-groups")
    assert "X_tt [-]" not in rows(out)[0]


def test_a_plan_before_it_is_run(tmp_path):
    rig_control.init_rig("boiling", tmp_path)
    found = predict(tmp_path / "plan.toml", rig=tmp_path / "rig.toml")
    latent = np.diff([PropsSI("H", "T", 301.15, "Q", x, "R134a") for x in (0, 1)])[0]
    assert len(found["point"]) == 12 and found["x_out"][0] == approx(
        0.1 + 4 * 15e3 * 0.4 / (300 * 2e-3 * latent), rel=1e-3
    )
    with pytest.raises(InputError, match="give its rig file with --rig"):
        predict(tmp_path / "plan.toml")


def test_a_gas_expands_along_the_tube():
    case = {
        "fluid": "air-water",
        "diameter": "2 mm",
        "j_gas": "5 m/s",
        "j_liquid": "0.5 m/s",
        "pressure": "2 bar",
    }
    found = predict(fixed=case | {"length": "1 m"}, along=True, steps=2, add=["j_gas"])
    assert found["j_gas"] * found["pressure"] == approx([1e6] * 3, rel=1e-3) and found["j_gas"][-1] > 5.5
    assert found["temperature"] == approx([20] * 3)


def test_the_commands_of_the_manual_run(rig, tmp_path, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/reference/predict.md").read_text("utf-8")
    rig_control.init_rig("boiling", tmp_path)
    monkeypatch.chdir(tmp_path)
    head = "fluid,diameter [mm],T_sat [degC],mass_flux [kg/(m2 s)],x,dp_dz [kPa/m],void_fraction,bubble_diameter [mm]"
    for name in ("conditions.csv", "points.csv"):
        Path(name).write_text(f"{head}\nR134a,2,40,400,0.01,3,0.1,0.2\n", "utf-8")
    commands = [
        *re.findall(r"^rig (.+)", page, re.MULTILINE),
        *re.findall(r"`rig (predict points.+?)`", page),
    ]
    assert len(commands) > 5
    for command in commands:
        result = rig(*shlex.split(command))
        assert result.status == 0, (command, result.err)
