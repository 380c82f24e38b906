"""A rig as its file describes it, checked and in SI. `rig_file` reads one."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from rig_control.config.camera import Camera
from rig_control.config.channels import Channel, Constant
from rig_control.config.control import Limit, Loop, Output, Steady
from rig_control.config.flow import Flow
from rig_control.config.instruments import Instrument
from rig_control.config.notify import Notify
from rig_control.config.parts.keys import Role
from rig_control.config.parts.path.section import Section
from rig_control.physics.fluids import Fluid
from rig_control.quantities.formula import Kind
from rig_control.quantities.units import Unit, parse_unit

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Rig:
    """`text` and `files` (by the names that the text uses) are all it takes to read the rig again."""

    name: str
    description: str
    source: str
    text: str
    files: dict[str, str]
    scan_period: float
    constants: dict[str, Constant]
    instruments: dict[str, Instrument]
    channels: dict[str, Channel]
    outputs: dict[str, Output]
    flow: Flow | None
    early_formulas: list[str]
    """Formula channels that need no result of the flow path, in the order of evaluation."""
    late_formulas: list[str]
    loops: dict[str, Loop]
    limits: list[Limit]
    steady: Steady
    notify: Notify
    simulation: dict[str, Any]
    all_units: dict[str, Unit]
    """The unit of everything that a formula may name."""
    camera: Camera | None = None
    fluids: tuple[Fluid, ...] = ()
    """Those that the flow path uses, coolants included."""
    ambiguous_units: tuple[str, ...] = ()
    """Only the rig of a run that an early release recorded can have any."""

    @property
    def filming_time(self) -> float:
        """How long a point is held for its clip."""
        return self.camera.shooting.duration if self.camera else 0.0

    @property
    def section(self) -> Section | None:
        """The main test section, if there is a flow path with one."""
        return self.flow.section if self.flow else None

    def fixed(self, name: str) -> float:
        """The value of a constant; NaN for any other name."""
        return self.constants[name].value if name in self.constants else math.nan

    @cached_property
    def measured(self) -> list[str]:
        """The channels that are read, not computed."""
        return [name for name, channel in self.channels.items() if channel.formula is None]

    @cached_property
    def results(self) -> list[str]:
        """Everything that the reduction computes."""
        return [*(self.flow.results() if self.flow else ()), *self.early_formulas, *self.late_formulas]

    @cached_property
    def result_names(self) -> frozenset[str]:
        """The names that the flow path adds, its geometry included."""
        return frozenset(self.flow.declared if self.flow else ())

    @cached_property
    def units(self) -> dict[str, Unit]:
        """The columns of a scan, in order, with the units in which they are shown and stored."""
        return {name: self.all_units[name] for name in (*self.measured, *self.outputs, *self.results)}

    @cached_property
    def sources(self) -> dict[str, set[str]]:
        """`sources_of` each column of a scan."""
        return {name: self.sources_of(name) for name in self.units}

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        return {name: Kind.of(unit) for name, unit in self.all_units.items()}

    def manual_limit_of(self, name: str) -> str | None:
        """For a channel that the operator reads, the channel that holds its meter's limit of error."""
        instrument = self.instruments.get(self.channels[name].instrument or "")
        return (
            f"{name}_limit"
            if instrument and instrument.manual and self.channels[name].port == "reading"
            else None
        )

    def is_manual(self, name: str) -> bool:
        """Whether a channel or an output is the operator's to read or set."""
        item = self.channels.get(name) or self.outputs.get(name)
        instrument = self.instruments.get(item.instrument or "") if item else None
        return bool(instrument and instrument.manual)

    def sources_of(self, name: str) -> set[str]:
        """The measured channels that a value may depend on. A result of the flow path counts them all."""
        return set(self._sources[name]) if name in self._sources else self._sources_among(name, self._sources)

    @cached_property
    def _sources(self) -> dict[str, set[str]]:
        """Formulas are taken in their order, so that a long chain of them is followed once."""
        known = {name: {name} for name, channel in self.channels.items() if channel.formula is None}
        known |= {name: set() for name in (*self.outputs, *self.constants)}
        for name in (*self.early_formulas, *self.late_formulas):
            known[name] = self._sources_among(name, known)
        return known

    def _sources_among(self, name: str, known: dict[str, set[str]]) -> set[str]:
        formula = self.channels[name].formula if name in self.channels else None
        used = formula.names if formula else self.flow.names if self.flow else ()
        return set().union(*(known[n] if n in known else self._sources_among(n, known) for n in used))

    def roles_of(self, name: str) -> list[Role]:
        """Where the flow path uses a measured channel, by its name or through formula channels."""
        roles = self.flow.roles if self.flow else []
        return [r for r in roles if any(name in self.sources_of(used) for used in r.formula.names - {"dT"})]


def result_units(flow: Flow) -> dict[str, Unit]:
    """The units of the names that a flow path adds."""
    return {
        name: replace(parse_unit(result.unit), level=0 if result.difference else 1)
        if result.unit in ("Pa", "K")
        else parse_unit(result.unit)
        for name, result in flow.declared.items()
    }


HEADLINES = ("j_gas", "j_liquid", "mass_flux", "x_in", "x_out", "heat_flux", "T_sat", "dp_dz", "closure")
_OF_THE_WALL = ("superheat", "htc", "htc_mean")


def headlines(rig: Rig) -> list[str]:
    """The few values that sum up a point."""
    wanted = [name for name in HEADLINES if name in rig.result_names]
    if rig.flow and rig.flow.gas:
        wanted = [name for name in wanted if not name.startswith(("x_", "mass"))]
    middle = [f"htc_{(len(rig.section.stations) + 1) // 2}"] if rig.section else []
    wanted += [name for name in (*_OF_THE_WALL, *middle) if name in rig.result_names]
    for section in rig.flow.sections if rig.flow else ():
        others = (f"{section.name}_{name}" for name in ("x_out", "heat_flux", "dp_dz"))
        wanted += [name for name in others if name in rig.result_names]
    return wanted or [*rig.results, *rig.measured][:6]
