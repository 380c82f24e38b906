"""Reading runs and tables into measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from rig_control.errors import InputError
from rig_control.models.columns import Choices, Sheet, as_text, rows_where
from rig_control.models.conditions import Conditions, Labels, Mask, outlet_quality
from rig_control.models.model import HEAT_TRANSFER, Family
from rig_control.models.properties import conditions_of
from rig_control.models.sections import at_outlet, at_station, read_section
from rig_control.reduction.points import DOUBTFUL
from rig_control.review.compare.measurements import Measurements
from rig_control.tables import Column, Table, TableOptions, read_table

if TYPE_CHECKING:
    from rig_control.config.parts.path.section import Section
    from rig_control.config.rig import Rig
    from rig_control.storage.run import Run

_NO = ("0", "no", "false", "n")
_Reasons = dict[str, Mask]


@dataclass
class Data:
    """The measurements of each quantity. Show `notes` to the user: they say what was assumed."""

    quantities: dict[Family, Measurements] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    simulated: bool = False


def _unwanted(table: Table, choices: Choices) -> _Reasons:
    reasons = {f"not {condition}": ~rows_where(table, condition) for condition in choices.where}
    if not choices.all_points:
        if excluded := table.find("excluded"):
            reasons["excluded"] = ~np.isin(np.char.lower(as_text(excluded)), ("", *_NO))
        if steady := table.find("steady"):
            reasons["not steady"] = np.isin(np.char.lower(as_text(steady)), _NO)
    return reasons


def _heat_family(sheet: Sheet, cooled: bool | None, wanted: Sequence[Family]) -> Family:
    """Whether a heat transfer coefficient is one of boiling, of condensation or of bubbly flow."""
    stated = [family for family in wanted if family in HEAT_TRANSFER]
    if cooled is not None:
        return Family.CONDENSATION if cooled else Family.BOILING
    if len(stated) == 1:
        return stated[0]
    if (sheet.text("gas") != "").any():
        return Family.BUBBLY
    if change := np.nansum(sheet["x_out"] - sheet["x_in"]):
        return Family.BOILING if change > 0 else Family.CONDENSATION
    heated = np.nansum([sheet["heat_flux"], sheet["heat_flux_1"]]) > 0
    taken, other = (HEAT_TRANSFER[1], HEAT_TRANSFER[0]) if heated else HEAT_TRANSFER[:2]
    sheet.notes.append(
        f"htc is taken to be of {taken}, as there is {'a' if heated else 'no'} positive heat_flux. "
        f"If it is not, give --quantity {other}."
    )
    return taken


def observed_patterns(automatic: Labels, operator: Labels) -> Labels:
    """The operator's label where there is one; else the automatic one, unless that is "unsure"."""
    return np.where(operator != "", operator, np.where(automatic == "unsure", "", automatic))


def in_doubt(table: Table, *names: str) -> Mask:
    """The rows in which one of these comes from images that may have been misread. An operator's label stands."""
    cells, labels = table.find(DOUBTFUL), table.find("operator_pattern")
    found = (
        [bool(set(names) & set(cell.split(", "))) for cell in as_text(cells)]
        if cells
        else [False] * table.rows
    )
    unlabelled = as_text(labels) == "" if labels and "pattern" in names else True
    return np.asarray(np.array(found, dtype=bool) & unlabelled)


def in_view(sheet: Sheet, c: Conditions) -> Conditions:
    """The conditions at the camera, where the gas has expanded."""
    if "j_gas_in_view" not in sheet.numbers:
        return c
    with np.errstate(all="ignore"):
        gas = np.where(sheet["j_gas_in_view"] > 0, sheet["j_gas_in_view"], c.j_gas)
        return c.replace(j_gas=gas, rho_g=c.rho_g / np.where(gas > 0, gas / c.j_gas, 1))


def is_simulated(table: Table) -> bool:
    """By the column that `rig export` and `rig batch` give the points of a simulated run."""
    origin = table.find("origin")
    return bool(origin and (np.char.lower(as_text(origin)) == "simulated").any())


