"""The march against hand calculations, scalar CoolProp calls and the `fluids` library.

Values marked Sikora are the check values for the rig of M. Sikora (2011), computed with CoolProp 8.1.
"""

import math

import fluids
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from pytest import approx
from scipy.integrate import quad

from benchmarks.reduction import RIG, scans
from rig_control import InputError
from rig_control.config.rig_file import load_rig
from rig_control.examples import copy_example
from rig_control.reduction import uncertainty
from rig_control.reduction.values import reduce
from tests.reduction.rigs import P_40C, reduced, tube

LATENT = 163_019.0  # of R134a at 40 degC
FLOW, KELVIN, G = 3 / 3600, 273.15, 9.80665


def electrical(power, more=""):
    return f'heat = {{ method = "electrical", power = "{power}"{more} }}'


def test_a_precooler_sets_the_inlet_quality():  # Sikora
    precooler = """
        [[flow.upstream]]
        name = "precooler"
        method = "coolant"
        mass_flow = "20 kg/h"
        inlet = "18 degC"
        outlet = "21 degC"
        loss = "6 W"
    """
    got = reduced(tube(precooler, inlet='temperature = "65 degC"'))
    assert (got["mass_flux"], got["Q_precooler"], got["h_supply"]) == approx((414.47, -75.733, 446_502), 1e-3)
    assert (got["x_in"], got["x_out"], got["T_sat"] - KELVIN) == approx((0.6086, 0.6086, 40), abs=3e-4)


def test_a_preheater_at_another_pressure_and_a_gas_cooler_in_series():
    parts = """
        [[flow.upstream]]
        name = "preheater"
        method = "electrical"
        power = "90 W"
        loss = "4 W"
        [[flow.upstream]]
        name = "fan"
        method = "coolant"
        fluid = "Air"
        phase = "vapour"
        mass_flow = "2 g/s"
        inlet = "20 degC"
        outlet = "25 degC"
    """
    got = reduced(tube(parts, inlet='temperature = "25 degC", pressure = "15 bar"'))
    air = 2e-3 * 1007.7 * 5
    h_in = PropsSI("H", "P", 15e5, "T", 298.15, "R134a") + (86 - air) / FLOW
    assert got["x_in"] == approx((h_in - 256_409) / LATENT, abs=1e-4)


@pytest.mark.parametrize(
    ("inlet", "x"),
    [('subcooling = "16.3019 kJ/kg"', -0.1), ("quality = 0.3", 0.3), ('temperature = "65 degC"', 1.16608)],
)
def test_each_way_to_give_the_inlet(inlet, x):
    assert reduced(tube(inlet=inlet))["x_in"] == approx(x, abs=1e-4)


@pytest.mark.parametrize(
    ("inlet", "known"),
    [
        ('temperature = "39.5 degC"', False),
        ('temperature = "39.5 degC", phase = "liquid"', True),
        ('temperature = "40.5 degC", phase = "liquid"', False),
        ('temperature = "39.5 degC", phase = "vapour"', False),
    ],
)
def test_a_temperature_near_saturation_fixes_no_state_by_itself(inlet, known):
    assert math.isfinite(reduced(tube(inlet=inlet))["x_in"]) == known


@pytest.mark.parametrize("heated", ["wall", "outside"])
def test_electrical_power_less_its_loss(heated):
    section = f"""
        wall_thickness = "0.2 mm"
        wall_conductivity = "15 W/(m K)"
        stations = ["250 mm"]
        wall_temperature = "T"
        {electrical("110 W", f', loss = "1 [W/K] * (T - 35 [degC])", heated = "{heated}"')}
    """
    got = reduced(tube(section, inlet="quality = 0.1"), T=(45, "degC"))
    flux, bore, outside = 100 / (math.pi * 1.6e-3), 0.8e-3, 1e-3

    def through(r):
        """The heat per metre that crosses the radius r."""
        return 100 * ((outside**2 - r**2) / (outside**2 - bore**2) if heated == "wall" else 1)

    fall = quad(lambda r: through(r) / (2 * math.pi * r * 15), bore, outside)[0]
    assert (got["heat_flux"], got["Q_section"], got["htc_1"]) == approx((flux, 100, flux / (5 - fall)), 1e-4)
    rise = 100 / FLOW / LATENT
    assert [got["x_1"], got["x_mean"], got["x_out"]] == approx(0.1 + rise * np.array([0.25, 0.5, 1]), 1e-4)


