"""Frames that are missing, repeated, numbered backwards or mixed with another channel's."""

import cv2
import numpy as np
import pytest
import tifffile

from rig_control.imaging import ArrayClip, Settings, analyse, open_clip
from tests.imaging.generated import FPS, SCALE, generate

SETTINGS = Settings(fps=FPS, scale=SCALE)


@pytest.fixture(scope="module")
def truth():
    return generate(count=24, length=200, width=24, bubble=50, pitch=90, surround="fills frame")


def written(folder, frames, names):
    for frame, name in zip(frames, names, strict=False):
        cv2.imwrite(str(folder / f"{name}.png"), frame)
    return folder


@pytest.mark.parametrize(
    ("name", "first", "step"),
    [
        ("Img{:07d}", -24, 1),
        ("Img{:06d}", -10, 1),
        ("run2_{}", -30, 1),
        ("{}", -24, 1),
        ("shot-{:04d}", 1, 1),
        ("2026-01-05 shot - {}", 1, 1),
        ("f{}", 100, 5),
    ],
)
def test_numbers_give_order_and_gaps(truth, tmp_path, name, first, step):
    kept = [index for index in range(24) if index % 7 != 3]
    written(tmp_path, truth.frames[kept], [name.format(first + step * index) for index in kept])
    result = analyse(open_clip(tmp_path), SETTINGS)
    assert (result.direction, result.dropped_frames) == ("right", 3)
    assert result.gas_velocity == pytest.approx(truth.gas_velocity, rel=0.01)


def test_the_user_can_say_what_a_dash_means(rig, truth, tmp_path):
    written(tmp_path, truth.frames, [f"shot-{24 - index}" for index in range(24)])
    assert rig("video", tmp_path, "--json").json["direction"] == "left"
    assert rig("video", tmp_path, "--negative-numbers", "--json").json["direction"] == "right"


@pytest.mark.parametrize(("runs", "doubted"), [([3], False), ([2, 3], True), ([1, 1, 1, 2], True)])
def test_repeated_frames_count_once(truth, runs, doubted):
    frames, seen = np.repeat(truth.frames, np.resize(runs, 24), axis=0), []
    frames[:, ::9, ::7] += np.random.default_rng(0).integers(
        2, size=frames[:, ::9, ::7].shape, dtype=np.uint8
    )
    result = analyse(ArrayClip(frames), Settings(fps=FPS * np.mean(runs), scale=SCALE), on_frame=seen.append)
    assert result.gas_velocity == pytest.approx(truth.gas_velocity, rel=0.03)
    assert (result.frames, "gas_velocity" in result.doubts) == (24, doubted)
    assert "Frames repeat" in result.warnings[0]
    assert [view.index for view in seen] == list(range(len(frames)))


@pytest.mark.parametrize("noise", [0, 3])
def test_an_empty_channel_between_bubbles_is_no_repeat(noise):
    truth = generate(count=50, length=100, width=24, bubble=40, pitch=300, speed=30, noise=noise)
    assert analyse(truth.clip, SETTINGS).frames == 50


@pytest.mark.parametrize(
    ("axes", "options"),
    [("TCYX", {"imagej": True}), ("ZCYX", {"imagej": True}), ("CTYX", {"ome": True}), ("TCYX", {})],
)
def test_the_channel_with_the_flow_is_read(truth, tmp_path, axes, options):
    stack = np.stack([np.full_like(truth.frames, 40), truth.frames], axis=axes.index("C"))
    tifffile.imwrite(tmp_path / "c.tif", stack, metadata={"axes": axes}, photometric="minisblack", **options)
    with open_clip(tmp_path / "c.tif") as clip:
        assert np.array_equal(clip.read(0, len(clip)), truth.frames)
        assert "Number 2 was read" in clip.warnings[0]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("frames-missing-numbers", {"gas_velocity": 0.5, "direction": "right", "dropped_frames": 6}),
        ("frames-negative-numbers", {"gas_velocity": 0.5, "direction": "right"}),
        ("repeated-frames", {"gas_velocity": 1.33, "frequency": 89}),
        ("tiff-two-channels", {"gas_velocity": 0.5, "frames": 40}),
        ("rim-closed-control", {"gas_area_fraction": 0.57, "pattern": "slug", "frequency": 267}),
        ("rim-with-gap", {"gas_area_fraction": 0.57, "pattern": "slug", "frequency": 267}),
        ("vapour-on-wall", {"gas_area_fraction": 0.44}),
    ],
)
def test_known_faults(rig, shared, monkeypatch, name, expected):
    monkeypatch.chdir(folder := shared / "faults" / "images" / name)
    result = rig(*(folder / "cmd.txt").read_text().split()[1:]).json
    assert result["doubts"] == {}
    for key, value in expected.items():
        assert result[key] == (value if isinstance(value, str) else pytest.approx(value, rel=0.01))
