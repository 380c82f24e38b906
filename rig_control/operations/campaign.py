"""A folder of runs: listing it, its repeated conditions, and exporting or replaying several runs together."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rig_control.engine.client import running_engines
from rig_control.errors import InputError, RigError
from rig_control.operations.progress import OnProgress, Progress, silent, warn
from rig_control.review.campaign.entry import RunEntry
from rig_control.review.campaign.index import Damaged, entries_of, mark_replaced
from rig_control.review.campaign.repeats import Repeated, groups_of, repeated
from rig_control.review.campaign.search import in_order_of, matching
from rig_control.review.inputs import as_paths, find_runs

if TYPE_CHECKING:
    from rig_control.tables import Column

Paths = str | Path | Sequence[str | Path]


class Listing(NamedTuple):
    """`damaged` names each file that was passed over, and why."""

    runs: list[RunEntry]
    damaged: list[Damaged]


class ReplayedRun(NamedTuple):
    """`changed` counts the points of which a value changed, and `matters` those where it did by more than its u."""

    source: Path
    path: Path | None
    changed: int = 0
    matters: int = 0
    error: str = ""


def list_runs(
    runs: Paths, *, search: str = "", sort: str = "date", descending: bool = False, replaced: bool = False,
    progress: OnProgress = silent,
) -> Listing:  # fmt: skip
    """List the runs in and below a folder, or those named, as `rig runs` does.

    A run that has been replayed is listed by its latest replay alone, unless the `replaced` are asked for.
    """
    paths = [path.resolve() for path in as_paths(runs)]
    found = [path for path in find_runs(paths) if not path.is_dir()]
    if missing := [p for p in paths if p in found and not (p.exists() or Path(f"{p}.journal").exists())]:
        raise InputError(f"There is no folder or run {missing[0]}. Check the path.")
    folder = paths[0] if len(paths) == 1 and paths[0].is_dir() else None
    entries, damaged = entries_of(found, folder, lambda share: progress(Progress(share=share)))
    recording = {Path(engine["run"]) for engine in running_engines()}
    for entry in entries:
        if Path(f"{entry.path}.journal").exists():
            entry.outcome = "running" if entry.path in recording else "cut short"
    mark_replaced(entries)
    latest = [entry for entry in entries if not entry.replaced_by]
    for group in groups_of(latest):
        for each in group:
            each.entry.repeated += 1
    warn(progress, (f"Passed over: {each.why}" for each in damaged))
    chosen = matching(entries if replaced else latest, search)
    return Listing(in_order_of(chosen, sort, descending=descending), damaged)


def repeatability(runs: Paths | Listing, progress: OnProgress = silent) -> list[Repeated]:
    """Each condition that these runs hold more than once, with the scatter of its results beside their uncertainty."""
    listing = runs if isinstance(runs, Listing) else list_runs(runs, progress=progress)
    return [repeated(group) for group in groups_of([run for run in listing.runs if not run.replaced_by])]


def _joined(tables: Sequence[Sequence["Column"]]) -> list["Column"]:
    """One below the other. Columns are one if they have the same name and unit."""
    import numpy as np

    from rig_control.tables import Column

    found = [
        {(column.name, column.unit, column.text is None): column for column in table} for table in tables
    ]
    sizes, columns = [len(table[0].values) for table in tables], []
    for key in dict.fromkeys(key for table in found for key in table):
        parts = [(table.get(key), size) for table, size in zip(found, sizes, strict=True)]
        if key[2]:
            values = [column.values if column else np.full(size, np.nan) for column, size in parts]
            columns.append(Column(key[0], key[1], np.concatenate(values)))
        else:
            texts = [column.text or () if column else [""] * size for column, size in parts]
            columns.append(Column.of_text(key[0], [text for part in texts for text in part]))
    return columns


def export_runs(
    runs: Paths, out: str | Path, *, units: Sequence[str] = (), decimal_comma: bool = False,
    progress: OnProgress = silent,
) -> int:  # fmt: skip
    """Write the points of several runs as one table, each with its run, rig and fluid, and return how many."""
    from rig_control.storage.export import columns_of, in_units
    from rig_control.storage.recovery import open_run
    from rig_control.tables import Column, write_table

    tables, entries = [], list_runs(runs, progress=progress).runs
    for count, entry in enumerate(entries):
        progress(Progress(share=count / len(entries)))
        with open_run(entry.path) as run:
            if not run.points.rows:
                continue
            try:
                own = columns_of(run, "points", groups=True)
            except InputError as error:  # such as a fluid from REFPROP, on a computer without it
                warn(progress, [f"{entry.path.name} is written without its dimensionless groups: {error}"])
                own = columns_of(run, "points")
            origin = {"run": str(entry.path), "date": entry.date, "rig": entry.rig, "fluid": entry.fluid}
            head = [Column.of_text(name, [text] * run.points.rows) for name, text in origin.items()]
            tables.append([*head, *in_units(own, units)])
    if not tables:
        raise InputError("None of these runs has a point. Choose others.")
    write_table(Path(out), columns := _joined(tables), decimal_comma=decimal_comma)
    return len(columns[0].values)


def replay_runs(
    runs: Sequence[Path],
    *,
    rig: Path | None = None,
    calibrations: Sequence[Path] = (),
    progress: OnProgress = silent,
) -> list[ReplayedRun]:
    """Replay each run into a new file beside it. One that the calibration does not fit is named and passed over."""
    from rig_control.operations.replay import replay_run
    from rig_control.storage.layout import revised_path

    done = []
    for count, run in enumerate(runs):
        progress(Progress(run.name, count / len(runs)))
        try:
            new = replay_run(run, revised_path(run), rig=rig, calibrations=calibrations)
        except (RigError, OSError) as error:
            done.append(ReplayedRun(run, None, error=str(error)))
        else:
            changed, matters = (
                {s.point for s in new.shifts if getattr(s, t)} for t in ("changed", "matters")
            )
            done.append(ReplayedRun(run, new.path, len(changed), len(matters)))
    return done