def test_a_substitution_curve_and_the_wall_correction():  # Sikora: 2048.8 W/(m2 K) and 30.238 degC
    section = """
        outer_diameter = "2 mm"
        wall_conductivity = "15 W/(m K)"
        stations = ["100 mm", "300 mm"]
        wall_temperature = ["30 degC", "28 degC"]
        [flow.section.heat]
        method = "substitution"
        coolant_temperature = "26 degC"
        curve = ["5000 [W/(m2 K)] * dT", "2500 [W/(m2 K2)] * dT^2"]
    """
    got = reduced(tube(section))
    assert (got["htc_1"], got["T_inner_1"] - KELVIN) == approx((2048.8, 30.238), 1e-4)
    assert (got["heat_flux_1"], got["heat_flux_2"], got["heat_flux"]) == approx((20e3, 10e3, 12e3))

    def x(z):
        return 0.8 - (20e3 * min(z, 0.2) + 10e3 * max(z - 0.2, 0)) * math.pi * 1.6e-3 / FLOW / LATENT

    assert (got["x_1"], got["x_2"], got["x_out"]) == approx((x(0.1), x(0.3), x(1)), abs=1e-5)
    assert got["x_mean"] == approx(quad(x, 0, 1, points=[0.2])[0], abs=1e-5)


@pytest.mark.parametrize(
    ("arrangement", "water", "process", "sign"),
    [
        ("counterflow", [21.5, 20.5, 20], "", -1),
        ("parallel", [20, 21, 21.5], "", -1),
        ("parallel", [21.5, 20.5, 20], 'process = "heating"', 1),
    ],
)
def test_a_coolant_balance_per_segment(arrangement, water, process, sign):  # Sikora: 0.5 K is 0.08555 in x
    section = f"""
        {process}
        stations = ["250 mm", "500 mm", "750 mm"]
        [flow.section.heat]
        method = "coolant"
        mass_flow = "20 kg/h"
        arrangement = "{arrangement}"
        positions = ["0 mm", "500 mm", "1000 mm"]
        temperatures = {[f"{celsius} degC" for celsius in water]}
    """
    got = reduced(tube(section, inlet="quality = 0.5"))
    changes = [got[name] - 0.5 for name in ("x_1", "x_2", "x_3", "x_out")]
    assert changes == approx(sign * 0.08555 * np.array([1, 2, 2.5, 3]), 1e-3)
    second = 20 / 3600 * 4184 * 0.5 / (math.pi * 1.6e-3 * 0.5)
    assert [got[f"heat_flux_{i}"] for i in "123"] == approx([2 * second, 1.5 * second, second], 1e-3)


def test_a_coolant_balance_over_the_whole_section_with_a_coolant_of_ones_own():
    section = """
        heat = { method = "coolant", fluid = "brine", mass_flow = "10 g/s", inlet = "-5 degC", outlet = "-3 degC", loss = "3 W" }
        [fluids.brine]
        liquid_heat_capacity = "3600 [J/(kg K)] + 10 [J/(kg K2)] * (T - 0 [degC])"
    """  # noqa: E501
    assert reduced(tube(section))["Q_section"] == approx(-(0.01 * 3560 * 2 + 3))


