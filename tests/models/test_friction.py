"""Friction against the check values of Sikora (2011), Ronshin, and Wacławczyk, Hapanowicz and Ulbrich."""

import math

import fluids
import numpy as np
import pytest
from pytest import approx

from rig_control.models import single_phase
from rig_control.models.conditions import Conditions
from rig_control.models.model import Family
from rig_control.models.registry import find

R134A = Conditions(
    diameter=1.4e-3, mass_flux=400, x=0.5, pressure=1016593, p_crit=1016593 / 0.250437, rho_l=1146.74,
    rho_g=50.085, mu_l=1.61450e-4, mu_g=1.23729e-5, sigma=6.11492e-3, cp_l=3.2377, k_l=1.61450e-4,
)  # fmt: skip
SLIT = Conditions(
    width=0.01, height=0.15e-3, j_gas=[5, 11.11], j_liquid=[0.1, 0.7],
    rho_l=997.0, mu_l=8.9e-4, rho_g=1.145, mu_g=1.78e-5, sigma=0.072,
)  # fmt: skip
SQUARE = Conditions(
    width=0.004, height=0.004, roughness=5e-6, j_gas=3.5, j_liquid=0.25,
    rho_l=997.7, rho_g=1.22, mu_l=9.4e-4, mu_g=1.81e-5, sigma=0.073,
)  # fmt: skip


def gradient(name, conditions, family=Family.FRICTION, **constants):
    return find(name, family).with_constants(**constants).predict(conditions)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "Sikora": 23017, "Homogeneous (Sikora)": 33276, "Garimella": 22029, "Cavallini": 30068,
        "Souza": 36509, "Qu-Mudawar": 31369, "Lee-Mudawar": 52345, "Friedel": 26351, "Chen": 11928,
        "Zhang-Webb": 22771, "Müller-Steinhagen-Heck": 22392, "Tran": 49068, "Grønnerud": 39777,
        "Jung-Radermacher": 52298, "Lockhart-Martinelli": 29150, "Mishima-Hibiki": 21351, "Hwang-Kim": 49907,
    }.items(),
)  # fmt: skip
def test_r134a_in_a_round_tube(name, expected):
    assert gradient(name, R134A) == approx([expected], rel=1e-3)


def test_sikoras_end_points_are_as_wrong_as_printed_and_are_flagged():
    ends = R134A.replace(x=[0, 0.5, 1])
    assert gradient("Sikora", ends) == approx([4375.2, 23017, 388.49], rel=1e-3)
    assert find("Sikora", Family.FRICTION).violations(ends)["x 0.02 to 0.98"].tolist() == [True, False, True]


def test_groups_of_r134a():
    found = [R134A.Re_lo, R134A.Re_go, R134A.X_tt, R134A.J_g, R134A.We_go]
    assert np.concatenate(found) == approx([3468.6, 45260, 0.27020, 7.283, 731.39], rel=1e-3)
    assert single_phase.liquid_only(R134A, single_phase.churchill) == approx([2111.2], rel=1e-3)
    assert single_phase.gas_only(R134A, single_phase.churchill) == approx([24245], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "kilopascals"),
    {
        "Lockhart-Martinelli": (335.50, 1387.1), "Mishima-Hibiki": (186.42, 799.16),
        "Lee-Lee": (98.06, 488.08), "Hwang-Kim": (104.66, 510.48), "Qu-Mudawar": (141.32, 1524.8),
        "Lee-Mudawar": (115.08, 1260.9), "Sun-Mishima": (154.52, 717.86), "Li-Wu": (173.36, 747.64),
        "Kim-Mudawar": (153.17, 965.33), "Zhang-Hibiki-Mishima (gas)": (167.06, 722.80),
        "Homogeneous (Owens)": (2444.4, 5660.3), "Homogeneous (McAdams)": (667.69, 3015.4),
        "Homogeneous (Cicchitti)": (2314.3, 5561.0), "Homogeneous (Beattie-Whalley)": (213.33, 1231.0),
        "Homogeneous (Lin)": (1335.9, 4815.3),
        "Homogeneous (Awad-Muzychka)": (1249.4, 4328.5),
    }.items(),
)  # fmt: skip
def test_water_and_nitrogen_in_a_slit(name, kilopascals):
    assert gradient(name, SLIT) / 1e3 == approx(kilopascals, rel=1e-3)


