"""Which output drives which input of the plant, as the roles in the rig file tell it. No name is looked at."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal, NamedTuple

from rig_control.config.control import Output
from rig_control.config.parts.heat.electrical import Electrical
from rig_control.config.parts.heat.substitution import Substitution
from rig_control.config.parts.keys import Role
from rig_control.config.parts.path.heater import Heater
from rig_control.config.parts.path.pool import Pool
from rig_control.config.parts.path.section import Section
from rig_control.config.parts.sources import Block
from rig_control.config.rig import Rig
from rig_control.quantities.formula import Formula
from rig_control.quantities.units import PRESSURE, TEMPERATURE, Dimension, parse_unit
from rig_control.simulation.plant.properties import properties_of

VOLT, AMPERE, WATT, OHM, MASS_FLOW, VOLUME_FLOW, GAS_FLOW, MASS_FLUX = (
    parse_unit(unit).dimension for unit in ("V", "A", "W", "ohm", "kg/s", "m3/s", "mol/s", "kg/(m2 s)")
)
ELECTRIC, FLOWS = (VOLT, AMPERE, WATT), (MASS_FLOW, VOLUME_FLOW, GAS_FLOW)
InputKind = Literal["feed", "gas", "heat", "coolant_flow", "coolant_temperature", "pressure", "inlet", "twin"]
TAKES: dict[InputKind, tuple[Dimension, ...]] = {
    "feed": (*FLOWS, MASS_FLUX), "gas": FLOWS, "heat": ELECTRIC, "twin": ELECTRIC, "coolant_flow": FLOWS,
    "coolant_temperature": (TEMPERATURE,), "pressure": (TEMPERATURE, PRESSURE), "inlet": (TEMPERATURE,),
}  # fmt: skip
"""What each kind of input takes as it is. Any other output is a signal, which spans the input's range."""
_OF_PRESSURE = ("pressure", "saturation temperature")
_OF_FLOW = ("mass flow", "mass flux", "volume flow")
GUESSED = "a guess from its unit"
_CERTAIN, _BY_LOOP = 85, 30


class Input(NamedTuple):
    """Something that can be driven. `part` is its part's place in the path, and `formulas` measure it."""

    name: str
    kind: InputKind
    part: int
    formulas: tuple[Formula, ...] = ()


class Drive(NamedTuple):
    formula: Formula
    dimension: Dimension
    output: Output | None
    why: str


def inputs_of(rig: Rig) -> dict[str, Input]:
    """Those of a flow path, by name."""
    if not (flow := rig.flow):
        return {}

    def formulas(part: str | None, *quantities: str) -> tuple[Formula, ...]:
        roles = (r for r in flow.roles if part in (None, r.part) and r.key[-1] != "meter_pressure")
        return tuple(role.formula for role in roles if role.quantity in quantities)

    found = [Input("pressure", "pressure", len(flow.parts), formulas(None, *_OF_PRESSURE))]
    if flow.inlet:
        found.append(Input("feed", "feed", -1, formulas("", *_OF_FLOW)))
        found.append(Input("inlet", "inlet", -1, formulas(flow.inlet.name, "fluid temperature")))
    else:
        found.append(Input("inlet", "inlet", -1, formulas(None, "fluid temperature")))
    if flow.gas:
        found.append(Input("gas", "gas", -1, formulas(flow.gas.name, "gas flow")))
    for i, part in enumerate(flow.parts):
        name, heat = part.name, part.heat if isinstance(part, Section | Pool) else part
        if isinstance(heat, Heater | Electrical | Block):
            found.append(Input(f"{name}_heat", "heat", i, formulas(name, "power")))
        elif isinstance(part, Section) and not part.adiabatic or part.symbol == "cooler":  # noqa: RUF021
            entering = formulas(name, "coolant inlet temperature")
            found.append(Input(f"{name}_coolant_flow", "coolant_flow", i, formulas(name, "coolant flow")))
            found.append(Input(f"{name}_coolant_temperature", "coolant_temperature", i, entering))
        if isinstance(heat, Substitution):
            found.append(Input(f"{name}_twin", "twin", i))
    return {item.name: item for item in found}