def test_a_ladder_in_a_block_under_parallel_rectangular_channels():
    section = """
        channels = 5
        heated_perimeter = "4 mm"
        stations = ["250 mm", "750 mm"]
        [flow.section.heat]
        method = "ladder"
        conductivity = "400 W/(m K)"
        width = "10 mm"
        depths = ["2 mm", "6 mm", "14 mm"]
        temperatures = [["44.2 degC", "43.1 degC"], ["44.6 degC", "43.3 degC"], ["45.4 degC", "43.7 degC"]]
    """
    size, flow = 'width = "1 mm"\nheight = "1.5 mm"', 'mass_flux = "400 kg/(m2 s)"'
    got = reduced(tube(section, size=size, flow=flow, inlet="quality = 0"))
    # 100 and 50 K/m are 400 and 200 W per metre of block, over 20 mm of heated perimeter.
    assert (got["heat_flux_1"], got["heat_flux_2"], got["Q_section"]) == approx((20e3, 10e3, 300))
    assert (got["htc_1"], got["htc_2"]) == approx((20e3 / 4, 10e3 / 3), 1e-4)
    assert got["x_out"] == approx(300 / (400 * 7.5e-6) / LATENT, 1e-4)
    assert got["hydraulic_diameter"] == approx(1.2e-3)


def test_parallel_tubes_share_the_flow_and_the_heat():  # Sikora, MULTI-4: 757.7 kg/(m2 s)
    section = f"channels = 4\n{electrical('40 W')}"
    got = reduced(tube(section, size='diameter = "0.64 mm"', flow='mass_flow = "3.51 kg/h"'))
    assert (got["mass_flux"], got["heat_flux"]) == approx((757.7, 10 / (math.pi * 0.64e-3)), 1e-4)


def test_a_flat_wall_and_a_volume_flow():
    section = f"""
        wall_thickness = "1 mm"
        wall_conductivity = "20 W/(m K)"
        stations = ["500 mm"]
        wall_temperature = "50 degC"
        {electrical("60 W", ', heated = "outside"')}
    """
    size, flow = 'width = "2 mm"\nheight = "1 mm"', 'volume_flow = "0.3 l/min"'
    got = reduced(tube(section, size=size, flow=flow, inlet='temperature = "20 degC"'))
    mass_flow = 5e-6 * PropsSI("D", "P", P_40C, "T", 293.15, "R134a")
    bulk = PropsSI(
        "T", "P", P_40C, "H", PropsSI("H", "P", P_40C, "T", 293.15, "R134a") + 30 / mass_flow, "R134a"
    )
    assert (got["mass_flux"], got["T_fluid_1"]) == approx((mass_flow / 2e-6, bulk))
    assert got["x_1"] < 0
    assert got["htc_1"] == approx(10e3 / (50 + KELVIN - 0.5 - bulk))


def test_a_blend_follows_its_glide():  # Sikora: R407C at 1.41 MPa boils from 31.4 to 36.6 degC
    section = 'pressure_in = "1.41 MPa"\nstations = ["0 mm"]'
    for x, celsius in ((0, 31.4), (0.5, 34.0), (1, 36.6)):
        got = reduced(tube(section, fluid="R407C", inlet=f"quality = {x}"))
        assert (got["T_fluid_1"] - KELVIN, got["T_sat"] - KELVIN) == approx((celsius, 34.0), abs=0.06)


@pytest.mark.parametrize(
    "given",
    [
        'pressure_in = "10 bar"\npressure_drop = "50 kPa"',
        'pressure_out = "9.5 bar"\npressure_drop = "50 kPa"',
        'pressure_in = "10 bar"\npressure_out = "9.5 bar"',
    ],
)
def test_an_adiabatic_tube_flashes_as_its_pressure_falls(given):
    got = reduced(tube(given, inlet="quality = 0.2"))
    x_out = PropsSI("Q", "P", 9.5e5, "H", PropsSI("H", "P", 1e6, "Q", 0.2, "R134a"), "R134a")
    assert (got["x_out"], got["dp_dz"], got["p_mean"], got["heat_flux"]) == approx((x_out, 50e3, 9.75e5, 0))


