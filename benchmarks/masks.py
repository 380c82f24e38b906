"""Score masks against outlines: untaught, and taught on three frames by whole masks and by strokes.

Run: python -m benchmarks.masks [SET ...]. The public sets are read from ../shared/data, where that exists.
The exit status is 1 if a target is missed.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from rig_control.imaging import GAS, ArrayClip, Region, Settings, Viewer, open_clip, teach_masks
from rig_control.imaging.clip import Image

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
WRONG, GOOD = 0.6, 0.7


class Footage(NamedTuple):
    """Each lesson lists the frames to teach with, and those to score."""

    name: str
    frames: Image
    masks: Image
    region: Region | None
    lessons: list[tuple[list[int], list[int]]]
    target: float = 0.0


def read(path: Path) -> Image:
    with open_clip(path) as clip:
        return clip.read(0, len(clip))


def taylor_bubbles() -> Footage:
    """Copies of a taught photograph, flipped or brightened, are not scored."""
    folder = DATA / "images_taylor_masks"
    coco = json.loads((folder / "annotations.coco.json").read_text())
    photographs = sorted(coco["images"], key=lambda each: each["file_name"])
    masks = {each["id"]: np.zeros((640, 640), np.uint8) for each in photographs}
    for each in coco["annotations"]:
        for polygon in each["segmentation"]:
            cv2.fillPoly(masks[each["image_id"]], [np.rint(np.reshape(polygon, (-1, 2))).astype(np.int32)], 1)
    names = [each["file_name"].partition(".rf.")[0] for each in photographs]
    taught = [0, 11, 22]
    others = [index for index, name in enumerate(names) if name not in {names[each] for each in taught}]
    frames = np.concatenate([read(folder / each["file_name"]) for each in photographs])
    return Footage("taylor", frames, np.array(list(masks.values())) > 0, None, [(taught, others)], 0.8)


def sets() -> Iterator[Footage]:
    from tests.imaging import footage

    if DATA.is_dir():
        yield taylor_bubbles()
        frames, masks = (read(DATA / "images_droplets" / part) for part in ("frames", "masks"))
        lessons = [([0, 20, 40], [index for index in range(len(frames)) if index % 20])]
        yield Footage("droplets", frames, masks > 127, Region(x=289, y=0, width=56, height=640), lessons, 0.8)
        frames, masks = (read(DATA / "images_boiling_channel" / part) for part in ("frames", "masks"))
        lessons = [([index for index in range(4) if index != left], [left]) for left in range(4)]
        yield Footage("boiling", frames, masks > 127, Region(x=0, y=17, width=1024, height=36), lessons, 0.7)
    for number, style in enumerate(footage.STYLES):
        width, bits = (30, 56, 90)[number % 3], (8, 12)[number % 2]
        film = footage.film(
            style, count=11, speed=4 * width, width=width, length=9 * width, bits=bits, seed=77
        )
        yield Footage(
            style, film.frames, film.masks, footage.region_of(film), [([0, 1, 2], list(range(4, 11)))]
        )


def scored(given: Footage, settings: Settings, indices: list[int]) -> list[tuple[float, bool]]:
    """Return the overlap of each frame, analysed by itself, and whether it was warned of."""
    scores = []
    for index in indices:
        viewer = Viewer(ArrayClip(given.frames[index][None]), settings)
        part = given.region.slices if given.region else ...
        found, truth = viewer.view(0, given.frames[index]).mask()[part] > 0, given.masks[index][part]
        scores.append((float(np.sum(found & truth) / np.sum(found | truth)), bool(viewer.doubts)))
    return scores


def told(what: str, scores: list[tuple[float, bool]]) -> tuple[float, bool]:
    """Print a line. Return the mean overlap, and whether under a tenth are wrong in silence or good but warned of."""
    overlaps, warned = np.array([each[0] for each in scores]), np.array([each[1] for each in scores])
    silent, needless = np.sum((overlaps < WRONG) & ~warned), np.sum((overlaps >= GOOD) & warned)
    print(
        f"  {what}: mean {overlaps.mean():.3f}, least {overlaps.min():.2f}; of {len(scores)} frames, {warned.sum()} "
        f"warned of, {silent} wrong in silence, {needless} good but warned of",
        flush=True,
    )
    return overlaps.mean(), bool(silent < 0.1 * len(scores) and needless <= 0.1 * np.sum(overlaps >= GOOD))


def main(names: list[str]) -> int:
    from tests.imaging.footage import strokes

    met = True
    for given in (each for each in sets() if not names or each.name in names):
        print(given.name)
        settings = Settings(region=given.region)
        met &= (
            told("untaught", scored(given, settings, list(range(len(given.frames)))))[1] or not given.target
        )
        for what in ("masks", "strokes"):
            scores, own = [], []
            for taught, others in given.lessons:
                labels = [given.masks[index].astype(np.uint8) * np.uint8(GAS) for index in taught]
                if what == "strokes":
                    channels = [Viewer(ArrayClip(given.frames[i][None]), settings).channel for i in taught]
                    labels = [
                        strokes(given.masks[i], c.region, seed=i)
                        for i, c in zip(taught, channels, strict=True)
                    ]
                learnt = teach_masks(list(given.frames[taught]), labels, settings)
                scores += scored(given, learnt, others)
                own.append(learnt.taught and learnt.taught.score)
            met &= told(f"taught by {what} (own score {own})", scores)[0] >= given.target
    return 0 if met else 1


if __name__ == "__main__":
    cv2.setNumThreads(1)
    sys.exit(main(sys.argv[1:]))
