"""A run's points, scans or events as a table for a spreadsheet."""

import contextlib
import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, TypeAlias

import numpy as np

from rig_control.errors import InputError
from rig_control.quantities.units import TEMPERATURE, parse_unit
from rig_control.storage.run import Run
from rig_control.tables import Column, write_table

_DIFFERENCES = ("u_", "drift_", "scatter_", "U95_", "amplitude_")
What: TypeAlias = Literal["points", "scans", "events", "boiling curve"]


def in_units(columns: Sequence[Column], wanted: Sequence[str]) -> list[Column]:
    """Convert each column that has the dimension of one of the wanted units, such as kPa or degF."""
    units = {unit.dimension: unit for unit in map(parse_unit, wanted)}
    if marked := [unit.text for unit in units.values() if unit.level is not None and not unit.offset]:
        raise InputError(f"--unit {marked[0]}: gauge and absolute are not converted. Give the plain unit.")
    converted = []
    for column in columns:
        with contextlib.suppress(InputError):  # an imported log may have units that mean nothing here
            old = parse_unit(column.unit or "?")
            new = units.get(old.dimension) if column.text is None and any(old.dimension) else None
            if new and old.dimension == TEMPERATURE and not old.offset:
                new = new.difference() if column.name.startswith(_DIFFERENCES) else None
            if new and old.level is not None and not old.offset:  # gauge or absolute stays in the heading
                new = replace(new, text=f"{new.text}({'a' if old.level else 'g'})")
            if new:
                column = replace(column, unit=new.text, values=new.from_si(old.to_si(column.values)))
        converted.append(column)
    return converted


def _curve_columns(run: Run) -> list[Column]:
    from rig_control.reduction.boiling_curve import boiling_curves

    curves = boiling_curves(run.rig, run.window()) if run.rig and run.scans.rows else []
    if not curves:
        raise InputError(
            f"{run.path} has no ramp of a heat flux beside a wall temperature. "
            "docs/explanation/reduction.md says how they are "
            "found; --scans exports every value."
        )
    times, flux, wall = (np.concatenate([curve[field] for curve in curves]) for field in range(3))
    ramp = np.repeat(np.arange(len(curves)), [len(curve.times) for curve in curves])
    columns = [
        Column("ramp", "-", (ramp + 1).astype(float)),
        Column("time", "s", times),
        Column("heat_flux", "W/m2", flux),
    ]
    if not all(curve.basis for curve in curves):
        return [*columns, Column("T_surface", "degC", wall - 273.15)]
    htc = flux / np.where(wall > 0, wall, np.nan)
    basis = Column.of_text("superheat is", [curves[index].basis for index in ramp])
    return [*columns, Column("superheat", "K", wall), Column("htc", "W/(m2 K)", htc), basis]


def columns_of(run: Run, what: What, *, groups: bool = False, last: float | None = None) -> list[Column]:
    if what == "events":
        columns = [
            Column("time", "s", np.array([event.time for event in run.events])),
            Column.of_text("kind", [event.kind for event in run.events]),
            Column.of_text("text", [event.text for event in run.events]),
        ]
    elif what == "boiling curve":
        columns = _curve_columns(run)
    else:
        table = run.points if what == "points" else run.scans
        rows = table.last(last) if last else slice(None)
        columns = [Column.of(name, table.units[name], table.read(name, rows)) for name in table]
        columns += [Column(name, "-", values) for name, values in run.groups.items()] if groups else []
    if not columns:
        raise InputError(f"{run.path} has no points. Export its scans with --scans.")
    if run.simulated:
        columns.append(Column.of_text("origin", ["simulated"] * len(columns[0].values)))
    return columns


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def export(
    run: Run,
    out: Path,
    what: What = "points",
    *,
    units: Sequence[str] = (),
    decimal_comma: bool = False,
    groups: bool = False,
    last: float | None = None,
) -> int:
    """Write CSV or xlsx, and return the number of rows."""
    if (imported := run.setup.get("import")) and out.is_file() and digest_of(out) == imported["sha256"]:
        raise InputError(
            f"{out} is the log that this run was made of, and is not overwritten. Choose another name."
        )
    columns = in_units(columns_of(run, what, groups=groups, last=last), units)
    write_table(out, columns, decimal_comma=decimal_comma)
    return len(columns[0].values)