def test_condensation_recovers_pressure():  # Sikora: -1833.0 Pa from x = 0.8 to 0.2, by Zivi
    heat = electrical(f"{-0.6 * LATENT * 400 * math.pi * 0.7e-3**2} W")
    size, flow = 'diameter = "1.4 mm"', 'mass_flux = "400 kg/(m2 s)"'
    got = reduced(tube(f'pressure_drop = "1 Pa"\n{heat}', size=size, flow=flow))
    parts = [got[f"dp_dz_{part}"] for part in ("acceleration", "gravity", "friction")]
    assert parts == approx([-1833.0, 0, 1834.0], abs=0.3)


VOID = {
    "zivi": fluids.Zivi,
    "homogeneous": fluids.homogeneous,
    "chisholm": fluids.Chisholm_voidage,
}


@pytest.mark.parametrize("slip", VOID)
@pytest.mark.parametrize(("x_in", "x_out", "angle"), [(-0.05, 0.4, 90), (0.9, -0.03, -30), (0.01, 0.02, 45)])
def test_acceleration_and_gravity_across_the_onset_of_boiling(slip, x_in, x_out, angle):
    """Water at 1 bar, where the density falls a hundredfold within a few per cent of quality."""
    h_liquid, h_vapour = (PropsSI("H", "P", 1e5, "Q", x, "Water") for x in (0, 1))
    liquid, vapour = (PropsSI("D", "P", 1e5, "Q", x, "Water") for x in (0, 1))
    latent = h_vapour - h_liquid

    def state(x):
        """Density and momentum volume."""
        if x <= 0:
            density = PropsSI("D", "P", 1e5, "H", h_liquid + x * latent, "Water")
            return density, 1 / density
        void = VOID[slip](x, liquid, vapour)
        momentum = x**2 / (vapour * void) + (1 - x) ** 2 / (liquid * (1 - void))
        return void * vapour + (1 - void) * liquid, momentum

    section = f"""
        pressure_in = "1 bar"
        pressure_drop = "0 Pa"
        inclination = "{angle} deg"
        slip = "{slip}"
        {electrical(f"{(x_out - x_in) * latent * FLOW} W")}
    """
    got = reduced(tube(section, fluid="Water", inlet=f"quality = {x_in}"))
    mean = quad(lambda x: state(x)[0], x_in, x_out, points=[0] if x_in * x_out < 0 else None)[0] / (
        x_out - x_in
    )
    assert got["dp_dz_gravity"] == approx(G * math.sin(math.radians(angle)) * mean, 2e-3)
    assert got["dp_dz_acceleration"] == approx(414.466**2 * (state(x_out)[1] - state(x_in)[1]), 1e-4)
    assert got["dp_dz_friction"] == approx(-got["dp_dz_gravity"] - got["dp_dz_acceleration"])


def test_closure_is_the_heat_unaccounted_for_over_the_heat_passed():
    def closure(removed):
        section = f"""
            {electrical("100 W")}
            [[flow.downstream]]
            name = "cooler"
            method = "electrical"
            power = "{-removed} W"
            [flow.outlet]
            temperature = "25 degC"
        """
        got = reduced(tube(section, inlet='temperature = "20 degC"'))
        return got["Q_imbalance"], got["closure"]

    kept = FLOW * np.diff(PropsSI("H", "P", P_40C, "T", [293.15, 298.15], "R134a"))[0]
    assert closure(100 - kept) == approx((0, 0), abs=1e-6)
    assert closure(95 - kept) == approx((5, 0.05))