class SectionRows:
    """The rows of one table or run, as one test section has them."""

    def __init__(
        self,
        name: str,
        table: Table,
        choices: Choices,
        rig: "Rig | None",
        section: "Section | None",
        *,
        foreign: bool,
    ) -> None:
        self.name, self.unwanted = name, _unwanted(table, choices)
        self._doubts = {
            family: {"in doubt": in_doubt(table, *names) & (not choices.all_points)}
            for family, names in (
                (Family.VOID, ("void_fraction", "gas_velocity")),
                (Family.MAP, ("pattern",)),
            )
        }
        self.cooled = section.cooled if section and rig and rig.flow and not rig.flow.gas else None
        self.sheet, self.fluids = sheet, _ = read_section(table, choices, rig, section, foreign=foreign)
        labels = table.find("operator_pattern")
        if (
            labels
            and (not rig or section is rig.section)
            and "pattern" not in (*choices.use, *choices.constants)
        ):
            typed = np.array([choices.labels.get(label, label) for label in as_text(labels).tolist()])
            sheet.texts["pattern"] = observed_patterns(sheet.text("pattern"), typed)
        self.rows = np.arange(1, table.rows + 1)
        if not foreign and (number := table.find("point")) and np.isfinite(number.values).all():
            self.rows = number.values.astype(np.int64)
        self.span = np.full((table.rows, 2), np.nan) if sheet.x_span is None else sheet.x_span

    def _points(
        self, family: Family, name: str, c: Conditions, measured: Any, reasons: _Reasons, station: int = 0
    ) -> Measurements:
        count = self.sheet.rows
        span = self.span if family is Family.FRICTION else np.full((count, 2), np.nan)
        places = np.full(count, self.name), self.rows, np.full(count, station)
        points = Measurements(family, c, measured, self.sheet[f"u_{name}"], *places, span)
        if family is Family.MAP:
            faults = {"no pattern observed": measured == ""}
        else:
            faults = {"no measured value": np.isnan(measured), "measured value not above zero": measured <= 0}
        kept = np.ones(count, dtype=bool)
        at_a_crisis = np.isfinite(self.sheet["chf"]) & (
            family in (Family.CHF, Family.DRYOUT)
        )  # is never steady
        unwanted = {
            why: rows & ~at_a_crisis if why == "not steady" else rows for why, rows in self.unwanted.items()
        }
        for reason, rows in (unwanted | reasons | faults | self._doubts.get(family, {})).items():
            points, kept = points.without(rows[kept], reason), kept & ~rows
        return points

    @staticmethod
    def _one_phase(c: Conditions) -> Mask:
        return np.asarray((c.x <= 0) | (c.x >= 1) | (c.j_gas == 0) | (c.j_liquid == 0))

    def _gradients(self, c: Conditions) -> Iterator[Measurements]:
        name = "dp_dz_friction" if "dp_dz_friction" in self.sheet.numbers else "dp_dz"
        spread = np.isfinite(self.span).all(axis=1)
        alone = np.where(
            spread, (self.span <= 0).all(axis=1) | (self.span >= 1).all(axis=1), self._one_phase(c)
        )
        if name == "dp_dz" and (spread.any() or c.inclination.any()):
            self.sheet.notes.append(
                "dp_dz is held against friction alone, though it may include acceleration or gravity. "
                "Give dp_dz_friction."
            )
        yield self._points(Family.FRICTION, name, c, self.sheet[name], {"single-phase": alone})
        if alone.any():
            clipped = c.replace(x=np.clip(c.x, 0, 1))
            yield self._points(Family.SINGLE_PHASE, name, clipped, self.sheet[name], {"two-phase": ~alone})

    def _coefficients(self, c: Conditions, wanted: Sequence[Family]) -> Iterator[Measurements]:
        sheet = self.sheet
        names = [name for name in sheet.numbers if name == "htc" or name.startswith("htc_")]
        if not names or (wanted and not set(wanted) & set(HEAT_TRANSFER)):
            return
        family = _heat_family(sheet, self.cooled, wanted)
        for name in names:
            suffix = name.removeprefix("htc")
            here = at_station(sheet, self.fluids, suffix) if suffix else c
            reasons = {"subcooled or superheated": self._one_phase(here) & (family is not Family.BUBBLY)}
            yield self._points(family, name, here, sheet[name], reasons, int(suffix[1:] or 0))

    def _crises(self, wanted: Sequence[Family]) -> Iterator[Measurements]:
        sheet = self.sheet
        if not sheet.numbers.keys() & {"chf", "x_dryout"}:
            return
        c = at_outlet(sheet, self.fluids)
        if "chf" in sheet.numbers:
            yield self._points(Family.CHF, "chf", c, sheet["chf"], {})
        if "x_dryout" in sheet.numbers:
            yield self._points(Family.DRYOUT, "x_dryout", c, sheet["x_dryout"], {})
        elif Family.DRYOUT in wanted:
            sheet.notes.append(
                "There is no x_dryout, so the outlet quality at CHF stands for it. Dry-out starts earlier."
            )
            x_out = np.where(np.isnan(sheet["x_out"] + sheet["chf"]), np.nan, sheet["x_out"])
            balance = np.where(np.isnan(c.subcooling), np.nan, outlet_quality(c, sheet["chf"]))
            c = c.replace(heat_flux=sheet["chf"])
            yield self._points(Family.DRYOUT, "x_out", c, np.where(np.isnan(x_out), balance, x_out), {})

    def measurements(self, wanted: Sequence[Family]) -> Iterator[Measurements]:
        sheet = self.sheet
        if Family.SINGLE_PHASE in wanted and not sheet.numbers.keys() & {"x", "j_gas"}:
            sheet.numbers["x"] = np.zeros(sheet.rows)
        yield from self._crises(wanted)
        if wanted and set(wanted) <= {Family.CHF, Family.DRYOUT}:
            return
        c = conditions_of(sheet, self.fluids)
        alone = {"quality not between 0 and 1": self._one_phase(c)}
        if sheet.numbers.keys() & {"dp_dz", "dp_dz_friction"}:
            yield from self._gradients(c)
        yield from self._coefficients(c, wanted)
        if "film_thickness" in sheet.numbers:
            yield self._points(Family.FILM, "film_thickness", c, sheet["film_thickness"], alone)
        if sheet.numbers.keys() & {"void_fraction", "gas_velocity"}:
            seen = in_view(sheet, c)
            with np.errstate(all="ignore"):
                derived = seen.j_gas / sheet["gas_velocity"]
            void = np.where(np.isnan(sheet["void_fraction"]), derived, sheet["void_fraction"])
            reasons = alone | {"void fraction above 1": void > 1 + 1e-9}
            yield self._points(Family.VOID, "void_fraction", seen, void, reasons)
        if "pattern" in sheet.texts:
            yield self._points(Family.MAP, "pattern", c, sheet.texts["pattern"], alone)


