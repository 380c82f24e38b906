import numpy as np
import pytest

import calibration as cal
from calibration import Source


def lagged_noise(rho, n, series=1500):
    noise = np.random.default_rng(1).normal(size=(n, series))
    for i in range(1, n):
        noise[i] = rho * noise[i - 1] + np.sqrt(1 - rho**2) * noise[i]
    return noise


@pytest.mark.parametrize(("rho", "n"), [(0, 30), (0.5, 30), (0.8, 30), (0, 100), (0.5, 100), (0.9, 100)])
def test_two_standard_errors_cover_the_true_mean(rho, n):
    noise = lagged_noise(rho, n)
    assert 0.90 <= np.mean(np.abs(noise.mean(axis=0)) < 2 * cal.standard_error(noise)) <= 0.98


def test_coverage_with_gaps_and_with_slow_wander_under_noise():
    random = np.random.default_rng(2)
    gappy = np.where(random.random((100, 1500)) < 0.15, np.nan, lagged_noise(0.7, 100))
    buried = lagged_noise(0.8, 100) + random.normal(size=(100, 1500))
    for noise in (gappy, buried):
        assert 0.90 <= np.mean(np.abs(np.nanmean(noise, axis=0)) < 2 * cal.standard_error(noise)) <= 0.98


def test_independent_samples_give_nearly_the_textbook_error():
    assert np.median(cal.standard_error(lagged_noise(0, 100))) == pytest.approx(0.1, rel=0.1)


def test_standard_error_of_too_little():
    assert cal.standard_error([0.1] * 7) == 0
    assert cal.standard_error([1, np.nan, 3]) == cal.standard_error([1, 3]) > 1
    assert np.isnan([cal.standard_error(few) for few in ([], [1], [np.nan, np.inf, 2])]).all()


def test_data_sheet_accuracies():
    # The voltmeter of GUM 4.3.7: 14e-6 of the reading and 2e-6 of the 1 V range give 8.7 µV.
    voltmeter = cal.standard_uncertainty(-0.928571, percent_of_reading=14e-4, percent_of_span=2e-4, span=1)
    assert voltmeter == pytest.approx(8.7e-6, abs=0.05e-6)
    assert cal.standard_uncertainty(accuracy_class=0.5, span=40) == pytest.approx(0.2 / 3**0.5)
    assert cal.standard_uncertainty([1, 2], absolute=0.2, coverage_factor=2) == pytest.approx([0.1, 0.1])
    assert cal.temperature_tolerance("RTD", "A", [0, -100]) == pytest.approx([0.15, 0.35])
    assert cal.temperature_tolerance("K", "1", [20, 1000]) == pytest.approx([1.5, 4])
    with pytest.raises(cal.CalibrationError, match="span"):
        cal.standard_uncertainty(1, accuracy_class=1)


def balance(v):
    return {"heat": v["flow"] * 4180 * (v["T_out"] - v["T_in"]), "mean": (v["T_out"] + v["T_in"]) / 2}


def balance_sources(flow):
    return [
        Source("reference", {"T_in": 0.5, "T_out": 0.5}),
        Source("T_in", {"T_in": 0.03}),
        Source("T_out", {"T_out": 0.04}, "rectangular"),
        Source("flow meter", {"flow": 0.012 * flow}),
    ]


@pytest.mark.parametrize("rows", [0, 1, 9000, 70_000])
def test_a_shared_reference_cancels_in_a_difference(rows):
    flow = np.linspace(0.01, 0.02, rows)
    result = cal.propagate(balance, {"flow": flow, "T_in": 20, "T_out": 30}, balance_sources(flow))
    np.testing.assert_allclose(result.values["heat"], flow * 41800)
    np.testing.assert_allclose(result.uncertainties["heat"], 0.013 * flow * 41800)
    np.testing.assert_allclose(result.uncertainties["mean"], np.hypot(0.5, 0.025))


def test_budget_and_monte_carlo_agree_with_the_hand_calculation():
    problem = balance, {"flow": 0.01, "T_in": [20, np.nan], "T_out": 30}, balance_sources(0.01)
    result = cal.propagate(*problem, outputs=["heat"], budget=True)
    top = result.budget("heat")[:3]
    assert [line.source for line in top] == ["flow meter", "T_out", "T_in"]
    assert [line.share for line in top] == pytest.approx([144 / 169, 16 / 169, 9 / 169])
    assert np.isnan(result.uncertainties["heat"][1])
    assert result.budget("heat", 1) == []
    sampled = cal.monte_carlo(*problem)
    assert sampled.uncertainties["heat"][0] == pytest.approx(0.013 * 418, rel=0.02)
    assert sampled.failed["heat"].tolist() == [0, 1]


def test_monte_carlo_keeps_the_shape_of_a_limit():
    sampled = cal.monte_carlo(dict, {"a": 0}, [Source("limit", {"a": 3**-0.5}, "rectangular")])
    assert [sampled.low["a"][0], sampled.high["a"][0]] == pytest.approx([-0.95, 0.95], abs=0.01)


def test_the_edge_of_a_domain_and_an_unknown_shift():
    def function(v):
        return {"edge": np.where(v["a"] <= 1, 3 * v["a"], np.nan), "b": v["b"], "constant": 2.0}

    result = cal.propagate(
        function, {"a": [0, 1], "b": 1}, [Source("a", {"a": 0.1}), Source("b", {"b": np.nan})]
    )
    assert result.uncertainties["edge"] == pytest.approx([0.3, 0.3])
    assert np.isnan(result.uncertainties["b"]).all()
    assert result.uncertainties["constant"].tolist() == [0, 0]


@pytest.mark.parametrize(
    "sources", [[Source("s", {"typo": 1})], [Source("s", {"a": 1})] * 2, [Source("s", {"a": [1, 2, 3]})]]
)
def test_inconsistent_sources_are_refused(sources):
    with pytest.raises(cal.CalibrationError):
        cal.propagate(dict, {"a": [1, 2]}, sources)
