"""Properties on arrays against scalar CoolProp calls."""

import re
from pathlib import Path

import numpy as np
import pytest
from CoolProp import CoolProp
from CoolProp.CoolProp import PropsSI
from pytest import approx

from rig_control.config.fluids import how_to_supply
from rig_control.config.rig_file import parse_rig
from rig_control.errors import InputError
from rig_control.physics.fluids import PROPERTY_UNITS, library_fluid
from rig_control.physics.memo import recalled, remembering
from rig_control.physics.surface import on_many
from tests.reduction.rigs import P_40C, rig_text, tube


@pytest.mark.parametrize("name", ["R134a", "Water", "CO2", "R407C", "Nitrogen"])
def test_saturation_from_the_triple_point_to_near_the_critical_point(name):
    pressure = np.geomspace(max(1.1 * PropsSI("pmin", name), 1e3), 0.98 * PropsSI("pcrit", name), 37)
    state = library_fluid(name).saturation(pressure)
    for i, (what, x) in enumerate((what, x) for what in "THD" for x in (0, 1)):
        assert state[i] == approx(PropsSI(what, "P", pressure, "Q", x, name), 2e-6, abs=0.5 * (what == "H"))
    beyond = library_fluid(name).saturation([-1, 0, np.nan, 1.01 * PropsSI("pcrit", name)])
    assert np.isnan(beyond[:6]).all()


@pytest.mark.parametrize("name", ["R454B", "R449A"])
def test_the_glide_of_a_mixture_is_curved(name):
    for pressure in (3e5, 11e5):
        for share in (0.03, 0.2, 0.6, 0.85):
            h, kelvin = (PropsSI(what, "P", pressure, "Q", share, f"{name}.mix") for what in "HT")
            assert library_fluid(name).temperature(pressure, h) == approx(kelvin, abs=0.01)


@pytest.mark.parametrize(("name", "low", "high"), [("R134a", 4e5, 16e5), ("Water", 1e5, 150e5)])
def test_long_arrays_of_liquid_and_vapour(name, low, high):
    random, fluid = np.random.default_rng(0), library_fluid(name)
    pressure = random.uniform(low, high, 3000)
    kelvin = PropsSI("T", "P", pressure, "Q", 0, name) + random.choice([-1, 1], 3000) * random.uniform(
        1, 50, 3000
    )
    enthalpy = fluid.enthalpy(pressure, kelvin)
    assert enthalpy[::40] == approx(PropsSI("H", "P", pressure[::40], "T", kelvin[::40], name), 1e-7)
    assert np.abs(fluid.temperature(pressure, enthalpy) - kelvin).max() < 1e-3


def test_wild_readings_neither_spoil_nor_slow_the_rest():
    asked = []

    def exact(a, b):
        asked.append(len(a))
        return np.where(b > 0, a * np.exp(b / 300), np.nan)

    a, b = np.full(50_000, 2.0), np.random.default_rng(0).uniform(290, 295, 50_000)
    b[[5, 9]] = -100, 1500
    got = on_many(exact, a, b)
    assert sum(asked) < 2000
    np.testing.assert_allclose(got, exact(a, b), rtol=1e-7)
    assert np.isnan(on_many(exact, a, -a)).all()


def test_a_result_is_recalled_only_for_the_same_function_and_arguments():
    calls, values = [], np.arange(1000.0)
    values[3] = np.nan

    def double(array):
        calls.append(1)
        return 2 * array

    with remembering():
        assert recalled("f", double, values) is recalled("f", double, values.copy())
        recalled("g", double, values)
        values[-1] = 0
        assert recalled("f", double, values)[-1] == 0
    recalled("f", double, values)
    assert len(calls) == 4


def test_measured_properties_take_the_place_of_coolprops():
    own = """
        [fluids.oily]
        base = "R134a"
        liquid_viscosity = "0.2 [mPa s] * exp((40 [degC] - T) / 50 [K])"
        liquid_density = "1100 kg/m3"
    """
    got = parse_rig(rig_text(tube(own, fluid="oily"), T="degC")).flow.fluid.saturated(P_40C)
    expected = {"liquid_viscosity": 2e-4, "liquid_density": 1100, "vapour_density": 50.085}
    expected |= {"vapour_viscosity": 1.23729e-5, "surface_tension": 6.11492e-3, "latent_heat": 163_019}
    assert {name: float(got[name]) for name in expected} == approx(expected, 1e-4)


def own_fluid(table, **files):
    text = rig_text(tube(f"[fluids.own]\n{table}", fluid="own"), T="degC")
    return parse_rig(text, files={f"{name}.csv": text for name, text in files.items()}).flow.fluid


@pytest.mark.parametrize(
    "name",
    [
        "INCOMP::MEG-30%",
        "INCOMP::MEG[0.3]",
        "MEG-30%",
        "ethylene glycol 30 %",
        "30,0 % Ethylene Glycol in water",
    ],
)
def test_a_glycol_by_any_of_its_names(name):
    brine = library_fluid(name)
    cold, warm, frozen = brine.of_phase("enthalpy", "liquid", 2e5, [287.65, 288.65, 250])
    assert warm - cold == approx(3703, abs=1)  # Melinder 2010
    assert np.isnan([frozen, brine.saturation(2e5).temperature]).all()
    assert brine.temperature(2e5, brine.enthalpy(2e5, 288.65)) == approx(288.65, abs=1e-6)