def points_table(run: "Run") -> Table:
    if not run.points.rows:
        raise InputError(f"{run.path} has no points. Only steady points are compared, not scans.")
    return Table(
        [Column.of(name, run.points.units[name] or None, cells) for name, cells in run.points.items()]
    )


def is_run(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in (".h5", ".hdf5", ".journal")


def load(
    sources: Sequence["Path | str | Run"],
    choices: Choices | None = None,
    *,
    families: Sequence[Family] = (),
    rig: "Rig | None" = None,
    table_options: TableOptions | None = None,
) -> Data:
    """Read runs (paths, or open ones) and tables, and pool their points by quantity.

    `rig` gives the tables their geometry and fluids; a run has its own. `families` defaults to all.
    """
    data, parts, choices = Data(), list[Measurements](), choices or Choices()
    origins: set[bool] = set()

    def add(name: str, table: Table, of: "Rig | None", *, foreign: bool, simulated: bool) -> None:
        if of and of.flow and not of.section:
            data.notes.append(
                f"{name}: this is pool boiling, and the published models here are for channels."
            )
        origins.add(simulated)
        for section in of.flow.sections if of and of.flow else [None]:
            title = f"{name} ({section.name})" if of and section and section is not of.section else name
            try:
                source = SectionRows(title, table, choices, of, section, foreign=foreign)
                parts.extend(source.measurements(families))
            except InputError as error:
                raise InputError(f"{title}: {error}") from None
            data.notes += [f"{title}: {note}" for note in dict.fromkeys([*table.notes, *source.sheet.notes])]

    def add_run(run: "Run") -> None:
        add(str(run.path), points_table(run), run.rig or rig, foreign=False, simulated=run.simulated)

    for item in dict.fromkeys(Path(item) if isinstance(item, str) else item for item in sources):
        if not isinstance(item, Path):
            add_run(item)
        elif is_run(item):
            from rig_control.storage.recovery import open_run

            with open_run(item) as run:
                add_run(run)
        else:
            table = read_table(item, table_options or TableOptions())
            add(str(item), table, rig, foreign=True, simulated=is_simulated(table))
    data.simulated = any(origins)
    if len(origins) > 1:
        data.notes.append("Simulated and measured points are pooled. Compare them apart.")
    for family in families or Family:
        if found := [part for part in parts if part.family is family]:
            data.quantities[family] = Measurements.join(found)
    return data
