"""What an analysis finds."""

from dataclasses import asdict, dataclass, field
from math import hypot
from typing import TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Codes
from rig_control.image_settings import Direction
from rig_control.imaging.channel import Channel
from rig_control.imaging.measures import mean_of, measures_of, unit_of_measure
from rig_control.imaging.phases import Phases
from rig_control.imaging.probes import ProbeResults
from rig_control.imaging.series import PlainTable, Scales, Table, plain_series, series_of

UNITS = {
    "frames": "",
    "fps": "1/s",
    "dropped_frames": "",
    "scale": "px/mm",
    "direction": "",
    "gas_area_fraction": "",
    "gas_velocity": "m/s",
    "void_fraction": "",
    "frequency": "Hz",
    "bubble_diameter": "m",
    "bubble_length": "m",
    "stationary": "",
    "pattern": "",
    "confidence": "",
}
"""The attributes of an `Analysis` that hold one value per clip, and their units."""
OF_MASK = ("gas_area_fraction", "frequency", "bubble_", "drop_", "dry_", "film_", "lower_film", "upper_film")
OF_VELOCITY = ("gas_velocity", "void_fraction")
OF_MOTION = (*OF_VELOCITY, "direction", "frequency", "probe_", "drop_velocity", "drop_frequency")
"""How the names begin of the results that rest on the mask, and on the motion from frame to frame."""
_SIGNAL_FRAMES = 1000


def unit_of(name: str) -> str:
    """Of a name in `Analysis.row`."""
    return UNITS.get(name) or unit_of_measure(name) or ""


class GreyLevel(TypedDict, total=False):
    """Of the middle probe: the fields of its `Statistics`, and the start of its signal."""

    mean: float
    std: float
    skewness: float | None
    kurtosis: float | None
    pdf: list[float]
    first_frames: list[float]


class Segmentation(TypedDict, total=False):
    kind: str
    bubbles: int
    drops: int
    drop_deformation: float | None
    area_fractions: dict[str, float]
    lateral_profile: list[float]


class Summary(TypedDict, total=False):
    """An `Analysis` as plain data, as `rig video --json` prints it. It has every name of its `row` too."""

    frames: int
    fps: float | None
    dropped_frames: int
    gas_velocity: float | None
    void_fraction: float | None
    stationary: bool | None
    pattern: str | None
    confidence: float | None
    explanation: str
    reasons: dict[str, str]
    warnings: list[str]
    doubts: dict[str, str]
    channel: dict[str, float]
    features: dict[str, float]
    probe_velocities: list[float | None]
    grey_level: GreyLevel | None
    spectrum: dict[str, list[float]] | None
    segmentation: Segmentation | None
    series: dict[str, PlainTable]


@dataclass
class Analysis:
    """Results in SI. A value that could not be found is None, and `reasons` says why under its name."""

    frames: int
    channel: Channel
    preview: Codes
    """An RGB overlay of a frame with a typical amount of gas."""
    fps: float | None = None
    dropped_frames: int = 0
    scale: float | None = None
    direction: Direction | None = None
    gas_area_fraction: float | None = None
    """Of the channel as the camera sees it. In a round or square bore this is more than the void fraction."""
    gas_velocity: float | None = None
    void_fraction: float | None = None
    """Superficial over measured gas velocity."""
    frequency: float | None = None
    bubble_diameter: float | None = None
    """Mean diameter of the circle of equal area, over the bubbles seen whole."""
    bubble_length: float | None = None
    stationary: bool | None = None
    pattern: str | None = None
    confidence: float | None = None
    explanation: str = ""
    features: dict[str, float] = field(default_factory=dict)
    """The numbers that pattern rules can test."""
    probe_velocities: list[float | None] = field(default_factory=list)
    """Between each probe and the next, from upstream."""
    probes: ProbeResults | None = None
    phases: Phases | None = None
    reasons: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    ticks: NDArray[np.int64] | None = None
    """Frame periods up to each frame."""
    weber_per_metre: float | None = None
    """The gas's ρ j² / σ, if it is known."""
    pattern_rests_on: tuple[str, ...] = ("gas_area_fraction",)
    """The pattern is in doubt where one of these results is."""
    _doubted: dict[str, tuple[str, ...]] = field(default_factory=dict)

    def doubt(self, warning: str, *about: str) -> None:
        """Warn that the results whose names begin so may be wrong. A warning that is merely appended flags none."""
        self.warnings.append(warning)
        self._doubted[warning] = about

    @property
    def doubts(self) -> dict[str, str]:
        """The warnings on each result that has a value and may be wrong."""
        found: dict[str, str] = {}
        for name, value in self.row().items():
            names = ("pattern", *self.pattern_rests_on) if name in ("pattern", "confidence") else (name,)
            said = [text for text, about in self._doubted.items() if any(n.startswith(about) for n in names)]
            if said and value is not None:
                found[name] = " ".join(said)
        return found

    @property
    def _scales(self) -> Scales:
        return Scales(self.fps, self.scale, hypot(1, self.channel.slope), self.weber_per_metre)

    @property
    def _clear_phases(self) -> Phases | None:
        return self.phases if self.phases and not self.phases.vague else None

    def row(self) -> dict[str, float | str | None]:
        """Return one value for each name in `UNITS` and for each measure, for a table of points."""
        area = self.channel.width * self.channel.length
        measures = measures_of(self.probes, self._clear_phases, area, self._scales)
        return {name: getattr(self, name) for name in UNITS} | measures

    def series(self) -> dict[str, Table]:
        """Return the traces, distributions and correlograms: tables by name, with columns headed `name [unit]`."""
        ticks = np.arange(self.frames) if self.ticks is None else self.ticks
        return series_of(ticks, self.probes, self._clear_phases, self._scales)

    def summary(self) -> Summary:
        """Return the row with its evidence as plain JSON data, leaving out what grows with the clip."""
        probes, phases = self.probes, self.phases
        summary = cast(Summary, self.row() | {
            "explanation": self.explanation, "reasons": self.reasons, "warnings": self.warnings,
            "channel": self.channel.region.model_dump() | {"slope": self.channel.slope},
            "features": self.features, "probe_velocities": self.probe_velocities,
            "grey_level": None, "spectrum": None, "segmentation": None,
            "doubts": self.doubts, "series": plain_series(self.series()),
        })  # fmt: skip
        if probes:
            first = probes.signals[len(probes.signals) // 2][:_SIGNAL_FRAMES].round(1).tolist()
            series: GreyLevel = {"pdf": probes.statistics.pdf.tolist(), "first_frames": first}
            summary["grey_level"] = cast(GreyLevel, asdict(probes.statistics)) | series
            if probes.spectrum:
                hertz, power = probes.spectrum
                summary["spectrum"] = {"frequency": hertz.tolist(), "power_density": power.tolist()}
        if phases:
            summary["segmentation"] = {
                "kind": phases.kind,
                "bubbles": phases.bubble_count,
                "drops": len(phases.drops),
                "drop_deformation": mean_of(phases.drops.deformation),
                "area_fractions": {name: float(each.mean()) for name, each in phases.shade_fractions.items()},
                "lateral_profile": phases.lateral_profile.round(4).tolist(),
            }
        return summary
