"""From the columns of any table to SI values under the names that the models use."""

import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError, suggest
from rig_control.models.conditions import INPUTS, VARIABLES, YIELDING, Labels, Mask
from rig_control.quantities.units import NONE, TEMPERATURE, Unit, describe, parse_unit, split_quantity, to_si
from rig_control.tables import Column, Table

TEXTS = ("fluid", "gas", "pattern")
# A column of one of these names is passed over, not refused, if it holds something else.
_LENIENT = {name: VARIABLES[name].unit for name in INPUTS if name in YIELDING} | {
    "chf": "W/m2", "x_dryout": "-", "film_thickness": "m", "pressure_out": "Pa", "inlet_temperature": "K",
    "subcooling_K": "K", "Re": "-", "friction_velocity": "m/s", "thickness_plus": "-", "bubble_parameter": "-",
}  # fmt: skip
DIFFERENCES = ("delta_T", "subcooling_K")
UNITS = {name: VARIABLES[name].unit for name in INPUTS} | _LENIENT | {
    "temperature": "K", "x_in": "-", "x_out": "-", "dp_dz_friction": "Pa/m", "dp_dz": "Pa/m",
    "htc": "W/(m2 K)", "gas_velocity": "m/s", "j_gas_in_view": "m/s",
}  # fmt: skip
_NUMBERED = re.compile(r"(u_)?(.+?)(_\d+)?")
_RESULT = re.compile(
    r"(u_)?((x|htc|heat_flux|T_sat|dp_dz|j)_\w+|heat_flux|T_sat|dp_dz|mass_flux|void_fraction|gas_velocity"
    r"|bubble_diameter|pattern|chf|pressure_out|film_thickness)"
)

# The first that is present counts. One whose unit is of another kind is passed over.
_OWN_ALIASES = {"x": "x_mean", "pressure": "p_mean", "temperature": "T_mean"}
_ALIASES = {
    "fluid": "refrigerant liquid", "pattern": "flow_pattern regime flow_regime", "x": "quality x_eq",
    "diameter": "hydraulic_diameter tube_diameter D_h D ID", "height": "gap", "inclination": "angle Ang",
    "mass_flux": "G mass_velocity", "heat_flux": "q", "pressure": "p_sat p_s p", "T_sat": "T_s",
    "temperature": "T", "j_gas": "j_g w_sg U_SG V_sg", "j_liquid": "j_l w_sl U_SL V_sl",
    "gas_velocity": "w_g u_g", "void_fraction": "void alpha", "htc": "h alpha", "dp_dz": "dp/dz dp/dL dp/dx",
    "rho_l": "DenL", "rho_g": "rho_v DenG", "mu_l": "VisL", "mu_g": "mu_v VisG",
    "sigma": "surface_tension ST", "length": "heated_length", "x_out": "outlet_quality",
    "chf": "critical_heat_flux q_crit", "x_dryout": "dryout_quality x_di x_crit",
    "subcooling": "inlet_subcooling", "subcooling_K": "subcooling inlet_subcooling",
    "delta_T": "dT_sat dT_wall wall_superheat wall_subcooling",
}  # fmt: skip
_COMPARISONS = {
    "!=": operator.ne, "<=": operator.le, ">=": operator.ge, "==": operator.eq, "=": operator.eq,
    "<": operator.lt, ">": operator.gt,
}  # fmt: skip


@dataclass(frozen=True)
class Choices:
    """What the user says of the data. Each field is an option of `rig compare`."""

    use: Mapping[str, str] = field(default_factory=dict)
    """A name, and the heading (with a unit, if it needs one) that holds it; "" to ignore the name."""
    constants: Mapping[str, str] = field(default_factory=dict)
    where: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    si: bool = False
    all_points: bool = False


@dataclass
class Sheet:
    """SI numbers and texts by name, one for each row."""

    rows: int
    numbers: dict[str, Floats] = field(default_factory=dict)
    texts: dict[str, Labels] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    x_span: Floats | None = None
    """The inlet and outlet quality of the rows that span a change of it; NaN for the others."""

    def __getitem__(self, name: str) -> Floats:
        return self.numbers.get(name, np.full(self.rows, np.nan))

    def text(self, name: str) -> Labels:
        return self.texts.get(name, np.full(self.rows, ""))


@lru_cache(8192)
def _key(name: str) -> str:
    return re.sub(r"[\s_]+", "", name).casefold()


def unit_of(name: str) -> str | None:
    """The SI unit of a name, also of one with a station (`htc_3`) or of an uncertainty (`u_htc`)."""
    match = _NUMBERED.fullmatch(name)
    return UNITS.get(match[2]) if match else None


