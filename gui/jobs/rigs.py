"""Reading rigs: the outline, the problems of a file, and the uncertainty of the present values."""

from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gui.jobs.schematic import parts_of
from gui.outline import Doubted, Outline, RigText, Settable
from rig_control.config.text import read_text
from rig_control.errors import InputError

if TYPE_CHECKING:
    from rig_control.config.parts.path.section import Section
    from rig_control.config.rig import Rig
    from rig_control.quantities.formula import Formula


@lru_cache(4)
def read(rig: RigText, *, check_drivers: bool = False) -> "Rig":
    from rig_control.config.rig_file import parse_rig

    return parse_rig(rig.text, rig.source, dict(rig.files), check_drivers=check_drivers)


def cautions(text: str, path: Path) -> list[str]:
    """Refuse a rig file's text, or say what should be known before it is run."""
    from rig_control.config.rig_file import files_beside, parse_rig
    from rig_control.operations.check import rig_warnings

    return rig_warnings(parse_rig(text, path.name, files_beside(path)))


def problems_in_file(path: Path) -> list[str]:
    return cautions(read_text(path), path)


def uncertainties(text: RigText, values: dict[str, float], names: list[str]) -> dict[str, tuple[float, str]]:
    """The standard uncertainty, in SI, that the stated errors give these values; and the sensors that state none."""
    from rig_control.reduction.uncertainty import propagate
    from rig_control.reduction.unstated import unstated_errors

    rig = read(text)
    readings = {name: np.array([values[name]]) for name in (*rig.measured, *rig.outputs)}
    found = propagate(rig, readings, outputs=names).uncertainties
    lacking = unstated_errors(rig, readings)
    return {name: (float(found[name][0]), ", ".join(lacking.get(name, ()))) for name in names}


def doubts(text: RigText, values: dict[str, float]) -> list[Doubted]:
    """Where the present readings contradict the rig file."""
    from rig_control.reduction.doubts import contradictions
    from rig_control.reduction.values import reduce

    rig = read(text)
    readings = {name: np.array([values[name]]) for name in (*rig.measured, *rig.outputs)}
    found = contradictions(rig, reduce(rig, readings))
    return [Doubted(each.text(), each.names(), sorted(each.parts)) for each in found]


def _channel(rig: "Rig", formula: "Formula | None") -> str:
    """The logged value that a formula stands for, if it is no more than that."""
    return formula.text.strip() if formula and formula.text.strip() in rig.units else ""


def _walls(rig: "Rig", section: "Section") -> list[str]:
    """The logged wall temperature of each station."""
    assert rig.flow
    sensors = section.wall_temperature or [None] * len(section.stations)
    prefix = rig.flow.prefix(section)
    walls = [_channel(rig, sensor) or f"{prefix}T_inner_{i}" for i, sensor in enumerate(sensors, 1)]
    return walls if set(walls) <= rig.units.keys() else []


def _constant(rig: "Rig", formula: "Formula | None") -> float:
    if formula is None or not formula.names <= rig.constants.keys():
        return np.nan
    return float(formula({name: rig.constants[name].value for name in formula.names}))


def _maps(rig: "Rig") -> list[str]:
    from rig_control.models.model import Family
    from rig_control.models.registry import models_of

    if (section := rig.section) is None:
        return []
    level = _constant(rig, section.inclination) == 0
    best = "Cavallini" if section.cooled and level else "Barnea"
    return sorted((model.name for model in models_of(Family.MAP)), key=lambda name: name != best)


def _models(rig: "Rig") -> dict[str, tuple[str, list[str]]]:
    from rig_control.models.registry import models_of
    from rig_control.review.predict.rig_points import modelled

    families = {name: place.family for name in rig.units if (place := modelled(rig, name))}
    return {name: (kind.value, sorted(m.name for m in models_of(kind))) for name, kind in families.items()}


def outline_of(rig: "Rig") -> Outline:
    from rig_control.config.rig import headlines

    section, main = rig.section, headlines(rig)
    stations = list(section.stations) if section else []
    walls = _walls(rig, section) if section else []
    usual = ("j_gas", "j_liquid", "dp_dz") if "j_gas" in main else ("x_in", "x_out", "heat_flux")
    trends = [*walls[:1], *walls[-1:], *usual] if section else main[:3]
    length = _constant(rig, section.length) if section else 0.0
    settable = {name: Settable(loop.output, loop.min, loop.max) for name, loop in rig.loops.items()}
    settable |= {name: Settable(name, output.min, output.max) for name, output in rig.outputs.items()}
    gauges = {name: item for name, item in rig.instruments.items() if item.requests}
    return Outline(
        name=rig.name, units=rig.units, measured=rig.measured, headlines=main,
        trends=[name for name in dict.fromkeys(trends) if name in rig.units],
        rig=RigText(rig.text, rig.source, tuple(rig.files.items())), flow_results=rig.result_names,
        gauge_pressures=frozenset(name for name, channel in rig.channels.items() if channel.pressure == "gauge"),
        descriptions={name: result.help for name, result in (rig.flow.declared if rig.flow else {}).items()}
        | {name: (rig.channels.get(name) or rig.outputs[name]).description for name in (*rig.channels, *rig.outputs)},
        sources={name: frozenset(rig.sources_of(name)) for name in rig.results},
        settable=settable, by_hand={name: item.manual_unit for name, item in gauges.items() if item.manual_unit},
        typed=frozenset(filter(rig.is_manual, rig.measured)),
        path=parts_of(rig), length=length if length > 0 else 1.1 * max(stations, default=0.0), stations=stations,
        walls=walls, maps=_maps(rig), models=_models(rig),
    )  # fmt: skip


def outline(text: RigText) -> Outline:
    try:
        return outline_of(read(text))
    except InputError as error:
        raise InputError(
            f"The console cannot read this engine's rig. Are both of one release? {error}"
        ) from None
