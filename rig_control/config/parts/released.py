"""The short form of [flow], for one test section: `inlet`, `upstream`, `section`, `downstream` and `outlet`.

It is translated into parts as it is read, and what is wrong with those is reported under the file's own keys.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from rig_control.config.fields import Problems
from rig_control.errors import suggest

TABLES = ("inlet", "gas", "upstream", "section", "downstream", "outlet")
SECTION_KEYS = {
    **{key: (key,) for key in ("length", "inclination", "slip", "stations", "heat", "process")},
    **{key: ("shape", key) for key in ("diameter", "width", "height", "channels", "heated_perimeter")},
    "pressure_in": ("pressure", "inlet"),
    "pressure_out": ("pressure", "outlet"),
    "pressure_drop": ("pressure", "drop"),
    "wall_temperature": ("wall", "temperature"),
    "outer_diameter": ("wall", "outer_diameter"),
    "wall_thickness": ("wall", "thickness"),
    "wall_conductivity": ("wall", "conductivity"),
}
"""Each key of [flow.section], and where it goes in a part."""
SECTION_KINDS = ("round", "rectangular", "thermocouples", "linear")
"""The kinds that declare those keys."""
COMPONENTS = {"electrical": "heater", "coolant": "exchanger", "none": "fitting"}
_WITHOUT_EFFECT = ("heated", "arrangement", "positions")
_NEEDED = {
    "inlet": "Add [flow.inlet] with the temperature where the path starts.",
    "section": "Add [flow.section] with the channel's size and pressure.",
}


@dataclass
class Translation:
    """`parts` is what [flow.parts] would hold. `origins` has the file's key for each key of that."""

    problems: Problems
    parts: dict[str, object] = field(default_factory=dict)
    origins: dict[str, str] = field(default_factory=lambda: {"flow.parts": "flow"})

    idle: list[tuple[str, str]] = field(default_factory=list)
    """Keys of the file that have no place in a part, as they have no effect, with the reason."""

    def origin(self, key: str) -> str:
        start = max(
            (k for k in self.origins if re.match(rf"{re.escape(k)}($|[.\[])", key)), key=len, default=""
        )
        return self.origins.get(start, "") + key.removeprefix(start)

    def add(self, name: str, origin: str, table: Mapping[str, object]) -> None:
        self.parts[name], self.origins[f"flow.parts.{name}"] = dict(table), origin


def _table(given: object, key: str, problems: Problems) -> dict[str, object] | None:
    if isinstance(given, dict):
        return given
    problems.add(key, f"give a table, not {given!r:.60}.")
    return None


def _section(given: Mapping[str, object], into: Translation) -> None:
    problems, part = into.problems, dict[str, object](kind="section")
    inner: dict[str, dict[str, object]] = {"shape": {}, "pressure": {}, "wall": {}}
    for name in inner:
        into.origins[f"flow.parts.section.{name}"] = "flow.section"
    for key, path in SECTION_KEYS.items():
        into.origins[".".join(("flow.parts.section", *path))] = f"flow.section.{key}"
    for key, value in given.items():
        if key not in SECTION_KEYS:
            problems.add(f"flow.section.{key}", f"this key is not known. {suggest(key, SECTION_KEYS)}")
        else:
            *group, name = SECTION_KEYS[key]
            (inner[group[0]] if group else part)[name] = value
    if isinstance(heat := part.get("heat"), dict) and "name" in heat:
        into.idle.append(("flow.section.heat.name", "the section's heat is Q_section"))
        part["heat"] = {key: value for key, value in heat.items() if key != "name"}
    shape, pressure, wall = inner.values()
    rectangular = "width" in shape or "height" in shape
    if rectangular == ("diameter" in shape):
        problems.add("flow.section", "give either diameter, or width and height.")
        shape, rectangular = {"diameter": "1 nm"}, False  # so that the other keys are still looked at
    if not 1 <= len(pressure) <= 2 or list(pressure) == ["drop"]:
        problems.add(
            "flow.section", "give pressure_in or pressure_out, and at most two of these and pressure_drop."
        )
        pressure = {"inlet": "1 bar"}
    if len(pressure) == 1:
        ((key, value),) = pressure.items()
        pressure = {"method": "uniform", "value": value}
        into.origins["flow.parts.section.pressure.value"] = into.origins[f"flow.parts.section.pressure.{key}"]
    part["shape"] = {"kind": "rectangular" if rectangular else "round", **shape}
    part["pressure"] = {"method": "linear", **pressure}
    part["wall"] = {"method": "thermocouples" if "temperature" in wall else "none", **wall}
    into.add("section", "flow.section", part)


def _components(given: object, side: str, into: Translation) -> None:
    if not isinstance(given, list):
        into.problems.add(f"flow.{side}", f"give a list in [square brackets], not {given!r:.60}.")
        return
    for number, item in enumerate(given, 1):
        if (table := _table(item, key := f"flow.{side}[{number}]", into.problems)) is None:
            continue
        name, method = table.get("name"), table.get("method")
        if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name)) or name in (
            "section", "imbalance", *into.parts,
        ):  # fmt: skip
            into.problems.add(
                key, 'give each upstream and downstream component its own name, like "preheater".'
            )
        elif not isinstance(method, str) or method not in COMPONENTS:
            into.problems.add(key, f"set method to one of: {', '.join(COMPONENTS)}.")
        elif "temperatures" in table:
            into.problems.add(
                key, "outside the test section, give a coolant its inlet and outlet temperatures."
            )
        else:
            into.idle += [(f"{key}.{k}", "this is no test section") for k in _WITHOUT_EFFECT if k in table]
            keys = {k: value for k, value in table.items() if k not in ("name", "method", *_WITHOUT_EFFECT)}
            into.add(name, key, keys | {"kind": COMPONENTS[method]})


def translate(flow: Mapping[str, object], problems: Problems) -> Translation:
    """The parts of a [flow] in the short form."""
    into = Translation(problems)
    lists = [given for side in ("upstream", "downstream") if isinstance(given := flow.get(side), list)]
    taken = [item.get("name") for given in lists for item in given if isinstance(item, dict)]
    for name in TABLES:
        if name not in flow:
            if name in _NEEDED:
                problems.add(f"flow.{name}", f"this key is missing. {_NEEDED[name]}")
        elif name.endswith("stream"):
            _components(flow[name], name, into)
        elif (table := _table(flow[name], f"flow.{name}", problems)) is None:
            continue
        elif name == "section":
            _section(table, into)
        else:
            own = name
            while own in taken:
                own += "_"
            into.add(own, f"flow.{name}", table | {"kind": "gas" if name == "gas" else "state"})
    return into
