"""Opening a run or a clip that may come from someone else."""

import contextlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import h5py

from rig_control.errors import InputError
from rig_control.limits import RUN_EVENTS, RUN_POINTS
from rig_control.system.files import patiently
from rig_control.tables.hdf5 import check_contained


@contextlib.contextmanager
def reading(path: object, *, from_hdf5: bool = True) -> Iterator[None]:
    """Call a file damaged if h5py fails on it, or our code meets a part that is missing or of another type."""
    try:
        yield
    except InputError:
        raise
    except (
        OSError,
        RuntimeError,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        ArithmeticError,
    ) as error:
        if isinstance(error, OSError | RuntimeError) and (getattr(error, "errno", None) or not from_hdf5):
            raise  # the disk is at fault, not the file
        raise InputError(f"{path} is damaged ({error}). Copy it again from its source.") from None


def _is_clip_link(name: str, target: str, inside: str) -> bool:
    """HDF5 never follows this link: `StoredClip` opens the file itself, and only within the run's folder."""
    parts = name.split("/")
    return len(parts) == 4 and parts[1::2] == ["clips", "frames"] and inside == "/frames"


@lru_cache(maxsize=16)
def _checked(path: Path, *identity: int) -> list[bool]:
    """A mark for each state of a file, so that playing a clip does not check it for every frame."""
    return []


def open_hdf5(
    path: Path, patience: float | None = None, *, shown: Path | None = None, links: bool = True
) -> Any:
    """Open an HDF5 file to read, once it is known to lead to no other file and to hold what it claims.

    With `links`, it may have those of a run to its clips. This waits while another program has the file locked.
    """
    file = patiently(lambda: h5py.File(path, "r", locking=False), patience)
    state = path.stat()
    mark = _checked(path, links, state.st_ino, state.st_size, state.st_mtime_ns, state.st_ctime_ns)
    try:
        if not mark:
            with reading("it"):
                check_contained(file, lambda *link: links and _is_clip_link(*link))
    except InputError as error:
        file.close()
        raise InputError(f"{shown or path}: {error}") from None
    mark[:] = [True]
    return file


def check_table(group: Any, columns: list[Any]) -> None:
    """Refuse a table of a run whose datasets are not columns of one length, or are past a limit."""
    numeric = group.name not in ("/points", "/events")
    for column in columns:
        plain = column.dtype.kind in "fiu" or (not numeric and h5py.check_string_dtype(column.dtype))
        if column.ndim != 1 or not plain:
            raise ValueError(f"{column.name} is no column")
    if len({len(column) for column in columns}) > 1 and group.parent.name == "/":
        raise ValueError(f"the columns of {group.name} differ in length")
    if numeric and columns and "time" not in group:
        raise ValueError(f"{group.name} has no time")
    if not numeric and columns:
        (RUN_POINTS if group.name == "/points" else RUN_EVENTS).check(len(columns[0]), group.file.filename)
