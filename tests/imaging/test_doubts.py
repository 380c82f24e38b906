"""Untaught, a mask is right or it is doubted."""

import cv2
import numpy as np
import pytest

from rig_control.imaging import ArrayClip, Region, Settings, Viewer, analyse
from tests.imaging import footage, styles
from tests.imaging.generated import FPS, SCALE, generate


def judged(frame, truth, region):
    viewer = Viewer(ArrayClip(frame[None]), Settings(region=region))
    mask, inside = viewer.view(0, frame).mask() > 0, np.zeros(frame.shape, bool)
    inside[region.slices] = True
    return np.sum(mask & truth) / np.sum(mask | (truth & inside)), bool(viewer.doubts)


@pytest.mark.parametrize("style", ["thin rims", "broken rims", "on the wall", "crowded", "corrugated"])
def test_outlines_that_do_not_close_are_mended(style):
    truth = footage.film(style, count=20, speed=11, seed=2)
    result = analyse(truth.clip, Settings(fps=FPS, scale=SCALE, region=footage.region_of(truth)))
    assert result.gas_area_fraction == pytest.approx(truth.gas_area_fraction, abs=0.03)
    assert result.gas_velocity == pytest.approx(truth.gas_velocity, rel=0.02)
    assert result.doubts.keys() <= {"frequency"}  # of which so short a clip tells little


def test_wavy_wall_lines_are_no_rims_and_need_a_region():
    truth = styles.styled("corrugated walls", count=20, speed=14.6)
    result = analyse(ArrayClip(truth.frames), Settings(region=styles.REGION))
    assert (result.gas_area_fraction, result.doubts) == (pytest.approx(truth.gas_area_fraction, abs=0.02), {})
    assert "Give the region" in analyse(ArrayClip(truth.frames)).doubts["gas_area_fraction"]


@pytest.mark.parametrize("style", footage.STYLES)
def test_a_single_frame_is_right_or_doubted(style):
    truth = footage.film(style, count=1, width=60, bits=12, seed=3)
    overlap, doubted = judged(truth.frames[0], truth.masks[0], footage.region_of(truth))
    assert doubted == (overlap < 0.8)


def test_the_doubt_is_on_the_numbers_that_rest_on_the_mask():
    truth = footage.film("front lit", count=12)
    summary = analyse(truth.clip, Settings(fps=FPS, scale=SCALE, region=footage.region_of(truth))).summary()
    assert "rig teach" in summary["doubts"]["gas_area_fraction"]
    assert summary["doubts"]["gas_area_fraction"] in summary["warnings"]
    assert "mask" not in summary["doubts"].get("gas_velocity", "")


def test_bubbles_too_faint_to_find_are_warned_of_and_plain_liquid_is_not():
    frames = generate(surround="fills frame", noise=0, uneven=0, count=8).frames
    noise = np.random.default_rng(0).normal(0, 0.7, frames.shape)
    for gain, warned in ((0.06, True), (0, False)):
        result = analyse(ArrayClip(np.rint(170 + gain * frames + noise).astype(np.uint8)))
        assert any("faint edges" in each for each in result.warnings) == warned


@pytest.mark.parametrize(
    ("name", "region", "step"),
    [("droplets", (289, 0, 56, 640), 4), ("boiling_channel", (0, 17, 1024, 36), 1)],
)
def test_real_frames_are_right_or_doubted(shared, name, region, step):
    folder = shared / "data" / f"images_{name}"
    region, verdicts = Region(**dict(zip(Region.model_fields, region, strict=True))), []
    for file in sorted((folder / "frames").iterdir())[::step]:
        frame = cv2.imread(str(file)).mean(axis=2).round().astype(np.uint8)
        verdicts.append(judged(frame, cv2.imread(str(folder / "masks" / file.name), 0) > 127, region))
    assert not [overlap for overlap, doubted in verdicts if overlap < 0.6 and not doubted]
    assert np.mean([overlap > 0.8 and doubted for overlap, doubted in verdicts]) < 0.1


def test_front_lit_photographs_are_doubted(rig, shared):
    for file in (shared / "data" / "images_front_lit").glob("*.png"):
        assert "The mask may be wrong" in rig("video", file).err
