"""Finding and opening the clips that somebody teaches with, be they files, folders of frames or clips of a run."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import cast

from rig_control import imaging
from rig_control.errors import InputError
from rig_control.image_settings import AnalysisKeys
from rig_control.imaging.channel import are_unrelated
from rig_control.imaging.files.opening import RECORDING_SUFFIXES
from rig_control.imaging.files.pictures import PICTURE_SUFFIXES, pictures_in
from rig_control.imaging.patterns import UNSURE
from rig_control.imaging.survey import read_frames, sample_indices
from rig_control.storage.clip_files import clip_path
from rig_control.storage.clips import StoredClip
from rig_control.storage.guarded import open_hdf5
from rig_control.storage.recovery import open_run
from rig_control.video.messages import ClipEntry, Footage
from rig_control.video.records import clip_entries, clip_records

_MOST_STILLS = 40  # more loose pictures than this are the frames of one clip


@contextlib.contextmanager
def stored_clip(run: Path, number: int) -> Iterator[StoredClip]:
    """A clip of a run, even of one that is still recorded."""
    path = own if (own := clip_path(run, number)).exists() else run
    try:
        with open_hdf5(path, links=path is not own) as file:
            yield StoredClip(number, file if path is own else file[f"clips/{number}"], {}, run)
    except (OSError, KeyError):
        raise InputError(f"Clip {number} cannot be read from {path}. Has it been moved?") from None


@contextlib.contextmanager
def opened(footage: Footage) -> Iterator[imaging.Clip]:
    if footage.clip:
        with stored_clip(footage.path, footage.clip) as stored:
            yield stored.clip
    else:
        with imaging.open_clip(footage.path) as clip:
            yield clip


def channel_keys(analysis: Mapping[str, object]) -> AnalysisKeys:
    """Those keys of an analysis that tell where the channel lies."""
    return cast(AnalysisKeys, {key: analysis[key] for key in ("region", "direction") if key in analysis})


def channel_of_run(path: Path) -> AnalysisKeys:
    """Where the channel lay in the last clip that was analysed, as far as that was given."""
    with open_run(path) as run:
        given = [record["settings"] for record in clip_records(run).values() if "settings" in record]
    return channel_keys(given[-1] if given else {})


def footage_of_run(run: Path, entries: list[ClipEntry]) -> list[Footage]:
    """The clips of points and of the operator, with the operator's labels."""
    return [
        Footage(
            run,
            entry["clip"],
            f"{run.stem} clip {entry['clip']}",
            entry["label"] * (entry["label"] != UNSURE),
        )
        for entry in entries
        if entry["clip"] and entry["purpose"] in ("point", "operator")
    ]


def _contents(folder: Path) -> tuple[list[Path], list[Path], list[Path]]:
    """The pictures, the recordings and the folders in a folder."""
    others = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    kinds = RECORDING_SUFFIXES - set(PICTURE_SUFFIXES) - {".cih", ".cihx"}
    recordings = [path for path in others if path.suffix.lower() in kinds and path.is_file()]
    return pictures_in(folder), recordings, [path for path in others if path.is_dir()]


def _examples(folder: Path) -> list[Footage]:
    pictures, recordings, folders = _contents(folder)
    loose = [] if recordings else pictures if len(pictures) <= _MOST_STILLS else [folder]
    return [
        Footage(path, 0, path.relative_to(folder.parent).as_posix(), folder.name)
        for path in (*recordings, *loose, *folders)
    ]


def _are_stills(folder: Path) -> bool:
    with imaging.open_clip(folder) as clip:
        try:
            return are_unrelated(read_frames(clip, sample_indices(clip)))
        except InputError:  # they differ in size
            return True


def footage_in(path: Path) -> list[Footage]:
    """What a path holds: a run's clips, frames with their masks, a folder for each pattern, or plain clips."""
    if path.suffix.lower() in (".h5", ".hdf5") and not path.is_dir():
        with open_run(path) as run:
            return footage_of_run(path, clip_entries(clip_records(run), run.point_rows()))
    if not path.is_dir():
        imaging.open_clip(path).close()
        return [Footage(path, 0, path.name)]
    if (path / "frames").is_dir() and (path / "masks").is_dir():
        masks = {file.stem: file for file in pictures_in(path / "masks")}
        return [
            Footage(file, 0, file.name, "", masks.get(file.stem)) for file in pictures_in(path / "frames")
        ]
    pictures, recordings, folders = _contents(path)
    if len(recordings) > 1 or (1 < len(pictures) <= _MOST_STILLS and _are_stills(path)):
        return [Footage(file, 0, file.name) for file in recordings or pictures]
    if folders and not (pictures or recordings):
        return [example for folder in folders for example in _examples(folder)]
    return [Footage(path, 0, path.resolve().name)]
