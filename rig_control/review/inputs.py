"""From the paths that a user types to the files of a campaign."""

import glob
import re
from collections.abc import Iterable
from pathlib import Path

from rig_control.storage.companions import run_behind

RUN_SUFFIXES = (".h5", ".hdf5")


def as_list(words: Iterable[str]) -> list[str]:
    """One text counts as a list of one, not as its letters."""
    return [words] if isinstance(words, str) else list(words)


def as_paths(paths: str | Path | Iterable[str | Path]) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | Path) else list(map(Path, paths))


def in_order(paths: Iterable[Path]) -> list[Path]:
    """Sorted as people count: run2 comes before run10."""

    def key(path: Path) -> tuple[list[int | str], Path]:
        parts = re.split(r"(\d+)", path.as_posix().casefold())
        return [int(part) if place % 2 else part for place, part in enumerate(parts)], path

    return sorted(paths, key=key)


def expanded(paths: Iterable[Path]) -> list[Path]:
    """With wildcards filled in, which a Windows shell leaves to the program."""
    found = []
    for path in paths:
        matches = [] if path.exists() else glob.glob(str(path).replace("[", "[[]"), recursive=True)  # noqa: PTH207
        found += in_order(map(Path, matches)) or [path]
    return found


def run_of(path: Path) -> Path | None:
    """The run that a file is or is the journal of, by its name. A live file is none."""
    path = path.with_suffix("") if path.suffix == ".journal" else path
    return path if path.suffix.lower() in RUN_SUFFIXES and not run_behind(path) else None


def visible_in(folder: Path) -> list[Path]:
    return in_order(path for path in folder.iterdir() if not path.name.startswith("."))


def subfolders(folder: Path) -> list[Path]:
    """Those worth searching: no links, which may lead in a circle, and not the clips of a run."""
    folders = (path for path in visible_in(folder) if path.is_dir() and not path.is_symlink())
    return [path for path in folders if not (path.suffix == ".clips" and run_of(path.with_suffix("")))]


def find_runs(paths: Iterable[Path]) -> list[Path]:
    """Each run once. A folder stands for the runs in and below it, or for itself if there is none."""

    def below(folder: Path) -> Iterable[Path]:
        yield from filter(None, map(run_of, visible_in(folder)))
        for each in subfolders(folder):
            yield from below(each)

    found: dict[Path, Path] = {}
    for path in expanded(paths):
        for run in (list(below(path)) if path.is_dir() else []) or [run_of(path) or run_behind(path) or path]:
            found.setdefault(run.resolve(), run)
    return list(found.values())
