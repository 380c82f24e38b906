"""The tables that every paper has: conditions, sensors, the uncertainty of results, and the errors of models."""

from collections.abc import Sequence

import numpy as np

from rig_control.arrays import Floats
from rig_control.config.rig import headlines
from rig_control.models.conditions import Mask
from rig_control.models.model import Family, Status
from rig_control.review.compare import Data, Measurements, Ranking, Score, left_out_text
from rig_control.review.figures.dataset import Dataset
from rig_control.review.figures.levels import levels_of, rows_that
from rig_control.review.figures.origin import EXCLUDED, FLAGGED, Origin
from rig_control.review.figures.symbols import long_name
from rig_control.review.report.apparatus import stated_error
from rig_control.review.report.blocks import Table
from rig_control.review.wording import NOTHING, headed, listed, span, typeset

_MOST_ROWS = 30
_RESULTS = (
    "mass_flux", "heat_flux", "x", "T_sat", "j_gas", "j_liquid", "dp_dz", "dp_dz_friction", "htc", "superheat", "chf",
    "void_fraction", "gas_velocity", "film_thickness",
)  # fmt: skip


def _chosen(data: Dataset, where: Sequence[str]) -> Mask:
    rows = data.joined(lambda place: place.origin.wanted, bool)
    return np.asarray(np.all([rows, *(rows_that(data, condition, {}) for condition in where)], axis=0))


def _used(data: Dataset, where: Sequence[str]) -> Mask:
    """The chosen rows that are steady and not excluded."""
    return np.asarray(_chosen(data, where) & ((data.states == "") | (data.states == FLAGGED)))


def compared(origins: Sequence[Origin], families: Sequence[Family] = (), where: Sequence[str] = ()) -> Data:
    """The measurements, as `rig compare` takes them."""
    data, parts = Dataset(origins, ["chf"], "points"), list[Measurements]()
    chosen, notes = _chosen(data, where), []
    for index, origin in ((index, origin) for index, origin in enumerate(origins) if len(origin)):
        reading, own = origin.read(), data.trail.origin == index
        reading.unwanted = {
            "not chosen": ~chosen[own], EXCLUDED: data.states[own] == EXCLUDED,
            "not steady": np.isin(np.char.lower(origin.text("steady")), ("0", "no", "false", "n")),
        }  # fmt: skip
        parts += reading.measurements(families)
        notes += [
            f"{origin.name}: {note}" for note in dict.fromkeys([*origin.given.notes, *reading.sheet.notes])
        ]
    found = {
        f: Measurements.join(some)
        for f in families or Family
        if (some := [p for p in parts if p.family is f])
    }
    simulated = {origin.simulated for origin in origins}
    notes += ["Simulated and measured points are pooled. Compare them apart."] * (len(simulated) > 1)
    return Data(found, notes, any(simulated))


def _simulated(origins: Sequence[Origin]) -> str:
    count = sum(origin.simulated for origin in origins)
    return "" if not count else " SIMULATED data." if count == len(origins) else " Partly SIMULATED data."


def _name(origin: Origin) -> str:
    return origin.source.label or origin.facts.get("rig") or origin.name


