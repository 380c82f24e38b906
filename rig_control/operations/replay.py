"""Recomputing a run from its raw readings, and the uncertainty budget of a point."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from rig_control.config.kept_properties import kept_properties
from rig_control.config.rig import headlines
from rig_control.errors import InputError
from rig_control.operations.progress import OnProgress, Progress, silent
from rig_control.review.budget import Budget, budgets
from rig_control.review.inputs import as_list, as_paths
from rig_control.review.replay import Revision, replay
from rig_control.review.shifts import Shift, shift_columns
from rig_control.storage.recovery import open_run
from rig_control.storage.run import Run
from rig_control.tables import write_table


class Replayed(NamedTuple):
    """`revisions` say what was done to the run. `headlines` name the rig's main results."""

    path: Path
    shifts: list[Shift]
    revisions: list[str]
    headlines: list[str]


def replay_run(
    run: str | Path, out: str | Path, *, rig: str | Path | None = None, calibrations: Sequence[str | Path] = (),
    windows: Mapping[int, tuple[float, float]] | None = None, exclude: Sequence[int] = (), include: Sequence[int] = (),
    labels: Mapping[int, str] | None = None, reason: str = "", table: str | Path | None = None,
    progress: OnProgress = silent,
) -> Replayed:  # fmt: skip
    """Recompute a run into a new file, as `rig replay` does, and return how each value of each point shifts."""
    if table and Path(table).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"--table {table}: end the name with .csv or .xlsx.")
    records = as_paths(calibrations)
    revision = Revision(
        Path(rig) if rig else None, records, windows or {}, exclude, include, reason, labels or {}
    )
    shifts = replay(Path(run), Path(out), revision, lambda share: progress(Progress(share=share)))
    if table:
        write_table(Path(table), shift_columns(shifts))
    with Run(Path(out)) as new:
        assert new.rig
        reviews = [event for event in new.events if event.kind == "review"]
        latest = [event.text for event in reviews if event.data == reviews[-1].data]
        return Replayed(new.path, shifts, latest, headlines(new.rig))


def uncertainty_budget(
    run: str | Path | Run, point: int = 1, results: Sequence[str] = (), *, draws: int = 10_000
) -> list[Budget]:
    """Rank what makes up the uncertainty of a point's results, checked by so many Monte Carlo `draws`."""
    if not isinstance(run, Run):
        with kept_properties(), open_run(run) as opened:
            return uncertainty_budget(opened, point, results, draws=draws)
    return budgets(run, point, as_list(results) or (headlines(run.rig) if run.rig else []), draws=draws)
