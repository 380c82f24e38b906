import numpy as np
import pytest

from calibration import CalibrationError, fit_polynomial

# JCGM 100:2008, annex H.3
READINGS = np.array([21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511])
CORRECTIONS = -np.array([171, 169, 166, 159, 164, 165, 156, 157, 159, 161, 160]) / 1000


def test_certified_pontius_fit(shared):
    y, x = np.loadtxt(shared / "data/calibration/Pontius.dat", skiprows=60, unpack=True)
    fit = fit_polynomial(x, y, 2)
    certified = [0.673565789473684e-03, 0.732059160401003e-06, -0.316081871345029e-14]
    deviations = [0.107938612033077e-03, 0.157817399981659e-09, 0.486652849992036e-16]
    np.testing.assert_allclose(fit.coefficients, certified, rtol=1e-10)
    np.testing.assert_allclose(fit.uncertainties, deviations, rtol=1e-10)
    np.testing.assert_allclose(fit.residual_sd, 0.205177424076185e-03, rtol=1e-10)


def test_gum_thermometer_example():
    fit = fit_polynomial(READINGS - 20, CORRECTIONS, 1)
    assert [round(fit.coefficients[0], 4), round(fit.uncertainties[0], 4)] == [-0.1712, 0.0029]
    assert [round(fit.coefficients[1], 5), round(fit.uncertainties[1], 5)] == [0.00218, 0.00067]
    assert fit.covariance[0, 1] / fit.uncertainties.prod() == pytest.approx(-0.930, abs=5e-4)
    assert [fit(10), fit.uncertainty(10)] == pytest.approx([-0.1494, 0.0041], abs=5e-5)
    assert fit.residuals == pytest.approx(CORRECTIONS - fit(READINGS - 20))


def test_uncertainty_does_not_depend_on_where_zero_is():
    near, far = (fit_polynomial(READINGS + offset, CORRECTIONS, 4) for offset in (-24, 273.15))
    assert far.uncertainty(READINGS + 273.15) == pytest.approx(near.uncertainty(READINGS - 24), rel=1e-8)
    # The leverages of a least-squares fit add up to its number of terms.
    assert np.sum((far.uncertainty(READINGS + 273.15) / far.residual_sd) ** 2) == pytest.approx(5)


def test_an_exact_fit_claims_no_uncertainty():
    fit = fit_polynomial([1, 3], [5, 9], 1)
    assert fit.coefficients == pytest.approx([3, 2])
    assert fit.slope(7) == pytest.approx(2)
    assert np.isnan([fit.residual_sd, *fit.uncertainties, fit.uncertainty(2)]).all()


@pytest.mark.parametrize(
    ("x", "y", "degree", "message"),
    [
        ([1, 1, 1], [1, 2, 3], 1, "different x"),
        ([], [], 0, "different x"),
        ([1, 2, 3], [1, np.nan, 3], 1, "Point 2"),
        ([1, 2], [1, 2, 3], 1, "one pair"),
        ([1, 2], [1, 2], -1, "degree"),
        (READINGS + 1e6, CORRECTIONS, 6, "rounding"),
    ],
)
def test_impossible_fits(x, y, degree, message):
    with pytest.raises(CalibrationError, match=message):
        fit_polynomial(x, y, degree)
