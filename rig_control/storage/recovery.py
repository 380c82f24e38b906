"""From a journal to a run file: at the end of a run, after a crash, or as a snapshot of a run in progress."""

import contextlib
import functools
import glob
import tempfile
from collections.abc import Iterator
from pathlib import Path

import h5py
from filelock import FileLock, Timeout

from rig_control.errors import RigError
from rig_control.storage import clip_files
from rig_control.storage.companions import companions, remove_live, run_behind
from rig_control.storage.contents import Contents
from rig_control.storage.guarded import reading
from rig_control.storage.journal import journal_path
from rig_control.storage.layout import Event
from rig_control.storage.run import Run
from rig_control.storage.snapshot import Snapshot
from rig_control.storage.writer import GROWN_FROM, GROWN_TO, RunWriter
from rig_control.system.files import FOR_A_RECORD, discard, replace

_LONG = 8_000_000  # bytes, up to which a run in progress is simply built whole


class RunInUseError(RigError):
    """Another process is recording or rebuilding the run."""


def guardian_note_path(run: Path) -> Path:
    """Where the guardian says what it did, for the rebuilt run's events."""
    return run.with_name(run.name + ".guardian")


@contextlib.contextmanager
def claim(run: Path, patience: float = 1.0) -> Iterator[None]:
    """Be the only process that writes a run. The system lifts the claim if the process dies."""
    path = run.with_name(run.name + ".lock")
    lock = FileLock(path, thread_local=False)
    try:
        lock.acquire(timeout=patience)  # a virus scanner may hold the file
    except Timeout:
        raise RunInUseError(f"{run} is being recorded. `rig status` shows by which rig.") from None
    try:
        yield
    finally:
        lock.release()
        if not journal_path(run).exists():
            discard(path)


def _grown(contents: Contents) -> Path | None:
    """The file that the follower has left, if it and the index fit this journal. The contents then skip its part."""
    files = companions(contents.base)
    try:
        with h5py.File(files.grown, "r", locking=False) as file:
            source, end = file.attrs[GROWN_FROM], int(file.attrs[GROWN_TO])
    except (OSError, KeyError):
        return None
    fits = source == contents.id and (
        end == contents.position or contents.skip_by(files.journal_index, to=end)
    )
    return files.grown if fits else None


def build(
    journal: Path, target: Path, *, base: Path, unfinished: str, note: str = "", until: int | None = None
) -> bool:
    """Write the run that a journal holds `until` a byte, and return whether the journal was damaged before its tail.

    A journal that continues a run is added to `base`. `unfinished` is the outcome if it has no end.
    """
    with reading(journal, from_hdf5=False):
        contents = Contents(journal, base)
        if not contents.join_base():  # only the journal's removal was cut short
            return False
        grown = _grown(contents) if target == base else None
        if target == base and not grown:
            discard(companions(base).grown)
        with RunWriter(target, base=base if contents.continues else None, partial=grown) as writer:
            for name in (GROWN_FROM, GROWN_TO):
                writer.file.attrs.pop(name, None)
            for block in contents.read_on(until):
                writer.append_block(contents.streams, block.rows)
            writer.append_block(contents.streams, contents.close_block().rows)
            for setup in contents.setups:
                writer.set_setup(setup)
            remarks = {
                "The journal was damaged in the middle. The records there are left out.": contents.damaged,
                "The run was cut short here, and was rebuilt from its journal.": (
                    contents.outcome is None and unfinished == "crashed"
                ),
                note: note,
            }
            last = float(contents.marks[-1].latest.max())
            writer.add_events(contents.events)
            writer.add_events(Event(last, "recovery", text, {}) for text, due in remarks.items() if due)
            writer.set_points(contents.points)
            clip_files.attach(writer.file, run=base, target=target)
            writer.commit(outcome=contents.outcome or unfinished, simulated=contents.simulated)
    return contents.damaged


def conclude(run: Path, *, unfinished: str = "crashed") -> None:
    """Build a claimed run from its journal, and only then remove the journal."""
    journal, note, files = journal_path(run), guardian_note_path(run), companions(run)
    with contextlib.ExitStack() as stack:
        stack.callback(discard, files.lock)
        with contextlib.suppress(Timeout):  # after a crash the follower closes its files, unless it hangs
            stack.enter_context(FileLock(files.lock, timeout=FOR_A_RECORD))
        for leftover in (files.growing, *run.parent.glob(f"{glob.escape(run.name)}.*.partial")):
            discard(leftover)
        text = note.read_text(encoding="utf-8", errors="replace").strip() if note.exists() else ""
        damaged = build(journal, run, base=run, unfinished=unfinished, note=text)
        remove_live(run)
        for companion in (files.grown, files.journal_index):
            discard(companion)
        if damaged:
            replace(journal, journal.with_name(journal.name + ".damaged"), FOR_A_RECORD)
        else:
            discard(journal)  # if a reader on Windows keeps it, the next opening removes it
    discard(note)
    clip_files.tidy(run)


def recover(run: Path, *, if_possible: bool = False) -> bool:
    """Rebuild a run that was cut short. With `if_possible`, return False if it is in use or read-only."""
    try:
        with claim(run, 0) if if_possible else claim(run):
            if journal_path(run).exists():
                conclude(run)
    except (RunInUseError, OSError):
        if not if_possible:
            raise
        return False
    return True


def _whole(path: Path, until: int | None = None) -> Run:
    """A run in progress as a file of its own, in a temporary folder."""
    scratch = tempfile.TemporaryDirectory(prefix="rig-snapshot-", ignore_cleanup_errors=True)
    copy = Path(scratch.name) / "run.h5"
    try:
        build(journal_path(path), copy, base=path, unfinished="running", until=until)
    except BaseException as error:
        if not (isinstance(error, FileNotFoundError) and path.exists()):  # else it ended just now
            scratch.cleanup()
            raise
    if copy.exists():
        return Run(path, stored_at=copy, scratch=scratch)
    scratch.cleanup()
    return Run(path)


def _snapshot(path: Path) -> Run:
    journal = journal_path(path)
    with contextlib.suppress(FileNotFoundError), reading(journal, from_hdf5=False):
        if sum(file.stat().st_size for file in (journal, path) if file.exists()) > _LONG:
            contents = Contents(journal, path)
            if contents.join_base():
                return Snapshot(contents, functools.partial(_whole, path))
    return _whole(path)


def run_named(path: Path) -> Path:
    """The run that a path means, which may be that of its journal or of its live file."""
    if path.suffix == ".journal":
        return path.with_suffix("")
    run = run_behind(path)
    return run if run and (run.exists() or journal_path(run).exists()) else path


def open_run(path: Path | str) -> Run:
    """Open a run. One cut short by a crash is rebuilt first; of one in progress, a snapshot is opened."""
    path = run_named(Path(path))
    if journal_path(path).exists() and not recover(path, if_possible=True):
        return _snapshot(path)
    if path.is_file():
        remove_live(path)  # which a reader on Windows may have held when the run ended
    return Run(path)
