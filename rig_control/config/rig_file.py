"""Reading a rig file, with every problem reported at once and no instrument touched."""

import contextlib
import graphlib
import keyword
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

import drivers
from rig_control.config import channels as channel_tables
from rig_control.config.camera import read_camera
from rig_control.config.channels import Channel, Constant
from rig_control.config.control import Limit, Output, Steady, Watch, known_unit, read_loop, read_steady
from rig_control.config.fields import PLAIN, Problems, Scope, Table, check_version
from rig_control.config.flow import Flow, may_be_a_result, read_flow
from rig_control.config.fluids import read_fluid
from rig_control.config.instruments import MANUAL, Instrument, read_instrument
from rig_control.config.profiles import choose_for_table
from rig_control.config.rig import FORMAT_VERSION, Rig, result_units
from rig_control.config.rig_table import RigTable
from rig_control.config.sensors import measure_for
from rig_control.config.text import MissingFileError, parse_toml, read_text
from rig_control.errors import InputError, suggest
from rig_control.limits import CHANNELS, ENTRIES
from rig_control.physics.fluids import Fluid, library_fluid
from rig_control.quantities.formula import RESERVED, Formula, Kind
from rig_control.quantities.units import (
    TEMPERATURE,
    Unit,
    parse_unit,
    require_same_reference,
    split_quantity,
    units_as_recorded,
)

POINT_COLUMNS = ("point", "label", "steady", "start", "end", "scans", "flags", "excluded", "key")
_TAKEN = RESERVED | {"time", "target", "dT", "hold", "ramp", "prompt", "repeats", *POINT_COLUMNS}
_GROUPS = ("constants", "instruments", "channels", "outputs", "loops", "limits", "fluids")
_Entry = TypeVar("_Entry", bound=Table)


