"""Flow patterns that are taught from labelled clips."""

import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest
import tifffile

from rig_control import InputError, open_run, teach_patterns
from rig_control.camera.saved_settings import with_teaching
from rig_control.config.rig_file import load_rig
from rig_control.imaging import ArrayClip, analyse, open_clip
from rig_control.imaging.exchange import read_settings
from tests.camera.filmed import filmed, rig_with
from tests.engine.trials import edited, files
from tests.imaging.generated import generate

SHAPES = {
    "Beads": lambda n: {"small": True, "pitch": 25 + 6 * n},
    "plug": lambda n: {"bubble": 40 + 4 * n, "pitch": 70 + 12 * n},
    "long slug": lambda n: {"bubble": 170 + 20 * n, "pitch": 230 + 20 * n},
}
REGION = "0,0,240,32"


def frames(pattern, n, **more):
    usual = {"surround": "fills frame", "count": 12, "speed": 23, "length": 240, "width": 32, "jitter": 0.1}
    return generate(**usual | SHAPES[pattern](n) | {"seed": n} | more).frames


@pytest.fixture(scope="module")
def taught(tmp_path_factory):
    folder = tmp_path_factory.mktemp("patterns")
    for pattern in SHAPES:
        (folder / "clips" / pattern).mkdir(parents=True)
        for n in (0, 2, 4):
            tifffile.imwrite(
                folder / "clips" / pattern / f"at {n}.tif", frames(pattern, n), photometric="minisblack"
            )
    return teach_patterns(
        folder / "clips", folder / "names.toml", region={"x": 0, "y": 0, "width": 240, "height": 32}
    )


def test_other_clips_get_the_taught_names_even_in_dimmer_light(taught):
    assert (taught.clips, taught.score, taught.warnings) == ({"beads": 3, "plug": 3, "long slug": 3}, 1, [])
    settings = read_settings(taught.out, {})
    for pattern in SHAPES:
        for n, light in ((1, 1), (3, 0.6)):
            found = analyse(ArrayClip((light * frames(pattern, n)).astype(np.uint8)), settings)
            assert (found.pattern, "pattern" in found.doubts) == (pattern.lower(), False)


def test_patterns_that_were_taught_in_version_1_keep_their_meaning():
    """Never make the sample anew: a change to the texture's numbers needs a new version."""
    settings = read_settings(
        Path(__file__).parents[1] / "files/taught_patterns_1.toml", {"segmentation": "none"}
    )
    found = analyse(ArrayClip(frames("plug", 2)), settings)
    assert "plug/at 2.tif;" in found.explanation and found.confidence > 0.95


def test_footage_unlike_the_teaching_is_doubted_and_rules_can_still_be_asked_for(taught, rig, tmp_path):
    tifffile.imwrite(
        clip := tmp_path / "other.tif", frames("plug", 1, style="faint"), photometric="minisblack"
    )
    found = rig("video", clip, "--settings", taught.out, "--json").json
    assert "resembles none" in found["doubts"]["pattern"] and found["doubts"]["pattern"] in found["warnings"]
    assert (
        rig("video", clip, "--settings", taught.out, "--rules", "general", "--json").json["pattern"] == "slug"
    )


def test_careless_labels_show_in_the_score_and_on_every_result(taught, rig, tmp_path):
    for number, file in enumerate(sorted((taught.out.parent / "clips").glob("*/*"))):
        (tmp_path / "clips" / "abc"[number % 3]).mkdir(parents=True, exist_ok=True)
        shutil.copy(file, tmp_path / "clips" / "abc"[number % 3] / f"{number}.tif")
    done = rig("teach-patterns", tmp_path / "clips", "--region", REGION, "--out", tmp_path / "bad.toml")
    assert "score: 0% of 9 clips" in done.out and "Check the labels" in done.err
    assert (
        "only 0%"
        in rig("video", file, "--settings", tmp_path / "bad.toml", "--json").json["doubts"]["pattern"]
    )


def test_refusals(taught, rig, tmp_path):
    clips, out = taught.out.parent / "clips", ("--out", tmp_path / "new.toml")
    assert "not overwritten" in rig("teach-patterns", clips, "--out", taught.out).err
    assert (
        "a subfolder of clips for each pattern"
        in rig("teach-patterns", clips / "plug" / "at 0.tif", *out).err
    )
    shutil.copytree(clips / "plug", tmp_path / "one" / "plug")
    assert "all are called 'plug'" in rig("teach-patterns", tmp_path / "one", *out).err
    assert "Beads/at 0.tif: The region" in rig("teach-patterns", clips, "--region", "0,0,999,9", *out).err
    assert not (tmp_path / "new.toml").exists()
    cut = taught.out.read_text().replace("texture = [", "texture = [1, ", 1)
    (tmp_path / "cut.toml").write_text(cut)
    with pytest.raises(InputError, match=r"taught_patterns\.examples\.0\.texture"):
        read_settings(tmp_path / "cut.toml", {})


def test_a_run_holds_what_was_taught_and_its_labels_teach_again(taught, rig, tmp_path):
    path, _, _ = files(tmp_path, edited(rig_with(), "analysis = { ", 'analysis = { file = "own.toml", '))
    (tmp_path / "own.toml").write_text("threshold = 0.45")
    keys = tomllib.loads(taught.out.read_text())
    with_teaching(path, keys, (240, 32)).save(path)
    kept = load_rig(path).camera.analysis
    assert (kept["threshold"], kept["region"]["width"]) == (
        0.45,
        192,
    )  # the camera's frames are of another size
    done = filmed(tmp_path, rig=path.read_text("utf-8"))
    assert all("most like the taught" in why for why in done.points["pattern_reason"])
    (tmp_path / "rig-taught-1.toml").unlink()
    labels = ("--label", "1=wisp", "--label", "2=froth")
    assert rig("replay", done.result.path, "--out", tmp_path / "labelled.h5", *labels).status == 0
    with open_run(tmp_path / "labelled.h5") as run:
        assert run.rig.camera.analysis["taught_patterns"] == kept["taught_patterns"]
    again = rig("teach-patterns", tmp_path / "labelled.h5", "--out", tmp_path / "again.toml", "--json").json
    assert (again["clips"], again["score"]) == ({"wisp": 1, "froth": 1}, None)
    assert read_settings(tmp_path / "again.toml", {}).region.height == 20


def test_photographs_of_a_boiling_channel(shared, tmp_path):
    """Three of each teach, and the other ten are named. The labels are a model's."""
    photographs, others = shared / "data/images_boiling_channel/patterns", []
    for pattern in ("bubbly", "coalesced"):
        (tmp_path / "some" / pattern).mkdir(parents=True)
        found = sorted((photographs / pattern).iterdir())
        for file in found[::3]:
            shutil.copy(file, tmp_path / "some" / pattern)
        others += [file for file in found if file not in found[::3]]
    teach_patterns(
        tmp_path / "some", tmp_path / "t.toml", region={"x": 0, "y": 17, "width": 1024, "height": 36}
    )
    settings, right = read_settings(tmp_path / "t.toml", {"segmentation": "none"}), 0
    for file in others:
        with open_clip(file) as clip:
            right += analyse(clip, settings).pattern == file.parent.name
    assert right >= 8