def names_behind(rig: Rig, formula: Formula) -> set[str]:
    """All that a formula names, directly or through formula channels."""
    inner = (channel.formula for name in formula.names if (channel := rig.channels.get(name)))
    return formula.names.union(*(names_behind(rig, other) for other in inner if other))


def _neighbours(rig: Rig, output: Output) -> list[str]:
    """The channels that an output's own instrument reads at the same port, and not through a sensor."""
    alone = sum(other.instrument == output.instrument for other in rig.outputs.values()) == 1
    return [
        name
        for name, channel in rig.channels.items()
        if channel.instrument == output.instrument and not channel.sensor and channel.port != "limit"
        if alone or re.findall(r"\d+", channel.port) == re.findall(r"\d+", output.port)
    ]


def is_supply(rig: Rig, output: Output) -> bool:
    """Whether the output is itself what a load gets, and not a signal to some controller."""
    dimension, near = output.unit.dimension, {rig.units[name].dimension for name in _neighbours(rig, output)}
    electric = re.search("volt|curr", output.port, re.IGNORECASE) or near & {AMPERE, WATT}
    return dimension == WATT or (dimension in ELECTRIC and bool(electric or rig.is_manual(output.name)))


def read_backs(rig: Rig, output: Output) -> list[str]:
    """The channels in which an output's own instrument shows what it gives."""
    dimension = output.unit.dimension
    alike = ELECTRIC if is_supply(rig, output) else FLOWS if dimension in FLOWS else (dimension,)
    return [name for name in _neighbours(rig, output) if rig.units[name].dimension in alike]


def _by_role(rig: Rig, role: Role, item: Input) -> float:
    assert rig.flow
    if role.formula in item.formulas:
        return 80
    if role.quantity == "pressure drop":
        return 40 * (item.kind == "feed")
    if role.quantity in (None, "ambient temperature", "gas flow", *_OF_FLOW, *_OF_PRESSURE):
        return 0
    return _by_distance(next(i for i, part in enumerate(rig.flow.parts) if part.name == role.part), item)


def _by_distance(index: int, item: Input) -> float:
    """Of a temperature or a quality in a part: the nearest source of heat up the path is the likeliest."""
    thermal = item.kind in ("heat", "coolant_flow", "coolant_temperature", "inlet")
    return (45 if item.kind == "inlet" else 60) - (index - item.part) if thermal and item.part <= index else 0


def _by_result(declared: str, index: int, item: Input) -> float:
    if declared in ("mass_flux", "j_liquid", "j_gas"):
        return 70 * (item.kind == ("gas" if declared == "j_gas" else "feed"))
    if declared.startswith(("T_sat", "p_mean", "pressure_")):
        return 70 * (item.kind == "pressure")
    if declared.startswith("dp_"):
        return 40 * (item.kind == "feed")
    if declared in ("x_supply", "h_supply", "subcooling", "T_mean"):
        return 70 * (item.kind == "inlet")
    if "heat_flux" in declared or declared.startswith("Q_"):
        return 70 * (item.part == index and item.kind != "twin")
    return _by_distance(index - (declared in ("x_in", "h_in")), item)


def bearing(rig: Rig, name: str, item: Input) -> float:
    """How directly an input moves a channel or a result, from 0 to 80."""
    assert rig.flow
    for index, columns in enumerate(rig.flow.columns):
        for declared, names in columns.items():
            if name in names:
                return 0 if name in rig.flow.geometry else _by_result(declared, index, item)
    if roles := [r for r in rig.flow.roles if r.quantity and name in names_behind(rig, r.formula)]:
        return max(_by_role(rig, role, item) for role in roles)
    formula = rig.channels[name].formula if name in rig.channels else None
    return max((bearing(rig, used, item) - 5 for used in formula.names), default=0) if formula else 0


def _could_condense(rig: Rig, output: Output) -> bool:
    """Whether a bath of this range would hold the fluid at a pressure above the room's."""
    assert rig.flow
    return not rig.flow.gas and properties_of(rig.flow.fluid).saturated(1e5).bubble < output.max