class _Reader:
    """Reads the tables in an order in which each can be checked against the names before it."""

    def __init__(self, text: str, source: str, read_file: Callable[[str], str], check_drivers: bool) -> None:
        self.text, self.source, self.check_drivers = text, source, check_drivers
        self.document = parse_toml(text, source)
        check_version(self.document, source, FORMAT_VERSION)
        if {"sweep", "points"} & self.document.keys():
            raise InputError(f"{source} is a plan. Give the rig file first, then the plan.")
        for group in _GROUPS:
            if isinstance(entries := self.document.get(group), dict):
                (CHANNELS if group == "channels" else ENTRIES).check(len(entries), f"[{group}] in {source}")
        self.problems = Problems(source)
        self.head = self.problems.read(RigTable, self.document, "") or RigTable()
        self.tables = {group: dict(self._entries(group)) for group in _GROUPS}
        self.files: dict[str, str] = {}
        self._read_file = read_file
        self.units: dict[str, Unit] = {}
        self._kinds: dict[str, Kind] = {}
        self.flow: Flow | None = None
        self.used_fluids: dict[str, Fluid] = {}
        self.fluids = {
            name: read_fluid(name, t, self.problems, self._file) for name, t in self.tables["fluids"].items()
        }

    def _entries(self, group: str) -> Iterator[tuple[str, dict[str, Any]]]:
        entries = self.document.get(group)
        for name, table in entries.items() if isinstance(entries, dict) else ():
            if isinstance(table, dict):
                yield name, table
            elif group == "constants":
                yield name, {"value": table}
            else:
                self.problems.add(f"{group}.{name}", f"give a table, headed [{group}.{name}].")

    def _file(self, name: str) -> str:
        return self.files.setdefault(name, self._read_file(name))

    def _fluid(self, name: str) -> Fluid:
        return self.used_fluids.setdefault(name, self.fluids.get(name) or library_fluid(name))

    def _excused(self, name: str) -> bool:
        declared = any(name in self.tables[group] for group in ("constants", "channels", "outputs"))
        return declared or ("flow" in self.document and not self.flow and may_be_a_result(name))

    def scope(self, unit: Unit | None = None) -> Scope:
        if new := list(islice(self.units, len(self._kinds), None)):  # names are only ever added
            self._kinds = self._kinds | {name: Kind.of(self.units[name]) for name in new}
        return Scope(self._kinds, self._excused, unit, fluids=self._fluid, read_file=self._file)

    def declare(
        self, group: str, unit_of: Callable[[dict[str, Any]], Unit], names: list[str] | None = None
    ) -> None:
        for name in self.tables[group] if names is None else names:
            with self.problems.at(f"{group}.{name}"):
                plain = name.isidentifier() and unicodedata.normalize("NFKC", name) == name
                if not plain or name.startswith("_"):
                    raise InputError("a name has letters, digits and underscores, and starts with a letter.")
                reserved = keyword.iskeyword(name) or name in _TAKEN
                if reserved or name in self.units or (name.startswith("u_") and self._excused(name[2:])):
                    raise InputError("this name is taken by another value or by the program. Choose another.")
                self.units[name] = unit_of(self.tables[group][name])

    def order_formulas(self) -> tuple[list[str], list[str]]:
        """Formula channels that can be evaluated before the flow path, and those that need its results."""
        needs: dict[str, set[str]] = {}
        for name, table in self.tables["channels"].items():
            if "formula" in table:
                needs[name] = set()
                with self.problems.at(f"channels.{name}.formula"):
                    needs[name] = Formula(table["formula"]).names
        try:
            ordered = [name for name in graphlib.TopologicalSorter(needs).static_order() if name in needs]
        except graphlib.CycleError as error:
            self.problems.add("channels", f"these formulas need each other: {' -> '.join(error.args[1])}.")
            return [], []
        known = set(self.units)
        for name in ordered:
            if needs[name] <= known:
                known.add(name)
        early = [name for name in ordered if needs[name] <= known]
        return early, [name for name in ordered if not needs[name] <= known]

    def read_flow(self, late: list[str]) -> None:
        table = self.document.get("flow")
        if table is None:
            return
        scope = replace(
            self.scope(),
            excused=lambda name: any(
                name in self.tables[group] for group in ("constants", "channels", "outputs")
            ),
        )
        self.flow = read_flow(table, scope, self.problems)
        if self.flow:
            for name in sorted(self.flow.names & set(late)):
                self.problems.add(
                    "flow", f"'{name}' cannot be used here: it needs a result of the flow path."
                )
            for name, unit in result_units(self.flow).items():
                if name in self.units:
                    self.problems.add(
                        name, f"the flow path gives a result of this name. Rename it, say {name}_read."
                    )
                self.units[name] = unit

    def wiring(self, group: str, key: str) -> Iterator[tuple[str, str, str]]:
        """The name, instrument and port of each channel or output that is wired to a known instrument."""
        for name, table in self.tables[group].items():
            if key not in table:
                continue
            instrument, _, port = str(table[key]).partition("/")
            if not port:
                self.problems.add(
                    f"{group}.{name}.{key}", 'write it as "instrument/port", like "scanner/103".'
                )
                table[key] = f"{instrument or '?'}/?"
            elif instrument not in self.tables["instruments"]:
                hint = suggest(instrument, self.tables["instruments"])
                self.problems.add(f"{group}.{name}.{key}", f"there is no instrument '{instrument}'. {hint}")
            else:
                yield name, instrument, port

    def read_instruments(self) -> dict[str, Instrument]:
        requests: dict[str, dict[str, drivers.Request]] = {name: {} for name in self.tables["instruments"]}
        targets: dict[str, list[str]] = {name: [] for name in requests}
        for name, instrument, port in list(self.wiring("channels", "source")):
            table = self.tables["channels"][name]
            with self.problems.at(f"channels.{name}"):
                signal = parse_unit(str(table["signal_unit"])) if "signal_unit" in table else None
                sensor = str(table["sensor"]) if "sensor" in table else None
                measure = measure_for(
                    sensor, signal, shunt="shunt" in table, cold_junction="cold_junction" in table
                )
                if port in requests[instrument]:
                    raise InputError(f"another channel reads {instrument}/{port} too. Correct the source.")
                requests[instrument][port] = drivers.Request(port, measure)
            if self.tables["instruments"][instrument].get("driver") == MANUAL and name in self.units:
                unit = replace(self.units[name].difference(), level=0)
                self.units[f"{name}_limit"] = unit
                self.tables["channels"][f"{name}_limit"] = {
                    "source": f"{instrument}/limit",
                    "description": f"Limit of error of the meter on which {name} was read",
                }
        for name, instrument, port in self.wiring("outputs", "target"):
            if port in targets[instrument]:
                self.problems.add(
                    f"outputs.{name}", f"another output sets {instrument}/{port} too. Remove one."
                )
            targets[instrument].append(port)
        for name, table in self.tables["instruments"].items():
            outputs = [self.tables["outputs"][n] for n, i, _ in self.wiring("outputs", "target") if i == name]
            if outputs and all(output.get("heats") is False for output in outputs) and self.check_drivers:
                self.declare_no_heater(table)
        found = {
            name: read_instrument(
                name, table, list(requests[name].values()), targets[name], self.head.scan_period, self.problems,
                check_driver=self.check_drivers, read_file=self._file,
            )
            for name, table in self.tables["instruments"].items()
        }  # fmt: skip
        instruments = {name: instrument for name, instrument in found.items() if instrument}
        lines: dict[str, drivers.Line] = {}
        for name, built in instruments.items():
            if not name.replace("-", "_").isidentifier() or name == "setpoints":
                self.problems.add(f"instruments.{name}", "choose a name of letters, digits and underscores.")
            if self.check_drivers and not built.manual:
                line = built.model.line
                if lines.setdefault(built.address, line) != line:
                    self.problems.add(
                        f"instruments.{name}", "instruments on one line need the same line settings."
                    )
        return instruments

    def declare_no_heater(self, table: dict[str, Any]) -> None:
        """A driver that takes its load for a heater would switch it off in place of giving it its safe value."""
        with contextlib.suppress(drivers.ConfigError, InputError):  # reported with the instrument
            driver = choose_for_table(table, self._file)[0]
            if driver.name != MANUAL and "heats" in driver.load().Options.model_fields:
                table.setdefault("heats", False)

    def read_each(self, group: str, model: type[_Entry], *, named: bool = True) -> dict[str, _Entry]:
        found = {}
        for name, table in self.tables[group].items():
            unit = self.units.get(name)
            if unit is None and group == "channels":  # still look for misspelt keys
                table = {key: value for key, value in table.items() if key not in ("sensor", "calibration")}
            extra = {"name": name, "unit": unit or PLAIN} if named else {}
            item = self.problems.read(model, {**table, **extra}, f"{group}.{name}", self.scope(unit))
            if item and unit:
                found[name] = item
        return found

    def check_signals(self, channels: dict[str, Channel], instruments: dict[str, Instrument]) -> None:
        for name, channel in channels.items():
            instrument = instruments.get(channel.instrument or "")
            with self.problems.at(f"channels.{name}"):
                if (
                    instrument
                    and channel.port in instrument.ports
                    and (self.check_drivers or instrument.manual)
                ):
                    channel.indicated_unit(instrument.units[instrument.ports.index(channel.port)])
                if isinstance(channel.cold_junction, str):
                    other = channels.get(channel.cold_junction)
                    alongside = other and other.instrument == channel.instrument and not other.formula
                    if (
                        not (other and alongside and other.unit.dimension == TEMPERATURE)
                        or other.cold_junction
                    ):
                        raise InputError(
                            "cold_junction must be a temperature, or a channel of the same instrument."
                        )

    def check_output(self, output: Output, instrument: Instrument) -> Output:
        if instrument.manual_unit:
            if instrument.manual_unit.dimension != output.unit.dimension:
                raise InputError(
                    f"its meters read {instrument.manual_unit.text}. Give its range in such a unit."
                )
            return output
        if not self.check_drivers:
            return output
        port = instrument.model.outputs[output.port]
        unit = parse_unit(port.unit)
        if unit.dimension != output.unit.dimension:
            raise InputError(f"{output.target} is set in {port.unit}. Give min, max and safe in such a unit.")
        require_same_reference(output.unit, unit)
        slack = 1e-9 * max(abs(output.min), abs(output.max))
        for value in (output.min, output.max, output.safe):
            if value != "hold" and not unit.to_si(port.low) - slack <= value <= unit.to_si(port.high) + slack:
                raise InputError(
                    f"{output.unit.show(value)} is beyond what {output.target} accepts, {port.low:g} to "
                    f"{port.high:g} {port.unit}. Narrow the range, or correct the instrument's options."
                )
        if "heats" not in output.model_fields_set:
            output = output.model_copy(update={"heats": port.heats and not output.cools})
        output.check_safe_state()
        return output

    def read_limits(self, channels: dict[str, Channel]) -> list[Limit]:
        limits = [
            Limit.model_construct(name=name, value=name, action=action, **dict(thresholds))  # type: ignore[arg-type]
            for name, channel in channels.items()
            for action, thresholds in (("trip", channel.trip), ("alarm", channel.alarm))
            if thresholds
        ]
        for name, table in self.tables["limits"].items():
            with self.problems.at(key := f"limits.{name}"):
                table = {"value": name, **table, "name": name}
                unit = self.logged_unit(str(table["value"]))
                if limit := self.problems.read(Limit, table, key, self.scope(unit)):
                    limits.append(limit)
        return limits

    def logged_units(self) -> dict[str, Unit]:
        fixed = {*self.tables["constants"], *(self.flow.geometry if self.flow else ())}
        return {name: unit for name, unit in self.units.items() if name not in fixed}

    def logged_unit(self, name: str) -> Unit | None:
        return known_unit(name, self.logged_units(), self.scope())

    def refuse_dropped(self, **read: Iterable[str]) -> None:
        """An entry is left out only with a problem of its own or of what it names, and never in silence."""
        for group, found in read.items():
            for name in self.tables[group].keys() - set(found):
                self.problems.add(f"{group}.{name}", "this cannot be used. Check the names in it.")
        self.problems.raise_if_any()

    def read(self) -> Rig:
        def channel_unit(table: dict[str, Any]) -> Unit:
            return channel_tables.unit_of(table, dict(self.scope().kinds))

        def unit_written(table: dict[str, Any], *keys: str) -> Unit:
            if "unit" in table:
                return parse_unit(str(table["unit"]))
            return split_quantity(next((table[key] for key in keys if key in table), 0))[1]

        self.declare("constants", lambda table: unit_written(table, "value"))
        self.declare("outputs", lambda table: unit_written(table, "max", "min", "safe"))
        self.declare(
            "channels", channel_unit, [n for n, t in self.tables["channels"].items() if "formula" not in t]
        )
        instruments = self.read_instruments()
        early, late = self.order_formulas()
        self.declare("channels", channel_unit, early)
        self.read_flow(late)
        self.declare("channels", channel_unit, late)
        constants = self.read_each("constants", Constant, named=False)
        channels = self.read_each("channels", Channel)
        outputs = self.read_each("outputs", Output)
        self.check_signals(channels, instruments)
        for name, output in outputs.items():
            with self.problems.at(f"outputs.{name}"):
                if output.instrument in instruments and output.port != "?":
                    outputs[name] = self.check_output(output, instruments[output.instrument])
        loops = {}
        if not self.check_drivers:  # a recorded run may have a loop that was never in force, and must open
            fixed, others = self.units.keys() - self.logged_units().keys(), self.units.keys() - outputs.keys()
            self.tables["loops"] = {
                name: table
                for name, table in self.tables["loops"].items()
                if name not in fixed and str(table.get("output")) not in others
            }
        for name, table in self.tables["loops"].items():
            with self.problems.at(f"loops.{name}"):
                if name in outputs:
                    raise InputError("a loop is named after the value it holds, not after its output.")
                units, declared = self.logged_units(), self.tables["outputs"]
                if loop := read_loop(name, table, units, outputs, declared, self.scope(), self.problems):
                    loops[name] = loop
                    instrument = instruments.get(outputs[loop.output].instrument)
                    if instrument and instrument.manual and loop.band:
                        raise InputError("a hand valve cannot be under feedback. Keep only the feedforward.")
        limits = self.read_limits(channels)
        steady = read_steady(
            self.document.get("steady", {}), Steady(), self.logged_units(), self.scope(), self.problems
        )
        if not steady.watch:
            still = Watch.model_construct(drift=0.2)
            read = (n for n, c in channels.items() if c.unit.dimension == TEMPERATURE and not c.formula)
            steady = steady.model_copy(update={"watch": dict.fromkeys(read, still)})
        if not self.tables["channels"]:
            self.problems.add(
                "channels", "there are none. `rig init boiling DIR` writes an example to start from."
            )
        camera = read_camera(self.document.get("camera"), self.flow, outputs, self.scope(), self.problems)
        self.problems.raise_if_any()
        self.refuse_dropped(
            constants=constants, instruments=instruments, channels=channels, outputs=outputs, loops=loops,
            limits=[limit.name for limit in limits],
        )  # fmt: skip
        head = self.head
        return Rig(
            name=head.name or Path(self.source).stem, description=head.description, source=self.source,
            text=self.text, files=self.files, scan_period=head.scan_period, constants=constants,
            instruments=instruments, channels=channels, outputs=outputs, flow=self.flow, early_formulas=early,
            late_formulas=late, loops=loops, limits=limits, steady=steady, notify=head.notify,
            simulation=head.simulation, all_units=self.units, camera=camera, fluids=tuple(self.used_fluids.values()),
        )  # fmt: skip


