"""As much of an unfinished rig as can be read, and which of its outputs may be moved."""

import re
from pathlib import Path
from typing import NamedTuple

import tomlkit

from rig_control.config.control import Limit, Output
from rig_control.config.rig import Rig
from rig_control.config.rig_file import files_beside, parse_rig
from rig_control.config.text import parse_toml, read_text
from rig_control.errors import InputError
from rig_control.quantities.units import TEMPERATURE, parse_unit

_BY_ENTRY = ("constants", "instruments", "channels", "outputs", "loops", "limits", "fluids")
_KEPT = (*_BY_ENTRY, "format_version", "name", "scan_period", "flow", "simulation")
_FLOWS = {parse_unit(text).dimension for text in ("kg/s", "m3/s", "mol/s", "kg/(m2 s)")}


class SoundPart(NamedTuple):
    """`left_out` gives the reason by key of the file. `locked` gives it for each output that must not be moved."""

    rig: Rig
    left_out: dict[str, str]
    locked: dict[str, str]


def _is_unknown(output: Output, declared: object) -> bool:
    """A voltage or a percentage may drive anything, so the file must say whether it heats."""
    said = output.heats or output.cools or (isinstance(declared, dict) and "heats" in declared)
    return not (said or output.unit.dimension in (*_FLOWS, TEMPERATURE))


def _entries(document: dict[str, object], group: str) -> dict[str, object]:
    found = document.get(group)
    return found if isinstance(found, dict) else {}


def _leave_out(document: dict[str, object], error: InputError) -> dict[str, str]:
    """Remove what an error names, and return why."""
    removed = {}
    for line in str(error).splitlines()[1:]:
        key, _, why = line.strip().partition(": ")
        group, name, *_ = [*re.split(r"[.\[]", key), ""]
        if group in _BY_ENTRY and name in _entries(document, group):
            del _entries(document, group)[name]
            removed[f"{group}.{name}"] = line.strip().removeprefix(f"{group}.{name}").lstrip(".: ")
        elif group in document and group != "channels" and not (name and group in _BY_ENTRY):
            del document[group]
            removed[group] = line.strip().removeprefix(group).lstrip(".: ")
        elif key in _entries(document, "channels") and document.pop("flow", None):  # it has a result's name
            removed["flow"] = f"{key}: {why}"
    return removed


def _leave_out_idle(document: dict[str, object]) -> dict[str, str]:
    """Remove channels that are wired nowhere, and instruments to which nothing is wired."""
    removed, used = {}, set[str]()
    for group, key in (("channels", "source"), ("outputs", "target")):
        for name, table in list(_entries(document, group).items()):
            if isinstance(table, dict) and key in table:
                used.add(str(table[key]).partition("/")[0])
            elif group == "channels" and isinstance(table, dict) and "formula" not in table:
                del _entries(document, group)[name]
                removed[f"channels.{name}"] = "it has no source."
    for name in _entries(document, "instruments").keys() - used:
        del _entries(document, "instruments")[name]
    return removed


def _watches(rig: Rig, limit: Limit) -> bool:
    """Whether it trips on something that an instrument measures, and not on a set-point or a typed value."""
    sources = rig.sources_of(limit.value)
    return limit.action == "trip" and bool(sources) and not any(map(rig.is_manual, sources))


def _unguarded(rig: Rig, heater: str, *, has_flow: bool) -> str:
    """What a heater lacks before it may be switched on; empty if nothing."""
    limits = [
        limit
        for limit in rig.limits
        if _watches(rig, limit) and (limit.when is None or heater in limit.when.names)
    ]
    hot = [limit for limit in limits if rig.units[limit.value].dimension == TEMPERATURE]
    if not any(limit.above is not None for limit in hot):
        return "no measured temperature trips it. Give a sensor on the heated part a trip above some value."
    if has_flow and not any(
        limit.below is not None and rig.units[limit.value].dimension != TEMPERATURE for limit in limits
    ):
        return (
            f"nothing trips it when the flow stops. Add a limit below a flow, that holds when {heater} is on."
        )
    return ""


def _locks(rig: Rig, whole: dict[str, object], left_out: dict[str, str]) -> dict[str, str]:
    def may_have_guarded(key: str) -> bool:
        group, _, name = key.partition(".")
        table = _entries(whole, group).get(name)
        harmless = isinstance(table, dict) and "trip" not in table and "source" not in table
        return group == "limits" or (group == "channels" and not harmless)

    lost = ", ".join(filter(may_have_guarded, left_out))
    flows = any(rig.units[name].dimension in _FLOWS for name in (*rig.measured, *rig.outputs))
    has_flow, locked = flows or bool(rig.section), dict[str, str]()
    for name, output in rig.outputs.items():
        why = ""
        if rig.is_manual(name):
            why = "it is set by hand."
        elif _is_unknown(output, _entries(whole, "outputs")[name]):
            why = "the rig file does not say whether it heats. Give it heats = true or false."
        elif output.heats:
            why = (
                f"a limit may be missing while this is unfinished: {lost}."
                if lost
                else _unguarded(rig, name, has_flow=has_flow)
            )
        locked |= {name: why} if why else {}
    return locked


def sound_part(path: Path, *, without: tuple[str, ...] = ()) -> SoundPart:
    """Read a rig file, leaving out each entry that has a problem, and the tables named in `without`.

    Outputs are made safe in an order, so if one is unfinished all are left out, and none is touched.
    """
    text = read_text(path)
    whole = parse_toml(text, str(path))
    document = {k: v for k, v in parse_toml(text, str(path)).items() if k in _KEPT and k not in without}
    left_out: dict[str, str] = {}
    while True:
        left_out |= _leave_out_idle(document)
        try:
            rig = parse_rig(tomlkit.dumps(document), str(path), files_beside(path))
        except InputError as error:
            removed = _leave_out(document, error)
            left_out |= removed
            if not _entries(document, "channels"):
                lines = "".join(f"\n  {key}: {why}" for key, why in left_out.items())
                raise InputError(
                    f"{path} has no channel that can be read yet. Add an instrument, and a channel on it.{lines}"
                ) from None
            if not removed:
                raise
            if any(key.startswith("outputs.") for key in removed) and document.pop("outputs", None):
                left_out["outputs"] = "no output is touched while one of them is unfinished."
        else:
            return SoundPart(rig, left_out, _locks(rig, whole, left_out))