def test_laminar_dukler_is_the_separated_model_without_interaction():
    laminar = gradient("Homogeneous (Dukler)", SLIT, transition_reynolds=math.inf)
    assert laminar / 1e3 == approx([95.86, 442.00], rel=1e-3)
    assert gradient("Constant C", SLIT, C=0) == approx(laminar)


@pytest.mark.parametrize(
    ("for_c", "for_f", "expected"), [(2100, 2100, 1618.1), (770, 2100, 4878.2), (770, 770, 5718.1)]
)
def test_waclawczyk_with_each_transition(for_c, for_f, expected):
    found = gradient("Wacławczyk", SQUARE, transition_reynolds=for_c, friction_transition_reynolds=for_f)
    assert found == approx([expected], rel=1e-4)


def test_poiseuille_numbers_of_ronshins_table_5():
    ratio = 1 / np.array([1, 2, 3, 4, 6, 8, 1e9])
    printed = [14.23, 15.55, 17.09, 18.23, 19.70, 20.58, 24]
    assert single_phase.poiseuille(ratio) == approx(printed, rel=1e-3)
    assert single_phase.poiseuille_bahrami(ratio) == approx(printed, rel=7e-3)
    assert single_phase.poiseuille(SLIT.aspect_ratio)[0] == approx(23.522, abs=1e-3)
    assert single_phase.poiseuille_bahrami(SLIT.aspect_ratio)[0] == approx(23.517, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "bore", "flux", "density", "reynolds", "printed"),
    [("Blasius", 1.6e-3, 663, 1144.09, 5861, 4341.8), ("Laminar", 3.3e-3, 64, 1162.31, 1108, 30.8)],
)
def test_liquid_friction_of_sikoras_table_4_1(name, bore, flux, density, reynolds, printed):
    liquid = Conditions(diameter=bore, mass_flux=flux, x=0, rho_l=density, mu_l=flux * bore / reynolds)
    for law in (name, "Laminar, then Blasius"):
        assert gradient(law, liquid, Family.SINGLE_PHASE) == approx([printed], rel=5e-3)


@pytest.mark.parametrize(
    ("name", "darcy"),
    [
        ("Haaland", 0.032518),
        ("Blasius", 0.03164),
        ("Colebrook", fluids.Colebrook(1e4, 0.00125)),
        ("Churchill", fluids.Churchill_1977(1e4, 0.00125)),
    ],
)
def test_turbulent_laws_for_a_liquid_and_a_gas(name, darcy):
    both = Conditions(
        diameter=1, roughness=0.00125, mass_flux=[1, 2], x=[0, 1], rho_l=0.5, mu_l=1e-4, rho_g=2, mu_g=2e-4
    )
    assert gradient(name, both, Family.SINGLE_PHASE) == approx([darcy, darcy], rel=1e-4)


LIBRARY_NAMES = {
    "Chen_Friedel": "Chen",
    "Chisholm rough": "Chisholm (rough)",
    "Zhang_Hibiki_Mishima adiabatic gas": "Zhang-Hibiki-Mishima (gas)",
    "Zhang_Hibiki_Mishima flow boiling": "Zhang-Hibiki-Mishima (boiling)",
    "Zhang_Hibiki_Mishima": "Zhang-Hibiki-Mishima (vapour)",
}


@pytest.mark.parametrize("method", fluids.two_phase.two_phase_correlations)
def test_every_method_of_the_library_is_there_and_equal_in_a_round_tube(method):
    c = R134A.replace(mass_flux=[20, 100, 400, 400, 3000], x=[0.3, 0.5, 0.01, 0.5, 0.2])
    state = {"rhol": c.rho_l, "rhog": c.rho_g, "mul": c.mu_l, "mug": c.mu_g, "sigma": c.sigma}
    state = {name: float(values[0]) for name, values in (state | {"P": c.pressure, "Pc": c.p_crit}).items()}
    expected = [
        fluids.two_phase_dP(m=flux * math.pi / 4 * 1.4e-3**2, x=x, D=1.4e-3, angle=0, Method=method, **state)
        for flux, x in zip(c.mass_flux.tolist(), c.x.tolist(), strict=True)
    ]
    assert gradient(LIBRARY_NAMES.get(method, method), c) == approx(expected, rel=1e-6)


def test_a_library_method_has_the_laminar_friction_of_the_slit():
    """As the gas vanishes, only the liquid's 47.93 kPa/m is left. A round tube would give a third less."""
    assert gradient("Muller", SLIT.take([0]).replace(j_gas=1e-6)) == approx([47930], rel=1e-3)