def parse_rig(
    text: str,
    source: str = "rig.toml",
    files: Mapping[str, str] | Callable[[str], str] | None = None,
    *,
    check_drivers: bool = True,
) -> Rig:
    """Read a rig from its text and the files that it names.

    Without `check_drivers` no driver is loaded, so a run can be reviewed where its drivers are not installed.
    """

    def embedded(name: str) -> str:
        if not isinstance(files, Mapping) or name not in files:
            raise MissingFileError(f"the file '{name}' is not at hand. Keep it beside the rig file.")
        return files[name]

    if callable(files) or check_drivers:
        return _Reader(text, source, files if callable(files) else embedded, check_drivers).read()
    with units_as_recorded() as ambiguous:
        return replace(
            _Reader(text, source, embedded, False).read(), ambiguous_units=tuple(sorted(ambiguous))
        )


def read_as_far_as_possible(text: str, path: Path) -> tuple[Rig | InputError, dict[str, Unit]]:
    """The rig or else what is wrong with it, and the units of those names that could be read."""
    units: dict[str, Unit] = {}
    try:
        reader = _Reader(text, str(path), files_beside(path), True)
        units = reader.units
        return reader.read(), units
    except InputError as error:
        return error, units


def files_beside(path: Path) -> Callable[[str], str]:
    """Reads the files that the rig file at `path` names."""
    return lambda name: read_text(path.parent / name.replace("\\", "/"))


def load_rig(path: Path | str, *, check_drivers: bool = True) -> Rig:
    """Read a rig file, or raise an InputError that lists all its problems."""
    path = Path(path)
    return parse_rig(read_text(path), str(path), files_beside(path), check_drivers=check_drivers)
