"""The files beside a run in progress, all made from its journal. Losing any of them loses no data."""

import contextlib
import glob
import re
from pathlib import Path
from typing import NamedTuple

from rig_control.storage.journal import journal_path

LIVE_COPY_OF = "live_copy_of"
"""The attribute that tells a live file from a run. It holds the name of the run."""
_LIVE_NAME = re.compile(r".*\.live(-\d+)?\.h5")
_MOST_LIVE = 50


class Companions(NamedTuple):
    """The run file is `growing` while rows are added to it, and `grown` once it is closed and on the disk."""

    journal_index: Path
    growing: Path
    grown: Path
    lock: Path


def companions(run: Path) -> Companions:
    return Companions._make(
        run.with_name(f"{run.name}.{ending}") for ending in ("index", "growing", "grown", "growing.lock")
    )


def live_names(run: Path) -> list[Path]:
    """The first is the usual one. The others serve while a reader on Windows holds those before them."""
    endings = ["", *(f"-{number}" for number in range(2, _MOST_LIVE + 1))]
    return [run.with_name(f"{run.stem}.live{ending}.h5") for ending in endings]


def _named_as_live(run: Path) -> list[Path]:
    return list({*run.parent.glob(f"{glob.escape(run.stem)}.live*.h5")} & {*live_names(run)})


def newest_live(run: Path) -> tuple[Path, float] | None:
    """The live file that was renewed last, and when."""
    found = []
    for path in _named_as_live(run):
        with contextlib.suppress(OSError):
            found.append((path, path.stat().st_mtime))
    return max(found, key=lambda item: item[1], default=None)


def run_behind(path: Path) -> Path | None:
    """If a file is a live file, the run that it shows. Its name alone does not prove that."""
    if not _LIVE_NAME.fullmatch(path.name):
        return None
    import h5py

    for locking in (
        False,
        None,
    ):  # HDF5 refuses the first if this process already has the file open with locks
        with (
            contextlib.suppress(OSError, KeyError, ValueError, TypeError),
            h5py.File(path, "r", locking=locking) as file,
        ):
            return path.with_name(str(file.attrs[LIVE_COPY_OF]))
    return None


def is_free_for_live(path: Path, run: Path) -> bool:
    """Whether a name belongs to nothing but this run's live file."""
    return run_behind(path) == run if path.exists() else not journal_path(path).exists()


def live_name(run: Path) -> Path:
    """The name that a run's live file has as long as no reader holds it."""
    return next((path for path in live_names(run) if is_free_for_live(path, run)), live_names(run)[0])


def remove_live(run: Path, *, keep: Path | None = None) -> None:
    """Remove a run's live files, but for those that a reader on Windows holds."""
    for path in _named_as_live(run):
        if path != keep and run_behind(path) == run:
            with contextlib.suppress(OSError):
                path.unlink()
