"""What the console knows of a rig. A worker makes it, as reading a rig file may load CoolProp for seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rig_control.quantities.units import Unit


class RigText(NamedTuple):
    """All it takes for a worker to read a rig again."""

    text: str
    source: str
    files: tuple[tuple[str, str], ...] = ()


class Settable(NamedTuple):
    """An output, or a loop and the output that it moves. The limits are in SI."""

    output: str
    low: float | None
    high: float | None


class Part(NamedTuple):
    """A part of the schematic. `values` are the names to show beside it, the most telling first."""

    symbol: str
    title: str
    values: list[str]
    everything: list[str]
    outputs: list[str]
    name: str = ""
    """As the flow path calls it."""
    along: Sequence[tuple[float, str]] = ()
    """Temperatures along it, each with its share of the length."""
    qualities: Sequence[str] = ()
    """At its two ends."""


class Doubted(NamedTuple):
    """A flag that the present readings would earn, the results that it concerns, and the parts that raise it."""

    flag: str
    results: list[str]
    parts: list[str]


@dataclass(frozen=True, eq=False)
class Outline:
    """`rig` is None for a log that was imported without a rig file."""

    name: str
    units: dict[str, Unit]
    measured: list[str]
    headlines: list[str]
    trends: list[str]
    """What to plot until the user chooses."""
    rig: RigText | None = None
    flow_results: frozenset[str] = frozenset()
    gauge_pressures: frozenset[str] = frozenset()
    descriptions: dict[str, str] = field(default_factory=dict)
    sources: dict[str, frozenset[str]] = field(default_factory=dict)
    """The measured channels that each result may depend on."""
    settable: dict[str, Settable] = field(default_factory=dict)
    by_hand: dict[str, Unit] = field(default_factory=dict)
    """The instruments that the operator reads."""
    typed: frozenset[str] = frozenset()
    """Their channels."""
    path: list[Part] = field(default_factory=list)
    length: float = 0.0
    stations: list[float] = field(default_factory=list)
    walls: list[str] = field(default_factory=list)
    """The wall temperature at each station."""
    maps: list[str] = field(default_factory=list)
    """The flow maps, the most fitting first."""
    models: dict[str, tuple[str, list[str]]] = field(default_factory=dict)
    """For each result that models predict, their quantity and their names."""
