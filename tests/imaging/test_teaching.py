"""Teaching masks, and using what was taught."""

import tomllib

import cv2
import numpy as np
import pytest
import tomlkit

from rig_control import teach_from_folder
from rig_control.imaging import ArrayClip, Settings, Viewer, analyse, teach_masks
from rig_control.imaging.exchange import read_settings
from rig_control.imaging.files.labels import read_labelled
from tests.imaging import footage
from tests.imaging.generated import FPS, SCALE


def write(folder, pictures):
    folder.mkdir(parents=True)
    for index, picture in enumerate(pictures):
        cv2.imwrite(str(folder / f"{index}.png"), picture)
    return folder


def overlap(found, truth):
    return np.sum((found > 0) & truth) / np.sum((found > 0) | truth)


def masks_of(frames, settings):
    viewer = Viewer(ArrayClip(frames), settings)
    return np.array([viewer.view(0, frame).mask() for frame in frames]), viewer.doubts


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    """The file that three frames of crowded vapour teach."""
    folder, lesson = (
        tmp_path_factory.mktemp("taught"),
        footage.film("crowded", count=3, speed=300, length=320),
    )
    write(folder / "frames", lesson.frames)
    write(folder / "masks", lesson.masks.astype(np.uint8) * 255)
    result = teach_from_folder(folder, folder / "set-up.toml", region=footage.region_of(lesson).model_dump())
    assert (result.frames, result.strokes, result.warnings) == (3, False, [])
    assert result.score > 0.9
    return result.out


@pytest.fixture(scope="module")
def other():
    return footage.film("crowded", count=16, speed=9, length=320, seed=1)


def test_another_clip_gives_its_velocity_and_gas_fraction(rig, taught, other, tmp_path):
    frames = write(tmp_path / "frames", other.frames)
    result = rig("video", frames, "--settings", taught, "--fps", FPS, "--scale", SCALE, "--json").json
    assert result["gas_area_fraction"] == pytest.approx(other.gas_area_fraction, abs=0.02)
    assert result["gas_velocity"] == pytest.approx(other.gas_velocity, rel=0.02)
    assert (result["segmentation"]["kind"], result["doubts"]) == ("taught", {})

    rig("video", frames / "5.png", "--settings", taught, "--masks", tmp_path / "masks")
    assert overlap(cv2.imread(str(next((tmp_path / "masks").iterdir())), 0), other.masks[5]) > 0.9


@pytest.mark.parametrize(("gain", "kind"), [(16, np.uint16), (0.5, np.uint8)])
def test_another_bit_depth_or_exposure_is_followed(taught, other, gain, kind):
    masks, doubts = masks_of((other.frames[:2] * float(gain)).astype(kind), read_settings(taught, {}))
    assert (overlap(masks, other.masks[:2]) > 0.9, doubts) == (True, [])


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: 255 - frame,
        lambda frame: cv2.GaussianBlur(frame, (0, 0), 4),
        lambda _: footage.film("front lit", count=1, length=320).frames[0],
    ],
    ids=["inverted", "out of focus", "another set-up"],
)
def test_footage_unlike_the_teaching_is_doubted(taught, other, change):
    result = analyse(ArrayClip(change(other.frames[0])[None]), read_settings(taught, {}))
    assert "no longer resembles" in result.doubts["gas_area_fraction"]
    assert result.doubts["gas_area_fraction"] in result.warnings


def test_strokes_teach_where_the_outline_lies():
    film = footage.film("dark field", count=5, speed=200, length=260, width=36, bits=12)
    region = footage.region_of(film)
    strokes = [footage.strokes(mask, region, count=4, seed=seed) for seed, mask in enumerate(film.masks[:3])]
    settings = teach_masks(film.frames[:3], strokes, Settings(region=region))
    masks, doubts = masks_of(film.frames[3:], settings)
    assert (settings.taught.strokes, doubts) == (True, [])
    assert overlap(masks, film.masks[3:]) > 0.9


@pytest.mark.parametrize(
    ("gas", "liquid", "rest"),
    [
        ([255], [0], [128]),
        ([255], [128], [0]),
        ([65535], [0], [32768]),
        ([255, 255, 255, 255], [0, 0, 0, 255], [0, 0, 0, 0]),
    ],
    ids=["on grey", "on black", "16 bits", "on a transparent layer"],
)
def test_strokes_from_a_paint_program(tmp_path, gas, liquid, rest):
    picture = np.full((40, 60, len(gas)), rest, np.uint16 if gas[0] > 255 else np.uint8)
    picture[5:8, 5:30], picture[25:28, 5:30] = gas, liquid
    write(tmp_path / "frames", [np.zeros((40, 60), np.uint8)])
    write(tmp_path / "masks", [picture])
    assert read_labelled(tmp_path, None).labels[0][[6, 26, 35], 10].tolist() == [255, 0, 128]


@pytest.mark.parametrize(
    ("masks", "region", "words"),
    [
        ([], "0,0,60,40", "holds no pictures"),
        ([np.zeros((40, 60), np.uint8)], "0,0,60,40", "No gas is marked"),
        ([np.ones((40, 60), np.uint8)], "0,0,60,40", "No liquid is marked"),
        ([np.zeros((20, 60), np.uint8)], "0,0,60,40", "size of the frame"),
        ([np.zeros((40, 60), np.uint8)] * 2, "0,0,60,40", "no frame of the same name"),
        ([np.zeros((40, 60), np.uint8)], "0,10,60,40", "outside the frame"),
    ],
)
def test_a_bad_folder_is_refused(rig, tmp_path, masks, region, words):
    write(tmp_path / "frames", [np.full((40, 60), 99, np.uint8)])
    write(tmp_path / "masks", masks)
    result = rig("teach", tmp_path, "--region", region, "--out", tmp_path / "new.toml")
    assert (result.status, words in result.err, (tmp_path / "new.toml").exists()) == (2, True, False)


def test_a_file_is_not_overwritten(rig, taught):
    assert "exists already" in rig("teach", taught.parent, "--out", taught).err


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda table: table.update(version=2), "another version"),
        (lambda table: table["looks"].update(numbers=table["looks"]["numbers"][:-9]), "damaged"),
        (lambda table: table["first"].pop(0), "damaged"),
        (lambda table: table["second"].pop(), "damaged"),
    ],
)
def test_a_damaged_file_is_refused(rig, taught, tmp_path, damage, words):
    values = tomllib.loads(taught.read_text("utf-8"))
    damage(values["taught"])
    (tmp_path / "bad.toml").write_text(tomlkit.dumps(values), "utf-8")
    result = rig("video", taught.parent / "frames", "--settings", tmp_path / "bad.toml")
    assert (result.status, words in result.err) == (2, True)
