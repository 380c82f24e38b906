"""What the index keeps of one run. It is plain data, and nothing heavy is imported to use it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from rig_control.quantities.notation import written


class Series(NamedTuple):
    """A column of the points."""

    unit: str
    values: list[float]


class Range(NamedTuple):
    low: float
    high: float
    unit: str


@dataclass
class RunEntry:
    """`date` is the local time of the start, as 2026-03-01 14:05, or empty if that is unknown."""

    path: Path
    date: str = ""
    rig: str = ""
    fluid: str = ""
    operator: str = ""
    plan: str = ""
    notes: list[str] = field(default_factory=list)
    outcome: str = ""
    simulated: bool = False
    calibration: str = ""
    """Whether its channels had records, and whether one was overdue at the time."""
    points: int = 0
    flagged: int = 0
    rejected: int = 0
    ranges: dict[str, Range] = field(default_factory=dict)
    """Of the conditions, over the points that are not rejected."""
    repeated: int = 0
    """How many of its points have a condition that the folder holds more than once."""
    replaced_by: Path | None = None
    """The latest replay of the same recording, or another copy of it."""
    recording: str = ""
    """The same for a run and all its replays and copies."""
    replays: list[str] = field(default_factory=list)
    """When it was replayed, each time."""
    geometry: str = ""
    """The same for runs whose flow paths have the same parts and sizes."""
    sound: list[int] = field(default_factory=list)
    """The numbers of the points that are steady and not rejected."""
    columns: dict[str, Series] = field(default_factory=dict)
    """Of those points: the targets, the main results, and their uncertainties."""

    def range_in_words(self) -> str:
        spans = (
            f"{name} {' to '.join(dict.fromkeys([written(low, 3), written(high, 3)]))} {unit}"
            for name, (low, high, unit) in self.ranges.items()
        )
        return "; ".join(span.removesuffix(" -") for span in spans)
