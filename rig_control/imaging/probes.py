"""Grey-level probes: rectangles across the channel whose mean is followed through the clip."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig_control.arrays import Floats
from rig_control.errors import InputError
from rig_control.image_settings import Probes
from rig_control.imaging import signals
from rig_control.imaging.clip import Image
from rig_control.imaging.signals import Runs, Statistics
from rig_control.imaging.survey import Timing

_MIN_CORRELATION = 0.5
_FEW_FRAMES = 4  # a shorter delay is drawn towards whole frames, so the whole picture has to confirm it
_LAGS = 60  # frames of a correlogram to either side, at least
_MOST_LAGS = 500


@dataclass(frozen=True)
class ProbeResults:
    """Probes are in order from upstream. Grey levels are on the scale 0-255, and the tests are of the middle one."""

    positions: Floats
    """Pixels from the left or top end of the channel."""
    signals: Floats
    """Grey level as (probe, frame)."""
    all_statistics: list[Statistics]
    deviation_runs: Runs | None
    mean_runs: Runs | None
    autocorrelation: Floats
    spectrum: tuple[Floats, Floats] | None
    """Hertz and power density; None without a frame rate."""
    speeds: list[float | None]
    """Pixels per frame between each probe and the next; None where their signals do not match."""
    correlations: list[float | None]
    """At the delay of each pair."""
    lags: Floats
    correlograms: Floats
    """As (pair, lag), with the lags in frames."""

    @property
    def statistics(self) -> Statistics:
        """Of the middle probe."""
        return self.all_statistics[len(self.all_statistics) // 2]

    @property
    def stationary(self) -> bool | None:
        """Whether the block deviations pass the runs test and the block means show no drift."""
        if self.deviation_runs is None:
            return None
        drifts = self.mean_runs is not None and self.mean_runs.runs < self.mean_runs.lowest
        return self.deviation_runs.passed and not drifts


def probe_columns(probes: Probes, length: int, scale: float | None) -> Image:
    """Return each probe's columns of a strip. A row that would reach past an end is moved in."""
    size = max(1, min(round(probes.length_mm * scale) if scale else length // 40, length // 8))
    span = min(probes.span * length, length - size)
    if probes.spacing_mm and scale:
        span = probes.spacing_mm * scale * (probes.count - 1)
        if span + size > length or span < probes.count - 1:
            raise InputError(
                f"{probes.count} probes {probes.spacing_mm:g} mm apart do not fit the "
                f"{length / scale:.3g} mm in view. Change probes.count or probes.spacing_mm."
            )
    first = np.clip(probes.centre * length - (span + size) / 2, 0, length - size - span)
    return np.asarray(
        np.rint(first + np.linspace(0, span, probes.count)).astype(int)[:, None] + np.arange(size)
    )


class ProbeRow:
    """Collects the signals of evenly spaced probes."""

    def __init__(self, probes: Probes, *, length: int, scale: float | None, frames: int, white: int) -> None:
        self._columns = probe_columns(probes, length, scale)
        size = self._columns.shape[1]
        self._weights = np.full(size, 1 / size)
        self._signals = np.empty((frames, probes.count), np.float32)
        self._blocks, self._white = probes.blocks, white

    def add(self, index: int, column_means: Image) -> None:
        """Take the mean grey level of each column of a frame."""
        self._signals[index] = column_means[self._columns] @ self._weights

    def results(self, timing: Timing, shift: float | None) -> ProbeResults:
        """`shift` is the pixels per frame of the whole picture. It bounds the search for each delay."""
        order = slice(None, None, -1 if shift and shift < 0 else 1)
        positions = self._columns.mean(axis=1)[order]
        levels = self._signals.T[order].astype(float) * (255 / self._white)
        evenly = [timing.evenly(level) for level in levels]
        even, distances = evenly[len(levels) // 2], np.abs(np.diff(positions))
        reach = min(max(_LAGS, round(2 * distances.max() / abs(shift)) if shift else 0), len(even) // 2)
        lags = np.arange(-reach, reach + 1, -(-reach // _MOST_LAGS))
        speeds: list[float | None] = []
        correlations: list[float | None] = []
        for pair, distance in zip(pairwise(evenly), distances, strict=True):
            found = None
            if shift and distance:
                expected = distance / abs(shift)
                found = signals.delay(*pair, shortest=0.7 * expected, longest=1.4 * expected)
                if found and expected < _FEW_FRAMES and abs(found[0] / expected - 1) > 0.05:
                    found = None
            speeds.append(float(distance / found[0]) if found and found[1] > _MIN_CORRELATION else None)
            correlations.append(found[1] if found else None)
        deviation_runs, mean_runs = signals.stationarity(even, self._blocks)
        return ProbeResults(
            positions=positions,
            signals=levels,
            all_statistics=[signals.statistics(level) for level in levels],
            deviation_runs=deviation_runs,
            mean_runs=mean_runs,
            autocorrelation=signals.autocorrelation(even)[:1024],
            spectrum=signals.spectrum(even, timing.fps) if timing.fps else None,
            speeds=speeds,
            correlations=correlations,
            lags=lags.astype(float),
            correlograms=np.array(
                [signals.correlogram(*pair)[len(even) - 1 + lags] for pair in pairwise(evenly)]
            ),
        )
