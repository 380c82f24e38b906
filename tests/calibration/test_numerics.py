"""Our stand-ins for SciPy, beside SciPy."""

import itertools

import numpy as np
from pytest import approx
from scipy import fft, optimize, special

from calibration.numerics import chance_of_ratio, cosine_components, minimum_between, student_95


def test_students_factor():
    freedom = np.geomspace(1, 1e9, 500)
    assert student_95(freedom) == approx(special.stdtrit(freedom, 0.975), 1e-11)


def test_the_chance_of_a_ratio_of_variances():
    for ratio, above, below in itertools.product(
        (0, 0.3, 1, 5, 400, np.inf), (1.5, 2, 40, 3000), (3, 47, 9000)
    ):
        assert chance_of_ratio(ratio, above, below) == approx(
            special.fdtrc(above, below, ratio), 1e-9, 1e-250
        )


def test_cosine_components():
    for count in (2, 7, 64):
        series = np.random.default_rng(count).normal(size=count)
        assert cosine_components(series) == approx(fft.dct(series, norm="ortho"))


def test_a_minimum():
    for function, shift in itertools.product((np.cos, np.abs, np.exp, lambda x: x**4 - x), (0, 0.7, 2.9)):
        ends = shift - 1, shift + 1
        theirs = optimize.minimize_scalar(function, bounds=ends, method="bounded", options={"xatol": 1e-5})
        assert minimum_between(function, *ends, 1e-5) == approx(theirs.x, abs=1e-8)
