"""What the schematic shows of a rig. It knows no kind of part: each declares its symbol, sensors and results."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from gui.outline import Part

if TYPE_CHECKING:
    from rig_control.config.parts.keys import Role
    from rig_control.config.parts.kinds import Part as PathPart
    from rig_control.config.rig import Rig
    from rig_control.quantities.formula import Formula

_FEED, _ELSEWHERE = "", " elsewhere"
_ASIDE = (None, "ambient temperature", "frame")


def _title(name: str) -> str:
    return name[0].upper() + name[1:].replace("_", " ")


def _logged(rig: "Rig", role: "Role") -> list[str]:
    return sorted(role.formula.names & rig.units.keys())


def _fixed(rig: "Rig", formula: "Formula") -> float:
    return float(formula({name: rig.fixed(name) for name in formula.names}))


def _size(rig: "Rig", part: "PathPart") -> str:
    from rig_control.config.parts.path.section import Section

    def millimetres(formula: "Formula") -> str:
        return f"{1e3 * _fixed(rig, formula):.4g}".replace("nan", "?")

    if not isinstance(part, Section):
        return ""
    shape = part.shape
    size = f"{shape.channels} × " * (shape.channels > 1) + "Ø " * ("diameter" in shape.sized_by[0])
    return f": {size}{shape.size(millimetres)}, {millimetres(part.length)} mm long"


def _along(rig: "Rig", part: "PathPart", roles: list["Role"], stations: list[str]) -> list[tuple[float, str]]:
    """One temperature for each place along the part: its first sensor there, or else the computed wall's."""
    found: dict[float, str] = {}
    for role in sorted(roles, key=lambda role: role.quantity != "wall temperature"):
        if role.position is not None and role.quantity not in _ASIDE and role.channel in rig.units:
            found.setdefault(role.position, role.channel or "")
    found = found or dict(zip(getattr(part, "stations", ()), stations, strict=False))
    length = _fixed(rig, formula) if (formula := getattr(part, "length", None)) else math.nan
    length = length if length > 0 else 1.1 * max(found, default=1.0)
    return [(position / length, name) for position, name in sorted(found.items())]


def _places_of_outputs(rig: "Rig") -> dict[str, str]:
    """The part on which each output acts, where the rig file gives evidence of that."""
    from rig_control.simulation.plant.drives import GUESSED, find_drives, inputs_of

    assert rig.flow
    flow, inputs, places = rig.flow, inputs_of(rig), dict[str, str]()
    ends = {"feed": _FEED} | {
        kind: part.name for kind, part in (("gas", flow.gas), ("inlet", flow.inlet)) if part
    }
    for name, drive in find_drives(rig, inputs, {}).items():
        item = inputs[name]
        place = flow.parts[item.part].name if item.part in range(len(flow.parts)) else ends.get(item.kind)
        if drive.output and drive.why != GUESSED and place is not None:
            places.setdefault(drive.output.name, place)
    return places


def _of_the_path(rig: "Rig") -> Iterator[Part]:
    from rig_control.config.rig import HEADLINES

    assert rig.flow
    flow, places = rig.flow, _places_of_outputs(rig)

    def outputs(place: str) -> list[str]:
        return [name for name in rig.outputs if places.get(name, _ELSEWHERE) == place]

    def sensors(roles: list["Role"]) -> list[str]:
        return list(dict.fromkeys(n for role in roles for n in _logged(rig, role) if n not in rig.outputs))

    if flow.inlet:  # nothing feeds a pool
        named = sensors([role for role in flow.roles if role.part == _FEED])
        yield Part("feed", flow.fluid.name, named, named, outputs(_FEED))
    for part, place, columns in zip(flow.parts, flow.places, flow.columns, strict=True):
        roles, given = [role for role in flow.roles if role.part == part.name], part.given(place)
        single = sorted(
            (name for name in given if "{i}" not in name and columns[name][0] in rig.units),
            key=lambda name: (name not in HEADLINES, given[name].rank),
        )
        results = [columns[name][0] for name in single]
        own = sensors([role for role in roles if role.position is None and role.quantity not in _ASIDE])
        everything = [
            *sensors(roles),
            *(name for names in columns.values() for name in names if name in rig.units),
        ]
        along = _along(rig, part, roles, columns.get("T_inner_{i}", []))
        fluid = flow.gas.fluid.name if flow.gas and part is flow.gas else ""
        ends = [*columns.get("x_in", ()), *columns.get("x_out", ())]
        yield Part(
            part.symbol, (fluid or _title(part.name)) + _size(rig, part), [*own, *results], everything,
            outputs(part.name), part.name, along, ends,
        )  # fmt: skip
    if others := outputs(_ELSEWHERE):
        yield Part("apart", "Other outputs", [], [], others)


def parts_of(rig: "Rig") -> list[Part]:
    """The flow path; or, of a rig that has none, its instruments."""
    if rig.flow:
        return list(_of_the_path(rig))
    read = {i: [n for n in rig.measured if rig.channels[n].instrument == i] for i in rig.instruments}
    driven = {i: [n for n, output in rig.outputs.items() if output.instrument == i] for i in rig.instruments}
    return [Part("apart", _title(i), read[i], read[i], driven[i]) for i in rig.instruments]
