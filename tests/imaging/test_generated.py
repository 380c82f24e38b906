"""Accuracy on simulated images, with only the frame rate and the scale given."""

import cv2
import numpy as np
import pytest

from rig_control.errors import InputError
from rig_control.imaging import ArrayClip, Cancelled, Settings, analyse
from tests.imaging.generated import FPS, SCALE, generate, random_case

GIVEN = Settings(fps=FPS, scale=SCALE)


@pytest.fixture(scope="module")
def slugs():
    return generate()


def check(result, truth):
    assert result.gas_velocity == pytest.approx(truth.gas_velocity, rel=0.02)
    assert result.gas_area_fraction == pytest.approx(truth.gas_area_fraction, abs=0.03)
    assert result.frequency == pytest.approx(truth.frequency, rel=0.05)


# From 5 on, each once failed: an irregular train timed as regular, the channel turned on its side (thrice),
# a rim taken for the wall, a long bubble taken for flicker, and fast noses miscounted.
@pytest.mark.parametrize("seed", [0, 2, 6, 8, 9, 10, 11, 5, 36, 57, 1187, 70, 179, 1119])
def test_random_clips(seed):
    case = random_case(seed)
    truth = generate(**case)
    result = analyse(truth.clip, GIVEN)
    check(result, truth)
    assert result.direction == case["direction"]


@pytest.mark.parametrize("direction", ["right", "left", "up", "down"])
def test_masks_lie_on_the_bubbles_in_any_direction(direction):
    truth, views = generate(direction=direction, count=60), []
    result = analyse(truth.clip, GIVEN, on_frame=views.append)
    check(result, truth)
    masks = np.array([view.mask() > 0 for view in views])
    assert (masks & truth.masks).sum() / (masks | truth.masks).sum() > 0.95
    assert (result.direction, result.pattern) == (direction, "slug")


def test_a_tilted_channel():
    truth = generate(tilt=2.5, count=60)
    check(analyse(truth.clip, GIVEN), truth)


def test_sizes_tracks_profile_and_probes(slugs):
    result = analyse(slugs.clip, GIVEN, gas_superficial=0.063)
    assert result.void_fraction == pytest.approx(0.4, rel=0.01)  # over 6.3 px * 500 Hz / 20 px/mm
    assert result.bubble_length == pytest.approx(90 / SCALE / 1000, rel=0.02)
    area = 56 * 34 + np.pi * 17**2
    assert result.bubble_diameter == pytest.approx(np.sqrt(4 * area / np.pi) / SCALE / 1000, rel=0.02)
    assert result.probe_velocities == pytest.approx([slugs.gas_velocity] * 4, rel=0.02)
    tracks = result.phases.bubbles
    assert tracks.speed[tracks.frames > 20] == pytest.approx(6.3, rel=0.02)
    assert len(tracks) in (7, 8, 9)  # (120 * 6.3 + 360 + 90) / 150 come into view
    assert result.phases.lateral_profile == pytest.approx(slugs.masks.mean(axis=(0, 2))[30:70], abs=0.15)
    hertz, power = result.probes.spectrum
    assert hertz[power.argmax()] == pytest.approx(21, abs=hertz[1])


def test_implausible_void_fractions_are_flagged(slugs):
    clip = ArrayClip(slugs.frames[:40])
    slow = analyse(clip, GIVEN, gas_superficial=0.1, liquid_superficial=0.1)
    assert any("slower than the mixture" in warning for warning in slow.warnings)
    impossible = analyse(clip, GIVEN, gas_superficial=1)
    assert impossible.void_fraction is None
    assert "below the superficial" in impossible.reasons["void_fraction"]


def test_dropped_frames_are_counted_and_do_not_bend_the_results(slugs):
    kept = np.delete(np.arange(120), [10, 11, 12, 40, 77, 78])
    result = analyse(ArrayClip(slugs.frames[kept], times=5 + kept / FPS), Settings(scale=SCALE))
    assert (result.dropped_frames, result.fps) == (6, pytest.approx(FPS))
    check(result, slugs)