def as_text(column: Column) -> Labels:
    cells = column.text or [f"{value:.12g}" if np.isfinite(value) else "" for value in column.values]
    return np.array([cell.strip() for cell in cells], dtype=str)


def rows_of(columns: Sequence[Column]) -> list[dict[str, float | str]]:
    """A dict for each row, by the columns' names."""
    cells = (column.values.tolist() if column.text is None else column.text for column in columns)
    return [
        dict(zip((column.name for column in columns), row, strict=True)) for row in zip(*cells, strict=True)
    ]


def _suffix_unit(suffix: str) -> str | None:
    """The unit that ends a heading such as `G_kg_m2s`, `w_m_per_s` or `mu_Pa_s`."""
    text = {"Pa_s": "Pa s", "mPa_s": "mPa s"}.get(suffix, suffix.replace("_per_", "_").replace("_", "/"))
    try:
        return parse_unit(text).text if text[:1].isalpha() else None
    except InputError:
        return None


def _fits(unit: str, expected: str) -> bool:
    try:
        return parse_unit(unit).dimension == parse_unit(expected).dimension
    except InputError:
        return False


def _named(table: Table, alias: str, expected: str | None) -> list[tuple[Column, str | None]]:
    """The columns headed `alias`, each with its unit, from brackets or from the end of the heading."""
    found = [(column, column.unit) for column in table.columns if _key(column.name) == _key(alias)]
    found = [pair for pair in found if pair[0].name == alias] or found
    if found or expected in (None, "-"):
        return found
    for column in table.columns:
        for cut in re.finditer("_", column.name if column.unit is None else ""):
            unit = _key(column.name[: cut.start()]) == _key(alias) and _suffix_unit(column.name[cut.end() :])
            if unit and _fits(unit, str(expected)):
                found.append((column, unit))
    return found


def column_in_si(name: str, column: Column, unit: str | None, expected: str, *, si: bool = False) -> Floats:
    """The values of a column that holds `name`, which is of the same kind as the unit `expected`."""
    if column.text is not None:
        example = max(column.text[:20], key=len)[:40]
        raise InputError(f"column '{column.name}' holds text such as '{example}'. {name} must be numbers.")
    wanted = parse_unit(expected)
    if unit is None and expected != "-" and not (si and wanted.dimension != TEMPERATURE):
        shown = "degC" if wanted.dimension == TEMPERATURE else expected
        raise InputError(
            f"column '{column.name}' has no unit. Head it like '{column.name} [{shown}]'"
            + ("." if shown == "degC" else ", or give --si if all such columns are in SI and degrees.")
        )
    found: Unit = parse_unit(unit or expected)
    if found.dimension != wanted.dimension or (expected == "deg" and found.text == "-"):
        kind = "an angle" if expected == "deg" else describe(wanted.dimension)
        raise InputError(
            f"column '{column.name}' is in {found.text}, but {name} is {kind}. Correct its unit."
        )
    if name in ("pressure", "pressure_out") and found.level == 0:
        raise InputError(f"column '{column.name}' is a gauge pressure. Give the absolute pressure.")
    return (found.difference() if name.startswith("u_") or name in DIFFERENCES else found).to_si(
        column.values
    )


def _column(table: Table, name: str, option: str) -> Column:
    if column := table.find(name):
        return column
    raise InputError(
        f"{option}: there is no column '{name}'. {suggest(name, (c.name for c in table.columns))}"
    )


def chosen_column(table: Table, heading: str, expected: str) -> tuple[Column, str | None]:
    match = re.fullmatch(r"(.*?)\s*\[([^\[\]]+)\]", heading)
    column = _column(table, match[1] if match else heading, "--use")
    endings = (_suffix_unit(column.name[cut.end() :]) for cut in re.finditer("_", column.name))
    ending = next((unit for unit in endings if unit and _fits(unit, expected)), None)
    return column, match[2] if match else column.unit or ending


def _recognised(
    table: Table, name: str, choices: Choices, sheet: Sheet, *, foreign: bool
) -> tuple[Column, str | None] | None:
    expected = unit_of(name)
    others = _ALIASES.get(name, "").split() if foreign else []
    own = [name] if foreign or _RESULT.fullmatch(name) else []  # a run's channel may have any other name
    if name.removeprefix("u_") in _LENIENT:
        own, others = [], [*own, *others]
    for alias in (*own, *_OWN_ALIASES.get(name, "").split(), *others):
        found = _named(table, alias, expected)
        if name in ("fluid", "gas"):
            found = [pair for pair in found if pair[0].text is not None]
        if alias in others and expected:
            found = [(c, unit) for c, unit in found if c.text is None and _fits(unit or expected, expected)]
        if len(found) > 1:
            raise InputError(
                f"both '{found[0][0].name}' and '{found[1][0].name}' may be {name}. "
                f'Choose with --use "{name}={found[0][0].name}".'
            )
        if found and alias in others and expected not in (None, "-") and found[0][1] is None:
            if alias == "alpha" or name == "subcooling_K":
                continue
            if not choices.si or expected == "K":
                sheet.notes.append(
                    f"'{found[0][0].name}' was not read as {name}, for want of a unit. Put the unit in its "
                    f"heading{'' if expected == 'K' else ', or give --si'}."
                )
                continue
        if found:
            return found[0]
    return None