@pytest.mark.parametrize(
    "gas",
    [
        'mass_flow = "0.0215517 g/s"',
        'standard_flow = "1 ln/min"',
        'volume_flow = "0.362218 l/min"\nmeter_pressure = "3 bar"',
    ],
)
def test_air_and_water(gas):
    section = f"""
        pressure_in = "120 kPa"
        pressure_out = "100 kPa"
        inclination = "90 deg"
        [flow.gas]
        fluid = "Air"
        {gas}
    """
    size, flow = 'width = "4 mm"\nheight = "1 mm"', 'volume_flow = "0.12 l/min"'
    got = reduced(tube(section, fluid="Water", size=size, flow=flow, inlet='temperature = "20 degC"'))
    j_gas = 1e-3 / 60 * (101.325 / 110) * (293.15 / 273.15) / 4e-6
    air, x = 110e3 / (287.05 * 293.15), 0.0215517 / (0.0215517 + 2 * 0.9982)
    assert (got["j_gas"], got["j_liquid"], got["x_mean"]) == approx((j_gas, 0.5, x), 1.5e-3)
    void = fluids.Chisholm_voidage(x, 998.2, air)
    assert got["dp_dz_gravity"] == approx(G * (void * air + (1 - void) * 998.2), 2e-3)

    def momentum(pressure):
        density = air * pressure / 110e3
        void = fluids.Chisholm_voidage(x, 998.2, density)
        return x**2 / (density * void) + (1 - x) ** 2 / (998.2 * (1 - void))

    acceleration = (499.1 / (1 - x)) ** 2 * (momentum(100e3) - momentum(120e3))
    assert got["dp_dz_acceleration"] == approx(acceleration, 3e-3)


FC72 = """
    [fluids.FC-72]
    saturation_pressure = "1 [Pa] * 10^(9.729 - 1562 [K] / T)"
    latent_heat = "88 kJ/kg"
    liquid_heat_capacity = "1100 J/(kg K)"
    liquid_density = "1600 kg/m3"
    molar_mass = "338 g/mol"
"""


def test_a_fluid_known_only_from_the_rig_file():
    section = f'pressure_in = "1 bar"\nstations = ["100 mm"]\n{electrical("60 W")}\n{FC72}'
    got = reduced(tube(section, fluid="FC-72", inlet='temperature = "30 degC"'))
    boiling = 1562 / (9.729 - 5)
    x_in = -1100 * (boiling - 303.15) / 88e3
    assert (got["T_sat"], got["x_in"], got["x_out"]) == approx((boiling, x_in, x_in + 60 / FLOW / 88e3))
    assert got["T_fluid_1"] == approx(303.15 + 6 / FLOW / 1100)


@pytest.mark.parametrize(
    ("flow", "remedy"),
    [
        (tube(fluid="R143"), "Did you mean 'R143a'"),
        (tube(fluid="Galden HT-55"), "describe it under [fluids]"),
        (tube(FC72.replace("latent_heat", "#"), fluid="FC-72"), "latent_heat"),
        (tube("inclination = 90"), '"90 deg"'),
        (tube('stations = ["2 m"]'), "beyond the length"),
        (tube('stations = ["0.5 m", "0.2 m"]'), "direction of flow"),
        (tube('outer_diameter = "1 mm"\nwall_conductivity = "9 W/(m K)"'), "must exceed the diameter"),
        (
            tube(f'wall_thickness = "1 mm"\nwall_conductivity = "9 W/(m K)"\n{electrical("1 W")}'),
            "heat.heated",
        ),
        (tube('pressure_in = "9 barg"'), "Add the barometer"),
        (
            tube(
                'heat = {method="coolant", fluid="Air", mass_flow="1 g/s", inlet="1 degC", outlet="2 degC"}'
            ),
            'phase = "vapour"',
        ),
    ],
    ids=lambda value: "" if "[flow]" in value else value,
)
def test_a_flow_path_that_cannot_be_right_is_refused(flow, remedy):
    with pytest.raises(InputError) as refusal:
        reduced(flow)
    assert remedy in str(refusal.value)


