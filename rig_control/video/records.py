"""From the record of a clip to the cells of its point and its line in a list, for a live run and a replay alike."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, cast

from rig_control.config.camera import COLUMNS
from rig_control.config.rig import Rig
from rig_control.image_settings import AnalysisKeys
from rig_control.imaging import RULE_SETS, agreement
from rig_control.imaging.measures import unit_of_measure
from rig_control.imaging.results import OF_VELOCITY
from rig_control.reduction.points import DOUBTFUL, IMAGE_IN_DOUBT, Cell, Row
from rig_control.storage.run import Run
from rig_control.video.messages import AgreementTable, ClipEntry, ClipRecord, problem_of, results_of

_AS_FOUND = (
    "confidence",
    "gas_velocity",
    "frequency",
    "gas_area_fraction",
    "bubble_diameter",
    "bubble_length",
)
_FILMS = ("dry", "lower_film", "upper_film")
_SLOW_GAS = "The gas is slower than the mixture, which is implausible in upward slug flow."


def _si(rig: Rig, row: Row, name: str) -> float:
    return rig.units[name].to_si(float(row[name].value))


def _pressure_in_view(rig: Rig, row: Row) -> float:
    assert rig.camera
    inlet, outlet = _si(rig, row, "pressure_in"), _si(rig, row, "pressure_out")
    return inlet + rig.camera.along * (outlet - inlet)


def _weber(rig: Rig, row: Row, diameter: float) -> float:
    """ρ j² d / σ of a drop in the gas, as Ronshin forms it."""
    if not (rig.flow and rig.flow.gas and diameter > 0):
        return math.nan
    kelvin = _si(rig, row, "T_mean")
    density = rig.flow.gas.fluid.of_phase("density", "vapour", _pressure_in_view(rig, row), kelvin)
    return float(
        (density * _gas_in_view(rig, row) ** 2 * diameter / rig.flow.fluid.surface_tension(kelvin)).item()
    )


def _gas_in_view(rig: Rig, row: Row) -> float:
    """The superficial velocity at the camera. The gas expands at one temperature, as the pressure falls evenly."""
    if not (rig.flow and rig.flow.gas):
        return _si(rig, row, "j_gas")
    mean, local = (
        (_si(rig, row, "pressure_in") + _si(rig, row, "pressure_out")) / 2,
        _pressure_in_view(rig, row),
    )
    return _si(rig, row, "j_gas") * mean / local if local > 0 else math.nan


def _void(rig: Rig, row: Row, velocity: float, relative: float, notes: list[str]) -> dict[str, float]:
    gas = _gas_in_view(rig, row)
    void = gas / velocity
    if math.isfinite(velocity) and not 0 < void <= 1:
        why = "the gas velocity is below j_gas" if void > 1 else "j_gas is not valid"
        notes.append(f"No void_fraction: {why}.")
        void = math.nan
    elif "j_liquid" in rig.units and velocity < gas + _si(rig, row, "j_liquid"):
        notes.append(_SLOW_GAS)
    of_gas = float(row["u_j_gas"].value) / float(row["j_gas"].value) if void > 0 else math.nan
    return {
        "j_gas_in_view": gas,
        "void_fraction": void,
        "u_void_fraction": void * math.hypot(of_gas, relative),
    }


def clip_records(run: Run) -> dict[int, ClipRecord]:
    """What was last logged of each clip."""
    return {event.data["clip"]: cast(ClipRecord, event.data) for event in run.events if event.kind == "clip"}


def is_clip_column(rig: Rig, name: str) -> bool:
    """Whether the camera fills a column. A channel keeps its name, if a measure has the same."""
    measure = name == DOUBTFUL or unit_of_measure(name) is not None
    return name.removeprefix("u_") in COLUMNS or (measure and name not in rig.units)


def _measure_cells(rig: Rig, row: Row, found: Mapping[str, object]) -> Row:
    units = {
        name: unit_of_measure(name) for name in found if name not in COLUMNS and is_clip_column(rig, name)
    }
    values = {name: math.nan if found[name] is None else cast(float, found[name]) for name in units}
    if "drop_weber" in values:
        values["drop_weber"] = _weber(rig, row, cast(float, found["drop_diameter"] or math.nan))
    return {name: Cell(float(value), units[name] or "-") for name, value in values.items()}


def _flagged(row: Row, cells: Row, doubts: Mapping[str, str]) -> Row:
    """The point's flags with those of the images renewed, and the list of the columns that they are about."""
    follows = {"void_fraction": "gas_velocity", "drop_weber": "drop_diameter"}
    doubted = {
        name: why
        for name, cell in cells.items()
        if (why := doubts.get(follows.get(name, name))) and cell.value == cell.value
    }
    flags = [flag for flag in str(row["flags"].value).split("; ") if not flag.startswith(IMAGE_IN_DOUBT)]
    sentences = dict.fromkeys(each.rstrip(".") for why in doubted.values() for each in why.split(". "))
    flags += [IMAGE_IN_DOUBT + ". ".join(sentences).replace(";", ",")] if doubted else []
    return {"flags": Cell("; ".join(filter(None, flags))), DOUBTFUL: Cell(", ".join(doubted))}