def test_a_glycol_by_volume_is_denser_than_by_mass():
    by_volume, by_mass = (
        library_fluid(f"ethylene glycol 30 {share}").of_phase("density", "liquid", 2e5, 293.15)
        for share in ("vol%", "%")
    )
    assert (by_volume, by_mass) == approx((1045.25, 1038), abs=1)  # ASHRAE Fundamentals; Melinder


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("EthyleneGlycol", "ethylene glycol 30 %"),
        ("INCOMP::MPG", "propylene glycol 30 %"),
        ("MEG-80%", "0% to 60%"),
        ("syrup 30 %", "Choose from"),
        ("sodium chloride 10 vol%", "mass only"),
        ("R32[0.5]&R125[0.4]", "90.0%"),
        ("R32&R125", "mole fraction"),
        ("HFE-7100[0.5]&R125[0.5]", "lacks the data"),
        ("HFE-700", "HFE-7"),
    ],
)
def test_a_name_that_gives_no_fluid(name, words):
    with pytest.raises(InputError, match=words) as refusal:
        library_fluid(name)
    assert "PropyleneGlycol" not in str(refusal.value)


def test_a_blend_of_ones_own():
    """R454B is 68.9 % R32 by mass. At 1 atm it boils at -50.9 degC and condenses at -50.0 (ASHRAE 34)."""
    by_mass = own_fluid('mass_fractions = { R32 = "68.9 %", R1234yf = 0.311 }\nsurface_tension = "7 mN/m"')
    for fluid in (by_mass, library_fluid("R32[0.8292]&R1234yf[0.1708]")):
        assert np.array(fluid.saturation(101325)[:2]) - 273.15 == approx([-50.9, -50.0], abs=0.7)
        assert fluid.molar_mass == approx(0.0626, abs=1e-4)
    assert set(fluid.lacking()) - set(by_mass.lacking()) == {"surface_tension"}


def test_carbon_dioxide_above_its_critical_pressure():
    fluid, kelvin = library_fluid("CO2"), np.linspace(280, 380, 1500)  # through the peak of cp at 307.8 K
    for pressure in (7.36e6, 8e6):
        enthalpy = PropsSI("H", "P", pressure, "T", kelvin, "CO2")
        assert fluid.temperature(pressure, enthalpy) == approx(kelvin, abs=1e-4)
        assert fluid.of_phase("enthalpy", "liquid", pressure, kelvin[::30]) == approx(enthalpy[::30], 1e-7)
    assert fluid.temperature(8e6, fluid.enthalpy(8e6, 298.15) + 37_500) == approx(305.65, abs=0.01)


@pytest.mark.parametrize(
    ("name", "celsius", "expected", "within"),
    [
        # REFPROP 10's later equation of state
        ("Novec 7000", 80, {"saturation_pressure": 416_193, "latent_heat": 112_350, "liquid_density": 1237.6}, 0.002),
        # 3M's product sheet, which the table has no row for
        ("HFE-7100", 25, {"saturation_pressure": 27e3, "liquid_density": 1510, "liquid_viscosity": 0.58e-3,
                          "liquid_heat_capacity": 1183, "surface_tension": 13.6e-3}, 0.005),
        ("hfe7100", 61, {"saturation_pressure": 101_325, "latent_heat": 112e3}, 0.011),
        # the correlations for FC-72 of the University of Pisa
        ("FC-72", 57, {"saturation_pressure": 101_400, "latent_heat": 84_400, "liquid_heat_capacity": 1099,
                       "surface_tension": 8.21e-3, "liquid_conductivity": 0.0521}, 0.01),
        # Kondou et al. 2015
        ("R1233zd(E)", 40, {"surface_tension": 12.54e-3}, 0.01),
    ],
)  # fmt: skip
def test_published_fluids(name, celsius, expected, within):
    fluid = library_fluid(name)
    found = fluid.saturated(fluid.saturation_pressure(celsius + 273.15))
    assert {key: float(found[key]) for key in expected} == approx(expected, within)
    assert fluid.lacking() == []
    assert np.isnan(fluid.surface_tension(420))
    assert ("nverified" in "".join(fluid.cautions)) == (name in ("HFE-7100", "hfe7100", "FC-72"))


def nitrogen_table(headings, separator=","):
    kelvin = np.arange(110.0, 69, -4)
    keys = {
        "p": "P0",
        "rho_l": "D0",
        "Vapor Density": "D1",
        "h_l": "H0",
        "h_v": "H1",
        "cp_l": "C0",
        "cp_v": "C1",
    }
    columns = [kelvin]
    for heading in headings:
        what, quality = keys[heading.partition(" [")[0]]
        columns.append(
            PropsSI(what, "T", kelvin, "Q", int(quality), "Nitrogen")
            / (1e3 if "[k" in heading and what != "D" else 1)
        )
    rows = [
        [f"{value:.5g}".replace(".", "," if separator == ";" else ".") for value in row]
        for row in np.transpose(columns)
    ]
    return "\r\n".join(separator.join(row) for row in [["T [K]", *headings], *rows])


