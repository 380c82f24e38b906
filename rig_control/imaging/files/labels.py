"""A folder of frames with their masks or strokes, from any paint program."""

from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from rig_control.arrays import Codes
from rig_control.errors import InputError
from rig_control.image_settings import Region
from rig_control.imaging.clip import Image, grey
from rig_control.imaging.files.pictures import pictures_in, read_picture
from rig_control.imaging.strokes import GAS, LIQUID, UNLABELLED


@dataclass
class LabelledFrames:
    frames: list[Image] = field(default_factory=list)
    labels: list[Codes] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_labelled(folder: Path, region: Region | None) -> LabelledFrames:
    """Read `frames` and `masks` in a folder. A mask has its frame's name, and its size or the region's."""
    for name in ("frames", "masks"):
        if not (folder / name).is_dir() or not pictures_in(folder / name):
            raise InputError(
                f"{folder / name} holds no pictures. Put a few frames into {folder / 'frames'}, and their "
                f"masks (gas white, liquid black) under the same names into {folder / 'masks'}."
            )
    frames = pictures_in(folder / "frames")
    by_name = {file.stem.casefold(): file for file in frames} | {file.name: file for file in frames}
    found, masks = LabelledFrames(), pictures_in(folder / "masks")
    for mask in masks:
        # `rig video --masks` puts the frame's number first, and its masks are a good start to correct.
        names = (mask.name, mask.stem.casefold(), mask.stem.partition("_")[2].casefold())
        if (file := next((by_name[name] for name in names if name in by_name), None)) is None:
            raise InputError(
                f"{mask} has no frame of the same name in {folder / 'frames'}. Rename or remove it."
            )
        frame, labels = grey(read_picture(file)), labels_in(read_picture(mask))
        if region:
            region.check_inside(frame.shape)
        if region and labels.shape == (region.height, region.width):
            labels, part = np.full(frame.shape, UNLABELLED, np.uint8), labels
            labels[region.slices] = part
        if labels.shape != frame.shape:
            raise InputError(
                f"{mask} has {labels.shape[1]} x {labels.shape[0]} pixels, and its frame {frame.shape[1]} x "
                f"{frame.shape[0]}. Save the mask at the size of the frame."
            )
        found.frames.append(frame)
        found.labels.append(labels)
    if all(_on_black(each[region.slices] if region else each) for each in found.labels):
        swapped = np.arange(256, dtype=np.uint8)
        swapped[[LIQUID, UNLABELLED]] = UNLABELLED, LIQUID
        found.labels = [swapped[each] for each in found.labels]
        found.warnings.append("The masks were read as strokes on black: white for gas, and grey for liquid.")
    if (left := len(frames) - len(masks)) > 0:
        found.warnings.append(f"{left} of the {len(frames)} frames have no mask, and were left out.")
    return found


def labels_in(picture: Image) -> Codes:
    """White is gas and black is liquid. Grey or transparent is not labelled."""
    levels = grey(picture)
    white = next(each for each in (1, 255, 65535) if levels.max() <= each)
    labels = np.select([levels > 0.75 * white, levels < 0.15 * white], [GAS, LIQUID], UNLABELLED)
    if picture.ndim == 3 and picture.shape[2] in (2, 4):
        labels[picture[..., -1] <= picture[..., -1].max() / 2] = UNLABELLED
    return labels.astype(np.uint8)


def _on_black(labels: Codes) -> bool:
    """Tell strokes of white and grey on a black canvas from a whole mask with soft or unsure edges."""
    greys = labels == UNLABELLED
    apart = greys & (cv2.dilate((labels == GAS).view(np.uint8), np.ones((5, 5), np.uint8)) == 0)
    comparable = apart.sum() > max(0.7 * greys.sum(), 0.3 * np.sum(labels == GAS))
    return bool(comparable and np.mean(labels == LIQUID) > 0.7)
