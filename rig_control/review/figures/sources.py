"""From the sources of a description to the runs and tables behind them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from rig_control.config.rig_file import load_rig
from rig_control.errors import InputError
from rig_control.review.compare.sources import is_run, is_simulated
from rig_control.review.figures.description import Source
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.replays import Lineage, lineage_of, replays_near, short_names
from rig_control.review.inputs import find_runs
from rig_control.review.predict.grid import with_grid
from rig_control.storage.recovery import open_run
from rig_control.storage.run import Run
from rig_control.tables import Column, Table, TableOptions, read_table
from rig_control.tables.model import HDF5_SIGNATURE

_KEPT = 256  # runs whose points stay in memory


def origin_of(run: Run, name: str = "") -> Origin:
    """Of a run that the caller keeps open."""
    points = Table(
        [Column.of(key, run.points.units[key] or None, cells) for key, cells in run.points.items()]
    )
    day = run.day_at(0.0)
    facts = {"rig": run.setup["name"], "operator": str(run.setup.get("operator", "")), "date": str(day or "")}
    return Origin(
        run.path, name or run.path.name, points, Source(path=str(run.path)), run.rig, lineage_of(run),
        run.simulated, facts, run,
    )  # fmt: skip


def is_table(path: Path) -> bool:
    """A run may have any name, so its first bytes decide. MATLAB's files are HDF5 too, but begin with a text."""
    if is_run(path) or not path.is_file():
        return not is_run(path) and bool(path.suffix)
    with path.open("rb") as file:
        return file.read(4) != HDF5_SIGNATURE


def _stamp(path: Path) -> object:
    """Changes with the file. A run in progress changes all the time."""
    if not path.is_file() or path.with_name(f"{path.name}.journal").exists():
        return object()
    found = path.stat()
    return path.resolve(), found.st_mtime_ns, found.st_size


@lru_cache(_KEPT)
def _run(path: Path, _: object) -> Origin:
    with open_run(path) as run:
        return replace(origin_of(run), run=None)


@lru_cache(_KEPT)
def _as_told(run: Origin, source: str, name: str) -> Origin:
    """The same object each time, so that the next preview finds its conditions worked out."""
    return replace(run, source=Source.model_validate_json(source), name=name)


def _table(path: Path | None, source: Source) -> Origin:
    table = read_table(path, TableOptions(**dict(source.reading))) if path else Table([])
    if table.time is not None:
        columns = [Column("time", "s", table.time), *(c for c in table.columns if c.name != "time")]
        table = table if (own := table.find("time")) and own.unit else replace(table, columns=columns)
    if source.grid:
        table = with_grid(table, source.grid)
    elif not path:
        table = Table([Column("case", "-", np.ones(1))])
    return Origin(path, "", table, simulated=is_simulated(table))


def _latest(found: list[Origin], notes: list[str]) -> list[Origin]:
    """Each recording once, as its latest replay, in the place and with the keys of the first that names it."""
    runs = [origin.path for origin in found if origin.lineage and origin.path]
    near = list(replays_near(runs))
    kept: dict[object, Origin] = {}
    recordings: dict[str, list[tuple[Path, Lineage]]] = {}
    for origin in found:
        if origin.lineage and origin.path:
            recordings.setdefault(origin.lineage.recording, []).append((origin.path, origin.lineage))
    for origin in found:
        if not (origin.lineage and origin.path):
            kept[origin] = origin
            continue
        same = list(recordings[origin.lineage.recording])
        same += [(path, lineage) for path, lineage in near if lineage.descends_from(origin.lineage)]
        path = max(same, key=lambda pair: (pair[1].age, pair[0].stat().st_mtime_ns if len(same) > 1 else 0))[
            0
        ]
        if path != origin.path:
            notes.append(
                f'{path} is drawn in place of {origin.path}, as its latest replay. replays = "named" stops this.'
            )
            origin = replace(_run(path, _stamp(path)), source=origin.source)
        kept.setdefault((path.resolve(), origin.source.model_dump_json(exclude={"path"})), origin)
    return list(kept.values())


def read_sources(sources: Sequence[Source], notes: list[str], *, latest: bool = True) -> list[Origin]:
    """A damaged run is passed over, with a note, if it came with a folder or a wildcard."""
    if not sources:
        raise InputError("A figure needs a source. Name runs, tables or a folder of runs.")
    found: dict[object, Origin] = {}
    for source in sources:
        if not (source.path or source.set or source.grid):
            raise InputError("A source needs a path, or else conditions under set and grid. Add one of them.")
        rig = load_rig(source.rig, check_drivers=False) if source.rig else None
        paths: Sequence[Path | None] = find_runs([Path(source.path)]) if source.path else [None]
        for path in paths:
            if path and path.is_dir():
                raise InputError(
                    f"There is no run in {path}. For its tables, name them as in {path / '*.csv'}."
                )
            try:
                origin = _run(path, _stamp(path)) if path and not is_table(path) else _table(path, source)
            except InputError as error:
                if len(paths) == 1:
                    raise
                notes.append(f"Passed over: {error}")
                continue
            key = (path and path.resolve(), source.model_dump_json(exclude={"path"}))
            found.setdefault(key, replace(origin, source=source, rig=origin.rig or rig))
    if not found:
        raise InputError(" ".join([*notes[:3], "No source could be read."]))
    origins = _latest(list(found.values()), notes) if latest else list(found.values())
    paths = [origin.path for origin in origins if origin.path]
    names = dict(zip(paths, short_names(list(filter(None, paths))), strict=True))
    named = []
    for origin in origins:
        name, stamp = names[origin.path] if origin.path else "conditions", origin.path and _stamp(origin.path)
        if (
            origin.path
            and origin.lineage
            and isinstance(stamp, tuple)
            and len(origins) <= _KEPT
            and not origin.source.rig
        ):
            named.append(_as_told(_run(origin.path, stamp), origin.source.model_dump_json(), name))
        else:
            named.append(replace(origin, name=name))
    return named
