"""Checking a rig file or a plan while it is being written. No instrument is touched."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from rig_control.config import reach
from rig_control.config.describing import table_of
from rig_control.config.fields import FaultyFileError
from rig_control.config.findings import Findings, Problem, located
from rig_control.config.instruments import Connection
from rig_control.config.layouts import PARTS, is_short
from rig_control.config.plan import Plan
from rig_control.config.plan_file import parse_plan
from rig_control.config.rig import Rig
from rig_control.config.rig_file import read_as_far_as_possible
from rig_control.config.schema import KeyPath, Spec, table_at, value_at
from rig_control.config.text import parse_toml
from rig_control.errors import InputError
from rig_control.operations import suggestions
from rig_control.operations.check import rig_warnings
from rig_control.operations.guards import guards_of
from rig_control.operations.schemas import plan_schema, rig_schema
from rig_control.quantities.units import Unit
from rig_control.simulation.settings import read_settings

_A_GUARD = re.compile("no hardware watchdog|No limit trips|cannot be read back")
"""The cautions that the guards say too."""
_schema = lru_cache(1)(rig_schema)


def _problems(error: InputError, schema: Spec, content: object) -> list[Problem]:
    lines = error.found if isinstance(error, FaultyFileError) else [str(error)]
    return [located(line, schema, content) for line in lines]


def _names(content: object, units: Mapping[str, Unit]) -> dict[str, list[str]]:
    """What each sort of key may name."""
    outputs, loops = list(table_at(content, "outputs")), list(table_at(content, "loops"))
    channels = table_at(content, "channels")
    return {
        "value": [name for name in units if name not in table_at(content, "constants")],
        "measured": [name for name in channels if "formula" not in table_at(channels, name)],
        "given": [*channels, *table_at(content, "constants"), *outputs],
        "output": outputs, "loop": loops, "target": [*loops, *outputs],
    }  # fmt: skip


def _without_stations(path: KeyPath, content: object) -> KeyPath:
    """The test section, if the key counts stations that it does not have yet."""
    counts = isinstance(value := value_at(content, path), str) and "{i}" in value
    return path[:3] if counts and path[:2] == PARTS and not value_at(content, (*path[:3], "stations")) else ()


def _as_a_form_has_it(problem: Problem, content: object, lacking: Mapping[str, Spec]) -> Iterator[Problem]:
    """What is only unfinished is no fault, and a port's problem is that of its channel."""
    path, text, _ = problem
    if path[:1] == ("flow",) and any(f"'{name}'" in text for name in lacking):
        yield Problem(path, "Not a channel yet. The step Channels offers to add it.", "lacking")
    elif path[:1] == ("flow",) and (section := _without_stations(path, content)):
        text = "Give the places of the wall's sensors here, or as their positions in the step Channels."
        yield Problem((*section, "stations"), text, "lacking")
    elif path in (("flow", "inlet"), ("flow", "section")) and not is_short(content):
        yield Problem(PARTS, "There are no parts yet.", "lacking")
    elif path == ("channels",) and not table_at(content, "channels"):
        yield Problem(path, "There are no channels yet.", "lacking")
    elif path == ("flow",) and "give one of: mass_flow" in text.lower():
        yield Problem((*path, "mass_flow"), "Name the channel of one of the three flows.", "lacking")
    elif len(path) == 2 and path[0] == "instruments" and text.startswith("Give its address"):
        yield Problem((*path, "address"), f"Needed. {table_of(Connection).key('address').help}", "lacking")
    elif len(path) == 2 and path[0] == "instruments" and text.startswith(("Port '", "Output '")):
        group, key = ("channels", "source") if text[0] == "P" else ("outputs", "target")
        wire = f"{path[1]}/{text.split(chr(39))[1]}"
        names = [name for name in table_at(content, group) if value_at(content, (group, name, key)) == wire]
        yield problem._replace(path=(group, names[0], key)) if names else problem
    elif len(path) == 2 and path[0] == "channels" and "needs its range" in text:
        yield Problem((*path, "range"), text, "lacking")
    else:
        yield problem


def _caution(line: str, schema: Spec, content: object) -> Problem:
    problem, about = (
        located(line, schema, content, caution=True),
        re.match(r"The (loop|output) '?(\w+)", line),
    )
    return problem._replace(path=(f"{about[1]}s", about[2])) if about else problem


def check_rig_draft(text: str, path: Path) -> Findings:
    """All that is wrong with the text of the rig file at `path`, by key, and what it could have next."""
    schema = _schema(path.parent)
    try:
        content = parse_toml(text, "The text")
    except InputError as error:
        return Findings([Problem((), str(error))])
    rig, units = read_as_far_as_possible(text, path)
    ports = suggestions.ports_of(content, path.parent)
    offered = [
        *suggestions.suggest_channels(content, schema, ports),
        *suggestions.suggest_outputs(content, ports),
    ]
    if isinstance(rig, InputError):
        lacking, guards = suggestions.lacking_names(content, schema), None
        found = (_as_a_form_has_it(problem, content, lacking) for problem in _problems(rig, schema, content))
        problems = list(dict.fromkeys(problem for each in found for problem in each))
    else:
        problems, guards = (
            [_caution(line, schema, content) for line in rig_warnings(rig) if not _A_GUARD.search(line)],
            guards_of(rig),
        )
        offered += suggestions.suggest_loops(rig)
        try:
            read_settings(rig)
        except InputError as error:  # which keeps only a rehearsal from starting
            problems += [problem._replace(weight="caution") for problem in _problems(error, schema, content)]
    for name in table_at(content, "channels") if table_at(content, "instruments") else ():
        if not table_at(content, "channels", name).keys() & {"source", "formula", "column"}:
            problems.append(Problem(("channels", name, "source"), "It is wired to no instrument.", "caution"))
    inputs = {f"{name}/{port}": unit for name, each in ports.items() for port, unit in each.inputs.items()}
    outputs = {f"{name}/{port}": o.unit for name, each in ports.items() for port, o in each.outputs.items()}
    return Findings(problems, units, _names(content, units), inputs, outputs, offered, guards)


def check_plan_draft(text: str, rig: Rig) -> tuple[Findings, Plan | None]:
    """Likewise for a plan, and the plan if it can be read."""
    content, plan, problems = {}, None, list[Problem]()
    try:
        content = parse_toml(text, "The plan")
        plan = parse_plan(text, rig, "The plan")
        problems = [Problem(("sweep",), line) for line in reach.out_of_reach(rig, plan)]
    except InputError as error:
        problems = _problems(error, plan_schema(), content)
    if problems and problems[-1].text.startswith("The plan does nothing"):
        problems[-1] = Problem(
            ("sweep",), "There are no points yet. Add a quantity, and give its values.", "lacking"
        )
    offered = list(suggestions.suggest_steps(rig, plan)) if plan else []
    names = _names(parse_toml(rig.text, rig.source), rig.units)
    return Findings(problems, rig.all_units, names, suggestions=offered), plan
