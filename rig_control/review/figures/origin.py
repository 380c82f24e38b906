"""The rows of one run or table, with all that is known of where they come from."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rig_control.config.parts.path.section import Section
from rig_control.config.rig import Rig
from rig_control.errors import InputError, suggest
from rig_control.models.columns import TEXTS, UNITS, Choices, Sheet, as_text, chosen_column, rows_where
from rig_control.models.conditions import Conditions, Labels, Mask
from rig_control.models.model import Family
from rig_control.models.properties import conditions_of
from rig_control.models.sections import at_outlet, at_station, section_columns
from rig_control.quantities.units import split_quantity
from rig_control.review.compare.sources import SectionRows, in_view
from rig_control.review.figures.description import Source
from rig_control.review.figures.replays import Lineage
from rig_control.storage.export import columns_of
from rig_control.storage.recovery import open_run
from rig_control.storage.run import Run
from rig_control.tables import Column, Table
from rig_control.tables.headings import split_heading

FLAGGED, UNSTEADY, EXCLUDED = "flagged", "not steady", "excluded"
OWN_NAMES = {"x": "x_mean", "pressure": "p_mean", "temperature": "T_mean", "htc": "htc_mean"}
"""What a run calls these, over its whole section."""
CLIP_SERIES = (
    "frames", "pdf", "probes", "correlograms", "probe_velocities", "autocorrelation", "spectrum", "lateral_profile",
    "bubbles", "drops", "bubble_diameters", "bubble_areas", "bubble_lengths", "drop_diameters",
)  # fmt: skip
_NO = ("0", "no", "false", "n")
_MOST_OF_A_RAMP = 2000


@dataclass(eq=False)
class Origin:
    """A run's points or a table's rows; or else a run's scans or series, whose `parent` holds its points."""

    path: Path | None
    name: str
    given: Table
    source: Source = field(default_factory=Source)
    rig: Rig | None = None
    lineage: Lineage | None = None
    """None for a table."""
    simulated: bool = False
    facts: Mapping[str, str] = field(default_factory=dict)
    run: Run | None = None
    """The run, if somebody holds it open."""
    parent: "Origin | None" = None
    liquid: bool = False
    """Whether rows that state no quality are of liquid alone."""
    _conditions: dict[object, Conditions] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return self.given.rows

    def opened(self) -> AbstractContextManager[Run]:
        assert self.path
        return nullcontext(self.run) if self.run else open_run(self.path)

    @cached_property
    def section(self) -> Section | None:
        sections = {each.name: each for each in self.rig.flow.sections} if self.rig and self.rig.flow else {}
        if (name := self.source.section) and name not in sections:
            raise InputError(f"{self.name} has no test section '{name}'. {suggest(name, sections)}")
        return sections[name] if name else self.rig.section if self.rig else None

    @cached_property
    def prefix(self) -> str:
        return self.rig.flow.prefix(self.section) if self.rig and self.rig.flow and self.section else ""

    @cached_property
    def table(self) -> Table:
        """With the columns that `use` and `set` add beyond what the models know."""
        added = []
        for name, heading in self.source.use.items() if not self.parent else ():
            if name not in (*UNITS, *TEXTS) and heading:
                column, unit = chosen_column(self.given, heading, UNITS.get(name.removeprefix("u_"), "-"))
                added.append(replace(column, name=name, unit=unit))
        for name, text in self.source.set.items() if not self.parent else ():
            if name not in (*UNITS, *TEXTS):
                try:
                    number, of = split_quantity(text)
                    added.append(Column(name, of.text, np.full(len(self), number)))
                except InputError:
                    added.append(Column.of_text(name, [text] * len(self)))
        taken = {column.name for column in added}
        return replace(self.given, columns=[*(c for c in self.given.columns if c.name not in taken), *added])

    @cached_property
    def columns(self) -> dict[str, Column]:
        """By name. The results of a section besides the main one go by their plain names."""
        if self.rig and self.section and self.prefix:
            return {
                column.name: column for column in section_columns(self.rig, self.section, self.table).columns
            }
        return {column.name: column for column in self.table.columns}

    def detail(self, kind: str, name: str) -> Column | None:
        """A column such as `k95_htc_1` or `target_mass_flux`."""
        return self.columns.get(f"{kind}_{self.prefix}{name}")

    @property
    def choices(self) -> Choices:
        use, constants = (
            {name: text for name, text in pairs.items() if name in (*UNITS, *TEXTS)}
            for pairs in (self.source.use, self.source.set)
        )
        use |= {name: name for name in self.source.grid if name in self.columns}
        return Choices(use, constants, labels=self.source.patterns, si=self.source.si)

    def read(self) -> SectionRows:
        """As `rig compare` reads the rows, which knows no relative uncertainties."""
        columns = [
            c
            for c in self.table.columns
            if not (c.name.startswith("u_") and c.name[2:] in UNITS and c.unit in ("%", None))
        ]
        try:
            found = SectionRows(
                self.name,
                replace(self.table, columns=columns),
                self.choices,
                self.rig,
                self.section,
                foreign=not self.lineage,
            )
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        found.unwanted = {}  # a figure marks or leaves out such rows itself
        if self.liquid and not found.sheet.numbers.keys() & {"x", "j_gas"}:
            found.sheet.numbers["x"] = np.zeros(len(self))
        return found

    @cached_property
    def _read(self) -> SectionRows | InputError | None:
        try:
            return self.read() if len(self) and not self.parent else None
        except InputError as error:
            if self.choices.use or self.choices.constants:
                raise
            return error

    @property
    def fault(self) -> str:
        """Why the models cannot read the table. Its own columns can be drawn all the same."""
        return str(self._read) if isinstance(self._read, InputError) else ""

    @cached_property
    def sheet(self) -> Sheet:
        return self._read.sheet if isinstance(self._read, SectionRows) else Sheet(len(self))

    @property
    def notes(self) -> list[str]:
        return [f"{self.name}: {note}" for note in dict.fromkeys([*self.given.notes, *self.sheet.notes])]

    def conditions(self, station: int = 0, family: Family | None = None) -> Conditions:
        """At a station, or for the whole section as the models of a family meet it."""
        crisis = family in (Family.CHF, Family.DRYOUT)
        if (key := (station, crisis)) not in self._conditions:
            fluids = self._read.fluids if isinstance(self._read, SectionRows) else {}
            try:
                self._conditions[key] = (
                    at_station(self.sheet, fluids, f"_{station}")
                    if station
                    else (at_outlet if crisis else conditions_of)(self.sheet, fluids)
                )
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
        return in_view(self.sheet, self._conditions[key]) if family is Family.VOID else self._conditions[key]

    @cached_property
    def stations(self) -> dict[str, list[int]]:
        """For each name that has numbered columns, their numbers."""
        found: dict[str, list[int]] = {}
        for match in filter(None, map(re.compile(r"(.+)_([1-9]\d{0,2})").fullmatch, self.columns)):
            found.setdefault(match[1], []).append(int(match[2]))
        return found

    @cached_property
    def numbers(self) -> NDArray[np.int64]:
        """Of a run's points, or of a table's rows from 1. A scan outside every point has 0."""
        if self.lineage and "point" in self.columns:
            return np.nan_to_num(self.columns["point"].values).astype(np.int64)
        return np.arange(1, len(self) + 1) * (not self.parent)

    def inherited(self, values: np.ndarray, blank: object) -> np.ndarray:
        """Values of the parent's points, at each row here."""
        assert self.parent
        row_of = np.full(max(self.parent.numbers.max(initial=0), self.numbers.max(initial=0)) + 1, -1)
        row_of[self.parent.numbers] = np.arange(len(self.parent))
        return np.asarray(np.append(values, np.array([blank], dtype=values.dtype))[row_of[self.numbers]])

    def text(self, name: str) -> Labels:
        return as_text(self.columns[name]) if name in self.columns else np.full(len(self), "")

    @cached_property
    def wanted(self) -> Mask:
        """The rows that meet the source's own conditions."""
        if self.parent:
            return self.inherited(self.parent.wanted, not self.source.where)
        try:
            found = [rows_where(self.table, condition) for condition in self.source.where]
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        return np.asarray(np.all([np.ones(len(self), dtype=bool), *found], axis=0))

    @cached_property
    def flags(self) -> np.ndarray:
        """All that is said against each row."""
        if self.parent:
            return self.inherited(self.parent.flags, "")
        why = (self.text(name).tolist() for name in ("flags", "excluded", "rejected"))
        return np.array(
            ["; ".join(t for t in row if t.lower() not in ("", *_NO)) for row in zip(*why, strict=True)],
            object,
        )

    def states(self, plotted: Collection[str]) -> np.ndarray:
        """Empty for a sound row. What `rig predict` says of a model counts only where that model is `plotted`."""
        if self.parent and "mark" in self.columns:
            return self.text("mark").astype(object)
        if self.parent:
            return self.inherited(self.parent.states(plotted), "")
        flags = self.text("flags").tolist()
        if self.is_prediction:
            of_model = re.compile(
                r"(.+?) (?:is out of range|is of unknown range|is unverified|has no answer).*"
            )

            def counts(flag: str) -> bool:
                match = of_model.fullmatch(flag)
                return any(name.startswith(match[1]) for name in plotted) if match else bool(flag)

            kept = {cell: any(map(counts, cell.split("; "))) for cell in set(flags)}
            flags = [cell * kept[cell] for cell in flags]
        found = np.where([bool(cell) for cell in flags], FLAGGED, "").astype(object)
        found[np.isin(np.char.lower(self.text("steady")), _NO)] = UNSTEADY
        if self.lineage or "start" in self.columns:  # in anybody's table, "result" may mean anything
            tripped = self.text("result") != ""
            found[tripped] = np.char.add("before ", self.text("result"))[tripped]
        found[np.isfinite(self.sheet["chf"]) & ("chf" in plotted) & (found != FLAGGED)] = (
            ""  # it is never steady
        )
        for name in ("excluded", "rejected"):
            found[~np.isin(np.char.lower(self.text(name)), ("", *_NO))] = EXCLUDED
        return found

    @property
    def has_gas(self) -> bool:
        """Whether its flows are given as those of a gas and a liquid."""
        return "j_gas" in self.sheet.numbers

    @property
    def alone(self) -> Source:
        """The source that gives this file and no other."""
        return self.source.model_copy(update={"path": str(self.path or "")})

    @cached_property
    def is_prediction(self) -> bool:
        return not self.lineage and "flags" in self.columns and self.given.columns[-1].name == "flags"

    def with_rows(self, rows: str, names: Collection[str] | None = None) -> "Origin":
        """A run's scans (those of these `names`), its ramps, or a series of its clips. A table stays as it is."""
        if rows in ("", "points", "stations") or not self.lineage:
            return self
        with self.opened() as run:
            found = (
                _scans(run, names)
                if rows == "scans"
                else _ramps(run)
                if rows == "ramps"
                else _series(run, rows)
            )
        return replace(self, given=Table(found), parent=self)


