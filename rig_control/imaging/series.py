"""The series and distributions of an analysis, as tables whose headings carry their units."""

from dataclasses import asdict, dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from rig_control.arrays import Floats
from rig_control.imaging.bubbles import Tracks
from rig_control.imaging.phases import Phases
from rig_control.imaging.probes import ProbeResults
from rig_control.imaging.signals import BIN_EDGES, Statistics

Table: TypeAlias = dict[str, Floats]
PlainTable: TypeAlias = dict[str, list[float | None]]

_MOST_BINS = 25
_MOST_ROWS = {"frames": 1000, "autocorrelation": 256, "bubbles": 300, "drops": 300}


@dataclass(frozen=True)
class Scales:
    """From pixels and frame periods to SI. Without a scale or a rate, tables stay in pixels or frames."""

    fps: float | None
    scale: float | None
    stretch: float = 1.0
    """Length along a tilted channel, over that along the frame's rows or columns."""
    weber_per_metre: float | None = None
    """The gas's ρ j² / σ, which a drop's own diameter makes its Weber number."""

    @property
    def pixel(self) -> float:
        return 1e-3 / self.scale if self.scale else 1.0

    @property
    def period(self) -> float:
        return 1 / self.fps if self.fps else 1.0

    @property
    def length(self) -> str:
        return "m" if self.scale else "px"

    @property
    def time(self) -> str:
        return "s" if self.fps else "frame"


def grey_statistics(found: Statistics) -> dict[str, float | None]:
    """Those of Wengel's tables, by the names of their columns."""
    values = asdict(found) | {"range": found.maximum - found.minimum, "variance": found.std**2}
    return {f"grey_{name}": value for name, value in values.items() if name != "pdf"}


def histogram(values: Floats, finest: float) -> tuple[Floats, Floats, float]:
    """Return the middles of bins from zero, their counts, and their width: 1, 2 or 5 times a power of ten."""
    least = max(float(values.max()) / _MOST_BINS, finest)
    decade = 10 ** np.floor(np.log10(least))
    width = float(min(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= least))
    counts = np.bincount(np.floor(values / width + 1e-9).astype(int)).astype(float)
    return (np.arange(len(counts)) + 0.5) * width, counts, width


def _distribution(name: str, unit: str, values: Floats, finest: float) -> Table:
    values = values[~np.isnan(values)]
    middles, counts, width = histogram(values, finest) if values.size else (values, values, 1.0)
    shares = counts / max(values.size, 1)
    return {
        f"{name} [{unit}]": middles, f"bin_width [{unit}]": np.full(len(middles), width), "count": counts,
        "relative_frequency": shares, f"density [1/{unit}]": shares / width,
    }  # fmt: skip


def _tracks(tracks: Tracks, to: Scales) -> Table:
    return {
        "first_frame": tracks.first_frame,
        "frames": tracks.frames,
        f"start [{to.length}]": tracks.start * to.pixel,
        f"across [{to.length}]": tracks.across * to.pixel,
        f"velocity [{to.length}/{to.time}]": tracks.speed * to.pixel * to.stretch / to.period,
        f"area [{to.length}2]": tracks.area * to.pixel**2,
        f"diameter [{to.length}]": tracks.diameter * to.pixel,
        f"length [{to.length}]": tracks.length * to.pixel,
        "deformation": tracks.deformation,
    }


def _probe_tables(probes: ProbeResults, to: Scales) -> dict[str, Table]:
    numbers = np.arange(1.0, len(probes.signals) + 1)
    places = probes.positions * to.pixel * to.stretch
    distances, speeds = np.abs(np.diff(places)), np.array(probes.speeds, float) * to.pixel * to.stretch
    statistics = [grey_statistics(each) for each in probes.all_statistics]
    tables: dict[str, Table] = {
        "pdf": {"grey_level": BIN_EDGES[:-1] + 2.5, "relative_frequency": probes.statistics.pdf}
        | {f"probe_{number}": each.pdf for number, each in enumerate(probes.all_statistics, 1)},
        "probes": {"probe": numbers, f"position [{to.length}]": places}
        | {name: np.array([each[name] for each in statistics], float) for name in statistics[0]},
        "correlograms": {f"lag [{to.time}]": probes.lags * to.period}
        | {f"probes_{number}_{number + 1}": each for number, each in enumerate(probes.correlograms, 1)},
        "probe_velocities": {
            "pair": numbers[:-1],
            f"position [{to.length}]": (places[1:] + places[:-1]) / 2,
            f"distance [{to.length}]": distances,
            f"delay [{to.time}]": distances / speeds * to.period,
            f"velocity [{to.length}/{to.time}]": speeds / to.period,
            "correlation": np.array(probes.correlations, float),
        },
        "autocorrelation": {
            f"lag [{to.time}]": np.arange(len(probes.autocorrelation)) * to.period,
            "correlation": probes.autocorrelation,
        },
    }
    if probes.spectrum:
        tables["spectrum"] = dict(
            zip(("frequency [Hz]", "power_density [1/Hz]"), probes.spectrum, strict=True)
        )
    return tables


def _phase_tables(phases: Phases, to: Scales) -> dict[str, Table]:
    bubbles, drops, pixel = phases.bubbles, phases.drops, to.pixel
    across = (np.arange(len(phases.lateral_profile)) + 0.5) / len(phases.lateral_profile)
    weber = {"weber": drops.diameter * pixel * to.weber_per_metre} if to.weber_per_metre and to.scale else {}
    return {
        "lateral_profile": {"across": across, "gas_fraction": phases.lateral_profile},
        "bubbles": _tracks(bubbles, to),
        "drops": _tracks(drops, to) | weber,
        "bubble_diameters": _distribution("diameter", to.length, bubbles.diameter * pixel, pixel / 2),
        "bubble_areas": _distribution("area", f"{to.length}2", bubbles.area * pixel**2, pixel**2),
        "bubble_lengths": _distribution("length", to.length, bubbles.length * pixel, pixel),
        "drop_diameters": _distribution("diameter", to.length, drops.diameter * pixel, pixel / 2),
    }


def series_of(
    ticks: NDArray[np.int64], probes: ProbeResults | None, phases: Phases | None, to: Scales
) -> dict[str, Table]:
    """Return every table that can be had. `ticks` counts the frame periods up to each frame."""
    frames: Table = {"frame": np.arange(len(ticks), dtype=float)}
    tables = {"frames": frames}
    if probes:
        frames |= {f"probe_{number}": signal for number, signal in enumerate(probes.signals, 1)}
        tables |= _probe_tables(probes, to)
    if phases:
        frames |= {"gas_area_fraction": phases.gas_fractions, **phases.shade_fractions}
        tables |= _phase_tables(phases, to)
    if to.fps:
        frames["time [s]"] = ticks.astype(float) * to.period
    return tables


def plain_series(tables: dict[str, Table]) -> dict[str, PlainTable]:
    """Return JSON data that does not grow with the clip: the start of each long table, to a few digits."""

    def plain(heading: str, values: Floats) -> list[float | None]:
        digits = 6 if heading.startswith(("time", "lag", "first_frame", "frames", "count")) else 4
        return [None if np.isnan(value) else float(f"{value:.{digits}g}") for value in values.tolist()]

    return {
        name: {heading: plain(heading, values[: _MOST_ROWS.get(name)]) for heading, values in table.items()}
        for name, table in tables.items()
    }