@pytest.fixture(scope="module")
def condenser(tmp_path_factory):
    folder = tmp_path_factory.mktemp("condenser")
    copy_example("condensation", folder)
    rig = load_rig(folder / "rig.toml", check_drivers=False)
    readings = {
        "m_ref": 5, "p_atm": 1000, "p_in": 9, "dp": 20, "T_pre_in": 60, "m_pre_water": 20, "T_pre_water_in": 17,
        "T_pre_water_out": 20, "T_out": 25, "m_sub_water": 30, "T_sub_water_in": 15, "T_sub_water_out": 19,
        **{f"T_wall_{i}": 34 for i in range(1, 10)}, **{f"T_water_{i}": 30 for i in range(1, 10)},
    }  # fmt: skip
    return rig, {name: np.full(2, rig.units[name].to_si(value)) for name, value in readings.items()}


@pytest.mark.parametrize(
    ("bad", "lost", "kept"),
    [
        (
            "T_wall_5",
            "heat_flux_5 heat_flux x_5 x_9 htc_5 htc_6 x_out closure",
            "x_in x_4 htc_4 heat_flux_6 T_sat",
        ),
        ("m_ref", "mass_flux x_in x_out htc_1 dp_dz_friction", "heat_flux heat_flux_1 T_inner_1 T_sat dp_dz"),
        ("dp", "dp_dz x_1 x_out T_sat htc_1", "x_in h_out heat_flux mass_flux pressure_in"),
        ("p_atm", "x_in x_out T_sat htc_1", "mass_flux heat_flux dp_dz Q_precooler"),
        ("T_pre_water_out", "Q_precooler x_in x_out htc_1", "x_supply heat_flux T_sat dp_dz"),
        ("T_sub_water_in", "Q_subcooler closure Q_imbalance", "x_in x_out htc_9 dp_dz_friction"),
    ],
)
def test_a_bad_reading_spoils_only_what_depends_on_it(condenser, bad, lost, kept):
    rig, readings = condenser
    good = reduce(rig, readings)
    got = reduce(rig, readings | {bad: readings[bad] * [np.nan, 1]})
    assert all(np.isfinite(good[name]).all() for name in rig.flow.results())
    assert [name for name in lost.split() if not np.isnan(got[name][0])] == []
    assert [name for name in kept.split() if got[name][0] != good[name][0]] == []
    for name in rig.flow.results():
        assert got[name][1] == good[name][1]
        assert np.isnan(got[name][0]) or got[name][0] == good[name][0], name


@pytest.mark.parametrize("mass_flow", [0, -1, math.nan])
def test_without_flow_there_is_no_balance_but_a_given_quality_stands(mass_flow):
    heated = reduced(tube(electrical("10 W"), flow='mass_flow = "m"'), m=(mass_flow, "kg/h"))
    assert (heated["x_in"], math.isnan(heated["x_out"])) == (approx(0.8), True)
    assert reduced(tube(flow='mass_flow = "m"'), m=(mass_flow, "kg/h"))["x_out"] == approx(0.8)


def test_a_heated_wall_colder_than_the_fluid_gives_no_coefficient():
    got = reduced(tube(f'stations = ["0.1 m"]\nwall_temperature = "39 degC"\n{electrical("10 W")}'))
    assert math.isnan(got["htc_1"])


def test_a_long_table_in_parts_gives_what_it_gives_whole(monkeypatch):
    rig, readings = load_rig(RIG, check_drivers=False), scans(50)
    readings["T_wall_3"][:20] = np.nan  # a sensor that is missing in the whole of one part
    whole = uncertainty.propagate(rig, readings, outputs=rig.results)
    monkeypatch.setattr(uncertainty, "_ROWS_AT_ONCE", 20)
    parts = uncertainty.propagate_rows(rig, readings, rig.results)
    assert np.isnan(parts.uncertainties["htc_3"]).tolist() == [True] * 20 + [False] * 30
    for name in rig.results:
        np.testing.assert_allclose(parts.values[name], whole.values[name], 1e-9)
        np.testing.assert_allclose(parts.uncertainties[name], whole.uncertainties[name], 1e-5, 1e-9)
