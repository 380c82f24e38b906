"""The camera's part in a replay."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

from rig_control.config.camera import beside_rig
from rig_control.config.rig import Rig
from rig_control.errors import InputError
from rig_control.image_settings import changes_between, updated
from rig_control.reduction.points import Cell, Row
from rig_control.storage.clips import as_stored, clips_of
from rig_control.storage.run import Run
from rig_control.video.analysis import summarise
from rig_control.video.records import clip_cells, clip_records, in_words, is_clip_column


def revise_clips(
    run: Run, rig: Rig, rows: list[Row], labels: Mapping[int, str], pulse: Callable[[], None]
) -> list[tuple[str, dict[str, Any]]]:
    """Bring the camera's cells up to date with the rows' flows, and return the text and data of new clip events.

    Frames are analysed again only if the rig file changes the analysis, or if that had failed. What was taught
    or set during the run stays in force, unless the rig file changes that very key.
    """
    if run.rig and not rig.camera:  # the void fraction must follow the new flows all the same
        rig = replace(rig, camera=run.rig.camera)
    records = clip_records(run)
    clips = {clip.number: clip for clip in clips_of(run)}
    old = run.rig.camera.analysis if run.rig and run.rig.camera else {}
    corrections = beside_rig(rig.source, changes_between(old, rig.camera.analysis if rig.camera else old))
    # A background is read from outside the run's folder only if the user's own rig file names it.
    own = rig.camera and run.rig and rig.source != run.rig.source and Path(rig.source).is_file()
    given = beside_rig(rig.source, rig.camera.analysis).get("background") if own and rig.camera else None
    events = []
    for row in rows:
        if (label := labels.get(int(row["point"].value))) is not None:
            row["operator_pattern"] = Cell(label.strip().lower())
        record = records.get(cast(int, row.get("clip", Cell("")).value))
        if not (rig.camera and record and "settings" in record):
            continue
        if (corrections or record.get("failure")) and record["clip"] in clips:
            settings = updated(record["settings"], corrections)
            try:
                usable = settings if settings.get("background") == given else as_stored(settings, run.path)
                found = summarise(clips[record["clip"]].clip, usable, lambda _: pulse())
            except InputError:
                if corrections:
                    raise
            else:
                record = {**record, "settings": settings, "analysis": found, "failure": None}
                events.append((f"Analysed again. {in_words(record)}", dict(record)))
        cells = clip_cells(rig, row, record, str(row["operator_pattern"].value))
        for name in [name for name in row if is_clip_column(rig, name) and name not in cells]:
            del row[name]
        row.update(cells)
    return events
