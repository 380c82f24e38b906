import pytest

from rig_control.imaging import Settings, agreement, classify


@pytest.mark.parametrize(
    ("std", "skewness", "kurtosis", "peaks", "pattern"),
    [  # the middle of the ranges that Wengel prints for each class
        (13.4, 0.64, -0.74, 2, "slug"),
        (14.0, -0.82, 0.44, 2, "slug-churn"),
        (15.6, -1.9, 3.8, 1, "churn"),
        (6.6, -4.0, 21.8, 1, "churn-annular"),
        (3.5, -1.8, 5.5, 1, "annular"),
        (14.0, -1.44, 1.91, 2, "slug-churn"),  # as skewed as churn, but with two peaks
    ],
)
def test_air_water_rules(std, skewness, kurtosis, peaks, pattern):
    features = {"std": std, "skewness": skewness, "kurtosis": kurtosis, "peaks": peaks}
    assert classify(features, "air-water").pattern == pattern


@pytest.mark.parametrize(
    ("changes", "pattern"),
    [
        ({"upper_film": 0.4949, "lower_film": 0.1}, "stratified"),  # Ronshin, table 10
        ({"upper_film": 0.7546, "lower_film": 0.1}, "annular"),
        ({"lower_film": 0.7}, "stratified"),
        ({}, "jet"),
        ({"continuity": 0, "gas_area_fraction": 0.3}, "bubble"),
        ({"continuity": 0, "gas_area_fraction": 0.55}, "churn"),
    ],
)
def test_slit_rules(changes, pattern):
    features = {"continuity": 1, "gas_area_fraction": 0.8, "upper_film": 0, "lower_film": 0} | changes
    features["film"] = features["lower_film"] + features["upper_film"]
    assert classify(features, "slit").pattern == pattern


def test_edited_rules_explain_themselves_and_may_be_unsure():
    rules = Settings(
        rules=[{"pattern": "plug", "when": [{"feature": "std", "above": 10, "margin": 4}]}]
    ).rules
    verdict = classify({"std": 12}, rules)
    assert (verdict.pattern, verdict.confidence) == ("plug", 0.75)
    assert verdict.explanation == "plug: std 12 is above 10"
    for features, why in (({"std": 10.1}, "too near"), ({"std": 3}, "no rule holds"), ({}, "needs std")):
        verdict = classify(features, rules)
        assert verdict.pattern == "unsure"
        assert why in verdict.explanation


def test_agreement_of_wengels_2_mm_channel():
    diagonal = {"S": 38, "SF": 9, "F": 14, "FA": 7, "A": 2}
    pairs = [(name, name.lower()) for name, count in diagonal.items() for _ in range(count)]
    table = agreement([*pairs, *[("S", "SF")] * 13, ("unsure", None), (None, "S"), (" ", "S")])
    assert table.fraction == pytest.approx(0.833, abs=5e-4)
    assert table.counts[table.patterns.index("s")][table.patterns.index("sf")] == 13
    assert agreement([]).fraction is None