def conditions(origins: Sequence[Origin], where: Sequence[str] = ()) -> list[Table]:
    """A row for each rig or table, fluid and diameter."""
    data = Dataset(origins, ["chf"], "points")
    if not len(data) or not (used := _used(data, where)).any():
        return []
    of_gas = [any(origin.has_gas for origin in origins), not all(origin.has_gas for origin in origins)]
    wanted = [
        "diameter",
        "length",
        *["j_gas", "j_liquid"] * of_gas[0],
        *["mass_flux", "heat_flux", "x", "T_sat"] * of_gas[1],
    ]
    wanted += ["pressure"] * (
        "T_sat" not in wanted and any("pressure" in origin.sheet.numbers for origin in origins)
    )
    names = [name for name in wanted if name in data]
    keys = [data.joined(lambda place: _name(place.origin), object)]
    keys.append(data["fluid"].si if "fluid" in data else np.full(len(data), ""))
    sizes = np.nan_to_num(levels_of(data, "diameter", {})) if "diameter" in data else np.zeros(len(data))
    keys.append(sizes if len(np.unique(sizes[used])) <= _MOST_ROWS else np.zeros(len(data)))
    rows = []
    for key in dict.fromkeys(zip(*(each[used].tolist() for each in keys), strict=True)):
        some = used & np.all([each == value for each, value in zip(keys, key, strict=True)], axis=0)
        cells = []
        for name in names:
            ends = ("x_in", "x_out") if name == "x" and "x_in" in data and "x_out" in data else ()
            values, unit = np.concatenate([data[each].si[some] for each in (name, *ends)]), data[name].unit
            cells.append(span(unit.from_si(values)) if unit else NOTHING)
        rows.append((key[0], key[1] or NOTHING, *cells, str(some.sum())))
    headings = [
        "Source",
        "Fluid",
        *(headed(long_name(n), unit.text if (unit := data[n].unit) else "") for n in names),
        "Points",
    ]
    left_out = int((_chosen(data, where) & ~used).sum())
    note = "The diameter is the hydraulic one." * ("diameter" in names)
    note += f" Left out as not steady or excluded: {left_out}." * bool(left_out)
    return [Table("Experimental conditions", headings, rows, "ttn", (note + _simulated(origins)).strip())]


def _by_rig(origins: Sequence[Origin]) -> dict[str, list[Origin]]:
    found: dict[str, list[Origin]] = {}
    for origin in (origin for origin in origins if len(origin)):
        found.setdefault(_name(origin), []).append(origin)
    return found


def sensors(origins: Sequence[Origin]) -> list[Table]:
    """A table for each rig. Channels that differ only in their name share a row."""
    tables = []
    for title, some in _by_rig([origin for origin in origins if origin.rig]).items():
        alike: dict[tuple[str, ...], dict[str, list[Floats]]] = {}
        for origin, rig in ((origin, origin.rig) for origin in some if origin.rig):
            limits = {rig.manual_limit_of(name) for name in rig.channels}
            for name, channel in ((name, rig.channels[name]) for name in rig.measured if name not in limits):
                instrument, record = rig.instruments.get(channel.instrument or ""), channel.calibration
                limit = origin.columns.get(rig.manual_limit_of(name) or "")
                size = f" ({span(limit.values, limit.unit or '', 2)})" if limit else ""
                error = stated_error(rig, channel).replace(
                    "the meter's class", f"limit of error by the meter's class{size}"
                )
                calibrated = (
                    f"{record.date}, residual {record.fit.residual_sd:.2g} {typeset(record.y_unit)}"
                    if record
                    else NOTHING
                )
                key = (
                    channel.description,
                    channel.sensor or NOTHING,
                    instrument.driver if instrument else NOTHING,
                    channel.unit.text,
                    error or "none stated",
                    calibrated,
                )
                column = origin.columns.get(name)
                read = column.values if column and column.unit == channel.unit.text else np.empty(0)
                alike.setdefault(key, {}).setdefault(name, []).append(read)
        rows = [
            (
                listed(list(names), 99) + f": {text}" * bool(text), sensor, driver,
                span(np.concatenate([values for each in names.values() for values in each]), unit), error, calibrated,
            )
            for (text, sensor, driver, unit, error, calibrated), names in alike.items()
        ]  # fmt: skip
        headings = ["Channel", "Sensor", "Read by", "Range used", "Accuracy", "Calibration"]
        note = "An accuracy is a standard uncertainty, unless it is called a limit of error." + _simulated(
            some
        )
        tables += [Table(f"Sensors and their accuracy: {title}", headings, rows, "t", note)] * bool(rows)
    return tables


