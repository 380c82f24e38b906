"""The work on one item: plain JSON data in, and rows of cells out."""

import glob
import tempfile
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

from rig_control.errors import InputError, RigError
from rig_control.system.files import remove

if TYPE_CHECKING:
    from rig_control.imaging import Analysis
    from rig_control.reduction.points import Row

Cells: TypeAlias = list[tuple[str, str, float | str | None]]
"""The name, unit and value of each cell of a row."""

_OF_THE_POINT = ("mass_flux", "x_mean", "j_gas", "j_liquid", "steady", "excluded", "operator_pattern")


class Job(TypedDict, total=False):
    """`rig`, `calibrations` and `keep` are those of a replay; `settings` and `clip` those of a video."""

    kind: Literal["replay", "video"]
    path: str
    version: str
    rig: str | None
    calibrations: list[str]
    keep: str
    settings: dict[str, Any]
    clip: int


class Answer(TypedDict, total=False):
    rows: list[Cells]
    error: str


def _cells(row: "Row") -> Cells:
    return [(name, cell.unit, cell.value) for name, cell in row.items()]


def _origin(*, simulated: bool) -> Cells:
    return [("origin", "", "simulated")] if simulated else []


def _replayed(path: Path, kept: str) -> list[Cells]:
    from rig_control.review.shifts import Shift, shifts_between
    from rig_control.storage.run import Run

    with Run(path) as run:
        rows, largest = run.point_rows(), dict[int, Shift]()
        for shift in shifts_between(run.earlier_points(len(run.setup["origin"])), rows):
            if abs(shift.ratio) > (abs(largest[shift.point].ratio) if shift.point in largest else 0):
                largest[shift.point] = shift
        tail = [*_origin(simulated=run.simulated), *([("new_run", "", kept)] if kept else [])]
    table: list[Cells] = []
    for row in rows:
        worst = largest.get(int(row["point"].value))
        ratio, name = (worst.ratio, worst.name) if worst else (0.0, "")
        number, *rest = _cells(row)
        table.append([number, ("largest_shift", "-", ratio), ("largest_shift_of", "", name), *rest, *tail])
    return table or [[("flags", "", "the run has no points"), *tail]]


def _replay(job: Job) -> list[Cells]:
    from rig_control.review.replay import Revision, replay

    revision = Revision(Path(job["rig"]) if job["rig"] else None, list(map(Path, job["calibrations"])))
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        new = Path(job.get("keep") or Path(scratch, "run.h5"))
        for stale in new.parent.glob(f"{glob.escape(new.name)}.*.partial"):  # of a worker that was killed
            remove(stale)
        if not new.exists():  # its name holds the item's key, so one that is there is this very replay
            replay(Path(job["path"]), new, revision)
        return _replayed(new, job.get("keep", ""))


def _findings(result: "Analysis") -> Cells:
    from rig_control.imaging.results import unit_of

    cells: Cells = []
    for name, value in result.row().items():
        text = name in ("direction", "pattern")
        cells.append(
            (name, "" if text else unit_of(name) or "-", value if text or value is None else float(value))
        )
    notes = [*(f"{name}: {why}" for name, why in result.reasons.items()), *result.warnings]
    cells.append(("doubtful", "", ", ".join(result.doubts)))
    return [*cells, ("pattern_reason", "", result.explanation), ("clip_notes", "", "; ".join(notes))]


def _stored_clip(job: Job) -> Cells:
    from rig_control.image_settings import checked_settings
    from rig_control.imaging import analyse
    from rig_control.storage.clips import as_stored, clips_of
    from rig_control.storage.recovery import open_run

    with open_run(job["path"]) as run:
        stored = next(clip for clip in clips_of(run) if clip.number == job["clip"])
        row = next((row for row in run.point_rows() if row["point"].value == stored.point), {})
        own = dict(stored.settings or (run.rig.camera.analysis if run.rig and run.rig.camera else {}))
        if "channel_width_mm" in job["settings"]:
            own.pop("scale", None)
        flows = (
            float(row[name].value) if name in row else 0.0 for name in ("j_gas_in_view", "j_gas", "j_liquid")
        )
        in_view, gas, liquid = (flow if flow > 0 else None for flow in flows)
        settings = checked_settings(
            (own if "background" in job["settings"] else as_stored(own, run.path)) | job["settings"]
        )
        result = analyse(stored.clip, settings, gas_superficial=in_view or gas, liquid_superficial=liquid)
        head: Cells = [("point", "-", stored.point), ("purpose", "", stored.purpose)]
        head += _cells({name: row[name] for name in _OF_THE_POINT if name in row})
        return [*head, *_findings(result), *_origin(simulated=run.simulated)]


def _video(job: Job) -> list[Cells]:
    from rig_control.imaging import Settings, analyse, open_clip

    if "clip" in job:
        return [_stored_clip(job)]
    with open_clip(job["path"]) as clip:
        return [_findings(analyse(clip, Settings.model_validate(job["settings"])))]


def run_job(job: Job) -> Answer:
    """Return `rows`, or else `error`."""
    try:
        if (version := metadata.version("rig-control")) != job["version"]:
            raise InputError(f"The worker has rig-control {version}, not {job['version']}. Install the same.")
        return {"rows": (_replay if job["kind"] == "replay" else _video)(job)}
    except RigError as error:
        return {"error": str(error)}
    except Exception as error:  # a damaged file can break a reader in any way
        return {"error": f"It could not be processed ({type(error).__name__}: {error}). Check the file."}
