"""Teaching the masks of a set-up from a folder of labelled frames."""

from dataclasses import dataclass
from pathlib import Path

from rig_control import imaging
from rig_control.image_settings import Rectangle, checked_settings
from rig_control.imaging.exchange import check_new, write_taught
from rig_control.imaging.files.labels import read_labelled
from rig_control.operations.progress import OnProgress, Progress, silent, warn


@dataclass(frozen=True)
class Teaching:
    """`score` is the overlap with labels that were held out: with `strokes`, of the painted pixels only."""

    out: Path
    frames: int
    strokes: bool
    score: float | None
    region: Rectangle | None
    warnings: list[str]


def teach_from_folder(
    folder: str | Path, out: str | Path, *, region: Rectangle | None = None, progress: OnProgress = silent
) -> Teaching:
    """Learn from `frames` and `masks` in a folder, as `rig teach` does, and write a new settings file."""
    out, settings = Path(out), checked_settings({"region": region})
    check_new(out)
    given = read_labelled(Path(folder), settings.region)
    warn(progress, given.warnings)
    settings = imaging.teach_masks(
        given.frames, given.labels, settings, progress=lambda share: progress(Progress(share=share))
    )
    write_taught(settings, out)
    taught, kept = settings.taught, settings.region
    assert taught
    warn(progress, taught.warnings)
    region = Rectangle(x=kept.x, y=kept.y, width=kept.width, height=kept.height) if kept else None
    return Teaching(
        out, taught.frames, taught.strokes, taught.score, region, given.warnings + taught.warnings
    )