@pytest.mark.parametrize("separator", [",", ";"])
def test_a_fluid_from_a_table(separator):
    headings = ["p [kPa]", "rho_l [kg/m3]", "Vapor Density [kg/m3]", "h_l [kJ/kg]", "h_v [kJ/kg]"]
    fluid = own_fluid('table = "n2.csv"', n2=nitrogen_table(headings, separator))
    state = fluid.saturation(101325)  # Span et al. 2000
    assert state.temperature == approx(77.355, abs=0.01)
    assert (state.latent_heat, state.liquid_density, state.vapour_density) == approx(
        (199_180, 806.08, 4.612), 1e-3
    )
    assert fluid.temperature(5e5, fluid.enthalpy(5e5, 80)) == approx(80, abs=1e-3)
    assert np.isnan(fluid.saturation([2e4, 2e6]).temperature).all()
    assert "Add liquid_viscosity" in how_to_supply(fluid, fluid.lacking())


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("p [kPa],rho_l [kg/m3]\n1,2\n3,4\n", "no column of temperatures"),
        ("T [K],p\n300,2\n310,4\n", "needs its unit"),
        ("T [K],p [kPa]\n300,2\n300,4\n", "repeated"),
        ("T [K],p [kPa]\n300,5\n310,4\n", "must rise"),
        ("T [K],liquid_densty [kg/m3]\n300,5\n310,4\n", "liquid_density"),
        ("T [K],sigma [N/m]\n300,5\n310,-4\n", "data row 2"),
    ],
)
def test_a_faulty_table(text, words):
    with pytest.raises(InputError, match=f"fluids.own.table: t.csv: .*{words}"):
        own_fluid('table = "t.csv"', t=text)


def test_a_table_supplies_what_coolprop_lacks():
    bare = library_fluid("R1336mzz(Z)")
    assert "CoolProp lacks the surface tension" in how_to_supply(bare, bare.lacking()[-1:])
    fluid = own_fluid('base = "R1336mzz(Z)"\ntable = "t.csv"', t="T [degC],sigma [mN/m]\n20,15\n60,11\n")
    assert fluid.surface_tension(313.15) == approx(0.013)
    assert "surface_tension" not in fluid.lacking()


def test_remarks_are_passed_over_and_an_unreadable_cell_is_told():
    rows = "".join(
        f"{celsius},{'ca 13' if celsius == 40 else 17 - celsius / 10},NIST\n" for celsius in range(0, 101, 10)
    )
    fluid = own_fluid('base = "R1336mzz(Z)"\ntable = "t.csv"', t=f"T [degC],sigma [mN/m],source\n{rows}")
    assert fluid.surface_tension(313.15) == approx(0.013)
    assert "sigma" in "".join(fluid.cautions)


def test_refprop_is_asked_where_it_is_installed(monkeypatch, tmp_path, capfd):
    """REFPROP is licensed, so CoolProp's own equations stand in for it."""
    monkeypatch.setattr("rig_control.refprop._USUAL", ())
    monkeypatch.delenv("COOLPROP_REFPROP_ROOT", raising=False)
    monkeypatch.setenv("RPPREFIX", str(tmp_path))
    with pytest.raises(InputError, match=r"not installed.*RPPREFIX"):
        library_fluid("REFPROP::R134a")
    assert capfd.readouterr() == ("", "")
    (tmp_path / "FLUIDS").mkdir()
    asked, state = [], CoolProp.AbstractState
    monkeypatch.setattr(CoolProp, "set_config_string", lambda _, folder: asked.append(Path(folder)))
    monkeypatch.setattr(
        CoolProp, "AbstractState", lambda *given: asked.append(given) or state("HEOS", given[1])
    )
    assert own_fluid('base = "REFPROP::R134a"').saturation(P_40C).temperature == approx(313.15, abs=0.01)
    own_fluid('mass_fractions = { "REFPROP::R32" = 0.5, R125 = 0.5 }')
    assert asked == [tmp_path, ("REFPROP", "R134a"), tmp_path, ("REFPROP", "R32&R125")]


def test_the_fluids_of_the_manual():
    page = (Path(__file__).parents[2] / "docs/reference/fluids.md").read_text("utf-8")
    tables, (table,) = (re.findall(rf"```{kind}\n(.*?)```", page, re.DOTALL) for kind in ("toml", "csv"))
    for name, celsius in {"lean": 13, "coolant": 140, "measured": 39.4, "oily": 39.4}.items():
        text = rig_text(tube("".join(tables), fluid=name), T="degC")
        state = parse_rig(text, files={"properties.csv": table}).flow.fluid.saturation(1e6)
        assert state.temperature - 273.15 == approx(celsius, abs=20 if name in ("lean", "coolant") else 0.05)
    assert [name for name in PROPERTY_UNITS if f"`{name}`" not in page] == []