def usual_unit(name: str) -> str:
    """The SI unit, but with a temperature in degC and a pressure marked as absolute."""
    return UNITS[name] if name in DIFFERENCES else {"K": "degC", "Pa": "bara"}.get(UNITS[name], UNITS[name])


def constant_in_si(name: str, text: str) -> float:
    number, unit = split_quantity(text)
    if UNITS[name] == "deg" and number and unit.text == "-":
        raise InputError(f'give the angle its unit, as in "{text} deg".')
    return to_si(text, usual_unit(name), difference=name in DIFFERENCES)


def read_sheet(table: Table, choices: Choices, *, foreign: bool = True) -> Sheet:
    """Find each name among the columns. Only a `foreign` table may call them as other authors do."""
    known = (*UNITS, *TEXTS)
    for option, names in (("--use", choices.use), ("--set", choices.constants)):
        for name in names.keys() - known:
            raise InputError(
                f"{option}: '{name}' is not a quantity that the models know. {suggest(name, known)}"
            )
    sheet, renamed = Sheet(table.rows), []
    more = [c.name for c in table.columns if re.fullmatch(r"(u_)?(x|htc|heat_flux|T_sat)_\d+", c.name)]
    more += [c.name for c in table.columns if c.name.startswith("u_") and c.name[2:] in UNITS]
    for name in (*known, *more):
        if name in choices.constants or choices.use.get(name) == "":
            continue
        if name in choices.use:
            found: tuple[Column, str | None] | None = chosen_column(
                table, choices.use[name], unit_of(name) or "-"
            )
        else:
            found = _recognised(table, name, choices, sheet, foreign=foreign)
            if (
                found
                and name != "subcooling_K"
                and _key(found[0].name) not in (_key(name), _key(_OWN_ALIASES.get(name, name)))
            ):
                renamed.append(f"'{found[0].name}' as {name}")
        if found and (expected := unit_of(name)):
            sheet.numbers[name] = column_in_si(name, *found, expected, si=choices.si)
        elif found:
            sheet.texts[name] = as_text(found[0])
    for name, text in choices.constants.items():
        try:
            if name == "subcooling" and split_quantity(text)[1].dimension == TEMPERATURE:
                name = "subcooling_K"
            if name in TEXTS:
                sheet.texts[name] = np.full(table.rows, text)
            else:
                sheet.numbers[name] = np.full(table.rows, constant_in_si(name, text))
        except InputError as error:
            raise InputError(f"--set {name}: {error}") from None
    if "pattern" in sheet.texts:
        sheet.texts["pattern"] = np.array([choices.labels.get(p, p) for p in sheet.texts["pattern"].tolist()])
    if renamed:
        sheet.notes.insert(0, f"Read {', '.join(renamed)}. Change this with --use.")
    return sheet


def rows_where(table: Table, condition: str) -> Mask:
    """The rows that meet `fluid=R134a`, `x>0.1` or `d<2 mm`. A bare number is in the column's own unit."""
    match = re.fullmatch(rf"\s*(.+?)\s*({'|'.join(_COMPARISONS)})\s*(.*?)\s*", condition)
    if not match:
        raise InputError(f'--where "{condition}" is not a condition. Write it like "fluid=R134a" or "x>0.1".')
    column, test = _column(table, match[1], "--where"), _COMPARISONS[match[2]]
    if column.text is not None:
        if test not in (operator.eq, operator.ne):
            raise InputError(f"--where: column '{column.name}' holds text. Compare it by = or !=.")
        return np.array([test(cell.casefold(), match[3].casefold()) for cell in as_text(column)], dtype=bool)
    limit, unit = split_quantity(match[3])
    if unit.text != "-":
        if column.unit is None and unit.dimension != NONE:
            raise InputError(f"--where: column '{column.name}' has no unit in brackets. Give a bare number.")
        own = parse_unit(column.unit or "-")
        limit = own.from_si(to_si(match[3], own))
    values = np.where(np.isclose(column.values, limit, rtol=1e-9, atol=0), limit, column.values)
    return np.asarray(test(values, limit))