def test_overrides_of_region_direction_scale_and_background(slugs):
    region = {"x": 20, "y": 30, "width": 300, "height": 40}
    settings = Settings(fps=FPS, region=region, direction="right", channel_width_mm=2)
    liquid = generate(count=8, pitch=1e6)
    assert liquid.gas_area_fraction == 0
    result = analyse(slugs.clip, settings, background=liquid.clip)
    assert (result.scale, result.channel.region.model_dump()) == (SCALE, region)
    check(result, slugs)
    with pytest.raises(InputError, match="background differs"):
        analyse(slugs.clip, background=ArrayClip(slugs.frames[:, :50]))


def test_the_median_serves_as_background_for_sparse_bubbles():
    truth = generate(style="solid dark", pitch=300, dirt=True, count=100)
    check(analyse(truth.clip, Settings(fps=FPS, scale=SCALE, background="median")), truth)


def test_a_bright_joint_across_the_channel_does_not_open_the_bubbles():
    truth = generate(surround="fills frame", film=0, bubble=200, pitch=260, count=60)
    truth.frames[:, :, 150:154] = 200
    result = analyse(truth.clip, GIVEN)
    assert result.gas_area_fraction == pytest.approx(truth.gas_area_fraction, abs=0.03)


def featureless(kind):
    random = np.random.default_rng(1)
    frames = np.full((60, 64, 256), {"black": 0, "white": 255}.get(kind, 150.0), float)
    if kind in ("empty channel", "flicker"):
        frames[:, 8:12] = frames[:, 52:56] = 40
        frames *= np.linspace(0.6, 1, 256)
    if kind == "flicker":
        frames *= 1 + 0.08 * np.sin(np.arange(60))[:, None, None]
    if kind not in ("black", "white", "grey"):
        frames += random.normal(0, 30 if kind == "heavy noise" else 5, frames.shape)
    return ArrayClip(frames.clip(0, 255).astype(np.uint8))


@pytest.mark.parametrize(
    "kind", ["black", "white", "grey", "noise", "heavy noise", "empty channel", "flicker"]
)
def test_featureless_clips_give_nulls_with_a_reason(kind):
    result = analyse(featureless(kind), GIVEN)
    for name in ("gas_velocity", "gas_area_fraction", "frequency", "pattern"):
        assert getattr(result, name) is None
        assert result.reasons[name]


def test_bubbles_that_stand_still_have_an_area_but_no_velocity(slugs):
    noise = np.random.default_rng(0).normal(0, 3, (30, *slugs.frames.shape[1:]))
    result = analyse(ArrayClip((slugs.frames[0] + noise).clip(0, 255).astype(np.uint8)), GIVEN)
    assert (result.gas_velocity, result.frequency) == (None, None)
    assert result.gas_area_fraction == pytest.approx(slugs.masks[0, 30:70].mean(), abs=0.03)


@pytest.mark.parametrize("shape", [(1, 8, 8), (2, 8, 40), (3, 9, 33), (5, 200, 8), (4, 16, 16), (50, 8, 32)])
def test_tiny_clips_of_random_blots_do_not_crash(shape):
    random = np.random.default_rng(0)
    blots = (random.integers(0, 2, (3, 4), np.uint8) * 255 for _ in range(shape[0]))
    frames = np.array([cv2.resize(blot, shape[:0:-1], interpolation=cv2.INTER_NEAREST) for blot in blots])
    assert analyse(ArrayClip(frames), GIVEN).frames == shape[0]


def test_a_clip_is_read_in_pieces_and_can_be_cancelled(slugs, monkeypatch):
    monkeypatch.setattr("rig_control.imaging.clip.PIECE_PIXELS", 7 * slugs.frames[0].size)
    sizes, done = [], []

    class Watched(ArrayClip):
        def read(self, start, stop):
            sizes.append(stop - start)
            return super().read(start, stop)

    check(analyse(Watched(slugs.frames), GIVEN, progress=done.append), slugs)
    assert max(sizes) == 7
    assert done == sorted(done)
    assert done[-1] == pytest.approx(1)
    with pytest.raises(Cancelled):
        analyse(slugs.clip, progress=lambda fraction: False)
