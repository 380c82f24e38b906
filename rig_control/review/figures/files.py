"""The files of a figure: its pictures, the table of what is plotted, its caption and sources, and its description."""

import shutil
import textwrap
from collections.abc import Sequence
from functools import lru_cache
from importlib import metadata
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rig_control.config.text import read_text
from rig_control.errors import InputError
from rig_control.review.figures.chart import Chart, Panel, Series
from rig_control.review.figures.description import Description, description_text, read_description
from rig_control.review.figures.origin import Origin
from rig_control.review.figures.render import rendered
from rig_control.review.wording import plain
from rig_control.storage.export import digest_of
from rig_control.storage.layout import unused_path
from rig_control.tables import Column, write_table

SUFFIXES = ("svg", "pdf", "png", "csv", "txt", "toml")
_SIGNATURE = "Drawn by rig-control"


def _cells(
    chart: Chart, panel: Panel, series: Series, *, mixed: bool, bars: str
) -> dict[tuple[str, str | None], object]:
    x, y = (
        (panel.x.name, panel.x.unit or None),
        ("value", None) if mixed else (panel.y.name, panel.y.unit or None),
    )
    y = (f"{y[0]} (y)", y[1]) if y[0] == x[0] else y
    cells: dict[tuple[str, str | None], object] = {
        ("layer", None): series.layer,
        ("series", None): series.name,
    }
    cells |= {x: series.x} if not panel.x.names else {}
    cells |= {y: series.y} | ({("unit", None): panel.y.unit} if mixed else {})
    for (name, unit), size in ((x, series.u_x), (y, series.u_y)):
        if size is not None:
            cells[f"{bars}{name}", {"degC": "K", "°C": "K", "degF": "delta_degF"}.get(unit or "", unit)] = (
                size
            )
    if series.width is not None and not panel.x.names:
        cells["bin_width", x[1]] = series.width
    cells |= {
        (f"level of {name}" if name != "n" else name, None): label for name, label in series.groups.items()
    }
    cells["state", None] = series.state
    if series.flags is not None:
        cells["flags", None] = series.flags
    if trail := series.trail:
        cells["source", None] = np.array([origin.name for origin in chart.origins], dtype=object)[
            trail.origin
        ]
        for name, numbers in (("point", trail.point), ("station", trail.station)):
            if numbers.any():
                cells[name if name not in (x[0], y[0]) else f"{name} in source", None] = np.where(
                    numbers, numbers, np.nan
                )
    return cells | (
        {
            ("origin", None): np.array(["simulated" * o.simulated for o in chart.origins], dtype=object)[
                trail.origin
            ]
        }
        if trail and chart.stamp
        else {}
    )


def plotted_columns(chart: Chart, error_bars: str = "standard") -> list[Column]:
    """A row for each point, bar, and corner of a line, in the units of the axes."""
    mixed, lines = len({(panel.y.name, panel.y.unit) for panel in chart.panels}) > 1, 0
    parts: list[tuple[int, dict[tuple[str, str | None], np.ndarray]]] = []
    for number, panel in enumerate(chart.panels, 1):
        for series in (each for each in panel.series if each.layer != "join"):
            cells = _cells(chart, panel, series, mixed=mixed, bars="U95_" if error_bars == "95" else "u_")
            known = np.isfinite(series.x + series.y)
            cells |= {("panel", None): float(number)} if len(chart.panels) > 1 else {}
            if series.layer in ("model", "boundary", "band"):  # each unbroken line has a number
                starts = np.diff(known, prepend=False) & known
                cells["line", None], lines = lines + np.cumsum(starts, dtype=float), lines + starts.sum()
            arrays = {
                key: np.asarray(v, dtype=object if isinstance(v, str) else None) for key, v in cells.items()
            }
            parts.append(
                (int(known.sum()), {key: np.broadcast_to(v, len(known))[known] for key, v in arrays.items()})
            )
    parts.sort(key=lambda part: ("source", None) not in part[1])
    columns = []
    for key in dict.fromkeys(key for _, cells in parts for key in cells):
        blank = (
            np.array([""], dtype=object)
            if next(c[key] for _, c in parts if key in c).dtype == object
            else np.array([np.nan])
        )
        columns.append(
            Column.of(*key, np.concatenate([cells.get(key, blank.repeat(count)) for count, cells in parts]))
        )
    return columns


