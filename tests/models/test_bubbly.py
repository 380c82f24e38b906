"""Bubbly flow against Tables 10.1 to 10.3 of Mikielewicz (2002), and against a separate calculation."""

import math
from dataclasses import replace

import ht
import numpy as np
import pytest
from pytest import approx

from rig_control.errors import InputError
from rig_control.models.bubbly.duct import duct_flow
from rig_control.models.bubbly.wall_law import (
    Bubbles,
    Variant,
    log_slope,
    nusselt,
    reduced_void_profile,
    velocity,
)  # fmt: skip
from rig_control.models.conditions import Conditions
from rig_control.models.model import Family
from rig_control.models.registry import find, models_of

BASE = Bubbles(diameter=3.5e-3, slip_velocity=0.2, kinematic_viscosity=1e-6)
M = BASE.parameter(0.052)
LAMINAR = {
    "bubbles": replace(BASE, diameter=0.87e-3, slip_velocity=0.1),
    "half_size": 7.5e-3,
    "liquid_velocity": 0.085,
}
TURBULENT = {"bubbles": replace(BASE, diameter=3e-3), "half_size": 0.025, "liquid_velocity": 1.0}
WATER = {"rho_l": 1000, "mu_l": 1e-3, "rho_g": 1.2, "cp_l": 4190, "k_l": 0.6}


def layer(thickness=1200, void=0.015, parameter=M, variant=Variant.EQ_10_28, zones=3):
    return nusselt(
        thickness, void=void, parameter=parameter, prandtl=4.19 / 0.6, variant=variant, zones=zones
    )


def pipe(case, uniform=0.0, at_wall=0.0, **options):
    def void(y):
        return uniform + at_wall * (1 - y / case["half_size"]) ** 2

    return duct_flow(**case, **{"shape": "pipe", **options}, void=void, liquid_density=1000)


def test_table_10_1_by_void_fraction():
    found = [layer(void=percent / 100) for percent in (0, 1.5, 3, 5, 7.5, 10)]
    assert found == approx([135.06, 144.99, 148.183, 150.477, 152.156, 153.234], rel=1e-4)
    assert np.array(found) * 0.6 * 0.052 / 1200e-6 == approx([3512, 3770, 3853, 3912, 3956, 3984], abs=0.6)
    assert layer(void=0, zones=2) == approx(91.16, rel=1e-4)


def test_table_10_2_by_bubble_size():
    sizes = (0.5, 0.75, 1, 2, 5, 7.5)
    parameters = [replace(BASE, diameter=size / 1e3, constant_drag=False).parameter(0.052) for size in sizes]
    assert [M, *parameters] == approx([0.729, 11.2, 6.22, 4.132, 1.569, 0.45, 0.26], rel=0.01)
    printed = [155.76, 154.142, 152.709, 148.563, 142.855, 140.703]
    assert [layer(parameter=parameter) for parameter in parameters] == approx(printed, rel=1e-4)


def test_table_10_3_by_thickness():
    found = [layer(thickness) for thickness in (250, 500, 1000, 2000, 2500)]
    assert found == approx([30.842, 60.948, 120.993, 240.965, 300.937], rel=1e-4)


@pytest.mark.parametrize(
    ("variant", "slopes", "nusselts"),
    [
        (Variant.EXACT, (2.4777, 2.1047), (136.108, 141.481)),
        (Variant.EQ_7_27, (2.3716, 1.5625), (138.231, 144.943)),
        (Variant.EQ_10_28, (1.8214, 0.5225), (144.99, 153.234)),
    ],
)
def test_variants_of_the_wall_law(variant, slopes, nusselts):
    assert log_slope([100, 1000], void=0.013, parameter=M, variant=variant) == approx(slopes, rel=1e-3)
    assert [layer(void=void, variant=variant) for void in (0.015, 0.1)] == approx(nusselts, rel=1e-4)
    assert velocity(1000, void=0, parameter=M, variant=variant) == approx(22.769, abs=0.06)


def test_velocity_profiles():
    for variant, expected in ((Variant.EQ_7_27, (16.971, 21.715)), (Variant.EQ_10_28, (16.307, 18.959))):
        found = [velocity(y, void=0.013, parameter=M, variant=variant) for y in (100, 1000)]
        assert found == approx(expected, rel=1e-3)


@pytest.mark.parametrize(("up", "percent"), [(True, (5.511, 2.290, 1.488)), (False, (0.2934, 0.7273, 1.133))])
def test_reduced_void_profile(up, percent):
    profile = reduced_void_profile(
        BASE,
        friction_velocity=0.052,
        outer_void=0.013,
        thickness_plus=1000,
        lift_coefficient=0.025,
        upflow=up,
    )
    assert 100 * np.interp([91, 200, 500], *profile) == approx(percent, rel=1e-3)


@pytest.mark.parametrize(
    ("case", "options", "stress"),
    [
        (LAMINAR, {}, 0.04533),
        (LAMINAR | {"half_size": 5e-3}, {"shape": "slit"}, 3 * 1e-3 * 0.085 / 5e-3),
        (LAMINAR, {"uniform": 0.019}, 0.17233),
        (LAMINAR, {"uniform": 0.019, "upflow": False}, 0.17233),
        (LAMINAR, {"at_wall": 0.002}, 0.07689),
        (LAMINAR, {"at_wall": 0.002, "upflow": False}, 0.05203),
        (TURBULENT, {}, 2.734),
        (TURBULENT, {"uniform": 0.05}, 3.179),
        (TURBULENT, {"at_wall": 0.01}, 2.814),
        (TURBULENT, {"at_wall": 0.01, "upflow": False}, 2.744),
    ],
)
def test_wall_stress_for_a_void_profile(case, options, stress):
    assert pipe(case, **options).wall_stress == approx(stress, rel=1e-3)


def test_flows_beyond_the_model_are_reported():
    assert "backwards" in pipe(LAMINAR, at_wall=0.038).warnings[0]
    with pytest.raises(InputError, match="no wall stress"):
        pipe(LAMINAR, at_wall=0.038, upflow=False)
    with pytest.raises(InputError, match="Lower the lift"):
        reduced_void_profile(
            BASE, friction_velocity=0.052, outer_void=0.013, thickness_plus=1000, lift_coefficient=0.1
        )


def test_friction_through_the_registry():
    c = Conditions(
        diameter=0.015, j_liquid=0.085, j_gas=0.003, void_fraction=0.019, bubble_diameter=0.87e-3,
        slip_velocity=0.1, **WATER,
    )  # fmt: skip
    per_stress = 4 / 0.015
    assert find("Mikielewicz (mul", Family.FRICTION).predict(c) == approx(
        [3.202 * 0.04533 * per_stress], rel=1e-3
    )
    assert find("Mikielewicz (uni", Family.FRICTION).predict(c) == approx([0.17233 * per_stress], rel=1e-3)


def test_heat_transfer_starts_from_the_liquid_and_is_refused_in_laminar_flow():
    c = Conditions(
        diameter=0.05, j_liquid=[1, 1, 0.04], j_gas=0.05, void_fraction=[0, 0.05, 0.05], bubble_diameter=3e-3,
        slip_velocity=0.2, **WATER,
    )  # fmt: skip
    liquid = ht.turbulent_Gnielinski(5e4, 4.19 / 0.6, 0.020891) * 0.6 / 0.05
    found = np.array([model.predict(c) for model in models_of(Family.BUBBLY)])
    assert found[:, 0] == approx(liquid, rel=1e-3)
    assert found[0, 1] > found[1, 1] > found[2, 1] > liquid
    assert all(map(math.isnan, found[:, 2]))
