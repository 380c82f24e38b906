"""The series of all the clips of a run, each kind as one long table."""

from typing import TYPE_CHECKING, TypeAlias

from rig_control.imaging.series import PlainTable
from rig_control.imaging.signals import BIN_EDGES
from rig_control.reduction.points import DOUBTFUL, Cell, Row
from rig_control.storage.run import Run
from rig_control.video.messages import results_of
from rig_control.video.records import clip_records

if TYPE_CHECKING:
    from rig_control.imaging.results import Summary

LongTable: TypeAlias = dict[str, list[float | str | None]]


def series_in(found: "Summary", point: Row | None = None) -> dict[str, PlainTable]:
    """The tables of one clip. Its point adds each drop's Weber number."""
    if "series" not in found:  # a run of release 0.1 holds only the middle probe
        grey = found.get("grey_level")
        if not grey:
            return {}
        trace = grey["first_frames"]
        return {
            "frames": {"frame": [*range(len(trace))], "middle_probe": [*trace]},
            "pdf": {"grey_level": (BIN_EDGES[:-1] + 2.5).tolist(), "relative_frequency": [*grey["pdf"]]},
        }
    tables = dict(found["series"])
    weber, mean = (float((point or {}).get(name, Cell(0)).value) for name in ("drop_weber", "drop_diameter"))
    if weber > 0 and mean > 0 and (diameters := tables.get("drops", {}).get("diameter [m]")):
        tables["drops"] = tables["drops"] | {"weber": [each and each * weber / mean for each in diameters]}
    return tables


def run_series(run: Run, clips: set[int] | None = None) -> dict[str, LongTable]:
    """By name, with the `point`, `clip` and `pattern` of each row, and the results of it that are `doubtful`."""
    points = {row["clip"].value: row for row in run.point_rows() if "clip" in row}
    tables: dict[str, LongTable] = {}
    for number, record in sorted(clip_records(run).items()):
        if clips is not None and number not in clips:
            continue
        found, point = results_of(record), points.get(number)
        head: dict[str, float | str | None] = {
            "point": point["point"].value if point else None, "clip": number,
            "pattern": found.get("pattern") or "", DOUBTFUL: ", ".join(found.get("doubts", ())),
        }  # fmt: skip
        for name, own in series_in(found, point).items():
            table, rows = tables.setdefault(name, {key: [] for key in head}), len(next(iter(own.values())))
            before = len(table["clip"])
            for heading in {**table, **own}:
                values = own[heading] if heading in own else [head.get(heading)] * rows
                table.setdefault(heading, [None] * before).extend(values)
    return tables
