"""Which run files hold the same recording, and which of them is the latest."""

import contextlib
import hashlib
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import h5py

from rig_control.errors import InputError
from rig_control.review.inputs import RUN_SUFFIXES, subfolders, visible_in
from rig_control.storage.guarded import reading
from rig_control.storage.run import Run


class Lineage(NamedTuple):
    """`recording` is the same for a run and its replays, and for no other run. `replays` are their times."""

    recording: str
    replays: tuple[str, ...]

    @property
    def age(self) -> tuple[str, int]:
        """Greater for a later one."""
        return max(self.replays, default=""), len(self.replays)

    def descends_from(self, other: "Lineage") -> bool:
        count = len(other.replays)
        return self.recording == other.recording and self.replays[:count] == other.replays != self.replays


def lineage_of(run: Run) -> Lineage:
    digest = hashlib.sha256(repr((run.setup.get("start_utc"), run.setup.get("import"))).encode())
    for name in sorted(run.raw):
        for column in sorted(run.raw[name]):
            digest.update(run.raw[name].read(column, slice(64)).tobytes())
    origins = sorted(run.setup.get("origin", {}).items(), key=lambda item: int(item[0]))
    return Lineage(
        digest.hexdigest() if run.raw else str(run.path), tuple(each["utc"] for _, each in origins)
    )


@lru_cache(8192)
def _replay_in(file: Path, *_: int) -> Lineage | None:
    """None for what is no replay. A damaged neighbour is not this figure's concern."""
    with contextlib.suppress(InputError, OSError):
        with (
            reading(file),
            h5py.File(file, "r") as opened,
        ):  # a quick look, which follows no link to another file
            if not all(
                isinstance(opened.get(key, getlink=True), h5py.HardLink) for key in ("setup", "setup/origin")
            ):
                return None
        with Run(file) as run:
            return lineage_of(run)
    return None


def replays_near(paths: Sequence[Path]) -> Iterator[tuple[Path, Lineage]]:
    """The replays in the folders of these runs and one level below, that were written after the earliest of them."""
    named = {path.resolve() for path in paths}
    since = min((path.stat().st_mtime for path in paths if path.exists()), default=0.0)
    for home in dict.fromkeys(path.parent for path in paths):
        files: list[Path] = []
        with contextlib.suppress(OSError):
            for folder in (home, *subfolders(home)):
                with contextlib.suppress(OSError):
                    files += [file for file in visible_in(folder) if file.suffix.lower() in RUN_SUFFIXES]
        for file in (file for file in files if file.is_file() and file.resolve() not in named):
            facts = file.stat()
            if facts.st_mtime >= since and (
                found := _replay_in(file.resolve(), facts.st_mtime_ns, facts.st_size)
            ):
                yield file, found


def short_names(paths: Sequence[Path]) -> list[str]:
    """As few parts of each path as tell them all apart."""
    parts = [path.resolve().parts for path in paths]
    depth = next((n for n in range(1, 20) if len({each[-n:] for each in parts}) == len(set(parts))), 20)
    return ["/".join(each[-depth:]) for each in parts]
