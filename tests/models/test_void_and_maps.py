"""Void fraction, channel size and flow maps against the check values of Wengel, Sikora and Ronshin."""

import inspect
import math
from collections import Counter

import numpy as np
import pytest
from fluids import two_phase_voidage
from pytest import approx

from rig_control.models import barnea, maps, patterns
from rig_control.models.channel_size import SIZE_CRITERIA, laplace_length
from rig_control.models.conditions import Conditions
from rig_control.models.map_grid import pattern_grid, regions
from rig_control.models.model import Family
from rig_control.models.registry import find, models_of

AIR_WATER = {"rho_l": 997.7, "rho_g": 1.22, "mu_l": 9.4e-4, "mu_g": 1.81e-5, "sigma": 0.073}
NITROGEN_WATER = {"rho_l": 997.0, "mu_l": 8.9e-4, "rho_g": 1.145, "mu_g": 1.78e-5, "sigma": 0.072}
SQUARE = Conditions(width=3.97e-3, height=3.97e-3, j_liquid=0.32, j_gas=0.48, **AIR_WATER)
R134A = Conditions(
    diameter=1.4e-3, mass_flux=400, x=0.5, rho_l=1146.74, rho_g=50.085, mu_l=1.61450e-4, mu_g=1.23729e-5,
    sigma=6.11492e-3, pressure=1016593, p_crit=4059276,
)  # fmt: skip
UPFLOW = Conditions(diameter=1.99e-3, length=0.6, inclination=math.pi / 2, **AIR_WATER)


def flow_map(name):
    return find(name, Family.MAP)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "Wengel": 0.46471, "Wengel II": 0.45419, "Mishima-Hibiki": 0.48669, "Nicklin": 0.46644,
        "Chen": 0.65977, "Ali": 0.48, "Homogeneous": 0.6, "Wallis": 0.54171, "Chisholm": 0.48706,
        "Stomma": 0.43091,
    }.items(),
)  # fmt: skip
def test_void_of_air_and_water(name, expected):
    assert find(name, Family.VOID).predict(SQUARE) == approx([expected], abs=2e-5)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "Homogeneous": 0.9582, "Zivi": 0.8897, "Fauske": 0.8271, "Baroczy": 0.8457, "Thom": 0.9109,
        "Turner-Wallis": 0.7402, "Smith": 0.8894, "Chisholm": 0.8688, "Armand": 0.7981,
        "Chisholm-Armand": 0.8241, "Domanski-Didion": 0.8925, "Tandon": 0.8675, "Huq-Loth": 0.8955,
        "Steiner": 0.8939, "Yashar": 0.9193, "Graham": 0.9152, "Harms": 0.8694,
    }.items(),
)  # fmt: skip
def test_void_of_r134a(name, expected):
    assert find(name, Family.VOID).predict(R134A) == approx([expected], rel=1e-3)


def test_every_void_fraction_of_the_library_is_there():
    ours = np.concatenate([model.predict(R134A) for model in models_of(Family.VOID)])
    state = {"x": 0.5, "D": 1.4e-3, "m": 100 * math.pi * 1.4e-3**2, "rhol": 1146.74, "rhog": 50.085}
    state |= {"mul": 1.61450e-4, "mug": 1.23729e-5, "sigma": 6.11492e-3, "P": 1016593, "Pc": 4059276}
    for name, (function, _) in two_phase_voidage.two_phase_voidage_correlations.items():
        value = function(**{k: v for k, v in state.items() if k in inspect.signature(function).parameters})
        assert np.abs(ours - value).min() < 1e-12, name


def test_limits_of_channel_size():
    limits = {rule.name: rule for rule in SIZE_CRITERIA}
    water = Conditions(diameter=2e-3, sigma=0.073, rho_l=998, rho_g=1.16)
    assert laplace_length(water) == approx([2.73e-3], abs=5e-6)
    assert limits["Brauner-Moalem-Maron"].diameters(water)[0] == approx([17.167e-3], rel=1e-3)
    refrigerant = Conditions(sigma=0.00839, rho_l=1218.2, rho_g=29.04)
    printed = {"Brauner-Moalem-Maron": 5.3, "Kew-Cornwell": 1.7, "Triplett (Eö = 100)": 0.53, "Akbar": 0.25}
    assert {name: 1e3 * limits[name].diameters(refrigerant)[0, 0] for name in printed} == approx(
        printed, rel=0.02
    )
    sizes = Conditions(diameter=[1e-4, 3e-3, 4e-3, np.nan])
    assert limits["Kandlikar-Grande"].classify(sizes).tolist() == ["micro", "mini", "conventional", ""]


