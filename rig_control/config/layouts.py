"""The flow path as a row of parts, in either form of [flow], and the usual paths to start from."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from rig_control.config.fields import Problems
from rig_control.config.parts import released
from rig_control.config.rewriting import as_toml, keeping_comments, with_value
from rig_control.config.schema import KeyPath, list_at, table_at
from rig_control.config.text import parse_toml
from rig_control.errors import InputError

_BLANK_RIG = """\
# The console's Rig page edits this file, and keeps its comments.
format_version = 1
"""
PARTS = ("flow", "parts")
_INLET = 'parts.inlet = { kind = "state", temperature = "T_in", phase = "liquid" }\n'
_TAPS = 'pressure = { method = "linear", inlet = "p_in", drop = "dp" }'
_POWER = 'method = "electrical", power = "P_heater"'
_WALL = 'temperature = "T_wall_{i}"'


class Layout(NamedTuple):
    """`flow` is what it adds to [flow]. It names its sensors, and leaves every dimension to be given."""

    about: str
    flow: str


LAYOUTS = {
    "Heat sink": Layout(
        "Parallel channels in a heated block, with sensors in the block and taps in the plenums.",
        f"""mass_flow = "m_flow"\n{_INLET}
        parts.inlet_plenum = {{ kind = "inlet-plenum", pressure = "p_in" }}
        parts.sink.kind = "section"
        parts.sink.shape = {{ kind = "heat-sink" }}
        parts.sink.heat = {{ {_POWER} }}
        parts.sink.wall = {{ method = "embedded", {_WALL} }}
        parts.sink.pressure = {{ method = "friction" }}
        parts.outlet_plenum = {{ kind = "outlet-plenum", drop = "dp" }}""",
    ),
    "Heated tube": Layout(
        "A tube or channel that carries the heating current, with sensors on its wall.",
        f"""mass_flow = "m_flow"\n{_INLET}
        [parts.tube]
        kind = "section"
        shape = {{ kind = "round" }}
        heat = {{ {_POWER}, heated = "wall" }}
        wall = {{ method = "thermocouples", {_WALL} }}
        {_TAPS}""",
    ),
    "Cooled tube": Layout(
        "An evaporator, and then a tube in which the fluid condenses against a coolant.",
        f"""mass_flow = "m_flow"\n{_INLET}
        parts.evaporator = {{ kind = "heater", power = "P_heater" }}
        [parts.tube]
        kind = "section"
        shape = {{ kind = "round" }}
        heat = {{ method = "coolant", mass_flow = "m_coolant", inlet = "T_coolant_in", outlet = "T_coolant_out" }}
        wall = {{ method = "thermocouples", {_WALL} }}
        {_TAPS}""",
    ),
    "Gas and liquid": Layout(
        "An unheated channel in which a gas and a liquid flow together.",
        f"""mass_flow = "m_liquid"
        parts.gas = {{ kind = "gas", fluid = "Air", standard_flow = "V_gas" }}
        parts.inlet = {{ kind = "state", temperature = "T_in" }}
        [parts.channel]
        kind = "section"
        shape = {{ kind = "rectangular" }}
        {_TAPS}""",
    ),
    "Pool": Layout(
        "A heated surface that boils a pool, with a sensor below it.",
        f"""[parts.pool]
        kind = "pool"
        pressure = "p_pool"
        temperature = "T_pool"
        heat = {{ {_POWER} }}
        wall = {{ method = "embedded", temperature = "T_wall" }}""",
    ),
}


def write_blank_rig(folder: Path) -> Path:
    """Write a rig file that has nothing but a name."""
    path = folder / "rig.toml"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(f"{_BLANK_RIG}name = {as_toml(folder.name)}\n")
    except OSError as error:
        why = "exists, and is not overwritten" if path.exists() else f"cannot be made: {error.strerror}"
        raise InputError(f"{path} {why}. Choose another name or folder.") from None
    return path


def with_layout(text: str, name: str) -> str:
    """The rig file with the parts of a usual path. A flow that it names already stays."""
    flow = tomllib.loads(LAYOUTS[name].flow)
    parts, present = flow.pop("parts"), table_at(parse_toml(text, "The file"), "flow")
    for key, value in () if any(key.endswith(("_flow", "_flux")) for key in present) else flow.items():
        text = with_value(text, ("flow", key), value)
    for part, table in parts.items():
        text = with_value(text, (*PARTS, part), table)
    return text


def is_short(content: object) -> bool:
    flow = table_at(content, "flow")
    return "parts" not in flow and any(name in flow for name in released.TABLES)


def row_of(content: object) -> dict[KeyPath, str]:
    """The place and the name of each part, in the direction of flow."""
    row: dict[KeyPath, str] = {(*PARTS, name): name for name in table_at(content, *PARTS)}
    for name in released.TABLES:
        for place in range(len(list_at(content, "flow", name))):
            row["flow", name, place] = str(table_at(content, "flow", name, place).get("name", name))
        if isinstance(table_at(content, "flow").get(name), dict):
            row["flow", name] = name
    return row


def as_parts(text: str) -> str:
    """The rig file with a short form of [flow] written out as its parts."""
    content = parse_toml(text, "The file")
    if not is_short(content):
        return text
    problems = Problems("To be made a row of parts, the flow path must be whole. It")
    parts, edited = released.translate(table_at(content, "flow"), problems).parts, text
    problems.raise_if_any()
    for name in released.TABLES:
        edited = with_value(edited, ("flow", name), None, prune=False)
    for name in parts:
        part = table_at(parts, name)
        edited = with_value(edited, (*PARTS, name), {"kind": part["kind"], **part})
    return keeping_comments(text, edited, PARTS)