def _by_unit(rig: Rig, output: Output, item: Input) -> float:
    """With nothing else to go by, an output takes the most needed input that its unit fits."""
    assert rig.flow
    in_section = item.part in range(len(rig.flow.parts)) and rig.flow.parts[item.part].symbol in (
        "section",
        "pool",
    )
    dimension = output.unit.dimension
    if item.kind == "pressure":
        fits = dimension == PRESSURE or (dimension == TEMPERATURE and _could_condense(rig, output))
        return fits * (15 + output.max / 1e3 * (dimension == TEMPERATURE))  # the warmer of two baths
    if item.kind in ("feed", "gas") and dimension in FLOWS:
        return 20 + ((dimension == GAS_FLOW) == (item.kind == "gas"))
    if item.kind == "inlet":
        return 12 * (dimension == TEMPERATURE)
    if item.kind == "twin":
        return 1 * is_supply(rig, output)
    if item.kind == "heat":
        return (10 + 8 * in_section) * (dimension != TEMPERATURE and (output.heats or is_supply(rig, output)))
    if dimension in TAKES[item.kind] and not is_supply(rig, output):
        measured = item.kind == "coolant_flow" and bool(item.formulas)
        return 10 + (8.5 + 0.5 * in_section if measured else 8 * in_section) - item.part / 100
    switch = rig.is_manual(output.name) or (rig.camera and rig.camera.shooting.trigger == output.name)
    return 2 * (item.kind == "feed" and dimension != TEMPERATURE and not (output.heats or switch))


def _evidence(rig: Rig, output: Output, item: Input) -> Iterator[tuple[float, str]]:
    named = {name for formula in item.formulas for name in names_behind(rig, formula)}
    native = output.unit.dimension in TAKES[item.kind]
    if output.name in named:
        yield 100, "the flow path names it"
    for name in sorted(named.intersection(read_backs(rig, output))):
        if native:
            yield 90, f"its instrument measures {name}"
    for name in sorted(named & names_behind(rig, output.confirm)) if output.confirm else ():
        if native or item.kind == "heat":
            yield 88, f"{name} confirms it"
    heater = output.unit.dimension != TEMPERATURE and (output.heats or is_supply(rig, output))
    if heater:
        suits = item.kind in ("heat", "inlet", "pressure", "coolant_temperature") or not output.heats
    else:
        suits = native or output.unit.dimension != TEMPERATURE
    for loop in rig.loops.values():
        score = bearing(rig, loop.name, item) if loop.output == output.name else 0
        if score > (
            _BY_LOOP if suits else 64 if heater else 100
        ):  # a pump's supply may not say that it is no heater
            yield score + 4 * native - (item.kind == "coolant_temperature"), f"it holds {loop.name}"
    yield _by_unit(rig, output, item), GUESSED


def find_drives(rig: Rig, inputs: Mapping[str, Input], given: Mapping[str, Drive]) -> dict[str, Drive]:
    """For each input that has one. `given` are those of [simulation.inputs]."""
    drives = dict(given)
    spoken_for = {name for drive in given.values() for name in drive.formula.names}
    claims = [
        (*max(_evidence(rig, output, item)), output, item)
        for output in rig.outputs.values()
        for item in inputs.values()
        if output.name not in spoken_for
    ]
    taken: dict[str, list[Input]] = {}
    for score, why, output, item in sorted(claims, key=lambda claim: -claim[0]):
        has = taken.setdefault(output.name, [])
        # What cools a condenser also sets the pressure.
        both = item.kind == "pressure" and all(other.kind.startswith("coolant") for other in has)
        both = both and (score > _BY_LOOP or all(_is_last_cooler(rig, other) for other in has))
        if score > 0 and item.name not in drives and (not has or both or score > _CERTAIN):
            drives[item.name] = Drive(Formula(output.name), output.unit.dimension, output, why)
            has.append(item)
    return drives


def _is_last_cooler(rig: Rig, item: Input) -> bool:
    assert rig.flow
    return rig.flow.parts[item.part].symbol == "cooler" and all(
        p.adiabatic for p in rig.flow.parts[item.part + 1 :]
    )