def test_taitel_barnea_dukler_gives_the_totals_of_wengels_table_8_13():
    limits = {name: line[0] for name, line in maps.upflow_limits(UPFLOW).items()}
    assert limits == approx({"bubbly": 0.854, "annular": 14.51, "dispersed": 0.894, "churn": 1.007}, rel=1e-3)
    gas = [0.14, 0.21, 0.35, 0.49, 0.70, 1.05, 1.62, 2.46, 3.51, 5.62, 8.43, 11.95, 18.27, 27.41]
    matrix = UPFLOW.replace(j_gas=np.repeat(gas, 6), j_liquid=np.tile(gas[:6], 14))
    totals = Counter(flow_map("Taitel-Barnea-Dukler").predict(matrix).tolist())
    assert totals == {"dispersed bubble": 11, "slug": 18, "churn": 43, "annular": 12}


def test_lines_of_ullmann_and_brauner():
    slit = Conditions(width=0.02, height=5e-5, **NITROGEN_WATER)
    limits = maps.small_channel_limits(slit)
    found = np.concatenate([limits["churn"], maps.film_velocity(slit), limits["drops"]])
    assert found == approx([13.72, 13.61, 123.1], rel=1e-3)
    tube = Conditions(diameter=1.097e-3, **NITROGEN_WATER)
    assert maps.small_channel_limits(tube)["Eo"] == approx([0.0204], abs=5e-5)
    either_side = tube.replace(j_liquid=0.01, j_gas=[1.15, 1.16, 0.01 * 0.14 / 0.86, 0.01 * 0.16 / 0.84])
    assert flow_map("Ullmann").predict(either_side).tolist() == ["slug", "annular", "bubbly", "slug"]


@pytest.mark.parametrize(("width", "critical"), [(10, 0.1569), (20, 0.05546), (30, 0.03019), (40, 0.01961)])
def test_ronshins_boundary(width, critical):
    slit = Conditions(
        width=width / 1e3,
        height=1e-4,
        j_gas=30,
        j_liquid=[0.999 * critical, 1.001 * critical],
        **NITROGEN_WATER,
    )
    assert flow_map("Ronshin").predict(slit).tolist() == ["stratified", "annular"]


def test_stability_of_a_half_full_pipe():
    pipe = Conditions(diameter=0.05, j_gas=1, j_liquid=0.1, **NITROGEN_WATER)
    superficial = barnea.layers(pipe, np.array([0.5])).stable_below / 2
    froude = superficial * np.sqrt(pipe.rho_g / (pipe.delta_rho * pipe.g * pipe.diameter))
    assert froude == approx([0.1567], rel=1e-3)


def test_condensation_maps_follow_their_printed_limits():
    """At G = 400 and x = 0.5, J_g is 7.283 and X_tt 0.27. J_g goes as G x; X_tt is 3.8 at x = 0.05."""
    points = R134A.replace(mass_flux=[400, 140, 135, 50, 20, 400, 1000], x=[0.5] * 5 + [0.05] * 2)
    between = ["annular-stratified"] * 3
    assert flow_map("Cavallini").predict(points).tolist() == ["annular"] * 2 + between + ["slug"] * 2
    assert flow_map("Breber").predict(points).tolist() == [
        *["annular"] * 3, "transition", "stratified", "intermittent", "bubbly or dispersed bubble",
    ]  # fmt: skip


def test_outlines_lie_on_the_printed_lines():
    model = flow_map("Taitel-Barnea-Dukler")
    found = {
        region.pattern: region for region in regions(model, UPFLOW, pattern_grid(model, UPFLOW, size=40))
    }
    assert found.keys() == {"dispersed bubble", "slug", "churn", "annular"}
    (line,) = found["annular"].lines
    assert line[:, 0] == approx(14.51, rel=2e-3)
    assert line[:, 1].min() == approx(0.001) and line[:, 1].max() == approx(10)
    for name, region in found.items():
        assert model.predict(UPFLOW.replace(j_gas=region.centre[0], j_liquid=region.centre[1])) == [name]


def test_outlines_over_quality_and_mass_flux():
    model = flow_map("Cavallini")
    annular = regions(model, R134A, pattern_grid(model, R134A, ("x", "mass_flux"), size=40))[0]
    assert annular.lines[0].prod(axis=1) == approx(200 * 2.5 / 7.283, rel=3e-3)


@pytest.mark.parametrize(
    ("seen", "said", "agrees"),
    [
        ("Slug flow", "intermittent", True),
        ("slug-churn", "churn", True),
        ("churn-annular", "slug", False),
        ("SW", "stratified", True),
        ("SW", "stratified smooth", False),
        ("jet/bubble", "jet, bubbly or churn", True),
        ("bubbly", "dispersed bubble", False),
    ],
)
def test_names_of_patterns(seen, said, agrees):
    assert patterns.agree(seen, said) is agrees
