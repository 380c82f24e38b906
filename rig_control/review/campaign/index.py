"""The index of a folder's runs. It lies in the user's state folder, and a run is read again only if it has changed."""

import contextlib
import hashlib
import json
import os
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from rig_control.errors import RigError
from rig_control.home import home
from rig_control.review.campaign.entry import Range, RunEntry, Series
from rig_control.system.files import discard, replace

FORMAT_VERSION = 1
_SAVE_EVERY = 200  # runs, so that a first reading that is cancelled is not lost
_Known = dict[str, tuple[list[int], RunEntry]]


class Damaged(NamedTuple):
    path: Path
    why: str


def _index_path(folder: Path) -> Path:
    digest = hashlib.sha256(os.path.normcase(folder.resolve()).encode(errors="replace")).hexdigest()
    return home("index") / f"{digest[:16]}.json"


def _load(path: Path) -> _Known:
    """An index that is damaged, or of another version, is simply made anew."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored, known = json.loads(path.read_bytes()), _Known()
        for name, (stamp, fields) in (
            stored["runs"].items() if stored["format_version"] == FORMAT_VERSION else ()
        ):
            entry = RunEntry(Path(name), **fields)
            entry.ranges = {key: Range(*ends) for key, ends in entry.ranges.items()}
            entry.columns = {key: Series(*column) for key, column in entry.columns.items()}
            known[name] = stamp, entry
        return known
    return {}


def _save(path: Path, known: _Known) -> None:
    runs = {
        name: (stamp, {key: value for key, value in vars(entry).items() if key != "path"})
        for name, (stamp, entry) in known.items()
    }
    draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.partial")
    with contextlib.suppress(OSError):  # the listing is only slower without it
        draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "runs": runs}), "utf-8")
        replace(draft, path)
    discard(draft)


def _stamp(run: Path) -> list[int]:
    with contextlib.suppress(FileNotFoundError):
        state = run.stat()
        return [state.st_size, state.st_mtime_ns]
    return []


def entries_of(
    runs: Sequence[Path], folder: Path | None, progress: Callable[[float], None]
) -> tuple[list[RunEntry], list[Damaged]]:
    """An entry for each run that can be read. `folder` names the index to use, if these are all its runs."""
    index = _index_path(folder) if folder else None
    before, now, damaged, fresh = _load(index) if index else {}, _Known(), list[Damaged](), 0
    for count, run in enumerate(runs):
        try:
            stamp = _stamp(run)
            if stamp and (known := before.get(str(run))) and known[0] == stamp:
                now[str(run)] = known
                continue
            from rig_control.review.campaign.reading import read_entry

            now[str(run)] = stamp, read_entry(run)
        except (RigError, OSError) as error:
            damaged.append(Damaged(run, str(error)))
            continue
        fresh += bool(stamp)
        progress(count / len(runs))
        if index and stamp and fresh % _SAVE_EVERY == 0:
            _save(index, before | now)
    if index and (fresh or before.keys() != now.keys()):
        _save(index, now)
    return [entry for _, entry in now.values()], damaged


def mark_replaced(entries: Sequence[RunEntry]) -> None:
    """Let each recording count once: by its latest replay, and by the first of several copies."""
    latest: dict[str, RunEntry] = {}
    for entry in entries:
        best = latest.setdefault(entry.recording, entry)
        if (entry.replays[-1:], len(entry.replays), entry.points) > (
            best.replays[-1:],
            len(best.replays),
            best.points,
        ):
            latest[entry.recording] = entry
    for entry in entries:
        entry.replaced_by = None if latest[entry.recording] is entry else latest[entry.recording].path
