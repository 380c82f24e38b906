"""What a name or a formula stands for in the rows of one origin."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.models.columns import DIFFERENCES, UNITS, as_text
from rig_control.models.conditions import GROUPS, Conditions
from rig_control.models.formula import FORMULA_VARIABLES, value_of
from rig_control.models.maps import usual_map
from rig_control.quantities.formula import Formula, Kind
from rig_control.quantities.units import NONE, TEMPERATURE, Unit, parse_unit, si_unit
from rig_control.review.figures.origin import OWN_NAMES, Origin
from rig_control.review.figures.symbols import is_known, usual_unit
from rig_control.review.predict.answers import answer
from rig_control.tables import Column

DERIVED = {
    "superheat": ("T_inner - T_sat", "heat_flux / htc", "delta_T"),
    "Nu": ("htc * diameter / k_l",),
    "friction_factor": (
        "2 * dp_dz_friction * where(x < 1, rho_l, rho_g) * diameter / mass_flux^2",
        "2 * dp_dz_friction * rho_l * diameter / mass_flux^2",
    ),
    "phi_l_squared": ("dp_dz_friction / dp_l",),
    "phi_lo_squared": ("dp_dz_friction / dp_lo",),
    "We_l": ("rho_l * j_liquid^2 * diameter / sigma",),
    "We_g": ("rho_g * j_gas^2 * diameter / sigma",),
    "void_fraction": ("j_gas_in_view / gas_velocity", "j_gas / gas_velocity"),
    "gas_velocity": ("j_gas_in_view / void_fraction", "j_gas / void_fraction"),
    "phases": (
        "1 + (max(x_in, x_out) > 0) * (min(x_in, x_out) < 1)", "1 + (j_gas > 0) * (j_liquid > 0)",
        "1 + (x > 0) * (x < 1)",
    ),
    "dp_dz_friction": ("dp_dz",), "dp_dz": ("dp_dz_friction",), "x_mean": ("x",), "htc_mean": ("htc",),
}  # fmt: skip
"""For a source that lacks the quantity: the first formula that it has the terms of."""
FACTS = ("source", "file", "rig", "operator", "date", "origin")
_PLAIN = Unit("-", 1.0, 0.0, NONE)
_DIFFERENCES = ("u_", "U95_", "drift_", "scatter_", "amplitude_", "superheat", "chf_superheat", *DIFFERENCES)


@dataclass(frozen=True, eq=False)
class Values:
    """Numbers in SI, to be shown in `unit`; or texts, which have no unit."""

    si: np.ndarray
    unit: Unit | None = None
    uncertainty: Floats | None = None
    """Standard, in SI."""
    coverage: Floats | None = None
    """The factor for 95 %."""
    target: Floats | None = None
    remarks: frozenset[str] = frozenset()
    """What a caption must say of these values."""

    def each(self, part: str) -> Floats:
        found: Floats | None = getattr(self, part)
        return np.full(len(self.si), np.nan) if found is None else found

    @property
    def known(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.si) if self.unit else self.si != "")


def terms(text: str) -> set[str]:
    """The names in a formula. What is no formula is one name."""
    try:
        return {text} if text.isidentifier() else Formula(text).names
    except InputError:
        return {text}


def reaches(text: str, seen: frozenset[str] = frozenset()) -> set[str]:
    """Every name from which this may follow."""
    names = terms(text) - seen
    further = (reaches(way, seen | names) for name in names for way in DERIVED.get(name, ()))
    return names.union(*further)


def _unit(text: str | None) -> Unit:
    """One that means nothing here is kept as it is written."""
    try:
        return parse_unit(text) if text else Unit("", 1.0, 0.0, NONE)
    except InputError:
        return Unit(text or "", 1.0, 0.0, NONE)


def _shown_in(name: str, unit: Unit) -> Unit:
    if unit.dimension == TEMPERATURE and (unit.level == 0 or name.startswith(_DIFFERENCES)):
        return replace(unit.difference(), level=0.0)
    usual = _unit(usual_unit(name, unit.text))
    return replace(usual, level=usual.level or unit.level) if usual.dimension == unit.dimension else unit


@dataclass(frozen=True, eq=False)
class Place:
    """An origin's rows at one station, or at 0 for the whole section.

    `made` are conditions that take the place of the rows, and `predicted` the SI values of a model that take the
    place of measured ones, in all that follows from them.
    """

    origin: Origin
    station: int = 0
    made: Conditions | None = None
    predicted: Mapping[str, Floats] = field(default_factory=dict)

    @property
    def conditions(self) -> Conditions:
        return self.origin.conditions(self.station) if self.made is None else self.made

    def get(self, name: str, seen: frozenset[str] = frozenset()) -> Values | None:
        """None if no row has a value."""
        with np.errstate(all="ignore"):
            return next((found for found in self._ways(name, seen) if found and found.known.any()), None)

    def _ways(self, name: str, seen: frozenset[str]) -> Iterator[Values | None]:
        origin, inner = self.origin, seen | {name}
        if name in seen:
            return
        if name in self.predicted:
            yield Values(self.predicted[name], _shown_in(name, parse_unit(UNITS[name])))
            return
        ways = DERIVED.get(name, ())
        if modelled := [way for way in ways if reaches(way, inner) & self.predicted.keys()]:
            yield from (self._formula(way, name, inner) for way in modelled)
            return
        if self.made is None:
            yield from self._recorded(name)
        if name in FORMULA_VARIABLES and not origin.parent:
            yield self._variable(name)
        yield from (self._formula(way, name, inner) for way in ways)
        if name == "predicted_pattern" and not origin.parent:
            c = self.conditions
            yield Values(
                answer(usual_map(c, boiling=bool(((c.heat_flux > 0) & (c.cooled == 0)).any())), c).values
            )
        if self.made is None and name not in FORMULA_VARIABLES and not origin.prefix:
            yield self._column(origin.table.find(name))
        if not name.isidentifier() and terms(name) != {name}:
            yield self._formula(name, name, inner)
        elif origin.parent and (found := Place(origin.parent).get(name)):
            target = None if found.target is None else origin.inherited(found.target, np.nan)
            yield Values(origin.inherited(found.si, np.nan if found.unit else ""), found.unit, target=target)

    def _recorded(self, name: str) -> Iterator[Values | None]:
        origin, count = self.origin, len(self.origin)
        if self.station and self.station in origin.stations.get(name, ()):
            yield self._column(origin.columns[f"{name}_{self.station}"], name)
            return
        if name in origin.sheet.texts:
            gas = origin.sheet.text("gas") if name == "fluid" else np.full(count, "")
            text = origin.sheet.texts[name].astype(object)
            joined = np.array(
                [g and g.casefold() not in t.casefold() for g, t in zip(gas, text, strict=True)], bool
            )
            yield Values(np.where(joined, gas.astype(object) + "-" + text, text))
        if name in origin.sheet.numbers and name in UNITS:
            yield self._read(name)
        yield self._column(origin.columns.get(name))
        yield self._column(origin.columns.get(OWN_NAMES.get(name, "")), name)
        if name == "z" and self.station and origin.section and self.station <= len(origin.section.stations):
            yield Values(np.full(count, origin.section.stations[self.station - 1]), parse_unit("mm"))
        if name == "station" and self.station:
            yield Values(np.full(count, float(self.station)), _PLAIN)
        if name == "point" and not origin.parent:
            yield Values(origin.numbers.astype(float), _PLAIN)
        if name in FACTS:
            facts = {"source": origin.source.label or origin.name, "file": origin.name, **origin.facts}
            facts["origin"] = "simulated" if origin.simulated else "measured"
            yield Values(np.full(count, facts.get(name, ""), dtype=object))

    def _column(self, column: Column | None, name: str = "") -> Values | None:
        if column is None:
            return None
        if column.text is not None:
            return Values(as_text(column).astype(object))
        origin, unit, name = self.origin, _unit(column.unit), name or column.name
        declared = origin.rig.units.get(origin.prefix + column.name) if origin.rig else None
        unit = replace(unit, level=declared.level) if declared and declared.text == unit.text else unit
        result = origin.rig and origin.prefix + column.name in origin.rig.result_names
        a_channel = origin.rig and (column.name in origin.rig.channels or column.name in origin.rig.outputs)
        converted = result or (not a_channel and (is_known(name) or origin.lineage))
        si = (unit.difference() if name.startswith(_DIFFERENCES) else unit).to_si(column.values)
        return self._detailed(
            Values(si, _shown_in(name, unit) if converted and column.unit else unit), column
        )

    def _detailed(self, found: Values, column: Column, also: str = "") -> Values:
        """With what the columns beside it say. An uncertainty may `also` go by another name for it."""
        origin, name = self.origin, column.name
        size, factor, target = (
            origin.columns.get(f"u_{name}") or origin.columns.get(f"u_{also}"),
            origin.detail("k95", name),
            origin.detail("target", name),
        )
        if size and size.text is None and found.unit:
            dimension = found.unit.dimension
            unit = _unit(size.unit or column.unit)
            if unit.text == "%" != (column.unit or ""):
                found = replace(found, uncertainty=np.abs(found.si) * size.values / 100)
            elif unit.dimension == dimension:
                found = replace(found, uncertainty=unit.scale * size.values)
        lacking = origin.detail("unstated", name)
        if sensors := sorted(
            {each for cell in (lacking and lacking.text) or () for each in cell.split(", ") if each}
        ):
            found = replace(
                found,
                remarks=frozenset({f"The bars are too short: no error is stated for {', '.join(sensors)}."}),
            )
        aimed = _unit(target.unit).to_si(target.values) if target else None
        return replace(found, coverage=factor.values if factor else None, target=aimed)

    def _read(self, name: str) -> Values:
        """As the models read it, under whatever heading."""
        sheet, columns = self.origin.sheet, self.origin.columns
        found = Values(sheet[name], _shown_in(name, parse_unit(UNITS[name])), sheet.numbers.get(f"u_{name}"))
        likely = [columns[key] for key in (name, OWN_NAMES.get(name, "")) if key in columns]
        if not self.origin.lineage and any(key.startswith("u_") for key in columns):
            likely += self.origin.table.channels
        for column in likely:
            unit = column.unit or UNITS[name]
            if np.allclose(_unit(unit).to_si(column.values), found.si, rtol=1e-9, atol=0, equal_nan=True):
                return self._detailed(found, replace(column, unit=unit), name)
        return found

    def _variable(self, name: str) -> Values:
        """Its uncertainty follows from those of the flows and the heat flux."""

        def at(c: Conditions) -> Floats:
            return c.group(name) if name in GROUPS else value_of(name, c)

        c, unit = self.conditions, _shown_in(name, parse_unit(FORMULA_VARIABLES[name].unit))
        values, shifts = at(c), []
        if self.made is None and np.isfinite(values).any():
            flows = ("j_gas", "j_liquid") if "j_gas" in self.origin.sheet.numbers else ("mass_flux", "x")
            for key in (*flows, "heat_flux"):
                given = next(filter(None, self._recorded(key)), None)
                if given and given.uncertainty is not None:
                    shifts.append(
                        1e3
                        * (at(c.replace(**{key: c[key] + np.nan_to_num(given.uncertainty) / 1e3})) - values)
                    )
        size = np.sqrt(np.nansum(np.square(shifts), axis=0)) if shifts else np.zeros(1)
        if not (size > 1e-9 * np.abs(values)).any():
            return Values(values, unit)
        remark = f"The uncertainty of {name} is that of the flows and the heat flux alone."
        return Values(values, unit, size, remarks=frozenset({remark}))

    def _formula(self, text: str, name: str, seen: frozenset[str]) -> Values | None:
        formula, given = Formula(text), dict[str, Values]()
        for term in sorted(formula.names):
            found = self.get(term, seen)
            if not (found and found.unit):
                return None
            given[term] = found
        if not given:
            return None
        if text in given:
            said = [f"In {self.origin.name}, dp_dz stands for the frictional gradient."] * (
                name == "dp_dz_friction"
            )
            return replace(given[text], remarks=given[text].remarks.union(said))
        try:
            kind = formula.kind({term: Kind.of(found.unit or _PLAIN) for term, found in given.items()})
        except InputError:
            if name in DERIVED:  # the table has a column of that name for something else
                return None
            raise
        inputs = {term: found.si for term, found in given.items()}
        values = np.asarray(formula(inputs), dtype=float)
        shifts = [
            1e3 * (formula(inputs | {term: found.si + np.nan_to_num(found.uncertainty) / 1e3}) - values)
            for term, found in given.items()
            if found.uncertainty is not None
        ]
        remarks = frozenset[str]().union(*(found.remarks for found in given.values()))
        if len(shifts) > 1:
            remarks |= {f"In {text}, the errors of the terms count as independent."}
        absolute = kind.dimension == TEMPERATURE and kind.level == 1
        unit = (
            parse_unit("degC")
            if absolute
            else _shown_in(name, replace(si_unit(kind.dimension), level=kind.level))
        )
        return Values(
            values, unit, np.sqrt(np.sum(np.square(shifts), axis=0)) if shifts else None, remarks=remarks
        )