def one_of_each(origins: Sequence[Origin]) -> list[Origin]:
    """Runs of one rig with the same columns offer the same quantities, so the first can stand for them."""
    kinds: dict[object, Origin] = {}
    for origin in origins:
        filled = tuple(
            c.name for c in origin.given.columns if np.isfinite(c.values).any() or any(c.text or ())
        )
        told = origin.source.model_dump_json(exclude={"path"})
        kinds.setdefault((origin.rig.text, filled, told) if origin.rig and origin.lineage else origin, origin)
    return list(kinds.values())


def _scans(run: Run, names: Collection[str] | None) -> list[Column]:
    """Without `names`, only the first scan of each."""
    if not run.scans.rows:
        return []
    part = slice(1) if names is None else slice(None)
    wanted = run.scans if names is None else {"time", *names, *(OWN_NAMES.get(name, "") for name in names)}
    found = [
        Column.of(n, run.scans.units[n] or None, run.scans.read(n, part)) for n in run.scans if n in wanted
    ]
    times = run.scans.read("time", part)
    point = np.full(len(times), np.nan)
    windows = (run.points[name] for name in ("point", "start", "end")) if run.points.rows else ()
    for number, start, end in zip(*windows, strict=True):
        point[np.searchsorted(times, start - 1e-9) : np.searchsorted(times, end + 1e-9)] = number
    return [*(column for column in found if column.name != "point"), Column("point", "-", point)]


