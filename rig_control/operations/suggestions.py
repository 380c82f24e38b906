"""What a rig or a plan that is being written could have next: channels, outputs, loops, and steps."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import drivers
from rig_control.config.findings import Suggestion
from rig_control.config.instruments import Connection
from rig_control.config.plan import Plan
from rig_control.config.profiles import choose_for_table, files_in
from rig_control.config.renaming import VALUES, count_of, names_in
from rig_control.config.rig import Rig
from rig_control.config.schema import KeyPath, Spec, table_at
from rig_control.errors import InputError
from rig_control.operations.guards import sensors, written
from rig_control.quantities.units import PRESSURE, TEMPERATURE, parse_unit

_NUMBERED = (
    *(f"{slot}{number:02}" for slot in (1, 2, 3) for number in range(1, 23)),
    *(f"{prefix}{number}" for prefix in ("ai", "ain", "") for number in range(32)),
)
_THERMOCOUPLE = "thermocouple K"


class Ports(NamedTuple):
    """An instrument as far as its table tells. `inputs` has the unit of each input that has a name."""

    kind: type[drivers.Driver]
    options: Mapping[str, object]
    inputs: dict[str, str]
    outputs: Mapping[str, drivers.Output]
    why_no_outputs: str = ""

    def unit(self, port: str, measure: str | None = None) -> str | None:
        """None if it cannot read that."""
        with contextlib.suppress(drivers.ConfigError):
            return self.kind(self.options, [drivers.Request(port, measure)]).inputs[0].unit
        return None


def ports_of(content: object, folder: Path) -> dict[str, Ports]:
    """Those of each instrument whose options are sound."""
    found = {}
    for name in table_at(content, "instruments"):
        with contextlib.suppress(drivers.ConfigError, InputError):
            choice, table = choose_for_table(table_at(content, "instruments", name), files_in(folder))
            kind, options = (
                choice.load(),
                {k: v for k, v in table.items() if k not in Connection.model_fields},
            )
            driver = kind(options)
            try:
                ports = Ports(kind, options, {}, driver.offered_outputs())
            except drivers.ConfigError as error:
                ports = Ports(kind, options, {}, {}, " ".join(error.problems))
            named = [
                *re.findall(r"[a-z]\w+", kind.ports),
                *table_at(options, "ports"),
                *table_at(options, "registers"),
            ]
            named += ["mass_flow", "volume_flow"]
            ports.inputs.update({port: unit for port in named if (unit := ports.unit(port))})
            found[name] = ports
    return found


def lacking_names(content: object, schema: Spec) -> dict[str, Spec]:
    """The names that the flow path uses and the file does not define, each with the key that it stands alone in."""
    defined = {"dT", *(name for group in VALUES for name in table_at(content, group))}
    found: dict[str, Spec] = {}
    for path, spec, value in schema.key("flow").walk(table_at(content, "flow"), ("flow",)):
        if spec.takes == "formula" and isinstance(value, str) and spec.unit:
            count = count_of(spec, content, path) if "{i}" in value else 1
            for text in (value.replace("{i}", str(i + 1)).strip() for i in range(count)):
                if names_in(text) == [text] and text not in defined:
                    found.setdefault(text, spec)
    return found


def _wired(spec: Spec, ports: Mapping[str, Ports], taken: set[str]) -> dict[str, object]:
    """A channel for a key of the flow path, on the first free port that can measure such a thing."""
    dimension = parse_unit(spec.unit).dimension
    table: dict[str, object] = {"unit": spec.unit}
    if dimension == PRESSURE:
        table = {
            "unit": "kPa",
            "pressure": "differential" if spec.measures == "pressure drop" else "absolute",
        }
    named = (
        (f"{name}/{port}", {"unit": unit})
        for name, instrument in ports.items()
        for port, unit in instrument.inputs.items()
        if port not in (*instrument.outputs, "setpoint")
        and parse_unit(unit).dimension == dimension != TEMPERATURE
        if dimension != PRESSURE or port == next(iter(instrument.inputs))  # not that inside a flow meter
    )
    sensor, measure = (_THERMOCOUPLE,) * 2 if dimension == TEMPERATURE else ("4-20 mA", "current")
    numbered = (
        (f"{name}/{port}", {"sensor": sensor})
        for name, instrument in ports.items()
        for port in _NUMBERED
        if dimension in (TEMPERATURE, PRESSURE)
        and f"{name}/{port}" not in taken
        and instrument.unit(port, measure)
    )
    for candidates in (named, numbered):
        if found := next((entry for entry in candidates if entry[0] not in taken), None):
            taken.add(found[0])
            return {"source": found[0], **({} if dimension == TEMPERATURE else table), **found[1]}
    return table


def suggest_channels(content: object, schema: Spec, ports: Mapping[str, Ports]) -> Iterator[Suggestion]:
    lacking = {name: spec for name, spec in lacking_names(content, schema).items() if spec.measures}
    taken = {str(table_at(content, "channels", name).get("source")) for name in table_at(content, "channels")}
    if lacking:
        changes: dict[KeyPath, object] = {
            ("channels", n): _wired(spec, ports, taken) for n, spec in lacking.items()
        }
        why = f"The flow path names {', '.join(lacking)}. They go on free ports: then correct those, and the sensors."
        yield Suggestion("channels", "Channels of the flow path", why, changes)


def suggest_outputs(content: object, ports: Mapping[str, Ports]) -> Iterator[Suggestion]:
    """One for each instrument that can set something and does not yet."""
    used = {str(table_at(content, "outputs", name).get("target")) for name in table_at(content, "outputs")}
    taken = {name for group in VALUES for name in table_at(content, group)}
    for instrument, found in ports.items():
        if any(target.startswith(f"{instrument}/") for target in used):
            continue
        if found.why_no_outputs:
            yield Suggestion("outputs", instrument, f"To set it, go to Instruments: {found.why_no_outputs}")
        if not found.outputs:
            continue
        port, output = next(iter(found.outputs.items()))
        own = instrument.replace("-", "_")
        names = ["heater"] * output.heats + [own, f"{own}_{port}", f"{own}_{port}_set"]
        taken.add(name := next((name for name in names if name not in taken), names[-1]))
        bath = output.unit == "degC" and not output.heats
        low = max(output.low, 5 if bath else 0) if output.high > 5 * bath else output.low
        safe = min(max(20, low), output.high) if bath else low
        values = {"min": low, "max": output.high, "safe": safe}
        table = {"target": f"{instrument}/{port}"} | {
            key: f"{value:g} {output.unit}" if abs(value) < 1e9 else "" for key, value in values.items()
        }
        why = f"It sets {instrument}/{port}, and is safe at {table['safe']}. Give the most that the rig can bear."
        changes: dict[KeyPath, object] = {("outputs", name, key): value for key, value in table.items()}
        yield Suggestion(
            "outputs", name, why, changes, ("Highest", [("outputs", name, "max")]), unit=output.unit
        )


def suggest_loops(rig: Rig) -> Iterator[Suggestion]:
    """A loop for the flow, and one for each electric heater of the path."""
    if not rig.flow:
        return
    free = [o for o in rig.outputs.values() if all(loop.output != o.name for loop in rig.loops.values())]
    wanted: dict[str, dict[str, object]] = {}
    meters = {rig.channels[name].instrument for name in sensors(rig, ("mass flow", "volume flow"), "")}
    others = {rig.channels[name].instrument for name in sensors(rig, ("coolant flow", "gas flow"))}
    feeds = [
        o for o in free if not o.heats and o.unit.dimension != TEMPERATURE and o.instrument not in others
    ]
    if feed := min(feeds, key=lambda output: output.instrument not in meters, default=None):
        wanted["j_liquid" if rig.flow.gas else "mass_flux"] = {"output": feed.name}
    for part in rig.flow.parts:
        supplies = {rig.channels[name].instrument for name in sensors(rig, ["power"], part.name)}
        if heater := next((o for o in free if o.heats and o.instrument in supplies), None):
            wanted.setdefault("x_in" if part.symbol == "heater" else "heat_flux", {"output": heater.name})
    for name, table in wanted.items():
        if name in rig.units and name not in rig.loops:
            why = f"A plan can then ask for {name}, and the loop moves {table['output']}. It must be tuned first."
            yield Suggestion("loops", name, why, {("loops", name): table})


def suggest_steps(rig: Rig, plan: Plan) -> Iterator[Suggestion]:
    """Flow before heat, and the heat off before the flow stops."""
    first = plan.points[0].targets if plan.points else {}
    outputs = {name: rig.outputs[rig.loops[name].output if name in rig.loops else name] for name in first}
    heaters = {output.name: written(output.min, output.unit) for output in outputs.values() if output.heats}
    flows = {name: written(first[name], rig.units[name]) for name in first if not outputs[name].heats}
    changes: dict[KeyPath, object] = {}
    if heaters and flows and not plan.startup:
        changes["startup",] = [{"set": flows, "hold": "20 s"}]
        if not plan.shutdown:
            changes["shutdown",] = [{"set": heaters, "hold": "60 s"}]
        why = f"Start {', '.join(flows)} before the heat" + ", and cool down at the end" * (not plan.shutdown)
        yield Suggestion("startup", "Flow before heat", f"{why}.", changes)