def uncertainty(origins: Sequence[Origin], where: Sequence[str] = ()) -> list[Table]:
    """A table for each rig or source that has uncertainties. Local results count at every station."""
    tables = []
    for title, some in _by_rig(origins).items():
        rig, rows, remarks = some[0].rig, [], set[str]()
        own = headlines(rig) if rig and not rig.flow else []
        for name in own or _RESULTS:
            data = Dataset(some, [name])
            held = any(name in o.sheet.numbers or name in o.columns or name in o.stations for o in some)
            found = data.get(name) if held else None
            if not (
                found
                and found.unit
                and (used := _used(data, where) & (found.each("uncertainty") > 0) & found.known).any()
            ):
                continue
            unit, values, size = found.unit, found.si[used], found.each("uncertainty")[used]
            expanded = np.nan_to_num(found.each("coverage")[used], nan=2.0) * size
            has_scale = (
                not (unit.offset or name == "x") and values.all()
            )  # a share of degrees Celsius means nothing
            sizes = [
                span(each / unit.scale, digits=2) + "*" * bool(found.remarks) for each in (size, expanded)
            ]
            relative = [
                span(100 * each / np.abs(values), digits=2) if has_scale else NOTHING
                for each in (size, expanded)
            ]
            rows.append(
                (
                    headed(long_name(name), unit.text),
                    span(unit.from_si(values)),
                    sizes[0],
                    relative[0],
                    sizes[1],
                    relative[1],
                )
            )
            remarks |= {text.replace("The bars are too short", "* Too small") for text in found.remarks}
        note = (
            "u is the standard uncertainty, and U the half-width of the 95 % interval, with k = 2 where no coverage "
            "factor is known. Errors of fluid properties and of the method are not included."
        )
        headings = ["Quantity", "Range", "u", "u [%]", "U", "U [%]"]
        note = " ".join([note, *sorted(remarks)]) + _simulated(some)
        tables += [Table(f"Uncertainty of the results: {title}", headings, rows, "tn", note)] * bool(rows)
    return tables


def errors(ranking: Ranking, groups: dict[str, Ranking], origins: Sequence[Origin]) -> Table:
    """With the mean absolute error, or the agreement, in each of the `groups`."""
    is_map = ranking.points.family is Family.MAP

    def figures(score: Score) -> list[str]:
        return [
            f"{round(v, 1) + 0.0:.1f}".replace("-", "−")
            for v in ([score.agreement] if is_map else score.errors)
        ]

    parts = [{score.model.name: figures(score)[0] for score in each.scores} for each in groups.values()]
    rows = [
        (
            s.model.name + " (unverified)" * (s.model.status is Status.UNVERIFIED), str(s.n), *figures(s),
            *(part.get(s.model.name, NOTHING) for part in parts), str(s.out_of_range) + "?" * bool(s.unknown_range),
        )
        for s in ranking.scores
    ]  # fmt: skip
    main = ["Agreement [%]"] if is_map else ["MAE [%]", "Bias [%]", "Within ±30 % [%]"]
    headings = [
        "Model",
        "n",
        *main,
        *(f"{typeset(label)} (n = {len(each.points)})" for label, each in groups.items()),
        "Out of range",
    ]
    notes = [
        "A point agrees if its region on the map includes the pattern seen."
        if is_map
        else "MAE and bias are the mean size and the mean of predicted / measured − 1.",
        f"The groups give the {'agreement' if is_map else 'MAE'} in %." * bool(groups),
        "? The model's range is not known." * any(score.unknown_range for score in ranking.scores),
        f"Left out: {left_out_text(ranking.points)}." * bool(ranking.points.left_out),
    ]
    origins = [origin for origin in origins if origin.name in ranking.points.source]
    title = f"{ranking.points.family.heading}: {'agreement' if is_map else 'errors'} by model"
    return Table(title, headings, rows, "tn", " ".join(filter(None, notes)) + _simulated(origins))
