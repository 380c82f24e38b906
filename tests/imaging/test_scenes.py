"""The simulator's pictures, read back by the analysis."""

import cv2
import numpy as np
import pytest

from rig_control.errors import InputError
from rig_control.imaging import ArrayClip, Settings, analyse, teach_schlieren
from rig_control.imaging.bubbles import AREA, DEFORMATION, Tracker, regions_of
from rig_control.simulation.scenes import DRY, LIQUID, LOWER_FILM, UPPER_FILM, Flow, Scene

CALIBRATION_STATES = {
    "dry": Flow(pattern="gas"),
    "liquid": Flow(pattern="bubble", gas_velocity=0.3, void_fraction=0.12, frequency=40),
    "lower_film": Flow(pattern="stratified", gas_velocity=2, void_fraction=0.85),
    "upper_film": Flow(pattern="annular", gas_velocity=2, void_fraction=0.9),
}
"""The four states from which schlieren classes are taught."""
TIMES = np.arange(80) / 1000
FLOWS = {
    "bubbly": Flow(pattern="bubbly", gas_velocity=0.5, void_fraction=0.15, frequency=200),
    "slug": Flow(pattern="slug", gas_velocity=0.8, void_fraction=0.55, frequency=50),
    "churn": Flow(pattern="churn", gas_velocity=2, void_fraction=0.65),
    "annular": Flow(pattern="annular", gas_velocity=3, void_fraction=0.82),
}
SLIT = Scene("schlieren", shape=(96, 320), channel_pixels=80)


@pytest.mark.parametrize("look", ["backlit", "dyed"])
@pytest.mark.parametrize("pattern", FLOWS)
def test_patterns_by_the_general_rules(look, pattern):
    scene, flow = Scene(look, direction="up", shape=(512, 64)), FLOWS[pattern]
    result = analyse(ArrayClip(scene.render(flow, TIMES), times=TIMES), Settings(scale=10))
    assert (result.pattern, result.direction) == (pattern, "up")
    assert result.gas_area_fraction == pytest.approx((scene.truth(flow, TIMES) != LIQUID).mean(), abs=0.03)
    if pattern == "annular":
        assert "waves" in result.reasons["gas_velocity"]
    else:
        assert result.gas_velocity == pytest.approx(flow.gas_velocity, rel=0.02)


def test_rows_that_seldom_show_dyed_liquid():
    flow = Flow(pattern="churn", gas_velocity=6.76, void_fraction=0.68)
    scene = Scene("dyed", shape=(40, 384), channel_pixels=24, scale=6)
    settings = Settings(segmentation="dyed", region={"x": 0, "y": 8, "width": 384, "height": 24})
    result = analyse(ArrayClip(scene.render(flow, TIMES[:40]), times=TIMES[:40]), settings)
    assert result.gas_area_fraction == pytest.approx(
        (scene.truth(flow, TIMES[:40]) != LIQUID).mean(), abs=0.03
    )


def test_a_frame_depends_only_on_seed_flow_and_time():
    whole = Scene("dyed", bit_depth=12).render(FLOWS["slug"], TIMES[:5])
    assert whole.dtype == np.uint16
    assert np.array_equal(whole[3:4], Scene("dyed", bit_depth=12).render(FLOWS["slug"], TIMES[3]))


@pytest.fixture(scope="module")
def states():
    return {name: ArrayClip(SLIT.render(flow, TIMES[::4])) for name, flow in CALIBRATION_STATES.items()}


@pytest.fixture(scope="module")
def taught(states):
    return teach_schlieren(states, Settings(fps=1000, scale=10, rules="slit"))


@pytest.mark.parametrize(
    ("pattern", "void"),
    [("jet", 0.4), ("bubble", 0.25), ("churn", 0.6), ("stratified", 0.8), ("annular", 0.9)],
)
def test_schlieren_classes_and_slit_regimes(taught, pattern, void):
    flow = Flow(pattern=pattern, gas_velocity=0.8, void_fraction=void, frequency=150)
    result = analyse(ArrayClip(SLIT.render(flow, TIMES[:40])), taught)
    truth = SLIT.truth(flow, TIMES[:40])
    codes = {"dry": DRY, "liquid": LIQUID, "lower_film": LOWER_FILM, "upper_film": UPPER_FILM}
    for name, code in codes.items():
        assert result.phases.shade_fractions[name].mean() == pytest.approx((truth == code).mean(), abs=0.02)
    assert result.pattern == pattern
    if pattern == "stratified":  # its drops are drawn 1.4 times as long as wide
        assert result.summary()["segmentation"]["drop_deformation"] == pytest.approx(1.4, abs=0.1)


def test_a_state_that_shows_nothing_new_is_refused(states):
    with pytest.raises(InputError, match="'upper_film' state shows no shade"):
        teach_schlieren(states | {"upper_film": states["lower_film"]})


def test_a_slanting_drop_has_the_same_deformation():
    mask = cv2.ellipse(np.zeros((200, 900), np.uint8), (700, 100), (60, 40), 35, 0, 360, 255, -1)
    (drop,) = regions_of(mask, 12)
    assert drop[[AREA, DEFORMATION]] == pytest.approx([np.count_nonzero(mask), 1.5], rel=0.02)


def test_a_drop_is_measured_as_an_ellipse_and_one_at_the_edge_is_not():
    y, x = np.mgrid[:100, :300]
    mask = (np.hypot((x - 150) / 36, (y - 50) / 20) <= 1) | (np.hypot(x, y - 50) < 20)
    tracker = Tracker(300, 0)
    tracker.add(regions_of(mask.astype(np.uint8), 12), 0, 0)
    drops = tracker.tracks()
    whole = ~np.isnan(drops.area)
    assert whole.sum() == 1
    assert drops.deformation[whole] == pytest.approx(1.8, rel=0.02)
    assert drops.diameter[whole] == pytest.approx(np.sqrt(72 * 40), rel=0.02)
