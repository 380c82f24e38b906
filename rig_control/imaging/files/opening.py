"""Choosing the reader for a recording, a picture or a folder."""

import os
from collections.abc import Callable
from pathlib import Path

from rig_control.errors import InputError
from rig_control.imaging.files.base import ClipFile
from rig_control.imaging.files.cine import Cine
from rig_control.imaging.files.photron import Photron
from rig_control.imaging.files.pictures import PICTURE_SUFFIXES, Pictures, TiffStack, pictures_in
from rig_control.imaging.files.video import Video

_RECORDINGS: dict[str, Callable[[Path], ClipFile]] = {
    ".cine": Cine,
    **dict.fromkeys((".cih", ".cihx", ".mraw"), Photron),
    **dict.fromkeys((".avi", ".mp4", ".mov", ".mkv"), Video),
    **dict.fromkeys((".tif", ".tiff"), TiffStack),
}
RECORDING_SUFFIXES = frozenset(_RECORDINGS)


def open_clip(path: str | os.PathLike[str], *, negative_numbers: bool | None = None) -> ClipFile:
    """Open a recording, a picture or a folder of pictures. Close it, or use it in a `with` block.

    `negative_numbers` says whether a dash before the number in a picture's name is a minus sign.
    """
    path = Path(path)
    if path.is_dir():
        return _open_folder(path, negative_numbers)
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a clip file or a folder of pictures.")
    suffix = path.suffix.lower()
    if suffix in _RECORDINGS:
        return _RECORDINGS[suffix](path)
    if suffix in PICTURE_SUFFIXES:
        return Pictures(path, [path])
    known = ", ".join(sorted({*_RECORDINGS, *PICTURE_SUFFIXES}))
    raise InputError(f"{path} is not a kind of clip that can be read. Export it as one of: {known}.")


def _open_folder(folder: Path, negative_numbers: bool | None) -> ClipFile:
    pictures = pictures_in(folder)
    if len(pictures) > 1:
        return Pictures(folder, pictures, negative_numbers)
    others = [
        file for file in folder.iterdir() if file.suffix.lower() in _RECORDINGS.keys() - PICTURE_SUFFIXES
    ]
    # Camera software often makes a folder for each recording, with a header and a thumbnail beside it.
    found = sorted(file for file in others if file.suffix.lower() not in (".cih", ".cihx")) or pictures
    if len(found) == 1:
        return open_clip(found[0])
    if found:
        raise InputError(
            f"{folder} holds {len(found)} recordings. Name one of them, such as {found[0].name}."
        )
    raise InputError(
        f"{folder} holds no pictures (BMP, PNG, JPEG, TIFF). Name the folder that holds the frames."
    )