@lru_cache(1024)
def _digest(path: Path, *_: int) -> str:
    return digest_of(path)


def _about(origin: Origin, drawn: int | None) -> str:
    path, source = origin.path, origin.source
    facts = [f"{key} {text}" for key, text in origin.facts.items() if text] + ["simulated"] * origin.simulated
    facts += [f"replayed {origin.lineage.replays[-1]}"] if origin.lineage and origin.lineage.replays else []
    facts += [f"{key} = {text}" for key, text in (*source.set.items(), *source.grid.items())]
    facts += [f"{drawn} drawn"] if drawn is not None else []
    if path and path.is_file():
        facts.append(f"SHA-256 {_digest(path.resolve(), path.stat().st_mtime_ns, path.stat().st_size)}")
    return "\n".join(
        [f"  {path.resolve() if path else 'Conditions'}", *(f"    {plain(fact, 200)}" for fact in facts)]
    )


def caption_text(chart: Chart, description: Description) -> str:
    trails = [series.trail for series in chart.layer("points") if series.trail]
    drawn = {tuple(row) for trail in trails for row in np.column_stack(trail).tolist()}
    counts = np.bincount([row[0] for row in drawn], minlength=len(chart.origins)) if drawn else None
    others = [
        *description.formulas,
        *description.maps,
        *dict.fromkeys(s.rig for s in description.sources if s.rig),
    ]
    parts = [
        textwrap.fill(f"{chart.title}. {chart.caption}", 110, break_on_hyphens=False), "", "Sources",
        *(_about(origin, None if counts is None else int(counts[i])) for i, origin in enumerate(chart.origins)),
        *(f"  {Path(path).resolve()}\n    SHA-256 {digest_of(Path(path))}" for path in others),
        *(["", "Notes", *(f"  {note}" for note in chart.notes)] if chart.notes else []),
        "", f"{_SIGNATURE} {metadata.version('rig-control')}.", "",
    ]  # fmt: skip
    return "\n".join(parts)


def check_free(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Only the files of an earlier figure are replaced: never a source, nor another table, text or TOML file."""
    for path in (path for path in paths if path.exists()):
        ours = path.is_file() and not any(other.exists() and path.samefile(other) for other in inputs)
        if ours and path.suffix == ".toml":
            try:
                read_description(path)
            except InputError:
                ours = False
        elif ours and path.suffix == ".csv":
            with path.open("rb") as file:
                ours = file.read(20).removeprefix(b"\xef\xbb\xbf").startswith(b"layer,series,")
        elif ours and path.suffix == ".txt":
            ours = _SIGNATURE.encode() in path.read_bytes()[-80:]
        if not ours:
            raise InputError(
                f"{path} is a source, or no file of an earlier figure, and is not overwritten. Choose another name."
            )


def write_description(description: Description, path: Path) -> None:
    """One that somebody wrote or commented is kept beside the new one."""
    if path.exists() and read_text(path) != description_text(read_description(path), path.parent):
        shutil.copyfile(path, unused_path(path.with_suffix(".old")))
    path.write_text(description_text(description, path.parent), encoding="utf-8", errors="replace")


def write_figure(
    chart: Chart, figure: Figure, description: Description, stem: Path, *, describe: bool = True
) -> list[Path]:
    """Inside `journal_style`. `stem` is the name of the files without their suffix."""
    files = {
        suffix: stem.with_name(f"{stem.name}.{suffix}") for suffix in SUFFIXES[: None if describe else -1]
    }
    check_free(list(files.values()), [origin.path for origin in chart.origins if origin.path])
    write_table(files["csv"], plotted_columns(chart, description.error_bars))
    for kind in ("svg", "pdf", "png"):
        files[kind].write_bytes(rendered(figure, kind))
    files["txt"].write_text(caption_text(chart, description), encoding="utf-8", errors="replace")
    if describe:
        write_description(description, files["toml"])
    return list(files.values())
