"""The teaching operations, imported only in the worker, so that the window's process does not load OpenCV."""

from collections.abc import Mapping
from pathlib import Path

from rig_control.camera.saved_settings import Rewritten, with_teaching
from rig_control.image_settings import AnalysisKeys
from rig_control.video.messages import (
    ClipEntry,
    Footage,
    FootageFacts,
    MaskLesson,
    PaintedFrame,
    PatternLesson,
)


def warm_up() -> None:
    import scipy.cluster.vq  # noqa: F401

    import rig_control.operations.painting  # noqa: F401


def footage(path: Path, colours: Mapping[str, tuple[int, int, int]]) -> list[tuple[Footage, FootageFacts]]:
    from rig_control.operations.painting import footage_facts
    from rig_control.video.footage import channel_of_run, footage_in

    found = footage_in(path)
    place = channel_of_run(path) if found and found[0].clip else None
    return [(each, footage_facts(each, colours, place)) for each in found]


def footage_of_rig(
    run: Path, entries: list[ClipEntry], analysis: AnalysisKeys
) -> list[tuple[Footage, FootageFacts]]:
    from rig_control.operations.painting import footage_facts
    from rig_control.video.footage import channel_keys, footage_of_run

    return [(each, footage_facts(each, {}, channel_keys(analysis))) for each in footage_of_run(run, entries)]


def masks(painted: list[PaintedFrame], analysis: AnalysisKeys) -> MaskLesson:
    from rig_control.operations.painting import mask_lesson

    return mask_lesson(painted, analysis)


def patterns(labelled: list[Footage], analysis: AnalysisKeys) -> PatternLesson:
    from rig_control.operations.teach_patterns import pattern_lesson

    return pattern_lesson(labelled, analysis)


def save(analysis: AnalysisKeys, painted: list[PaintedFrame], out: Path) -> Path | None:
    from rig_control.operations.painting import save_teaching

    return save_teaching(analysis, painted, out)


def rewritten(rig: Path, analysis: AnalysisKeys, size: tuple[int, ...]) -> Rewritten:
    return with_teaching(rig, analysis, size)