def clip_cells(rig: Rig, row: Row, record: ClipRecord, label: str = "") -> Row:
    """`record` is the data of the clip's event, or holds only the `problem` for which there is no clip."""
    assert rig.camera
    problem, found = problem_of(record), results_of(record)
    notes = [*([problem] if problem else ()), *record.get("notes", ()), *found.get("warnings", ())]
    missing: dict[str, list[str]] = {}
    for name, why in found.get("reasons", {}).items():
        if name in ("pattern", "gas_velocity", "frequency", "gas_area_fraction"):
            missing.setdefault(why, []).append(name)
    notes += [f"No {', '.join(names)}: {why}." for why, names in missing.items()]
    numbers: dict[str, Any] = {name: found.get(name) for name in (*_AS_FOUND, "stationary")}
    numbers |= {"clip": record.get("clip"), "dropped_frames": record.get("dropped")}
    if (record.get("settings") or rig.camera.analysis).get("segmentation") == "schlieren":
        numbers |= {f"{name}_fraction": found.get("features", {}).get(name) for name in _FILMS}
    values = {name: math.nan if value is None else float(value) for name, value in numbers.items()}
    relative = rig.camera.shooting.velocity_uncertainty / 100
    values["u_gas_velocity"] = relative * values["gas_velocity"]
    if "j_gas" in rig.units:
        values |= _void(rig, row, values["gas_velocity"], relative, notes)
    cells = values | {
        "pattern": found.get("pattern") or "", "operator_pattern": label,
        "pattern_reason": found.get("explanation", ""), "clip_notes": " ".join(notes),
    }  # fmt: skip
    own = {
        key: Cell(cells[key], unit)
        for name, unit in COLUMNS.items()
        for key in (name, f"u_{name}")
        if key in cells
    } | _measure_cells(rig, row, found)
    if "doubts" not in found:  # there are no results, or they are those of release 0.1
        return own
    slow = dict.fromkeys(OF_VELOCITY, _SLOW_GAS) if _SLOW_GAS in notes else {}
    flagged = _flagged(row, own, slow | found["doubts"])
    return own | {name: cell for name, cell in flagged.items() if name not in rig.units}


def in_words(record: ClipRecord) -> str:
    """A clip in one line, for the events."""
    found = results_of(record)
    parts = [f"{record['frames']} frames" + f" ({record['dropped']} dropped)" * bool(record["dropped"])]
    parts += [f"{found['pattern']} ({found['confidence']:.2f})"] if found.get("pattern") else []
    for name, form in (("gas_velocity", "gas at {:.3g} m/s"), ("frequency", "{:.3g} Hz")):
        parts += [form.format(found.get(name))] if found.get(name) else []
    parts += ["IN DOUBT"] if found.get("doubts") else []
    return f"Clip {record['clip']} ({record['purpose']}): {', '.join(parts)}"


def patterns_of(asked: Sequence[str], analysis: AnalysisKeys) -> list[str]:
    """The names that an operator may choose from: those that the rig file asks for, then the analysis's own."""
    rules = analysis.get("rules") or "general"
    named = (
        [rule.pattern for rule in RULE_SETS[rules]]
        if isinstance(rules, str)
        else [r["pattern"] for r in rules]
    )
    if taught := analysis.get("taught_patterns"):
        named = [each["pattern"] for each in cast(list[dict[str, str]], taught["examples"])]
    return list(dict.fromkeys(name.strip().lower() for name in (*asked, *named, "unsure")))


def clip_entries(records: Mapping[int, ClipRecord], points: Iterable[Row]) -> list[ClipEntry]:
    """An entry for each clip, and for each point that has none."""
    entries: dict[int, ClipEntry] = {}
    for number, record in sorted(records.items()):
        entries[number] = {
            "clip": number, "point": None, "purpose": record["purpose"], "time": record["time"],
            "pattern": results_of(record).get("pattern") or "", "label": "",
        }  # fmt: skip
        if doubt := results_of(record).get("doubts", {}).get("pattern"):
            entries[number]["doubt"] = doubt
    without_clip: list[ClipEntry] = []
    for row in points:
        clip = float(row.get("clip", Cell(math.nan)).value)
        pattern, label = (str(row.get(name, Cell("")).value) for name in ("pattern", "operator_pattern"))
        point, end = int(row["point"].value), float(row["end"].value)
        if clip in entries:
            entries[int(clip)] |= {"point": point, "pattern": pattern, "label": label}
        else:
            without_clip.append(
                ClipEntry(clip=None, purpose="point", time=end, point=point, pattern=pattern, label=label)
            )
    return sorted([*entries.values(), *without_clip], key=lambda entry: entry["time"])


def agreement_of(entries: Iterable[ClipEntry]) -> AgreementTable:
    table = agreement((entry["label"], entry["pattern"]) for entry in entries)
    return {"patterns": table.patterns, "counts": table.counts, "fraction": table.fraction}
