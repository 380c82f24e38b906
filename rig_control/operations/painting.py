"""Teaching masks from strokes that are painted on frames, and keeping what was taught."""

import base64
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import cast

import cv2
import numpy as np

from rig_control import imaging
from rig_control.arrays import Codes
from rig_control.errors import InputError
from rig_control.image_settings import AnalysisKeys, checked_settings
from rig_control.imaging import exchange
from rig_control.imaging.clip import Image
from rig_control.imaging.files.labels import labels_in
from rig_control.imaging.files.pictures import read_picture
from rig_control.operations.progress import OnProgress, Progress, silent
from rig_control.video.footage import channel_keys, opened
from rig_control.video.messages import Footage, FootageFacts, MaskLesson, PaintedFrame, Stroke

_VALUES = {"gas": imaging.GAS, "liquid": imaging.LIQUID, "erase": imaging.UNLABELLED}
_STROKES = "-strokes"


def _paint(labels: Codes, stroke: Stroke) -> None:
    """Mark each pixel whose middle the brush passes over. OpenCV's thick lines are a pixel wider than asked."""
    places, radius = [complex(*point) for point in stroke.points], max(stroke.width / 2, 0.5)
    for start, end in pairwise([*places, places[-1]]):
        rows, columns = (
            np.arange(max(int(min(ends) - radius), 0), min(int(max(ends) + radius) + 1, size))
            for ends, size in zip(((start.imag, end.imag), (start.real, end.real)), labels.shape, strict=True)
        )
        offsets, way = columns + 0.5 + 1j * (rows[:, None] + 0.5) - start, end - start
        nearest = way * np.clip((offsets / way).real, 0, 1) if way else 0
        down, across = np.nonzero(np.abs(offsets - nearest) <= radius)
        labels[rows[down], columns[across]] = _VALUES[stroke.brush]


def _labels(painted: PaintedFrame, shape: tuple[int, ...]) -> Codes:
    earlier = painted.footage.mask
    labels = labels_in(read_picture(earlier)) if earlier else np.full(shape, imaging.UNLABELLED, np.uint8)
    if labels.shape != shape:
        raise InputError(f"{earlier} is not of the size of its frame. Save it at that size, or remove it.")
    for stroke in painted.strokes:
        _paint(labels, stroke)
    return labels


def _frames_and_labels(painted: Sequence[PaintedFrame]) -> tuple[list[Image], list[Codes]]:
    frames = []
    for each in painted:
        with opened(each.footage) as clip:
            frames.append(clip.read(each.frame, each.frame + 1)[0])
    return frames, [_labels(each, frame.shape) for each, frame in zip(painted, frames, strict=True)]


def footage_facts(
    footage: Footage, colours: Mapping[str, tuple[int, int, int]], place: AnalysisKeys | None = None
) -> FootageFacts:
    """`colours` are those of gas and liquid, for a mask that the footage has already."""
    with opened(footage) as clip:
        count, shape = len(clip), clip.shape
    if not footage.mask:
        return FootageFacts(count, "", place or {})
    table = np.zeros((256, 4), np.uint8)
    for name, colour in colours.items():
        table[_VALUES[name]] = (*colour[::-1], 130)  # faint, as a whole mask would hide the frame
    picture = cv2.imencode(".png", table[_labels(PaintedFrame(footage, 0, ()), shape)])[1]
    folder = footage.mask.parents[1]
    saved = folder.with_name(folder.name.removesuffix(_STROKES) + ".toml")
    if folder.name.endswith(_STROKES) and saved.exists():
        place = channel_keys(exchange.read_settings(saved, {}).model_dump(exclude_none=True))
    return FootageFacts(count, base64.b64encode(picture.tobytes()).decode(), place or {})


def mask_lesson(
    painted: Sequence[PaintedFrame], analysis: AnalysisKeys, progress: OnProgress = silent
) -> MaskLesson:
    """Learn masks from the strokes. `analysis` may give the region."""
    settings = imaging.teach_masks(
        *_frames_and_labels(painted),
        checked_settings(analysis),
        progress=lambda share: progress(Progress(share=share)),
    )
    assert settings.taught
    keys = settings.model_dump(mode="json", include={"segmentation", "taught", "region"}, exclude_none=True)
    return MaskLesson(cast(AnalysisKeys, keys), settings.taught.score, settings.taught.warnings)


def save_teaching(analysis: AnalysisKeys, painted: Sequence[PaintedFrame], out: Path) -> Path | None:
    """Write a new settings file. Return the folder beside it with frames and strokes, which `rig teach` reads too."""
    folder = out.with_name(out.stem + _STROKES)
    for path in (out, *[folder] * bool(painted)):
        exchange.check_new(path)
    pictures = dict(zip(("frames", "masks"), _frames_and_labels(painted), strict=True))
    exchange.write_taught(checked_settings(analysis), out)
    for name, each in pictures.items():
        for number, picture in enumerate(each, 1):
            (folder / name).mkdir(parents=True, exist_ok=True)
            imaging.write_png(folder / name / f"frame-{number}.png", picture)
    return folder if painted else None
