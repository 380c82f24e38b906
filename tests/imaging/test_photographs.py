"""Real photographs, through `rig video`."""

import json

import cv2
import numpy as np
import pytest


def overlap(mask_file, outlines, photograph):
    truth = np.zeros((photograph["height"], photograph["width"]), np.uint8)
    for each in outlines:
        if each["image_id"] == photograph["id"]:
            for polygon in each["segmentation"]:
                cv2.fillPoly(truth, [np.rint(np.reshape(polygon, (-1, 2))).astype(np.int32)], 1)
    mask = cv2.imread(str(mask_file), cv2.IMREAD_UNCHANGED) > 0
    return (mask & (truth > 0)).sum() / (mask | (truth > 0)).sum()


def test_taylor_bubbles_with_default_settings(rig, shared, tmp_path):
    folder = shared / "data" / "images_taylor_masks"
    coco = json.loads((folder / "annotations.coco.json").read_text())
    result = rig("video", folder, "--masks", tmp_path, "--fps", 100, "--scale", 10, "--json").json
    assert (result["frames"], result["pattern"], result["gas_velocity"]) == (33, "slug", None)
    overlaps = []
    for photograph in coco["images"]:
        (mask,) = tmp_path.glob(f"*_{photograph['file_name'].removesuffix('.jpg')}.png")
        overlaps.append(overlap(mask, coco["annotations"], photograph))
    assert np.mean(overlaps) >= 0.85
    assert min(overlaps) >= 0.8

    first = coco["images"][0]
    rig("video", folder / first["file_name"], "--masks", tmp_path / "alone")
    assert overlap(next((tmp_path / "alone").iterdir()), coco["annotations"], first) >= 0.85


def test_boiling_with_thick_rims(rig, shared, tmp_path):
    folder = shared / "data" / "images_flow_boiling" / "slug"
    assert rig("video", folder, "--masks", tmp_path).status == 0
    mask = cv2.imread(str(sorted(tmp_path.iterdir())[3]), cv2.IMREAD_UNCHANGED)
    # Model-labelled, from left to right: a bright centre, its rim, the liquid plug, the next bubble's centre.
    assert mask[56, [30, 160, 240, 500]].tolist() == [255, 255, 0, 255]


def test_rims_that_pass_for_dye_bring_a_warning_that_can_be_followed(rig, shared, tmp_path):
    folder = shared / "data" / "images_flow_boiling" / "bubbly"
    assert "'backlit'" in rig("video", folder).err
    assert rig("video", folder, "--segmentation", "backlit", "--masks", tmp_path).status == 0
    mask = cv2.imread(str(min(tmp_path.iterdir())), cv2.IMREAD_UNCHANGED)
    # Model-labelled: a centre, a rim, and the liquid at the top wall.
    assert mask[[56, 75, 10], [100, 480, 630]].tolist() == [255, 255, 0]


@pytest.mark.parametrize(
    ("name", "frames", "fps"),
    [
        ("cine_781.cine", 15, 9000),
        ("chart1.cine", 1, 25),
        ("beam.cihx", 4, 50000),
        ("ball_12bit.mraw", 15, 30000),
    ],
)
def test_camera_files(rig, shared, name, frames, fps):
    result = rig("video", shared / "data" / "camera_files" / name, "--json").json
    assert (result["frames"], result["fps"]) == (frames, pytest.approx(fps, rel=1e-3))
    assert result["gas_velocity"] is None