def _ramps(run: Run) -> list[Column]:
    """An excursion after the critical heat flux is cut off where it would squeeze the curve against the axis."""
    try:
        columns = {column.name: column for column in columns_of(run, "boiling curve")}
    except InputError:
        return []
    ramp, times = columns["ramp"].values, columns["time"].values
    wall = (columns.get("superheat") or columns["T_surface"]).values
    kept, stage, mark = [], np.full(len(ramp), "", object), np.full(len(ramp), "", object)
    for rows in (np.flatnonzero(ramp == number) for number in np.unique(ramp)):
        onsets = [t for t in run.points.get("chf_time", ()) if times[rows[0]] <= t <= times[rows[-1]]]
        last = int(np.searchsorted(times[rows], onsets[0] - 1e-9)) if onsets else len(rows) - 1
        before, after = rows[: last + 1], rows[last + 1 :]
        after = after[wall[after] <= wall[rows[last]] + np.nanmax(wall[before]) - np.nanmin(wall[before])]
        stage[before], stage[after], mark[rows[last]] = "rising", "after CHF", "CHF" * bool(onsets)
        kept += [*before[:-1][:: len(rows) // _MOST_OF_A_RAMP + 1], rows[last], *after]
    found = [*columns.values(), Column.of("stage", None, stage), Column.of("mark", None, mark)]
    return [column.take(np.array(kept)) for column in found]


def _series(run: Run, name: str) -> list[Column]:
    from rig_control.video.series import run_series

    tables = run_series(run)
    if name not in (known := (*tables, *CLIP_SERIES)):
        raise InputError(
            f"rows does not take '{name}'. {suggest(name, ('points', 'stations', 'scans', 'ramps', *known))}"
        )
    return [
        Column.of(
            *split_heading(heading),
            np.array(cells, dtype=object if heading in ("pattern", "doubtful") else float),
        )
        for heading, cells in tables.get(name, {}).items()
        if heading != "pattern"  # that of the point counts, which may be the operator's
    ]
